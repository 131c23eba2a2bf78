//! Permitted edits that would open the wall, if no guard thought of them.

use serde_json::json;

use crate::harness::*;

#[test]
fn an_object_keeps_its_companies_unless_a_write_says_otherwise() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    org.put("/objects/Alpha%20files", json!({"kind": "folder"}))
        .is(200);
    assert!(!org.may("Bob Sample", "read", "Alpha files"));

    org.put("/objects/Public", json!({"companies": ["Gamma Oil"]}))
        .is(200);
    says(
        &org.post("/changes/1/restore", json!({}))
            .fails(409, "override_required"),
        "Public no longer belongs to Gamma Oil",
    );
    org.post("/objects/Public/rename", json!({"name": "Secret"}))
        .is(200);
    org.post("/changes/1/restore", json!({}))
        .fails(409, "override_required");
    org.post("/objects/Secret/rename", json!({"name": "Public"}))
        .is(200);

    says(
        &org.send("PUT", "/policy", table_file("policy.json"))
            .is(200),
        "Public no longer belongs to Gamma Oil, which makes it public",
    );
}

#[test]
fn only_active_true_brings_a_leaver_back() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    org.put("/users/Ann%20Example", json!({"active": false}))
        .is(200);
    org.put("/users/Ann%20Example", json!({})).is(200);
    org.send("PUT", "/policy", table_file("policy.json"))
        .is(200);
    org.post("/changes/1/restore", json!({})).is(200);
    org.post(
        "/users/Ann%20Example/merge",
        json!({"into": "Bob Sample", "reason": "One person"}),
    )
    .is(200);
    assert!(!org.may("Bob Sample", "read", "Public"));

    says(
        &org.put("/users/Bob%20Sample", json!({"active": true}))
            .is(200),
        "active again",
    );
}

#[test]
fn a_past_end_needs_an_override_where_it_shortens_a_bar() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    let end = |company: &str, query: &str| {
        let terms =
            json!({"user": "Ann Example", "company": company, "starts_at": "2020-01-01T00:00:00Z"});
        let id =
            serde_json::from_slice::<serde_json::Value>(&org.post("/engagements", terms).bytes)
                .unwrap()["id"]
                .clone();
        org.post(
            &format!("/engagements/{id}/end{query}"),
            json!({"at": "2021-01-01T00:00:00Z"}),
        )
    };

    end("Alpha Bank", "").is(200);
    says(
        &end("Kilo Air", "").fails(409, "override_required"),
        "shortens the bar on Lima Air",
    );
    end("Kilo Air", "?override=entered+late").is(200);
    org.assign("Ann Example", "Lima Air").is(201);
}

#[test]
fn a_waivers_preview_shows_the_breach_that_using_it_would_cause() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    org.assign("Ann Example", "Alpha Bank").is(201);

    let answer = org
        .post(
            "/waivers?dry_run=true",
            json!({"user": "Ann Example", "company": "Beta Bank", "reason": "agreed"}),
        )
        .is(200);
    assert_eq!(answer["rivals"], json!(["Alpha Bank"]));
    assert_eq!(
        column(&answer["preview"]["new_breaches"], "company"),
        ["Alpha Bank"]
    );
}

#[test]
fn staffing_learns_nothing_of_objects_from_an_assertion() {
    let app = Database::new().serve("");
    let claim = json!({"name": "Falcon stays in", "no_flow": {"from": "Falcon", "to": "Press"}});
    let objects =
        json!([{"name": "Falcon", "label": "mls/77"}, {"name": "Press", "label": "mls/1"}]);
    let org = app.create(
        "firm",
        json!({
            "policies": ["mls"],
            "default_label": "mls/1(1-77)",
            "objects": objects,
            "assertions": [claim],
        }),
    );

    says(
        &org.put("/users/Cy", json!({}))
            .fails(409, "assertion_failed"),
        "Falcon",
    );

    let hr = app.role("firm", "staffing");
    for reply in [
        hr.put("/users/Cy", json!({})),
        hr.import("users?dry_run=true", "name\nCy\n"),
    ] {
        reply.fails(409, "assertion_failed");
        assert!(
            !["Falcon", "Press", "mls/"]
                .iter()
                .any(|secret| reply.text().contains(secret)),
            "{}",
            reply.text()
        );
    }
}
