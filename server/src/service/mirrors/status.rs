//! What callers see of mirrors.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    auth::Permission,
    error::Result,
    mirror::{
        delegation::{self, Delegation},
        plan::company_now,
        problem::{Problem, ProblemKind, ProblemView},
        progress::PassRecord,
        settings::Settings,
        stay::{Ground, Stay},
    },
    policy::{Org, ascending, ids::RecordContext, records::user::User},
    service::{Service, Tenant, Work, clock},
    store::{
        mirror_stays,
        mirrors::{self, Mirror},
    },
    tabular::write::TextRow,
    text::Key,
    time::Time,
};

const MAX_DRIFT_SHOWN: usize = 100;
/// A Kerberos ticket lasts ten hours by default. An open session can last longer.
const SESSION_HOURS: i64 = 24;

#[derive(Serialize, ToSchema)]
pub struct MirrorSummary {
    pub name: String,
    #[serde(flatten)]
    pub settings: Settings,
    /// It does nothing until an admin resumes it.
    pub paused: bool,
    /// Its groups may differ from the wall.
    pub behind: bool,
    /// The newest revision that the groups have been equal to.
    pub revision: Option<i64>,
    pub last_pass: Option<PassRecord>,
    pub problem_count: usize,
}

#[derive(Serialize, ToSchema)]
#[schema(as = Mirror)]
pub struct MirrorView {
    #[serde(flatten)]
    pub summary: MirrorSummary,
    /// The gravest first.
    pub problems: Vec<ProblemView>,
    /// The newest 100 things that someone else did to the groups.
    pub drift: Vec<StayView>,
    /// Who has been removed in the last day while barred. A removal ends no session.
    pub close_sessions: Vec<StayView>,
    pub delegation: Vec<Delegation>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = MirrorStay)]
pub struct StayView {
    pub company: Option<String>,
    pub user: Option<String>,
    /// The member's distinguished name. Null if it was the group's type that was changed.
    pub entry: Option<String>,
    pub found_at: Time,
    /// Null while it is still so.
    pub removed_at: Option<Time>,
}

impl StayView {
    fn of(org: &Org, stay: &Stay) -> Self {
        let company = stay.company.map(|id| company_now(org, id).unwrap_or(id));
        let user = stay.user.and_then(|id| org.survivor::<User>(id));
        Self {
            company: company.map(|id| org.name_of_company(id)),
            user: user.map(|user| user.name.to_string()),
            entry: (stay.ground != Ground::GroupType).then(|| stay.entry.to_string()),
            found_at: stay.since,
            removed_at: stay.until,
        }
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = MirrorGroup)]
pub struct GroupView {
    pub company: String,
    /// That of a project. A project's folder must not inherit from its client's, whose group has
    /// the teams of all its projects.
    #[schema(required)]
    pub client: Option<String>,
    pub dn: String,
    /// What Windows calls it.
    #[serde(skip)]
    pub name: String,
}

impl GroupView {
    pub const HEADER: [&str; 5] = ["company", "client", "group", "dn", "note"];

    pub fn position(&self) -> (Key, String) {
        (Key::of(&self.company), self.dn.clone())
    }

    pub fn into_row(self) -> TextRow {
        let note = match self.client {
            Some(_) => {
                "This project's folder must not inherit from its client's: the client's group has \
                 the teams of all its projects."
            }
            None => "",
        };
        let client = self.client.unwrap_or_default();
        vec![self.company, client, self.name, self.dn, note.into()]
    }
}

/// The problem that no pass has stored, because no pass is being made.
pub(super) fn standstill(mirror: &Mirror, org: &Org) -> Option<Problem> {
    if mirror.paused_at.is_some() {
        return Some(Problem::new(ProblemKind::Paused));
    }
    let overdue = mirror
        .progress
        .overdue_since(&org.version, clock::now_for(org));
    overdue.map(|_| Problem::new(ProblemKind::Overdue))
}

impl MirrorSummary {
    fn of(mirror: Mirror, org: &Org) -> Self {
        let stands_still = standstill(&mirror, org).is_some();
        Self {
            paused: mirror.paused_at.is_some(),
            behind: stands_still || mirror.behind_since().is_some(),
            revision: mirror.progress.revision,
            problem_count: mirror.progress.problem_count + usize::from(stands_still),
            last_pass: mirror.progress.last_pass,
            name: mirror.name,
            settings: mirror.account.settings,
        }
    }
}

impl Service {
    /// Every mirror, with the slug of its organization.
    pub(in crate::service) async fn all_mirrors(&self) -> Result<Vec<(String, MirrorSummary)>> {
        let all = mirrors::all(&mut *self.store.reader().await?, None).await?;
        let summary = |mirror: Mirror| {
            let org = self.slot(&mirror.org).org();
            (mirror.org.clone(), MirrorSummary::of(mirror, &org))
        };
        Ok(all.into_iter().map(summary).collect())
    }
}

impl Tenant {
    pub async fn mirrors(&self) -> Result<Vec<MirrorSummary>> {
        let (org, _) = self.read(Permission::ReadAll)?;
        let all = self.stored_mirrors().await?.into_iter();
        Ok(all.map(|mirror| MirrorSummary::of(mirror, &org)).collect())
    }

    /// The users who have lately been removed from a group while barred, in all mirrors.
    pub async fn users_to_sign_out(&self) -> Result<Vec<String>> {
        let (org, now) = self.read(Permission::ReadAll)?;
        let mut users = Vec::new();
        for mirror in self.stored_mirrors().await? {
            let stays = self.lately_barred(&mirror, now).await?;
            users.extend(stays.iter().filter_map(|it| StayView::of(&org, it).user));
        }
        Ok(ascending(users))
    }

    async fn lately_barred(&self, mirror: &Mirror, now: Time) -> Result<Vec<Stay>> {
        let since = now.plus_seconds(-SESSION_HOURS * 3600);
        let mut db = self.service.store.reader().await?;
        let mut stays = mirror_stays::ended_barred(&mut db, &mirror.id, since).await?;

        // After a merge, a user leaves both of the client's groups at once.
        let org = self.slot.org();
        let company = |stay: &Stay| stay.company.and_then(|id| company_now(&org, id));
        let mut seen = std::collections::HashSet::new();
        stays.retain(|stay| seen.insert((stay.user, company(stay))));
        Ok(stays)
    }

    pub async fn mirror(&self, name: &str) -> Result<MirrorView> {
        // Another replica may have made a pass about records that this one has not seen.
        self.catch_up().await?;
        let (org, now) = self.read(Permission::ReadAll)?;
        let mirror = self.stored_mirror(name).await?;
        let barred = self.lately_barred(&mirror, now).await?;

        let mut db = self.service.store.reader().await?;
        let problems = mirrors::problems(&mut db, &mirror.id).await?;
        let drift = mirror_stays::newest_drift(&mut db, &mirror.id, MAX_DRIFT_SHOWN).await?;
        drop(db);

        let problems = standstill(&mirror, &org).into_iter().chain(problems);
        let views = |stays: &[Stay]| stays.iter().map(|it| StayView::of(&org, it)).collect();
        self.run(Work::Lookup, || {
            Ok(MirrorView {
                problems: problems.map(|problem| problem.view(&org)).collect(),
                drift: views(&drift),
                close_sessions: views(&barred),
                delegation: delegation::for_account(&mirror.account.settings),
                summary: MirrorSummary::of(mirror, &org),
            })
        })
        .await
    }

    /// The groups that exist, in the order of their positions.
    pub async fn mirror_groups(&self, name: &str) -> Result<Vec<GroupView>> {
        self.catch_up().await?;
        let (org, _) = self.read(Permission::ReadAll)?;
        let mirror = self.stored_mirror(name).await?;
        let known = self.service.known_groups(&mirror.id).await?;

        let made = known.iter().filter(|it| it.guid.is_some() && !it.is_gone);
        let views = made.filter_map(|group| {
            let company = company_now(&org, group.company)?;
            Some(GroupView {
                company: org.name_of_company(company),
                client: org.client_of(company).map(|id| org.name_of_company(id)),
                dn: group.dn.to_string(),
                name: group.dn.own_name(),
            })
        });
        self.run(Work::Lookup, || {
            let mut views: Vec<_> = views.collect();
            views.sort_by_cached_key(GroupView::position);
            Ok(views)
        })
        .await
    }
}
