//! A consultant's own page.

use serde_json::json;

use crate::harness::*;

fn start() -> (App, Client, Browser) {
    let provider = Provider::start();
    let app = Database::new().serve(&provider.flags());
    let org = app.group("group");
    let ann = provider.sign_in(
        &app,
        json!({"email": "ann@example.com", "email_verified": true}),
    );
    (app, org, ann)
}

#[test]
fn it_has_their_own_standing_and_names_nobody_else_and_no_other_project() {
    let (_app, org, mut ann) = start();
    org.post(
        "/engagements",
        json!({"user": "Ann", "company": "Buying", "ends_at": "2099-03-01T00:00:00Z"}),
    )
    .is(201);
    org.assign("Bob", "Selling").is(201);
    for company in ["Selling", "Tramway"] {
        org.post(
            "/screens",
            json!({"user": "Ann", "company": company, "reason": "Her brother"}),
        )
        .is(201);
    }

    let page = ann.get("/me").text();
    for words in [
        "Buying",
        "2099",
        "Underwriter",
        "Tramway",
        "a project of Insurer",
    ] {
        assert!(page.contains(words), "{words}");
    }
    for words in ["Selling", "Bob", "brother"] {
        assert!(!page.contains(words), "{words}");
    }

    let [hidden, unknown] = ["Selling", "Sailing"].map(|name| {
        ann.submit("/me/ask", &[("company", name), ("note", "Please")])
            .text()
            .replace(name, "")
    });
    assert_eq!(hidden, unknown);
}

#[test]
fn no_other_page_is_open_to_them() {
    let (app, _org, mut ann) = start();
    app.group("other")
        .put("/users/Ann", json!({"email": ""}))
        .is(200);

    for path in [
        "/orgs/group",
        "/orgs/group/users",
        "/orgs/group/search?q=Bob",
        "/search?q=Bob",
        "/tokens",
        "/operators",
        "/sign-in",
        "/account",
        "/new",
        "/me?org=other",
    ] {
        assert_eq!(ann.get(path).status, 403, "{path}");
    }
    ann.submit("/orgs/group/screens/new", &[("user", "Bob")])
        .is(403);
    ann.get("/api/v1/orgs/group/users").is(401);
}

#[test]
fn they_acknowledge_their_own_notices_and_no_others() {
    let (_app, org, mut ann) = start();
    org.set_wall("acknowledge_first", true).is(200);
    let [own, other] =
        ["Ann", "Bob"].map(|user| org.assign(user, "Insurer").is(201)["id"].to_string());

    assert!(
        ann.submit("/me", &[("notice", &other)])
            .text()
            .contains("no such notice")
    );
    assert!(!org.may("Ann", "read", "insurer"));
    ann.submit("/me", &[("notice", &own)]).is(303);
    assert_eq!(
        ["Ann", "Bob"].map(|user| org.may(user, "read", "insurer")),
        [true, false]
    );
}

#[test]
fn a_wish_and_past_work_each_become_a_request() {
    let (app, org, mut ann) = start();
    ann.submit(
        "/me/ask",
        &[
            ("company", "insurer"),
            ("note", "I know them"),
            ("user", "Bob"),
        ],
    )
    .is(303);
    ann.submit(
        "/me/ask?past=yes",
        &[
            ("company", "Tramway"),
            ("ends_at", "2020-06-30"),
            ("note", "At my last firm"),
        ],
    )
    .is(303);
    assert!(!org.may("Ann", "read", "insurer"));

    let staffing = app.role("group", "staffing");
    for id in [1, 2] {
        staffing
            .post(
                &format!("/requests/{id}/approve"),
                json!({"note": "Bob agrees"}),
            )
            .is(200);
    }
    assert!(org.may("Ann", "read", "insurer"));
    assert!(
        org.history("Ann")["barred"]
            .as_array()
            .unwrap()
            .contains(&json!("Railway"))
    );

    let page = ann.get("/me").text();
    assert!(page.contains("declares past work for Tramway") && !page.contains("Bob"));

    let ask = |year: usize| {
        let [first, last] = ["01-01", "06-30"].map(|day| format!("{}-{day}", 2080 + year));
        let fields = [
            ("company", "Holding"),
            ("starts_at", &first),
            ("ends_at", &last),
            ("note", "Again"),
        ];
        ann.submit("/me/ask", &fields).status
    };
    let statuses: Vec<_> = (0..11).map(ask).collect();
    assert_eq!(statuses[9..], [303, 200]);
}
