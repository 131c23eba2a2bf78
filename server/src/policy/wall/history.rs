//! One user's part of the wall's history.

use std::sync::Arc;

use crate::policy::{
    ids::{CompanyId, RecordId},
    records::{engagement::Engagement, screen::Screen, waiver::Waiver},
};

/// One user's engagements, waivers and screens, each in the order recorded.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub engagements: Vec<Arc<Engagement>>,
    pub waivers: Vec<Arc<Waiver>>,
    pub screens: Vec<Arc<Screen>>,
    /// Those that are not void, under their company and under a project's client. Ascending.
    by_company: Vec<(CompanyId, Arc<Engagement>)>,
}

impl History {
    pub fn none() -> &'static Self {
        static NONE: History = History {
            engagements: Vec::new(),
            waivers: Vec::new(),
            screens: Vec::new(),
            by_company: Vec::new(),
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
    }

    pub fn remove_engagement(&mut self, id: RecordId) {
        self.engagements.retain(|engagement| engagement.id != id);
        self.by_company
            .retain(|(_, engagement)| engagement.id != id);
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
}
