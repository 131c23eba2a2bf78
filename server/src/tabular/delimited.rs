//! The cells of CSV and its relatives.

use super::{
    cells::unguard,
    grid::{Budget, Cell, Sheet},
};
use crate::error::{Code, Error, Fault, Place, Result};

/// The separators that are tried. If several fit equally well, the last of them is taken.
const SEPARATORS: [u8; 4] = *b"|\t;,";
/// How many rows are sampled to choose the separator.
const SAMPLE_ROWS: usize = 30;
const SAMPLE_BYTES: usize = 1 << 18;

/// Reads the text with the separator under which `fit` is highest, unless the file names one.
pub fn read<Fit: Ord>(text: &str, fit: impl Fn(&Sheet) -> Fit) -> Result<Sheet> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let start = text
        .trim_start()
        .chars()
        .take(20)
        .collect::<String>()
        .to_ascii_lowercase();
    if ["<html", "<!doctype", "<?xml", "<table", "%pdf"]
        .iter()
        .any(|mark| start.starts_with(mark))
    {
        return Err(Code::Malformed
            .because("this is a web page or a document, not a table; save it as xlsx or CSV"));
    }

    let (first, rest) = text.split_once('\n').unwrap_or((&text, ""));
    match first.trim_matches('"').as_bytes() {
        [s, e, p, b'=', separator, ..]
            if [*s, *e, *p].eq_ignore_ascii_case(b"sep") && separator.is_ascii() =>
        {
            split(rest, *separator, usize::MAX)
        }
        _ => {
            let fit_of = |separator: &u8| {
                // Shorten the sample until it parses, so that an unclosed quote further down is
                // reported under the separator that the header shows.
                let sample = (1..=SAMPLE_ROWS)
                    .rev()
                    .find_map(|rows| split(start_of(&text), *separator, rows).ok());
                sample.map(|sample| fit(&sample))
            };
            let separator = SEPARATORS.into_iter().max_by_key(fit_of).unwrap_or(b',');
            split(&text, separator, usize::MAX)
        }
    }
}

fn start_of(text: &str) -> &str {
    &text[..text.floor_char_boundary(SAMPLE_BYTES)]
}

fn split(text: &str, separator: u8, most_rows: usize) -> Result<Sheet> {
    let tidy = without_padding(text, separator, most_rows)?;
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(&tidy[..]);

    // No memory limit here: a text file's footprint was reserved from its bytes beforehand.
    let mut budget = Budget::new(None);
    let mut sheet = Sheet {
        is_padded: tidy.len() < text.len(),
        ..Sheet::default()
    };
    let mut record = csv::StringRecord::new();
    let mut number = 0;

    loop {
        // The reader skips empty lines, which a spreadsheet counts.
        let start = usize::try_from(reader.position().byte()).unwrap_or_default();
        number += 1 + tidy
            .iter()
            .skip(start)
            .take_while(|byte| **byte == b'\n')
            .count();
        if !reader
            .read_record(&mut record)
            .map_err(|error| on_row(number, error.to_string()))?
        {
            return Ok(sheet);
        }

        for (column, text) in record.iter().enumerate() {
            sheet.put(number, column, Cell::of(unguard(text)), &mut budget)?;
        }
        if let Some(row) = sheet.rows.last_mut().filter(|row| row.number == number) {
            row.width = record.len();
        }
    }
}

fn on_row(number: usize, cause: String) -> Error {
    Fault::new(Code::Malformed, Place::Row(number), "", cause).into()
}

/// Removes the spaces around each cell, outside its quotes. The CSV reader would take a quote after
/// a space for text, and would silently let an unclosed quote swallow the rows below it.
fn without_padding(text: &str, separator: u8, most_rows: usize) -> Result<Vec<u8>> {
    let is_padding = |byte: &u8| matches!(byte, b' ' | b'\t') && *byte != separator;
    let ends_cell = |byte: &u8| *byte == separator || *byte == b'\n';
    let mut tidy = Vec::new();
    let mut rest = text.as_bytes();
    let mut row = 1;

    while !rest.is_empty() && row <= most_rows {
        rest = &rest[rest.iter().take_while(|byte| is_padding(byte)).count()..];
        let unclosed = || {
            on_row(
                row,
                "a quote opens here and is not closed at the end of its cell".into(),
            )
        };

        let quoted = if rest.starts_with(b"\"") {
            quoted_length(rest).ok_or_else(unclosed)?
        } else {
            0
        };

        let length = quoted
            + rest[quoted..]
                .iter()
                .take_while(|byte| !ends_cell(byte))
                .count();

        let padding = rest[..length]
            .iter()
            .rev()
            .take_while(|byte| is_padding(byte))
            .count();
        if quoted > 0 && length - padding > quoted {
            return Err(unclosed());
        }

        tidy.extend(&rest[..length - padding]);
        tidy.extend(rest.get(length));
        row += usize::from(rest.get(length) == Some(&b'\n'));
        rest = rest.get(length + 1..).unwrap_or_default();
    }

    Ok(tidy)
}

/// The length of a quoted cell, including both quotes. `None` if the quote is never closed.
fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut length = 1;
    loop {
        length += bytes[length..].iter().position(|byte| *byte == b'"')? + 1;
        if bytes.get(length) != Some(&b'"') {
            return Some(length);
        }
        length += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spaces_count_only_inside_quotes() {
        let sheet = split(
            "a , \"b, \"\"c\"\" \" ,d\"e\n\n  \n\"two\nlines\",,x",
            b',',
            usize::MAX,
        )
        .unwrap();

        let texts = |index: usize| {
            sheet.rows[index]
                .cells
                .iter()
                .map(|cell| cell.exact.as_str())
                .collect::<Vec<_>>()
        };
        assert_eq!(texts(0), ["a", "b, \"c\" ", "d\"e"]);
        assert_eq!(
            (sheet.rows[1].number, texts(1)),
            (4, vec!["two\nlines", "", "x"])
        );
    }
}
