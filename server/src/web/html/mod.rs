//! Pieces of a page. Users' text becomes markup only by passing through a template, which escapes
//! it.

use std::fmt;

use askama::Template;

use crate::{
    lattice::{Names, ObjectLabel, SubjectLabel, parse},
    time::Time,
};

mod pieces;

pub use self::pieces::*;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Html(String);

impl askama::filters::HtmlSafe for Html {}

impl fmt::Display for Html {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Html {
    /// Rendering into memory fails only if a `Display` does, and none of ours can.
    pub fn of(template: impl Template) -> Self {
        Self(template.render().unwrap_or_default())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn when(self, is_shown: bool) -> Self {
        if is_shown { self } else { Self::default() }
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(pieces: I) -> Self {
        Self(
            pieces
                .into_iter()
                .map(|piece| piece.0)
                .filter(|piece| !piece.is_empty())
                .collect::<Vec<_>>()
                .join(" "),
        )
    }
}

pub fn join(pieces: impl IntoIterator<Item = Html>) -> Html {
    pieces.into_iter().collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tone {
    Plain,
    Info,
    Good,
    Warn,
    Bad,
}

impl fmt::Display for Tone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["plain", "info", "good", "warn", "bad"][*self as usize])
    }
}

pub fn time(time: Time) -> Html {
    stamp(&time.to_string(), &time.readable())
}

pub fn time_or(moment: Option<Time>, otherwise: &str) -> Html {
    moment.map_or_else(|| muted(otherwise), time)
}

pub fn object_label(names: &Names, label: &ObjectLabel) -> Html {
    stacked(&text(&names.describe(label)), &code(&label.to_string())).when(!label.is_empty())
}

pub fn subject_label(names: &Names, label: &SubjectLabel) -> Html {
    stacked(
        &text(&names.describe_subject(label)),
        &code(&label.to_string()),
    )
    .when(!label.is_empty())
}

/// A label's text with its words; nothing if it is no label, or if they would add nothing.
pub fn label_text(names: &Names, label: &str) -> Option<Html> {
    Some(stacked(&text(&label_words(names, label)?), &code(label)))
}

pub fn label_words(names: &Names, label: &str) -> Option<String> {
    let label = parse(label, names)
        .ok()
        .filter(|label| !label.is_empty() && !names.is_empty())?;
    Some(names.describe_subject(&label.on_subject()))
}

pub fn badges(tone: Tone, names: &[String]) -> Html {
    const MOST: usize = 40;
    let more = (names.len() > MOST).then(|| muted(&format!("and {} more", names.len() - MOST)));
    names
        .iter()
        .take(MOST)
        .map(|name| badge(tone, name))
        .chain(more)
        .collect()
}

/// `12,345`.
pub fn number(count: impl ToString) -> String {
    let digits: Vec<_> = count.to_string().chars().collect();
    digits
        .rchunks(3)
        .rev()
        .map(String::from_iter)
        .collect::<Vec<_>>()
        .join(",")
}

pub fn capitalized(message: &str) -> String {
    let mut chars = message.chars();
    chars
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(chars)
        .collect()
}

/// An error's message as a sentence.
pub fn sentence(message: &str) -> String {
    capitalized(message)
        + if message.ends_with(['.', '?']) {
            ""
        } else {
            "."
        }
}
