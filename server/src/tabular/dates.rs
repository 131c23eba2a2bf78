//! Dates as people write them. One without a zone is in UTC, and one without a time is midnight.

use jiff::{civil::DateTime, tz::Offset};
use serde::{Deserialize, Serialize};

use crate::{error::quoted, time::Time};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
}

/// The order that some dates prove, if they all agree.
pub fn settled_order<'a>(dates: impl Iterator<Item = &'a str>) -> Option<DateOrder> {
    let mut proofs = dates.filter_map(|text| match [DateOrder::Dmy, DateOrder::Mdy].map(|order| read(text, order)) {
        [Some(_), None] => Some(DateOrder::Dmy),
        [None, Some(_)] => Some(DateOrder::Mdy),
        _ => None,
    });
    proofs.next().filter(|first| proofs.all(|other| other == *first))
}

pub fn parse(text: &str, order: Option<DateOrder>) -> Result<Time, String> {
    let [day_first, month_first] = [DateOrder::Dmy, DateOrder::Mdy]
        .map(|tried| read(text, tried).filter(|_| order.is_none_or(|order| order == tried)));
    match (day_first, month_first) {
        (Some(one), Some(other)) if one != other => Err(format!(
            "{} is ambiguous: day first or month first? Write it like 2026-04-03, or set date_order to dmy or mdy",
            quoted(text)
        )),
        _ => {
            day_first.or(month_first).ok_or_else(|| format!("{} is not a date; write it like 2026-04-23", quoted(text)))
        }
    }
}

fn read(text: &str, order: DateOrder) -> Option<Time> {
    if let Ok(time) = text.parse() {
        return Some(time);
    }
    if let Ok(civil) = text.parse::<DateTime>() {
        return in_utc(civil);
    }
    let text = text.to_lowercase();
    let text = text.trim_end_matches("utc").trim_end();
    let clock_start =
        text.find(':').map_or(text.len(), |colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let (date, clock) = text.split_at(clock_start);
    let parts: Vec<_> = date.split(['/', '-', '.', ',', ' ']).filter(|part| !part.is_empty()).collect();
    let named = |part: &str| {
        (1..).zip(MONTHS).find(|(_, name)| part.len() >= 3 && name.starts_with(part)).map(|(month, _)| month)
    };
    let month_of = |part: &str| named(part).or_else(|| part.parse().ok());
    let (year, month, day) = match parts[..] {
        [year, month, day] if year.len() == 4 && named(year).is_none() && year.parse::<i16>().is_ok() => {
            (year, month, day)
        }
        [month, day, year] if named(month).is_some() => (year, month, day),
        // Nobody writes the month first with dots.
        [day, month, year] if named(month).is_some() || order == DateOrder::Dmy || date.contains('.') => {
            (year, month, day)
        }
        [month, day, year] => (year, month, day),
        _ => return None,
    };
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year) => year,
        (2, year) => year + if year < 70 { 2000 } else { 1900 },
        _ => return None,
    };
    let day =
        ["st", "nd", "rd", "th"].iter().find_map(|suffix| day.strip_suffix(suffix)).unwrap_or(day).parse().ok()?;
    let [hour, minute, second] = read_clock(clock)?;
    in_utc(DateTime::new(year, month_of(month)?, day, hour, minute, second, 0).ok()?)
}

fn read_clock(text: &str) -> Option<[i8; 3]> {
    let half =
        [("am", 0), ("pm", 12)].into_iter().find_map(|(suffix, hours)| Some((text.strip_suffix(suffix)?, hours)));
    let numbers =
        half.map_or(text, |(digits, _)| digits).split_terminator(':').map(|part| part.trim().parse::<i8>().ok());
    let [hour, minute, second] = match numbers.collect::<Option<Vec<_>>>()?[..] {
        [] => [0; 3],
        [hour, minute] => [hour, minute, 0],
        [hour, minute, second] => [hour, minute, second],
        _ => return None,
    };
    match half {
        Some((_, hours)) => (1..=12).contains(&hour).then(|| [hour % 12 + hours, minute, second]),
        None => Some([hour, minute, second]),
    }
}

fn in_utc(civil: DateTime) -> Option<Time> {
    Offset::UTC.to_timestamp(civil).ok()?.try_into().ok()
}
