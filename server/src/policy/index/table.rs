//! Records by name. Copies share their structure, so a change costs what it changes.

use std::{borrow::Borrow, cmp::Ordering, ops::Bound, sync::Arc};

use imbl::OrdSet;

use super::{shards::Shards, spellings::Spellings};
use crate::{
    policy::{identity::Identity, ids::RecordId},
    text::Key,
};

/// What a table holds.
pub trait NamedRecord {
    fn name(&self) -> &str;

    fn identity(&self) -> Option<&Identity> {
        None
    }
}

/// A record with the key of its name, by which it is ordered. Several sets can share one.
#[derive(Debug)]
pub struct Keyed<T>(Arc<(Key, Arc<T>)>);

impl<T> Keyed<T> {
    pub fn key(&self) -> &Key {
        &self.0.0
    }

    pub fn record(&self) -> &Arc<T> {
        &self.0.1
    }
}

impl<T> Clone for Keyed<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Borrow<Key> for Keyed<T> {
    fn borrow(&self) -> &Key {
        self.key()
    }
}

impl<T> Ord for Keyed<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key().cmp(other.key())
    }
}

impl<T> PartialOrd for Keyed<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Keyed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl<T> Eq for Keyed<T> {}

#[derive(Clone)]
pub struct RecordTable<T> {
    sorted: OrdSet<Keyed<T>>,
    spelt: Spellings<T>,
    /// The records under their ids, e-mail addresses and aliases.
    identified: Shards<Key, Arc<T>>,
    by_id: Shards<RecordId, Arc<T>>,
}

impl<T> Default for RecordTable<T> {
    fn default() -> Self {
        Self {
            sorted: OrdSet::new(),
            spelt: Spellings::default(),
            identified: Shards::default(),
            by_id: Shards::default(),
        }
    }
}

fn identifiers_of<T: NamedRecord>(record: &T) -> impl Iterator<Item = &str> {
    record
        .identity()
        .into_iter()
        .flat_map(Identity::identifiers)
        .map(|(_, text)| text.as_str())
}

impl<T: NamedRecord> RecordTable<T> {
    pub(in crate::policy) fn of(
        mut records: Vec<(Key, Arc<T>)>,
        id: fn(&T) -> Option<RecordId>,
    ) -> Self {
        let with_id = |(_, record): &(Key, Arc<T>)| Some((id(record)?, record.clone()));
        let mut table = Self {
            spelt: Spellings::of(records.iter().map(|(_, record)| (record.name(), record))),
            by_id: Shards::of(records.iter().filter_map(with_id).collect(), 1),
            ..Self::default()
        };
        records
            .iter()
            .for_each(|(_, record)| table.identify(record));

        records.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        table.sorted = records
            .into_iter()
            .map(|pair| Keyed(Arc::new(pair)))
            .collect();
        table
    }

    /// Finds a record by its name or by an identifier.
    pub fn named(&self, name: &str) -> Option<&Arc<T>> {
        self.spelt_so(name).or_else(|| {
            let key = Key::of(name);
            self.identified.get(&key).or_else(|| self.get(&key))
        })
    }

    pub fn by_name(&self, name: &str) -> Option<&Arc<T>> {
        self.spelt_so(name).or_else(|| self.get(&Key::of(name)))
    }

    pub fn by_identifier(&self, identifier: &str) -> Option<&Arc<T>> {
        self.identified.get(&Key::of(identifier))
    }

    fn spelt_so(&self, name: &str) -> Option<&Arc<T>> {
        self.spelt
            .guess(name)
            .filter(|record| record.name() == name)
    }

    /// Adds a record, in place of any record with the same key.
    pub(in crate::policy) fn insert(
        &mut self,
        key: Key,
        id: Option<RecordId>,
        record: Arc<T>,
    ) -> Keyed<T> {
        if let Some(id) = id {
            self.by_id.insert(id, record.clone());
        }

        let keyed = Keyed(Arc::new((key, record.clone())));
        if let Some(replaced) = self.sorted.insert(keyed.clone()) {
            self.spelt.remove(replaced.record().name());
        }
        self.identify(&record);
        self.spelt.insert(record.name(), record.clone());
        keyed
    }

    fn identify(&mut self, record: &Arc<T>) {
        for identifier in identifiers_of::<T>(record) {
            self.identified.insert(Key::of(identifier), record.clone());
        }
    }

    pub(in crate::policy) fn remove(&mut self, key: &Key, id: Option<RecordId>) {
        if let Some(keyed) = self.sorted.remove(key) {
            self.spelt.remove(keyed.record().name());
        }
        let Some(record) = id.and_then(|id| self.by_id.remove(&id)) else {
            return;
        };

        for key in identifiers_of::<T>(&record).map(Key::of) {
            // The same change may already have given it to another record.
            if self
                .identified
                .get(&key)
                .is_some_and(|holder| Arc::ptr_eq(holder, &record))
            {
                self.identified.remove(&key);
            }
        }
    }
}

impl<T> RecordTable<T> {
    pub fn get(&self, key: &Key) -> Option<&Arc<T>> {
        self.sorted.get(key).map(Keyed::record)
    }

    /// Finds only records that were inserted with an id.
    pub fn by_id(&self, id: impl Into<RecordId>) -> Option<&Arc<T>> {
        self.by_id.get(&id.into())
    }

    pub fn len(&self) -> usize {
        self.sorted.len()
    }

    pub fn is_empty(&self) -> bool {
        self.sorted.is_empty()
    }

    /// The records, in the order of their keys.
    pub(in crate::policy) fn keyed(&self) -> impl Iterator<Item = &Keyed<T>> {
        self.sorted.iter()
    }

    /// The records, in the order of their keys.
    pub fn values(&self) -> impl Iterator<Item = &Arc<T>> {
        self.sorted.iter().map(Keyed::record)
    }

    pub fn starting(&self, start: Bound<Key>) -> impl Iterator<Item = (&Key, &Arc<T>)> {
        let later = self.sorted.range::<_, Key>((start, Bound::Unbounded));
        later.map(|keyed| (keyed.key(), keyed.record()))
    }

    /// The records that have this name with a bracket after it, as "Audit (Shell)" has "Audit".
    pub fn with_bracket_after<'a>(
        &'a self,
        name: &str,
    ) -> impl Iterator<Item = (&'a Key, &'a Arc<T>)> + use<'a, T> {
        let start = Key::of(&format!("{name} ("));
        let following = self.starting(Bound::Included(start.clone()));
        following.take_while(move |(key, _)| key.as_str().starts_with(start.as_str()))
    }

    pub fn after(&self, key: Option<Key>) -> impl Iterator<Item = (&Key, &Arc<T>)> {
        self.starting(key.map_or(Bound::Unbounded, Bound::Excluded))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use proptest::prelude::*;

    use super::*;
    use crate::policy::index::shards::{PAGE_SIZE, SHARD_SIZE};

    #[derive(Clone, Debug, PartialEq)]
    struct Thing(String, Identity);

    impl NamedRecord for Thing {
        fn name(&self) -> &str {
            &self.0
        }

        fn identity(&self) -> Option<&Identity> {
            Some(&self.1)
        }
    }

    #[test]
    fn the_shortcuts_keep_everything_as_they_grow_past_one_page() {
        let mut spellings = Spellings::default();
        let mut numbers = 0..SHARD_SIZE * PAGE_SIZE * 2;
        for number in numbers.clone() {
            spellings.insert(&number.to_string(), Arc::new(number));
        }

        assert!(
            numbers.all(|number| spellings.guess(&number.to_string()) == Some(&Arc::new(number)))
        );
    }

    fn spellings(number: i64) -> [String; 4] {
        ["Åx Жук", "ÅX ЖУК", " a\u{30a}ｘ  жук", "åx жук"].map(|name| format!("{name} {number}"))
    }

    proptest! {
        #![proptest_config(crate::lattice::tests::seeded(20))]
        #[test]
        fn every_copy_finds_by_every_spelling_what_a_plain_map_would(
            steps in prop::collection::vec((0..300i64, prop::option::weighted(0.8, 0..4usize)), 0..1000),
        ) {
            let mut table = RecordTable::default();
            let mut model = HashMap::new();
            let mut copies = Vec::new();

            for (turn, (number, spelling)) in steps.into_iter().enumerate() {
                copies.extend((turn % 200 == 0).then(|| (table.clone(), model.clone())));
                let key = Key::of(&spellings(number)[0]);
                let thing = spelling.map(|spelling| {
                    let external_id = Some(spellings(-1 - number)[spelling].as_str().into());
                    Arc::new(Thing(spellings(number)[spelling].clone(), Identity { external_id, ..Identity::NONE }))
                });

                // Half of the time, the new record is put over the old one.
                if thing.is_none() || turn % 2 == 0 {
                    table.remove(&key, Some(number));
                }
                if let Some(thing) = &thing {
                    table.insert(key, Some(number), thing.clone());
                }
                model.insert(number, thing);
            }

            for (table, model) in copies.into_iter().chain([(table, model)]) {
                for number in (0..300).step_by(3) {
                    let stored = model.get(&number).and_then(Option::as_ref);
                    for text in [spellings(number), spellings(-1 - number)].concat() {
                        prop_assert_eq!(table.named(&text), stored);
                    }
                }
            }
        }
    }
}
