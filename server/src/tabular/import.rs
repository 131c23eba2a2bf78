//! Making one change of a table's records, and a report of how they were understood.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    columns::Columns,
    extent::Extent,
    fields::{TableField, TableKind},
    file::TableFile,
    grid::Row,
    values::{self},
};
use crate::{
    error::Result,
    policy::{
        Org,
        change::import::Import,
        rows::{RowCounts, RowLedger, RowResult},
    },
    text::some_of,
    time::Time,
};

/// How a file was understood.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = TableReport)]
pub struct Report {
    /// Those below the header that are not blank.
    pub rows: usize,
    #[serde(default)]
    pub row_counts: RowCounts,
    /// Every one of the rows, in runs.
    #[serde(default)]
    pub row_results: Vec<RowResult>,
    /// New objects that belong to no company, though there is a wall.
    #[serde(default)]
    pub public_objects: usize,
    /// The headers from which each field was read.
    #[serde(default)]
    pub columns: BTreeMap<String, Vec<String>>,
    pub ignored_columns: Vec<String>,
}

impl Report {
    pub fn with_rows(self, rows: RowLedger) -> Self {
        Self {
            row_counts: rows.counts(),
            public_objects: rows.public_objects,
            row_results: rows.into_results(),
            ..self
        }
    }
}

/// A table's rows as one change, with a report and notes on how the file was read.
pub struct Interpretation {
    pub import: Import,
    pub report: Report,
    pub notes: Vec<String>,
}

impl TableFile {
    pub fn interpret(&self, org: &Org, now: Time) -> Result<Interpretation> {
        let Extent {
            header_row,
            columns,
            records,
            skipped,
            ..
        } = &self.extent;
        let mut notes = self.notes.clone();
        notes.extend(columns.check(*header_row, records)?);
        notes.extend(self.unheaded_note(columns, records));

        // Without a companies column, a client's documents would be imported as public.
        if self.kind == TableKind::Objects
            && org.settings.wall.is_some()
            && !columns.has(TableField::Companies)
        {
            return Err(columns.lack_of(TableField::Companies).into());
        }

        let mut import = values::read(self, org, now, &mut notes);
        for (number, reason) in skipped {
            import.skipped.skip(*number, reason);
        }

        let ignored = columns
            .unread()
            .map(|column| self.headers()[column].to_string());
        let report = Report {
            rows: records.len() + skipped.len(),
            columns: columns
                .read()
                .map(|(field, _)| (field.name().to_owned(), self.headers_of(field)))
                .collect(),
            ignored_columns: ignored.filter(|header| !header.is_empty()).collect(),
            ..Report::default()
        };

        Ok(Interpretation {
            import,
            report,
            notes,
        })
    }

    fn unheaded_note(&self, columns: &Columns, records: &[Row]) -> Option<String> {
        let is_unheaded = |column: usize| {
            columns
                .headers
                .get(column)
                .is_none_or(|header| header.is_empty())
        };

        let has_unheaded = |row: &&Row| {
            (0..row.cells.len())
                .any(|column| is_unheaded(column) && !row.cell(column).text().is_empty())
        };
        let rows: Vec<_> = records
            .iter()
            .filter(has_unheaded)
            .map(|row| row.number.to_string())
            .collect();

        (!rows.is_empty()).then(|| {
            format!(
                "Cells under no header were not read, in row {}.",
                some_of(&rows, 10)
            )
        })
    }
}
