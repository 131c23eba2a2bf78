//! What a reviewer should look at, each with an example and a mend.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{staffing::BarTable, trust};
use crate::{
    lattice::ObjectLabel,
    policy::{
        Org, ascending,
        decide::is_subset,
        ids::CompanyId,
        records::{object::Marking, settings::WallMode},
    },
    text::{counted, short_digest, some_of},
    time::Time,
};

const MOST_NAMES: usize = 25;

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
    let mut findings = trust::find(org);
    findings.extend(wall(org, at));
    findings.extend(unreachable(org, at));
    findings.extend(closed_folders(org));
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

fn wall(org: &Org, at: Time) -> Vec<Finding> {
    let breaches = org.breaches(at).map(|(company, bar)| {
        let user = org.user_name(bar.engagement.user);
        let title = format!(
            "{user} holds {} but is barred from it",
            org.company_name(company)
        );
        let mend = "End that engagement, void the one that was a mistake, or grant a waiver. \
                    Until then access is denied.";
        let facts = format!("{} {}", bar.engagement.user.0, company.0);
        Finding::new(
            FindingKind::Breach,
            &facts,
            title,
            format!("{}.", bar.describe(org, company)),
            mend,
        )
        .about(&[&user], &[])
    });

    let conflicted = org.markings.keys().filter_map(|marking| {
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
    });

    let unserved = BarTable::new(org, |_| true, at)
        .unserved()
        .into_iter()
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
        });
    breaches.chain(conflicted).chain(unserved).collect()
}

/// Objects out of everyone's reach, even at the ends of their ranges.
fn unreachable(org: &Org, at: Time) -> Vec<Finding> {
    let active = || org.users.values().filter(|user| user.active);
    let everyone = ascending(
        active()
            .flat_map(|user| user.stored_logins().map(|(_, label)| label.extremes()))
            .collect(),
    );

    let everyone = everyone.iter().collect();
    let mut staff = foldhash::HashMap::<CompanyId, Vec<_>>::default();
    let holdings: Vec<_> = active()
        .map(|user| {
            (
                user.label.extremes(),
                ascending(org.standing(user.id, at).usable()),
            )
        })
        .collect();

    for holding in &holdings {
        for company in holding.1.iter() {
            staff.entry(*company).or_default().push(holding);
        }
    }

    let mut findings = Vec::new();
    for marking in org
        .markings
        .keys()
        .filter(|marking| org.competing_pair(&marking.companies).is_none())
    {
        // Under first access nobody needs to be engaged beforehand.
        let team = marking
            .companies
            .first()
            .filter(|_| org.settings.wall != Some(WallMode::FirstAccess))
            .map(|first| {
                let team = staff
                    .get(first)
                    .into_iter()
                    .flatten()
                    .filter(|(_, usable)| is_subset(&marking.companies, usable));
                team.map(|(extremes, _)| extremes).collect::<Vec<_>>()
            });

        let people = team.as_ref().unwrap_or(&everyone);
        let is_read = people
            .iter()
            .any(|(reading, _)| marking.label.flows_to(reading));
        let is_written = people
            .iter()
            .any(|(_, writing)| writing.flows_to(&marking.label));

        for (is_reached, kind, verb) in [
            (is_read, FindingKind::UnreadableObject, "read"),
            (is_written, FindingKind::UnwritableObject, "write"),
        ] {
            if is_reached {
                continue;
            }

            let (example, mend) = if team.as_ref().is_some_and(Vec::is_empty) {
                (
                    format!(
                        "Nobody active holds {}.",
                        org.company_names(&marking.companies).join(" and ")
                    ),
                    "Assign a consultant, or delete what is no longer needed.",
                )
            } else {
                (
                    format!(
                        "No active login may {verb} {}, even within its range.",
                        org.settings.names.describe(&marking.label)
                    ),
                    "Give someone a fitting label, or relabel the object.",
                )
            };
            findings.push(on_marking(
                org,
                marking,
                kind,
                |who| format!("Nobody can {verb} {who}"),
                example,
                mend,
            ));
        }
    }

    findings
}

/// Creating a file means searching its folder, which is a read.
fn closed_folders(org: &Org) -> Vec<Finding> {
    let mut folders: BTreeMap<&ObjectLabel, Vec<&str>> = BTreeMap::new();
    for object in org.objects.values().filter(|object| object.is_folder()) {
        folders
            .entry(&object.marking.label)
            .or_default()
            .push(&object.name);
    }

    let mut logins: BTreeMap<ObjectLabel, Vec<&str>> = BTreeMap::new();
    for login in org
        .logins
        .values()
        .filter(|login| login.user.active && !folders.is_empty())
    {
        logins
            .entry(login.label().effective())
            .or_default()
            .push(login.name());
    }

    let folders: Vec<_> = folders.into_iter().rev().collect();
    let finding = |(label, logins): (ObjectLabel, Vec<&str>)| {
        let closed: Vec<_> = folders
            .iter()
            .filter(|(folder, _)| label.flows_to(folder) && !folder.flows_to(&label))
            .collect();
        let names: Vec<_> = closed
            .iter()
            .flat_map(|(_, names)| names)
            .copied()
            .take(MOST_NAMES)
            .collect();
        let count = counted(closed.iter().map(|(_, names)| names.len()).sum(), "folder");
        let example = format!(
            "{} may write the files in {}, but FreeBSD will not let it search that folder to \
             create one.",
            logins.first()?,
            names.first()?
        );
        let title = format!(
            "{} may write in {count} but not create files there",
            some_of(&logins, 3)
        );
        let mend = "Create the files from a login at the folder's label, or give this login a \
                    range that reaches it.";
        Some(
            Finding::new(
                FindingKind::WriteWithoutCreate,
                &label.to_string(),
                title,
                example,
                mend,
            )
            .about(&logins, &names),
        )
    };

    logins.into_iter().filter_map(finding).collect()
}
