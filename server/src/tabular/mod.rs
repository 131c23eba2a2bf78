//! Tables: bytes in and a change out, and the reverse.
//!
//! A file is read in stages, each of which refuses what it cannot be sure of:
//!
//! | Stage | In | Gives |
//! | --- | --- | --- |
//! | Bytes | [`crate::encoding`] | text |
//! | Cells | [`delimited`], [`workbook`] | a [`grid::Sheet`] of cells as they were shown |
//! | Extent | [`extent`] | the header, and the rows that are records |
//! | Columns | [`columns`], [`fields`] | the column of each field |
//! | Judging | [`judge`], [`decisions`] | the unread columns that could change access |
//! | Values | [`values`] | names, flags, classes and times |
//! | Matching | [`crate::policy::change::import`] | the stored record that each row means |

pub mod cells;
mod columns;
mod decisions;
mod delimited;
mod extent;
pub mod fields;
pub mod file;
mod grid;
pub mod import;
mod judge;
pub mod map;
mod options;
pub mod readable;
pub mod survey;
pub mod values;
mod workbook;
pub mod write;

pub use self::{fields::TableKind, grid::MAX_BYTES};

#[cfg(test)]
mod tests;
