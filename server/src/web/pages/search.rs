//! The search box on every page, and the suggestions for a form's fields.

use axum::Json;

use super::prelude::*;
use crate::{auth::Role, policy::Org, text::search::Search};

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

#[derive(Serialize)]
struct Hit {
    name: String,
    /// The kind of record, and details that tell it from records with a similar name.
    about: String,
    href: String,
    #[serde(skip)]
    rank: usize,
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
        name: impl Fn(&T) -> &str,
        about: impl Fn(&T) -> String,
        page: &str,
    ) {
        let wanted = Search::of(self.text);
        let mut found: Vec<_> = found.map(|one| (wanted.rank(name(&one)), one)).collect();
        found.sort_by_key(|(rank, _)| *rank);

        for (rank, one) in found.iter().take(self.most) {
            let href = Address::of(format!("/orgs/{}{page}", self.org.slug)).with("of", name(one));
            self.hits.push(Hit {
                name: name(one).into(),
                about: about(one),
                href: href.to_string(),
                rank: *rank,
            });
        }
    }

    fn find(&mut self, collection: Collection) {
        let org = self.org;
        let finder = org.finder(self.text);
        let described = |noun: &str, details: &[Option<&str>]| {
            let details = details.iter().flatten().copied();
            [noun]
                .into_iter()
                .chain(details)
                .collect::<Vec<_>>()
                .join(" · ")
        };

        match collection {
            Collection::Users => self.add(
                finder.users(),
                |user| &user.name,
                |user| {
                    let state = (!user.active).then_some("deactivated");
                    described("Person", &[user.identity.external_id.as_deref(), state])
                },
                "/users/show",
            ),
            // A project can stand wherever a client can.
            Collection::Companies | Collection::Projects => self.add(
                finder
                    .companies_and_projects()
                    .filter(|company| collection == Collection::Companies || company.is_project()),
                |company| &company.name,
                |company| {
                    let class = company.classes.first().map(|id| org.class_name(*id));
                    match company.client {
                        Some(client) => described("Project", &[Some(&org.company_name(client))]),
                        None => described("Client", &[class.as_deref()]),
                    }
                },
                "/companies/staffing",
            ),
            Collection::Classes => self.add(
                finder.classes(),
                |class| &class.name,
                |_| "Conflict class".into(),
                "/classes/show",
            ),
            Collection::Objects => self.add(
                finder.objects(),
                |object| &object.name,
                |object| described("Object", &[object.path.as_deref()]),
                "/objects/show",
            ),
            Collection::Teams => self.add(
                finder.teams(),
                |team| &team.name,
                |_| "Team".into(),
                "/teams/edit",
            ),
            Collection::Areas => self.add(
                finder.areas(),
                |area| &area.name,
                |_| "Area".into(),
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
        self.hits.push(Hit {
            name: format!(
                "{} at {}",
                org.user_name(found.user),
                org.company_name(found.company)
            ),
            about: format!("Engagement #{}", found.id),
            href: format!("/orgs/{}/engagements/show?of={}", org.slug, found.id),
            rank: 0,
        });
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
        let find = || Ok(hits_in(&org, role, text, most));
        for mut hit in tenant.run(Work::Lookup, find).await? {
            if page.inside.is_none() {
                hit.about = format!("{} · {}", hit.about, org.slug);
            }
            hits.push(hit);
        }
    }

    for link in page.menu().links() {
        if wanted.finds_in([link.text]) {
            let rank = wanted.rank(link.text);
            hits.push(Hit {
                name: link.text.into(),
                about: "Page".into(),
                href: link.href.clone(),
                rank,
            });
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
    send(Json(find_anything(&page, &typed.q, MAX_SUGGESTED).await?))
}

#[derive(Deserialize)]
struct Picking {
    collection: Entry<Collection>,
}

fn suggestions(page: &OrgPage, collection: Collection, text: &str) -> Vec<String> {
    let org = &page.org;
    if collection == Collection::Subjects {
        let logins = org.finder(text).logins(None, page.now).take(MAX_SUGGESTED);
        return logins.map(|(_, login)| login.name.into()).collect();
    }

    let mut gatherer = Gatherer {
        org,
        text,
        most: MAX_SUGGESTED,
        hits: Vec::new(),
    };
    gatherer.find(collection);
    gatherer.hits.into_iter().map(|hit| hit.name).collect()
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
