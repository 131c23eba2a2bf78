//! The Basic Core, Batch Core, Search Core and Discovery levels, and how our model maps onto them.

use serde_json::{Value, json};

use crate::harness::*;

fn endpoint(app: &App, slug: &str) -> Client {
    app.admin
        .with_token(&app.role(slug, "checker").token)
        .under(&format!("/authzen/{slug}/access/v1"))
}

/// Alice reads and writes the records; Bob, cleared higher, only reads them.
fn records() -> (App, Client) {
    let app = Database::new().serve("--public-url https://pdp.example");
    let users =
        json!([{"name": "alice", "label": "mls/1"}, {"name": "bob", "label": "mls/2(1-2)"}]);
    let objects = json!([
        {"name": "record-1", "kind": "record", "label": "mls/1"},
        {"name": "record-2", "kind": "record", "label": "mls/1"},
        {"name": "memo", "label": "mls/1"},
    ]);

    app.create(
        "x",
        json!({"policies": ["mls"], "users": users, "objects": objects}),
    );

    let pdp = endpoint(&app, "x").with("content-type", "application/json; charset=utf-8");
    (app, pdp)
}

fn question(user: &str, action: &str) -> Value {
    json!({
        "subject": {"type": "user", "id": user},
        "action": {"name": action},
        "resource": {"type": "record", "id": "record-1"},
    })
}

fn with(mut base: Value, more: Value) -> Value {
    base.as_object_mut()
        .unwrap()
        .extend(more.as_object().unwrap().clone());
    base.as_object_mut()
        .unwrap()
        .retain(|_, value| !value.is_null());
    base
}

#[test]
fn an_evaluation_follows_the_stored_labels_whatever_else_is_sent() {
    let (_app, pdp) = records();
    let cases = [
        (question("alice", "write"), true),
        (question("bob", "read"), true),
        (question("bob", "write"), false),
        (question("alice", "launch"), false),
        (
            with(
                question("alice", "read"),
                json!({"future": [1], "context": {"ip": "192.0.2.1"}}),
            ),
            true,
        ),
        (
            with(
                question("bob", "write"),
                json!({
                    "resource": {
                        "type": "record",
                        "id": "record-1",
                        "properties": {"label": "mls/equal"},
                    },
                }),
            ),
            false,
        ),
        (
            with(
                question("bob", "write"),
                json!({"context": {"as_label": "mls/1"}}),
            ),
            true,
        ),
        (
            with(
                question("alice", "read"),
                json!({"resource": {"type": "record", "id": "memo"}}),
            ),
            false,
        ),
        (
            with(
                question("alice", "read"),
                json!({"subject": {"type": "robot", "id": "alice"}}),
            ),
            false,
        ),
    ];

    for (request, decision) in cases {
        assert_eq!(
            pdp.post("/evaluation", request.clone()).is(200)["decision"],
            decision,
            "{request}"
        );
    }
}

#[test]
fn whatever_is_malformed_is_400_and_the_request_id_comes_back() {
    let (app, pdp) = records();
    let faults = json!([
        {"subject": null},
        {"action": null},
        {"resource": null},
        {"subject": {"id": "alice"}},
        {"subject": {"type": "user"}},
        {"action": {}},
        {"resource": {"id": "record-1"}},
        {"resource": {"type": "record"}},
        {"subject": "alice"},
        {"subject": ["user", "alice"]},
        {"action": {"name": 7}},
        {"context": {"as_label": "mls/"}},
    ]);
    let bodies = faults
        .as_array()
        .unwrap()
        .iter()
        .map(|fault| with(question("alice", "read"), fault.clone()).to_string());

    for body in bodies.chain(["", "{", "[]"].map(String::from)) {
        let reply = pdp
            .with("x-request-id", "r-1")
            .send("POST", "/evaluation", &body);
        assert_eq!(
            (reply.status, reply.header("x-request-id")),
            (400, "r-1"),
            "{body}"
        );
    }

    endpoint(&app, "x")
        .with("content-type", "text/plain")
        .post("/evaluation", question("alice", "read"))
        .is(400);
}

#[test]
fn evaluations_take_defaults_and_stop_as_their_semantic_says() {
    let (_app, pdp) = records();
    let items = json!([
        {"resource": {"type": "record", "id": "record-2"}},
        {"action": {"name": "write"}},
        {"action": {}},
        {"subject": {"type": "user", "id": "alice"}},
    ]);

    let decide = |semantic: Value| {
        let request = with(
            question("bob", "read"),
            json!({"evaluations": items, "options": {"evaluations_semantic": semantic}}),
        );
        column(
            &pdp.post("/evaluations", request).is(200)["evaluations"],
            "decision",
        )
        .join(" ")
    };

    let semantics = [
        Value::Null,
        "execute_all".into(),
        "deny_on_first_deny".into(),
        "permit_on_first_permit".into(),
    ];
    assert_eq!(
        semantics.map(decide),
        [
            "true false false true",
            "true false false true",
            "true false",
            "true"
        ]
    );

    for single in [json!({}), json!({"evaluations": []})] {
        assert_eq!(
            pdp.post("/evaluations", with(question("bob", "read"), single))
                .is(200)["decision"],
            true
        );
    }
    assert_eq!(
        pdp.post("/evaluations", json!({"evaluations": [{}]}))
            .is(200)["evaluations"][0]["context"]["error"]["status"],
        400
    );
}

#[test]
fn a_partial_entity_borrows_nothing_from_the_default() {
    let (_app, pdp) = records();
    let items = json!([
        {"subject": {"type": "user"}},
        {"resource": {"type": "record"}},
        {"resource": {"id": "record-1"}},
        {},
    ]);
    let answer = pdp
        .post(
            "/evaluations",
            with(question("alice", "read"), json!({"evaluations": items})),
        )
        .is(200);
    assert_eq!(
        column(&answer["evaluations"], "decision"),
        ["false", "false", "false", "true"]
    );
    assert_eq!(answer["evaluations"][0]["context"]["error"]["status"], 400);
}

#[test]
fn a_page_token_is_good_only_for_its_own_query() {
    let (_app, pdp) = records();
    let search = |what: &str, user: &str, page: Value| {
        pdp.post(
            &format!("/search/{what}"),
            with(question(user, "read"), json!({"page": page})),
        )
    };

    let token =
        search("resource", "alice", json!({"limit": 1})).is(200)["page"]["next_token"].clone();
    assert_eq!(
        search("resource", "alice", json!({"token": token})).is(200)["page"]["count"],
        1
    );

    for (what, user, limit) in [
        ("resource", "bob", 1),
        ("subject", "alice", 1),
        ("action", "alice", 1),
        ("resource", "alice", 2),
    ] {
        search(what, user, json!({"limit": limit, "token": token})).fails(400, "malformed");
    }
}

#[test]
fn searches_are_complete_and_paged() {
    let (_app, pdp) = records();
    let search = |what: &str, more: Value| {
        pdp.post(
            &format!("/search/{what}"),
            with(question("alice", "read"), more),
        )
    };

    assert_eq!(
        search("subject", json!({"subject": {"type": "user"}})).is(200)["results"],
        json!([{"type": "user", "id": "alice"}, {"type": "user", "id": "bob"}])
    );
    assert_eq!(
        column(
            &search("action", json!({"action": null})).is(200)["results"],
            "name"
        ),
        ["read", "write", "create"]
    );

    let first = search(
        "resource",
        json!({"resource": {"type": "record"}, "page": {"limit": 1}}),
    )
    .is(200);

    let last = search(
        "resource",
        json!({
            "resource": {"type": "record"},
            "page": {"limit": 1, "token": first["page"]["next_token"]},
        }),
    )
    .is(200);
    assert_eq!(
        [
            &first["results"][0]["id"],
            &last["results"][0]["id"],
            &last["page"]["next_token"]
        ],
        ["record-1", "record-2", ""]
    );

    for unknown in [
        json!({"resource": {"type": "ship"}}),
        json!({"subject": {"type": "user", "id": "nobody"}}),
    ] {
        assert_eq!(search("resource", unknown).is(200)["results"], json!([]));
    }
    search("subject", json!({"resource": {"type": "record"}})).is(400);
    search("resource", json!({"page": {"token": "?"}})).is(400);
}

#[test]
fn metadata_is_open_and_built_from_the_public_url() {
    let (app, _) = records();
    let metadata = app
        .admin
        .with_token("")
        .get("/.well-known/authzen-configuration/authzen/x")
        .is(200);
    assert_eq!(
        metadata["policy_decision_point"],
        "https://pdp.example/authzen/x"
    );
    assert_eq!(
        metadata["search_action_endpoint"],
        "https://pdp.example/authzen/x/access/v1/search/action"
    );
}

#[test]
fn a_first_access_is_recorded_only_on_request_and_never_past_a_stop() {
    let app = App::demo();
    let org = app.first_access();
    let pdp = endpoint(&app, "consultancy").with("content-type", "application/json");
    let folder = |id| json!({"resource": {"type": "folder", "id": id}});
    assert_eq!(
        pdp.post(
            "/evaluation",
            with(question("Mary", "read"), folder("BankA"))
        )
        .is(200)["decision"],
        false
    );

    let recording = with(
        with(question("Mary", "read"), folder("BankA")),
        json!({"context": {"record": true}}),
    );
    let auditor = pdp.with_token(&app.role("consultancy", "auditor").token);
    assert_eq!(
        auditor.post("/evaluation", recording).is(200)["decision"],
        false
    );

    let more = json!({
        "context": {"record": true},
        "evaluations": [folder("BankA"), folder("BankC"), folder("OilB")],
        "options": {"evaluations_semantic": "deny_on_first_deny"},
    });
    assert_eq!(
        column(
            &pdp.post("/evaluations", with(question("Mary", "read"), more))
                .is(200)["evaluations"],
            "decision"
        ),
        ["true", "false"]
    );
    assert_eq!(org.history("Mary")["held"], json!(["A"]));
}
