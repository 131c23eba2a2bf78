//! FreeBSD's 256 compartments, and which companies need one.

use foldhash::HashSet;

use crate::{
    lattice::{Compartments, LabelPolicy},
    policy::{ids::CompanyId, org::Org, records::company::Company},
    time::Time,
};

/// People are warned of a shortage once no more than this many compartments are free.
pub const FEW_FREE: usize = 32;

impl Org {
    /// The numbers that a company or an area could still be given, in the order for companies.
    pub fn free_compartments(&self) -> Vec<u16> {
        let settings = &self.settings;
        let numbered = self.numbered.iter().map(|(number, _)| *number);
        let mut taken: Compartments = numbered
            .chain(settings.retired_compartments.keys().copied())
            .chain(self.area_compartments().iter())
            .collect();
        let shares_mls = settings.policies.contains(&LabelPolicy::Mls);

        if shares_mls && taken.len() < Compartments::MAX.into() {
            // A draft keeps a name whose number it refuses, and goes on to find the other faults.
            let named = settings.names.mls.compartments.values().copied();
            let named = named.filter(|number| Compartments::is_valid(*number));
            taken = taken.union(self.mls_compartments()).union(named.collect());
        }

        let free = (1..=Compartments::MAX).filter(|number| !taken.contains(*number));
        if shares_mls {
            free.rev().collect()
        } else {
            free.collect()
        }
    }

    /// The companies that hosts need: those with an object that has a path, or an open engagement.
    pub fn companies_on_hosts(&self, at: Time) -> HashSet<CompanyId> {
        let of_objects = self
            .objects
            .values()
            .flat_map(|object| object.companies_on_hosts())
            .copied();
        let of_engagements = self
            .engagements
            .values()
            .filter(|engagement| engagement.is_open(at))
            .flat_map(|engagement| engagement.companies());

        of_objects.chain(of_engagements).collect()
    }

    /// The companies that have a number which no host needs.
    pub fn numbered_without_need(&self, at: Time) -> Vec<&Company> {
        let needed = self.companies_on_hosts(at);
        self.companies
            .values()
            .map(|company| &**company)
            .filter(|company| company.compartment.is_some() && !needed.contains(&company.id))
            .collect()
    }
}

/// What to tell people when few compartments are free.
pub fn shortage(free: usize) -> Option<String> {
    (free <= FEW_FREE).then(|| {
        format!(
            "FreeBSD has 256 compartments, and {free} free. A company that needs one and gets none \
             stops the export to hosts. An editor can release those that are unused."
        )
    })
}
