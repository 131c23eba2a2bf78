//! Making markings, and using them in checks and in the filter.

use super::*;

#[test]
fn a_marking_is_two_keywords_that_a_checker_gets_and_that_record_nothing() {
    let app = Database::new().serve("");
    let org = firm(&app);
    let revision = revision_of(&org);
    let checker = app.role("firm", "checker");
    let tags =
        |companies: &[&str]| mark(&checker, companies)["wall"].as_str().unwrap()[2..].to_owned();

    assert_eq!(mark(&checker, &[]), json!({"label": "", "wall": "w1"}));
    let mut both = [tags(&["Alpha"]), tags(&["petro"])];
    both.sort();
    assert_eq!(
        (tags(&["Petro", "Alpha", "Petro"]), both[0].len()),
        (both.concat(), 20)
    );
    assert_eq!(tags(&["Osprey", "Alpha"]), tags(&["Osprey"]));
    assert_eq!(revision_of(&org), revision);

    says(
        &checker.post("/markings", json!({})).fails(422, "invalid"),
        "companies",
    );
    let unknown = checker.post("/markings", json!({"companies": ["Alfa"]}));
    says(&unknown.fails(422, "invalid"), "Alfa");

    let policy = json!({"policies": ["mls"], "names": {"mls": {"grades": {"Secret": 50}}}});
    let labelled = app.create("labelled", policy);
    let marking = labelled.post("/markings", json!({"label": "secret:2+1", "companies": []}));
    assert_eq!(marking.is(200)["label"], "mls/50:1+2");
    labelled
        .post("/markings", json!({"companies": []}))
        .fails(422, "invalid");
}

#[test]
fn a_document_that_has_lost_its_keyword_never_passes_as_public() {
    let app = Database::new().serve("");
    let org = firm(&app);
    let read = |object: Value| {
        org.post(
            "/check",
            json!({"user": "Mary", "action": "read", "object": object}),
        )
    };
    let wall = mark(&org, &["Alpha"])["wall"].as_str().unwrap().to_owned();

    assert_eq!(
        verdict(&read(json!({"wall": wall, "id": "memo-7"})).is(200)),
        "allowed"
    );
    for object in [
        json!({"id": "memo-8"}),
        json!({"id": null}),
        json!({"id": "memo-8", "companies": []}),
        json!({"wall": null}),
        json!({"wall": ""}),
        json!({"wall": "Alpha"}),
        json!({"wall": &wall[..21]}),
        json!({"wall": wall.clone() + &wall[2..]}),
        json!({"wall": format!("w1{}", "0".repeat(20))}),
        json!({"wall": format!("w1{}", "é".repeat(10))}),
    ] {
        assert_eq!(
            verdict(&read(object.clone()).is(200)),
            "unknown_company",
            "{object}"
        );
    }
    for object in [
        json!({"wall": wall, "companies": []}),
        json!({"companies": null}),
    ] {
        read(object).fails(422, "invalid");
    }

    let logged = org.all("/decisions?object=memo-7");
    assert_eq!(
        (logged.len(), &logged[0]["object"]),
        (1, &json!({"wall": wall, "id": "memo-7"}))
    );
}

#[test]
fn a_checker_is_not_told_whose_a_keyword_is() {
    let app = Database::new().serve("");
    let org = firm(&app);
    let checker = app.role("firm", "checker");
    let sets = [
        &[][..],
        &["Alpha"],
        &["Gamma"],
        &["Petro"],
        &["Osprey"],
        &["Alpha", "Gamma"],
    ];
    let markings = sets.map(|companies| mark(&org, companies));
    org.post(
        "/screens",
        json!({"user": "Robert", "company": "Petro", "reason": "Kin"}),
    )
    .is(201);
    org.set_wall("mode", "first-access").is(200);

    let mut extras = vec![json!({}), json!({"companies": []}), json!({"within": []})];
    extras.extend(markings.iter().map(|marking| json!({"at_hand": [marking]})));
    let mut checks = Vec::new();
    for (object, extra) in markings
        .iter()
        .flat_map(|it| extras.iter().map(move |extra| (it, extra)))
    {
        for (user, action) in ["Mary", "Robert"]
            .into_iter()
            .flat_map(|it| [(it, "read"), (it, "write")])
        {
            let mut check = json!({"user": user, "action": action, "object": object, "explain": true, "dry_run": true});
            check
                .as_object_mut()
                .unwrap()
                .extend(extra.as_object().unwrap().clone());
            checks.push(check);
        }
    }

    let [told, told_inside] = [&checker, &org].map(|asker| {
        let answers = asker.post("/check/batch", json!({"checks": checks}));
        answers.is(200).to_string()
    });
    for code in [
        "conflict",
        "screened",
        "not_engaged",
        "read_up",
        "write_down",
        "not_within",
    ] {
        assert!(told.contains(&format!("wall_{code}")), "{code}");
    }
    assert!(told.contains("would_record"));
    for name in ["Alpha", "Gamma", "Petro", "Osprey"] {
        assert!(!told.contains(name) && told_inside.contains(name), "{name}");
    }
}

#[test]
fn the_filter_lists_the_keywords_that_pass_and_leaves_out_what_it_cannot_read() {
    let app = Database::new().serve("");
    let org = firm(&app);
    let walls = |sets: &[&[&str]]| {
        let mut walls = column(&sets.iter().map(|set| mark(&org, set)).collect(), "wall");
        walls.sort();
        walls
    };
    let mut given = walls(&[
        &["Alpha"],
        &["Alpha", "Petro"],
        &["Alpha", "Gamma"],
        &["Gamma"],
    ]);
    given.extend(["", "w2", "Alpha"].map(String::from));
    let filter = |mut request: Value| {
        (request["labels"], request["walls"]) = (json!(["", "mls/5", "("]), json!(given));
        org.post("/filter", request).is(200)
    };

    let read = filter(json!({"user": "Mary", "action": "read"}));
    assert_eq!(read["labels"], json!([""]));
    assert_eq!(
        read["walls"],
        json!(walls(&[
            &[],
            &["Alpha"],
            &["Petro"],
            &["Osprey"],
            &["Alpha", "Petro"]
        ]))
    );
    let lines: Vec<_> = read["grant"].as_str().unwrap().lines().skip(5).collect();
    assert_eq!(
        lines,
        ["end", "read", "[\"\"]", &read["walls"].to_string(), "end"]
    );

    let kept = filter(json!({"user": "Mary", "action": "read", "within": ["Alpha"]}));
    assert_eq!(kept["walls"], json!(walls(&[&[], &["Alpha"]])));
    assert_eq!(kept["conditions"]["within"], json!(["Alpha"]));
    let write =
        filter(json!({"user": "Mary", "action": "write", "at_hand": [mark(&org, &["Petro"])]}));
    assert_eq!(write["walls"], json!(walls(&[&["Alpha", "Petro"]])));
    assert_eq!(write["conditions"]["required"], json!([["Petro"]]));

    for request in [
        json!({"user": "Nobody", "action": "read"}),
        json!({"user": "Mary", "action": "read", "within": ["Alfa"]}),
        json!({"user": "Mary", "action": "read", "at_hand": [mark(&org, &["Gamma"])]}),
    ] {
        let nothing = filter(request);
        assert_eq!([&nothing["labels"], &nothing["walls"]], [&json!([]); 2]);
    }

    let with_walls =
        |count| json!({"user": "Mary", "action": "read", "walls": vec!["w".repeat(97); count]});
    org.post("/filter", with_walls(10_000)).is(200);
    org.post("/filter", with_walls(10_500))
        .fails(413, "too_large");
}

#[test]
fn an_area_is_stored_by_its_tag_and_resolved_by_the_grid_of_today() {
    let app = Database::new().serve("");
    let area = |name: &str| json!({"name": name, "read": ["Sales"], "write": ["Design"]});
    let org = app.create("works", json!({
        "policies": ["biba", "mls"],
        "users": [{"name": "Mary", "label": "biba/5"}, {"name": "Sam", "label": "biba/5"}],
        "teams": [{"name": "Design", "members": ["Mary"]}, {"name": "Sales", "members": ["Sam"]}],
        "areas": [area("Drafts"), area("Releases")],
    }));
    let [drafts, releases] = ["Drafts", "Releases"].map(|area| {
        org.post(
            "/markings",
            json!({"label": "biba/5", "area": area, "companies": []}),
        )
        .is(200)
    });
    let passing = |user: &str, action: &str, at_hand: Value| {
        let labels = [&drafts["label"], &releases["label"]];
        let request = json!({"user": user, "action": action, "at_hand": at_hand, "labels": labels});
        let filter = org.post("/filter", request).is(200);
        labels.map(|label| filter["labels"].as_array().unwrap().contains(label))
    };
    assert_eq!(passing("Sam", "read", json!([])), [true, true]);
    assert_eq!(passing("Sam", "write", json!([])), [false, false]);
    assert_eq!(passing("Mary", "write", json!([drafts])), [true, true]);

    org.put("/areas/Drafts", json!({"write": ["Design"]}))
        .is(200);
    assert_eq!(passing("Sam", "read", json!([])), [false, true]);
    assert_eq!(passing("Mary", "write", json!([drafts])), [true, false]);
    let denied = step(&org, "write", &releases, &[&drafts]);
    assert_eq!(verdict(&denied), "mls_write_down");
    assert!(
        denied
            .to_string()
            .contains("may not flow into the area Releases"),
        "{denied}"
    );

    let before = revision_of(&org);
    org.delete("/areas/Drafts").is(200);
    assert_eq!(verdict(&step(&org, "read", &drafts, &[])), "unknown_area");
    restore(&org, before).is(200);
    assert_eq!(
        verdict(&step(&org, "write", &drafts, &[&releases])),
        "allowed"
    );
}

#[test]
fn an_assertion_cannot_rest_on_keywords() {
    let app = Database::new().serve("");
    let org = firm(&app);
    let mut policy = org.get("/policy").is(200);
    let check = json!({"user": "Mary", "action": "read", "object": mark(&org, &["Alpha"])});
    policy["assertions"] = json!([{"name": "Mary reads", "expect": "allowed", "check": check}]);
    says(
        &org.put("/policy", policy).fails(422, "invalid"),
        "keywords",
    );
}
