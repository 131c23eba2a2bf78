//! The list of engagements, and the page of one engagement.

use std::sync::Arc;

use jiff::civil::Date;

use super::{bars::Barred, prelude::*};
use crate::{
    policy::{
        records::{
            company::Company,
            engagement::{Engagement, EngagementStatus, EngagementView},
        },
        views::search::PartyFilter,
        wall::Bar,
    },
    text::SortKey,
};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/engagements", get(list))
        .route("/engagements/show", get(engagement))
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct EngagementFilter {
    /// Only the engagements with this client.
    pub of: String,
    pub search: String,
    pub state: Option<EngagementStatus>,
    /// Only the leavers' engagements that still need an end.
    pub leavers: Flag,
    /// Only the engagements that cover at least one of the days from `from` to `to`.
    pub from: Entry<Date>,
    pub to: Entry<LastDay>,
}

/// Whether any work was done between two moments. An unknown start may lie anywhere.
fn ran_between(engagement: &Engagement, start: Option<Time>, end: Option<Time>) -> bool {
    let first = engagement.starts_at.max(start).unwrap_or(Time(i64::MIN));
    let last = engagement
        .ends_at
        .unwrap_or(Time::END)
        .min(end.unwrap_or(Time::END));
    first < last
}

impl EngagementFilter {
    pub fn state_name(&self) -> Entry<EngagementStatus> {
        Entry::of(self.state)
    }

    /// The engagements that match the filter, newest first.
    pub fn matching<'a>(&self, page: &'a OrgPage) -> Result<Vec<&'a Arc<Engagement>>> {
        let org = &page.org;
        let mut found: Vec<_> = match org.companies.named(&self.of) {
            Some(client) => org.engagements_with(client.id).collect(),
            None if self.of.is_empty() => org.engagements.values().collect(),
            None => return Err(Error::not_found("client", &self.of)),
        };
        found.reverse();

        if let Some(state) = self.state {
            found.retain(|engagement| engagement.status(page.now) == state);
        }
        if self.leavers.is_set() {
            found.retain(|engagement| engagement.needs_end(&**org));
        }
        let start = self.from.start("from", &page.zone)?;
        let end = self.to.end("to", &page.zone)?;
        if start.or(end).is_some() {
            let counts =
                |e: &Engagement| !e.is_void() || self.state == Some(EngagementStatus::Void);
            found.retain(|engagement| counts(engagement) && ran_between(engagement, start, end));
        }

        let filter = PartyFilter::searching(org, &self.search);
        found.retain(|engagement| filter.admits_engagement(engagement));
        Ok(found)
    }

    pub fn table(&self, page: &OrgPage, listing: Listing) -> Result<Table<EngagementView>> {
        let org = &*page.org;
        let mut found = self.matching(page)?;
        listing.sort_by("Consultant", &mut found, |e| {
            SortKey::of(&org.shown_name(org.user_name(e.user)))
        });
        listing.sort_by("Company", &mut found, |e| {
            SortKey::of(&org.company_name(e.company))
        });
        listing.sort_by("From", &mut found, |e| e.starts_at);
        listing.sort_by("Until", &mut found, |e| e.ends_at.unwrap_or(Time::END));
        Ok(listing.table(found, |e| EngagementView::of(org, e, page.now)))
    }
}

#[derive(Template)]
#[template(path = "engagements/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
    filter: EngagementFilter,
    table: Table<EngagementView>,
}

async fn list(
    PeopleReader(page): PeopleReader,
    Query(listing): Query<Listing>,
    Query(filter): Query<EngagementFilter>,
) -> PageResult {
    let table = page
        .tenant
        .run(Work::Lookup, || filter.table(&page, listing))
        .await?;
    show(List {
        page: &page,
        filter,
        table,
    })
}

pub fn numbered(page: &OrgPage, id: i64) -> Result<&Arc<Engagement>> {
    let engagement = page.org.engagements.get(&id);
    engagement.ok_or_else(|| Code::NotFound.because(format!("there is no engagement {id}")))
}

#[derive(Template)]
#[template(path = "engagements/show.html", blocks = ["title"])]
struct ShowEngagement<'a> {
    page: &'a OrgPage,
    engagement: EngagementView,
    has_notice: bool,
    /// The bars that the engagement causes now.
    bars: Vec<Barred>,
}

async fn engagement(
    PeopleReader(page): PeopleReader,
    Query(Numbered { of }): Query<Numbered>,
) -> PageResult {
    let org = &*page.org;
    let stored = numbered(&page, of)?;
    let standing = org.standing(stored.user, page.now);
    let bar_on = |client: &Arc<Company>| {
        let mut own = standing
            .conflicts(client.id)
            .filter(|it| it.engagement.id == of && it.on == client.id);
        let conflict = own.find(|it| !standing.is_waived(it))?;
        Some(Barred::of(&page, client.id, &Bar::Conflict(conflict)))
    };

    show(ShowEngagement {
        page: &page,
        engagement: EngagementView::of(org, stored, page.now),
        has_notice: stored.notice.is_some(),
        bars: page
            .tenant
            .run(Work::Lookup, || {
                let clients = org.companies.values().filter(|it| !it.outside);
                Ok(clients.filter_map(bar_on).collect())
            })
            .await?,
    })
}
