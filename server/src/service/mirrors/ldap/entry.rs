//! An entry of a search. The library's own reader panics on a malformed one, and sorts values
//! into text and bytes by how they happen to look.

use ldap3::{ResultEntry, asn1::StructureTag};

use crate::mirror::dn::Dn;

pub struct Attribute {
    /// In small letters, with any options, as in `member;range=0-1499`.
    pub name: String,
    pub values: Vec<Vec<u8>>,
}

pub struct Entry {
    pub dn: Dn,
    pub attributes: Vec<Attribute>,
}

fn pair(tag: StructureTag) -> Option<(String, Vec<StructureTag>)> {
    let [name, list] = tag.expect_constructed()?.try_into().ok()?;
    let name = String::from_utf8(name.expect_primitive()?).ok()?;
    Some((name, list.expect_constructed()?))
}

impl Entry {
    /// `None` if the entry is malformed.
    pub fn read(sent: ResultEntry) -> Option<Self> {
        let attribute = |tag| {
            let (name, values) = pair(tag)?;
            let values = values.into_iter().map(StructureTag::expect_primitive);
            Some(Attribute {
                name: name.to_ascii_lowercase(),
                values: values.collect::<Option<_>>()?,
            })
        };

        let (dn, attributes) = pair(sent.0)?;
        Some(Self {
            dn: dn.into(),
            attributes: attributes
                .into_iter()
                .map(attribute)
                .collect::<Option<_>>()?,
        })
    }

    pub fn values(&self, name: &str) -> impl Iterator<Item = &[u8]> {
        let named = self.attributes.iter();
        let named = named.filter(move |attribute| attribute.name.eq_ignore_ascii_case(name));
        named.flat_map(|attribute| attribute.values.iter().map(Vec::as_slice))
    }

    pub fn texts(&self, name: &str) -> impl Iterator<Item = &str> {
        let values = self.values(name);
        values.filter_map(|value| str::from_utf8(value).ok())
    }

    pub fn number<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.texts(name).next()?.parse().ok()
    }
}
