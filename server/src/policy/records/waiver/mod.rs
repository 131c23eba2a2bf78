//! A waiver: an editor's exception to the bars on one company for one user.

mod changes;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    policy::ids::{CompanyId, RecordContext, RecordId, UserId},
    time::Time,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Waiver {
    pub id: RecordId,
    pub user: UserId,
    pub company: CompanyId,
    /// If `company` is a project, its client, which the waiver opens too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub client: Option<CompanyId>,
    pub reason: String,
    pub granted_at: Time,
    pub expires_at: Option<Time>,
    pub revoked_at: Option<Time>,
    /// The competitors whose bars the waiver lifts, sorted. Release 0.1 did not store them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rivals: Option<Vec<CompanyId>>,
}

impl Waiver {
    pub fn names(&self, company: CompanyId) -> bool {
        self.company == company || self.client == Some(company)
    }

    pub fn is_in_force(&self, at: Time) -> bool {
        self.revoked_at.is_none()
            && self.granted_at <= at
            && self.expires_at.is_none_or(|end| at < end)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({
    "user": "Mary",
    "company": "C",
    "reason": "Both clients consented in writing",
}))]
pub struct NewWaiver {
    pub user: String,
    pub company: String,
    pub reason: String,
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Waiver)]
pub struct WaiverView {
    pub id: i64,
    pub user: String,
    pub company: String,
    /// The competitors whose bars it lifts.
    #[serde(default)]
    pub rivals: Vec<String>,
    pub reason: String,
    pub in_force: bool,
    pub granted_at: Time,
    pub expires_at: Option<Time>,
    pub revoked_at: Option<Time>,
}

impl WaiverView {
    pub fn end(&self) -> Option<Time> {
        self.revoked_at.or(self.expires_at)
    }

    pub fn of(org: &impl RecordContext, waiver: &Waiver, at: Time) -> Self {
        let rivals = waiver
            .rivals
            .clone()
            .unwrap_or_else(|| org.rivals_when_granted(waiver.id));
        Self {
            id: waiver.id,
            user: org.name_of_user(waiver.user),
            company: org.name_of_company(waiver.company),
            rivals: rivals
                .into_iter()
                .map(|id| org.name_of_company(id))
                .collect(),
            reason: waiver.reason.clone(),
            in_force: waiver.is_in_force(at),
            granted_at: waiver.granted_at,
            expires_at: waiver.expires_at,
            revoked_at: waiver.revoked_at,
        }
    }
}
