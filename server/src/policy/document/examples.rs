//! The four organizations of the paper and a made-up company, built into the binary.

use super::{Document, read};
use crate::error::{Error, Result};

pub struct Example {
    pub slug: &'static str,
    pub summary: &'static str,
    text: &'static str,
}

macro_rules! example {
    ($slug:literal, $summary:literal) => {
        Example {
            slug: $slug,
            summary: $summary,
            text: include_str!(concat!("../../../../examples/", $slug, ".json")),
        }
    };
}

pub const EXAMPLES: [Example; 4] = [
    example!(
        "integrity",
        "Integrity: managers review what reaches the chief"
    ),
    example!("confidentiality", "Integrity and confidentiality together"),
    example!("compartments", "Sales and Engineering kept apart"),
    example!(
        "consultancy",
        "A Chinese Wall: two industries, four clients"
    ),
];

pub const COMPANY: Example = example!(
    "kestrel",
    "Teams and areas: an engineering company of 120 people"
);

pub fn all() -> impl Iterator<Item = &'static Example> {
    EXAMPLES.iter().chain([&COMPANY])
}

pub fn document(slug: &str) -> Result<Document> {
    let example = all().find(|example| example.slug == slug);
    read::document(
        example
            .ok_or_else(|| Error::not_found("example", slug))?
            .text
            .as_bytes(),
        None,
    )
}
