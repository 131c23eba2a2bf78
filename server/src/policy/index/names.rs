//! Finding users, companies and classes by their former names, and by names that resemble theirs.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::holders::Holders;
use crate::{
    policy::{identity::Naming, ids::RecordId},
    text::{Key, appearances, likeness, likeness::Bearer},
};

impl Naming<'_> {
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
        clues.extend(self.other_id.map(|id| Clue::OtherId(Key::of(id))));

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
    /// The directory's id for a user whose own id is another.
    OtherId(Key),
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
pub struct NameIndex {
    /// Two records share one only in the middle of a change.
    by_identifier: Holders<Key, RecordId>,
    by_clue: Holders<Clue, RecordId>,
    by_trace: Holders<Trace, RecordId>,
}

impl NameIndex {
    pub fn of<'a>(records: impl Iterator<Item = Naming<'a>>) -> Self {
        let mut index = Self::default();
        records.for_each(|record| index.insert(record));
        index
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
