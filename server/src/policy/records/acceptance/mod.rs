//! An acceptance: a finding that an editor has looked at and let stand.

mod changes;

use serde::{Deserialize, Serialize};

use crate::{policy::ids::RecordId, time::Time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Acceptance {
    pub id: RecordId,
    pub finding: String,
    pub note: String,
    pub by: String,
    pub at: Time,
}
