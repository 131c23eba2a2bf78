//! One user's part of the wall's history, and the ways into it that spare a decision reading it all.
//! None of them depends on the time.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use arc_swap::ArcSwapOption;

use super::{
    ids::{CompanyId, RecordId},
    records::{engagement::Engagement, screen::Screen, waiver::Waiver},
};

/// Stands for one state of an organization's companies. No two states share one, even in drafts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Edition(u64);

impl Edition {
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// The classes that a history counts in, one bit for each. Classes may share a bit.
#[derive(Debug)]
struct ClassBits {
    edition: Edition,
    /// Of each engagement.
    each: Box<[u128]>,
    /// Those that a company of the history has.
    any: u128,
    /// Those that two or more of its companies have.
    contested: u128,
}

/// One user's engagements, waivers and screens, each in the order recorded.
#[derive(Debug, Default)]
pub struct History {
    pub engagements: Vec<Arc<Engagement>>,
    pub waivers: Vec<Arc<Waiver>>,
    pub screens: Vec<Arc<Screen>>,
    /// Those that are not void, under their company and under a project's client. Ascending.
    by_company: Vec<(CompanyId, Arc<Engagement>)>,
    class_bits: ArcSwapOption<ClassBits>,
}

impl Clone for History {
    fn clone(&self) -> Self {
        Self {
            engagements: self.engagements.clone(),
            waivers: self.waivers.clone(),
            screens: self.screens.clone(),
            by_company: self.by_company.clone(),
            class_bits: ArcSwapOption::empty(),
        }
    }
}

impl History {
    pub fn none() -> &'static Self {
        static NONE: History = History {
            engagements: Vec::new(),
            waivers: Vec::new(),
            screens: Vec::new(),
            by_company: Vec::new(),
            class_bits: ArcSwapOption::const_empty(),
        };
        &NONE
    }

    pub fn is_empty(&self) -> bool {
        self.engagements.is_empty() && self.waivers.is_empty() && self.screens.is_empty()
    }

    pub fn add_engagement(&mut self, engagement: &Arc<Engagement>) {
        let at = self
            .engagements
            .partition_point(|other| other.id < engagement.id);
        self.engagements.insert(at, engagement.clone());

        for company in engagement.companies().filter(|_| !engagement.is_void()) {
            let at = self
                .by_company
                .partition_point(|(other, _)| *other < company);
            self.by_company.insert(at, (company, engagement.clone()));
        }
        self.class_bits = ArcSwapOption::empty();
    }

    pub fn remove_engagement(&mut self, id: RecordId) {
        self.engagements.retain(|engagement| engagement.id != id);
        self.by_company
            .retain(|(_, engagement)| engagement.id != id);
        self.class_bits = ArcSwapOption::empty();
    }

    /// Each engagement that is not void with each company that it names, by ascending company.
    pub fn by_company(&self) -> impl Iterator<Item = (CompanyId, &Engagement)> {
        self.by_company
            .iter()
            .map(|(company, engagement)| (*company, &**engagement))
    }

    pub fn names(&self, company: CompanyId) -> bool {
        self.naming(company).next().is_some()
    }

    /// Those that are not void, with the company or one of its projects.
    pub fn naming(&self, company: CompanyId) -> impl Iterator<Item = &Engagement> {
        let start = self
            .by_company
            .partition_point(|(other, _)| *other < company);
        let own = self.by_company[start..]
            .iter()
            .take_while(move |(other, _)| *other == company);
        own.map(|(_, engagement)| &**engagement)
    }

    /// Those that may be with a competitor of `company`, in the order recorded. `bits_of` gives a
    /// company's classes, and its answers are kept for the edition.
    pub fn near(
        &self,
        company: CompanyId,
        wanted: u128,
        edition: Edition,
        bits_of: impl Fn(CompanyId) -> u128,
    ) -> Vec<&Engagement> {
        if wanted == 0 || self.engagements.is_empty() {
            return Vec::new();
        }
        let select = |known: &ClassBits| {
            // Most requests are for one of the user's own clients, which is alone in its classes.
            let is_alone = || known.contested & wanted == 0 && self.names(company);
            if known.any & wanted == 0 || is_alone() {
                return Vec::new();
            }

            let pairs = known.each.iter().zip(&self.engagements);
            pairs
                .filter(|(bits, _)| *bits & wanted != 0)
                .map(|(_, engagement)| &**engagement)
                .collect()
        };

        let kept = self.class_bits.load();
        if let Some(known) = kept.as_deref().filter(|known| known.edition == edition) {
            return select(known);
        }
        let known = Arc::new(self.count_classes(edition, bits_of));
        self.class_bits.store(Some(known.clone()));
        select(&known)
    }

    fn count_classes(&self, edition: Edition, bits_of: impl Fn(CompanyId) -> u128) -> ClassBits {
        let of_engagement = |engagement: &Arc<Engagement>| {
            let companies = engagement.companies();
            companies.fold(0, |bits, company| bits | bits_of(company))
        };
        let mut counted = ClassBits {
            edition,
            each: self.engagements.iter().map(of_engagement).collect(),
            any: 0,
            contested: 0,
        };

        for same_company in self.by_company.chunk_by(|one, other| one.0 == other.0) {
            let bits = bits_of(same_company[0].0);
            counted.contested |= counted.any & bits;
            counted.any |= bits;
        }
        counted
    }
}
