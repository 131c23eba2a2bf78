//! Objects, who may touch one, and promotion by a trusted login.

use std::sync::Arc;

use super::{past::State, prelude::*, records::Editing};
use crate::{
    paging::{Page, Paging},
    policy::{
        check::request::{Action, Check},
        records::object::{Object, ObjectDoc, ObjectPatch, Relabel},
    },
    service::trail::past::AsOf,
};

const MAX_LOGINS: usize = 40;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/objects", get(list))
        .route("/objects/show", get(object))
        .route("/objects/edit", get(edit).post(edit))
        .route("/objects/promote", get(promote).post(promote))
}

#[derive(Template)]
#[template(path = "objects/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<&'a Arc<Object>>,
}

async fn list(Reader(page): Reader, Query(listing): Query<Listing>) -> PageResult {
    let org = &page.org;
    let first_client = |object: &&Arc<Object>| {
        let client = object.marking.companies.first();
        client.map(|id| Key::of(&org.company_name(*id)))
    };

    let table = page.tenant.run(Work::Lookup, || {
        let mut objects: Vec<_> = org.finder(&listing.search).objects().collect();
        listing.sort_by("Kind", &mut objects, |object| Key::of(&object.kind));
        listing.sort_by("Label", &mut objects, |object| object.marking.label);
        listing.sort_by("Belongs to", &mut objects, first_client);
        Ok(listing.table(objects, |object| object))
    });
    let table = table.await?;
    show(List { page: &page, table })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ObjectForm {
    name: String,
    kind: String,
    path: String,
    area: String,
    label: String,
    companies: Vec<String>,
}

#[derive(Template)]
#[template(path = "objects/edit.html", blocks = ["title"])]
struct EditObject<'a> {
    page: &'a OrgPage,
    form: &'a Form<ObjectForm>,
    editing: Editing,
}

async fn edit(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<ObjectForm>,
) -> PageResult {
    let editing = Editing::of(&page, Collection::Objects, &of, &form)?;
    if let Some(object) = page.org.objects.named(&of) {
        let stored = ObjectDoc::of(&*page.org, object);
        form.start_from(ObjectForm {
            name: stored.name,
            kind: stored.kind.unwrap_or_default(),
            path: stored.path.unwrap_or_default(),
            area: stored.area.unwrap_or_default(),
            label: stored.label.unwrap_or_default(),
            companies: stored.companies.unwrap_or_default(),
        });
    }

    let name = editing.name(&form.name);
    let mut patch = ObjectPatch::from(ObjectDoc {
        name: name.clone(),
        kind: given(&form.kind),
        path: Some(given(&form.path).unwrap_or_default()),
        area: Some(form.area.clone()),
        label: given(&form.label),
        companies: Some(form.companies.clone()),
    });
    // A label that was not touched is left out, so that a new area can replace its MLS part.
    let stored = page.org.marking_of(&of);
    if !form.area.is_empty() && patch.label == stored.and_then(|it| it.stated_label().text()) {
        patch.label = None;
    }
    let change = Change::PatchObject(patch);
    if let Some(saved) = editing.save(&page, &mut form, &name, Ok(change)).await? {
        return saved.go_to(editing.kind.list, format!("Saved {name}."));
    }
    form.show(EditObject {
        page: &page,
        form: &form,
        editing,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct PromotionForm {
    subject: String,
    new_label: String,
    note: String,
}

#[derive(Template)]
#[template(path = "objects/promote.html", blocks = ["title"])]
struct Promote<'a> {
    page: &'a OrgPage,
    form: &'a Form<PromotionForm>,
    name: &'a str,
}

async fn promote(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<PromotionForm>,
) -> PageResult {
    let object = page
        .org
        .objects
        .named(&of)
        .ok_or_else(|| Error::not_found("object", &of))?;
    form.start_from(PromotionForm {
        new_label: object.marking.stated_label().to_string(),
        ..PromotionForm::default()
    });

    let request = Relabel {
        subject: form.subject.clone(),
        new_label: form.new_label.clone(),
        note: given(&form.note),
    };
    let change = Change::Relabel(of.clone(), request);
    if let Some(saved) = form
        .save(&page, Saving::after_preview(), Ok(change))
        .await?
    {
        return saved.go_to(
            page.about("/objects/show", &of),
            format!("Relabelled {of}."),
        );
    }
    form.show(Promote {
        page: &page,
        form: &form,
        name: &of,
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Question {
    of: String,
    as_of: Entry<AsOf>,
    /// The cursor of each list.
    read: Option<String>,
    write: Option<String>,
    create: Option<String>,
}

/// An object at one moment, and the logins that may act on it.
struct Access {
    state: State,
    object: Arc<Object>,
    logins: Vec<(Action, Page<String>)>,
}

impl Access {
    async fn of(page: &OrgPage, question: &Question) -> Result<Self> {
        let state = State::as_of(page, &question.as_of).await?;
        let (org, at) = (&state.org, state.at);
        let name = &state.object_or_area(&question.of);
        let object = org
            .objects
            .named(name)
            .ok_or_else(|| Error::not_found("object", name))?
            .clone();

        let mut logins = Vec::new();
        for (action, cursor) in
            Action::PLAIN
                .into_iter()
                .zip([&question.read, &question.write, &question.create])
        {
            let check = Check::by_subject("", action, name);
            let paging = Paging::new(Some(MAX_LOGINS), cursor.clone())?;
            let find = || org.permitted_askers(&check, at, &paging);
            let found = page.tenant.run(Work::Lookup, find).await??;
            logins.push((action, found.map(|login| login.name)));
        }
        Ok(Self {
            state,
            object,
            logins,
        })
    }
}

#[derive(Template)]
#[template(path = "objects/show.html", blocks = ["title"])]
struct ShowObject<'a> {
    page: &'a OrgPage,
    form: &'a Form<Question>,
    access: Option<Access>,
}

async fn object(Reader(page): Reader, mut form: Form<Question>) -> PageResult {
    let access = match Access::of(&page, &form).await {
        Err(error) if form.as_of.is_empty() => return Err(error.into()),
        access => form.accept(access),
    };
    form.show(ShowObject {
        page: &page,
        form: &form,
        access,
    })
}
