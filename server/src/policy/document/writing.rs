//! Writing a policy document piece by piece, so that a large one is never in memory whole.

use std::{
    collections::BTreeMap,
    iter::{from_fn, once},
};

use serde::Serialize;

use super::{Format, assertion::Assertion};
use crate::{
    error::{Result, internal},
    policy::{org::Org, records::object::ObjectDoc},
};

const JSON_LISTS: &str = "\n  \"users\": [],\n  \"objects\": []";
/// Of a record in a list of the document.
const JSON_LINE_START: &str = "\n    ";

/// The document's text around its users and objects.
pub struct Outline {
    format: Format,
    before_users: String,
    between: &'static str,
    after_objects: String,
}

impl Outline {
    pub fn of(org: &Org, format: Format) -> Result<Self> {
        match format {
            Format::Json => Self::in_json(org),
            Format::Toml => Self::in_toml(org),
        }
    }

    fn in_json(org: &Org) -> Result<Self> {
        let text = serde_json::to_string_pretty(&org.bare_document()).map_err(internal)?;
        let (before, after) = text
            .split_once(JSON_LISTS)
            .ok_or_else(|| internal("a document has no lists"))?;

        Ok(Self {
            format: Format::Json,
            before_users: format!("{before}\n  \"users\": ["),
            between: "],\n  \"objects\": [",
            after_objects: format!("]{after}\n"),
        })
    }

    /// A list that has records is written as tables, after all else but the assertions.
    fn in_toml(org: &Org) -> Result<Self> {
        let mut document = org.bare_document();
        let assertions: Vec<Assertion> = std::mem::take(&mut document.assertions);
        let mut text = toml::to_string(&document).map_err(internal)?;

        for (list, count) in [("users", org.users.len()), ("objects", org.objects.len())] {
            if count > 0 {
                text = text.replacen(&format!("\n{list} = []\n"), "\n", 1);
            }
        }

        Ok(Self {
            format: Format::Toml,
            before_users: text,
            between: "",
            after_objects: toml_tables("assertions", &assertions)?,
        })
    }

    pub fn size(&self) -> usize {
        self.before_users.len() + self.after_objects.len()
    }

    /// The whole text, in pieces of at most `batch` records.
    pub fn filled(self, org: &Org, batch: usize) -> impl Iterator<Item = Result<String>> {
        let users = org.users.values().map(|user| org.in_document(user));
        let objects = org
            .objects
            .values()
            .map(|object| ObjectDoc::of(org, object));

        once(Ok(self.before_users))
            .chain(list("users", users, self.format, batch))
            .chain(once(Ok(self.between.into())))
            .chain(list("objects", objects, self.format, batch))
            .chain(once(Ok(self.after_objects)))
    }
}

fn list(
    name: &'static str,
    records: impl Iterator<Item = impl Serialize>,
    format: Format,
    batch: usize,
) -> impl Iterator<Item = Result<String>> {
    let mut records = records.peekable();
    from_fn(move || {
        records.peek()?;
        let some: Vec<_> = records.by_ref().take(batch).collect();
        let ending = if records.peek().is_some() {
            ","
        } else {
            "\n  "
        };

        Some(match format {
            Format::Json => json_items(&some).map(|text| text + ending),
            Format::Toml => toml_tables(name, &some),
        })
    })
}

fn json_items(records: &[impl Serialize]) -> Result<String> {
    let item = |record| {
        let text = serde_json::to_string_pretty(record).map_err(internal)?;
        Ok(format!("\n{text}").replace('\n', JSON_LINE_START))
    };
    let items: Vec<_> = records.iter().map(item).collect::<Result<_>>()?;
    Ok(items.join(","))
}

fn toml_tables(name: &str, records: &[impl Serialize]) -> Result<String> {
    if records.is_empty() {
        return Ok(String::new());
    }
    let text = toml::to_string(&BTreeMap::from([(name, records)])).map_err(internal)?;
    Ok(format!("\n{text}"))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::policy::tests::{example, org};

    #[test]
    fn the_pieces_make_up_what_the_libraries_write_for_the_whole() {
        let tricky = "users = [] \"users\": []";
        for org in [
            example("compartments"),
            example("consultancy"),
            org(json!({})),
            org(json!({"title": tricky, "users": [{"name": tricky}]})),
            org(json!({"objects": [{"name": "a"}, {"name": "b"}]})),
        ] {
            let in_pieces = |format| -> String {
                let outline = Outline::of(&org, format).unwrap();
                outline.filled(&org, 2).map(Result::unwrap).collect()
            };

            let json = serde_json::to_string_pretty(&org.document()).unwrap();
            assert_eq!(in_pieces(Format::Json), json + "\n");
            let toml = toml::to_string(&org.document()).unwrap();
            assert_eq!(in_pieces(Format::Toml), toml);
        }
    }
}
