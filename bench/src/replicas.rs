//! How fast a second server on the same PostgreSQL follows the first, and how soon writes resume
//! when a connection goes silent.

use std::{process::Command, time::Duration};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use tempfile::TempDir;

use crate::{
    Target::AtMost,
    heading, highest, report,
    server::{Installation, Server, free_address},
    timed,
};

#[path = "../../tests/integration/harness/relay.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod relay;

use relay::{Moment, Relay};

const TRIES: u64 = 20;
const ORG: &str = "/api/v1/orgs/x";
const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../.ci/postgres");

pub struct Cluster(TempDir);

impl Cluster {
    /// With its address.
    pub fn start() -> Result<(Self, String)> {
        let cluster = Self(TempDir::new()?);
        let address = free_address()?;
        let port = address.rsplit(':').next().unwrap_or_default();

        ensure!(
            Command::new(SCRIPT)
                .arg("start")
                .arg(cluster.0.path())
                .arg(port)
                .status()?
                .success(),
            "no PostgreSQL"
        );

        Ok((cluster, address))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let _ = Command::new(SCRIPT).arg("stop").arg(self.0.path()).status();
    }
}

/// Milliseconds until the path answers with this status.
fn wait_for(replica: &Server, path: &str, status: u16) -> Result<f64> {
    timed(1, |_| {
        for _ in 0..5000 {
            if replica.respond("GET", path, b"")?.status() == status {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        anyhow::bail!("{path} never answered {status}")
    })
}

/// Seconds from a write that meets silence until one is made.
fn resumption(server: &Server, name: &str) -> Result<f64> {
    let write = |name: &str| server.respond("PUT", &format!("{ORG}/users/{name}"), b"{}");
    let resume = |_| {
        if write(name)?.status().is_success() {
            return Ok(());
        }
        for _ in 0..600 {
            if write(&format!("after-{name}"))?.status().is_success() {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(100));
        }
        anyhow::bail!("writes never resumed")
    };
    Ok(timed(1, resume)? / 1e3)
}

fn silences(installation: &Installation, relay: &Relay) -> Result<()> {
    let server = installation.serve()?;
    heading("Writes resume after a connection to PostgreSQL goes silent");

    for (what, name, moment) in [
        ("During a write", "Silas", Moment::AtOnce),
        ("Before its COMMIT", "Greta", Moment::BeforeCommit),
        ("After its COMMIT", "Oona", Moment::AfterCommit),
    ] {
        relay.go_quiet(name, moment);
        let seconds = resumption(&server, name)?;
        ensure!(relay.has_gone_quiet(), "the write met no silence");
        report(what, seconds, " s", AtMost(30.0));
    }

    relay.fail_over();
    let seconds = resumption(&server, "Wim")?;
    report("Every connection at once", seconds, " s", AtMost(30.0));
    Ok(())
}

pub fn run() -> Result<()> {
    let (_cluster, address) = Cluster::start()?;
    let installation = Installation::on(&format!("postgres://postgres@{address}/postgres"))?;
    let first = installation.serve()?;
    let mut second = installation.serve()?;
    first.send("PUT", &format!("{ORG}/policy"), "{}")?;

    let change = highest((0..TRIES).map(|index| {
        let user = format!("{ORG}/users/u{index}");
        wait_for(&second, &user, 404)?;
        first.send("PUT", &user, "{}")?;
        wait_for(&second, &user, 200)
    }))?;

    let revocation = highest((0..TRIES).map(|_| {
        let made: Value = serde_json::from_str(&first.send(
            "POST",
            "/api/v1/tokens",
            r#"{"role":"auditor","org":"x"}"#,
        )?)?;
        let field = |name| made[name].as_str().context("no token was made");
        second.headers = vec![("authorization", format!("Bearer {}", field("token")?))];
        wait_for(&second, &format!("{ORG}/users"), 200)?;
        first.send("DELETE", &format!("/api/v1/tokens/{}", field("id")?), "")?;
        wait_for(&second, &format!("{ORG}/users"), 401)
    }))?;

    heading(&format!(
        "Reaching a second server on PostgreSQL, the slowest of {TRIES}"
    ));
    report("A change", change, " ms", AtMost(40.0));
    report("A revoked token", revocation, " ms", AtMost(40.0));
    drop((first, second));

    let relay = Relay::to(address.rsplit(':').next().unwrap_or_default().parse()?);
    let url = format!("postgres://postgres@127.0.0.1:{}/postgres", relay.port);
    silences(&Installation::on(&url)?, &relay)
}
