//! Compares the analyses with brute force: asking `decide` about every login and every object.

use std::collections::{BTreeMap, VecDeque};

use proptest::{prelude::*, test_runner::TestCaseResult};
use serde_json::{Value, json};

use super::path;
use crate::{
    analysis::impact,
    lattice::tests::{clearance, element, seeded},
    paging::Paging,
    policy::{
        Org,
        change::{Author, Change},
        check::{
            decide::{Actor, WorkingSet},
            request::Action,
        },
        document::assertion::Crossing::{self, Exempt, Range},
        records::{Edit, Record, RecordKind, object::Object, user::User},
        tests::{day, editor, org, random_changes},
    },
};

fn policy() -> impl Strategy<Value = Value> {
    (
        prop::collection::vec(clearance(), 1..4),
        prop::collection::vec(element(), 2..7),
    )
        .prop_map(|(users, objects)| {
            let users: Vec<_> = users
                .iter()
                .enumerate()
                .map(|(index, part)| {
                    json!({
                        "name": format!("u{index}"),
                        "label": format!("mls/{part}"),
                    })
                })
                .collect();
            let objects: Vec<_> = objects
                .iter()
                .enumerate()
                .map(|(index, part)| {
                    json!({
                        "name": format!("o{index}"),
                        "label": format!("mls/{part}"),
                    })
                })
                .collect();
            json!({"policies": ["mls"], "users": users, "objects": objects})
        })
}

/// With only two companies, every set of them has a derived login.
const CLIENTS: [&[&str]; 4] = [&[], &["A"], &["B"], &["A", "B"]];

/// Three users with further logins, and objects of two clients.
pub(super) fn firm() -> impl Strategy<Value = Value> {
    let users = prop::collection::vec(prop::collection::vec(clearance(), 1..4), 3);
    let objects = prop::collection::vec((element(), 0..CLIENTS.len()), 2..9);

    (users, objects).prop_map(|(users, objects)| {
        let users = users.iter().enumerate().map(|(index, parts)| {
            let login = |(number, part)| json!({"name": format!("u{index}-{number}"), "label": format!("mls/{part}")});
            let logins: Vec<_> = parts.iter().enumerate().skip(1).map(login).collect();
            json!({"name": format!("u{index}"), "label": format!("mls/{}", parts[0]), "subjects": logins})
        });
        let objects = objects.iter().enumerate().map(|(index, (part, clients))| {
            json!({"name": format!("o{index}"), "label": format!("mls/{part}"), "companies": CLIENTS[*clients]})
        });

        json!({
            "policies": ["mls"],
            "wall": {"companies": [{"name": "A"}, {"name": "B"}]},
            "users": users.collect::<Vec<_>>(),
            "objects": objects.collect::<Vec<_>>(),
        })
    })
}

/// Builds the organization. If it has a wall, u0 holds no client, u1 holds B, and u2 holds both.
pub(super) fn staffed(policy: Value) -> Org {
    let mut org = org(policy);
    if org.settings.wall.is_some() {
        for (user, company) in [("u1", "B"), ("u2", "A"), ("u2", "B")] {
            org.assign(user, company, day(0)).unwrap();
        }
    }
    org
}

pub(super) fn grants(org: &Org) -> std::collections::BTreeSet<(String, String, bool)> {
    let pairs = org.active_logins(day(0)).flat_map(|login| {
        org.objects.values().flat_map(move |object| {
            [Action::Read, Action::Write].map(|action| (login.clone(), object, action))
        })
    });
    let allowed = pairs
        .filter(|(login, object, action)| login.actor(org, day(0)).may(*action, &object.marking));

    allowed
        .map(|(login, object, action)| {
            (login.name.into(), object.name.to_string(), action.writes())
        })
        .collect()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_preview_lists_exactly_what_a_change_gains_and_loses(
        (before, after) in prop_oneof![(policy(), policy()), (firm(), firm())],
    ) {
        let before = staffed(before);
        let applied = Change::ReplacePolicy(serde_json::from_value(after).unwrap())
            .apply(&before, &editor(), day(0))
            .unwrap();
        let was = grants(&before);
        let is = grants(&applied.org);
        let mut listed = Vec::new();
        let mut cursor = None;

        loop {
            let impact = impact::assess(
                &before,
                &applied.org,
                &applied.edits,
                day(0),
                &Paging::new(Some(7), cursor).unwrap(),
            )
            .unwrap();
            prop_assert_eq!(
                [impact.gained, impact.lost],
                [(&is - &was).len() as u64, (&was - &is).len() as u64]
            );
            listed.extend(
                impact
                    .changes
                    .items
                    .into_iter()
                    .map(|change| (change.subject, change.object, change.action.writes())),
            );
            cursor = impact.changes.next_cursor;
            if cursor.is_none() {
                break;
            }
        }

        prop_assert_eq!(listed, Vec::from_iter(&was ^ &is));
    }

    /// A preview of engagements looks only at their surroundings.
    #[test]
    fn a_preview_of_engagements_misses_nothing_further_away(
        steps in prop::collection::vec((15..18usize, prop::collection::vec(0..5040usize, 64)), 1..8),
    ) {
        let mut past = vec![(random_changes::firm(false), Vec::new())];
        for (kind, rolls) in steps {
            let mut dice = random_changes::Dice { rolls: rolls.into_iter(), past: &past, today: 0 };
            let before = &past.last().unwrap().0;
            let Ok(applied) = dice.change(kind).apply(before, &editor(), day(0)) else {
                continue;
            };
            let (after, edits) = (&applied.org, &applied.edits);

            // An edit of the settings makes the preview look at the whole organization.
            let settings = Some(Record::from(before.settings.clone()));
            let unchanged = Edit { kind: RecordKind::Settings, id: 0, before: settings.clone(), after: settings };
            let widened = [&[unchanged], &edits[..]].concat();

            let [near, everywhere] = [&edits[..], &widened].map(|edits| {
                let paging = Paging::new(Some(1000), None).unwrap();
                let mut impact = impact::assess(before, after, edits, day(0), &paging).unwrap();
                impact.add_findings(before, after, edits, day(0));
                json!(impact)
            });
            prop_assert_eq!(near, everywhere);
            past.push((applied.org, applied.edits));
        }
    }

    #[test]
    fn a_flow_through_logins_and_clients_is_as_short_as_decide_allows(policy in firm(), by_login: bool) {
        hold_flows_to_decide(&staffed(policy), by_login)?;
    }

    /// These firms have competitors, families, projects, screens, waivers and ended work.
    #[test]
    fn so_is_a_flow_after_any_changes_to_a_wall(
        steps in prop::collection::vec((0..random_changes::KINDS, prop::collection::vec(0..5040usize, 64)), 0..16),
        by_login: bool,
    ) {
        let author = Author { override_reason: Some("a test".into()), ..editor() };
        let mut past = vec![(random_changes::firm(false), Vec::new())];
        for (kind, rolls) in steps {
            let mut dice = random_changes::Dice { rolls: rolls.into_iter(), past: &past, today: 0 };
            let applied = dice.change(kind).apply(&past.last().unwrap().0, &author, day(0));
            past.extend(applied.map(|applied| (applied.org, applied.edits)));
        }
        hold_flows_to_decide(&past.last().unwrap().0, by_login)?;
    }

    #[test]
    fn so_is_a_flow_through_the_ranges_of_logins(policy in policy(), by_range: bool) {
        let org = org(policy);
        let may = |user: &User, action, object: &Object| {
            let ends = user.label.mls.unwrap().elements().map(|end| end.to_string());
            let labels = ends.iter().map(String::as_str).chain(["equal"]);
            labels.take(if by_range { 4 } else { 1 }).any(|label| {
                let as_label = format!("mls/{label}");
                let check = json!({"subject": user.name, "action": action, "object": object.name, "as_label": as_label});
                org.ask(check, day(0)).allowed
            })
        };
        let is_step = |from: &Object, to: &Object| {
            org.users.values().any(|user| may(user, "read", from) && may(user, "write", to))
        };

        let via = if by_range { &[Exempt, Range][..] } else { &[Exempt] };
        hold_flows_to(&org, via, is_step)?;
    }
}

/// Checks that every flow is as long as the shortest chain of steps that `is_step` allows.
fn hold_flows_to(
    org: &Org,
    via: &[Crossing],
    is_step: impl Fn(&Object, &Object) -> bool,
) -> TestCaseResult {
    let objects: Vec<&Object> = org.objects.values().map(|object| &**object).collect();
    for start in &objects {
        let mut lengths = BTreeMap::from([(start.id, 0)]);
        let mut waiting = VecDeque::from([*start]);
        while let Some(from) = waiting.pop_front() {
            for to in &objects {
                if !lengths.contains_key(&to.id) && is_step(from, to) {
                    lengths.insert(to.id, lengths[&from.id] + 1);
                    waiting.push_back(to);
                }
            }
        }

        for end in &objects {
            let found = path(org, &start.name, &end.name, via, &[]);
            let shortest = lengths.get(&end.id).copied().unwrap_or(0);
            prop_assert_eq!(found.len(), shortest, "from {} to {}", start.name, end.name);
        }
    }
    Ok(())
}

/// Each user reads with a declared login, or in a working set of just the object's companies.
fn hold_flows_to_decide(org: &Org, by_login: bool) -> TestCaseResult {
    let may = |actor: &Actor, action: Action, object: &Object| {
        let verdict = actor.decide(&action.into(), &object.marking);
        verdict.allowed() && verdict.first_access().is_empty()
    };
    let passes_on = |user: &User, from: &Object, to: &Object| {
        let acting =
            |label, companies| Actor::new(org, user, label, WorkingSet::Login(companies), day(0));
        let mut logins: Vec<_> = user
            .stored_logins()
            .map(|(_, label)| acting(label, Vec::new()))
            .collect();
        logins.push(acting(&user.label, from.marking.companies.clone()));

        let writes = |login: &Actor| may(login, Action::Write, to);
        let mut readers = logins.iter().filter(|login| may(login, Action::Read, from));
        readers.any(|reader| writes(reader) || (by_login && logins.iter().any(writes)))
    };

    let is_step =
        |from: &Object, to: &Object| org.users.values().any(|user| passes_on(user, from, to));
    let via = if by_login {
        &[Exempt, Crossing::Login][..]
    } else {
        &[Exempt]
    };
    hold_flows_to(org, via, is_step)
}
