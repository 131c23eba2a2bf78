//! The report for a client: who could see its files, when and why. The report may be sent to that
//! client, so it names none of the client's rivals, and omits past work and the reasons for screens.

use std::collections::BTreeSet;

use jiff::{civil::Date, tz::TimeZone};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    error::{Code, Error, Result},
    parallel::blocking,
    policy::{
        Org,
        ids::{CompanyId, RecordContext, RecordId},
        records::{
            Edit,
            company::Company,
            engagement::{EngagementView, Origin},
            screen::ScreenView,
            waiver::WaiverView,
        },
        views::notices::{NoticeView, Noticed},
        wall::access_periods::{Footing, Period, Rewind},
    },
    service::{
        Tenant, Work, clock,
        mirrors::evidence::{MirrorEvidence, MirrorRecords},
    },
    store::{
        audit, requests,
        wall_history::{self, Wanted},
    },
    tabular::write::TextRow,
    text::{Key, quoted},
    time::Time,
};

/// One end of the time that a report covers.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub enum Bound {
    Time(Time),
    /// A day in the organization's time zone. The report includes the whole day.
    Day(Date),
}

#[derive(Debug, thiserror::Error)]
#[error("{} is neither a date such as 2027-01-31 nor an RFC 3339 time", quoted(.0))]
pub struct NotABound(String);

impl TryFrom<String> for Bound {
    type Error = NotABound;
    fn try_from(text: String) -> Result<Self, NotABound> {
        let day = || {
            text.parse()
                .ok()
                .filter(|_| text.len() == "2027-01-31".len())
        };
        let bound = text
            .parse()
            .ok()
            .map(Self::Time)
            .or_else(|| day().map(Self::Day));
        bound.ok_or(NotABound(text))
    }
}

impl Bound {
    fn start(self, zone: &TimeZone) -> Option<Time> {
        match self {
            Self::Time(time) => Some(time),
            Self::Day(day) => Time::start_of(day, zone),
        }
    }

    fn end(self, zone: &TimeZone) -> Option<Time> {
        match self {
            Self::Time(time) => Some(time),
            Self::Day(day) => Time::start_of(day.tomorrow().ok()?, zone),
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct ClientReport {
    pub company: String,
    /// That of a project.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client: Option<String>,
    /// Null from the beginning.
    pub from: Option<Time>,
    pub to: Time,
    pub made_at: Time,
    /// When the audit trail begins. Nothing is known of anyone's access before that.
    #[serde(skip)]
    pub records_begin: Time,
    pub revision: i64,
    /// The hash of the newest audit entry.
    pub head: String,
    /// When the wall let each user in, as it was decided at the time.
    pub access: Vec<UserPeriod>,
    /// When a user held it and was barred from it.
    pub breaches: Vec<UserPeriod>,
    pub engagements: Vec<EngagementView>,
    pub screens: Vec<ScreenView>,
    pub waivers: Vec<ReportedWaiver>,
    pub approvals: Vec<ReportedApproval>,
    pub acknowledgements: Vec<NoticeView>,
    /// Where the groups in the firm's directory have differed from the wall. Left out with no mirror.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mirrors: Option<MirrorEvidence>,
}

#[derive(Serialize, ToSchema)]
pub struct UserPeriod {
    pub user: String,
    pub from: Time,
    /// Null if it still goes on.
    pub to: Option<Time>,
    /// Whether `to` is only the end of the report, and the period went on after it.
    #[serde(skip)]
    pub outlasts_report: bool,
}

#[derive(Serialize, ToSchema)]
pub struct ReportedWaiver {
    pub id: i64,
    pub user: String,
    pub company: String,
    pub reason: String,
    pub granted_at: Time,
    /// When it expired or was revoked, or will expire.
    pub ends_at: Option<Time>,
}

#[derive(Serialize, ToSchema)]
pub struct ReportedApproval {
    pub request: i64,
    pub action: String,
    pub proposer: String,
    pub approver: String,
    pub at: Time,
    pub revision: i64,
}

/// The company and the time that a report is about.
struct Subject<'a> {
    org: &'a Org,
    company: &'a Company,
    from: Time,
    to: Time,
    now: Time,
    records_begin: Time,
    mirrors: Option<MirrorRecords>,
}

impl Subject<'_> {
    fn overlaps(&self, start: Time, end: Option<Time>) -> bool {
        let has_started = start < self.to || (start == self.now && self.to == self.now);
        has_started && end.is_none_or(|end| self.from < end)
    }

    /// The company, its projects, and the history that names them, apart from past work.
    fn records(&self) -> BTreeSet<RecordId> {
        let Self { org, company, .. } = *self;
        let waivers = org
            .waivers
            .values()
            .filter(|waiver| waiver.names(company.id));
        let screens = org
            .screens
            .values()
            .filter(|screen| self.is_screened_by(screen.company));

        let mut ids = BTreeSet::from([company.id.0]);
        ids.extend(org.projects_of(company.id).map(|project| project.id.0));
        ids.extend(
            org.engagements_with(company.id)
                .filter(|engagement| engagement.origin != Origin::Prior)
                .map(|engagement| engagement.id),
        );
        ids.extend(waivers.map(|waiver| waiver.id));
        ids.extend(screens.map(|screen| screen.id));
        ids
    }

    fn is_screened_by(&self, screened: CompanyId) -> bool {
        self.org.client_of(screened) == Some(self.company.id)
            || self.org.lineage(self.company.id).any(|id| id == screened)
    }

    /// A screen may be on an outside party that owns the client, and no report names one.
    fn name_of(&self, company: CompanyId) -> String {
        match self.org.is_outside(company) {
            true => "a parent company".into(),
            false => self.org.name_of_company(company),
        }
    }

    fn periods(&self, all: &[Period], footing: Footing) -> Vec<UserPeriod> {
        let wanted = all
            .iter()
            .filter(|period| period.footing == footing && period.from < self.to);
        let mut periods: Vec<_> = wanted
            .map(|period| UserPeriod {
                user: self.org.name_of_user(period.user),
                from: period.from,
                to: Some(period.to.min(self.to)).filter(|end| *end < self.now),
                outlasts_report: self.to < period.to,
            })
            .collect();
        periods.sort_by_cached_key(|period| (Key::of(&period.user), period.from));
        periods
    }

    fn waivers(&self) -> Vec<ReportedWaiver> {
        let own = self
            .org
            .waivers
            .values()
            .filter(|waiver| waiver.names(self.company.id));
        own.map(|waiver| WaiverView::of(self.org, waiver, self.now))
            .filter(|waiver| self.overlaps(waiver.granted_at, waiver.end()))
            .map(|waiver| ReportedWaiver {
                ends_at: waiver.end(),
                id: waiver.id,
                user: waiver.user,
                company: waiver.company,
                reason: waiver.reason,
                granted_at: waiver.granted_at,
            })
            .collect()
    }

    /// `periods` reach an instant past the report's end, which shows those that went on.
    fn report(&self, periods: &[Period], approvals: Vec<ReportedApproval>) -> ClientReport {
        let Self {
            org, company, now, ..
        } = *self;
        let engagements: Vec<_> = org
            .engagements_with(company.id)
            .filter(|it| {
                it.origin != Origin::Prior
                    && self.overlaps(it.starts_at.unwrap_or(it.recorded_at), it.ends_at)
            })
            .collect();
        let screens: Vec<_> = org
            .screens
            .values()
            .filter(|screen| self.is_screened_by(screen.company))
            .filter(|screen| {
                self.overlaps(screen.placed_at, screen.lifted_at.or(screen.expires_at))
            })
            .collect();

        let of_engagements = engagements
            .iter()
            .filter_map(|it| Noticed::of_engagement(it));
        let notices = of_engagements.chain(screens.iter().map(|screen| Noticed::Screen(screen)));
        let acknowledged = notices.filter(|notice| {
            notice
                .acknowledgement()
                .is_some_and(|given| given.at <= self.to)
        });

        ClientReport {
            company: company.name.to_string(),
            client: company.client.map(|id| org.name_of_company(id)),
            from: Some(self.from).filter(|from| *from != BEGINNING),
            to: self.to,
            made_at: now,
            records_begin: self.records_begin,
            revision: org.version.revision,
            head: org.version.head.clone(),
            access: self.periods(periods, Footing::LetIn),
            breaches: self.periods(periods, Footing::InBreach),
            acknowledgements: acknowledged
                .map(|notice| NoticeView {
                    company: self.name_of(notice.company()),
                    ..notice.view(org, now)
                })
                .collect(),
            engagements: engagements
                .iter()
                .map(|it| EngagementView::of(org, it, now))
                .collect(),
            screens: screens
                .iter()
                .map(|screen| ScreenView {
                    company: self.name_of(screen.company),
                    ..ScreenView::of(org, screen, now)
                })
                .collect(),
            waivers: self.waivers(),
            approvals,
            mirrors: self
                .mirrors
                .as_ref()
                .map(|records| records.evidence(org, periods, [self.from, self.to], now)),
        }
    }
}

const BEGINNING: Time = Time(i64::MIN);

impl Tenant {
    pub async fn report(
        &self,
        name: &str,
        from: Option<Bound>,
        to: Option<Bound>,
    ) -> Result<ClientReport> {
        let org = &*self.present().await?;
        let company = org
            .companies
            .named(name)
            .ok_or_else(|| Error::not_found("company", name))?;
        if company.outside {
            let cause = format!(
                "{} is an outside party, so it has no files to report on",
                company.name
            );
            return Err(Code::OutsideParty.because(cause));
        }
        let zone = org.zone().clone();
        let now = clock::now_for(org);
        let from = from
            .and_then(|bound| bound.start(&zone))
            .unwrap_or(BEGINNING);
        let to = to.and_then(|bound| bound.end(&zone)).unwrap_or(Time::END);
        if to <= from {
            return Err(Code::Invalid.at("to", "the end must come after the start"));
        }
        if now < from {
            let cause = "the start is in the future, and a report covers only what has happened";
            return Err(Code::Invalid.at("from", cause));
        }

        let first_change =
            audit::latest(&mut *self.history_reader().await?, self.slug(), 1, now).await?;
        let subject = Subject {
            org,
            company,
            from,
            to: to.min(now),
            now,
            records_begin: first_change.map_or(now, |(_, at)| at),
            mirrors: self.mirror_records(org, company).await?,
        };

        let newest = org.version.revision;
        let base = audit::latest(
            &mut *self.history_reader().await?,
            self.slug(),
            newest,
            from,
        )
        .await?;
        let base = base.map_or(0, |(revision, _)| revision);
        self.make_room_for_past(org, base, 1).await?;

        let mut db = self.history_reader().await?;
        let span = [base, newest];
        let mut edits = wall_history::edits(&mut db, self.slug(), span, Wanted::Wall).await?;
        let wall = edits.iter().map(|dated| &dated.edit);
        let mut rewind = blocking(|| Rewind::new(org, company, wall, now));

        let own = subject.records();
        let mut records = rewind.records();
        records.extend(own.iter().filter(|id| org.companies.by_id(**id).is_none()));
        let wanted = Wanted::Records(&records);
        edits.extend(wall_history::edits(&mut db, self.slug(), span, wanted).await?);
        edits.sort_by_key(|dated| dated.revision);
        let approved = requests::approved(&mut db, self.slug(), from, subject.to).await?;
        drop(db);

        // A company may have been added only to record somebody's past work for it.
        let adds_company = |edit: &Edit| edit.id == company.id.0 && edit.before.is_none();
        let of_own = edits
            .iter()
            .filter(|dated| own.contains(&dated.edit.id) && !adds_company(&dated.edit));
        let concerned: BTreeSet<_> = of_own.map(|dated| dated.revision).collect();
        let approvals = approved.into_iter().filter_map(|request| {
            Some(ReportedApproval {
                revision: request
                    .revision
                    .filter(|revision| concerned.contains(revision))?,
                request: request.id,
                action: request.action,
                proposer: request.proposer,
                approver: request.closed_by?,
                at: request.closed_at?,
            })
        });
        let approvals = approvals.collect();

        self.run(Work::Analysis, || {
            for revision in edits
                .chunk_by(|one, next| one.revision == next.revision)
                .rev()
            {
                let edits = revision.iter().map(|dated| dated.edit.clone());
                rewind.take_back(revision[0].at, edits.collect());
            }
            let just_after = Time(subject.to.0 + 1);
            Ok(subject.report(&rewind.finish(from, just_after), approvals))
        })
        .await
    }
}

impl ClientReport {
    pub const HEADER: [&str; 5] = ["what", "user", "from", "to", "detail"];

    /// The whole report as one table for programs, with exact times and all free text.
    pub fn rows(&self) -> Vec<TextRow> {
        let mut rows = Vec::new();
        let mut add =
            |what: &str, user: &str, from: Option<Time>, to: Option<Time>, detail: String| {
                let [from, to] = [from, to].map(|time| time.map(String::from).unwrap_or_default());
                rows.push(vec![what.into(), user.into(), from, to, detail]);
            };

        add("report", "", self.from, Some(self.to), self.company.clone());
        for it in &self.access {
            add("access", &it.user, Some(it.from), it.to, String::new());
        }
        for it in &self.breaches {
            add("breach", &it.user, Some(it.from), it.to, String::new());
        }
        for it in &self.engagements {
            add(
                "engagement",
                &it.user,
                it.starts_at,
                it.ends_at.filter(|_| !it.called_off),
                match it.called_off {
                    true => format!("{} (called off)", it.company),
                    false => format!("{} ({})", it.company, it.status),
                },
            );
        }
        for it in &self.screens {
            add(
                "screen",
                &it.user,
                Some(it.placed_at),
                it.end(),
                it.company.clone(),
            );
        }
        for it in &self.waivers {
            add(
                "waiver",
                &it.user,
                Some(it.granted_at),
                it.ends_at,
                it.reason.clone(),
            );
        }
        for it in &self.approvals {
            let detail = format!(
                "Request {} ({}), proposed by {}",
                it.request, it.action, it.proposer
            );
            add("approval", &it.approver, Some(it.at), None, detail);
        }
        for it in &self.acknowledgements {
            let given = it.acknowledgement.as_ref();
            let note = given.map(|given| given.note.clone()).unwrap_or_default();
            add(
                "acknowledgement",
                &it.user,
                given.map(|given| given.at),
                None,
                note,
            );
        }
        if let Some(mirrors) = &self.mirrors {
            let drift = mirrors.drift.iter().map(|it| ("drift", it));
            let late = mirrors.late_removals.iter().map(|it| ("late removal", it));
            for (what, it) in drift.chain(late) {
                add(what, &it.who, Some(it.from), it.to, it.company.clone());
            }
            for problem in &mirrors.problems {
                add("mirror problem", "", None, None, problem.clone());
            }
        }
        add(
            "audit trail",
            "",
            Some(self.made_at),
            None,
            format!("Revision {}: {}", self.revision, self.head),
        );
        rows
    }
}
