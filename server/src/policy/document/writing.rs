//! Writing a policy document record by record, so that a large one is never in memory whole.

use std::{collections::BTreeMap, io};

use serde::Serialize;
use serde_json::ser::{Formatter, PrettyFormatter, Serializer};

use super::Format;
use crate::policy::Org;

/// The document's last fields, which [`DocumentWriter::start`] leaves to its caller.
const LISTS: [&str; 3] = ["users", "objects", "assertions"];

/// Gathers the same text that serde gives for a whole document. Its caller writes the lists in
/// their order, and takes the text away as it grows.
pub struct DocumentWriter {
    pub text: Vec<u8>,
    format: Format,
    /// Knows how deeply the JSON is indented at this point.
    json: PrettyFormatter<'static>,
}

impl DocumentWriter {
    /// Writes all that comes before the users.
    pub fn start(org: &Org, format: Format) -> io::Result<Self> {
        let mut writer = Self {
            text: Vec::new(),
            format,
            json: PrettyFormatter::new(),
        };
        match format {
            Format::Json => writer.start_json(org)?,
            Format::Toml => writer.start_toml(org).map_err(io::Error::other)?,
        }
        Ok(writer)
    }

    fn start_json(&mut self, org: &Org) -> io::Result<()> {
        let document = serde_json::to_value(org.bare_document())?;
        let fields = document.as_object().into_iter().flatten();

        self.json.begin_object(&mut self.text)?;
        for (index, (name, value)) in fields.enumerate() {
            if !LISTS.contains(&name.as_str()) {
                self.write_json_key(name, index == 0)?;
                self.write_json(value)?;
            }
        }
        Ok(())
    }

    /// In TOML an empty list is a plain value, which must come before every table.
    fn start_toml(&mut self, org: &Org) -> Result<(), toml::ser::Error> {
        let mut document = toml::Table::try_from(org.bare_document())?;
        document.retain(|name, _| match name {
            "users" => org.users.is_empty(),
            "objects" => org.objects.is_empty(),
            name => !LISTS.contains(&name),
        });
        self.text = toml::to_string(&document)?.into_bytes();
        Ok(())
    }

    fn write_json_key(&mut self, name: &str, is_first: bool) -> io::Result<()> {
        self.json.begin_object_key(&mut self.text, is_first)?;
        self.write_json(name)?;
        self.json.begin_object_value(&mut self.text)
    }

    fn write_json(&mut self, value: impl Serialize) -> io::Result<()> {
        let mut serializer = Serializer::with_formatter(&mut self.text, self.json.clone());
        Ok(value.serialize(&mut serializer)?)
    }

    pub fn start_list(&mut self, list: &str) -> io::Result<()> {
        if self.format == Format::Json {
            self.write_json_key(list, false)?;
            self.json.begin_array(&mut self.text)?;
        }
        Ok(())
    }

    pub fn add(&mut self, list: &str, record: impl Serialize, is_first: bool) -> io::Result<()> {
        if self.format == Format::Json {
            self.json.begin_array_value(&mut self.text, is_first)?;
            self.write_json(record)?;
            return self.json.end_array_value(&mut self.text);
        }
        let table = toml::to_string(&BTreeMap::from([(list, [record])]));
        self.text.push(b'\n');
        self.text.extend(table.map_err(io::Error::other)?.bytes());
        Ok(())
    }

    pub fn end_list(&mut self) -> io::Result<()> {
        if self.format == Format::Json {
            self.json.end_array(&mut self.text)?;
            self.json.end_object_value(&mut self.text)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<Vec<u8>> {
        if self.format == Format::Json {
            self.json.end_object(&mut self.text)?;
            self.text.push(b'\n');
        }
        Ok(self.text)
    }
}
