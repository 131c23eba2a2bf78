//! The other servers, given the same two rules. The engines get the labels in each request.

use std::process::Command;

use anyhow::{Context, Result};
use axum::{Json, Router, routing::post};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{
    server::{Server, free_address},
    workload::{Label, Request, Workload, members},
};

#[derive(Deserialize)]
struct BareRequest {
    subject: String,
    action: String,
    object: String,
}

#[derive(Serialize)]
struct BareAnswer {
    allowed: bool,
}

/// The ceiling: it parses the request and answers, and decides nothing.
pub fn serve_bare(address: &str) -> Result<()> {
    let answer = async |Json(request): Json<BareRequest>| {
        Json(BareAnswer {
            allowed: request.subject.len() + request.action.len() > request.object.len(),
        })
    };
    tokio::runtime::Runtime::new()?.block_on(async {
        Ok(axum::serve(
            tokio::net::TcpListener::bind(address).await?,
            Router::new().route("/check", post(answer)),
        )
        .await?)
    })
}

pub fn bare() -> Result<Server> {
    let address = free_address()?;
    Server::start(
        Command::new(std::env::current_exe()?).args(["bare", &address]),
        &address,
    )
}

fn program(path: &str) -> Result<Command> {
    Ok(Command::new(format!(
        "{}/{path}",
        std::env::var("PEERS").context("start the benchmark with bench/run")?
    )))
}

fn attributes(label: Label) -> Value {
    json!({
        "biba": label.biba,
        "biba_set": members(label.biba_set),
        "mls": label.mls,
        "mls_set": members(label.mls_set),
    })
}

/// The rule for each action, given how to write that one set holds another.
pub fn rules(
    subject: &str,
    object: &str,
    holds: fn(String, String) -> String,
) -> [(&'static str, String); 2] {
    let flows = |from: &str, to: &str| {
        let sets = [
            holds(format!("{from}.biba_set"), format!("{to}.biba_set")),
            holds(format!("{to}.mls_set"), format!("{from}.mls_set")),
        ];
        format!(
            "{from}.biba >= {to}.biba && {to}.mls >= {from}.mls && {}",
            sets.join(" && ")
        )
    };
    [
        ("read", flows(object, subject)),
        ("write", flows(subject, object)),
    ]
}

pub fn cedar_agent() -> Result<Server> {
    let address = free_address()?;
    let (host, port) = address.split_once(':').context("no port")?;
    let server = Server::start(
        program("bin/cedar-agent")?.args(["--addr", host, "--port", port, "--log-level", "error"]),
        &address,
    )?;

    let policies = rules("context.subject", "context.object", |whole, part| format!("{whole}.containsAll({part})"))
        .map(|(action, rule)| {
            json!({
                "id": action,
                "content": format!("permit(principal, action == Action::\"{action}\", resource) when {{ {rule} }};"),
            })
        });
    server.send("PUT", "/v1/policies", &json!(policies).to_string())?;
    Ok(server)
}

pub fn cedar_request(workload: &Workload, request: &Request) -> Value {
    json!({
        "principal": format!("User::\"user{}\"", request.user),
        "action": format!("Action::\"{}\"", request.action),
        "resource": format!("Object::\"object{}\"", request.object),
        "context": {
            "subject": attributes(workload.users[request.user]),
            "object": attributes(workload.objects[request.object]),
        },
    })
}

pub fn cerbos(folder: &TempDir) -> Result<Server> {
    let rules = rules("P.attr", "R.attr", |whole, part| {
        format!("isSubset({part}, {whole})")
    })
    .map(|(action, rule)| {
        json!({
            "actions": [action],
            "effect": "EFFECT_ALLOW",
            "roles": ["user"],
            "condition": {"match": {"expr": rule}},
        })
    });
    let policy = json!({
        "apiVersion": "api.cerbos.dev/v1",
        "resourcePolicy": {"version": "default", "resource": "object", "rules": rules},
    });

    std::fs::write(folder.path().join("object.json"), policy.to_string())?;

    let address = free_address()?;
    let settings = [
        format!("server.httpListenAddr={address}"),
        format!("server.grpcListenAddr={}", free_address()?),
        "telemetry.disabled=true".into(),
        "storage.driver=disk".into(),
        format!("storage.disk.directory={}", folder.path().display()),
    ];

    let mut command = program("node_modules/@cerbos/cerbos-linux-x64/cerbos-linux-x64")?;
    command
        .env("CERBOS_NO_TELEMETRY", "1")
        .args(["server", "--log-level=error"])
        .args(settings.map(|setting| format!("--set={setting}")));
    Server::start(&mut command, &address)
}

pub fn cerbos_request(workload: &Workload, request: &Request) -> Value {
    let resource = json!({
        "kind": "object",
        "id": format!("object{}", request.object),
        "attr": attributes(workload.objects[request.object]),
    });
    json!({
        "principal": {
            "id": format!("user{}", request.user),
            "roles": ["user"],
            "attr": attributes(workload.users[request.user]),
        },
        "resources": [{"actions": [request.action], "resource": resource}],
    })
}
