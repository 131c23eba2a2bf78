//! What a write opens is said, and needs what the table of openings asks for.

use super::*;

type Attempt = fn(&Firm) -> Reply;

/// Each gives the path of Gamma's folder to the public object above it.
const UNCOVERINGS: [Attempt; 5] = [
    |firm| firm.org.delete("/objects/G"),
    |firm| firm.org.put("/objects/G", folder(json!({"path": ""}))),
    |firm| {
        firm.org
            .put("/objects/G", folder(json!({"path": "/data/Moved"})))
    },
    |firm| {
        firm.org
            .import("objects", "name,path,companies\nG,/data/Moved,Gamma\n")
    },
    |firm| {
        firm.edit("", |policy| {
            named(&mut policy["objects"], "G")["path"] = Value::Null;
        })
    },
];

#[track_caller]
fn says_that_mary_reaches_gammas_path(receipt: &Value) {
    let opening = opens(receipt, "path", "/data/Gamma no longer belongs to Gamma");
    let message = opening["message"].as_str().unwrap();
    assert!(message.contains("Mary is barred"), "{message}");
    assert_eq!(opening["count"], 3);
}

#[test]
fn a_path_that_leaves_a_client_is_said() {
    let firm = Firm::new();
    for uncover in UNCOVERINGS {
        assert!(!firm.serves("Mary", GAMMAS_FILE));
        says_that_mary_reaches_gammas_path(&uncover(&firm).is(200));
        assert!(firm.serves("Mary", GAMMAS_FILE));
        firm.restore(1, "?override=Back").is(200);
    }
}

#[test]
fn a_preview_has_the_openings_of_the_write() {
    let firm = Firm::new();
    let preview = firm.org.delete("/objects/G?dry_run=true").is(200);
    says_that_mary_reaches_gammas_path(&preview);
    assert!(!firm.serves("Mary", GAMMAS_FILE));

    let receipt = firm.org.delete("/objects/G").is(200);
    assert_eq!(preview["preview"]["openings"], receipt["openings"]);
}

#[test]
fn a_write_to_one_object_keeps_the_path_that_it_leaves_out() {
    let firm = Firm::new();
    let receipt = firm.org.put("/objects/G", folder(json!({}))).is(200);

    assert_eq!(receipt["openings"], json!([]));
    assert_eq!(firm.org.get("/objects/G").is(200)["path"], "/data/Gamma");
}

#[test]
fn going_back_to_before_a_clients_folder_existed_is_said() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let folder = folder(json!({"path": "/data/New", "companies": ["Gamma"]}));
    let added = firm.org.put("/objects/N", folder).is(201)["revision"].clone();

    let restored = firm.restore(1, "?dry_run=true").is(200);
    opens(&restored, "path", "/data/New no longer belongs to Gamma");

    let page = browser.get(&format!("/orgs/x/changes/undo?of={added}"));
    let first_notice = between(&page.text(), "class=\"notice", "</div>");
    assert!(first_notice.contains("/data/New no longer belongs to Gamma"));
}

#[test]
fn under_the_two_person_rule_nothing_leaves_a_barred_client_without_a_request() {
    let firm = Firm::new();
    firm.require_two_people();
    let others: [Attempt; 4] = [
        |firm| firm.org.put("/objects/G", folder(json!({"companies": []}))),
        |firm| {
            firm.org.put(
                "/companies/Gamma",
                json!({"classes": ["Banks"], "aliases": []}),
            )
        },
        |firm| {
            firm.edit("", |policy| {
                let companies = &mut policy["wall"]["companies"];
                named(companies, "Gamma")["aliases"] = json!([]);
                named(companies, "Alpha")["aliases"] = json!(["GMM"]);
            })
        },
        |firm| {
            let inner = folder(json!({"path": "/data/Gamma/plans", "companies": []}));
            firm.org.put("/objects/Inner", inner)
        },
    ];

    let revision = firm.revision();
    for attempt in UNCOVERINGS.iter().chain(&others) {
        says(&attempt(&firm).fails(409, "approval_required"), "Mary");
    }
    assert_eq!(firm.revision(), revision);

    let request = firm.org.delete("/objects/G?propose=Archived").is(202);
    says_that_mary_reaches_gammas_path(&firm.request(&request));
    firm.approve(&request, json!({})).is(200);
    assert!(firm.serves("Mary", GAMMAS_FILE));
}

#[test]
fn a_label_that_keeps_everyone_out_does_not_hide_the_loss_of_a_client() {
    let firm = Firm::new();
    firm.require_two_people();
    firm.org
        .put("/objects/G", json!({"kind": "folder", "label": "mls/high"}))
        .is(200);

    let body = json!({"kind": "folder", "label": "mls/high", "companies": []});
    firm.org
        .put("/objects/G", body)
        .fails(409, "approval_required");
}

#[test]
fn giving_a_project_to_another_client_is_refused_or_needs_an_override() {
    let firm = Firm::new();
    let by_document = |project: &'static str| {
        firm.edit("", |policy| {
            named(&mut policy["wall"]["projects"], project)["client"] = "Alpha".into();
        })
    };
    let attempts = [
        by_document("Falcon"),
        by_document("Heron"),
        firm.org.put("/projects/Heron", json!({"client": "Alpha"})),
    ];
    // A table's row without an id is Alpha's own project of that name.
    firm.org
        .import("projects", "name,client\nHeron,Alpha\n")
        .is(200);

    for reply in attempts {
        assert!(matches!(reply.status, 409 | 422), "{}", reply.text());
    }
    assert_eq!(firm.barred("Mary"), ["Falcon", "Gamma", "Heron"]);

    let body = json!({"client": "Alpha"});
    let receipt = firm.org.put("/projects/Heron?override=Misfiled", body);
    let opening = opens(&receipt.is(200), "bar", "the bar on Heron that Mary has");
    assert_eq!(opening["lifts_bar"], true);
}

#[test]
fn a_waiver_lifts_only_the_bars_of_the_work_that_stood_when_it_was_granted() {
    let firm = Firm::new();
    let staffing = firm.app.role("x", "staffing");
    let old_work =
        json!({"user": "Cy", "company": "Alpha", "prior": true, "ends_at": "2020-01-01T00:00:00Z"});
    staffing.post("/engagements", old_work).is(201);
    let waiver = json!({"user": "Cy", "company": "Gamma", "reason": "Long ago"});
    firm.org.post("/waivers", waiver).is(201);
    assert!(firm.barred("Cy").is_empty());

    let id = staffing.assign("Cy", "Alpha").is(201)["id"].clone();
    staffing
        .post(&format!("/engagements/{id}/end"), json!({}))
        .is(200);
    staffing.assign("Cy", "Gamma").fails(409, "wall_conflict");
}

#[test]
fn a_waiver_of_one_project_names_all_that_it_frees() {
    let firm = Firm::new();
    let before = firm.barred("Mary");
    let waiver = json!({"user": "Mary", "company": "Falcon", "reason": "Agreed"});
    let receipt = firm.org.post("/waivers", waiver).is(201);

    let after = firm.barred("Mary");
    assert!(!after.contains(&"Falcon".into()));
    for freed in before.iter().filter(|client| !after.contains(client)) {
        opens(&receipt, "bar", freed);
    }
}

#[test]
fn an_end_that_has_come_stays_come_when_the_clock_goes_back() {
    let Firm { app, org } = Firm::new();
    let terms = json!({"user": "Cy", "company": "Gamma", "starts_at": "2020-01-01T00:00:00Z"});
    let id = org.post("/engagements", terms).is(201)["id"].clone();
    let ended = org.post(&format!("/engagements/{id}/end"), json!({}));
    let end = ended.is(200)["ends_at"].as_str().unwrap().to_owned();
    let database = app.database.clone();
    drop(app);

    // To the server, it is the same whether its clock goes back or what it wrote goes forward.
    let later = end.parse::<jiff::Timestamp>().unwrap() + jiff::SignedDuration::from_mins(5);
    database.execute(&format!(
        "UPDATE records SET body = replace(body, '{end}', '{later}');
         UPDATE orgs SET changed_at = changed_at + 300000000"
    ));
    let app = database.serve("");

    let stored = &app.org("x").history("Cy")["engagements"][0];
    assert_eq!(stored["ends_at"], later.to_string());
    assert!(!app.org("x").may("Cy", "read", "G"));
    let readiness = app.admin.get("/readyz");
    readiness.is(503);
    assert!(readiness.text().contains("clock"), "{}", readiness.text());
    assert!(app.metric("clock_behind_trail_seconds") > 200);
}

#[test]
fn what_its_author_plainly_asked_for_is_an_opening_and_no_note() {
    let firm = Firm::new();
    firm.require_two_people();
    let outside = folder(json!({"path": "/elsewhere", "companies": []}));

    for (reply, kind, count) in [
        (firm.org.assign("Cy", "Bakery"), "company", 1),
        (firm.org.put("/users/Di", json!({})), "object", 1),
        (firm.org.put("/objects/Memo", outside), "object", 4),
    ] {
        let receipt = reply.is(201);
        let [opening] = &receipt["openings"].as_array().unwrap()[..] else {
            panic!("{receipt:#}");
        };
        assert_eq!(
            (&opening["kind"], &opening["count"], &opening["lifts_bar"]),
            (&json!(kind), &json!(count), &json!(false))
        );
        let notes = receipt["notes"].as_array().unwrap();
        assert!(!notes.contains(&opening["message"]));
    }
}

#[test]
fn a_merge_names_the_client_whose_files_open() {
    let firm = Firm::new();
    let merge = json!({"into": "Alpha", "reason": "Bought"});
    let receipt = firm.org.post("/companies/Bakery/merge", merge).is(200);
    opens(&receipt, "company", "This opens Bakery to Mary.");
}

#[test]
fn a_setting_that_lets_later_writes_open_more_is_said() {
    let firm = Firm::new();
    let receipt = firm.edit("", |policy| policy["default_label"] = "mls/9".into());
    says(&receipt.is(200), "starts with the label mls/9");

    firm.require_two_people();
    let preview = firm.edit("?dry_run=true&propose=Off", |policy| {
        policy["wall"]["two_person"] = false.into();
    });
    says(&preview.is(200), "turns the two-person rule off");
}

#[test]
fn a_message_names_five_people_and_counts_them_all() {
    let firm = Firm::new();
    let rows: String = (0..20).map(|number| format!("U{number:02}\n")).collect();
    firm.org.import("users", format!("name\n{rows}")).is(200);
    let secret = json!({"label": "mls/9", "companies": []});
    firm.org.put("/objects/Memo", secret).is(201);

    let receipt = firm.org.put("/objects/Memo", json!({"label": "mls/5"}));
    let opening = opens(&receipt.is(200), "object", "and 18 more read Memo");
    assert_eq!(opening["count"], 23);
}

#[test]
fn staffing_is_told_no_name_of_an_object_or_a_path() {
    let firm = Firm::new();
    let staffing = firm.app.role("x", "staffing");
    let request = firm.org.delete("/objects/G?propose=Tidying").is(202);

    for path in ["/requests".into(), format!("/requests/{}", request["id"])] {
        let answer = staffing.get(&path).text();
        assert!(!answer.contains("/data"), "{answer}");
    }
    let receipt = staffing.assign("Cy", "Gamma").text();
    assert!(receipt.contains("Cy is assigned to Gamma"), "{receipt}");
    assert!(!receipt.contains("/data"), "{receipt}");
}
