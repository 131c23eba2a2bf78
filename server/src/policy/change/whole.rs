//! Replacing the whole policy, with a document or with an earlier revision. History stays.

use std::collections::HashSet;

use super::draft::Draft;
use crate::{
    error::{Code, Place},
    lattice::{Clearance, Element, Label},
    policy::{
        Collection, Org,
        document::{ClassDoc, CompanyDoc, Document},
        records::User,
    },
    text::{Key, Name},
};

impl Draft<'_> {
    /// Applies each record of a list once, and gives the names that the list has.
    fn put_each<T>(
        &mut self,
        list: &'static str,
        items: Vec<T>,
        name: fn(&T) -> &str,
        put: fn(&mut Self, T) -> Option<()>,
    ) -> HashSet<Key> {
        let mut seen = HashSet::with_capacity(items.len());
        for (index, item) in items.into_iter().enumerate() {
            self.place = Place::Item(list, index);
            if seen.insert(Key::of(name(&item))) {
                put(self, item);
            } else if self.named(name(&item)).is_some() {
                self.fault(
                    Code::Invalid,
                    "name",
                    "this name is given twice; names are compared without regard to case or spacing",
                );
            }
        }
        self.place = Place::Top;
        seen
    }

    pub fn replace_policy(&mut self, mut doc: Document) -> Option<()> {
        self.is_whole = true;
        self.faults.append(&mut doc.faults);
        let old = self.org.clone();
        self.put_settings(&doc);
        let wall = doc.wall.unwrap_or_default();
        let left_out = |kept: &HashSet<Key>, name: &Name| !kept.contains(&Key::of(name));

        let kept = self.put_each("wall.classes", wall.classes, |doc| &doc.name, |draft, doc| draft.put_class(&doc));
        for class in old.classes.values().filter(|class| left_out(&kept, &class.name)) {
            self.delete_class(&class.name);
        }
        let kept =
            self.put_each("wall.companies", wall.companies, |doc| &doc.name, |draft, doc| draft.put_company(&doc));
        for company in old.companies.values().filter(|company| left_out(&kept, &company.name)) {
            self.delete_company(&company.name);
        }
        let kept = self.put_each("users", doc.users, |doc| &doc.name, Self::put_user);
        let newcomer =
            self.org.users.values().find(|user| old.users.by_id(user.id).is_none()).map(|user| user.name.clone());
        for user in old.users.values().filter(|user| left_out(&kept, &user.name)) {
            self.leave_out(user, newcomer.as_ref());
        }
        let kept = self.put_each("objects", doc.objects, |doc| &doc.name, |draft, doc| draft.put_object(doc.into()));
        for object in old.objects.values().filter(|object| left_out(&kept, &object.name)) {
            self.delete(object.clone());
        }
        self.check_assertions();
        Some(())
    }

    fn leave_out(&mut self, user: &std::sync::Arc<User>, newcomer: Option<&Name>) -> Option<()> {
        if !self.org.has_history(user.id) {
            return self.delete(user.clone());
        }
        self.record = user.name.clone();
        if let Some(newcomer) = newcomer.filter(|_| user.active) {
            let cause = format!(
                "{} has wall history and is left out while {newcomer} is added; if they are one person, rename instead",
                user.name
            );
            self.require_override("users", cause);
        }
        let lowest = Label::from_fn(|_| Some(Clearance::pinned(Element::Low)));
        let fill = self.org.settings.default_label.unwrap_or(lowest);
        self.store(Some(user.clone()), User { active: false, subjects: Vec::new(), ..self.refit(user, &fill) })
    }

    pub fn restore(&mut self, earlier: &Org) -> Option<()> {
        self.note = Some(format!("Restored revision {}", earlier.version.revision));
        self.restore_names(earlier)?;
        let mut doc = earlier.document();
        // Going back in the policy must not bring back someone who has left since.
        for user in doc.users.iter_mut().filter(|user| self.org.users.named(&user.name).is_some_and(|now| !now.active))
        {
            user.active = Some(false);
        }
        for company in
            self.org.companies.values().filter(|company| {
                earlier.companies.named(&company.name).is_none() && self.org.is_in_history(company.id)
            })
        {
            let wall = doc.wall.get_or_insert_default();
            wall.companies.push(CompanyDoc::of(&self.org, company));
            for class in company.classes.iter().filter_map(|id| self.org.classes.by_id(*id)) {
                if !wall.classes.iter().any(|listed| Key::of(&listed.name) == Key::of(&class.name)) {
                    wall.classes.push(ClassDoc::of(class));
                }
            }
        }
        self.replace_policy(doc)
    }

    /// A document finds records by name, so those renamed since get their names back first.
    fn restore_names(&mut self, earlier: &Org) -> Option<()> {
        let now = self.before;
        let users = earlier
            .users
            .values()
            .filter_map(|old| Some((Collection::Users, &now.users.by_id(old.id)?.name, &old.name)));
        let classes = earlier
            .classes
            .values()
            .filter_map(|old| Some((Collection::Classes, &now.classes.by_id(old.id)?.name, &old.name)));
        let companies = earlier
            .companies
            .values()
            .filter_map(|old| Some((Collection::Companies, &now.companies.by_id(old.id)?.name, &old.name)));
        let mut renamed = users.chain(classes).chain(companies).filter(|(_, from, to)| from != to);
        renamed.try_for_each(|(collection, from, to)| self.rename(collection, from, to))
    }
}
