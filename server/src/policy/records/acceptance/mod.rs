//! An acceptance: a finding that an editor has looked at and let stand.

mod changes;

use serde::{Deserialize, Serialize};

use crate::{policy::ids::RecordId, time::Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Acceptance {
    pub id: RecordId,
    pub finding: String,
    /// The finding's title when it was accepted. Releases 0.1 and 0.2 did not store it.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub title: String,
    pub note: String,
    pub by: String,
    pub at: Time,
}
