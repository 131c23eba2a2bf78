//! The people to whom something opens. They may be a whole firm, so they are not all listed.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;
use imbl::OrdSet;

use crate::policy::{
    ids::{UserId, ascending},
    index::cohorts::Cohort,
    org::Org,
};

/// A set of users. Each method takes the organization as it is after the write.
#[derive(Clone, Debug, Default)]
pub struct People {
    listed: BTreeSet<UserId>,
    /// The cohorts that are included whole, by their positions in `Org::cohorts`.
    cohorts: FixedBitSet,
    /// If present, the set includes every user except these.
    all_but: Option<BTreeSet<UserId>>,
}

impl People {
    pub fn add(&mut self, user: UserId) {
        self.listed.insert(user);
    }

    /// Adds each cohort of active users that passes a test.
    pub fn add_cohorts(&mut self, org: &Org, passes: impl Fn(&Cohort) -> bool) {
        for (position, (cohort, _)) in org.cohorts.iter().enumerate() {
            if cohort.is_active && !self.cohorts.contains(position) && passes(cohort) {
                self.cohorts.grow_and_insert(position);
            }
        }
    }

    pub fn add_all_but(&mut self, mut others: BTreeSet<UserId>) {
        if let Some(earlier) = &self.all_but {
            others.retain(|user| earlier.contains(user));
        }
        self.all_but = Some(others);
    }

    fn whole_cohorts<'a>(&'a self, org: &'a Org) -> impl Iterator<Item = &'a OrdSet<UserId>> {
        let cohorts = org.cohorts.iter().take(self.cohorts.len()).enumerate();
        cohorts
            .filter(|(position, _)| self.cohorts.contains(*position))
            .map(|(_, (_, members))| members)
    }

    /// Every user in the set, possibly with repeats.
    fn each<'a>(&'a self, org: &'a Org) -> impl Iterator<Item = UserId> {
        let everyone_else = self.all_but.iter().flat_map(|others| {
            let everyone = org.users.values().map(|user| user.id);
            everyone.filter(|user| !others.contains(user))
        });
        let listed = self.listed.iter().chain(self.whole_cohorts(org).flatten());
        listed.copied().chain(everyone_else)
    }

    /// The users' ids, sorted and without repeats.
    pub fn ids(&self, org: &Org) -> Vec<UserId> {
        ascending(self.each(org).collect())
    }

    pub fn first(&self, org: &Org, most: usize) -> Vec<UserId> {
        let mut seen = BTreeSet::new();
        let distinct = self.each(org).filter(|user| seen.insert(*user));
        distinct.take(most).collect()
    }

    pub fn count(&self, org: &Org) -> usize {
        match (&self.all_but, self.cohorts.is_clear()) {
            (None, true) => self.listed.len(),
            (Some(others), true) => org.users.len() - others.difference(&self.listed).count(),
            (None, false) if self.listed.is_empty() => {
                self.whole_cohorts(org).map(OrdSet::len).sum()
            }
            _ => self.ids(org).len(),
        }
    }
}
