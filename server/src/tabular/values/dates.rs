//! The dates of one file: their order of day and month, their time zone, and placeholders.

use jiff::{civil, civil::Date, tz::TimeZone};

use super::{
    date_text::{DateOrder, WrittenTime, month, written},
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
    /// A whole month, given by its first day.
    Month(Date),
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
    /// A spreadsheet that expects the other order converts only the dates with a day up to 12, and
    /// swaps their day and month. The other dates stay text.
    is_half_converted: bool,
}

impl DateReader {
    pub fn in_zone(zone: TimeZone) -> Self {
        Self {
            orders: ORDERS.to_vec(),
            zone,
            epoch: Epoch::default(),
            is_half_converted: false,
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
        let (mut has_text, mut has_only_low_days) = (false, true);
        for text in dates {
            let possible = ORDERS.map(|order| written(text, order, epoch).map(|_| order));
            if stated.is_none() && possible.iter().any(Option::is_some) {
                orders.retain(|order| possible.contains(&Some(*order)));
            }
            has_text |= possible.contains(&None) && possible.iter().any(Option::is_some);
            has_only_low_days &=
                converted(text).is_none_or(|day| day.day() <= 12 || day.year() >= 2099);
        }

        if orders.is_empty() {
            orders = ORDERS.to_vec();
        }

        Self {
            orders,
            zone,
            epoch,
            is_half_converted: has_text && has_only_low_days,
        }
    }

    /// The order of day and month, if it was stated or the file's dates leave only one.
    pub fn order(&self) -> Option<DateOrder> {
        self.orders
            .first()
            .copied()
            .filter(|_| self.orders.len() == 1)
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
        let Some(reading) = readings.next() else {
            let error = || match possible_days(text, self.epoch).next() {
                Some(_) => ValueError::OtherOrder(text.into()),
                None => ValueError::NotADate(text.into()),
            };
            return month(text).map(Moment::Month).ok_or_else(error);
        };
        if self.is_half_converted
            && converted(text).is_some_and(|day| day.day() != day.month() && day.day() <= 12)
        {
            return Err(ValueError::HalfConverted(text.into()));
        }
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
            Moment::Day(day) | Moment::Month(day) => Time::start_of(day, &self.zone),
            Moment::Instant(time) => Some(time),
            Moment::Open => None,
        }
    }

    /// When access ends, given its last day: the next midnight. A time other than midnight is kept.
    pub fn end_of(&self, moment: Moment) -> Option<Time> {
        let day = match moment {
            Moment::Day(day) => day,
            Moment::Month(first) => first.last_of_month(),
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

/// The date of a text that is written as a workbook's date cells are.
fn converted(text: &str) -> Option<Date> {
    text.get(..10)
        .filter(|start| start.as_bytes()[4] == b'-')?
        .parse()
        .ok()
}

/// Every day that a text could be, whatever the order of its file.
pub fn possible_days(text: &str, epoch: Epoch) -> impl Iterator<Item = Date> {
    let day = |(WrittenTime::Local(clock) | WrittenTime::Zoned(clock, _))| clock.date();
    ORDERS
        .into_iter()
        .filter_map(move |order| written(text, order, epoch).map(day))
}

pub fn is_month(text: &str) -> bool {
    month(text).is_some()
}
