//! One organization's heavy work, beside another's requests. The benchmark times them.

use std::net::TcpStream;

use serde_json::{Value, json};

use crate::harness::*;

fn names(start: &str, count: usize) -> Vec<Value> {
    (0..count)
        .map(|number| json!({"name": format!("{start}{number}")}))
        .collect()
}

/// 40 users with 256 logins each, all differently labelled.
fn many_logins() -> Value {
    let user = |user: usize| {
        let login = |login: usize| json!({"name": format!("u{user}-{login}"), "label": format!("mls/{}", 1 + user * 256 + login)});
        json!({"name": format!("u{user}"), "label": "mls/1", "subjects": (0..256).map(login).collect::<Vec<_>>()})
    };
    json!({
        "policies": ["mls"],
        "users": (0..40).map(user).collect::<Vec<_>>(),
        "objects": [
            {"name": "top", "label": "mls/high"},
            {"name": "secret", "label": "mls/10000"},
            {"name": "public", "label": "mls/1"},
        ],
    })
}

#[test]
fn flows_through_hundreds_of_logins_are_traced_and_asserted() {
    let app = Database::new().serve("--max-request-memory 256");
    let mut policy = many_logins();
    policy["assertions"] = json!([{"name": "a", "no_flow": {"from": "top", "to": "public"}}]);
    let org = app.create("x", policy);

    let flow = org.get("/flows?from=secret&to=public").is(200);
    assert_eq!(column(&flow["path"], "written_by"), ["u39"]);
    assert_eq!(
        org.get("/flows?from=secret&to=public&via=none").is(200)["flows"],
        false
    );

    org.put("/objects/memo", json!({"label": "mls/1"})).is(201);
    let spy = json!({"label": "mls/high", "subjects": [{"name": "spy-low", "label": "mls/1"}]});
    org.put("/users/spy", spy).fails(409, "assertion_failed");
}

#[test]
fn a_consultant_with_a_hundred_clients_is_offered_ten_logins() {
    let app = Database::new().serve("");
    let org = app.create(
        "x",
        json!({
            "wall": {"companies": names("c", 100)},
            "users": [{"name": "u"}],
            "objects": [{"name": "o", "companies": ["c1"]}],
        }),
    );
    let rows: String = (0..100).map(|number| format!("u,c{number}\n")).collect();
    org.import("engagements", format!("user,company\n{rows}"))
        .is(200);

    let check = json!({"subject": "u", "action": "read", "object": "o", "explain": true});
    let answers = org
        .post("/check/batch", json!({"checks": vec![check; 700]}))
        .is(200);
    let offered = column(
        &answers["results"][699]["explanation"]["alternatives"],
        "subject",
    );
    assert_eq!((offered.len(), offered[0].as_str()), (10, "u..c0..c1"));

    for subject in offered {
        let check = json!({"subject": subject, "action": "read", "object": "o"});
        assert_eq!(org.post("/check", check).is(200)["allowed"], true);
    }
}

#[test]
fn a_company_takes_thousands_of_class_rows_up_to_a_limit() {
    let app = Database::new().serve("");
    let org = app.create("x", json!({"wall": {}}));
    let rows: String = (0..4500).map(|number| format!("c,k{number}\n")).collect();
    org.import("companies", format!("name,classes\n{rows}c,k7|K7\n"))
        .is(200);

    let classes = &org.get("/companies/c").is(200)["classes"];
    assert_eq!(classes, &json!(column(&names("k", 4500).into(), "name")));

    let more = column(&names("m", 5501).into(), "name").join("|");
    let refusal = org
        .import("companies", format!("name,classes\nc,{more}\n"))
        .fails(422, "invalid");
    says(&refusal, "at most 10000 classes");
}

/// Each claim needs a network of its own, so judging a thousand takes minutes in a test's build.
fn put_many_claims(app: &App, query: &str) -> TcpStream {
    let claim = |number: usize| {
        let except = [format!("u{}-{}", number % 40, number / 40)];
        json!({"name": format!("a{number}"), "no_flow": {"from": "top", "to": "public", "except": except}})
    };
    let mut policy = many_logins();
    policy["assertions"] = (0..1000).map(claim).collect();

    let body = policy.to_string();
    let head = app
        .head(&format!("/policy{query}"), body.len())
        .replacen("POST", "PUT", 1);
    app.send_raw(&(head + &body))
}

#[test]
fn long_work_holds_up_no_other_organization_and_stops_with_its_client() {
    let app = Database::new().serve("--demo");
    let busy = app.create("x", json!({}));
    let client = put_many_claims(&app, "?dry_run=true");
    eventually("it is under way", || app.metric("analyses_running") == 1);

    let quiet = app.org("consultancy");
    quiet.get("/findings").is(200);
    quiet.assign("Mary", "A").is(201);
    quiet.get("/policy?as_of=1").is(200);
    busy.get("/users").is(200);
    assert_eq!(app.metric("analyses_running"), 1);

    drop(client);
    eventually("it has stopped", || app.metric("analyses_running") == 0);
    assert!(!app.log().contains("panic"));
}

#[test]
fn a_page_waits_for_the_same_turns_as_the_api() {
    let app = Database::new().serve("");
    app.create("x", json!({}));
    let mut browser = Browser::with_role(&app, "x", "editor");
    let turns = (std::thread::available_parallelism().unwrap().get() / 2).max(1);
    let clients: Vec<_> = (0..turns)
        .map(|_| put_many_claims(&app, "?dry_run=true"))
        .collect();
    eventually("every turn is taken", || {
        app.metric("analyses_running") == turns
    });

    std::thread::scope(|scope| {
        let page = scope.spawn(|| browser.get("/orgs/x/findings").status);
        std::thread::sleep(std::time::Duration::from_secs(1));
        assert!(!page.is_finished());

        drop(clients);
        assert_eq!(page.join().unwrap(), 200);
    });
}

#[test]
fn a_long_write_lets_other_organizations_write_meanwhile() {
    let app = Database::new().serve("--demo");
    app.create("x", json!({}));
    let client = put_many_claims(&app, "");

    for number in 0..20 {
        app.org("consultancy")
            .put(&format!("/users/u{number}"), json!({}))
            .is(201);
        std::thread::sleep(std::time::Duration::from_millis(250));
    }
    client.set_nonblocking(true).unwrap();
    assert!(
        client.peek(&mut [0]).is_err(),
        "the long write was over too soon"
    );
}

#[test]
fn many_questions_about_the_past_leave_connections_for_the_poll() {
    let app = Database::new().serve("--demo");
    let busy = app.create(
        "x",
        json!({"users": [{"name": "u"}], "objects": [{"name": "old"}]}),
    );
    let rows: String = (0..3000).map(|number| format!("o{number}\n")).collect();
    busy.import("objects", format!("name\n{rows}")).is(200);

    std::thread::scope(|scope| {
        let ask = |object| {
            let check = json!({"user": "u", "action": "read", "object": object});
            busy.post("/check?as_of=1", check).is(200)["allowed"] == true
        };
        let askers: Vec<_> = (0..20)
            .map(|_| scope.spawn(move || ask("old") && !ask("o7")))
            .collect();

        while askers.iter().any(|asker| !asker.is_finished()) {
            assert!(app.org("integrity").may("Jane", "read", "SalesReports"));
            app.admin.get("/readyz").is(200);
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
        assert!(askers.into_iter().all(|asker| asker.join().unwrap()));
    });
}
