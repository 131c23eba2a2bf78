//! One row of a table, as the stages before matching hand it over.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ImportRow<T> {
    /// The row number that a spreadsheet shows.
    pub number: usize,
    pub values: T,
    /// A hash of the cells that no field reads. They may be all that tells two namesakes apart.
    pub unread: u64,
}

/// The reason given for skipping a row that repeats an earlier one.
pub fn repeats(row: usize) -> String {
    format!("It repeats row {row}.")
}
