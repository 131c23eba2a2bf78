//! A screen: a bar that is placed on one user directly.

mod changes;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::notice::Notice;
use crate::{
    policy::ids::{CompanyId, RecordContext, RecordId, UserId},
    time::Time,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Screen {
    pub id: RecordId,
    pub user: UserId,
    pub company: CompanyId,
    /// Only editors and auditors may see this and `lift_reason`.
    pub reason: String,
    pub placed_at: Time,
    pub expires_at: Option<Time>,
    pub lifted_at: Option<Time>,
    pub lift_reason: Option<String>,
    pub notice: Notice,
    /// The standing screen that placed it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub standing: Option<RecordId>,
}

impl Screen {
    /// Ignores `placed_at`, so that a screen bars at once even on a replica whose clock is behind.
    pub fn is_in_force(&self, at: Time) -> bool {
        self.lifted_at.is_none() && self.expires_at.is_none_or(|end| at < end)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"user": "Mary", "company": "C", "reason": "Her spouse works there"}))]
pub struct NewScreen {
    pub user: String,
    /// It covers this company, its descendants and their projects. A project covers itself alone.
    pub company: String,
    /// Only editors and auditors see it.
    pub reason: String,
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Screen)]
pub struct ScreenView {
    pub id: i64,
    pub user: String,
    pub company: String,
    pub in_force: bool,
    pub placed_at: Time,
    pub expires_at: Option<Time>,
    pub lifted_at: Option<Time>,
    pub acknowledged_at: Option<Time>,
    /// The standing screen that placed it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub standing: Option<i64>,
    /// For editors and auditors only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// For editors and auditors only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lift_reason: Option<String>,
}

impl ScreenView {
    /// The fields that [`Self::of`] leaves out.
    pub const PRIVATE: [&str; 2] = ["reason", "lift_reason"];

    /// The view without the private reasons.
    pub fn of(org: &impl RecordContext, screen: &Screen, at: Time) -> Self {
        Self {
            id: screen.id,
            user: org.name_of_user(screen.user),
            company: org.name_of_company(screen.company),
            in_force: screen.is_in_force(at),
            placed_at: screen.placed_at,
            expires_at: screen.expires_at,
            lifted_at: screen.lifted_at,
            acknowledged_at: screen.notice.acknowledgement.as_ref().map(|given| given.at),
            standing: screen.standing,
            reason: None,
            lift_reason: None,
        }
    }

    pub fn with_reasons(org: &impl RecordContext, screen: &Screen, at: Time) -> Self {
        Self {
            reason: Some(screen.reason.clone()),
            lift_reason: screen.lift_reason.clone(),
            ..Self::of(org, screen, at)
        }
    }

    pub fn end(&self) -> Option<Time> {
        self.lifted_at.or(self.expires_at)
    }
}
