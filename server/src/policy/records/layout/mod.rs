//! A layout: what someone has decided about the columns of a file that comes again and again.

mod changes;
pub mod tables;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::tables::{DateOrder, Meaning, TableField, TableKind};
use crate::{
    policy::ids::RecordId,
    text::{Key, excerpt},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    pub id: RecordId,
    pub doc: LayoutDoc,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = Layout)]
pub struct LayoutDoc {
    pub name: String,
    pub table: TableKind,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sheet: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub encoding: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
    /// The columns of one field are in the order in which their cells are joined.
    pub columns: Vec<ColumnDecision>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ColumnDecision {
    /// Repeated headers end in their position, as `Status (2)`. A column with no header is `Column 4`.
    pub header: String,
    /// What the column is read as. Without it, the column is left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<TableField>,
    /// The column was left out together with others, so it is judged again in each file.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub with_the_rest: bool,
    /// The values that someone has given a meaning.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    #[serde(deserialize_with = "crate::text::unique_keys")]
    pub values: BTreeMap<String, Meaning>,
}

impl LayoutDoc {
    pub fn folded_headers(&self) -> BTreeSet<String> {
        self.columns
            .iter()
            .map(|column| folded(&column.header))
            .collect()
    }
}

/// Folds a header, so that `Starts At`, `starts-at` and `starts_at` are the same.
pub fn folded(header: &str) -> String {
    // Cut the text short first: a real header is never long, and a long text is slow to fold.
    let key = Key::of(&excerpt(header));
    let plain: String = key
        .as_str()
        .replace('#', "no")
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect();
    if plain.is_empty() {
        key.as_str().to_owned()
    } else {
        plain
    }
}
