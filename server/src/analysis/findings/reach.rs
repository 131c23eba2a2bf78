//! Findings about what is out of people's reach.

use std::{cell::LazyCell, sync::Arc};

use foldhash::{HashMap, HashSet};

use super::finding::{Finding, FindingKind, on_marking};
use crate::{
    lattice::{ObjectLabel, SubjectLabel, index::LabelIndex},
    parallel::checkpoint,
    policy::{
        Org, ascending,
        check::decide::is_subset,
        grid::working_label,
        records::{object::Marking, settings::WallMode, user::User},
    },
    time::Time,
};

/// The labels at which a set of logins can read the most and write the most.
struct Crew {
    is_empty: bool,
    readers: LabelIndex,
    writers: LabelIndex,
}

impl Crew {
    /// Whether some login can write a label. With no blind writes, that login must read it too.
    fn can_write(&self, org: &Org, label: &ObjectLabel) -> bool {
        let (writers, readers) = (self.writers.sources(label), self.readers.targets(label));
        if org.settings.allows_blind_writes() {
            return !writers.is_empty();
        }
        self.writers
            .blocks()
            .any(|block| !readers.among(block, writers.in_block(block)).is_empty())
    }

    fn of(labels: impl Iterator<Item = SubjectLabel>) -> Self {
        let ends: HashSet<_> = labels.map(|label| label.extremes()).collect();
        let ends: Vec<_> = ends.into_iter().collect();
        Self {
            is_empty: ends.is_empty(),
            readers: LabelIndex::new(ends.iter().map(|(reading, _)| *reading)),
            writers: LabelIndex::new(ends.iter().map(|(_, writing)| *writing)),
        }
    }
}

/// Findings for the markings that nobody can read or nobody can write, even within their range.
pub fn unreachable(org: &Org, mut markings: Vec<&Marking>, at: Time) -> Vec<Finding> {
    let active = org.users.values().filter(|user| user.active);
    let everyone = LazyCell::new(|| Crew::of(active.flat_map(|user| org.labels_of(user))));
    let mut usable_by = HashMap::default();

    markings.sort_by_key(|marking| &marking.companies);
    let mut findings = Vec::new();

    for run in markings.chunk_by(|one, other| one.companies == other.companies) {
        let companies = &run[0].companies;
        if org.competing_pair(companies).is_some() {
            continue;
        }

        // Under first access nobody needs to be engaged beforehand.
        let engaged = companies
            .last()
            .filter(|_| org.settings.wall != Some(WallMode::FirstAccess))
            .map(|last| {
                let held = org.engagements_with(*last).filter(|it| it.is_held(at));
                let holders = held.filter_map(|it| org.users.by_id(it.user));
                let may_use = |user: &&Arc<User>| {
                    let usable = || ascending(org.standing(user.id, at).usable());
                    user.active
                        && is_subset(companies, usable_by.entry(user.id).or_insert_with(usable))
                };
                // A declared login reaches no client.
                Crew::of(holders.filter(may_use).flat_map(|user| {
                    let working = org
                        .areas_written_by(user)
                        .map(|area| working_label(user, area));
                    working.chain([user.label])
                }))
            });
        let is_unstaffed = engaged.as_ref().is_some_and(|crew| crew.is_empty);
        let crew = engaged.as_ref().unwrap_or_else(|| &everyone);

        for marking in run {
            checkpoint();
            let finding = |kind, verb| {
                let (example, mend) = if is_unstaffed {
                    unstaffed(org, marking)
                } else {
                    out_of_range(org, marking, verb)
                };
                let title = |who: &str| format!("Nobody can {verb} {who}");
                on_marking(org, marking, kind, title, example, mend)
            };
            if crew.readers.targets(&marking.label).is_empty() {
                findings.push(finding(FindingKind::UnreadableObject, "read"));
            }
            if !crew.can_write(org, &marking.label) {
                findings.push(finding(FindingKind::UnwritableObject, "write"));
            }
        }
    }

    findings
}

/// The example and the remedy for a marking whose companies no active user holds.
fn unstaffed(org: &Org, marking: &Marking) -> (String, &'static str) {
    let companies = org.company_names(&marking.companies).join(" and ");
    (
        format!("Nobody active holds {companies}."),
        "Assign a consultant, or delete what is no longer needed.",
    )
}

/// The example and the remedy for a marking whose label is outside every login's range.
fn out_of_range(org: &Org, marking: &Marking, verb: &str) -> (String, &'static str) {
    let label = org.describe(&marking.label);
    if marking.area.is_some() {
        return (
            format!("No active login may {verb} {label}."),
            "Give a team that right in the grid, or put someone in a team that has it.",
        );
    }
    (
        format!("No active login may {verb} {label}, even within its range."),
        "Give someone a fitting label, or relabel the object.",
    )
}
