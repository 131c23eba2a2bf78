//! The labelled folders that lie on the way to each object.

use std::{iter::once, sync::Arc};

use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};

use super::{export::refusal, labels, specfile, specfile::Rules};
use crate::{
    error::Result,
    lattice::ObjectLabel,
    policy::records::object::{Marking, Object},
    text::Name,
};

/// The labelled folders from the root down to one folder, including that folder, outermost first.
struct Way<'a> {
    folders: Vec<&'a str>,
    /// The labels of those folders, as a position in [`Ways::label_lists`].
    labels: usize,
}

/// The key by which objects are grouped. The same accounts reach all objects of one likeness.
#[derive(PartialEq, Eq, Hash)]
pub struct Likeness {
    /// The address of the marking, which objects that are marked alike share.
    marking: usize,
    pub own_label: usize,
    labels_above: usize,
    /// Using a folder means using its files, so a folder is the last step of its own way.
    is_folder: bool,
}

pub struct Placed<'a> {
    pub name: &'a Name,
    path: &'a Name,
}

pub struct Alike<'a> {
    pub marking: &'a Marking,
    pub objects: Vec<Placed<'a>>,
}

/// The objects that lie behind labelled folders, according to the specfile. There are many objects
/// and few labels, so each label is stored once and referred to by its position.
#[derive(Default)]
pub struct Ways<'a> {
    labels: IndexMap<&'a str, ObjectLabel, RandomState>,
    label_lists: IndexSet<Vec<usize>, RandomState>,
    into: IndexMap<&'a str, Way<'a>, RandomState>,
    objects: IndexMap<Likeness, Alike<'a>, RandomState>,
}

impl<'a> Ways<'a> {
    /// Adds an object, and returns the position of the label that the rules give it.
    pub fn add(
        &mut self,
        object: &'a Object,
        path: &'a Name,
        rules: &Rules<'_, 'a>,
    ) -> Result<usize> {
        let way = self.way_into(specfile::folder_of(path), rules)?;
        let rule = rules.winner(path);
        let own_label = self.position_of(rule.map_or("", |rule| rule.label), path)?;
        let above = &self.into[way];
        let is_folder = object.is_folder();

        if is_folder || !above.folders.is_empty() {
            let likeness = Likeness {
                marking: Arc::as_ptr(&object.marking).addr(),
                own_label,
                labels_above: above.labels,
                is_folder,
            };
            let alike = self.objects.entry(likeness).or_insert_with(|| Alike {
                marking: &object.marking,
                objects: Vec::new(),
            });
            alike.objects.push(Placed {
                name: &object.name,
                path,
            });
        }
        Ok(own_label)
    }

    fn way_into(&mut self, folder: &'a str, rules: &Rules<'_, 'a>) -> Result<usize> {
        if let Some(position) = self.into.get_index_of(folder) {
            return Ok(position);
        }

        let mut folders = Vec::new();
        let mut labels = Vec::new();
        // A folder without a rule keeps a stock host's label, which everyone may read.
        for folder in once(folder).chain(specfile::ancestors(folder)) {
            if let Some(rule) = rules.winner(folder) {
                folders.insert(0, folder);
                labels.insert(0, self.position_of(rule.label, folder)?);
            }
        }

        let (labels, _) = self.label_lists.insert_full(labels);
        Ok(self.into.insert_full(folder, Way { folders, labels }).0)
    }

    /// The position of a label, which is added if it is new. `owner` is named in the error.
    pub fn position_of(&mut self, label: &'a str, owner: &str) -> Result<usize> {
        if let Some(position) = self.labels.get_index_of(label) {
            return Ok(position);
        }

        let parts = labels::read_file_label(label)
            .ok_or_else(|| refusal(format!("the label of {owner} does not read back")))?;
        Ok(self.labels.insert_full(label, parts).0)
    }

    pub fn label(&self, position: usize) -> &ObjectLabel {
        &self.labels[position]
    }

    pub fn groups(&self) -> impl Iterator<Item = (&Likeness, &Alike<'a>)> {
        self.objects.iter()
    }

    /// The labels of the folders that must be searched to reach these objects, outermost first.
    pub fn labels_on_the_way(&self, likeness: &Likeness) -> Vec<&ObjectLabel> {
        let above = self.label_lists[likeness.labels_above].iter().copied();
        let own = likeness.is_folder.then_some(likeness.own_label);
        above.chain(own).map(|label| self.label(label)).collect()
    }

    /// The folder that has the label at this step of the way.
    pub fn folder_at(&self, step: usize, placed: &Placed<'a>) -> &'a str {
        let above = &self.into[specfile::folder_of(placed.path)].folders;
        above.get(step).copied().unwrap_or(placed.path)
    }
}
