use serde_json::json;

use crate::harness::*;

#[test]
fn marys_report_reaches_john_through_jane_and_the_trail_says_so() {
    let app = App::demo();
    let org = app.org("integrity");
    assert!(org.may("Mary", "create", "UAccountingReports"));
    org.put(
        "/objects/Report1",
        json!({"kind": "file", "label": "biba/2"}),
    )
    .is(201);
    assert!(!org.may("John", "read", "Report1"));

    let advice = org
        .post(
            "/check",
            json!({"subject": "Jane", "action": "read", "object": "Report1", "explain": true}),
        )
        .is(200);
    assert_eq!(
        advice["explanation"]["alternatives"],
        json!([{"subject": "Jane", "as_label": "biba/2"}])
    );

    org.post(
        "/objects/Report1/relabel",
        json!({"subject": "Mary", "new_label": "biba/10"}),
    )
    .fails(403, "relabel_denied");
    org.post(
        "/objects/Report1/relabel",
        json!({"subject": "Jane", "new_label": "biba/Trusted", "note": "=verified"}),
    )
    .is(200);
    assert!(org.may("John", "read", "Report1") && !org.may("Mary", "write", "Report1"));

    let entry = &org.all("/changes?action=object.relabel&actor=ADMIN")[0];
    assert_eq!(
        [
            &entry["note"],
            &entry["edits"][0]["before"]["label"],
            &entry["edits"][0]["after"]["label"]
        ],
        ["Relabelled by Jane: =verified", "biba/2", "biba/10"]
    );
    assert_eq!(
        org.get("/exports/changes?record=report1")
            .text()
            .lines()
            .count(),
        3
    );
}

#[test]
fn the_past_can_be_asked_compared_and_restored() {
    let app = App::demo();
    let org = app.org("consultancy");
    let auditor = app.role("consultancy", "auditor");
    let engagement = org.assign("Mary", "A").is(201);
    org.post(&format!("/engagements/{}/end", engagement["id"]), json!({}))
        .is(200);
    org.post("/users/Robert/rename", json!({"name": "Bob"}))
        .is(200);
    org.delete("/objects/BankA-OilB").is(200);

    let moments = ["1", "2", engagement["starts_at"].as_str().unwrap(), "3"];
    assert_eq!(
        moments.map(|moment| auditor
            .names(&format!("/objects/BankA/users?as_of={moment}"))
            .join("")),
        ["", "Mary", "Mary", ""]
    );

    let check = json!({"user": "Mary", "action": "read", "object": "BankA"});
    assert_eq!(
        auditor.post("/check?as_of=2", check.clone()).is(200)["allowed"],
        true
    );

    app.role("consultancy", "checker")
        .post("/check?as_of=2", check)
        .fails(403, "forbidden");
    auditor
        .get("/policy?as_of=2001-01-01T00:00:00Z")
        .fails(404, "not_found");
    assert_eq!(
        auditor.names("/diff?from=3&to=5&limit=1"),
        ["settings", "Bob", "BankA-OilB"]
    );

    assert_eq!(
        org.post("/changes/1/restore", json!({})).is(200)["revision"],
        6
    );
    assert_eq!(
        org.get("/policy").is(200),
        org.get("/policy?as_of=1").is(200)
    );
    assert_eq!(org.history("Mary")["barred"], json!(["C"]));
}

#[test]
fn a_finding_is_accepted_until_its_facts_change() {
    let app = App::demo();
    let org = app.org("integrity");
    let janes = || org.all("/findings?kind=integrity_promotion").remove(0);
    org.post(
        &format!("/findings/{}/accept", janes()["id"].as_str().unwrap()),
        json!({"note": "Her job"}),
    )
    .is(200);
    assert_eq!(janes()["accepted"]["note"], "Her job");

    org.put("/users/Jane", json!({"label": "biba/5(1-10)"}))
        .is(200);
    assert!(janes()["accepted"].is_null());
    org.post("/findings/0/accept", json!({"note": "x"}))
        .fails(404, "not_found");
}

#[test]
fn the_decision_log_follows_its_setting_and_is_searched_and_pruned() {
    let app = Database::new().serve("");
    for (setting, logged) in [("none", 0), ("denials", 6), ("all", 9)] {
        let org = app.create(
            setting,
            json!({"decision_log": setting, "users": [{"name": "u"}], "objects": [{"name": "o"}]}),
        );
        for round in 0..3 {
            let checks = ["o", "x", "y"].map(|object| {
                json!({
                    "user": "u",
                    "action": (["read", "write", "create"][round]),
                    "object": object,
                })
            });
            org.post("/check/batch", json!({"checks": checks})).is(200);
            org.post(
                "/check",
                json!({"user": "u", "action": "read", "object": "z", "dry_run": true}),
            )
            .is(200);
            org.get("/decisions").is(200);
        }

        assert_eq!(org.all("/decisions?limit=2").len(), logged);
    }

    assert_eq!(
        column(
            &app.org("all")
                .all("/decisions?object=X&allowed=false&limit=1")
                .into(),
            "action"
        ),
        ["create", "write", "read"]
    );

    app.database
        .execute("UPDATE decision_batches SET last_at = 1 WHERE org = 'all'");
    let restarted = app.database.serve("--decision-retention 30");
    eventually("old decisions are dropped", || {
        restarted.org("all").all("/decisions").is_empty()
    });
    assert_eq!(restarted.org("denials").all("/decisions").len(), 6);
}
