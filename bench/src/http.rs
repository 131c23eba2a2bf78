//! A real firm's checks over HTTP, beside the peers. The rounds take turns, so that drift hits all alike.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use serde_json::{Value, json};

use crate::{
    Target::*,
    firm::{Firm, Request, Shape},
    heading,
    names::Names,
    peers, report_ratios,
    server::{Installation, Server},
    wrk::{self, Load, ROUNDS},
};

const REQUESTS: usize = 10_000;
/// Of each contender's answers, this many are compared with the workload's own.
const COMPARED: usize = 2000;
const WRITES_A_SECOND: u32 = 100;
const OPA: &str = "/v1/data/firm/allow";

/// A server, and the requests that it is loaded with.
struct Contender<'a> {
    name: &'static str,
    server: &'a Server,
    lines: String,
    rounds: Vec<Load>,
}

/// Where a server is asked, and what its answer has if it allows.
struct Door<'a> {
    server: &'a Server,
    token: Option<&'a str>,
    path: &'a str,
    allowed: Option<&'a str>,
}

impl<'a> Door<'a> {
    fn contender(
        &self,
        name: &'static str,
        requests: &[Request],
        body: impl Fn(&Request) -> Value,
    ) -> Result<Contender<'a>> {
        let bodies: Vec<_> = requests.iter().map(body).collect();

        if let Some(allowed) = self.allowed {
            for (request, body) in requests.iter().zip(&bodies).take(COMPARED) {
                let answer = self.server.send("POST", self.path, &body.to_string())?;
                ensure!(
                    answer.contains(allowed) == request.is_allowed,
                    "{name} answers {body} with {answer}"
                );
            }
        }
        Ok(self.with_bodies(name, &bodies))
    }

    fn with_bodies(&self, name: &'static str, bodies: &[Value]) -> Contender<'a> {
        Contender {
            name,
            server: self.server,
            lines: wrk::posts(self.server, self.token, self.path, bodies),
            rounds: Vec::new(),
        }
    }
}

impl Contender<'_> {
    fn against<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = f64> {
        self.rounds
            .iter()
            .zip(&other.rounds)
            .map(|(own, theirs)| own.per_second / theirs.per_second)
    }

    fn load_while_writing(&self, org: &str, round: usize) -> Result<Load> {
        std::thread::scope(|scope| {
            let load = scope.spawn(|| wrk::replay(self.server, &self.lines));
            let start = Instant::now();
            let mut count = 0;

            while !load.is_finished() {
                self.server.send(
                    "PUT",
                    &format!("{org}/objects/new-{round}-{count}"),
                    r#"{"label":"biba/1,mls/1"}"#,
                )?;
                count += 1;
                std::thread::sleep(
                    (Duration::from_secs(1) * count / WRITES_A_SECOND)
                        .saturating_sub(start.elapsed()),
                );
            }
            load.join().map_err(|_| anyhow!("wrk's thread panicked"))?
        })
    }
}

pub fn evaluation(request: &Request) -> Value {
    json!({
        "subject": {"type": "user", "id": request.asker},
        "action": {"name": request.action},
        "resource": {"type": "object", "id": request.object.name},
    })
}

pub fn run() -> Result<()> {
    let firms = [
        Firm::new(Shape::REAL),
        Firm::new(Shape {
            names: Names::Accented,
            ..Shape::REAL
        }),
    ];
    let [requests, accented] = firms.each_ref().map(|firm| firm.requests(REQUESTS));
    let installation = Installation::new()?;
    let folders = [tempfile::tempdir()?, tempfile::tempdir()?];
    let ours = installation.serve()?;
    let (org, token) = firms[0].store(&ours, "firm", json!({}))?;
    let (accented_org, accented_token) = firms[1].store(&ours, "accented", json!({}))?;
    let [bare, cedar, cerbos, opa] = [
        peers::bare()?,
        peers::cedar_agent()?,
        peers::cerbos(&folders[0])?,
        peers::opa(&firms[1], &folders[1])?,
    ];

    let paths = [
        format!("{org}/check"),
        format!("{org}/check/batch"),
        format!("{accented_org}/check"),
    ];
    let own = |path| Door {
        server: &ours,
        token: Some(&token),
        path,
        allowed: Some(r#""allowed":true"#),
    };
    let peer = |server, path, allowed| Door {
        server,
        token: None,
        path,
        allowed: Some(allowed),
    };
    let check = |request: &Request| request.check();
    let batches: Vec<_> = requests
        .chunks(100)
        .map(|some| json!({"checks": some.iter().map(check).collect::<Value>()}))
        .collect();

    let mut contenders = [
        Door {
            server: &bare,
            allowed: None,
            ..own(&paths[0])
        }
        .contender("The bare handler", &requests, check)?,
        own(&paths[0]).contender("Latticegate", &requests, check)?,
        Door {
            allowed: Some(r#""decision":true"#),
            ..own("/authzen/firm/access/v1/evaluation")
        }
        .contender("Latticegate, by AuthZEN", &requests, evaluation)?,
        own(&paths[1]).with_bodies("Latticegate, batches of 100", &batches),
        Door {
            token: Some(&accented_token),
            ..own(&paths[2])
        }
        .contender("Latticegate, accented names", &accented, check)?,
        peer(&opa, OPA, "true").contender(
            "OPA 1.17, accented names",
            &accented,
            |request| json!({"input": request.check()}),
        )?,
        peer(&cedar, "/v1/is_authorized", r#""Allow""#).contender(
            "cedar-agent 0.2.2",
            &requests,
            peers::cedar_request,
        )?,
        peer(&cerbos, "/api/check/resources", "EFFECT_ALLOW").contender(
            "Cerbos 0.55",
            &requests,
            peers::cerbos_request,
        )?,
    ];
    let mut writing =
        own(&paths[0]).contender("Latticegate, during 100 writes a second", &requests, check)?;

    for round in 0..ROUNDS {
        let load = writing.load_while_writing(&org, round)?;
        writing.rounds.push(load);
        for contender in &mut contenders {
            contender
                .rounds
                .push(wrk::replay(contender.server, &contender.lines)?);
        }
    }

    println!(
        "\n| Server | Requests a second | p99 | Processor time |\n| --- | ---: | ---: | ---: |"
    );
    for contender in contenders.iter().chain([&writing]) {
        let Load {
            per_second,
            p99_ms,
            micros,
        } = Load::median(&contender.rounds);
        println!(
            "| {} | {per_second:.0} | {p99_ms:.2} ms | {micros:.1} µs |",
            contender.name
        );
    }

    let [bare, single, authzen, batch, accented, opa, cedar, cerbos] = &contenders;
    heading("Checks over HTTP");
    report_ratios(
        "Rate against the bare handler",
        single.against(bare),
        AtLeast(0.9),
    );
    report_ratios(
        "AuthZEN against `/check`",
        authzen.against(single),
        AtLeast(0.95),
    );
    report_ratios(
        "Rate against OPA, on accented names",
        accented.against(opa),
        AtLeast(4.5),
    );
    report_ratios(
        "Rate against cedar-agent",
        single.against(cedar),
        AtLeast(3.0),
    );
    report_ratios("Rate against Cerbos", single.against(cerbos), AtLeast(15.0));
    report_ratios(
        "Rate kept during writes",
        writing.against(single),
        AtLeast(0.8),
    );
    report_ratios(
        "Decisions in batches against single checks",
        batch.against(single).map(|ratio| ratio * 100.0),
        AtLeast(10.0),
    );
    Ok(())
}
