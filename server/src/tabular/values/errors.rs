//! Why a cell does not say what its column needs, and what would settle it.

use crate::text::{excerpt, quoted};

/// Why a cell's value cannot be read. Each variant holds the cell's text.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ValueError {
    #[error("{} is neither yes nor no", quoted(.0))]
    NotAFlag(String),
    #[error("{} does not say whether this user is active; say what it means, as with values={}:inactive", quoted(.0), excerpt(.0))]
    NotAnEmployment(String),
    #[error("{} does not say whether the work goes on; say what it means, as with values={}:inactive for work that has ended, or :cancelled", quoted(.0), excerpt(.0))]
    NotAProgress(String),
    #[error("{} may have its day and month swapped: a spreadsheet has made dates of only some cells, and left the others as text. Export the file again, or write all dates like 2026-04-23", quoted(.0))]
    HalfConverted(String),
    #[error("several clients have a project named {}; read the client's column too, or write it as PROJECT (CLIENT)", quoted(.0))]
    SharedProject(String),
    #[error("{} are not one client and its project", quoted(.0))]
    SeveralCompanies(String),
    #[error("{} is a number that a spreadsheet has shortened; store the column as text", quoted(.0))]
    ShortenedNumber(String),
    #[error("{} is not a number from 1 to 256", quoted(.0))]
    NotACompartment(String),
    #[error("{} may be one class or several; put | between several, or add it as a class first", quoted(.0))]
    AmbiguousClasses(String),
    #[error("{} is not a date; write it like 2026-04-23", quoted(.0))]
    NotADate(String),
    #[error("{} does not fit the order of day and month that date_order, the layout or the other dates give; set date_order if the export has changed", quoted(.0))]
    OtherOrder(String),
    #[error("{} is not a date; write it like 2026-04-23, or leave it out", quoted(.0))]
    Placeholder(String),
    #[error("{} is ambiguous: day, month or year first? Write it like 2026-04-03, \
         or set date_order to dmy, mdy or ymd", quoted(.0))]
    AmbiguousDate(String),
    #[error("{} is no real date, but what a program makes of an empty cell, a time or a year; \
         write it like 2026-04-23", quoted(.0))]
    UnrealDate(String),
}
