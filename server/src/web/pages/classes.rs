//! The list of conflict classes, and their forms.

use super::{prelude::*, records::Editing};
use crate::{
    policy::{
        Org,
        records::class::{Class, ClassDoc},
    },
    text::{SortKey, some_of},
    web::listing::alphabetical,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/classes", get(list))
        .route("/classes/edit", get(edit).post(edit))
        .route(
            "/classes/cooling-off",
            get(set_cooling_off).post(set_cooling_off),
        )
}

struct Row<'a> {
    class: &'a Class,
    clients: usize,
}

#[derive(Template)]
#[template(path = "classes/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<Row<'a>>,
}

async fn list(PeopleReader(page): PeopleReader, Query(listing): Query<Listing>) -> PageResult {
    let org = &page.org;
    let size = |class: &Class| org.members_of(class.id).filter(|it| !it.outside).count();

    let table = page.tenant.run(Work::Lookup, || {
        let found = org.finder(&listing.search).classes();
        let mut classes = alphabetical(found, |class| SortKey::of(&class.name));
        listing.sort_by("Companies", &mut classes, |class| size(class));
        listing.sort_by("A bar lasts", &mut classes, |class| class.cooling_off());
        Ok(listing.table(classes, |class| Row {
            class,
            clients: size(class),
        }))
    });
    let table = table.await?;
    show(List { page: &page, table })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ClassForm {
    name: String,
    cooling_off_days: Entry<u32>,
}

fn put(name: &str, days: &Entry<u32>) -> Result<Change> {
    Ok(Change::PutClass(ClassDoc {
        name: name.into(),
        cooling_off_days: days.number("cooling_off_days")?,
    }))
}

#[derive(Template)]
#[template(path = "classes/edit.html", blocks = ["title"])]
struct EditClass<'a> {
    page: &'a OrgPage,
    form: &'a Form<ClassForm>,
    editing: Editing,
}

async fn edit(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<ClassForm>,
) -> PageResult {
    let editing = Editing::of(&page, Collection::Classes, &of, &form)?;
    if let Some(class) = page.org.classes.named(&of) {
        form.start_from(ClassForm {
            name: class.name.to_string(),
            cooling_off_days: Entry::of(class.cooling_off_days),
        });
    }

    let name = editing.name(&form.name);
    let change = put(&name, &form.cooling_off_days);
    if let Some(saved) = editing.save(&page, &mut form, &name, change).await? {
        return saved.go_to(editing.kind.list, format!("Saved {name}."));
    }
    form.show(EditClass {
        page: &page,
        form: &form,
        editing,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct CoolingOffForm {
    selected: Vec<String>,
    cooling_off_days: Entry<u32>,
}

impl CoolingOffForm {
    fn change(&self, org: &Org) -> Result<Change> {
        // Look the class up first, since a put would recreate a class that was deleted meanwhile.
        let step = |name: &String| match org.classes.named(name) {
            Some(class) => put(&class.name, &self.cooling_off_days),
            None => Err(Error::not_found("class", name)),
        };
        let steps: Vec<_> = self.selected.iter().map(step).collect::<Result<_>>()?;
        Ok(Change::all("class.cooling_off", steps))
    }
}

#[derive(Template)]
#[template(path = "classes/cooling-off.html", blocks = ["title"])]
struct SetCoolingOff<'a> {
    page: &'a OrgPage,
    form: &'a Form<CoolingOffForm>,
}

/// Sets the cooling-off of the ticked classes, or else of all classes that the search finds.
async fn set_cooling_off(
    Editor(page): Editor,
    Query(listing): Query<Listing>,
    mut form: Form<CoolingOffForm>,
) -> PageResult {
    if form.selected.is_empty() && form.is_post {
        return done(page.to("/classes"), "Tick some rows first.");
    }
    if form.selected.is_empty() {
        let classes = page.org.finder(&listing.search).classes();
        let names = || Ok(classes.map(|class| class.name.to_string()).collect());
        form.values.selected = page.tenant.run(Work::Lookup, names).await?;
    }

    let change = form.change(&page.org);
    if let Some(saved) = form
        .save(&page, Saving::after_preview().on_policy_of(&page), change)
        .await?
    {
        let message = format!(
            "Set the cooling-off of {}.",
            form.selected.len().counted("class")
        );
        return saved.go_to(page.to("/classes"), message);
    }
    form.show(SetCoolingOff {
        page: &page,
        form: &form,
    })
}
