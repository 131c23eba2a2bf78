//! Tags, by which applications' documents refer to companies, projects and areas.
//!
//! A name would not do, since it can pass to another record. Nor would an id, which repeats between
//! organizations and after a backup is restored.

use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::ids::{CompanyId, RecordId};
use crate::{text::short_digest, time::Time};

/// 80 bits of a hash. How a tag is made and spelt is a format, since applications store it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag(u128);

impl Tag {
    pub const DIGITS: usize = 20;
    /// The tag of no record. A keyword that has it is open to nobody.
    pub const UNKNOWN: Self = Self(0);

    /// The tag of a record that is made at this moment.
    pub fn new(slug: &str, id: RecordId, made_at: Time) -> Self {
        Self::hashing(&[slug, &id.to_string(), &made_at.0.to_string()])
    }

    /// The tag of a project that moves to `client`. The client is hashed too, since two changes can
    /// have the same moment.
    pub fn after_move(slug: &str, id: RecordId, moved_at: Time, client: CompanyId) -> Self {
        let [id, moment, client] = [id, moved_at.0, client.0].map(|number| number.to_string());
        Self::hashing(&[slug, &id, &moment, &client])
    }

    fn hashing(parts: &[&str]) -> Self {
        Self::parse(short_digest(parts, Self::DIGITS).as_bytes()).unwrap_or(Self::UNKNOWN)
    }

    /// Reads exactly what [`Self::write`] writes.
    pub fn parse(digits: &[u8]) -> Option<Self> {
        let digits: &[u8; Self::DIGITS] = digits.try_into().ok()?;
        let add = |number: u128, digit: &u8| {
            let value = match digit {
                b'0'..=b'9' => digit - b'0',
                b'a'..=b'f' => digit - b'a' + 10,
                _ => return None,
            };
            Some(number << 4 | u128::from(value))
        };
        digits.iter().try_fold(0, add).map(Self)
    }

    /// Appends the tag in hexadecimal, with small letters.
    pub fn write(self, out: &mut String) {
        let digit = |value: u8| char::from(b"0123456789abcdef"[usize::from(value & 15)]);
        for byte in &self.0.to_be_bytes()[16 - Self::DIGITS / 2..] {
            out.push(digit(byte >> 4));
            out.push(digit(*byte));
        }
    }
}

impl Serialize for Tag {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut text = String::new();
        self.write(&mut text);
        out.serialize_str(&text)
    }
}

impl<'de> Deserialize<'de> for Tag {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        Self::parse(text.as_bytes()).ok_or_else(|| de::Error::custom("this is not a tag"))
    }
}

/// The tags of the records that an earlier release stored without one, deleted records included.
/// A project has a tag for each client that it has had.
#[derive(Clone, Default)]
pub struct OlderTags(Arc<HashMap<(RecordId, Option<CompanyId>), Tag>>);

impl OlderTags {
    /// Takes note of one edit of such a record. The edits must come oldest first.
    pub fn note(&mut self, slug: &str, id: RecordId, client: Option<CompanyId>, at: Time) {
        let entry = Arc::make_mut(&mut self.0).entry((id, client));
        entry.or_insert_with(|| Tag::new(slug, id, at));
    }

    pub fn of(&self, id: RecordId, client: Option<CompanyId>) -> Option<Tag> {
        self.0.get(&(id, client)).copied()
    }
}
