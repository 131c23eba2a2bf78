//! Outside parties.

use super::*;

fn is_outside(org: &Client, name: &str) -> bool {
    org.get(&format!("/companies/{name}")).is(200)["outside"] == true
}

#[test]
fn one_bars_as_a_client_does_and_has_no_work_until_an_editor_makes_it_a_client() {
    let app = Database::new().serve("");
    let org = app.group("x");
    org.set_wall("mode", "first-access").is(200);
    add_outside_party(&org, "Metro", "Rail");
    record_past_work(&org, "Ann", "Metro");
    org.assign("Ann", "Tramway").fails(409, "wall_conflict");
    org.assign("Cy", "Tramway").is(201);

    let waiver = json!({"user": "Cy", "company": "Metro", "reason": "Please"});
    for refused in [
        org.assign("Bob", "Metro"),
        org.assign("Cy", "Metro"),
        org.post("/waivers", waiver),
        org.put("/projects/Tunnel", json!({"client": "Metro"})),
        org.put("/objects/plans", json!({"companies": ["Metro"]})),
        org.put(
            "/companies/Metro",
            json!({"classes": ["Rail"], "compartment": 99}),
        ),
        org.import("engagements", "user,company\nBob,Metro"),
        org.import("objects", "name,companies\nplans,Metro"),
    ] {
        assert!(
            refused.text().contains("outside_party"),
            "{}",
            refused.text()
        );
        assert!(refused.status >= 400);
    }
    let check = json!({"user": "Bob", "action": "read", "object": {"companies": ["Metro"]}});
    assert_eq!(org.post("/check", check).is(200)["allowed"], false);

    let client = json!({"outside": false});
    let staffing = app.role("x", "staffing");
    staffing
        .put("/companies/Metro", client.clone())
        .fails(403, "forbidden");
    org.put("/companies/Metro", client).is(200);
    assert_eq!(
        org.get("/companies/Metro").is(200)["classes"],
        json!(["Rail"])
    );
    org.assign("Ann", "Metro").is(201);
    assert_eq!(org.history("Ann")["engagements"][0]["status"], "prior");
}

#[test]
fn only_a_company_that_was_never_served_can_become_one() {
    let app = Database::new().serve("");
    let org = app.group("x");
    for name in ["Staffed", "Filed", "Planned", "Idle"] {
        org.put(&format!("/companies/{name}"), json!({})).is(201);
    }
    let id = org.assign("Ann", "Staffed").is(201)["id"].clone();
    org.post(
        &format!("/engagements/{id}/void"),
        json!({"reason": "Slip"}),
    )
    .is(200);
    org.put("/objects/memo", json!({"companies": ["Filed"]}))
        .is(201);
    org.delete("/objects/memo").is(200);
    org.put("/projects/Plan", json!({"client": "Planned"}))
        .is(201);
    org.delete("/projects/Plan").is(200);

    let outside = json!({"outside": true});
    for name in ["Staffed", "Filed", "Planned", "Holding"] {
        org.put(&format!("/companies/{name}"), outside.clone())
            .fails(409, "outside_party");
    }
    org.put("/companies/Idle", json!({"compartment": 200}))
        .is(200);
    record_past_work(&org, "Bob", "Idle");
    org.put("/companies/Idle", outside).is(200);
    assert!(org.get("/companies/Idle").is(200)["compartment"].is_null());
}

#[test]
fn staffing_adds_one_with_classes_that_exist_and_with_no_parent_or_alias() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let staffing = app.role("x", "staffing");
    let put = |name: &str, body| staffing.put(&format!("/companies/{name}"), body);

    add_outside_party(&staffing, "Metro", "Rail");
    put("Metro", json!({"classes": ["Rail"], "outside": true})).is(200);
    put("Bus", json!({"classes": ["Buses"], "outside": true})).fails(422, "invalid");
    for (name, body) in [
        ("Bus", json!({"classes": ["Rail"]})),
        ("Bus", json!({"outside": true, "parent": "Underwriter"})),
        ("Bus", json!({"outside": true, "aliases": ["Coach"]})),
        ("Metro", json!({"classes": [], "outside": true})),
        ("Tramway", json!({"classes": ["Rail"], "outside": true})),
    ] {
        put(name, body).fails(403, "forbidden");
    }
    assert!(is_outside(&org, "Metro"));
}

#[test]
fn documents_tables_and_restores_change_it_only_where_they_state_it() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let first = revision(&org);
    let old = org.get("/policy").is(200);
    org.put("/classes/Buses", json!({})).is(201);
    add_outside_party(&org, "Metro", "Rail");
    add_outside_party(&org, "Coach", "Buses");

    says(
        &org.put("/policy", old.clone()).is(200),
        "Buses is left out, but stays",
    );
    org.post(&format!("/changes/{first}/restore"), json!({}))
        .is(200);
    let mut listing = old;
    let companies = listing["wall"]["companies"].as_array_mut().unwrap();
    companies.push(json!({"name": "Metro", "classes": ["Rail"]}));
    org.put("/policy", listing).is(200);
    org.import("companies", "name,classes,outside\nMetro,Rail,")
        .is(200);
    let download = org.get("/exports/tables/companies").text();
    assert_eq!(org.import("companies", download).is(200)["changed"], false);
    assert!(is_outside(&org, "Metro") && is_outside(&org, "Coach"));
    assert_eq!(
        org.get("/companies/Coach").is(200)["classes"],
        json!(["Buses"])
    );

    let mut editor = Browser::with_role(&app, "x", "editor");
    let mut undo = || editor.confirm(&format!("/orgs/x/changes/undo?of={}", revision(&org)), &[]);
    let while_outside = revision(&org);
    org.import(
        "companies",
        "name,classes,outside\nMetro,Rail,no\nCoach,Buses,no",
    )
    .is(200);
    org.assign("Ann", "Metro").is(201);
    org.post(&format!("/changes/{while_outside}/restore"), json!({}))
        .is(200);
    assert!(!is_outside(&org, "Metro") && is_outside(&org, "Coach"));
    undo();
    assert!(!is_outside(&org, "Coach"));

    add_outside_party(&org, "Slip", "Insurance");
    undo();
    org.get("/companies/Slip").is(404);
}

#[test]
fn a_merge_with_a_client_is_a_client() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let merge = |from: &str, into: &str| {
        let merge = json!({"into": into, "reason": "One company"});
        org.post(&format!("/companies/{from}/merge?override=One"), merge)
            .is(200);
    };
    for name in ["Metro", "Subway"] {
        add_outside_party(&org, name, "Rail");
    }
    org.assign("Ann", "Tramway").is(201);

    merge("Subway", "Metro");
    assert!(is_outside(&org, "Metro"));
    merge("Tramway", "Metro");
    assert!(!is_outside(&org, "Metro") && org.may("Ann", "read", "tramway"));
}
