//! One user's part of the wall's history, and the ways into it that spare a decision reading it all.
//! None of them depends on the time.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use arc_swap::ArcSwapOption;

use crate::policy::{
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

/// For each engagement, one bit for each class that it counts in. Classes may share a bit.
#[derive(Debug)]
struct ClassBits {
    edition: Edition,
    bits: Box<[u128]>,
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

    /// Those that share a bit with `wanted`, in the order recorded. `bits_of` is asked once for
    /// each engagement in each edition.
    pub fn sharing(
        &self,
        wanted: u128,
        edition: Edition,
        bits_of: impl Fn(&Engagement) -> u128,
    ) -> Vec<&Engagement> {
        if wanted == 0 || self.engagements.is_empty() {
            return Vec::new();
        }
        let select = |known: &ClassBits| {
            let pairs = known.bits.iter().zip(&self.engagements);
            pairs
                .filter(|(bits, _)| *bits & wanted != 0)
                .map(|(_, engagement)| &**engagement)
                .collect()
        };

        if let Some(known) = self
            .class_bits
            .load()
            .as_deref()
            .filter(|known| known.edition == edition)
        {
            return select(known);
        }
        let bits = self
            .engagements
            .iter()
            .map(|engagement| bits_of(engagement))
            .collect();
        let known = Arc::new(ClassBits { edition, bits });
        self.class_bits.store(Some(known.clone()));
        select(&known)
    }
}
