//! The rows of a file, however it was saved.

use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, SheetVisible, Xlsx};

use super::cells::unguard;
use crate::{
    error::{Code, Error, Fault, Place, Result},
    footprint::{self, BYTE, RECORD, VALUE},
    text::{MAX_VALUES, Name, decode},
};

pub const MAX_BYTES: usize = 128 << 20;
const MAX_ROWS: usize = 2_000_000;
/// A header is looked for this far down.
const HEAD_ROWS: usize = 30;

#[derive(Clone, Debug)]
pub struct Row {
    /// As a spreadsheet shows it.
    pub number: usize,
    /// Trimmed, without the empty ones at the end.
    pub cells: Vec<Name>,
}

/// The header, then the rows below it that are not blank.
pub struct Sheet {
    pub rows: Vec<Row>,
    pub notes: Vec<String>,
}

/// How well a row would serve as the header.
pub type Score<'a> = &'a dyn Fn(&Row) -> usize;

fn header(rows: &[Row], score: Score) -> Option<(usize, (usize, usize))> {
    // With no known column, the widest row is the likeliest.
    let rank = |row: &Row| {
        Some(score(row))
            .map_or((0, 0), |known| (known, if known == 0 { row.cells.len() } else { row.cells.len().min(2) }))
    };
    rows.iter().take(HEAD_ROWS).map(rank).enumerate().rev().max_by_key(|(_, rank)| *rank)
}

pub fn sheet(bytes: &[u8], room: usize, score: Score) -> Result<Sheet> {
    let mut sheet = match bytes {
        _ if footprint::is_workbook(bytes) => workbook(bytes, room, score)?,
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err(Code::Malformed
                .because("this is an old or password-protected Excel file; save it as plain xlsx or CSV"));
        }
        _ => text(bytes, score)?,
    };
    let (start, _) = header(&sheet.rows, score).ok_or_else(|| Code::Invalid.because("the file is empty"))?;
    if start > 0 {
        sheet.notes.push(format!(
            "Row {} was taken as the header, and what stands above it was skipped.",
            sheet.rows[start].number
        ));
    }
    sheet.rows.drain(..start);
    Ok(sheet)
}

fn too_large() -> Error {
    Code::TooLarge.because(format!("a table has at most {MAX_ROWS} rows, {MAX_VALUES} cells and 128 MiB, unpacked"))
}

fn text(bytes: &[u8], score: Score) -> Result<Sheet> {
    let (text, guessed) = decode(bytes)?;
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let (first, rest) = text.split_once('\n').unwrap_or((&text, ""));
    let (text, delimiter) = match first.trim_matches('"').as_bytes() {
        [s, e, p, b'=', delimiter, ..] if [*s, *e, *p].eq_ignore_ascii_case(b"sep") && delimiter.is_ascii() => {
            (rest, *delimiter)
        }
        _ => {
            let fit = |delimiter: &u8| {
                delimited(&text, *delimiter, HEAD_ROWS).ok().and_then(|rows| header(&rows, score)).map(|(_, rank)| rank)
            };
            (text.as_str(), b"\t;,".iter().copied().max_by_key(fit).unwrap_or(b','))
        }
    };
    check_quotes(text, delimiter)?;
    let notes = guessed.then(|| "The file is not UTF-8, so it was read as Windows-1252.".to_owned());
    Ok(Sheet { rows: delimited(text, delimiter, usize::MAX)?, notes: notes.into_iter().collect() })
}

/// An open quote would swallow the rows below it without a word.
fn check_quotes(text: &str, delimiter: u8) -> Result<()> {
    let (mut row, mut is_quoted, mut at_start, mut bytes) = (1, false, true, text.bytes().peekable());
    let fault = |row| {
        Err(Fault::new(
            Code::Malformed,
            Place::Row(row),
            "",
            "a quote opens here and is not closed at the end of its cell",
        )
        .into())
    };
    while let Some(byte) = bytes.next() {
        if is_quoted && byte == b'"' && bytes.next_if_eq(&b'"').is_none() {
            is_quoted = false;
            while bytes.next_if_eq(&b' ').is_some() {}
            if bytes.peek().is_some_and(|next| ![delimiter, b'\n'].contains(next)) {
                return fault(row);
            }
        } else if !is_quoted {
            is_quoted = at_start && byte == b'"';
            at_start = byte == delimiter || byte == b'\n';
            row += usize::from(byte == b'\n');
        }
    }
    if is_quoted { fault(row) } else { Ok(()) }
}

fn delimited(text: &str, delimiter: u8, most: usize) -> Result<Vec<Row>> {
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let (mut rows, mut record, mut number, mut cells) = (Vec::new(), csv::StringRecord::new(), 0, 0);
    while rows.len() < most {
        // The reader skips empty lines, which a spreadsheet counts.
        let start = usize::try_from(reader.position().byte()).unwrap_or_default();
        number += 1 + text.as_bytes().iter().skip(start).take_while(|byte| **byte == b'\n').count();
        if !reader
            .read_record(&mut record)
            .map_err(|error| Fault::new(Code::Malformed, Place::Row(number), "", error.to_string()))?
        {
            break;
        }
        let filled = record.iter().rev().skip_while(|cell| cell.trim().is_empty()).count();
        cells += filled;
        if cells > MAX_VALUES || rows.len() > MAX_ROWS {
            return Err(too_large());
        }
        rows.extend((filled > 0).then(|| Row {
            number,
            cells: record.iter().take(filled).map(|cell| unguard(cell).trim().into()).collect(),
        }));
    }
    Ok(rows)
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Code::Malformed.because(format!("this is not a readable xlsx workbook: {cause}"))
}

/// The sizes that an archive states can lie, so it is unpacked once into nothing.
fn unpacked_size(bytes: &[u8]) -> Result<usize> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut room = MAX_BYTES as u64;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(unreadable)?;
        let size = std::io::copy(&mut entry.take(room + 1), &mut std::io::sink()).map_err(unreadable)?;
        room = room.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(MAX_BYTES - room as usize)
}

/// The visible sheet whose header fits best.
fn workbook(bytes: &[u8], room: usize, score: Score) -> Result<Sheet> {
    let rest = room.checked_sub(unpacked_size(bytes)? * BYTE).ok_or_else(|| footprint::exceeds(room))?;
    let fits = |cost| if cost > rest { Err(footprint::exceeds(room)) } else { Ok(()) };
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let names: Vec<_> = book
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.visible == SheetVisible::Visible)
        .map(|sheet| sheet.name.clone())
        .collect();
    let mut fit = |name: &&String| {
        worksheet(&mut book, name, HEAD_ROWS, fits)
            .ok()
            .and_then(|rows| header(&rows, score))
            .map(|(_, (known, _))| known)
    };
    let name = names.iter().rev().max_by_key(&mut fit).ok_or_else(|| unreadable("it has no visible sheet"))?;
    let notes =
        (names.len() > 1).then(|| format!("Of {} sheets, only {} was read.", names.len(), crate::error::quoted(name)));
    Ok(Sheet { rows: worksheet(&mut book, name, usize::MAX, fits)?, notes: notes.into_iter().collect() })
}

fn worksheet(
    book: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    most: usize,
    fits: impl Fn(usize) -> Result<()>,
) -> Result<Vec<Row>> {
    let mut reader = book.worksheet_cells_reader(name).map_err(unreadable)?;
    let (mut rows, mut cells, mut size, mut cost) = (Vec::<Row>::new(), 0, 0, 0);
    while let Some(cell) = reader.next_cell().map_err(unreadable)?.filter(|_| rows.len() <= most) {
        let (number, column) = (cell.get_position().0 as usize + 1, cell.get_position().1 as usize);
        let text = cell_text(cell.get_value())
            .map_err(|cause| Fault::new(Code::Invalid, Place::Row(number), &(column + 1).to_string(), cause))?;
        if text.is_empty() {
            continue;
        }
        if rows.last().is_none_or(|row| row.number != number) {
            rows.push(Row { number, cells: Vec::new() });
            cost += RECORD;
        }
        let Some(row) = rows.last_mut() else { continue };
        cells += (column + 1).saturating_sub(row.cells.len());
        size += text.len();
        if cells > MAX_VALUES || size > MAX_BYTES {
            return Err(too_large());
        }
        cost += footprint::of_cell(&text);
        fits(cost + cells * VALUE)?;
        row.cells.resize(row.cells.len().max(column + 1), Name::default());
        row.cells[column] = text;
    }
    Ok(rows)
}

fn cell_text(value: &DataRef) -> Result<Name, String> {
    Ok(match value {
        DataRef::Empty => Name::default(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.trim().into(),
        DataRef::SharedString(text) => text.trim().into(),
        DataRef::Int(number) => number.to_string().into(),
        DataRef::Float(number) => number.to_string().into(),
        DataRef::Bool(flag) => flag.to_string().into(),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}").into()
        }
        DataRef::Error(error) => return Err(format!("this cell holds the error {error}")),
    })
}
