//! Names, as they are compared.

use std::sync::LazyLock;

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
        if name.bytes().all(|byte| byte.is_ascii_graphic()) {
            let mut key = CompactString::new(name);
            key.make_ascii_lowercase();
            return Self(key);
        }
        if name.is_ascii() {
            return Self(collapse_spaces(
                name.chars().map(|c| c.to_ascii_lowercase()),
            ));
        }
        Self::of_latin(name).unwrap_or_else(|| Self::of_any(name))
    }

    /// Latin letters that carry their own accents fold one by one, which is many times quicker.
    fn of_latin(name: &str) -> Option<Self> {
        const LATIN: std::ops::RangeInclusive<char> = '\u{c0}'..='\u{24f}';
        static FOLDED: LazyLock<Vec<Key>> = LazyLock::new(|| {
            LATIN
                .map(|letter| Key::of_any(letter.encode_utf8(&mut [0; 4])))
                .collect()
        });

        let mut folded = String::with_capacity(name.len());
        for c in name.chars() {
            if c.is_ascii() {
                folded.push(c.to_ascii_lowercase());
            } else {
                folded.push_str(
                    FOLDED
                        .get((c as usize).checked_sub(*LATIN.start() as usize)?)?
                        .as_str(),
                );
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
            name in "[ -~\t\u{c0}-\u{24f}]{0,8}",
        ) {
            prop_assert_eq!(Key::of_latin(&name), Some(Key::of_any(&name)));
        }
    }
}
