//! What one message or one search costs behind a long queue or a long log. The rows are put straight
//! into the database, since they would take weeks to gather.

use std::{
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    sync::mpsc::{Receiver, Sender, channel},
    time::Duration,
};

use anyhow::Result;
use serde_json::json;

use crate::{Target::AtMost, heading, report_growth, server::Installation, timed};

const ROUNDS: usize = 5;
/// Ten times the backlog may cost 12 times as much in all.
const MOST_FOR_EACH: f64 = 1.2;
const ORG: &str = "/api/v1/orgs/firm";

type Protocol = fn(&TcpStream, &Sender<()>) -> Result<()>;

/// Starts a receiver, which tells of each message that it takes.
fn receiver(serve: Protocol) -> Result<(String, Receiver<()>)> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?.to_string();
    let (sender, taken) = channel();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let sender = sender.clone();
            std::thread::spawn(move || serve(&stream, &sender));
        }
    });
    Ok((address, taken))
}

/// Each body is one line.
fn take_posts(mut stream: &TcpStream, taken: &Sender<()>) -> Result<()> {
    for line in BufReader::new(stream).lines() {
        if line?.starts_with('{') {
            stream.write_all(b"HTTP/1.1 204 No Content\r\n\r\n")?;
            taken.send(())?;
        }
    }
    Ok(())
}

fn take_mail(mut stream: &TcpStream, taken: &Sender<()>) -> Result<()> {
    stream.write_all(b"220 sink\r\n")?;
    let mut is_in_text = false;
    for line in BufReader::new(stream).lines() {
        let line = line?;
        let answer = match line.as_str() {
            "." => taken.send(()).map(|()| "250 OK\r\n")?,
            _ if is_in_text => continue,
            "DATA" => "354 Go on\r\n",
            _ => "250 OK\r\n",
        };
        is_in_text = line == "DATA";
        stream.write_all(answer.as_bytes())?;
    }
    Ok(())
}

fn numbers(count: usize) -> String {
    format!("FROM generate_series(1, {count})")
}

/// The milliseconds for each of the first messages.
fn pace(taken: &Receiver<()>, count: usize) -> Result<f64> {
    let next = || taken.recv_timeout(Duration::from_secs(60));
    next()?;
    Ok(timed(1, |_| Ok((0..count).try_for_each(|_| next())?))? / count as f64)
}

fn webhooks(backlog: usize) -> Result<f64> {
    let (address, taken) = receiver(take_posts)?;
    let installation = Installation::new()?;
    let server = installation.serve_with(&["--allow-private-webhooks"])?;
    server.send("PUT", &format!("{ORG}/policy"), "{}")?;
    let hook = json!({"url": format!("http://{address}/")});
    server.send("POST", &format!("{ORG}/webhooks"), &hook.to_string())?;

    installation.sql(&format!(
        "INSERT INTO outbox SELECT printf('msg_%09d', value), (SELECT id FROM webhooks), 'engagement.started', \
         '{{}}' || char(10), unixepoch() * 1000000, 0, 1 {}",
        numbers(backlog)
    ))?;
    pace(&taken, 1000)
}

fn mail(backlog: usize) -> Result<f64> {
    let (address, taken) = receiver(take_mail)?;
    let installation = Installation::new()?;
    let url = format!("smtp://{address}");
    let server = installation.serve_with(&["--smtp-url", &url, "--mail-from", "a@example.com"])?;
    server.send("PUT", &format!("{ORG}/policy"), "{}")?;

    installation.sql(&format!(
        "INSERT INTO mail SELECT printf('%09d', value), 'firm', NULL, 'ann@example.com', 'A request', 'Text', \
         1, 0, 0, 1 {}",
        numbers(backlog)
    ))?;
    pace(&taken, 100)
}

/// A batch every five seconds from the start of 2026, and a search that ends in its first hour.
fn early_search(batches: usize) -> Result<f64> {
    let installation = Installation::new()?;
    let server = installation.serve_with(&["--decision-retention", "0"])?;
    server.send("PUT", &format!("{ORG}/policy"), "{}")?;

    let at = "(unixepoch('2026-01-01') + 5 * value) * 1000000";
    let rest = r#","wiki",1,false,[],[],{"user":"Mary","action":"read","object":"Plans"}]"#;
    installation.sql(&format!(
        "INSERT INTO decision_batches SELECT 'firm', {at} + 200000, printf('%016x', value), {at}, \
         '[' || ({at}) || '{rest}' || char(10) {}",
        numbers(batches)
    ))?;
    let search = format!("{ORG}/decisions?until=2026-01-01T01:00:00Z");
    server.time("GET", &search, "")
}

pub fn run() -> Result<()> {
    let rounds = |count, measure: fn(usize) -> Result<f64>, size: usize| {
        let round = |_| Ok([measure(size)?, measure(10 * size)?]);
        (0..count).map(round).collect::<Result<Vec<_>>>()
    };

    heading("From a backlog of 6,000 to 60,000");
    report_growth(
        "One webhook",
        &rounds(ROUNDS, webhooks, 6000)?,
        AtMost(MOST_FOR_EACH),
    );
    report_growth(
        "One mail",
        &rounds(ROUNDS, mail, 6000)?,
        AtMost(MOST_FOR_EACH),
    );

    heading("From 120,000 batches of decisions to 1,200,000");
    let searches = rounds(1, early_search, 120_000)?;
    report_growth("A search with an early `until`", &searches, AtMost(12.0));
    Ok(())
}
