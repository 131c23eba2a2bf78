//! What an edit changes, in a line.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use serde_json::Value;

use crate::{
    lattice::Names,
    policy::{
        Org,
        records::{Edit, Record, RecordKind},
    },
    time::Time,
};

/// What a record says, as pairs of a field and a value. A list gives a pair for each item, so that
/// an item which stays is no part of a change.
pub type Facts = IndexSet<(String, String)>;

/// The fields of the settings that the service keeps for itself.
const BOOKKEEPING: [&str; 4] = [
    "retired_compartments",
    "retired_gates",
    "retired_names",
    "own_compartment",
];
/// The lists whose order has a meaning.
const ORDERED: [&str; 2] = ["group_labels", "classes"];

fn text_of(field: &str, value: &Value, names: &Names) -> String {
    match value {
        Value::String(text) if field.ends_with("label") => names.spell(text),
        Value::String(text) if text.contains(char::is_control) => value.to_string(),
        Value::String(text) => text.clone(),
        Value::Array(items) => {
            let items: Vec<_> = items.iter().map(|it| text_of(field, it, names)).collect();
            items.join(", ")
        }
        Value::Object(fields) => {
            let pair = |(name, value): (&String, _)| match name.as_str() {
                "name" => text_of(name, value, names),
                _ => format!("{name} {}", text_of(name, value, names)),
            };
            format!(
                "({})",
                fields.iter().map(pair).collect::<Vec<_>>().join(", ")
            )
        }
        other => other.to_string(),
    }
}

fn add_facts(facts: &mut Facts, field: &str, value: &Value, names: &Names) {
    match value {
        Value::Null => {}
        Value::String(text) if text.is_empty() => {}
        Value::Array(items) => {
            let fact = |item| (field.to_owned(), text_of(field, item, names));
            facts.extend(items.iter().map(fact));
        }
        Value::Object(fields) => {
            for (name, value) in fields {
                let path = format!("{field}.{name}");
                if !(field.is_empty() && BOOKKEEPING.contains(&name.as_str())) {
                    add_facts(facts, path.trim_start_matches('.'), value, names);
                }
            }
        }
        other => drop(facts.insert((field.into(), text_of(field, other, names)))),
    }
}

pub fn facts_of(record: &Value, names: &Names) -> Facts {
    let mut facts = Facts::new();
    add_facts(&mut facts, "", record, names);
    facts
}

/// A record's kind and name, as the policy document has them.
pub fn title_of(edit: &Edit, org: &Org) -> String {
    match edit.latest() {
        None | Some(Record::Settings(_)) => "settings".into(),
        Some(Record::Company(project)) if project.is_project() => {
            format!("project {}", project.name)
        }
        Some(record) => format!("{} {}", edit.kind, record.name(org)),
    }
}

fn values<'f>(facts: &'f Facts, field: &str) -> Vec<&'f str> {
    let own = facts.iter().filter(|(name, _)| name == field);
    own.map(|(_, value)| value.as_str()).collect()
}

fn change_of(field: &str, is_list: bool, was: &Facts, is: &Facts) -> Option<String> {
    let (old, new) = (values(was, field), values(is, field));
    let only_in = |some: &[&str], others: &[&str]| {
        let others: BTreeSet<_> = others.iter().collect();
        let own = some.iter().filter(|value| !others.contains(value));
        own.copied().collect::<Vec<_>>().join(", ")
    };
    let (lost, gained) = (only_in(&old, &new), only_in(&new, &old));

    Some(match (lost.is_empty(), gained.is_empty()) {
        (true, true) if old != new && ORDERED.contains(&field) => {
            format!("{field} in the order {}", new.join(", "))
        }
        (true, true) => return None,
        (true, false) if is_list && !old.is_empty() => format!("{field} gain {gained}"),
        (true, false) => format!("{field} {gained}"),
        (false, true) if is_list => format!("{field} lose {lost}"),
        (false, true) => format!("{field} {lost} is removed"),
        (false, false) if is_list => format!("{field} lose {lost} and gain {gained}"),
        (false, false) => format!("{field} {lost} → {gained}"),
    })
}

/// A line such as `~ user Jane: label mls/Public → mls/Secret`.
pub fn line_of(edit: &Edit, before: &Org, after: &Org, at: Time) -> String {
    let title = title_of(edit, after);
    let Some(record) = &edit.after else {
        return format!("- {title}");
    };

    let old = edit.before.as_ref().map(|it| it.shown(before, at));
    let (old, new) = (old.unwrap_or_default(), record.shown(after, at));
    let with = |old_names, new_names| (facts_of(&old, old_names), facts_of(&new, new_names));
    let (mut was, mut is) = with(&before.settings.names, &after.settings.names);
    // A label that follows its name to another number reads the same, so show the numbers.
    let numbers = Names::default();
    if was.iter().eq(&is) {
        (was, is) = with(&numbers, &numbers);
    }

    let is_new = edit.before.is_none() && edit.kind != RecordKind::Settings;
    let goes_without_saying = |(field, value): &&(String, String)| {
        is_new
            && (field == "name"
                || [("active", "true"), ("kind", "object")].contains(&(field, value)))
    };
    let facts = is.iter().chain(&was).filter(|it| !goes_without_saying(it));
    let fields: IndexSet<_> = facts.map(|(field, _)| field.as_str()).collect();
    let change = |field: &str| {
        let is_list = old[field].is_array() || new[field].is_array();
        change_of(field, is_list, &was, &is)
    };
    let changes: Vec<_> = fields.into_iter().filter_map(change).collect();

    let sign = if is_new { '+' } else { '~' };
    match changes.is_empty() {
        true => format!("{sign} {title}"),
        false => format!("{sign} {title}: {}", changes.join("; ")),
    }
}
