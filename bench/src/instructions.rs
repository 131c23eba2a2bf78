//! The instructions that the server runs for one whole request, as callgrind counts them. Unlike a
//! time, the count hardly differs between runs, so it can tell whether a small change helps.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::{
    firm::{Firm, Request, Shape},
    grouped,
    http::evaluation,
    server::{Installation, Server},
};

const REQUESTS: usize = 3000;
const BATCH: usize = 100;

/// Sends a request in one write, as most clients do, and reads its answer.
fn ask(connection: &mut BufReader<TcpStream>, request: &str) -> Result<()> {
    connection.get_mut().write_all(request.as_bytes())?;
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        ensure!(connection.read_line(&mut head)? > 0, "the server hung up");
    }
    ensure!(head.starts_with("HTTP/1.1 200"), "{head}");

    let length = head
        .lines()
        .find_map(|line| line.strip_prefix("content-length: "));
    let mut body = vec![0; length.context("an answer has no length")?.parse()?];
    Ok(connection.read_exact(&mut body)?)
}

/// The mean for one of the requests. A first pass fills the server's buffers, and is not counted.
pub fn count(
    installation: &Installation,
    server: &Server,
    path: &str,
    bodies: &[Value],
) -> Result<usize> {
    let mut connection = BufReader::new(TcpStream::connect(&server.address)?);
    let mut send_all = || {
        bodies.iter().map(Value::to_string).try_for_each(|body| {
            let head = server.head_of_post(path, &format!("content-length: {}", body.len()));
            ask(&mut connection, &(head + body.as_str()))
        })
    };
    let wait_for_decision_log = || std::thread::sleep(Duration::from_millis(500));

    send_all()?;
    wait_for_decision_log();
    server.tell_callgrind("zero")?;
    send_all()?;
    wait_for_decision_log();
    server.tell_callgrind("dump")?;
    Ok(installation.take_instruction_count()? / bodies.len())
}

pub fn run() -> Result<()> {
    let installation = Installation::new()?;
    let firms = [10, 100].map(|engagements| {
        let shape = Shape {
            engagements,
            ..Shape::REAL
        };
        (engagements, Firm::new(shape))
    });

    let server = installation.serve()?;
    for (engagements, firm) in &firms {
        firm.store(&server, &format!("firm-{engagements}"), json!({}))?;
    }
    server.terminate()?;

    let server = installation.serve_under_callgrind()?;
    println!("\n| Instructions | A check | By AuthZEN | A batch of {BATCH} |");
    println!("| --- | ---: | ---: | ---: |");

    for (engagements, firm) in &firms {
        let requests = firm.requests(REQUESTS);
        let checks: Vec<_> = requests.iter().map(Request::check).collect();
        let evaluations: Vec<_> = requests.iter().map(evaluation).collect();
        let batches: Vec<_> = checks
            .chunks(BATCH)
            .map(|some| json!({"checks": some}))
            .collect();

        let org = format!("/api/v1/orgs/firm-{engagements}");
        let authzen = format!("/authzen/firm-{engagements}/access/v1");
        let counted =
            |path: String, bodies| count(&installation, &server, &path, bodies).map(grouped);
        println!(
            "| Consultants with {engagements} engagements | {} | {} | {} |",
            counted(format!("{org}/check"), &checks)?,
            counted(format!("{authzen}/evaluation"), &evaluations)?,
            counted(format!("{org}/check/batch"), &batches)?,
        );
    }
    Ok(())
}
