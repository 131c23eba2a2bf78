//! The list of clients, and the form that adds or edits a client.

use std::sync::Arc;

use super::{prelude::*, records::Editing};
use crate::{
    policy::records::company::{Company, CompanyDoc},
    text::SortKey,
    web::listing::alphabetical,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/companies", get(list))
        .route("/companies/edit", get(edit).post(edit))
}

struct Row {
    client: CompanyDoc,
    team: usize,
}

#[derive(Template)]
#[template(path = "companies/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    table: Table<Row>,
}

async fn list(PeopleReader(page): PeopleReader, Query(listing): Query<Listing>) -> PageResult {
    let org = &*page.org;
    let team = |company: &Company| org.team_of(company.id, page.now).len();
    let first_class = |company: &&Arc<Company>| {
        company
            .classes
            .first()
            .map(|id| SortKey::of(&org.class_name(*id)))
    };

    let table = page.tenant.run(Work::Lookup, || {
        let found = org.finder(&listing.search).companies();
        let mut companies = alphabetical(found, |company| SortKey::of(&company.name));
        listing.sort_by("Classes", &mut companies, first_class);
        listing.sort_by("Consultants", &mut companies, |company| team(company));
        listing.sort_by("Compartment", &mut companies, |company| {
            company.compartment.unwrap_or(u16::MAX)
        });
        Ok(listing.table(companies, |company| Row {
            client: CompanyDoc::of(org, company),
            team: team(company),
        }))
    });
    let table = table.await?;
    show(List { page: &page, table })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ClientForm {
    name: String,
    parent: String,
    classes: Vec<String>,
    external_id: String,
    compartment: Entry<u16>,
}

impl ClientForm {
    fn of(stored: CompanyDoc) -> Self {
        Self {
            name: stored.name,
            parent: stored.parent.unwrap_or_default(),
            classes: stored.classes,
            external_id: stored.external_id.unwrap_or_default(),
            compartment: Entry::of(stored.compartment),
        }
    }

    fn change(&self, name: &str) -> Result<Change> {
        Ok(Change::PutCompany(CompanyDoc {
            name: name.into(),
            classes: self.classes.clone(),
            compartment: self.compartment.number("compartment")?,
            external_id: Some(self.external_id.clone()),
            aliases: None,
            parent: Some(self.parent.clone()),
        }))
    }
}

#[derive(Template)]
#[template(path = "companies/edit.html", blocks = ["title"])]
struct EditClient<'a> {
    page: &'a OrgPage,
    form: &'a Form<ClientForm>,
    editing: Editing,
}

async fn edit(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<ClientForm>,
) -> PageResult {
    let editing = Editing::of(&page, Collection::Companies, &of, &form)?;
    if let Some(company) = page.org.companies.named(&of) {
        form.start_from(ClientForm::of(CompanyDoc::of(&*page.org, company)));
    }

    let name = editing.name(&form.name);
    let change = form.change(&name);
    if let Some(saved) = editing.save(&page, &mut form, &name, change).await? {
        return saved.go_to(editing.kind.list, format!("Saved {name}."));
    }
    form.show(EditClient {
        page: &page,
        form: &form,
        editing,
    })
}
