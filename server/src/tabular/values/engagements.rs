//! What a row says of an engagement.

use super::{
    companies,
    dates::Moment,
    errors::ValueError,
    reader::{Remark, RowReader},
    words,
};
use crate::{
    policy::{
        change::import::{EngagementRow, PartyRef, Tense},
        identity::Identity,
        records::{engagement::Terms, layout::tables::Meaning},
    },
    tabular::fields::TableField,
    time::Time,
};

/// What the columns of `status` say. If they differ, the one that gives least access counts.
fn progress(row: &mut RowReader, has_begun: bool) -> Option<Meaning> {
    let mut meanings = Vec::new();
    for (text, sense) in row.statuses(TableField::Status) {
        // Someone may have been withdrawn from work that they had begun, and that must still bar.
        let is_in_doubt = has_begun && !sense.is_stated && words::is_unsure(text);
        let meaning = sense
            .meaning
            .filter(|_| !is_in_doubt)
            .ok_or_else(|| ValueError::NotAProgress(text.into()));
        meanings.extend(row.valid(TableField::Status, meaning));
    }
    let order = [Meaning::Cancelled, Meaning::Inactive, Meaning::Active];
    order.into_iter().find(|meaning| meanings.contains(meaning))
}

/// Whether the work is still to come, on a day that nobody has set.
fn is_undated(row: &RowReader) -> bool {
    let start = row.text(TableField::StartsAt);
    let has_start = row.has(TableField::Period)
        || start
            .as_deref()
            .is_some_and(|text| row.dates().moment(text) != Ok(Moment::Open));
    let is_planned = row
        .texts(TableField::Status)
        .into_iter()
        .any(words::is_planned);
    start.as_deref().is_some_and(words::is_undated) || (is_planned && !has_start)
}

/// Reads a row as an engagement. A row that is marked void or cancelled is skipped.
pub fn engagement(row: &mut RowReader) -> Option<EngagementRow> {
    let mut starts = [
        TableField::StartsAt,
        TableField::Period,
        TableField::LastDay,
    ]
    .into_iter()
    .filter_map(|field| row.text(field));
    let first_date = starts.find_map(|text| row.dates().time(&text).ok());
    let progress = progress(row, first_date.is_none_or(|start| start <= row.now()));
    if row.parsed(TableField::Void, words::flag) == Some(true)
        || progress == Some(Meaning::Cancelled)
    {
        row.remark(Remark::CalledOff);
        row.skip("It is marked void or cancelled.");
        return None;
    }

    let tense = match row.parsed(TableField::Prior, words::flag) {
        Some(true) => Tense::Prior,
        _ if progress == Some(Meaning::Inactive) => Tense::Ended,
        Some(false) => Tense::NotPrior,
        None => Tense::Unstated,
    };

    let is_undated = is_undated(row);
    let period = row.moment(TableField::Period);
    let start = if is_undated {
        None
    } else {
        row.moment(TableField::StartsAt).or(period)
    };
    let terms = Terms {
        starts_at: start.and_then(|start| row.dates().start(start)),
        ends_at: end(row, start).or_else(|| row.dates().end_of(period?)),
        note: row.text(TableField::Note),
    };

    let is_over = matches!(tense, Tense::Prior | Tense::Ended)
        || terms.ends_at.is_some_and(|end| end <= row.now());
    if is_undated && !is_over {
        row.remark(Remark::Undated);
        row.skip("It has no start yet.");
        return None;
    }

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
    let company = companies::of_engagement(row, company);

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
        Moment::Month(_) => row.dates().end_of(end),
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
