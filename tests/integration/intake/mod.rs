//! Before the work starts. The firm is that of [`App::group`](crate::harness::App::group).

mod conflicts;
mod declarations;
mod outside;
mod secrecy;
mod standing;

use serde_json::{Value, json};

use crate::harness::*;

fn record_past_work(org: &Client, user: &str, company: &str) {
    let work = json!({"user": user, "company": company, "prior": true});
    org.post("/engagements", work).is(201);
}

fn add_outside_party(org: &Client, name: &str, class: &str) {
    let party = json!({"classes": [class], "outside": true});
    org.put(&format!("/companies/{}", encoded(name)), party)
        .is(201);
}

fn revision(org: &Client) -> Value {
    org.get("/changes?limit=1").is(200)["items"][0]["revision"].clone()
}
