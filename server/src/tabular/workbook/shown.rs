//! What a spreadsheet shows for a stored value.

use calamine::DataRef;
use ssfmt::{FormatOptions, NumberFormat};

use crate::tabular::grid::{Cell, Flaw};

/// The longest number format that is parsed. It is Excel's own limit.
const MAX_FORMAT_CHARS: usize = 255;
/// The smallest number of 16 digits. A spreadsheet keeps 15 digits, and makes the rest zeros.
const SIXTEEN_DIGITS: f64 = 1e15;

/// Parses a number format. `None` for the general format, which only hides digits to fit a column.
pub fn number_format(code: &str) -> Option<NumberFormat> {
    let is_plain = code.is_empty() || code.eq_ignore_ascii_case("general") || code == "@";
    if is_plain || code.chars().count() > MAX_FORMAT_CHARS {
        None
    } else {
        NumberFormat::parse(code).ok()
    }
}

/// Turns a stored value into a cell. A date is always written year first, whatever its format, so
/// that its day and month cannot be confused.
pub fn cell(value: &DataRef, format: Option<&NumberFormat>) -> Cell {
    match value {
        DataRef::Empty => Cell::default(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            Cell::of(text.as_str())
        }
        DataRef::SharedString(text) => Cell::of(*text),
        DataRef::Int(whole) => number(*whole as f64, format),
        DataRef::Float(value) => number(*value, format),
        DataRef::Bool(flag) => Cell::of(flag.to_string()),
        DataRef::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
            let minutes = (time.as_f64() * 24.0 * 60.0).round();
            Cell::of(format!(
                "{}:{:02}",
                (minutes / 60.0).trunc(),
                minutes % 60.0
            ))
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            let date = format!("{year:04}-{month:02}-{day:02}");
            match [hour, minute, second] {
                // A spreadsheet stores a typed month as its first day.
                [0, 0, 0] if day == 1 && hides_day(time.as_f64(), format) => {
                    Cell::of(format!("{year:04}-{month:02}"))
                }
                [0, 0, 0] => Cell::of(date),
                _ => Cell::of(format!("{date} {hour:02}:{minute:02}:{second:02}")),
            }
        }
        DataRef::Error(error) => Cell::flawed(error.to_string(), Flaw::Error),
    }
}

/// Whether a format shows the first of a month just as it shows the second.
fn hides_day(first: f64, format: Option<&NumberFormat>) -> bool {
    let shown = |day| format.map(|it| it.format(day, &FormatOptions::default()));
    format.is_some() && shown(first) == shown(first + 1.0)
}

fn number(value: f64, format: Option<&NumberFormat>) -> Cell {
    if value.abs() >= SIXTEEN_DIGITS {
        return Cell::flawed(format!("{value:e}"), Flaw::Rounded);
    }
    match format {
        Some(format) => Cell::of(format.format(value, &FormatOptions::default()).trim()),
        None => Cell::of(value.to_string()),
    }
}
