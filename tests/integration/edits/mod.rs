//! Permitted edits that could open the wall by mistake. Mary works for the bank Alpha, so its rival
//! Gamma and Gamma's projects are barred to her. A public object covers `/data`, behind a gate.

mod approvals;
mod directory;
mod openings;
mod time;
mod undo;

use serde_json::{Value, json};

use crate::harness::*;

const GAMMAS_FILE: &str = "/files/Gamma/plan.txt";

struct Firm {
    app: App,
    org: Client,
}

fn document() -> Value {
    json!({
        "policies": ["mls"],
        "default_label": "mls/5",
        "time_zone": "Europe/Berlin",
        "group_labels": [{"group": "Partners", "label": "mls/9"}, {"group": "Interns", "label": "mls/1"}],
        "users": [{"name": "Mary"}, {"name": "Cy"}, {"name": "Bo", "email": "bo@example.com"}],
        "objects": [
            {"name": "Public", "kind": "folder", "path": "/data", "label": "mls/5"},
            {"name": "A", "kind": "folder", "path": "/data/Alpha", "label": "mls/5", "companies": ["Alpha"]},
            {"name": "G", "kind": "folder", "path": "/data/Gamma", "label": "mls/5", "companies": ["Gamma"]},
            {"name": "F", "kind": "folder", "path": "/data/Falcon", "label": "mls/5", "companies": ["Falcon"]},
        ],
        "gates": [{"name": "files", "proxy": "nginx", "url_prefix": "/files", "path_prefix": "/data", "context": "person"}],
        "wall": {
            "classes": [{"name": "Banks"}, {"name": "Airlines", "cooling_off_days": 90}],
            "companies": [
                {"name": "Alpha", "classes": ["Banks"]},
                {"name": "Gamma", "classes": ["Banks"], "aliases": ["GMM"]},
                {"name": "Kilo", "classes": ["Airlines"]},
                {"name": "Lima", "classes": ["Airlines"]},
                {"name": "Bakery", "aliases": ["BKR"]},
            ],
            "projects": [{"name": "Falcon", "client": "Gamma"}, {"name": "Heron", "client": "Gamma"}],
        },
    })
}

impl Firm {
    fn new() -> Self {
        Self::on(Database::new().serve(""))
    }

    fn on(app: App) -> Self {
        let org = app.create("x", document());
        org.assign("Mary", "Alpha").is(201);
        Self { app, org }
    }

    /// With a browser in which an admin has signed on.
    fn with_dashboard() -> (Self, Provider, Browser) {
        let provider = Provider::start();
        let firm = Self::on(Database::new().serve(&provider.flags()));
        let browser = provider.sign_in(&firm.app, json!({"groups": ["Admins"], "name": "Ada"}));
        (firm, provider, browser)
    }

    fn require_two_people(&self) {
        self.edit("", |policy| policy["wall"]["two_person"] = true.into())
            .is(200);
    }

    /// Puts the stored document back, changed.
    fn edit(&self, query: &str, change: impl FnOnce(&mut Value)) -> Reply {
        let mut policy = self.org.get("/policy").is(200);
        change(&mut policy);
        self.org.put(&format!("/policy{query}"), policy)
    }

    fn revision(&self) -> i64 {
        let newest = self.org.get("/changes?limit=1").is(200);
        newest["items"][0]["revision"].as_i64().unwrap()
    }

    fn restore(&self, revision: i64, query: &str) -> Reply {
        self.org
            .post(&format!("/changes/{revision}/restore{query}"), json!({}))
    }

    /// Whether the gate serves a file.
    fn serves(&self, user: &str, uri: &str) -> bool {
        let proxy = Client::new(&self.app.admin.base, "")
            .with("latticegate-token", &self.org.token)
            .with("latticegate-user", user)
            .with("x-original-method", "GET")
            .with("x-original-uri", uri);
        let status = proxy.get("/gate/x/files").status;
        assert!(matches!(status, 200 | 403), "{status}");
        status == 200
    }

    /// The engagements that are running.
    fn running(&self, company: &str) -> Vec<Value> {
        let mut all = self.org.all(&format!("/engagements?company={company}"));
        all.retain(|work| work["status"] == "active");
        all
    }

    fn barred(&self, user: &str) -> Vec<String> {
        serde_json::from_value(self.org.history(user)["barred"].clone()).unwrap()
    }

    /// Approves as another editor than the one who proposed it.
    fn approve(&self, request: &Value, body: Value) -> Reply {
        let path = format!("/requests/{}/approve", request["id"]);
        self.app.role("x", "editor").post(&path, body)
    }

    fn request(&self, request: &Value) -> Value {
        let path = format!("/requests/{}", request["id"]);
        self.org.get(&path).is(200)
    }
}

/// A folder at the default label, with further fields.
fn folder(changes: Value) -> Value {
    let mut folder = json!({"kind": "folder", "label": "mls/5"});
    let fields = folder.as_object_mut().unwrap();
    fields.extend(changes.as_object().unwrap().clone());
    folder
}

/// The record of this name in one of a document's lists.
fn named<'a>(list: &'a mut Value, name: &str) -> &'a mut Value {
    let mut records = list.as_array_mut().unwrap().iter_mut();
    records.find(|record| record["name"] == name).unwrap()
}

/// The opening of this kind that has these words. It must be in the notes too.
#[track_caller]
fn opens(receipt: &Value, kind: &str, words: &str) -> Value {
    let is_it = |opening: &&Value| {
        opening["kind"] == kind && opening["message"].as_str().unwrap().contains(words)
    };
    let opening = receipt["openings"].as_array().unwrap().iter().find(is_it);
    let opening = opening.unwrap_or_else(|| panic!("no {kind} says {words:?} in {receipt:#}"));

    if let Some(notes) = receipt["notes"].as_array() {
        assert!(notes.contains(&opening["message"]), "{receipt:#}");
    }
    opening.clone()
}

/// What the button that saves a preview sends.
#[track_caller]
fn seal_of(page: &Reply) -> String {
    between(&page.text(), "name=\"_confirm\" value=\"", "\"")
}

/// Previews a form and saves it. Gives the preview.
#[track_caller]
fn save(browser: &mut Browser, path: &str, fields: &[(&str, &str)]) -> String {
    let preview = browser.submit(path, fields);
    let seal = seal_of(&preview);
    let confirmed = [fields, &[("_confirm", &seal)]].concat();
    browser.submit(path, &confirmed).is(303);
    preview.text()
}
