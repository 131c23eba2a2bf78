//! Names, and text as people save it.

pub mod encoding;
pub mod likeness;

use std::sync::LazyLock;

use compact_str::CompactString;
use icu_properties::{CodePointSetData, props::DefaultIgnorableCodePoint};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;

use crate::error::{Code, Result, quoted};

pub const MAX_NAME_CHARS: usize = 200;
pub const MAX_VALUES: usize = 10_000_000;
const MAX_NOTE_CHARS: usize = 2000;

/// A name as it was typed.
pub type Name = CompactString;

/// A name as it is compared: NFKC, case folded, without invisible characters or spare spaces.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(CompactString);

impl Key {
    pub fn of(name: &str) -> Self {
        if name.bytes().all(|byte| byte.is_ascii_graphic()) {
            let mut key = CompactString::new(name);
            key.make_ascii_lowercase();
            return Self(key);
        }
        if name.is_ascii() {
            return Self(collapse_spaces(name.chars().map(|c| c.to_ascii_lowercase())));
        }
        Self::of_latin(name).unwrap_or_else(|| Self::of_any(name))
    }

    /// Latin letters that carry their own accents fold one by one, which is many times quicker.
    fn of_latin(name: &str) -> Option<Self> {
        const LATIN: std::ops::RangeInclusive<char> = '\u{c0}'..='\u{24f}';
        static FOLDED: LazyLock<Vec<Key>> =
            LazyLock::new(|| LATIN.map(|letter| Key::of_any(letter.encode_utf8(&mut [0; 4]))).collect());

        let mut folded = String::with_capacity(name.len());
        for c in name.chars() {
            if c.is_ascii() {
                folded.push(c.to_ascii_lowercase());
            } else {
                folded.push_str(FOLDED.get((c as usize).checked_sub(*LATIN.start() as usize)?)?.as_str());
            }
        }
        Some(Self(collapse_spaces(folded.chars())))
    }

    fn of_any(name: &str) -> Self {
        // Folding can undo normalization and the other way round, hence both twice (Unicode D146).
        let fold = |text: String| caseless::default_case_fold_str(&text);
        let once = fold(name.chars().filter(is_visible).nfd().collect());
        let twice = fold(once.nfkd().collect());
        Self(collapse_spaces(twice.chars().filter(is_visible).nfkc()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn contains(&self, part: &Self) -> bool {
        self.0.contains(part.as_str())
    }
}

fn is_visible(c: &char) -> bool {
    // The blank Braille cell draws nothing, though Unicode does not class it as ignorable.
    *c != '\u{2800}' && !CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(*c)
}

fn collapse_spaces(chars: impl Iterator<Item = char>) -> CompactString {
    let mut text = CompactString::default();
    let mut gap = false;
    for c in chars {
        if c.is_whitespace() {
            gap = !text.is_empty();
            continue;
        }
        if std::mem::take(&mut gap) {
            text.push(' ');
        }
        text.push(c);
    }
    text
}

/// What a name looks like (UTS 39), with case folded before and after: Cyrillic `М` resembles
/// `M` only as a capital, and `І` resembles `i` only in lower case.
pub fn appearances(name: &str) -> [Key; 2] {
    let skeleton = |text: &str| unicode_security::skeleton(text).collect::<String>();
    // A skeleton has its accents apart from their letters. Joined again, they fold more quickly.
    let key = |text: &str| Key::of(&text.nfc().collect::<String>());
    let folded = |text: &str| key(&skeleton(key(text).as_str()));
    [folded(name), folded(&skeleton(&name.nfkc().collect::<String>()))]
}

pub fn check_name(name: &str) -> Result<(), String> {
    let unprintable = |c: &char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}');
    if name.chars().count() > MAX_NAME_CHARS {
        Err(format!("a name has at most {MAX_NAME_CHARS} characters"))
    } else if let Some(c) = name.chars().find(unprintable) {
        Err(format!("a name cannot hold the unprintable character U+{:04X}", u32::from(c)))
    } else if Key::of(name).0.is_empty() {
        Err("a name is required".into())
    } else {
        Ok(())
    }
}

pub fn check_email(address: &str) -> Result<(), String> {
    check_name(address)?;
    let has_both_parts = address
        .split_once('@')
        .is_some_and(|(mailbox, domain)| !mailbox.is_empty() && !domain.is_empty() && !domain.contains('@'));
    if has_both_parts && !address.contains(|c: char| c.is_whitespace() || "<>,;".contains(c)) {
        Ok(())
    } else {
        Err(format!("{} is not one e-mail address", quoted(address)))
    }
}

/// Whether a character turns the direction of the text that follows it.
pub fn is_direction_control(c: char) -> bool {
    matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Keeps a name in HTML or SVG from reordering the text around it. Inside a tag the controls stay,
/// as entities, so that a form sends back what it was given.
pub fn without_direction_controls(markup: String) -> String {
    if !markup.contains(is_direction_control) {
        return markup;
    }
    let mut safe = String::with_capacity(markup.len());
    // Users' text has been escaped, so each bracket belongs to a tag.
    let mut is_in_tag = false;
    for c in markup.chars() {
        is_in_tag = c == '<' || (is_in_tag && c != '>');
        if !is_direction_control(c) {
            safe.push(c);
        } else if is_in_tag {
            safe += &format!("&#{};", u32::from(c));
        }
    }
    safe
}

pub fn check_note(note: &str) -> Result<(), String> {
    if note.chars().count() > MAX_NOTE_CHARS {
        Err(format!("this text has at most {MAX_NOTE_CHARS} characters"))
    } else if note.chars().any(|c| c.is_control() && !matches!(c, '\n' | '\r' | '\t')) {
        Err("this text cannot hold control characters".into())
    } else {
        Ok(())
    }
}

pub fn check_reason(reason: &str) -> Result<(), String> {
    if Key::of(reason).0.is_empty() { Err("give a reason".into()) } else { check_note(reason) }
}

/// A file of tiny values takes many times its size once parsed, so bytes alone do not bound memory.
pub fn limit_values(text: &str, separators: &[u8]) -> Result<()> {
    if text.len() > MAX_VALUES && text.bytes().filter(|byte| separators.contains(byte)).count() > MAX_VALUES {
        return Err(Code::TooLarge.because(format!("a file has at most {MAX_VALUES} values")));
    }
    Ok(())
}

/// SHA-256 in hex of several parts, each framed by its length so that no two lists collide.
pub fn digest<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> String {
    let mut hasher = Sha256::new();
    parts.into_iter().for_each(|part| absorb(&mut hasher, part.as_ref()));
    hex::encode(hasher.finalize())
}

pub fn absorb(hasher: &mut Sha256, part: &[u8]) {
    hasher.update((part.len() as u64).to_be_bytes());
    hasher.update(part);
}

/// The first `length` hex digits of [`digest`].
pub fn short_digest<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>, length: usize) -> String {
    let mut hash = digest(parts);
    hash.truncate(length);
    hash
}

/// `1 user`, `2 users`, `3 companies`.
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        _ if noun.ends_with("ss") || noun.ends_with("ch") => format!("{count} {noun}es"),
        _ => format!("{count} {noun}s"),
    }
}

/// `A, B, C and 7 more`.
pub fn some_of<S: AsRef<str>>(names: &[S], most: usize) -> String {
    let shown = names.iter().take(most).map(AsRef::as_ref).collect::<Vec<_>>().join(", ");
    match names.len().saturating_sub(most) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// The word under which serde writes a plain enum.
pub fn word(value: impl Serialize) -> String {
    serde_json::to_value(value).ok().and_then(|v| v.as_str().map(str::to_owned)).unwrap_or_default()
}

/// The inverse of [`word`].
pub fn from_word<T: serde::de::DeserializeOwned>(word: &str) -> Result<T, String> {
    T::deserialize(serde::de::value::StrDeserializer::<serde::de::value::Error>::new(word))
        .map_err(|error| error.to_string().replace("variant", "value"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::lattice::tests::seeded(3000))]

        #[test]
        fn the_quick_way_to_a_key_agrees_with_the_general_one(name in "[ -~\t\u{c0}-\u{24f}]{0,8}") {
            prop_assert_eq!(Key::of_latin(&name), Some(Key::of_any(&name)));
        }
    }
}
