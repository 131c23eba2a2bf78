//! One user's part of the wall's history.

use std::sync::Arc;

use crate::policy::{
    ids::CompanyId,
    records::{engagement::Engagement, screen::Screen, waiver::Waiver},
};

/// One user's engagements, waivers and screens, each in the order recorded.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub engagements: Vec<Arc<Engagement>>,
    pub waivers: Vec<Arc<Waiver>>,
    pub screens: Vec<Arc<Screen>>,
}

impl History {
    pub fn none() -> &'static Self {
        static NONE: History = History {
            engagements: Vec::new(),
            waivers: Vec::new(),
            screens: Vec::new(),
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
    }

    /// The engagements that are not void, with a company or with one of its projects.
    pub fn naming(&self, company: CompanyId) -> impl Iterator<Item = &Engagement> {
        let engagements = self.engagements.iter().map(|engagement| &**engagement);
        engagements.filter(move |engagement| engagement.names(company) && !engagement.is_void())
    }
}
