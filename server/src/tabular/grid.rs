//! A sheet's cells as a person saw them, whatever the file's format.

use crate::{
    error::{Code, Error, Result},
    footprint,
    footprint::{MAX_VALUES, RECORD, VALUE},
    parallel::checkpoint,
    text::Name,
};

pub const MAX_BYTES: usize = 128 << 20;
const MAX_ROWS: usize = 2_000_000;

/// Why a cell's text cannot be trusted. A flaw matters only in a column that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flaw {
    Error,
    FormulaWithoutValue,
    StruckOut,
    /// The cell lies under a merged cell that starts in another column.
    Covered,
    Rounded,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cell {
    /// The cell's text, with any surrounding spaces that the file kept on purpose.
    pub exact: Name,
    pub flaw: Option<Flaw>,
}

static BLANK: Cell = Cell {
    exact: Name::const_new(""),
    flaw: None,
};

impl Cell {
    pub fn of(text: impl Into<Name>) -> Self {
        Self {
            exact: text.into(),
            flaw: None,
        }
    }

    pub fn flawed(text: impl Into<Name>, flaw: Flaw) -> Self {
        Self {
            exact: text.into(),
            flaw: Some(flaw),
        }
    }

    pub fn text(&self) -> &str {
        self.exact.trim()
    }

    pub fn is_blank(&self) -> bool {
        self.text().is_empty() && self.flaw.is_none()
    }

    /// A message that says what the cell's flaw is and how to mend it.
    pub fn complaint(&self) -> Option<String> {
        Some(match self.flaw? {
            Flaw::Error => format!(
                "this cell holds the error {}; mend or empty it",
                self.text()
            ),
            Flaw::FormulaWithoutValue => "this cell holds a formula with no stored value; open \
                                          the file in a spreadsheet and save it"
                .into(),
            Flaw::StruckOut => {
                "this cell is struck out; delete the row, or remove the line through it".into()
            }
            Flaw::Covered => {
                "this cell is merged with one in another column; give each column its own".into()
            }
            Flaw::Rounded => "a spreadsheet keeps 15 digits of a number, and this has more; store \
                              it as text"
                .into(),
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    /// The row's number as a spreadsheet shows it, from 1.
    pub number: usize,
    /// The row's cells, without any blank cells at the end.
    pub cells: Vec<Cell>,
    /// In a text file, how many cells the line has, counting the blank ones.
    pub width: usize,
}

impl Row {
    pub fn cell(&self, column: usize) -> &Cell {
        self.cells.get(column).unwrap_or(&BLANK)
    }

    /// The texts of the cells that are not empty.
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells
            .iter()
            .map(Cell::text)
            .filter(|text| !text.is_empty())
    }
}

/// The day that a spreadsheet's day numbers count from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Epoch {
    #[default]
    Of1900,
    Of1904,
}

/// Merged cells. Rows are numbered from 1 and columns from 0.
#[derive(Clone, Debug)]
pub struct Merged {
    pub rows: std::ops::RangeInclusive<usize>,
    pub columns: std::ops::RangeInclusive<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Sheet {
    /// In a text file, whether any cell has spaces around it.
    pub is_padded: bool,
    /// The sheet's name, or `None` for a text file.
    pub name: Option<String>,
    /// The rows that are not blank, in ascending order of number.
    pub rows: Vec<Row>,
    pub hidden_rows: Vec<usize>,
    pub epoch: Epoch,
}

/// Counts the rows, cells and bytes read so far, against the limits on a table and on memory.
pub struct Budget {
    room: Option<usize>,
    cost: usize,
    rows: usize,
    cells: usize,
    bytes: usize,
}

pub fn too_large() -> Error {
    Code::TooLarge.because(format!(
        "a table has at most {MAX_ROWS} rows, {MAX_VALUES} cells and 128 MiB, unpacked"
    ))
}

impl Budget {
    /// `room` is the most that the file's [footprint](crate::footprint) may be.
    pub fn new(room: Option<usize>) -> Self {
        Self {
            room,
            cost: 0,
            rows: 0,
            cells: 0,
            bytes: 0,
        }
    }

    pub fn spend(&mut self, cost: usize) -> Result<()> {
        checkpoint();
        self.cost = self.cost.saturating_add(cost);
        if self.rows > MAX_ROWS || self.cells > MAX_VALUES || self.bytes > MAX_BYTES {
            return Err(too_large());
        }
        match self.room {
            Some(room) if self.cost > room => Err(footprint::exceeds(room)),
            _ => Ok(()),
        }
    }

    pub fn left(&self) -> usize {
        self.room.unwrap_or(usize::MAX).saturating_sub(self.cost)
    }

    pub fn count_cells(&mut self, count: usize) -> Result<()> {
        self.cells = self.cells.saturating_add(count);
        self.spend(count.saturating_mul(VALUE))
    }
}

impl Sheet {
    /// Stores a cell unless it is blank. Any order of cells works, but reading order is quickest.
    pub fn put(
        &mut self,
        number: usize,
        column: usize,
        cell: Cell,
        budget: &mut Budget,
    ) -> Result<()> {
        if cell.is_blank() {
            return Ok(());
        }

        let index = match self.rows.last() {
            Some(last) if last.number == number => self.rows.len() - 1,
            Some(last) if last.number > number => {
                self.rows.partition_point(|row| row.number < number)
            }
            _ => self.rows.len(),
        };
        if self.rows.get(index).is_none_or(|row| row.number != number) {
            budget.rows += 1;
            budget.spend(RECORD)?;
            // Inserting a row moves the rows below it. Charge for that, so that a file cannot cause
            // unlimited work.
            budget.cells += (self.rows.len() - index) / 100;
            self.rows.insert(
                index,
                Row {
                    number,
                    ..Row::default()
                },
            );
        }

        let cells = &mut self.rows[index].cells;
        budget.bytes += cell.exact.len();
        budget.count_cells(column.saturating_add(1).saturating_sub(cells.len()))?;
        budget.spend(footprint::of_cell(&cell.exact))?;
        if cells.len() <= column {
            cells.resize(column + 1, Cell::default());
        }
        cells[column] = cell;
        Ok(())
    }

    /// Marks a cell that has been stored as struck out.
    pub fn strike(&mut self, number: usize, column: usize) {
        let index = self.rows.binary_search_by_key(&number, |row| row.number);
        if let Some(cell) = index
            .ok()
            .and_then(|it| self.rows[it].cells.get_mut(column))
        {
            cell.flaw = cell.flaw.or(Some(Flaw::StruckOut));
        }
    }

    /// Copies a merged cell's value into every row that it spans, since it is shown beside each.
    pub fn spread(&mut self, merged: &Merged, budget: &mut Budget) -> Result<()> {
        let start = self
            .rows
            .partition_point(|row| row.number < *merged.rows.start());
        let end = self
            .rows
            .partition_point(|row| row.number <= *merged.rows.end());

        let first_column = *merged.columns.start();
        let Some(top) = self
            .rows
            .get(start)
            .filter(|row| row.number == *merged.rows.start())
        else {
            return Ok(());
        };

        let value = top.cell(first_column).clone();
        if value.is_blank() {
            return Ok(());
        }

        for index in start..end {
            let number = self.rows[index].number;
            for column in merged.columns.clone() {
                let cell = if column == first_column {
                    value.clone()
                } else {
                    Cell::flawed("", Flaw::Covered)
                };
                budget.cells += 1;
                self.put(number, column, cell, budget)?;
            }
        }
        Ok(())
    }
}
