//! How far a mirror has got, and when it must next be looked at. Replicas share this.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::problem::{Problem, ProblemKind};
use crate::{policy::Version, time::Time};

/// The time between whole passes, which find drift.
const INTERVAL_SECONDS: i64 = 300;
/// The longest wait before a pass that failed, or left something undone, is made again.
const RETRY_SECONDS: i64 = 30;
/// Directories lock an account out after a few wrong passwords in a short time.
const WRONG_PASSWORD_SECONDS: i64 = 900;
/// A pass that is this late counts as a problem.
const OVERDUE_SECONDS: i64 = 60;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = MirrorCounts)]
pub struct Counts {
    pub groups_made: usize,
    pub removed: usize,
    pub added: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = MirrorPass)]
pub struct PassRecord {
    pub started_at: Time,
    pub ended_at: Time,
    /// False if it failed on the way.
    pub complete: bool,
    #[serde(flatten)]
    pub counts: Counts,
}

/// How a pass ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Complete,
    Failed,
    WrongPassword,
}

/// The state of the wall that a pass worked from.
pub struct Basis {
    /// How often a pass had been asked for, by saving or resuming the mirror.
    pub asked: i64,
    pub revision: i64,
    /// The digest of who was wanted. Empty if the next change needs a pass in any case.
    pub digest: String,
    pub turns_at: Option<Time>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Progress {
    pub last_pass: Option<PassRecord>,
    /// The newest revision that the groups have been equal to.
    pub revision: Option<i64>,
    pub behind_since: Option<Time>,
    pub problem_count: usize,
    answered: i64,
    tried_revision: i64,
    digest: String,
    due_at: Option<Time>,
    /// The passes that have failed in a row.
    failures: u32,
}

impl Progress {
    /// Whether a whole pass is needed even if the wall is as it was.
    pub fn needs_pass(&self, asked: i64, now: Time) -> bool {
        asked != self.answered || self.due_at <= Some(now)
    }

    /// After a failure, changes wait for the next try. Each would otherwise be one more attempt.
    pub fn needs_look(&self, asked: i64, revision: i64, now: Time) -> bool {
        self.needs_pass(asked, now) || (revision > self.tried_revision && self.failures == 0)
    }

    pub fn has_done(&self, basis: &Basis) -> bool {
        self.digest == basis.digest
    }

    /// When the mirror should have acted, on a change or on the time, if that was a while ago.
    pub fn overdue_since(&self, version: &Version, now: Time) -> Option<Time> {
        let has_change = version.revision > self.tried_revision && self.failures == 0;
        let due_at = self.due_at?;
        let since = match has_change {
            true => due_at.min(version.changed_at),
            false => due_at,
        };
        (since.plus_seconds(OVERDUE_SECONDS) < now).then_some(since)
    }

    /// Takes in changes that make no difference to the groups.
    pub fn follow(&mut self, basis: Basis) {
        self.tried_revision = basis.revision;
        self.digest = basis.digest;
        self.due_at = self.due_at.into_iter().chain(basis.turns_at).min();
        if self.behind_since.is_none() {
            self.revision = Some(basis.revision);
        }
    }

    pub fn record(&mut self, pass: PassRecord, ending: Ending, problems: &[Problem], basis: Basis) {
        let mut kinds = problems.iter().map(|problem| problem.kind);
        let is_behind = kinds.any(ProblemKind::leaves_behind);
        let pause = match ending {
            Ending::Complete if is_behind => RETRY_SECONDS,
            Ending::Complete => INTERVAL_SECONDS,
            Ending::Failed => 2_i64.saturating_pow(self.failures).min(RETRY_SECONDS),
            Ending::WrongPassword => WRONG_PASSWORD_SECONDS,
        };

        self.failures = match ending {
            Ending::Complete => 0,
            Ending::Failed | Ending::WrongPassword => self.failures.saturating_add(1),
        };
        self.behind_since = is_behind.then(|| self.behind_since.unwrap_or(pass.started_at));
        self.problem_count = problems.len();
        self.answered = basis.asked;
        self.due_at = Some(pass.ended_at.plus_seconds(pause));
        self.last_pass = Some(pass);
        self.follow(Basis {
            turns_at: basis.turns_at.filter(|_| self.failures == 0),
            ..basis
        });
    }
}
