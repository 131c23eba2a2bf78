//! The audit trail in people's words: a sentence for each change, and a column for each field.

use askama::{Template, filters::HtmlSafe};
use serde_json::Value;

use super::{
    shown::{Count, Dated, Prose, plural},
    visitor::OrgPage,
};
use crate::{
    auth::Permission,
    policy::{Org, records::RecordKind},
    service::{downloads::tables::ChangeColumns, trail::audit::EditView},
    store::audit::AuditEntry,
    text::some_of,
    time::Time,
};

/// Every field that a record shows, in the order of their columns.
const FIELDS: &[(&str, &str)] = &[
    ("name", "Name"),
    ("user", "Person"),
    ("company", "Client"),
    ("status", "State"),
    ("starts_at", "First day"),
    ("ends_at", "Last day"),
    ("expires_at", "Valid through"),
    ("revoked_at", "Revoked"),
    ("lifted_at", "Lifted"),
    ("acknowledged_at", "Acknowledged"),
    ("rivals", "Despite work for"),
    ("reason", "Reason"),
    ("lift_reason", "Lifted because"),
    ("void_reason", "Void because"),
    ("note", "Note"),
    ("active", "Active"),
    ("external_id", "Id"),
    ("email", "E-mail address"),
    ("display_name", "Shown as"),
    ("aliases", "Also found by"),
    ("groups", "Groups"),
    ("teams", "Teams"),
    ("includes", "Includes"),
    ("read", "Read by"),
    ("write", "Written by"),
    ("unlisted", "Deleted in the directory"),
    ("active_in_directory", "Active in the directory"),
    ("parent", "Parent"),
    ("client", "Project of"),
    ("classes", "Conflict classes"),
    ("cooling_off_days", "Cooling-off, in days"),
    ("compartment", "Compartment"),
    ("area", "Area"),
    ("label", "Label"),
    ("subjects", "Further logins"),
    ("kind", "Kind"),
    ("path", "Path"),
    ("companies", "Belongs to"),
    ("title", "Title"),
    ("policies", "Policies"),
    ("blind_writes", "Blind writes"),
    ("wall", "Wall"),
    ("two_person", "Two-person rule"),
    ("acknowledge_first", "Acknowledge first"),
    ("notice_text", "Text of notices"),
    ("time_zone", "Time zone"),
    ("default_label", "Default label"),
    ("group_labels", "Labels of groups"),
    ("decision_log", "Decision log"),
    ("names", "Grades and compartments"),
    ("assertions", "Assertions"),
    ("gates", "Gates"),
    ("retired_compartments", "Retired compartments"),
    ("archived", "Archived"),
    ("sheet", "Sheet"),
    ("encoding", "Encoding"),
    ("date_order", "Order of dates"),
    ("columns", "Columns"),
];
/// The fields that repeat the record's name. They are hidden when a record is added or removed.
const IN_THE_NAME: [&str; 3] = ["name", "user", "company"];
const NOT_FOR_STAFFING: [&str; 3] = ["compartment", "label", "subjects"];

pub fn title_of(field: &str) -> String {
    match FIELDS.iter().find(|(known, _)| *known == field) {
        Some((_, title)) => (*title).into(),
        None => field.replace('_', " ").capitalized(),
    }
}

/// The dashboard's word for a kind of record.
pub fn noun_of(kind: RecordKind) -> &'static str {
    match kind {
        RecordKind::Settings => "setting",
        RecordKind::User => "person",
        RecordKind::Object => "object",
        RecordKind::Class => "conflict class",
        RecordKind::Company => "client",
        RecordKind::Engagement => "engagement",
        RecordKind::Waiver => "waiver",
        RecordKind::Screen => "screen",
        RecordKind::StandingScreen => "standing screen",
        RecordKind::Acceptance => "accepted finding",
        RecordKind::Group => "group",
        RecordKind::Team => "team",
        RecordKind::Area => "area",
        RecordKind::Layout => "layout",
    }
}

pub fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Bool(is_so) => if *is_so { "yes" } else { "no" }.into(),
        Value::Number(number) => number.to_string(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        Value::Object(fields) => {
            let fields = fields.iter().map(|(name, value)| (name, plain(value)));
            let fields = fields.filter(|(_, text)| !text.is_empty());
            let fields: Vec<_> = fields
                .map(|(name, text)| format!("{name}: {text}"))
                .collect();
            fields.join("; ")
        }
    }
}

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
        ("columns", _) => record.map(|it| decisions(&it[field])).unwrap_or_default(),
        ("label" | "default_label", _) => match text.label_words(org) {
            Some(words) => format!("{words} [{text}]"),
            None => text,
        },
        _ => text,
    }
}

/// One field of one edit. Both sides are empty if it did not change.
#[derive(Default)]
struct Difference {
    before: String,
    after: String,
}

impl Difference {
    fn of(org: &Org, edit: &EditView, field: &str) -> Self {
        let is_whole = edit.before.is_none() || edit.after.is_none();
        let before = text_of(org, edit.before.as_ref(), field);
        let after = text_of(org, edit.after.as_ref(), field);

        if before == after || (is_whole && IN_THE_NAME.contains(&field)) {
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
    pub fn of(page: &OrgPage, edits: &[EditView]) -> Self {
        let kinds: indexmap::IndexSet<_> = edits.iter().map(|edit| edit.kind).collect();
        let table = |kind: RecordKind| {
            let edits: Vec<_> = edits.iter().filter(|edit| edit.kind == kind).collect();
            EditTable::of(page, kind, &edits)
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
    fn of(page: &OrgPage, kind: RecordKind, edits: &[&EditView]) -> Self {
        let sees_all = page.may(Permission::ReadAll);
        let differs = |edit: &&EditView, field| !Difference::of(&page.org, edit, field).is_empty();
        let fields: Vec<_> = FIELDS
            .iter()
            // The service picks an area's compartment, and nobody needs to know it.
            .filter(|(field, _)| (kind, *field) != (RecordKind::Area, "compartment"))
            .filter(|(field, _)| sees_all || !NOT_FOR_STAFFING.contains(field))
            .filter(|(field, _)| edits.iter().any(|edit| differs(edit, field)))
            .collect();

        let row = |edit: &&EditView| EditRow {
            name: edit.name.clone(),
            fate: fate_of(edit),
            cells: fields
                .iter()
                .map(|(field, _)| Difference::of(&page.org, edit, field))
                .collect(),
        };
        let says_something = |row: &EditRow| {
            sees_all || row.fate != "changed" || row.cells.iter().any(|cell| !cell.is_empty())
        };

        Self {
            noun: noun_of(kind),
            columns: fields.iter().map(|(_, title)| *title).collect(),
            rows: edits.iter().map(row).filter(says_something).collect(),
        }
    }
}

/// Describes an audit entry in one sentence, given its first edits.
pub fn sentence(entry: &AuditEntry, edits: &[EditView]) -> String {
    let (about, deed) = entry.action.split_once('.').unwrap_or_default();
    let records = entry.edit_count.counted("record");
    let kind = match about {
        "subject" => Some(RecordKind::User),
        "team" if deed == "move" => Some(RecordKind::User),
        "project" if deed != "close" => Some(RecordKind::Company),
        "project" | "notice" => edits.first().map(|edit| edit.kind),
        _ => about.parse().ok(),
    };

    let own: Vec<_> = edits
        .iter()
        .filter(|edit| Some(edit.kind) == kind)
        .collect();
    let names: Vec<_> = own.iter().map(|edit| edit.name.as_str()).collect();
    let noun = match about {
        "project" if deed != "close" => about,
        _ => kind.map_or("record", noun_of),
    };
    let whom = match names.len() {
        _ if edits.len() < entry.edit_count as usize => {
            format!("many {} ({records})", plural(noun))
        }
        _ => some_of(&names, 3),
    };
    let former = own.first().and_then(|edit| edit.before.as_ref());
    let former = former
        .map(|record| plain(&record["name"]))
        .unwrap_or_default();

    match (about, deed) {
        ("engagement", "assign") => format!("Assigned {whom}"),
        ("engagement", "end") => format!("Set the end of {whom}"),
        ("engagement", "extend") => format!("Extended {whom}"),
        ("engagement", "void") => format!("Voided {whom}"),
        ("engagement", "first_access") => format!("Recorded the first access of {whom}"),
        ("waiver", "grant") => format!("Waived the bar for {whom}"),
        ("waiver", "revoke") => format!("Revoked the waiver for {whom}"),
        ("screen", "place") => format!("Screened {whom}"),
        ("screen", "lift") => format!("Lifted the screen of {whom}"),
        ("notice", _) => format!("Recorded the acknowledgement of {whom}"),
        ("project", "close") => format!("Closed a project, which ended {whom}"),
        ("subject", _) => format!("Changed the logins of {whom}"),
        ("object", "relabel") => format!("Relabelled the object {whom}"),
        ("class", "cooling_off") => format!("Set the cooling-off of {whom}"),
        ("user", "deactivate") => format!("Deactivated {whom}"),
        ("group" | "team", "put") if own.is_empty() => {
            format!("Changed the members of a {about} ({records})")
        }
        ("team", "move") => format!("Changed the teams of {whom}"),
        (_, "split") if let Some(new) = own.iter().find(|edit| edit.before.is_none()) => {
            format!("Split off the {noun} {}", new.name)
        }
        ("grid", _) => format!("Changed who reads and writes what ({records})"),
        (_, "put") if former.is_empty() => format!("Added the {noun} {whom}"),
        (_, "put") => format!("Changed the {noun} {whom}"),
        (_, "rename") => format!("Renamed the {noun} {former} to {whom}"),
        (_, "merge") => format!("Merged {whom}"),
        (_, "delete") if own.iter().any(|edit| edit.after.is_some()) => {
            format!("Deactivated {whom}")
        }
        (_, "delete") => format!("Deleted the {noun} {whom}"),
        ("import", table) => format!("Imported {} ({records})", imported(table)),
        ("label", _) => format!("Set the label of {records}"),
        ("policy", "replace") => format!("Stored a whole policy ({records})"),
        ("policy", "apply") => format!("Applied a policy file ({records})"),
        ("policy", "configure") => "Changed the settings".into(),
        ("policy", "restore") => format!("Restored an earlier policy ({records})"),
        ("policy", "undo") => format!("Undid a change ({records})"),
        ("organization", "archive") => "Archived the organization".into(),
        ("organization", "unarchive") => "Brought the organization back".into(),
        ("finding", "accept") => "Accepted a finding".into(),
        ("finding", "reopen") => "Reopened a finding".into(),
        ("compartments", _) => "Released unused compartments".into(),
        _ => format!("Changed {records} ({})", entry.action),
    }
}

/// What a request is for, in a few words.
pub fn purpose(action: &str) -> String {
    let (about, deed) = action.split_once('.').unwrap_or_default();
    let noun = about.parse().map_or(about, |kind| noun_of(kind));
    match (about, deed) {
        ("waiver", "grant") => "Waive a bar".into(),
        ("engagement", "assign") => "Assign people".into(),
        ("subject", _) => "Change a login".into(),
        ("import", table) => format!("Import {}", imported(table)),
        ("label", _) => "Set labels".into(),
        ("grid", _) => "Change who reads and writes what".into(),
        ("team", "move") => "Move people between teams".into(),
        ("class", "cooling_off") => "Set cooling-off".into(),
        ("policy", "configure") => "Change the settings".into(),
        ("policy", "undo") => "Undo a change".into(),
        ("policy" | "organization" | "compartments", _) => {
            format!("{} the {noun}", deed.capitalized())
        }
        (_, "put") => format!("Add or change {}", plural(noun)),
        _ => format!("{} {}", deed.capitalized(), plural(noun)),
    }
}

fn imported(table: &str) -> &str {
    match table {
        "users" => "people",
        "companies" => "clients",
        "freebsd" => "a FreeBSD host's files",
        other => other,
    }
}

/// The columns of the trail as a file for an auditor. It has a row for each edit.
pub fn columns(org: std::sync::Arc<Org>) -> ChangeColumns {
    let before = ["Number", "When", "Who", "What happened"];
    let after = ["Reason given", "Override", "Hash"];
    let fields = FIELDS.iter().map(|(_, title)| *title);

    let row = move |entry: &AuditEntry, edit: Option<EditView>| {
        let what = match &edit {
            Some(edit) => {
                let noun = noun_of(edit.kind);
                format!("{} the {noun} {}", fate_of(edit).capitalized(), edit.name)
            }
            None => sentence(entry, &[]),
        };
        let cell = |(field, _): &(&str, &str)| {
            let difference = edit.as_ref().map(|edit| Difference::of(&org, edit, field));
            match difference.unwrap_or_default() {
                Difference { before, after } if before.is_empty() => after,
                Difference { before, after } if after.is_empty() => format!("{before} → nothing"),
                Difference { before, after } => format!("{before} → {after}"),
            }
        };

        let when = entry.at.clock_in(org.zone()).strftime("%F %T");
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
