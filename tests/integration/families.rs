//! Families of companies, and projects.

use std::sync::Barrier;

use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn work_for_a_holding_bars_the_rivals_of_all_that_it_owns_and_opens_only_itself() {
    let app = Database::new().serve("");
    let org = app.group("x");
    org.assign("Ann", "Holding").is(201);
    org.assign("Bob", "Insurer").is(201);
    org.assign("Cy", "Tramway").is(201);

    assert_eq!(
        org.history("Ann")["barred"],
        json!(["Tramway", "Underwriter"])
    );
    assert_eq!(org.history("Bob")["barred"], json!(["Underwriter"]));
    assert_eq!(org.history("Cy")["barred"], json!(["Holding", "Railway"]));
    assert!(org.may("Ann", "read", "holding") && !org.may("Ann", "read", "insurer"));
    assert_eq!(
        org.names("/companies/Holding/candidates?status=barred"),
        ["Cy"]
    );
}

#[test]
fn a_new_parent_opens_breaches_and_one_that_lifts_a_bar_needs_an_override() {
    let app = Database::new().serve("");
    let org = app.group("x");
    org.assign("Ann", "Insurer").is(201);
    org.assign("Ann", "Tramway").is(201);
    org.assign("Bob", "Holding").is(201);

    let joining = json!({"classes": ["Insurance"], "parent": "Holding"});
    org.put("/companies/Underwriter", joining)
        .fails(409, "override_required");
    let leaving = json!({"classes": ["Rail"], "parent": ""});
    org.put("/companies/Railway", leaving)
        .fails(409, "override_required");
    let unsaid = org
        .put("/companies/Railway", json!({"classes": ["Rail"]}))
        .is(200);
    assert_eq!(unsaid["record"]["parent"], "Holding");

    let receipt = org
        .put(
            "/companies/Railway",
            json!({"classes": ["Rail"], "parent": "Insurer"}),
        )
        .is(200);
    assert!(
        receipt["notes"][0]
            .as_str()
            .unwrap()
            .starts_with("A breach opens"),
        "{receipt}"
    );
    assert_eq!(
        org.history("Ann")["breaches"],
        json!(["Insurer", "Tramway"])
    );
    org.delete("/companies/Holding").fails(409, "in_use");
}

#[test]
fn a_projects_files_are_for_its_team_and_nothing_flows_down_from_them() {
    let app = Database::new().serve("");
    let org = app.group("x");
    org.assign("Ann", "Buying").is(201);
    org.assign("Bob", "Insurer").is(201);

    assert!(org.may("Ann", "read", "buying") && org.may("Ann", "read", "insurer"));
    assert!(!org.may("Bob", "read", "buying") && !org.may("Ann", "write", "insurer"));
    org.assign("Ann", "Selling").fails(409, "wall_conflict");
    org.assign("Ann", "Underwriter").fails(409, "wall_conflict");
    assert_eq!(
        org.get("/objects/buying").is(200)["companies"],
        json!(["Buying"])
    );

    let flows = |from: &str, to: &str| {
        org.get(&format!("/flows?from={from}&to={to}&via=none"))
            .is(200)["flows"]
            == true
    };
    assert!(flows("insurer", "buying") && !flows("buying", "insurer"));
    let lattice = org.get("/lattice").is(200).to_string();
    assert!(lattice.contains("Buying") && lattice.contains("Selling"));

    org.set_wall("mode", "first-access").is(200);
    assert!(!org.may("Cy", "read", "selling") && org.may("Cy", "read", "insurer"));

    let closed = app
        .role("x", "staffing")
        .post("/projects/Buying/close", json!({}))
        .is(200);
    assert_eq!(column(&closed["engagements"], "status"), ["ended"]);
    assert!(!org.may("Ann", "read", "buying") && !org.may("Ann", "read", "insurer"));
    org.assign("Ann", "Selling").fails(409, "wall_conflict");
}

#[test]
fn projects_share_the_companies_names_but_not_their_classes_or_their_lists() {
    let app = Database::new().serve("");
    let org = app.group("x");
    org.assign("Ann", "Buying").is(201);

    org.put("/projects/Railway", json!({"client": "Insurer"}))
        .fails(409, "name_taken");
    org.put("/companies/Buying", json!({}))
        .fails(409, "name_taken");
    org.put("/projects/P", json!({"client": "Buying"}))
        .fails(422, "invalid");
    org.put(
        "/projects/P",
        json!({"client": "Insurer", "classes": ["Rail"]}),
    )
    .fails(422, "invalid");
    org.put(
        "/projects/Buying",
        json!({"client": "Railway", "classes": ["Deal"]}),
    )
    .fails(409, "in_use");
    org.delete("/projects/Tramway").fails(404, "not_found");
    assert_eq!(org.names("/projects"), ["Buying", "Selling"]);
    assert_eq!(org.names("/companies").len(), 5);

    let merge = json!({"into": "Holding", "reason": "One company"});
    org.post("/companies/Insurer/merge", merge).is(200);
    assert_eq!(org.get("/projects/Buying").is(200)["client"], "Holding");
    assert!(org.may("Ann", "read", "buying") && org.may("Ann", "read", "holding"));
    org.post("/changes/1/restore", json!({})).is(200);
    assert!(org.may("Ann", "read", "buying"));

    for format in ["json", "toml"] {
        let document = org.get(&format!("/policy?format={format}")).text();
        assert_eq!(
            org.send("PUT", "/policy", document).is(200)["changed"],
            false
        );
    }
    for table in ["companies", "projects", "objects", "engagements"] {
        let file = org.get(&format!("/exports/tables/{table}")).bytes;
        assert_eq!(org.import(table, file).is(200)["changed"], false, "{table}");
    }
}

#[test]
fn families_import_by_lei_and_a_fault_names_its_row_and_applies_nothing() {
    let app = Database::new().serve("");
    let org = app.create("x", json!({}));
    let file = "lei,name,direct_parent_lei,direct_parent\n\
                LEI0000000000000000A,WIND LTD,LEI0000000000000000C,POWER A/S\n\
                LEI0000000000000000B,WIND LTD,LEI0000000000000000A,WIND LTD\n\
                LEI0000000000000000C,POWER A/S,,\n";
    org.import("companies", file).is(200);
    let parent = |lei: &str| {
        org.get(&format!("/companies/LEI0000000000000000{lei}"))
            .is(200)["parent"]
            .clone()
    };
    assert_eq!(
        ["A", "B", "C"].map(parent),
        [json!("POWER A/S"), json!("WIND LTD"), Value::Null]
    );
    assert_eq!(org.import("companies", file).is(200)["changed"], false);

    let chain: String = (1..=33)
        .map(|level| format!("L{level},L{}\n", level + 1))
        .collect();
    for (table, file, row, cause) in [
        (
            "companies",
            "name,parent\nNew,\nUp,Down\nDown,Up".into(),
            3,
            "its own ancestor",
        ),
        (
            "companies",
            "name,parent\nNew,\nOrphan,Nobody".into(),
            3,
            "no company named",
        ),
        (
            "companies",
            "name,parent\nNew,\nKid,WIND LTD".into(),
            3,
            "ambiguous",
        ),
        (
            "companies",
            format!("name,parent\n{chain}L34,"),
            2,
            "at most 32 deep",
        ),
        (
            "projects",
            "name,client\nNew,POWER A/S\nLoose,".into(),
            3,
            "needs a client",
        ),
    ] {
        let fault = &org.import(table, file).fails(422, "invalid")["errors"][0];
        assert!(
            fault["row"] == row && fault["message"].as_str().unwrap().contains(cause),
            "{fault}"
        );
    }
    assert_eq!(
        org.names("/companies").len() + org.names("/projects").len(),
        3
    );
}

#[test]
fn races_on_two_replicas_give_nobody_two_sides_of_a_deal() {
    let one = Database::new().serve("");
    let other = one.database.serve("");
    one.group("x");

    for round in 0..10 {
        let user = format!("u{round}");
        one.org("x")
            .put(&format!("/users/{user}"), json!({}))
            .is(201);
        let start = Barrier::new(2);
        let assign = |app: &App, side: &str| {
            start.wait();
            app.org("x").assign(&user, side).status
        };

        let mut statuses = std::thread::scope(|threads| {
            let buying = threads.spawn(|| assign(&one, "Buying"));
            [assign(&other, "Selling"), buying.join().unwrap()]
        });
        statuses.sort_unstable();
        assert_eq!(statuses, [201, 409]);
    }
}
