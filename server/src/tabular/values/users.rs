//! What a row says of a user.

use super::{
    dates,
    errors::ValueError,
    reader::{Remark, RowReader, TableReader},
    status::Sense,
    words,
};
use crate::{
    policy::records::{
        layout::tables::Meaning,
        user::{LoginDoc, UserDoc},
    },
    tabular::{cells, fields::TableField, grid::Epoch},
    time::Time,
};

/// What a blank means in the `active` column, by what the other rows have there.
#[derive(Clone, Copy, PartialEq)]
pub enum BlankActive {
    /// The other rows have ticks, so a blank means inactive.
    Inactive,
    /// The other rows all say yes, so a blank may be a no or an omission.
    Doubtful,
    Unstated,
}

impl BlankActive {
    pub fn of(table: &TableReader) -> Self {
        let columns = || {
            table
                .statuses
                .iter()
                .filter(|it| it.field == TableField::Active)
        };
        let texts = || columns().flat_map(|it| it.values.keys().copied());
        let says_active = |sense: &Sense| sense.meaning == Some(Meaning::Active);

        if texts().next().is_none() || !columns().flat_map(|it| it.values.values()).all(says_active)
        {
            Self::Unstated
        } else if texts().all(words::is_tick) || texts().all(words::is_cross) {
            Self::Inactive
        } else if texts().all(|text| words::flag(text) == Ok(true)) {
            Self::Doubtful
        } else {
            Self::Unstated
        }
    }
}

pub fn user(row: &mut RowReader, blanks: BlankActive) -> UserDoc {
    let logins = row
        .text(TableField::Subjects)
        .map(|cell| cells::split(&cell));
    let doc = UserDoc {
        name: row.name(TableField::Name),
        label: row.text(TableField::Label),

        subjects: logins.map(|logins| logins.into_iter().map(login).collect()),
        external_id: row.identifier(TableField::ExternalId),
        email: row.identifier(TableField::Email),
        display_name: row.text(TableField::DisplayName),
        // The column states all of the teams, so a blank cell means none.
        teams: row
            .has(TableField::Teams)
            .then(|| row.teams(TableField::Teams)),
        ..UserDoc::default()
    };

    UserDoc {
        active: active(row, &doc, blanks),
        ..doc
    }
}

fn login(text: String) -> LoginDoc {
    match text.rsplit_once('=') {
        Some((name, label)) => LoginDoc {
            name: name.trim().into(),
            label: Some(label.into()),
        },
        None => LoginDoc {
            name: text,
            label: None,
        },
    }
}

/// What the columns of `active` say. If they differ, the one that closes access counts.
fn status(row: &mut RowReader) -> Option<Meaning> {
    let mut meanings = Vec::new();
    for (text, sense) in row.statuses(TableField::Active) {
        let meaning = sense
            .meaning
            .ok_or_else(|| ValueError::NotAnEmployment(text.into()));
        meanings.extend(row.valid(TableField::Active, meaning));
    }
    let order = [
        Meaning::Inactive,
        Meaning::Cancelled,
        Meaning::Active,
        Meaning::Neither,
    ];
    order.into_iter().find(|meaning| meanings.contains(meaning))
}

fn active(row: &mut RowReader, doc: &UserDoc, blanks: BlankActive) -> Option<bool> {
    let status = status(row);
    let (is_marked, end) = leaving(row);
    if is_marked {
        if status == Some(Meaning::Active) {
            row.remark(Remark::MarkedInactive);
        }
        return Some(false);
    }

    match end {
        Some(end) if end > row.now() => row.remark(Remark::LeavesLater),
        Some(end) if !status.is_some_and(Meaning::is_over) && is_hired_since(row, end) => {
            row.remark(Remark::Rehired)
        }
        Some(_) if status == Some(Meaning::Active) => {
            let cause = "this row says that the user is active, and that they have left; mend the row, or leave out the column that is wrong, with map=active: or map=last_day:";
            row.fault(TableField::Active.name(), cause.into());
        }
        Some(_) => return Some(false),
        None => {}
    }

    let is_blank = row.has(TableField::Active) && row.text(TableField::Active).is_none();
    match status {
        Some(Meaning::Active) => return Some(true),
        Some(Meaning::Inactive | Meaning::Cancelled) => return Some(false),
        Some(Meaning::Neither) => row.remark(Remark::NoStatus),
        None if !is_blank => {}
        None if blanks == BlankActive::Inactive => {
            row.remark(Remark::Unticked);
            return Some(false);
        }
        None if blanks == BlankActive::Doubtful && !is_stored_as_inactive(row, doc) => {
            let cause = "the other rows all say yes, so this blank may mean no; write yes or no";
            row.fault(TableField::Active.name(), cause.into());
        }
        None => row.remark(Remark::NoStatus),
    }

    None
}

/// Whether the row marks its user as having left, and when their access ends by its dates.
fn leaving(row: &mut RowReader) -> (bool, Option<Time>) {
    let mut last_days = Vec::from_iter(row.moment(TableField::LastDay));
    let mut is_marked = false;
    for (text, sense) in row.statuses(TableField::Inactive) {
        match sense.meaning {
            Some(meaning) => is_marked |= meaning.is_over(),
            // A column named Terminated holds dates as often as flags.
            None if dates::possible_days(text, Epoch::default())
                .next()
                .is_some() =>
            {
                last_days.extend(row.moment_in(TableField::Inactive, text))
            }
            None => drop(row.valid::<()>(
                TableField::Inactive,
                Err(ValueError::NotAnEmployment(text.into())),
            )),
        }
    }
    (
        is_marked,
        last_days
            .into_iter()
            .filter_map(|day| row.dates().end_of(day))
            .min(),
    )
}

fn is_hired_since(row: &RowReader, end: Time) -> bool {
    let hired = row
        .text(TableField::Rehired)
        .and_then(|text| row.dates().time(&text).ok());
    hired.is_some_and(|hired| end <= hired && hired <= row.now())
}

/// Whether the row's user is stored as inactive. If so, they stay inactive whatever a blank means.
fn is_stored_as_inactive(row: &RowReader, doc: &UserDoc) -> bool {
    let handle = doc
        .external_id
        .as_ref()
        .or(doc.email.as_ref())
        .unwrap_or(&doc.name);
    row.org()
        .users
        .named(handle)
        .is_some_and(|user| !user.active)
}
