//! What a stored keyword means after the policy has changed.

use super::*;

fn is_known(org: &Client, marking: &Value) -> bool {
    verdict(&step(org, "read", marking, &[])) != "unknown_company"
}

fn undo_the_last_change(app: &App) {
    let path = format!(
        "/orgs/firm/changes/undo?of={}",
        revision_of(&app.org("firm"))
    );
    Browser::with_role(app, "firm", "editor").confirm(&path, &[("override", "Meant")]);
}

#[test]
fn a_keyword_outlasts_a_rename_and_finds_the_survivor_of_a_merge() {
    let app = Database::new().serve("");
    let org = firm(&app);
    org.put("/companies/Drill", json!({})).is(201);
    let [drill, oil, deal] = [["Drill"], ["Petro"], ["Osprey"]].map(|it| mark(&org, &it));
    let before = revision_of(&org);

    org.post("/companies/Petro/rename", json!({"name": "Petrol"}))
        .is(200);
    assert_eq!(mark(&org, &["Petrol"]), oil);
    assert_eq!(
        verdict(&step(&org, "read", &drill, &[])),
        "wall_not_engaged"
    );
    merge(&org, "Drill", "Petrol").is(200);
    merge(&org, "Alpha", "Gamma").is(200);
    restore(&org, before).is(200);

    assert_eq!(step(&org, "read", &drill, &[])["at_hand"], oil);
    assert_eq!(verdict(&step(&org, "write", &drill, &[&oil])), "allowed");
    assert_eq!(mark(&org, &["Osprey"]), deal);
    let filter = org
        .post("/filter", json!({"user": "Mary", "action": "read"}))
        .is(200);
    assert!(filter["walls"].as_array().unwrap().contains(&drill["wall"]));
}

#[test]
fn a_deleted_company_comes_back_with_its_tag_but_one_entered_again_has_a_new_one() {
    let app = Database::new().serve("");
    let org = firm(&app);
    for name in ["Drill", "Rig"] {
        org.put(&format!("/companies/{name}"), json!({})).is(201);
    }
    let [drill, rig] = [["Drill"], ["Rig"]].map(|it| mark(&org, &it));
    merge(&org, "Rig", "Drill").is(200);
    let before = revision_of(&org);

    org.delete("/companies/Drill").is(200);
    assert!(!is_known(&org, &drill));
    undo_the_last_change(&app);
    assert!(mark(&org, &["Drill"]) == drill && is_known(&org, &rig));

    org.delete("/companies/Drill").is(200);
    restore(&org, before).is(200);
    assert!(mark(&org, &["Drill"]) == drill && is_known(&org, &rig));

    org.delete("/companies/Drill").is(200);
    org.put("/companies/Drill?override=Meant", json!({}))
        .is(201);
    org.assign("Mary", "Drill").is(201);
    restore(&org, before).is(200);
    assert!(mark(&org, &["Drill"]) != drill && !is_known(&org, &drill));

    let tag = &drill["wall"].as_str().unwrap()[2..];
    org.put("/companies/Drill", json!({"tag": tag}))
        .fails(422, "invalid");
}

#[test]
fn a_project_that_moves_leaves_its_documents_behind() {
    let app = Database::new().serve("");
    let org = firm(&app);
    org.put("/projects/Merlin", json!({"client": "Alpha"}))
        .is(201);
    let of_bank = mark(&org, &["Merlin"]);

    org.put(
        "/projects/Merlin?override=Meant",
        json!({"client": "Petro"}),
    )
    .is(200);
    let of_oil = mark(&org, &["Merlin"]);
    assert_eq!(
        [is_known(&org, &of_bank), is_known(&org, &of_oil)],
        [false, true]
    );

    undo_the_last_change(&app);
    assert_eq!(
        [is_known(&org, &of_bank), is_known(&org, &of_oil)],
        [true, false]
    );
}

#[test]
fn tags_differ_between_organizations_and_are_the_same_on_every_replica() {
    let database = Database::new();
    let [app, other] = ["", ""].map(|flags| database.serve(flags));
    let org = firm(&app);
    let twin = app.create("twin", org.get("/policy").is(200));
    assert!(!is_known(&twin, &mark(&org, &["Alpha"])));

    org.put("/companies/Drill", json!({})).is(201);
    let request = json!({"companies": ["Drill", "Osprey"], "min_revision": revision_of(&org)});
    let later = database.serve("");
    for replica in [other, later] {
        let ask = || replica.org("firm").post("/markings", request.clone());
        eventually("it has the organization", || ask().status == 200);
        assert_eq!(ask().is(200), mark(&org, &["Drill", "Osprey"]));
    }
}

/// The marking of each company and project of each organization that has a wall.
fn all_markings(app: &App) -> Vec<Value> {
    let mut markings = Vec::new();
    for slug in column(&app.admin.all("/api/v1/orgs").into(), "slug") {
        let org = app.org(&slug);
        let policy = org.get("/policy").is(200);
        let parts = policy["policies"].as_array().unwrap().iter();
        let label: Vec<_> = parts
            .map(|it| format!("{}/1", it.as_str().unwrap()))
            .collect();

        for name in [org.names("/companies"), org.names("/projects")].concat() {
            let request = json!({"label": label.join(","), "companies": [name]});
            markings.push(json!([
                slug,
                name,
                org.post("/markings", request).is(200)["wall"]
            ]));
        }
    }
    markings
}

#[test]
fn tags_are_the_same_from_a_database_of_release_0_2_and_from_its_backup() {
    let upgraded = Database::sqlite();
    let copy = upgraded.folder.path().join("test.db");
    std::fs::copy(project("tests/data/release-0.2.db"), copy).unwrap();
    let restored = Database::new();
    let backup = project("tests/data/release-0.2.backup");
    stdout(restored.run(&format!("restore {}", backup.display())));

    let markings = all_markings(&upgraded.serve(""));
    let app = restored.serve("");
    assert_eq!(all_markings(&app), markings);
    insta::assert_snapshot!(
        "release_0_2",
        markings
            .iter()
            .map(|it| format!("{it}\n"))
            .collect::<String>()
    );

    // They last through this release's own changes, and through a restart after those.
    let of = |app: &App, company: &str| {
        let request = json!({"label": "mls/1", "companies": [company]});
        app.org("firm").post("/markings", request).is(200)
    };
    let org = app.org("firm");
    org.put("/companies/Holding", json!({})).is(201);
    let [bank, deal, holding] = ["A", "Heron", "Holding"].map(|company| of(&app, company));
    org.post("/companies/A/rename", json!({"name": "Alpha"}))
        .is(200);
    assert_eq!(of(&app, "Alpha"), bank);
    let one = json!({"into": "Holding", "reason": "One company"});
    org.post("/companies/Alpha/merge", one).is(200);

    for app in [app, restored.serve("")] {
        assert_eq!(
            [of(&app, "Heron"), of(&app, "Holding")],
            [deal.clone(), holding.clone()]
        );
        let batch = json!({"checks": [], "at_hand": [bank]});
        assert_eq!(
            app.org("firm").post("/check/batch", batch).is(200)["at_hand"],
            holding
        );
    }
    stdout(restored.run("audit verify"));
}

#[test]
fn a_memory_of_an_area_does_not_open_to_the_next_area_with_its_number() {
    let app = Database::new().serve("");
    let org = app.create("firm", json!({
        "policies": ["mls"],
        "users": [{"name": "Hal"}, {"name": "Sam"}],
        "teams": [{"name": "HR", "members": ["Hal"]}, {"name": "Sales", "members": ["Sam"]}],
        "areas": [{"name": "Common", "write": ["HR", "Sales"]}, {"name": "Pay", "write": ["HR"]}],
    }));
    let read = |user: &str, object: &Value| {
        let check = json!({"user": user, "action": "read", "object": object, "at_hand": []});
        org.post("/check", check).is(200)
    };
    let number_of = |area: &str| org.get(&format!("/areas/{area}")).is(200)["compartment"].clone();

    let document = org.post("/markings", json!({"companies": [], "area": "Pay"}));
    let memory = read("Hal", &document.is(200))["at_hand"].clone();
    assert_eq!(verdict(&read("Hal", &memory)), "allowed");
    assert_eq!(verdict(&read("Sam", &memory)), "mls_read_up");

    let number = number_of("Pay");
    org.delete("/areas/Pay").is(200);
    org.post("/compartments/release?override=Meant", json!({}))
        .is(200);
    org.put("/areas/Leads", json!({"write": ["Sales"]})).is(201);
    assert_eq!(number_of("Leads"), number);
    assert_eq!(verdict(&read("Sam", &memory)), "unknown_area");

    let question = json!({"user": "Sam", "action": "read", "labels": [memory["label"]]});
    assert_eq!(org.post("/filter", question).is(200)["labels"], json!([]));
}
