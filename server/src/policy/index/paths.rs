//! Objects by their paths, read [loosely](crate::policy::check::url_path::loosely).

use std::{hash::BuildHasher, sync::Arc};

use foldhash::quality::RandomState;

use super::holders::{Holder, Holders};
use crate::policy::{
    check::url_path::{loosely, parts_of},
    ids::RecordId,
    records::object::Object,
};

impl Holder for Arc<Object> {
    fn id(&self) -> RecordId {
        self.id
    }
}

/// It keeps hashes and no paths. Two paths with one hash would be taken to be confusable, which
/// only denies.
#[derive(Clone, Default)]
pub struct PathIndex {
    holders: Holders<u64, Arc<Object>>,
    hasher: RandomState,
}

impl PathIndex {
    pub fn of<'a>(objects: impl Iterator<Item = &'a Arc<Object>>) -> Self {
        let mut index = Self::default();
        objects.for_each(|object| index.insert(object));
        index
    }

    /// That of the root, and then of each longer beginning of a path.
    fn hashes<'s>(&self, segments: impl Iterator<Item = &'s str>) -> impl Iterator<Item = u64> {
        let folded = segments
            .map(loosely)
            .filter(|segment| !segment.as_str().is_empty());
        let below = folded.scan(0, |hash, segment| {
            *hash = self.hasher.hash_one((*hash, segment));
            Some(*hash)
        });
        std::iter::once(0).chain(below)
    }

    fn hash_of(&self, object: &Object) -> Option<u64> {
        self.hashes(parts_of(object.path.as_deref()?)).last()
    }

    pub fn insert(&mut self, object: &Arc<Object>) {
        if let Some(hash) = self.hash_of(object) {
            self.holders.insert(hash, object.clone());
        }
    }

    pub fn remove(&mut self, object: &Object) {
        if let Some(hash) = self.hash_of(object) {
            self.holders.remove(&hash, object.id);
        }
    }

    /// For each beginning of a path that leads to objects, those. The shortest comes first.
    pub fn along<'s>(
        &self,
        segments: impl Iterator<Item = &'s str>,
    ) -> impl Iterator<Item = impl Iterator<Item = &Arc<Object>>> {
        self.hashes(segments)
            .filter_map(|hash| self.holders.get(&hash))
    }
}
