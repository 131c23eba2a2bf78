//! A shortcut from a name, spelt exactly as it is stored, to its record. Nearly every name is sent
//! so, whatever its letters, and then needs no folding.

use std::{hash::BuildHasher, sync::Arc};

use foldhash::fast::RandomState;

use super::shards::Shards;

/// It keeps hashes and no names, so the caller confirms what it finds. If two names have one hash,
/// one loses its shortcut, and is found by its key.
#[derive(Clone)]
pub struct Spellings<T> {
    records: Shards<u64, Arc<T>>,
    hasher: RandomState,
}

impl<T> Default for Spellings<T> {
    fn default() -> Self {
        Self::of(std::iter::empty())
    }
}

impl<T> Spellings<T> {
    pub fn of<'a>(records: impl Iterator<Item = (&'a str, &'a Arc<T>)>) -> Self
    where
        T: 'a,
    {
        let hasher = RandomState::default();
        let entries = records.map(|(name, record)| (hasher.hash_one(name), record.clone()));

        Self {
            records: Shards::of(entries.collect(), 1),
            hasher,
        }
    }

    pub fn guess(&self, name: &str) -> Option<&Arc<T>> {
        self.records.get(&self.hasher.hash_one(name))
    }

    pub fn insert(&mut self, name: &str, record: Arc<T>) {
        self.records.insert(self.hasher.hash_one(name), record);
    }

    pub fn remove(&mut self, name: &str) {
        self.records.remove(&self.hasher.hash_one(name));
    }
}
