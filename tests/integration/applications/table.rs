//! An application's table in PostgreSQL, under the policies on keywords.

use super::*;
use crate::row_filter::Documents;

pub const WRITE_GRANT: &str = "latticegate.write_grant";

/// Makes the table `documents`, with the policies that the first lines of the SQL print.
pub fn create(database: &Database, org: &Client) -> Documents {
    let sql = org.get("/exports/postgres.sql").text();
    let printed = sql
        .lines()
        .skip_while(|line| !line.contains("CREATE INDEX"));
    let policies: String = printed
        .map_while(|line| line.strip_prefix("--   "))
        .collect();

    database.execute(&sql);
    database.execute(&format!(
        "DROP TABLE IF EXISTS documents; DROP ROLE IF EXISTS application; CREATE ROLE application;
         CREATE TABLE documents (id bigint, label text, wall text, writer bigint DEFAULT 0);
         ALTER TABLE documents OWNER TO application;
         ALTER TABLE documents ENABLE ROW LEVEL SECURITY;
         ALTER TABLE documents FORCE ROW LEVEL SECURITY;
         {policies}"
    ));
    Documents::at(&database.url)
}

/// Replaces the rows, and numbers them from 1.
pub fn fill(database: &Database, markings: &Value) {
    database.execute(&format!(
        "DELETE FROM documents; INSERT INTO documents SELECT row_number() OVER (), *
         FROM jsonb_to_recordset('{markings}') AS given (label text, wall text)"
    ));
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn an_index_serves_the_policy_and_only_a_whole_valid_grant_opens_it() {
    let cluster = Cluster::started();
    let database = cluster.database();
    let app = Database::sqlite().serve("");
    let org = firm(&app);
    let mut table = create(&database, &org);
    let [bank, rival, public] = [&["Alpha"][..], &["Gamma"], &[]].map(|it| mark(&org, it));
    let lost = [
        json!({"label": ""}),
        json!({"wall": "w1"}),
        json!({"label": "", "wall": ""}),
    ];
    fill(
        &database,
        &json!([bank, rival, public, lost[0], lost[1], lost[2]]),
    );

    let grant_for = |user: &str, action: &str| {
        let request = json!({"user": user, "action": action, "at_hand": [bank], "labels": [""], "walls": [bank["wall"], "w1"]});
        org.post("/filter", request).is(200)["grant"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let [grant, write_grant] = ["read", "write"].map(|action| grant_for("Mary", action));
    assert_eq!(table.seen(Some(&grant)), [1, 3]);
    assert!(table.seen(None).is_empty());
    for faulty in [
        "",
        "garbage(",
        &grant[..grant.len() - 1],
        &grant[..grant.len() - 9],
        &grant.replace("latticegate-1", "latticegate-2"),
        &grant.replace(grant.lines().nth(1).unwrap(), "2020-01-01T00:00:00.000000"),
        &write_grant,
        &grant_for("Nobody", "read"),
    ] {
        assert!(table.seen(Some(faulty)).is_empty(), "{faulty}");
    }

    // A plan that is kept must not keep the grant.
    table.query(Some(&grant), "PREPARE kept AS SELECT id FROM documents");
    assert_eq!(
        [Some(&*grant), None].map(|it| table.query(it, "EXECUTE kept").len()),
        [2, 0]
    );
    // The older policy reads the longer grant as it did the shorter.
    let older = "SELECT 1::bigint WHERE latticegate.allows('', '{Alpha}') AND NOT latticegate.allows('', '{Gamma}')";
    assert_eq!(table.query(Some(&grant), older), [1]);

    assert_eq!(table.written(WRITE_GRANT, Some(&write_grant)), [1]);
    assert!(table.written(WRITE_GRANT, Some(&grant)).is_empty());
    for (id, wall) in [(7, bank["wall"].as_str().unwrap()), (8, "w1")] {
        let insert = format!("INSERT INTO documents VALUES ({id}, '', '{wall}')");
        let attempt =
            format!("DO $$ BEGIN {insert}; EXCEPTION WHEN insufficient_privilege THEN END $$");
        table.query_with(WRITE_GRANT, Some(&write_grant), &attempt);
    }
    assert_eq!(table.seen(Some(&grant)), [1, 3, 7]);

    database.execute("INSERT INTO documents SELECT 9, '', 'w1' || n % 500 FROM generate_series(1, 20000) AS n; ANALYZE");
    let index_scans = "SELECT pg_stat_get_xact_numscans('documents_wall_label_idx'::regclass)";
    let counts = table.query(
        Some(&grant),
        &format!("{index_scans}; SELECT sum(id)::bigint FROM documents; {index_scans}"),
    );
    assert!(counts[1] == 11 && counts[2] > counts[0], "{counts:?}");

    database.execute(&std::fs::read_to_string(project("tests/data/release-0.2.sql")).unwrap());
    assert_eq!(table.query(Some(&grant), older), [1]);
}
