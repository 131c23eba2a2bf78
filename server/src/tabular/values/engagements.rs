//! What a row says of an engagement.

use super::{
    dates::Moment,
    reader::{Remark, RowReader},
    words::{self, StatusWord},
};
use crate::{
    policy::{
        change::import::{EngagementRow, PartyRef, Tense},
        identity::Identity,
        records::engagement::Terms,
    },
    tabular::fields::TableField,
    time::Time,
};

/// Reads a row as an engagement. A row that is marked void or cancelled is skipped.
pub fn engagement(row: &mut RowReader) -> Option<EngagementRow> {
    let progress = row.parsed(TableField::Status, words::progress);
    if row.parsed(TableField::Void, words::flag) == Some(true)
        || progress == Some(StatusWord::CalledOff)
    {
        row.remark(Remark::CalledOff);
        row.skip("It is marked void or cancelled.");
        return None;
    }

    let tense = match row.parsed(TableField::Prior, words::flag) {
        Some(true) => Tense::Prior,
        _ if progress == Some(StatusWord::Over) => Tense::Ended,
        Some(false) => Tense::NotPrior,
        None => Tense::Unstated,
    };

    let start = row.moment(TableField::StartsAt);
    let terms = Terms {
        starts_at: start.and_then(|start| row.dates().start(start)),
        ends_at: end(row, start),
        note: row.text(TableField::Note),
    };

    let user = party(
        row,
        TableField::User,
        TableField::UserId,
        TableField::UserEmail,
    );
    let company = party(
        row,
        TableField::Company,
        TableField::CompanyId,
        TableField::Email,
    );

    Some(EngagementRow {
        user,
        company,
        terms,
        tense,
    })
}

fn party(row: &mut RowReader, name: TableField, id: TableField, email: TableField) -> PartyRef {
    let identity = Identity {
        external_id: row.identifier(id).map(Into::into),
        email: row.identifier(email).map(Into::into),
        ..Identity::NONE
    };
    PartyRef {
        name: row.name(name),
        identity,
    }
}

/// Reads the end from `ends_at`, the first moment without access, or `last_day`, the last day with.
fn end(row: &mut RowReader, start: Option<Moment>) -> Option<Time> {
    let first_day = start
        .and_then(|start| row.dates().start(start))
        .map(|start| start.day_in(&row.dates().zone));

    let exclusive = row.moment(TableField::EndsAt).and_then(|end| match end {
        Moment::Day(day) if Some(day) == first_day => {
            row.remark(Remark::OneDay);
            row.dates().end_of(end)
        }
        _ => row.dates().start(end),
    });
    let inclusive = row
        .moment(TableField::LastDay)
        .and_then(|day| row.dates().end_of(day));

    if exclusive
        .zip(inclusive)
        .is_some_and(|(one, other)| one != other)
    {
        row.fault(
            TableField::LastDay.name(),
            "this is not the day before ends_at; give one of the two".into(),
        );
    }
    exclusive.or(inclusive)
}
