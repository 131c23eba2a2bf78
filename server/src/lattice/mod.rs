//! Labels: parsing, printing, dominance, and ordering into a Hasse diagram.

pub mod bits;
mod element;
mod errors;
pub mod hasse;
pub mod index;
mod label;
pub mod layout;
mod parse;
mod spelling;
mod term;
mod vocabulary;

pub use element::{Compartments, Element};
pub use errors::LabelError;
pub use label::{Clearance, Label, LabelPolicy, ObjectLabel, SubjectLabel};
pub use parse::{WrittenLabel, parse, parse_among};
pub use term::{Term, TermList};
pub use vocabulary::{Names, Vocabulary};

#[cfg(test)]
pub mod tests;
