//! One unread column, beside what the read columns say in the same rows.

use foldhash::HashMap;
use indexmap::IndexSet;

use super::headers::HeaderWords;
use crate::{
    policy::records::layout::tables::Meaning,
    tabular::{
        columns::Columns,
        fields::TableField,
        grid::Row,
        values::{reader::TableReader, words},
    },
};

/// How many distinct values show what kind of column it is.
const SAMPLES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Weight {
    /// It changes no access today, and gets a note.
    Hint,
    /// It could be a field that another column gives. It gets a note, and the dashboard asks.
    Doubt,
    /// Reading it could change who has access, so the file is refused until someone decides.
    Risk,
}

#[derive(Clone, Debug)]
pub struct Suspicion {
    pub weight: Weight,
    /// What the column may be read as. It is empty if no way of reading it would be right.
    pub fields: Vec<TableField>,
    /// The columns to read the field from, this one among them.
    pub columns: Vec<usize>,
    /// The rest of a sentence that begins with the column, such as "holds paths".
    pub finding: String,
}

pub struct Column<'a> {
    pub reader: &'a TableReader<'a>,
    pub columns: &'a Columns,
    pub number: usize,
    pub header: HeaderWords,
    pub is_harmless: bool,
    pub values: IndexSet<&'a str>,
    /// The first of the values, without placeholders.
    samples: Vec<&'a str>,
}

impl<'a> Column<'a> {
    pub fn of(reader: &'a TableReader<'a>, number: usize) -> Self {
        let columns = &reader.table.extent.columns;
        let header = HeaderWords::of(&columns.headers[number]);
        let values = reader.table.distinct(number);
        let telling = values
            .iter()
            .copied()
            .filter(|text| *text == "0" || !words::is_placeholder(text));
        Self {
            reader,
            columns,
            number,
            is_harmless: header.are_harmless(reader.table.kind),
            header,
            samples: telling.take(SAMPLES).collect(),
            values,
        }
    }

    pub fn suspect(&self, weight: Weight, fields: &[TableField], finding: &str) -> Suspicion {
        // Some fields can have several columns. The remedy must then keep those that are read.
        let is_shared = |field: &&TableField| {
            field.is_list() || field.is_status() || **field == TableField::Company
        };
        let read = fields
            .first()
            .filter(is_shared)
            .filter(|_| fields.len() == 1);
        let read = read.map_or(&[][..], |field| self.columns.of(*field));
        Suspicion {
            weight,
            fields: fields.to_vec(),
            columns: [read, &[self.number]].concat(),
            finding: finding.into(),
        }
    }

    pub fn risk(&self, fields: &[TableField], finding: &str) -> Suspicion {
        self.suspect(Weight::Risk, fields, finding)
    }

    pub fn are_all(&self, test: impl Fn(&str) -> bool) -> bool {
        !self.samples.is_empty() && self.samples.iter().all(|text| test(text))
    }

    pub fn are_most(&self, test: impl Fn(&str) -> bool) -> bool {
        let count = self.samples.iter().filter(|text| test(text)).count();
        count > 0 && count * 2 >= self.samples.len()
    }

    pub fn all_rows(&self) -> &'a [Row] {
        &self.reader.table.extent.records
    }

    pub fn text<'r>(&self, row: &'r Row) -> &'r str {
        row.cell(self.number).text()
    }

    /// The rows in whose value `read` finds something, each with what it finds. A distinct value is
    /// read only once.
    pub fn rows_with<T: Clone>(&self, read: impl Fn(&'a str) -> Option<T>) -> Vec<(&'a Row, T)> {
        let found: HashMap<_, _> = self
            .values
            .iter()
            .filter_map(|text| Some((*text, read(text)?)))
            .collect();
        let rows = self.all_rows().iter().take_while(|_| !found.is_empty());
        rows.filter_map(|row| Some((row, found.get(self.text(row))?.clone())))
            .collect()
    }

    /// What the read columns of a field have in a row.
    pub fn read<'r>(
        &self,
        row: &'r Row,
        field: TableField,
    ) -> impl Iterator<Item = &'r str> + use<'a, 'r> {
        let cells = self
            .columns
            .of(field)
            .iter()
            .map(|column| row.cell(*column).text());
        cells.filter(|text| !text.is_empty())
    }

    pub fn read_text(&self, row: &Row, field: TableField) -> String {
        self.read(row, field).collect::<Vec<_>>().join(" ")
    }

    pub fn has_status(&self) -> bool {
        !self.reader.statuses.is_empty()
    }

    /// Whether a read column of statuses gives a row this meaning.
    pub fn says(&self, row: &Row, meaning: Meaning) -> bool {
        let mut senses = self.reader.statuses.iter().filter_map(|it| it.in_row(row));
        senses.any(|(_, sense)| sense.meaning == Some(meaning))
    }

    /// Whether the read columns already say that a row's work never took place.
    pub fn is_cancelled(&self, row: &Row) -> bool {
        let mut voids = self.read(row, TableField::Void);
        self.says(row, Meaning::Cancelled) || voids.any(|it| words::flag(it) == Ok(true))
    }

    /// Whether the read columns already say that a row's user has left, or that its work is over.
    pub fn is_over(&self, row: &Row) -> bool {
        let dates = &self.reader.dates;
        let has_passed = |text: &str| {
            dates
                .moment(text)
                .ok()
                .and_then(|day| dates.end_of(day))
                .is_some_and(|end| end <= self.reader.now)
        };
        let ends = [
            TableField::LastDay,
            TableField::EndsAt,
            TableField::Period,
            TableField::Inactive,
        ];
        let flags = [TableField::Prior, TableField::Void];

        self.says(row, Meaning::Inactive)
            || self.says(row, Meaning::Cancelled)
            || ends
                .into_iter()
                .flat_map(|field| self.read(row, field))
                .any(has_passed)
            || flags
                .into_iter()
                .flat_map(|field| self.read(row, field))
                .any(|it| words::flag(it) == Ok(true))
    }
}
