//! Load from `wrk -t1 -c32`.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::{median, server::Server};

/// Short, because the speed of a shared machine drifts within seconds.
const SECONDS: u32 = 1;
pub const ROUNDS: usize = 21;

const SCRIPT: &str = r#"
local requests, turn = {}, 0
function init(arguments)
  for line in io.lines(arguments[1]) do
    local method, path, head, body = line:match("(.-)\t(.-)\t(.-)\t(.*)")
    local headers = {}
    for name, value in head:gmatch("(.-): (.-)|") do headers[name] = value end
    requests[#requests + 1] = wrk.format(method, path, headers, body ~= "" and body or nil)
  end
end
function request()
  turn = turn % #requests + 1
  return requests[turn]
end
function done(summary, latency)
  local errors = summary.errors
  print(summary.requests / summary.duration * 1e6, latency:percentile(99) / 1e3, summary.requests, errors.status + errors.read + errors.write + errors.timeout)
end
"#;

#[derive(Clone, Copy)]
pub struct Load {
    pub per_second: f64,
    pub p99_ms: f64,
    /// The server's processor time for one request.
    pub micros: f64,
}

impl Load {
    pub fn median(rounds: &[Self]) -> Self {
        Self {
            per_second: median(rounds.iter().map(|load| load.per_second).collect()),
            p99_ms: median(rounds.iter().map(|load| load.p99_ms).collect()),
            micros: median(rounds.iter().map(|load| load.micros).collect()),
        }
    }
}

/// One request, as the script reads it.
pub fn line(method: &str, path: &str, headers: &[(&str, String)], body: &str) -> String {
    let head: String = headers
        .iter()
        .map(|(name, value)| format!("{name}: {value}|"))
        .collect();
    format!("{method}\t{path}\t{head}\t{body}\n")
}

/// POSTs with this token, or else with the server's own headers.
pub fn posts(server: &Server, token: Option<&str>, path: &str, bodies: &[Value]) -> String {
    let mut headers = server.headers.clone();
    if let Some(token) = token {
        headers.retain(|(name, _)| *name != "authorization");
        headers.push(("authorization", format!("Bearer {token}")));
    }

    bodies
        .iter()
        .map(|body| line("POST", path, &headers, &body.to_string()))
        .collect()
}

pub fn load(server: &Server, path: &str, bodies: &[Value]) -> Result<Load> {
    replay(server, &posts(server, None, path, bodies))
}

/// Sends the requests over and over. Each must succeed.
pub fn replay(server: &Server, lines: &str) -> Result<Load> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("script.lua"), SCRIPT)?;
    std::fs::write(folder.path().join("requests"), lines)?;

    let mut wrk = Command::new("wrk");
    wrk.current_dir(folder.path()).args([
        "-t1",
        "-c32",
        &format!("-d{SECONDS}s"),
        "-s",
        "script.lua",
    ]);

    let busy_before = server.processor_seconds()?;
    let output = String::from_utf8(
        wrk.args([&format!("http://{}", server.address), "--", "requests"])
            .output()
            .context("cannot run wrk")?
            .stdout,
    )?;
    let figures: Vec<f64> = output
        .lines()
        .last()
        .unwrap_or_default()
        .split('\t')
        .map(str::parse)
        .collect::<Result<_, _>>()?;

    ensure!(
        figures.len() == 4 && figures[3] == 0.0,
        "requests failed:\n{output}"
    );

    Ok(Load {
        per_second: figures[0],
        p99_ms: figures[1],
        micros: (server.processor_seconds()? - busy_before) * 1e6 / figures[2],
    })
}
