//! The wall's history: engagements, waivers, and the first accesses that checks record.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use super::draft::Draft;
use crate::{
    error::{Code, Place},
    policy::{
        answer::Audience,
        check::Check,
        records::{CompanyId, Engagement, Origin, RecordId, User, UserId, Waiver},
    },
    text::{check_note, check_reason},
    time::Time,
};

/// A caller's “now” may be this much older than ours without being backdating.
const CLOCK_GRACE_SECONDS: i64 = 60;

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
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

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"user": "Mary", "company": "C", "reason": "Both clients consented in writing"}))]
pub struct NewWaiver {
    pub user: String,
    pub company: String,
    pub reason: String,
    pub expires_at: Option<Time>,
}

impl Draft<'_> {
    fn parties(&mut self, user: &str, company: &str) -> Option<(Arc<User>, CompanyId)> {
        self.record = user.into();
        let user = self.referred(self.org.users.named(user).cloned(), "user", "user", user);
        let company =
            self.referred(self.org.companies.named(company).map(|company| company.id), "company", "company", company);
        user.zip(company)
    }

    fn find_engagement(
        &self,
        user: UserId,
        company: CompanyId,
        is_it: impl Fn(&Engagement) -> bool,
    ) -> Option<RecordId> {
        let engagements = self.org.standing(user, self.now).history.engagements.iter();
        engagements.filter(|e| e.company == company && !e.is_void()).find(|e| is_it(e)).map(|e| e.id)
    }

    fn record(&mut self, user: UserId, company: CompanyId, origin: Origin, terms: Assignment) -> RecordId {
        let Assignment { starts_at, ends_at, note, .. } = terms;
        let (id, recorded_at) = (self.new_id(), self.now);
        self.store(
            None,
            Engagement { id, user, company, origin, recorded_at, starts_at, ends_at, note, void_reason: None },
        );
        id
    }

    pub fn assign(&mut self, request: Assignment) -> Option<()> {
        let (user, company) = self.parties(&request.user, &request.company)?;
        self.engage(&user, company, request, self.now.plus_seconds(-CLOCK_GRACE_SECONDS))
    }

    pub fn merge_engagement(&mut self, row: Assignment) -> Option<()> {
        let (user, company) = self.parties(&row.user, &row.company)?;
        let is_row = |e: &Engagement| match (row.starts_at, row.ends_at) {
            _ if row.prior || e.origin == Origin::Prior => false,
            (Some(_), _) if e.starts_at == row.starts_at => true,
            (None, Some(_)) if e.ends_at == row.ends_at => true,
            (_, end) => !e.has_ended(self.now) && end.is_none_or(|end| self.now < end),
        };
        if self.find_engagement(user.id, company, is_row).is_some() {
            return Some(());
        }
        // Tables hold dates, and today's is not the past.
        self.engage(&user, company, row, self.now.start_of_day())
    }

    fn engage(&mut self, user: &User, company: CompanyId, request: Assignment, earliest: Time) -> Option<()> {
        self.valid("note", check_note(request.note.as_deref().unwrap_or_default()))?;
        let id = if request.prior {
            self.record_prior(user.id, company, request)
        } else {
            self.start(user, company, request, earliest)
        }?;
        self.history.push(id);
        Some(())
    }

    fn start(&mut self, user: &User, company: CompanyId, request: Assignment, earliest: Time) -> Option<RecordId> {
        let start = request.starts_at.unwrap_or(self.now);
        if request.ends_at.is_some_and(|end| end <= start) {
            return self.refuse(
                Code::Invalid,
                "ends_at",
                format!("the end must come after the start, {}", start.readable()),
            );
        }
        let is_over = request.ends_at.is_some_and(|end| end <= self.now);
        if start < earliest || is_over {
            self.require_editor("starts_at", "backdating")?;
        }
        self.require_unbarred(user.id, company)?;
        if !user.active && !is_over {
            return self.refuse(Code::InactiveUser, "user", format!("{} has been deactivated", user.name));
        }
        let open = self.org.standing(user.id, self.now).open_engagement(company).filter(|_| !is_over).map(|e| e.id);
        Some(open.unwrap_or_else(|| {
            self.record(user.id, company, Origin::Assigned, Assignment { starts_at: Some(start), ..request })
        }))
    }

    fn require_unbarred(&mut self, user: UserId, company: CompanyId) -> Option<()> {
        let Some(bar) = self.org.standing(user, self.now).bar_on(company) else { return Some(()) };
        let mut message = bar.describe(&self.org, company);
        if let Some((edit, Place::Row(row))) = self.edits.get(&bar.engagement.id)
            && edit.before.is_none()
        {
            message += &format!(" (that engagement is row {row} of this file)");
        }
        self.refuse(Code::WallConflict, "company", message)
    }

    fn record_prior(&mut self, user: UserId, company: CompanyId, request: Assignment) -> Option<RecordId> {
        let end = request.ends_at.unwrap_or(self.now);
        if end > self.now {
            return self.refuse(Code::Invalid, "ends_at", "a prior engagement has already ended");
        }
        if request.starts_at > Some(end) {
            return self.refuse(
                Code::Invalid,
                "starts_at",
                format!("the start must come before the end, {}", end.readable()),
            );
        }
        let is_same = |e: &Engagement| {
            e.origin == Origin::Prior
                && e.starts_at == request.starts_at
                && e.ends_at == request.ends_at.or(Some(e.recorded_at))
        };
        let same = self.find_engagement(user, company, is_same);
        Some(
            same.unwrap_or_else(|| {
                self.record(user, company, Origin::Prior, Assignment { ends_at: Some(end), ..request })
            }),
        )
    }

    fn live_engagement(&mut self, id: RecordId) -> Option<Arc<Engagement>> {
        let engagement = self.org.engagements.get(&id).cloned();
        let engagement =
            engagement.or_else(|| self.refuse(Code::NotFound, "", format!("there is no engagement {id}")))?;
        if engagement.is_void() {
            return self.refuse(Code::AlreadyDone, "", format!("engagement {id} is void"));
        }
        self.history.push(id);
        Some(engagement)
    }

    pub fn end(&mut self, id: RecordId, at: Option<Time>) -> Option<()> {
        let engagement = self.live_engagement(id)?;
        if engagement.has_ended(self.now) {
            return self.refuse(Code::AlreadyDone, "", format!("engagement {id} has already ended"));
        }
        let mut end = at.unwrap_or(self.now);
        if end < self.now.plus_seconds(-CLOCK_GRACE_SECONDS) {
            self.require_editor("at", "backdating")?;
            if Some(end) < engagement.starts_at {
                return self.refuse(
                    Code::Invalid,
                    "at",
                    "this is before the engagement's start; void it if it never took place",
                );
            }
        } else {
            end = end.max(self.now);
        }
        if engagement.ends_at.is_some_and(|planned| planned < end) {
            self.require_unbarred(engagement.user, engagement.company)?;
        }
        self.edit(engagement, |engagement| engagement.ends_at = Some(end))
    }

    pub fn void(&mut self, id: RecordId, reason: String) -> Option<()> {
        self.valid("reason", check_reason(&reason))?;
        let engagement = self.live_engagement(id)?;
        self.note = Some(reason.clone());
        self.edit(engagement, |engagement| engagement.void_reason = Some(reason))
    }

    pub fn waive(&mut self, request: NewWaiver) -> Option<()> {
        let NewWaiver { user, company, reason, expires_at } = request;
        let (user, company) = self.parties(&user, &company)?;
        self.valid("reason", check_reason(&reason))?;
        if expires_at.is_some_and(|end| end <= self.now) {
            return self.refuse(Code::Invalid, "expires_at", "this time has passed");
        }
        if self.org.standing(user.id, self.now).bar_on(company).is_none() {
            return self.refuse(
                Code::AlreadyDone,
                "company",
                format!("{} is not barred to {}", self.org.company_name(company), user.name),
            );
        }
        let id = self.new_id();
        self.history.push(id);
        self.note = Some(reason.clone());
        self.store(
            None,
            Waiver { id, user: user.id, company, reason, granted_at: self.now, expires_at, revoked_at: None },
        )
    }

    pub fn revoke_waiver(&mut self, id: RecordId) -> Option<()> {
        let waiver = self.org.waivers.get(&id).cloned();
        let waiver = waiver.or_else(|| self.refuse(Code::NotFound, "", format!("there is no waiver {id}")))?;
        let now = self.now;
        if !waiver.is_in_force(now) {
            return self.refuse(Code::AlreadyDone, "", format!("waiver {id} is no longer in force"));
        }
        self.history.push(id);
        self.edit(waiver, |waiver| waiver.revoked_at = Some(now))
    }

    /// Each check sees what the earlier ones recorded.
    pub fn run_checks(&mut self, checks: &[(Place, Check)], audience: Audience) -> Option<()> {
        for (place, check) in checks {
            let answer = self.org.answer(check, self.now, audience);
            let mut answer = answer.map_err(|error| self.faults.extend(error.within(*place).faults)).ok()?;
            if !check.dry_run && !answer.would_record.is_empty() {
                answer.recorded = std::mem::take(&mut answer.would_record);
                for company in &answer.recorded {
                    let (user, company) = self.parties(check.asker(), company)?;
                    self.record(
                        user.id,
                        company,
                        Origin::FirstAccess,
                        Assignment { starts_at: Some(self.now), ..Assignment::default() },
                    );
                }
            }
            self.answers.push(answer);
        }
        Some(())
    }
}
