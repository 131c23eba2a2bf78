//! A policy document as a person would write it: labels by their names, and no defaults.

use toml::{Table, Value};

use super::Document;
use crate::policy::records::{object::Object, settings::LoggedDecisions};

/// The values that a field has if it is left out, apart from empty texts and lists.
const DEFAULTS: [(&str, &str); 2] = [("mode", "assigned"), ("context", "person")];
/// A list that is longer than this gets a line for each item, so that git shows which one changed.
const LINE: usize = 100;

impl Document {
    fn drop_defaults(&mut self) {
        self.decision_log
            .take_if(|kept| *kept == LoggedDecisions::default());
        let by_default = self.areas.is_empty();
        self.blind_writes.take_if(|allowed| *allowed == by_default);

        let default_label = self.default_label.as_ref();
        for user in &mut self.users {
            user.active.take_if(|is_active| *is_active);
            user.label.take_if(|label| Some(&*label) == default_label);
        }
        for object in &mut self.objects {
            object.kind.take_if(|kind| kind == Object::DEFAULT_KIND);
        }
    }

    fn name_labels(&mut self) {
        let of_users = self.users.iter_mut().flat_map(|user| {
            let logins = user.subjects.iter_mut().flatten();
            user.label
                .iter_mut()
                .chain(logins.flat_map(|it| &mut it.label))
        });
        let labels = of_users
            .chain(self.objects.iter_mut().flat_map(|it| &mut it.label))
            .chain(self.group_labels.iter_mut().map(|it| &mut it.label))
            .chain(&mut self.default_label);
        for label in labels {
            *label = self.names.spell(label);
        }
    }

    /// The document as TOML. It has the order of the server's own, which is by name.
    pub fn concise_toml(mut self) -> Result<String, toml::ser::Error> {
        self.drop_defaults();
        self.name_labels();

        let mut document = Table::try_from(self)?;
        // A document with nothing in it would be refused as empty.
        let is_blank = document.values().all(is_empty);
        document.retain(|name, value| !is_empty(value) || name == "wall");
        let mut text = String::from(if is_blank { "policies = []\n" } else { "" });
        write_table(&mut text, "", &document);
        Ok(text.trim_start().into())
    }
}

fn is_empty(value: &Value) -> bool {
    match value {
        Value::String(text) => text.is_empty(),
        Value::Array(items) => items.is_empty(),
        _ => false,
    }
}

fn is_default(name: &str, value: &Value) -> bool {
    let is_empty_list = value.as_array().is_some_and(Vec::is_empty);
    is_empty_list
        || value
            .as_str()
            .is_some_and(|it| DEFAULTS.contains(&(name, it)))
}

fn records(value: &Value) -> Option<impl Iterator<Item = &Table>> {
    let items = value
        .as_array()
        .filter(|it| it.iter().any(Value::is_table))?;
    Some(items.iter().filter_map(Value::as_table))
}

fn write_field(text: &mut String, name: &str, value: &Value) {
    let is_bare = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    let key = match name.chars().all(is_bare) {
        true => name.to_owned(),
        false => Value::from(name).to_string(),
    };

    match (value, value.to_string()) {
        (Value::Array(items), inline) if inline.len() > LINE => {
            let lines: String = items.iter().map(|item| format!("  {item},\n")).collect();
            text.push_str(&format!("{key} = [\n{lines}]\n"));
        }
        (_, inline) => text.push_str(&format!("{key} = {inline}\n")),
    }
}

/// Writes a table's own fields, and then a section for each table and each record in it.
fn write_table(text: &mut String, path: &str, table: &Table) {
    let is_section = |value: &Value| value.is_table() || records(value).is_some();
    let mut fields: Vec<_> = table.iter().filter(|(_, it)| !is_section(it)).collect();
    fields.retain(|(name, value)| !is_default(name, value));
    // Grades are read in their order, and only their tables have nothing but numbers.
    if fields.iter().all(|(_, value)| value.is_integer()) {
        fields.sort_by_key(|(_, value)| value.as_integer());
    }

    // An empty wall is still a wall.
    if path == "wall" || (!path.is_empty() && !fields.is_empty()) {
        text.push_str(&format!("\n[{path}]\n"));
    }
    for (name, value) in fields {
        write_field(text, name, value);
    }

    for (name, value) in table {
        let path = format!("{path}.{name}");
        let path = path.trim_start_matches('.');
        if let Value::Table(inner) = value {
            write_table(text, path, inner);
        }
        for record in records(value).into_iter().flatten() {
            text.push_str(&format!("\n[[{path}]]\n"));
            for (name, value) in record.iter().filter(|(name, it)| !is_default(name, it)) {
                write_field(text, name, value);
            }
        }
    }
}
