//! The kinds of record that callers address by name.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::text::short_digest;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Collection {
    Users,
    Subjects,
    Objects,
    Classes,
    Companies,
    Projects,
    Teams,
    Areas,
}

impl Collection {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Users => "user",
            Self::Subjects => "subject",
            Self::Objects => "object",
            Self::Classes => "class",
            Self::Companies => "company",
            Self::Projects => "project",
            Self::Teams => "team",
            Self::Areas => "area",
        }
    }

    /// The collection that stores these records. Projects share the companies' table and names.
    pub fn table(self) -> Self {
        match self {
            Self::Projects => Self::Companies,
            other => other,
        }
    }
}

/// A short hash that changes whenever the record does.
pub fn fingerprint(record: &Value) -> String {
    short_digest([record.to_string()], 16)
}
