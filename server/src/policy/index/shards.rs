//! A hash table whose copies share their shards. Flat tables are faster and smaller than a
//! persistent trie.

use std::{
    borrow::Borrow,
    hash::{BuildHasher, Hash},
    sync::Arc,
};

use foldhash::quality::RandomState;
use hashbrown::{HashTable, hash_table::Entry};

pub const SHARD_SIZE: usize = 256;
pub const PAGE_SIZE: usize = 64;

type ShardPage<K, V> = Arc<[Arc<HashTable<(K, V)>>]>;

#[derive(Clone)]
pub struct Shards<K, V> {
    /// A change copies this list, one page and one shard, all of which are short.
    pages: Arc<[ShardPage<K, V>]>,
    /// Always a power of two.
    shard_count: usize,
    count: usize,
    hasher: RandomState,
}

impl<K: Hash + Eq + Clone, V: Clone> Default for Shards<K, V> {
    fn default() -> Self {
        Self::of(Vec::new(), 1)
    }
}

impl<K: Hash + Eq + Clone, V: Clone> Shards<K, V> {
    /// Builds a table with room for `growth` times the entries. It is filled a page at a time,
    /// since a page fits in the processor's cache.
    pub fn of(entries: Vec<(K, V)>, growth: usize) -> Self {
        let shard_count = (entries.len() * growth)
            .div_ceil(SHARD_SIZE)
            .next_power_of_two();
        let mut shards = Self {
            pages: Arc::new([]),
            shard_count,
            count: 0,
            hasher: RandomState::default(),
        };

        let page_count = shard_count.div_ceil(PAGE_SIZE);
        let shard_size = entries.len() / shard_count;
        let page_room = entries.len() / page_count * 9 / 8;
        let mut by_page: Vec<_> = (0..page_count)
            .map(|_| Vec::with_capacity(page_room))
            .collect();
        for entry in entries {
            by_page[shards.locate(&entry.0).0 / PAGE_SIZE].push(entry);
        }

        let page = |entries: Vec<(K, V)>| {
            let mut tables =
                vec![HashTable::<(K, V)>::with_capacity(shard_size); shard_count.min(PAGE_SIZE)];
            for (key, value) in entries {
                let (shard, hash) = shards.locate(&key);
                let rehash = |(known, _): &(K, V)| shards.locate(known).1;
                tables[shard % PAGE_SIZE]
                    .entry(hash, |(known, _)| *known == key, rehash)
                    .insert((key, value));
            }
            tables.into_iter().map(Arc::new).collect()
        };
        shards.pages = by_page.into_iter().map(page).collect();

        shards.count = shards
            .pages
            .iter()
            .flat_map(|page| page.iter())
            .map(|shard| shard.len())
            .sum();

        shards
    }

    /// A shard's own table uses the lowest and the highest bits of the hash.
    fn locate<Q: Hash + ?Sized>(&self, key: &Q) -> (usize, u64) {
        let hash = self.hasher.hash_one(key);
        ((hash >> 32) as usize & (self.shard_count - 1), hash)
    }

    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        let (shard, hash) = self.locate(key);
        self.pages[shard / PAGE_SIZE][shard % PAGE_SIZE]
            .find(hash, |(known, _)| known.borrow() == key)
            .map(|(_, value)| value)
    }

    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        match self.entry(key) {
            Entry::Occupied(entry) => Some(&mut entry.into_mut().1),
            Entry::Vacant(_) => None,
        }
    }

    #[cfg(test)]
    pub fn entries(&self) -> impl Iterator<Item = &(K, V)> {
        self.pages
            .iter()
            .flat_map(|page| page.iter())
            .flat_map(|shard| shard.iter())
    }

    fn entry(&mut self, key: &K) -> Entry<'_, (K, V)> {
        let (shard, hash) = self.locate(key);
        let page = Arc::make_mut(&mut Arc::make_mut(&mut self.pages)[shard / PAGE_SIZE]);
        let shard = Arc::make_mut(&mut page[shard % PAGE_SIZE]);
        shard.entry(
            hash,
            |(known, _)| known == key,
            |(known, _)| self.hasher.hash_one(known),
        )
    }

    pub fn insert(&mut self, key: K, value: V) {
        let entry = self.entry(&key);
        let is_new = matches!(entry, Entry::Vacant(_));
        entry.insert((key, value));
        self.count += usize::from(is_new);
        if self.count > self.shard_count * SHARD_SIZE {
            self.spread();
        }
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        let Entry::Occupied(entry) = self.entry(key) else {
            return None;
        };
        let ((_, value), _) = entry.remove();
        self.count -= 1;
        Some(value)
    }

    fn spread(&mut self) {
        // Without the pages, the shards that no other copy has can be taken apart instead of
        // cloned.
        let shards = std::mem::take(&mut self.pages).concat();
        *self = Self::of(
            shards.into_iter().flat_map(Arc::unwrap_or_clone).collect(),
            2,
        );
    }
}
