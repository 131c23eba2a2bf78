use serde_json::{Value, json};

use crate::harness::*;

fn mary_at_bank_a() -> (App, Client) {
    let app = App::demo();
    let mut policy = app.org("consultancy").get("/policy").is(200);
    policy["assertions"] = json!([]);
    let org = app.create("firm", policy);
    org.assign("Mary", "A").is(201);
    (app, org)
}

#[test]
fn marys_engagements_show_in_her_history_and_the_export_and_outlast_a_restart() {
    let (app, org) = mary_at_bank_a();
    org.assign("Mary", "A").is(200);
    org.post(
        "/engagements",
        json!({"user": "Mary", "company": "B", "ends_at": "2999-01-01T00:00:00Z"}),
    )
    .is(201);
    assert!(
        org.assign("Mary", "C").fails(409, "wall_conflict")["detail"]
            .as_str()
            .unwrap()
            .contains("with A, its competitor in Banks")
    );

    let bundle = org.get("/exports/freebsd/bundle.tar.gz").bytes;
    let database = app.database.clone();
    drop(app);

    let app = database.serve("--demo");
    let org = app.org("firm");
    assert_eq!(
        column(&org.history("Mary")["subjects"], "name"),
        ["Mary", "Mary.Banks.A", "Mary.Banks.A.Oil.B", "Mary.Oil.B"]
    );
    assert!(
        org.get("/exports/freebsd/login.conf")
            .text()
            .contains(r":label=mls/20\c1+3(20\c1+3-20\c1+3):")
    );

    assert_eq!(
        org.get("/exports/freebsd/manifest.json").is(200)["valid_until"],
        "2999-01-01T00:00:00Z"
    );
    assert_eq!(
        column(
            &org.get("/exports/freebsd/manifest.json?at=2999-01-01T00:00:00Z")
                .is(200)["accounts"],
            "subject"
        ),
        ["Mary", "Mary.Banks.A", "Robert"]
    );
    assert_eq!(org.get("/exports/freebsd/bundle.tar.gz").bytes, bundle);
}

#[test]
fn no_other_spelling_or_look_alike_is_a_new_person() {
    let (_app, org) = mary_at_bank_a();
    for name in ["mary ", "MARY", "Ｍａｒｙ", "Ma\u{200b}ry", "\u{a0}Mary"] {
        org.put(&format!("/users/{}", encoded(name)), json!({}))
            .is(200);
        org.assign(name, "C").fails(409, "wall_conflict");
    }

    let cyrillic = format!("/users/{}", encoded("M\u{430}ry"));
    org.put(&cyrillic, json!({}))
        .fails(409, "override_required");
    org.send("POST", "/imports/users", "name\nM\u{430}ry\n")
        .fails(409, "override_required");
    org.put(&format!("{cyrillic}?override=another+person"), json!({}))
        .is(201);
    assert_eq!(org.all("/changes")[0]["override"], "another person");
}

#[test]
fn a_second_login_has_the_same_history() {
    let (_app, org) = mary_at_bank_a();
    org.put("/subjects/Mary.Spare", json!({})).is(201);
    assert_eq!(
        org.post(
            "/check",
            json!({"subject": "Mary.Spare", "action": "write", "object": "BankC"})
        )
        .is(200)["reasons"][0]["code"],
        "wall_conflict"
    );

    org.assign("Mary.Spare", "C").fails(422, "invalid");
    org.put("/subjects/Mary.Banks.C", json!({}))
        .fails(422, "invalid");
    org.put("/users/Mary.Spare", json!({}))
        .fails(409, "name_taken");
}

#[test]
fn a_lesser_role_cannot_lift_a_bar() {
    let (app, org) = mary_at_bank_a();
    let hr = app.role("firm", "staffing");
    let engagement = format!("/engagements/{}", org.all("/engagements")[0]["id"]);

    let attempts = [
        hr.post(
            "/engagements?override=urgent",
            json!({"user": "Mary", "company": "C"}),
        ),
        hr.post(&format!("{engagement}/void"), json!({"reason": "oops"})),
        hr.post(
            &format!("{engagement}/end"),
            json!({"at": "2001-01-01T00:00:00Z"}),
        ),
        hr.post(
            "/waivers",
            json!({"user": "Mary", "company": "C", "reason": "urgent"}),
        ),
        hr.post(
            "/engagements",
            json!({"user": "Robert", "company": "C", "starts_at": "2001-01-01T00:00:00Z"}),
        ),
        hr.send("POST", "/imports/companies", "name,classes\nC2,Other\n"),
    ];

    for reply in attempts {
        reply.fails(403, "forbidden");
    }

    hr.post(&format!("{engagement}/end"), json!({})).is(200);
    hr.assign("Mary", "C").fails(409, "wall_conflict");
    hr.put("/users/Mary", json!({"active": false})).is(200);
    hr.put("/users/Mary", json!({"active": true}))
        .fails(403, "forbidden");
    org.post(
        "/engagements?override=urgent",
        json!({"user": "Mary", "company": "C"}),
    )
    .fails(409, "wall_conflict");
}

#[test]
fn editing_a_class_or_replacing_the_policy_needs_an_override_to_lift_a_bar() {
    let (_app, org) = mary_at_bank_a();
    let edited = |edit: fn(&mut Value)| {
        let mut policy = org.get("/policy").is(200);
        edit(&mut policy);
        org.put("/policy", policy)
    };

    let attempts = [
        org.put("/companies/C", json!({"classes": []})),
        org.put("/companies/A", json!({"classes": ["Oil"]})),
        org.put("/classes/Banks", json!({"cooling_off_days": 0})),
        org.delete("/classes/Banks"),
        edited(|policy| policy["wall"]["companies"][2]["classes"] = json!([])),
        edited(|policy| policy["users"][0]["name"] = "Maria".into()),
    ];

    for reply in attempts {
        reply.fails(409, "override_required");
    }

    org.put("/policy?override=reset", json!({}))
        .fails(409, "in_use");
    edited(|policy| policy["users"] = json!([])).is(200);
    edited(|policy| policy["users"] = json!([{"name": "Mary", "active": true}])).is(200);
    org.assign("Mary", "C").fails(409, "wall_conflict");
    org.put("/companies/B", json!({"classes": ["Oil", "Banks"]}))
        .is(200);
    org.post("/changes/1/restore", json!({}))
        .fails(409, "override_required");
}

#[test]
fn renaming_or_deleting_and_making_again_keeps_the_history() {
    let (_app, org) = mary_at_bank_a();
    org.post("/users/Mary/rename", json!({"name": "Maria"}))
        .is(200);
    org.put("/users/Mary?override=new", json!({}))
        .fails(409, "name_taken");
    org.post("/companies/C/rename", json!({"name": "Gamma"}))
        .is(200);
    org.put("/companies/C", json!({}))
        .fails(409, "override_required");
    assert_eq!(
        org.delete("/users/Maria").is(200)["record"]["active"],
        false
    );

    org.put("/users/Maria", json!({"active": true})).is(200);
    org.delete("/objects/BankC").is(200);
    org.delete("/companies/Gamma")
        .fails(409, "override_required");
    org.delete("/companies/A?override=gone")
        .fails(409, "in_use");
    org.assign("Maria", "Gamma").fails(409, "wall_conflict");
}

#[test]
fn an_import_only_adds_classes_and_is_all_or_nothing() {
    let (_app, org) = mary_at_bank_a();
    let report = org
        .send(
            "POST",
            "/imports/companies?map=name:Client,classes:GICS%20Sector",
            "Client,GICS Sector,City\nc,Insurers,Oslo\n",
        )
        .is(200);
    assert_eq!(
        (
            &report["ignored_columns"],
            &org.get("/companies/C").is(200)["classes"]
        ),
        (&json!(["City"]), &json!(["Banks", "Insurers"]))
    );

    assert_eq!(
        column(
            &org.send(
                "POST",
                "/imports/engagements",
                "user,company\nRobert,B\nmary,C\n"
            )
            .fails(409, "wall_conflict")["errors"],
            "row"
        ),
        ["3"]
    );
    assert_eq!(org.history("Robert")["engagements"], json!([]));

    let changed = [0, 1].map(|_| {
        org.send(
            "POST",
            "/imports/engagements",
            "user,company,prior\nRobert,B,\nRobert,A,yes\n",
        )
        .is(200)["changed"]
            .clone()
    });

    assert_eq!(changed, [true, false]);
    assert_eq!(
        org.send(
            "POST",
            "/imports/engagements",
            org.get("/exports/tables/engagements?format=xlsx").bytes
        )
        .is(200)["changed"],
        false
    );
}

#[test]
fn a_team_is_priced_and_assigned_all_or_none() {
    let (_app, org) = mary_at_bank_a();
    let team = |company| {
        json!({
            "assignments": [
                {"user": "Robert", "company": company},
                {"user": "Mary", "company": company},
            ],
        })
    };
    assert_eq!(org.names("/companies/C/candidates"), ["Robert"]);
    assert_eq!(
        org.post("/engagements/team", team("C"))
            .fails(409, "wall_conflict")["errors"][0]["place"],
        "assignments[1].company"
    );
    assert_eq!(
        org.post("/engagements/team?dry_run=true", team("B"))
            .is(200)["preview"]["price"]["stranded"],
        json!(["D"])
    );
    assert_eq!(org.history("Robert")["held"], json!([]));

    org.post("/engagements/team", team("B")).is(201);
    assert_eq!(
        org.names("/companies/D/candidates?status=barred"),
        ["Mary", "Robert"]
    );
}

#[test]
fn a_retry_gets_the_first_answer() {
    let (_app, org) = mary_at_bank_a();
    let keyed = org.with("idempotency-key", "k1");
    let end = format!("/engagements/{}/end", org.all("/engagements")[0]["id"]);
    assert_eq!(
        keyed.post(&end, json!({})).is(200),
        keyed.post(&end, json!({})).is(200)
    );

    org.post(&end, json!({})).fails(409, "already_done");
    keyed
        .assign("Robert", "A")
        .fails(422, "idempotency_key_reused");
    let keyed = org.with("idempotency-key", "k2");
    assert_eq!(
        keyed.assign("Robert", "A").is(201),
        keyed.assign("Robert", "A").is(201)
    );
}

#[test]
fn a_first_access_is_recorded_only_by_a_real_check() {
    let app = App::demo();
    let org = app.first_access();
    let checker = app.role("consultancy", "checker");
    let read = |object| json!({"user": "Mary", "action": "read", "object": object});
    for role in ["auditor", "staffing"] {
        assert_eq!(
            app.role("consultancy", role)
                .post("/check", read("BankC"))
                .is(200)["would_record"],
            json!(["C"])
        );
    }
    assert_eq!(checker.names("/users/Mary/objects").len(), 6);

    checker
        .post(
            "/check/batch",
            json!({
                "checks": [
                    read("BankC"),
                    {"user": "Mary", "action": "relabel", "object": "BankC"},
                ],
            }),
        )
        .fails(422, "invalid");
    assert_eq!(org.history("Mary")["engagements"], json!([]));
    org.post("/companies/A/rename", json!({"name": "Alpha"}))
        .is(200);

    let results = &checker
        .post(
            "/check/batch",
            json!({"checks": [read("BankA"), read("BankC")]}),
        )
        .is(200)["results"];
    assert_eq!(
        (&results[0]["recorded"], &results[1]["allowed"]),
        (&json!(["Alpha"]), &json!(false))
    );

    for (action, object) in [("read", "BankC"), ("write", "Public")] {
        let denial = checker.post(
            "/check",
            json!({"user": "Mary", "action": action, "object": object, "explain": true}),
        );
        assert!(
            denial.is(200)["allowed"] == false && !denial.text().contains("Alpha"),
            "{}",
            denial.text()
        );
    }
}

#[test]
fn no_assertion_refuses_a_merger_and_its_breaches_deny() {
    let (_app, org) = mary_at_bank_a();
    org.assign("Mary", "B").is(201);

    let mut policy = org.get("/policy").is(200);
    policy["assertions"] = json!([
        {
            "name": "works",
            "expect": "allowed",
            "check": {"user": "Mary", "action": "read", "object": "BankA"},
        },
    ]);
    org.put("/policy", policy).is(200);
    org.put("/companies/B", json!({"classes": ["Oil", "Banks"]}))
        .is(200);
    assert_eq!(column(&org.all("/breaches").into(), "company"), ["A", "B"]);
    assert!(!org.may("Mary", "read", "BankA"));
    assert_eq!(org.all("/assertions")[0]["status"], "fails");
}
