//! The filter for a list of findings, which the API and the dashboard share.

use serde::Deserialize;
use utoipa::IntoParams;

use super::finding::{Finding, FindingKind, Severity};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FindingFilter {
    #[param(inline)]
    pub severity: Option<Severity>,
    #[param(inline)]
    pub kind: Option<FindingKind>,
    pub accepted: Option<bool>,
}

impl FindingFilter {
    pub fn admits(&self, finding: &Finding) -> bool {
        self.severity.is_none_or(|it| it == finding.severity)
            && self.kind.is_none_or(|it| it == finding.kind)
            && self
                .accepted
                .is_none_or(|it| it == finding.accepted.is_some())
    }
}
