//! Finding names that differ by one slip in typing.

use foldhash::HashMap;

use super::Key;

/// Shorter words differ by one letter on purpose, as in `Deal A` and `Deal B`.
const MIN_WORD_CHARS: usize = 4;
const MAX_NAME_BYTES: usize = 80;

/// The name itself, and the name without each letter that a slip could have added or changed.
fn forms(name: &str) -> Vec<String> {
    let key = Key::of(name);
    let text = key.as_str();
    let mut forms = vec![text.to_owned()];

    let mut start = 0;
    for piece in text
        .split_inclusive(|c: char| !c.is_alphanumeric())
        .filter(|_| text.len() <= MAX_NAME_BYTES)
    {
        let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
        if word.chars().count() >= MIN_WORD_CHARS && word.chars().all(char::is_alphabetic) {
            // Few slips are in a first letter, and many words differ in it alone.
            for (at, letter) in word.char_indices().skip(1) {
                forms.push([&text[..start + at], &text[start + at + letter.len_utf8()..]].concat());
            }
        }
        start += piece.len();
    }
    forms
}

/// Pairs of positions in `names`. The later name is the earlier with a letter added, dropped,
/// changed or moved.
pub fn twins<'a>(names: impl Iterator<Item = &'a str>) -> Vec<(usize, usize)> {
    let mut first_with = HashMap::default();
    let mut pairs = Vec::new();
    for (position, name) in names.enumerate() {
        let owners = forms(name)
            .into_iter()
            .map(|form| *first_with.entry(form).or_insert(position));
        pairs.extend(
            owners
                .min()
                .filter(|first| *first < position)
                .map(|first| (first, position)),
        );
    }
    pairs
}
