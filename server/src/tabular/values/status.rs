//! What each value of a column of statuses means. The column is read as a whole, since an `x` means
//! one thing alone and another among ticks.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::words;
use crate::{
    policy::records::layout::tables::Meaning,
    tabular::{
        fields::{TableField, TableKind},
        file::TableFile,
        grid::Row,
    },
    text::Key,
};

/// What a value means, if it is known, and who says so.
#[derive(Clone, Copy)]
pub struct Sense {
    pub meaning: Option<Meaning>,
    /// Whether a person has said so, now or in a layout.
    pub is_stated: bool,
}

pub struct StatusColumn<'a> {
    pub column: usize,
    pub field: TableField,
    /// The column's distinct values, in the order of their rows.
    pub values: IndexMap<&'a str, Sense>,
}

/// What a yes or a no means in a field.
fn of_flag(field: TableField, is_yes: bool) -> Meaning {
    match (field, is_yes) {
        (TableField::Inactive, true) => Meaning::Inactive,
        (TableField::Inactive, false) => Meaning::Neither,
        (_, true) => Meaning::Active,
        (_, false) => Meaning::Inactive,
    }
}

impl<'a> StatusColumn<'a> {
    pub fn all_of(table: &'a TableFile) -> Vec<Self> {
        let read = table
            .extent
            .columns
            .read()
            .filter(|(field, _)| field.is_status());
        let columns =
            read.flat_map(|(field, columns)| columns.iter().map(move |column| (field, *column)));
        columns
            .map(|(field, column)| Self::of(table, field, column))
            .collect()
    }

    fn of(table: &'a TableFile, field: TableField, column: usize) -> Self {
        let texts = table.distinct(column);
        let stated = table.extent.columns.meanings(column);
        let stated: BTreeMap<_, _> = stated
            .iter()
            .map(|(text, it)| (Key::of(text), *it))
            .collect();

        // Someone has said that the flags point the other way, so a new flag cannot be taken as usual.
        let is_turned = stated.iter().any(|(key, meaning)| {
            words::flag(key.as_str())
                .is_ok_and(|is_yes| of_flag(field, is_yes).is_over() != meaning.is_over())
        });
        let has_ticks = texts.iter().any(|text| words::is_tick(text));
        let has_yes = texts
            .iter()
            .any(|text| !words::is_cross(text) && words::flag(text) == Ok(true));

        let usual = |text: &str| match words::flag(text) {
            Ok(_) if is_turned => None,
            Ok(_) if words::is_cross(text) && has_yes => has_ticks.then(|| of_flag(field, false)),
            // `T` means “true” in one export and “terminated” in another.
            Ok(_) if text.eq_ignore_ascii_case("t") && field != TableField::Inactive => None,
            Ok(is_yes) => Some(of_flag(field, is_yes)),
            Err(_) => words::status(table.kind, text),
        };
        let sense = |text: &&'a str| {
            let stated = stated.get(&Key::of(text)).copied();
            (
                *text,
                Sense {
                    meaning: stated.or_else(|| usual(text)),
                    is_stated: stated.is_some(),
                },
            )
        };
        Self {
            column,
            field,
            values: texts.iter().map(sense).collect(),
        }
    }

    /// A row's text and its sense. `None` for a blank cell.
    pub fn in_row(&self, row: &Row) -> Option<(&'a str, Sense)> {
        let (text, sense) = self.values.get_key_value(row.cell(self.column).text())?;
        Some((text, *sense))
    }
}

/// Whether a meaning goes against a word that says that someone has left or that work is over, or
/// against one that says the opposite.
pub fn reverses(table: TableKind, text: &str, meaning: Meaning) -> bool {
    match words::status(table, text) {
        Some(Meaning::Active) => meaning.is_over(),
        Some(known) if known.is_over() => !meaning.is_over(),
        _ => false,
    }
}
