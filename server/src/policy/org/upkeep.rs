//! Adding records to an organization and removing them, with every index kept up.

use std::sync::Arc;

use super::{Org, pairs_of};
use crate::{
    policy::{
        ids::{GroupId, UserId},
        index::paths::PathIndex,
        records::{
            Edit, Record,
            company::Company,
            object::Marking,
            user::{StoredLogin, User},
        },
        wall::history::History,
    },
    text::Key,
};

impl Org {
    /// Replays one revision. All removals go first, since records may trade names in it.
    pub fn apply(&mut self, edits: Vec<Edit>) {
        let shapes_grid = edits.iter().any(|edit| edit.kind.shapes_grid());
        let sides = edits.into_iter().map(|edit| (edit.before, edit.after));
        let (old, new): (Vec<_>, Vec<_>) = sides.unzip();

        let old = old.into_iter().flatten();
        let old: Vec<_> = old.map(|record| self.with_derived_label(record)).collect();
        old.iter().for_each(|record| self.remove(record));

        // Users and objects come last, since their labels depend on the other records.
        let has_label = |record: &Record| matches!(record, Record::User(_) | Record::Object(_));
        let (labelled, others): (Vec<_>, Vec<_>) = new.into_iter().flatten().partition(has_label);
        for record in others {
            self.insert(record);
        }
        if shapes_grid {
            self.derive_grid();
            self.relabel_by_grid();
        }
        for record in labelled {
            self.insert(self.with_derived_label(record));
        }
    }

    /// Makes one edit, and returns the new record as it is now held.
    pub fn replace(&mut self, before: Option<&Record>, after: Option<Record>) -> Option<Record> {
        // Keep the families and class members if the edit cannot change them. An assignment may
        // give its client a number, and that must not cost a pass over all companies.
        let keeps_rivals = match (before, &after) {
            (Some(Record::Company(was)), Some(Record::Company(is))) => {
                was.name == is.name && was.competes_like(is)
            }
            _ => false,
        };
        let kept = keeps_rivals.then(|| (self.families.clone(), self.class_members.clone()));

        // One more group must not cost a pass over all of a user's memberships.
        if let (Some(Record::User(was)), Some(Record::User(is))) = (before, &after) {
            self.unindex_user(was);
            self.index_user(is);
            self.move_memberships(is.id, &was.groups, &is.groups);
            return after;
        }

        if let Some(before) = before {
            self.remove(before);
        }
        let after = after.map(|record| self.insert(record));
        if let Some(kept) = kept {
            (self.families, self.class_members) = kept;
        }
        after
    }

    /// Adds a record, and returns it as stored. Any older version must have been removed first.
    pub fn insert(&mut self, mut record: Record) -> Record {
        let id = record.id();
        self.index_tags(&record);
        match &mut record {
            Record::Settings(settings) => {
                self.settings = settings.clone();
                self.zone = Some(settings.zone());
                self.prepare_gates();
            }
            Record::User(user) => {
                self.index_user(user);
                self.move_memberships(user.id, &[], &user.groups);
            }
            Record::Object(object) => {
                let key = Key::of(&object.name);
                match self.markings.get_key_value(&object.marking) {
                    Some((shared, _)) => Arc::make_mut(object).marking = shared.clone(),
                    None => self.file_marking(object.marking.clone()),
                }
                let keyed = self.objects.insert(key, None, object.clone());
                self.markings
                    .entry(object.marking.clone())
                    .or_default()
                    .insert(keyed);
                if let Some(paths) = self.paths.get_mut() {
                    paths.insert(object);
                }
            }
            Record::Class(class) => {
                self.classes
                    .insert(Key::of(&class.name), Some(id), class.clone());
                self.class_name_index.insert(class.naming());
            }
            Record::Company(company) => {
                self.companies
                    .insert(Key::of(&company.name), Some(id), company.clone());

                self.company_name_index.insert(company.naming());
                self.subsidiaries
                    .extend(company.parent.map(|parent| (parent, company.id)));
                self.projects
                    .extend(company.client.map(|client| (client, company.id)));
                self.outside_parties
                    .extend(company.outside.then_some(company.id));
                self.numbered
                    .extend(company.compartment.map(|number| (number, company.id)));
                let former_objects = company.former_objects.iter();
                self.former_objects
                    .extend(former_objects.map(|name| (Key::of(name), company.id)));
                self.forget_families(company);
            }
            Record::Engagement(engagement) => {
                self.engagements.insert(id, engagement.clone());
                self.by_company
                    .extend(engagement.companies().map(|company| (company, id)));
                self.edit_history(engagement.user, |history| {
                    history.add_engagement(engagement)
                });
            }
            Record::Waiver(waiver) => {
                self.waivers.insert(id, waiver.clone());
                self.edit_history(waiver.user, |history| {
                    let at = history.waivers.partition_point(|other| other.id < id);
                    history.waivers.insert(at, waiver.clone());
                });
            }
            Record::Screen(screen) => {
                self.screens.insert(id, screen.clone());
                self.edit_history(screen.user, |history| {
                    let at = history.screens.partition_point(|other| other.id < id);
                    history.screens.insert(at, screen.clone());
                });
            }
            Record::StandingScreen(standing) => {
                self.standing_screens.insert(id, standing.clone());
            }
            Record::Group(group) => {
                self.groups
                    .insert(Key::of(&group.name), Some(id), group.clone());
            }
            Record::Team(team) => {
                self.teams
                    .insert(Key::of(&team.name), Some(id), team.clone());
            }
            Record::Area(area) => {
                self.areas
                    .insert(Key::of(&area.name), Some(id), area.clone());
            }
            Record::Layout(layout) => {
                self.layouts
                    .insert(Key::of(&layout.doc.name), layout.clone());
            }
            Record::Acceptance(acceptance) => {
                self.acceptances
                    .insert(acceptance.finding.clone(), acceptance.clone());
            }
        }

        record
    }

    pub fn remove(&mut self, record: &Record) {
        let id = record.id();
        self.unindex_tags(record);
        match record {
            Record::Settings(_) => self.settings = Arc::default(),
            Record::User(user) => {
                self.unindex_user(user);
                self.move_memberships(user.id, &user.groups, &[]);
            }
            Record::Object(object) => {
                let key = Key::of(&object.name);
                self.objects.remove(&key, None);
                if let Some(paths) = self.paths.get_mut() {
                    paths.remove(object);
                }

                if let Some(carriers) = self.markings.get_mut(&object.marking) {
                    carriers.remove(&key);
                    if carriers.is_empty() {
                        self.markings.remove(&object.marking);
                        let first = object.marking.companies.first().copied();
                        let similar = self.markings_by_company.entry(first).or_default();
                        similar.remove(&object.marking);
                    }
                }
            }
            Record::Class(class) => {
                self.classes.remove(&Key::of(&class.name), Some(id));
                self.class_name_index.remove(class.naming());
            }
            Record::Company(company) => {
                self.companies.remove(&Key::of(&company.name), Some(id));
                self.company_name_index.remove(company.naming());
                self.forget_families(company);
                if let Some(parent) = company.parent {
                    self.subsidiaries.remove(&(parent, company.id));
                }
                if let Some(client) = company.client {
                    self.projects.remove(&(client, company.id));
                }
                self.outside_parties.remove(&company.id);
                if let Some(number) = company.compartment {
                    self.numbered.remove(&(number, company.id));
                }
                for name in &company.former_objects {
                    self.former_objects.remove(&(Key::of(name), company.id));
                }
            }
            Record::Engagement(engagement) => {
                self.engagements.remove(&id);
                for company in engagement.companies() {
                    self.by_company.remove(&(company, id));
                }
                self.edit_history(engagement.user, |history| {
                    history.engagements.retain(|other| other.id != id)
                });
            }
            Record::Waiver(waiver) => {
                self.waivers.remove(&id);
                self.edit_history(waiver.user, |history| {
                    history.waivers.retain(|w| w.id != id)
                });
            }
            Record::Screen(screen) => {
                self.screens.remove(&id);
                self.edit_history(screen.user, |history| {
                    history.screens.retain(|other| other.id != id)
                });
            }
            Record::StandingScreen(_) => {
                self.standing_screens.remove(&id);
            }
            Record::Group(group) => self.groups.remove(&Key::of(&group.name), Some(id)),
            Record::Team(team) => self.teams.remove(&Key::of(&team.name), Some(id)),
            Record::Area(area) => self.areas.remove(&Key::of(&area.name), Some(id)),
            Record::Layout(layout) => {
                self.layouts.remove(&Key::of(&layout.doc.name));
            }
            Record::Acceptance(acceptance) => {
                self.acceptances.remove(&acceptance.finding);
            }
        }
    }

    /// Adds a user to every index but that of memberships.
    fn index_user(&mut self, user: &Arc<User>) {
        self.shared_names = Arc::default();
        self.users
            .insert(Key::of(&user.name), Some(user.id.0), user.clone());
        for (key, login) in StoredLogin::all_of(user) {
            self.logins.insert(key, None, login);
        }

        self.cohorts.insert(user);
        self.user_name_index.insert(user.naming());
        self.team_members
            .extend(user.teams.iter().map(|team| (*team, user.id)));
    }

    fn unindex_user(&mut self, user: &User) {
        self.shared_names = Arc::default();
        self.users.remove(&Key::of(&user.name), Some(user.id.0));
        for key in user.stored_logins().map(|(name, _)| Key::of(name)) {
            // The same change may already have given the login to another user.
            if self
                .logins
                .get(&key)
                .is_some_and(|login| login.user.id == user.id)
            {
                self.logins.remove(&key, None);
            }
        }
        self.cohorts.remove(user);
        self.user_name_index.remove(user.naming());
        for team in &user.teams {
            self.team_members.remove(&(*team, user.id));
        }
    }

    /// Both lists are sorted, and mostly the same.
    fn move_memberships(&mut self, user: UserId, from: &[GroupId], to: &[GroupId]) {
        let same = from.iter().zip(to).take_while(|(a, b)| a == b).count();
        let (from, to) = (&from[same..], &to[same..]);
        for group in from.iter().filter(|it| to.binary_search(it).is_err()) {
            self.memberships.remove(&(*group, user));
        }
        for group in to.iter().filter(|it| from.binary_search(it).is_err()) {
            self.memberships.insert((*group, user));
        }
    }

    pub(in crate::policy) fn file_marking(&mut self, marking: Arc<Marking>) {
        let first = marking.companies.first().copied();
        let similar = self.markings_by_company.entry(first).or_default();
        similar.insert(marking);
    }

    pub(in crate::policy) fn paths(&self) -> &PathIndex {
        self.paths
            .get_or_init(|| PathIndex::of(self.objects.values()))
    }

    /// Builds the index of paths if there are gates, so that a gate's first request need not wait.
    pub(in crate::policy) fn prepare_gates(&self) {
        if !self.settings.gates.is_empty() {
            self.paths();
        }
    }

    fn forget_families(&mut self, changed: &Company) {
        self.class_members = Arc::default();

        let mut as_parent = self.subsidiaries.range(pairs_of(changed.id));
        if changed.parent.is_some() || as_parent.next().is_some() {
            self.families = Arc::default();
        }
    }

    fn edit_history(&mut self, user: UserId, edit: impl FnOnce(&mut History)) {
        let mut history = self.histories.remove(&user).unwrap_or_default();
        edit(Arc::make_mut(&mut history));
        if !history.is_empty() {
            self.histories.insert(user, history);
        }
    }
}
