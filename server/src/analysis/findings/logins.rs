//! Findings about labels by hand that do not do what their author is likely to have meant.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::finding::{Finding, FindingKind, MAX_NAMES, Severity};
use crate::{
    lattice::{
        Element, Label, LabelPolicy, ObjectLabel, SubjectLabel,
        bits::Weights,
        index::{LabelIndex, Matches},
    },
    parallel::checkpoint,
    policy::{
        Org,
        records::{object::Object, user::User},
    },
    text::{counted, short_digest, some_of},
};

pub fn find(org: &Org) -> Vec<Finding> {
    if org.settings.policies.is_empty() || org.objects.is_empty() {
        return Vec::new();
    }

    let all = Shelves::of(org, |_| true);
    let mut findings = other_logins(org, &all);
    findings.extend(writes_nothing(org, &all));
    if org.settings.allows_blind_writes() {
        findings.extend(blind_writers(org));
    }
    findings
}

/// The names of some objects, by label.
struct Shelves<'a> {
    names: Vec<Vec<&'a str>>,
    index: LabelIndex,
    counts: Weights,
}

impl<'a> Shelves<'a> {
    fn of(org: &'a Org, is_wanted: impl Fn(&Object) -> bool) -> Self {
        let mut by_label: BTreeMap<&ObjectLabel, Vec<&str>> = BTreeMap::new();
        for marking in org.markings.keys() {
            let wanted = org.carrying(marking).filter(|object| is_wanted(object));
            by_label
                .entry(&marking.label)
                .or_default()
                .extend(wanted.map(|it| it.name.as_str()));
        }
        by_label.retain(|_, names| !names.is_empty());

        Self {
            index: LabelIndex::new(by_label.keys().rev().map(|label| **label)),
            counts: Weights::new(by_label.values().rev().map(Vec::len)),
            names: by_label.into_values().rev().collect(),
        }
    }

    /// How many objects are among `some` and not among `others`, and the first of their names.
    fn difference(&self, some: &Matches, others: &Matches) -> (usize, Vec<&'a str>) {
        checkpoint();
        let (mut count, mut names) = (0, Vec::new());
        for block in self.index.blocks() {
            let found = some.in_block(block);
            let found = found & !others.among(block, found);
            count += self.counts.sum(block, found) as usize;
            let of_block = found
                .positions(block)
                .flat_map(|position| &self.names[position]);
            names.extend(of_block.copied().take(MAX_NAMES - names.len()));
        }
        (count, names)
    }

    /// The objects that MLS alone lets a label read.
    fn readable_by_mls(&self, label: &ObjectLabel) -> Matches<'_> {
        self.index.sources(&Label {
            biba: label.biba.map(|_| Element::Equal),
            ..*label
        })
    }
}

/// Finds declared logins that read what MLS keeps from the person's own login. Whoever narrows the
/// person's label may overlook such a login.
fn other_logins(org: &Org, objects: &Shelves) -> Vec<Finding> {
    let mut findings = Vec::new();
    for user in org
        .users
        .values()
        .filter(|user| user.active && !user.subjects.is_empty())
    {
        let own = objects.readable_by_mls(&user.label.extremes().0);
        for login in &user.subjects {
            let readable = objects.index.sources(&login.label.extremes().0);
            let (count, names) = objects.difference(&readable, &own);
            if count == 0 {
                continue;
            }

            let (person, name) = (&user.name, &login.name);
            let title = format!(
                "{person} keeps {} through the login {name}",
                counted(count, "object")
            );
            let example = format!(
                "{name} reads {}, which {person}'s own login cannot.",
                some_of(&names, 3)
            );
            let mend = "Delete or narrow that login if the person has moved on, or accept that they need it.";
            let facts = format!(
                "{} {name} {} {}",
                user.id.0,
                login.label,
                user.stated_label()
            );
            let finding = Finding::new(FindingKind::OtherLogin, &facts, title, example, mend);
            findings.push(finding.about(&[name], &names));
        }
    }
    findings
}

/// Finds the people none of whose logins can write any object, even within its range.
fn writes_nothing(org: &Org, objects: &Shelves) -> Option<Finding> {
    let writes_any = |label: &SubjectLabel| {
        let (reading, writing) = label.extremes();
        let (readable, writable) = (
            objects.index.sources(&reading),
            objects.index.targets(&writing),
        );
        objects.index.blocks().any(|block| {
            let found = writable.in_block(block);
            let seen = || readable.among(block, found);
            !(if org.settings.allows_blind_writes() {
                found
            } else {
                seen()
            })
            .is_empty()
        })
    };
    let mut known = HashMap::default();
    let mut can_write = |user: &User| {
        // The grid shows which teams only read, so only its people with no team at all are reported.
        let is_in_grid = org.has_areas() && org.teams_of(user).next().is_some();
        is_in_grid
            || user
                .stored_logins()
                .any(|(_, label)| *known.entry(*label).or_insert_with(|| writes_any(label)))
    };

    let people: Vec<_> = org
        .users
        .values()
        .filter(|user| user.active && !can_write(user))
        .collect();
    let names: Vec<_> = people.iter().map(|user| user.name.as_str()).collect();
    let first = people.first()?;
    let (example, mend) = match org.has_areas() {
        true => (
            format!("{} is in no team.", first.name),
            "Put each of them in a team.",
        ),
        false => (
            format!(
                "{} is at {}, and information may flow from there to no object.",
                first.name,
                org.describe_subject(&first.label)
            ),
            "A login writes only where its whole label is kept. Give each of them a further login at \
             the label of what they write, or use teams and areas, which derive those logins.",
        ),
    };
    let facts = short_digest(people.iter().map(|user| user.id.0.to_string()), 32);
    let title = format!("{} can write nothing", some_of(&names, 3));
    Some(Finding::new(FindingKind::WritesNothing, &facts, title, example, mend).about(&names, &[]))
}

/// Finds logins that may write what they cannot read. Under MLS that lets them overwrite secrets.
/// Under Biba alone it is usual, but a host does not let them into such a folder.
fn blind_writers(org: &Org) -> Vec<Finding> {
    let mut logins: BTreeMap<ObjectLabel, Vec<&str>> = BTreeMap::new();
    for login in org.logins.values().filter(|login| login.user.active) {
        logins
            .entry(login.label().effective())
            .or_default()
            .push(login.name());
    }

    // The wall decides who writes a client's objects, whatever their labels allow.
    let uses_mls = org.settings.policies.contains(&LabelPolicy::Mls);
    let public = Shelves::of(org, |object| {
        uses_mls && object.marking.companies.is_empty()
    });
    let folders = Shelves::of(org, Object::is_folder);
    let finding = |(label, logins): (ObjectLabel, Vec<&str>)| {
        writes_secrets(&public, &label, &logins)
            .or_else(|| closed_folders(&folders, &label, &logins))
    };
    logins.into_iter().filter_map(finding).collect()
}

fn writes_secrets(objects: &Shelves, label: &ObjectLabel, logins: &[&str]) -> Option<Finding> {
    let (count, names) = objects.difference(
        &objects.index.targets(label),
        &objects.readable_by_mls(label),
    );
    let example = format!(
        "{} may overwrite {}, and is not cleared to read it.",
        logins.first()?,
        names.first()?
    );
    let title = format!(
        "{} may write {} that they cannot read",
        some_of(logins, 3),
        counted(count, "object")
    );
    let mend =
        "Turn blind writes off in the settings, so that people write only what they can also read.";

    let finding = Finding::new(
        FindingKind::WriteWithoutCreate,
        &label.to_string(),
        title,
        example,
        mend,
    );
    Some(Finding {
        severity: Severity::Medium,
        ..finding.about(logins, &names)
    })
}

fn closed_folders(folders: &Shelves, label: &ObjectLabel, logins: &[&str]) -> Option<Finding> {
    let (count, names) =
        folders.difference(&folders.index.targets(label), &folders.index.sources(label));
    let example = format!(
        "{} may write the files in {}, but FreeBSD will not let it search that folder, so it \
         can neither open nor create one.",
        logins.first()?,
        names.first()?
    );
    let title = format!(
        "{} may write in {} that a host will not let them enter",
        some_of(logins, 3),
        counted(count, "folder")
    );
    let mend = "Keep the files in a folder that the writer can read, or give this login a \
                range that reaches the folder's label.";

    let kind = FindingKind::WriteWithoutCreate;
    Some(Finding::new(kind, &label.to_string(), title, example, mend).about(logins, &names))
}
