//! The values of a form's fields.

use std::{fmt, marker::PhantomData, str::FromStr};

use jiff::{civil::Date, tz::TimeZone};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use strum::VariantNames;

use crate::{
    error::{Code, Error, Result},
    service::trail::past::AsOf,
    tabular::values::dates::{DateReader, Moment},
    text::one_of,
    time::Time,
};

/// A box to tick, or a parameter that is either there or not.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Flag(pub bool);

impl Flag {
    pub fn is_set(self) -> bool {
        self.0
    }
}

impl Serialize for Flag {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(if self.0 { "yes" } else { "" })
    }
}

impl<'de> Deserialize<'de> for Flag {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        String::deserialize(input).map(|text| Self(!text.is_empty()))
    }
}

/// Text that should be a `T`. It is kept as typed, so that a form can show it again.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct Entry<T> {
    text: String,
    #[serde(skip)]
    meaning: PhantomData<T>,
}

/// Marks a date as the last day of a period, which includes the whole of that day.
#[derive(Clone, Debug)]
pub struct LastDay;

pub fn required(field: &str) -> Error {
    Code::Invalid.at(field, "this is required")
}

pub fn given(text: &str) -> Option<String> {
    (!text.is_empty()).then(|| text.to_owned())
}

impl<T> Default for Entry<T> {
    fn default() -> Self {
        Self::of(None::<&str>)
    }
}

impl<T> fmt::Display for Entry<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl<T> Entry<T> {
    pub fn of(value: Option<impl ToString>) -> Self {
        Self {
            text: value.map(|value| value.to_string()).unwrap_or_default(),
            meaning: PhantomData,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    fn read<U, E: ToString>(
        &self,
        field: &str,
        parse: impl FnOnce(&str) -> Result<U, E>,
    ) -> Result<Option<U>> {
        let value = (!self.is_empty()).then(|| parse(self.text.trim()));
        value
            .transpose()
            .map_err(|cause| Code::Invalid.at(field, cause))
    }

    fn date(&self, field: &str) -> Result<Option<Date>> {
        self.read(field, |text| {
            text.parse().map_err(|_| "write a date like 2026-04-23")
        })
    }
}

impl<T: FromStr> Entry<T> {
    pub fn number(&self, field: &str) -> Result<Option<T>> {
        self.read(field, |text| {
            text.parse()
                .map_err(|_| "this is not a whole number in range")
        })
    }
}

impl<T: FromStr + VariantNames> Entry<T> {
    pub fn choice(&self, field: &str) -> Result<Option<T>> {
        self.read(field, one_of)
    }
}

fn start_of(day: Option<Date>, field: &str, zone: &TimeZone) -> Result<Time> {
    day.and_then(|day| Time::start_of(day, zone))
        .ok_or_else(|| Code::Invalid.at(field, "this date is out of range"))
}

impl Entry<Date> {
    /// The day's first moment.
    pub fn start(&self, field: &str, zone: &TimeZone) -> Result<Option<Time>> {
        let day = self.date(field)?;
        day.map(|day| start_of(Some(day), field, zone)).transpose()
    }
}

impl Entry<LastDay> {
    /// The first moment after the day.
    pub fn end(&self, field: &str, zone: &TimeZone) -> Result<Option<Time>> {
        let day = self.date(field)?;
        day.map(|day| start_of(day.tomorrow().ok(), field, zone))
            .transpose()
    }
}

impl Entry<AsOf> {
    /// A day alone means its last moment, so that the whole of that day is included.
    pub fn moment(&self, zone: &TimeZone) -> Result<Option<AsOf>> {
        let dates = DateReader::in_zone(zone.clone());
        let last_moment = |text: &str| match dates.moment(text) {
            Ok(Moment::Instant(_)) | Err(_) => None,
            Ok(day) => dates.end_of(day).map(|end| Time(end.0 - 1)),
        };
        self.read("as_of", |text| match (text.parse(), last_moment(text)) {
            (Ok(AsOf::Revision(revision)), _) => Ok(AsOf::Revision(revision)),
            (_, Some(time)) | (Ok(AsOf::Time(time)), None) => Ok(AsOf::Time(time)),
            (Err(_), None) => dates.time(text).map(AsOf::Time),
        })
    }
}
