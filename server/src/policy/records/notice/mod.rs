//! The notice that an assignment or a screen gives its user. A notice is stored inside the
//! engagement or the screen, and shares its id.

mod changes;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::time::Time;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Notice {
    /// Whether the engagement gives no access until the notice is acknowledged.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub comes_first: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub acknowledgement: Option<Box<Acknowledgement>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Acknowledgement {
    pub at: Time,
    /// Whoever recorded it, as the audit trail has them.
    pub by: String,
    pub note: String,
}

impl Notice {
    pub fn withholds_access(&self, at: Time) -> bool {
        self.comes_first
            && self
                .acknowledgement
                .as_ref()
                .is_none_or(|given| at < given.at)
    }
}
