//! Tables that the dashboard gives to people. A day is a date in the organization's zone, and an end
//! is the last day that it includes. The API's tables, with exact times, are in [`super::write`].

use std::borrow::Cow;

use jiff::{
    civil::{Date, DateTime},
    tz::TimeZone,
};
use rust_xlsxwriter::{ExcelDateTime, Format, Worksheet, XlsxError};

use super::write::{Selection, WrittenCell};
use crate::{
    policy::{
        Org,
        records::{
            engagement::{Engagement, EngagementStatus, Origin},
            user::User,
        },
    },
    time::{Dated, Time},
};

/// A cell that a workbook stores as what it is, so that a spreadsheet can sort and filter by it.
#[derive(Clone, Debug, PartialEq)]
pub enum TypedCell {
    Text(String),
    Number(i64),
    Day(Date),
    Clock(DateTime),
}

impl TypedCell {
    pub const BLANK: Self = Self::Text(String::new());

    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    pub fn moment(time: Option<Time>, zone: &TimeZone) -> Self {
        time.map_or(Self::BLANK, |time| {
            Self::Clock(time.without_fraction().clock_in(zone))
        })
    }

    pub fn first_day(start: Option<Time>, zone: &TimeZone) -> Self {
        start.map_or(Self::BLANK, |start| Self::Day(start.day_in(zone)))
    }

    /// The time is given too, unless the whole of that day is included.
    pub fn last_day(end: Option<Time>, zone: &TimeZone) -> Self {
        match end.map(Time::without_fraction) {
            Some(end) if end == end.start_of_day(zone) => Self::Day(end.last_date(zone)),
            other => Self::moment(other, zone),
        }
    }

    /// The cell as a spreadsheet's date, with the format to show it in.
    fn as_date(&self) -> Option<(ExcelDateTime, &'static str)> {
        let format = match self {
            Self::Day(_) => "d mmm yyyy",
            Self::Clock(_) => "d mmm yyyy, hh:mm",
            Self::Text(_) | Self::Number(_) => return None,
        };
        Some((ExcelDateTime::parse_from_str(&self.as_text()).ok()?, format))
    }
}

impl WrittenCell for TypedCell {
    fn as_text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(number) => number.to_string().into(),
            Self::Day(day) => day.to_string().into(),
            Self::Clock(clock) => clock.strftime("%F %T").to_string().into(),
        }
    }

    fn put(&self, sheet: &mut Worksheet, row: u32, column: u16) -> Result<(), XlsxError> {
        let written = match (self, self.as_date()) {
            (Self::Number(number), _) => sheet.write(row, column, *number),
            (_, Some((date, format))) => {
                let format = Format::new().set_num_format(format);
                sheet.write_datetime_with_format(row, column, date, &format)
            }
            // A date before 1900, which a spreadsheet lacks, stays text too.
            (_, None) => sheet.write(row, column, &*self.as_text()),
        };
        written.map(drop)
    }
}

/// An import reads these headers as it reads the API's, so this table too imports again unchanged.
pub const ENGAGEMENT_HEADER: [&str; 9] = [
    "Number",
    "Person",
    "Client",
    "State",
    "First day",
    "Last day",
    "Prior",
    "Note",
    "Void",
];

pub fn engagement_rows<'a>(
    org: &'a Org,
    selection: &'a Selection,
    now: Time,
) -> Box<dyn Iterator<Item = Vec<TypedCell>> + Send + 'a> {
    let selected = org.engagements.values().filter(|it| selection.has(it.id));
    Box::new(selected.map(move |engagement| engagement_row(org, engagement, now)))
}

fn engagement_row(org: &Org, engagement: &Engagement, now: Time) -> Vec<TypedCell> {
    let flag = |is_so| TypedCell::text(if is_so { "yes" } else { "no" });
    let state = match engagement.status(now) {
        EngagementStatus::Prior => "past work".into(),
        EngagementStatus::Ended if engagement.is_called_off() => "called off".into(),
        other => other.to_string(),
    };

    vec![
        TypedCell::Number(engagement.id),
        TypedCell::text(org.unambiguous_name::<User>(engagement.user)),
        TypedCell::text(org.company_in_table(engagement.company)),
        TypedCell::text(state),
        TypedCell::first_day(engagement.starts_at, org.zone()),
        TypedCell::last_day(engagement.ends_at, org.zone()),
        flag(engagement.origin == Origin::Prior),
        TypedCell::text(engagement.note.as_deref().unwrap_or_default()),
        flag(engagement.is_void()),
    ]
}
