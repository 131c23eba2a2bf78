//! One client: who is free for it, on it and barred from it, and who has worked for it.

use super::{bars::Barred, engagements::EngagementFilter, prelude::*, records::KindWords};
use crate::{
    analysis::staffing::{self, Availability, Candidate},
    paging::Page,
    policy::{
        records::{
            company::{Company, CompanyDoc},
            engagement::{EngagementStatus, EngagementView},
        },
        views::notices::Noticed,
    },
    text::search::Search,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/companies/staffing", get(candidates))
        .route("/companies/history", get(history))
}

/// What `companies/client.html` shows above each tab.
struct Tabs {
    client: CompanyDoc,
    kind: KindWords,
    /// For a project, the client that it belongs to.
    owner: Option<Name>,
    /// The client's classes, including the classes that it counts in through its family.
    classes: Vec<Name>,
    subsidiaries: Vec<Name>,
    projects: usize,
    is_closed: bool,
    is_outside: bool,
    /// The tab that is open. `None` is the history tab.
    current: Option<Availability>,
    /// The search text. The counts below cover only the people that it finds.
    search: String,
    free: usize,
    engaged: usize,
    barred: usize,
}

impl Tabs {
    fn of(page: &OrgPage, company: &Company, search: &str, current: Option<Availability>) -> Self {
        let org = &*page.org;
        let mut tabs = Self {
            client: CompanyDoc::of(org, company),
            kind: KindWords::of(page, company.collection()),
            is_outside: company.outside,
            owner: company.client.map(|id| org.company_name(id)),
            classes: org
                .counted_classes(company.id)
                .iter()
                .map(|id| org.class_name(*id))
                .collect(),
            subsidiaries: org
                .subsidiaries_of(company.id)
                .map(|it| it.name.clone())
                .collect(),
            projects: org.projects_of(company.id).count(),
            is_closed: org.is_closed_project(company, page.now),
            current,
            search: search.into(),
            free: 0,
            engaged: 0,
            barred: 0,
        };

        for user in org.finder(search).users().filter(|user| user.active) {
            match org.availability(user, company.id, page.now) {
                Availability::Free => tabs.free += 1,
                Availability::Engaged => tabs.engaged += 1,
                Availability::Barred => tabs.barred += 1,
            }
        }
        tabs
    }

    fn shows(&self, status: Availability) -> bool {
        self.current == Some(status)
    }
}

fn company_named<'a>(page: &'a OrgPage, name: &str) -> Result<&'a Company> {
    let company = page.org.companies.named(name);
    Ok(company.ok_or_else(|| Error::not_found("client", name))?)
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct CandidateFilter {
    of: String,
    status: Availability,
    search: String,
}

struct Row {
    candidate: Candidate,
    engagement: Option<EngagementView>,
    /// Whether the engagement's notice is still to be acknowledged.
    owes_acknowledgement: bool,
    bar: Option<Barred>,
}

impl Row {
    fn of(page: &OrgPage, company: &Company, candidate: Candidate) -> Self {
        let org = &*page.org;
        let standing = org
            .users
            .by_name(&candidate.name)
            .map(|user| org.standing(user.id, page.now));
        let engagement = standing.and_then(|standing| standing.work_for(company.id));
        let notice = engagement.and_then(Noticed::of_engagement);

        Self {
            owes_acknowledgement: notice.is_some_and(|notice| notice.is_due(page.now)),
            engagement: engagement.map(|engagement| EngagementView::of(org, engagement, page.now)),
            bar: Barred::between(page, &candidate.name, &company.name, page.now),
            candidate,
        }
    }
}

#[derive(Template)]
#[template(path = "companies/candidates.html", blocks = ["title"])]
struct Candidates<'a> {
    page: &'a OrgPage,
    tabs: Tabs,
    rows: Page<Row>,
    /// A few barred people that the search finds. They are shown if it finds nobody on this tab.
    barred_instead: Vec<Barred>,
}

async fn candidates(
    PeopleReader(page): PeopleReader,
    Query(filter): Query<CandidateFilter>,
    Query(cursor): Query<Cursor>,
) -> PageResult {
    let company = company_named(&page, &filter.of)?;
    if company.outside || page.org.is_closed_project(company, page.now) {
        return go_to(page.about("/companies/history", &company.name));
    }
    let wanted = Search::of(&filter.search);
    let paging = cursor.paging()?;
    let rows = |status| {
        let found =
            staffing::candidates(&page.org, &filter.of, status, &wanted, page.now, &paging)?;
        Ok::<_, Error>(found.map(|candidate| Row::of(&page, company, candidate)))
    };

    let view = page.tenant.run(Work::Analysis, || {
        let mut view = Candidates {
            page: &page,
            tabs: Tabs::of(&page, company, &filter.search, Some(filter.status)),
            rows: rows(filter.status)?,
            barred_instead: Vec::new(),
        };
        if view.rows.items.is_empty() && !wanted.is_empty() {
            let barred = rows(Availability::Barred)?.items.into_iter();
            view.barred_instead = barred.filter_map(|row| row.bar).take(5).collect();
        }
        Ok(view)
    });
    show(view.await?)
}

#[derive(Template)]
#[template(path = "companies/history.html", blocks = ["title"])]
struct History<'a> {
    page: &'a OrgPage,
    tabs: Tabs,
    filter: EngagementFilter,
    table: Table<EngagementView>,
}

async fn history(
    PeopleReader(page): PeopleReader,
    Query(listing): Query<Listing>,
    Query(filter): Query<EngagementFilter>,
) -> PageResult {
    let company = company_named(&page, &filter.of)?;
    let tabs = page
        .tenant
        .run(Work::Lookup, || Ok(Tabs::of(&page, company, "", None)))
        .await?;
    let table = page
        .tenant
        .run(Work::Lookup, || filter.table(&page, listing))
        .await?;
    show(History {
        page: &page,
        tabs,
        filter,
        table,
    })
}
