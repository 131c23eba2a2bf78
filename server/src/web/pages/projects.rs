//! The list of projects, and the forms that add, edit and close a project.

use std::sync::Arc;

use super::{prelude::*, records::Editing};
use crate::{
    policy::records::{company::Company, project::ProjectDoc},
    text::SortKey,
    web::listing::alphabetical,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/projects", get(list))
        .route("/projects/edit", get(edit).post(edit))
        .route("/projects/close", get(close).post(close))
}

struct Row {
    project: ProjectDoc,
    team: usize,
    is_closed: bool,
}

#[derive(Template)]
#[template(path = "projects/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<Row>,
}

async fn list(PeopleReader(page): PeopleReader, Query(listing): Query<Listing>) -> PageResult {
    let org = &*page.org;
    let client =
        |project: &&Arc<Company>| project.client.map(|id| SortKey::of(&org.company_name(id)));
    let team = |project: &Company| org.team_of(project.id, page.now).len();

    let table = page.tenant.run(Work::Lookup, || {
        let found = org.finder(&listing.search).projects();
        let mut projects = alphabetical(found, |project| SortKey::of(&project.name));
        listing.sort_by("Client", &mut projects, client);
        listing.sort_by("Team", &mut projects, |project| team(project));
        Ok(listing.table(projects, |project| Row {
            project: ProjectDoc::of(org, project),
            team: team(project),
            is_closed: org.is_closed_project(project, page.now),
        }))
    });
    let table = table.await?;
    show(List { page: &page, table })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ProjectForm {
    name: String,
    client: String,
    classes: Vec<String>,
    external_id: String,
}

#[derive(Template)]
#[template(path = "projects/edit.html", blocks = ["title"])]
struct EditProject<'a> {
    page: &'a OrgPage,
    form: &'a Form<ProjectForm>,
    editing: Editing,
}

async fn edit(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<ProjectForm>,
) -> PageResult {
    let editing = Editing::of(&page, Collection::Projects, &of, &form)?;
    if let Some(project) = page.org.listed_in(Collection::Projects, &of) {
        let stored = ProjectDoc::of(&*page.org, project);
        form.start_from(ProjectForm {
            name: stored.name,
            client: stored.client,
            classes: stored.classes,
            external_id: stored.external_id.unwrap_or_default(),
        });
    }

    let name = editing.name(&form.name);
    let change = Change::PutProject(ProjectDoc {
        name: name.clone(),
        client: form.client.clone(),
        classes: form.classes.clone(),
        external_id: Some(form.external_id.clone()),
        ..ProjectDoc::default()
    });
    if let Some(saved) = editing.save(&page, &mut form, &name, Ok(change)).await? {
        return saved.go_to(editing.kind.list, format!("Saved {name}."));
    }
    form.show(EditProject {
        page: &page,
        form: &form,
        editing,
    })
}

#[derive(Template)]
#[template(path = "projects/close.html", blocks = ["title"])]
struct Close<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    name: &'a str,
}

async fn close(
    Staffer(page): Staffer,
    Query(Named { of }): Query<Named>,
    mut form: Form<NoFields>,
) -> PageResult {
    let project = page.org.listed_in(Collection::Projects, &of);
    let name = &project
        .ok_or_else(|| Error::not_found("project", &of))?
        .name;

    let change = Change::CloseProject(of);
    if let Some(saved) = form
        .save(&page, Saving::previewed_at_once(), Ok(change))
        .await?
    {
        return saved.go_to(page.to("/projects"), format!("Closed {name}."));
    }
    form.show(Close {
        page: &page,
        form: &form,
        name,
    })
}
