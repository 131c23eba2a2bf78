//! The list of clients and of outside parties, and the form that adds or edits one.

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
    shows_outside: bool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Shown {
    /// Show the outside parties, rather than the clients.
    pub outside: Flag,
}

async fn list(
    PeopleReader(page): PeopleReader,
    Query(shown): Query<Shown>,
    Query(listing): Query<Listing>,
) -> PageResult {
    let shows_outside = shown.outside.is_set();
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
        let found = found.filter(|company| company.outside == shows_outside);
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
    show(List {
        page: &page,
        table,
        shows_outside,
    })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct ClientForm {
    name: String,
    parent: String,
    classes: Vec<String>,
    external_id: String,
    compartment: Entry<u16>,
    outside: Flag,
}

impl ClientForm {
    fn of(stored: CompanyDoc) -> Self {
        Self {
            name: stored.name,
            parent: stored.parent.unwrap_or_default(),
            classes: stored.classes,
            external_id: stored.external_id.unwrap_or_default(),
            compartment: Entry::of(stored.compartment),
            outside: Flag(stored.outside == Some(true)),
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
            outside: Some(self.outside.is_set()),
        }))
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum CompanyKind {
    Client,
    Outside,
}

/// What a conflict check hands on to the form.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Intake {
    #[serde(rename = "as")]
    kind: Option<CompanyKind>,
    classes: Vec<String>,
    parent: String,
    /// The people to assign once the client is stored.
    team: Vec<String>,
}

impl Intake {
    fn fill(&self, form: &mut ClientForm) {
        if let Some(kind) = self.kind {
            form.outside = Flag(kind == CompanyKind::Outside);
        }
        for class in &self.classes {
            if !form.classes.contains(class) {
                form.classes.push(class.clone());
            }
        }
        if !self.parent.is_empty() {
            form.parent.clone_from(&self.parent);
        }
    }

    fn next_page(&self, page: &OrgPage, name: &str, is_outside: bool) -> Address {
        let list = page.to("/companies");
        if is_outside {
            return list.with("outside", "yes");
        }
        let assigning = page.about("/companies/assign", name);
        match self.kind {
            Some(_) => assigning.and_each("selected", &self.team),
            None => list,
        }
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
    Staffer(page): Staffer,
    Query(Named { of }): Query<Named>,
    Query(intake): Query<Intake>,
    mut form: Form<ClientForm>,
) -> PageResult {
    // Staffing has this form only to add an outside party.
    if !of.is_empty() || intake.kind != Some(CompanyKind::Outside) {
        page.tenant.role.require(Edit)?;
    }
    let mut editing = Editing::of(&page, Collection::Companies, &of, &form)?;
    if let Some(company) = page.org.companies.named(&of) {
        form.start_from(ClientForm::of(CompanyDoc::of(&*page.org, company)));
    }

    if !form.is_submitted {
        intake.fill(&mut form.values);
    }
    if form.outside.is_set() {
        editing.kind.noun = "outside party";
    }

    let name = editing.name(&form.name);
    let change = form.change(&name);
    if let Some(saved) = editing.save(&page, &mut form, &name, change).await? {
        let next = intake.next_page(&page, &name, form.outside.is_set());
        return saved.go_to(next, format!("Saved {name}."));
    }
    form.show(EditClient {
        page: &page,
        form: &form,
        editing,
    })
}
