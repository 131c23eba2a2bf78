//! FreeBSD's 256 compartments, and a firm with more clients than that.

use serde_json::{Value, json};

use crate::harness::*;

const MANIFEST: &str = "/exports/freebsd/manifest.json";

fn firm_of_503_clients(app: &App) -> Client {
    let companies: Vec<_> = (0..503).map(|n| json!({"name": format!("C{n}")})).collect();
    let users: Vec<_> = (0..503).map(|n| json!({"name": format!("U{n}")})).collect();
    let files: Vec<_> = (0..503)
        .map(|n| json!({"name": format!("Record {n}"), "companies": [format!("C{n}")]}))
        .collect();
    let wall = json!({"mode": "assigned", "companies": companies});
    app.create(
        "firm",
        json!({"policies": [], "wall": wall, "users": users, "objects": files}),
    )
}

fn engage(org: &Client, clients: std::ops::Range<usize>, dates: &str) -> Value {
    let rows: String = clients.map(|n| format!("U{n},C{n},{dates}\n")).collect();
    org.import(
        "engagements",
        format!("user,company,starts_at,ends_at\n{rows}"),
    )
    .is(200)
}

fn number(org: &Client, company: &str) -> Value {
    org.get(&format!("/companies/{company}")).is(200)["compartment"].clone()
}

fn feasibility(org: &Client) -> Value {
    org.get("/exports/freebsd/feasibility").is(200)
}

#[test]
fn a_company_takes_a_number_only_when_a_host_needs_one() {
    let app = App::demo();
    let org = firm_of_503_clients(&app);
    engage(&org, 210..503, "2020-01-01,2021-01-01");
    engage(&org, 0..209, "2020-01-01,");
    engage(&org, 209..210, "2998-01-01,2999-01-01");

    assert_eq!(feasibility(&org)["compartments_free"], 46);
    assert_eq!(feasibility(&org)["warning"], Value::Null);
    let accounts = org.get(MANIFEST).is(200)["accounts"].clone();
    assert_eq!(accounts.as_array().unwrap().len(), 503 + 209);

    assert_eq!(number(&org, "C300"), Value::Null);
    org.put("/objects/Record%20300", json!({"path": "/data/300"}))
        .is(200);
    assert_eq!(number(&org, "C300"), 211);

    says(&engage(&org, 400..413, "2022-01-01,"), "and 32 free");
    assert!(feasibility(&org)["warning"].is_string());
}

#[test]
fn an_editor_releases_unused_numbers_by_override() {
    let app = App::demo();
    let org = firm_of_503_clients(&app);
    engage(&org, 0..256, "2020-01-01,");
    let revision = org.get(MANIFEST).is(200)["revision"].clone();

    let first = &org.all("/engagements?company=C0")[0]["id"];
    org.post(&format!("/engagements/{first}/end"), json!({}))
        .is(200);
    assert_eq!(number(&org, "C0"), 1);
    says(
        &org.assign("U300", "C300").is(201),
        "No compartment is left for C300",
    );
    org.get(MANIFEST).fails(409, "not_exportable");
    assert_eq!(feasibility(&org)["compartments_releasable"], 1);

    let release = "/compartments/release?override=cleaned+the+hosts";
    app.role("firm", "staffing")
        .post(release, json!({}))
        .is(403);
    let editor = app.role("firm", "editor");
    editor
        .post("/compartments/release", json!({}))
        .fails(409, "override_required");
    editor.post(release, json!({})).is(200);

    let numbers = || ["C0", "C1", "C300"].map(|company| number(&org, company));
    assert_eq!(numbers(), [Value::Null, json!(2), json!(1)]);
    org.get(MANIFEST).is(200);

    // Going back must not give two companies one number.
    org.post(
        &format!("/changes/{revision}/restore?override=undo"),
        json!({}),
    )
    .is(200);
    assert_eq!(numbers(), [Value::Null, json!(2), json!(1)]);
}

#[test]
fn a_named_compartment_out_of_range_is_refused_while_areas_take_numbers() {
    let app = App::demo();
    let org = app.create("company", json!({"policies": ["mls"]}));

    for number in [0, 257] {
        let names = json!({"mls": {"compartments": {"Payroll": number}}});
        let policy = json!({"policies": ["mls"], "names": names, "areas": [{"name": "Sales"}]});
        let refusal = org.put("/policy", policy).is(422);
        says(&refusal, "a compartment's number is from 1 to 256");
    }
}
