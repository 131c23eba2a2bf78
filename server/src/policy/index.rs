//! A hash index by name, whose copies share their shards. Every decision looks up two names, and
//! flat tables are faster and smaller than a persistent trie.

use std::{
    hash::{BuildHasher, Hash},
    sync::Arc,
};

use hashbrown::{HashTable, hash_table::Entry};

use crate::text::Key;

/// A key of up to 18 plain ASCII characters at seven bits each, which is compared in registers.
type Packed = (u64, u64);

#[inline]
fn pack(name: &str) -> Option<Packed> {
    let (mut bits, mut is_plain) = (0_u128, name.len() <= 18);
    for byte in name.bytes().take(18) {
        bits = bits << 7 | u128::from(byte.to_ascii_lowercase());
        is_plain &= byte.is_ascii_graphic();
    }
    is_plain.then_some(((bits >> 64) as u64, bits as u64))
}

#[derive(Clone)]
pub struct Index<T> {
    short: Shards<Packed, Arc<T>>,
    long: Shards<Key, Arc<T>>,
}

impl<T> Default for Index<T> {
    fn default() -> Self {
        Self { short: Shards::new(), long: Shards::new() }
    }
}

impl<T> Index<T> {
    pub fn get(&self, key: &Key) -> Option<&Arc<T>> {
        pack(key.as_str()).map_or_else(|| self.long.get(key), |packed| self.short.get(&packed))
    }

    #[inline]
    pub fn named(&self, name: &str) -> Option<&Arc<T>> {
        pack(name).map_or_else(|| self.get(&Key::of(name)), |packed| self.short.get(&packed))
    }

    pub fn insert(&mut self, key: &Key, record: Arc<T>) {
        match pack(key.as_str()) {
            Some(packed) => self.short.insert(packed, record),
            None => self.long.insert(key.clone(), record),
        }
    }

    pub fn remove(&mut self, key: &Key) {
        match pack(key.as_str()) {
            Some(packed) => self.short.remove(&packed),
            None => self.long.remove(key),
        }
    }
}

type Shard<K, V> = Arc<HashTable<(K, V)>>;

#[derive(Clone)]
struct Shards<K, V> {
    /// A power of two, near the square root of the size: a change copies this list and one shard.
    shards: Arc<Vec<Shard<K, V>>>,
    count: usize,
    hasher: foldhash::quality::RandomState,
}

impl<K: Hash + Eq + Clone, V: Clone> Shards<K, V> {
    fn new() -> Self {
        Self { shards: Arc::new(vec![Arc::default()]), count: 0, hasher: Default::default() }
    }

    /// A shard's own table uses the lowest and the highest bits of the hash.
    #[inline]
    fn locate(&self, key: &K) -> (usize, u64) {
        let hash = self.hasher.hash_one(key);
        ((hash >> 32) as usize & (self.shards.len() - 1), hash)
    }

    #[inline]
    fn get(&self, key: &K) -> Option<&V> {
        let (shard, hash) = self.locate(key);
        self.shards[shard].find(hash, |(known, _)| known == key).map(|(_, value)| value)
    }

    fn entry(&mut self, key: &K) -> Entry<'_, (K, V)> {
        let (shard, hash) = self.locate(key);
        let shard = Arc::make_mut(&mut Arc::make_mut(&mut self.shards)[shard]);
        shard.entry(hash, |(known, _)| known == key, |(known, _)| self.hasher.hash_one(known))
    }

    fn insert(&mut self, key: K, value: V) {
        let entry = self.entry(&key);
        let is_new = matches!(entry, Entry::Vacant(_));
        entry.insert((key, value));
        self.count += usize::from(is_new);
        if self.count > 16 * self.shards.len().pow(2) {
            self.spread();
        }
    }

    fn remove(&mut self, key: &K) {
        if let Entry::Occupied(entry) = self.entry(key) {
            entry.remove();
            self.count -= 1;
        }
    }

    fn spread(&mut self) {
        let empty = (0..self.shards.len() * 2).map(|_| Arc::default()).collect();
        let old = std::mem::replace(&mut self.shards, Arc::new(empty));
        self.count = 0;
        for (key, value) in Arc::unwrap_or_clone(old).into_iter().flat_map(Arc::unwrap_or_clone) {
            self.insert(key, value);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// On both sides of the length that is packed.
    fn name(number: u16) -> String {
        format!("{number}{}", "X".repeat(usize::from(number % 6 + 13)))
    }

    proptest! {
        #![proptest_config(crate::lattice::tests::seeded(30))]

        #[test]
        fn every_copy_keeps_what_a_plain_map_would(
            steps in prop::collection::vec((0..400u16, prop::option::weighted(0.8, any::<u8>())), 0..900),
        ) {
            let (mut index, mut model, mut copies) = (Index::default(), std::collections::HashMap::new(), Vec::new());
            for (turn, (number, value)) in steps.into_iter().enumerate() {
                copies.extend((turn % 100 == 0).then(|| (index.clone(), model.clone())));
                match value {
                    Some(value) => index.insert(&Key::of(&name(number)), Arc::new(value)),
                    None => index.remove(&Key::of(&name(number))),
                }
                model.insert(number, value);
            }
            for (index, model) in copies.into_iter().chain([(index, model)]) {
                for number in 0..400 {
                    let (name, stored) = (name(number), model.get(&number).copied().flatten());
                    let spellings = [format!(" {name}"), name.replace('X', "ｘ"), format!("\0{name}"), name];
                    let found = spellings.map(|name| index.named(&name).map(|value| **value));
                    prop_assert_eq!(found, [stored, stored, None, stored]);
                }
            }
        }
    }
}
