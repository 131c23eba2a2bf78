//! The dashboard's words for the kinds of record, their fields and their values.

use serde_json::Value;

use super::shown::Prose;
use crate::policy::records::RecordKind;

/// Every field that a record shows, in the order of their columns.
pub const FIELDS: &[(&str, &str)] = &[
    ("name", "Name"),
    ("user", "Person"),
    ("group", "Group"),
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
    ("outside", "Outside party"),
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
