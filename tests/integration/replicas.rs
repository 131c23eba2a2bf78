//! Several servers on one database.

use std::sync::Barrier;

use serde_json::json;

use crate::harness::*;

#[test]
fn changes_and_revoked_tokens_reach_every_replica_and_min_revision_reads_them_at_once() {
    let one = App::demo();
    let other = one.database.serve("");

    for grade in ["5", "2", "5", "2"] {
        let revision = one
            .org("integrity")
            .put("/objects/Memo", json!({"label": format!("biba/{grade}")}));

        let revision = &revision.is(revision.status)["revision"];
        let answer = other
            .org("integrity")
            .post(
                "/check",
                json!({
                    "user": "Jane",
                    "action": "read",
                    "object": "Memo",
                    "min_revision": revision,
                }),
            )
            .is(200);
        assert_eq!(
            (&answer["allowed"], &answer["revision"]),
            (&json!(grade == "5"), revision)
        );
    }

    other
        .org("integrity")
        .post(
            "/check",
            json!({"user": "Jane", "action": "read", "object": "Memo", "min_revision": 99}),
        )
        .fails(422, "invalid");
    one.org("integrity")
        .put("/users/Jane", json!({"active": false}))
        .is(200);

    eventually("the other replica denies", || {
        !other.org("integrity").may("Jane", "read", "Temp")
    });

    one.create("fresh", json!({}));

    let auditor = other
        .org("fresh")
        .with_token(&one.role("fresh", "auditor").token);
    auditor.get("/policy").is(200);
    one.admin
        .delete(&format!(
            "/api/v1/tokens/{}",
            one.admin.all("/api/v1/tokens")[2]["id"].as_str().unwrap()
        ))
        .is(200);

    eventually("the other replica refuses the token", || {
        auditor.get("/policy").status == 401
    });
}

#[test]
fn of_racing_assignments_imports_and_first_accesses_to_competitors_exactly_one_wins() {
    const RIVALS: usize = 6;
    let first = Database::new().serve("");
    let users = (0..15).map(|index| format!("u{index}"));
    let rivals = (0..RIVALS).map(|index| format!("c{index}"));
    let org = first.create(
        "race",
        json!({
            "wall": {
                "mode": "first-access",
                "classes": [{"name": "k"}],
                "companies": rivals.map(|name| json!({
                    "name": name,
                    "classes": ["k"],
                })).collect::<Vec<_>>(),
            },
            "users": users.clone().map(|name| json!({"name": name})).collect::<Vec<_>>(),
        }),
    );

    let second = first.database.serve("");
    let third = first.database.serve("");
    let replicas = [org.clone(), second.org("race"), third.org("race")];

    for user in users {
        let start = Barrier::new(RIVALS);
        let attempt = |index: usize| {
            let replica = &replicas[index / 2];
            let company = format!("c{index}");
            start.wait();
            let reply = match index % 3 {
                0 => replica.assign(&user, &company),
                1 => replica.send(
                    "POST",
                    "/imports/engagements",
                    format!("user,company\n{user},{company}\n"),
                ),
                _ => replica.post(
                    "/check",
                    json!({"user": user, "action": "read", "object": {"companies": [company]}}),
                ),
            };
            assert!([200, 201, 409].contains(&reply.status), "{}", reply.text());
            (reply.status != 409 && reply.is(reply.status)["allowed"] != false).then_some(company)
        };

        let winners: Vec<_> = std::thread::scope(|scope| {
            std::array::from_fn::<_, RIVALS, _>(|index| scope.spawn(move || attempt(index)))
                .into_iter()
                .filter_map(|thread| thread.join().unwrap())
                .collect()
        });
        assert_eq!(winners.len(), 1, "{winners:?}");

        eventually("the winner shows", || {
            org.history(&user)["held"] == json!(winners)
        });
    }

    stdout(first.database.run("audit verify"));
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn without_its_database_a_replica_stops_deciding_and_then_recovers_by_itself() {
    let cluster = Cluster::new();
    cluster.run("start");

    let app = cluster.database().serve("--demo --max-staleness 2");
    let org = app.org("consultancy");
    org.assign("Mary", "A").is(201);
    cluster.run("stop");
    eventually("it is not ready", || app.admin.get("/readyz").status == 503);
    org.post(
        "/check",
        json!({"user": "Mary", "action": "read", "object": "BankA"}),
    )
    .fails(503, "unavailable");
    org.assign("Mary", "B").fails(503, "unavailable");
    assert_eq!(
        ["/healthz", "/metrics"].map(|path| app.admin.get(path).status),
        [200, 200]
    );

    cluster.run("start");
    eventually("it is ready again", || {
        app.admin.get("/readyz").status == 200
    });
    assert!(org.may("Mary", "read", "BankA"));
    assert_eq!(org.assign("Mary", "B").is(201)["revision"], 3);
    stdout(app.database.run("audit verify"));
}
