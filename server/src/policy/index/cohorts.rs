//! Users, grouped by all that the labels need to know of them. A firm has far fewer cohorts than
//! people, so "who may read this label" need not ask about each person.

use imbl::{OrdMap, OrdSet};

use crate::{
    lattice::SubjectLabel,
    policy::{ids::UserId, records::user::User},
};

/// What the members of one cohort share.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cohort {
    pub is_active: bool,
    /// The label of each of their stored logins.
    pub labels: Vec<SubjectLabel>,
}

impl Cohort {
    pub fn of(user: &User) -> Self {
        Self {
            is_active: user.active,
            labels: user.stored_logins().map(|(_, label)| *label).collect(),
        }
    }
}

#[derive(Clone, Default)]
pub struct Cohorts(OrdMap<Cohort, OrdSet<UserId>>);

impl Cohorts {
    pub fn insert(&mut self, user: &User) {
        self.0.entry(Cohort::of(user)).or_default().insert(user.id);
    }

    pub fn remove(&mut self, user: &User) {
        let cohort = Cohort::of(user);
        let Some(members) = self.0.get_mut(&cohort) else {
            return;
        };

        members.remove(&user.id);
        if members.is_empty() {
            self.0.remove(&cohort);
        }
    }

    /// Each cohort with its members, always in the same order.
    pub fn iter(&self) -> impl Iterator<Item = (&Cohort, &OrdSet<UserId>)> {
        self.0.iter()
    }
}
