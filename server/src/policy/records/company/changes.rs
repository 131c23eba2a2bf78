//! Adding, editing and deleting companies.

use indexmap::IndexSet;

use super::{Company, CompanyDoc};
use crate::{
    error::Code,
    lattice::Compartments,
    policy::{
        change::{
            draft::{Draft, Step},
            identifiers::IdentityPatch,
        },
        ids::{ClassId, CompanyId},
    },
};

impl Draft<'_> {
    pub fn put_company(&mut self, doc: &CompanyDoc) -> Step {
        self.put_company_after(&[], doc)
    }

    /// The document's classes come after `kept`, which has none of them.
    pub fn put_company_after(&mut self, kept: &[ClassId], doc: &CompanyDoc) -> Step {
        let name = self.named(&doc.name)?;
        let mut classes = IndexSet::new();
        for class in &doc.classes {
            let id = self.referred(
                self.org.classes.named(class).map(|class| class.id),
                "classes",
                "class",
                class,
            );
            classes.extend(id.ok());
        }

        let pinned = doc
            .compartment
            .filter(|number| Compartments::is_valid(*number));
        if pinned != doc.compartment {
            self.fault(
                Code::Invalid,
                "compartment",
                "a compartment's number is from 1 to 256",
            );
        }

        self.raise_wall();
        let before = self.replaced::<Company>(&name);
        let stored = before.as_deref();
        let patch = IdentityPatch {
            external_id: doc.external_id.as_deref(),
            email: None,
            aliases: doc.aliases.as_deref(),
        };

        let company = Company {
            id: stored.map_or_else(|| CompanyId(self.new_id()), |company| company.id),
            name: self.spelling(name, stored.map(|company| &company.name)),
            classes: kept.iter().copied().chain(classes).collect(),
            compartment: pinned.or(stored.and_then(|company| company.compartment)),
            former_names: stored
                .map(|company| company.former_names.clone())
                .unwrap_or_default(),
            identity: self.patched_identity(patch, stored.map(|company| &company.identity)),
        };
        self.store(before, company);
        Ok(())
    }

    pub fn delete_company(&mut self, name: &str) -> Step {
        let company = self.existing(self.org.companies.named(name).cloned(), "company", name)?;
        if self.org.is_in_history(company.id) {
            let cause = format!(
                "{} is in someone's history, so it stays in the policy",
                company.name
            );
            return self.refuse(Code::InUse, "", cause);
        }

        // A whole document has yet to give its objects, and they cannot name a company it leaves
        // out.
        let object = if self.is_whole() {
            None
        } else {
            self.org.objects_of(company.id).next().cloned()
        };
        if let Some(object) = object {
            let cause = format!("the object {} belongs to {}", object.name, company.name);
            return self.refuse(Code::InUse, "", cause);
        }

        self.delete(company);
        Ok(())
    }
}
