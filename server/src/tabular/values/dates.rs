//! Dates and times as people and their programs write them.

use jiff::{
    SignedDuration, Span, Timestamp, civil,
    civil::{Date, DateTime},
    tz::{Offset, TimeZone},
};
use serde::{Deserialize, Serialize};

use super::errors::ValueError;
use crate::{tabular::grid::Epoch, text::Key, time::Time};

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
/// Those that mean one thing, with their hours ahead of UTC.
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
/// Anything earlier is an empty cell, a time alone or a year, which a spreadsheet took for a day
/// number.
const FIRST_YEAR: i16 = 1950;
/// What exports write for an end that has not come.
const OPEN_ENDS: &str = "open|open ended|open-ended|ongoing|on-going|present|current|to date|indefinite|none|no \
     end|never|null|nil|n/a|na|nat|nan|tbd|tbc|infinity|-|--|–|—|0000-00-00|0000-00-00 \
     00:00:00|00000000|00/00/0000|00.00.0000";

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    utoipa::ToSchema,
    strum::EnumString,
    strum::VariantNames,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

/// What a cell says, before a time zone has placed it.
#[derive(Clone, Copy, Debug, PartialEq)]
enum WrittenTime {
    Local(DateTime),
    Zoned(DateTime, Offset),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Day(Date),
    Instant(Time),
    /// A placeholder, such as 9999-12-31.
    Open,
}

/// Reads the dates of one file.
#[derive(Clone, Debug)]
pub struct DateReader {
    /// Those that the caller and the file leave possible.
    orders: Vec<DateOrder>,
    pub zone: TimeZone,
    epoch: Epoch,
}

impl DateReader {
    pub fn in_zone(zone: TimeZone) -> Self {
        Self {
            orders: ORDERS.to_vec(),
            zone,
            epoch: Epoch::default(),
        }
    }

    /// Without a `stated` order, each date that only some orders can read speaks against the
    /// others.
    pub fn for_file<'a>(
        dates: impl Iterator<Item = &'a str>,
        stated: Option<DateOrder>,
        zone: TimeZone,
        epoch: Epoch,
    ) -> Self {
        let mut orders = stated.map_or(ORDERS.to_vec(), |order| vec![order]);
        for text in dates.filter(|_| stated.is_none()) {
            let possible = ORDERS.map(|order| written(text, order, epoch).map(|_| order));
            if possible.iter().any(Option::is_some) {
                orders.retain(|order| possible.contains(&Some(*order)));
            }
        }
        if orders.is_empty() {
            orders = ORDERS.to_vec();
        }

        Self {
            orders,
            zone,
            epoch,
        }
    }

    pub fn moment(&self, text: &str) -> Result<Moment, ValueError> {
        if OPEN_ENDS
            .split('|')
            .any(|word| word.eq_ignore_ascii_case(text))
        {
            return Ok(Moment::Open);
        }

        let mut readings = self
            .orders
            .iter()
            .filter_map(|order| written(text, *order, self.epoch));
        let reading = readings
            .next()
            .ok_or_else(|| ValueError::NotADate(text.into()))?;
        if readings.any(|other| other != reading) {
            return Err(ValueError::AmbiguousDate(text.into()));
        }

        self.placed(reading)
            .ok_or_else(|| ValueError::UnrealDate(text.into()))
    }

    /// A date is the start of its day.
    pub fn time(&self, text: &str) -> Result<Time, ValueError> {
        let moment = self.moment(text)?;
        self.start(moment)
            .ok_or_else(|| ValueError::Placeholder(text.into()))
    }

    pub fn start(&self, moment: Moment) -> Option<Time> {
        match moment {
            Moment::Day(day) => Time::start_of(day, &self.zone),
            Moment::Instant(time) => Some(time),
            Moment::Open => None,
        }
    }

    /// The end of a last day. A time other than midnight is that very time.
    pub fn end_of(&self, moment: Moment) -> Option<Time> {
        let day = match moment {
            Moment::Day(day) => day,
            Moment::Instant(time) if time == time.start_of_day(&self.zone) => {
                time.day_in(&self.zone)
            }
            _ => return self.start(moment),
        };
        Time::start_of(day.tomorrow().ok()?, &self.zone)
    }

    /// Nothing for a date that no engagement has.
    fn placed(&self, written: WrittenTime) -> Option<Moment> {
        let (WrittenTime::Local(clock) | WrittenTime::Zoned(clock, _)) = written;
        let is_local = matches!(written, WrittenTime::Local(_));
        match (clock.year(), clock.month(), clock.day()) {
            // Oracle, SQL Server and their kin have these for “never” and for “no date”.
            (4712.., ..) | (1 | 1753 | 1900, 1, 1) => return Some(Moment::Open),
            (2999.., ..) | (2099 | 2199, 12, 31) | (2079, 6, 6) if is_local => {
                return Some(Moment::Open);
            }
            (..FIRST_YEAR, ..) | (1970, 1, 1) => return None,
            _ => {}
        }

        let timestamp = match written {
            WrittenTime::Local(clock) if clock.time() == civil::Time::midnight() => {
                return Some(Moment::Day(clock.date()));
            }
            WrittenTime::Local(clock) => self.zone.to_timestamp(clock),
            WrittenTime::Zoned(clock, offset) => offset.to_timestamp(clock),
        };
        Some(Moment::Instant(timestamp.ok()?.try_into().ok()?))
    }
}

pub fn looks_like_date(text: &str) -> bool {
    ORDERS
        .iter()
        .any(|order| written(text, *order, Epoch::default()).is_some())
}

fn written(text: &str, order: DateOrder, epoch: Epoch) -> Option<WrittenTime> {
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

/// `20260423`, a spreadsheet's day number, or seconds since 1970.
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
        // The second is 9999-12-31. Six digits may as well be a date without its century.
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

/// A date in words or numbers, then perhaps a time, then perhaps a zone.
fn spelt(text: &str, order: DateOrder) -> Option<WrittenTime> {
    let (text, offset) = without_zone(text)?;
    let (date, clock) = split_off_clock(text);
    let clock = calendar_date(date, order)?.to_datetime(time_of_day(clock)?);
    // A date with a zone and no time, as XML has it, is still that day.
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

/// The runs of digits and of letters that say something.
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
        // It may as well be 9999 with its century cut off.
        (2, 99) if (month, day) == (12, 31) => return None,
        (2, year) => year + if year < 70 { 2000 } else { 1900 },
        _ => return None,
    };
    Date::new(year, month, day).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reader(dates: &[&str], stated: Option<DateOrder>) -> DateReader {
        DateReader::for_file(dates.iter().copied(), stated, TimeZone::UTC, Epoch::Of1900)
    }

    fn read(text: &str) -> Result<String, String> {
        reader(&[], None)
            .time(text)
            .map(|time| time.to_string())
            .map_err(|cause| cause.to_string())
    }

    #[test]
    fn usual_spellings_of_a_time_agree() {
        let midnight = "2026-04-23|2026/04/23|20260423|2026-04-23 \
                        00:00|2026-04-23T02:00:00+02:00|23/04/2026|4/23/2026|4/23/26 12:00 \
                        AM|23.04.2026|23 Apr 2026|23-Apr-26|April 23rd, 2026|Thursday, April 23, \
                        2026|23APR2026|46135|46135.\
                        0|2026年4月23日|２０２６-０４-２３|2026-04-23-08:00|2026-4-23|23rd of \
                        April 2026|1776902400|1776902400000";
        for text in midnight.split('|') {
            assert_eq!(read(text).as_deref(), Ok("2026-04-23T00:00:00Z"), "{text}");
        }

        let afternoon = "2026-04-23 15:00:00.000|4/23/2026 3:00:00 PM|Apr 23, 2026 at \
                         3pm|46135.625|2026-04-23 15:00 UTC|Thu, 23 Apr 2026 17:00:00 \
                         +0200|2026-04-23T11:00-0400|2026-04-23 11:00 \
                         EDT|23APR2026:15:00:00|20260423150000|2026-04-23T17:00[Europe/\
                         Oslo]|2026-04-23 20:30:00 +05:30|23/04/2026 16:00 GMT+1";
        for text in afternoon.split('|') {
            assert_eq!(read(text).as_deref(), Ok("2026-04-23T15:00:00Z"), "{text}");
        }
    }

    #[test]
    fn an_ambiguous_date_needs_an_order_or_another_date_that_shows_it() {
        for text in ["03/04/2026", "25-01-13", "25.01.13", "13/01/25"] {
            assert!(read(text).unwrap_err().contains("ambiguous"), "{text}");
        }

        let date =
            |dates: &[&str], stated| reader(dates, stated).time(dates[0]).map(Time::date).ok();
        assert_eq!(
            date(&["03/04/2026"], Some(DateOrder::Mdy)).unwrap(),
            "2026-03-04"
        );
        assert_eq!(
            date(&["25-01-13"], Some(DateOrder::Ymd)).unwrap(),
            "2025-01-13"
        );

        assert_eq!(
            date(&["03/04/2026", "2026-01-01", "13/04/2026"], None).unwrap(),
            "2026-04-03"
        );
        assert_eq!(
            date(&["03/04/2026", "04/13/2026", "13/04/2026"], None),
            None
        );
        assert_eq!(date(&["25-01-13", "26-05-29"], None), None);
    }

    #[test]
    fn a_placeholder_is_no_end_and_an_empty_cell_is_no_date() {
        for text in [
            "9999-12-31",
            "12/31/9999",
            "31-DEC-4712",
            "9999-12-31T23:59:59Z",
            "2958465",
            "1900-01-01",
            "Present",
        ] {
            assert_eq!(reader(&[], None).moment(text), Ok(Moment::Open), "{text}");
        }
        for text in [
            "0",
            "2026",
            "9:30",
            "0.375",
            "1899-12-30",
            "1905-07-18",
            "1970-01-01",
            "12/31/99",
            "30/02/2026",
            "260105",
        ] {
            assert!(
                reader(&[], None)
                    .moment(text)
                    .unwrap_err()
                    .to_string()
                    .contains("2026-04-23"),
                "{text}"
            );
        }
    }

    #[test]
    fn a_last_day_lasts_until_midnight_in_the_zone() {
        let oslo = DateReader::in_zone(TimeZone::get("Europe/Oslo").unwrap());
        let end = |text| oslo.end_of(oslo.moment(text).unwrap()).unwrap().to_string();
        assert_eq!(
            [
                end("2026-03-28"),
                end("2026-03-29"),
                end("2026-03-29 17:00")
            ],
            [
                "2026-03-28T23:00:00Z",
                "2026-03-29T22:00:00Z",
                "2026-03-29T15:00:00Z"
            ]
        );
    }
}
