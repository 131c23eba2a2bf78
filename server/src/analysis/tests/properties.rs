//! The analyses against the plain way: asking `decide` about every login and every object.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::path;
use crate::{
    analysis::impact,
    lattice::tests::{clearance, element, seeded},
    paging::Paging,
    policy::{
        Org,
        change::Change,
        check::request::Action,
        document::assertion::Crossing::{self, Exempt, Range},
        logins::Login,
        records::{Edit, Record, RecordKind},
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
fn firm() -> impl Strategy<Value = Value> {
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

/// Where there is a wall, its users hold no client, one and both.
fn staffed(policy: Value) -> Org {
    let mut org = org(policy);
    if org.settings.wall.is_some() {
        for (user, company) in [("u1", "B"), ("u2", "A"), ("u2", "B")] {
            org.assign(user, company, day(0)).unwrap();
        }
    }
    org
}

fn grants(org: &Org) -> std::collections::BTreeSet<(String, String, bool)> {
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

    /// Such a preview looks only at what is near the engagements.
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

            // With the settings among the edits, it looks everywhere.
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
    fn a_flow_through_logins_and_clients_is_as_short_too(policy in firm(), by_login: bool) {
        let org = staffed(policy);
        let logins: Vec<_> = org.active_logins(day(0)).collect();
        let may = |login: &Login, action, object: &str| {
            login.actor(&org, day(0)).may(action, org.marking_of(object).unwrap())
        };
        let hands_over = |reader: &Login, writer: &Login| {
            reader.name == writer.name || (by_login && reader.user.id == writer.user.id)
        };

        let mut reached = vec!["o0"];
        let mut steps = None;
        for length in 1..9 {
            let reads = |login: &&Login| reached.iter().any(|object| may(login, Action::Read, object));
            let readers: Vec<_> = logins.iter().filter(reads).collect();
            let is_fed = |writer: &&Login| readers.iter().any(|reader| hands_over(reader, writer));
            let writers: Vec<_> = logins.iter().filter(is_fed).collect();

            reached = org.objects.values().map(|object| object.name.as_str()).collect();
            reached.retain(|object| writers.iter().any(|login| may(login, Action::Write, object)));
            steps = steps.or(reached.contains(&"o1").then_some(length));
        }

        let via = if by_login { &[Exempt, Crossing::Login][..] } else { &[Exempt] };
        prop_assert_eq!(path(&org, "o0", "o1", via, &[]).len(), steps.unwrap_or(0));
    }

    #[test]
    fn a_flow_is_as_short_as_a_search_over_records_finds(policy in policy(), by_range: bool) {
        let org = org(policy);
        let may = |user: &str, action, object: &str| {
            let range = org
                .users
                .named(user)
                .unwrap()
                .label
                .mls
                .unwrap()
                .elements()
                .map(|end| end.to_string());
            let tries = range
                .iter()
                .map(String::as_str)
                .chain(["equal"])
                .take(if by_range { 4 } else { 1 });
            tries.into_iter().any(|label| {
                    org.ask(
                        json!({
                            "subject": user,
                            "action": action,
                            "object": object,
                            "as_label": format!("mls/{label}"),
                        }),
                        day(0),
                    )
                    .allowed
                })
        };

        let mut reached = vec!["o0"];
        let mut steps = None;

        for length in 1..7 {
            let carriers: Vec<_> = org
                .users
                .values()
                .filter(|user| reached.iter().any(|object| may(&user.name, "read", object)))
                .collect();
            reached = org
                .objects
                .values()
                .map(|object| object.name.as_str())
                .filter(|object| carriers.iter().any(|user| may(&user.name, "write", object)))
                .collect();
            steps = steps.or(reached.contains(&"o1").then_some(length));
        }

        prop_assert_eq!(
            path(
                &org,
                "o0",
                "o1",
                if by_range {
                    &[Exempt, Range]
                } else {
                    &[Exempt]
                },
                &[]
            )
            .len(),
            steps.unwrap_or(0)
        );
    }
}
