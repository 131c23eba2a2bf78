//! What an application pays for a marking at hand, and what keywords save it in PostgreSQL.

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::{
    Target::{AtLeast, AtMost},
    firm::{Firm, Request, Shape, client_name},
    grouped, heading, instructions, median,
    replicas::Cluster,
    report, report_ratios,
    rows::{self, psql},
    server::{Installation, Server},
    wrk,
};

const ORG: &str = "/api/v1/orgs/firm";
const REQUESTS: usize = 3000;
/// The clients of the table in `rows`.
const CLIENTS: usize = 500;

/// The rows of `documents` with their two keywords, under the policy that the manual gives.
const MARKED: &str = "
    CREATE TABLE marked AS SELECT id, title, label, wall FROM documents JOIN walls USING (companies) ORDER BY id;
    CREATE INDEX ON marked (wall, label);
    ALTER TABLE marked ENABLE ROW LEVEL SECURITY;
    CREATE POLICY wall ON marked FOR SELECT USING (
        wall = ANY ((SELECT latticegate.walls('read'))::text[]) AND label = ANY ((SELECT latticegate.labels('read'))::text[]));
    GRANT SELECT ON marked TO application";

fn post(server: &Server, path: &str, body: &Value) -> Result<Value> {
    let answer = server.send("POST", &format!("{ORG}/{path}"), &body.to_string())?;
    Ok(serde_json::from_str(&answer)?)
}

fn wall_keyword(server: &Server, companies: &[String]) -> Result<String> {
    let request = json!({"label": "biba/1,mls/1", "companies": companies});
    let marking = post(server, "markings", &request)?;
    Ok(marking["wall"].as_str().context("no keyword")?.into())
}

/// The same checks, each by someone who has read a document of one of their clients, at their own label.
fn with_a_marking_at_hand(server: &Server, requests: &[Request]) -> Result<Vec<Value>> {
    let walls = (0..CLIENTS).map(|client| wall_keyword(server, &[client_name(client)]));
    let walls = walls.collect::<Result<Vec<_>>>()?;

    let step = |request: &Request| {
        let label = request.user.label.text(false).replace(":,", ",");
        let wall = &walls[request.user.open_for("read")[0]];
        let mut check = request.check();
        check["at_hand"] = json!([{"label": label.trim_end_matches(':'), "wall": wall}]);

        let answer = post(server, "check", &check)?;
        let is_as_before = answer["allowed"] == request.is_allowed;
        ensure!(
            is_as_before || request.action == "write",
            "{check}: {answer}"
        );
        Ok(check)
    };
    requests.iter().map(step).collect()
}

fn checks() -> Result<()> {
    let installation = Installation::new()?;
    let server = installation.serve()?;
    let firm = Firm::new(Shape::REAL);
    firm.store(&server, "firm", json!({}))?;
    let requests = firm.requests(REQUESTS);
    let plain: Vec<_> = requests.iter().map(Request::check).collect();
    let steps = with_a_marking_at_hand(&server, &requests)?;
    let path = format!("{ORG}/check");

    heading("A check with a marking at hand, against a plain one");
    let micros = |bodies| wrk::load(&server, &path, bodies).map(|load| load.micros);
    let round = |_| Ok(micros(&steps)? / micros(&plain)?);
    let ratios: Vec<_> = (0..wrk::ROUNDS).map(round).collect::<Result<_>>()?;
    report_ratios(
        "The server's processor time",
        ratios.into_iter(),
        AtMost(1.2),
    );
    server.terminate()?;

    let server = installation.serve_under_callgrind()?;
    let count = |bodies| instructions::count(&installation, &server, &path, bodies);
    let (more, fewer) = (count(&steps)?, count(&plain)?);
    let what = format!("Instructions ({} and {})", grouped(more), grouped(fewer));
    report(&what, more as f64 / fewer as f64, "×", AtMost(1.2));
    Ok(())
}

/// A firm of 500 clients, of which Mary has ten, and a table of a million rows in both forms.
fn fill(server: &Server, url: &str) -> Result<()> {
    let clients: Vec<_> = (0..CLIENTS).map(client_name).collect();
    let policy = json!({
        "policies": ["biba", "mls"],
        "users": [{"name": "Mary", "label": "biba/2,mls/30:1+3"}],
        "wall": {"companies": clients.iter().map(|name| json!({"name": name})).collect::<Value>()},
    });
    server.send("PUT", &format!("{ORG}/policy"), &policy.to_string())?;
    for client in clients.iter().step_by(47).take(10) {
        post(
            server,
            "engagements",
            &json!({"user": "Mary", "company": client}),
        )?;
    }

    let row = |companies: &[String]| {
        let wall = wall_keyword(server, companies)?;
        Ok(format!("('{{{}}}'::text[], '{wall}')", companies.concat()))
    };
    let sets = clients.chunks(1).chain([&[][..]]);
    let walls = sets.map(row).collect::<Result<Vec<_>>>()?.join(",");
    for sql in [
        &server.send("GET", &format!("{ORG}/exports/postgres.sql"), "")?,
        &format!("CREATE TABLE walls (companies, wall) AS VALUES {walls}"),
        rows::TABLES,
        MARKED,
        "VACUUM ANALYZE",
        "CHECKPOINT",
    ] {
        psql(url, sql)?;
    }
    Ok(())
}

/// The last value of some statements, and their milliseconds on a new connection. That leaves out
/// starting `psql`, which takes longer than the quicker count.
fn timed_query(url: &str, sql: &str) -> Result<(String, f64)> {
    let elapsed = "SELECT 1000 * extract(epoch FROM clock_timestamp() - statement_timestamp())";
    let output = psql(url, &format!("{sql}; {elapsed}"))?;
    let (value, millis) = output
        .trim()
        .split_once('\n')
        .context("psql printed too little")?;
    Ok((value.into(), millis.parse()?))
}

fn counts() -> Result<()> {
    let (_cluster, address) = Cluster::start()?;
    let url = format!("postgres://postgres@{address}/postgres");
    let installation = Installation::new()?;
    let server = installation.serve()?;
    fill(&server, &url)?;

    let labels = psql(&url, "SELECT DISTINCT label FROM marked")?;
    // Each policy gets the grant that an application would ask for, so `allows` has the shorter one.
    let count_of = |table: &str, labels: Vec<&str>| -> Result<String> {
        let request = json!({"user": "Mary", "action": "read", "labels": labels});
        let filter = post(&server, "filter", &request)?;
        let grant = filter["grant"].as_str().context("a filter has no grant")?;
        Ok(format!(
            "SET ROLE application; SET latticegate.\"grant\" = '{grant}'; SELECT count(*) FROM {table}"
        ))
    };
    let by_allows = count_of("documents", Vec::new())?;
    let by_keywords = count_of("marked", labels.lines().collect())?;

    let (expected, _) = timed_query(&url, &by_allows)?;
    ensure!(expected != "0", "no row passes");
    let time = |query: &str| {
        let (count, millis) = timed_query(&url, query)?;
        ensure!(count == expected, "the counts are {count} and {expected}");
        Ok(millis)
    };
    let round = |_| Ok([time(&by_allows)?, time(&by_keywords)?]);
    let rounds: Vec<_> = (0..rows::ROUNDS).map(round).collect::<Result<_>>()?;

    let [slow, fast] = [0, 1].map(|way| median(rounds.iter().map(|round| round[way]).collect()));
    heading("Counting a million rows under `allows`, against the policy on keywords");
    report_ratios(
        &format!("A consultant's 10 clients of 500 ({slow:.0} and {fast:.0} ms)"),
        rounds.iter().map(|[slow, fast]| slow / fast),
        AtLeast(10.0),
    );
    Ok(())
}

pub fn run() -> Result<()> {
    checks()?;
    counts()
}
