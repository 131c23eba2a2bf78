//! How users and companies are known apart from their names, and the index that finds them so.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use serde::{Deserialize, Serialize};

use super::{holders::Holders, ids::RecordId};
use crate::text::{Key, Name, appearances, likeness, likeness::Bearer};

/// Part of a stored user or company.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Identity {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_id: Option<Name>,
    /// Only a user has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<Name>,
    /// Other share classes' names, and the identifiers of records that were merged into this one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<Name>,
    /// They find nothing, but giving one to another record may start a clean history.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub former_identifiers: Vec<Name>,
    /// The records that were merged into this one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub absorbed: Vec<RecordId>,
}

impl Identity {
    pub const NONE: Self = Self {
        external_id: None,
        email: None,
        aliases: Vec::new(),
        former_identifiers: Vec::new(),
        absorbed: Vec::new(),
    };

    pub fn is_empty(&self) -> bool {
        *self == Self::NONE
    }

    /// Every text that finds the record as its name does, with the field that holds it.
    pub fn identifiers(&self) -> impl Iterator<Item = (&'static str, &Name)> {
        let id = self.external_id.iter().map(|id| ("external_id", id));
        let email = self.email.iter().map(|email| ("email", email));
        let aliases = self.aliases.iter().map(|alias| ("aliases", alias));
        id.chain(email).chain(aliases)
    }

    /// As a document has them: left out if there are none.
    pub fn listed_aliases(&self) -> Option<Vec<String>> {
        (!self.aliases.is_empty()).then(|| self.aliases.iter().map(ToString::to_string).collect())
    }

    pub fn has(&self, key: &Key) -> bool {
        self.identifiers().any(|(_, text)| Key::of(text) == *key)
    }

    /// Whether the ids, or else the e-mail addresses, show two records to be different.
    pub fn differs_from(&self, other: &Self) -> bool {
        let differ = |own: &Option<Name>, theirs: &Option<Name>| {
            Some(Key::of(own.as_ref()?) != Key::of(theirs.as_ref()?))
        };
        differ(&self.external_id, &other.external_id)
            .or_else(|| differ(&self.email, &other.email))
            .unwrap_or(false)
    }

    /// What tells a namesake apart.
    pub fn main_identifier(&self) -> Option<&Name> {
        self.external_id.as_ref().or(self.email.as_ref())
    }
}

/// Everything by which one user or company is or was known.
#[derive(Clone, Copy)]
pub struct Naming<'a> {
    pub id: RecordId,
    pub bearer: Bearer,
    pub name: &'a Name,
    pub former_names: &'a [Name],
    pub identity: &'a Identity,
}

impl<'a> Naming<'a> {
    /// The texts by which people look for it.
    pub fn texts(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        let Identity {
            external_id,
            email,
            aliases,
            ..
        } = self.identity;
        let others = external_id
            .iter()
            .chain(email)
            .chain(aliases)
            .chain(self.former_names);
        std::iter::once(self.name).chain(others).map(Name::as_str)
    }

    /// `NAME`, if this is the namesake `NAME (ID)`.
    pub fn shared_name(&self) -> Option<&'a str> {
        let inside = self.name.strip_suffix(')')?;
        let present = self.identity.identifiers().map(|(_, text)| text);
        present
            .chain(&self.identity.former_identifiers)
            .find_map(|identifier| inside.strip_suffix(identifier.as_str())?.strip_suffix(" ("))
    }

    /// Present and former names, but no ids.
    pub fn all_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let aliases = if self.bearer == Bearer::Company {
            &self.identity.aliases[..]
        } else {
            &[]
        };

        let stored = std::iter::once(self.name)
            .chain(self.former_names)
            .chain(aliases);
        stored.map(Name::as_str).chain(self.shared_name())
    }

    pub fn had_name(&self, key: &Key) -> bool {
        self.former_names.iter().any(|name| Key::of(name) == *key)
    }

    /// Whether a file that has this name may well mean this record.
    pub fn goes_by(&self, name: &str) -> bool {
        let key = Key::of(name);
        self.identity.has(&key)
            || self
                .all_names()
                .any(|own| Key::of(own) == key || likeness::resembles(name, own, self.bearer))
    }

    fn identifier_keys(&self) -> impl Iterator<Item = Key> {
        self.identity.identifiers().map(|(_, text)| Key::of(text))
    }

    fn clues(&self) -> Vec<Clue> {
        let former = self
            .former_names
            .iter()
            .chain(&self.identity.former_identifiers);
        let mut clues: Vec<_> = former.map(|text| Clue::Former(Key::of(text))).collect();

        clues.extend(
            self.shared_name()
                .map(|name| Clue::SharedName(Key::of(name))),
        );
        clues.extend(self.identity.absorbed.iter().map(|id| Clue::Absorbed(*id)));

        clues.sort_unstable();
        clues.dedup();
        clues
    }

    fn traces(&self) -> Vec<Trace> {
        let mut traces = Vec::new();
        for name in self.all_names() {
            let spellings = likeness::filed_under(name, self.bearer);
            traces.extend(spellings.iter().map(Trace::of_spelling));
            traces.extend(appearances(name).iter().map(Trace::of_appearance));
        }

        traces.sort_unstable();
        traces.dedup();
        traces
    }
}

/// A way to a record other than its name and identifiers. Few records have one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Clue {
    /// A former name or identifier.
    Former(Key),
    SharedName(Key),
    Absorbed(RecordId),
}

/// How a name looks on a screen, or how it may be respelt. Each name has several, so only their
/// hashes are kept. Two that collide make the guard on names stricter, and never find a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Trace(u64);

impl Trace {
    fn of_appearance(key: &Key) -> Self {
        Self(FixedState::with_seed(1).hash_one(key))
    }

    fn of_spelling(key: &Key) -> Self {
        Self(FixedState::with_seed(2).hash_one(key))
    }
}

/// The records of one kind, under each of their identifiers, clues and traces.
#[derive(Clone, Default)]
pub struct Directory {
    /// Two records share one only in the middle of a change.
    by_identifier: Holders<Key, RecordId>,
    by_clue: Holders<Clue, RecordId>,
    by_trace: Holders<Trace, RecordId>,
}

impl Directory {
    pub fn of<'a>(records: impl Iterator<Item = Naming<'a>>) -> Self {
        let mut directory = Self::default();
        records.for_each(|record| directory.insert(record));
        directory
    }

    pub fn insert(&mut self, record: Naming) {
        for key in record.identifier_keys() {
            self.by_identifier.insert(key, record.id);
        }
        for clue in record.clues() {
            self.by_clue.insert(clue, record.id);
        }
        for trace in record.traces() {
            self.by_trace.insert(trace, record.id);
        }
    }

    pub fn remove(&mut self, record: Naming) {
        for key in record.identifier_keys() {
            self.by_identifier.remove(&key, record.id);
        }
        for clue in record.clues() {
            self.by_clue.remove(&clue, record.id);
        }
        for trace in record.traces() {
            self.by_trace.remove(&trace, record.id);
        }
    }

    /// Ascending.
    pub fn with(&self, clue: Clue) -> impl Iterator<Item = RecordId> {
        self.by_clue.get(&clue).into_iter().flatten().copied()
    }

    #[cfg(test)]
    pub fn entries(&self) -> std::collections::BTreeSet<String> {
        let clues = self.by_clue.pairs().map(|pair| format!("{pair:?}"));
        let traces = self.by_trace.pairs().map(|pair| format!("{pair:?}"));
        let identifiers = self.by_identifier.pairs().map(|pair| format!("{pair:?}"));
        identifiers.chain(clues).chain(traces).collect()
    }

    /// The records that have or had this identifier, or had this name, other than one which is filed
    /// here. One may come twice.
    pub fn others_claiming(
        &self,
        own: Naming,
        key: &Key,
    ) -> impl Iterator<Item = RecordId> + use<'_> {
        let id = own.id;
        let is_own = own.identity.has(key);
        let sharers = is_own.then(|| self.by_identifier.besides(key, id));
        let holders = if is_own {
            None
        } else {
            self.by_identifier.get(key)
        };
        let present = sharers
            .into_iter()
            .flatten()
            .chain(holders.into_iter().flatten());

        let former = self.with(Clue::Former(key.clone()));
        present
            .copied()
            .chain(former)
            .filter(move |other| *other != id)
    }

    fn with_trace(&self, trace: Trace) -> impl Iterator<Item = RecordId> {
        self.by_trace.get(&trace).into_iter().flatten().copied()
    }

    /// The records with a name that this one may be a respelling of. One may come several times.
    pub fn resembling(
        &self,
        name: &str,
        bearer: Bearer,
    ) -> impl Iterator<Item = RecordId> + use<'_> {
        likeness::sought_under(name, bearer)
            .into_iter()
            .flat_map(|key| self.with_trace(Trace::of_spelling(&key)))
    }

    /// The same for a record that is filed here, which is not among them itself.
    pub fn others_resembling(&self, own: Naming) -> impl Iterator<Item = RecordId> + use<'_> {
        let id = own.id;
        let name = own.shared_name().unwrap_or(own.name);

        let respelt = likeness::spellings(name, own.bearer)
            .into_iter()
            .flat_map(move |key| self.by_trace.besides(&Trace::of_spelling(&key), id));
        let garbled = likeness::sought_remains(name)
            .into_iter()
            .flat_map(|key| self.with_trace(Trace::of_spelling(&key)));
        respelt
            .copied()
            .chain(garbled.filter(move |other| *other != id))
    }

    /// The records with a name that looks like that of one which is filed here. One may come several
    /// times.
    pub fn others_looking_like(&self, own: Naming) -> impl Iterator<Item = RecordId> + use<'_> {
        let id = own.id;
        let mut looks = appearances(own.name).to_vec();
        looks.dedup();

        looks
            .into_iter()
            .flat_map(move |key| self.by_trace.besides(&Trace::of_appearance(&key), id))
            .copied()
    }
}

impl Naming<'_> {
    /// Those of `into`, after this record has been merged into it.
    pub fn former_names_with(self, into: Naming) -> Vec<Name> {
        let mut names = into.former_names.to_vec();
        for name in self.former_names.iter().chain([self.name]) {
            add_once(&mut names, name.clone());
        }
        names.retain(|name| Key::of(name) != Key::of(into.name));
        names
    }

    /// Files will go on naming the record that went by its id, so that must find the one that
    /// stays.
    pub fn identity_with(self, into: Naming) -> Identity {
        let mut united = Identity {
            external_id: into
                .identity
                .external_id
                .clone()
                .or(self.identity.external_id.clone()),
            email: into.identity.email.clone().or(self.identity.email.clone()),
            absorbed: [
                &into.identity.absorbed[..],
                &self.identity.absorbed[..],
                &[self.id],
            ]
            .concat(),
            ..into.identity.clone()
        };
        for (_, identifier) in self.identity.identifiers() {
            if !united.has(&Key::of(identifier)) {
                united.aliases.push(identifier.clone());
            }
        }

        for identifier in &self.identity.former_identifiers {
            add_once(&mut united.former_identifiers, identifier.clone());
        }

        united
    }
}

pub fn add_once(names: &mut Vec<Name>, name: Name) {
    let key = Key::of(&name);
    if names.iter().all(|known| Key::of(known) != key) {
        names.push(name);
    }
}
