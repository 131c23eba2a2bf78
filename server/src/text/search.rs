//! Finding a name from a few typed letters, whatever its case, accents, apostrophes and order of words.
//! Names are sorted with the same blindness.

use serde::{Deserialize, Serialize};

use super::{key::Key, likeness::without_accents};

pub const MAX_WORDS: usize = 12;

/// A typed search. It finds a record if each of its words is part of one of the record's texts.
#[derive(Clone, Debug, Default)]
pub struct Search {
    words: Vec<String>,
}

/// A name's place in the alphabet. `Łukasz` is among the Ls, and `O’Brien` stands beside `Obrien`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct SortKey(String);

impl SortKey {
    pub fn of(name: &str) -> Self {
        Self(plain(name))
    }
}

const APOSTROPHES: [char; 6] = ['\'', '’', '‘', '`', 'ʼ', 'ʻ'];

fn bare(folded: &str) -> String {
    let mut text = without_accents(folded);
    text.retain(|c| !APOSTROPHES.contains(&c));
    text
}

fn plain(text: &str) -> String {
    bare(Key::of(text).as_str())
}

/// Whether `text` contains `word`, which must already have been through [`plain`].
fn has_word(text: &str, word: &str) -> bool {
    if text
        .bytes()
        .all(|byte| byte.is_ascii() && byte != b'\'' && byte != b'`')
    {
        let mut parts = text.as_bytes().windows(word.len());
        return parts.any(|part| part.eq_ignore_ascii_case(word.as_bytes()));
    }

    let folded = Key::of(text);
    let spelt_out = || {
        folded
            .as_str()
            .replace('ä', "ae")
            .replace('ö', "oe")
            .replace('ü', "ue")
    };
    bare(folded.as_str()).contains(word) || bare(&spelt_out()).contains(word)
}

impl Search {
    pub fn of(typed: &str) -> Self {
        let typed = plain(typed);
        let mut words: Vec<String> = Vec::new();
        for word in typed
            .split([' ', ','])
            .filter(|word| !word.is_empty())
            .take(MAX_WORDS)
        {
            // A number belongs to the word before it, or `room 1` would find `Room 7, floor 1`.
            match words
                .last_mut()
                .filter(|_| word.bytes().all(|byte| byte.is_ascii_digit()))
            {
                Some(last) => last.extend([" ", word]),
                None => words.push(word.into()),
            }
        }
        Self { words }
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    pub fn finds_in<'a>(&self, texts: impl IntoIterator<Item = &'a str> + Clone) -> bool {
        let is_found = |word: &String| texts.clone().into_iter().any(|text| has_word(text, word));
        self.words.iter().all(is_found)
    }

    /// Ranks a name, best at 0: the whole name, whole words, the starts of words, anything else.
    pub fn rank(&self, name: &str) -> usize {
        let name = plain(name);
        let own: Vec<_> = name
            .split([' ', ','])
            .filter(|word| !word.is_empty())
            .collect();
        let typed = || self.words.iter().flat_map(|word| word.split(' '));
        let each = |test: fn(&str, &str) -> bool| {
            typed().all(|word| own.iter().any(|own| test(own, word)))
        };

        if each(|own, word| own == word) {
            usize::from(own.len() > typed().count())
        } else if each(|own, word| own.starts_with(word)) {
            2
        } else {
            3
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_blind_to_case_accents_and_the_order_of_words() {
        for (typed, name, is_found) in [
            ("Muller", "Jörg Müller", true),
            ("mueller jorg", "Jörg Müller", true),
            ("Müller", "MULLER GmbH", true),
            ("brown anna", "Anna Brown", true),
            ("Brown, Anna", "Anna Brown", true),
            ("soren", "Søren Example", true),
            ("o'brien", "Pat O’Brien", true),
            ("obrien", "Pat O'Brien", true),
            ("O’Brien", "Pat OBrien", true),
            ("иван", "Иванов", true),
            ("brown anne", "Anna Brown", false),
            ("floor 1 room", "Room 7, floor 1", true),
            ("room 1", "Room 7, floor 1", false),
        ] {
            assert_eq!(Search::of(typed).finds_in([name]), is_found, "{typed}");
        }
    }

    #[test]
    fn the_nearest_name_ranks_first() {
        let ranks =
            ["Ann", "Ann Example", "Anna", "Joanna"].map(|name| Search::of("ann").rank(name));
        assert_eq!(ranks, [0, 1, 2, 3]);
    }
}
