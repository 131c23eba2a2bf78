//! The operations of a PATCH (RFC 7644, 3.5.2). A POST or a PUT is read as such operations too.

use serde_json::Value;

use super::{
    attributes::{Attributes, each, each_mut, flag, get, inside, is_primary, slot, value_of},
    fault::BadRequest,
    filter::Filter,
    path::AttributePath,
};
use crate::{error::Result, text::quoted};

/// The attributes that the service sets. Inside a value they are ignored, since Okta returns `id`.
const READ_ONLY: [&str; 4] = ["id", "meta", "groups", "schemas"];

#[derive(Clone, Copy, Debug, PartialEq, strum::EnumString)]
#[strum(ascii_case_insensitive)]
pub enum Verb {
    Add,
    Replace,
    Remove,
}

#[derive(Clone, Debug)]
pub struct PatchOperation {
    pub verb: Verb,
    pub path: AttributePath,
    /// Selects the values of the attribute to which the operation applies.
    pub filter: Option<Filter>,
    /// The sub-attribute of the selected values to which the operation applies.
    pub part: Option<String>,
    pub value: Value,
}

impl PatchOperation {
    fn new(verb: Verb, target: &str, value: Value) -> Result<Self> {
        let invalid = || {
            BadRequest::InvalidPath.because(format!(
                "{} is not the path of an attribute",
                quoted(target)
            ))
        };
        let (name, selection) = target
            .split_once('[')
            .map_or((target, None), |(name, rest)| (name, Some(rest)));
        let path = AttributePath::parse(name.trim()).ok_or_else(invalid)?;

        let mut operation = Self {
            verb,
            path,
            filter: None,
            part: None,
            value,
        };
        if let Some(selection) = selection {
            let (filter, part) = selection.rsplit_once(']').ok_or_else(invalid)?;
            operation.filter = Some(Filter::parse(filter)?);
            if !part.is_empty() {
                operation.part = Some(part.strip_prefix('.').ok_or_else(invalid)?.into());
            }
        }
        Ok(operation)
    }

    fn is_read_only(&self) -> bool {
        READ_ONLY.iter().any(|name| self.path.starts_with(name))
    }

    /// Makes one operation for each writable attribute. Entra ID's keys may be whole paths.
    pub fn for_each_of(verb: Verb, attributes: Attributes) -> Vec<Result<Self>> {
        let operations = attributes
            .into_iter()
            .map(|(target, value)| Self::new(verb, &target, value));
        operations
            .filter(|operation| !operation.as_ref().is_ok_and(Self::is_read_only))
            .collect()
    }

    /// Reads a PATCH's operations one by one, so that a faulty one cannot hide a deactivation.
    pub fn of_patch(body: &Attributes) -> Vec<Result<Self>> {
        let Some(Value::Array(entries)) = get(body, "Operations") else {
            return vec![Err(
                BadRequest::InvalidSyntax.because("a PATCH has a list of Operations")
            )];
        };

        entries
            .iter()
            .flat_map(|entry| Self::of_entry(entry).unwrap_or_else(|error| vec![Err(error)]))
            .collect()
    }

    fn of_entry(entry: &Value) -> Result<Vec<Result<Self>>> {
        let verb = inside(entry, "op").and_then(|verb| verb.as_str()?.parse().ok());
        let verb =
            verb.ok_or_else(|| BadRequest::InvalidSyntax.because("op is add, replace or remove"))?;
        let value = inside(entry, "value").cloned().unwrap_or_default();
        let target = inside(entry, "path")
            .and_then(Value::as_str)
            .filter(|path| !path.is_empty());

        match (target, value) {
            (Some(target), value) => {
                let operation = Self::new(verb, target, value)?;
                if operation.is_read_only() {
                    return Err(BadRequest::Mutability
                        .because(format!("{} cannot be written", quoted(target))));
                }
                Ok(vec![Ok(operation)])
            }
            (None, _) if verb == Verb::Remove => {
                Err(BadRequest::NoTarget.because("remove needs a path"))
            }
            (None, Value::Object(attributes)) => Ok(Self::for_each_of(verb, attributes)),
            (None, _) => {
                Err(BadRequest::InvalidValue.because("without a path, the value is an object"))
            }
        }
    }

    /// The value that this operation gives to `active`, if it sets that attribute.
    pub fn activity(&self) -> Option<bool> {
        flag(&self.value).filter(|_| self.path.is("active") && self.verb != Verb::Remove)
    }

    /// Applies the operation. It may leave nulls in the resource, which the caller must prune.
    pub fn apply(&self, resource: &mut Attributes) -> Result<()> {
        self.descend(resource, &self.path.0)
    }

    fn descend(&self, attributes: &mut Attributes, names: &[String]) -> Result<()> {
        let Some((name, rest)) = names.split_first() else {
            return Ok(());
        };
        let target = slot(attributes, name);
        if rest.is_empty() {
            return match &self.filter {
                Some(filter) => self.write_selected(target, filter),
                None => {
                    self.write(target);
                    Ok(())
                }
            };
        }

        if target.is_null() {
            *target = Attributes::new().into();
        }
        let parents = each_mut(target);
        parents.iter_mut().try_for_each(|parent| match parent {
            Value::Object(parent) => self.descend(parent, rest),
            _ => {
                Err(BadRequest::InvalidPath
                    .because(format!("{} has no sub-attributes", quoted(name))))
            }
        })
    }

    fn write(&self, target: &mut Value) {
        match (self.verb, target, &self.value) {
            (Verb::Remove, Value::Array(items), named) if !named.is_null() => {
                let unwanted: Vec<_> = each(named).iter().map(value_of).collect();
                items.retain(|item| !unwanted.contains(&value_of(item)));
            }
            (Verb::Remove, target, _) => *target = Value::Null,
            (Verb::Add, Value::Array(items), added) => {
                for item in each(added) {
                    add_item(items, item);
                }
            }
            (_, Value::Object(parts), Value::Object(given)) => {
                for (name, value) in given {
                    *slot(parts, name) = value.clone();
                }
            }
            (_, target, value) => *target = value.clone(),
        }
    }

    fn write_selected(&self, target: &mut Value, filter: &Filter) -> Result<()> {
        let mut items = each(target).to_vec();
        let mut selected: Vec<_> = (0..items.len())
            .filter(|index| filter.admits_item(&items[*index]))
            .collect();

        // Entra ID sets `emails[type eq "work"].value` whether there is a work address or not.
        if selected.is_empty() && self.verb != Verb::Remove {
            let equalities = filter.equalities().into_iter();
            let item: Value = equalities
                .map(|(path, value)| (path.0.join("."), value.clone()))
                .collect();
            if !filter.admits_item(&item) {
                return Err(BadRequest::NoTarget.because("the path's filter finds no value"));
            }
            selected.push(items.len());
            items.push(item);
        }

        for index in selected {
            match (&self.part, &mut items[index]) {
                (Some(part), Value::Object(parts)) => self.write(slot(parts, part)),
                (_, item) => self.write(item),
            }
            if is_primary(&items[index]) {
                keep_only_primary(&mut items, index);
            }
        }
        *target = items.into();
        Ok(())
    }
}

fn add_item(items: &mut Vec<Value>, item: &Value) {
    if items.contains(item) {
        return;
    }

    items.push(item.clone());
    if is_primary(item) {
        let last = items.len() - 1;
        keep_only_primary(items, last);
    }
}

fn keep_only_primary(items: &mut [Value], chosen: usize) {
    for (index, item) in items.iter_mut().enumerate() {
        if index != chosen
            && is_primary(item)
            && let Value::Object(parts) = item
        {
            *slot(parts, "primary") = false.into();
        }
    }
}
