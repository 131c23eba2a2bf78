//! Finding the table in a file: its sheet, its header and its records.

pub use super::options::ReadOptions;
use indexmap::IndexSet;

use super::{
    delimited,
    extent::{Extent, Header},
    fields::{TableField, TableKind},
    grid::{Epoch, Row, Sheet},
    values::date_text::DateOrder,
    workbook,
};
use crate::{
    encoding,
    error::{Code, Result},
    footprint,
    text::{Name, quoted, some_of},
};

/// A file whose records and columns have been found. Reading its values needs an organization.
#[derive(Clone)]
pub struct TableFile {
    pub(super) kind: TableKind,
    pub(super) extent: Extent,
    pub(super) date_order: Option<DateOrder>,
    pub(super) epoch: Epoch,
    pub(super) encoding: Option<String>,
    pub(super) is_strict: bool,
    pub(super) save_layout: Option<String>,
    pub(super) sheet: Option<String>,
    pub(super) notes: Vec<String>,
}

impl TableFile {
    pub fn read(kind: TableKind, bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        let mut notes = Vec::new();
        let sheet = if footprint::is_workbook(bytes) {
            let sheets = workbook::read(bytes, options.sheet.as_deref(), options.room)?;
            choose_sheet(sheets, kind, options, &mut notes)?
        } else {
            read_text(bytes, kind, options, &mut notes)?
        };

        let header = Header::find(&sheet, kind, options)
            .ok_or_else(|| Code::Invalid.because("the file is empty"))?;
        let extent = Extent::of(sheet.rows, header, kind, options)?;
        let layout = extent.columns.layout.clone();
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
            date_order: options
                .date_order
                .or(layout.as_ref().and_then(|it| it.doc.date_order)),
            epoch: sheet.epoch,
            encoding: options
                .encoding
                .clone()
                .or(layout.and_then(|it| it.doc.encoding.clone())),
            is_strict: options.is_strict,
            save_layout: options.save_layout.clone(),
            sheet: sheet.name,
            notes,
        })
    }

    pub fn headers(&self) -> &[Name] {
        &self.extent.columns.headers
    }

    /// The distinct texts of a column, without the empty one.
    pub(super) fn distinct(&self, column: usize) -> IndexSet<&str> {
        let texts = self
            .extent
            .records
            .iter()
            .map(|row| row.cell(column).text());
        texts.filter(|text| !text.is_empty()).collect()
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
}

fn read_text(
    bytes: &[u8],
    kind: TableKind,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Sheet> {
    let fit = |sample: &Sheet| Header::find(sample, kind, options).map(|header| header.fit(sample));
    let read = |encoding: Option<&str>| {
        let decoded = encoding::decode(bytes, encoding.map(encoding::named).transpose()?)?;
        Ok((delimited::read(&decoded.text, fit)?, decoded.is_guessed))
    };

    // A layout is found by its headers, which can be read only once the encoding is known.
    let is_unicode = || encoding::decode(bytes, None).is_ok_and(|it| !it.is_guessed);
    let layouts = options
        .layouts
        .iter()
        .filter(|_| options.encoding.is_none());
    let encodings: IndexSet<_> = layouts
        .filter_map(|(layout, _)| layout.doc.encoding.as_deref())
        .collect();
    for encoding in encodings.into_iter().filter(|_| !is_unicode()) {
        let Ok((sheet, _)): Result<_> = read(Some(encoding)) else {
            continue;
        };
        let layout = Header::find(&sheet, kind, options).and_then(|it| it.columns.layout);
        if layout.is_some_and(|it| it.doc.encoding.as_deref() == Some(encoding)) {
            return Ok(sheet);
        }
    }

    let (sheet, is_guessed) = read(options.encoding.as_deref())?;
    if is_guessed {
        notes.push("The file is not UTF-8, so it was read as Windows-1252.".into());
    }
    Ok(sheet)
}

/// Chooses the only sheet that could be the table. If no sheet could, it chooses the nearest, so
/// that the error can say what is missing.
fn choose_sheet(
    mut sheets: Vec<Sheet>,
    kind: TableKind,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Sheet> {
    let headers: Vec<_> = sheets
        .iter()
        .map(|sheet| Header::find(sheet, kind, options))
        .collect();
    let name = |index: usize| quoted(sheets[index].name.as_deref().unwrap_or_default());
    let could_be = |index: &usize| {
        headers[*index]
            .as_ref()
            .is_some_and(|header| header.heads_records(&sheets[*index]))
    };

    let is_in_layout = |index: &usize| {
        let layout = headers[*index]
            .as_ref()
            .and_then(|it| it.columns.layout.as_ref());
        layout.is_some_and(|it| it.doc.sheet == sheets[*index].name)
    };
    let mut candidates: Vec<_> = (0..sheets.len()).filter(could_be).collect();
    if candidates.iter().any(is_in_layout) {
        candidates.retain(is_in_layout);
    }

    let index = match candidates[..] {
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

/// A note that hidden rows were read. A filtered row is still true, and may hold a bar.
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
