//! Naming one grade or compartment. The service picks its number, and a new number takes along
//! every label that carries the old one.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Settings;
use crate::{
    error::Code,
    lattice::{
        Clearance, Compartments, LabelPolicy, Names, SubjectLabel, Term, TermList, parse_among,
    },
    policy::{
        change::draft::{Draft, Step},
        check::request::ObjectRef,
        org::Org,
    },
    text::{Key, some_of},
};

/// The distance between grades whose numbers the service picks, so that others fit between them.
pub const GRADE_STEP: u16 = 10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NameEdit {
    pub policy: LabelPolicy,
    pub list: TermList,
    /// The name that is edited. `None` for a new name.
    pub from: Option<String>,
    pub name: String,
    /// `None` keeps the number of an edited name, and picks one for a new name.
    pub number: Option<u16>,
    /// The grade directly below which a new grade goes. `None` puts it at the top.
    pub below: Option<String>,
}

impl Org {
    /// The numbers of one list that the label of a login or an object has.
    pub fn carried_numbers(&self, policy: LabelPolicy, list: TermList) -> BTreeSet<u16> {
        let logins = self.cohorts.iter().flat_map(|(cohort, _)| &cohort.labels);
        let logins = logins.chain(&self.settings.default_label);
        let logins = logins.chain(self.settings.group_labels.iter().map(|it| &it.label));
        let of_logins = logins
            .filter_map(|label| label.get(policy))
            .flat_map(Clearance::elements);
        let of_objects = self
            .markings
            .keys()
            .filter_map(|it| it.label.get(policy).copied());
        of_logins
            .chain(of_objects)
            .flat_map(|element| list.numbers_in(&element))
            .collect()
    }
}

impl Settings {
    /// The text of each label that an assertion has.
    fn labels_in_assertions(&mut self) -> impl Iterator<Item = &mut String> {
        let checks = self
            .assertions
            .iter_mut()
            .filter_map(|it| it.check.as_mut());
        checks.flat_map(|check| {
            let inline = match &mut check.object {
                ObjectRef::Inline(object) => object.label.as_mut(),
                ObjectRef::Named(_) => None,
            };
            check
                .as_label
                .iter_mut()
                .chain(&mut check.new_label)
                .chain(inline)
        })
    }
}

fn label_in(text: &str, names: &Names, policies: &[LabelPolicy]) -> Option<SubjectLabel> {
    Some(parse_among(text, names, policies).ok()?.on_subject())
}

impl Draft<'_> {
    pub fn edit_name(&mut self, edit: &NameEdit) -> Step {
        let (policy, list) = (edit.policy, edit.list);
        let names = self.org.settings.names.list(policy, list);
        let is_namesake = |known: &String| Key::of(known) == Key::of(&edit.name);
        if names
            .keys()
            .any(|it| is_namesake(it) && Some(it) != edit.from.as_ref())
        {
            return self.refuse(Code::NameTaken, "name", "this name is taken");
        }
        if list == TermList::Compartments && !edit.number.is_none_or(Compartments::is_valid) {
            return self.refuse(
                Code::Invalid,
                "number",
                "a compartment's number is from 1 to 256",
            );
        }

        let old = edit
            .from
            .as_ref()
            .map(|from| (from, names.get(from).copied()));
        let old = old.map(|(from, number)| self.existing(number, "name", from));
        let number = match (old.transpose()?, edit.number) {
            (Some(old), Some(new)) if old != new => self.move_name(edit, old, new)?,
            (Some(old), _) => old,
            (None, Some(number)) => self.claim_number(Term {
                policy,
                list,
                number,
            })?,
            (None, None) if list == TermList::Grades => self.free_grade(edit)?,
            (None, None) => self.free_compartment(policy)?,
        };

        let mut names = self.org.settings.names.clone();
        let own = names.list_mut(policy, list);
        own.retain(|name, _| Some(name) != edit.from.as_ref());
        own.insert(edit.name.trim().into(), number);
        if let Some((_, cause)) = names.faults().pop() {
            return self.refuse(Code::Invalid, "name", cause);
        }
        self.edit_settings(|settings| {
            // A label that has the old name is written anew.
            let (old, policies) = (settings.names.clone(), settings.policies.clone());
            for text in settings.labels_in_assertions() {
                let meant = label_in(text, &old, &policies);
                if let Some(meant) =
                    meant.filter(|it| Some(*it) != label_in(text, &names, &policies))
                {
                    *text = names.spell(&meant.effective().to_string());
                }
            }
            settings.set_names(names);
        });
        Ok(())
    }

    /// Lets a new name have a number that the editor chose.
    fn claim_number(&mut self, term: Term) -> Step<u16> {
        let settings = self.org.settings.clone();
        if let Some(holder) = settings.names.name_of(term) {
            return self.refuse(Code::Invalid, "number", format!("{holder} has this number"));
        }

        let is_carried = self
            .org
            .carried_numbers(term.policy, term.list)
            .contains(&term.number);
        if let Some(former) = settings.retired_names.name_of(term).filter(|_| is_carried) {
            let cause = format!(
                "labels still carry this number from the deleted name {former}, so whoever had \
                 {former} would get the new name"
            );
            self.require_override("number", cause);
        }
        Ok(term.number)
    }

    fn move_name(&mut self, edit: &NameEdit, old: u16, new: u16) -> Step<u16> {
        if self.numbers_in_use(edit.policy, edit.list).contains(&new) {
            let cause = "another name has this number, or labels carry it; choose a free number";
            return self.refuse(Code::Invalid, "number", cause);
        }
        let passed = self.org.settings.names.list(edit.policy, edit.list).iter();
        let passed = passed.filter(|(_, number)| {
            edit.list == TermList::Grades && (old.min(new) + 1..old.max(new)).contains(number)
        });
        let passed: Vec<_> = passed.map(|(name, _)| name.clone()).collect();
        if !passed.is_empty() {
            let side = if new > old { "above" } else { "below" };
            let cause = format!(
                "this puts {} {side} {}, and so changes who reads and writes what",
                edit.name.trim(),
                some_of(&passed, 5)
            );
            self.require_override("number", cause);
        }

        self.renumber(edit, |number| if number == old { new } else { number })?;
        Ok(new)
    }

    /// The numbers that have a name, or that a label carries.
    fn numbers_in_use(&self, policy: LabelPolicy, list: TermList) -> BTreeSet<u16> {
        let mut numbers = self.org.carried_numbers(policy, list);
        numbers.extend(self.org.settings.names.list(policy, list).values());
        numbers
    }

    /// The numbers in use, and those of deleted names, which hosts and applications may still have.
    fn taken_numbers(&self, policy: LabelPolicy, list: TermList) -> BTreeSet<u16> {
        let mut numbers = self.numbers_in_use(policy, list);
        numbers.extend(self.org.settings.retired_names.list(policy, list).values());
        numbers
    }

    fn free_compartment(&mut self, policy: LabelPolicy) -> Step<u16> {
        let taken = self.taken_numbers(policy, TermList::Compartments);
        let candidates = match policy {
            LabelPolicy::Mls => self.org.free_compartments(),
            LabelPolicy::Biba => (1..=Compartments::MAX).collect(),
        };
        let free = candidates
            .into_iter()
            .filter(|it| !taken.contains(it))
            .min();
        self.valid("name", free.ok_or("all 256 compartments are taken"))
    }

    fn free_grade(&mut self, edit: &NameEdit) -> Step<u16> {
        const NO_ROOM: &str = "no number is left for a grade there; give a number yourself";
        let taken = self.taken_numbers(edit.policy, edit.list);
        let in_use = self.numbers_in_use(edit.policy, edit.list);
        let above_all = taken.last().unwrap_or(&0).checked_add(GRADE_STEP);
        let Some(below) = &edit.below else {
            return self.valid("below", above_all.ok_or(NO_ROOM));
        };

        let upper = self.org.settings.names.of(edit.policy).grade(below);
        let upper = self.referred(upper, "below", "grade", below)?;
        let gap = in_use.range(..upper).last().map_or(0, |lower| lower + 1)..upper;
        let free: Vec<_> = gap.filter(|number| !taken.contains(number)).collect();
        if let Some(middle) = free.get(free.len() / 2) {
            return Ok(*middle);
        }

        // There is no room, so the higher grades move above every number that has been used.
        let shift = self.valid("below", above_all.ok_or(NO_ROOM))? - upper;
        let highest = in_use.last().unwrap_or(&upper).checked_add(shift);
        self.valid("below", highest.ok_or(NO_ROOM))?;
        self.renumber(edit, |number| {
            if number >= upper {
                number + shift
            } else {
                number
            }
        })?;
        Ok(upper + shift - GRADE_STEP / 2)
    }

    /// Gives the names of one list new numbers, and takes every stored label along.
    fn renumber(&mut self, edit: &NameEdit, new_number: impl Fn(u16) -> u16) -> Step {
        let cause = "this changes numbers in labels. The labels stored here are taken along, but \
                     hosts keep the old numbers until they get a new bundle, and so do rows that \
                     applications have labelled";
        self.require_override("number", cause.into());

        let renumbered = |policy, element| match policy == edit.policy {
            true => edit.list.renumber(element, &new_number),
            false => element,
        };
        let of_login = |label: &SubjectLabel| {
            label.map(|policy, part| {
                let [effective, bottom, top] = part.elements().map(|it| renumbered(policy, it));
                Clearance {
                    effective,
                    bottom,
                    top,
                }
            })
        };
        let keeps_its_range = |label: &SubjectLabel| {
            of_login(label)
                .parts()
                .all(|(_, it)| it.spans(&it.effective) && it.top.dominates(&it.bottom))
        };

        let old = self.org.clone();
        let logins = old
            .logins
            .values()
            .map(|login| (login.name().as_str(), login.label()));
        let of_groups = old
            .settings
            .group_labels
            .iter()
            .map(|it| (it.group.as_str(), &it.label));
        let default = old
            .settings
            .default_label
            .iter()
            .map(|label| ("the default label", label));
        if let Some((name, _)) = logins
            .chain(of_groups)
            .chain(default)
            .find(|(_, it)| !keeps_its_range(it))
        {
            let cause = format!("this would put the grades in the range of {name} out of order");
            return self.refuse(Code::Invalid, "number", cause);
        }

        for user in old.users.values() {
            self.edit(user.clone(), |user| {
                user.label = of_login(&user.label);
                for login in &mut user.subjects {
                    login.label = of_login(&login.label);
                }
                for lost in user
                    .directory
                    .iter_mut()
                    .flat_map(|word| &mut word.lost_labels)
                {
                    *lost = of_login(lost);
                }
            });
        }
        for object in old.objects.values() {
            let label = object
                .marking
                .label
                .map(|policy, it| renumbered(policy, *it));
            self.store(Some(object.clone()), object.with_label(label));
        }

        self.edit_settings(|settings| {
            let mut names = settings.names.clone();
            for number in names.list_mut(edit.policy, edit.list).values_mut() {
                *number = new_number(*number);
            }
            settings.default_label = settings.default_label.as_ref().map(of_login);
            for entry in &mut settings.group_labels {
                entry.label = of_login(&entry.label);
            }

            // A text that names its grades follows by itself. One that has numbers is written anew.
            let read = |text: &str, names: &Names| label_in(text, names, &old.settings.policies);
            for text in settings.labels_in_assertions() {
                let meant = read(text, &old.settings.names).map(|label| of_login(&label));
                if let Some(meant) = meant.filter(|it| Some(*it) != read(text, &names)) {
                    *text = meant.effective().to_string();
                }
            }
            settings.set_names(names);
        });
        Ok(())
    }
}
