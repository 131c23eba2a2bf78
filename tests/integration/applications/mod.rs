//! Markings, what is at hand, and the filter's keywords.

mod keywords;
mod random_work;
mod table;
mod tags;
mod work;

use serde_json::{Value, json};

use crate::harness::*;

/// Two banks, an oil company, and a deal of the first bank. Mary works for all but the rival.
fn firm(app: &App) -> Client {
    let org = app.create(
        "firm",
        json!({
            "decision_log": "all",
            "users": [{"name": "Mary"}, {"name": "Robert"}],
            "objects": [
                {"name": "Bank files", "kind": "folder", "companies": ["Alpha"]},
                {"name": "Oil files", "kind": "folder", "companies": ["Petro"]},
                {"name": "Rival files", "kind": "folder", "companies": ["Gamma"]},
            ],
            "wall": {
                "classes": [{"name": "Banks"}, {"name": "Oil"}],
                "companies": [
                    {"name": "Alpha", "classes": ["Banks"]},
                    {"name": "Gamma", "classes": ["Banks"]},
                    {"name": "Petro", "classes": ["Oil"]},
                ],
                "projects": [{"name": "Osprey", "client": "Alpha"}],
            },
        }),
    );
    for company in ["Alpha", "Petro", "Osprey"] {
        org.assign("Mary", company).is(201);
    }
    org
}

/// The marking of some companies, in an organization that has only a wall.
fn mark(org: &Client, companies: &[&str]) -> Value {
    org.post("/markings", json!({"companies": companies}))
        .is(200)
}

/// One step of Mary's work.
fn step(org: &Client, action: &str, object: &Value, at_hand: &[&Value]) -> Value {
    let check = json!({"user": "Mary", "action": action, "object": object, "at_hand": at_hand});
    org.post("/check", check).is(200)
}

/// `allowed`, or the codes of the denial.
fn verdict(answer: &Value) -> String {
    match answer["allowed"] == true {
        true => "allowed".into(),
        false => column(&answer["reasons"], "code").join(" "),
    }
}

fn revision_of(org: &Client) -> i64 {
    org.get("/changes?limit=1").is(200)["items"][0]["revision"]
        .as_i64()
        .unwrap()
}

fn restore(org: &Client, revision: i64) -> Reply {
    org.post(
        &format!("/changes/{revision}/restore?override=Meant"),
        json!({}),
    )
}

fn merge(org: &Client, from: &str, into: &str) -> Reply {
    let path = format!("/companies/{from}/merge?override=Meant");
    org.post(&path, json!({"into": into, "reason": "One company"}))
}
