//! Reading the word that stands for a value of a plain enum.

use std::str::FromStr;

use strum::VariantNames;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("unknown value `{word}`, expected {}", alternatives(known))]
pub struct UnknownWord {
    word: String,
    known: &'static [&'static str],
}

/// Lists the known words in the way that serde does in its errors.
fn alternatives(known: &[&str]) -> String {
    match known {
        [one, other] => format!("`{one}` or `{other}`"),
        _ => format!("one of `{}`", known.join("`, `")),
    }
}

/// Parses a word like `str::parse`, but the error lists the valid words.
pub fn one_of<T: FromStr + VariantNames>(word: &str) -> Result<T, UnknownWord> {
    word.parse().map_err(|_| UnknownWord {
        word: word.to_owned(),
        known: T::VARIANTS,
    })
}
