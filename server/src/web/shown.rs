//! Numbers, times and messages, as people read them. Templates call these methods.

use super::wording::in_plain_words;
pub use crate::time::Dated;
use crate::{lattice::parse, policy::Org, text::counted};

pub fn plural(noun: &str) -> String {
    match noun {
        "person" => "people".into(),
        _ => counted(2, noun).replacen("2 ", "", 1),
    }
}

pub trait Count: ToString {
    /// `12,345`.
    fn grouped(&self) -> String {
        let digits: Vec<_> = self.to_string().chars().collect();
        let groups: Vec<_> = digits.rchunks(3).rev().map(String::from_iter).collect();
        groups.join(",")
    }

    /// `1 client`, `2,000 clients`, `5 people`.
    fn counted(&self, noun: impl AsRef<str>) -> String {
        let number = self.grouped();
        match number.as_str() {
            "1" => format!("1 {}", noun.as_ref()),
            _ => format!("{number} {}", plural(noun.as_ref())),
        }
    }
}

impl Count for usize {}
impl Count for u32 {}
impl Count for u64 {}
impl Count for i64 {}

pub trait Prose: AsRef<str> {
    fn capitalized(&self) -> String {
        let mut chars = self.as_ref().chars();
        let first = chars.next().into_iter().flat_map(char::to_uppercase);
        first.chain(chars).collect()
    }

    /// Cuts the middle out of a long name, since similar names mostly differ at the end.
    fn shortened(&self) -> String {
        const START: usize = 10;
        const END: usize = 17;
        let letters: Vec<_> = self.as_ref().chars().collect();
        match letters
            .len()
            .checked_sub(END)
            .filter(|end| *end > START + 1)
        {
            Some(end) => String::from_iter([&letters[..START], &['…'], &letters[end..]].concat()),
            None => self.as_ref().into(),
        }
    }

    /// An error's message as a sentence, in the dashboard's words for who is missing.
    fn sentence(&self) -> String {
        let is_closed = self.as_ref().ends_with(['.', '?']);
        let text = in_plain_words(self.as_ref()).capitalized();
        text + if is_closed { "" } else { "." }
    }

    /// A label in the organization's own words. `None` if this is no label, or there are no words.
    fn label_words(&self, org: &Org) -> Option<String> {
        let names = &org.settings.names;
        let label = parse(self.as_ref(), names).ok()?;
        let has_words = !label.is_empty() && (!names.is_empty() || org.has_areas());
        has_words.then(|| org.describe_subject(&label.on_subject()))
    }

    /// Whether this is the text of a label that areas gave. Its numbers mean nothing to people.
    fn is_label_of_areas(&self, org: &Org) -> bool {
        let label = parse(self.as_ref(), &org.settings.names);
        label.is_ok_and(|label| org.is_from_areas(&label.on_subject().effective()))
    }
}

impl Prose for str {}
