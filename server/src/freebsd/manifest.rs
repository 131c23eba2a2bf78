//! What a bundle says of itself: which account, class and label stands for what.

use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use crate::{policy::check::request::Action, text::Name, time::Time};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Manifest {
    pub organization: String,
    pub revision: i64,
    pub classes: Vec<LoginClass>,
    pub accounts: Vec<Account>,
    /// Without those that have no path and belong to a company that has no compartment.
    pub objects: Vec<LabelledObject>,
    pub unreachable: Vec<Unreachable>,
    /// False if there are more than the 100,000 that are listed.
    pub unreachable_is_complete: bool,
    pub warnings: Vec<String>,
    /// When an engagement, waiver or bar next starts or ends. Export again then.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub valid_until: Option<Time>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LoginClass {
    pub name: String,
    pub label: String,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Account {
    pub subject: String,
    pub account: String,
    pub class: String,
    /// When one of its engagements or waivers ends, and the host closes the account.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Time>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LabelledObject {
    #[schema(value_type = String)]
    pub name: Name,
    /// Null for an object that is not a file on the host.
    #[schema(required, value_type = Option<String>)]
    pub path: Option<Name>,
    #[schema(value_type = String)]
    pub label: Arc<str>,
}

/// A read or write that the service allows and a host refuses, because the account cannot search a
/// folder on the way.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Unreachable {
    #[schema(value_type = String)]
    pub subject: Name,
    pub action: Action,
    #[schema(value_type = String)]
    pub object: Name,
    /// The first that stops it. For the files in a folder, that may be the folder itself.
    #[schema(value_type = String)]
    pub folder: Name,
}
