//! A standing screen: an order to screen every member of a directory's group, now and as they join.

mod changes;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    policy::ids::{CompanyId, RecordContext, RecordId},
    text::Name,
    time::Time,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StandingScreen {
    pub id: RecordId,
    /// A name and not an id, so that a new group takes the place of a deleted one. It follows a rename.
    pub group: Name,
    pub company: CompanyId,
    /// Only editors and auditors may see this and `lift_reason`.
    pub reason: String,
    pub placed_at: Time,
    pub lifted_at: Option<Time>,
    pub lift_reason: Option<String>,
}

impl StandingScreen {
    pub fn is_in_force(&self) -> bool {
        self.lifted_at.is_none()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"group": "Oslo office", "company": "C", "reason": "The office advises its buyer"}))]
pub struct NewStandingScreen {
    /// The name of a group that the directory has sent.
    pub group: String,
    /// It covers this company, its descendants and their projects. A project covers itself alone.
    pub company: String,
    /// Only editors and auditors see it.
    pub reason: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = StandingScreen)]
pub struct StandingScreenView {
    /// Each screen that it has placed has this as `standing`.
    pub id: i64,
    pub group: String,
    pub company: String,
    pub in_force: bool,
    pub placed_at: Time,
    pub lifted_at: Option<Time>,
    /// For editors and auditors only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// For editors and auditors only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lift_reason: Option<String>,
}

impl StandingScreenView {
    /// The view without the private reasons.
    pub fn of(org: &impl RecordContext, standing: &StandingScreen) -> Self {
        Self {
            id: standing.id,
            group: standing.group.to_string(),
            company: org.name_of_company(standing.company),
            in_force: standing.is_in_force(),
            placed_at: standing.placed_at,
            lifted_at: standing.lifted_at,
            reason: None,
            lift_reason: None,
        }
    }

    pub fn with_reasons(org: &impl RecordContext, standing: &StandingScreen) -> Self {
        Self {
            reason: Some(standing.reason.clone()),
            lift_reason: standing.lift_reason.clone(),
            ..Self::of(org, standing)
        }
    }
}
