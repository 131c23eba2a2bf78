//! Objects by their paths, read [loosely](super::url_path::loosely).

use std::{hash::BuildHasher, sync::Arc};

use foldhash::quality::RandomState;
use imbl::OrdMap;

use super::{
    ids::RecordId,
    records::object::Object,
    shards::Shards,
    url_path::{loosely, parts_of},
};

/// The objects under one hash. Most have one.
#[derive(Clone)]
enum Holders {
    One(Arc<Object>),
    Many(Arc<OrdMap<RecordId, Arc<Object>>>),
}

impl Holders {
    fn objects(&self) -> impl Iterator<Item = &Arc<Object>> {
        let (one, many) = match self {
            Self::One(object) => (Some(object), None),
            Self::Many(objects) => (None, Some(objects.values())),
        };
        one.into_iter().chain(many.into_iter().flatten())
    }
}

/// It keeps hashes and no paths. Two paths with one hash would be taken to be confusable, which
/// only denies.
#[derive(Clone, Default)]
pub struct PathIndex {
    holders: Shards<u64, Holders>,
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
        let Some(hash) = self.hash_of(object) else {
            return;
        };

        match self.holders.get_mut(&hash) {
            None => self.holders.insert(hash, Holders::One(object.clone())),
            Some(Holders::Many(objects)) => {
                drop(Arc::make_mut(objects).insert(object.id, object.clone()))
            }
            Some(one) => {
                let both = one
                    .objects()
                    .chain([object])
                    .map(|object| (object.id, object.clone()));
                *one = Holders::Many(Arc::new(both.collect()));
            }
        }
    }

    pub fn remove(&mut self, object: &Object) {
        let Some(hash) = self.hash_of(object) else {
            return;
        };

        let is_last = match self.holders.get_mut(&hash) {
            None => false,
            Some(Holders::One(only)) => only.id == object.id,
            Some(Holders::Many(objects)) => {
                Arc::make_mut(objects).remove(&object.id).is_some() && objects.is_empty()
            }
        };
        if is_last {
            self.holders.remove(&hash);
        }
    }

    /// For each beginning of a path that leads to objects, those. The shortest comes first.
    pub fn along<'s>(
        &self,
        segments: impl Iterator<Item = &'s str>,
    ) -> impl Iterator<Item = impl Iterator<Item = &Arc<Object>>> {
        self.hashes(segments)
            .filter_map(|hash| self.holders.get(&hash))
            .map(Holders::objects)
    }
}
