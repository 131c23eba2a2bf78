//! Saying once what a file's columns mean.

use serde_json::json;

use crate::harness::*;

const JANUARY: &str = "Who,Standing,Desk,Remark\nAnn Example,Aboard,N1,\nBob Sample,Aboard,S2,";
const SAVING: &str =
    "users?map=name:Who,active:Standing&values=Aboard:active%7CAshore:inactive&save_layout=Roster";

fn is_active(org: &Client, name: &str) -> bool {
    org.get(&format!("/users/{}", encoded(name))).is(200)["active"] != false
}

#[test]
fn a_layout_is_found_by_its_headers_and_only_what_is_new_is_asked_about() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    let hr = app.role("firm", "staffing");
    hr.import("users", JANUARY).is(422);
    hr.import(&format!("{SAVING}&dry_run=true"), JANUARY)
        .is(200);
    assert!(org.all("/layouts").is_empty());
    assert_eq!(hr.import(SAVING, JANUARY).is(200)["layout"], "Roster");

    for (file, words) in [
        ("Who,Standing,Desk,Remark\nBob Sample,Adrift,S2,", "Adrift"),
        (
            "Who,Standing,Desk,Remark\nBob Sample,Aboard,S2,Terminated",
            "Remark",
        ),
        ("Who,Desk,Remark\nBob Sample,S2,", "which this file lacks"),
    ] {
        says(&hr.import("users", file).is(422), words);
    }
    hr.import("users?map=active:", "Who,Desk,Remark\nBob Sample,S2,")
        .is(200);

    let wider = "Who,Standing,Desk,Remark,Floor\nBob Sample,Aboard,S2,,Top";
    hr.import("users", wider).is(200);
    says(&hr.import("users?strict=true", wider).is(422), "Floor");
    hr.import("users?strict=true&leave_out=Floor", wider)
        .is(200);

    let reordered = "REMARK;desk;Standing;Who\n;N1;Aboard;Ann Example\n;S2;Ashore;Bob Sample";
    hr.import("users?values=Ashore:neither", reordered).is(200);
    assert!(is_active(&org, "Bob Sample"));
    let receipt = hr.import("users?strict=true", reordered).is(200);
    assert_eq!(receipt["layout"], "Roster");
    assert_eq!(receipt["consequences"][0], "Bob Sample is deactivated.");
    assert!(is_active(&org, "Ann Example"));

    app.firm("other").import("users", reordered).is(422);
}

#[test]
fn a_layout_holds_the_order_of_dates_and_the_encoding() {
    let app = Database::new().serve("");
    let org = app.firm("firm");
    org.import("users", "name\nZoë Müller").is(200);
    let file = |start: &str| {
        [
            b"Consultant,Client,From,To\nZo\x91 M\x9fller,Gamma Oil,",
            start.as_bytes(),
            b",",
            start.as_bytes(),
        ]
        .concat()
    };

    org.import(
        "engagements?date_order=dmy&encoding=macintosh&save_layout=Bookings",
        file("03/04/2025"),
    )
    .is(200);
    org.import("engagements", file("05/06/2025")).is(200);
    let mut starts = column(&org.all("/engagements").into(), "starts_at");
    starts.sort();
    assert_eq!(starts, ["2025-04-03T00:00:00Z", "2025-06-05T00:00:00Z"]);

    // A date that cannot be in the layout's order shows that the export has changed.
    says(
        &org.import("engagements", file("07/31/2025")).is(422),
        "set date_order",
    );
}

#[test]
fn layouts_take_the_imports_role_and_outlast_documents_and_restores() {
    let database = Database::new();
    let app = database.serve("");
    let org = app.firm("firm");
    let hr = app.role("firm", "staffing");
    let document = org.get("/policy").is(200);

    let reversing = "users?values=Terminated:active&save_layout=Odd";
    let file = "Name,Status\nBob Sample,Terminated";
    hr.import(reversing, file).fails(403, "forbidden");
    org.import(reversing, file).is(200);
    hr.import("users", file).is(200);
    assert!(is_active(&org, "Bob Sample"));

    org.import(
        "companies?save_layout=Clients",
        "name,classes\nGamma Oil,Oil",
    )
    .is(200);
    hr.delete("/layouts/Clients").is(403);
    app.role("firm", "checker").get("/layouts").is(403);
    assert!(org.get("/changes/2").text().contains("Odd"));

    org.put("/policy", document.clone()).is(200);
    org.post("/changes/1/restore", json!({})).is(200);
    assert_eq!(org.get("/policy").is(200), document);
    assert_eq!(org.names("/layouts"), ["Clients", "Odd"]);

    drop(app);
    let app = database.serve("");
    let org = app.org("firm");
    org.import("users", file).is(200);
    assert!(is_active(&org, "Bob Sample"));
    org.delete("/layouts/Odd").is(200);
    org.import("users", file).is(200);
    assert!(!is_active(&org, "Bob Sample"));
}
