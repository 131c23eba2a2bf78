//! The claims that a policy makes about itself.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::policy::check::request::Check;

/// A claim that every policy edit must keep true: `check` with `expect`, or `no_flow`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Assertion {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expect: Option<Expectation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub check: Option<Check>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub no_flow: Option<NoFlow>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Expectation {
    Allowed,
    Denied,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NoFlow {
    /// An object or an area.
    pub from: String,
    /// An object or an area.
    pub to: String,
    /// Logins or teams that are trusted to carry it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub except: Vec<String>,
    /// The crossings that count; all three if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub via: Option<Vec<Crossing>>,
}

/// A way for information to move against the order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Crossing {
    Range,
    Login,
    Exempt,
}

impl Crossing {
    pub const ALL: [Self; 3] = [Self::Range, Self::Login, Self::Exempt];
}
