//! The fields of a record that are lists of named things, such as assertions or logins. The audit
//! trail tells of the things that changed, and not of the whole list.

use serde_json::Value;

use super::fields::plain;
use crate::lattice::LabelPolicy;

/// One thing in such a list.
#[derive(PartialEq)]
pub struct Item {
    pub noun: &'static str,
    pub name: String,
    /// All that is stored about it but its name, in words.
    pub details: String,
}

/// The values that are given, each after its words.
fn clauses(parts: &[(&str, &Value)]) -> String {
    let given = parts.iter().filter(|(_, value)| !plain(value).is_empty());
    let clauses = given.map(|(words, value)| format!("{words}{}", plain(value)));
    clauses.collect()
}

fn claim_of(assertion: &Value) -> String {
    let (check, flow) = (&assertion["check"], &assertion["no_flow"]);
    let object = &check["object"];
    let named = match object.is_object() {
        true => &Value::from("an object"),
        false => object,
    };

    let verdict = match assertion["expect"] == "denied" {
        true => Value::from("not allowed"),
        false => assertion["expect"].clone(),
    };

    clauses(&[
        ("nothing flows from ", &flow["from"]),
        (" to ", &flow["to"]),
        (", except through ", &flow["except"]),
        (", counting the crossings ", &flow["via"]),
        ("", &check["user"]),
        ("the login ", &check["subject"]),
        (" is ", &verdict),
        (" to ", &check["action"]),
        (" ", named),
        (" labelled ", &object["label"]),
        (" of ", &object["companies"]),
        (" in the area ", &object["area"]),
        (", acting at ", &check["as_label"]),
        (", with the new label ", &check["new_label"]),
        (", working for ", &check["companies"]),
        (", working in ", &check["area"]),
    ])
}

fn mapping_of(gate: &Value) -> String {
    clauses(&[
        ("", &gate["url_prefix"]),
        (" leads to ", &gate["path_prefix"]),
        (", for the proxy ", &gate["proxy"]),
        (", asking as the ", &gate["context"]),
    ])
}

fn terms_in(names: &Value) -> Vec<Item> {
    let mut items = Vec::new();
    for policy in LabelPolicy::ALL {
        for (list, noun) in [("grades", "grade"), ("compartments", "compartment")] {
            let terms = names[policy.name()][list].as_object();
            items.extend(terms.into_iter().flatten().map(|(name, number)| Item {
                noun,
                name: name.clone(),
                details: format!("{noun} {number} of {}", policy.title()),
            }));
        }
    }
    items
}

/// The things in a field's value. `None` if the field is not such a list.
fn items_in(field: &str, value: &Value) -> Option<Vec<Item>> {
    let label_of = |entry: &Value| plain(&entry["label"]);
    let (noun, key, details): (_, _, fn(&Value) -> String) = match field {
        "names" => return Some(terms_in(value)),
        "assertions" => ("assertion", "name", claim_of),
        "gates" => ("gate", "name", mapping_of),
        "subjects" => ("login", "name", label_of),
        "group_labels" => ("label of the group", "group", label_of),
        _ => return None,
    };

    let item = |entry: &Value| Item {
        noun,
        name: plain(&entry[key]),
        details: details(entry),
    };
    Some(value.as_array().into_iter().flatten().map(item).collect())
}

/// The things that only the old list has, and those that only the new one has.
pub fn differing(field: &str, old: &Value, new: &Value) -> Option<[Vec<Item>; 2]> {
    if old == new {
        return items_in(field, &Value::Null).map(|_| Default::default());
    }

    let only_in = |some: &Value, others: &Value| {
        let (mut items, others) = (items_in(field, some)?, items_in(field, others)?);
        items.retain(|item| !others.contains(item));
        Some(items)
    };
    Some([only_in(old, new)?, only_in(new, old)?])
}
