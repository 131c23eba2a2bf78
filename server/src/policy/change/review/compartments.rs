//! Companies' compartment numbers. Files on hosts carry them, so they outlive their company.

use std::collections::BTreeMap;

use crate::{
    error::Code,
    lattice::{Compartments, LabelPolicy},
    policy::{
        change::draft::Draft,
        ids::CompanyId,
        records::{Record, company::Company},
    },
    text::Key,
};

impl Draft<'_> {
    pub fn review_compartments(&mut self) {
        let number = |record: &Option<Record>| match record {
            Some(Record::Company(company)) => {
                company.compartment.map(|number| (number, company.clone()))
            }
            _ => None,
        };

        let edits = self
            .edits
            .values()
            .map(|(edit, place)| (number(&edit.before), number(&edit.after), *place));
        let moves: Vec<_> = edits
            .filter(|(old, new, _)| old.as_ref().map(|o| o.0) != new.as_ref().map(|n| n.0))
            .collect();
        if moves.is_empty() {
            return;
        }

        let mut retired = self.org.settings.retired_compartments.clone();
        retired.extend(
            moves
                .iter()
                .filter_map(|(old, ..)| old.as_ref())
                .map(|(number, company)| (*number, Key::of(&company.name))),
        );

        for (old, new, place) in moves {
            let Some((number, company)) = new else {
                continue;
            };
            (self.place, self.record) = (place, company.name.clone());

            let twin = self
                .org
                .companies
                .values()
                .find(|other| other.compartment == Some(number) && other.id != company.id);
            let last_owner = retired
                .remove(&number)
                .filter(|owner| *owner != Key::of(&company.name));

            if let Some(twin) = twin {
                let cause = format!("{} has compartment {number} too", twin.name);
                self.fault(Code::Invalid, "compartment", cause);
            } else if let Some((old, _)) = old {
                let cause = format!("files on hosts may carry its compartment {old}");
                self.require_override("compartment", cause);
            } else if let Some(owner) = last_owner {
                let cause = format!(
                    "files of {} may still carry compartment {number}",
                    owner.as_str()
                );
                self.require_override("compartment", cause);
            }
        }

        self.edit_settings(|settings| settings.retired_compartments = retired);
    }

    /// Numbers each company that this change is the first to use.
    pub fn number_companies(&mut self) {
        let used = self.edits.values().flat_map(|(edit, _)| match &edit.after {
            Some(Record::Object(object)) => &object.marking.companies[..],
            Some(Record::Engagement(engagement)) => std::slice::from_ref(&engagement.company),
            _ => &[],
        });

        let is_unnumbered = |id: &&CompanyId| {
            self.org
                .companies
                .by_id(**id)
                .is_some_and(|company| company.compartment.is_none())
        };
        let mut first_use = BTreeMap::new();

        for (order, id) in used.filter(is_unnumbered).enumerate() {
            first_use.entry(*id).or_insert(order);
        }

        let mut waiting: Vec<_> = first_use.into_iter().collect();
        if waiting.is_empty() {
            return;
        }

        waiting.sort_by_key(|(_, order)| *order);
        for ((id, _), number) in waiting.into_iter().zip(self.free_numbers()) {
            if let Some(company) = self.org.companies.by_id(id).cloned() {
                self.edit(company, |company: &mut Company| {
                    company.compartment = Some(number)
                });
            }
        }
    }

    fn free_numbers(&self) -> Vec<u16> {
        let settings = &self.org.settings;
        let numbered = self
            .org
            .companies
            .values()
            .filter_map(|company| company.compartment);
        let mut taken: Compartments = numbered
            .chain(settings.retired_compartments.keys().copied())
            .collect();
        let shares_mls = settings.policies.contains(&LabelPolicy::Mls);

        if shares_mls && taken.len() < Compartments::MAX.into() {
            taken = taken
                .union(self.org.mls_compartments())
                .union(settings.names.mls.compartments.values().copied().collect());
        }

        let free = (1..=Compartments::MAX).filter(|number| !taken.contains(*number));
        if shares_mls {
            free.rev().collect()
        } else {
            free.collect()
        }
    }
}
