//! Distinguished names (RFC 4514). Directories spell one name in several ways, so names are parsed
//! before they are compared.

use std::{
    cmp::Ordering,
    fmt,
    hash::{Hash, Hasher},
};

use serde::{Deserialize, Serialize};

/// The name of an entry. It keeps the spelling that it came in, which is what a directory is sent.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Dn {
    text: String,
    /// Only ASCII is folded. Directories differ on other letters, and two entries must never be
    /// taken for one.
    key: String,
}

/// One `attribute=value` of a name, unescaped.
struct Part<'a> {
    attribute: &'a str,
    value: String,
    /// Whether a `+` joins it to the next part.
    is_joined: bool,
}

impl Dn {
    /// `None` unless the text is a well-formed name.
    pub fn parse(text: &str) -> Option<Self> {
        Some(Self {
            key: plain_spelling(text)?.to_ascii_lowercase(),
            text: text.into(),
        })
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The name with every special character in hex, so that it holds no quote.
    pub fn plainly(&self) -> String {
        plain_spelling(&self.text).unwrap_or_default()
    }

    pub fn is_within(&self, base: &Self) -> bool {
        let below = self.key.strip_suffix(&base.key);
        below.is_some_and(|below| below.is_empty() || below.ends_with(','))
    }

    /// The value that the name begins with: `Mary` in `CN=Mary,OU=People`.
    pub fn own_name(&self) -> String {
        let first = parts(&self.text).and_then(|parts| parts.into_iter().next());
        first.map(|part| part.value).unwrap_or_default()
    }
}

fn parts(mut text: &str) -> Option<Vec<Part<'_>>> {
    let mut parts = Vec::new();
    loop {
        let (attribute, rest) = text.split_once('=')?;
        let attribute = attribute.trim_matches(' ');
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-.".contains(&byte);
        if attribute.is_empty() || !attribute.bytes().all(is_allowed) {
            return None;
        }

        let (value, rest) = value_at(rest.trim_start_matches(' '))?;
        parts.push(Part {
            attribute,
            value,
            is_joined: rest.starts_with('+'),
        });
        if rest.is_empty() {
            return Some(parts);
        }
        text = &rest[1..];
    }
}

/// Reads a value, and returns it with the text from the next separator on.
fn value_at(text: &str) -> Option<(String, &str)> {
    let bytes = text.as_bytes();
    let mut value = Vec::new();
    // Spaces at the end belong to the value only if they are escaped.
    let mut length = 0;
    let mut at = 0;

    while let Some(&byte) = bytes.get(at).filter(|byte| !b",+".contains(byte)) {
        let (meant, width) = match byte {
            b'\\' => escaped(&bytes[at + 1..])?,
            _ => (byte, 1),
        };
        value.push(meant);
        if byte != b' ' {
            length = value.len();
        }
        at += width;
    }

    value.truncate(length);
    let value = String::from_utf8(value).ok().filter(|it| !it.is_empty())?;
    Some((value, text.get(at..)?))
}

/// The byte that follows a backslash, and the width of the whole escape.
fn escaped(after: &[u8]) -> Option<(u8, usize)> {
    let mut byte = [0];
    match after
        .get(..2)
        .map(|two| hex::decode_to_slice(two, &mut byte))
    {
        Some(Ok(())) => Some((byte[0], 3)),
        _ => Some((*after.first()?, 2)).filter(|(byte, _)| !byte.is_ascii_alphanumeric()),
    }
}

fn plain_spelling(text: &str) -> Option<String> {
    let mut steps = Vec::new();
    let mut joined = Vec::new();
    for part in parts(text)? {
        joined.push(format!(
            "{}={}",
            part.attribute,
            ldap3::dn_escape(part.value)
        ));
        if !part.is_joined {
            joined.sort_by_cached_key(|part| part.to_ascii_lowercase());
            steps.push(std::mem::take(&mut joined).join("+"));
        }
    }
    Some(steps.join(","))
}

/// Takes whatever a directory sends. A malformed name equals only itself, and can still be removed.
impl From<String> for Dn {
    fn from(text: String) -> Self {
        Self::parse(&text).unwrap_or_else(|| Self {
            key: text.clone(),
            text,
        })
    }
}

impl From<Dn> for String {
    fn from(dn: Dn) -> Self {
        dn.text
    }
}

impl fmt::Display for Dn {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl PartialEq for Dn {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Dn {}

impl Ord for Dn {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key.cmp(&other.key)
    }
}

impl PartialOrd for Dn {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Dn {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key.hash(state);
    }
}
