//! Engagements, and the first accesses that checks record.

use std::sync::Arc;

use jiff::tz::TimeZone;

use super::{Assignment, Engagement, Origin, Terms};
use crate::{
    error::{Code, Place},
    policy::{
        change::{
            draft::{Draft, Step},
            notes::Topic,
        },
        check::{answer::Answer, reason::Audience, request::Check},
        ids::{CompanyId, RecordContext, RecordId, UserId},
        records::{company::Company, notice::Notice, user::User},
        wall::Bar,
    },
    text::{check_name, check_note, check_reason},
    time::{Dated, FIRST_YEAR, Time},
};

/// How far a caller's time may lag behind this server's clock without counting as backdating.
const CLOCK_GRACE_SECONDS: i64 = 60;

impl Draft<'_> {
    pub fn parties(&mut self, user: &str, company: &str) -> Step<(Arc<User>, CompanyId)> {
        self.record = user.into();
        let user = self.referred_party::<User>("user", user);
        let company = self.referred_party::<Company>("company", company);
        Ok((user?, company?.id))
    }

    pub fn record_engagement(
        &mut self,
        user: UserId,
        company: CompanyId,
        origin: Origin,
        terms: Terms,
    ) -> RecordId {
        let Terms {
            starts_at,
            ends_at,
            note,
        } = terms;
        let id = self.new_id();
        let recorded_at = self.now;
        let gives_notice = origin == Origin::Assigned && ends_at.is_none_or(|end| self.now < end);
        let notice = gives_notice.then(|| Notice {
            comes_first: self.org.settings.acknowledge_first,
            acknowledgement: None,
        });

        self.store(
            None,
            Engagement {
                id,
                user,
                company,
                client: self.org.client_of(company),
                origin,
                recorded_at,
                starts_at,
                ends_at,
                end_has_come: origin != Origin::Prior && ends_at.is_some_and(|end| end <= self.now),
                note,
                void_reason: None,
                is_undone: false,
                notice,
            },
        );

        id
    }

    fn is_past(&self, time: Time) -> bool {
        time < self.now.plus_seconds(-CLOCK_GRACE_SECONDS)
    }

    /// Refuses a time that is too early to be real: work recorded in the year 26 would bar nothing.
    fn require_plausible(&mut self, field: &str, time: Option<Time>) -> Step {
        // Many systems write the start of 1970 for a time that they lack.
        let is_slip = |time: &Time| time.day_in(&TimeZone::UTC).year() < FIRST_YEAR || time.0 == 0;
        let Some(time) = time.filter(is_slip) else {
            return Ok(());
        };

        let zone = self.org.zone();
        let day = match field {
            "ends_at" => time.last_day(zone),
            _ => time.day(zone),
        };
        let cause = format!("{day} is too early for any work; check the year");
        self.refuse(Code::Invalid, field, cause)
    }

    pub fn assign(&mut self, request: Assignment) -> Step<RecordId> {
        let Assignment {
            user,
            company,
            starts_at,
            ends_at,
            note,
            prior,
        } = request;
        let (user, company) = self.parties(&user, &company)?;
        self.valid("note", check_note(note.as_deref().unwrap_or_default()))?;
        self.require_plausible("starts_at", starts_at)?;
        self.require_plausible("ends_at", ends_at)?;

        let terms = Terms {
            starts_at,
            ends_at,
            note,
        };
        if prior {
            self.record_prior(user.id, company, terms)
        } else {
            self.start(&user, company, terms)
        }
    }

    fn start(&mut self, user: &User, company: CompanyId, terms: Terms) -> Step<RecordId> {
        let start = terms.starts_at.unwrap_or(self.now);
        self.require_end_after(start, terms.ends_at)?;
        let is_over = terms.ends_at.is_some_and(|end| end <= self.now);
        if self.is_past(start) || is_over {
            self.require_editor("starts_at", "backdating")?;
        }
        self.require_unbarred(user.id, company, start)?;

        if !is_over {
            self.require_active(user)?;
            let standing = self.org.standing(user.id, self.now);
            if let Some(booked) = standing.booking_at(company, start).cloned() {
                self.tell_if_end_is_dropped(&booked, terms.ends_at);
                return Ok(booked.id);
            }
        }
        Ok(self.record_engagement(
            user.id,
            company,
            Origin::Assigned,
            Terms {
                starts_at: Some(start),
                ..terms
            },
        ))
    }

    /// Notes that a repeated assignment's different end is ignored, since a repeat changes nothing.
    fn tell_if_end_is_dropped(&mut self, booked: &Engagement, end: Option<Time>) {
        if end.is_none() || end == booked.ends_at {
            return;
        }

        let user = self.org.user_name(booked.user);
        let company = self.org.company_name(booked.company);
        self.tell(Topic::Access, || {
            format!(
                "{user} is already on {company} at that start, and that engagement keeps its own \
                 end. End or extend it instead."
            )
        });
    }

    pub fn require_end_after(&mut self, start: Time, end: Option<Time>) -> Step {
        if end.is_some_and(|end| end <= start) {
            let first_day = start.day(self.org.zone());
            let cause = format!("the end must come after the start, which is on {first_day}");
            return self.refuse(Code::Invalid, "ends_at", cause);
        }
        Ok(())
    }

    pub fn require_active(&mut self, user: &User) -> Step {
        if user.active {
            Ok(())
        } else {
            let cause = format!("{} has been deactivated", user.name);
            self.refuse(Code::InactiveUser, "user", cause)
        }
    }

    pub fn require_unbarred(&mut self, user: UserId, company: CompanyId, start: Time) -> Step {
        self.require_client(company, "company", "assignment")?;
        let standing = self.org.standing(user, self.now);
        let Some(bar) = standing.bar_on_work_from(company, start) else {
            return Ok(());
        };

        let mut message = bar.describe(&self.org, company);
        let Bar::Conflict(conflict) = bar else {
            return self.refuse(Code::WallScreened, "company", message);
        };
        if let Some((edit, Place::Row(row))) = self.edits.get(&conflict.engagement.id)
            && edit.before.is_none()
        {
            message += &format!(" (that engagement is row {row} of this file)");
        }
        if conflict.until.is_some_and(|until| until <= start) {
            message += "; a later start can be booked only once that work has ended, since the \
                        booking would bar it at once";
        }
        self.refuse(Code::WallConflict, "company", message)
    }

    /// Checks all of a declaration that does not depend on which companies are stored.
    pub fn check_declaration(&mut self, work: &Assignment) -> Step {
        self.valid("company", check_name(&work.company))?;
        self.require_plausible("starts_at", work.starts_at)?;
        self.require_plausible("ends_at", work.ends_at)?;
        self.end_of_past_work(work.starts_at, work.ends_at)
            .map(drop)
    }

    fn end_of_past_work(&mut self, start: Option<Time>, end: Option<Time>) -> Step<Time> {
        let end = end.unwrap_or(self.now);
        if end > self.now.end_of_day(self.org.zone()) {
            let cause = "the last day of past work cannot be later than today";
            return self.refuse(Code::Invalid, "ends_at", cause);
        }
        if start > Some(end) {
            let last_day = end.last_day(self.org.zone());
            let cause = format!("the start must come before the end; the last day is {last_day}");
            return self.refuse(Code::Invalid, "starts_at", cause);
        }
        Ok(end)
    }

    pub fn record_prior(
        &mut self,
        user: UserId,
        company: CompanyId,
        terms: Terms,
    ) -> Step<RecordId> {
        let end = self.end_of_past_work(terms.starts_at, terms.ends_at)?;
        let same = self
            .org
            .standing(user, self.now)
            .engagements_with(company)
            .find(|stored| {
                stored.origin == Origin::Prior
                    && stored.starts_at == terms.starts_at
                    && stored.ends_at == terms.ends_at.or(Some(stored.recorded_at))
            });
        Ok(match same {
            Some(stored) => stored.id,
            None => self.record_engagement(
                user,
                company,
                Origin::Prior,
                Terms {
                    ends_at: Some(end),
                    ..terms
                },
            ),
        })
    }

    fn live_engagement(&mut self, id: RecordId) -> Step<Arc<Engagement>> {
        let Some(engagement) = self.org.engagements.get(&id).cloned() else {
            return self.refuse(Code::NotFound, "", format!("there is no engagement {id}"));
        };
        if engagement.is_void() {
            return self.refuse(Code::AlreadyDone, "", format!("engagement {id} is void"));
        }
        Ok(engagement)
    }

    pub fn end(&mut self, id: RecordId, at: Option<Time>) -> Step {
        let engagement = self.live_engagement(id)?;
        if engagement.has_ended(self.now) {
            let cause = format!("engagement {id} has already ended");
            return self.refuse(Code::AlreadyDone, "", cause);
        }

        self.move_end(engagement.clone(), at.unwrap_or(self.now), "at")?;
        self.tell_if_still_engaged(engagement.user, engagement.company, id);
        Ok(())
    }

    /// Moves the end of an engagement that has not ended. Faults are reported at `field`.
    pub fn move_end(&mut self, engagement: Arc<Engagement>, mut end: Time, field: &str) -> Step {
        if self.is_past(end) {
            self.require_editor(field, "backdating")?;
            if Some(end) < engagement.starts_at {
                let cause = "this is before the engagement's start; void it if it never took place";
                return self.refuse(Code::Invalid, field, cause);
            }
        } else {
            end = end.max(self.now);
        }

        if engagement.ends_at.is_some_and(|planned| planned < end) {
            let start = engagement.starts_at.unwrap_or(self.now);
            self.require_unbarred(engagement.user, engagement.company, start)?;
        }
        self.set_end(engagement, Some(end));
        Ok(())
    }

    pub fn set_end(&mut self, engagement: Arc<Engagement>, end: Option<Time>) {
        let has_come = end.is_some_and(|end| end <= self.now);
        // After the clock has gone back, work that has begun must not end before its start.
        let begun = engagement
            .starts_at
            .filter(|start| *start <= engagement.recorded_at);

        self.edit(engagement, |engagement| {
            engagement.ends_at = end.map(|end| begun.map_or(end, |start| end.max(start)));
            engagement.end_has_come = has_come;
        });
    }

    /// Notes another engagement with the company, since whoever ends one expects access to close.
    pub fn tell_if_still_engaged(&mut self, user: UserId, company: CompanyId, ended: RecordId) {
        let end = self
            .org
            .engagements
            .get(&ended)
            .and_then(|engagement| engagement.ends_at);

        let outlasts =
            |other: &&Arc<Engagement>| !other.has_ended(self.now.max(end.unwrap_or(Time::END)));
        let all = &self.org.standing(user, self.now).history.engagements;
        let other = all
            .iter()
            .filter(|other| other.names(company) && !other.is_void())
            .find(outlasts)
            .map(|other| other.id);

        if let Some(other) = other.filter(|_| end.is_some()) {
            let user = self.org.user_name(user);
            let company = self.org.company_name(company);
            self.tell(Topic::Access, || {
                format!("{user} still has engagement {other} with {company}, which has not ended.")
            });
        }
    }

    pub fn void(&mut self, id: RecordId, reason: String) -> Step {
        self.valid("reason", check_reason(&reason))?;
        let engagement = self.live_engagement(id)?;
        self.note = Some(reason.clone());
        self.edit(engagement, |engagement| {
            engagement.void_reason = Some(reason)
        });
        Ok(())
    }

    /// Answers checks in order and records their first accesses, which later checks then see.
    pub fn run_checks(
        &mut self,
        checks: Vec<(Place, Check)>,
        audience: Audience,
    ) -> Step<Vec<Answer>> {
        let (places, mut checks): (Vec<_>, Vec<_>) = checks.into_iter().unzip();
        let mut answers = Vec::new();
        for (index, place) in places.iter().enumerate() {
            self.org.hand_on(&mut checks, index, &answers);
            let check = &checks[index];
            let answer = self.org.answer(check, self.now, audience);
            let mut answer = answer.map_err(|error| self.adopt(error, *place))?;
            if !check.dry_run {
                answer.recorded = std::mem::take(&mut answer.would_record);
            }

            for company in &answer.recorded {
                let (user, company) = self.parties(check.asker(), company)?;
                let terms = Terms {
                    starts_at: Some(self.now),
                    ..Terms::default()
                };
                self.record_engagement(user.id, company, Origin::FirstAccess, terms);
            }
            answers.push(answer);
        }

        Ok(answers)
    }
}
