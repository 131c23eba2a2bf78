//! Replacing the whole policy with a document. History stays.

use std::{collections::HashSet, sync::Arc};

use super::{
    draft::{Draft, Scope, Step},
    notes::Topic,
};
use crate::{
    error::{Code, Place},
    lattice::{Clearance, Element, Label},
    policy::{
        document::Document,
        party::Party,
        records::{
            area::AreaDoc,
            company::{Company, CompanyDoc},
            object::ObjectDoc,
            project::ProjectDoc,
            team::TeamDoc,
            user::{User, UserDoc},
        },
    },
    text::{Key, Name},
};

/// The names in one list of a document.
struct Listed(HashSet<Key>);

impl Listed {
    fn lacks(&self, name: &str) -> bool {
        !self.0.contains(&Key::of(name))
    }
}

impl Draft<'_> {
    /// Applies `put` to each record of a list, and refuses a name that occurs twice.
    fn put_each<T>(
        &mut self,
        list: &'static str,
        items: Vec<T>,
        name: fn(&T) -> &str,
        mut put: impl FnMut(&mut Self, T) -> Step,
    ) -> Listed {
        let mut seen = HashSet::with_capacity(items.len());
        for (index, item) in items.into_iter().enumerate() {
            self.place = Place::Item(list, index);
            if seen.insert(Key::of(name(&item))) {
                let _ = put(self, item);
            } else if self.named(name(&item)).is_ok() {
                let cause = "this name is given twice; names are compared without regard to case \
                             or spacing";
                self.fault(Code::Invalid, "name", cause);
            }
        }

        self.place = Place::Top;
        Listed(seen)
    }

    /// Renames a record whose id appears under a new name, unless the old name is listed too.
    fn follow_ids<P: Party>(&mut self, list: &'static str, entries: Vec<(&str, Option<&str>)>) {
        if entries.iter().all(|(_, id)| id.is_none()) {
            return;
        }

        let listed = Listed(entries.iter().map(|(name, _)| Key::of(name)).collect());
        for (index, (name, id)) in entries.into_iter().enumerate() {
            let table = P::table(&self.org);
            let Some(stored) = id.and_then(|id| table.by_identifier(id)) else {
                continue;
            };

            let old = stored.naming().name.clone();
            if listed.lacks(&old) && table.by_name(name).is_none() {
                self.place = Place::Item(list, index);
                if self.rename(P::COLLECTION, &old, name).is_ok() {
                    self.tell(Topic::Rename, || {
                        format!("{old} is renamed to {name}, and keeps its history.")
                    });
                }
            }
        }

        self.place = Place::Top;
    }

    pub fn replace_policy(&mut self, mut doc: Document, scope: Scope) {
        self.scope = scope;
        self.faults.append(&mut doc.faults);
        doc.follow_users(|name| self.renamed_in_directory(name));
        let wall = doc.wall.clone().unwrap_or_default();
        let companies = wall
            .companies
            .iter()
            .map(|company| (company.name.as_str(), company.external_id.as_deref()));
        self.follow_ids::<Company>("wall.companies", companies.collect());
        let projects = wall
            .projects
            .iter()
            .map(|project| (project.name.as_str(), project.external_id.as_deref()));
        self.follow_ids::<Company>("wall.projects", projects.collect());

        let users = doc
            .users
            .iter()
            .map(|user| (user.name.as_str(), user.external_id.as_deref()));
        self.follow_ids::<User>("users", users.collect());

        self.turn_to(Place::Top, "");
        self.put_settings(&doc);

        let old = self.org.clone();
        let listed = self.put_each(
            "wall.classes",
            wall.classes,
            |doc| &doc.name,
            |draft, doc| draft.put_class(&doc),
        );

        let kept = self.outside_parties_left_out(&wall.companies);
        let needed: HashSet<_> = kept.iter().flat_map(|party| &party.classes).collect();
        let left_out = old.classes.values().filter(|it| listed.lacks(&it.name));
        for class in left_out {
            if needed.contains(&class.id) {
                self.tell(Topic::Access, || {
                    format!(
                        "The class {} is left out, but stays, since an outside party is in it.",
                        class.name
                    )
                });
            } else {
                let _ = self.delete_class(&class.name);
            }
        }
        if doc.wall.is_none() && !kept.is_empty() {
            let cause = "the wall stays on while there are outside parties; delete them first";
            self.fault(Code::InUse, "wall", cause);
        }

        self.replace_companies(wall.companies, wall.projects);
        self.replace_teams(&doc.teams);
        self.replace_areas(doc.areas);
        self.replace_users(doc.users);
        self.replace_members(&doc.teams);
        self.replace_objects(doc.objects);
        // An assertion may name a working login, which exists only once the grid is worked out.
        self.follow_grid();
        self.check_assertions();
    }

    /// Whether a company stays although the document leaves it out. Staffing adds outside parties,
    /// so a file that an editor keeps cannot be expected to list them.
    fn outlasts_document(&self, company: &Company) -> bool {
        company.outside && self.scope != Scope::Undo
    }

    fn outside_parties_left_out(&self, companies: &[CompanyDoc]) -> Vec<Arc<Company>> {
        let listed = Listed(companies.iter().map(|doc| Key::of(&doc.name)).collect());
        let parties = self.org.outside_parties();
        let kept = parties.filter(|it| listed.lacks(&it.name) && self.outlasts_document(it));
        kept.cloned().collect()
    }

    fn replace_companies(&mut self, companies: Vec<CompanyDoc>, projects: Vec<ProjectDoc>) {
        let old = self.org.companies.clone();
        let put = |draft: &mut Self, doc: CompanyDoc| draft.store_company(&[], &doc, None);
        let Listed(mut names) =
            self.put_each("wall.companies", companies.clone(), |doc| &doc.name, put);

        // Parents are set in a second pass, since a parent may be listed after its subsidiary.
        for (index, doc) in companies.iter().enumerate() {
            let stored = self.org.companies.by_name(&doc.name);
            if stored.is_some_and(|stored| {
                !stored.is_project() && (stored.parent.is_some() || doc.parent.is_some())
            }) {
                self.place = Place::Item("wall.companies", index);
                let _ = self.set_parent(&doc.name, doc.parent.as_deref().unwrap_or_default());
            }
        }

        let put = |draft: &mut Self, doc: ProjectDoc| draft.put_project(&doc);
        names.extend(
            self.put_each("wall.projects", projects, |doc| &doc.name, put)
                .0,
        );

        let listed = Listed(names);
        for company in old.values().filter(|company| listed.lacks(&company.name)) {
            if !self.outlasts_document(company) {
                let _ = self.delete_company(company.collection(), &company.name);
            }
        }
    }

    /// Replaces the teams, but not yet their members, who may be new users.
    fn replace_teams(&mut self, docs: &[TeamDoc]) {
        let old = self.org.teams.clone();
        let add = |draft: &mut Self, doc: &TeamDoc| draft.add_team(&doc.name).map(drop);
        let listed = self.put_each("teams", docs.iter().collect(), |doc| &doc.name, add);
        for team in old.values().filter(|team| listed.lacks(&team.name)) {
            let _ = self.set_members(team.id, &[]);
            self.delete(team.clone());
        }

        // Teams are linked in a second pass, since a team may include one that is listed later.
        for (index, doc) in docs.iter().enumerate() {
            self.place = Place::Item("teams", index);
            if self.org.teams.by_name(&doc.name).is_some() {
                let _ = self.link_team(&TeamDoc {
                    name: doc.name.clone(),
                    members: None,
                    groups: Some(doc.groups.clone().unwrap_or_default()),
                    includes: Some(doc.includes.clone().unwrap_or_default()),
                });
            }
        }
    }

    fn replace_areas(&mut self, docs: Vec<AreaDoc>) {
        let old = self.org.areas.clone();
        let listed = self.put_each(
            "areas",
            docs,
            |doc| &doc.name,
            |draft, doc| draft.put_area(&doc),
        );
        for area in old.values().filter(|area| listed.lacks(&area.name)) {
            self.delete(area.clone());
        }
    }

    fn replace_members(&mut self, docs: &[TeamDoc]) {
        for (index, doc) in docs.iter().enumerate() {
            self.turn_to(Place::Item("teams", index), &doc.name);
            if let Some(id) = self.org.teams.by_name(&doc.name).map(|team| team.id) {
                let _ = self.set_members(id, doc.members.as_deref().unwrap_or_default());
            }
        }
    }

    fn replace_users(&mut self, docs: Vec<UserDoc>) {
        let old = self.org.users.clone();
        let listed = self.put_each("users", docs, |doc| &doc.name, Self::put_user);
        let newcomer = self
            .org
            .users
            .values()
            .find(|user| old.by_id(user.id).is_none())
            .map(|user| user.name.clone());

        for user in old.values().filter(|user| listed.lacks(&user.name)) {
            self.leave_out(user, newcomer.as_ref());
        }
    }

    fn replace_objects(&mut self, docs: Vec<ObjectDoc>) {
        let old = self.org.objects.clone();
        let mut changed = Vec::new();
        let read = |draft: &mut Self, doc: ObjectDoc| {
            let whole = ObjectDoc {
                path: Some(doc.path.unwrap_or_default()),
                area: Some(doc.area.unwrap_or_default()),
                companies: Some(doc.companies.unwrap_or_default()),
                ..doc
            };
            let (before, object) = draft.patched_object(whole.into())?;
            if before.as_deref() != Some(&object) {
                changed.push((Key::of(&object.name), draft.place, before, Arc::new(object)));
            }
            Ok(())
        };
        let listed = self.put_each("objects", docs, |doc| &doc.name, read);

        // Store the objects in index order, so that the indexes stay in the processor's cache.
        changed.sort_unstable_by(|(one, ..), (other, ..)| one.cmp(other));
        let new = changed
            .iter()
            .filter(|(_, _, before, _)| before.is_none() && !old.is_empty());
        let new_paths: HashSet<_> = new.filter_map(|(.., object)| object.path.clone()).collect();
        for (_, place, before, object) in changed {
            self.turn_to(place, &object.name);
            self.store(before, Arc::unwrap_or_clone(object));
        }
        self.place = Place::Top;

        for object in old.values().filter(|object| listed.lacks(&object.name)) {
            // A document renames an object by giving its path to a new one.
            if object
                .path
                .as_ref()
                .is_some_and(|path| new_paths.contains(path))
            {
                self.remember_name_of(object);
            }
            self.delete(object.clone());
        }
    }

    fn leave_out(&mut self, user: &Arc<User>, newcomer: Option<&Name>) {
        if !self.org.keeps(user) {
            return self.delete(user.clone());
        }

        let has_history = self.org.has_history(user.id);
        let is_from_directory = self.org.is_from_directory(user);
        self.record = user.name.clone();
        let lowest = Label::from_fn(|_| Some(Clearance::pinned(Element::Low)));
        let fill = self.org.settings.default_label.unwrap_or(lowest);
        let kept = self.refit(user, &fill);
        if is_from_directory && self.scope.goes_back() {
            return self.store(Some(user.clone()), kept);
        }

        if is_from_directory {
            self.tell_of_keeping(user);
        }
        if let Some(newcomer) = newcomer.filter(|_| user.active && has_history) {
            let cause = format!(
                "{} has wall history and is left out while {newcomer} is added; if they are one \
                 person, rename instead",
                user.name
            );
            self.require_override("users", cause);
        }

        self.store(
            Some(user.clone()),
            User {
                active: false,
                subjects: Vec::new(),
                ..kept
            },
        );
    }
}
