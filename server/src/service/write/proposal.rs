//! A write as a request keeps it. Its JSON is stored, so a field may be added but never renamed.

use serde::{Deserialize, Serialize};

use super::options::Precondition;
use crate::policy::{Collection, change::Change};

#[derive(Clone, Serialize, Deserialize)]
pub struct Proposal {
    pub deed: Deed,
    /// The one that the precondition is about.
    pub record: Option<(Collection, String)>,
    pub precondition: Option<Precondition>,
    pub override_reason: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Deed {
    Change(Box<Change>),
    /// These two are read from the audit trail again when they are due.
    Restore(i64),
    Undo(i64),
}

impl Deed {
    pub fn of(change: &Change) -> Self {
        match change {
            Change::Restore(earlier) => Self::Restore(earlier.version.revision),
            Change::Undo(_, revision) => Self::Undo(*revision),
            other => Self::Change(Box::new(other.clone())),
        }
    }
}
