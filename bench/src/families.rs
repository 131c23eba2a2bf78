//! A wall with families and projects, against a flat one.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::{
    Target::AtMost,
    heading, highest, median, pages, report, report_ratios, rounded,
    server::{Installation, Server},
    timed, wrk,
};

const COMPANIES: usize = 5000;
const CLASSES: usize = 250;
const PROJECTS: usize = 20_000;
/// The first projects are the two sides of one each.
const DEALS: usize = 500;
const USERS: usize = 10_000;
const CLIENTS_EACH: usize = 5;
const CHECKS: usize = 10_000;
const ROUNDS: usize = 9;
const CHANGES_IN_A_YEAR: usize = 5000;
const FAMILY_SIZES: [usize; 5] = [200, 100, 30, 15, 5];
const FAMILIES: &str = "/api/v1/orgs/families";

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Flat,
    Families,
}

/// The same number for the same arguments, and no pattern among them.
pub fn scatter(seed: usize, purpose: u64, below: usize) -> usize {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15 ^ (purpose << 32));
    ((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 33) as usize % below
}

/// A client, and perhaps one of its projects.
#[derive(Clone, Copy)]
struct Work {
    company: usize,
    project: Option<usize>,
}

impl Work {
    /// Half of all work is on a project.
    fn random(seed: usize) -> Self {
        let project = scatter(seed, 1, PROJECTS);
        Self {
            company: project % COMPANIES,
            project: (scatter(seed, 2, 2) == 0).then_some(project),
        }
    }

    fn name(self, shape: Shape) -> String {
        match self.project.filter(|_| shape == Shape::Families) {
            Some(project) => format!("p{project}"),
            None => format!("c{}", self.company),
        }
    }
}

struct Firm {
    parents: Vec<Option<usize>>,
    /// Of each user.
    work: Vec<Vec<Work>>,
}

fn own_class(company: usize) -> usize {
    scatter(company, 3, CLASSES)
}

impl Firm {
    fn new() -> Self {
        let mut parents = Vec::new();
        for size in FAMILY_SIZES.into_iter().cycle() {
            let top = parents.len();
            // Each company has up to six subsidiaries.
            parents.extend((0..size).map(|member| member.checked_sub(1).map(|it| top + it / 6)));
            if parents.len() >= COMPANIES {
                break;
            }
        }
        parents.truncate(COMPANIES);

        let mut counted: Vec<_> = (0..COMPANIES)
            .map(|it| BTreeSet::from([own_class(it)]))
            .collect();
        for company in 0..COMPANIES {
            for ancestor in std::iter::successors(parents[company], |it| parents[*it]) {
                counted[company].insert(own_class(ancestor));
                counted[ancestor].insert(own_class(company));
            }
        }

        let work_of = |user: usize| {
            let mut taken = BTreeSet::new();
            let mut is_on_a_deal = false;
            let is_free = |work: &Work| {
                let is_deal = work.project.is_some_and(|project| project < 2 * DEALS);
                let is_free =
                    taken.is_disjoint(&counted[work.company]) && !(is_deal && is_on_a_deal);
                if is_free {
                    taken.extend(&counted[work.company]);
                    is_on_a_deal |= is_deal;
                }
                is_free
            };
            (0..1000)
                .map(|attempt| Work::random(user * 1000 + attempt))
                .filter(is_free)
                .take(CLIENTS_EACH)
                .collect()
        };
        Self {
            work: (0..USERS).map(work_of).collect(),
            parents,
        }
    }

    fn document(&self, shape: Shape) -> String {
        let has_families = shape == Shape::Families;
        let company = |number: usize| {
            let parent = self.parents[number]
                .filter(|_| has_families)
                .map(|it| format!("c{it}"));
            json!({"name": format!("c{number}"), "classes": [format!("k{}", own_class(number))], "parent": parent})
        };
        let project = |number: usize| {
            let classes: Vec<_> = (number < 2 * DEALS)
                .then(|| format!("deal{}", number / 2))
                .into_iter()
                .collect();
            json!({"name": format!("p{number}"), "client": format!("c{}", number % COMPANIES), "classes": classes})
        };
        let projects: Vec<_> = (0..PROJECTS)
            .filter(|_| has_families)
            .map(project)
            .collect();

        let general = (0..COMPANIES).map(|company| Work {
            company,
            project: None,
        });
        let of_projects = (0..PROJECTS).map(|it| Work {
            company: it % COMPANIES,
            project: Some(it),
        });
        let object = |work: Work| json!({"name": format!("files-{}", work.name(Shape::Families)), "companies": [work.name(shape)]});
        let classes = (0..CLASSES)
            .map(|it| format!("k{it}"))
            .chain((0..DEALS).map(|it| format!("deal{it}")));

        json!({
            "decision_log": "none",
            "users": (0..USERS).map(|it| json!({"name": format!("user{it}")})).collect::<Vec<_>>(),
            "objects": general.chain(of_projects).map(object).collect::<Vec<_>>(),
            "wall": {
                "classes": classes.map(|name| json!({"name": name, "cooling_off_days": 365})).collect::<Vec<_>>(),
                "companies": (0..COMPANIES).map(company).collect::<Vec<_>>(),
                "projects": projects,
            },
        })
        .to_string()
    }

    fn engagements(&self, shape: Shape) -> String {
        let rows = self.work.iter().enumerate().flat_map(|(user, all)| {
            all.iter()
                .map(move |work| format!("user{user},{}\n", work.name(shape)))
        });
        format!("user,company\n{}", rows.collect::<String>())
    }

    /// Every other one is for the user's own work.
    fn checks(&self) -> Vec<Value> {
        let check = |number: usize| {
            let user = scatter(number, 4, USERS);
            let own = &self.work[user];
            let work = if number.is_multiple_of(2) {
                own[scatter(number, 5, own.len())]
            } else {
                Work::random(number)
            };
            json!({"user": format!("user{user}"), "action": "read", "object": format!("files-{}", work.name(Shape::Families))})
        };
        (0..CHECKS).map(check).collect()
    }
}

fn compare(server: &Server, what: &str, route: &str, bodies: &[Value]) -> Result<()> {
    let rate = |slug| {
        anyhow::Ok(wrk::load(server, &format!("/api/v1/orgs/{slug}/{route}"), bodies)?.per_second)
    };
    let rounds: Vec<[f64; 2]> = (0..ROUNDS)
        .map(|_| Ok([rate("flat")?, rate("families")?]))
        .collect::<Result<_>>()?;

    let [flat, families] =
        [0, 1].map(|side| rounded(1e6 / median(rounds.iter().map(|round| round[side]).collect())));
    let ratios = rounds.iter().map(|[flat, families]| flat / families);
    report_ratios(
        &format!("{what} ({flat} to {families} µs)"),
        ratios,
        AtMost(1.2),
    );
    Ok(())
}

/// Gives how long each change of parent took.
fn live_a_year(server: &Server) -> Result<Vec<Result<f64>>> {
    let mut parent_changes = Vec::new();
    for number in 0..CHANGES_IN_A_YEAR {
        if number % 50 == 0 {
            // The largest family buys a company, with whatever that owns.
            let company = FAMILY_SIZES[0] + scatter(number, 6, COMPANIES - FAMILY_SIZES[0]);
            let body = json!({"classes": [format!("k{}", own_class(company))], "parent": "c0"});
            let path = format!("{FAMILIES}/companies/c{company}?override=Bought");
            parent_changes.push(timed(1, |_| server.send("PUT", &path, &body.to_string())));
        }

        // One in ten is with the company of the report.
        let company = if number % 10 == 0 {
            "c7".into()
        } else {
            Work::random(number).name(Shape::Families)
        };
        let body =
            json!({"user": format!("user{}", scatter(number, 7, USERS)), "company": company});
        let answer = server.respond(
            "POST",
            &format!("{FAMILIES}/engagements"),
            body.to_string().as_bytes(),
        )?;
        ensure!(
            [200, 201, 409].contains(&answer.status().as_u16()),
            "{}",
            answer.body()
        );
    }
    Ok(parent_changes)
}

pub fn run() -> Result<()> {
    let firm = Firm::new();
    let installation = Installation::new()?;
    let mut server = installation.serve()?;
    let checks = firm.checks();
    let batches: Vec<_> = checks
        .chunks(100)
        .map(|checks| json!({"checks": checks}))
        .collect();

    for (slug, shape) in [("flat", Shape::Flat), ("families", Shape::Families)] {
        let org = format!("/api/v1/orgs/{slug}");
        server.send("PUT", &format!("{org}/policy"), &firm.document(shape))?;
        server.send(
            "POST",
            &format!("{org}/imports/engagements"),
            &firm.engagements(shape),
        )?;

        let answers = server.send(
            "POST",
            &format!("{org}/check/batch"),
            &batches[0].to_string(),
        )?;
        let allowed = answers.matches(r#""allowed":true"#).count();
        ensure!(
            (50..53).contains(&allowed),
            "{slug} allows {allowed} of 100"
        );
    }

    heading("5,000 companies in families, and 20,000 projects");
    compare(&server, "A check, against a flat wall", "check", &checks)?;
    compare(
        &server,
        "A batch of 100, against a flat wall",
        "check/batch",
        &batches,
    )?;

    let slowest = highest(live_a_year(&server)?)?;
    report(
        "The slowest of 100 changes of parent",
        slowest,
        " ms",
        AtMost(1000.0),
    );
    let path = format!("{FAMILIES}/companies/c7/report");
    let periods = serde_json::from_str::<Value>(&server.send("GET", &path, "")?)?["access"]
        .as_array()
        .map_or(0, Vec::len);
    report(
        &format!("A year's report, with {periods} periods of access"),
        server.time("GET", &path, "")?,
        " ms",
        AtMost(1000.0),
    );

    pages::sign_in(&installation, &mut server)?;
    pages::report_slowest_of(&server, "families", &pages::OF_FAMILIES)
}
