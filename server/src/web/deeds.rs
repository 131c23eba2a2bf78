//! What an edit of a stored record did, worked out from the record before and after.

use indexmap::IndexSet;
use serde_json::Value;

use super::{
    fields::{FIELDS, title_of},
    listed::{self, Item},
    shown::Prose,
};
use crate::{lattice::LabelPolicy, service::trail::audit::EditView, text::some_of};

const MAX_DEEDS: usize = 3;

/// The fields that differ, each with its old and its new value.
fn changed_fields(edit: &EditView) -> impl Iterator<Item = (&'static str, &Value, &Value)> {
    let sides = edit.before.as_ref().zip(edit.after.as_ref());
    let values = move |(field, _): &(&'static str, _)| {
        sides.map(|(old, new)| (*field, &old[*field], &new[*field]))
    };
    let all = FIELDS.iter().filter_map(values);
    all.filter(|(_, old, new)| old != new)
}

/// A field's title within a sentence.
fn words_for(field: &str) -> String {
    match field {
        "companies" => "clients".into(),
        "client" => "client".into(),
        "read" => "readers".into(),
        "write" => "writers".into(),
        "includes" => "included teams".into(),
        "aliases" => "other names".into(),
        "display_name" => "shown name".into(),
        "cooling_off_days" => "cooling-off".into(),
        "subjects" => "logins".into(),
        "outside" => "kind".into(),
        "active" | "active_in_directory" | "unlisted" => "state".into(),
        _ => title_of(field).to_lowercase(),
    }
}

fn in_a_list([mut gone, come]: [Vec<Item>; 2]) -> Vec<String> {
    let mut deeds = Vec::new();
    for new in come {
        let Item { noun, name, .. } = &new;
        let same_name = gone.iter().position(|old| old.name == new.name);
        let same_details = gone.iter().position(|old| old.details == new.details);

        deeds.push(match same_name.or(same_details).map(|it| gone.remove(it)) {
            Some(old) if old.name == new.name => format!("changed the {noun} {name}"),
            Some(old) => format!("renamed the {noun} {} to {name}", old.name),
            None => format!("added the {noun} {name}"),
        });
    }

    let deleted = |Item { noun, name, .. }: Item| format!("deleted the {noun} {name}");
    deeds.extend(gone.into_iter().map(deleted));
    deeds
}

fn switched(what: &str, is_on: bool) -> String {
    format!("turned {what} {}", if is_on { "on" } else { "off" })
}

fn in_a_setting(field: &str, old: &Value, new: &Value) -> Vec<String> {
    let has = |policies: &Value, policy: &LabelPolicy| {
        let mut policies = policies.as_array().into_iter().flatten();
        policies.any(|it| it == policy.name())
    };
    let deed = match field {
        "policies" => {
            let policies = LabelPolicy::ALL.iter();
            let turned = policies.filter(|it| has(old, it) != has(new, it));
            let deed = |policy: &LabelPolicy| switched(policy.title(), has(new, policy));
            return turned.map(deed).collect();
        }
        "wall" if old.is_null() || new.is_null() => switched("the Chinese Wall", old.is_null()),
        "wall" => "changed how the wall opens a client".into(),
        "two_person" => switched("the two-person rule", new == true),
        "acknowledge_first" => switched("“Acknowledge first”", new == true),
        "blind_writes" => switched("blind writes", new != false),
        _ => match listed::differing(field, old, new).map(in_a_list) {
            Some(deeds) if deeds.is_empty() => format!("reordered the {}", words_for(field)),
            Some(deeds) => return deeds,
            None => format!("changed the {}", words_for(field)),
        },
    };
    vec![deed]
}

fn sentence_of(deeds: &[String]) -> Option<String> {
    (!deeds.is_empty()).then(|| some_of(deeds, MAX_DEEDS).capitalized())
}

/// Such as `Added the gate files`. `None` if no setting that people see has changed.
pub fn of_settings(edit: &EditView) -> Option<String> {
    let deeds = changed_fields(edit).flat_map(|(field, old, new)| in_a_setting(field, old, new));
    sentence_of(&deeds.collect::<Vec<_>>())
}

/// Such as `Added the login John.Lower`. `None` if no login has changed.
pub fn of_logins(edits: &[&EditView]) -> Option<String> {
    let fields = edits.iter().flat_map(|edit| changed_fields(edit));
    let logins = fields.filter_map(|(field, old, new)| listed::differing(field, old, new));
    sentence_of(&logins.flat_map(in_a_list).collect::<Vec<_>>())
}

/// Such as `Changed the label of the object Plans`, for edits of records of one kind.
pub fn of_records(edits: &[&EditView], noun: &str, whom: &str) -> String {
    let all_become = |is_active: bool| {
        let becomes = |edit: &&EditView| {
            changed_fields(edit).any(|(field, _, new)| field == "active" && new == is_active)
        };
        !edits.is_empty() && edits.iter().all(becomes)
    };
    if all_become(false) {
        return format!("Deactivated {whom}");
    }
    if all_become(true) {
        return format!("Reactivated {whom}");
    }

    let fields = edits.iter().flat_map(|edit| changed_fields(edit));
    let words: IndexSet<_> = fields.map(|(field, ..)| words_for(field)).collect();
    match &Vec::from_iter(words)[..] {
        [only] => format!("Changed the {only} of the {noun} {whom}"),
        [first @ .., last] if first.len() < MAX_DEEDS => {
            let first = first.join(", ");
            format!("Changed the {first} and {last} of the {noun} {whom}")
        }
        _ => format!("Changed the {noun} {whom}"),
    }
}
