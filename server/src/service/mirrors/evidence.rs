//! What a client's report says of the groups. The report may be sent out, so this gives no
//! distinguished name: a nested group or a folder of people may be named after a rival.

use serde::Serialize;
use utoipa::ToSchema;

use super::status::standstill;
use crate::{
    error::Result,
    mirror::{
        plan::company_now,
        problem::Problem,
        stay::{Ground, Stay},
        wanted::is_let_in,
    },
    policy::{
        Org, ascending,
        ids::{CompanyId, RecordContext, UserId},
        records::{company::Company, user::User},
        wall::access_periods::{Footing, Period},
    },
    service::Tenant,
    store::{mirror_stays, mirrors},
    time::Time,
};

const STRANGER: &str = "A group, or an entry that is not among the people";

#[derive(Serialize, ToSchema)]
pub struct MirrorEvidence {
    /// What someone else put in a group of the company or of its projects, from when it was found.
    pub drift: Vec<GroupLapse>,
    /// Who stayed in the company's own group after the wall had closed.
    pub late_removals: Vec<GroupLapse>,
    /// What is wrong now, if the report reaches to now.
    pub problems: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct GroupLapse {
    /// A user's name, or else what it was.
    pub who: String,
    pub company: String,
    pub from: Time,
    /// When the mirror saw it out of the group. Null if it has not yet.
    pub to: Option<Time>,
}

/// What is stored about the groups of one company and its projects.
pub struct MirrorRecords {
    company: CompanyId,
    stays: Vec<Stay>,
    problems: Vec<Problem>,
}

impl Tenant {
    /// `None` if the organization has no mirror, and none has ever had anyone in these groups.
    pub(in crate::service) async fn mirror_records(
        &self,
        org: &Org,
        company: &Company,
    ) -> Result<Option<MirrorRecords>> {
        let mut db = self.history_reader().await?;
        let all = mirrors::all(&mut db, Some(self.slug())).await?;
        let mut problems = Vec::new();
        for mirror in &all {
            problems.extend(standstill(mirror, org));
            problems.extend(mirrors::problems(&mut db, &mirror.id).await?);
        }

        let mut stays = Vec::new();
        let projects = org.projects_of(company.id).map(|project| &**project);
        for own in projects.chain([company]).collect::<Vec<_>>() {
            for id in [&own.identity.absorbed[..], &[own.id.0]].concat() {
                stays.extend(mirror_stays::of_company(&mut db, self.slug(), CompanyId(id)).await?);
            }
        }

        let has_any = !all.is_empty() || !stays.is_empty();
        Ok(has_any.then_some(MirrorRecords {
            company: company.id,
            stays,
            problems,
        }))
    }
}

fn user_now(org: &Org, stay: &Stay) -> Option<UserId> {
    Some(org.survivor::<User>(stay.user?)?.id)
}

fn lapse(org: &Org, stay: &Stay, from: Time, to: Option<Time>) -> GroupLapse {
    let who = match (user_now(org, stay), stay.ground) {
        (Some(user), _) => org.name_of_user(user),
        (None, Ground::GroupType) => "The group's type was changed".into(),
        (None, Ground::Other) => STRANGER.into(),
        (None, _) => stay.entry.own_name(),
    };
    let company = stay.company.and_then(|id| company_now(org, id));
    GroupLapse {
        who,
        company: company.map_or_else(String::new, |id| org.name_of_company(id)),
        from,
        to,
    }
}

impl MirrorRecords {
    /// `periods` are those of the company in `window`, as the audit trail gives them.
    pub fn evidence(
        &self,
        org: &Org,
        periods: &[Period],
        window: [Time; 2],
        now: Time,
    ) -> MirrorEvidence {
        let [from, to] = window;
        let overlaps = |stay: &&Stay| stay.since <= to && stay.until.is_none_or(|end| from < end);
        let drift = self
            .stays
            .iter()
            .filter(|it| it.is_drift())
            .filter(overlaps);
        let mut drift: Vec<_> = drift.map(|it| lapse(org, it, it.since, it.until)).collect();
        drift.sort_by_key(|lapse| lapse.from);

        let problems = self.problems.iter().filter(|_| now <= to);
        let problems = problems.filter_map(|problem| self.in_words(org, problem, now));
        MirrorEvidence {
            drift,
            late_removals: self.late_removals(org, periods, window, now),
            problems: ascending(problems.collect()),
        }
    }

    fn late_removals(
        &self,
        org: &Org,
        periods: &[Period],
        window: [Time; 2],
        now: Time,
    ) -> Vec<GroupLapse> {
        let is_own = |id| company_now(org, id) == Some(self.company);
        let placed = self.stays.iter().filter(|it| it.ground == Ground::Placed);

        let mut lapses = Vec::new();
        for stay in placed.filter(|stay| stay.company.is_some_and(is_own)) {
            let user = user_now(org, stay);
            let own = periods.iter().filter(|period| Some(period.user) == user);
            let let_in = own.filter(|period| period.footing == Footing::LetIn);
            let let_in: Vec<_> = let_in.map(|period| [period.from, period.to]).collect();

            for [from, to] in stay.late_spans(&let_in, window) {
                lapses.push(lapse(org, stay, from, Some(to).filter(|to| *to < now)));
            }
        }
        // After a merge, a user is late in both of the client's groups at once.
        lapses.sort_by_key(|it| {
            (
                it.from,
                it.who.clone(),
                std::cmp::Reverse(it.to.unwrap_or(Time::END)),
            )
        });
        lapses.dedup_by(|one, other| (one.from, &one.who) == (other.from, &other.who));
        lapses
    }

    /// The problem as a sentence, if it bears on the company.
    fn in_words(&self, org: &Org, problem: &Problem, now: Time) -> Option<String> {
        let who = match problem.user {
            Some(user) => org.name_of_user(user),
            None => "An entry that is no user's".into(),
        };
        let meaning = problem.kind.meaning(&who);

        match problem.company {
            Some(id) => {
                let id = company_now(org, id)?;
                let is_own = org.with_clients(&[id]).contains(&self.company);
                is_own.then(|| format!("{}: {meaning}.", org.name_of_company(id)))
            }
            None => {
                let works_here = |user| is_let_in(org, user, self.company, now);
                let is_of_own = problem.group.is_none() && problem.user.is_some_and(works_here);
                (problem.kind.is_of_mirror() || is_of_own).then(|| format!("{meaning}."))
            }
        }
    }
}
