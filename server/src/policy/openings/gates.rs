//! The URLs that a gate maps to different objects than before.

use std::collections::BTreeSet;

use super::{
    cause::Cause,
    comparison::{Compared, StateComparison},
    paths::PathMatching,
};
use crate::{
    parallel::checkpoint,
    policy::{
        check::url_path::parts_of,
        org::Org,
        records::{
            object::Object,
            settings::gate::{Gate, GateContext},
        },
    },
};

/// Replaces the prefix `from` of `path` with `to`. `None` if `path` does not begin with `from`.
fn rebased(path: &str, from: &str, to: &str) -> Option<String> {
    let mut rest = parts_of(path);
    if !parts_of(from).all(|part| rest.next() == Some(part)) {
        return None;
    }

    let parts: Vec<_> = parts_of(to).chain(rest).collect();
    Some(format!("/{}", parts.join("/")))
}

/// The gate's URL for its own prefix, and for each object's path below that prefix.
fn urls_of(org: &Org, gate: &Gate) -> Vec<String> {
    let paths = org.objects.values().filter_map(|it| it.path.as_deref());
    let paths = paths.chain([gate.path_prefix.as_str()]);
    let url = |path| rebased(path, &gate.path_prefix, &gate.url_prefix);
    paths.filter_map(url).collect()
}

fn path_of(gate: &Gate, url: &str) -> Option<String> {
    rebased(url, &gate.url_prefix, &gate.path_prefix)
}

fn covers<'a>(org: &'a Org, path: Option<&String>) -> Vec<&'a Object> {
    path.map_or_else(Vec::new, |path| PathMatching::AtGate.covers(org, path))
}

impl StateComparison<'_> {
    pub fn compare_gates(&mut self) {
        let Self { before, after, .. } = *self;
        if before.settings.gates == after.settings.gates {
            return;
        }

        for gate in &after.settings.gates {
            let old = before.settings.gate(&gate.name);
            if old.is_none_or(|old| !old.has_prefixes_of(gate)) {
                self.compare_urls(old, gate);
            }
            // A proxy may still serve the files of a deleted gate that had this name.
            let retired = before.settings.retired_gate(&gate.name);
            if retired.is_some_and(|retired| !retired.has_prefixes_of(gate)) {
                self.compare_urls(retired, gate);
            }
            if old.is_some_and(|old| old.context != gate.context)
                && gate.context == GateContext::Object
            {
                let things = &mut self.open_to_everyone(Cause::Gate).things;
                things.insert(gate.path_prefix.as_str().into());
            }
        }
    }

    fn compare_urls(&mut self, old: Option<&Gate>, new: &Gate) {
        let Self { before, after, .. } = *self;
        let mut urls: BTreeSet<_> = urls_of(after, new).into_iter().collect();
        urls.extend(old.iter().flat_map(|old| urls_of(before, old)));

        for url in urls {
            checkpoint();
            let old_path = old.and_then(|old| path_of(old, &url));
            let new_path = path_of(new, &url);
            let old_covers = covers(before, old_path.as_ref());
            let new_covers = covers(after, new_path.as_ref());

            let path = old_path.or(new_path).unwrap_or_default();
            self.compare_covers(Compared::Gate, &path, &old_covers, &new_covers);
        }
    }
}
