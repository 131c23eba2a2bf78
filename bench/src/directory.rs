//! What a directory asks most often, at two sizes.

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::{
    Target::AtMost,
    heading, median, report_ratios,
    server::{Installation, Server},
    timed,
    workload::table,
};

const SIZES: [usize; 2] = [10_000, 100_000];
const ROUNDS: usize = 21;
const REQUESTS: usize = 100;
const SCIM: &str = "/scim/v2/firm";

/// Everyone is in one group, which has a label.
struct Firm {
    server: Server,
    ids: Vec<Value>,
    group: String,
    _installation: Installation,
}

fn user_name(number: usize) -> String {
    format!("person.{number}@example.com")
}

impl Firm {
    fn of(size: usize) -> Result<Self> {
        let installation = Installation::new()?;
        let server = installation.serve()?;
        let policy = json!({"policies": ["mls"], "default_label": "mls/1", "group_labels": [{"group": "Staff", "label": "mls/5"}]});
        server.send("PUT", "/api/v1/orgs/firm/policy", &policy.to_string())?;
        let roster = table(
            "name,external_id",
            (0..size).map(|number| format!("{},E{number}", user_name(number))),
        );
        server.send("POST", "/api/v1/orgs/firm/imports/users", &roster)?;

        let made: Value = serde_json::from_str(&server.send(
            "POST",
            &format!("{SCIM}/Groups"),
            r#"{"displayName":"Staff"}"#,
        )?)?;
        let group = format!(
            "{SCIM}/Groups/{}",
            made["id"].as_str().context("a group has no id")?
        );
        let mut firm = Self {
            server,
            ids: Vec::new(),
            group,
            _installation: installation,
        };

        for start in (1..=size).step_by(1000) {
            let page = firm.server.send(
                "GET",
                &format!("{SCIM}/Users?startIndex={start}&count=1000"),
                "",
            )?;
            let page: Value = serde_json::from_str(&page)?;
            let users = page["Resources"]
                .as_array()
                .context("a page has no resources")?;
            firm.ids.extend(users.iter().map(|user| user["id"].clone()));
            firm.change("Add", &firm.ids[start - 1..])?;
        }
        Ok(firm)
    }

    fn change(&self, verb: &str, ids: &[Value]) -> Result<()> {
        let members: Value = ids.iter().map(|id| json!({"value": id})).collect();
        let patch = json!({"Operations": [{"op": verb, "path": "members", "value": members}]});
        self.server
            .send("PATCH", &self.group, &patch.to_string())
            .map(drop)
    }

    fn look_up(&self, turn: usize) -> Result<()> {
        let name = user_name(turn * 7919 % self.ids.len());
        let found = self.server.send(
            "GET",
            &format!("{SCIM}/Users?filter=userName%20eq%20%22{name}%22"),
            "",
        )?;
        ensure!(found.contains(&name), "{name} was not found");
        Ok(())
    }

    fn move_member(&self, turn: usize) -> Result<()> {
        let member = turn / 2 * 7919 % self.ids.len();
        self.change(["Remove", "Add"][turn % 2], &self.ids[member..=member])
    }
}

pub fn run() -> Result<()> {
    let firms = [Firm::of(SIZES[0])?, Firm::of(SIZES[1])?];
    heading("SCIM, from 10,000 to 100,000 users");

    for (what, ask) in [
        (
            "A lookup by `userName`",
            Firm::look_up as fn(&Firm, usize) -> Result<()>,
        ),
        ("A change of one member", Firm::move_member),
    ] {
        let time = |firm, round: usize| timed(REQUESTS, |turn| ask(firm, round * REQUESTS + turn));
        let rounds: Vec<_> = (0..ROUNDS)
            .map(|round| Ok([time(&firms[0], round)?, time(&firms[1], round)?]))
            .collect::<Result<_>>()?;

        let [small, large] =
            [0, 1].map(|size| median(rounds.iter().map(|round| round[size]).collect()));
        let ratios = rounds.iter().map(|[small, large]| large / small);
        report_ratios(
            &format!("{what} ({small:.2} to {large:.2} ms)"),
            ratios,
            AtMost(1.5),
        );
    }
    Ok(())
}
