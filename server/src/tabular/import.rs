//! A file, taken through the stages of reading.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use super::columns::ColumnMap;
use super::{
    columns::Columns,
    delimited,
    extent::{Extent, Header},
    fields::{TableField, TableKind},
    grid::{Epoch, Row, Sheet},
    values,
    values::date_text::DateOrder,
    workbook,
};
use crate::{
    encoding,
    error::{Code, Result},
    footprint,
    policy::{
        Org,
        change::import::Import,
        rows::{RowCounts, RowLedger, RowResult},
    },
    text::{Name, quoted, some_of},
    time::Time,
};

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub map: ColumnMap,
    pub date_order: Option<DateOrder>,
    pub sheet: Option<String>,
    pub encoding: Option<String>,
    /// A workbook whose [footprint](crate::footprint) is larger is refused.
    pub room: Option<usize>,
}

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

/// A file whose records and columns have been found. Its values depend on the organization.
#[derive(Clone)]
pub struct TableFile {
    pub(super) kind: TableKind,
    pub(super) extent: Extent,
    pub(super) date_order: Option<DateOrder>,
    pub(super) epoch: Epoch,
    /// In a text file, a cell beyond the header is a piece of another.
    pub(super) is_delimited: bool,
    pub(super) sheet: Option<String>,
    notes: Vec<String>,
}

/// A table's rows as one change, and what to tell of the reading.
pub struct Reading {
    pub import: Import,
    pub report: Report,
    pub notes: Vec<String>,
}

impl TableFile {
    pub fn read(kind: TableKind, bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        let mut notes = Vec::new();
        let sheet = if footprint::is_workbook(bytes) {
            let sheets = workbook::read(bytes, options.sheet.as_deref(), options.room)?;
            choose_sheet(sheets, kind, &options.map, &mut notes)?
        } else {
            read_text(bytes, kind, options, &mut notes)?
        };

        let header = Header::find(&sheet, kind, &options.map)
            .ok_or_else(|| Code::Invalid.because("the file is empty"))?;
        let extent = Extent::of(sheet.rows, header)?;
        if extent.has_title {
            notes.push(format!(
                "Row {} was taken as the header, and what stands above it was skipped.",
                extent.header_row
            ));
        }

        let skipped = extent.skipped.iter().take(20);
        notes.extend(
            skipped.map(|(number, reason)| format!("Row {number}: The row is skipped. {reason}")),
        );
        notes.extend(hidden_note(&sheet.hidden_rows, &extent.records));

        Ok(Self {
            kind,
            extent,
            date_order: options.date_order,
            epoch: sheet.epoch,
            is_delimited: sheet.name.is_none(),
            sheet: sheet.name,
            notes,
        })
    }

    pub fn headers(&self) -> &[Name] {
        &self.extent.columns.headers
    }

    /// The headers from which a field is read.
    pub fn headers_of(&self, field: TableField) -> Vec<String> {
        self.extent
            .columns
            .of(field)
            .iter()
            .map(|column| self.headers()[*column].to_string())
            .collect()
    }

    pub fn interpret(&self, org: &Org, now: Time) -> Result<Reading> {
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

        // Without it, a client's documents would come in as public.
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

        Ok(Reading {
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

fn read_text(
    bytes: &[u8],
    kind: TableKind,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Sheet> {
    let stated = options
        .encoding
        .as_deref()
        .map(encoding::named)
        .transpose()?;
    let decoded = encoding::decode(bytes, stated)?;
    if decoded.is_guessed {
        notes.push("The file is not UTF-8, so it was read as Windows-1252.".into());
    }

    let fit =
        |sample: &Sheet| Header::find(sample, kind, &options.map).map(|header| header.fit(sample));
    delimited::read(&decoded.text, fit)
}

/// The one sheet that could be the table. If none could, the one that comes nearest shows what is
/// missing.
fn choose_sheet(
    mut sheets: Vec<Sheet>,
    kind: TableKind,
    map: &ColumnMap,
    notes: &mut Vec<String>,
) -> Result<Sheet> {
    let headers: Vec<_> = sheets
        .iter()
        .map(|sheet| Header::find(sheet, kind, map))
        .collect();
    let name = |index: usize| quoted(sheets[index].name.as_deref().unwrap_or_default());
    let could_be = |index: &usize| {
        headers[*index]
            .as_ref()
            .is_some_and(|header| header.heads_records(&sheets[*index]))
    };

    let index = match (0..sheets.len()).filter(could_be).collect::<Vec<_>>()[..] {
        [only] => only,
        [] => {
            let fit = |index: &usize| {
                headers[*index]
                    .as_ref()
                    .map(|header| header.fit(&sheets[*index]))
            };
            (0..sheets.len()).rev().max_by_key(fit).unwrap_or_default()
        }
        ref several => {
            let names: Vec<_> = several.iter().map(|index| name(*index)).collect();
            let cause = format!(
                "several sheets could be this table: {}; set sheet to the right one",
                some_of(&names, 20)
            );
            return Err(Code::Invalid.at("sheet", cause));
        }
    };
    if sheets.len() > 1 {
        notes.push(format!(
            "Of {} sheets, only {} was read.",
            sheets.len(),
            name(index)
        ));
    }

    Ok(sheets.swap_remove(index))
}

/// A filter hides rows that are still true, and leaving one out could leave out a bar.
fn hidden_note(hidden: &[usize], records: &[Row]) -> Option<String> {
    let is_record = |number: &&usize| {
        records
            .binary_search_by_key(*number, |row| row.number)
            .is_ok()
    };
    let rows: Vec<_> = hidden
        .iter()
        .filter(is_record)
        .map(usize::to_string)
        .collect();

    (!rows.is_empty()).then(|| {
        format!(
            "Hidden rows were read like the others: {}.",
            some_of(&rows, 10)
        )
    })
}
