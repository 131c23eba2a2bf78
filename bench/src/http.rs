//! Checks over HTTP, beside the peers. The rounds take turns, so that drift hits all alike.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use serde_json::{Value, json};

use crate::{
    Target::*,
    heading, median, peers, report_ratios,
    server::{Installation, Server},
    workload::Workload,
    wrk::{self, Load, ROUNDS},
};

const CHECK: &str = "/api/v1/orgs/quiet/check";
/// A query, even an empty one, sends a check through the router.
const ROUTED_CHECK: &str = "/api/v1/orgs/quiet/check?";
const LOGGED_CHECK: &str = "/api/v1/orgs/logged/check";
const CEDAR: &str = "/v1/is_authorized";
const CERBOS: &str = "/api/check/resources";

fn cross_check(
    workload: &Workload,
    server: &Server,
    path: &str,
    bodies: &[Value],
    allowed: &str,
) -> Result<()> {
    for (request, body) in workload.requests.iter().zip(bodies) {
        let answer = server.send("POST", path, &body.to_string())?;
        ensure!(
            answer.contains(allowed) == request.is_allowed,
            "{path} answers {body} with {answer}"
        );
    }
    Ok(())
}

/// Gives the writes made per second too.
fn load_while_writing(server: &Server, checks: &[Value], round: usize) -> Result<(Load, f64)> {
    std::thread::scope(|scope| {
        let load = scope.spawn(|| wrk::load(server, CHECK, checks));
        let start = Instant::now();
        let mut count = 0;
        while !load.is_finished() {
            server.send(
                "PUT",
                &format!("/api/v1/orgs/quiet/objects/new-{round}-{count}"),
                r#"{"label":"biba/1,mls/1"}"#,
            )?;
            count += 1;
            std::thread::sleep((Duration::from_millis(10) * count).saturating_sub(start.elapsed()));
        }
        Ok((
            load.join()
                .map_err(|_| anyhow!("wrk's thread panicked"))??,
            f64::from(count) / start.elapsed().as_secs_f64(),
        ))
    })
}

pub fn run() -> Result<()> {
    let workload = Workload::new(1000, 10_000, 10_000);
    let installation = Installation::new()?;
    let policies = tempfile::tempdir()?;
    let ours = installation.serve()?;
    let bare = peers::bare()?;
    let cedar = peers::cedar_agent()?;
    let cerbos = peers::cerbos(&policies)?;

    ours.send(
        "PUT",
        "/api/v1/orgs/quiet/policy",
        &workload.document("none"),
    )?;

    ours.send(
        "PUT",
        "/api/v1/orgs/logged/policy",
        &workload.document("denials"),
    )?;

    let checks = workload.checks();
    let batches: Vec<_> = checks
        .chunks(100)
        .map(|checks| json!({"checks": checks}))
        .collect();

    let [for_cedar, for_cerbos] = [peers::cedar_request, peers::cerbos_request].map(|body| {
        workload
            .requests
            .iter()
            .map(|request| body(&workload, request))
            .collect::<Vec<_>>()
    });
    cross_check(&workload, &ours, CHECK, &checks, r#""allowed":true"#)?;
    cross_check(&workload, &ours, ROUTED_CHECK, &checks, r#""allowed":true"#)?;
    cross_check(&workload, &cedar, CEDAR, &for_cedar, r#""Allow""#)?;
    cross_check(&workload, &cerbos, CERBOS, &for_cerbos, "EFFECT_ALLOW")?;

    let mut rounds = Vec::new();
    let mut write_rates = Vec::new();

    for round in 0..ROUNDS {
        let (writing, rate) = load_while_writing(&ours, &checks, round)?;
        write_rates.push(rate);

        rounds.push([
            wrk::load(&bare, "/check", &checks)?,
            wrk::load(&ours, CHECK, &checks)?,
            wrk::load(&ours, ROUTED_CHECK, &checks)?,
            wrk::load(&ours, LOGGED_CHECK, &checks)?,
            writing,
            wrk::load(&ours, &format!("{CHECK}/batch"), &batches)?,
            wrk::load(&cedar, CEDAR, &for_cedar)?,
            wrk::load(&cerbos, CERBOS, &for_cerbos)?,
        ]);
    }

    let loads: [Load; 8] = std::array::from_fn(|index| {
        Load::median(&rounds.iter().map(|round| round[index]).collect::<Vec<_>>())
    });
    let writing_name = format!(
        "Latticegate, during {:.0} writes a second",
        median(write_rates)
    );

    let names = [
        "Bare axum handler",
        "Latticegate",
        "Latticegate, through the router",
        "Latticegate, logging denials",
        &writing_name,
        "Latticegate, batches of 100",
        "cedar-agent 0.2.2",
        "Cerbos 0.55",
    ];
    println!("\n| Server | Requests a second | p99 |\n| --- | ---: | ---: |");

    for (name, load) in names.iter().zip(loads) {
        println!(
            "| {name} | {:.0} | {:.2} ms |",
            load.per_second, load.p99_ms
        );
    }

    let [bare, single, routed, logging, writing, batch, cedar, cerbos] =
        std::array::from_fn(|column| column);
    let rates = |one: usize, other: usize| {
        rounds
            .iter()
            .map(move |round| round[one].per_second / round[other].per_second)
    };
    heading("Checks over HTTP");

    report_ratios(
        "Rate against the bare handler",
        rates(single, bare),
        AtLeast(0.75),
    );

    report_ratios(
        "Rate against cedar-agent",
        rates(single, cedar),
        AtLeast(3.0),
    );

    report_ratios("Rate against Cerbos", rates(single, cerbos), AtLeast(12.0));

    let delays = rounds
        .iter()
        .map(|round| round[single].p99_ms / round[bare].p99_ms);
    report_ratios("p99 against the bare handler", delays, AtMost(2.0));
    report_ratios(
        "Rate of the fast lane against the router",
        rates(single, routed),
        AtLeast(1.05),
    );

    report_ratios(
        "Rate kept with the default decision log",
        rates(logging, single),
        AtLeast(0.7),
    );

    report_ratios(
        "Rate kept during writes",
        rates(writing, single),
        AtLeast(0.8),
    );

    let decisions = rates(batch, single).map(|requests| requests * 100.0);
    report_ratios(
        "Decisions in batches against single checks",
        decisions,
        AtLeast(10.0),
    );
    Ok(())
}
