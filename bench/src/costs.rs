//! What names and walls cost: the server's processor time for one decision in a batch.

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::{
    Target::AtMost,
    firm::{Firm, Request, Shape},
    heading, median,
    names::Names,
    report_ratios,
    server::{Installation, Server},
    wrk,
};

const ROUNDS: usize = 9;
const BATCH: usize = 100;

/// Gives the batches, once their answers are seen to be right.
fn prepare(server: &Server, slug: &str, shape: Shape) -> Result<String> {
    let firm = Firm::new(shape);
    let (org, token) = firm.store(server, slug, json!({}))?;
    let path = format!("{org}/check/batch");
    let mut batches = Vec::new();

    for some in firm.requests(10_000).chunks(BATCH) {
        let batch = json!({"checks": some.iter().map(Request::check).collect::<Value>()});
        let answers: Value =
            serde_json::from_str(&server.send("POST", &path, &batch.to_string())?)?;
        for (index, request) in some.iter().enumerate() {
            ensure!(
                answers["results"][index]["allowed"] == request.is_allowed,
                "a wrong answer to {}",
                request.check()
            );
        }
        batches.push(batch);
    }
    Ok(wrk::posts(server, Some(&token), &path, &batches))
}

pub fn run() -> Result<()> {
    let short = Shape::without_wall(Names::Short);
    let shapes = [
        ("Short names", short),
        (
            "E-mail addresses and UUIDs",
            Shape::without_wall(Names::Addresses),
        ),
        ("Names with spaces", Shape::without_wall(Names::Spaced)),
        ("Accented names", Shape::without_wall(Names::Accented)),
        ("Cyrillic names", Shape::without_wall(Names::Cyrillic)),
        (
            "Consultants with 10 engagements",
            Shape {
                engagements: 10,
                ..short
            },
        ),
        (
            "Consultants with 100 engagements",
            Shape {
                engagements: 100,
                ..short
            },
        ),
    ];
    let installation = Installation::new()?;
    let server = installation.serve()?;
    let batches = (0..)
        .zip(shapes)
        .map(|(number, (_, shape))| prepare(&server, &format!("firm-{number}"), shape));
    let batches: Vec<_> = batches.collect::<Result<_>>()?;

    let round = |_| {
        batches
            .iter()
            .map(|lines| Ok(wrk::replay(&server, lines)?.micros / BATCH as f64))
            .collect()
    };
    let rounds: Vec<Vec<f64>> = (0..ROUNDS).map(round).collect::<Result<_>>()?;
    let micros = |index: usize| median(rounds.iter().map(|round| round[index]).collect());

    heading(&format!(
        "A decision, against short names and no wall ({:.2} µs)",
        micros(0)
    ));
    for (index, (what, _)) in shapes.iter().enumerate().skip(1) {
        let ratios = rounds.iter().map(|round| round[index] / round[0]);
        report_ratios(
            &format!("{what} ({:.2} µs)", micros(index)),
            ratios,
            AtMost(1.5),
        );
    }
    Ok(())
}
