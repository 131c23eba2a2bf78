//! The conflict check.

use super::*;

fn check(org: &Client, question: Value) -> Value {
    org.post("/conflicts", question).is(200)
}

#[test]
fn it_says_who_competes_who_is_free_and_what_the_work_would_close_and_stores_nothing() {
    let app = Database::new().serve("");
    let org = app.group("x");
    org.assign("Ann", "Underwriter").is(201);
    add_outside_party(&org, "Old Mutual Friend", "Insurance");
    let before = revision(&org);

    let question = json!({"name": "Newco", "classes": ["Insurance"], "team": ["Ann", "bob"]});
    let answer = check(&app.role("x", "staffing"), question.clone());
    assert_eq!(
        answer["rivals"],
        json!(["Holding", "Insurer", "Underwriter"])
    );
    assert_eq!([&answer["free"], &answer["barred"]], [2, 1]);
    assert_eq!(column(&answer["team"], "status"), ["barred", "free"]);
    assert_eq!(answer["team"][0]["bar"]["by"], "Underwriter");
    assert_eq!(answer["team"][1]["closes"], answer["rivals"]);
    assert_eq!([&answer["revision"], &revision(&org)], [&before, &before]);

    check(&app.role("x", "auditor"), question.clone());
    let checker = app.role("x", "checker");
    checker.post("/conflicts", question).fails(403, "forbidden");

    // It is the preview of adding the company.
    org.put("/companies/Newco", json!({"classes": ["Insurance"]}))
        .is(201);
    assert_eq!(org.names("/companies/Newco/candidates"), ["Bob", "Cy"]);
}

#[test]
fn with_no_class_it_gives_no_all_clear() {
    let app = Database::new().serve("");
    let org = app.group("x");
    org.put("/companies/Bakery", json!({})).is(201);

    for question in [
        json!({"name": "Newco", "team": ["Ann"]}),
        json!({"name": "Insurer Ltd", "team": ["Ann"]}),
        json!({"name": "Bakery", "team": ["Ann"]}),
        json!({"name": "Newco", "parent": "Bakery", "team": ["Ann"]}),
    ] {
        let answer = check(&org, question);
        let verdicts = ["/rivals", "/free", "/barred", "/team/0/status"];
        for verdict in verdicts {
            assert_eq!(answer.pointer(verdict), Some(&Value::Null), "{answer}");
        }
    }
}

#[test]
fn a_stored_company_keeps_its_classes_and_screens_and_a_parent_brings_its_own() {
    let app = Database::new().serve("");
    let org = app.group("x");
    org.assign("Ann", "Tramway").is(201);
    org.assign("Bob", "Railway").is(201);
    org.assign("Bob", "Underwriter").is(201);
    add_outside_party(&org, "Prospect", "Insurance");
    let screen = json!({"user": "Cy", "company": "Prospect", "reason": "Her brother"});
    org.post("/screens", screen).is(201);

    let question = json!({"name": "prospect", "classes": ["Rail"], "team": ["Ann", "Bob", "Cy"]});
    let answer = check(&org, question);
    assert_eq!(answer["classes"], json!(["Insurance", "Rail"]));
    assert_eq!(column(&answer["team"], "status"), ["barred"; 3]);
    assert!(!answer.to_string().contains("brother"));

    let answer = check(&org, json!({"name": "Newco", "parent": "Railway"}));
    assert_eq!(answer["rivals"], json!(["Tramway"]));
    assert_eq!(answer["breaches"], json!([]));

    // Railway would count in Insurance through its new subsidiary.
    let question = json!({"name": "Newco", "classes": ["Insurance"], "parent": "Railway"});
    let breaches = check(&org, question)["breaches"].clone();
    assert_eq!(column(&breaches, "company"), ["Railway", "Underwriter"]);

    let project = check(&org, json!({"name": "Buying"}));
    assert_eq!(project["rivals"], json!(["Selling", "Underwriter"]));
}

#[test]
fn it_finds_a_company_however_it_is_written_with_its_family_and_its_people() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let identity = json!({"classes": ["Insurance"], "external_id": "0004711", "aliases": ["INSR"]});
    org.put("/companies/Insurer", identity).is(200);
    let name = "Northern Fire & Marine AG";
    org.post("/companies/Insurer/rename", json!({"name": name}))
        .is(200);
    org.assign("Ann", "Buying").is(201);
    record_past_work(&org, "Bob", name);

    let asked = [
        ("4711", "id"),
        ("insr", "alias"),
        ("Insurer", "former_name"),
        ("Marine and Fire, Northern (Ltd.)", "spelling"),
        ("Nothern Fire & Marine", "misspelling"),
        ("Northern Fire", "part"),
    ];
    let adverse = asked.map(|(text, _)| text);
    let answer = check(&org, json!({"name": "Quite Another", "adverse": adverse}));
    assert_eq!(column(&answer["matches"], "asked"), adverse);
    assert_eq!(column(&answer["matches"], "why"), asked.map(|(_, why)| why));
    assert_eq!(column(&answer["matches"], "name"), [name; 6]);

    let found = &answer["matches"][0];
    assert_eq!(found["family"], json!(["Holding", "Railway"]));
    assert_eq!(found["people"], json!(["Ann"]));
    assert_eq!(found["former_people"], json!(["Bob"]));

    // A misspelling counts in this search alone.
    org.put("/companies/Nothern%20Fire%20Marine", json!({}))
        .is(201);
}

#[test]
fn a_faulty_question_is_refused_at_its_place() {
    let app = Database::new().serve("");
    let org = app.group("x");
    org.put("/users/Cy", json!({"active": false})).is(200);

    for (question, place) in [
        (json!({"name": " "}), "name"),
        (json!({"name": "N", "classes": ["Insurrance"]}), "classes"),
        (json!({"name": "N", "parent": "Nobody"}), "parent"),
        (json!({"name": "Holding", "parent": "Insurer"}), "parent"),
        (json!({"name": "N", "adverse": ["A", ""]}), "adverse[1]"),
        (json!({"name": "N", "team": ["Ann", "Zed"]}), "team[1]"),
        (json!({"name": "N", "team": ["Cy"]}), "team[0]"),
    ] {
        let problem = org.post("/conflicts", question).fails(422, "invalid");
        assert_eq!(problem["errors"][0]["place"], place, "{problem}");
    }
}

#[test]
fn it_says_what_it_assumes_of_a_stored_company() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let question = json!({"name": "Insurer", "classes": ["Insurance"], "parent": "Holding"});
    assert_eq!(check(&org, question)["assumes"], json!([]));

    let question = json!({"name": "Insurer", "classes": ["Rail"], "parent": "Tramway"});
    let assumes = check(&org, question)["assumes"].to_string();
    assert!(
        assumes.contains("is put in Rail") && assumes.contains("no longer by Holding"),
        "{assumes}"
    );
}
