//! The tables that can be imported, their fields, and what their cells can mean.

use serde::{Deserialize, Serialize};

/// What a table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum TableKind {
    Users,
    Objects,
    Companies,
    Projects,
    Engagements,
}

impl TableKind {
    /// Whether the staffing role may import this table, and so save and delete its layouts.
    pub fn is_open_to_staffing(self) -> bool {
        matches!(self, Self::Users | Self::Engagements)
    }
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, utoipa::ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[derive(strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum TableField {
    Name,
    ExternalId,
    Email,
    DisplayName,
    Label,
    Active,
    Inactive,
    Subjects,
    Teams,
    Area,
    Readers,
    Writers,
    Kind,
    Path,
    Companies,
    Classes,
    Compartment,
    Parent,
    Outside,
    Client,
    User,
    UserId,
    UserEmail,
    Company,
    CompanyId,
    StartsAt,
    EndsAt,
    LastDay,
    Period,
    Rehired,
    Status,
    Prior,
    Note,
    Void,
}

impl TableField {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// What a value in a column of statuses says of a user, or of an engagement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Meaning {
    Active,
    Inactive,
    Neither,
    Cancelled,
}

impl Meaning {
    /// Whether the user has left, or the work is over or never took place.
    pub fn is_over(self) -> bool {
        matches!(self, Self::Inactive | Self::Cancelled)
    }
}
