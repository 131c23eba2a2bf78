//! Names, as they are compared.

use std::{borrow::Borrow, sync::LazyLock};

use compact_str::CompactString;
use icu_properties::{CodePointSetData, props::DefaultIgnorableCodePoint};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

/// A name as it was typed.
pub type Name = CompactString;

/// A name as it is compared: NFKC, case folded, without invisible characters or spare spaces.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(CompactString);

impl Key {
    pub fn of(name: &str) -> Self {
        if name.is_ascii() {
            let mut key = with_single_spaces(name);
            key.make_ascii_lowercase();
            return Self(key);
        }
        Self::of_letters(name).unwrap_or_else(|| Self::of_any(name))
    }

    fn of_letters(name: &str) -> Option<Self> {
        static FOLDED: LazyLock<LetterTable> = LazyLock::new(|| LetterTable::of(Key::of_any));
        FOLDED.fold(name)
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

impl Borrow<str> for Key {
    fn borrow(&self) -> &str {
        &self.0
    }
}

/// The folded form of each Latin and Cyrillic letter. Letters that carry their own accents can be
/// folded one by one, which is many times quicker than the general way.
struct LetterTable(Vec<Option<CompactString>>);

impl LetterTable {
    fn of(fold: impl Fn(&str) -> Key) -> Self {
        let entry = |c: char| match c {
            '\u{80}'..'\u{c0}' | '\u{250}'..'\u{400}' => None,
            _ if c.is_whitespace() => Some(" ".into()),
            _ => Some(fold(c.encode_utf8(&mut [0; 4])).0),
        };
        Self(('\0'..='\u{481}').map(entry).collect())
    }

    /// Folds a name, or returns `None` if the name has a character that is not in the table.
    fn fold(&self, name: &str) -> Option<Key> {
        let mut folded = String::with_capacity(2 * name.len());
        for c in name.chars() {
            let letters = self.0.get(c as usize)?.as_ref()?;
            match letters.as_bytes() {
                [byte] => folded.push(char::from(*byte)),
                _ => folded.push_str(letters),
            }
        }
        Some(Key(with_single_spaces(&folded)))
    }
}

/// Trims and collapses spaces in a text whose spaces are all ASCII. Most texts need no change.
fn with_single_spaces(text: &str) -> CompactString {
    let mut follows_space = true;
    let is_tidy = text.bytes().all(|byte| {
        let is_space = byte <= b' ';
        let is_fine = !is_space || (byte == b' ' && !follows_space);
        follows_space = is_space;
        is_fine
    });

    if is_tidy && !follows_space {
        text.into()
    } else {
        collapse_spaces(text.chars())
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
    letter_appearances(name).unwrap_or_else(|| any_appearances(name))
}

fn letter_appearances(name: &str) -> Option<[Key; 2]> {
    static TABLES: LazyLock<[LetterTable; 2]> = LazyLock::new(|| {
        [0, 1].map(|way| LetterTable::of(|letter| any_appearances(letter)[way].clone()))
    });
    Some([TABLES[0].fold(name)?, TABLES[1].fold(name)?])
}

fn any_appearances(name: &str) -> [Key; 2] {
    let skeleton = |text: &str| unicode_security::skeleton(text).collect::<String>();
    // A skeleton separates accents from their letters. Composing them again makes folding quicker.
    let key = |text: &str| Key::of(&text.nfc().collect::<String>());
    let folded = |text: &str| key(&skeleton(key(text).as_str()));
    [
        folded(name),
        folded(&skeleton(&name.nfkc().collect::<String>())),
    ]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::lattice::tests::seeded(3000))]

        #[test]
        fn the_quick_way_to_a_key_agrees_with_the_general_one(
            name in "([\\x00-\\x7f\u{c0}-\u{24f}\u{400}-\u{481}]| ){0,8}|[ a\t\\x0b]{0,6}",
        ) {
            prop_assert_eq!(Key::of(&name), Key::of_any(&name));
            prop_assert_eq!(Key::of_letters(&name), Some(Key::of_any(&name)));
            prop_assert_eq!(letter_appearances(&name), Some(any_appearances(&name)));
        }
    }
}
