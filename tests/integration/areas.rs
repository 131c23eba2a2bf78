//! Teams, areas and working logins, over the API.

use serde_json::{Value, json};

use crate::harness::*;

fn policy() -> Value {
    json!({
        "policies": ["mls"],
        "teams": [
            {"name": "Staff", "includes": ["Engineering", "Sales"]},
            {"name": "Engineering", "members": ["Ada", "Ben"], "groups": ["eng-all"]},
            {"name": "Sales", "members": ["Cy"]},
        ],
        "areas": [
            {"name": "Commons", "write": ["Staff"]},
            {"name": "Designs", "write": ["Engineering"]},
            {"name": "Releases", "read": ["Sales"], "write": ["Engineering"]},
        ],
        "users": [{"name": "Ada"}, {"name": "Ben"}, {"name": "Cy"}],
        "objects": [
            {"name": "Wiki", "area": "Commons", "kind": "folder", "path": "/data/wiki"},
            {"name": "Drawings", "area": "Designs", "kind": "folder", "path": "/data/drawings"},
            {"name": "Parts", "area": "Designs", "kind": "folder", "path": "/data/parts"},
        ],
    })
}

fn start() -> (App, Client) {
    let app = Database::new().serve("");
    let org = app.create("x", policy());
    (app, org)
}

fn writes(org: &Client, user: &str, area: &str, object: impl Into<Value>) -> Value {
    let check = json!({"user": user, "action": "write", "area": area, "object": object.into()});
    org.post("/check", check).is(200)
}

fn messages(list: &Value) -> Vec<String> {
    column(list, "message")
}

#[test]
fn the_company_comes_out_as_asked() {
    let app = Database::new().serve("--demo-firm");
    let org = app.org("kestrel");
    let policy = org.get("/policy").is(200);

    let mut count = 0;
    for user in org.names("/users") {
        let mut checks = Vec::new();
        let mut expected = Vec::new();
        for object in policy["objects"].as_array().unwrap() {
            let area = object["area"].as_str().unwrap();
            for (action, working) in [("read", None), ("write", Some(area))] {
                checks.push(json!({"user": user, "action": action, "area": working, "object": object["name"]}));
                expected.push(grid_allows(&policy, &user, action, area).to_string());
            }
        }
        let answers = org.post("/check/batch", json!({"checks": checks})).is(200);
        assert_eq!(column(&answers["results"], "allowed"), expected, "{user}");
        count += expected.len();
    }
    assert_eq!(count, 14_160);

    let manifest = org.get("/exports/freebsd/manifest.json").is(200);
    let sizes = ["accounts", "classes"].map(|list| manifest[list].as_array().unwrap().len());
    assert_eq!(sizes, [400, 35]);
    assert_eq!(org.put("/policy", policy).is(200)["changed"], false);
}

#[test]
fn people_write_only_while_working_in_an_area_that_they_write() {
    let (_app, org) = start();
    assert!(org.may("Ada", "read", "Drawings") && !org.may("Ada", "write", "Drawings"));
    assert_eq!(writes(&org, "Ada", "Designs", "Drawings")["allowed"], true);
    assert_eq!(
        writes(&org, "Ada", "Designs", json!({"area": "Designs"}))["allowed"],
        true
    );

    for (user, area, object, code) in [
        ("Ada", "Designs", "Wiki", "mls_write_down"),
        ("Ada", "Commons", "Drawings", "mls_read_up"),
        ("Cy", "Designs", "Drawings", "mls_not_a_writer"),
        ("Ada", "Nowhere", "Drawings", "unknown_area"),
    ] {
        assert_eq!(
            column(&writes(&org, user, area, object)["reasons"], "code"),
            [code]
        );
    }
    assert_eq!(
        org.names("/subjects?search=Ada"),
        ["Ada", "Ada.Commons", "Ada.Designs", "Ada.Releases"]
    );
}

#[test]
fn a_grid_that_cannot_be_is_refused_with_its_cause_and_nothing_is_applied() {
    let (_app, org) = start();
    let before = org.get("/policy").text();
    let many: Vec<_> = (0..300)
        .map(|it| json!({"name": format!("a{it}"), "write": ["Sales"]}))
        .collect();
    let mut too_many = policy();
    too_many["areas"].as_array_mut().unwrap().extend(many);

    for (path, body, cause) in [
        (
            "/teams/Sales",
            json!({"members": ["Ada"], "includes": ["Staff"]}),
            "cycle",
        ),
        ("/areas/Pay", json!({"read": ["Payroll"]}), "no team named"),
        ("/policy", too_many, "more areas than compartments"),
        ("/areas/v1.2", json!({}), "no dot"),
        (
            "/users/Dee",
            json!({"label": "mls/5"}),
            "areas give this label",
        ),
        ("/users/Ada.Designs", json!({}), "working logins"),
        ("/objects/Loose", json!({}), "needs an area"),
        (
            "/objects/Wiki",
            json!({"area": "", "label": "mls/0:2"}),
            "kept for areas",
        ),
        (
            "/subjects/Cy.spy",
            json!({"user": "Cy", "label": "mls/0:2+3"}),
            "kept for areas",
        ),
    ] {
        let reply = org.put(path, body);
        says(
            &reply.is(if reply.status == 409 { 409 } else { 422 }),
            cause,
        );
    }
    for path in ["/teams/Sales", "/areas/Designs"] {
        org.delete(path).fails(409, "in_use");
    }
    assert_eq!(org.get("/policy").text(), before);
}

#[test]
fn moves_and_splits_are_previewed_by_team() {
    let (_app, org) = start();
    let preview = |path: &str, body: &Value| {
        messages(
            &org.post(&format!("{path}?dry_run=true"), body.clone())
                .is(200)["preview"]["impact"]["teams"],
        )
    };

    let moved = preview(
        "/teams/Engineering/move",
        &json!({"people": ["Ada", "Ben"], "to": "Sales"}),
    );
    assert_eq!(
        moved[0],
        "2 people in Engineering lose 2 folders, in Designs."
    );

    let team = json!({"name": "Firmware", "people": ["Ben"], "areas": ["Releases"]});
    assert_eq!(
        preview("/teams/Engineering/split", &team)[0],
        "Ben in Engineering loses 2 folders, in Designs."
    );
    org.post("/teams/Engineering/split", team).is(200);
    assert!(org.may("Ben", "read", "Wiki") && !org.may("Ben", "read", "Parts"));

    let area = json!({"name": "Catalogue", "objects": ["Parts"], "read": ["Sales"]});
    assert_eq!(
        preview("/areas/Designs/split", &area),
        ["Cy in Sales gains 1 folder, in Catalogue."]
    );
    org.post("/areas/Designs/split", area).is(200);
    assert!(org.may("Cy", "read", "Parts") && !org.may("Cy", "read", "Drawings"));
}

#[test]
fn an_area_that_gains_readers_is_an_opening_that_names_its_sources() {
    let (_app, org) = start();
    org.put("/teams/Guests", json!({})).is(201);
    let receipt = org
        .put(
            "/areas/Designs",
            json!({"read": ["Guests"], "write": ["Engineering"]}),
        )
        .is(200);

    let openings = receipt["openings"].as_array().unwrap();
    let opening = openings.iter().find(|it| it["kind"] == "area").unwrap();
    let message = opening["message"].as_str().unwrap();
    assert!(
        ["Guests", "Commons", "Releases"]
            .iter()
            .all(|name| message.contains(name)),
        "{message}"
    );
}

#[test]
fn so_is_an_object_that_moves_to_an_area_with_other_readers() {
    let (_app, org) = start();
    org.put("/users/Gus", json!({})).is(201);
    org.put("/teams/Guests", json!({"members": ["Gus"]}))
        .is(201);
    let split = json!({"name": "Shown", "objects": ["Parts"], "read": ["Guests"]});
    says(
        &org.post("/areas/Designs/split", split).is(200),
        "may hold what its writers read in Commons and Releases",
    );
}

#[test]
fn derived_labels_are_the_same_on_a_replica_after_a_restart_in_the_past_and_after_a_restore() {
    let (app, org) = start();
    let replica = app.database.serve("");
    let first = org.all("/subjects");

    org.put("/areas/Designs", json!({"write": ["Sales"]}))
        .is(200);
    let revision = org
        .put(
            "/objects/Wiki",
            json!({"kind": "folder", "area": "Releases"}),
        )
        .is(200)["revision"]
        .clone();
    let second = org.all("/subjects");
    assert_ne!(first, second);

    for other in [replica.org("x"), app.database.serve("").org("x")] {
        let check =
            json!({"user": "Cy", "action": "read", "object": "Parts", "min_revision": revision});
        assert_eq!(other.post("/check", check).is(200)["allowed"], true);
        assert_eq!(other.all("/subjects"), second);
    }

    let check = json!({"user": "Ada", "action": "read", "object": "Parts"});
    assert_eq!(org.post("/check?as_of=1", check).is(200)["allowed"], true);
    org.post("/changes/1/restore", json!({})).is(200);
    assert_eq!(org.all("/subjects"), first);
    stdout(app.database.run("audit verify"));
}

#[test]
fn the_directory_fills_teams_by_group_and_whoever_it_brings_back_is_in_none_by_name() {
    let (app, org) = start();
    let directory = app.directory("x");
    let hired = directory.post("/Users", json!({"userName": "dee"})).is(201);
    let id = hired["id"].as_str().unwrap();
    assert!(!org.may("dee", "read", "Wiki"));

    let group = directory
        .post(
            "/Groups",
            json!({"displayName": "eng-all", "members": [{"value": id}]}),
        )
        .is(201);
    assert!(org.may("dee", "read", "Drawings"));
    directory
        .delete(&format!("/Groups/{}", group["id"].as_str().unwrap()))
        .is(204);
    assert!(!org.may("dee", "read", "Drawings"));

    org.put("/users/dee", json!({"teams": ["Sales"]})).is(200);
    assert!(org.may("dee", "read", "Wiki"));
    for active in [false, true] {
        directory
            .patch(
                &format!("/Users/{id}"),
                json!([{"op": "replace", "path": "active", "value": active}]),
            )
            .is(200);
    }
    assert!(!org.may("dee", "read", "Wiki"));
}

#[test]
fn tables_state_teams_and_propose_areas_for_an_editor_alone() {
    let (app, org) = start();
    let roster = "Name,Teams\nAda,Sales\nBen,\n";
    app.role("x", "staffing").import("users", roster).is(403);
    says(
        &org.import("users", "Name,Teams\nAda,Slaes\n").is(422),
        "Slaes",
    );
    org.import("users", roster).is(200);
    assert_eq!(
        org.get("/teams/Sales").is(200)["members"],
        json!(["Ada", "Cy"])
    );
    assert!(!org.may("Ben", "read", "Wiki"));

    let folders =
        "Name,Readers,Writers\nNotes,Sales,Engineering\nLeads,,Sales\nQuotes,Sales,Sales\n";
    org.import("objects", folders).is(200);
    let areas = ["Notes", "Leads", "Quotes"]
        .map(|name| org.get(&format!("/objects/{name}")).is(200)["area"].clone());
    assert_eq!(areas, ["Releases", "Sales work", "Sales work"]);

    for table in ["users", "objects"] {
        let file = org.get(&format!("/exports/tables/{table}")).bytes;
        assert_eq!(org.import(table, file).is(200)["changed"], false);
    }
}

#[test]
fn flows_name_areas_and_trust_is_reported_for_each_team() {
    let (_app, org) = start();
    let titles = column(&org.all("/findings").into(), "title");
    let of_trust = titles
        .iter()
        .filter(|title| title.contains("by changing logins"));
    assert_eq!(of_trust.count(), 2, "{titles:?}");

    let with_claim = |except: Value| {
        let mut policy = policy();
        policy["assertions"] = json!([{"name": "Kept", "no_flow": {"from": "Designs", "to": "Commons", "except": except}}]);
        org.put("/policy", policy)
    };
    with_claim(json!([])).fails(409, "assertion_failed");
    with_claim(json!(["Engineering"])).is(200);
}

#[test]
fn with_a_wall_a_joint_login_exists_only_where_an_object_with_a_path_needs_it() {
    let app = Database::new().serve("");
    let mut policy = policy();
    policy["wall"] =
        json!({"classes": [{"name": "Banks"}], "companies": [{"name": "A", "classes": ["Banks"]}]});
    policy["objects"][1]["companies"] = json!(["A"]);
    let org = app.create("x", policy);
    org.assign("Ada", "A").is(201);

    assert_eq!(
        org.names("/subjects?search=Banks"),
        ["Ada.Banks.A", "Ada.Designs.Banks.A"]
    );
    let check = json!({"subject": "Ada.Designs.Banks.A", "action": "write", "object": "Drawings"});
    assert_eq!(org.post("/check", check).is(200)["allowed"], true);
    assert_eq!(writes(&org, "Ben", "Designs", "Drawings")["allowed"], false);
    org.get("/exports/freebsd/manifest.json").is(200);
}
