//! Which stored engagement a row of a table describes, if any.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use jiff::tz::TimeZone;

use super::row::repeats;
use crate::{
    error::{Code, Place},
    policy::{
        change::draft::Draft,
        ids::{CompanyId, RecordId},
        records::{
            engagement::{Engagement, Origin, Terms},
            user::User,
        },
    },
    time::Time,
};

/// What a row says of its engagement besides the dates.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize,
)]
pub enum Tense {
    #[default]
    Unstated,
    Prior,
    /// The work was done at this firm, not before the user joined it.
    NotPrior,
    /// The row's status says that the work is over.
    Ended,
}

/// A row whose user and company have been found.
pub(super) struct Stint {
    pub number: usize,
    pub user: Arc<User>,
    pub company: CompanyId,
    pub terms: Terms,
    pub tense: Tense,
    /// The stored engagement that the row describes.
    pub stored: Option<Arc<Engagement>>,
}

/// Compares the dates in a table with the exact times in the store.
pub(super) struct Calendar {
    pub now: Time,
    pub zone: TimeZone,
}

impl Calendar {
    /// Whether a row's time is the stored time: exactly, to the second, or as its day's start.
    pub fn agrees(&self, row: Time, stored: Option<Time>) -> bool {
        stored.is_some_and(|stored| {
            // Clocks are compared, since a table cannot tell apart the two hours of a change to winter time.
            let has_same_clock =
                || row.clock_in(&self.zone) == stored.without_fraction().clock_in(&self.zone);
            row == stored || row == stored.start_of_day(&self.zone) || has_same_clock()
        })
    }

    pub fn is_over(&self, stint: &Stint) -> bool {
        matches!(stint.tense, Tense::Prior | Tense::Ended)
            || stint.terms.ends_at.is_some_and(|end| end <= self.now)
    }

    pub fn has_same_start(&self, stint: &Stint, stored: &Engagement) -> bool {
        stint
            .terms
            .starts_at
            .is_some_and(|start| self.agrees(start, stored.starts_at))
    }

    pub fn is_exactly(&self, stint: &Stint, stored: &Engagement) -> bool {
        let same_end = match stint.terms.ends_at {
            Some(end) => self.agrees(end, stored.ends_at),
            None if stint.tense == Tense::Prior => stored.ends_at == Some(stored.recorded_at),
            None if stint.tense == Tense::Ended => stored.has_ended(self.now),
            None => stored.ends_at.is_none(),
        };
        let is_right_kind = stint.tense != Tense::Prior || stored.origin == Origin::Prior;

        same_end
            && is_right_kind
            && (stint.terms.starts_at.is_none() || self.has_same_start(stint, stored))
    }

    pub fn starts_alike(&self, stint: &Stint, stored: &Engagement) -> bool {
        stint.tense != Tense::Prior && self.has_same_start(stint, stored)
    }

    /// A loose match, since an engagement is often entered some days off the start that HR has.
    pub fn overlaps(&self, stint: &Stint, stored: &Engagement) -> bool {
        let Terms {
            starts_at, ends_at, ..
        } = stint.terms;
        let end = ends_at.unwrap_or(if self.is_over(stint) {
            self.now
        } else {
            Time::END
        });

        let meets =
            starts_at < Some(stored.ends_at.unwrap_or(Time::END)) && stored.starts_at < Some(end);
        let same_end = match ends_at {
            Some(end) => self.agrees(end, stored.ends_at),
            None => {
                stint.tense == Tense::Ended
                    && stored.has_ended(self.now)
                    && starts_at <= stored.starts_at
            }
        };
        let is_later_stint = self.is_over(stint) && starts_at > stored.starts_at;

        stint.tense != Tense::Prior
            && meets
            && (same_end || !(stored.has_ended(self.now) || is_later_stint))
    }
}

impl Draft<'_> {
    /// Takes out a row without dates if another row gives the start of the same work today.
    /// Otherwise either row could be matched to the engagement that the other one made.
    pub(super) fn drop_undated_twins(&mut self, stints: &mut Vec<Stint>, calendar: &Calendar) {
        let today = calendar.now.start_of_day(&calendar.zone);
        let is_current = |stint: &&Stint| {
            let start = stint.terms.starts_at.filter(|at| *at <= calendar.now);
            start.is_some_and(|start| start >= today || !calendar.is_over(stint))
        };
        let has_end = |stint: &Stint| stint.terms.ends_at.is_some() || calendar.is_over(stint);
        // Of several such rows, one with no end counts, since the undated row agrees with it.
        let mut current: Vec<_> = stints.iter().filter(is_current).collect();
        current.sort_by_key(|it| !has_end(it));
        let current: HashMap<_, _> = current
            .into_iter()
            .map(|it| ((it.user.id, it.company), (it.number, has_end(it))))
            .collect();

        stints.retain(|stint| {
            let is_undated = stint.terms.starts_at.is_none() && stint.terms.ends_at.is_none();
            let twin = current.get(&(stint.user.id, stint.company));
            match twin.filter(|_| is_undated && !calendar.is_over(stint)) {
                None => return true,
                Some((number, false)) => self.rows.skip(stint.number, repeats(*number)),
                Some((number, true)) => {
                    self.turn_to(Place::Row(stint.number), &stint.user.name);
                    let cause = format!(
                        "row {number} gives this work an end, and this row gives it none. Remove one of the rows, or give this row its dates"
                    );
                    self.fault(Code::Invalid, "ends_at", cause);
                }
            }
            false
        });
    }

    /// Matches each row to a stored engagement, closest fits first, and returns the matched ids.
    /// Two rows share an engagement only if both match it exactly.
    pub(super) fn find_stored(
        &self,
        stints: &mut [Stint],
        calendar: &Calendar,
    ) -> HashSet<RecordId> {
        let fits: [fn(&Calendar, &Stint, &Engagement) -> bool; 5] = [
            |calendar, stint, stored| {
                stint.terms.starts_at.is_some() && calendar.is_exactly(stint, stored)
            },
            |calendar, stint, stored| {
                stint.terms.ends_at.is_some() && calendar.is_exactly(stint, stored)
            },
            Calendar::starts_alike,
            |calendar, stint, stored| {
                !stored.has_ended(calendar.now) && calendar.overlaps(stint, stored)
            },
            Calendar::overlaps,
        ];
        let candidates = |stint: &Stint| {
            self.org
                .standing(stint.user.id, self.now)
                .engagements_with(stint.company)
        };

        let mut described = HashSet::default();
        for fit in fits {
            for stint in stints.iter_mut().filter(|stint| stint.stored.is_none()) {
                let found = candidates(stint)
                    .find(|stored| !described.contains(&stored.id) && fit(calendar, stint, stored));
                described.extend(found.map(|stored| stored.id));
                stint.stored = found.cloned();
            }
        }

        for stint in stints
            .iter_mut()
            .filter(|stint| stint.stored.is_none() && calendar.is_over(stint))
        {
            stint.stored = candidates(stint)
                .find(|stored| calendar.is_exactly(stint, stored))
                .cloned();
        }
        described
    }
}
