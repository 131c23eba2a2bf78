//! A table's rows as one change.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    TableKind, cells,
    dates::{self, DateOrder},
    read::{self, Row},
};
use crate::{
    error::{Code, Error, Fault, MAX_FAULTS, Place, Result, quoted},
    policy::{
        Org,
        change::{Assignment, Change, ObjectPatch},
        document::{CompanyDoc, LoginDoc, UserDoc},
    },
    text::{Key, Name, some_of},
    time::Time,
};

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Fields and the headers that stand for them. A blank header leaves the field out.
    pub map: Vec<(String, String)>,
    pub date_order: Option<DateOrder>,
    /// A workbook whose [footprint](crate::footprint) is larger is refused.
    pub room: Option<usize>,
}

impl Options {
    /// Reads `name:Security,classes:GICS Sector`. A header may itself hold commas.
    pub fn read_map(kind: TableKind, text: &str) -> Result<Vec<(String, String)>> {
        let mut map: Vec<(String, String)> = Vec::new();
        for piece in text.split(',').filter(|_| !text.trim().is_empty()) {
            match (piece.split_once(':'), map.last_mut()) {
                (Some((field, header)), _) if kind.fields().contains(&field.trim()) => {
                    map.push((field.trim().into(), header.into()))
                }
                (None, Some((_, header))) => header.extend([",", piece]),
                _ => {
                    return Err(Code::Invalid.at(
                        "map",
                        format!("{} is not field:header; the fields are {}", quoted(piece), kind.fields().join(", ")),
                    ));
                }
            }
        }
        Ok(map)
    }
}

/// How a file was understood.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = TableReport)]
pub struct Report {
    pub rows: usize,
    pub ignored_columns: Vec<String>,
    pub notes: Vec<String>,
}

pub struct Table {
    kind: TableKind,
    pub headers: Vec<Name>,
    /// The column of each of the kind's fields.
    pub columns: Vec<Option<usize>>,
    rows: Vec<Row>,
    notes: Vec<String>,
    faults: Vec<Fault>,
    date_order: Option<DateOrder>,
}

/// `Starts At`, `starts-at` and `starts_at` are one header.
fn folded(header: &str) -> String {
    Key::of(header).as_str().replace([' ', '_', '-'], "")
}

impl Table {
    pub fn read(kind: TableKind, bytes: &[u8], options: &Options) -> Result<Self> {
        let mapped =
            |field: &str| options.map.iter().find(|(name, _)| name == field).map(|(_, header)| header.as_str());
        let wanted: Vec<_> = kind.fields().iter().map(|field| folded(mapped(field).unwrap_or(field))).collect();
        let matches = |row: &Row, header: &String| {
            (0..row.cells.len())
                .filter(|index| !header.is_empty() && folded(&row.cells[*index]) == *header)
                .collect::<Vec<_>>()
        };
        let sheet = read::sheet(bytes, options.room.unwrap_or(usize::MAX), &|row| {
            wanted.iter().filter(|header| !matches(row, header).is_empty()).count()
        })?;
        let mut rows = sheet.rows;
        let header = rows.remove(0);
        let mut faults = Vec::new();
        let mut column = |(field, wanted): (&&str, &String)| {
            let found = matches(&header, wanted);
            let fault = match (found.len(), mapped(field)) {
                (2.., _) => Some("two columns have this header".to_owned()),
                (0, Some(name)) if !wanted.is_empty() => Some(format!("the file has no column {}", quoted(name))),
                _ => None,
            };
            faults.extend(fault.map(|cause| Fault::new(Code::Invalid, Place::Row(header.number), field, cause)));
            found.first().copied()
        };
        let columns = kind.fields().iter().zip(&wanted).map(&mut column).collect();
        let mut table = Self {
            kind,
            headers: header.cells,
            columns,
            rows,
            notes: sheet.notes,
            faults,
            date_order: options.date_order,
        };
        let dates =
            table.rows.iter().flat_map(|row| ["starts_at", "ends_at"].map(|field| table.filled(row, field))).flatten();
        table.date_order = table.date_order.or_else(|| dates::settled_order(dates));
        Ok(table)
    }

    fn column(&self, field: &str) -> Option<usize> {
        self.columns[self.kind.fields().iter().position(|known| *known == field)?]
    }

    /// Nothing if the file has no such column.
    fn cell<'r>(&self, row: &'r Row, field: &str) -> Option<&'r str> {
        Some(row.cells.get(self.column(field)?).map_or("", Name::as_str))
    }

    fn filled<'r>(&self, row: &'r Row, field: &str) -> Option<&'r str> {
        self.cell(row, field).filter(|cell| !cell.is_empty())
    }

    /// A blank cell here leaves a client outside the wall.
    fn classless(&self) -> Option<String> {
        let blank = self.rows.iter().filter(|row| self.cell(row, "classes") == Some(""));
        let rows: Vec<_> = blank.map(|row| row.number.to_string()).collect();
        (!rows.is_empty()).then(|| {
            format!("No class is given in row {}. A company with none competes with nobody.", some_of(&rows, 10))
        })
    }

    pub fn report(&self) -> Report {
        let ignored = self
            .headers
            .iter()
            .enumerate()
            .filter(|(index, header)| !header.is_empty() && !self.columns.contains(&Some(*index)));
        Report {
            rows: self.rows.len(),
            ignored_columns: ignored.map(|(_, header)| header.to_string()).collect(),
            notes: self.notes.iter().cloned().chain(self.classless()).collect(),
        }
    }

    fn check_columns(&self, org: &Org) -> Result<()> {
        let required: &[&str] = match self.kind {
            TableKind::Engagements => &["user", "company"],
            TableKind::Companies => &["name", "classes"],
            // Without it, a client's documents would come in as public.
            TableKind::Objects if org.settings.wall.is_some() => &["name", "companies"],
            _ => &["name"],
        };
        Error::check(self.faults.clone())?;
        let missing = required.iter().filter(|field| self.column(field).is_none()).map(|field| {
            let headers = crate::error::excerpt(&self.headers.join(", "));
            Fault::new(
                Code::Invalid,
                Place::Top,
                field,
                format!("the file needs a {field} column, or a map to one; its headers are: {headers}"),
            )
        });
        Error::check(missing.collect())
    }

    pub fn change(&self, org: &Org, now: Time) -> Result<Change> {
        self.check_columns(org)?;
        let (mut steps, mut faults, mut seen) = (Vec::new(), Vec::new(), HashMap::new());
        for row in &self.rows {
            let mut reading = Reading { table: self, row, faults: Vec::new() };
            let step = reading.step();
            if row.cells.len() > self.headers.len() {
                reading.fault(
                    "",
                    "this row has more cells than the header; put quotes round a value that holds the separator".into(),
                );
            }
            // A company may take one row for each of its classes, and a row repeated exactly says nothing new.
            let name = self.filled(row, "name").filter(|_| self.kind != TableKind::Companies);
            let differs = |first: &&&Row| {
                self.kind.fields()[1..].iter().any(|field| self.cell(first, field) != self.cell(row, field))
            };
            if let Some(first) = name.map(|name| &*seen.entry(Key::of(name)).or_insert(row)).filter(differs) {
                reading.fault("name", format!("row {} has this name too, with other values", first.number));
            }
            steps.extend(step.filter(|_| reading.faults.is_empty()).map(|step| (Place::Row(row.number), step)));
            faults.extend(reading.faults.into_iter().take((MAX_FAULTS + 1).saturating_sub(faults.len())));
        }
        // The past goes first, so that a bar from it holds whichever way the rows are sorted.
        steps.sort_by_key(|(_, step)| match step {
            Change::MergeEngagement(row) if row.prior => (0, None),
            Change::MergeEngagement(row) if row.ends_at.is_some_and(|end| end <= now) => (1, row.ends_at),
            _ => (2, None),
        });
        let action = match self.kind {
            TableKind::Users => "import.users",
            TableKind::Objects => "import.objects",
            TableKind::Companies => "import.companies",
            TableKind::Engagements => "import.engagements",
        };
        Ok(Change::All { action, steps, faults })
    }
}

struct Reading<'a> {
    table: &'a Table,
    row: &'a Row,
    faults: Vec<Fault>,
}

impl Reading<'_> {
    fn fault(&mut self, field: &str, cause: String) {
        self.faults.push(Fault::new(Code::Invalid, Place::Row(self.row.number), field, cause));
    }

    fn text(&self, field: &str) -> Option<String> {
        self.table.filled(self.row, field).map(str::to_owned)
    }

    fn list(&self, field: &str) -> Option<Vec<String>> {
        self.table.cell(self.row, field).map(cells::split)
    }

    fn parsed<T>(&mut self, field: &str, parse: impl Fn(&str) -> Result<T, String>) -> Option<T> {
        parse(self.table.filled(self.row, field)?).map_err(|cause| self.fault(field, cause)).ok()
    }

    /// Nothing for the row of a void engagement.
    fn step(&mut self) -> Option<Change> {
        let (name, order) = (self.text("name").unwrap_or_default(), self.table.date_order);
        let kind = self.table.kind;
        Some(match kind {
            TableKind::Users => {
                let login = |text: String| match text.rsplit_once('=') {
                    Some((name, label)) => LoginDoc { name: name.trim().into(), label: Some(label.into()) },
                    None => LoginDoc { name: text, label: None },
                };
                let subjects = self.list("subjects").map(|logins| logins.into_iter().map(login).collect());
                Change::MergeUser(UserDoc {
                    name,
                    label: self.text("label"),
                    active: self.parsed("active", cells::flag),
                    subjects,
                })
            }
            TableKind::Objects => {
                let path = self.table.column("path").map(|_| self.text("path"));
                Change::MergeObject(ObjectPatch {
                    name,
                    kind: self.text("kind"),
                    path,
                    label: self.text("label"),
                    companies: self.list("companies"),
                })
            }
            TableKind::Companies => {
                let compartment = self.parsed("compartment", cells::compartment);
                Change::MergeCompany(CompanyDoc {
                    name,
                    classes: self.list("classes").unwrap_or_default(),
                    compartment,
                })
            }
            TableKind::Engagements if self.parsed("void", cells::flag) == Some(true) => return None,
            TableKind::Engagements => Change::MergeEngagement(Assignment {
                user: self.text("user").unwrap_or_default(),
                company: self.text("company").unwrap_or_default(),
                starts_at: self.parsed("starts_at", |text| dates::parse(text, order)),
                ends_at: self.parsed("ends_at", |text| dates::parse(text, order)),
                prior: self.parsed("prior", cells::flag).unwrap_or_default(),
                note: self.text("note"),
            }),
        })
    }
}
