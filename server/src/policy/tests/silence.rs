//! Nothing opens the wall in silence. Random changes of every kind are applied to a small firm, and
//! whoever newly passes the wall for an object must do so for a reason that the change spells out.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::{
    random_changes::{Dice, KINDS, StatedChange, firm, random_change},
    *,
};
use crate::{
    lattice::tests::seeded,
    policy::{
        change::Applied,
        decide::{Actor, WorkingSet},
        ids::{CompanyId, UserId},
        records::{
            Record,
            company::Company,
            engagement::{Engagement, Origin},
            object::Object,
            user::User,
        },
        request::Action,
    },
};

/// A change may also open the wall later, by ending a bar sooner.
const HORIZONS: [i64; 3] = [0, 4, 40];

/// A first access is an assignment, and does not count until it is recorded.
fn passes(org: &Org, user: &User, object: &Object, at: Time) -> bool {
    let verdict = Actor::new(org, user, &user.label, WorkingSet::Implied, at)
        .decide(&Action::Read.into(), &object.marking);
    user.active
        && verdict
            .wall
            .is_ok_and(|first_access| first_access.is_empty())
}

struct Witness<'a> {
    before: &'a Org,
    applied: &'a Applied,
    stated: &'a StatedChange,
    today: i64,
}

impl Witness<'_> {
    fn says(&self, words: &str) -> bool {
        self.applied.notes.iter().any(|note| note.contains(words))
    }

    fn edits(&self, is_it: impl Fn(Option<&Record>, &Record) -> bool) -> bool {
        self.applied.edits.iter().any(|edit| {
            edit.after
                .as_ref()
                .is_some_and(|after| is_it(edit.before.as_ref(), after))
        })
    }

    /// By a waiver, a void or a lifted screen, or by ending work now, which starts a cooling-off.
    fn lifts_a_bar_of(&self, user: UserId) -> bool {
        self.edits(|before, after| match (before, after) {
            (None, Record::Waiver(waiver)) => waiver.user == user,
            (Some(Record::Screen(was)), Record::Screen(is)) => {
                is.user == user && was.lifted_at != is.lifted_at
            }
            (Some(Record::Engagement(was)), Record::Engagement(is)) if is.user == user => {
                is.is_void() != was.is_void()
                    || (is.ends_at != was.ends_at && is.ends_at >= Some(day(self.today)))
            }
            _ => false,
        })
    }

    fn assigns(&self, user: UserId, companies: &[CompanyId]) -> bool {
        let names = |engagement: &Engagement| companies.iter().any(|id| engagement.names(*id));
        self.edits(|before, after| match (before, after) {
            (None, Record::Engagement(new)) => {
                new.user == user && names(new) && new.origin != Origin::Prior
            }
            (Some(Record::Engagement(was)), Record::Engagement(is)) => {
                is.user == user && names(is) && was.notice != is.notice
            }
            _ => false,
        })
    }

    /// A merge declares two records one, so what either held is held.
    fn held_before_a_merge(&self, user: &User, companies: &[CompanyId], at: Time) -> bool {
        let after = &self.applied.org;
        let held = self
            .before
            .engagements
            .values()
            .filter(|engagement| engagement.is_held(at));

        let own = held.filter(|engagement| {
            after
                .survivor::<User>(engagement.user)
                .is_some_and(|now| now.id == user.id)
        });
        let held: BTreeSet<_> = own
            .flat_map(|engagement| engagement.companies())
            .filter_map(|id| Some(after.survivor::<Company>(id)?.id))
            .collect();

        matches!(
            self.stated.change,
            Change::MergeUsers(..) | Change::MergeCompanies(..)
        ) && companies.iter().all(|id| held.contains(id))
    }

    fn explains(&self, user: &User, was: &Object, is: &Object, at: Time) -> bool {
        let companies = &is.marking.companies;
        let was_inactive = self
            .before
            .users
            .by_id(user.id)
            .is_some_and(|was| !was.active);
        if was_inactive {
            return self.stated.says_active && self.says("active again");
        }

        let is_marked = was.marking.companies != *companies
            && (self.stated.says_companies
                || matches!(self.stated.change, Change::ReplacePolicy(_)))
            && self.says("no longer belongs");
        is_marked
            || self.assigns(user.id, companies)
            || self.lifts_a_bar_of(user.id)
            || self.held_before_a_merge(user, companies, at)
    }

    fn check(&self) {
        let after = &self.applied.org;
        for at in HORIZONS.map(|days| day(self.today + days)) {
            for was in self.before.users.values() {
                let Some(user) = after.survivor::<User>(was.id) else {
                    continue;
                };

                for old in self.before.objects.values() {
                    let same_record = after.objects.values().find(|object| object.id == old.id);
                    let Some(new) = same_record.or(after.objects.named(&old.name)) else {
                        continue;
                    };

                    let is_opened =
                        passes(after, user, new, at) && !passes(self.before, was, old, at);
                    assert!(
                        !is_opened || self.explains(user, old, new, at),
                        "{} now passes for {} at {at}",
                        was.name,
                        old.name
                    );
                }
                for (barred, _) in self.before.standing(was.id, at).barred() {
                    let company = after.survivor::<Company>(barred);
                    let is_lifted = company.is_some_and(|company| {
                        after.standing(user.id, at).bar_on(company.id).is_none()
                    });
                    assert!(
                        !is_lifted || self.lifts_a_bar_of(user.id),
                        "{} is no longer barred from {barred:?} at {at}",
                        was.name
                    );
                }
            }
        }
    }
}

/// Ending work now starts its cooling-off, which is the rule itself and no exception to it.
fn lifted_bar(before: &Org, applied: &Applied) -> Option<String> {
    let after = &applied.org;
    let ends_work = applied
        .edits
        .iter()
        .any(|edit| match (&edit.before, &edit.after) {
            (Some(Record::Engagement(was)), Some(Record::Engagement(is))) => {
                was.ends_at != is.ends_at && is.ends_at >= Some(day(1))
            }
            _ => false,
        });

    let moments = HORIZONS.map(|days| day(1 + days));
    let mut cases = before
        .users
        .values()
        .flat_map(|user| moments.map(|at| (user, at)));
    cases.find_map(|(user, at)| {
        let is = after.standing(after.survivor::<User>(user.id)?.id, at);
        let barred = before.standing(user.id, at).barred();
        let (company, _) = barred.iter().find(|(company, _)| {
            let now = after.survivor::<Company>(*company);
            !ends_work && now.is_some_and(|now| is.bar_on(now.id).is_none())
        })?;
        Some(format!(
            "{} from {} at {at}",
            user.name,
            before.company_name(*company)
        ))
    })
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn without_an_override_no_change_opens_the_wall_in_silence(
        steps in prop::collection::vec((0..KINDS, prop::collection::vec(0..3600usize, 48)), 1..25),
    ) {
        let mut past = vec![firm()];
        for (today, (kind, rolls)) in (0..).zip(steps) {
            let mut dice = Dice(rolls.into_iter());
            let stated = random_change(kind, &mut dice, &past, today / 3);
            let before = past.last().unwrap();
            let apply =
                |author: Author| stated.change.clone().apply(before, &author, day(today / 3));

            let applied = apply(editor()).inspect(|applied| {
                Witness {
                    before,
                    applied,
                    stated: &stated,
                    today: today / 3,
                }
                .check()
            });
            // An override leads on to states that no other change reaches.
            let applied = applied.or_else(|_| {
                apply(Author {
                    override_reason: Some("test".into()),
                    ..editor()
                })
            });
            past.extend(applied.map(|applied| applied.org));
        }
    }

    #[test]
    fn under_the_two_person_rule_nobody_lifts_a_bar_alone(
        steps in prop::collection::vec((0..KINDS, prop::collection::vec(0..3600usize, 48)), 1..25),
    ) {
        let mut guarded = firm();
        std::sync::Arc::make_mut(&mut guarded.settings).two_person = true;
        let mut past = vec![firm(), guarded];

        for (kind, rolls) in steps {
            let change = random_change(kind, &mut Dice(rolls.into_iter()), &past, 1).change;
            let before = past.last().unwrap();
            let apply = |override_reason: Option<&str>, is_seconded| {
                let override_reason = override_reason.map(String::from);
                let author = Author { override_reason, is_seconded, ..editor() };
                change.clone().apply(before, &author, day(1))
            };

            for applied in [apply(None, false), apply(Some("alone"), false)].into_iter().flatten() {
                prop_assert!(applied.org.settings.two_person);
                prop_assert_eq!(lifted_bar(before, &applied), None);
            }
            let approved = apply(Some("agreed"), true).map(|applied| applied.org);
            past.extend(approved.into_iter().filter(|org| org.settings.two_person));
        }
    }
}
