//! Columns of flags and of status words.

use super::{
    column::{Column, Suspicion, Weight},
    headers::{ACTIVE, CALLED_OFF, INACTIVE, NEGATIONS, STATUS},
};
use crate::{
    policy::records::layout::tables::Meaning,
    tabular::{
        fields::{TableField::*, TableKind},
        grid::Row,
        values::words,
    },
    text::quoted,
};

/// A column with more distinct values than this is free text, and only its first values are judged.
const MAX_WORDS: usize = 2000;

pub fn flags(column: &Column) -> Option<Suspicion> {
    if !column.are_all(|text| words::flag(text).is_ok()) {
        return None;
    }
    let header = &column.header;
    let is_of_users = column.reader.table.kind == TableKind::Users;
    let is_yes = |row: &Row| words::flag(row.cell(column.number).text()) == Ok(true);
    let disagrees = |when_yes: bool| {
        column
            .all_rows()
            .iter()
            .any(|row| is_yes(row) == when_yes && !column.is_over(row))
    };

    let could_be: &[_] = if is_of_users {
        &[Active, Inactive]
    } else {
        &[Status, Prior, Void]
    };
    let suggests = [ACTIVE, INACTIVE, CALLED_OFF, STATUS]
        .iter()
        .any(|list| header.have(list));
    let (fields, matters): (&[_], _) = if !suggests {
        // A read status gives what a bare flag could give, but only in the rows where it is not blank.
        let lacks_status =
            |row: &Row| !is_of_users && is_yes(row) && column.read(row, Status).next().is_none();
        if column.has_status() && !column.all_rows().iter().any(lacks_status) {
            return Some(column.suspect(Weight::Doubt, could_be, "holds yes and no"));
        }
        (could_be, true)
    } else if header.have(NEGATIONS) || header.have(STATUS) {
        (could_be, true)
    } else if header.have(CALLED_OFF) && !is_of_users {
        (&[Void], column.all_rows().iter().any(is_yes))
    } else if header.have(INACTIVE) || header.have(CALLED_OFF) {
        (
            if is_of_users { &[Inactive] } else { &[Prior] },
            disagrees(true),
        )
    } else if column.has_status() {
        (could_be, disagrees(false))
    } else {
        (&could_be[..1], true)
    };

    let about = if is_of_users {
        "who is active"
    } else {
        "which work goes on"
    };
    matters.then(|| column.risk(fields, &format!("holds yes and no, and may say {about}")))
}

pub fn words(column: &Column) -> Option<Suspicion> {
    let kind = column.reader.table.kind;
    let field = if kind == TableKind::Users {
        Active
    } else {
        Status
    };
    let is_judged = |text: &str| column.values.get_index_of(text) < Some(MAX_WORDS);
    let status = |text: &str| words::status(kind, text);

    // One letter is a status only in a column that has nothing but statuses.
    let has_only_statuses =
        column.are_all(|text| status(text).is_some() || words::flag(text).is_ok());
    let closing = column.rows_with(|text| {
        if !is_judged(text) || (text.len() == 1 && !has_only_statuses) {
            return None;
        }
        let is_not_yet =
            kind == TableKind::Engagements && (words::is_unsure(text) || words::is_planned(text));
        status(text)
            .filter(|it| it.is_over())
            .or(is_not_yet.then_some(Meaning::Neither))
    });
    let disagrees = |(row, meaning): &(&Row, Meaning)| match meaning {
        Meaning::Cancelled => !column.is_cancelled(row),
        Meaning::Neither if words::is_planned(column.text(row)) => {
            column.read(row, StartsAt).next().is_none()
        }
        _ => !column.is_over(row),
    };
    if let Some((row, _)) = closing.iter().find(|it| disagrees(it)) {
        return Some(column.risk(
            &[field],
            &format!(
                "has the status {} in row {}",
                quoted(column.text(row)),
                row.number
            ),
        ));
    }

    // With no other status, one that nobody knows may close access, and Active may bring a leaver back.
    let is_plainly_active = column.are_all(|text| text.len() > 1 && status(text).is_some());
    let has_leavers =
        kind == TableKind::Users && column.reader.org.users.values().any(|user| !user.active);
    let is_status = column.header.have(STATUS)
        || (has_only_statuses && column.are_most(|text| status(text).is_some()));
    let says_active = column
        .values
        .iter()
        .take(MAX_WORDS)
        .any(|text| status(text) == Some(Meaning::Active));
    let matters = !is_plainly_active || (has_leavers && says_active);
    (is_status && !column.has_status()).then(|| {
        column.suspect(
            if matters { Weight::Risk } else { Weight::Hint },
            &[field],
            "looks like a status",
        )
    })
}
