//! A query over a million rows under row security, against the same condition written by hand.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::{
    Target::AtMost, heading, median, replicas::Cluster, report_ratios, server::Installation, timed,
};

pub const ROUNDS: usize = 5;

/// `documents` are nine in ten a client's, of 500. `memos` have the same labels and no client.
pub const TABLES: &str = "
    CREATE TABLE documents AS SELECT n AS id, md5(n::text) AS title,
        'biba/' || 1 + n % 5 || ',mls/' || 10 * (1 + n / 5 % 4)
            || (ARRAY['', ':1', ':2', ':1+3', ':2+4+5'])[1 + n / 20 % 5] AS label,
        CASE WHEN hashint4(n) % 10 = 0 THEN '{}' ELSE ARRAY['Client ' || abs(hashint4(-n) % 500) || ' Holdings'] END AS companies
        FROM generate_series(1, 1000000) AS n;
    CREATE TABLE memos AS SELECT id, title, label, '{}'::text[] AS companies FROM documents;
    ALTER TABLE documents ENABLE ROW LEVEL SECURITY;
    ALTER TABLE memos ENABLE ROW LEVEL SECURITY;
    CREATE POLICY wall ON documents FOR SELECT USING (latticegate.allows(label, companies));
    CREATE POLICY wall ON memos FOR SELECT USING (latticegate.allows(label, companies));
    CREATE ROLE application;
    GRANT SELECT ON documents, memos TO application";

/// For a user at `biba/2,mls/30:1+3`, as the filter reads a label.
const EXACT: &str =
    "label COLLATE \"C\" ~ ('^biba/(?:equal|high|(?:[2-9]|[1-9][0-9]{1,3}|[1-5][0-9]{4}'
    || '|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])(?::#(?:[+]#)*)?),'
    || 'mls/(?:equal|low|(?:[12]?[0-9]|30)(?::[13](?:[+][13])*)?)$')";
const COMPARTMENT: &str = "(?:[1-9][0-9]?|1[0-9][0-9]|2[0-4][0-9]|25[0-6])";

/// The same for these rows. It fails on `low`, `high`, `equal` and a label that is not well formed.
const SHORTCUT: &str = "split_part(split_part(label, ',', 1), '/', 2)::int >= 2
    AND split_part(split_part(label, '/', 3), ':', 1)::int <= 30
    AND string_to_array(split_part(label, ':', 2), '+') <@ '{1,3}'";

pub fn psql(url: &str, sql: &str) -> Result<String> {
    let output = Command::new("psql")
        .args(["-XqAt", "-v", "ON_ERROR_STOP=1", url, "-c", sql])
        .output()?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}

fn compare(url: &str, what: &str, queries: [&str; 2]) -> Result<()> {
    let counts = [psql(url, queries[0])?, psql(url, queries[1])?];
    ensure!(
        counts[0] == counts[1] && counts[0].trim() != "0",
        "the counts are {counts:?}"
    );

    let time = |query| timed(1, |_| psql(url, query));
    let rounds: Vec<_> = (0..ROUNDS)
        .map(|_| Ok([time(queries[0])?, time(queries[1])?]))
        .collect::<Result<_>>()?;
    let [filtered, by_hand] =
        [0, 1].map(|way| median(rounds.iter().map(|round| round[way]).collect()));
    let ratios = rounds.iter().map(|[filtered, by_hand]| filtered / by_hand);
    report_ratios(
        &format!("{what} ({filtered:.0} and {by_hand:.0} ms)"),
        ratios,
        AtMost(2.0),
    );
    Ok(())
}

pub fn run() -> Result<()> {
    let (_cluster, address) = Cluster::start()?;
    let url = format!("postgres://postgres@{address}/postgres");
    let installation = Installation::new()?;
    let server = installation.serve()?;
    let ask = |method, path: &str, body: Value| {
        server.send(
            method,
            &format!("/api/v1/orgs/firm/{path}"),
            &body.to_string(),
        )
    };

    let clients: Vec<_> = (0..10)
        .map(|number| format!("Client {} Holdings", number * 47))
        .collect();
    ask(
        "PUT",
        "policy",
        json!({
            "policies": ["biba", "mls"],
            "users": [{"name": "Mary", "label": "biba/2,mls/30:1+3"}],
            "wall": {"companies": clients.iter().map(|name| json!({"name": name})).collect::<Value>()},
        }),
    )?;
    for client in &clients {
        ask(
            "POST",
            "engagements",
            json!({"user": "Mary", "company": client}),
        )?;
    }
    for sql in [
        &ask("GET", "exports/postgres.sql", Value::Null)?,
        TABLES,
        "VACUUM ANALYZE",
        "CHECKPOINT",
    ] {
        psql(&url, sql)?;
    }

    heading("Counting a million rows with the filter, against a condition by hand");
    for (what, table) in [
        ("A consultant's 10 clients of 500", "documents"),
        ("Labels alone", "memos"),
    ] {
        let filter: Value = serde_json::from_str(&ask(
            "POST",
            "filter",
            json!({"user": "Mary", "action": "read"}),
        )?)?;
        let grant = filter["grant"].as_str().context("a filter has no grant")?;
        let filtered = format!(
            "SET ROLE application; SET latticegate.\"grant\" = '{grant}'; SELECT count(*) FROM {table}"
        );
        let by_hand = |label: &str| {
            let clients = clients.join("','");
            format!(
                "SELECT count(*) FROM {table} WHERE companies <@ ARRAY['{clients}'] AND {label}"
            )
        };

        let exact = by_hand(&EXACT.replace('#', COMPARTMENT));
        compare(
            &url,
            &format!("{what}, the same condition"),
            [&filtered, &exact],
        )?;
        compare(
            &url,
            &format!("{what}, a shortcut"),
            [&filtered, &by_hand(SHORTCUT)],
        )?;
    }
    Ok(())
}
