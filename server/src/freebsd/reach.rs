//! What the labels allow and a host still refuses. To open a file, even one that exists, a process
//! searches every folder above it, and a search is a read.

use std::{iter::once, sync::Arc};

use foldhash::{HashMap, fast::RandomState};
use indexmap::IndexMap;

use super::{export::refusal, labels, manifest::Unreachable, specfile, specfile::Rules};
use crate::{
    error::Result,
    lattice::{ObjectLabel, SubjectLabel, index::LabelIndex},
    parallel::checkpoint,
    policy::{Org, ids::CompanyId, logins::Login, records::object::Object, request::Action},
    time::Time,
};

/// There can be as many as accounts times objects.
pub const MOST_UNREACHABLE: usize = 100_000;

pub struct Reach {
    pub unreachable: Vec<Unreachable>,
    pub is_complete: bool,
}

/// The labelled folders that lead to some objects, the outermost first.
#[derive(Default)]
struct Way<'a> {
    folders: Vec<&'a str>,
    /// Of each folder, as a position in [`Ways::labels`].
    labels: Arc<[usize]>,
}

/// What some objects have in common, so that the same accounts reach them.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    /// The address of the marking, which objects that are marked alike share.
    marking: usize,
    own_label: usize,
    labels_on_the_way: Arc<[usize]>,
}

/// The objects that lie behind labelled folders, as the specfile has them.
#[derive(Default)]
pub struct Ways<'a> {
    labels: IndexMap<&'a str, ObjectLabel, RandomState>,
    into: HashMap<&'a str, Arc<Way<'a>>>,
    objects: IndexMap<Likeness, Vec<(&'a Object, Arc<Way<'a>>)>, RandomState>,
}

impl<'a> Ways<'a> {
    pub fn add(&mut self, object: &'a Object, path: &'a str, rules: &Rules<'_, 'a>) -> Result<()> {
        // What is read and written in a folder is its files.
        let last_folder = if object.is_folder() {
            Some(path)
        } else {
            specfile::ancestors(path).next()
        };
        let Some(last_folder) = last_folder else {
            return Ok(());
        };

        let way = self.way_into(last_folder, rules)?;
        if way.folders.is_empty() {
            return Ok(());
        }

        let likeness = Likeness {
            marking: Arc::as_ptr(&object.marking).addr(),
            own_label: self.label(rules.winner(path).map_or("", |rule| rule.label), path)?,
            labels_on_the_way: way.labels.clone(),
        };
        self.objects
            .entry(likeness)
            .or_default()
            .push((object, way));
        Ok(())
    }

    fn way_into(&mut self, folder: &'a str, rules: &Rules<'_, 'a>) -> Result<Arc<Way<'a>>> {
        if let Some(way) = self.into.get(folder) {
            return Ok(way.clone());
        }

        let mut folders = Vec::new();
        let mut labels = Vec::new();
        // A folder without a rule keeps a stock host's label, which everyone may read.
        for folder in once(folder).chain(specfile::ancestors(folder)) {
            if let Some(rule) = rules.winner(folder) {
                folders.insert(0, folder);
                labels.insert(0, self.label(rule.label, folder)?);
            }
        }

        let way = Arc::new(Way {
            folders,
            labels: labels.into(),
        });
        self.into.insert(folder, way.clone());
        Ok(way)
    }

    fn label(&mut self, text: &'a str, path: &str) -> Result<usize> {
        if let Some(position) = self.labels.get_index_of(text) {
            return Ok(position);
        }

        let label = labels::read_file_label(text)
            .ok_or_else(|| refusal(format!("the label of {path} does not read back")))?;
        Ok(self.labels.insert_full(text, label).0)
    }
}

/// Finds the accounts, by their positions, that are worth asking the service about.
struct Accounts {
    /// The distinct labels at which accounts log in.
    labels: LabelIndex,
    at_label: Vec<Vec<usize>>,
    /// All the accounts of the users who hold a company.
    of_holders: HashMap<CompanyId, Vec<usize>>,
}

impl Accounts {
    fn new(logins: &[Login], on_host: &[&SubjectLabel]) -> Self {
        let mut at_label: IndexMap<_, Vec<_>, RandomState> = IndexMap::default();
        for (position, label) in on_host.iter().enumerate() {
            at_label
                .entry(label.effective())
                .or_default()
                .push(position);
        }

        let mut of_holders: HashMap<_, Vec<_>> = HashMap::default();
        let mut start = 0;
        for of_user in logins.chunk_by(|a, b| a.user.id == b.user.id) {
            let held = of_user.iter().flat_map(|login| &login.companies);
            for company in crate::policy::ascending(held.copied().collect()) {
                of_holders
                    .entry(company)
                    .or_default()
                    .extend(start..start + of_user.len());
            }
            start += of_user.len();
        }

        Self {
            labels: LabelIndex::new(at_label.keys().copied()),
            at_label: at_label.into_values().collect(),
            of_holders,
        }
    }

    /// At least those that may read or write an object and cannot search a folder on the way.
    fn candidates(&self, object: &Object, own: &ObjectLabel, way: &[&ObjectLabel]) -> Vec<usize> {
        if let Some(company) = object.marking.companies.first() {
            return self.of_holders.get(company).cloned().unwrap_or_default();
        }

        let readers = self.labels.targets(own);
        let writers = self.labels.sources(own);
        let searchers: Vec<_> = way
            .iter()
            .map(|folder| self.labels.targets(folder))
            .collect();

        let stopped = self.labels.blocks().flat_map(|block| {
            let allowed = readers.in_block(block) | writers.in_block(block);
            let passing = searchers
                .iter()
                .fold(allowed, |so_far, next| next.among(block, so_far));
            (allowed & !passing).positions(block)
        });
        stopped
            .flat_map(|label| &self.at_label[label])
            .copied()
            .collect()
    }
}

/// Walks each account to each object, at the label with which it logs in.
pub fn walk(
    org: &Org,
    ways: &Ways,
    logins: &[Login],
    on_host: &[&SubjectLabel],
    at: Time,
) -> Reach {
    let mut unreachable: Vec<_> = stopped(org, ways, logins, on_host, at)
        .take(MOST_UNREACHABLE + 1)
        .collect();
    let is_complete = unreachable.len() <= MOST_UNREACHABLE;

    unreachable.truncate(MOST_UNREACHABLE);
    unreachable.sort_by(|a, b| (&a.subject, &a.object).cmp(&(&b.subject, &b.object)));
    Reach {
        unreachable,
        is_complete,
    }
}

fn stopped<'a>(
    org: &'a Org,
    ways: &'a Ways,
    logins: &'a [Login],
    on_host: &'a [&SubjectLabel],
    at: Time,
) -> impl Iterator<Item = Unreachable> {
    let accounts = std::cell::LazyCell::new(|| Accounts::new(logins, on_host));

    ways.objects.iter().flat_map(move |(likeness, objects)| {
        checkpoint();
        let (example, _) = objects[0];
        let own = &ways.labels[likeness.own_label];
        let way: Vec<_> = likeness
            .labels_on_the_way
            .iter()
            .map(|label| &ways.labels[*label])
            .collect();

        // Each account that is stopped, with what it may do and how far it gets.
        let mut stops = Vec::new();
        for account in accounts.candidates(example, own, &way) {
            let label = on_host[account].effective();
            let Some(step) = way.iter().position(|folder| !folder.flows_to(&label)) else {
                continue;
            };

            let login = &logins[account];
            for (action, host_allows) in [
                (Action::Read, own.flows_to(&label)),
                (Action::Write, label.flows_to(own)),
            ] {
                if host_allows && login.actor(org, at).may(action, &example.marking) {
                    stops.push((login, action, step));
                }
            }
        }

        stops.into_iter().flat_map(move |(login, action, step)| {
            objects.iter().map(move |(object, way)| Unreachable {
                subject: login.name.clone(),
                action,
                object: object.name.clone(),
                folder: way.folders[step].into(),
            })
        })
    })
}
