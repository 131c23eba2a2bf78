//! What a reviewer should look at, each with an example and a mend.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{reach, staffing::BarTable, surroundings::Surroundings, trust};
use crate::{
    parallel::checkpoint,
    policy::{Org, ids::CompanyId, records::object::Marking, wall::Bar},
    text::short_digest,
    time::Time,
};

pub(super) const MOST_NAMES: usize = 25;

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
    UnrestrictedLogin,
    Declassification,
    IntegrityPromotion,
    ExemptBridge,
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
    /// Likewise for objects.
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
            Breach | ConflictedObject | UnrestrictedLogin | Declassification => Severity::High,
            IntegrityPromotion | ExemptBridge | UnservedCompany => Severity::Medium,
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
                .take(MOST_NAMES)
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

/// The gravest first.
pub fn find(org: &Org, at: Time) -> Vec<Finding> {
    let markings = org.markings.keys().map(|marking| &**marking);
    let market = BarTable::new(org, |company| !company.is_project(), at);

    let mut findings = trust::find(org);
    findings.extend(
        org.breaches(at)
            .map(|(company, bar)| breach(org, company, bar)),
    );
    findings.extend(conflicted(org));
    findings.extend(unserved(org, &market));
    findings.extend(reach::unreachable(org, markings.collect(), at));
    findings.extend(reach::closed_folders(org));
    in_order(org, findings)
}

/// Those that a change of some engagements can bring.
pub(super) fn near(org: &Org, near: &Surroundings, at: Time) -> Vec<Finding> {
    let breaches = near
        .users
        .iter()
        .flat_map(|user| org.breaches_of(*user, at));
    let market = BarTable::of_rivals(org, &near.clients, at);

    let mut findings = unserved(org, &market);
    findings.extend(breaches.map(|(company, bar)| breach(org, company, bar)));
    findings.extend(reach::unreachable(org, near.client_markings(org), at));
    in_order(org, findings)
}

/// The gravest first, each with its acceptance.
fn in_order(org: &Org, mut findings: Vec<Finding>) -> Vec<Finding> {
    for finding in &mut findings {
        finding.accepted = org.acceptances.get(&finding.id).map(|a| Accepted {
            note: a.note.clone(),
            by: a.by.clone(),
            at: a.at,
        });
    }

    findings.sort_by(|a, b| (a.kind, &a.title, &a.id).cmp(&(b.kind, &b.title, &b.id)));
    findings
}

/// A finding about every object of one marking.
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
        .take(MOST_NAMES)
        .map(|object| object.name.as_str())
        .collect();
    let who = match org.markings.get(marking).map_or(0, |keys| keys.len()) {
        0..=3 => names.join(", "),
        count => format!("{} and {} more", names[..2].join(", "), count - 2),
    };

    let facts = format!(
        "{} {:?}",
        marking.label,
        marking.companies.iter().map(|id| id.0).collect::<Vec<_>>()
    );
    Finding::new(kind, &facts, title(&who), example, mend).about(&[], &names)
}

fn breach(org: &Org, company: CompanyId, bar: Bar) -> Finding {
    let user = org.user_name(bar.user());
    let title = format!(
        "{user} holds {} but is barred from it",
        org.company_name(company)
    );
    let mend = match bar {
        Bar::Conflict(_) => {
            "End that engagement, void the one that was a mistake, or grant a waiver. \
                    Until then access is denied."
        }
        Bar::Screen(_) => "End that engagement, or lift the screen. Until then access is denied.",
    };
    let facts = format!("{} {}", bar.user().0, company.0);
    Finding::new(
        FindingKind::Breach,
        &facts,
        title,
        format!("{}.", bar.describe(org, company)),
        mend,
    )
    .about(&[&user], &[])
}

fn conflicted(org: &Org) -> impl Iterator<Item = Finding> {
    org.markings.keys().filter_map(|marking| {
        let (one, other) = org.competing_pair(&marking.companies)?;
        let example = format!(
            "{} and {} compete, so every request for it is denied.",
            org.company_name(one),
            org.company_name(other)
        );
        let title = |who: &str| format!("Two competitors share {who}");
        Some(on_marking(
            org,
            marking,
            FindingKind::ConflictedObject,
            title,
            example,
            "Split the object, or take one of the companies off it.",
        ))
    })
}

fn unserved(org: &Org, market: &BarTable) -> Vec<Finding> {
    // Before there are any users, every company would be one.
    let has_staff = org.users.values().any(|user| user.active);
    let unserved = if has_staff {
        market.unserved()
    } else {
        Vec::new()
    };
    unserved
        .into_iter()
        .filter(|company| !company.is_project())
        .map(|company| {
            let title = format!("Nobody may serve {}", company.name);
            let example = "No active user is free of a bar on it.".to_owned();
            Finding::new(
                FindingKind::UnservedCompany,
                &company.id.0.to_string(),
                title,
                example,
                "Hire someone without a conflict, wait out a cooling-off, or grant a waiver.",
            )
        })
        .collect()
}
