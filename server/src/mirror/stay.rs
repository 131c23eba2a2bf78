//! Who was in a group, from when until when. Stays tell drift from the mirror's own work, and they
//! are the evidence in a client's report.

use super::dn::Dn;
use crate::{
    policy::ids::{CompanyId, UserId},
    time::Time,
};

/// A removal that takes longer than this is late, even if no pass failed.
const LATE_SECONDS: i64 = 60;

/// How an entry came to be in a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Ground {
    /// The mirror is about to add it, and has not yet seen it there.
    Intended,
    /// The wall let its user in.
    Placed,
    /// Drift: someone else put a person there.
    Person,
    /// Drift: someone else put something else there, such as another group.
    Other,
    /// Drift with no entry: someone changed the group's type.
    GroupType,
}

#[derive(Clone, Debug)]
pub struct Stay {
    pub id: String,
    /// The group's GUID.
    pub group: String,
    pub company: Option<CompanyId>,
    pub entry: Dn,
    pub user: Option<UserId>,
    pub ground: Ground,
    pub since: Time,
    /// When the mirror saw that it had ended.
    pub until: Option<Time>,
    /// When a pass first should have ended it, and could not.
    pub missed_at: Option<Time>,
    /// Whether its user was barred from the company when it ended.
    pub ended_barred: bool,
}

/// What has to be stored of the stays.
#[derive(Default)]
pub struct StayChanges {
    pub written: Vec<Stay>,
    /// The ids of stays that were intended and never began.
    pub dropped: Vec<String>,
}

impl Stay {
    pub fn is_drift(&self) -> bool {
        !matches!(self.ground, Ground::Intended | Ground::Placed)
    }

    /// The spans of `window` in which the stay went on for too long after the wall had closed.
    /// `let_in` has the periods in which the wall let its user in, in order.
    pub fn late_spans(&self, let_in: &[[Time; 2]], window: [Time; 2]) -> Vec<[Time; 2]> {
        let mut start = self.since.max(window[0]);
        let end = self.until.unwrap_or(Time::END).min(window[1]);

        let mut spans = Vec::new();
        for [from, to] in let_in.iter().chain([&[end, end]]) {
            spans.push([start, end.min(*from)]);
            start = start.max(*to);
        }
        spans.retain(|[from, to]| {
            let was_missed = self.missed_at.is_some_and(|at| (*from..*to).contains(&at));
            was_missed || from.plus_seconds(LATE_SECONDS) < *to
        });
        spans
    }
}
