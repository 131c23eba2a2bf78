//! What grows as a firm ages: each at one size and at ten times that, under the smallest memory cap.

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::{
    Target::AtMost,
    firm::client_name as client,
    heading,
    names::Names,
    report, report_growth, report_ratios,
    server::{Installation, Server},
    timed,
    workload::table,
};

const ROUNDS: usize = 5;
const MOST: f64 = 12.0;
const CAP: f64 = 256.0;
const ORG: &str = "/api/v1/orgs/firm";

struct Site {
    server: Server,
    installation: Installation,
}

impl Site {
    fn new() -> Result<Self> {
        let installation = Installation::new()?;
        Ok(Self {
            server: installation.serve_with(&["--max-request-memory", &CAP.to_string()])?,
            installation,
        })
    }

    fn send(&self, method: &str, path: &str, body: impl ToString) -> Result<String> {
        let path = format!("{ORG}{path}");
        self.server.send(method, &path, &body.to_string())
    }

    fn trail_bytes(&self) -> Result<f64> {
        let bodies = "coalesce(length(old_body), 0) + coalesce(length(new_body), 0)";
        let sum = format!("SELECT sum({bodies}) FROM change_edits");
        Ok(self.installation.sql(&sum)?.parse()?)
    }
}

/// Times one request on both sites in turns, and reports the memory that it adds on the larger.
fn compare(what: &str, sites: &[Site; 2], method: &str, path: &str, body: &str) -> Result<()> {
    let large = &sites[1].server;
    large.forget_peak()?;
    let before = large.memory("VmRSS")?;

    let path = format!("{ORG}{path}");
    let time = |site: &Site| timed(1, |_| site.server.discard(method, &path, body));
    let rounds = (0..ROUNDS).map(|_| Ok([time(&sites[0])?, time(&sites[1])?]));
    report_growth(what, &rounds.collect::<Result<Vec<_>>>()?, AtMost(MOST));
    let added = large.memory("VmHWM")? - before;
    report("The memory that it adds", added, " MiB", AtMost(CAP));
    Ok(())
}

fn both(make: fn(usize) -> Result<Site>, size: usize) -> Result<[Site; 2]> {
    Ok([make(size)?, make(10 * size)?])
}

fn retitled(edits: usize) -> Result<Site> {
    let site = Site::new()?;
    let assertion = |number| {
        let check = json!({"user": "Ann", "action": "read", "object": "Plans"});
        json!({"name": format!("Ann reads the plans, by rule {number}"), "expect": "allowed", "check": check})
    };
    let mut policy = json!({
        "users": [{"name": "Ann"}],
        "objects": [{"name": "Plans"}],
        "wall": {"companies": [{"name": "Oak"}]},
        "assertions": (0..1000).map(assertion).collect::<Value>(),
    });
    for number in 0..=edits {
        policy["title"] = format!("The firm, in week {number}").into();
        site.send("PUT", "/policy", &policy)?;
    }
    Ok(site)
}

/// Each project has a folder, and one person is on all of them.
fn on_projects(count: usize) -> Result<Site> {
    let site = Site::new()?;
    let name = |number| format!("Matter {number}");
    let project = |number| json!({"name": name(number), "client": client(number % 10)});
    let folder = |number| json!({"name": format!("Files {number}"), "companies": [name(number)]});
    let companies = (0..10).map(|number| json!({"name": client(number)}));
    let policy = json!({
        "users": [{"name": "Ann"}],
        "objects": (0..=count).map(folder).collect::<Value>(),
        "wall": {"companies": companies.collect::<Value>(), "projects": (0..=count).map(project).collect::<Value>()},
    });
    site.send("PUT", "/policy", policy)?;

    let rows = (1..=count).map(|number| format!("Ann,{}", name(number)));
    site.send("POST", "/imports/engagements", table("user,company", rows))?;
    Ok(site)
}

/// The time in which 200 people are put into each of some groups, and the bytes that this stores.
fn join_groups(count: usize) -> Result<[f64; 2]> {
    let site = Site::new()?;
    site.send("PUT", "/policy", "{}")?;
    let add = |kind: &str, body: Value| {
        let path = format!("/scim/v2/firm/{kind}");
        site.server.send("POST", &path, &body.to_string())
    };
    let member = |number| {
        let made = add(
            "Users",
            json!({"userName": format!("person.{number}@example.com")}),
        )?;
        let made: Value = serde_json::from_str(&made)?;
        Ok(json!({"value": made["id"].as_str().context("a user has no id")?}))
    };
    let members = (0..200).map(member).collect::<Result<Value>>()?;

    let before = site.trail_bytes()?;
    let group = |number| json!({"displayName": format!("Group {number}"), "members": members});
    let took = timed(1, |_| {
        (0..count).try_for_each(|it| add("Groups", group(it)).map(drop))
    })?;
    Ok([took, site.trail_bytes()? - before])
}

/// The demo firm's size: 600 people and 500 clients in 100 classes. Each month a quarter of the people
/// begin three months of work, in a request each, and some clients and people change.
fn aged(years: usize) -> Result<Site> {
    const PEOPLE: usize = 600;
    const CLASSES: usize = 100;
    let site = Site::new()?;
    let person = |number: usize| Names::Mixed.user(number % PEOPLE);
    let class = |number: usize| format!("Industry {}", number % CLASSES);
    let company = |number| json!({"name": client(number), "classes": [class(number)]});
    let policy = json!({
        "users": (0..PEOPLE).map(|number| json!({"name": person(number)})).collect::<Value>(),
        "wall": {
            "classes": (0..CLASSES).map(|number| json!({"name": class(number), "cooling_off_days": 365})).collect::<Value>(),
            "companies": (0..5 * CLASSES).map(company).collect::<Value>(),
        },
    });
    site.send("PUT", "/policy", policy)?;

    let mut random = fastrand::Rng::with_seed(1);
    let day = |month: usize| format!("{}-{:02}-01T00:00:00Z", 2015 + month / 12, 1 + month % 12);
    for month in 0..12 * years {
        for number in 0..PEOPLE / 4 {
            // The first client is a large one. Work that the wall refuses is not done.
            let company = if number % 30 == 0 {
                0
            } else {
                random.usize(..5 * CLASSES)
            };
            let terms = json!({"user": person(random.usize(..PEOPLE)), "company": client(company), "starts_at": day(month), "ends_at": day(month + 3)});
            let path = format!("{ORG}/engagements");
            site.server
                .respond("POST", &path, terms.to_string().as_bytes())?;
        }
        let new = json!({"classes": [class(month)]});
        site.send("PUT", &format!("/companies/Newcomer{}", 1000 + month), new)?;
        let rows = (0..20).map(|number| format!("{},Name {month}", person(month * 20 + number)));
        site.send("POST", "/imports/users", table("name,display_name", rows))?;
    }
    Ok(site)
}

fn compare_first_policy(sites: &[Site; 2]) -> Result<()> {
    let what = "The first policy, by `as_of`";
    compare(what, sites, "GET", "/policy?as_of=1", "")
}

pub fn run() -> Result<()> {
    let report_of = |name: &str| format!("/companies/{}/report", name.replace(' ', "%20"));

    heading("1,000 assertions, from 26 to 260 edits of the title");
    let sites = both(retitled, 26)?;
    compare_first_policy(&sites)?;
    compare("A client's report", &sites, "GET", &report_of("Oak"), "")?;
    compare(
        "A page of changes",
        &sites,
        "GET",
        "/changes?limit=1000",
        "",
    )?;

    heading("Someone on 300 projects, and on 3,000");
    let terms = r#"{"user": "Ann", "company": "Matter 0"}"#;
    let path = "/engagements?dry_run=true";
    compare(
        "The preview of one more",
        &both(on_projects, 300)?,
        "POST",
        path,
        terms,
    )?;

    heading("200 people in 30 groups, and in 300");
    let rounds = (0..ROUNDS).map(|_| Ok([join_groups(30)?, join_groups(300)?]));
    let rounds = rounds.collect::<Result<Vec<_>>>()?;
    let times: Vec<_> = rounds.iter().map(|round| round.map(|it| it[0])).collect();
    report_growth("Putting them in", &times, AtMost(MOST));
    let [small, large] = rounds[0].map(|it| it[1] / f64::from(1 << 20));
    let what = format!("The bodies in the trail ({small:.1} to {large:.1} MiB)");
    report_ratios(&what, [large / small].into_iter(), AtMost(MOST));

    heading("A firm of one year's age, and of ten");
    let sites = both(aged, 1)?;
    compare(
        "Its largest client's report",
        &sites,
        "GET",
        &report_of(&client(0)),
        "",
    )?;
    compare_first_policy(&sites)?;
    compare("A page of changes", &sites, "GET", "/changes", "")?;
    compare("Findings", &sites, "GET", "/findings", "")
}
