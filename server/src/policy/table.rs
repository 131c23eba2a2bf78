//! Records by name. Copies share their structure, so a change costs what it changes.

use std::{ops::Bound, sync::Arc};

use imbl::{OrdMap, shared_ptr::DefaultSharedPtr};

use super::{identity::Identity, ids::RecordId, index::Index};
use crate::text::Key;

pub type Map<K, V> = imbl::GenericHashMap<K, V, foldhash::quality::RandomState, DefaultSharedPtr>;

#[derive(Clone)]
pub struct RecordTable<T> {
    hashed: Index<T>,
    /// Ids, e-mail addresses and aliases.
    identified: Index<T>,
    sorted: OrdMap<Key, Arc<T>>,
    by_id: Map<RecordId, Arc<T>>,
}

impl<T> Default for RecordTable<T> {
    fn default() -> Self {
        Self {
            hashed: Index::default(),
            identified: Index::default(),
            sorted: OrdMap::new(),
            by_id: Map::default(),
        }
    }
}

impl<T> RecordTable<T> {
    pub(super) fn of(mut records: Vec<(Key, Arc<T>)>, id: fn(&T) -> Option<RecordId>) -> Self {
        records.sort_by(|a, b| a.0.cmp(&b.0));
        let hashed = records.iter().map(|(key, record)| (key, record)).collect();
        let by_id = records
            .iter()
            .filter_map(|(_, record)| Some((id(record)?, record.clone())))
            .collect();

        Self {
            hashed,
            identified: Index::default(),
            by_id,
            sorted: records.into_iter().collect(),
        }
    }

    pub fn get(&self, key: &Key) -> Option<&Arc<T>> {
        self.hashed.get(key)
    }

    /// By its name, or by an identifier.
    #[inline]
    pub fn named(&self, name: &str) -> Option<&Arc<T>> {
        self.by_name(name).or_else(|| self.by_identifier(name))
    }

    #[inline]
    pub fn by_name(&self, name: &str) -> Option<&Arc<T>> {
        self.hashed.named(name)
    }

    pub fn by_identifier(&self, identifier: &str) -> Option<&Arc<T>> {
        if self.identified.is_empty() {
            None
        } else {
            self.identified.named(identifier)
        }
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

    /// In the order of their keys.
    pub fn values(&self) -> impl Iterator<Item = &Arc<T>> {
        self.sorted.values()
    }

    pub fn starting(&self, start: Bound<Key>) -> impl Iterator<Item = (&Key, &Arc<T>)> {
        self.sorted.range((start, Bound::Unbounded))
    }

    pub fn after(&self, key: Option<Key>) -> impl Iterator<Item = (&Key, &Arc<T>)> {
        self.starting(key.map_or(Bound::Unbounded, Bound::Excluded))
    }

    pub(super) fn insert(&mut self, key: Key, id: Option<RecordId>, record: Arc<T>) {
        if let Some(id) = id {
            self.by_id.insert(id, record.clone());
        }
        self.hashed.insert(&key, record.clone());
        self.sorted.insert(key, record);
    }

    pub(super) fn identify(&mut self, record: &Arc<T>, identity: &Identity) {
        for (_, identifier) in identity.identifiers() {
            self.identified.insert(&Key::of(identifier), record.clone());
        }
    }

    pub(super) fn remove_identifiers(&mut self, id: RecordId, identity: &Identity) {
        let Some(record) = self.by_id.get(&id) else {
            return;
        };
        for key in identity
            .identifiers()
            .map(|(_, identifier)| Key::of(identifier))
        {
            // The same change may already have given it to another record.
            if self
                .identified
                .get(&key)
                .is_some_and(|holder| Arc::ptr_eq(holder, record))
            {
                self.identified.remove(&key);
            }
        }
    }

    pub(super) fn remove(&mut self, key: &Key, id: Option<RecordId>) {
        if let Some(id) = id {
            self.by_id.remove(&id);
        }
        self.hashed.remove(key);
        self.sorted.remove(key);
    }
}
