//! What a row says of a user.

use super::{
    reader::{Remark, RowReader, TableReader},
    words,
    words::Employment,
};
use crate::{
    policy::records::user::{LoginDoc, UserDoc},
    tabular::{cells, fields::TableField},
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
        let texts = || table.texts(TableField::Active);
        if texts().next().is_none() {
            Self::Unstated
        } else if texts().all(words::is_tick) {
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

fn active(row: &mut RowReader, doc: &UserDoc, blanks: BlankActive) -> Option<bool> {
    let status = row.parsed(TableField::Active, words::employment);
    if has_left(row) {
        if status == Some(Employment::Employed) {
            let cause = "this row says that the user is active, and that they have left; mend it, \
                         or leave a column out, as with map=last_day:";
            row.fault(TableField::Active.name(), cause.into());
        }
        return Some(false);
    }

    let is_blank = row.has(TableField::Active) && row.text(TableField::Active).is_none();
    match status {
        Some(Employment::Employed) => return Some(true),
        Some(Employment::Gone) => return Some(false),
        Some(Employment::Away) => row.remark(Remark::NoStatus),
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

fn has_left(row: &mut RowReader) -> bool {
    let is_marked = row.parsed(TableField::Inactive, |text| {
        words::flag(text).or_else(|cause| words::says_over(text).then_some(true).ok_or(cause))
    });

    let end = row
        .moment(TableField::LastDay)
        .and_then(|day| row.dates().end_of(day));
    if end > Some(row.now()) {
        row.remark(Remark::LeavesLater);
    }
    is_marked == Some(true) || end.is_some_and(|end| end <= row.now())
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
