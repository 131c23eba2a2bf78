//! The engine against a tiny model that follows the rules word for word.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::lattice::tests::{clearance, element, seeded};

const COMPANIES: [(&str, &[&str]); 5] = [
    ("a", &["x"]),
    ("b", &["x"]),
    ("c", &["x", "y"]),
    ("d", &["y"]),
    ("e", &["z"]),
];

type Set = BTreeSet<usize>;

fn dominates(a: &str, b: &str) -> bool {
    let parts = |text: &str| {
        let mut numbers = text
            .split([':', '+'])
            .map(|number| number.parse::<u32>().ok());
        Some((numbers.next()??, numbers.flatten().collect::<BTreeSet<_>>()))
    };
    matches!(a, "equal" | "high")
        || matches!(b, "equal" | "low")
        || parts(a)
            .zip(parts(b))
            .is_some_and(|(a, b)| a.0 >= b.0 && a.1.is_superset(&b.1))
}

fn compete(a: usize, b: usize) -> bool {
    a != b
        && COMPANIES[a]
            .1
            .iter()
            .any(|class| COMPANIES[b].1.contains(class))
}

/// Class `y` has a cooling-off of five days. An engagement is its company, its start and its end.
fn is_barred(history: &[(usize, Option<i64>, i64)], company: usize, today: i64) -> bool {
    let lasts = |client: usize, end| {
        today < end + 5
            || (COMPANIES[client].1.contains(&"x") && COMPANIES[company].1.contains(&"x"))
    };
    history
        .iter()
        .any(|(client, _, end)| compete(*client, company) && lasts(*client, *end))
}

fn names(set: &Set) -> Vec<&str> {
    set.iter().map(|index| COMPANIES[*index].0).collect()
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn labels_decide_as_the_model_does(
        own in [clearance(), clearance()],
        object in [element(), element()],
    ) {
        let org = org(json!({
            "policies": ["biba", "mls"],
            "users": [{"name": "u", "label": format!("biba/{},mls/{}", own[0], own[1])}],
        }));
        let [biba, mls] = own.map(|part| part.effective.to_string());
        let [its_biba, its_mls] = object.map(|part| part.to_string());
        let read = dominates(&its_biba, &biba) && dominates(&mls, &its_mls);
        let write = dominates(&biba, &its_biba) && dominates(&its_mls, &mls);

        for (action, expected) in [("read", read), ("write", write), ("create", read && write)] {
            let check = json!({
                "subject": "u",
                "action": action,
                "object": {"label": format!("biba/{its_biba},mls/{its_mls}")},
            });
            prop_assert_eq!(org.ask(check, day(0)).allowed, expected);
        }
    }

    #[test]
    fn the_wall_decides_as_the_model_does(
        first_access: bool,
        attempts in prop::collection::vec(
            (0..5usize, prop::option::weighted(0.8, 0..4i64), 1..25i64),
            0..5,
        ),
        (object, chosen) in (
            prop::collection::btree_set(0..5usize, 0..3),
            prop::option::of(prop::collection::btree_set(0..5usize, 0..3)),
        ),
        today in 0..20i64,
    ) {
        let mut org = org(json!({"users": [{"name": "u"}], "wall": {
            "mode": if first_access { "first-access" } else { "assigned" },
            "classes": [{"name": "x"}, {"name": "y", "cooling_off_days": 5}, {"name": "z"}],
            "companies": COMPANIES.map(|(name, classes)| json!({"name": name, "classes": classes})),
        }}));
        let mut history: Vec<(usize, Option<i64>, i64)> = Vec::new();

        for (company, start, length) in attempts {
            let end = start.map_or(1 - length, |start| start + length);
            let request = Assignment {
                starts_at: start.map(day),
                ends_at: Some(day(end)),
                prior: start.is_none(),
                ..assignment("u", COMPANIES[company].0)
            };
            // Finished work bars a booking only if that would start before the bar lapses.
            let (finished, unfinished): (Vec<_>, Vec<_>) = history.iter().partition(|e| e.2 <= 0);
            let is_accepted = start.is_none_or(|start| {
                !is_barred(&unfinished, company, 0) && !is_barred(&finished, company, start)
            });
            prop_assert_eq!(
                org.edit(Change::Assign(request), day(0)).is_ok(),
                is_accepted
            );

            let is_repeat = start.is_some_and(|start| {
                let covers = |e: &(usize, Option<i64>, i64)| e.1.is_some_and(|it| it <= start) && start < e.2;
                history.iter().any(|e| e.0 == company && covers(e))
            });
            history.extend((is_accepted && !is_repeat).then_some((company, start, end)));
        }

        let started = history
            .iter()
            .filter(|(_, start, _)| start.is_some_and(|start| start <= today));
        let known: Set = started.clone().map(|e| e.0).collect();
        let held: Set = started.filter(|e| today < e.2).map(|e| e.0).collect();
        let working = chosen.as_ref().unwrap_or(&object);
        let touched = working | &object;
        let is_new = |company: &usize| {
            first_access && object.contains(company) && history.iter().all(|e| e.0 != *company)
        };
        let admitted = touched.iter().all(|a| {
            !is_barred(&history, *a, today)
                && touched.iter().all(|b| !compete(*a, *b))
                && (held.contains(a) || is_new(a))
        });

        let read = object.is_subset(working);
        let write = chosen.as_ref().unwrap_or(&known).is_subset(&object);

        for (action, expected) in [("read", read), ("write", write), ("create", read && write)] {
            let check = json!({
                "user": "u",
                "action": action,
                "object": {"companies": names(&object)},
                "companies": chosen.as_ref().map(names),
            });

            let answer = org.ask(check, day(today));
            prop_assert_eq!(answer.allowed, admitted && expected);
            prop_assert_eq!(
                answer.would_record.len(),
                if answer.allowed {
                    (&touched - &held).len()
                } else {
                    0
                }
            );
        }

        let market = crate::analysis::staffing::BarTable::new(&org, |_| true, day(today));
        let open: Set = (0..5)
            .filter(|company| !is_barred(&history, *company, today))
            .collect();
        prop_assert_eq!(
            market
                .open_to(org.users.named("u").unwrap())
                .ones()
                .collect::<Set>(),
            open
        );
    }
}
