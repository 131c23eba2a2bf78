//! The direction of imports, read from the source and held to the table in `docs/development.md`.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use syn::{UseTree, visit::Visit};

/// A path from the crate's root, such as `["policy", "org", "Org"]`.
type ItemPath = Vec<String>;

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The row of each module in the manual's table.
fn rows_of_the_manual() -> BTreeMap<String, usize> {
    let manual = fs::read_to_string(in_project("docs/development.md")).unwrap();
    let table = manual
        .lines()
        .skip_while(|line| !line.starts_with("| In `server/src`"))
        .skip(2)
        .take_while(|line| line.starts_with('|'));

    let mut rows = BTreeMap::new();
    for (row, line) in table.enumerate() {
        let first_cell = line.split('|').nth(1).unwrap();
        for module in first_cell.split('`').skip(1).step_by(2) {
            rows.insert(module.to_owned(), row);
        }
    }
    rows
}

/// Finds what one file names in this crate, in `use` lines and in code. Tests may name anything.
#[derive(Default)]
struct Mentions {
    module: ItemPath,
    named: Vec<ItemPath>,
    /// What `pub use` offers here, and where that is defined.
    offered: BTreeMap<ItemPath, ItemPath>,
}

impl Mentions {
    fn absolute(&self, path: &[String]) -> ItemPath {
        let ups = path.iter().take_while(|step| *step == "super").count();
        match path[0].as_str() {
            "crate" => path[1..].to_vec(),
            "self" => [&self.module, &path[1..]].concat(),
            _ => [&self.module[..self.module.len() - ups], &path[ups..]].concat(),
        }
    }
}

fn paths_in(tree: &UseTree) -> Vec<ItemPath> {
    match tree {
        UseTree::Path(path) => paths_in(&path.tree)
            .into_iter()
            .map(|rest| [vec![path.ident.to_string()], rest].concat())
            .collect(),
        UseTree::Group(group) => group.items.iter().flat_map(paths_in).collect(),
        UseTree::Name(name) => vec![vec![name.ident.to_string()]],
        UseTree::Rename(name) => vec![vec![name.ident.to_string()]],
        UseTree::Glob(_) => vec![Vec::new()],
    }
}

impl Visit<'_> for Mentions {
    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        if module.ident != "tests" {
            self.module.push(module.ident.to_string());
            syn::visit::visit_item_mod(self, module);
            self.module.pop();
        }
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        for path in paths_in(&item.tree) {
            let target = self.absolute(&path);
            if !matches!(item.vis, syn::Visibility::Inherited) {
                let offered_as = [&self.module, &path[path.len() - 1..]].concat();
                self.offered.insert(offered_as, target.clone());
            }
            self.named.push(target);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let steps: ItemPath = path
            .segments
            .iter()
            .map(|step| step.ident.to_string())
            .collect();
        if steps[0] == "crate" || steps[0] == "super" {
            self.named.push(self.absolute(&steps));
        }
        syn::visit::visit_path(self, path);
    }
}

fn read_modules(folder: &Path, parent: &[String], modules: &mut Vec<Mentions>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let module = match stem {
            "tests" | "snapshots" | "lib" | "main" => continue,
            "mod" => parent.to_vec(),
            _ => [parent, &[stem.to_owned()]].concat(),
        };
        if path.is_dir() {
            read_modules(&path, &module, modules);
        }
        if path.extension().is_none_or(|extension| extension != "rs") {
            continue;
        }

        let file = syn::parse_file(&fs::read_to_string(&path).unwrap()).unwrap();
        let mut mentions = Mentions {
            module,
            ..Mentions::default()
        };
        mentions.visit_file(&file);
        modules.push(mentions);
    }
}

/// For each file, the other files that define what it names.
fn imports() -> BTreeMap<ItemPath, BTreeSet<ItemPath>> {
    let mut modules = Vec::new();
    read_modules(&in_project("server/src"), &[], &mut modules);
    let files: BTreeSet<_> = modules.iter().map(|file| file.module.as_slice()).collect();
    let offered: BTreeMap<_, _> = modules.iter().flat_map(|file| &file.offered).collect();

    let defining_file = |named: &ItemPath| {
        let defined = std::iter::successors(Some(named), |path| offered.get(path).copied())
            .take(10)
            .last()
            .unwrap();
        let prefixes = (1..=defined.len()).rev().map(|length| &defined[..length]);
        prefixes
            .into_iter()
            .find(|prefix| files.contains(prefix))
            .map(<[String]>::to_vec)
    };
    let imports_of = |file: &Mentions| {
        let imported = file.named.iter().filter_map(defining_file);
        imported
            .filter(|imported| *imported != file.module)
            .collect()
    };

    modules
        .iter()
        .map(|file| (file.module.clone(), imports_of(file)))
        .collect()
}

#[test]
fn imports_point_up_the_table_in_the_manual() {
    let rows = rows_of_the_manual();
    let imports = imports();
    let modules: BTreeSet<_> = imports.keys().map(|file| &file[0]).collect();
    assert_eq!(
        modules,
        rows.keys().collect(),
        "the table lists each module"
    );

    let mut wrong = Vec::new();
    for (file, imported_files) in &imports {
        for imported in imported_files {
            if imported[0] != file[0] && rows[&imported[0]] >= rows[&file[0]] {
                wrong.push(format!(
                    "{} imports {}",
                    file.join("::"),
                    imported.join("::")
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn files_import_each_other_in_no_cycle() {
    let mut left = imports();
    // Outside `policy`, a file may add methods to a type that its folder's `mod.rs` defines.
    for (file, imported) in left.iter_mut().filter(|(file, _)| file[0] != "policy") {
        imported.retain(|other| !file.starts_with(other));
    }
    assert!(
        left.values()
            .flatten()
            .any(|imported| left.contains_key(imported))
    );

    // A file is in no cycle if it imports none of those that are left, or none of them imports it.
    while let Some(file) = left.keys().find(|file| {
        let imports_one = left[*file]
            .iter()
            .any(|imported| left.contains_key(imported));
        let is_imported = left.values().any(|imported| imported.contains(*file));
        !(imports_one && is_imported)
    }) {
        left.remove(&file.clone());
    }

    let mut in_cycles = Vec::new();
    for (file, imported_files) in &left {
        for imported in imported_files
            .iter()
            .filter(|imported| left.contains_key(*imported))
        {
            in_cycles.push(format!(
                "{} imports {}",
                file.join("::"),
                imported.join("::")
            ));
        }
    }

    assert!(in_cycles.is_empty(), "{in_cycles:#?}");
}

/// A handler that ran its own work on a thread would wait for no turn, and for no memory.
#[test]
fn handlers_leave_long_work_to_the_one_door() {
    let mut modules = Vec::new();
    read_modules(&in_project("server/src"), &[], &mut modules);
    let starts_thread =
        |named: &ItemPath| named[0] == "parallel" && named.last().unwrap() != "move_to_background";

    let mut found: Vec<_> = modules
        .iter()
        .filter(|file| ["api", "web"].contains(&file.module[0].as_str()))
        .filter(|file| file.named.iter().any(starts_thread))
        .map(|file| file.module.join("::"))
        .collect();
    found.sort();
    // These two read uploaded files, within the memory that each file was given.
    assert_eq!(found, ["api::input", "web::form"]);
}
