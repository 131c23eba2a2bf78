//! One row of a table, as the stages before matching hand it over.

use serde::{Deserialize, Serialize};

/// One row of a table, with its values read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ImportRow<T> {
    /// As a spreadsheet shows it.
    pub number: usize,
    pub values: T,
    /// A hash of the cells that no field reads. They may be all that tells two namesakes apart.
    pub unread: u64,
}

/// Why a row that says nothing new is skipped.
pub fn repeats(row: usize) -> String {
    format!("It repeats row {row}.")
}
