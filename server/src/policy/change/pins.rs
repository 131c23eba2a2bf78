//! A change refers to records by name or identifier, which may pass to other records while a
//! request waits. So a request pins each text to the record it found, and follows that record.

use std::{cell::LazyCell, collections::BTreeSet};

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::{
    Change,
    import::{ImportRows, PartyRef},
};
use crate::{
    error::{Code, Result},
    policy::{
        collection::Collection::{self, Areas, Classes, Companies, Objects, Teams, Users},
        document::mentions::{Follower, Mention},
        ids::RecordId,
        org::Org,
        records::{company::Company, object::ObjectPatch, user::User},
    },
    text::{Name, quoted},
};

/// Stored as JSON with a request, so a field may be added but never renamed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Pins {
    records: BTreeSet<(Collection, String, RecordId)>,
    /// The highest id at the time of pinning. An unpinned text may later find only a newer record.
    last_id: RecordId,
}

/// The name of the record that a write's precondition is about.
pub type Target = Option<(Collection, String)>;

fn find(org: &Org, mention: Mention) -> Option<RecordId> {
    Some(match mention.collection {
        Users | Collection::Subjects => org.users.named(mention.text)?.id.0,
        Companies | Collection::Projects => org.companies.named(mention.text)?.id.0,
        Classes => org.classes.named(mention.text)?.id.0,
        Teams => org.teams.named(mention.text)?.id.0,
        Areas => org.areas.named(mention.text)?.id.0,
        Objects => org.objects.named(mention.text)?.id,
    })
}

impl Pins {
    pub fn of(change: &Change, org: &Org) -> Self {
        let mut records = BTreeSet::new();
        let mut pin = |mention: Mention| {
            records.insert((mention.collection, mention.text.into(), find(org, mention)?));
            None
        };
        Follower(&mut pin).change(&mut change.clone());

        Self {
            records,
            last_id: org.version.last_id,
        }
    }

    /// Rewrites the change to use the current name of each pinned record. Fails if the change would
    /// still be made to a different record.
    pub fn follow(&self, change: &mut Change, target: &mut Target, org: &Org) -> Result<()> {
        let records = self.records.iter();
        let pinned: HashMap<_, _> = records
            .map(|(collection, text, id)| ((*collection, text.as_str()), *id))
            .collect();
        let objects = LazyCell::new(|| {
            let objects = org.objects.values();
            objects
                .map(|it| (it.id, &it.name))
                .collect::<HashMap<_, _>>()
        });
        let name_of = |collection, id: RecordId| -> Option<&Name> {
            Some(match collection {
                Users | Collection::Subjects => &org.survivor::<User>(id)?.name,
                Companies | Collection::Projects => &org.survivor::<Company>(id)?.name,
                Classes => &org.classes.by_id(id)?.name,
                Teams => &org.teams.by_id(id)?.name,
                Areas => &org.areas.by_id(id)?.name,
                Objects => objects.get(&id)?,
            })
        };

        let mut stray = None;
        let mut follow = |mention: Mention| {
            let found = find(org, mention);
            let was = pinned.get(&(mention.collection, mention.text)).copied();
            if found == was || (was.is_none() && found > Some(self.last_id)) {
                return None;
            }

            let name = was.and_then(|id| name_of(mention.collection, id));
            let finds_it = |name: &Name| {
                find(
                    org,
                    Mention {
                        text: name,
                        ..mention
                    },
                ) == found
            };
            let is_kept = name.is_some_and(|name| !mention.is_identifier || finds_it(name));
            if found.is_some() && !is_kept {
                stray.get_or_insert_with(|| quoted(mention.text));
            }
            name.cloned()
        };
        let mut follower = Follower(&mut follow);
        follower.change(change);
        if let Some((collection, name)) = target {
            follower.name(*collection, name);
        }

        stray.map_or(Ok(()), |text| {
            Err(Code::RequestChanged.because(format!(
                "{text} stands for another record than when this was proposed; propose it again"
            )))
        })
    }
}

impl Follower<'_> {
    fn patch(&mut self, object: &mut ObjectPatch) {
        self.name(Objects, &mut object.name);
        self.names(Companies, object.companies.iter_mut().flatten());
        self.names(Areas, &mut object.area);
        if let Some(teams) = &mut object.teams {
            self.names(Teams, teams.readers.iter_mut().chain(&mut teams.writers));
        }
    }

    fn party(&mut self, collection: Collection, party: &mut PartyRef) {
        let identity = &party.identity;
        self.identifiers(
            collection,
            [identity.external_id.as_deref(), identity.email.as_deref()],
        );
        self.name(collection, &mut party.name);
    }

    fn pair(&mut self, user: &mut String, company: &mut String) {
        self.name(Users, user);
        self.name(Companies, company);
    }

    fn rows(&mut self, rows: &mut ImportRows) {
        match rows {
            ImportRows::Users(rows) => rows.iter_mut().for_each(|it| self.user(&mut it.values)),
            ImportRows::Objects(rows) => rows.iter_mut().for_each(|it| self.patch(&mut it.values)),
            ImportRows::Companies(rows) => {
                rows.iter_mut().for_each(|it| self.company(&mut it.values))
            }
            ImportRows::Projects(rows) => {
                rows.iter_mut().for_each(|it| self.project(&mut it.values))
            }
            ImportRows::Engagements(rows) => {
                for row in rows {
                    self.party(Users, &mut row.values.user);
                    self.party(Companies, &mut row.values.company);
                }
            }
        }
    }

    fn change(&mut self, change: &mut Change) {
        match change {
            Change::ReplacePolicy(doc) | Change::Configure { settings: doc, .. } => {
                self.document(doc)
            }
            Change::PutUser(user) => self.user(user),
            Change::MergeUsers(from, merge) => self.names(Users, [from, &mut merge.into]),
            Change::PutSubject(login) => {
                self.names(Users, login.user.iter_mut().chain([&mut login.name]));
            }
            Change::PutObject(object) => self.object(object),
            Change::PatchObject(patch) => self.patch(patch),
            Change::PutTeam(team) => self.team(team),
            Change::MovePeople { people, from, to } => {
                self.names(Users, people);
                self.names(Teams, from.iter_mut().chain(to));
            }
            Change::SplitTeam(name, split) => {
                self.names(Teams, [name, &mut split.name]);
                self.names(Users, &mut split.people);
                self.names(Areas, split.areas.iter_mut().flatten());
            }
            Change::PutArea(area) => self.area(area),
            Change::SplitArea(name, split) => {
                self.names(Areas, [name, &mut split.name]);
                self.names(Objects, &mut split.objects);
                self.names(
                    Teams,
                    split.read.iter_mut().chain(&mut split.write).flatten(),
                );
            }
            Change::PutClass(class) => self.name(Classes, &mut class.name),
            Change::PutCompany(company) => self.company(company),
            Change::AddOutsideParty(party) => self.names(Classes, &mut party.classes),
            Change::MergeCompanies(from, merge) => self.names(Companies, [from, &mut merge.into]),
            Change::MergeClasses(from, merge) => self.names(Classes, [from, &mut merge.into]),
            Change::PutProject(project) => self.project(project),
            Change::CloseProject(name) => self.name(Companies, name),
            Change::Delete(collection, name)
            | Change::Rename {
                collection,
                from: name,
                ..
            } => self.name(*collection, name),
            Change::Relabel(object, relabel) => {
                self.name(Objects, object);
                self.name(Users, &mut relabel.subject);
            }
            Change::Assign(work) => self.pair(&mut work.user, &mut work.company),
            Change::Declare(work) => self.name(Users, &mut work.user),
            Change::Waive(waiver) => self.pair(&mut waiver.user, &mut waiver.company),
            Change::PlaceScreen(screen) => self.pair(&mut screen.user, &mut screen.company),
            Change::PlaceStandingScreen(standing) => self.name(Companies, &mut standing.company),
            Change::Import(import) => self.rows(&mut import.rows),
            Change::All { steps, .. } => steps.iter_mut().for_each(|(_, step)| self.change(step)),
            // These name records by id, or none at all.
            Change::Restore(_)
            | Change::Undo(_)
            | Change::Archive
            | Change::Unarchive
            | Change::ReleaseCompartments
            | Change::EditName(_)
            | Change::DeleteLayout(_)
            | Change::End(..)
            | Change::Void(..)
            | Change::RevokeWaiver(_)
            | Change::LiftScreen(..)
            | Change::LiftStandingScreen(..)
            | Change::Acknowledge(..)
            | Change::Accept { .. } => {}
            // These changes are never proposed.
            Change::Checks(..) | Change::Provision(_) => {}
        }
    }
}
