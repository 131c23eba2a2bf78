//! What the labels allow and a host still refuses. To open a file, even one that exists, a process
//! searches every folder above it, and a search is a read.

use std::iter::repeat;

use foldhash::{HashMap, fast::RandomState};
use indexmap::IndexMap;

use super::{
    manifest::Unreachable,
    ways::{Alike, Placed, Ways},
};
use crate::{
    lattice::{ObjectLabel, SubjectLabel, index::LabelIndex},
    parallel::checkpoint,
    policy::{
        Org, check::request::Action, ids::CompanyId, logins::Login, records::object::Marking,
    },
    time::Time,
};

/// The most unreachable accesses that are listed. There can be as many as accounts times objects.
pub const MAX_UNREACHABLE: usize = 100_000;

pub struct Reach {
    pub unreachable: Vec<Unreachable>,
    pub is_complete: bool,
}

/// An index of accounts by position. It narrows down which accounts need a full decision.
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

    /// The accounts that may use an object but cannot search a folder on the way, and maybe others.
    fn candidates(&self, object: &Marking, own: &ObjectLabel, way: &[&ObjectLabel]) -> Vec<usize> {
        if let Some(company) = object.companies.first() {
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

/// An account that may read or write some objects, and cannot get to them.
struct Stop<'a> {
    login: &'a Login<'a>,
    action: Action,
    ways: &'a Ways<'a>,
    objects: &'a [Placed<'a>],
    /// How many folders on the way the account can search before it is stopped.
    step: usize,
}

/// Finds the objects that each account cannot reach at the label with which it logs in. The objects
/// are divided among `parts`.
pub fn walk(
    org: &Org,
    parts: &[Ways],
    logins: &[Login],
    on_host: &[&SubjectLabel],
    at: Time,
) -> Reach {
    let mut listed = Vec::new();
    let mut count = 0;
    for mut stop in stops(org, parts, logins, on_host, at) {
        let room = MAX_UNREACHABLE - count;
        count += stop.objects.len();
        stop.objects = &stop.objects[..stop.objects.len().min(room)];
        listed.push(stop);
        if count > MAX_UNREACHABLE {
            break;
        }
    }

    // Sort by subject, and then each subject's entries by object. That is quicker than one sort.
    let mut unreachable = Vec::with_capacity(count.min(MAX_UNREACHABLE));
    listed.sort_by_key(|stop| &stop.login.name);
    for of_login in listed.chunk_by(|a, b| a.login.name == b.login.name) {
        let start = unreachable.len();
        for stop in of_login {
            unreachable.extend(stop.objects.iter().map(|placed| Unreachable {
                subject: stop.login.name.clone(),
                action: stop.action,
                object: placed.name.clone(),
                folder: stop.ways.folder_at(stop.step, placed).into(),
            }));
        }
        unreachable[start..].sort_by(|a, b| a.object.cmp(&b.object));
    }

    Reach {
        unreachable,
        is_complete: count <= MAX_UNREACHABLE,
    }
}

fn stops<'a>(
    org: &'a Org,
    parts: &'a [Ways],
    logins: &'a [Login],
    on_host: &'a [&SubjectLabel],
    at: Time,
) -> impl Iterator<Item = Stop<'a>> {
    let accounts = std::cell::LazyCell::new(|| Accounts::new(logins, on_host));

    let groups = parts
        .iter()
        .flat_map(|ways| repeat(ways).zip(ways.groups()));

    groups.flat_map(move |(ways, (likeness, alike))| {
        checkpoint();
        let Alike { marking, objects } = alike;
        let own = ways.label(likeness.own_label);
        let way = ways.labels_on_the_way(likeness);

        let mut stops = Vec::new();
        for account in accounts.candidates(marking, own, &way) {
            let label = on_host[account].effective();
            let Some(step) = way.iter().position(|folder| !folder.flows_to(&label)) else {
                continue;
            };

            let login = &logins[account];
            for (action, host_allows) in [
                (Action::Read, own.flows_to(&label)),
                (Action::Write, label.flows_to(own)),
            ] {
                if host_allows && login.actor(org, at).may(action, marking) {
                    stops.push(Stop {
                        login,
                        action,
                        ways,
                        objects,
                        step,
                    });
                }
            }
        }
        stops
    })
}
