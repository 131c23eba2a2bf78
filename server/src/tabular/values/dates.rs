//! The dates of one file: their order of day and month, their time zone, and placeholders.

use jiff::{civil, civil::Date, tz::TimeZone};

use super::{
    date_text::{DateOrder, WrittenTime, written},
    errors::ValueError,
};
use crate::{
    tabular::grid::Epoch,
    time::{FIRST_YEAR, Time},
};

/// What exports write for an end that has not come.
const OPEN_ENDS: &str = "\
    open|open ended|open-ended|ongoing|on-going|present|current|to date|indefinite|none|\
    no end|never|null|nil|n/a|na|nat|nan|tbd|tbc|infinity|-|--|–|—|0000-00-00|\
    0000-00-00 00:00:00|00000000|00/00/0000|00.00.0000";

const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

/// What a date cell stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Day(Date),
    Instant(Time),
    /// A placeholder, such as 9999-12-31.
    Open,
}

#[derive(Clone, Debug)]
pub struct DateReader {
    /// The date orders that are still possible, given the caller's choice and the file's dates.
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

    /// Makes a reader for a file. Without a `stated` order, each of the file's dates rules out the
    /// orders that cannot read it.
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

    /// Reads a time. A date alone means the start of that day.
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

    /// When access ends, given its last day: the next midnight. A time other than midnight is kept.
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

    /// Turns a written time into a moment. `None` for an implausible date, such as 1970-01-01.
    fn placed(&self, written: WrittenTime) -> Option<Moment> {
        let (WrittenTime::Local(clock) | WrittenTime::Zoned(clock, _)) = written;
        let is_local = matches!(written, WrittenTime::Local(_));
        match (clock.year(), clock.month(), clock.day()) {
            // Oracle, SQL Server and similar systems write these dates for “never” and “no date”.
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
