//! A quiet organization's checks, while another on the same server is as busy as it can be.

use std::{
    io::Write,
    net::TcpStream,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::{
    Target::AtMost,
    heading, report, report_ratios, rounded,
    server::{Installation, Server},
    timed,
    workload::{Workload, table},
};

const QUIET: &str = "/api/v1/orgs/quiet";
const BUSY: &str = "/api/v1/orgs/busy";
const ROUNDS: usize = 5;
const WINDOW: Duration = Duration::from_secs(2);
const SETTLING: Duration = Duration::from_millis(1500);
const PAUSE: Duration = Duration::from_millis(1);

/// A server with both organizations, and what the quiet one asks.
struct Neighbours {
    server: Server,
    question: (&'static str, String),
    installation: Installation,
}

impl Neighbours {
    fn with(busy_policy: &str) -> Result<Self> {
        let installation = Installation::new()?;
        let server = installation.serve_with(&["--max-request-memory", "2048"])?;
        let quiet = Workload::new(1000, 10_000, 1);
        server.send(
            "PUT",
            &format!("{QUIET}/policy"),
            &quiet.document("denials"),
        )?;
        server.send("PUT", &format!("{BUSY}/policy"), busy_policy)?;

        let question = ("/check", quiet.checks()[0].to_string());
        Ok(Self {
            server,
            question,
            installation,
        })
    }

    fn busy(&self, method: &str, path: &str, body: &str) -> Result<()> {
        self.server
            .discard(method, &format!("{BUSY}{path}"), body)
            .map(drop)
    }

    /// Of the quiet organization's questions during one window, in milliseconds.
    fn p99(&self) -> Result<f64> {
        let (path, body) = &self.question;
        let path = format!("{QUIET}{path}");
        let start = Instant::now();
        let mut times = Vec::new();

        while start.elapsed() < WINDOW {
            times.push(timed(1, |_| self.server.discard("POST", &path, body))?);
            std::thread::sleep(PAUSE);
        }
        times.sort_by(f64::total_cmp);
        Ok(times[times.len() * 99 / 100])
    }

    /// The same, while each of some clients does its work over and over.
    fn p99_beside(&self, clients: usize, work: &(impl Fn() -> Result<()> + Sync)) -> Result<f64> {
        let is_over = AtomicBool::new(false);
        let repeat = || -> Result<()> {
            while !is_over.load(Relaxed) {
                work()?;
            }
            Ok(())
        };

        std::thread::scope(|scope| {
            let clients: Vec<_> = (0..clients).map(|_| scope.spawn(repeat)).collect();
            let p99 = self.p99();
            is_over.store(true, Relaxed);
            for client in clients {
                client.join().ok().context("a thread panicked")??;
            }
            p99
        })
    }

    /// Idle and busy windows take turns.
    fn measure(
        &self,
        what: &str,
        clients: usize,
        work: impl Fn() -> Result<()> + Sync,
    ) -> Result<()> {
        let round = |_| {
            // Cleaning up after the work would slow the idle window, and so flatter the ratio.
            std::thread::sleep(SETTLING);
            Ok([self.p99()?, self.p99_beside(clients, &work)?])
        };
        let rounds: Vec<_> = (0..ROUNDS).map(round).collect::<Result<_>>()?;

        let median = |side: usize| {
            rounded(crate::median(
                rounds.iter().map(|round| round[side]).collect(),
            ))
        };
        let what = format!("{what} ({} to {} ms)", median(0), median(1));
        report_ratios(
            &what,
            rounds.iter().map(|[idle, busy]| busy / idle),
            AtMost(3.0),
        );
        Ok(())
    }
}

fn named(start: &str, count: usize) -> Vec<Value> {
    (0..count)
        .map(|number| json!({"name": format!("{start}{number}")}))
        .collect()
}

fn flows() -> Result<()> {
    let user = |user: usize| {
        let login = |login: usize| json!({"name": format!("u{user}-{login}"), "label": format!("mls/{}", 1 + user * 256 + login)});
        json!({"name": format!("u{user}"), "label": "mls/1", "subjects": (0..256).map(login).collect::<Vec<_>>()})
    };
    let policy = json!({
        "policies": ["mls"],
        "users": (0..40).map(user).collect::<Vec<_>>(),
        "objects": [{"name": "top", "label": "mls/high"}, {"name": "public", "label": "mls/1"}],
        "assertions": [{"name": "sealed", "no_flow": {"from": "top", "to": "public"}}],
    });

    let pair = Neighbours::with(&policy.to_string())?;
    let grade = AtomicUsize::new(1);
    pair.measure(
        "Flows, and edits under `no_flow`, with 40 users of 256 logins",
        1,
        || {
            pair.busy("GET", "/flows?from=top&to=public", "")?;
            let label = json!({"label": format!("mls/{}", grade.fetch_add(1, Relaxed))});
            pair.busy("PUT", "/objects/memo", &label.to_string())
        },
    )
}

fn explanations() -> Result<()> {
    let policy = json!({
        "wall": {"companies": named("Client ", 100)},
        "users": [{"name": "u"}],
        "objects": [{"name": "o", "companies": ["Client 1"]}],
    });
    let pair = Neighbours::with(&policy.to_string())?;
    let rows = (0..100).map(|number| format!("u,Client {number}"));
    pair.busy("POST", "/imports/engagements", &table("user,company", rows))?;

    let check = json!({"subject": "u", "action": "read", "object": "o", "explain": true});
    let batch = json!({"checks": vec![check; 700]}).to_string();
    pair.measure(
        "Two batches of 700 `explain` checks, with 100 clients",
        2,
        || pair.busy("POST", "/check/batch", &batch),
    )
}

/// Sends 17 KiB of a chunked body, and never the rest.
fn stall(server: &Server, path: &str) -> Result<TcpStream> {
    let mut stream = server.start_post(&format!("{BUSY}{path}"), "transfer-encoding: chunked")?;
    let start = " ".repeat(17 << 10);
    write!(stream, "{:x}\r\n{start}\r\n", start.len())?;
    Ok(stream)
}

fn unfinished_bodies() -> Result<()> {
    let mut pair = Neighbours::with("{}")?;
    // A single check never waits for memory, so here the quiet one sends batches.
    let batch = json!({"checks": Workload::new(1000, 10_000, 400).checks()});
    pair.question = ("/check/batch", batch.to_string());

    pair.measure(
        "Eight unfinished batches and two uploads, against batches of 400",
        1,
        || {
            let paths = ["/check/batch"; 8].into_iter().chain(["/imports/users"; 2]);
            let stalled = paths.map(|path| stall(&pair.server, path));
            let _stalled: Vec<_> = stalled.collect::<Result<_>>()?;
            std::thread::sleep(WINDOW);
            Ok(())
        },
    )
}

fn previews() -> Result<()> {
    let pair = Neighbours::with("{}")?;
    let document = Workload::of_distinct_labels(5000, 50_000).document("none");
    pair.measure(
        "Previews of 5,000 users and 50,000 objects with distinct labels",
        1,
        || pair.busy("PUT", "/policy?dry_run=true", &document),
    )
}

/// Gives the milliseconds that one import takes.
fn class_rows() -> Result<f64> {
    let pair = Neighbours::with(r#"{"wall":{}}"#)?;
    let companies = AtomicUsize::new(0);
    let import = || {
        let company = companies.fetch_add(1, Relaxed);
        let rows = (0..4500).map(|number| format!("c{company},k{company}x{number}"));
        pair.busy("POST", "/imports/companies", &table("name,classes", rows))
    };

    let took = timed(3, |_| import())?;
    pair.measure("Imports of 4,500 class rows for one company", 1, import)?;
    Ok(took)
}

/// Gives the MiB that eight downloads add to a server with a cap of 512.
fn history() -> Result<f64> {
    let pair = Neighbours::with(r#"{"users":[{"name":"u"}],"objects":[{"name":"o"}]}"#)?;
    for half in [0..100_000, 100_000..200_000] {
        let rows = half.map(|number| format!("object{number}"));
        pair.busy("POST", "/imports/objects", &table("name", rows))?;
    }

    let check = r#"{"user":"u","action":"read","object":"o"}"#;
    pair.measure("20 `as_of` checks, from before 200,000 objects", 20, || {
        pair.busy("POST", "/check?as_of=1", check)
    })?;
    pair.measure("Eight downloads of that audit trail", 8, || {
        pair.busy("GET", "/exports/changes", "")
    })?;

    let capped = pair
        .installation
        .serve_with(&["--max-request-memory", "512"])?;
    capped.forget_peak()?;
    let before = capped.memory("VmRSS")?;
    std::thread::scope(|scope| {
        let download = || capped.discard("GET", &format!("{BUSY}/exports/changes"), "");
        let clients = [(); 8].map(|()| scope.spawn(download));
        clients
            .into_iter()
            .try_for_each(|client| client.join().ok().context("a thread panicked")?.map(drop))
    })?;
    Ok(capped.memory("VmHWM")? - before)
}

pub fn run() -> Result<()> {
    heading("A quiet organization's p99, against its idle value");
    flows()?;
    explanations()?;
    unfinished_bodies()?;
    previews()?;
    let import_ms = class_rows()?;
    let download_mebibytes = history()?;

    report(
        "Memory added by those downloads",
        download_mebibytes,
        " MiB",
        AtMost(512.0),
    );
    println!("\nOne import of 4,500 class rows took {import_ms:.0} ms.");
    Ok(())
}
