//! History as callers see it: by name, at a given time.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::{
    Org,
    document::{ClassDoc, CompanyDoc, ObjectDoc, SubjectDoc, UserDoc},
    records::*,
    wall::Bar,
};
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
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
}

impl EngagementView {
    pub fn of(org: &Org, engagement: &Engagement, at: Time) -> Self {
        let prior = engagement.origin == Origin::Prior;
        let status = match engagement {
            e if e.is_void() => EngagementStatus::Void,
            _ if prior => EngagementStatus::Prior,
            e if e.has_ended(at) => EngagementStatus::Ended,
            e if e.is_held(at) => EngagementStatus::Active,
            _ => EngagementStatus::Scheduled,
        };
        Self {
            id: engagement.id,
            user: org.user_name(engagement.user).into(),
            company: org.company_name(engagement.company).into(),
            status,
            origin: engagement.origin,
            prior,
            recorded_at: engagement.recorded_at,
            starts_at: engagement.starts_at,
            ends_at: engagement.ends_at,
            note: engagement.note.clone(),
            void_reason: engagement.void_reason.clone(),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Waiver)]
pub struct WaiverView {
    pub id: i64,
    pub user: String,
    pub company: String,
    /// The competitors whose bars it lifts.
    #[serde(default)]
    pub rivals: Vec<String>,
    pub reason: String,
    pub in_force: bool,
    pub granted_at: Time,
    pub expires_at: Option<Time>,
    pub revoked_at: Option<Time>,
}

impl WaiverView {
    pub fn of(org: &Org, waiver: &Waiver, at: Time) -> Self {
        Self {
            id: waiver.id,
            user: org.user_name(waiver.user).into(),
            company: org.company_name(waiver.company).into(),
            rivals: org.company_names(&org.standing(waiver.user, at).waived_rivals(waiver)),
            reason: waiver.reason.clone(),
            in_force: waiver.is_in_force(at),
            granted_at: waiver.granted_at,
            expires_at: waiver.expires_at,
            revoked_at: waiver.revoked_at,
        }
    }
}

/// A company closed to a user. It is a breach if the user also holds it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Bar)]
pub struct BarView {
    pub user: String,
    pub company: String,
    /// The competitor that the user works or worked for.
    pub by: String,
    pub engagement: i64,
    pub class: String,
    /// Null if the bar has no known end.
    pub until: Option<Time>,
    pub message: String,
}

impl BarView {
    pub fn of(org: &Org, company: CompanyId, bar: &Bar) -> Self {
        Self {
            user: org.user_name(bar.engagement.user).into(),
            company: org.company_name(company).into(),
            by: org.company_name(bar.engagement.company).into(),
            engagement: bar.engagement.id,
            class: org.class_name(bar.class).into(),
            until: bar.until,
            message: bar.describe(org, company),
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct HistoryLogin {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    pub companies: Vec<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = History)]
pub struct HistoryView {
    pub engagements: Vec<EngagementView>,
    pub held: Vec<String>,
    pub barred: Vec<String>,
    /// Why each company of `barred` is barred, and until when.
    pub bars: Vec<BarView>,
    /// Companies both held and barred.
    pub breaches: Vec<String>,
    pub waivers: Vec<WaiverView>,
    pub subjects: Vec<HistoryLogin>,
}

impl Org {
    pub fn history(&self, user: &User, at: Time) -> HistoryView {
        let standing = self.standing(user.id, at);
        let bars: Vec<_> = standing.barred().iter().map(|(id, bar)| BarView::of(self, *id, bar)).collect();
        let login = |login| {
            let SubjectDoc { name, label, companies, .. } = SubjectDoc::of(self, &login);
            HistoryLogin { name, label, companies }
        };
        HistoryView {
            engagements: standing.history.engagements.iter().map(|e| EngagementView::of(self, e, at)).collect(),
            held: self.company_names(&standing.held()),
            barred: bars.iter().map(|bar| bar.company.clone()).collect(),
            bars,
            breaches: self.breaches_of(user.id, at).iter().map(|(id, _)| self.company_name(*id).into()).collect(),
            waivers: standing.history.waivers.iter().map(|waiver| WaiverView::of(self, waiver, at)).collect(),
            subjects: self.logins_of(user, at).into_iter().map(login).collect(),
        }
    }

    /// Every company that someone both holds and is barred from, by user.
    pub fn breaches(&self, at: Time) -> impl Iterator<Item = (CompanyId, Bar<'_>)> {
        self.users.values().flat_map(move |user| self.breaches_of(user.id, at))
    }

    /// The breaches that an earlier state did not have.
    pub fn new_breaches<'a>(&'a self, before: &'a Org, at: Time) -> impl Iterator<Item = (CompanyId, Bar<'a>)> {
        self.breaches(at).filter(move |(company, bar)| {
            let was = before.standing(bar.engagement.user, at);
            !(was.holds(*company) && was.bar_on(*company).is_some())
        })
    }

    /// The breaches that would open if the user took up the company of a waiver.
    pub fn breaches_on_using(&self, waiver: &Waiver, at: Time) -> Vec<BarView> {
        let mut engaged = self.clone();
        engaged.insert(Record::from(Engagement {
            id: self.version.last_id + 1,
            user: waiver.user,
            company: waiver.company,
            origin: Origin::Assigned,
            recorded_at: at,
            starts_at: Some(at),
            ends_at: None,
            note: None,
            void_reason: None,
        }));

        let known = self.breaches_of(waiver.user, at);
        let breaches = engaged.breaches_of(waiver.user, at);
        let new = breaches.iter().filter(|(company, _)| known.iter().all(|(old, _)| old != company));
        new.map(|(company, bar)| {
            let view = BarView::of(&engaged, *company, bar);
            let BarView { user, company, by, .. } = &view;
            let message = format!("Assigning {user} to {by} would bar {company}, which {user} holds, and close it");
            BarView { message, ..view }
        })
        .collect()
    }

    /// What the audit trail calls a record.
    pub fn record_name(&self, record: &Record) -> String {
        let pair = |user, company| format!("{} at {}", self.user_name(user), self.company_name(company));
        match record {
            Record::Settings(_) => "settings".into(),
            Record::User(user) => user.name.to_string(),
            Record::Object(object) => object.name.to_string(),
            Record::Class(class) => class.name.to_string(),
            Record::Company(company) => company.name.to_string(),
            Record::Engagement(engagement) => pair(engagement.user, engagement.company),
            Record::Waiver(waiver) => pair(waiver.user, waiver.company),
            Record::Acceptance(acceptance) => acceptance.finding.clone(),
        }
    }

    /// A stored record in the shape that the API gives it.
    pub fn record_json(&self, record: &Record, at: Time) -> Value {
        match record {
            Record::Settings(settings) => json!(settings),
            Record::User(user) => json!(UserDoc::of(user)),
            Record::Object(object) => json!(ObjectDoc::of(self, object)),
            Record::Class(class) => json!(ClassDoc::of(class)),
            Record::Company(company) => json!(CompanyDoc::of(self, company)),
            Record::Engagement(engagement) => json!(EngagementView::of(self, engagement, at)),
            Record::Waiver(waiver) => json!(WaiverView::of(self, waiver, at)),
            Record::Acceptance(acceptance) => json!(acceptance),
        }
    }
}
