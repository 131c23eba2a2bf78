//! What each person's own record lets them do. Applications mark their own rows with any label, so
//! a login is compared for every label that there could be, and not for the stored objects alone.

use super::{cause::Cause, comparison::StateComparison};
use crate::{
    lattice::{Clearance, Element, LabelPolicy, SubjectLabel},
    policy::records::user::User,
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
    gains_by_declared || !allows_no_more(&is.label, &was.label)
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

        for (_, is) in self.edited::<User>() {
            if let Some(user) = is.filter(|user| user.active) {
                for cause in self.gains_of(user) {
                    self.opening(cause).people.add(user.id);
                }
            }
        }
    }

    fn gains_of(&self, user: &User) -> Vec<Cause> {
        let former_selves = self.former_selves(user);
        if former_selves.is_empty() {
            let default = self.after.settings.default_label.unwrap_or_default();
            let is_plain = user.label == default && user.subjects.is_empty();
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
