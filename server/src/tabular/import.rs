//! Making one change of a table's records, and a report of how they were understood.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    extent::Extent,
    fields::{TableField, TableKind},
    file::TableFile,
    values::{self, reader::TableReader},
};
use crate::{
    error::Result,
    policy::{
        Org,
        change::import::Import,
        rows::{RowCounts, RowLedger, RowResult},
    },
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
    /// The layout that the import saves, or else the saved layout that it followed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layout: Option<String>,
    /// What the import comes to, in a few sentences.
    #[serde(default)]
    pub consequences: Vec<String>,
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
            columns,
            records,
            skipped,
            ..
        } = &self.extent;
        let mut notes = self.notes.clone();
        let reader = TableReader::new(self, org, now);
        let judgements = self.judgements(&reader);
        notes.extend(self.check_columns(&judgements)?);

        // Without a companies column, a client's documents would be imported as public.
        if self.kind == TableKind::Objects
            && org.settings.wall.is_some()
            && !columns.has(TableField::Companies)
        {
            return Err(columns.lack_of(TableField::Companies).into());
        }

        let mut import = Import {
            layout: self.layout(&reader, &judgements),
            reversed_word: self.reversed_word(),
            ..values::read(reader, &mut notes)
        };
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
            ignored_columns: ignored.collect(),
            layout: self
                .save_layout
                .clone()
                .or(columns.layout.as_ref().map(|it| it.doc.name.clone())),
            ..Report::default()
        };

        Ok(Interpretation {
            import,
            report,
            notes,
        })
    }
}
