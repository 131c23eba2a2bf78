//! Load from `wrk -t1 -c32`.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::{median, server::Server};

/// Short, because the speed of a shared machine drifts within seconds.
const SECONDS: u32 = 2;
pub const ROUNDS: usize = 21;

const SCRIPT: &str = r#"
local requests, turn = {}, 0
function init(arguments)
  for body in io.lines(arguments[1]) do requests[#requests + 1] = wrk.format("POST", nil, nil, body) end
end
function request()
  turn = turn % #requests + 1
  return requests[turn]
end
function done(summary, latency)
  local errors = summary.errors
  print(summary.requests / summary.duration * 1e6, latency:percentile(99) / 1e3, errors.status + errors.read + errors.write + errors.timeout)
end
"#;

#[derive(Clone, Copy)]
pub struct Load {
    pub per_second: f64,
    pub p99_ms: f64,
}

impl Load {
    pub fn median(rounds: &[Self]) -> Self {
        Self {
            per_second: median(rounds.iter().map(|load| load.per_second).collect()),
            p99_ms: median(rounds.iter().map(|load| load.p99_ms).collect()),
        }
    }
}

pub fn load(server: &Server, path: &str, bodies: &[Value]) -> Result<Load> {
    let folder = tempfile::tempdir()?;
    std::fs::write(folder.path().join("script.lua"), SCRIPT)?;
    std::fs::write(
        folder.path().join("bodies"),
        bodies
            .iter()
            .map(|body| format!("{body}\n"))
            .collect::<String>(),
    )?;

    let mut wrk = Command::new("wrk");
    wrk.current_dir(folder.path()).args([
        "-t1",
        "-c32",
        &format!("-d{SECONDS}s"),
        "-s",
        "script.lua",
    ]);

    wrk.args(
        server
            .headers
            .iter()
            .flat_map(|(name, value)| ["-H".into(), format!("{name}: {value}")]),
    );

    let output = String::from_utf8(
        wrk.args([&format!("http://{}{path}", server.address), "--", "bodies"])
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
        figures.len() == 3 && figures[2] == 0.0,
        "requests failed:\n{output}"
    );

    Ok(Load {
        per_second: figures[0],
        p99_ms: figures[1],
    })
}
