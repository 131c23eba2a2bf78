//! The other engines, given the same rules. They are told which clients the wall leaves open to a
//! user, and need not work that out. OPA has this and the labels in its data, and the others get
//! them in each request.

use std::process::Command;

use anyhow::{Context, Result};
use serde_json::{Map, Value, json};
use tempfile::TempDir;

use crate::{
    firm::{Firm, Object, Request, User},
    server::{Server, free_address},
    workload::{Label, members},
};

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

fn of_user(user: &User) -> Value {
    let mut attributes = attributes(user.label);
    for action in ["read", "write"] {
        attributes[action] = user.open_for(action).into();
    }
    attributes
}

fn of_object(object: &Object) -> Value {
    let mut attributes = attributes(object.label);
    attributes["client"] = object.client.into();
    attributes
}

/// The labels' rule for each action, given how to write that one set holds another.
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
                "content": format!("permit(principal, action == Action::\"{action}\", resource) when {{ {rule} && context.subject.{action}.contains(context.object.client) }};"),
            })
        });
    server.send("PUT", "/v1/policies", &json!(policies).to_string())?;
    Ok(server)
}

pub fn cedar_request(request: &Request) -> Value {
    json!({
        "principal": format!("User::\"{}\"", request.asker),
        "action": format!("Action::\"{}\"", request.action),
        "resource": format!("Object::\"{}\"", request.object.name),
        "context": {
            "subject": of_user(request.user),
            "object": of_object(request.object),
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
            "condition": {"match": {"expr": format!("{rule} && R.attr.client in P.attr.{action}")}},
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

pub fn cerbos_request(request: &Request) -> Value {
    let resource = json!({
        "kind": "object",
        "id": request.object.name,
        "attr": of_object(request.object),
    });
    json!({
        "principal": {
            "id": request.asker,
            "roles": ["user"],
            "attr": of_user(request.user),
        },
        "resources": [{"actions": [request.action], "resource": resource}],
    })
}

pub fn opa(firm: &Firm, folder: &TempDir) -> Result<Server> {
    let rules = rules("user", "thing", |whole, part| format!("bits.and({whole}, {part}) == {part}")).map(|(action, rule)| {
        let rule = rule.replace(" && ", "; ");
        format!(r#"allow if {{ input.action == "{action}"; user := data.users[input.user]; thing := data.objects[input.object]; {rule}; thing.client in user.{action} }}"#)
    });
    std::fs::write(
        folder.path().join("rules.rego"),
        format!(
            "package firm\ndefault allow := false\n{}\n",
            rules.join("\n")
        ),
    )?;

    // Sets of compartments are bits here, which is OPA's quickest way.
    let with_bits = |mut attributes: Value, label: Label| {
        (attributes["biba_set"], attributes["mls_set"]) =
            (label.biba_set.into(), label.mls_set.into());
        attributes
    };
    let users = firm.users.iter().flat_map(|user| {
        user.id
            .iter()
            .chain([&user.name])
            .map(|name| (name.clone(), with_bits(of_user(user), user.label)))
    });
    let objects = firm.objects.iter().map(|object| {
        (
            object.name.clone(),
            with_bits(of_object(object), object.label),
        )
    });
    let data = json!({"users": Map::from_iter(users), "objects": Map::from_iter(objects)});
    std::fs::write(folder.path().join("data.json"), data.to_string())?;

    let address = free_address()?;
    let mut command = program("opa/bin/opa")?;
    command.current_dir(folder).args([
        "run",
        "--server",
        "--addr",
        &address,
        "--log-level",
        "error",
    ]);
    command.args([
        "--skip-version-check",
        "--optimize-store-for-read-speed",
        "rules.rego",
        "data.json",
    ]);
    Server::start(&mut command, &address)
}

/// The ceiling, which `bin/bare.rs` is.
pub fn bare() -> Result<Server> {
    let address = free_address()?;
    let program = std::env::current_exe()?.with_file_name("bare");
    Server::start(Command::new(program).arg(&address), &address)
}
