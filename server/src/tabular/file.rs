//! Finding the table in a file: its sheet, its header and its records.

pub use super::columns::ColumnMap;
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

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub map: ColumnMap,
    /// Whether columns of teams and areas are looked for.
    pub is_for_areas: bool,
    pub date_order: Option<DateOrder>,
    pub sheet: Option<String>,
    pub encoding: Option<String>,
    /// The memory available. A workbook with a larger [footprint](crate::footprint) is refused.
    pub room: Option<usize>,
}

/// A file whose records and columns have been found. Reading its values needs an organization.
#[derive(Clone)]
pub struct TableFile {
    pub(super) kind: TableKind,
    pub(super) extent: Extent,
    pub(super) date_order: Option<DateOrder>,
    pub(super) epoch: Epoch,
    /// Whether this is a text file, where a cell beyond the header means an unquoted separator.
    pub(super) is_delimited: bool,
    pub(super) sheet: Option<String>,
    pub(super) notes: Vec<String>,
}

impl TableFile {
    pub fn read(kind: TableKind, bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        let unsought: &[_] = if options.is_for_areas {
            &[]
        } else {
            &TableField::OF_GRID
        };
        let options = &ReadOptions {
            map: options.map.clone().without(unsought),
            ..options.clone()
        };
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

/// Chooses the only sheet that could be the table. If no sheet could, it chooses the nearest, so
/// that the error can say what is missing.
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
