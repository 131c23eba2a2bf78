//! Engagements, waivers, histories and staffing.

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{
    callers::{Editor, EditorOrProposer, NameInPath, NumberInPath, PeopleReader, Staff},
    describe::Routes,
    input::{Json, WriteRequest},
    output::{MaybeCreated, Reply},
    query::{AsOfQuery, PageQuery, Query},
    records::SearchQuery,
};
use crate::{
    analysis::staffing::{self, Availability, Candidate},
    auth::Permission,
    error::{Code, Error, Result},
    http::paths::ORG,
    paging::Page,
    policy::{
        Org,
        records::{
            engagement::{Assignment, EngagementView},
            waiver::{NewWaiver, WaiverView},
        },
        views::{BarView, HistoryView, search::PartyFilter},
    },
    service::{
        Work,
        write::{
            Outcome, Receipt, Written,
            use_cases::{AssignTeam, CloseProject, EngagementChange, WaiverChange},
        },
    },
    text::search::Search,
    time::Time,
};

pub fn routes(routes: &mut Routes) {
    routes.section("Wall", ORG);
    routes.post(
        "/engagements",
        "assign",
        "Assign a user to a company, or record prior work; 200 if that engagement exists",
        assign,
    );
    routes.post(
        "/engagements/team",
        "assign_team",
        "Make several assignments, all or none",
        assign_team,
    );
    routes.get(
        "/engagements",
        "list_engagements",
        "Engagements in the order recorded",
        engagements,
    );
    routes.get(
        "/engagements/{id}",
        "get_engagement",
        "One engagement",
        engagement,
    );
    routes.post(
        "/engagements/{id}/end",
        "end_engagement",
        "Close access; the bar stays",
        end,
    );
    routes.post(
        "/engagements/{id}/void",
        "void_engagement",
        "Strike out a mistake; it stays visible and counts for nothing. Staffing may propose it",
        void,
    );
    routes.post(
        "/projects/{name}/close",
        "close_project",
        "End all of a project's engagements",
        close_project,
    );
    routes.post(
        "/waivers",
        "grant_waiver",
        "Lift the bars that now stand on one company. Staffing may propose it",
        waive,
    );
    routes.get(
        "/waivers",
        "list_waivers",
        "Waivers in the order granted",
        waivers,
    );
    routes.delete(
        "/waivers/{id}",
        "revoke_waiver",
        "Revoke a waiver; it stays visible",
        revoke,
    );
    routes.get(
        "/users/{name}/history",
        "history",
        "A user's engagements, bars and logins",
        history,
    );
    routes.get(
        "/companies/{name}/candidates",
        "candidates",
        "Active users who may be assigned, those who cost least first",
        candidates,
    );
    routes.get(
        "/breaches",
        "breaches",
        "Companies that someone both holds and is barred from",
        breaches,
    );
}

#[derive(Serialize, ToSchema)]
struct EngagementReceipt {
    #[serde(flatten)]
    engagement: EngagementView,
    #[serde(flatten)]
    receipt: Receipt,
}

impl From<Written<EngagementView>> for EngagementReceipt {
    fn from(written: Written<EngagementView>) -> Self {
        Self {
            engagement: written.value,
            receipt: written.receipt,
        }
    }
}

async fn assign(
    Staff(tenant): Staff,
    write: WriteRequest<Json<Assignment>>,
) -> Result<Outcome<MaybeCreated<EngagementReceipt>>> {
    let change = EngagementChange::Assign(write.body.0);
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| MaybeCreated(written.is_created, written.into())))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({
    "assignments": [{"user": "Mary", "company": "A"}, {"user": "Robert", "company": "A"}],
}))]
struct Team {
    assignments: Vec<Assignment>,
}

#[derive(Serialize, ToSchema)]
struct TeamReceipt {
    engagements: Vec<EngagementView>,
    #[serde(flatten)]
    receipt: Receipt,
}

impl From<Written<Vec<EngagementView>>> for TeamReceipt {
    fn from(written: Written<Vec<EngagementView>>) -> Self {
        Self {
            engagements: written.value,
            receipt: written.receipt,
        }
    }
}

async fn assign_team(
    Staff(tenant): Staff,
    write: WriteRequest<Json<Team>>,
) -> Result<Outcome<MaybeCreated<TeamReceipt>>> {
    let team = AssignTeam(write.body.0.assignments);
    let outcome = tenant.submit(write.options, team).await?;
    Ok(outcome.map(|written| MaybeCreated(written.is_created, written.into())))
}

async fn close_project(
    Staff(tenant): Staff,
    NameInPath(name): NameInPath,
    write: WriteRequest,
) -> Result<Outcome<Reply<TeamReceipt>>> {
    let outcome = tenant.submit(write.options, CloseProject(name)).await?;
    Ok(outcome.map(|written| Reply(written.into())))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({}))]
struct Ending {
    /// Now, if left out. A past time needs the editor role, and an override if it shortens a bar.
    at: Option<Time>,
}

async fn end(
    Staff(tenant): Staff,
    NumberInPath(id): NumberInPath,
    write: WriteRequest<Json<Ending>>,
) -> Result<Outcome<Reply<EngagementReceipt>>> {
    let change = EngagementChange::End(id, write.body.0.at);
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| Reply(written.into())))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"reason": "Entered for the wrong person"}))]
struct Voiding {
    reason: String,
}

async fn void(
    EditorOrProposer(tenant): EditorOrProposer,
    NumberInPath(id): NumberInPath,
    write: WriteRequest<Json<Voiding>>,
) -> Result<Outcome<Reply<EngagementReceipt>>> {
    let change = EngagementChange::Void {
        id,
        reason: write.body.0.reason,
    };
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| Reply(written.into())))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct PartiesQuery {
    user: Option<String>,
    company: Option<String>,
}

impl PartiesQuery {
    pub fn filter<'a>(&self, org: &'a Org) -> Result<PartyFilter<'a>> {
        PartyFilter::of(org, self.user.as_deref(), self.company.as_deref())
    }
}

async fn engagements(
    PeopleReader(tenant): PeopleReader,
    Query((parties, paged)): Query<(PartiesQuery, PageQuery)>,
) -> Result<Page<EngagementView>> {
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let paging = paged.paging()?;
    let filter = parties.filter(&org)?;
    let after = paging.after::<i64>()?.unwrap_or(0);

    let later = org.engagements.range(after.saturating_add(1)..);
    let found = later.filter(|(_, engagement)| filter.admits_engagement(engagement));
    let page = tenant.run(Work::Lookup, || Ok(paging.take(found))).await?;
    Ok(page.map(|engagement| EngagementView::of(&org, engagement, now)))
}

async fn engagement(
    PeopleReader(tenant): PeopleReader,
    NumberInPath(id): NumberInPath,
    _: Query<()>,
) -> Result<Reply<EngagementView>> {
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let engagement = org
        .engagements
        .get(&id)
        .ok_or_else(|| Code::NotFound.because(format!("there is no engagement {id}")))?;
    Ok(Reply(EngagementView::of(&org, engagement, now)))
}

#[derive(Serialize, ToSchema)]
struct WaiverReceipt {
    #[serde(flatten)]
    waiver: WaiverView,
    #[serde(flatten)]
    receipt: Receipt,
}

impl From<Written<WaiverView>> for WaiverReceipt {
    fn from(written: Written<WaiverView>) -> Self {
        Self {
            waiver: written.value,
            receipt: written.receipt,
        }
    }
}

async fn waive(
    EditorOrProposer(tenant): EditorOrProposer,
    write: WriteRequest<Json<NewWaiver>>,
) -> Result<Outcome<MaybeCreated<WaiverReceipt>>> {
    let change = WaiverChange::Grant(write.body.0);
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| MaybeCreated(written.is_created, written.into())))
}

async fn revoke(
    Editor(tenant): Editor,
    NumberInPath(id): NumberInPath,
    write: WriteRequest,
) -> Result<Outcome<Reply<WaiverReceipt>>> {
    let change = WaiverChange::Revoke(id);
    let outcome = tenant.submit(write.options, change).await?;
    Ok(outcome.map(|written| Reply(written.into())))
}

async fn waivers(
    PeopleReader(tenant): PeopleReader,
    Query((parties, paged)): Query<(PartiesQuery, PageQuery)>,
) -> Result<Page<WaiverView>> {
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let filter = parties.filter(&org)?;
    let find = || {
        paged
            .paging()?
            .slice(filter.waivers().map(|it| (it.id, it)))
    };
    let page = tenant.run(Work::Lookup, find).await?;
    Ok(page.map(|waiver| WaiverView::of(&org, waiver, now)))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct AtQuery {
    /// The time at which to judge today's records. Now, by default.
    #[param(inline)]
    pub at: Option<Time>,
}

async fn history(
    PeopleReader(tenant): PeopleReader,
    NameInPath(name): NameInPath,
    Query((moment, past)): Query<(AtQuery, AsOfQuery)>,
) -> Result<Reply<HistoryView>> {
    let (org, now) = tenant.state(Permission::ReadPeople, past.as_of).await?;
    let user = org
        .users
        .named(&name)
        .ok_or_else(|| Error::not_found("user", &name))?;
    let history = || {
        Ok(Reply(match moment.at {
            Some(at) => org.asked_about(at).history(user, at),
            None => org.history(user, now),
        }))
    };
    tenant.run(Work::Lookup, history).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct CandidatesQuery {
    /// `free` by default. The others list who is on the company already, and who is barred.
    #[param(inline)]
    status: Option<Availability>,
}

async fn candidates(
    PeopleReader(tenant): PeopleReader,
    NameInPath(name): NameInPath,
    Query((wanted, search, paged)): Query<(CandidatesQuery, SearchQuery, PageQuery)>,
) -> Result<Page<Candidate>> {
    let status = wanted.status.unwrap_or_default();
    let search = Search::of(&search.search.unwrap_or_default());
    let paging = paged.paging()?;
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let rank = || staffing::candidates(&org, &name, status, &search, now, &paging);
    tenant.run(Work::Analysis, rank).await
}

async fn breaches(
    PeopleReader(tenant): PeopleReader,
    Query((paged,)): Query<(PageQuery,)>,
) -> Result<Page<BarView>> {
    let (org, now) = tenant.read(Permission::ReadPeople)?;
    let list = || {
        let mut found: Vec<_> = org
            .breaches(now)
            .map(|(company, bar)| ((bar.user(), company), bar))
            .collect();
        found.sort_by_key(|(pair, _)| *pair);
        paged.paging()?.slice(
            found
                .iter()
                .map(|(pair, bar)| (*pair, BarView::of(&org, pair.1, bar))),
        )
    };
    tenant.run(Work::Analysis, list).await
}
