//! Proposed writes, and the two-person rule.

use std::sync::Barrier;

use serde_json::{Value, json};

use crate::harness::*;

fn waiver() -> Value {
    json!({"user": "Ann", "company": "Underwriter", "reason": "Both consented"})
}

fn decide(org: &Client, request: &Value, verdict: &str) -> Reply {
    org.send(
        "POST",
        &format!("/requests/{}/{verdict}", request["id"]),
        "",
    )
}

#[test]
fn staffing_proposes_a_waiver_and_only_another_person_with_the_role_approves_it() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let [staffing, colleague, editor] =
        ["staffing", "staffing", "editor"].map(|role| app.role("x", role));
    org.assign("Ann", "Insurer").is(201);

    staffing.post("/waivers", waiver()).fails(403, "forbidden");
    staffing
        .put("/classes/Rail?propose=Why", json!({}))
        .fails(403, "forbidden");
    staffing
        .post("/waivers?propose=", waiver())
        .fails(422, "invalid");
    let retrying = staffing.with("idempotency-key", "one");
    let request = retrying
        .post("/waivers?propose=Asked+for", waiver())
        .is(202);
    assert_eq!(
        retrying
            .post("/waivers?propose=Asked+for", waiver())
            .is(202),
        request
    );

    let assignment = json!({"user": "Ann", "company": "Underwriter"});
    let follow_up = staffing
        .post("/engagements?propose=Next", assignment)
        .is(202);
    let pending = editor.all("/requests?status=pending");
    assert!(
        pending[0]["obstacle"]
            .as_str()
            .unwrap()
            .contains("is barred")
    );
    assert_eq!(pending[1]["preview"]["edits"][0]["kind"], "waiver");
    assert_eq!(colleague.all("/requests").len(), 1);

    decide(&colleague, &follow_up, "approve").fails(409, "wall_conflict");
    decide(&staffing, &request, "approve").fails(403, "forbidden");
    decide(&colleague, &request, "approve").fails(403, "forbidden");
    decide(&editor, &request, "withdraw").fails(403, "forbidden");
    let approved = editor.post(
        &format!("/requests/{}/approve", request["id"]),
        json!({"note": "On file"}),
    );
    assert_eq!(approved.is(200)["status"], "approved");
    decide(&editor, &request, "approve").fails(409, "already_done");
    decide(&colleague, &follow_up, "approve").is(200);
    assert!(org.may("Ann", "read", "underwriter"));

    let entry = &org.all("/changes?action=waiver")[0];
    assert!(entry["actor"].as_str().unwrap().starts_with("token editor"));
    assert!(
        entry["note"]
            .as_str()
            .unwrap()
            .starts_with("Request 1, proposed by token staffing")
    );
}

#[test]
fn every_kind_of_write_can_be_proposed_and_survives_a_backup() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let editor = app.role("x", "editor");
    let engagement = org.assign("Ann", "Buying").is(201)["id"].clone();
    let mut policy = org.get("/policy").is(200);
    policy["title"] = "Changed".into();

    let writes = [
        ("PUT", "/policy".into(), policy.to_string()),
        ("PUT", "/users/Dee".into(), "{}".into()),
        (
            "POST",
            "/users/Dee/rename".into(),
            r#"{"name": "Di"}"#.into(),
        ),
        ("DELETE", "/users/Di".into(), String::new()),
        ("POST", "/imports/users".into(), "name\nEve".into()),
        (
            "POST",
            "/imports/objects".into(),
            "name,path,companies\nmemo,/data/memo,Tramway".into(),
        ),
        (
            "POST",
            "/imports/companies".into(),
            "name,classes,parent\nFerry,Sea,Holding".into(),
        ),
        (
            "POST",
            "/imports/projects".into(),
            "name,client\nRefit,Ferry".into(),
        ),
        (
            "POST",
            "/imports/engagements".into(),
            "user,company\nBob,Refit".into(),
        ),
        ("POST", "/projects/Refit/close".into(), String::new()),
        (
            "POST",
            "/engagements/team".into(),
            r#"{"assignments": [{"user": "Cy", "company": "Tramway"}]}"#.into(),
        ),
        (
            "POST",
            format!("/engagements/{engagement}/void"),
            r#"{"reason": "Slip"}"#.into(),
        ),
        ("POST", "/changes/1/restore".into(), String::new()),
        ("POST", "/archive".into(), String::new()),
    ];
    for (method, path, body) in writes {
        let revision = org.all("/changes").len();
        let request = editor
            .send(method, &format!("{path}?propose=Please"), &body)
            .is(202);
        assert_eq!(org.all("/changes").len(), revision, "{path}");
        assert_eq!(
            decide(&org, &request, "approve").is(200)["revision"],
            revision + 1,
            "{path}"
        );
    }

    let request = editor.send("POST", "/unarchive?propose=Please", "").is(202);
    stdout(app.database.run("backup file"));
    stdout(app.database.run("restore file --replace"));
    let restored = app.database.serve("");
    decide(&restored.org("x"), &request, "approve").is(200);
}

#[test]
fn what_cannot_wait_for_approval_is_refused_and_not_made() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let editor = app.role("x", "editor");

    app.admin
        .post("/api/v1/tokens?propose=Why", json!({"role": "admin"}))
        .fails(422, "invalid");
    org.post(
        "/webhooks?propose=Why",
        json!({"url": "https://example.com/"}),
    )
    .fails(422, "invalid");
    app.org("new")
        .put("/policy?propose=Why", json!({}))
        .fails(404, "not_found");
    org.import(
        "users?propose=Why",
        format!("name\n{}", "Ann\n".repeat(300_000)),
    )
    .fails(413, "too_large");
    org.put("/projects/P?propose=Why", json!({"client": "Nobody"}))
        .fails(422, "invalid");
    assert!(org.all("/requests").is_empty());

    let tag = org.get("/users/Bob").header("etag").to_owned();
    let request = editor
        .with("if-match", &tag)
        .put("/users/Bob?propose=Left", json!({"active": false}))
        .is(202);
    org.put("/users/Bob", json!({"display_name": "Robert"}))
        .is(200);
    decide(&org, &request, "approve").fails(412, "stale");
    assert_eq!(
        decide(&editor, &request, "withdraw").is(200)["status"],
        "withdrawn"
    );
    decide(&org, &request, "decline").fails(409, "already_done");
}

#[test]
fn under_the_two_person_rule_whatever_lifts_a_bar_needs_a_request() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let editor = app.role("x", "editor");
    let engagement = org.assign("Ann", "Insurer").is(201)["id"].clone();
    let screen = org
        .post(
            "/screens",
            json!({"user": "Bob", "company": "Tramway", "reason": "Shares"}),
        )
        .is(201)["id"]
        .clone();
    let unguarded = org.get("/policy").is(200);
    org.set_wall("two_person", true).is(200);
    org.post("/changes/1/restore", json!({}))
        .fails(409, "approval_required");

    for (method, path, body) in [
        ("POST", "/waivers?".into(), waiver()),
        (
            "POST",
            format!("/screens/{screen}/lift?"),
            json!({"reason": "Sold"}),
        ),
        (
            "PUT",
            "/classes/Insurance?override=Agreed&".into(),
            json!({"cooling_off_days": 1}),
        ),
        (
            "POST",
            format!("/engagements/{engagement}/void?"),
            json!({"reason": "Slip"}),
        ),
        ("PUT", "/policy?".into(), unguarded),
    ] {
        org.send(method, &path, body.to_string())
            .fails(409, "approval_required");
        let request = org
            .send(method, &format!("{path}propose=Please"), body.to_string())
            .is(202);
        decide(&org, &request, "approve").fails(403, "forbidden");
        assert_eq!(
            decide(&editor, &request, "approve").is(200)["changed"],
            true,
            "{path}"
        );
    }
}

#[test]
fn of_approvals_that_race_on_two_replicas_one_applies_the_request() {
    let one = Database::new().serve("");
    let other = one.database.serve("");
    let org = one.group("x");
    let staffing = one.role("x", "staffing");

    for round in 1..=8 {
        let screen =
            json!({"user": "Ann", "company": "Tramway", "reason": format!("Shares {round}")});
        let request = staffing.post("/screens?propose=Please", screen).is(202);
        let start = Barrier::new(4);

        let mut statuses = std::thread::scope(|threads| {
            let approvals = [&one, &other, &one, &other].map(|app| {
                let (start, request) = (&start, &request);
                threads.spawn(move || {
                    start.wait();
                    decide(&app.org("x"), request, "approve").status
                })
            });
            approvals.map(|thread| thread.join().unwrap())
        });
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 409, 409, 409]);
        eventually("one screen more", || org.all("/screens").len() == round);
    }
}

#[test]
fn staffing_approves_work_whose_start_has_come_while_the_request_waited() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let work = json!({"user": "Ann", "company": "Insurer", "starts_at": "2020-06-01T00:00:00Z"});
    org.post("/engagements?propose=Please", work).is(202);
    // It was proposed at the start of 2020, when June lay ahead.
    app.database
        .execute("UPDATE requests SET created_at = 1577836800000000, needs_editor = 0");

    let staffing = app.role("x", "staffing");
    staffing.post("/requests/1/approve", json!({})).is(200);
    let engagement = &org.history("Ann")["engagements"][0];
    assert_eq!(engagement["starts_at"], engagement["recorded_at"]);
}
