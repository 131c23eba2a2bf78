//! The list of people, and the form that adds or edits a person.

use std::sync::Arc;

use super::{prelude::*, records::Editing};
use crate::{
    policy::{
        Org,
        records::user::{User, UserDoc},
    },
    text::SortKey,
    web::listing::alphabetical,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/users", get(list))
        .route("/users/edit", get(edit).post(edit))
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct PeopleFilter {
    search: String,
    active: Option<bool>,
}

impl PeopleFilter {
    pub fn matching<'a>(&self, org: &'a Org) -> impl Iterator<Item = &'a Arc<User>> {
        let users = org.finder(&self.search).users();
        users.filter(|user| self.active.is_none_or(|active| user.active == active))
    }
}

struct Row<'a> {
    user: &'a User,
    clients: Vec<String>,
    teams: Vec<String>,
}

#[derive(Template)]
#[template(path = "users/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<Row<'a>>,
    active: Entry<bool>,
}

async fn list(
    PeopleReader(page): PeopleReader,
    Query(listing): Query<Listing>,
    Query(filter): Query<PeopleFilter>,
) -> PageResult {
    let org = &page.org;
    let held = |user: &User| org.works_for(user, page.now);

    let table = page.tenant.run(Work::Lookup, || {
        let found = filter.matching(org);
        let mut users = alphabetical(found, |user| SortKey::of(&org.name_shown_for(user)));
        listing.sort_by("Label", &mut users, |user| user.label.effective());
        listing.sort_by("Works for", &mut users, |user| held(user).len());
        listing.sort_by("State", &mut users, |user| !user.active);
        Ok(listing.table(users, |user| Row {
            user,
            clients: org.company_names(&held(user)),
            teams: org.team_names_of(user),
        }))
    });
    let table = table.await?;
    show(List {
        page: &page,
        table,
        active: Entry::of(filter.active),
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct PersonForm {
    name: String,
    external_id: String,
    email: String,
    display_name: String,
    label: String,
    teams: Vec<String>,
    active: Flag,
}

impl PersonForm {
    fn of(page: &OrgPage, user: Option<&User>) -> Self {
        let stored = user
            .map(|user| UserDoc::with_teams(&*page.org, user))
            .unwrap_or_default();
        let label = user
            .map(User::stated_label)
            .or(page.org.settings.default_label);
        let label = label
            .filter(|_| page.may(Edit) && page.org.labels_people_by_hand())
            .and_then(|label| label.text());

        Self {
            name: stored.name,
            external_id: stored.external_id.unwrap_or_default(),
            email: stored.email.unwrap_or_default(),
            display_name: stored.display_name.unwrap_or_default(),
            label: label.unwrap_or_default(),
            teams: stored.teams.filter(|_| page.may(Edit)).unwrap_or_default(),
            active: Flag(stored.active.unwrap_or(true)),
        }
    }

    fn change(&self, page: &OrgPage, name: &str) -> Change {
        Change::PutUser(UserDoc {
            name: name.into(),
            label: given(&self.label),
            teams: page.may(Edit).then(|| self.teams.clone()),
            active: Some(self.active.is_set()),
            external_id: Some(self.external_id.clone()),
            email: Some(self.email.clone()),
            display_name: Some(self.display_name.clone()),
            ..UserDoc::default()
        })
    }
}

#[derive(Template)]
#[template(path = "users/edit.html", blocks = ["title"])]
struct EditPerson<'a> {
    page: &'a OrgPage,
    form: &'a Form<PersonForm>,
    editing: Editing,
}

async fn edit(
    Staffer(page): Staffer,
    Query(Named { of }): Query<Named>,
    mut form: Form<PersonForm>,
) -> PageResult {
    let editing = Editing::of(&page, Collection::Users, &of, &form)?;
    if !editing.has_vanished {
        form.start_from(PersonForm::of(
            &page,
            page.org.users.named(&of).map(|user| &**user),
        ));
    }

    let name = editing.name(&form.name);
    let change = form.change(&page, &name);
    if let Some(saved) = editing.save(&page, &mut form, &name, Ok(change)).await? {
        return saved.go_to(editing.kind.list, format!("Saved {name}."));
    }
    form.show(EditPerson {
        page: &page,
        form: &form,
        editing,
    })
}
