use serde_json::json;

use crate::harness::*;

#[test]
fn the_same_document_again_changes_nothing_in_either_format() {
    let app = App::demo();
    for slug in [
        "integrity",
        "confidentiality",
        "compartments",
        "consultancy",
    ] {
        let org = app.org(slug);
        for document in [
            org.get("/policy").bytes,
            org.with("accept", "application/toml").get("/policy").bytes,
            std::fs::read(project(&format!("examples/{slug}.json"))).unwrap(),
        ] {
            let receipt = org.send("PUT", "/policy", document).is(200);
            assert_eq!(
                (&receipt["revision"], &receipt["changed"]),
                (&json!(1), &json!(false))
            );
        }
    }
}

#[test]
fn a_faulty_document_is_refused_whole_with_every_place() {
    let app = App::demo();
    let org = app.org("integrity");
    let before = app.org("integrity").get("/policy").is(200);
    let faulty = json!({
        "policies": ["biba"],
        "users": [
            {"name": "Kim", "label": "biba/70000"},
            {"name": "kim ", "label": "biba/1"},
            {"name": "Lee", "label": "biba/1", "activ": true},
        ],
        "objects": [{"name": "Plan", "label": "biba/1(0-2)", "companies": ["Nobody"]}],
    });

    let mut places = column(
        &org.put("/policy", faulty.clone()).fails(422, "invalid")["errors"],
        "place",
    );
    places.sort();
    assert_eq!(
        places,
        [
            "objects[0].companies",
            "objects[0].label",
            "users[0].label",
            "users[1].name",
            "users[2].activ"
        ]
    );

    assert_eq!(
        org.send("PUT", "/policy", "title = 'x'\n\npolicies = [\n")
            .fails(400, "malformed")["errors"][0]["line"],
        3
    );
    assert_eq!(org.get("/policy").is(200), before);

    app.org("new").put("/policy", faulty).is(422);
    app.org("new").get("/policy").fails(404, "not_found");
    app.org("Not_A_Slug")
        .put("/policy", json!({}))
        .fails(422, "invalid");
}

#[test]
fn a_stale_tag_is_refused_and_history_does_not_make_one_stale() {
    let app = App::demo();
    let org = app.org("consultancy");
    let policy = org.get("/policy");
    let record = org.get("/objects/Public");
    org.assign("Mary", "A").is(201);
    org.with("if-match", policy.header("etag"))
        .put("/policy", policy.is(200))
        .is(200);
    org.with("if-match", record.header("etag"))
        .put("/objects/Public", json!({"kind": "wiki"}))
        .is(200);

    org.with("if-match", record.header("etag"))
        .put("/objects/Public", json!({"kind": "blog"}))
        .fails(412, "stale");

    org.with("if-match", policy.header("etag"))
        .put("/policy", policy.is(200))
        .fails(412, "stale");
}

#[test]
fn records_of_any_name_are_made_found_renamed_drawn_and_deleted() {
    let app = Database::new().serve("");
    let org = app.create("x", json!({"policies": ["mls"]}));

    for (index, name) in ["<script>", "O'Neil \"x\"", "a/b", "三菱", "100%_\\"]
        .into_iter()
        .enumerate()
    {
        let path = format!("/objects/{}", encoded(name));
        assert_eq!(
            org.put(&path, json!({"label": format!("MLS/{index} : 2+1")}))
                .is(201)["record"]["label"],
            format!("mls/{index}:1+2")
        );
        assert_eq!(org.get(&path).is(200)["name"], name);
        assert_eq!(
            org.all(&format!("/changes?record={}", encoded(name))).len(),
            1
        );
    }

    let svg = org.get("/lattice.svg").text();
    let dot = org.get("/lattice.dot").text();
    assert!(svg.contains("&#60;script&#62;") && svg.contains("三菱") && !svg.contains("<script"));
    assert!(dot.contains(r#"O'Neil \"x\""#) && dot.contains(r#"100%_\\""#));
    org.post("/objects/a%2Fb/rename", json!({"name": "三菱"}))
        .fails(409, "name_taken");
    org.post("/objects/a%2Fb/rename", json!({"name": "c"}))
        .is(200);
    org.delete("/objects/C").is(200);
    org.get("/objects/c").fails(404, "not_found");
    assert_eq!(org.names("/objects?limit=1").len(), 4);
}

#[test]
fn unknown_names_deny_and_malformed_requests_are_errors() {
    let app = App::demo();
    let org = app.org("consultancy");
    org.put("/users/Robert", json!({"active": false})).is(200);

    let checks = json!([
        {"user": "Nobody", "action": "read", "object": "Public"},
        {"subject": "Mary.Banks.A", "action": "read", "object": "Public"},
        {"user": "Mary", "action": "read", "object": "\0"},
        {"user": "Mary", "action": "read", "object": {"companies": ["Z"]}},
        {"user": "Robert", "action": "read", "object": "Public"},
    ]);

    let results = org.post("/check/batch", json!({"checks": checks})).is(200);
    let codes: Vec<_> = results["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|answer| &answer["reasons"][0]["code"])
        .collect();

    assert_eq!(
        json!(codes),
        json!([
            "unknown_user",
            "unknown_subject",
            "unknown_object",
            "unknown_company",
            "inactive_user"
        ])
    );

    org.post(
        "/check",
        json!({"user": "Mary", "action": "read", "object": "Public", "dryrun": true}),
    )
    .fails(422, "invalid");
    org.post(
        "/check",
        json!({"user": "Mary", "subject": "Mary", "action": "read", "object": "Public"}),
    )
    .fails(422, "invalid");

    org.post(
        "/engagements?dryrun=true",
        json!({"user": "Mary", "company": "A"}),
    )
    .fails(422, "invalid");
    org.send("POST", "/check", "{").fails(400, "malformed");
    org.get("/check").fails(405, "method_not_allowed");
    org.post(
        "/users/check",
        json!({"user": "Mary", "action": "read", "object": "Public"}),
    )
    .fails(405, "method_not_allowed");
    org.get("/nothing").fails(404, "not_found");
    assert_eq!(org.history("Mary")["engagements"], json!([]));
}

#[test]
fn each_limit_is_named() {
    let app = App::demo();
    let org = app.org("integrity");
    let check = json!({"user": "Jane", "action": "read", "object": "Temp"});

    let replies = [
        (
            org.send("POST", "/check", " ".repeat(65 << 10)),
            413,
            "64 KiB",
        ),
        (
            org.send("POST", "/check/batch", " ".repeat(3 << 20)),
            413,
            "1 MiB",
        ),
        (
            org.post("/check/batch", json!({"checks": vec![check; 1001]})),
            422,
            "at most 1000",
        ),
        (
            org.put(
                "/objects/x",
                json!({"label": format!("biba/1:{}", "1+".repeat(5000))}),
            ),
            422,
            "8 KiB",
        ),
    ];

    for (reply, status, limit) in replies {
        assert!(
            reply.is(status)["detail"].as_str().unwrap().contains(limit),
            "{limit}"
        );
    }
}

#[test]
fn a_dry_run_previews_and_an_assertion_refuses_but_never_a_leaver() {
    let app = App::demo();
    let org = app.org("integrity");
    let preview = &org
        .put(
            "/users/Alice?dry_run=true&limit=2",
            json!({"label": "biba/5(2-5)"}),
        )
        .is(200)["preview"]["impact"];

    assert_eq!(
        (
            &preview["gained"],
            &preview["lost"],
            preview["changes"]["items"].as_array().unwrap().len()
        ),
        (&json!(5), &json!(6), 2)
    );
    assert_eq!(preview["new_findings"][0]["kind"], "integrity_promotion");
    assert_eq!(org.all("/changes").len(), 1);

    let refusal = org
        .put(
            "/users/Alice?override=please",
            json!({"label": "biba/5(2-10)"}),
        )
        .fails(409, "assertion_failed");
    assert!(
        refusal["detail"]
            .as_str()
            .unwrap()
            .contains("Alice reads UAccountingReports at biba/2")
    );

    org.put("/users/Jane", json!({"active": false})).is(200);
    org.delete("/users/John").is(200);
    assert_eq!(
        column(&org.all("/assertions").into(), "status"),
        ["dormant", "dormant", "dormant", "holds", "dormant", "holds"]
    );
}

#[test]
fn a_policy_file_is_tested_without_a_server() {
    let database = Database::sqlite();
    let policy = std::fs::read_to_string(project("examples/integrity.json")).unwrap();
    for (name, text) in [
        ("good.json", policy.clone()),
        ("bad.json", policy.replace("biba/10(10-10)", "biba/2")),
    ] {
        std::fs::write(database.folder.path().join(name), text).unwrap();
    }
    assert!(stdout(database.run("test good.json")).ends_with("6 assertions, none failed."));

    let failed = database.run("test bad.json");
    assert!(String::from_utf8_lossy(&failed.stdout).contains("John may read UAccountingReports"));
    assert!(stderr(failed).contains("2 of 6 assertions failed"));
    assert!(stderr(database.run("test missing.json")).contains("missing.json"));
}

#[test]
fn an_archived_organization_keeps_everything_and_allows_nothing() {
    let app = App::demo();
    let org = app.org("consultancy");
    org.assign("Mary", "A").is(201);
    org.post("/archive", json!({})).is(200);
    org.post(
        "/check",
        json!({"user": "Mary", "action": "read", "object": "BankA"}),
    )
    .fails(409, "archived");
    org.assign("Robert", "A").fails(409, "archived");
    assert_eq!(org.history("Mary")["held"], json!(["A"]));

    org.post("/unarchive", json!({})).is(200);
    assert!(org.may("Mary", "read", "BankA"));
}

#[test]
fn a_long_batch_keeps_its_order_and_names_the_place_of_each_fault() {
    let app = Database::new().serve("");
    let org = app.create(
        "x",
        json!({"users": [{"name": "u"}], "objects": [{"name": "o"}]}),
    );
    let check = |number: usize| {
        let object = if number.is_multiple_of(3) {
            "o"
        } else {
            "a \"quoted\" name"
        };
        // From here on, the batch is decided on other threads.
        json!({"user": "u", "action": "read", "object": object, "explain": number == 18})
    };
    let mut checks: Vec<_> = (0..30).map(check).collect();

    let answers = org.post("/check/batch", json!({"checks": checks})).is(200);
    let results = answers["results"].as_array().unwrap().iter();
    assert!(
        results
            .map(|answer| answer["allowed"] == true)
            .eq((0..30).map(|number| number % 3 == 0))
    );

    for number in [3, 12, 29] {
        checks[number]["subject"] = "u".into();
    }
    let problem = org
        .post("/check/batch", json!({"checks": checks}))
        .fails(422, "invalid");
    let places = problem["errors"]
        .as_array()
        .unwrap()
        .iter()
        .map(|fault| &fault["place"]);
    assert!(places.eq([
        "checks[3].subject",
        "checks[12].subject",
        "checks[29].subject"
    ]));
}
