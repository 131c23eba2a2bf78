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
const DAY: i64 = 86_400 * SECOND;
const YEAR_ONE: i64 = -62_135_596_800 * SECOND;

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

    /// The start of a day in a zone, or `None` for a day at the very edge of the calendar.
    pub fn start_of(day: Date, zone: &TimeZone) -> Option<Self> {
        zone.to_timestamp(day.into()).ok()?.try_into().ok()
    }

    fn timestamp(self) -> Timestamp {
        Timestamp::from_microsecond(self.0).unwrap_or(Timestamp::MAX)
    }

    pub fn date(self) -> String {
        self.timestamp().strftime("%Y-%m-%d").to_string()
    }

    /// The time as people read it: the date in UTC, with the hour and minute unless it is midnight.
    pub fn readable(self) -> String {
        if self.0.rem_euclid(DAY) == 0 {
            return self.date();
        }
        self.timestamp().strftime("%Y-%m-%d %H:%M UTC").to_string()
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
