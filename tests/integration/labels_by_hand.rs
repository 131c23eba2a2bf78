//! Labels that an administrator chooses, with names for their grades and compartments.

use serde_json::{Value, json};

use crate::harness::*;

fn start() -> (App, Client, Browser) {
    let app = Database::new().serve("");
    let org = app.create("x", json!({
        "policies": ["mls"],
        "names": {"mls": {"grades": {"Internal": 3, "Secret": 4}, "compartments": {"Engineering": 1, "Osprey": 7}}},
        "users": [
            {"name": "Zed", "label": "Secret:Engineering+Osprey", "subjects": [{"name": "Zed.Osprey", "label": "Secret:Osprey"}]},
            {"name": "Temp", "label": "Internal"},
        ],
        "objects": [
            {"name": "Plans", "kind": "folder", "label": "Secret:Osprey"},
            {"name": "Wiki", "kind": "folder", "label": "Internal"},
        ],
    }));
    let browser = Browser::with_role(&app, "x", "editor");
    (app, org, browser)
}

fn label_of(org: &Client, path: &str) -> Value {
    org.get(path).is(200)["label"].clone()
}

#[test]
fn a_level_goes_between_two_and_takes_along_what_carries_the_higher() {
    let (_app, org, mut browser) = start();
    let fields = [
        ("list", "mls.grades"),
        ("name", "Restricted"),
        ("below", "Secret"),
    ];
    let refusal = browser.submit("/orgs/x/names/edit", &fields).text();
    assert!(
        refusal.contains("hosts keep the old numbers")
            && refusal.contains("Reason for the override")
    );

    browser.confirm(
        "/orgs/x/names/edit",
        &[&fields[..], &[("override", "A new level")]].concat(),
    );
    let grades = org.get("/policy").is(200)["names"]["mls"]["grades"].clone();
    assert_eq!(
        grades,
        json!({"Internal": 3, "Restricted": 9, "Secret": 14})
    );
    assert_eq!(label_of(&org, "/objects/Plans"), "mls/14:7");
    assert_eq!(
        label_of(&org, "/subjects/Zed.Osprey"),
        "mls/14:7(14:7-14:7)"
    );
}

#[test]
fn a_number_that_reorders_the_grades_is_previewed_with_who_gains_what() {
    let (_app, _, mut browser) = start();
    let path = "/orgs/x/names/edit?of=Secret&in=mls.grades";
    let fields = [("list", "mls.grades"), ("name", "Secret"), ("number", "2")];
    assert!(
        browser
            .submit(path, &fields)
            .text()
            .contains("puts Secret below Internal")
    );

    let preview = browser
        .submit(path, &[&fields[..], &[("override", "Meant")]].concat())
        .text();
    assert!(preview.contains("Nothing is saved yet") && preview.contains("loses"));
    assert!(!preview.contains("Zed read Plans"), "{preview}");
}

#[test]
fn the_number_of_a_deleted_name_is_not_given_on_unsaid() {
    let (_app, org, mut browser) = start();
    browser
        .submit("/orgs/x/names/remove?of=Osprey&in=mls.compartments", &[])
        .is(303);
    let merlin = [
        ("list", "mls.compartments"),
        ("name", "Merlin"),
        ("number", "7"),
    ];
    assert!(
        browser
            .submit("/orgs/x/names/edit", &merlin)
            .text()
            .contains("deleted name Osprey")
    );

    let mut policy = org.get("/policy").is(200);
    policy["names"]["mls"]["compartments"]["Merlin"] = 7.into();
    let openings = org.put("/policy?dry_run=true", policy).is(200)["openings"].to_string();
    assert!(
        openings.contains("Osprey is now Merlin") && openings.contains("Zed"),
        "{openings}"
    );

    browser.submit("/orgs/x/names/edit", &merlin[..2]).is(303);
    assert_eq!(
        org.get("/policy").is(200)["names"]["mls"]["compartments"]["Merlin"],
        2
    );
}

#[test]
fn previews_and_findings_say_what_someone_keeps_through_another_login() {
    let (_app, org, _) = start();
    let narrowed = json!({"label": "Secret:Engineering"});
    let preview = org.put("/users/Zed?dry_run=true", narrowed.clone()).is(200);
    assert_eq!(
        preview["preview"]["impact"]["changes"]["items"][0]["kept_by"],
        json!(["Zed.Osprey"])
    );

    org.put("/users/Zed", narrowed).is(200);
    let titles = column(&org.all("/findings").into(), "title");
    for title in [
        "Zed keeps 1 object through the login Zed.Osprey",
        "Temp may write 1 object that they cannot read",
    ] {
        assert!(titles.iter().any(|it| it == title), "{titles:?}");
    }

    org.delete("/subjects/Zed.Osprey").is(200);
    assert!(
        org.get("/findings")
            .text()
            .contains("Zed can write nothing")
    );
}

#[test]
fn many_labels_lose_one_compartment_or_one_part_and_keep_the_rest() {
    let (app, _, _) = start();
    let org = app.create("y", json!({
        "policies": ["biba", "mls"],
        "names": {"mls": {"compartments": {"Osprey": 7}}},
        "objects": [{"name": "a", "label": "biba/5,mls/4:1+7"}, {"name": "b", "label": "biba/9,mls/3:7"}],
    }));
    app.admin
        .put(
            "/api/v1/operators/editor",
            json!({"roles": {"y": "editor"}}),
        )
        .is(200);
    let mut browser = Browser::of(&app);
    browser.sign_in("editor", "correct horse battery").is(303);

    for (change, expected) in [
        (("remove", "mls/Osprey"), ["biba/5,mls/4:1", "biba/9,mls/3"]),
        (("label", "mls/1"), ["biba/5,mls/1", "biba/9,mls/1"]),
        (("add", "mls/Osprey"), ["biba/5,mls/1:7", "biba/9,mls/1:7"]),
    ] {
        browser.confirm(
            "/orgs/y/objects/label",
            &[("selected", "a"), ("selected", "b"), change],
        );
        assert_eq!(column(&org.all("/objects").into(), "label"), expected);
    }
}

#[test]
fn searches_denials_and_faults_use_the_organizations_words() {
    let (_app, org, _) = start();
    assert_eq!(org.names("/users?search=engineering"), ["Zed"]);
    assert_eq!(org.names("/objects?search=Secret"), ["Plans"]);

    let denial = org
        .post(
            "/check",
            json!({"user": "Zed", "action": "write", "object": "Plans"}),
        )
        .is(200);
    let message = denial["reasons"][0]["message"].as_str().unwrap();
    assert!(
        message.starts_with("Zed holds Engineering, which this folder lacks."),
        "{message}"
    );

    let names: String = (0..120).map(|it| format!("Person {it}\n")).collect();
    let refusal = org.import("users", format!("Name\n{names}")).is(422);
    assert_eq!(refusal["errors"].as_array().unwrap().len(), 1);
    for words in ["120 rows need a label", "mls/Internal", "default label"] {
        says(&refusal, words);
    }
}

#[test]
fn without_blind_writes_a_write_is_decided_as_a_create() {
    let (_app, org, _) = start();
    assert!(org.may("Temp", "write", "Plans"));

    let mut policy = org.get("/policy").is(200);
    policy["blind_writes"] = false.into();
    org.put("/policy", policy).is(200);
    assert!(!org.may("Temp", "write", "Plans"));
    assert_eq!(org.names("/users/Temp/objects?action=write"), ["Wiki"]);
}
