//! A moment in time. The core takes one as a parameter and never reads a clock.

use std::{fmt, str::FromStr};

use jiff::{
    Span, Timestamp,
    civil::{Date, DateTime},
    tz::TimeZone,
};
use serde::{Deserialize, Serialize};

use crate::text::quoted;

const SECOND: i64 = 1_000_000;
const YEAR_ONE: i64 = -62_135_596_800 * SECOND;

const DAY_FORMAT: &str = "%-d %b %Y";
const MINUTE_FORMAT: &str = "%-d %b %Y, %H:%M";

/// The earliest year of any work. An earlier date is a slip, or an empty cell taken for a day.
pub const FIRST_YEAR: i16 = 1950;

/// Microseconds since 1970, written as RFC 3339 in UTC.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    utoipa::ToSchema,
)]
#[serde(try_from = "String", into = "String")]
#[schema(value_type = String, format = DateTime, example = "2027-01-31T09:00:00Z")]
pub struct Time(pub i64);

impl Time {
    /// Later than anything that happens.
    pub const END: Self = Self(i64::MAX);

    pub fn plus_seconds(self, seconds: i64) -> Self {
        Self(self.0.saturating_add(seconds.saturating_mul(SECOND)))
    }

    pub fn plus_days(self, days: i64) -> Self {
        self.plus_seconds(days.saturating_mul(86_400))
    }

    /// The same time of day, so many days later on a zone's calendar.
    pub fn plus_days_in(self, days: u32, zone: &TimeZone) -> Self {
        let start = self.timestamp().to_zoned_datetime(zone.clone());
        let days = Span::new().try_days(days);
        let end = days.and_then(|days| start.checked_add(days));
        end.map_or(Self::END, |end| Self(end.timestamp().as_microsecond()))
    }

    pub fn seconds(self) -> i64 {
        self.0.div_euclid(SECOND)
    }

    pub fn day_in(self, zone: &TimeZone) -> Date {
        self.clock_in(zone).date()
    }

    pub fn clock_in(self, zone: &TimeZone) -> DateTime {
        zone.to_datetime(self.timestamp())
    }

    pub fn start_of_day(self, zone: &TimeZone) -> Self {
        Self::start_of(self.day_in(zone), zone).unwrap_or(self)
    }

    /// The first moment of the next day.
    pub fn end_of_day(self, zone: &TimeZone) -> Self {
        let tomorrow = self.day_in(zone).tomorrow().ok();
        let start = tomorrow.and_then(|day| Self::start_of(day, zone));
        start.unwrap_or(Self::END)
    }

    pub fn without_fraction(self) -> Self {
        Self(self.seconds().saturating_mul(SECOND))
    }

    /// The start of a day in a zone, or `None` for a day at the very edge of the calendar.
    pub fn start_of(day: Date, zone: &TimeZone) -> Option<Self> {
        zone.to_timestamp(day.into()).ok()?.try_into().ok()
    }

    fn timestamp(self) -> Timestamp {
        Timestamp::from_microsecond(self.0).unwrap_or(Timestamp::MAX)
    }

    /// The day in UTC, as a table would have it.
    #[cfg(test)]
    pub fn date(self) -> String {
        self.timestamp().strftime("%Y-%m-%d").to_string()
    }
}

/// Why a text or a timestamp is not a valid [`Time`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TimeError {
    #[error("this time is before the year 1")]
    TooEarly,
    #[error("{} is not an RFC 3339 time such as 2027-01-31T09:00:00Z", quoted(.0))]
    NotRfc3339(String),
}

impl TryFrom<Timestamp> for Time {
    type Error = TimeError;
    fn try_from(timestamp: Timestamp) -> Result<Self, TimeError> {
        let micros = timestamp.as_microsecond();
        if micros < YEAR_ONE {
            Err(TimeError::TooEarly)
        } else {
            Ok(Self(micros))
        }
    }
}

impl FromStr for Time {
    type Err = TimeError;
    fn from_str(text: &str) -> Result<Self, TimeError> {
        let refusal = |_| TimeError::NotRfc3339(text.into());
        text.parse::<Timestamp>().map_err(refusal)?.try_into()
    }
}

impl TryFrom<String> for Time {
    type Error = TimeError;
    fn try_from(text: String) -> Result<Self, TimeError> {
        text.parse()
    }
}

impl From<Time> for String {
    fn from(time: Time) -> Self {
        time.to_string()
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.timestamp().fmt(f)
    }
}

/// Times as people read them, in pages, mail, notes and errors. `zone` is the organization's.
pub trait Dated {
    fn day(&self, zone: &TimeZone) -> String;
    fn minute(&self, zone: &TimeZone) -> String;
    /// For an end: the last day on which there is access.
    fn last_date(&self, zone: &TimeZone) -> Date;
    /// The last date as text. The time is added unless the whole of that day is included.
    fn last_day(&self, zone: &TimeZone) -> String;
}

impl Dated for Time {
    fn day(&self, zone: &TimeZone) -> String {
        self.day_in(zone).strftime(DAY_FORMAT).to_string()
    }

    fn minute(&self, zone: &TimeZone) -> String {
        self.clock_in(zone).strftime(MINUTE_FORMAT).to_string()
    }

    fn last_date(&self, zone: &TimeZone) -> Date {
        Time(self.0.saturating_sub(1)).day_in(zone)
    }

    fn last_day(&self, zone: &TimeZone) -> String {
        if *self == self.start_of_day(zone) {
            self.last_date(zone).strftime(DAY_FORMAT).to_string()
        } else {
            self.minute(zone)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_end_is_shown_as_the_last_day_that_it_includes_in_the_organizations_zone() {
        let oslo = TimeZone::get("Europe/Oslo").unwrap();
        let end = |text: &str| text.parse::<Time>().unwrap().last_day(&oslo);

        assert_eq!(end("2027-03-31T22:00:00Z"), "31 Mar 2027");
        assert_eq!(end("2027-04-01T00:00:00Z"), "1 Apr 2027, 02:00");
    }
}
