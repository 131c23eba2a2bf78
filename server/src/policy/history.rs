//! One user's part of the wall's history.

use std::sync::Arc;

use super::records::{engagement::Engagement, waiver::Waiver};

/// One user's engagements and waivers, each in the order recorded.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub engagements: Vec<Arc<Engagement>>,
    pub waivers: Vec<Arc<Waiver>>,
}
