//! CSV, TSV and xlsx: bytes in and rows out, and the reverse.

pub mod cells;
pub mod dates;
pub mod import;
mod read;
pub mod write;

use serde::{Deserialize, Serialize};

pub use self::read::MAX_BYTES;

/// What a table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum TableKind {
    Users,
    Objects,
    Companies,
    Engagements,
}

impl TableKind {
    pub const ALL: [Self; 4] = [Self::Users, Self::Objects, Self::Companies, Self::Engagements];

    /// The required ones come first.
    pub fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Users => &["name", "label", "active", "subjects"],
            Self::Objects => &["name", "kind", "path", "label", "companies"],
            Self::Companies => &["name", "classes", "compartment"],
            Self::Engagements => &["user", "company", "starts_at", "ends_at", "prior", "note", "void"],
        }
    }
}

#[cfg(test)]
mod tests;
