//! What calamine does not tell of an xls file: each number's format, the hidden rows, and how much
//! text the cells stand for. Record types and offsets are those of [MS-XLS].

use std::collections::HashMap;

use ssfmt::NumberFormat;

use super::shown;

const BEGIN: u16 = 0x0809;
const END: u16 = 0x000a;
const CONTINUE: u16 = 0x003c;
const SHEET: u16 = 0x0085;
const FORMAT: u16 = 0x041e;
const CELL_STYLE: u16 = 0x00e0;
const SHARED_STRINGS: u16 = 0x00fc;
const SHARED_STRING_CELL: u16 = 0x00fd;
const NUMBER_CELL: u16 = 0x0203;
const PACKED_NUMBER_CELL: u16 = 0x027e;
const PACKED_NUMBER_CELLS: u16 = 0x00bd;
const FORMULA_CELL: u16 = 0x0006;
const ROW: u16 = 0x0208;

#[derive(Default)]
pub struct BookLayout {
    /// The number format of each cell style.
    formats: Vec<Option<NumberFormat>>,
    /// The layout of each sheet, in the workbook's order.
    pub sheets: Vec<SheetLayout>,
    /// The total length of the shared strings, counted once for each cell that uses them.
    pub shared_characters: usize,
}

#[derive(Default)]
pub struct SheetLayout {
    /// The style of each number, by row and column from 0.
    styles: HashMap<(usize, usize), usize>,
    pub hidden_rows: Vec<usize>,
}

/// Reads a little-endian number of `size` bytes.
fn number(data: &[u8], at: usize, size: usize) -> Option<usize> {
    Some(
        data.get(at..at + size)?
            .iter()
            .rev()
            .fold(0, |value, byte| value << 8 | usize::from(*byte)),
    )
}

/// The type and the data of each record.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> + Clone {
    std::iter::from_fn(move || {
        let kind = number(stream, 0, 2)? as u16;
        let (data, rest) = stream.get(4..)?.split_at_checked(number(stream, 2, 2)?)?;
        stream = rest;
        Some((kind, data))
    })
}

impl BookLayout {
    /// Reads the layout from a workbook's stream, or returns `None` if the stream is damaged.
    pub fn of(stream: &[u8]) -> Option<Self> {
        let mut codes = HashMap::new();
        let mut format_ids = Vec::new();
        let mut starts = Vec::new();
        let mut lengths = Vec::new();
        let mut globals = records(stream).take_while(|(kind, _)| *kind != END);

        while let Some((kind, data)) = globals.next() {
            match kind {
                SHEET => starts.push(number(data, 0, 4)?),
                FORMAT => drop(codes.insert(number(data, 0, 2)?, text(data.get(2..)?)?)),
                CELL_STYLE => format_ids.push(number(data, 2, 2)?),
                SHARED_STRINGS => {
                    let more = globals
                        .clone()
                        .take_while(|(kind, _)| *kind == CONTINUE)
                        .map(|(_, data)| data);
                    lengths = Pieces {
                        current: data.get(8..)?,
                        more,
                    }
                    .string_lengths();
                }
                _ => {}
            }
        }

        let format = |id: &usize| {
            let code = codes
                .get(id)
                .map(String::as_str)
                .or_else(|| ssfmt::format_code_from_id(*id as u32));
            shown::number_format(code?)
        };

        let formats = format_ids
            .iter()
            .take(usize::from(u16::MAX))
            .map(format)
            .collect();
        let mut layout = Self {
            formats,
            ..Self::default()
        };

        // Limit the total to the stream's length, or overlapping sheets would be read many times.
        let mut unread = stream.len();
        for start in starts {
            unread = unread.checked_sub(layout.add_sheet(stream.get(start..)?, &lengths)?)?;
        }
        Some(layout)
    }

    /// Reads one sheet's layout, and returns the sheet's size in bytes.
    fn add_sheet(&mut self, stream: &[u8], lengths: &[usize]) -> Option<usize> {
        let mut sheet = SheetLayout::default();
        let mut size = 0;

        // A chart in the sheet has a beginning and an end of its own.
        let mut depth = 0;
        for (kind, data) in records(stream) {
            size += 4 + data.len();
            let field = |at| number(data, at, 2);

            match kind {
                BEGIN => depth += 1,
                END if depth <= 1 => break,
                END => depth -= 1,
                _ if depth > 1 => {}
                NUMBER_CELL | PACKED_NUMBER_CELL | FORMULA_CELL => {
                    sheet.styles.insert((field(0)?, field(2)?), field(4)?);
                }
                PACKED_NUMBER_CELLS => {
                    for (column, cell) in (field(2)?..).zip(data.get(4..)?.chunks_exact(6)) {
                        sheet
                            .styles
                            .insert((field(0)?, column), number(cell, 0, 2)?);
                    }
                }
                SHARED_STRING_CELL => self.shared_characters += lengths.get(number(data, 6, 4)?)?,
                ROW if field(12)? & 0x20 != 0 => sheet.hidden_rows.push(field(0)? + 1),
                _ => {}
            }
        }

        self.sheets.push(sheet);
        Some(size.max(4))
    }

    pub fn format(&self, sheet: usize, row: usize, column: usize) -> Option<&NumberFormat> {
        self.formats
            .get(*self.sheets.get(sheet)?.styles.get(&(row, column))?)?
            .as_ref()
    }
}

/// Reads a string: a count of characters, a flag for two-byte characters, and the characters.
fn text(data: &[u8]) -> Option<String> {
    let width = 1 + (number(data, 2, 1)? & 1);
    let units = data.get(3..)?.chunks_exact(width).take(number(data, 0, 2)?);
    let units: Vec<_> = units
        .filter_map(|unit| Some(number(unit, 0, width)? as u16))
        .collect();
    Some(String::from_utf16_lossy(&units))
}

/// The shared strings, which run on from one record into the next.
struct Pieces<'a, More> {
    current: &'a [u8],
    more: More,
}

impl<'a, More: Iterator<Item = &'a [u8]>> Pieces<'a, More> {
    fn string_lengths(mut self) -> Vec<usize> {
        std::iter::from_fn(|| self.skip_string()).collect()
    }

    fn take(&mut self, size: usize) -> Option<usize> {
        while self.current.is_empty() {
            self.current = self.more.next()?;
        }
        let value = number(self.current, 0, size)?;
        self.current = &self.current[size..];
        Some(value)
    }

    /// Skips one shared string, and returns its length in characters.
    fn skip_string(&mut self) -> Option<usize> {
        let length = self.take(2)?;
        let mut flags = self.take(1)?;
        let runs = if flags & 8 == 0 { 0 } else { self.take(2)? };
        let phonetics = if flags & 4 == 0 { 0 } else { self.take(4)? };

        let mut left = length;
        loop {
            let width = 1 + (flags & 1);
            let here = left.min(self.current.len() / width);
            self.current = &self.current[here * width..];
            left -= here;
            if left == 0 {
                break;
            }

            // When a string continues in the next record, a new flag gives its characters' width.
            self.current = self.more.next()?;
            flags = self.take(1)?;
        }

        let mut left = 4 * runs + phonetics;
        while left > self.current.len() {
            left -= self.current.len();
            self.current = self.more.next()?;
        }
        self.current = &self.current[left..];
        Some(length)
    }
}
