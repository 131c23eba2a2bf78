//! Going through a table's rows, and gathering their faults and remarks.

use std::{
    collections::BTreeMap,
    hash::{DefaultHasher, Hash, Hasher},
};

use super::{
    dates::{DateReader, Moment},
    errors::ValueError,
    status::{Sense, StatusColumn},
    words,
};
use crate::{
    error::{Code, Fault, MAX_FAULTS, Place},
    parallel::checkpoint,
    policy::{
        Org,
        change::import::{Import, ImportRows, row::ImportRow},
        rows::RowLedger,
    },
    tabular::{
        cells,
        fields::{TableField, TableKind},
        file::TableFile,
        grid::Row,
    },
    text::some_of,
    time::Time,
};

/// A note on a row's cells. The receipt gives each kind of remark once, and lists its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Remark {
    NoClass,
    SeveralClasses,
    Unticked,
    NoStatus,
    LeavesLater,
    OpenEnd,
    OneDay,
    CalledOff,
    Undated,
    MarkedInactive,
    Rehired,
    ParentKept,
    PathEndsInSpace,
}

impl Remark {
    fn sentence(self, rows: &str) -> String {
        match self {
            Self::NoClass => format!(
                "No class is given in row {rows}. A company with none competes with nobody."
            ),
            Self::SeveralClasses => format!("One cell was read as several classes in row {rows}."),
            Self::Unticked => format!(
                "The active column holds ticks, so a blank was read as inactive in row {rows}."
            ),
            Self::NoStatus => {
                format!(
                    "Row {rows} says neither active nor inactive, so a stored user stays as they \
                     are, and a new one is active."
                )
            }
            Self::LeavesLater => {
                format!(
                    "The last day in row {rows} is still to come. Nothing is scheduled: import \
                     the file again after it."
                )
            }
            Self::OpenEnd => format!("A placeholder was read as no date in row {rows}."),
            Self::OneDay => {
                format!("Row {rows} starts and ends on one date, and so lasts that day.")
            }
            Self::CalledOff => format!(
                "Row {rows} is marked void or cancelled, and is skipped. An import voids nothing \
                 that is stored."
            ),
            Self::Undated => format!(
                "The work in row {rows} has no start yet, and is skipped. It gives no access and bars nothing until it has one."
            ),
            Self::MarkedInactive => format!(
                "In row {rows} one column says active and another says not, so the user is deactivated."
            ),
            Self::Rehired => format!(
                "In row {rows} the user was hired again after their last day, so that day does not count."
            ),
            Self::ParentKept => format!(
                "Row {rows} names no parent, so the company keeps the parent that it has. To remove a parent, write None."
            ),
            Self::PathEndsInSpace => {
                format!("The path in row {rows} ends in a space, which is kept.")
            }
        }
    }
}

pub struct TableReader<'a> {
    pub table: &'a TableFile,
    pub org: &'a Org,
    pub now: Time,
    pub dates: DateReader,
    pub statuses: Vec<StatusColumn<'a>>,
    faults: Vec<Fault>,
    skipped: RowLedger,
    remarks: BTreeMap<Remark, Vec<String>>,
}

impl<'a> TableReader<'a> {
    pub fn new(table: &'a TableFile, org: &'a Org, now: Time) -> Self {
        let dates = [
            TableField::StartsAt,
            TableField::EndsAt,
            TableField::LastDay,
            TableField::Inactive,
            TableField::Rehired,
        ]
        .into_iter()
        .flat_map(|field| texts(table, field));
        let dates = DateReader::for_file(dates, table.date_order, org.zone().clone(), table.epoch);

        Self {
            table,
            org,
            now,
            dates,
            statuses: StatusColumn::all_of(table),
            faults: Vec::new(),
            skipped: RowLedger::default(),
            remarks: BTreeMap::new(),
        }
    }

    /// The texts of a field's cells, without the empty ones.
    pub fn texts(&self, field: TableField) -> impl Iterator<Item = &'a str> + use<'a> {
        texts(self.table, field)
    }

    /// Reads every record with `read`, which returns `None` for a row that it has skipped.
    pub fn each_row<T>(
        &mut self,
        mut read: impl FnMut(&mut RowReader) -> Option<T>,
    ) -> Vec<ImportRow<T>> {
        let table = self.table;
        let unread = self.telling_columns();
        let mut rows = Vec::with_capacity(table.extent.records.len());

        for row in &table.extent.records {
            checkpoint();
            let mut reader = RowReader {
                shared: self,
                row,
                is_faulty: false,
            };
            let values = if reader.check_cells() {
                read(&mut reader)
            } else {
                None
            };

            if let Some(values) = values.filter(|_| !reader.is_faulty) {
                let mut hasher = DefaultHasher::new();
                let cells = unread
                    .iter()
                    .take_while(|column| **column < row.cells.len());
                cells
                    .map(|column| (column, row.cell(*column).text()))
                    .filter(|(_, text)| !text.is_empty())
                    .for_each(|cell| cell.hash(&mut hasher));
                rows.push(ImportRow {
                    number: row.number,
                    values,
                    unread: hasher.finish(),
                });
            }
        }

        rows
    }

    /// The unread columns that could tell two namesakes apart. A company may take a row for each of
    /// its classes, so in a table of companies a column that only numbers the rows is left out.
    fn telling_columns(&self) -> Vec<usize> {
        let records = &self.table.extent.records;
        let counts_rows = |column: usize| {
            let numbers = |first: usize| {
                records
                    .iter()
                    .zip(first..)
                    .all(|(row, count)| row.cell(column).text().parse() == Ok(count))
            };
            self.table.kind == TableKind::Companies && (numbers(0) || numbers(1))
        };

        self.table
            .extent
            .columns
            .unread()
            .filter(|column| !counts_rows(*column))
            .collect()
    }

    pub fn finish(self, rows: ImportRows, notes: &mut Vec<String>) -> Import {
        notes.extend(
            self.remarks
                .iter()
                .map(|(remark, rows)| remark.sentence(&some_of(rows, 10))),
        );
        Import {
            rows,
            layout: None,
            reversed_word: None,
            skipped: self.skipped,
            faults: self.faults,
        }
    }
}

fn texts(table: &TableFile, field: TableField) -> impl Iterator<Item = &str> {
    let columns = table.extent.columns.of(field);
    let cells = table
        .extent
        .records
        .iter()
        .flat_map(move |row| columns.iter().map(|column| row.cell(*column).text()));
    cells.filter(|text| !text.is_empty())
}

pub struct RowReader<'r, 'a> {
    shared: &'r mut TableReader<'a>,
    row: &'a Row,
    is_faulty: bool,
}

impl<'a> RowReader<'_, 'a> {
    pub fn org(&self) -> &'a Org {
        self.shared.org
    }

    pub fn now(&self) -> Time {
        self.shared.now
    }

    pub fn dates(&self) -> &DateReader {
        &self.shared.dates
    }

    pub fn has(&self, field: TableField) -> bool {
        self.shared.table.extent.columns.has(field)
    }

    pub fn fault(&mut self, field: &str, cause: String) {
        self.is_faulty = true;
        if self.shared.faults.len() <= MAX_FAULTS {
            self.shared.faults.push(Fault::new(
                Code::Invalid,
                Place::Row(self.row.number),
                field,
                cause,
            ));
        }
    }

    pub fn valid<T>(&mut self, field: TableField, result: Result<T, ValueError>) -> Option<T> {
        result
            .map_err(|cause| self.fault(field.name(), cause.to_string()))
            .ok()
    }

    pub fn remark(&mut self, remark: Remark) {
        self.shared
            .remarks
            .entry(remark)
            .or_default()
            .push(self.row.number.to_string());
    }

    pub fn skip(&mut self, reason: &str) {
        self.shared.skipped.skip(self.row.number, reason);
    }

    /// Reports a fault for each read cell that cannot be trusted. Returns whether the row is sound.
    fn check_cells(&mut self) -> bool {
        let table = self.shared.table;

        if table.extent.is_too_wide(self.row) {
            let cause = "this row has more cells than the header; put quotes round a value that \
                         holds the separator, or give the last column a header";
            self.fault("", cause.into());
        }

        // A date of hiring is looked at only in a row that needs it.
        let read = table.extent.columns.read();
        for (field, columns) in read.filter(|(field, _)| *field != TableField::Rehired) {
            for cell in columns.iter().map(|column| self.row.cell(*column)) {
                let is_no_class =
                    field == TableField::Classes && words::is_placeholder(cell.text());
                let is_error = words::is_spreadsheet_error(cell.text())
                    && field != TableField::Note
                    && !is_no_class;
                let error = is_error.then(|| {
                    format!(
                        "this cell holds the error {}; mend or empty it",
                        cell.text()
                    )
                });

                if let Some(cause) = cell.complaint().or(error) {
                    self.fault(field.name(), cause);
                }
            }
        }
        !self.is_faulty
    }

    /// A field's text. A blank cell gives `None`, which keeps the stored value.
    pub fn text(&self, field: TableField) -> Option<String> {
        let cells = self
            .shared
            .table
            .extent
            .columns
            .of(field)
            .iter()
            .map(|column| self.row.cell(*column).text());

        let texts: Vec<_> = cells.filter(|text| !text.is_empty()).collect();
        (!texts.is_empty()).then(|| texts.join(if field.is_list() { "|" } else { " " }))
    }

    /// The texts of each of a field's columns, without the empty ones.
    pub fn texts(&self, field: TableField) -> Vec<&'a str> {
        let columns = self.shared.table.extent.columns.of(field).iter();
        columns
            .map(|column| self.row.cell(*column).text())
            .filter(|text| !text.is_empty())
            .collect()
    }

    /// The row's values in the columns of a field of statuses, each with its sense.
    pub fn statuses(&self, field: TableField) -> Vec<(&'a str, Sense)> {
        let columns = self.shared.statuses.iter().filter(|it| it.field == field);
        columns.filter_map(|it| it.in_row(self.row)).collect()
    }

    /// A field's text as a name, or empty. Line breaks become spaces, since long names get wrapped.
    pub fn name(&mut self, field: TableField) -> String {
        let name = self
            .text(field)
            .unwrap_or_default()
            .replace(['\n', '\r', '\t'], " ");
        self.valid(field, words::identifier(&name));
        name
    }

    /// The teams in a cell. Commas, semicolons and line breaks separate them as `|` does, except
    /// in the name of a stored team.
    pub fn teams(&self, field: TableField) -> Vec<String> {
        let is_team = |name: &str| self.org().teams.by_name(name).is_some();
        let mut names = Vec::new();
        for value in cells::split(&self.text(field).unwrap_or_default()) {
            match is_team(&value) {
                true => names.push(value),
                false => names.extend(value.split([',', ';', '\n']).map(|it| it.trim().to_owned())),
            }
        }
        names.retain(|name| is_team(name) || !(name.is_empty() || words::is_placeholder(name)));
        names
    }

    /// A field's text with its surrounding spaces.
    pub fn exact(&self, field: TableField) -> &'a str {
        self.shared
            .table
            .extent
            .columns
            .of(field)
            .first()
            .map_or("", |column| &self.row.cell(*column).exact)
    }

    pub fn parsed<T>(
        &mut self,
        field: TableField,
        parse: impl FnOnce(&str) -> Result<T, ValueError>,
    ) -> Option<T> {
        let parsed = parse(&self.text(field)?);
        self.valid(field, parsed)
    }

    /// An id or an e-mail address. Placeholders give `None`, or all `n/a` rows would be one record.
    pub fn identifier(&mut self, field: TableField) -> Option<String> {
        let text = self
            .text(field)
            .filter(|text| !words::is_placeholder(text))?;
        self.valid(field, words::identifier(&text).map(str::to_owned))
    }

    /// A field's date or time. A blank cell or a placeholder gives `None`.
    pub fn moment(&mut self, field: TableField) -> Option<Moment> {
        self.moment_in(field, &self.text(field)?)
    }

    pub fn moment_in(&mut self, field: TableField, text: &str) -> Option<Moment> {
        let moment = self.dates().moment(text);
        let moment = self.valid(field, moment)?;
        if moment == Moment::Open {
            self.remark(Remark::OpenEnd);
            return None;
        }
        Some(moment)
    }
}
