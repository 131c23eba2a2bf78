//! One user's part of the wall's history.

use std::sync::Arc;

use super::records::{engagement::Engagement, screen::Screen, waiver::Waiver};

/// One user's engagements, waivers and screens, each in the order recorded.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub engagements: Vec<Arc<Engagement>>,
    pub waivers: Vec<Arc<Waiver>>,
    pub screens: Vec<Arc<Screen>>,
}

impl History {
    pub fn is_empty(&self) -> bool {
        self.engagements.is_empty() && self.waivers.is_empty() && self.screens.is_empty()
    }
}
