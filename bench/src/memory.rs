//! What the costliest requests that we know add to a server's memory, under `--max-request-memory`.

use std::{io::Write, net::TcpStream};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::{
    Target::AtMost,
    heading, report,
    server::{Installation, Server},
    workload::table,
};

const CAP: f64 = 512.0;
const ORG: &str = "/api/v1/orgs/x";

struct Shape {
    name: &'static str,
    request: (&'static str, &'static str),
    /// The status of its answer, once it is small enough.
    status: u16,
    /// A file of this many items.
    file: fn(usize) -> String,
}

fn each(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

fn label(number: usize) -> String {
    format!("mls/{}:{}", number % 60_000, 1 + number / 60_000)
}

fn shapes() -> Vec<Shape> {
    let shape = |name, request, status, file| Shape {
        name,
        request,
        status,
        file,
    };
    let users = ("POST", "/imports/users");
    let policy = ("PUT", "/policy");
    let host = ("POST", "/imports/freebsd");

    vec![
        shape(
            "a preview of users with distinct labels",
            ("POST", "/imports/users?dry_run=true"),
            200,
            |count| {
                table(
                    "name,label",
                    (0..count).map(|number| format!("u{number},{}", label(number))),
                )
            },
        ),
        shape(
            "a preview of objects with distinct labels",
            ("POST", "/imports/objects?dry_run=true"),
            200,
            |count| {
                table(
                    "name,label",
                    (0..count).map(|number| format!("o{number},{}", label(number))),
                )
            },
        ),
        shape("long names", users, 200, |count| {
            table(
                "name,label",
                (0..count).map(|number| format!("{number:m>200},mls/1")),
            )
        }),
        shape("names that fold to many letters", users, 200, |count| {
            table(
                "name,label",
                (0..count).map(|number| format!("{number:ﷺ>200},mls/1")),
            )
        }),
        shape("faulty rows", users, 422, |count| {
            format!("name,active\n{}", "a,?\n".repeat(count))
        }),
        shape("empty cells", users, 422, |count| {
            format!("name\na{}a", ",".repeat(count))
        }),
        shape("tiny records", policy, 200, |count| {
            format!(
                r#"{{"users":[{}{{"name":"u"}}]}}"#,
                each(count, |number| format!(r#"{{"name":"{number}"}},"#))
            )
        }),
        shape("numbers for records", policy, 422, |count| {
            format!(r#"{{"users":[{}1]}}"#, "1,".repeat(count))
        }),
        shape("nested lists", policy, 422, |count| {
            format!(r#"{{"users":[{}1]}}"#, "[[1]],".repeat(count))
        }),
        shape("unknown fields", policy, 422, |count| {
            format!(
                r#"{{"users":[{}{{}}]}}"#,
                r#"{"a":1,"b":1,"c":1,"d":1},"#.repeat(count)
            )
        }),
        shape("TOML tables", policy, 200, |count| {
            each(count, |number| format!("[[users]]\nname='{number}'\n"))
        }),
        shape("TOML tokens", policy, 400, |count| {
            format!("a=1{}", " a".repeat(count))
        }),
        shape("a specfile", host, 200, |count| {
            json!({"specfile": each(count, |number| format!("/{number} {}\n", label(number)))})
                .to_string()
        }),
    ]
}

fn capped() -> Result<(Installation, Server)> {
    let installation = Installation::new()?;
    let mut server = installation.serve_with(&["--max-request-memory", &CAP.to_string()])?;
    server.headers.retain(|(name, _)| *name != "content-type");
    server.send("PUT", &format!("{ORG}/policy"), r#"{"policies":["mls"]}"#)?;
    Ok((installation, server))
}

impl Shape {
    fn send(&self, server: &Server, file: &str) -> Result<u16> {
        Ok(server
            .respond(
                self.request.0,
                &format!("{ORG}{}", self.request.1),
                file.as_bytes(),
            )?
            .status()
            .as_u16())
    }

    /// The largest file that the server takes, to within a tenth.
    fn largest(&self) -> Result<String> {
        let (_installation, server) = capped()?;
        let mut count = (8 << 20) * 100 / (self.file)(100).len();

        loop {
            let file = (self.file)(count);
            match self.send(&server, &file)? {
                413 => count -= count / 10,
                status => {
                    ensure!(status == self.status, "{} answered {status}", self.name);
                    return Ok(file);
                }
            }
        }
    }
}

/// How far `work` raises the resident size of a new server, in MiB.
fn growth(work: impl FnOnce(&Server) -> Result<()>) -> Result<f64> {
    let (_installation, server) = capped()?;
    let before = server.memory("VmRSS")?;
    work(&server)?;
    Ok(server.memory("VmHWM")? - before)
}

/// Sends as much of a body as is taken at once, and never the last byte.
fn stall(server: &Server, path: &str, length: usize) -> Result<TcpStream> {
    let mut stream = server.start_post(
        &format!("{ORG}{path}"),
        &format!("content-length: {length}"),
    )?;
    stream.set_write_timeout(Some(std::time::Duration::from_millis(5)))?;

    let _ = stream.write_all(&vec![b' '; length - 1]);
    Ok(stream)
}

fn flood(server: &Server, files: &[(Shape, String)]) -> Result<()> {
    let stalled = (0..300).map(|index| match index % 10 {
        0 => stall(server, "/imports/users", 16 << 20),
        _ => stall(server, "/check/batch", 1 << 20),
    });
    std::thread::scope(|scope| {
        // What is stored is no longer a request's memory, so these are the files that store
        // nothing.
        let passing = files
            .iter()
            .filter(|(shape, _)| shape.status != 200 || shape.request.1.contains("dry_run"));
        let senders: Vec<_> = passing
            .map(|(shape, file)| scope.spawn(|| shape.send(server, file)))
            .collect();
        let _stalled = stalled.collect::<Result<Vec<_>>>()?;
        senders
            .into_iter()
            .try_for_each(|sender| sender.join().ok().context("a thread panicked")?.map(drop))
    })
}

pub fn run() -> Result<()> {
    let files = shapes()
        .into_iter()
        .map(|shape| shape.largest().map(|file| (shape, file)))
        .collect::<Result<Vec<_>>>()?;

    let measure = |(shape, file): &(Shape, String)| {
        Ok((
            growth(|server| shape.send(server, file).map(drop))?,
            shape.name,
        ))
    };
    let mut peaks = files.iter().map(measure).collect::<Result<Vec<_>>>()?;
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    heading(&format!("Memory added under a cap of {CAP} MiB"));

    report(
        &format!("The costliest of {} files, {}", peaks.len(), peaks[0].1),
        peaks[0].0,
        " MiB",
        AtMost(CAP),
    );

    let mut wait = 0.0;
    let peak = growth(|server| {
        server
            .checking_during(ORG, || flood(server, &files))
            .map(|((), longest)| wait = longest)
    })?;
    report(
        &format!("Files at once, and 300 stalled bodies (the slowest check: {wait:.0} ms)"),
        peak,
        " MiB",
        AtMost(CAP),
    );
    Ok(())
}
