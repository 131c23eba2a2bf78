//! The attributes of a resource, whose names are compared without regard to case.

use serde_json::{Map, Value};

pub type Attributes = Map<String, Value>;

pub fn get<'a>(attributes: &'a Attributes, name: &str) -> Option<&'a Value> {
    let found = attributes
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name));
    found
        .map(|(_, value)| value)
        .filter(|value| !value.is_null())
}

/// Looks up a sub-attribute of a complex value.
pub fn inside<'a>(value: &'a Value, name: &str) -> Option<&'a Value> {
    get(value.as_object()?, name)
}

/// The `value` sub-attribute of a complex item, or else the item itself.
pub fn value_of(item: &Value) -> &Value {
    inside(item, "value").unwrap_or(item)
}

/// An attribute's value, for writing. A missing attribute is first added as null.
pub fn slot<'a>(attributes: &'a mut Attributes, name: &str) -> &'a mut Value {
    let known = attributes
        .keys()
        .find(|known| known.eq_ignore_ascii_case(name));
    let name = known.map_or(name, String::as_str).to_owned();
    attributes.entry(name).or_insert(Value::Null)
}

pub fn take(attributes: &mut Attributes, name: &str) -> Option<Value> {
    let name = attributes
        .keys()
        .find(|known| known.eq_ignore_ascii_case(name))?
        .clone();
    attributes
        .shift_remove(&name)
        .filter(|value| !value.is_null())
}

/// The values of an attribute that may have several.
pub fn each(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        Value::Null => &[],
        one => std::slice::from_ref(one),
    }
}

/// Like [`each`], but mutable, and a null counts as one value.
pub fn each_mut(value: &mut Value) -> &mut [Value] {
    match value {
        Value::Array(items) => items,
        one => std::slice::from_mut(one),
    }
}

/// Reads a boolean, or a text that spells one, since Entra ID sends `"False"`.
pub fn flag(value: &Value) -> Option<bool> {
    // Some clients wrap a single value in a list.
    let [value] = each(value) else { return None };
    value
        .as_bool()
        .or_else(|| value.as_str()?.to_ascii_lowercase().parse().ok())
}

pub fn depth(value: &Value) -> usize {
    let inner = match value {
        Value::Array(items) => items.iter().map(depth).max(),
        Value::Object(attributes) => attributes.values().map(depth).max(),
        _ => None,
    };
    1 + inner.unwrap_or_default()
}

pub fn is_primary(item: &Value) -> bool {
    inside(item, "primary").and_then(flag) == Some(true)
}

/// Drops nulls, and lists and objects that are left empty. SCIM counts them all as unassigned.
pub fn prune(attributes: &mut Attributes) {
    attributes.retain(|_, value| is_left_after_pruning(value));
}

fn is_left_after_pruning(value: &mut Value) -> bool {
    match value {
        Value::Null => false,
        Value::Array(items) => {
            items.retain_mut(is_left_after_pruning);
            !items.is_empty()
        }
        Value::Object(attributes) => {
            prune(attributes);
            !attributes.is_empty()
        }
        _ => true,
    }
}
