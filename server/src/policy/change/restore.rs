//! Going back to the policy of an earlier revision. What has been learnt since stays: the wall's
//! history, who has left, which records are one, and all that the directory has said.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

use super::{
    draft::{Draft, Scope, Step},
    rename::Renaming,
};
use crate::{
    policy::{
        collection::Collection,
        document::{Document, WallDoc},
        ids::RecordId,
        org::Org,
        party::Party,
        records::{
            class::ClassDoc,
            company::{Company, CompanyDoc},
            group::Group,
            object::Object,
            project::ProjectDoc,
            user::User,
        },
    },
    text::{Key, Name},
};

impl Draft<'_> {
    pub fn restore(&mut self, earlier: &Org, scope: Scope) -> Step {
        self.restore_names(earlier)?;

        let mut doc = earlier.document();
        self.keep_directory_users(earlier, &mut doc);
        self.keep_group_names(earlier, &mut doc);
        self.keep_user_merges(earlier, &mut doc);
        self.keep_company_merges(earlier, &mut doc);
        self.keep_companies_in_history(&mut doc, scope);
        self.keep_clients(&mut doc, scope);
        self.keep_team_members(earlier, &mut doc);
        for area in &mut doc.areas {
            // A deleted area gets its number back, unless that has been released.
            let retired = &self.org.settings.retired_compartments;
            let is_its = |number: &u16| retired.get(number) == Some(&Key::of(&area.name));
            let is_gone = self.org.areas.by_name(&area.name).is_none();
            area.compartment = area.compartment.filter(|it| is_gone && is_its(it));
        }

        for user in &mut doc.users {
            user.aliases = None;
            if let Some(now) = self.org.users.by_name(&user.name) {
                user.active = self.restored_activity(now, user.active, scope);
            }
        }

        if let Some(wall) = &mut doc.wall {
            let kept = |name: &str, number: Option<u16>| {
                number.filter(|number| self.may_have_again(name, *number))
            };
            for company in &mut wall.companies {
                company.aliases = None;
                company.compartment = kept(&company.name, company.compartment);
            }
            for project in &mut wall.projects {
                project.aliases = None;
                project.compartment = kept(&project.name, project.compartment);
            }
        }

        self.replace_policy(doc, scope);
        self.restore_tags(earlier);
        Ok(())
    }

    /// The `active` value to restore. A restore reactivates nobody, and an undo only the users whom
    /// its revision deactivated. Neither contradicts the directory.
    fn restored_activity(&self, now: &User, then: Option<bool>, scope: Scope) -> Option<bool> {
        let said = self.org.directory_says_active(now);
        let may_change = (now.active || scope == Scope::Undo) && (said.is_none() || said == then);
        if may_change { then } else { Some(now.active) }
    }

    /// Keeps the current name, id and address of the directory's users. A deleted user is not
    /// restored if they came from the directory, or if one of its users has their name now.
    fn keep_directory_users(&self, earlier: &Org, doc: &mut Document) {
        let is_theirs = |user: &&Arc<User>| self.org.is_from_directory(user);
        let now = |name: &str| self.org.users.by_id(earlier.users.by_name(name)?.id);
        let may_return = |old: &Arc<User>| {
            let heir = self.org.users.named(&old.name);
            self.org.survivor::<User>(old.id).is_some()
                || !(earlier.is_from_directory(old) || heir.as_ref().is_some_and(is_theirs))
        };
        doc.users
            .retain(|user| earlier.users.by_name(&user.name).is_none_or(may_return));

        for user in &mut doc.users {
            if now(&user.name).as_ref().is_some_and(is_theirs) {
                user.external_id = None;
                user.email = None;
            }
        }
        doc.follow_users(|name| Some(now(name).filter(is_theirs)?.name.clone()));
    }

    /// Updates group labels and teams to the names that the directory has given groups since.
    fn keep_group_names(&self, earlier: &Org, doc: &mut Document) {
        let renamed = |name: &str| self.org.groups.by_id(earlier.groups.by_name(name)?.id);
        let mut listed = HashSet::new();

        for entry in &mut doc.group_labels {
            let is_other = |group: &&Arc<Group>| Key::of(&group.name) != Key::of(&entry.group);
            if let Some(group) = renamed(&entry.group).filter(is_other) {
                entry.group = group.name.to_string();
            }
        }
        for name in doc
            .teams
            .iter_mut()
            .flat_map(|team| team.groups.iter_mut().flatten())
        {
            if let Some(group) = renamed(name).filter(|it| Key::of(&it.name) != Key::of(name)) {
                *name = group.name.to_string();
            }
        }

        // The new name may already have had an entry. The first entry wins.
        doc.group_labels
            .retain(|entry| listed.insert(Key::of(&entry.group)));
    }

    /// Leaves in each team only users whom the restore keeps, under the names that they will have.
    /// The directory's users who have come since stay in the teams that they are in.
    fn keep_team_members(&self, earlier: &Org, doc: &mut Document) {
        let listed: HashSet<_> = doc.users.iter().map(|user| Key::of(&user.name)).collect();
        let name_now = |id| {
            let user = self.org.survivor::<User>(id).or(earlier.users.by_id(id))?;
            listed
                .contains(&Key::of(&user.name))
                .then(|| user.name.to_string())
        };
        let name_of_newcomer = |id| {
            let user = self.org.users.by_id(id)?;
            let is_new = earlier.users.by_id(id).is_none() && self.org.is_from_directory(user);
            is_new.then(|| user.name.to_string())
        };

        for team in &mut doc.teams {
            let Some(id) = earlier.teams.by_name(&team.name).map(|it| it.id) else {
                continue;
            };
            let members = earlier.direct_members(id).filter_map(name_now);
            let newcomers = self.org.direct_members(id).filter_map(name_of_newcomer);
            team.members = Some(members.chain(newcomers).collect());
        }
    }

    /// Whether a company may get its old compartment back: not if it was released or reassigned.
    fn may_have_again(&self, name: &str, number: u16) -> bool {
        let companies = &self.org.companies;
        let now = companies.by_name(name).map(|company| company.compartment);
        match now {
            Some(None) => false,
            Some(Some(same)) if same == number => true,
            _ => companies
                .values()
                .all(|other| other.compartment != Some(number)),
        }
    }

    /// Gives renamed records their earlier names back, since a document finds records by name.
    fn restore_names(&mut self, earlier: &Org) -> Step {
        let now = self.before;
        let own_users = |old: &User| {
            now.users
                .by_id(old.id)
                .filter(|it| !now.is_from_directory(it))
        };
        let users = earlier
            .users
            .values()
            .filter_map(|old| Some((&own_users(old)?.name, &old.name)));
        self.rename_all(Collection::Users, users)?;

        let classes = earlier
            .classes
            .values()
            .filter_map(|old| Some((&now.classes.by_id(old.id)?.name, &old.name)));
        self.rename_all(Collection::Classes, classes)?;

        let teams = earlier
            .teams
            .values()
            .filter_map(|old| Some((&now.teams.by_id(old.id)?.name, &old.name)));
        self.rename_all(Collection::Teams, teams)?;

        let areas = earlier
            .areas
            .values()
            .filter_map(|old| Some((&now.areas.by_id(old.id)?.name, &old.name)));
        self.rename_all(Collection::Areas, areas)?;
        let companies = earlier
            .companies
            .values()
            .filter_map(|old| Some((&now.companies.by_id(old.id)?.name, &old.name)));
        self.rename_all(Collection::Companies, companies)?;

        // If another object has taken an object's old name, the renamed object is dropped instead.
        let is_new_name = |object: &&Arc<Object>| earlier.objects.by_name(&object.name).is_none();
        let renamed: HashMap<RecordId, _> = now
            .objects
            .values()
            .filter(is_new_name)
            .map(|object| (object.id, &object.name))
            .collect();

        let gone = earlier
            .objects
            .values()
            .filter(|old| now.objects.by_name(&old.name).is_none());

        self.rename_all(
            Collection::Objects,
            gone.filter_map(|old| Some((*renamed.get(&old.id)?, &old.name))),
        )
    }

    fn rename_all<'n>(
        &mut self,
        collection: Collection,
        pairs: impl Iterator<Item = (&'n Name, &'n Name)>,
    ) -> Step {
        pairs
            .filter(|(from, to)| from != to)
            .try_for_each(|(from, to)| self.rename(collection, from, to))
    }

    /// For each record merged away since `earlier`: its name then, and the record that absorbed it.
    fn merged_since<P: Party>(&self, earlier: &Org) -> Vec<(Key, Arc<P>)> {
        let gone = P::table(earlier)
            .values()
            .map(|old| old.naming())
            .filter(|old| P::table(&self.org).by_id(old.id).is_none());
        gone.filter_map(|old| Some((Key::of(old.name), self.org.survivor::<P>(old.id)?.clone())))
            .collect()
    }

    fn keep_user_merges(&self, earlier: &Org, doc: &mut Document) {
        for (from, into) in self.merged_since::<User>(earlier) {
            let Some(index) = doc
                .users
                .iter()
                .position(|user| Key::of(&user.name) == from)
            else {
                continue;
            };

            let mut merged = doc.users.remove(index);
            match doc.users.iter_mut().find(|user| user.name == into.name) {
                Some(kept) => kept
                    .subjects
                    .get_or_insert_default()
                    .extend(merged.subjects.into_iter().flatten()),
                None => {
                    merged.name = into.name.to_string();
                    merged.external_id = None;
                    merged.email = None;
                    doc.users.push(merged);
                }
            }

            let renaming = Renaming {
                collection: Collection::Users,
                from,
                to: &into.name,
            };
            for assertion in doc.assertions.iter_mut() {
                renaming.follow(assertion);
            }
        }
    }

    fn keep_company_merges(&self, earlier: &Org, doc: &mut Document) {
        let Some(wall) = &mut doc.wall else { return };
        for (from, into) in self.merged_since::<Company>(earlier) {
            if into.is_project() {
                unite_projects(wall, &from, ProjectDoc::of(&self.org, &into));
            } else {
                unite_companies(wall, &from, &into);
            }

            let renaming = Renaming {
                collection: Collection::Companies,
                from,
                to: &into.name,
            };
            for assertion in doc.assertions.iter_mut() {
                renaming.follow(assertion);
            }

            renaming.replace(wall.projects.iter_mut().map(|project| &mut project.client));
            renaming.replace(
                wall.companies
                    .iter_mut()
                    .flat_map(|company| &mut company.parent),
            );
            // One of the merged companies may have been the other's parent.
            if let Some(kept) = wall
                .companies
                .iter_mut()
                .find(|company| company.name == into.name)
                && kept.parent.as_deref() == Some(&into.name)
            {
                kept.parent = into.parent.map(|id| self.org.company_name(id).into());
            }
            renaming.replace(
                doc.objects
                    .iter_mut()
                    .flat_map(|object| object.companies.iter_mut().flatten()),
            );
        }
    }

    /// A company that has been served since stays a client. A restore makes no outside party a
    /// client, and an undo only the one that its revision made an outside party.
    fn keep_clients(&self, doc: &mut Document, scope: Scope) {
        for company in doc.wall.iter_mut().flat_map(|wall| &mut wall.companies) {
            let Some(now) = self.org.companies.by_name(&company.name) else {
                continue;
            };
            if company.outside == Some(true) && !now.outside && self.org.has_served(now) {
                company.outside = None;
            } else if scope == Scope::Undo {
                company.outside.get_or_insert(false);
            }
        }
    }

    /// Lists the companies that are in someone's history, and in a restore every outside party.
    fn keep_companies_in_history(&self, doc: &mut Document, scope: Scope) {
        let lists = doc.wall.iter();
        let companies = lists
            .clone()
            .flat_map(|wall| &wall.companies)
            .map(|company| &company.name);
        let projects = lists
            .flat_map(|wall| &wall.projects)
            .map(|project| &project.name);
        let mut listed: HashSet<_> = companies
            .chain(projects)
            .map(|name| Key::of(name))
            .collect();

        let left_out: Vec<_> = self
            .org
            .companies
            .values()
            .filter(|company| !listed.contains(&Key::of(&company.name)))
            .filter(|company| {
                (company.outside && scope == Scope::Restore) || self.org.is_in_history(company.id)
            })
            .collect();
        // A company that is kept needs its client and its ancestors too.
        let needed = left_out
            .into_iter()
            .flat_map(|company| self.org.lineage(company.id))
            .filter_map(|id| self.org.companies.by_id(id));

        for company in needed.filter(|company| listed.insert(Key::of(&company.name))) {
            let wall = doc.wall.get_or_insert_default();
            match company.client {
                Some(_) => wall.projects.push(ProjectDoc::of(&self.org, company)),
                None => wall.companies.push(CompanyDoc::of(&self.org, company)),
            }

            for class in company
                .classes
                .iter()
                .filter_map(|id| self.org.classes.by_id(*id))
            {
                if !wall
                    .classes
                    .iter()
                    .any(|listed| Key::of(&listed.name) == Key::of(&class.name))
                {
                    wall.classes.push(ClassDoc::of(class));
                }
            }
        }
    }
}

fn unite_companies(wall: &mut WallDoc, from: &Key, into: &Company) {
    let is_gone = |company: &mut CompanyDoc| Key::of(&company.name) == *from;
    let Some(gone) = wall.companies.extract_if(.., is_gone).next() else {
        return;
    };

    match wall
        .companies
        .iter_mut()
        .find(|company| company.name == into.name)
    {
        Some(kept) => {
            kept.classes.extend(gone.classes);
            kept.parent = kept.parent.take().or(gone.parent);
            // A merge with a client is a client.
            kept.outside = kept.outside.and(gone.outside);
        }
        None => wall.companies.push(CompanyDoc {
            name: into.name.to_string(),
            classes: gone.classes,
            parent: gone.parent,
            ..CompanyDoc::default()
        }),
    }
}

fn unite_projects(wall: &mut WallDoc, from: &Key, into: ProjectDoc) {
    let is_gone = |project: &mut ProjectDoc| Key::of(&project.name) == *from;
    let Some(gone) = wall.projects.extract_if(.., is_gone).next() else {
        return;
    };

    match wall
        .projects
        .iter_mut()
        .find(|project| project.name == into.name)
    {
        Some(kept) => kept.classes.extend(gone.classes),
        None => wall.projects.push(ProjectDoc {
            name: into.name,
            client: gone.client,
            classes: gone.classes,
            ..ProjectDoc::default()
        }),
    }
}
