//! Beside release 0.1, on the same input. The two take turns.

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::{
    Target::{AtLeast, AtMost},
    analyses::prepare_wall,
    firm::{Firm, Shape},
    heading, median,
    names::Names,
    pages, report, report_ratios,
    server::{Installation, Server},
    timed,
    workload::Workload,
    wrk::{self, ROUNDS},
};

const EXPORTS: usize = 7;

/// This version, and then 0.1.
type Both = [Server; 2];

/// For each round, what it measured on each of the two.
fn rounds(
    both: &Both,
    count: usize,
    measure: impl Fn(&Server) -> Result<f64>,
) -> Result<Vec<[f64; 2]>> {
    (0..count)
        .map(|_| Ok([measure(&both[0])?, measure(&both[1])?]))
        .collect()
}

fn checks(both: &Both) -> Result<()> {
    let workload = Workload::new(1000, 10_000, 10_000);
    for server in both {
        server.send("PUT", "/api/v1/orgs/x/policy", &workload.document("none"))?;
    }

    let singles = workload.checks();
    let batches: Vec<Value> = singles
        .chunks(100)
        .map(|checks| json!({"checks": checks}))
        .collect();

    for (what, path, bodies) in [
        ("Rate of single checks", "/api/v1/orgs/x/check", singles),
        (
            "Rate of batches of 100",
            "/api/v1/orgs/x/check/batch",
            batches,
        ),
    ] {
        let rates = rounds(both, ROUNDS, |server| {
            Ok(wrk::load(server, path, &bodies)?.per_second)
        })?;
        report_ratios(
            what,
            rates.iter().map(|[now, then]| now / then),
            AtLeast(0.95),
        );
    }
    Ok(())
}

/// FreeBSD has 256 compartments, so the wall has 250 companies.
fn export(both: &Both) -> Result<()> {
    const ORG: &str = "/api/v1/orgs/boutique";
    for server in both {
        let engagements = prepare_wall(server, "boutique", 250)?;
        server.send("POST", &format!("{ORG}/imports/engagements"), &engagements)?;
        let manifest = server.send("GET", &format!("{ORG}/exports/freebsd/manifest.json"), "")?;
        let accounts = manifest.matches(r#""account":"#).count();
        ensure!(accounts == 200_000, "the export has {accounts} accounts");
    }

    let seconds = rounds(both, EXPORTS, |server| {
        let page = |_| server.send("GET", "/orgs/boutique/freebsd?files=yes", "");
        Ok(timed(1, page)? / 1e3)
    })?;
    let [now, then] = [0, 1].map(|side| median(seconds.iter().map(|round| round[side]).collect()));

    report(
        "Building, checking and showing an export of 200,000 accounts",
        now,
        " s",
        AtMost(2.6),
    );
    let ratios = seconds.iter().map(|[now, then]| now / then);
    report_ratios(
        &format!("That time against 0.1's ({then:.2} s)"),
        ratios,
        AtMost(1.0),
    );
    Ok(())
}

pub fn run() -> Result<()> {
    let installations = [Installation::new()?, Installation::of_release("0.1")?];
    let mut both = [installations[0].serve()?, installations[1].serve()?];

    heading("Beside release 0.1");
    checks(&both)?;
    for (installation, server) in installations.iter().zip(&mut both) {
        pages::sign_in(installation, server)?;
    }
    export(&both)
}

/// The seconds that storing takes, and the MiB that the server has after its next start.
fn store(installation: &Installation, document: &str) -> Result<[f64; 2]> {
    let server = installation.serve()?;
    let took = timed(1, |_| server.send("PUT", "/api/v1/orgs/x/policy", document))?;
    drop(server);

    Ok([took / 1e3, installation.serve()?.memory("VmRSS")?])
}

pub fn million() -> Result<()> {
    heading("A million objects and 100,000 users, beside release 0.1");

    for (what, names) in [("real", Names::Mixed), ("short", Names::Short)] {
        let shape = Shape {
            users: 100_000,
            objects: 1_000_000,
            ..Shape::without_wall(names)
        };
        let document = Firm::new(shape).document(json!({}));
        let [seconds, memory] = store(&Installation::new()?, &document)?;
        let [old_seconds, old_memory] = store(&Installation::of_release("0.1")?, &document)?;

        let storing =
            format!("Speed of storing, with {what} names ({old_seconds:.1} to {seconds:.1} s)");
        report(&storing, old_seconds / seconds, "×", AtLeast(4.0));
        let holding = format!("Memory, with {what} names ({old_memory:.0} to {memory:.0} MiB)");
        report(&holding, memory / old_memory, "×", AtMost(0.65));
    }
    Ok(())
}
