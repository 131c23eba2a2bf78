//! Records under keys that most of them have to themselves.

use std::hash::Hash;

use imbl::OrdMap;

use super::shards::Shards;
use crate::policy::ids::RecordId;

/// A record, or just its id.
pub trait Holder: Clone {
    fn id(&self) -> RecordId;
}

impl Holder for RecordId {
    fn id(&self) -> RecordId {
        *self
    }
}

/// A key is in one of the two tables, or in neither.
#[derive(Clone)]
pub struct Holders<K, V> {
    sole: Shards<K, V>,
    shared: Shards<K, OrdMap<RecordId, V>>,
}

impl<K: Hash + Eq + Clone, V: Holder> Default for Holders<K, V> {
    fn default() -> Self {
        Self {
            sole: Shards::default(),
            shared: Shards::default(),
        }
    }
}

impl<K: Hash + Eq + Clone, V: Holder> Holders<K, V> {
    /// It takes the place of any holder with the same id.
    pub fn insert(&mut self, key: K, holder: V) {
        if self.shared.get(&key).is_some()
            && let Some(holders) = self.shared.get_mut(&key)
        {
            holders.insert(holder.id(), holder);
            return;
        }

        let earlier = self.sole.get(&key).cloned();
        match earlier.filter(|earlier| earlier.id() != holder.id()) {
            None => self.sole.insert(key, holder),
            Some(earlier) => {
                let both = [earlier, holder].map(|holder| (holder.id(), holder));
                self.sole.remove(&key);
                self.shared.insert(key, both.into_iter().collect());
            }
        }
    }

    pub fn remove(&mut self, key: &K, id: RecordId) {
        if let Some(holder) = self.sole.get(key) {
            if holder.id() == id {
                self.sole.remove(key);
            }
            return;
        }
        let Some(holders) = self.shared.get_mut(key) else {
            return;
        };

        holders.remove(&id);
        if holders.len() == 1
            && let Some((_, last)) = holders.get_min().cloned()
        {
            self.shared.remove(key);
            self.sole.insert(key.clone(), last);
        }
    }

    /// In the order of their ids. Nothing if the key has none.
    pub fn get(&self, key: &K) -> Option<impl Iterator<Item = &V> + use<'_, K, V>> {
        let sole = self.sole.get(key);
        let shared = match sole {
            Some(_) => None,
            None => Some(self.shared.get(key)?.values()),
        };
        Some(sole.into_iter().chain(shared.into_iter().flatten()))
    }

    /// The other holders of a key that the record `own` holds. Few keys are shared, so this reads a
    /// table that stays small however many records there are.
    pub fn besides(&self, key: &K, own: RecordId) -> impl Iterator<Item = &V> + use<'_, K, V> {
        debug_assert!(
            self.get(key)
                .is_some_and(|mut all| all.any(|holder| holder.id() == own))
        );
        let shared = self.shared.get(key).into_iter().flat_map(OrdMap::values);
        shared.filter(move |holder| holder.id() != own)
    }

    #[cfg(test)]
    pub fn pairs(&self) -> impl Iterator<Item = (&K, RecordId)> {
        let sole = self.sole.entries().map(|(key, holder)| (key, holder.id()));
        let shared = self.shared.entries();
        sole.chain(shared.flat_map(|(key, holders)| holders.keys().map(move |id| (key, *id))))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::lattice::tests::seeded(200))]
        #[test]
        fn each_key_has_the_holders_that_a_set_of_pairs_would_give(
            steps in prop::collection::vec((0..4u8, 0..4i64, any::<bool>()), 0..40),
        ) {
            let mut holders = Holders::default();
            let mut model = BTreeSet::new();

            for (key, id, is_added) in steps {
                if is_added {
                    holders.insert(key, id);
                    model.insert((key, id));
                } else {
                    holders.remove(&key, id);
                    model.remove(&(key, id));
                }

                let expected: Vec<_> = model.iter().filter(|(it, _)| *it == key).map(|(_, id)| *id).collect();
                let found = holders.get(&key).map(|all| all.copied().collect::<Vec<_>>());
                prop_assert_eq!(found, Some(expected.clone()).filter(|ids| !ids.is_empty()));
                prop_assert_eq!(holders.pairs().count(), model.len());

                for own in &expected {
                    let others = expected.iter().filter(|id| *id != own);
                    prop_assert!(holders.besides(&key, *own).eq(others));
                }
            }
        }
    }
}
