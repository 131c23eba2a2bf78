//! Objects, who may touch one, and promotion by a trusted login.

use super::prelude::*;
use crate::{
    paging::Paging,
    parallel::blocking,
    policy::{
        records::object::{ObjectDoc, Relabel},
        request::{Action, Check},
    },
    tabular::TableKind,
};

pub fn add(site: &mut Site) {
    site.org_page("/objects", ReadAll, list);
    site.org_page("/objects/show", ReadAll, show);
    site.org_page("/objects/edit", Edit, edit);
    site.org_page("/objects/promote", Edit, promote);
}

impl OrgVisit {
    pub fn object_link(&self, name: &str) -> Html {
        html::link(name, &self.about("/objects/show", name))
    }
}

async fn list(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let matches = visit.search();
    let new = html::primary("Add object", &visit.to("/objects/edit")).when(visit.may(Edit));

    let table = blocking(|| {
        Listing::new(
            &visit,
            org.objects
                .after(None)
                .filter(|(key, _)| matches(key))
                .map(|(_, object)| object),
        )
        .selectable(visit.labelling(Collection::Objects), |object| {
            object.name.clone()
        })
        .column("Name", |object| {
            html::stacked(
                &visit.object_link(&object.name),
                &html::text(object.path.as_deref().unwrap_or_default()),
            )
        })
        .sorted(|object| by_text(&object.name))
        .column("Kind", |object| html::text(&object.kind))
        .sorted(|object| by_text(&object.kind))
        .column("Label", |object| {
            html::object_label(&org.settings.names, &object.marking.label)
        })
        .sorted(|object| Order::Label(object.marking.label))
        .only_if(visit.has_labels())
        .column("Belongs to", |object| {
            html::badges(Tone::Info, &org.company_names(&object.marking.companies))
        })
        .sorted(|object| {
            by_text(
                &object
                    .marking
                    .companies
                    .first()
                    .map(|id| org.company_name(*id))
                    .unwrap_or_default(),
            )
        })
        .only_if(visit.has_wall())
        .column("Actions", |object| {
            visit.record_actions(Collection::Objects, &object.name)
        })
        .only_if(visit.may(Edit))
        .html(html::empty(
            "No objects yet",
            "Add the folders and documents to protect, or import them from a spreadsheet.",
            &new,
        ))
    });

    View::new("Objects", "The things that are protected.")
        .action(visit.table_actions(TableKind::Objects))
        .action(new)
        .add(table)
        .page()
}

async fn edit(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let stored = org
        .objects
        .named(visit.get("of"))
        .map(|object| ObjectDoc::of(org, object))
        .unwrap_or_default();

    let companies = visit
        .pick_many(
            "companies",
            "Belongs to",
            Collection::Companies,
            stored.companies.unwrap_or_default(),
        )
        .hint("With no company, it is public.");

    let fields = [
        Field::text("kind", "Kind")
            .values(stored.kind)
            .hint("Such as folder or file. Empty means object."),
        Field::text("path", "Path on a FreeBSD host")
            .values(stored.path)
            .hint("Only for the export. All below it gets the label too, unless the kind is file."),
        visit
            .label_field("label", "Label", &org.settings.policies, false)
            .values(stored.label)
            .required(),
    ];
    let change = |name| {
        Ok(Change::PutObject(ObjectDoc {
            name,
            kind: visit.given("kind"),
            path: visit.given("path"),
            label: visit.given("label"),
            companies: Some(visit.all("companies")),
        }))
    };

    visit
        .edit_record(
            Collection::Objects,
            "",
            fields
                .into_iter()
                .chain(visit.has_wall().then_some(companies))
                .collect(),
            change,
        )
        .await
}

async fn promote(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let name = visit.get("of");
    let object = org
        .objects
        .named(name)
        .ok_or_else(|| Error::not_found("object", name))?;

    let form = Form::post(&visit, "Relabel")
        .field(
            visit
                .pick("subject", "Trusted login", Collection::Subjects)
                .required()
                .hint("The old and the new label must both lie in its range."),
        )
        .field(
            visit
                .label_field("new_label", "New label", &org.settings.policies, false)
                .value(object.marking.label)
                .required(),
        )
        .field(
            Field::new("note", "Note", Control::Area)
                .hint("What was checked. It goes into the audit trail."),
        );

    let request = Relabel {
        subject: visit.get("subject").into(),
        new_label: visit.get("new_label").into(),
        note: visit.given("note"),
    };
    let view = visit.record_view(
        Collection::Objects,
        format!("Promote {name}"),
        "Relabel it as a trusted login would, within that login's range.",
    );

    visit
        .save(
            view,
            Saving::new(
                form,
                visit.about("/objects/show", name),
                format!("Relabelled {name}."),
            ),
            Ok(Change::Relabel(name.into(), request)),
        )
        .await
}

async fn show(visit: OrgVisit) -> Result<Screen> {
    let name = visit.get("of");
    let question = Form::get(
        &visit,
        "Show",
        Style::Filter,
        [Field::hidden("of", [name]), Field::as_of()],
    );

    let view = visit.record_view(Collection::Objects, name.into(), "");
    let (org, at) = match async { visit.tenant.state(ReadAll, visit.as_of()?).await }.await {
        Ok(state) => state,
        Err(error) => return view.add(question.with_faults(error).html()).page(),
    };
    let Some(object) = org.objects.named(name) else {
        let absent = Error::not_found("object", name);
        return if visit.has("as_of") {
            view.add(question.with_faults(absent).html()).page()
        } else {
            Err(absent)
        };
    };

    let who = |action: Action| -> Result<Html> {
        let check = Check::by_subject("", action, name);
        let paging = Paging::new(Some(40), visit.given(action.name()))?;
        let page = blocking(|| org.permitted_askers(&check, at, &paging))??;
        let names: Vec<_> = page.items.into_iter().map(|item| item.name).collect();
        let more = page
            .next_cursor
            .map(|cursor| html::link("More", &visit.here(&[(action.name(), &cursor)])));
        let body = if names.is_empty() {
            html::muted("No login, at its own label.")
        } else {
            html::join([html::badges(Tone::Plain, &names)].into_iter().chain(more))
        };
        Ok(html::card(
            &format!("May {}", action.name()),
            &html::row(&[body]),
        ))
    };
    let facts = html::facts(&[
        (
            "Label",
            html::object_label(&org.settings.names, &object.marking.label),
        ),
        (
            "Belongs to",
            html::badges(Tone::Info, &org.company_names(&object.marking.companies)),
        ),
        ("Kind", html::text(&object.kind)),
        (
            "Path",
            object.path.as_deref().map(html::code).unwrap_or_default(),
        ),
        (
            "Revision",
            html::text(&org.version.revision.to_string()).when(visit.has("as_of")),
        ),
    ]);

    view.action(html::button(
        "History",
        &url(&visit.to("/changes"), &[("record", name)]),
    ))
    .action(
        html::button("Promote", &visit.about("/objects/promote", name))
            .when(visit.may(Edit) && visit.has_labels()),
    )
    .action(html::primary("Edit", &visit.about("/objects/edit", name)).when(visit.may(Edit)))
    .add(facts)
    .add(question.html())
    .add(html::columns(&[
        who(Action::Read)?,
        who(Action::Write)?,
        who(Action::Create)?,
    ]))
    .page()
}
