//! What a write costs as the firm grows, and beside release 0.2.

use anyhow::Result;
use serde_json::{Value, json};

use crate::{
    Target::AtMost,
    firm::client_name as client,
    heading,
    names::Names,
    report_growth,
    server::{Installation, Server},
    timed,
    workload::table,
};

/// The demo firm's size.
const PEOPLE: usize = 600;
const CLIENTS: usize = 500;
const ENGAGEMENTS: usize = 2000;

const CLIENTS_IN_A_CLASS: usize = 5;
const PENDING: usize = 100;
const ROUNDS: usize = 7;
/// What growth in proportion may exceed the growth of the input by.
const LEEWAY: f64 = 1.25;

fn person(number: usize) -> String {
    Names::Mixed.user(number)
}

/// A new organization, with a folder for each client behind a gate.
struct Firm<'a> {
    server: &'a Server,
    org: String,
    people: usize,
    clients: usize,
}

impl<'a> Firm<'a> {
    /// `hundredths` of the demo firm's size.
    fn new(server: &'a Server, hundredths: usize) -> Result<Self> {
        let firm = Self {
            server,
            org: format!("/api/v1/orgs/firm-{}", fastrand::u64(..)),
            people: PEOPLE * hundredths / 100,
            clients: CLIENTS * hundredths / 100,
        };
        firm.send("PUT", "/policy", firm.document())?;

        let rows = (0..ENGAGEMENTS * hundredths / 100).map(|number| firm.row(number, ""));
        firm.import(rows)?;
        Ok(firm)
    }

    fn classes(&self) -> usize {
        self.clients / CLIENTS_IN_A_CLASS
    }

    fn document(&self) -> Value {
        let class = |number: usize| format!("Industry {}", number % self.classes());
        let label = |number: usize| format!("mls/{}", 1 + number % 3);
        let user = |number| json!({"name": person(number), "label": label(number)});
        let company = |number| json!({"name": client(number), "classes": [class(number)]});
        let folder = |number| {
            let path = format!("/data/{number}");
            json!({"name": format!("folder-{number}"), "kind": "folder", "path": path, "label": label(number), "companies": [client(number)]})
        };
        let public = json!({"name": "Public", "kind": "folder", "path": "/data", "label": "mls/1"});

        json!({
            "policies": ["mls"],
            "users": (0..self.people).map(user).collect::<Value>(),
            "objects": (0..self.clients).map(folder).chain([public]).collect::<Value>(),
            "gates": [{"name": "files", "proxy": "nginx", "url_prefix": "/files", "path_prefix": "/data", "context": "person"}],
            "wall": {
                "classes": (0..self.classes()).map(|number| json!({"name": class(number), "cooling_off_days": 365})).collect::<Value>(),
                "companies": (0..self.clients).map(company).collect::<Value>(),
            },
        })
    }

    /// Each of someone's clients is in another class.
    fn client_of(&self, person: usize, turn: usize) -> String {
        client((person * 7 + turn * 13) % self.clients)
    }

    fn row(&self, number: usize, end: &str) -> String {
        let (who, turn) = (number % self.people, number / self.people);
        let client = self.client_of(who, turn);
        format!("{},{client},2020-01-01,{end}", person(who))
    }

    fn import(&self, rows: impl Iterator<Item = String>) -> Result<String> {
        let path = format!("{}/imports/engagements?override=Late", self.org);
        let file = table("user,company,starts_at,ends_at", rows);
        self.server.send("POST", &path, &file)
    }

    fn send(&self, method: &str, path: &str, body: Value) -> Result<String> {
        let path = format!("{}{path}", self.org);
        self.server.send(method, &path, &body.to_string())
    }

    fn assign(&self, who: usize, query: &str) -> Result<String> {
        let terms = json!({"user": person(who), "company": self.client_of(who, 5)});
        self.send("POST", &format!("/engagements{query}"), terms)
    }

    /// The server's processor time for each of `count` requests, in milliseconds.
    fn cost(&self, count: usize, request: impl Fn(usize) -> Result<String>) -> Result<f64> {
        let start = self.server.processor_seconds()?;
        (0..count).try_for_each(|number| request(number).map(drop))?;
        Ok((self.server.processor_seconds()? - start) * 1e3 / count as f64)
    }
}

type Measure = fn(&Firm) -> Result<f64>;

fn assignment(firm: &Firm) -> Result<f64> {
    firm.cost(PEOPLE, |who| firm.assign(who, ""))
}

fn preview(firm: &Firm) -> Result<f64> {
    firm.cost(PEOPLE, |who| firm.assign(who, "?dry_run=true"))
}

fn pending_requests(firm: &Firm) -> Result<f64> {
    for who in 0..PENDING {
        firm.assign(who, "?propose=Asked")?;
    }
    let path = format!("{}/requests?status=pending&limit={PENDING}", firm.org);
    firm.cost(10, |_| firm.server.send("GET", &path, ""))
}

fn users_label(firm: &Firm) -> Result<f64> {
    firm.cost(PEOPLE, |who| {
        let name = percent_encoded(&person(who));
        firm.send("PUT", &format!("/users/{name}"), json!({"label": "mls/4"}))
    })
}

fn folders_label(firm: &Firm) -> Result<f64> {
    firm.cost(CLIENTS, |number| {
        let path = format!("/data/{number}");
        let folder = json!({"kind": "folder", "path": path, "label": "mls/0"});
        firm.send("PUT", &format!("/objects/folder-{number}"), folder)
    })
}

fn new_file(firm: &Firm) -> Result<f64> {
    firm.cost(CLIENTS, |number| {
        let path = format!("/data/{number}/plan.txt");
        let file = json!({"path": path, "label": "mls/2", "companies": [client(number)]});
        firm.send("PUT", &format!("/objects/plan-{number}"), file)
    })
}

fn percent_encoded(name: &str) -> String {
    name.bytes().map(|byte| format!("%{byte:02X}")).collect()
}

/// Half of all clients are one family, whose head joins a holding. It leaves its class too, which
/// lifts a bar of every subsidiary.
fn new_parent(firm: &Firm) -> Result<f64> {
    let mut policy = firm.document();
    let mut companies = policy["wall"]["companies"].take();
    let family = companies.as_array_mut().into_iter().flatten();
    for company in family.skip(1).step_by(2) {
        company["parent"] = client(0).into();
    }
    policy["wall"]["companies"] = companies;
    firm.send("PUT", "/policy?override=Bought", policy)?;
    firm.send("PUT", "/companies/Holding", json!({}))?;

    let path = format!("/companies/{}?override=Bought", percent_encoded(&client(0)));
    timed(1, |_| firm.send("PUT", &path, json!({"parent": "Holding"})))
}

/// Every engagement turns out to have ended years ago.
fn past_ends(firm: &Firm) -> Result<f64> {
    let count = ENGAGEMENTS * firm.people / PEOPLE;
    let rows = || (0..count).map(|number| firm.row(number, "2021-01-01"));
    timed(1, |_| firm.import(rows()))
}

/// The two sides take turns, each time on a new firm. A side is a server and a size.
fn compare(what: &str, measure: Measure, sides: [(&Server, usize); 2], most: f64) -> Result<()> {
    let of = |side: usize| measure(&Firm::new(sides[side].0, sides[side].1)?);
    let rounds: Vec<_> = (0..ROUNDS)
        .map(|_| Ok([of(0)?, of(1)?]))
        .collect::<Result<_>>()?;

    report_growth(what, &rounds, AtMost(most));
    Ok(())
}

fn grow(what: &str, measure: Measure, hundredths: [usize; 2], most: f64) -> Result<()> {
    let installation = Installation::new()?;
    let server = installation.serve()?;
    compare(what, measure, hundredths.map(|size| (&server, size)), most)
}

pub fn run() -> Result<()> {
    heading("From the demo firm's size to ten times that");
    grow("One assignment", assignment, [100, 1000], 1.5)?;
    grow("Its preview", preview, [100, 1000], 1.5)?;
    grow("100 pending requests", pending_requests, [100, 1000], 1.5)?;

    heading("Large writes");
    let parent = "A new parent, from 1,000 to 4,000 subsidiaries";
    grow(parent, new_parent, [400, 1600], 4.0 * LEEWAY)?;
    let ends = "An import of past ends, from 2,000 to 10,000 rows";
    grow(ends, past_ends, [100, 500], 5.0 * LEEWAY)?;

    heading("From release 0.2 to this one");
    let installations = [Installation::of_release("0.2")?, Installation::new()?];
    let [then, now] = [installations[0].serve()?, installations[1].serve()?];
    for (what, measure) in [
        ("An assignment", assignment as Measure),
        ("A user's label", users_label),
        ("A folder's label", folders_label),
        ("A new file", new_file),
    ] {
        compare(what, measure, [(&then, 100), (&now, 100)], 1.3)?;
    }
    Ok(())
}
