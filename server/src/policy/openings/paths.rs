//! The paths that are covered by a different object than before, at a gate or on a host.

use std::collections::BTreeSet;

use super::{
    cause::Handle,
    comparison::{Compared, StateComparison},
    leaving::Move,
};
use crate::{
    parallel::checkpoint,
    policy::{
        check::{gate, url_path::parts_of},
        ids::ascending,
        org::Org,
        records::object::Object,
    },
};

/// How a path is matched with the paths of objects.
#[derive(Clone, Copy)]
pub enum PathMatching {
    /// As loosely as any server might read it.
    AtGate,
    OnHost,
    /// For what lies below the path on a host. Only a folder covers that.
    BelowOnHost,
}

impl PathMatching {
    const ALL: [Self; 3] = [Self::AtGate, Self::OnHost, Self::BelowOnHost];

    fn lets_cover(self, object: &Object, path: &str) -> bool {
        let mut rest = parts_of(path);
        let mut own = parts_of(object.path.as_deref().unwrap_or_default());
        let begins_it = own.all(|part| rest.next() == Some(part));

        match self {
            Self::AtGate => true,
            Self::OnHost => begins_it && (object.is_folder() || rest.next().is_none()),
            Self::BelowOnHost => begins_it && object.is_folder(),
        }
    }

    /// The objects with the longest path that covers this one. There are several only where their
    /// paths could be confused.
    pub fn covers<'a>(self, org: &'a Org, path: &str) -> Vec<&'a Object> {
        let mut deepest = Vec::new();
        for objects in org.paths().along(parts_of(path)) {
            let objects = objects.map(|object| &**object);
            let covering: Vec<_> = objects.filter(|it| self.lets_cover(it, path)).collect();
            if !covering.is_empty() {
                deepest = covering;
            }
        }
        deepest
    }
}

/// The object that decides access to a path. `None` unless all have the same path and marking.
fn decisive<'a>(objects: &[&'a Object]) -> Option<&'a Object> {
    let (first, others) = objects.split_first()?;
    let are_alike = others.iter().all(|other| gate::are_alike(first, other));
    are_alike.then_some(*first)
}

impl<'a> StateComparison<'a> {
    pub fn compare_paths(&mut self) {
        let Self { before, after, .. } = *self;
        // With no objects before, every object is new and nothing covered its path.
        if before.objects.is_empty() {
            return;
        }

        for path in self.paths_in_doubt() {
            checkpoint();
            for reading in PathMatching::ALL {
                let [old, new] = [before, after].map(|org| reading.covers(org, path));
                self.compare_covers(Compared::Path, path, &old, &new);
            }
        }
    }

    /// The paths to compare. Any other path is covered like one of these, or as it was before.
    fn paths_in_doubt(&self) -> BTreeSet<&'a str> {
        let mut paths = BTreeSet::new();
        for (was, is) in self.edited::<Object>() {
            let place = |object: &'a Object| Some((object.path.as_deref()?, object.is_folder()));
            let [old, new] = [was, is].map(|side| side.and_then(place));
            let is_marked_alike = was
                .zip(is)
                .is_some_and(|(was, is)| was.marking == is.marking);
            if old == new && is_marked_alike {
                continue;
            }

            paths.extend(old.iter().chain(&new).map(|(path, _)| *path));
            // A gate refuses a path while another could be confused with it.
            let twins = old.map(|(path, _)| PathMatching::AtGate.covers(self.before, path));
            paths.extend(twins.iter().flatten().filter_map(|it| it.path.as_deref()));
        }
        paths
    }

    /// Compares the objects that covered a path before the write (`old`) and after it (`new`).
    pub fn compare_covers(
        &mut self,
        compared: Compared,
        path: &str,
        old: &[&'a Object],
        new: &[&'a Object],
    ) {
        // A change to an object that stays on its path is reported for the object, not the path.
        if let ([old], [new]) = (old, new)
            && old.id == new.id
        {
            return;
        }

        let companies = new.iter().flat_map(|object| &object.marking.companies);
        let companies = ascending(companies.copied().collect());
        let handle = match compared {
            Compared::Gate => Handle::Url,
            _ => Handle::Path,
        };
        for object in old {
            self.compare_move(&Move {
                handle,
                thing: path,
                holder: object.id,
                from: &object.marking.companies,
                to: (!new.is_empty()).then_some(&companies),
            });
        }

        let Some(object) = decisive(new) else { return };
        let is_new = |object: &Object| {
            let edit = self.edits.binary_search_by_key(&object.id, |edit| edit.id);
            edit.is_ok_and(|index| self.edits[index].before.is_none())
        };
        if !(old.is_empty() && is_new(object)) {
            let old = decisive(old).map(|old| &*old.marking);
            self.compare_rights(compared, path, old, &object.marking);
        }
    }
}
