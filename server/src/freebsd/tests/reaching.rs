//! What a host refuses because of a folder on the way.

use proptest::prelude::*;

use super::*;
use crate::freebsd::{export::Classes, exporter, manifest::Manifest, reach::MAX_UNREACHABLE};

fn manifest(grades: &[u8], objects: Vec<serde_json::Value>) -> Manifest {
    let user =
        |(number, grade)| json!({"name": format!("u{number}"), "label": format!("mls/{grade}")});
    let users: Vec<_> = grades.iter().enumerate().map(user).collect();
    let org = org(json!({"policies": ["mls"], "users": users, "objects": objects}));
    exporter::build(&org, Classes::Used, day(0))
        .unwrap()
        .manifest
}

#[test]
fn the_list_is_cut_only_when_there_is_more_and_stays_in_order() {
    for (folders, is_complete) in [(250, true), (251, false)] {
        let folder = |number| json!({"name": format!("o{number}"), "path": format!("/{number}"), "label": "mls/9"});
        let manifest = manifest(&[1; 400], (0..folders).map(folder).collect());

        assert_eq!(manifest.unreachable.len(), MAX_UNREACHABLE);
        assert_eq!(manifest.unreachable_is_complete, is_complete);
        assert!(
            manifest
                .unreachable
                .is_sorted_by(|a, b| (&a.subject, &a.object) < (&b.subject, &b.object))
        );
    }
}

proptest! {
    #![proptest_config(crate::lattice::tests::seeded(100))]

    #[test]
    fn the_list_is_what_a_walk_down_each_path_finds(
        tree in prop::collection::btree_map("/|(/[ab]){1,4}", (any::<bool>(), 1..4u8), 0..16),
    ) {
        let objects = tree.iter().map(|(path, (is_folder, grade))| {
            let kind = if *is_folder { "folder" } else { "file" };
            json!({"name": format!("o{path}"), "path": path, "kind": kind, "label": format!("mls/{grade}")})
        });
        let listed = manifest(&[1, 2, 3], objects.collect()).unreachable;
        let listed: Vec<_> = listed
            .iter()
            .map(|it| format!("{} {} {} {}", it.subject, it.object, it.action.name(), it.folder))
            .collect();

        let mut expected = Vec::new();
        for (number, own) in (1..4).enumerate() {
            for (path, (is_folder, grade)) in &tree {
                // A folder that only inherits its label stops nobody who could search its parent.
                let stops = |(above, (_, grade)): &(&String, &(bool, u8))| {
                    let is_searched = if *above == path { *is_folder } else { path.starts_with(*above) };
                    is_searched && *grade > own
                };
                let Some((folder, _)) = tree.iter().find(stops) else { continue };

                for (action, is_allowed) in [("read", *grade <= own), ("write", *grade >= own)] {
                    expected.extend(is_allowed.then(|| format!("u{number} o{path} {action} {folder}")));
                }
            }
        }
        prop_assert_eq!(listed, expected);
    }
}
