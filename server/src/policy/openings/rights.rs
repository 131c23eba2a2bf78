//! Whether labels let someone do to an object what they could not do before.

use super::cause::Right;
use crate::{
    lattice::{Clearance, Element, ObjectLabel, SubjectLabel},
    policy::{
        check::{decide::Attempt, request::Action},
        grid::working_label,
        ids::AreaId,
        index::cohorts::Cohort,
        org::Org,
        records::user::User,
    },
    text::Name,
};

/// Whether a login has a right at its own label, and whether it has it somewhere in its range.
type Ways = [bool; 2];

fn ways(org: &Org, right: Right, login: &SubjectLabel, object: &ObjectLabel) -> Ways {
    let action = org.decided_as(match right {
        Right::Read => Action::Read,
        Right::Write => Action::Write,
        Right::Relabel => Action::Relabel,
    });
    let allows = |login: &SubjectLabel| Attempt::from(action).labels_allow(login, object);
    let has_range = login.parts().any(|(_, part)| part.has_range());
    let at = |label: ObjectLabel| label.map(|_, element| Clearance::pinned(*element));
    let nearest = || {
        login.map(|policy, part| match object.get(policy) {
            _ if part.is_privileged() => Element::Equal,
            Some(element) if part.may_assign(element) => *element,
            _ => part.effective,
        })
    };

    match action {
        Action::Read => [allows(login), has_range && allows(&at(login.extremes().0))],
        Action::Write => [allows(login), has_range && allows(&at(login.extremes().1))],
        Action::Create => [allows(login), has_range && allows(&at(nearest()))],
        // Without a range, a login can relabel an object only to the object's current label.
        Action::Relabel => [false, has_range && allows(login)],
    }
}

fn has_new_way(has: Ways, had: Ways) -> bool {
    has.into_iter().zip(had).any(|(has, had)| has && !had)
}

/// Whether one of a cohort's logins gains a right. With no `old` label, no login had the right.
pub fn cohort_gains(
    org: &Org,
    cohort: &Cohort,
    right: Right,
    old: Option<&ObjectLabel>,
    new: &ObjectLabel,
) -> bool {
    cohort.labels.iter().any(|login| {
        let has = ways(org, right, login, new);
        let had = || old.map_or([false; 2], |old| ways(org, right, login, old));
        has.contains(&true) && has_new_way(has, had())
    })
}

/// A user and an object's label, in the state before or after a write.
#[derive(Clone, Copy)]
pub struct Reach<'a> {
    pub org: &'a Org,
    pub user: &'a User,
    pub object: &'a ObjectLabel,
}

/// What stays the same about a login when its user or its area is renamed.
#[derive(PartialEq)]
enum LoginId<'a> {
    Own,
    Declared(&'a Name),
    Working(AreaId),
}

pub enum Gain {
    /// None of the person's logins had the right in that way.
    OfPerson,
    /// One login gains what another login of the person had.
    OfLogin,
}

impl<'a> Reach<'a> {
    fn by_login(self, right: Right) -> Vec<(LoginId<'a>, Ways)> {
        let Self { org, user, object } = self;
        let of = |label: &SubjectLabel| ways(org, right, label, object);
        let mut logins = vec![(LoginId::Own, of(&user.label))];
        logins.extend(
            user.subjects
                .iter()
                .map(|it| (LoginId::Declared(&it.name), of(&it.label))),
        );
        let working = org.areas_written_by(user);
        logins
            .extend(working.map(|it| (LoginId::Working(it.area.id), of(&working_label(user, it)))));
        logins
    }

    /// What the user gains over `earlier`. Areas relabel people and objects in one write, so each
    /// side is judged with its own labels.
    pub fn gain_over(self, earlier: Option<Reach>, right: Right) -> Option<Gain> {
        // A working login reaches nothing that the user's own login cannot read.
        let reads = ways(self.org, Right::Read, &self.user.label, self.object).contains(&true);
        if !reads && self.user.subjects.is_empty() && self.org.has_areas() {
            return None;
        }

        let has = self.by_login(right);
        let had = earlier.map(|it| it.by_login(right)).unwrap_or_default();
        let by_any =
            |logins: &[(LoginId, Ways)]| [0, 1].map(|way| logins.iter().any(|(_, it)| it[way]));
        if has_new_way(by_any(&has), by_any(&had)) {
            return Some(Gain::OfPerson);
        }

        let gains = |(id, has): &(LoginId, Ways)| {
            had.iter()
                .any(|(old, had)| old == id && has_new_way(*has, *had))
        };
        has.iter().any(gains).then_some(Gain::OfLogin)
    }
}
