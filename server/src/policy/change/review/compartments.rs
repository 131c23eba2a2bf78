//! Companies' compartment numbers. Files on hosts carry a number even after its company is gone.

use indexmap::IndexSet;

use crate::{
    error::{Code, Place},
    policy::{
        change::{draft::Draft, notes::Topic},
        ids::CompanyId,
        records::{Record, company::Company},
        wall::compartments::shortage,
    },
    text::{Key, counted, some_of},
};

impl Draft<'_> {
    pub fn review_compartments(&mut self) {
        let number = |record: &Option<Record>| match record {
            Some(Record::Company(company)) => {
                company.compartment.map(|number| (number, company.clone()))
            }
            _ => None,
        };

        // Only a release takes a number from a client that stays one, and a release retires nothing.
        let is_released = |after: &Option<Record>| match after {
            Some(Record::Company(company)) => company.compartment.is_none() && !company.outside,
            _ => false,
        };

        let edits = self
            .edits
            .values()
            .filter(|(edit, _)| !is_released(&edit.after))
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

            let mut numbered = self.org.numbered.iter();
            let twin = numbered.find(|(other, id)| *other == number && *id != company.id);
            let last_owner = retired
                .remove(&number)
                .filter(|owner| *owner != Key::of(&company.name));

            if let Some((_, twin)) = twin {
                let twin = self.org.company_name(*twin);
                let cause = format!("{twin} has compartment {number} too");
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

    /// Gives a compartment number to each company that hosts first need because of this change.
    pub fn number_companies(&mut self) {
        let needed = self.edits.values().flat_map(|(edit, _)| match &edit.after {
            Some(Record::Object(object)) => object.companies_on_hosts().to_vec(),
            Some(Record::Engagement(engagement)) if engagement.is_open(self.now) => {
                engagement.companies().collect()
            }
            _ => Vec::new(),
        });

        let waiting = self.unnumbered(needed);
        self.give_numbers(waiting);
    }

    /// Frees the numbers that no host needs, and gives them to the companies that wait for one.
    pub fn release_compartments(&mut self) {
        let unused = self.before.numbered_without_need(self.now);
        let count = unused.len() + self.org.settings.retired_compartments.len();
        if count > 0 {
            let released = counted(count, "compartment");
            let cause = format!(
                "files and homes on hosts may still carry the {released} that would be released, \
                 and so may rows that applications have labelled. They would be open to the next \
                 company or area to get that number"
            );
            self.require_override("", cause);
            self.tell(Topic::Compartments, || {
                format!(
                    "This releases {released}. Remove or relabel whatever carries them on your \
                     hosts before you install another bundle."
                )
            });
        }

        for company in unused {
            self.set_number(company.id, None);
        }
        self.edit_settings(|settings| settings.retired_compartments.clear());

        let needed = self.org.companies_on_hosts(self.now);
        let in_order = self.org.companies.values().map(|company| company.id);
        let waiting = self.unnumbered(in_order.filter(|id| needed.contains(id)));
        self.give_numbers(waiting);
    }

    fn unnumbered(&self, companies: impl Iterator<Item = CompanyId>) -> IndexSet<CompanyId> {
        let is_unnumbered = |id: &CompanyId| {
            self.org
                .companies
                .by_id(*id)
                .is_some_and(|company| company.compartment.is_none())
        };
        companies.filter(is_unnumbered).collect()
    }

    fn give_numbers(&mut self, waiting: IndexSet<CompanyId>) {
        if waiting.is_empty() {
            return;
        }

        let mut free = self.org.free_compartments().into_iter();
        let mut left_out = Vec::new();
        for id in waiting {
            match free.next() {
                Some(number) => self.set_number(id, Some(number)),
                None => left_out.push(self.org.company_name(id)),
            }
        }

        // Only editors are told of a shortage, since staffing cannot release compartments.
        if !self.author.is_editor {
            return;
        }
        let names: Vec<_> = left_out.iter().map(|name| name.as_str()).collect();
        let note = match shortage(free.len()) {
            Some(shortage) if names.is_empty() => shortage,
            Some(shortage) => format!(
                "No compartment is left for {}. {shortage}",
                some_of(&names, 5)
            ),
            None => return,
        };
        self.notes.add(Topic::Compartments, Place::Top, || note);
    }

    fn set_number(&mut self, id: CompanyId, number: Option<u16>) {
        if let Some(company) = self.org.companies.by_id(id).cloned() {
            self.edit(company, |company: &mut Company| {
                company.compartment = number
            });
        }
    }
}
