//! Looking at a file that has been read, and settling doubts about it, before it is imported.

use super::{
    fields::{TableField, TableKind},
    file::TableFile,
    grid::{Cell, Row},
    workbook,
};
use crate::{error::Result, footprint, text::excerpt};

const SAMPLED_ROWS: usize = 200;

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

    /// Each column that must be read or left out on purpose, with the field that it may be.
    pub fn doubts(&self) -> Vec<(usize, TableField)> {
        self.extent.columns.suspects(&self.extent.records)
    }

    /// The first `count` distinct values among a column's first rows.
    pub fn samples(&self, column: usize, count: usize) -> Vec<String> {
        let rows = self.extent.records.iter().take(SAMPLED_ROWS);
        let texts = rows
            .map(|row| row.cell(column).text())
            .filter(|text| !text.is_empty());
        let distinct: indexmap::IndexSet<_> = texts.collect();
        distinct.into_iter().take(count).map(excerpt).collect()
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
