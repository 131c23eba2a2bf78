//! A consultant's declaration of past work, and its approval.

use super::*;
use crate::mail::{self, Sink};

fn start(flags: &str) -> (App, Client, Browser) {
    let provider = Provider::start();
    let app = Database::new().serve(&format!("{} {flags}", provider.flags()));
    let org = app.group("x");
    let ann = provider.sign_in(
        &app,
        json!({"email": "ann@example.com", "email_verified": true}),
    );
    (app, org, ann)
}

fn declare(ann: &mut Browser, company: &str, year: &str) -> Reply {
    let [first, last] = ["01-01", "06-30"].map(|day| format!("{year}-{day}"));
    let fields = [
        ("company", company),
        ("starts_at", &first),
        ("ends_at", &last),
        ("note", "At my last firm"),
    ];
    ann.submit("/me/ask?past=yes", &fields)
}

#[test]
fn staffing_matches_the_typed_name_or_adds_the_party() {
    let (app, org, mut ann) = start("");
    let staffing = app.role("x", "staffing");
    declare(&mut ann, "The Under Writers", "2020").is(303);
    declare(&mut ann, "Metro", "2021").is(303);
    assert!(org.get("/requests/2").is(200)["obstacle"].is_string());
    staffing
        .post("/requests/2/approve", json!({}))
        .fails(422, "invalid");

    staffing
        .post("/requests/1/approve", json!({"company": "Underwriter"}))
        .is(200);
    staffing
        .post("/requests/2/approve", json!({"classes": ["Rail"]}))
        .is(200);
    assert_eq!(
        column(&org.history("Ann")["engagements"], "company"),
        ["Underwriter", "Metro"]
    );
    assert_eq!(org.get("/companies/Metro").is(200)["outside"], true);
    org.assign("Ann", "Tramway").fails(409, "wall_conflict");

    // Another kind of request cannot be turned into something else as it is approved.
    org.post(
        "/engagements?propose=Please",
        json!({"user": "Bob", "company": "Insurer"}),
    )
    .is(202);
    staffing
        .post("/requests/3/approve", json!({"company": "Tramway"}))
        .fails(422, "invalid");
}

#[test]
fn a_repeat_is_refused_and_only_their_own_can_be_withdrawn() {
    let (_app, org, mut ann) = start("");
    declare(&mut ann, "Tramway", "2020").is(303);
    assert!(
        declare(&mut ann, "tramway ", "2020")
            .text()
            .contains("request 1 is for this already")
    );
    assert!(
        declare(&mut ann, "Tramway", "2098")
            .text()
            .contains("cannot be later than today")
    );
    declare(&mut ann, "Tramway", "2021").is(303);

    ann.submit("/me", &[("withdraw", "2")]).is(303);
    assert_eq!(org.get("/requests/2").is(200)["status"], "withdrawn");
    org.post("/requests/1/approve", json!({})).is(200);
    assert!(
        declare(&mut ann, "Tramway", "2020")
            .text()
            .contains("recorded already")
    );

    org.post(
        "/engagements?propose=Please",
        json!({"user": "Bob", "company": "Insurer"}),
    )
    .is(202);
    assert!(
        ann.submit("/me", &[("withdraw", "3")])
            .text()
            .contains("no such request")
    );
}

#[test]
#[ignore = "needs Python with aiosmtpd"]
fn the_consultant_is_mailed_the_outcome_without_the_name_or_the_note() {
    let port = free_port();
    let sink = Sink::on(port);
    let (_app, org, mut ann) = start(&mail::flags(port));
    declare(&mut ann, "Metro", "2020").is(303);
    org.post("/requests/1/decline", json!({"note": "Bob doubts it"}))
        .is(200);

    let message = sink.next();
    assert_eq!(message["recipients"], json!(["ann@example.com"]));
    let text = message.to_string();
    assert!(
        text.contains("your request 1 was declined") && text.contains("/me?org=x"),
        "{text}"
    );
    assert!(!text.contains("Metro") && !text.contains("Bob"), "{text}");
}

#[test]
fn whoever_is_about_to_assign_the_person_is_told_of_a_waiting_declaration() {
    let (app, org, mut ann) = start("");
    declare(&mut ann, "Underwriter", "2020").is(303);
    ann.submit("/me/ask", &[("company", "Insurer"), ("note", "Please")])
        .is(303);

    let mut staffing = Browser::with_role(&app, "x", "staffing");
    let mut warnings = || {
        let pages = [
            "requests/show?of=2",
            "companies/assign?of=Insurer&selected=Ann",
            "conflicts?name=Insurer&team=Ann",
        ];
        pages.map(|page| {
            staffing
                .get(&format!("/orgs/x/{page}"))
                .text()
                .contains("declared past work")
        })
    };
    assert_eq!(warnings(), [true; 3]);
    org.post("/requests/1/decline", json!({})).is(200);
    assert_eq!(warnings(), [false; 3]);
}
