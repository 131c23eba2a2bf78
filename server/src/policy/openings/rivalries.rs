//! How long each company's work barred its rivals before a write, and how long it does after.

use std::{
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use foldhash::{HashMap, HashSet};

use super::{
    cause::Cause,
    comparison::{MAX_CAUSES, StateComparison},
};
use crate::{
    parallel::checkpoint,
    policy::{
        ids::{ClassId, CompanyId},
        org::Org,
        records::{
            class::{Class, CoolingOff},
            company::Company,
        },
    },
};

/// How long one company's work bars a group of like rivals, before and after the write.
pub struct Rivalry {
    /// The index of the group of rivals, for [`Rivalries::peers`].
    pub peers: usize,
    pub was: CoolingOff,
    /// `None` if the companies no longer compete.
    pub is: Option<CoolingOff>,
    /// Why the bar is shorter than before, if it is.
    pub cause: Option<Cause>,
}

/// Everything that decides whom a company competes with, before and after the write. A company on
/// its own has no family here, so a class of thousands has only a few distinct values.
#[derive(PartialEq, Eq, Hash)]
struct Likeness<'a> {
    classes: [&'a [ClassId]; 2],
    families: [Option<CompanyId>; 2],
    cause: Option<Cause>,
}

/// The groups of peers that count in one class, keyed by the top of their family before the write.
type PeersByFamily = BTreeMap<Option<CompanyId>, BTreeSet<usize>>;

/// Groups companies that compete alike as peers, and compares each group once. Otherwise giving a
/// family a new parent would cost a comparison for each pair of its subsidiaries.
pub struct Rivalries<'a> {
    before: &'a Org,
    after: &'a Org,
    shortened_classes: BTreeSet<ClassId>,
    /// The companies that leave a class or change their family.
    regrouped: HashMap<CompanyId, Cause>,
    peers: Vec<Vec<CompanyId>>,
    peers_by_likeness: HashMap<Likeness<'a>, usize>,
    peers_by_company: HashMap<CompanyId, usize>,
    peers_by_class: HashMap<ClassId, Rc<PeersByFamily>>,
    by_peers: HashMap<usize, Rc<[Rivalry]>>,
}

fn shortened_classes(comparison: &StateComparison) -> BTreeSet<ClassId> {
    let shortened = |(was, is): (Option<&Class>, Option<&Class>)| {
        let was = was?;
        (is.map(Class::cooling_off) < Some(was.cooling_off())).then_some(was.id)
    };
    comparison.edited().filter_map(shortened).collect()
}

fn regrouped(comparison: &StateComparison) -> HashMap<CompanyId, Cause> {
    let StateComparison { before, after, .. } = *comparison;
    let is_moved =
        |(was, is): &(&Company, Option<&Company>)| is.is_none_or(|is| !was.competes_like(is));
    let edited = comparison.edited().filter_map(|(was, is)| Some((was?, is)));
    let moved: BTreeSet<_> = edited.filter(is_moved).map(|(was, _)| was.id).collect();

    let mut regrouped = HashMap::default();
    let mut tops = HashSet::default();
    let mut causes = HashSet::default();
    for first in &moved {
        let top = before.competitor(*first).map_or(*first, |it| it.family);
        if !tops.insert(top) {
            continue;
        }

        for id in before.with_descendants(top) {
            let now = comparison.company_now(id);
            let stays = now.and_then(|now| after.competitor(now)).is_some_and(|is| {
                let kept: HashSet<_> = is.classes.iter().collect();
                let mut classes = before.counted_classes(id).iter();
                is.family == top && classes.all(|class| kept.contains(class))
            });
            if stays {
                continue;
            }

            // A company that was not edited takes its cause from the nearest edited one above it.
            let edited = before.lineage(id).find(|above| moved.contains(above));
            let edited = edited.unwrap_or(*first);
            let is_named = causes.contains(&edited) || causes.len() < MAX_CAUSES;
            causes.extend(is_named.then_some(edited));
            regrouped.insert(id, Cause::Regrouping(is_named.then_some(edited)));
        }
    }
    regrouped
}

impl<'a> Rivalries<'a> {
    pub fn new(comparison: &StateComparison<'a>) -> Self {
        Self {
            before: comparison.before,
            after: comparison.after,
            shortened_classes: shortened_classes(comparison),
            regrouped: regrouped(comparison),
            peers: Vec::new(),
            peers_by_likeness: HashMap::default(),
            peers_by_company: HashMap::default(),
            peers_by_class: HashMap::default(),
            by_peers: HashMap::default(),
        }
    }

    /// The companies whose work may bar less than it did.
    pub fn in_doubt(&self) -> BTreeSet<CompanyId> {
        let regrouped = self.regrouped.keys();
        let mut classes = self.shortened_classes.clone();
        classes.extend(regrouped.flat_map(|id| self.before.counted_classes(*id)));

        let members = classes.iter().map(|class| self.before.member_ids(*class));
        members.flatten().copied().collect()
    }

    pub fn peers(&self, index: usize) -> &[CompanyId] {
        &self.peers[index]
    }

    pub fn has(&self, index: usize, company: CompanyId) -> bool {
        self.peers_by_company.get(&company) == Some(&index)
    }

    fn survivor(&self, id: CompanyId) -> Option<&'a Company> {
        Some(self.after.survivor::<Company>(id)?)
    }

    fn former_family(&self, id: CompanyId) -> Option<CompanyId> {
        self.before.kin(id).map(|kin| kin.top)
    }

    fn likeness_of(&self, id: CompanyId) -> Likeness<'a> {
        let Self { before, after, .. } = *self;
        let now = self.survivor(id);
        // Two companies that are merged count as one family too.
        let family_now = now.and_then(|now| match after.kin(now.id) {
            Some(kin) => Some(kin.top),
            None => (!now.identity.absorbed.is_empty()).then_some(now.id),
        });

        Likeness {
            classes: [
                before.counted_classes(id),
                now.map_or(&[], |now| after.counted_classes(now.id)),
            ],
            families: [self.former_family(id), family_now],
            cause: self.regrouped.get(&id).copied(),
        }
    }

    fn file(&mut self, id: CompanyId) -> usize {
        if let Some(index) = self.peers_by_company.get(&id) {
            return *index;
        }

        let likeness = self.likeness_of(id);
        let next = self.peers.len();
        let index = *self.peers_by_likeness.entry(likeness).or_insert(next);
        if index == next {
            self.peers.push(Vec::new());
        }
        self.peers[index].push(id);
        self.peers_by_company.insert(id, index);
        index
    }

    /// The groups of peers in a class. Peers share their classes, so each group comes out complete.
    fn peers_in(&mut self, class: ClassId) -> Rc<PeersByFamily> {
        if let Some(peers) = self.peers_by_class.get(&class) {
            return peers.clone();
        }

        let mut peers = PeersByFamily::new();
        for id in self.before.member_ids(class) {
            let of_family = peers.entry(self.former_family(*id)).or_default();
            of_family.insert(self.file(*id));
        }
        let peers = Rc::new(peers);
        self.peers_by_class.insert(class, peers.clone());
        peers
    }

    /// A company's rivalry with each group of the rivals that it had before the write.
    pub fn of(&mut self, id: CompanyId) -> Rc<[Rivalry]> {
        let own = self.file(id);
        if let Some(rivalries) = self.by_peers.get(&own) {
            return rivalries.clone();
        }
        checkpoint();

        // A whole family counts in its head's classes, but its members are not each other's rivals.
        let family = self.former_family(id);
        let mut indexes = BTreeSet::new();
        for class in self.before.counted_classes(id) {
            let peers = self.peers_in(*class);
            let others = peers
                .iter()
                .filter(|(top, _)| top.is_none() || **top != family);
            indexes.extend(others.flat_map(|(_, indexes)| indexes.iter().copied()));
        }

        let rivalry = |peers| self.between(id, peers);
        let rivalries: Rc<[Rivalry]> = indexes.into_iter().filter_map(rivalry).collect();
        self.by_peers.insert(own, rivalries.clone());
        rivalries
    }

    fn between(&self, id: CompanyId, peers: usize) -> Option<Rivalry> {
        let rival = *self.peers[peers].iter().find(|peer| **peer != id)?;
        let (was, class) = self.before.rivalry(id, rival)?;
        let both_now = self.survivor(id).zip(self.survivor(rival));
        let is = both_now.and_then(|(one, other)| self.after.rivalry(one.id, other.id));
        let is = is.map(|(length, _)| length);

        let cause = if self.shortened_classes.contains(&class) {
            Cause::ShorterCoolingOff(class)
        } else {
            let regrouped = self.regrouped.get(&rival).or(self.regrouped.get(&id));
            regrouped.copied().unwrap_or(Cause::Regrouping(None))
        };
        Some(Rivalry {
            peers,
            was,
            is,
            cause: (is < Some(was)).then_some(cause),
        })
    }
}
