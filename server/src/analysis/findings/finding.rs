//! One finding, as a reviewer reads it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    parallel::checkpoint,
    policy::{Org, records::object::Marking},
    text::short_digest,
    time::Time,
};

pub(super) const MAX_NAMES: usize = 25;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Severity {
    High,
    Medium,
    Low,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[derive(strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum FindingKind {
    Breach,
    ConflictedObject,
    MissingGroup,
    UnrestrictedLogin,
    Declassification,
    IntegrityPromotion,
    ExemptBridge,
    GridException,
    OtherLogin,
    WritesNothing,
    TwinClasses,
    UnservedCompany,
    UnreadableObject,
    UnwritableObject,
    WriteWithoutCreate,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Finding {
    /// The same for as long as the facts behind it are.
    pub id: String,
    pub kind: FindingKind,
    pub severity: Severity,
    pub title: String,
    pub example: String,
    pub mend: String,
    /// Up to 25 of the logins concerned; the title gives their number.
    pub subjects: Vec<String>,
    /// Up to 25 of the objects concerned.
    pub objects: Vec<String>,
    pub accepted: Option<Accepted>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Accepted {
    pub note: String,
    pub by: String,
    pub at: Time,
}

impl Finding {
    pub(super) fn new(
        kind: FindingKind,
        facts: &str,
        title: String,
        example: String,
        mend: &str,
    ) -> Self {
        use FindingKind::*;
        checkpoint();

        let severity = match kind {
            Breach | ConflictedObject | MissingGroup | UnrestrictedLogin | Declassification => {
                Severity::High
            }
            IntegrityPromotion | ExemptBridge | GridException | OtherLogin | WritesNothing
            | TwinClasses | UnservedCompany => Severity::Medium,
            UnreadableObject | UnwritableObject | WriteWithoutCreate => Severity::Low,
        };
        let id = short_digest([kind.to_string().as_str(), facts], 16);

        Self {
            id,
            kind,
            severity,
            title,
            example,
            mend: mend.into(),
            subjects: Vec::new(),
            objects: Vec::new(),
            accepted: None,
        }
    }

    pub(super) fn about(self, subjects: &[&str], objects: &[&str]) -> Self {
        let few = |names: &[&str]| {
            names
                .iter()
                .take(MAX_NAMES)
                .map(|name| (*name).to_owned())
                .collect()
        };
        Self {
            subjects: few(subjects),
            objects: few(objects),
            ..self
        }
    }

    pub fn position(&self) -> (FindingKind, String, String) {
        (self.kind, self.title.clone(), self.id.clone())
    }
}

pub(super) fn on_marking(
    org: &Org,
    marking: &Marking,
    kind: FindingKind,
    title: impl Fn(&str) -> String,
    example: String,
    mend: &str,
) -> Finding {
    let names: Vec<_> = org
        .carrying(marking)
        .take(MAX_NAMES)
        .map(|object| object.name.as_str())
        .collect();
    let who = match org.markings.get(marking).map_or(0, |keys| keys.len()) {
        0..=3 => names.join(", "),
        count => format!("{} and {} more", names[..2].join(", "), count - 2),
    };

    // The label of an area changes with the grid, and an acceptance must outlast that.
    let area = marking.area.map(|id| format!(" area {}", id.0));
    let facts = format!(
        "{}{} {:?}",
        marking.stated_label(),
        area.unwrap_or_default(),
        marking.companies.iter().map(|id| id.0).collect::<Vec<_>>()
    );
    Finding::new(kind, &facts, title(&who), example, mend).about(&[], &names)
}
