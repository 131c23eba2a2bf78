//! Finding the mistakes in login.conf that a host does not report.

use super::getcap::{CapabilityDatabase, ClassRecord};
use crate::text::quoted;

/// A line number, what the host does with that line, and how to mend it.
pub type LintRemark = (usize, String, &'static str);

pub fn remarks(text: &str, database: &CapabilityDatabase) -> Vec<LintRemark> {
    let lines: Vec<_> = text.split('\n').collect();
    let mut remarks = Vec::new();
    if text.starts_with('\u{feff}') {
        remarks.push((
            1,
            "a byte-order mark becomes part of the first line, so a class or comment there is not \
             recognized"
                .into(),
            "Save the file without a byte-order mark.",
        ));
    }

    if let Some(record) = database
        .unfinished
        .as_ref()
        .filter(|record| !record.is_comment() && !record.head().trim().is_empty())
    {
        remarks.push((
            record.last_line,
            format!(
                "the file does not end in a newline, so the class {} is lost",
                quoted(record.head())
            ),
            "End the last class with a newline, and no backslash.",
        ));
    }

    for (index, record) in database.records.iter().enumerate() {
        let later = (record.first_line + 1..=record.last_line)
            .map(|line| (line, lines[line - 1].trim_start()));
        if record.is_comment() {
            let swallowed = later
                .clone()
                .find(|(_, text)| !text.is_empty() && !text.starts_with('#'));
            remarks.extend(swallowed.map(|(line, _)| {
                (
                    line - 1,
                    format!(
                        "this comment ends in a backslash, so it swallows line {line} and what \
                         continues it"
                    ),
                    "Remove the backslash.",
                )
            }));
            continue;
        }

        let live = later.filter(|(_, text)| text.starts_with('#') && text.contains(':'));
        remarks.extend(live.map(|(line, _)| {
            (
                line,
                "this line looks commented out, but it continues a class and so applies".into(),
                "Delete the line, or move it out of the class.",
            )
        }));
        if record.fields.len() > 1
            && (record.head().is_empty() || record.head().starts_with([' ', '\t']))
        {
            remarks.extend(stray(record, &lines));
            continue;
        }

        let shadowed = record.head().split('|').next().filter(|name| {
            record.fields.len() > 1 && database.find(name).is_some_and(|first| first != index)
        });
        remarks.extend(shadowed.map(|name| {
            (
                record.first_line,
                format!(
                    "the class {} is defined earlier, and the host uses only the first",
                    quoted(name)
                ),
                "Merge the two, or rename one.",
            )
        }));

        remarks.extend(label_remarks(record));
    }
    remarks
}

/// Explains a record whose name is blank or indented, so that no account can find it.
fn stray(record: &ClassRecord, lines: &[&str]) -> Option<LintRemark> {
    let line = record.first_line;
    if record.head().trim_start().starts_with('#') {
        return None;
    }
    if !record.head().trim().is_empty() {
        return Some((
            line,
            format!(
                "the name {} is indented, so no account finds this class",
                quoted(record.head().trim())
            ),
            "Start the name in the first column.",
        ));
    }

    let lost = record
        .fields
        .iter()
        .find(|field| field.text.starts_with("label") || field.text.starts_with("tc="))?;

    let previous = line.checked_sub(2).map_or("", |index| lines[index]);
    let (cause, mend) = match previous {
        _ if previous.ends_with("\\\r") => ("ends in CRLF", "Save the file with Unix line ends."),
        _ if previous.trim_end().ends_with('\\') => {
            ("has a space after its backslash", "Remove the space.")
        }
        _ => (
            "does not end in a backslash",
            "End that line with a backslash.",
        ),
    };

    Some((
        line.max(2) - 1,
        format!(
            "this line {cause}, so the class ends here and loses {} on line {}",
            quoted(&lost.text),
            lost.line
        ),
        mend,
    ))
}

fn label_remarks(record: &ClassRecord) -> Vec<LintRemark> {
    let mut remarks = Vec::new();
    let mut is_settled = false;

    for (position, field) in record.fields.iter().enumerate().skip(1) {
        let Some(value) = field.text.strip_prefix("label=") else {
            is_settled |= field.text.starts_with("label@");
            if field
                .text
                .split_once('=')
                .is_some_and(|(name, _)| name.trim().eq_ignore_ascii_case("label"))
            {
                remarks.push((
                    field.line,
                    format!("the host does not take {} for a label", quoted(&field.text)),
                    "Write label= in lower case, with no spaces.",
                ));
            }
            continue;
        };

        if std::mem::replace(&mut is_settled, true) {
            remarks.push((
                field.line,
                "an earlier label in this class wins, so this one is ignored".into(),
                "Write one label with all policies, separated by commas.",
            ));
        } else if record.fields[1..position]
            .iter()
            .any(|earlier| earlier.text.starts_with("tc="))
        {
            remarks.push((
                field.line,
                "this label comes after tc=, so an inherited label wins over it".into(),
                "Put the label before tc=.",
            ));
        }
        if record
            .fields
            .get(position + 1)
            .is_some_and(|next| next.text.starts_with(|c: char| c.is_ascii_digit()))
        {
            remarks.push((
                field.line,
                format!(
                    "the host cuts this label at its colon, to {}",
                    quoted(value.trim_end_matches('\\'))
                ),
                "Write \\c for every colon in a label.",
            ));
        }
    }

    remarks
}
