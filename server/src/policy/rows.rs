//! What became of each row of a table.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum RowOutcome {
    Added,
    Changed,
    Unchanged,
    Skipped,
}

/// Neighbouring rows that fared alike.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RowResult {
    pub first_row: usize,
    pub last_row: usize,
    pub outcome: RowOutcome,
    /// Why they were skipped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct RowCounts {
    pub added: usize,
    pub changed: usize,
    pub unchanged: usize,
    pub skipped: usize,
}

/// The outcome of each row of an import, in any order.
#[derive(Clone, Debug, Default)]
pub struct RowLedger {
    entries: Vec<RowResult>,
    /// How many new objects belong to no company, in an organization that has a wall.
    pub public_objects: usize,
}

impl RowLedger {
    pub fn enter(&mut self, row: usize, outcome: RowOutcome) {
        self.entries.push(RowResult {
            first_row: row,
            last_row: row,
            outcome,
            reason: None,
        });
    }

    pub fn skip(&mut self, row: usize, reason: impl Into<String>) {
        let reason = Some(reason.into());
        self.entries.push(RowResult {
            first_row: row,
            last_row: row,
            outcome: RowOutcome::Skipped,
            reason,
        });
    }

    pub fn counts(&self) -> RowCounts {
        let count = |outcome| {
            self.entries
                .iter()
                .filter(|entry| entry.outcome == outcome)
                .count()
        };
        RowCounts {
            added: count(RowOutcome::Added),
            changed: count(RowOutcome::Changed),
            unchanged: count(RowOutcome::Unchanged),
            skipped: count(RowOutcome::Skipped),
        }
    }

    /// The outcomes in row order, with neighbouring rows that fared alike joined into ranges.
    pub fn into_results(mut self) -> Vec<RowResult> {
        self.entries.sort_by_key(|entry| entry.first_row);
        self.entries.dedup_by(|next, run| {
            let goes_on = next.first_row == run.last_row + 1
                && next.outcome == run.outcome
                && next.reason == run.reason;
            if goes_on {
                run.last_row = next.last_row;
            }
            goes_on
        });
        self.entries
    }
}
