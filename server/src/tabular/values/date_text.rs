//! What the text of one cell says as a date or a time, before a time zone has placed it.

use jiff::{
    SignedDuration, Span, Timestamp, civil,
    civil::{Date, DateTime},
    tz::Offset,
};

pub use crate::policy::records::layout::tables::DateOrder;
use crate::{tabular::grid::Epoch, text::Key};

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
/// The zone abbreviations that are unambiguous, with their hours ahead of UTC.
const ZONES: [(&str, i8); 13] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("cet", 1),
    ("cest", 2),
    ("est", -5),
    ("edt", -4),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
    ("jst", 9),
];

/// What a cell says, before a time zone has placed it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum WrittenTime {
    Local(DateTime),
    Zoned(DateTime, Offset),
}

pub(super) fn written(text: &str, order: DateOrder, epoch: Epoch) -> Option<WrittenTime> {
    const MAX_BYTES: usize = 100;
    if text.len() > MAX_BYTES || !text.contains(char::is_numeric) {
        return None;
    }
    let key = Key::of(text);
    let text = key.as_str();
    if text.parse::<f64>().is_ok() && text.starts_with(|c: char| c.is_ascii_digit()) {
        return numbered(text, epoch);
    }

    if let Ok(pieces) = jiff::fmt::temporal::Pieces::parse(text) {
        let clock = pieces.date().to_datetime(pieces.time().unwrap_or_default());
        let named = pieces.to_time_zone().ok()?.map(|zone| {
            zone.to_ambiguous_timestamp(clock)
                .compatible()
                .map(|at| zone.to_offset(at))
        });
        return Some(
            match pieces.to_numeric_offset().or(named.transpose().ok()?) {
                Some(offset) => WrittenTime::Zoned(clock, offset),
                None => WrittenTime::Local(clock),
            },
        );
    }
    spelt(text, order)
}

/// The first day of a month that is written with its whole year, as `2026-04`, `04/2026` or `Apr 2026`.
pub(super) fn month(text: &str) -> Option<Date> {
    const MAX_BYTES: usize = 20;
    let key = Key::of(Some(text).filter(|it| it.len() <= MAX_BYTES && it.parse::<f64>().is_err())?);
    let (year, month) = match parts(key.as_str())?[..] {
        [year, month] | [month, year] if year.len() == 4 && year.parse::<i16>().is_ok() => {
            (year, month)
        }
        _ => return None,
    };
    calendar_date(&format!("{year}-{month}-1"), DateOrder::Ymd)
        .filter(|day| (1950..2100).contains(&day.year()))
}

/// Reads a date written as a number: `20260423`, a spreadsheet's day number, or time since 1970.
fn numbered(text: &str, epoch: Epoch) -> Option<WrittenTime> {
    let number: f64 = text.parse().ok()?;
    let digits = text.split('.').next()?;
    let since_1970 = |microseconds: f64| {
        let timestamp = Timestamp::from_microsecond(microseconds as i64).ok()?;
        Some(WrittenTime::Zoned(
            Offset::UTC.to_datetime(timestamp),
            Offset::UTC,
        ))
    };

    match digits.len() {
        8 if number.fract() == 0.0 => digits
            .parse::<Date>()
            .ok()
            .map(|day| WrittenTime::Local(day.into())),
        14 => DateTime::strptime("%Y%m%d%H%M%S", text)
            .ok()
            .map(WrittenTime::Local),
        10 => since_1970(number * 1e6),
        13 => since_1970(number * 1e3),
        // Days of 1950 to 2100, or 9999-12-31. Six digits could be a date without its century.
        _ if (18_264.0..73_416.0).contains(&number) || digits == "2958465" => {
            let zero = if epoch == Epoch::Of1904 && digits.len() < 7 {
                civil::date(1904, 1, 1)
            } else {
                civil::date(1899, 12, 30)
            };
            let day = zero.checked_add(Span::new().days(number as i64)).ok()?;
            let seconds = SignedDuration::from_secs((number.fract() * 86_400.0).round() as i64);
            DateTime::from(day)
                .checked_add(seconds)
                .ok()
                .map(WrittenTime::Local)
        }
        _ => None,
    }
}

/// Reads a date in words or numbers, followed by an optional time and an optional zone.
fn spelt(text: &str, order: DateOrder) -> Option<WrittenTime> {
    let (text, offset) = without_zone(text)?;
    let (date, clock) = split_off_clock(text);
    let clock = calendar_date(date, order)?.to_datetime(time_of_day(clock)?);
    // A date with a zone and no time, as XML writes it, stays a plain day.
    Some(match offset.filter(|_| date.len() < text.len()) {
        Some(offset) => WrittenTime::Zoned(clock, offset),
        None => WrittenTime::Local(clock),
    })
}

fn without_zone(text: &str) -> Option<(&str, Option<Offset>)> {
    let letters = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    if let Some((_, hours)) = ZONES
        .iter()
        .find(|(name, _)| *name == &text[letters.len()..])
    {
        return Some((letters.trim_end(), Offset::from_hours(*hours).ok()));
    }

    let Some(sign) = text.rfind(['+', '-']) else {
        return Some((text, None));
    };

    let rest = &text[..sign];
    let digits = text[sign + 1..].replace(':', "");
    let is_offset =
        matches!(digits.len(), 1 | 2 | 4) && digits.bytes().all(|byte| byte.is_ascii_digit());
    let follows_date =
        rest.contains(':') || (text[sign..].contains(':') && rest.len() == "2026-04-23".len());
    if !is_offset || !follows_date {
        return Some((text, None));
    }

    let (hours, minutes) = digits.split_at(digits.len().min(2));
    let seconds = hours.parse::<i32>().ok()? * 3600 + minutes.parse::<i32>().unwrap_or(0) * 60;
    let offset = Offset::from_seconds(if text[sign..].starts_with('-') {
        -seconds
    } else {
        seconds
    })
    .ok()?;

    Some((
        rest.trim_end()
            .trim_end_matches("utc")
            .trim_end_matches("gmt")
            .trim_end(),
        Some(offset),
    ))
}

fn split_off_clock(text: &str) -> (&str, &str) {
    let plain = text.trim_end_matches("am").trim_end_matches("pm");
    let hour_end = match text.find(':') {
        // SAS writes 23APR2026:09:00.
        Some(colon)
            if text[..colon].len() >= 9
                && text[..colon]
                    .bytes()
                    .rev()
                    .take(4)
                    .all(|byte| byte.is_ascii_digit()) =>
        {
            return (&text[..colon], &text[colon + 1..]);
        }
        Some(colon) => colon,
        None if plain.len() < text.len() => plain.trim_end().len(),
        None => return (text, ""),
    };

    text.split_at(
        text[..hour_end]
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .len(),
    )
}

fn time_of_day(text: &str) -> Option<civil::Time> {
    let text = text.replace("a.m.", "am").replace("p.m.", "pm");
    let half = [("am", 0), ("pm", 12)]
        .into_iter()
        .find_map(|(suffix, hours)| Some((text.strip_suffix(suffix)?, hours)));
    let digits = half.map_or(text.as_str(), |(digits, _)| digits).trim();
    let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
    let numbers = whole
        .split_terminator(':')
        .map(|part| part.parse::<i8>().ok())
        .collect::<Option<Vec<_>>>()?;

    let [hour, minute, second] = [0, 1, 2].map(|index| numbers.get(index).copied().unwrap_or(0));
    if numbers.len() > 3 || (!fraction.is_empty() && numbers.len() < 3) {
        return None;
    }

    let hour = match half {
        Some((_, hours)) => (1..=12).contains(&hour).then_some(hour % 12 + hours)?,
        None => hour,
    };
    civil::Time::new(
        hour,
        minute,
        second,
        format!("{fraction:0<9.9}").parse().ok()?,
    )
    .ok()
}

/// Splits a date into runs of digits and of letters, dropping weekdays and fillers such as `th`.
fn parts(text: &str) -> Option<Vec<&str>> {
    let is_filler = |word: &str| {
        let is_weekday = word.len() >= 3 && WEEKDAYS.split(' ').any(|day| day.starts_with(word));
        is_weekday || ["st", "nd", "rd", "th", "of", "at", "t"].contains(&word)
    };
    let mut parts = Vec::new();

    for word in text.split([' ', '/', '-', '.', ',', '年', '月', '日', '년', '월', '일']) {
        if !word.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return None;
        }

        let runs = word
            .as_bytes()
            .chunk_by(|one, other| one.is_ascii_digit() == other.is_ascii_digit());
        parts.extend(
            runs.filter_map(|run| std::str::from_utf8(run).ok())
                .filter(|run| !is_filler(run)),
        );
    }

    Some(parts)
}

fn calendar_date(text: &str, order: DateOrder) -> Option<Date> {
    let named = |part: &str| {
        (1..)
            .zip(MONTHS.split(' '))
            .find(|(_, name)| part.len() >= 3 && name.starts_with(part))
            .map(|(month, _)| month)
    };
    let [first, second, third] = parts(text)?[..] else {
        return None;
    };

    let [year, month, day] = match order {
        _ if named(first).is_some() => [third, first, second],
        _ if first.len() == 4 => [first, second, third],
        _ if named(second).is_some() => [third, second, first],
        DateOrder::Ymd if third.len() <= 2 => [first, second, third],
        // Nobody writes the month first with dots.
        _ if order == DateOrder::Dmy || (text.contains('.') && third.len() == 4) => {
            [third, second, first]
        }
        DateOrder::Mdy if !text.contains('.') => [third, first, second],
        _ => return None,
    };

    let month = named(month).or_else(|| month.parse().ok())?;
    let day = day.parse().ok()?;
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (4, year) => year,
        // 12/31/99 may be the placeholder 9999-12-31 with its century cut off.
        (2, 99) if (month, day) == (12, 31) => return None,
        (2, year) => year + if year < 70 { 2000 } else { 1900 },
        _ => return None,
    };
    Date::new(year, month, day).ok()
}
