//! Logins.

use super::{prelude::*, records::Editing};
use crate::policy::logins::{Login, SubjectDoc};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/subjects", get(list))
        .route("/subjects/edit", get(edit).post(edit))
}

#[derive(Template)]
#[template(path = "logins/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<Login<'a>>,
}

async fn list(PeopleReader(page): PeopleReader, Query(listing): Query<Listing>) -> PageResult {
    let org = &page.org;
    let table = page.tenant.run(Work::Analysis, || {
        let found = org.finder(&listing.search).logins(None, page.now);
        let mut logins: Vec<_> = found.map(|(_, login)| login).collect();
        listing.sort_by("Login", &mut logins, |login| Key::of(&login.name));
        listing.sort_by("Label", &mut logins, |login| login.label.effective());
        Ok(listing.table(logins, |login| login))
    });
    show(List {
        page: &page,
        table: table.await?,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct LoginForm {
    name: String,
    user: String,
    label: String,
}

#[derive(Template)]
#[template(path = "logins/edit.html", blocks = ["title"])]
struct EditLogin<'a> {
    page: &'a OrgPage,
    form: &'a Form<LoginForm>,
    editing: Editing,
}

async fn edit(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<LoginForm>,
) -> PageResult {
    let editing = Editing::of(&page, Collection::Subjects, &of, &form)?;
    if let Some(login) = page.org.logins.named(&of) {
        form.start_from(LoginForm {
            name: login.name().to_string(),
            user: login.user.name.to_string(),
            label: login.label().text().unwrap_or_default(),
        });
    }

    let name = editing.name(&form.name);
    let change = Change::PutSubject(SubjectDoc {
        name: name.clone(),
        user: given(&form.user),
        label: given(&form.label),
        ..SubjectDoc::default()
    });
    if let Some(saved) = editing.save(&page, &mut form, &name, Ok(change)).await? {
        return saved.go_to(editing.kind.list, format!("Saved {name}."));
    }
    form.show(EditLogin {
        page: &page,
        form: &form,
        editing,
    })
}
