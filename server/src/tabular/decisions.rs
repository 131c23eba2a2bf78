//! What has been decided about a file's columns, and what still has to be.

use std::collections::BTreeMap;

use super::{
    columns::Standing,
    fields::TableField,
    file::TableFile,
    judge::{self, Suspicion, Weight},
    values::{reader::TableReader, status},
};
use crate::{
    error::{Code, Error, Fault, Place, Result},
    policy::records::layout::{ColumnDecision, LayoutDoc},
    text::{Key, excerpt, quoted},
};

/// The most unread columns in a file. There is a limit because each is judged in every row.
const MAX_UNREAD: usize = 1000;

/// The columns that nobody has read or left out on purpose, each with what it may be.
pub(super) type Judgements = BTreeMap<usize, Option<Suspicion>>;

/// When to read a column as this field, if it could be another too.
fn condition(field: TableField) -> &'static str {
    match field {
        TableField::Active | TableField::Status => " if yes means active",
        TableField::Inactive => " if yes means that someone has left",
        TableField::Prior => " if yes means past work",
        TableField::Void => " if yes means cancelled",
        TableField::StartsAt => " if it is the first day",
        TableField::LastDay => " if it is the last day",
        TableField::ExternalId => " if it is the row's own id",
        TableField::Parent => " if it is the parent",
        TableField::Readers => " if they only read",
        _ => " if they write",
    }
}

impl TableFile {
    pub(super) fn judgements(&self, reader: &TableReader) -> Judgements {
        let columns = &self.extent.columns;
        // Shifted cells would mislead, and their rows are refused anyway.
        if self
            .extent
            .records
            .iter()
            .any(|row| self.extent.is_too_wide(row))
        {
            return Judgements::new();
        }
        let open = columns
            .unread()
            .filter(|column| columns.standings[*column] != Standing::Decided);
        let judge = |column| {
            (
                column,
                self.rivalry(column)
                    .or_else(|| judge::suspicion(reader, column)),
            )
        };
        open.take(MAX_UNREAD).map(judge).collect()
    }

    /// Suspects a column whose header fits a field as well as the read column's, if the two differ.
    fn rivalry(&self, column: usize) -> Option<Suspicion> {
        let columns = &self.extent.columns;
        let (_, field) = columns.rivals.iter().find(|(rival, _)| *rival == column)?;
        let read = *columns.of(*field).first()?;
        let mut rows = self.extent.records.iter();
        let row =
            rows.find(|row| Key::of(row.cell(read).text()) != Key::of(row.cell(column).text()))?;
        Some(Suspicion {
            weight: Weight::Risk,
            fields: vec![*field],
            columns: vec![column],
            finding: format!(
                "could be the same field as {}, and differs from it in row {}",
                quoted(&columns.headers[read]),
                row.number
            ),
        })
    }

    /// Whether the request's map has decided against a column, by its word on the column's field.
    fn is_overruled(&self, suspicion: &Suspicion) -> bool {
        let map = &self.extent.columns.map;
        // A further column adds to a list, a status or a client, so naming one column decides nothing.
        let is_single = |field: &TableField| {
            !field.is_list() && !field.is_status() && *field != TableField::Company
        };
        let is_chosen = |field: &TableField| {
            map.0.contains_key(field) && (is_single(field) || suspicion.weight < Weight::Risk)
        };
        suspicion.fields.iter().any(|field| map.leaves_out(*field))
            || (!suspicion.fields.is_empty() && suspicion.fields.iter().all(is_chosen))
    }

    fn remedy(&self, column: usize, suspicion: Option<&Suspicion>) -> String {
        let header = |column: usize| excerpt(&self.headers()[column]);
        let leave_out = format!("leave it out with leave_out={}", header(column));
        let Some(Suspicion {
            fields, columns, ..
        }) = suspicion.filter(|it| !it.fields.is_empty())
        else {
            return format!("Read it with map, or {leave_out}");
        };

        let way = |field: &TableField| {
            let pairs: Vec<_> = columns
                .iter()
                .map(|it| format!("{}:{}", field.name(), header(*it)))
                .collect();
            format!(
                "map={}{}",
                pairs.join(","),
                if fields.len() > 1 {
                    condition(*field)
                } else {
                    ""
                }
            )
        };
        format!(
            "Read it with {}, or {leave_out}",
            fields.iter().map(way).collect::<Vec<_>>().join(", with ")
        )
    }

    /// Refuses what is missing or undecided. Gives a note on each other column that may matter.
    pub(super) fn check_columns(&self, judgements: &Judgements) -> Result<Vec<String>> {
        let columns = &self.extent.columns;
        let fault = |field: &str, cause| {
            Fault::new(
                Code::Invalid,
                Place::Row(self.extent.header_row),
                field,
                cause,
            )
        };
        let mut faults: Vec<_> = columns
            .absent
            .iter()
            .map(|(field, cause)| fault(field, cause.clone()))
            .collect();
        if columns.unread().count() > MAX_UNREAD {
            faults.push(fault(
                "",
                format!("a file has at most {MAX_UNREAD} columns that are not read"),
            ));
        }
        Error::check(std::mem::take(&mut faults))?;

        let layout = columns
            .layout
            .as_ref()
            .map(|layout| quoted(&layout.doc.name));
        for (field, header) in &columns.vanished {
            let (name, layout) = (field.name(), layout.as_deref().unwrap_or_default());
            let cause = format!(
                "the layout {layout} reads the column {}, which this file lacks. Name another with map={name}:HEADER, or do without it with map={name}:",
                quoted(header)
            );
            faults.push(fault(name, cause));
        }
        faults.extend(columns.missing().map(|field| columns.lack_of(field)));

        let mut notes = Vec::new();
        for (column, suspicion) in judgements {
            let header = quoted(&columns.headers[*column]);
            let weight = suspicion.as_ref().map(|it| it.weight);
            let is_overruled = suspicion.as_ref().is_some_and(|it| self.is_overruled(it));
            let is_undecided =
                columns.standings[*column] == Standing::Open || weight > Some(Weight::Hint);
            let finding = suspicion.as_ref().map_or("is undecided", |it| &it.finding);

            if !is_overruled && (weight == Some(Weight::Risk) || (self.is_strict && is_undecided)) {
                let field = suspicion.as_ref().and_then(|it| it.fields.first());
                let cause = format!(
                    "the column {header} {finding}. {}",
                    self.remedy(*column, suspicion.as_ref())
                );
                faults.push(fault(field.map_or("", |it| it.name()), cause));
            } else if suspicion.is_some() && is_undecided {
                notes.push(format!("The column {header} {finding}, and was not read."));
            }
        }

        for (field, column) in self.new_read_columns() {
            let (name, header) = (field.name(), &columns.headers[column]);
            match self.is_strict {
                true => faults.push(fault(name, format!("the column {} is new. Read it with map={name}:{}, or leave it out with map={name}:", quoted(header), excerpt(header)))),
                false => notes.push(format!("The column {} is not in the layout, and was read as {name}.", quoted(header))),
            }
        }
        if columns.of(TableField::Classes).len() > 1 && columns.layout.is_none() {
            notes.push(format!(
                "Each of these columns gives classes: {}.",
                self.headers_of(TableField::Classes).join(", ")
            ));
        }
        Error::check(faults).map(|()| notes)
    }

    /// The columns that are read by their usual headers, although the file's layout lacks them.
    pub(super) fn new_read_columns(&self) -> Vec<(TableField, usize)> {
        let columns = &self.extent.columns;
        let read = columns
            .read()
            .flat_map(|(field, found)| found.iter().map(move |column| (field, *column)));
        read.filter(|(_, column)| {
            columns.layout.is_some() && columns.standings[*column] == Standing::Open
        })
        .collect()
    }

    /// A decision for each column that is read.
    pub fn read_columns(&self) -> Vec<ColumnDecision> {
        let columns = &self.extent.columns;
        let decision = |field, column: usize| ColumnDecision {
            header: excerpt(&columns.headers[column]),
            field: Some(field),
            with_the_rest: false,
            values: columns.meanings(column),
        };
        columns
            .read()
            .flat_map(|(field, found)| found.iter().map(move |column| decision(field, *column)))
            .collect()
    }

    /// The layout to save, if one was asked for.
    pub(super) fn layout(
        &self,
        reader: &TableReader,
        judgements: &Judgements,
    ) -> Option<LayoutDoc> {
        let name = self.save_layout.clone()?;
        let left_out = |column: usize| ColumnDecision {
            header: excerpt(&self.headers()[column]),
            with_the_rest: judgements
                .get(&column)
                .is_some_and(|it| !it.as_ref().is_some_and(|it| self.is_overruled(it))),
            ..ColumnDecision::default()
        };
        Some(LayoutDoc {
            name,
            table: self.kind,
            sheet: self.sheet.clone(),
            encoding: self.encoding.clone(),
            date_order: reader.dates.order(),
            columns: self
                .read_columns()
                .into_iter()
                .chain(self.extent.columns.unread().map(left_out))
                .collect(),
        })
    }

    /// A known word that this request gives another meaning than the saved layout does.
    pub(super) fn reversed_word(&self) -> Option<String> {
        let saved = self
            .extent
            .columns
            .layout
            .iter()
            .flat_map(|layout| &layout.doc.columns);
        let saved: Vec<_> = saved.flat_map(|column| &column.values).collect();
        let mut stated = self
            .read_columns()
            .into_iter()
            .flat_map(|column| column.values);
        let (word, _) = stated.find(|(word, meaning)| {
            status::reverses(self.kind, word, *meaning) && !saved.contains(&(word, meaning))
        })?;
        Some(word)
    }
}
