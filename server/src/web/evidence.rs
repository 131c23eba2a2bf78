//! The edits of the audit trail as tables, with a column for each field.

use askama::{Template, filters::HtmlSafe};
use serde_json::Value;

use super::{
    deeds,
    fields::{FIELDS, noun_of, plain},
    listed::{self, Item},
    sentences::{name_for, noun_for, sentence},
    shown::{Dated, Prose},
    visitor::OrgPage,
};
use crate::{
    auth::Permission,
    policy::{Org, records::RecordKind},
    service::{
        downloads::tables::ChangeColumns,
        trail::{audit::EditView, vocabularies::Vocabularies},
    },
    store::audit::AuditEntry,
    time::Time,
};

/// The fields that repeat the record's name. They are hidden when a record is added or removed.
const IN_THE_NAME: [&str; 4] = ["name", "user", "group", "company"];
const NOT_FOR_STAFFING: [&str; 3] = ["compartment", "label", "subjects"];

/// A layout's columns, as `Status: active (Laid off: inactive); Salary: left out`.
fn decisions(columns: &Value) -> String {
    let decision = |column: &Value| {
        let field = column["field"].as_str().unwrap_or("left out");
        match plain(&column["values"]).as_str() {
            "" => format!("{}: {field}", plain(&column["header"])),
            values => format!("{}: {field} ({values})", plain(&column["header"])),
        }
    };
    let columns = columns.as_array().into_iter().flatten();
    columns.map(decision).collect::<Vec<_>>().join("; ")
}

fn text_of(org: &Org, record: Option<&Value>, field: &str) -> String {
    let text = record
        .map(|record| plain(&record[field]))
        .unwrap_or_default();
    let time = field.ends_with("_at").then(|| text.parse::<Time>().ok());

    let is_called_off = record.is_some_and(|record| record["called_off"] == true);

    match (field, time.flatten()) {
        ("ends_at", _) if is_called_off => "called off".into(),
        ("status", _) if is_called_off && text == "ended" => "called off".into(),
        ("starts_at", Some(time)) => time.day(org.zone()),
        ("ends_at" | "expires_at", Some(time)) => time.last_day(org.zone()),
        (_, Some(time)) => time.minute(org.zone()),
        ("blind_writes", _) if record.is_some() && text.is_empty() => "yes".into(),
        ("columns", _) => record.map(|it| decisions(&it[field])).unwrap_or_default(),
        ("label" | "default_label", _) => match text.label_words(org) {
            Some(words) => format!("{words} [{text}]"),
            None => text,
        },
        _ => text,
    }
}

/// The organization with the names of its labels before some edits, and with those after them.
pub type Words<'a> = [&'a Org; 2];

/// One field of one edit. Both sides are empty if it did not change.
#[derive(Default)]
struct Difference {
    before: String,
    after: String,
}

impl Difference {
    fn of([earlier, later]: Words, edit: &EditView, field: &str) -> Self {
        let [old, new] = [&edit.before, &edit.after].map(|side| match side {
            Some(record) => &record[field],
            None => &Value::Null,
        });
        // Of a list of named things, only those that differ are shown.
        if let Some(sides) = listed::differing(field, old, new) {
            let text = |Item { name, details, .. }: Item| format!("{name}: {details}");
            let [before, after] = sides.map(|items| Vec::from_iter(items.into_iter().map(text)));
            return Self {
                before: before.join("; "),
                after: after.join("; "),
            };
        }

        let is_whole = edit.before.is_none() || edit.after.is_none();
        let before = text_of(earlier, edit.before.as_ref(), field);
        let after = text_of(later, edit.after.as_ref(), field);

        if old == new || before == after || (is_whole && IN_THE_NAME.contains(&field)) {
            return Self::default();
        }
        Self { before, after }
    }

    fn is_empty(&self) -> bool {
        self.before == self.after
    }
}

fn fate_of(edit: &EditView) -> &'static str {
    match (&edit.before, &edit.after) {
        (None, _) => "added",
        (_, None) => "removed",
        _ => "changed",
    }
}

struct EditRow {
    name: String,
    fate: &'static str,
    cells: Vec<Difference>,
}

struct EditTable {
    noun: &'static str,
    columns: Vec<&'static str>,
    rows: Vec<EditRow>,
}

/// A table for each kind of record, with a column for each field that changed.
#[derive(Template)]
#[template(path = "parts/edits.html")]
pub struct EditTables {
    tables: Vec<EditTable>,
}

impl HtmlSafe for EditTables {}

impl EditTables {
    pub fn of(page: &OrgPage, edits: &[EditView], words: Words) -> Self {
        let kinds: indexmap::IndexSet<_> = edits.iter().map(|edit| edit.kind).collect();
        let table = |kind: RecordKind| {
            let edits: Vec<_> = edits.iter().filter(|edit| edit.kind == kind).collect();
            EditTable::of(page, kind, &edits, words)
        };

        let mut tables: Vec<_> = kinds.into_iter().map(table).collect();
        tables.retain(|table| !table.rows.is_empty());
        Self { tables }
    }

    pub fn is_empty(&self) -> bool {
        self.tables.is_empty()
    }
}

impl EditTable {
    fn of(page: &OrgPage, kind: RecordKind, edits: &[&EditView], words: Words) -> Self {
        let sees_all = page.may(Permission::ReadAll);
        let differs = |edit: &&EditView, field| !Difference::of(words, edit, field).is_empty();
        let fields: Vec<_> = FIELDS
            .iter()
            // The service picks an area's compartment, and nobody needs to know it.
            .filter(|(field, _)| (kind, *field) != (RecordKind::Area, "compartment"))
            .filter(|(field, _)| (kind, *field) != (RecordKind::Acceptance, "title"))
            .filter(|(field, _)| sees_all || !NOT_FOR_STAFFING.contains(field))
            .filter(|(field, _)| edits.iter().any(|edit| differs(edit, field)))
            .collect();

        let row = |edit: &&EditView| EditRow {
            name: name_for(edit),
            fate: fate_of(edit),
            cells: fields
                .iter()
                .map(|(field, _)| Difference::of(words, edit, field))
                .collect(),
        };
        let says_something = |row: &EditRow| {
            sees_all || row.fate != "changed" || row.cells.iter().any(|cell| !cell.is_empty())
        };

        Self {
            noun: match edits {
                [only] => noun_for(only),
                _ => noun_of(kind),
            },
            columns: fields.iter().map(|(_, title)| *title).collect(),
            rows: edits.iter().map(row).filter(says_something).collect(),
        }
    }
}

/// The columns of the trail as a file for an auditor. It has a row for each edit.
pub fn columns(vocabularies: Vocabularies) -> ChangeColumns {
    let before = ["Number", "When", "Who", "What happened"];
    let after = ["Reason given", "Override", "Hash"];
    let fields = FIELDS.iter().map(|(_, title)| *title);

    let row = move |entry: &AuditEntry, edit: Option<EditView>| {
        let words = [entry.revision - 1, entry.revision].map(|it| vocabularies.after(it));
        let what = match &edit {
            Some(edit) if edit.kind == RecordKind::Settings => {
                deeds::of_settings(edit).unwrap_or("Changed the settings".into())
            }
            Some(edit) => {
                let fate = fate_of(edit).capitalized();
                format!("{fate} the {} {}", noun_for(edit), name_for(edit))
            }
            None => sentence(entry, &[]),
        };
        let cell = |(field, _): &(&str, &str)| {
            let difference = edit.as_ref().map(|edit| Difference::of(words, edit, field));
            match difference.unwrap_or_default() {
                Difference { before, after } if before.is_empty() => after,
                Difference { before, after } if after.is_empty() => format!("{before} → nothing"),
                Difference { before, after } => format!("{before} → {after}"),
            }
        };

        let when = entry.at.clock_in(words[1].zone()).strftime("%F %T");
        let mut row = vec![
            entry.revision.to_string(),
            when.to_string(),
            entry.actor.clone(),
            what,
        ];
        row.extend(FIELDS.iter().map(cell));
        row.push(entry.note.clone().unwrap_or_default());
        row.push(entry.override_reason.clone().unwrap_or_default());
        row.push(entry.hash.clone());
        row
    };

    ChangeColumns {
        header: before.into_iter().chain(fields).chain(after).collect(),
        row: Box::new(row),
    }
}
