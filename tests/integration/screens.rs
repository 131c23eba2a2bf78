//! Screens, and the notices that they and assignments give.

use serde_json::{Value, json};

use crate::harness::*;

const PRIVATE: &str = "Her spouse is its treasurer";

fn screen(org: &Client, query: &str, company: &str) -> Reply {
    org.post(
        &format!("/screens{query}"),
        json!({"user": "Ann", "company": company, "reason": PRIVATE}),
    )
}

#[test]
fn a_screen_covers_descendants_and_projects_until_an_editor_lifts_it() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let staffing = app.role("x", "staffing");
    org.assign("Ann", "Buying").is(201);
    let id = screen(&staffing, "", "Holding").is(201)["id"].clone();

    staffing
        .assign("Ann", "Railway")
        .fails(409, "wall_screened");
    let check = json!({"user": "Ann", "action": "read", "object": "buying"});
    assert_eq!(
        app.role("x", "checker").post("/check", check).is(200)["reasons"][0]["code"],
        "wall_screened"
    );
    assert_eq!(org.history("Ann")["breaches"], json!(["Insurer", "Buying"]));
    assert!(
        org.names("/subjects")
            .iter()
            .all(|name| !name.starts_with("Ann."))
    );

    let waiver = json!({"user": "Ann", "company": "Insurer", "reason": "Please"});
    org.post("/waivers", waiver).fails(409, "wall_screened");
    let leaving = json!({"classes": ["Rail"], "parent": ""});
    org.put("/companies/Railway", leaving)
        .fails(409, "override_required");

    let lift = format!("/screens/{id}/lift");
    staffing
        .post(&lift, json!({"reason": "Divorced"}))
        .fails(403, "forbidden");
    org.post(&lift, json!({"reason": "Divorced"})).is(200);
    assert!(org.may("Ann", "read", "buying"));
    assert_eq!(org.all("/screens?user=Ann")[0]["in_force"], false);
}

#[test]
fn only_editors_and_auditors_see_why_someone_is_screened() {
    let app = Database::new().serve("--allow-private-webhooks");
    let org = app.group("x");
    let nowhere = format!("http://127.0.0.1:{}/", free_port());
    org.post("/webhooks", json!({"url": nowhere})).is(201);
    org.assign("Ann", "Insurer").is(201);
    let staffing = app.role("x", "staffing");

    let id = screen(&org, "", "Insurer").is(201)["id"].clone();
    screen(&org, &format!("?propose={}", encoded(PRIVATE)), "Railway").is(202);
    let check = json!({"user": "Ann", "action": "read", "object": "insurer", "explain": true});

    let pages = [
        "/screens",
        "/users/Ann/history",
        "/breaches",
        "/notices",
        "/requests",
        "/companies/Insurer/candidates?status=barred",
    ];
    let mut told = pages.map(|path| staffing.get(path).is(200)).to_vec();
    told.extend([
        staffing.get(&format!("/notices/{id}")).is(200),
        staffing.assign("Ann", "Buying").is(409),
        screen(&staffing, "?dry_run=true", "Tramway").is(200),
        app.role("x", "checker").post("/check", check).is(200),
        org.get("/companies/Insurer/report").is(200),
    ]);
    assert!(!Value::from(told).to_string().contains(PRIVATE));
    assert_eq!(
        app.role("x", "auditor").all("/screens")[0]["reason"],
        PRIVATE
    );

    let backup = stdout(app.database.run("backup -"));
    let messages: Vec<_> = backup
        .lines()
        .filter(|line| line.starts_with("[\"msg_"))
        .collect();
    for event in ["screen.placed", "breach.opened", "request.created"] {
        assert!(
            messages.iter().any(|message| message.contains(event)),
            "{event}"
        );
    }
    assert!(!messages.concat().contains(PRIVATE));
}

#[test]
fn an_assignment_that_must_be_acknowledged_bars_at_once_and_opens_only_then() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let staffing = app.role("x", "staffing");
    org.assign("Bob", "Railway").is(201);
    org.set_wall("acknowledge_first", true).is(200);

    let id = staffing.assign("Ann", "Buying").is(201)["id"].clone();
    assert!(org.may("Bob", "read", "railway") && !org.may("Ann", "read", "buying"));
    staffing
        .assign("Ann", "Selling")
        .fails(409, "wall_conflict");
    let notice = staffing.get(&format!("/notices/{id}")).is(200);
    assert_eq!(
        [&notice["open"], &notice["closed"]],
        [&json!(["Insurer", "Buying"]), &json!(["Underwriter"])]
    );
    assert!(app.role("x", "auditor").all("/notices")[1]["link"].is_null());

    let link = notice["link"].as_str().unwrap();
    let stranger = Client::new("", "");
    let page = stranger.get(link).text();
    assert!(page.contains("You are assigned to Buying") && !page.contains("Selling"));
    assert!(!org.may("Ann", "read", "buying"));

    let bobs = staffing.all("/notices?user=Bob")[0]["id"].clone();
    let parts: Vec<_> = link.rsplitn(4, '.').collect();
    for forged in [
        format!("{}.{bobs}.{}.{}", parts[3], parts[1], parts[0]),
        format!("{}.{id}.9{}.{}", parts[3], parts[1], parts[0]),
    ] {
        stranger.send("POST", &forged, "").is(403);
    }
    stranger.send("POST", link, "").is(303);
    assert!(org.may("Ann", "read", "buying"));

    let paper = format!("/notices/{bobs}/acknowledge");
    assert_eq!(
        column(&staffing.all("/notices?acknowledged=false").into(), "user"),
        ["Bob"]
    );
    staffing.post(&paper, json!({"note": "Signed"})).is(200);
    staffing
        .post(&paper, json!({"note": "Signed"}))
        .fails(409, "already_done");
    assert_eq!(staffing.all("/notices?acknowledged=true").len(), 2);
}
