//! What a write answers with.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    analysis::{impact::Impact, staffing::Price},
    policy::{openings::OpeningView, views::BarView},
    service::trail::audit::EditView,
};

/// What every write answers with.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Receipt {
    /// The new revision; the present one after a dry run, or if nothing changed.
    pub revision: i64,
    pub changed: bool,
    pub dry_run: bool,
    /// Records added, updated and removed.
    pub added: usize,
    pub updated: usize,
    pub removed: usize,
    /// What the organization allows after the write and did not before, the gravest first.
    #[serde(default)]
    pub openings: Vec<OpeningView>,
    /// Each opening that is not routine, and whatever else starts a history or was decided for you. Read them.
    #[serde(default)]
    pub notes: Vec<String>,
    /// On dry runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub preview: Option<Box<Preview>>,
    /// Its author can make it only through a request.
    #[serde(skip)]
    pub needs_approval: bool,
    /// Stands for the effect that a form's preview shows.
    #[serde(skip)]
    pub seal: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Preview {
    /// The same as the receipt's.
    #[serde(default)]
    pub openings: Vec<OpeningView>,
    /// The first 100 records that would change.
    pub edits: Vec<EditView>,
    /// Left out for the staffing role, which may not see objects.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub impact: Option<Impact>,
    /// What an assignment would close to its users.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub price: Option<Price>,
    pub new_breaches: Vec<BarView>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Written<T> {
    pub value: T,
    pub receipt: Receipt,
    /// The write made its organization, its record, an engagement or a waiver.
    pub is_created: bool,
    /// The last revision that touched the policy document.
    pub policy_revision: i64,
}

/// What became of a write that its caller may have proposed.
pub enum Outcome<T> {
    /// The write was made, or tried as a dry run.
    Written(T),
    /// The write waits for approval, as the request with this id.
    Proposed(i64),
}

impl<T> Outcome<T> {
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Outcome<U> {
        match self {
            Self::Written(written) => Outcome::Written(convert(written)),
            Self::Proposed(id) => Outcome::Proposed(id),
        }
    }
}
