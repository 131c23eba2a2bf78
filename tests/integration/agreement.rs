//! Every way of asking gives the same answer.

use std::collections::BTreeSet;

use proptest::{
    prelude::*,
    sample::{select, subsequence},
    test_runner::{Config, RngSeed, TestRunner},
};
use serde_json::{Value, json};

use crate::harness::*;

const ACTIONS: [&str; 3] = ["read", "write", "create"];

fn world() -> impl Strategy<Value = (Value, Vec<(usize, &'static str, bool)>)> {
    let label = || {
        (
            select(&["1", "2", "equal"][..]),
            select(&["low", "1", "1:1", "2:1+2"][..]),
        )
            .prop_map(|(biba, mls)| format!("biba/{biba},mls/{mls}"))
    };

    let users = prop::collection::vec((label(), label(), prop::bool::weighted(0.85)), 3);
    let objects = prop::collection::vec(
        (
            label(),
            subsequence(vec!["A", "C"], 0..2),
            subsequence(vec!["B"], 0..2),
        ),
        5,
    );

    let history = prop::collection::vec(
        (
            0..3usize,
            select(&["A", "B", "C"][..]),
            prop::bool::weighted(0.2),
        ),
        0..7,
    );

    (
        select(&["assigned", "first-access"][..]),
        users,
        objects,
        history,
    )
        .prop_map(|(mode, users, objects, history)| {
            let user = |(index, (label, other, active))| {
                json!({
                    "name": format!("u{index}"),
                    "label": label,
                    "active": active,
                    "subjects": [{"name": format!("u{index}.x"), "label": other}],
                })
            };
            let object = |(index, (label, bank, oil))| {
                json!({
                    "name": format!("o{index}"),
                    "label": label,
                    "companies": ([bank, oil] as [Vec<_>; 2]).concat(),
                })
            };
            let policy = json!({
                "policies": ["biba", "mls"],
                "wall": {
                    "mode": mode,
                    "classes": [{"name": "k"}],
                    "companies": [
                        {"name": "A", "classes": ["k"]},
                        {"name": "C", "classes": ["k"]},
                        {"name": "B"},
                    ],
                },
                "users": users.into_iter().enumerate().map(user).collect::<Value>(),
                "objects": objects.into_iter().enumerate().map(object).collect::<Value>(),
            });
            (policy, history)
        })
}

type Pairs = BTreeSet<(String, String)>;

/// The pairs that are allowed, and those of them that need no first access.
fn compare_all(org: &Client, authzen: &Client, kind: &str, action: &str) -> Pairs {
    let askers = org.names(&format!("/{kind}s"));
    let objects = org.names("/objects");
    let pairs: Vec<_> = askers
        .iter()
        .flat_map(|asker| objects.iter().map(|object| (asker.clone(), object.clone())))
        .collect();
    let checks: Vec<_> = pairs
        .iter()
        .map(|(asker, object)| {
            json!({
                kind: asker,
                "action": action,
                "object": object,
                "dry_run": true,
            })
        })
        .collect();

    let answers: Vec<_> = checks
        .iter()
        .map(|check| org.post("/check", check.clone()).is(200))
        .collect();
    assert_eq!(
        org.post("/check/batch", json!({"checks": checks})).is(200)["results"],
        json!(answers)
    );

    let those = |answers: &[Value], test: fn(&Value) -> bool| {
        pairs
            .iter()
            .zip(answers)
            .filter(|(_, answer)| test(answer))
            .map(|(pair, _)| pair.clone())
            .collect::<Pairs>()
    };
    let at_once = those(&answers, |answer| {
        answer["allowed"] == true && answer["would_record"].is_null()
    });

    let allowed = those(&answers, |answer| answer["allowed"] == true);
    let by_asker = |list: &dyn Fn(&str) -> Vec<String>| {
        askers
            .iter()
            .flat_map(|asker| {
                list(asker)
                    .into_iter()
                    .map(|object| (asker.clone(), object))
            })
            .collect::<Pairs>()
    };

    let by_object = |list: &dyn Fn(&str) -> Vec<String>| {
        objects
            .iter()
            .flat_map(|object| {
                list(object)
                    .into_iter()
                    .map(|asker| (asker, object.clone()))
            })
            .collect::<Pairs>()
    };

    assert_eq!(
        by_asker(&|asker| org.names(&format!("/{kind}s/{asker}/objects?action={action}&limit=2"))),
        allowed
    );
    assert_eq!(
        by_object(&|object| org.names(&format!(
            "/objects/{object}/{kind}s?action={action}&limit=2"
        ))),
        allowed
    );

    let question = |asker: &str, object: &str| {
        json!({
            "subject": {"type": kind, "id": asker},
            "action": {"name": action},
            "resource": {"type": "object", "id": object},
        })
    };

    let evaluations = authzen
        .post(
            "/evaluations",
            json!({
                "evaluations": pairs.iter().map(|(asker, object)| question(asker, object)).collect::<Value>(),
            }),
        )
        .is(200);
    assert_eq!(
        those(
            evaluations["evaluations"].as_array().unwrap(),
            |verdict| verdict["decision"] == true
        ),
        at_once
    );

    assert_eq!(
        by_asker(&|asker| column(
            &authzen
                .post("/search/resource", question(asker, ""))
                .is(200)["results"],
            "id"
        )),
        at_once
    );
    assert_eq!(
        by_object(&|object| column(
            &authzen
                .post("/search/subject", question("", object))
                .is(200)["results"],
            "id"
        )),
        at_once
    );

    allowed
}

/// Compares every way of asking about five objects, and gives the number of users' allowed pairs.
fn compare_with_matrix(org: &Client, authzen: &Client) -> usize {
    let matrix = org.get("/matrix").is(200);
    let mut allowed = 0;
    for action in ACTIONS {
        allowed += compare_all(org, authzen, "user", action).len();
        let cells = matrix["items"].as_array().unwrap().iter().flat_map(|row| {
            let open = (0..5).filter(|index| {
                row["cells"][index]
                    .as_array()
                    .unwrap()
                    .contains(&json!(action))
            });
            open.map(|index| {
                (
                    row["subject"].as_str().unwrap().to_owned(),
                    format!("o{index}"),
                )
            })
        });
        assert_eq!(
            cells.collect::<Pairs>(),
            compare_all(org, authzen, "subject", action)
        );
    }
    allowed
}

#[test]
fn with_areas_the_lists_matrix_gate_filter_and_authzen_give_what_the_grid_says() {
    let app = Database::new().serve("");
    let mut dice = Dice(3);
    let mut writes = 0;

    for slug in ["a", "b", "c", "d"] {
        let policy = random_grid(&mut dice);
        let org = app.create(slug, policy.clone());
        let authzen = app
            .admin
            .under(&format!("/authzen/{slug}/access/v1"))
            .with("content-type", "application/json");
        let proxy = Client::new(&app.admin.base, "")
            .with("latticegate-token", &app.role(slug, "checker").token);
        compare_with_matrix(&org, &authzen);

        for (user, number) in (0..25).map(|it| (format!("u{}", it / 5), it % 5)) {
            let (area, object) = (format!("a{number}"), format!("o{number}"));
            for (action, method, working) in [("read", "GET", None), ("write", "PUT", Some(&area))]
            {
                let expected = grid_allows(&policy, &user, action, &area);
                writes += usize::from(expected && action == "write");

                let visit = proxy
                    .with("latticegate-user", &user)
                    .with("x-original-method", method)
                    .with("x-original-uri", &format!("/files/{object}/f"));
                visit
                    .get(&format!("/gate/{slug}/g"))
                    .is(if expected { 200 } else { 403 });

                let filter = org
                    .post(
                        "/filter",
                        json!({"user": user, "action": action, "area": working}),
                    )
                    .is(200);
                assert_eq!(
                    filter["conditions"]["areas"]
                        .as_array()
                        .unwrap()
                        .contains(&json!(area)),
                    expected
                );

                let query = format!(
                    "action={action}{}",
                    working.map(|it| format!("&area={it}")).unwrap_or_default()
                );
                assert_eq!(
                    org.names(&format!("/users/{user}/objects?{query}"))
                        .contains(&object),
                    expected
                );
                assert_eq!(
                    org.names(&format!("/objects/{object}/users?{query}"))
                        .contains(&user),
                    expected
                );

                let question = json!({
                "subject": {"type": "user", "id": user},
                "action": {"name": action},
                "resource": {"type": "object", "id": object},
                "context": {"area": working},
                });
                assert_eq!(
                    authzen.post("/evaluation", question).is(200)["decision"],
                    expected
                );
            }
        }
    }
    assert!(writes > 20, "{writes}");
}

#[test]
fn check_batch_lists_matrix_and_authzen_agree_and_record_nothing() {
    let app = Database::new().serve("");
    let (cases, allowed) = <(std::cell::Cell<u32>, std::cell::Cell<usize>)>::default();
    let mut runner = TestRunner::new(Config {
        cases: 8,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    });

    let compare = |(policy, history): (Value, Vec<_>)| {
        let slug = format!("w{}", cases.replace(cases.get() + 1));
        let org = app.create(&slug, policy);
        let authzen = app
            .admin
            .under(&format!("/authzen/{slug}/access/v1"))
            .with("content-type", "application/json");
        for (user, company, prior) in history {
            org.post(
                "/engagements",
                json!({"user": format!("u{user}"), "company": company, "prior": prior}),
            );
        }
        let changes = org.all("/changes");
        allowed.set(allowed.get() + compare_with_matrix(&org, &authzen));
        assert_eq!(org.all("/changes"), changes);
        Ok(())
    };

    runner.run(&world(), compare).unwrap();
    assert!(allowed.get() > 20);
}

#[test]
fn a_list_neither_skips_nor_repeats_when_the_policy_changes_between_pages() {
    let app = Database::new().serve("");
    let org = app.create(
        "x",
        json!({"users": [{"name": "u"}], "objects": (["b", "d", "f", "h"].map(|name| json!({
            "name": name,
        })))}),
    );
    let first = org.get("/users/u/objects?limit=2").is(200);
    org.delete("/objects/d").is(200);
    org.put("/objects/a", json!({})).is(201);
    org.put("/objects/g", json!({})).is(201);

    let rest = org
        .get(&format!(
            "/users/u/objects?cursor={}",
            first["next_cursor"].as_str().unwrap()
        ))
        .is(200);
    assert_eq!(
        [
            column(&first["items"], "name"),
            column(&rest["items"], "name")
        ]
        .concat(),
        ["b", "d", "f", "g", "h"]
    );
}
