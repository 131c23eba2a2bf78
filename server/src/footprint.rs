//! Estimates of the most memory, in bytes, that a file takes while it is read, previewed, applied
//! and stored. A file of tiny records takes hundreds of times its size, so records are counted
//! first. The benchmark checks these figures against the worst files that we know.

use crate::error::{Code, Error, MAX_FAULTS, Result};

pub const BYTE: usize = 8;
/// The cost of a non-ASCII byte. A character can fold to 18, and a name is kept in three foldings.
const FOREIGN: usize = 128;
pub const VALUE: usize = 256;
pub const RECORD: usize = 4096;
/// The cost of one record while its organization is analysed or exported.
pub const ANALYSED: usize = 1024;
/// The cost of one edit that is undone to show an organization's past.
pub const UNDONE: usize = 1024;
/// The cost of one byte of a stored record while it is shown as JSON.
pub const SHOWN_BYTE: usize = 20;
/// The cost of writing one cell of a workbook, not counting the cell's text.
pub const WRITTEN_CELL: usize = 256;
/// The cost of one fault in an error. Any value of a file can cause a fault.
const FAULT: usize = 1024;
/// The extra cost of TOML, whose parser lists every token first and builds a tree for each table.
const TOML_BYTE: usize = 64;
const TOML_TABLE: usize = 2048;

/// Estimates a file's footprint. It returns `None` if the cost is only known by reading the file.
pub type Measure = fn(&[u8]) -> Option<usize>;

pub fn exceeds(room: usize) -> Error {
    let cause = format!(
        "this file could take more than the {} MiB that --max-request-memory leaves for files; \
         split it, or raise the cap",
        room >> 20
    );
    Code::TooLarge.because(cause)
}

/// How often each byte occurs.
struct Census([usize; 256]);

impl Census {
    fn of(bytes: &[u8]) -> Self {
        let mut counts = [0; 256];
        for byte in bytes.iter() {
            counts[usize::from(*byte)] += 1;
        }
        Self(counts)
    }

    fn count(&self, marks: &[u8]) -> usize {
        marks.iter().map(|mark| self.0[usize::from(*mark)]).sum()
    }

    fn cost(&self, values: usize, records: usize) -> usize {
        let (ascii, foreign) = self.0.split_at(128);
        let parts = [
            (ascii.iter().sum(), BYTE),
            (foreign.iter().sum(), FOREIGN),
            (values, VALUE),
            (values.min(MAX_FAULTS), FAULT),
            (records, RECORD),
        ];

        parts.into_iter().fold(0, |sum, (count, each)| {
            sum.saturating_add(count.saturating_mul(each))
        })
    }
}

/// The first bytes of an xls file.
pub const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(COMPOUND_FILE)
}

pub fn of_table(bytes: &[u8]) -> Option<usize> {
    (!is_workbook(bytes)).then(|| {
        let census = Census::of(bytes);
        let rows = census.count(b"\r\n") - bytes.windows(2).filter(|pair| pair == b"\r\n").count();
        // A first line such as `sep=~` can name any delimiter. In UTF-16 a zero follows the `=`.
        let named = bytes
            .iter()
            .skip_while(|byte| **byte != b'=')
            .skip(1)
            .find(|byte| **byte != 0);
        let cells =
            census.count(b",;\t") + named.map_or(0, |delimiter| census.count(&[*delimiter]));
        census.cost(cells, rows + census.count(b"|"))
    })
}

/// The cost of a workbook cell's text, beyond the [`VALUE`] that even an empty cell takes.
pub fn of_cell(text: &str) -> usize {
    let cost = |byte| match byte {
        b'|' => RECORD,
        128.. => FOREIGN,
        _ => BYTE,
    };
    text.bytes().map(cost).sum()
}

/// The footprint of JSON or TOML. Backslashes count, since an escape can be a non-ASCII character.
pub fn of_document(bytes: &[u8]) -> Option<usize> {
    let census = Census::of(bytes);
    let as_json = census.cost(census.count(b",:[\\"), census.count(b"{"));
    if bytes
        .strip_prefix(b"\xef\xbb\xbf")
        .unwrap_or(bytes)
        .trim_ascii_start()
        .starts_with(b"{")
    {
        return Some(as_json);
    }

    let tables = census.count(b"[=.,").saturating_mul(TOML_TABLE);
    Some(
        as_json
            .saturating_add(tables)
            .saturating_add(bytes.len().saturating_mul(TOML_BYTE)),
    )
}

/// The footprint of a FreeBSD host's files, whether they are sent plain or within JSON.
pub fn of_host_files(bytes: &[u8]) -> Option<usize> {
    let census = Census::of(bytes);
    Some(census.cost(census.count(b":|"), census.count(b"\n\\")))
}

/// Refuses a text of too many values. Tiny values take many times their size once they are parsed.
pub fn limit_values(text: &str, separators: &[u8]) -> Result<()> {
    if text.len() > MAX_VALUES
        && text
            .bytes()
            .filter(|byte| separators.contains(byte))
            .count()
            > MAX_VALUES
    {
        return Err(Code::TooLarge.because(format!("a file has at most {MAX_VALUES} values")));
    }
    Ok(())
}

pub const MAX_VALUES: usize = 10_000_000;
