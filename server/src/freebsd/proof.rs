//! Proves an export correct: its text is read back, and must decide as the service does.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{
    export::{Export, listed_objects, refusal},
    getcap::{CapabilityDatabase, Setting},
    labels,
    manifest::LabelledObject,
    reach::{self, Reach},
    specfile::{self, Rule, Rules},
    ways::Ways,
};
use crate::{
    error::Result,
    lattice::{Compartments, Element, Label, ObjectLabel, SubjectLabel},
    parallel::{both, in_halves},
    policy::{
        Org,
        check::{
            decide::{Attempt, WallDenial, is_subset},
            request::Action,
        },
        logins::Login,
        records::object::{Marking, Object},
    },
    time::Time,
};

/// Fails if the export decides differently from the service. Otherwise it returns the accesses that
/// the labels allow, but that a folder on the path blocks.
pub fn prove(org: &Org, export: &Export, logins: &[Login], at: Time) -> Result<Reach> {
    let (classes, read_back) = both(|| read_classes(export), || read_specfile(org, export));
    let classes = classes?;
    let [first, second] = read_back?;
    let on_host = labels_on_host(export, &classes)?;

    let files = distinct_files(first.files.into_iter().chain(second.files));
    let ways = [first.ways, second.ways];

    let (compared, reach) = both(
        || compare_all(org, &distinct_logins(logins, &on_host), &files, at),
        || reach::walk(org, &ways, logins, &on_host, at),
    );
    compared.map(|()| reach)
}

fn compare_all(
    org: &Org,
    logins: &[(&Login, &SubjectLabel)],
    files: &[(&Object, ObjectLabel)],
    at: Time,
) -> Result<()> {
    // A decision cannot differ if the export changed neither label and no company is involved.
    let altered: Vec<_> = files
        .iter()
        .filter(|(object, label)| {
            object.marking.label != *label || !object.marking.companies.is_empty()
        })
        .copied()
        .collect();
    let compare_one = |(login, on_host): &(&Login, &SubjectLabel)| {
        let is_unaltered = *login.label == **on_host && login.companies.is_empty();
        let files = if is_unaltered { &altered } else { files };
        compare(org, login, on_host, files, at)
    };

    let [first, second] = in_halves(logins, |some| some.iter().try_for_each(compare_one));
    first.and(second)
}

/// The label that each account's class gives it.
fn labels_on_host<'a>(
    export: &Export,
    classes: &'a HashMap<&str, SubjectLabel>,
) -> Result<Vec<&'a SubjectLabel>> {
    let labels = export.manifest.accounts.iter().map(|account| {
        classes
            .get(account.class.as_str())
            .ok_or_else(|| refusal(format!("the class of {} is missing", account.account)))
    });
    labels.collect()
}

/// One login for each distinct label, working set and class, with its label on the host.
fn distinct_logins<'a>(
    logins: &'a [Login],
    on_host: &[&'a SubjectLabel],
) -> Vec<(&'a Login<'a>, &'a SubjectLabel)> {
    let mut seen = HashSet::default();
    let pairs = logins.iter().zip(on_host.iter().copied());
    // Accounts of one class share one label, so the label's address is hashed, which is quicker.
    pairs
        .filter(|(login, label)| {
            seen.insert((&*login.label, &login.companies, std::ptr::from_ref(*label)))
        })
        .collect()
}

fn read_classes(export: &Export) -> Result<HashMap<&str, SubjectLabel>> {
    let mut database = CapabilityDatabase::parse(&format!("default:\n{}", export.login_conf));
    let classes = export.manifest.classes.iter().map(|class| {
        let label = match database.label(&class.name) {
            Some(Ok(Setting::Given { value, .. })) if value == class.label => {
                labels::read(&value).ok().map(|(label, _)| label)
            }
            _ => None,
        };
        let label = label.filter(|label| label.parts().all(|(_, part)| part.has_range));
        label
            .map(|label| (class.name.as_str(), label.on_subject()))
            .ok_or_else(|| {
                let cause = format!(
                    "the class {} does not read back as {}",
                    class.name, class.label
                );
                refusal(cause)
            })
    });

    classes.collect()
}

fn read_rules(export: &Export) -> Result<Vec<Rule<'_>>> {
    let mut rules = Vec::with_capacity(export.paths.len());
    for rule in specfile::parse(&export.specfile) {
        rules.push(rule.map_err(|(line, cause)| {
            refusal(format!(
                "line {line} of the specfile does not read back: {cause}"
            ))
        })?);
    }
    Ok(rules)
}

/// What the specfile makes of some objects.
#[derive(Default)]
struct ReadBack<'a> {
    /// One object for each distinct pair of marking and label on the host.
    files: Vec<(&'a Object, ObjectLabel)>,
    ways: Ways<'a>,
}

fn read_specfile<'a>(org: &'a Org, export: &'a Export) -> Result<[ReadBack<'a>; 2]> {
    let with_entries = || {
        let mut objects = Vec::with_capacity(export.manifest.objects.len());
        objects.extend(listed_objects(org).zip(&export.manifest.objects));
        objects
    };
    let (rules, objects) = both(|| read_rules(export), with_entries);
    let rules = rules?;
    let rules = Rules::new(&rules);

    let [first, second] = in_halves(&objects, |objects| read_files(objects, &rules));
    Ok([first?, second?])
}

fn read_files<'a>(
    objects: &[(&'a Object, &'a LabelledObject)],
    rules: &Rules<'_, 'a>,
) -> Result<ReadBack<'a>> {
    let mut seen = HashSet::default();
    let mut read = ReadBack::default();

    for (object, listed) in objects {
        let label = match &listed.path {
            Some(path) => read.ways.add(object, path, rules)?,
            None => read.ways.position_of(&listed.label, &listed.name)?,
        };
        // Objects with equal markings share one `Arc`, so its address identifies the marking.
        if seen.insert((Arc::as_ptr(&object.marking), label)) {
            read.files.push((object, *read.ways.label(label)));
        }
    }
    Ok(read)
}

fn distinct_files<'a>(
    files: impl Iterator<Item = (&'a Object, ObjectLabel)>,
) -> Vec<(&'a Object, ObjectLabel)> {
    let mut seen = HashSet::default();
    files
        .filter(|(object, label)| seen.insert((Arc::as_ptr(&object.marking), *label)))
        .collect()
}

/// The labels at which a login is tested, each as (in the service, on the host). Access only grows
/// towards the ends of a range, so the ends and the effective label stand for the whole range.
/// Grade 0 is tested too, because `low` is exported as grade 0 in a label that has a company.
fn probes(org: &Org, login: &Login, on_host: &SubjectLabel) -> Vec<(ObjectLabel, ObjectLabel)> {
    let at = |index: usize| {
        (
            login.label.map(|_, part| part.elements()[index]),
            on_host.map(|_, part| part.elements()[index]),
        )
    };
    let mut probes = vec![at(0), at(1), at(2)];
    let zero = Element::Grade(0, Compartments::default());

    if login.label.mls.is_some_and(|part| part.spans(&zero)) {
        let (own, host) = at(0);
        probes.push((
            Label {
                mls: Some(zero),
                ..own
            },
            Label {
                mls: labels::walled(org, Some(zero), &login.companies).ok(),
                ..host
            },
        ));
    }

    // A denial by Biba could hide a difference in MLS, so repeat each probe at both ends of Biba.
    for (own, host) in probes.clone() {
        probes.extend([1, 2].map(|end| {
            (
                Label {
                    biba: at(end).0.biba,
                    ..own
                },
                Label {
                    biba: at(end).1.biba,
                    ..host
                },
            )
        }));
    }
    crate::policy::ascending(probes)
}

fn compare(
    org: &Org,
    login: &Login,
    on_host: &SubjectLabel,
    files: &[(&Object, ObjectLabel)],
    at: Time,
) -> Result<()> {
    let actor = login.actor(org, at);
    for (own, host) in if files.is_empty() {
        Vec::new()
    } else {
        probes(org, login, on_host)
    } {
        for action in [Action::Read, Action::Write] {
            let attempt = Attempt {
                action,
                as_label: Some(Box::new(own)),
                ..Attempt::default()
            };
            let service_allows = |marking: &Marking| {
                let (inner, outer) = if action.reads() {
                    (&marking.companies, &login.companies)
                } else {
                    (&login.companies, &marking.companies)
                };
                is_subset(inner, outer) && {
                    let verdict = actor.decide_with_blind_writes(&attempt, marking);
                    let is_blind_write = action.writes()
                        && matches!(
                            verdict.wall,
                            Err(WallDenial::Barred(..)
                                | WallDenial::Competing(..)
                                | WallDenial::NotEngaged(_))
                        );
                    verdict.allowed() || (is_blind_write && verdict.labels_allow())
                }
            };

            for (object, file) in files {
                let host_allows = if action.reads() {
                    file.flows_to(&host)
                } else {
                    host.flows_to(file)
                };
                let is_exempt_write =
                    host_allows && action.writes() && file.mls == Some(Element::Equal);

                if host_allows != service_allows(&object.marking) && !is_exempt_write {
                    let (host_does, service_does) = if host_allows {
                        ("let", "denies")
                    } else {
                        ("not let", "allows")
                    };
                    let cause = format!(
                        "the host would {host_does} {} ({host}) {} {} ({file}), which the service \
                         {service_does}",
                        login.name,
                        action.name(),
                        object.name
                    );
                    return Err(refusal(cause));
                }
            }
        }
    }

    Ok(())
}
