//! What each person's own record lets them do. Applications mark their own rows with any label, so
//! a login is compared for every label that there could be, and not for the stored objects alone.

use super::{cause::Cause, comparison::StateComparison};
use crate::{
    lattice::{Clearance, Element, LabelPolicy, SubjectLabel},
    policy::{index::cohorts::Cohort, org::Org, records::user::User},
    text::Key,
};

/// Whether `wider` may do all that `other` may, to any object.
fn includes(wider: &Clearance, other: &Clearance) -> bool {
    // Moving up gains reads and moving down gains writes, or the reverse, so either move gains.
    let acts_alike = wider.effective == other.effective || wider.effective == Element::Equal;
    let moves_as_far = other.elements().iter().all(|it| wider.may_assign(it));
    acts_alike && moves_as_far && (wider.is_privileged() || !other.is_privileged())
}

fn allows_no_more(new: &SubjectLabel, old: &SubjectLabel) -> bool {
    let is_within = |policy| match (old.get(policy), new.get(policy)) {
        (Some(old), Some(new)) => includes(old, new),
        (Some(_), None) => false,
        (None, _) => true,
    };
    LabelPolicy::ALL.into_iter().all(is_within)
}

fn gains_by_label(was: &User, is: &User) -> bool {
    let gains_by_declared = is.subjects.iter().any(|login| {
        let key = Key::of(&login.name);
        match was.subjects.iter().find(|old| Key::of(&old.name) == key) {
            Some(old) => !allows_no_more(&login.label, &old.label),
            None => (was.stored_logins()).all(|(_, old)| !allows_no_more(&login.label, old)),
        }
    });
    // Where areas give the MLS part on both sides, that part is compared as rights in areas.
    let are_derived = was.written_areas.is_some() && is.written_areas.is_some();
    let own = |user: &User| {
        if are_derived {
            user.stated_label()
        } else {
            user.label
        }
    };
    gains_by_declared || !allows_no_more(&own(is), &own(was))
}

impl StateComparison<'_> {
    pub fn compare_labels(&mut self) {
        let Self { before, after, .. } = *self;
        if before.settings.archived && !after.settings.archived {
            self.open_to_everyone(Cause::Unarchiving);
        }
        for name in after.settings.names.renumbered(&before.settings.names) {
            self.open_to_everyone(Cause::OtherGrade)
                .things
                .insert(name.into());
        }

        self.compare_numbers();

        for (_, is) in self.edited::<User>() {
            if let Some(user) = is.filter(|user| user.active) {
                for cause in self.gains_of(user) {
                    self.opening(cause).people.add(user.id);
                }
            }
        }
    }

    /// Finds new names whose numbers stored labels carry from names that are gone.
    fn compare_numbers(&mut self) {
        let Self { before, after, .. } = *self;
        let (was, is) = (&before.settings, &after.settings);
        if was.names == is.names {
            return;
        }

        for (name, term) in is.names.terms() {
            let is_gone = |old: &&str| {
                let mut present = is.names.list(term.policy, term.list).keys();
                present.all(|name| Key::of(name) != Key::of(old))
            };
            let old = was
                .names
                .name_of(term)
                .filter(is_gone)
                .or(was.retired_names.name_of(term));
            let Some(old) = old.filter(|old| Key::of(old) != Key::of(name)) else {
                continue;
            };

            let is_carried = |org: &Org| {
                org.carried_numbers(term.policy, term.list)
                    .contains(&term.number)
            };
            if is_carried(before) && is_carried(after) {
                let opening = self.opening(Cause::InheritedNumber);
                opening.things.insert(format!("{old} is now {name}").into());
                let holds = |cohort: &Cohort| cohort.labels.iter().any(|it| term.is_on_login(it));
                opening.people.add_cohorts(after, holds);
            }
        }
    }

    fn gains_of(&self, user: &User) -> Vec<Cause> {
        let former_selves = self.former_selves(user);
        if former_selves.is_empty() {
            let is_plain = self.after.has_only_default_access(user);
            return vec![if is_plain {
                Cause::NewUser
            } else {
                Cause::LabelledUser
            }];
        }

        let mut causes = Vec::new();
        if former_selves.iter().any(|was| !was.active) {
            causes.push(Cause::Reactivation);
        }
        if former_selves.iter().any(|was| gains_by_label(was, user)) {
            causes.push(Cause::LoginLabel);
        }
        causes
    }
}
