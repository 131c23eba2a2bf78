//! Pieces of work, step by step.

use super::*;

#[test]
fn a_write_must_go_to_an_object_that_has_every_company_at_hand() {
    let app = Database::new().serve("");
    let org = firm(&app);
    let [public, bank, oil, both, deal] = [
        &[][..],
        &["Alpha"],
        &["Petro"],
        &["Alpha", "Petro"],
        &["Osprey"],
    ]
    .map(|it| mark(&org, it));
    assert!(!org.may("Mary", "write", "Bank files"));
    assert_eq!(step(&org, "write", &public, &[])["at_hand"], public);

    let first = step(&org, "read", &json!("Bank files"), &[]);
    assert_eq!(first["at_hand"], bank);
    assert_eq!(step(&org, "write", &deal, &[&bank])["at_hand"], bank);
    assert_eq!(step(&org, "create", &deal, &[&bank])["at_hand"], deal);
    assert_eq!(
        verdict(&step(&org, "write", &bank, &[&deal])),
        "wall_write_down"
    );
    assert_eq!(step(&org, "read", &oil, &[&bank])["at_hand"], both);

    let denied = step(&org, "write", &bank, &[&bank, &oil]);
    assert_eq!(
        (verdict(&denied).as_str(), denied.get("at_hand")),
        ("wall_write_down", None)
    );
    assert_eq!(
        verdict(&step(&org, "write", &both, &[&bank, &oil])),
        "allowed"
    );

    for other in [
        json!({"companies": []}),
        json!({"area": "Drafts"}),
        json!({"user": null, "subject": "Mary"}),
    ] {
        let mut check = json!({"user": "Mary", "action": "read", "object": public, "at_hand": []});
        check
            .as_object_mut()
            .unwrap()
            .extend(other.as_object().unwrap().clone());
        says(&org.post("/check", check).fails(422, "invalid"), "at_hand");
    }
    for lost in [json!({"label": ""}), json!({"label": "", "wall": null})] {
        assert_eq!(
            verdict(&step(&org, "read", &public, &[&lost])),
            "unknown_company"
        );
    }
}

#[test]
fn work_stops_when_the_user_may_no_longer_read_what_it_holds() {
    let app = Database::new().serve("");
    let org = firm(&app);
    let [public, bank, oil, rival] =
        [&[][..], &["Alpha"], &["Petro"], &["Gamma"]].map(|it| mark(&org, it));

    org.post(
        "/screens",
        json!({"user": "Mary", "company": "Petro", "reason": "Kin"}),
    )
    .is(201);
    assert_eq!(
        verdict(&step(&org, "read", &public, &[&oil])),
        "wall_screened"
    );

    let waive = |company| {
        org.post(
            "/waivers",
            json!({"user": "Mary", "company": company, "reason": "Agreed"}),
        )
    };
    waive("Gamma").is(201);
    org.assign("Mary", "Gamma").is(201);
    waive("Alpha").is(201);
    assert_eq!(
        [&bank, &rival].map(|it| verdict(&step(&org, "read", it, &[]))),
        ["allowed"; 2]
    );
    assert_eq!(
        verdict(&step(&org, "read", &rival, &[&bank])),
        "wall_conflict"
    );

    org.post(
        &format!(
            "/engagements/{}/end",
            org.all("/engagements?company=Gamma")[0]["id"]
        ),
        json!({}),
    )
    .is(200);
    assert_eq!(
        verdict(&step(&org, "read", &public, &[&rival])),
        "wall_not_engaged"
    );
}

#[test]
fn within_is_a_ceiling_to_which_a_project_brings_its_client() {
    let app = Database::new().serve("");
    let org = firm(&app);
    let ask = |action: &str, object: &str, at_hand: Value, within: &str| {
        let object = mark(&org, &[object]);
        let check = json!({"user": "Mary", "action": action, "object": object, "at_hand": at_hand, "within": [within]});
        verdict(&org.post("/check", check).is(200))
    };

    for at_hand in [json!([]), Value::Null] {
        assert_eq!(ask("read", "Alpha", at_hand.clone(), "Osprey"), "allowed");
        assert_eq!(
            ask("read", "Osprey", at_hand.clone(), "Alpha"),
            "wall_not_within"
        );
        assert_eq!(ask("read", "Alpha", at_hand, "Alfa"), "unknown_company");
    }
    assert_eq!(ask("write", "Petro", json!([]), "Alpha"), "wall_not_within");
    assert_eq!(
        ask("read", "Alpha", json!([mark(&org, &["Petro"])]), "Alpha"),
        "wall_not_within"
    );
}

#[test]
fn labels_are_read_at_the_users_own_and_written_by_any_login_that_could_have_read_them() {
    let app = Database::new().serve("");
    let org = app.create(
        "firm",
        json!({
            "policies": ["biba", "mls"],
            "users": [
                {"name": "Mary", "label": "biba/5:1+2,mls/50:1+2(0-50:1+2)", "subjects": [
                    {"name": "Mary.Sales", "label": "biba/5:1+2,mls/20:1"},
                    {"name": "Mary.Root", "label": "biba/5:1+2,mls/equal"},
                ]},
                {"name": "Root", "label": "biba/equal,mls/equal"},
            ],
        }),
    );
    let at = |label: &str| json!({"label": label, "wall": "w1"});
    let [price, plan, shared] = [
        "biba/9:1+2,mls/20:1",
        "biba/high,mls/10:2",
        "biba/equal,mls/equal",
    ]
    .map(at);

    assert_eq!(
        step(&org, "read", &shared, &[])["at_hand"],
        at("biba/5:1+2,mls/low")
    );
    assert_eq!(
        step(&org, "read", &plan, &[&price])["at_hand"],
        at("biba/5:1+2,mls/20:1+2")
    );
    let sales = at("biba/5,mls/20:1");
    assert_eq!(verdict(&step(&org, "write", &sales, &[&price])), "allowed");
    assert_eq!(
        verdict(&step(&org, "write", &sales, &[&plan])),
        "mls_write_down"
    );
    // Neither her range nor her exempt login counts.
    assert_eq!(
        verdict(&step(&org, "write", &at("biba/5,mls/1"), &[])),
        "mls_write_down"
    );
    assert_eq!(
        verdict(&step(&org, "write", &price, &[])),
        "biba_write_up mls_write_down"
    );
    assert_eq!(
        verdict(&step(&org, "read", &shared, &[&at("biba/1,mls/60")])),
        "biba_read_down mls_read_up"
    );

    let secret = at("biba/5:1+2,mls/90:1+2");
    assert_eq!(
        ["write", "create"].map(|it| verdict(&step(&org, it, &secret, &[]))),
        ["allowed", "mls_read_up"]
    );

    let at_hand = [at("biba/7:1+3,mls/equal"), at("biba/9:1+2,mls/3")];
    let exempt = json!({"user": "Root", "action": "read", "object": shared, "at_hand": at_hand});
    assert_eq!(
        org.post("/check", exempt).is(200)["at_hand"],
        at("biba/7:1,mls/3")
    );

    for (field, action) in [("as_label", "read"), ("new_label", "relabel")] {
        let check = json!({"user": "Mary", "action": action, "object": sales, field: "mls/1", "at_hand": []});
        says(&org.post("/check", check).fails(422, "invalid"), "at_hand");
    }
    let misspelt =
        json!({"user": "Mary", "action": "read", "object": sales, "at_hand": [sales, at("mls/1")]});
    says(
        &org.post("/check", misspelt).fails(422, "invalid"),
        "at_hand[1].label",
    );
}

#[test]
fn a_batch_adds_each_allowed_read_before_the_next_even_on_a_first_access() {
    let app = Database::new().serve("");
    let org = firm(&app);
    org.set_wall("mode", "first-access").is(200);
    let checks = |user: &str| {
        let steps = [
            ("read", "Bank"),
            ("read", "Rival"),
            ("write", "Bank"),
            ("read", "Oil"),
            ("write", "Bank"),
        ];
        steps.map(
            |(action, of)| json!({"user": user, "action": action, "object": format!("{of} files")}),
        )
    };
    let verdicts = |batch: &Value| {
        batch["results"]
            .as_array()
            .unwrap()
            .iter()
            .map(verdict)
            .collect::<Vec<_>>()
    };

    let held = json!({"user": "Robert", "action": "read", "object": "Bank files", "at_hand": [mark(&org, &["Petro"])]});
    assert_eq!(
        verdict(&org.post("/check", held).is(200)),
        "wall_not_engaged"
    );
    assert_eq!(org.history("Robert")["held"], json!([]));

    for user in ["Mary", "Robert"] {
        let batch = org
            .post(
                "/check/batch",
                json!({"checks": checks(user), "at_hand": []}),
            )
            .is(200);
        assert_eq!(
            verdicts(&batch),
            [
                "allowed",
                "wall_conflict",
                "allowed",
                "allowed",
                "wall_write_down"
            ]
        );
        assert_eq!(batch["at_hand"], mark(&org, &["Alpha", "Petro"]));
        let last = &org.all(&format!("/decisions?subject={user}"))[0];
        assert_eq!(last["at_hand"], json!([batch["at_hand"]]));
    }
    assert_eq!(org.history("Robert")["held"], json!(["Alpha", "Petro"]));

    let at_hand = [mark(&org, &["Petro"]), mark(&org, &["Osprey"])];
    let batch = json!({"checks": checks("Mary"), "at_hand": at_hand, "within": ["Gamma"]});
    let denied = org.post("/check/batch", batch).is(200);
    assert!(!verdicts(&denied).contains(&"allowed".into()));
    assert_eq!(denied["at_hand"], mark(&org, &["Petro", "Osprey"]));

    let twice = json!({"user": "Mary", "action": "read", "object": "Bank files", "at_hand": []});
    let refused = org.post("/check/batch", json!({"checks": [twice], "at_hand": []}));
    says(&refused.fails(422, "invalid"), "checks[0].at_hand");
    let long = json!({"checks": vec![&checks("Mary")[0]; 1000], "within": vec!["Alpha"; 1000]});
    says(
        &org.post("/check/batch", long).fails(422, "invalid"),
        "too long",
    );
}

#[test]
fn authzen_takes_what_is_at_hand_in_its_context_and_in_its_searches() {
    let app = Database::new().serve("");
    let org = firm(&app);
    let authzen = app
        .admin
        .under("/authzen/firm/access/v1")
        .with("content-type", "application/json");
    let ask = |path: &str, action: &str, context: Value| {
        let question = json!({
            "subject": {"type": "user", "id": "Mary"},
            "action": {"name": action},
            "resource": {"type": "folder", "id": "Bank files"},
            "context": context,
        });
        authzen.post(path, question).is(200)
    };
    let [bank, oil] = [["Alpha"], ["Petro"]].map(|it| mark(&org, &it));

    assert_eq!(
        ask("/evaluation", "read", json!({"at_hand": []}))["context"]["at_hand"],
        bank
    );
    assert_eq!(
        ask("/evaluation", "write", json!({"at_hand": [bank]}))["decision"],
        true
    );
    assert_eq!(
        ask("/evaluation", "write", json!({"at_hand": [oil]}))["decision"],
        false
    );
    assert_eq!(
        ask("/evaluation", "read", json!({"within": ["Petro"]}))["decision"],
        false
    );

    let found = |path, action, context| column(&ask(path, action, context)["results"], "id");
    assert_eq!(
        found("/search/resource", "write", json!({"at_hand": [oil]})),
        ["Oil files"]
    );
    assert_eq!(
        found("/search/subject", "write", json!({"at_hand": [bank]})),
        ["Mary"]
    );
    assert!(found("/search/subject", "read", json!({"within": ["Petro"]})).is_empty());
    let actions = ask("/search/action", "read", json!({"at_hand": [oil]}));
    assert_eq!(column(&actions["results"], "name"), ["read"]);
}
