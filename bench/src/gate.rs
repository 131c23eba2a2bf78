//! A file through nginx and the gate, and finding an object among many paths.

use std::{fs, os::unix::fs::PermissionsExt, path::Path, process::Command};

use anyhow::Result;
use serde_json::json;

use crate::{
    Target::{AtLeast, AtMost},
    firm::{Firm, Request, Shape},
    heading,
    names::Names,
    peers, report_ratios,
    server::{Installation, Server, free_address},
    wrk::{self, Load, ROUNDS},
};

const FILE_BYTES: usize = 16 << 10;

/// wrk takes a denial for a failure, so these are the reads that are allowed.
fn reads(firm: &Firm, count: usize) -> Vec<Request<'_>> {
    let mut requests = firm.requests(count);
    requests.retain(|request| request.is_allowed && request.action == "read");
    requests
}

fn url_of(request: &Request) -> String {
    format!("/files{}/Annual%20report.pdf", request.object.path)
}

fn take_turns(both: [(&Server, &str); 2]) -> Result<Vec<[Load; 2]>> {
    (0..ROUNDS)
        .map(|_| {
            Ok([
                wrk::replay(both[0].0, both[0].1)?,
                wrk::replay(both[1].0, both[1].1)?,
            ])
        })
        .collect()
}

/// On the printed configuration, but for the address of the server that it asks.
fn nginx(folder: &Path, ours: &Server, asked: &Server, token: &str) -> Result<Server> {
    let address = free_address()?;
    let path = format!(
        "/api/v1/orgs/firm/gates/files/configuration?proxy=nginx&users=oauth2-proxy&listen={address}"
    );
    let configuration = ours
        .send("GET", &path, "")?
        .replace(&ours.address, &asked.address);

    fs::create_dir(folder)?;
    fs::write(folder.join("nginx.conf"), configuration)?;
    fs::write(
        folder.join("token.conf"),
        format!("proxy_set_header Latticegate-Token {token};"),
    )?;
    Server::start(
        Command::new("nginx").current_dir(folder).args([
            "-e",
            "stderr",
            "-p",
            ".",
            "-c",
            "nginx.conf",
        ]),
        &address,
    )
}

fn through_nginx(ours: &Server) -> Result<()> {
    let folder = tempfile::tempdir()?;
    // Started by root, nginx serves as nobody.
    fs::set_permissions(&folder, PermissionsExt::from_mode(0o755))?;
    let root = folder.path().display().to_string();

    let mut firm = Firm::new(Shape::REAL);
    for object in &mut firm.objects {
        object.path.insert_str(0, &root);
    }
    let gate =
        json!({"name": "files", "proxy": "nginx", "url_prefix": "/files", "path_prefix": root});
    let (_, token) = firm.store(ours, "firm", json!({"gates": [gate]}))?;

    let mut lines = String::new();
    for request in reads(&firm, 5000) {
        fs::create_dir_all(&request.object.path)?;
        fs::write(
            format!("{}/Annual report.pdf", request.object.path),
            [0; FILE_BYTES],
        )?;
        let user = ("X-Forwarded-Email", request.asker.to_owned());
        lines += &wrk::line("GET", &url_of(&request).replace(&root, ""), &[user], "");
    }

    let yes = peers::bare()?;
    let gated = nginx(&folder.path().join("gated"), ours, ours, &token)?;
    let open = nginx(&folder.path().join("open"), ours, &yes, &token)?;
    let rounds = take_turns([(&gated, &lines), (&open, &lines)]);
    gated.terminate()?;
    open.terminate()?;

    let rounds = rounds?;
    let rate = Load::median(&rounds.iter().map(|[gated, _]| *gated).collect::<Vec<_>>()).per_second;
    report_ratios(
        &format!("A file through nginx ({rate:.0} a second), against an authorizer that says yes"),
        rounds
            .iter()
            .map(|[gated, open]| gated.per_second / open.per_second),
        AtLeast(0.9),
    );
    Ok(())
}

fn visits(ours: &Server, objects: usize) -> Result<String> {
    let firm = Firm::new(Shape {
        objects,
        ..Shape::without_wall(Names::Mixed)
    });
    let slug = format!("paths-{objects}");
    let gate =
        json!({"name": "files", "proxy": "nginx", "url_prefix": "/files", "path_prefix": "/"});
    let (_, token) = firm.store(ours, &slug, json!({"gates": [gate]}))?;

    let line = |request: &Request| {
        let headers = [
            ("Latticegate-Token", token.clone()),
            ("Latticegate-User", request.asker.into()),
            ("X-Original-Method", "GET".into()),
            ("X-Original-URI", url_of(request)),
        ];
        wrk::line("GET", &format!("/gate/{slug}/files"), &headers, "")
    };
    Ok(reads(&firm, 150_000).iter().map(line).collect())
}

pub fn run() -> Result<()> {
    let installation = Installation::new()?;
    let ours = installation.serve()?;
    heading("The gate");
    through_nginx(&ours)?;

    let [few, many] = [visits(&ours, 10_000)?, visits(&ours, 1_000_000)?];
    let rounds = take_turns([(&ours, &few), (&ours, &many)])?;
    let [small, large] = [0, 1].map(|size| {
        Load::median(&rounds.iter().map(|round| round[size]).collect::<Vec<_>>()).micros
    });
    report_ratios(
        &format!(
            "Processor time of an answer, from 10,000 to 1,000,000 paths ({small:.1} to {large:.1} µs)"
        ),
        rounds.iter().map(|[few, many]| many.micros / few.micros),
        AtMost(1.5),
    );
    Ok(())
}
