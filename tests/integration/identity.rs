//! Ids, e-mail addresses, namesakes, names that resemble each other, and merges.

use serde_json::{Value, json};

use crate::harness::*;

/// Ann has an id and an address, and works for Alpha Bank.
fn firm() -> (App, Client) {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    org.put(
        "/users/Ann%20Example",
        json!({"external_id": "E1", "email": "ann@example.com", "display_name": "Annie"}),
    )
    .is(200);
    org.put(
        "/companies/Alpha%20Bank",
        json!({"external_id": "1001", "classes": ["Banks"]}),
    )
    .is(200);
    org.assign("e1", "1001").is(201);
    (app, org)
}

fn merge(org: &Client, path: &str, into: &str, query: &str) -> Reply {
    org.post(
        &format!("{}/merge{query}", path.replace(' ', "%20")),
        json!({"into": into, "reason": "They are one"}),
    )
}

#[test]
fn an_id_or_an_address_does_as_well_as_a_name_and_outlasts_a_restart() {
    let (app, org) = firm();
    org.put("/users/E1", org.get("/users/ANN@example.com").is(200))
        .is(200);
    org.put("/users/E1", json!({})).is(200);
    let mut policy = org.get("/policy").is(200);
    policy["users"] = json!([{"name": "Ann Example"}]);
    org.put("/policy", policy).is(200);

    let app = app.database.serve("");
    let org = app.org("firm");
    assert_eq!(org.get("/users/E1").is(200)["display_name"], "Annie");
    assert!(
        org.may("ann@example.com", "read", "Alpha files")
            && !org.may("Annie", "read", "Alpha files")
    );

    let check = json!({"subject": "E1", "action": "write", "object": {"companies": ["1001"]}});
    assert_eq!(org.post("/check", check).is(200)["allowed"], true);
    assert_eq!(org.names("/users/E1/objects"), ["Alpha files", "Public"]);
    assert_eq!(org.all("/engagements?user=E1&company=1001").len(), 1);
    let question = json!({
        "subject": {"type": "user", "id": "E1"},
        "action": {"name": "read"},
        "resource": {"type": "object", "id": "Alpha files"},
    });
    let pdp = app.admin.with("content-type", "application/json");
    assert_eq!(
        pdp.post("/authzen/firm/access/v1/evaluation", question)
            .is(200)["decision"],
        true
    );
}

#[test]
fn no_text_stands_for_two_users_or_two_companies() {
    let (_app, org) = firm();
    org.post("/users/E1/rename", json!({"name": "Ann Married"}))
        .is(200);

    let bob = |fields: Value| org.put("/users/Bob%20Sample", fields);
    let attempts = [
        bob(json!({"external_id": "e1"})),
        bob(json!({"external_id": "ann married"})),
        bob(json!({"external_id": "Ann Example"})),
        bob(json!({"external_id": "Ann Married.Banks.Alpha Bank"})),
        bob(json!({"email": "Ann@Example.com"})),
        bob(json!({"aliases": ["E1"]})),
        bob(json!({"subjects": [{"name": "E1"}]})),
        bob(json!({"subjects": [{"name": "Ann Example"}]})),
        bob(json!({"subjects": [{"name": "Ann Example.Banks.Alpha Bank"}]})),
        org.put("/subjects/Ann%20Example", json!({"user": "Bob Sample"})),
        org.post("/users/Bob%20Sample/rename", json!({"name": "E1"})),
        org.put(
            "/companies/Beta%20Bank",
            json!({"external_id": "1001", "classes": ["Banks"]}),
        ),
        org.put("/companies/Zulu", json!({"external_id": "Gamma Oil"})),
        org.import("users", "name,external_id,email\nCy,E7,\nBob Sample,Cy,\n"),
    ];

    for reply in attempts {
        reply.fails(409, "name_taken");
    }

    bob(json!({"display_name": "Annie"})).is(200);
    bob(json!({"email": "bob"})).fails(422, "invalid");
}

#[test]
fn whoever_could_change_an_identifier_could_become_that_user() {
    let app = Database::new().serve("");
    let users = json!([{"name": "Chief", "label": "mls/9", "external_id": "E9"}, {"name": "Cy"}]);
    let org = app.create(
        "firm",
        json!({"policies": ["mls"], "default_label": "mls/1", "users": users}),
    );

    let hr = app.role("firm", "staffing");
    hr.put("/users/Chief", json!({"email": "me@example.com"}))
        .fails(403, "forbidden");
    hr.import("users", "name,external_id\nMe,E9\n")
        .fails(403, "forbidden");
    hr.put("/users/Cy", json!({"aliases": ["C"]}))
        .fails(403, "forbidden");

    hr.put(
        "/users/Cy",
        json!({"external_id": "E2", "email": "cy@example.com"}),
    )
    .is(200);

    hr.put("/users/Cy", json!({"email": "other@example.com"}))
        .is(200);

    for id in ["E3", ""] {
        org.put("/users/Cy", json!({"external_id": id}))
            .fails(409, "override_required");
    }
    org.put("/users/Cy?override=typo", json!({"external_id": "E3"}))
        .is(200);
    org.get("/users/E2").fails(404, "not_found");
}

#[test]
fn a_row_is_matched_by_id_then_address_then_name() {
    let (_app, org) = firm();
    let import = |rows: &str| org.import("users", format!("name,external_id,email\n{rows}\n"));
    says(
        &import("Ann Married,E1,\nBob Sample,E2,").is(200),
        "Ann Example is renamed to Ann Married",
    );
    import("Ann Third,,ann@example.com").is(200);
    assert_eq!(org.names("/users"), ["Ann Third", "Bob Sample"]);
    assert_eq!(org.history("Ann Third")["held"], json!(["Alpha Bank"]));

    says(
        &import("Bob Sample,E3,").is(200),
        "added as Bob Sample (E3)",
    );
    says(&import("Bob Sample,,").fails(422, "invalid"), "ambiguous");
    says(
        &org.import("engagements", "user,company\nBob Sample,Gamma Oil\n")
            .fails(422, "invalid"),
        "ambiguous",
    );

    says(
        &org.import(
            "engagements",
            "Employee ID,Name,Client\nE1,Bob Sample,Gamma Oil\n",
        )
        .fails(422, "invalid"),
        "the row says",
    );

    import("Ann Third,E4,").fails(409, "override_required");
    org.import("users?override=rehired", "name,external_id\nAnn Third,E4\n")
        .is(200);
    assert_eq!(org.history("E4")["held"], json!(["Alpha Bank"]));
    import("Ann Third,E5,\nAnn Third,E4,").is(200);
    assert_eq!(org.history("Ann Third (E5)")["held"], json!([]));
    import("Cy,E1,").fails(409, "override_required");
}

#[test]
fn a_company_follows_its_id_through_a_rename_and_its_share_classes() {
    let (_app, org) = firm();
    let by_id = "companies?map=external_id:Registry no";
    let file = "name,classes,Registry no\nQuebec Media (Class A),Media,1002\nQuebec Media (Class \
                B),Media,1002\nOmega,Oil,0001001\n";
    says(
        &org.import(by_id, file).fails(422, "invalid"),
        "zeros in front",
    );

    let file = file.replace("0001001", "1001");
    assert_eq!(
        org.import(by_id, &file).is(200)["row_counts"],
        json!({"added": 1, "changed": 2, "unchanged": 0, "skipped": 0})
    );
    assert_eq!(org.import(by_id, &file).is(200)["changed"], false);
    assert_eq!(
        org.get("/companies/Quebec%20Media%20(Class%20B)").is(200)["name"],
        "Quebec Media (Class A)"
    );
    assert_eq!(org.history("E1")["held"], json!(["Omega"]));

    let policy = org.get("/policy").text().replace("Omega", "Sigma");
    says(
        &org.send("PUT", "/policy", policy).is(200),
        "Omega is renamed to Sigma",
    );
    assert_eq!(org.history("E1")["held"], json!(["Sigma"]));
}

#[test]
fn a_respelt_name_does_not_start_a_clean_history() {
    let (_app, org) = firm();
    org.assign("E1", "Gamma Oil").is(201);

    let attempts = [
        org.import("users", table_file("respelt-person.csv")),
        org.import(
            "companies?map=name:Company,classes:Industry",
            table_file("renamed-company.csv"),
        ),
        org.put("/users/ann.example", json!({})),
        org.post("/users/Bob%20Sample/rename", json!({"name": "Ánn Example"})),
        org.put("/companies/The%20Alpha%20Bank,%20Inc.", json!({})),
    ];
    for reply in attempts {
        says(&reply.fails(409, "override_required"), "resembles");
    }

    says(
        &org.put("/users/Sample,Bob", json!({})).is(201),
        "resembles “Bob Sample”",
    );
    org.put("/users/Example,Ann", json!({"external_id": "E2"}))
        .is(201);
    org.put("/classes/BANKS.?override=sure", json!({}))
        .fails(409, "name_taken");
}

#[test]
fn merged_users_have_one_history_and_its_conflicts_are_breaches() {
    let (app, org) = firm();
    org.put("/users/Bob%20Sample", json!({"external_id": "E2"}))
        .is(200);
    org.assign("E2", "Beta Bank").is(201);
    merge(&app.role("firm", "staffing"), "/users/E2", "E1", "").fails(403, "forbidden");
    merge(&org, "/users/E1", "Ann Example", "").fails(422, "invalid");
    let revision = org.all("/changes")[0]["revision"].clone();

    let receipt = merge(&org, "/users/E2", "E1", "").is(200);
    says(&receipt, "A breach opens");
    assert_eq!(receipt["record"]["aliases"], json!(["E2"]));
    org.put("/users/Bob%20Sample", json!({}))
        .fails(409, "name_taken");

    let roster = "name,external_id,active\nBob Sample,E2,no\nAnn Example,E1,yes\n";
    assert_eq!(
        org.import("users", roster).is(200)["row_counts"]["skipped"],
        1
    );
    org.post(&format!("/changes/{revision}/restore"), json!({}))
        .is(200);

    let app = app.database.serve("");
    let org = app.org("firm");
    assert_eq!(
        (org.names("/users"), &org.history("E2")["breaches"]),
        (
            vec!["Ann Example".into()],
            &json!(["Alpha Bank", "Beta Bank"])
        )
    );
    assert!(!org.may("E1", "read", "Alpha files"));
    stdout(app.database.run("audit verify"));
}

#[test]
fn a_merge_lifts_no_bar_without_an_override() {
    let (_app, org) = firm();
    merge(&org, "/companies/Beta Bank", "1001", "").fails(409, "override_required");
    org.assign("Bob Sample", "Alpha Bank").is(201);
    org.post(
        "/waivers",
        json!({"user": "Bob Sample", "company": "Beta Bank", "reason": "agreed"}),
    )
    .is(201);
    merge(&org, "/users/Bob Sample", "E1", "").fails(409, "override_required");

    let record = &merge(&org, "/companies/1001", "Gamma Oil", "").is(200)["record"];
    assert_eq!(
        (&record["classes"], &record["external_id"]),
        (&json!(["Oil", "Banks"]), &json!("1001"))
    );
    assert_eq!(
        org.get("/objects/Alpha%20files").is(200)["companies"],
        json!(["Gamma Oil"])
    );

    org.assign("E1", "Beta Bank").fails(409, "wall_conflict");
    assert_eq!(org.history("Bob Sample")["barred"], json!([]));
    merge(&org, "/companies/Beta Bank", "1001", "?override=bought").is(200);
    assert!(org.may("E1", "read", "Beta files"));
}

#[test]
fn the_api_and_the_dashboard_find_the_same_people() {
    let app = Database::new().serve("");
    let users = json!([{"name": "Zoë Müller", "external_id": "E-417"}, {"name": "Ben Example"}]);
    let org = app.create("x", json!({"users": users}));
    let mut browser = Browser::with_role(&app, "x", "editor");

    for search in ["muller", "muller%20zoe", "e-417"] {
        assert_eq!(
            org.names(&format!("/users?search={search}")),
            ["Zoë Müller"]
        );
        let page = browser
            .get(&format!("/orgs/x/users?search={search}"))
            .text();
        assert!(
            page.contains("Zoë Müller") && !page.contains("Ben Example"),
            "{search}"
        );
    }
}
