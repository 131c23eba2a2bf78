//! An engagement: that a user works, worked or will work for a company.

mod changes;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{class::CoolingOff, notice::Notice};
use crate::{
    policy::ids::{CompanyId, RecordContext, RecordId, UserId},
    time::Time,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Assigned,
    FirstAccess,
    Prior,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Engagement {
    pub id: RecordId,
    pub user: UserId,
    pub company: CompanyId,
    /// If `company` is a project, its client, which the project's team holds too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub client: Option<CompanyId>,
    pub origin: Origin,
    pub recorded_at: Time,
    /// Unknown only for a prior engagement.
    pub starts_at: Option<Time>,
    pub ends_at: Option<Time>,
    /// Whether the end had passed when it was written. A clock that goes back then reopens nothing.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub end_has_come: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub void_reason: Option<String>,
    /// Whether the engagement is void only through an undo. An import may then add it again.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_undone: bool,
    /// Present only for an assignment that had not ended when it was recorded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub notice: Option<Notice>,
}

impl Engagement {
    /// The engagement's company, preceded by the client if the company is a project.
    pub fn companies(&self) -> impl Iterator<Item = CompanyId> + use<> {
        self.client.into_iter().chain([self.company])
    }

    pub fn names(&self, company: CompanyId) -> bool {
        self.company == company || self.client == Some(company)
    }

    pub fn awaits_acknowledgement(&self, at: Time) -> bool {
        self.notice
            .as_ref()
            .is_some_and(|notice| notice.withholds_access(at))
            && self.is_open(at)
    }

    pub fn is_void(&self) -> bool {
        self.void_reason.is_some()
    }

    pub fn has_ended(&self, at: Time) -> bool {
        self.origin == Origin::Prior
            || self.end_has_come
            || self.ends_at.is_some_and(|end| end <= at)
    }

    /// Whether the engagement was booked for later, and then ended at or before its start.
    pub fn is_called_off(&self) -> bool {
        let (Some(start), Some(end)) = (self.starts_at, self.ends_at) else {
            return false;
        };
        end <= start && self.recorded_at < start
    }

    /// Whether a moment lies between the engagement's start and its end.
    pub fn covers(&self, moment: Time) -> bool {
        self.starts_at <= Some(moment) && self.is_open(moment)
    }

    /// Whether the engagement is running or still to start.
    pub fn is_open(&self, at: Time) -> bool {
        !self.is_void() && !self.has_ended(at) && !self.is_called_off()
    }

    /// False for a prior engagement, and for one that was ended before its start.
    pub fn has_started(&self, at: Time) -> bool {
        let started = |start| start <= at && self.ends_at.is_none_or(|end| start <= end);
        self.origin != Origin::Prior && self.starts_at.is_some_and(started)
    }

    /// Whether the user may have seen the company's files. An engagement that had started when it
    /// was recorded counts as started even if the clock goes back.
    pub fn is_known(&self, at: Time) -> bool {
        self.has_started(at.max(self.recorded_at))
    }

    pub fn is_held(&self, at: Time) -> bool {
        self.is_open(at) && self.has_started(at) && !self.awaits_acknowledgement(at)
    }

    pub fn status(&self, at: Time) -> EngagementStatus {
        match self {
            e if e.is_void() => EngagementStatus::Void,
            e if e.origin == Origin::Prior => EngagementStatus::Prior,
            e if e.has_ended(at) || e.is_called_off() => EngagementStatus::Ended,
            e if e.is_held(at) => EngagementStatus::Active,
            _ => EngagementStatus::Scheduled,
        }
    }

    /// Whether the user has left while the engagement has no end for a cooling-off to run from.
    pub fn needs_end(&self, org: &impl RecordContext) -> bool {
        self.ends_at.is_none() && !self.is_void() && org.is_deactivated(self.user)
    }

    /// When the engagement's bar lapses. `None` without an end or without a cooling-off.
    pub fn bar_ends(&self, cooling_off: CoolingOff, zone: &TimeZone) -> Option<Time> {
        match cooling_off {
            CoolingOff::Days(days) => self.ends_at.map(|end| end.plus_days_in(days, zone)),
            CoolingOff::Forever => None,
        }
    }

    pub fn bars(&self, cooling_off: CoolingOff, zone: &TimeZone, at: Time) -> bool {
        !self.is_void() && self.bar_ends(cooling_off, zone).is_none_or(|end| at < end)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"user": "Mary", "company": "A"}))]
pub struct Assignment {
    pub user: String,
    pub company: String,
    /// Now, if left out. A past time needs the editor role.
    pub starts_at: Option<Time>,
    pub ends_at: Option<Time>,
    pub note: Option<String>,
    /// Work done before joining: it bars, and gives no access.
    #[serde(default)]
    pub prior: bool,
}

/// An engagement's start, end and note.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Terms {
    pub starts_at: Option<Time>,
    pub ends_at: Option<Time>,
    pub note: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum EngagementStatus {
    Scheduled,
    Active,
    Ended,
    Prior,
    Void,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Engagement)]
pub struct EngagementView {
    pub id: i64,
    pub user: String,
    pub company: String,
    pub status: EngagementStatus,
    pub origin: Origin,
    pub prior: bool,
    pub recorded_at: Time,
    pub starts_at: Option<Time>,
    pub ends_at: Option<Time>,
    pub note: Option<String>,
    pub void_reason: Option<String>,
    /// It gives no access until its notice is acknowledged, and is `scheduled` until then.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub awaits_acknowledgement: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub acknowledged_at: Option<Time>,
    /// It was ended before it started. It never gave access, and it still bars.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub called_off: bool,
    /// Its user is deactivated and it has no end, so its cooling-off has not started.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub needs_end: bool,
}

impl EngagementView {
    pub fn is_open(&self) -> bool {
        matches!(
            self.status,
            EngagementStatus::Active | EngagementStatus::Scheduled
        )
    }

    pub fn of(org: &impl RecordContext, engagement: &Engagement, at: Time) -> Self {
        let prior = engagement.origin == Origin::Prior;
        let notice = engagement.notice.as_ref();

        Self {
            id: engagement.id,
            user: org.name_of_user(engagement.user),
            company: org.name_of_company(engagement.company),
            status: engagement.status(at),
            origin: engagement.origin,
            prior,
            recorded_at: engagement.recorded_at,
            starts_at: engagement.starts_at,
            ends_at: engagement.ends_at,
            note: engagement.note.clone(),
            void_reason: engagement.void_reason.clone(),
            awaits_acknowledgement: engagement.awaits_acknowledgement(at),
            acknowledged_at: notice.and_then(|notice| Some(notice.acknowledgement.as_ref()?.at)),
            called_off: engagement.is_called_off(),
            needs_end: engagement.needs_end(org),
        }
    }
}
