//! Findings about what is out of people's reach.

use std::{cell::LazyCell, collections::BTreeMap, sync::Arc};

use foldhash::HashMap;

use super::finding::{Finding, FindingKind, MAX_NAMES, on_marking};
use crate::{
    lattice::{ObjectLabel, SubjectLabel, bits::Weights, index::LabelIndex},
    parallel::checkpoint,
    policy::{
        Org, ascending,
        check::decide::is_subset,
        records::{object::Marking, settings::WallMode, user::User},
    },
    text::{counted, some_of},
    time::Time,
};

/// The labels at which a set of logins can read the most and write the most.
struct Team {
    is_empty: bool,
    readers: LabelIndex,
    writers: LabelIndex,
}

impl Team {
    fn of<'a>(labels: impl Iterator<Item = &'a SubjectLabel>) -> Self {
        let ends = ascending(labels.map(SubjectLabel::extremes).collect());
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
    let everyone = LazyCell::new(|| {
        Team::of(active.flat_map(|user| user.stored_logins().map(|(_, label)| label)))
    });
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
            .first()
            .filter(|_| org.settings.wall != Some(WallMode::FirstAccess))
            .map(|first| {
                let held = org.engagements_with(*first).filter(|it| it.is_held(at));
                let holders = held.filter_map(|it| org.users.by_id(it.user));
                let may_use = |user: &&Arc<User>| {
                    let usable = || ascending(org.standing(user.id, at).usable());
                    user.active
                        && is_subset(companies, usable_by.entry(user.id).or_insert_with(usable))
                };
                Team::of(holders.filter(may_use).map(|user| &user.label))
            });
        let is_unstaffed = engaged.as_ref().is_some_and(|team| team.is_empty);
        let team = engaged.as_ref().unwrap_or_else(|| &everyone);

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
            if team.readers.targets(&marking.label).is_empty() {
                findings.push(finding(FindingKind::UnreadableObject, "read"));
            }
            if team.writers.sources(&marking.label).is_empty() {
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
    let label = org.settings.names.describe(&marking.label);
    (
        format!("No active login may {verb} {label}, even within its range."),
        "Give someone a fitting label, or relabel the object.",
    )
}

/// Finds folders that a login may write but not read. On a host, opening or creating a file means
/// searching its folder, which is a read.
pub fn closed_folders(org: &Org) -> Vec<Finding> {
    let mut folders: BTreeMap<&ObjectLabel, Vec<&str>> = BTreeMap::new();
    for object in org.objects.values().filter(|object| object.is_folder()) {
        folders
            .entry(&object.marking.label)
            .or_default()
            .push(&object.name);
    }
    if folders.is_empty() {
        return Vec::new();
    }

    let mut logins: BTreeMap<ObjectLabel, Vec<&str>> = BTreeMap::new();
    for login in org.logins.values().filter(|login| login.user.active) {
        logins
            .entry(login.label().effective())
            .or_default()
            .push(login.name());
    }

    let folders: Vec<_> = folders.into_iter().rev().collect();
    let index = LabelIndex::new(folders.iter().map(|(label, _)| **label));
    let counts = Weights::new(folders.iter().map(|(_, names)| names.len()));

    let finding = |(label, logins): (ObjectLabel, Vec<&str>)| {
        checkpoint();
        let writable = index.targets(&label);
        let readable = index.sources(&label);
        let mut count = 0;
        let mut names = Vec::new();

        for block in index.blocks() {
            let written = writable.in_block(block);
            let closed = written & !readable.among(block, written);
            count += counts.sum(block, closed) as usize;
            let closed_names = closed
                .positions(block)
                .flat_map(|position| &folders[position].1);
            names.extend(closed_names.copied().take(MAX_NAMES - names.len()));
        }

        let example = format!(
            "{} may write the files in {}, but FreeBSD will not let it search that folder, so it \
             can neither open nor create one.",
            logins.first()?,
            names.first()?
        );
        let title = format!(
            "{} may write in {} that a host will not let them enter",
            some_of(&logins, 3),
            counted(count, "folder")
        );
        let mend = "Keep the files in a folder that the writer can read, or give this login a \
                    range that reaches the folder's label.";
        let kind = FindingKind::WriteWithoutCreate;
        Some(Finding::new(kind, &label.to_string(), title, example, mend).about(&logins, &names))
    };

    logins.into_iter().filter_map(finding).collect()
}
