//! Settling a doubt about one row in place: by mending its cell, or by leaving the row out.

use super::{columns::title, reading::ImportForm};
use crate::{
    error::{Code, Fault},
    tabular::{TableKind, fields::TableField, file::TableFile},
    web::{form::Form, shown::Prose},
};

/// The most doubts that are shown. A file with more is better mended in a spreadsheet.
const MAX_DOUBTS: usize = 100;

pub struct RowDoubt {
    pub row: usize,
    /// The row's first cells.
    pub summary: String,
    /// What is wrong with the row. It is empty once the doubt is settled.
    pub message: String,
    pub cell: Option<DoubtedCell>,
    pub is_skipped: bool,
}

pub struct DoubtedCell {
    /// The cell's position, as `ROW FIELD`.
    pub place: String,
    pub title: &'static str,
    pub text: String,
    pub is_mended: bool,
}

fn read_place(kind: TableKind, place: &str) -> Option<(usize, TableField)> {
    let (row, name) = place.split_once(' ')?;
    Some((
        row.parse().ok()?,
        kind.fields().find(|field| field.name() == name)?,
    ))
}

/// Fills `mended`. Each text is posted under its cell's place, since an empty text is not posted.
pub fn read_mended(form: &mut Form<ImportForm>) {
    let is_edited = |place: &&String| {
        form.posted(&format!("cell {place}")).trim() != form.posted(&format!("was {place}")).trim()
    };
    let edited: Vec<_> = form.offered_at.iter().filter(is_edited).cloned().collect();

    let ImportForm {
        mended_at, skipped, ..
    } = &mut form.values;
    mended_at.extend(edited);
    // The order must not depend on the page's, or a confirmation would differ from its preview.
    mended_at.sort();
    mended_at.retain(|place| {
        skipped
            .iter()
            .all(|row| !place.starts_with(&format!("{row} ")))
    });

    let text_at = |place: &String| form.posted(&format!("cell {place}")).to_owned();
    form.values.mended = form.mended_at.iter().map(text_at).collect();
}

pub fn apply(table: &mut TableFile, form: &ImportForm) {
    for (place, text) in form.mended_at.iter().zip(&form.mended) {
        if let Some((row, field)) = read_place(table.kind(), place) {
            table.mend(row, field, text);
        }
    }
    for row in &form.skipped {
        table.leave_out(*row);
    }
}

/// Removes the faults about date order, and returns whether to ask for it. One choice settles all.
pub fn take_date_doubts(form: &mut Form<ImportForm>) -> bool {
    let before = form.faults.len();
    form.faults
        .retain(|fault| !fault.message.contains("set date_order"));
    form.faults.len() < before || !form.date_order.is_empty()
}

/// Moves the faults of rows out of the form as doubts, and adds the rows that are already settled.
pub fn take_doubts(
    kind: TableKind,
    table: &TableFile,
    form: &mut Form<ImportForm>,
) -> Vec<RowDoubt> {
    let mended_at = form.mended_at.clone();
    let doubt = |row: usize, field: Option<TableField>, message: String| RowDoubt {
        row,
        summary: table.summary(row),
        message,
        cell: field.and_then(|field| {
            let place = format!("{row} {}", field.name());
            Some(DoubtedCell {
                is_mended: mended_at.contains(&place),
                place,
                title: title(kind, field),
                text: table.text_at(row, field)?.into(),
            })
        }),
        is_skipped: false,
    };
    let of_fault = |fault: &Fault| {
        let named = |field: &TableField| fault.field.as_deref() == Some(field.name());
        doubt(
            fault.row.unwrap_or_default(),
            kind.fields().find(named),
            fault.message.sentence(),
        )
    };

    // A missing override and a fault in the header stay on the form: neither belongs to one row.
    let is_of_record = |fault: &mut Fault| {
        fault.code != Code::OverrideRequired && fault.row.is_some_and(|row| table.has_record(row))
    };
    let of_rows: Vec<_> = form.faults.extract_if(.., is_of_record).collect();
    let mut doubts: Vec<_> = of_rows.iter().take(MAX_DOUBTS).map(of_fault).collect();
    if of_rows.len() > MAX_DOUBTS {
        let cause = format!(
            "so many rows are in doubt that a column is probably read wrongly, or is still to be \
             chosen. Look at the columns first. The first {MAX_DOUBTS} doubts are listed below"
        );
        form.refuse(Code::Invalid.because(cause));
    }

    for (row, field) in form
        .mended_at
        .iter()
        .filter_map(|place| read_place(kind, place))
    {
        doubts.push(doubt(row, Some(field), String::new()));
    }
    doubts.retain(|doubt| !form.skipped.contains(&doubt.row));
    for row in &form.skipped {
        doubts.push(RowDoubt {
            is_skipped: true,
            ..doubt(*row, None, String::new())
        });
    }

    let mut seen = std::collections::HashSet::new();
    doubts.retain(|doubt| {
        seen.insert((
            doubt.row,
            doubt.cell.as_ref().map(|cell| cell.place.clone()),
        ))
    });
    doubts.sort_by_key(|doubt| doubt.row);
    doubts
}
