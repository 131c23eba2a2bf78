//! A write as a request keeps it. Its JSON is stored, so a field may be added but never renamed.

use serde::{Deserialize, Serialize};

use super::options::Precondition;
use crate::policy::{
    change::{
        Change,
        pins::{Pins, Target},
    },
    openings::GraveOpenings,
};

#[derive(Clone, Serialize, Deserialize)]
pub struct Proposal {
    #[serde(rename = "deed")]
    pub change: ProposedChange,
    /// The record that the precondition is about.
    pub record: Target,
    pub precondition: Option<Precondition>,
    pub override_reason: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ProposedChange {
    Change(Box<Change>),
    /// A restore or an undo keeps only the revision, and reads the audit trail again when it runs.
    Restore(i64),
    Undo(i64),
    UndoBecause(i64, String),
}

impl ProposedChange {
    pub fn of(change: &Change) -> Self {
        match change {
            Change::Restore(earlier) => Self::Restore(earlier.version.revision),
            Change::Undo(undo) => match &undo.reason {
                Some(reason) => Self::UndoBecause(undo.revision, reason.clone()),
                None => Self::Undo(undo.revision),
            },
            other => Self::Change(Box::new(other.clone())),
        }
    }
}

/// What a request meant when it was proposed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Baseline {
    pub pins: Pins,
    pub grave_openings: GraveOpenings,
}
