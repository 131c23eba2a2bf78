//! The search box on every page, and the suggestions for a form's fields.

use axum::Json;

use super::prelude::*;
use crate::{
    auth::Role,
    policy::Org,
    text::search::Search,
    web::picking::{Choice, meant_by},
};

const MAX_SUGGESTED: usize = 10;
const MAX_LISTED: usize = 50;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/search", get(results))
        .route("/search/suggest", get(quick_results))
        .route("/suggest", get(suggest))
}

/// The routes that search all of the operator's organizations.
pub fn service_routes() -> Router<App> {
    Router::new()
        .route("/search", get(results))
        .route("/search/suggest", get(quick_results))
}

struct Hit {
    choice: Choice,
    href: String,
    rank: usize,
}

impl Hit {
    fn new(title: &str, about: &str, href: String, rank: usize) -> Self {
        let choice = plain_choice(title, about);
        Self { choice, href, rank }
    }
}

fn plain_choice(name: &str, about: &str) -> Choice {
    Choice {
        value: name.into(),
        title: name.into(),
        about: about.into(),
    }
}

/// One line under a field, as its script reads it.
#[derive(Serialize)]
struct Suggestion {
    name: Name,
    about: String,
    /// What goes into the field.
    value: Name,
    #[serde(skip_serializing_if = "Option::is_none")]
    href: Option<String>,
    /// Whether others are called the same, so that Enter alone must not choose it.
    has_namesakes: bool,
}

impl Suggestion {
    fn of(choice: Choice) -> Self {
        Self {
            name: choice.title,
            about: choice.about,
            value: choice.value,
            href: None,
            has_namesakes: false,
        }
    }
}

/// Gathers the best hits of one organization.
struct Gatherer<'a> {
    org: &'a Org,
    text: &'a str,
    most: usize,
    hits: Vec<Hit>,
}

impl Gatherer<'_> {
    fn add<T>(
        &mut self,
        found: impl Iterator<Item = T>,
        title: impl Fn(&T) -> Name,
        choice: impl Fn(&T) -> Choice,
        page: &str,
    ) {
        let wanted = Search::of(self.text);
        let mut found: Vec<_> = found.map(|one| (wanted.rank(&title(&one)), one)).collect();
        found.sort_by_key(|(rank, _)| *rank);

        for (rank, one) in found.iter().take(self.most) {
            let choice = choice(one);
            let page = Address::of(format!("/orgs/{}{page}", self.org.slug));
            self.hits.push(Hit {
                href: page.with("of", &choice.value).to_string(),
                choice,
                rank: *rank,
            });
        }
    }

    fn find(&mut self, collection: Collection) {
        let org = self.org;
        let finder = org.finder(self.text);

        match collection {
            Collection::Users => self.add(
                finder.users(),
                |user| org.name_shown_for(user),
                |user| Choice::of_user(org, user),
                "/users/show",
            ),
            // A project can stand wherever a client can.
            Collection::Companies | Collection::Projects => self.add(
                finder
                    .companies_and_projects()
                    .filter(|company| collection == Collection::Companies || company.is_project()),
                |company| company.name.clone(),
                |company| Choice::of_company(org, company),
                "/companies/staffing",
            ),
            Collection::Classes => self.add(
                finder.classes(),
                |class| class.name.clone(),
                |class| plain_choice(&class.name, "Conflict class"),
                "/classes/show",
            ),
            Collection::Objects => self.add(
                finder.objects(),
                |object| object.name.clone(),
                |object| match &object.path {
                    Some(path) => plain_choice(&object.name, &format!("Object · {path}")),
                    None => plain_choice(&object.name, "Object"),
                },
                "/objects/show",
            ),
            Collection::Teams => self.add(
                finder.teams(),
                |team| team.name.clone(),
                |team| plain_choice(&team.name, "Team"),
                "/teams/edit",
            ),
            Collection::Areas => self.add(
                finder.areas(),
                |area| area.name.clone(),
                |area| plain_choice(&area.name, "Area"),
                "/areas/edit",
            ),
            Collection::Subjects => {}
        }
    }

    fn find_engagement(&mut self, text: &str) {
        let number = text
            .trim()
            .trim_start_matches("engagement")
            .trim()
            .trim_start_matches('#');
        let Some(found) = number
            .parse()
            .ok()
            .and_then(|id: i64| self.org.engagements.get(&id))
        else {
            return;
        };

        let org = self.org;
        let person = org.shown_name(org.user_name(found.user));
        self.hits.push(Hit::new(
            &format!("{person} at {}", org.company_name(found.company)),
            &format!("Engagement #{}", found.id),
            format!("/orgs/{}/engagements/show?of={}", org.slug, found.id),
            0,
        ));
    }
}

fn hits_in(org: &Org, role: Role, text: &str, most: usize) -> Vec<Hit> {
    let mut gatherer = Gatherer {
        org,
        text,
        most,
        hits: Vec::new(),
    };
    if role.may(ReadPeople) {
        gatherer.find_engagement(&text.to_lowercase());
    }

    let collections = [
        Collection::Users,
        Collection::Companies,
        Collection::Classes,
        Collection::Objects,
    ];
    for collection in collections {
        if role.may(Permission::to_read(collection)) {
            gatherer.find(collection);
        }
    }
    // A team or an area has no page but its form.
    if role.may(Edit) {
        gatherer.find(Collection::Teams);
        gatherer.find(Collection::Areas);
    }

    gatherer.hits
}

async fn find_anything(page: &Visitor, text: &str, most: usize) -> Result<Vec<Hit>> {
    let wanted = Search::of(text);
    if wanted.is_empty() {
        return Ok(Vec::new());
    }

    let orgs = match &page.inside {
        Some(inside) => vec![(inside.org.clone(), inside.role)],
        None => page.service.organizations(&page.caller),
    };
    let mut hits = Vec::new();
    for (org, role) in orgs {
        let tenant = page.service.tenant(page.caller.clone(), &org.slug).await?;
        page.service.learn_directory_names(&org).await?;
        let find = || Ok(hits_in(&org, role, text, most));
        for mut hit in tenant.run(Work::Lookup, find).await? {
            if page.inside.is_none() {
                hit.choice.about = format!("{} · {}", hit.choice.about, org.slug);
            }
            hits.push(hit);
        }
    }

    for link in page.menu().links() {
        if wanted.finds_in([link.text]) {
            let rank = wanted.rank(link.text);
            hits.push(Hit::new(link.text, "Page", link.href.clone(), rank));
        }
    }
    hits.sort_by_key(|hit| hit.rank);
    hits.truncate(most);
    Ok(hits)
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Typed {
    #[serde(alias = "search")]
    q: String,
}

#[derive(Template)]
#[template(path = "search.html", blocks = ["title"])]
struct Results<'a> {
    page: &'a Visitor,
    text: String,
    hits: Vec<Hit>,
}

async fn results(SignedIn(page): SignedIn, Query(Typed { q: text }): Query<Typed>) -> PageResult {
    let hits = find_anything(&page, &text, MAX_LISTED).await?;
    show(Results {
        page: &page,
        text,
        hits,
    })
}

async fn quick_results(SignedIn(page): SignedIn, Query(typed): Query<Typed>) -> PageResult {
    let hits = find_anything(&page, &typed.q, MAX_SUGGESTED).await?;
    let link = |hit: Hit| Suggestion {
        href: Some(hit.href),
        ..Suggestion::of(hit.choice)
    };
    send(Json(Vec::from_iter(hits.into_iter().map(link))))
}

#[derive(Deserialize)]
struct Picking {
    collection: Entry<Collection>,
}

fn suggestions(page: &OrgPage, collection: Collection, text: &str) -> Vec<Suggestion> {
    let org = &page.org;
    if collection == Collection::Subjects {
        let logins = org.finder(text).logins(None, page.now).take(MAX_SUGGESTED);
        let choices = logins.map(|(_, login)| {
            let person = org.name_shown_for(login.user);
            plain_choice(
                &login.name,
                if person == login.user.name {
                    ""
                } else {
                    &person
                },
            )
        });
        return choices.map(Suggestion::of).collect();
    }

    let mut gatherer = Gatherer {
        org,
        text,
        most: MAX_SUGGESTED,
        hits: Vec::new(),
    };
    gatherer.find(collection);
    let hits = gatherer.hits.into_iter();
    let mut found: Vec<_> = hits.map(|hit| Suggestion::of(hit.choice)).collect();

    // Only the first is chosen by Enter alone.
    if let Some(first) = found
        .first_mut()
        .filter(|_| page.suggestions(collection).parties.is_some())
    {
        first.has_namesakes = meant_by(org, collection, &first.name).len() > 1;
    }
    found
}

async fn suggest(
    PeopleReader(page): PeopleReader,
    Query(picking): Query<Picking>,
    Query(typed): Query<Typed>,
) -> PageResult {
    let collection = picking
        .collection
        .choice("collection")?
        .ok_or_else(|| required("collection"))?;
    page.tenant.role.require(Permission::to_read(collection))?;

    let find = || Ok(suggestions(&page, collection, &typed.q));
    send(Json(page.tenant.run(Work::Lookup, find).await?))
}
