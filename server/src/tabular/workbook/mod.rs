//! The cells of xlsx, xls and ods workbooks.

mod biff;
mod ods;
mod shown;
mod xls;
mod xlsx;
mod xml;

use std::{
    io::{Cursor, Read},
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
};

use calamine::SheetVisible;

use super::grid::{Budget, MAX_BYTES, Sheet, too_large};
use crate::{
    error::{Code, Error, Result},
    footprint::{self, BYTE},
    parallel::was_abandoned,
    text::{Key, quoted, some_of},
};

type Archive<'a> = zip::ZipArchive<Cursor<&'a [u8]>>;

struct Choice<'a> {
    /// The name of the sheet to read. With `None`, every visible sheet is read.
    wanted: Option<&'a str>,
    /// Every sheet that has been seen in the workbook so far, whether or not it was read.
    offered: Vec<(String, SheetVisible)>,
}

impl Choice<'_> {
    fn takes(&mut self, name: &str, visibility: SheetVisible) -> bool {
        self.offered.push((name.into(), visibility));
        self.wanted
            .map_or(visibility == SheetVisible::Visible, |wanted| {
                Key::of(wanted) == Key::of(name)
            })
    }
}

/// Reads the sheet that is `wanted`, or else every visible sheet.
pub fn read(bytes: &[u8], wanted: Option<&str>, room: Option<usize>) -> Result<Vec<Sheet>> {
    let mut choice = Choice {
        wanted,
        offered: Vec::new(),
    };
    let sheets = read_chosen(bytes, &mut choice, room)?;
    if !sheets.is_empty() {
        return Ok(sheets);
    }

    let lack = wanted.map_or("visible sheet".into(), |name| {
        format!("sheet {}", quoted(name))
    });
    let offered: Vec<_> = choice
        .offered
        .iter()
        .map(|(name, _)| quoted(name))
        .collect();
    let cause = format!(
        "the workbook has no {lack}; it has {}",
        some_of(&offered, 20)
    );
    Err(Code::Invalid.at("sheet", cause))
}

pub fn visible_sheets(bytes: &[u8], room: Option<usize>) -> Result<Vec<String>> {
    // Ask for the empty name, which no sheet has, so that the sheets are listed but not read.
    let mut choice = Choice {
        wanted: Some(""),
        offered: Vec::new(),
    };
    read_chosen(bytes, &mut choice, room)?;

    choice
        .offered
        .retain(|(_, visibility)| *visibility == SheetVisible::Visible);
    Ok(choice.offered.into_iter().map(|(name, _)| name).collect())
}

fn read_chosen(bytes: &[u8], choice: &mut Choice, room: Option<usize>) -> Result<Vec<Sheet>> {
    // The libraries below may panic on a damaged file, which is no fault of the server's.
    let read = AssertUnwindSafe(|| by_format(bytes, choice, &mut Budget::new(room)));
    catch_unwind(read).unwrap_or_else(|panic| match was_abandoned(&*panic) {
        true => resume_unwind(panic),
        false => Err(unreadable("it is damaged")),
    })
}

fn by_format(bytes: &[u8], choice: &mut Choice, budget: &mut Budget) -> Result<Vec<Sheet>> {
    if bytes.starts_with(footprint::COMPOUND_FILE) {
        return xls::read(bytes, choice, budget);
    }

    let mut archive = Archive::new(Cursor::new(bytes)).map_err(unreadable)?;
    budget.spend(unpacked_size(&mut archive)? * BYTE)?;
    if archive.index_for_name("content.xml").is_some() {
        ods::read(&mut archive, choice, budget)
    } else {
        xlsx::read(bytes, &mut archive, choice, budget)
    }
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Code::Malformed.because(format!(
        "this is not a readable workbook ({cause}); save it as plain xlsx or CSV"
    ))
}

/// Measures an archive by unpacking it and discarding the bytes, since its stated sizes can lie.
fn unpacked_size(archive: &mut Archive) -> Result<usize> {
    let mut room = MAX_BYTES as u64;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(unreadable)?;
        let size =
            std::io::copy(&mut entry.take(room + 1), &mut std::io::sink()).map_err(unreadable)?;
        room = room.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(MAX_BYTES - room as usize)
}
