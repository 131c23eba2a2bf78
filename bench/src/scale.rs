//! From 100,000 objects to 1,000,000, with a tenth as many users.

use std::time::Instant;

use anyhow::Result;
use serde_json::Value;

use crate::{
    Target::AtMost,
    grouped, heading, median, report,
    server::{Installation, Server},
    timed,
    workload::Workload,
    wrk::{self, ROUNDS},
};

const STARTS: usize = 11;

struct Size {
    server: Server,
    checks: Vec<Value>,
    start_seconds: Vec<f64>,
    memory: f64,
    check_micros: Vec<f64>,
    write_ms: Vec<f64>,
    installation: Installation,
}

fn prepare(objects: usize) -> Result<Size> {
    let workload = Workload::new(objects / 10, objects, 100_000);
    let installation = Installation::new()?;
    let first = installation.serve()?;
    let document = workload.document("none");
    let took = timed(1, |_| first.send("PUT", "/api/v1/orgs/x/policy", &document))? / 1e3;
    println!(
        "\nStoring {} objects ({} MiB) in one request took {took:.1} s and {:.0} MiB at most.",
        grouped(objects),
        document.len() >> 20,
        first.memory("VmHWM")?
    );
    drop(first);

    let server = installation.serve()?;
    Ok(Size {
        memory: server.memory("VmRSS")?,
        server,
        checks: workload.checks(),
        start_seconds: Vec::new(),
        check_micros: Vec::new(),
        write_ms: Vec::new(),
        installation,
    })
}

pub fn run() -> Result<()> {
    let mut sizes = [prepare(100_000)?, prepare(1_000_000)?];
    for _ in 0..STARTS {
        for size in &mut sizes {
            let start = Instant::now();
            let _server = size.installation.serve()?;
            size.start_seconds.push(start.elapsed().as_secs_f64());
        }
    }

    for round in 0..ROUNDS {
        for size in &mut sizes {
            size.check_micros.push(
                1e6 / wrk::load(&size.server, "/api/v1/orgs/x/check", &size.checks)?.per_second,
            );

            let label = format!(r#"{{"label":"biba/{round},mls/9"}}"#);
            size.write_ms.push(timed(200, |index| {
                size.server.send(
                    "PUT",
                    &format!("/api/v1/orgs/x/objects/object{}", index * 499),
                    &label,
                )
            })?);
        }
    }

    let growth = |what: &str, unit: &str, figure: fn(&Size) -> f64, most| {
        let [small, large] = sizes.each_ref().map(figure);
        report(
            &format!("{what} ({small:.2} to {large:.2} {unit})"),
            large / small,
            "×",
            AtMost(most),
        );
    };
    heading("From 100,000 to 1,000,000 objects");

    growth(
        "Cost of a check",
        "µs",
        |size| median(size.check_micros.clone()),
        1.5,
    );

    growth(
        "Cost of a write",
        "ms",
        |size| median(size.write_ms.clone()),
        1.5,
    );

    growth(
        "Start-up",
        "s",
        |size| median(size.start_seconds.clone()),
        10.0,
    );

    growth("Memory", "MiB", |size| size.memory, 10.0);

    report(
        "Start-up at 1,000,000",
        median(sizes[1].start_seconds.clone()),
        " s",
        AtMost(10.0),
    );

    report(
        "Memory at 1,000,000",
        sizes[1].memory,
        " MiB",
        AtMost(600.0),
    );

    Ok(())
}
