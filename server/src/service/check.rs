//! Deciding. A check reads memory alone, unless it records a first access.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use super::{
    Tenant, Work,
    trail::past::AsOf,
    write::{WriteOptions, Written, use_cases::RecordingChecks},
};
use crate::{
    auth::Permission,
    error::{Code, Error, Place, Result},
    parallel::{checkpoint, move_to_background},
    policy::{
        Org,
        check::{
            answer::Answer,
            reason::Audience,
            request::{Check, Keywords},
        },
    },
    time::Time,
};

pub const MAX_BATCH: usize = 1000;
/// How long a batch may keep a thread that answers the checks of others.
pub const QUICK: Duration = Duration::from_micros(250);
/// A batch reads the clock only this often, since that costs a good part of a check.
const CHECKS_BETWEEN_CLOCKS: usize = 8;

impl Tenant {
    pub fn audience(&self) -> Audience {
        if self.role.may(Permission::ReadPeople) {
            Audience::Insider
        } else {
            Audience::Application
        }
    }

    /// The state to decide on: the present at `min_revision` or later, or a past one.
    pub async fn deciding(
        &self,
        permission: Permission,
        min_revision: Option<u64>,
        as_of: Option<AsOf>,
    ) -> Result<(Arc<Org>, Time)> {
        if let Some(as_of) = as_of {
            return Box::pin(self.past(as_of)).await;
        }

        let is_behind = |org: &Org| min_revision > Some(org.version.revision.unsigned_abs());
        let (mut org, mut now) = self.read(permission)?;
        if is_behind(&org) {
            move_to_background().await;
            Box::pin(self.catch_up()).await?;
            (org, now) = self.read(permission)?;
        }

        if is_behind(&org) {
            let cause = format!(
                "there is no such revision yet; the newest is {}",
                org.version.revision
            );
            return Err(Code::Invalid.at("min_revision", cause));
        }

        if org.settings.archived {
            Err(org.archived())
        } else {
            Ok((org, now))
        }
    }

    pub async fn check(&self, mut check: Check, as_of: Option<AsOf>) -> Result<Answer> {
        check.dry_run |= as_of.is_some() || !self.role.may(Permission::Enforce);
        self.service
            .decisions
            .wait_for_room(&self.slot.unwritten)
            .await?;

        let (org, now) = self
            .deciding(Permission::Check, check.min_revision, as_of)
            .await?;
        self.decide(&org, now, &check).await
    }

    /// Decides, records a first access, and logs.
    pub(super) async fn decide(&self, org: &Org, now: Time, check: &Check) -> Result<Answer> {
        let decide = || org.answer(check, now, self.audience());
        let mut answer = if check.explain {
            Box::pin(self.run(Work::Lookup, decide)).await?
        } else {
            decide()?
        };
        if !check.dry_run && !answer.would_record.is_empty() {
            let answers = Box::pin(self.record(vec![(Place::Top, check.clone())])).await?;
            answer = answers.into_iter().next().unwrap_or_default();
        }

        self.note_decisions(org, now, [(check, &answer)]);
        Ok(answer)
    }

    /// The answers, and what is at hand after them if the batch has `at_hand`.
    pub async fn check_batch(
        &self,
        mut checks: Vec<Check>,
        at_hand: Option<&[Keywords]>,
        within: Option<&[String]>,
        as_of: Option<AsOf>,
    ) -> Result<(Vec<Answer>, Option<Keywords>)> {
        if checks.len() > MAX_BATCH {
            return Err(
                Code::Invalid.at("checks", format!("a batch has at most {MAX_BATCH} checks"))
            );
        }
        let is_dry = as_of.is_some() || !self.role.may(Permission::Enforce);
        for check in checks.iter_mut() {
            check.dry_run |= is_dry;
        }
        self.service
            .decisions
            .wait_for_room(&self.slot.unwritten)
            .await?;

        let (org, now) = self
            .deciding(
                Permission::Check,
                checks.iter().filter_map(|check| check.min_revision).max(),
                as_of,
            )
            .await?;
        if at_hand.is_some() || within.is_some() {
            org.start_work(&mut checks, at_hand, within)?;
        }
        let mut answers = self.answer_all(&org, now, &mut checks).await?;
        if checks
            .iter()
            .zip(&answers)
            .any(|(check, answer)| !check.dry_run && !answer.would_record.is_empty())
        {
            answers = self
                .record(
                    checks
                        .iter()
                        .enumerate()
                        .map(|(index, check)| (Place::Item("checks", index), check.clone()))
                        .collect(),
                )
                .await?;
            // The log is to say what each check had at hand this time.
            (0..checks.len()).for_each(|index| org.hand_on(&mut checks, index, &answers));
        }

        self.note_decisions(&org, now, checks.iter().zip(&answers));
        let at_hand = at_hand.and_then(|start| org.at_hand_at_end(start, &checks, &answers));
        Ok((answers, at_hand))
    }

    /// Decides a batch. The checks that are left after [`QUICK`] wait for the organization's turn.
    async fn answer_all(&self, org: &Org, now: Time, checks: &mut [Check]) -> Result<Vec<Answer>> {
        let started = Instant::now();
        let audience = self.audience();
        let mut answers = Vec::with_capacity(checks.len());
        let mut faults = Vec::new();
        let count = checks.len();
        let first_explained = checks.iter().position(|check| check.explain);
        let mut decide = |index: usize| {
            org.hand_on(checks, index, &answers);
            match org.answer(&checks[index], now, audience) {
                Ok(answer) => answers.push(answer),
                Err(error) => faults.extend(error.within(Place::Item("checks", index)).faults),
            }
        };

        let quick_ones = first_explained.unwrap_or(count);
        let mut decided = 0;
        while decided < quick_ones && started.elapsed() < QUICK {
            let end = quick_ones.min(decided + CHECKS_BETWEEN_CLOCKS);
            (decided..end).for_each(&mut decide);
            decided = end;
        }

        if decided < count {
            let rest = (decided..count).inspect(|_| checkpoint());
            Box::pin(self.run(Work::Lookup, || {
                rest.for_each(decide);
                Ok(())
            }))
            .await?;
        }
        Error::check(faults).map(|()| answers)
    }

    /// Decides again under the lock: the wall never rests on a copy being fresh.
    async fn record(&self, checks: Vec<(Place, Check)>) -> Result<Vec<Answer>> {
        move_to_background().await;
        let use_case = RecordingChecks {
            checks,
            audience: self.audience(),
        };
        let Written {
            value: answers,
            receipt,
            ..
        } = self
            .write_unchecked(WriteOptions::default(), use_case)
            .await?;

        Ok(answers
            .into_iter()
            .map(|answer| Answer {
                revision: receipt.revision,
                ..answer
            })
            .collect())
    }
}
