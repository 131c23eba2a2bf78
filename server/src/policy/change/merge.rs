//! Merging two records that stand for the same user or company. Both histories are kept.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    draft::{Draft, Step},
    notes::Topic,
};
use crate::{
    error::Code,
    policy::{
        collection::Collection,
        event::Concerned,
        ids::{CompanyId, ascending},
        party::Party,
        records::{company::Company, user::User},
    },
    text::check_reason,
};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"into": "Mary", "reason": "One person, entered twice"}))]
pub struct Merge {
    /// The record that stays.
    pub into: String,
    pub reason: String,
}

impl Draft<'_> {
    /// Validates a merge, and returns the record that goes and the record that stays.
    fn merging<P: Party>(&mut self, from: &str, merge: &Merge) -> Step<[Arc<P>; 2]> {
        let from = self.existing(
            P::table(&self.org).named(from).cloned(),
            P::COLLECTION.noun(),
            from,
        )?;

        let reason = self.valid("reason", check_reason(&merge.reason));
        let into = self.referred_party::<P>("into", &merge.into)?;
        reason?;
        if from.naming().id == into.naming().id {
            return self.refuse(
                Code::Invalid,
                "into",
                "a record cannot be merged into itself",
            );
        }

        self.note = Some(format!(
            "Merged {} into {}: {}",
            from.naming().name,
            into.naming().name,
            merge.reason
        ));
        self.pin_older_waivers();
        Ok([from, into])
    }

    pub fn merge_users(&mut self, from: &str, merge: &Merge) -> Step {
        let [from, into] = self.merging::<User>(from, merge)?;

        let history = self.org.standing(from.id, self.now).history.clone();
        for engagement in history.engagements {
            self.edit(engagement, |engagement| engagement.user = into.id);
        }
        for waiver in history.waivers {
            self.edit(waiver, |waiver| waiver.user = into.id);
        }

        for screen in history.screens {
            self.edit(screen, |screen| screen.user = into.id);
        }

        let mut united = from.united_with(&into);
        // The directory's id for either user goes on finding the merged user.
        let words = [&from, &into].map(|user| self.org.directory_says_active(user));
        if words != [None; 2] {
            united.directory_word(true).active = !words.contains(&Some(false));
        }
        if into.active != from.active {
            self.tell(Topic::Leaver, || {
                format!(
                    "One of the two had been deactivated, so {} is too.",
                    into.name
                )
            });
        }
        self.delete(from.clone());
        self.store_user(Some(into.clone()), united)?;

        self.follow_in_assertions(Collection::Users, &from.name, &into.name);
        self.tell_new_breaches();
        Ok(())
    }

    pub fn merge_companies(&mut self, from: &str, merge: &Merge) -> Step {
        let [from, into] = self.merging::<Company>(from, merge)?;
        if from.client != into.client {
            let cause =
                "a company merges into a company, and a project into one of the same client";
            return self.refuse(Code::Invalid, "into", cause);
        }
        let follow = |id: CompanyId| if id == from.id { into.id } else { id };
        let follow_all = |ids: &[CompanyId]| ascending(ids.iter().copied().map(follow).collect());

        for engagement in self.before.engagements_with(from.id) {
            self.edit(engagement.clone(), |engagement| {
                engagement.company = follow(engagement.company);
                engagement.client = engagement.client.map(follow);
            });
        }
        for waiver in self.org.waivers.clone().values() {
            self.edit(waiver.clone(), |waiver| {
                waiver.company = follow(waiver.company);
                waiver.client = waiver.client.map(follow);
                waiver.rivals = waiver.rivals.as_deref().map(follow_all);
            });
        }

        for screen in self.org.screens.clone().values() {
            self.edit(screen.clone(), |screen| {
                screen.company = follow(screen.company)
            });
        }
        for standing in self.org.standing_screens.clone().values() {
            self.edit(standing.clone(), |standing| {
                standing.company = follow(standing.company)
            });
        }
        for project in self.before.projects_of(from.id) {
            // A tag from the audit trail goes with the client, so it is stored from now on.
            let tag = self.org.tag_of_company(project);
            self.edit(project.clone(), |project| {
                project.client = Some(into.id);
                project.tag = tag;
            });
        }
        for subsidiary in self
            .before
            .subsidiaries_of(from.id)
            .filter(|it| it.id != into.id)
        {
            self.edit(subsidiary.clone(), |subsidiary| {
                subsidiary.parent = Some(into.id)
            });
        }

        for object in self.before.objects_of(from.id) {
            let companies = follow_all(&object.marking.companies);
            self.edit(object.clone(), |object| {
                Arc::make_mut(&mut object.marking).companies = companies
            });
        }

        let is_in = into.class_test();
        let further_classes = from.classes.iter().filter(move |class| !is_in(class));

        let united = Company {
            id: into.id,
            name: into.name.clone(),
            classes: into
                .classes
                .iter()
                .chain(further_classes)
                .copied()
                .collect(),
            compartment: into.compartment,
            former_names: from.naming().former_names_with(into.naming()),
            identity: from.naming().identity_with(into.naming()),
            parent: self.parent_after_merge(&from, &into),
            client: into.client,
            former_objects: [&into.former_objects[..], &from.former_objects[..]].concat(),
            tag: into.tag,
            absorbed_tags: [into.absorbed_tags.clone(), self.org.tags_of(&from)].concat(),
            outside: from.outside && into.outside,
        };
        self.delete(from.clone());
        self.store(Some(into.clone()), united);

        self.follow_in_assertions(Collection::Companies, &from.name, &into.name);
        self.tell_new_breaches();
        Ok(())
    }

    /// The merged company's parent: the ancestor's if one is above the other, or else either's.
    fn parent_after_merge(&self, from: &Company, into: &Company) -> Option<CompanyId> {
        let is_above = |upper: &Company, lower: &Company| {
            self.before
                .ancestors(lower)
                .any(|ancestor| ancestor.id == upper.id)
        };
        if is_above(from, into) {
            from.parent
        } else if is_above(into, from) {
            into.parent
        } else {
            into.parent.or(from.parent)
        }
    }

    /// Adds a note for each breach that the change opens. Only the first call does anything.
    pub fn tell_new_breaches(&mut self) {
        if std::mem::replace(&mut self.has_told_breaches, true) {
            return;
        }
        let org = self.org.clone();
        self.turn_to(Default::default(), "");

        for (company, bar) in Concerned::Everyone.new_breaches(self.before, &org, self.now) {
            self.tell(Topic::Breach, || {
                format!(
                    "A breach opens, and access is denied: {}.",
                    bar.describe(&org, company)
                )
            });
        }
    }
}
