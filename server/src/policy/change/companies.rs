//! Conflict classes and companies.

use super::{
    draft::{Draft, Step},
    identifiers::IdentityPatch,
};
use crate::{
    error::Code,
    lattice::Compartments,
    policy::{
        document::{ClassDoc, CompanyDoc},
        records::{Class, ClassId, Company, CompanyId},
    },
};

const MAX_COOLING_OFF_DAYS: u32 = 36_500;

impl Draft<'_> {
    fn raise_wall(&mut self) {
        if self.org.settings.wall.is_none() {
            self.edit_settings(|settings| settings.wall = Some(Default::default()));
        }
    }

    pub fn put_class(&mut self, doc: &ClassDoc) -> Step {
        let name = self.named(&doc.name)?;
        if doc.cooling_off_days > Some(MAX_COOLING_OFF_DAYS) {
            let cause = format!("at most {MAX_COOLING_OFF_DAYS} days; leave it out for a bar that never ends");
            self.fault(Code::Invalid, "cooling_off_days", cause);
        }

        self.raise_wall();
        let before = self.org.classes.named(&name).cloned();
        let class = Class {
            id: before.as_ref().map_or_else(|| ClassId(self.new_id()), |class| class.id),
            name: self.spelling(name, before.as_ref().map(|class| &class.name)),
            cooling_off_days: doc.cooling_off_days,
        };
        self.store(before, class);
        Ok(())
    }

    pub fn delete_class(&mut self, name: &str) -> Step {
        let class = self.existing(self.org.classes.named(name).cloned(), "class", name)?;
        let members = self.org.companies.values().filter(|company| company.classes.contains(&class.id));
        let members: Vec<_> = members.cloned().collect();
        if !members.is_empty() && !self.is_whole() {
            self.require_override("", format!("the companies in {} would no longer compete", class.name));
        }

        for company in members {
            self.edit(company, |company| company.classes.retain(|id| *id != class.id));
        }
        self.delete(class);
        Ok(())
    }

    pub fn put_company(&mut self, doc: &CompanyDoc) -> Step {
        let name = self.named(&doc.name)?;
        let mut classes = Vec::new();
        for class in &doc.classes {
            let id = self.referred(self.org.classes.named(class).map(|class| class.id), "classes", "class", class);
            classes.extend(id.ok().filter(|id| !classes.contains(id)));
        }
        let pinned = doc.compartment.filter(|number| Compartments::is_valid(*number));
        if pinned != doc.compartment {
            self.fault(Code::Invalid, "compartment", "a compartment's number is from 1 to 256");
        }

        self.raise_wall();
        let before = self.replaced::<Company>(&name);
        let stored = before.as_deref();
        let patch =
            IdentityPatch { external_id: doc.external_id.as_deref(), email: None, aliases: doc.aliases.as_deref() };
        let company = Company {
            id: stored.map_or_else(|| CompanyId(self.new_id()), |company| company.id),
            name: self.spelling(name, stored.map(|company| &company.name)),
            classes,
            compartment: pinned.or(stored.and_then(|company| company.compartment)),
            former_names: stored.map(|company| company.former_names.clone()).unwrap_or_default(),
            identity: self.patched_identity(patch, stored.map(|company| &company.identity)),
        };
        self.store(before, company);
        Ok(())
    }

    pub fn delete_company(&mut self, name: &str) -> Step {
        let company = self.existing(self.org.companies.named(name).cloned(), "company", name)?;
        if self.org.is_in_history(company.id) {
            let cause = format!("{} is in someone's history, so it stays in the policy", company.name);
            return self.refuse(Code::InUse, "", cause);
        }
        // A whole document has yet to give its objects, and they cannot name a company it leaves out.
        let object = if self.is_whole() { None } else { self.org.objects_of(company.id).next().cloned() };
        if let Some(object) = object {
            return self.refuse(Code::InUse, "", format!("the object {} belongs to {}", object.name, company.name));
        }
        self.delete(company);
        Ok(())
    }
}
