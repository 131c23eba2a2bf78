//! Adding, editing and deleting companies, and what projects share with them.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{Company, CompanyDoc};
use crate::{
    error::Code,
    lattice::Compartments,
    policy::{
        change::{
            draft::{Draft, Step},
            identifiers::IdentityPatch,
            notes::Topic,
        },
        collection::Collection,
        ids::{ClassId, CompanyId},
    },
};

impl Draft<'_> {
    pub fn put_company(&mut self, doc: &CompanyDoc) -> Step {
        self.limit_staffing_to_outside_parties(doc)?;
        let stored = self.org.companies.named(&doc.name).cloned();

        // `{"outside": false}` alone must not also take the company out of its classes.
        let changes_kind = |it: &&Arc<Company>| doc.outside == Some(!it.outside);
        let only_kind = stored.as_ref().filter(changes_kind);
        let only_kind = only_kind.filter(|_| doc.classes.is_empty() && !self.is_whole());
        self.store_company(only_kind.map_or(&[], |it| &it.classes), doc, None)?;

        if let Some(parent) = &doc.parent {
            self.set_parent(&doc.name, parent)?;
        }
        self.tell_if_classless(&doc.name, stored.as_deref());
        Ok(())
    }

    /// Notes a company that loses its last class, and a new outside party that has none.
    fn tell_if_classless(&mut self, name: &str, was: Option<&Company>) {
        let Some(is) = self.org.companies.named(name).cloned() else {
            return;
        };
        let is_news = was.map_or(is.outside, |was| !was.classes.is_empty());
        let has_family = is.parent.is_some() || self.org.subsidiaries_of(is.id).next().is_some();
        if is_news && is.classes.is_empty() && !has_family {
            self.tell(Topic::Access, || {
                format!("{} is in no class, so work for it bars nobody.", is.name)
            });
        }
    }

    /// Sets a company's parent, or removes it if `parent` is empty. The review finds cycles.
    pub fn set_parent(&mut self, name: &str, parent: &str) -> Step {
        let company = self.listed(Collection::Companies, name)?;
        let parent = match parent.trim() {
            "" => None,
            parent => Some(self.referred_company("parent", parent)?),
        };
        self.edit(company, |company| company.parent = parent);
        Ok(())
    }

    /// Finds the company that a field names, and refuses a project.
    pub fn referred_company(&mut self, field: &str, name: &str) -> Step<CompanyId> {
        let company = self.referred_party::<Company>(field, name)?;
        if company.is_project() {
            let cause = format!("{} is a project, and not a company", company.name);
            return self.refuse(Code::Invalid, field, cause);
        }
        Ok(company.id)
    }

    /// Finds the company or the project that the request's URL names.
    pub fn listed(&mut self, collection: Collection, name: &str) -> Step<Arc<Company>> {
        let found = self.org.companies.named(name).cloned();
        let found = found.filter(|company| company.collection() == collection);
        self.existing(found, collection.noun(), name)
    }

    /// Adds or updates a company, or a project if there is a `client`. The parent is unchanged. The
    /// classes are `kept` followed by the document's, and the two must not overlap.
    pub fn store_company(
        &mut self,
        kept: &[ClassId],
        doc: &CompanyDoc,
        client: Option<CompanyId>,
    ) -> Step {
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
        if let Some(stored) = stored {
            self.require_same_client(stored, client)?;
        }
        let patch = IdentityPatch {
            external_id: doc.external_id.as_deref(),
            email: None,
            aliases: doc.aliases.as_deref(),
        };

        let was_outside = stored.is_some_and(|company| company.outside);
        let outside = doc.outside.unwrap_or(was_outside);
        let kept_number = stored.and_then(|company| company.compartment);
        // A download states the number of a client, which it loses on becoming an outside party.
        if outside && pinned.is_some() && pinned != kept_number {
            let cause = "an outside party has no files, and so no compartment";
            self.fault(Code::OutsideParty, "compartment", cause);
        }

        let id = stored.map_or_else(|| CompanyId(self.new_id()), |company| company.id);
        let (tag, absorbed_tags) = self.tags_for(id, stored, client);
        let company = Company {
            id,
            tag,
            absorbed_tags,
            name: self.spelling(name, stored.map(|company| &company.name)),
            classes: kept.iter().copied().chain(classes).collect(),
            compartment: pinned.or(kept_number).filter(|_| !outside),
            former_names: stored
                .map(|company| company.former_names.clone())
                .unwrap_or_default(),
            identity: self.patched_identity(patch, stored.map(|company| &company.identity)),
            parent: stored.and_then(|company| company.parent),
            client,
            former_objects: stored
                .map(|company| company.former_objects.clone())
                .unwrap_or_default(),
            outside,
        };
        self.store(before, company);
        Ok(())
    }

    /// Refuses to change the client of a project in use, since histories and objects store it too.
    fn require_same_client(&mut self, stored: &Company, client: Option<CompanyId>) -> Step {
        if stored.is_project() != client.is_some() {
            let cause = format!(
                "{} is a {}, and companies and projects share their names",
                stored.name,
                stored.collection().noun()
            );
            return self.refuse(Code::NameTaken, "name", cause);
        }

        let is_in_use = || {
            self.org.is_in_history(stored.id)
                || (!self.is_whole() && self.org.objects_of(stored.id).next().is_some())
        };
        if stored.client != client && is_in_use() {
            let cause = format!(
                "{} has a history or objects, so it stays with its client",
                stored.name
            );
            return self.refuse(Code::InUse, "client", cause);
        }
        Ok(())
    }

    pub fn delete_company(&mut self, collection: Collection, name: &str) -> Step {
        let company = self.listed(collection, name)?;
        if self.org.is_in_history(company.id) {
            let cause = format!(
                "{} is in someone's history, so it stays in the policy",
                company.name
            );
            return self.refuse(Code::InUse, "", cause);
        }

        // A whole document gives its objects later, and they cannot name a company it leaves out.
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
