//! Columns of dates and of periods.

use super::{
    column::{Column, Suspicion, Weight},
    headers::{ENDS, IDS, PERIODS, STARTS},
};
use crate::{
    policy::records::layout::tables::Meaning,
    tabular::grid::Row,
    tabular::{
        fields::TableField::{self, *},
        values::dates,
    },
    time::Time,
};

fn is_date(column: &Column, text: &str) -> bool {
    let header = &column.header;
    let mut days = dates::possible_days(text, column.reader.table.epoch);
    if text.parse::<f64>().is_err() || header.have(ENDS) || header.have(STARTS) {
        return days.next().is_some();
    }
    // Almost any number could be a day, so under a header that suggests nothing it must be a recent one.
    !header.have(IDS) && days.any(|day| (2000..2050).contains(&day.year()))
}

/// Whether a text is a month, a quarter such as `Q3 2026`, a week such as `2026-W07`, or two dates.
fn is_period(column: &Column, text: &str) -> bool {
    let lower = text.to_lowercase();
    let letters: String = lower.chars().filter(|c| c.is_alphabetic()).collect();
    let has_year = lower
        .split(|c: char| !c.is_ascii_digit())
        .any(|part| part.len() == 4 && part.starts_with("20"));
    let is_numbered = matches!(
        letters.as_str(),
        "q" | "w" | "h" | "fy" | "fyq" | "cw" | "week"
    ) && has_year;
    let is_dated = |part: &str| is_date(column, part.trim()) || dates::is_month(part.trim());
    let is_range = [" - ", "–", "—", " to ", "..", "/"]
        .iter()
        .filter_map(|mark| lower.split_once(mark))
        .any(|(from, to)| is_dated(from) && is_dated(to));
    dates::is_month(text) || is_numbered || is_range
}

/// In a roster: a date that has passed may be someone's last day.
pub fn last_days(column: &Column) -> Option<Suspicion> {
    if !column.are_most(|text| is_date(column, text) || dates::is_month(text)) {
        return None;
    }
    let today = column.reader.now.day_in(&column.reader.dates.zone);
    let has_passed = |text: &str| {
        dates::is_month(text)
            || dates::possible_days(text, column.reader.table.epoch).any(|day| day < today)
    };
    let mut rows = column.rows_with(|text| has_passed(text).then_some(()));
    let is_everybodys = rows.len() == column.all_rows().len() && rows.len() > 1;
    rows.retain(|(row, ())| !column.is_over(row));
    let (first, ()) = rows.first()?;

    let is_given = column.columns.has(LastDay)
        || rows
            .iter()
            .any(|(row, ())| column.says(row, Meaning::Active));
    let weight = if is_given && !column.header.have(ENDS) {
        Weight::Doubt
    } else {
        Weight::Risk
    };
    // Reading a date that everybody has would deactivate everybody.
    let fields: &[_] = if is_everybodys && !column.header.have(ENDS) {
        &[]
    } else {
        &[LastDay]
    };
    Some(column.suspect(
        weight,
        fields,
        &format!("has a date in row {} that may be a last day", first.number),
    ))
}

/// The number of the first row in which this column and a read column give different days.
fn first_difference(column: &Column, fields: &[TableField]) -> Option<usize> {
    let dates = &column.reader.dates;
    let rows = column.rows_with(|text| Some(dates.time(text).ok()));
    let differs = |(row, own): &(&Row, Option<Time>)| {
        let mut read = fields.iter().flat_map(|field| column.read(row, *field));
        is_date(column, column.text(row))
            && !read.any(|text| {
                text == column.text(row) || (own.is_some() && dates.time(text).ok() == *own)
            })
    };
    rows.into_iter().find(differs).map(|(row, _)| row.number)
}

/// In a table of engagements: any date or period may be when the work starts or ends.
pub fn terms(column: &Column) -> Option<Suspicion> {
    let is_given =
        |fields: &[TableField]| fields.iter().any(|field| column.columns.is_settled(*field));
    let (starts, ends) = (&[StartsAt, Period][..], &[LastDay, EndsAt, Period][..]);
    let open: Vec<_> = [starts, ends]
        .into_iter()
        .filter(|it| !is_given(it))
        .map(|it| it[0])
        .collect();
    let header = &column.header;
    let suggested = [(ENDS, ends, "an end"), (STARTS, starts, "a start")]
        .into_iter()
        .find(|(list, ..)| header.have(list));

    if !column.are_most(|text| is_date(column, text)) {
        let has_digits = |text: &str| text.contains(|c: char| c.is_ascii_digit());
        let is_periods = column.are_most(|text| is_period(column, text))
            || ((header.have(PERIODS) || suggested.is_some()) && column.are_most(has_digits));
        let readable = suggested.map_or(Period, |(_, fields, _)| fields[0]);
        let fields = Vec::from_iter(column.are_all(dates::is_month).then_some(readable));
        return (is_periods && !open.is_empty()).then(|| {
            column.risk(
                &fields,
                "holds periods, which may say when the work takes place",
            )
        });
    }

    Some(match suggested {
        Some((_, fields, noun)) if !is_given(fields) => {
            column.risk(&fields[..1], &format!("looks like {noun}"))
        }
        Some((_, fields, noun)) => {
            let row = first_difference(column, fields)?;
            column.risk(
                &fields[..1],
                &format!("looks like {noun} too, and has another day in row {row}"),
            )
        }
        None if open.is_empty() => {
            column.suspect(Weight::Doubt, &[StartsAt, LastDay], "holds dates")
        }
        None => column.risk(
            &open,
            "holds dates, which may say when the work starts or ends",
        ),
    })
}
