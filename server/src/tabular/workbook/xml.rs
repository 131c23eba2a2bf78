//! Streaming through one XML part of a zipped workbook.

use std::io::BufReader;

use quick_xml::{
    Reader, XmlVersion,
    escape::unescape,
    events::{BytesStart, Event},
};

use super::{Archive, unreadable};
use crate::error::Result;

/// One event of a walk through XML. Elements are named without their namespace prefix.
pub enum XmlNode<'a> {
    Open(&'a str, XmlAttributes<'a>),
    Close(&'a str),
    Text(&'a str),
}

pub struct XmlAttributes<'a>(&'a BytesStart<'a>);

impl XmlAttributes<'_> {
    /// Every attribute of this name, whatever its prefix.
    pub fn all(&self, name: &str) -> impl Iterator<Item = String> {
        let mut attributes = self.0.attributes();
        // Turn off the check for repeated names, which takes quadratic time.
        attributes.with_checks(false);

        let named = attributes
            .map_while(Result::ok)
            .filter(move |attribute| attribute.key.local_name().as_ref() == name);
        named.filter_map(|attribute| {
            Some(
                attribute
                    .normalized_value(XmlVersion::Implicit1_0)
                    .ok()?
                    .into_owned(),
            )
        })
    }

    pub fn get(&self, name: &str) -> Option<String> {
        self.all(name).next()
    }

    pub fn number(&self, name: &str) -> Option<usize> {
        self.get(name)?.trim().parse().ok()
    }
}

pub fn walk(
    archive: &mut Archive,
    part: &str,
    mut visit: impl FnMut(XmlNode) -> Result<()>,
) -> Result<()> {
    let is_it = |name: &str| name.replace('\\', "/").eq_ignore_ascii_case(part);
    let index = (0..archive.len()).find(|index| {
        archive
            .by_index_raw(*index)
            .is_ok_and(|entry| entry.name().is_ok_and(|name| is_it(&name)))
    });
    let entry = archive
        .by_index(index.ok_or_else(|| unreadable(format!("it lacks {part}")))?)
        .map_err(unreadable)?;

    let mut reader = Reader::from_reader(BufReader::new(entry));
    reader.config_mut().expand_empty_elements = true;

    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(unreadable)? {
            Event::Start(element) => visit(XmlNode::Open(
                element.local_name().as_ref(),
                XmlAttributes(&element),
            ))?,
            Event::End(element) => visit(XmlNode::Close(element.local_name().as_ref()))?,
            Event::Text(text) => visit(XmlNode::Text(&text.xml10_content()))?,
            Event::CData(text) => visit(XmlNode::Text(&text.xml10_content()))?,
            Event::GeneralRef(entity) => {
                let reference = format!("&{};", entity.xml10_content());
                visit(XmlNode::Text(&unescape(&reference).map_err(unreadable)?))?;
            }
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
