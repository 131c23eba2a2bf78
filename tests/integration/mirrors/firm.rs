//! A firm with a mirror, whose account has only the rights that the mirror printed.

use serde_json::{Value, json};

use super::{slapd::*, wire::Wire};
use crate::harness::*;

pub const USERS: [&str; 6] = ["Ann", "Bob", "Cy", "Di", "Ed", "Flo"];
pub const COMPANIES: [&str; 7] = [
    "Alpha Bank",
    "Beta Bank",
    "Oil",
    "Gas",
    "Well",
    "Buying",
    "Selling",
];
pub const NOBODY: [&str; 0] = [];

pub struct Firm {
    pub app: App,
    pub org: Client,
    pub slapd: Slapd,
    pub wire: Wire,
}

/// Two banks, the two sides of a deal of Alpha Bank, and two fuel companies, one with a subsidiary.
pub fn policy() -> Value {
    json!({
        "users": USERS.map(|name| json!({"name": name, "email": format!("{name}@example.com")})),
        "objects": COMPANIES.map(|name| json!({"name": name, "companies": [name]})),
        "wall": {
            "classes": [
                {"name": "Banks", "cooling_off_days": 0},
                {"name": "Fuel"},
                {"name": "Deal", "cooling_off_days": 0},
            ],
            "companies": [
                {"name": "Alpha Bank", "classes": ["Banks"]},
                {"name": "Beta Bank", "classes": ["Banks"]},
                {"name": "Oil", "classes": ["Fuel"]},
                {"name": "Gas", "classes": ["Fuel"]},
                {"name": "Well", "parent": "Oil"},
            ],
            "projects": [
                {"name": "Buying", "client": "Alpha Bank", "classes": ["Deal"]},
                {"name": "Selling", "client": "Alpha Bank", "classes": ["Deal"]},
            ],
        },
    })
}

pub fn settings(url: &str) -> Value {
    json!({
        "flavor": "openldap",
        "url": url,
        "bind_dn": ACCOUNT,
        "password": PASSWORD,
        "people_base": PEOPLE,
        "groups_base": WALLS,
        "match": {"field": "email", "attribute": "mail"},
    })
}

pub fn kinds(mirror: &Value) -> Vec<String> {
    column(&mirror["problems"], "kind")
}

pub fn seconds_from_now(seconds: u64) -> String {
    #[expect(clippy::disallowed_methods, reason = "the server reads the real clock")]
    let now = jiff::Timestamp::now();
    (now + std::time::Duration::from_secs(seconds)).to_string()
}

/// Returns the engagement's path.
#[track_caller]
pub fn engage(org: &Client, user: &str, company: &str) -> String {
    let made = org.assign(user, company).is(201);
    format!("/engagements/{}", made["id"])
}

#[track_caller]
pub fn end(org: &Client, engagement: &str) {
    org.post(&format!("{engagement}/end"), json!({})).is(200);
}

impl Firm {
    pub fn without_mirror(flags: &str) -> Self {
        let app = Database::new().serve(flags);
        let slapd = Slapd::new();
        slapd.write(&USERS.map(person).concat());
        Self {
            org: app.create("x", policy()),
            wire: Wire::to(slapd.port),
            app,
            slapd,
        }
    }

    pub fn new() -> Self {
        Self::without_mirror("").mirrored()
    }

    pub fn mirrored(self) -> Self {
        self.delegate(&self.settings());
        self.org.put("/mirrors/ldap", self.settings()).is(201);
        self.sync();
        self
    }

    pub fn settings(&self) -> Value {
        settings(&self.wire.url)
    }

    pub fn delegate(&self, settings: &Value) {
        let tried = self.org.put("/mirrors/ldap?dry_run=true", settings.clone());
        let text = &tried.is(200)["delegation"][0]["text"];
        self.slapd.grant(text.as_str().unwrap());
    }

    pub fn try_sync(&self) -> Reply {
        self.org.post("/mirrors/ldap/sync", json!({}))
    }

    #[track_caller]
    pub fn sync(&self) -> Value {
        self.try_sync().is(200)
    }

    pub fn mirror(&self) -> Value {
        self.org.get("/mirrors/ldap").is(200)
    }

    pub fn group(&self, company: &str) -> String {
        let groups = self.org.all("/mirrors/ldap/groups");
        let group = groups.iter().find(|group| group["company"] == company);
        group.unwrap()["dn"].as_str().unwrap().into()
    }

    pub fn members(&self, company: &str) -> Vec<String> {
        self.slapd.members(&self.group(company))
    }

    pub fn evidence(&self, company: &str) -> Value {
        let path = format!("/companies/{}/report", encoded(company));
        self.org.get(&path).is(200)["mirrors"].take()
    }

    pub fn gauge(&self, name: &str) -> usize {
        self.app
            .metric(&format!("mirror_{name}{{org=\"x\",mirror=\"ldap\"}}"))
    }

    /// Moves the time of the next whole pass a thousand years back.
    pub fn make_pass_long_due(&self) {
        self.app.database.execute(
            r#"UPDATE mirrors SET progress = replace(progress, '"due_at":"2', '"due_at":"1')"#,
        );
    }

    /// Waits until the mirror has looked at the newest change by itself.
    pub fn settle(&self) {
        let newest = self.org.get("/changes?limit=1").is(200)["items"][0]["revision"].take();
        eventually("the mirror catches up", || {
            self.mirror()["revision"] == newest
        });
    }
}
