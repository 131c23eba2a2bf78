//! As much of the grouped matrix as fits a page, chosen so that it is not all empty.

use std::cmp::Reverse;

use indexmap::IndexMap;

use super::groups::{Access, Column, Groups, Row};
use crate::{
    policy::{Org, ascending, ids::RecordContext},
    text::some_of,
};

/// How many of a row's or a column's members are named. A workbook has them all.
const MAX_MEMBERS: usize = 60;
const MAX_IN_TITLE: usize = 3;

/// Where a page begins, and how many it takes.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: usize,
    pub length: usize,
}

/// What a row or a column stands for.
pub struct Heading {
    /// Its teams or its areas. Empty if they do not describe all of its members.
    pub groups: Vec<String>,
    /// The first of its `count` members.
    pub members: Vec<String>,
    pub count: usize,
}

pub struct Cell {
    pub access: Access,
    /// The area in which the person works to write.
    pub area: Option<String>,
}

pub struct SheetRow {
    pub heading: Heading,
    /// The stored name of the first member, and whether that is a person and not a declared login.
    pub asker: String,
    pub is_person: bool,
    pub cells: Vec<Cell>,
    /// How many columns that are not on this page the row has access to.
    pub elsewhere: usize,
}

pub struct SheetColumn {
    pub heading: Heading,
    /// The companies of the first object.
    pub companies: Vec<String>,
}

pub struct Sheet {
    pub rows: Vec<SheetRow>,
    pub columns: Vec<SheetColumn>,
    /// The size of the whole matrix.
    pub total_rows: usize,
    pub total_columns: usize,
    /// Where the next pages begin.
    pub next_row: Option<usize>,
    pub next_column: Option<usize>,
}

impl Heading {
    fn new(groups: Vec<String>, names: impl ExactSizeIterator<Item = impl Into<String>>) -> Self {
        Self {
            groups,
            count: names.len(),
            members: names.take(MAX_MEMBERS).map(Into::into).collect(),
        }
    }

    pub(super) fn of_row<'a>(org: &'a Org, row: &Row<'a>) -> Self {
        Self::new(
            row.teams.clone(),
            row.members.iter().map(|it| it.shown_name(org)),
        )
    }

    pub(super) fn of_column(org: &Org, column: &Column) -> Self {
        let areas: Option<Vec<_>> = column.objects.iter().map(|it| it.marking.area).collect();
        let areas = ascending(areas.unwrap_or_default()).into_iter();
        let areas = areas.map(|id| org.name_of_area(id)).collect();
        Self::new(areas, column.objects.iter().map(|it| it.name.as_str()))
    }

    pub fn title(&self) -> String {
        match self.groups.is_empty() {
            true => self.some_members(MAX_IN_TITLE),
            false => some_of(&self.groups, MAX_IN_TITLE),
        }
    }

    /// Such as `Ann, Bo and 3 more`.
    pub fn some_members(&self, most: usize) -> String {
        let shown = &self.members[..most.min(self.members.len())];
        match self.count - shown.len() {
            0 => shown.join(", "),
            more => format!("{} and {more} more", shown.join(", ")),
        }
    }
}

impl Sheet {
    pub fn is_whole(&self) -> bool {
        self.rows.len() == self.total_rows && self.columns.len() == self.total_columns
    }
}

impl<'a> Groups<'a> {
    pub fn sheet(&self, rows: Span, columns: Span) -> Sheet {
        let (rows, next_row) = self.rows_within(rows);
        let reached: Vec<_> = rows.iter().map(|row| self.reached_by(row)).collect();
        let (columns, next_column) = self.columns_within(columns, &reached);

        let cell = |row: &Row<'a>, column: &Column| {
            let (access, area) = self.access(row, column);
            let area = area.map(|placed| placed.area.name.to_string());
            Cell { access, area }
        };
        let row = |(row, reached): (&&Row<'a>, &Vec<usize>)| {
            let cells: Vec<_> = columns.iter().map(|column| cell(row, column)).collect();
            let here = cells.iter().filter(|cell| !cell.access.is_none()).count();
            SheetRow {
                heading: Heading::of_row(self.org, row),
                asker: row.members[0].name.to_string(),
                is_person: row.members[0].is_person(),
                elsewhere: reached.len() - here,
                cells,
            }
        };
        let column = |column: &&Column| SheetColumn {
            heading: Heading::of_column(self.org, column),
            companies: self.org.company_names(&column.marking.companies),
        };

        Sheet {
            rows: rows.iter().zip(&reached).map(row).collect(),
            columns: columns.iter().map(column).collect(),
            total_rows: self.rows.len(),
            total_columns: self.columns.len(),
            next_row,
            next_column,
        }
    }

    /// All the rows if they fit. Otherwise a page of those that have any access.
    fn rows_within(&self, span: Span) -> (Vec<&Row<'a>>, Option<usize>) {
        if self.rows.len() <= span.length {
            return (self.rows.iter().collect(), None);
        }
        let has_access = |row: &Row<'a>| {
            self.columns
                .iter()
                .any(|it| !self.access(row, it).0.is_none())
        };
        let onward = self.rows.iter().enumerate().skip(span.start);
        let mut useful = onward.filter(|(_, row)| has_access(row));
        let page = useful
            .by_ref()
            .take(span.length)
            .map(|(_, row)| row)
            .collect();
        (page, useful.next().map(|(index, _)| index))
    }

    /// The positions of the columns to which a row has any access.
    fn reached_by(&self, row: &Row<'a>) -> Vec<usize> {
        let cells = self.cells_of(row).into_iter().enumerate();
        cells
            .filter(|(_, access)| !access.is_none())
            .map(|(index, _)| index)
            .collect()
    }

    /// All the columns if they fit. Otherwise a page of those that some rows reach, fullest first.
    fn columns_within(
        &self,
        span: Span,
        reached: &[Vec<usize>],
    ) -> (Vec<&Column<'a>>, Option<usize>) {
        if self.columns.len() <= span.length {
            return (self.columns.iter().collect(), None);
        }
        let mut counts: IndexMap<usize, usize> = IndexMap::new();
        for column in reached.iter().flatten() {
            *counts.entry(*column).or_default() += 1;
        }
        let mut fullest: Vec<_> = counts.keys().collect();
        fullest.sort_by_key(|column| Reverse(counts[*column]));

        // The page has them in the order in which the rows reach them, so its cells form stairs.
        let mut page: Vec<_> = fullest
            .into_iter()
            .skip(span.start)
            .take(span.length)
            .collect();
        page.sort_by_key(|column| counts.get_index_of(*column));
        let end = span.start.saturating_add(span.length);
        let page = page.into_iter().map(|column| &self.columns[*column]);
        (page.collect(), (end < counts.len()).then_some(end))
    }
}
