//! Looking at a file that has been read, and settling doubts about it, before it is imported.

use super::{
    columns::Standing,
    fields::{TableField, TableKind},
    file::TableFile,
    grid::{Cell, Epoch, Row},
    judge::Weight,
    values::{dates, reader::TableReader, words},
    workbook,
};
use crate::{
    error::Result,
    footprint,
    policy::{Org, records::layout::tables::Meaning},
    text::excerpt,
    time::Time,
};

const SAMPLES: usize = 3;
/// A column with more distinct values than this is no column of statuses.
const MAX_VALUES: usize = 50;

#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    Read(TableField),
    LeftOut,
    WithTheRest,
    Undecided,
}

pub struct ColumnSurvey {
    pub number: usize,
    pub header: String,
    pub samples: Vec<String>,
    pub usage: Usage,
    /// Whether the file has a layout, and the layout lacks this column.
    pub is_new: bool,
    /// For an undecided column that could matter: why, and what it may be.
    pub suspicion: Option<(String, Vec<TableField>)>,
    /// For a column of statuses: each value, with its meaning if that is known.
    pub values: Vec<(String, Option<Meaning>)>,
}

/// Whether a value is a last day in a column that may also hold flags.
fn is_dated(field: Option<TableField>, text: &str) -> bool {
    field == Some(TableField::Inactive)
        && dates::possible_days(text, Epoch::default())
            .next()
            .is_some()
}

impl TableFile {
    /// The names of a workbook's visible sheets. A text file has none.
    pub fn sheets_in(bytes: &[u8], room: Option<usize>) -> Result<Vec<String>> {
        if footprint::is_workbook(bytes) {
            workbook::visible_sheets(bytes, room)
        } else {
            Ok(Vec::new())
        }
    }

    pub fn kind(&self) -> TableKind {
        self.kind
    }

    pub fn sheet(&self) -> Option<&str> {
        self.sheet.as_deref()
    }

    pub fn row_count(&self) -> usize {
        self.extent.records.len()
    }

    pub fn columns_of(&self, field: TableField) -> &[usize] {
        self.extent.columns.of(field)
    }

    /// The needed fields that have no column.
    pub fn missing(&self) -> impl Iterator<Item = TableField> {
        self.extent.columns.missing()
    }

    /// The name of the saved layout that the file's headers have found.
    pub fn layout_name(&self) -> Option<&str> {
        Some(&self.extent.columns.layout.as_ref()?.doc.name)
    }

    /// The columns that the layout reads and the file lacks, each with its field.
    pub fn vanished(&self) -> &[(TableField, String)] {
        &self.extent.columns.vanished
    }

    /// Every column, in the file's order.
    pub fn survey(&self, org: &Org, now: Time) -> Vec<ColumnSurvey> {
        let columns = &self.extent.columns;
        let reader = TableReader::new(self, org, now);
        let judgements = self.judgements(&reader);

        let survey = |number: usize| {
            let suspicion = judgements
                .get(&number)
                .cloned()
                .flatten()
                .filter(|it| it.weight > Weight::Hint);
            let field = columns
                .read()
                .find(|(_, found)| found.contains(&number))
                .map(|(field, _)| field);
            let status = reader.statuses.iter().find(|it| it.column == number);
            let values = status
                .iter()
                .flat_map(|it| &it.values)
                .filter(|(text, _)| !is_dated(field, text));
            ColumnSurvey {
                number,
                header: excerpt(&columns.headers[number]),
                samples: self
                    .distinct(number)
                    .into_iter()
                    .take(SAMPLES)
                    .map(excerpt)
                    .collect(),
                usage: match (field, columns.standings[number]) {
                    (Some(field), _) => Usage::Read(field),
                    (None, Standing::Decided) => Usage::LeftOut,
                    (None, Standing::WithTheRest) if suspicion.is_none() => Usage::WithTheRest,
                    (None, _) => Usage::Undecided,
                },
                is_new: columns.layout.is_some() && columns.standings[number] == Standing::Open,
                suspicion: suspicion.map(|it| (it.finding, it.fields)),
                values: values
                    .take(MAX_VALUES)
                    .map(|(text, sense)| {
                        (
                            text.to_string(),
                            sense
                                .meaning
                                .filter(|_| sense.is_stated || !words::is_unsure(text)),
                        )
                    })
                    .collect(),
            }
        };
        (0..columns.headers.len())
            .filter(|it| !columns.headers[*it].is_empty())
            .map(survey)
            .collect()
    }

    fn position_of(&self, number: usize) -> Option<usize> {
        self.extent
            .records
            .binary_search_by_key(&number, |row| row.number)
            .ok()
    }

    fn record(&self, number: usize) -> Option<&Row> {
        self.extent.records.get(self.position_of(number)?)
    }

    pub fn has_record(&self, number: usize) -> bool {
        self.record(number).is_some()
    }

    /// The first few cells of a row, joined for display.
    pub fn summary(&self, number: usize) -> String {
        let cells = self.record(number).into_iter().flat_map(Row::filled);
        excerpt(&cells.take(4).collect::<Vec<_>>().join(" · "))
    }

    /// The column of a field, or `None` unless the field is read from exactly one column.
    fn only_column_of(&self, field: TableField) -> Option<usize> {
        match self.columns_of(field) {
            [column] => Some(*column),
            _ => None,
        }
    }

    pub fn text_at(&self, number: usize, field: TableField) -> Option<&str> {
        Some(
            self.record(number)?
                .cell(self.only_column_of(field)?)
                .text(),
        )
    }

    /// Replaces a cell's text. An unchanged cell keeps its flaw, such as being struck out.
    pub fn mend(&mut self, number: usize, field: TableField, text: &str) {
        let Some((position, column)) = self.position_of(number).zip(self.only_column_of(field))
        else {
            return;
        };
        let row = &mut self.extent.records[position];
        if row.cell(column).text() == text.trim() {
            return;
        }

        if row.cells.len() <= column {
            row.cells.resize(column + 1, Cell::default());
        }
        row.cells[column] = Cell::of(text);
    }

    pub fn leave_out(&mut self, number: usize) {
        if let Some(position) = self.position_of(number) {
            self.extent.records.remove(position);
            self.extent
                .skipped
                .push((number, "It was left out on purpose.".into()));
        }
    }
}
