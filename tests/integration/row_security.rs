//! What the manual says of PostgreSQL's own row security, tried with the manual's SQL.

use std::process::{Command, Output};

use serde_json::json;

use crate::harness::*;

/// A table of 5,000 documents, of which the clerk may read the even ones.
struct Table {
    database: Database,
    grant: String,
    _cluster: Cluster,
}

fn protection() -> String {
    let manual = std::fs::read_to_string(project("docs/enforcement.md")).unwrap();
    between(&manual, "```sql\n", "-- in each transaction")
}

impl Table {
    fn new() -> Self {
        let cluster = Cluster::started();
        let database = cluster.database();
        let app = Database::sqlite().serve("");
        let clerk = json!({"name": "Clerk", "label": "mls/10"});
        let org = app.create("firm", json!({"policies": ["mls"], "users": [clerk]}));

        database.execute(&org.get("/exports/postgres.sql").text());
        database.execute(&format!(
            "CREATE ROLE application LOGIN; CREATE ROLE archivist LOGIN BYPASSRLS IN ROLE application;
             GRANT CREATE ON SCHEMA public TO application; SET ROLE application;
             CREATE TABLE documents (id int, label text, companies text[], body text) PARTITION BY RANGE (id);
             CREATE TABLE part PARTITION OF documents DEFAULT;
             INSERT INTO documents SELECT n, 'mls/' || 10 + n % 2, '{{}}', 'Text ' || n FROM generate_series(1, 5000) n;
             CREATE TABLE plain AS TABLE documents;
             CREATE INDEX by_id ON documents (id); CREATE INDEX by_body ON documents (lower(body)); ANALYZE documents;
             {} {}",
            protection(),
            protection().replace("documents", "plain"),
        ));

        let filter = org.post("/filter", json!({"user": "Clerk", "action": "read"}));
        Self {
            grant: filter.is(200)["grant"].as_str().unwrap().into(),
            database,
            _cluster: cluster,
        }
    }

    fn run_as(&self, role: &str, program: &str, arguments: &[&str]) -> Output {
        let url = self.database.with_url("postgres@", format!("{role}@")).url;
        let mut command = Command::new(program);
        command.args(arguments).arg(url).output().unwrap()
    }

    /// What the statements print for the application, in a transaction with the clerk's grant.
    fn answer(&self, grant: &str, statements: &[&str]) -> String {
        let setting = format!("SET LOCAL latticegate.\"grant\" = '{grant}'");
        let all = [&[setting.as_str()], statements].concat();
        let mut arguments = vec!["-qAtX1", "-v", "ON_ERROR_STOP=1"];
        arguments.extend(all.iter().flat_map(|statement| ["-c", statement]));
        stdout(self.run_as("application", "psql", &arguments))
    }

    fn count(&self, table: &str) -> String {
        self.answer(&self.grant, &[&format!("SELECT count(*) FROM {table}")])
    }
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn only_a_leakproof_condition_keeps_its_index() {
    let table = Table::new();
    let plan = |condition: &str| {
        let query = format!("EXPLAIN SELECT * FROM documents WHERE {condition}");
        table.answer(&table.grant, &[&query])
    };
    assert!(plan("id = 2").contains("Index"));
    assert!(plan("lower(body) = 'text 2'").contains("Seq Scan"));
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn only_a_role_that_bypasses_row_security_backs_up_the_rows() {
    let table = Table::new();
    let dump = |role, flag| table.run_as(role, "pg_dump", &["--table=plain", flag]);

    assert!(stderr(dump("application", "--data-only")).contains("row-level security"));
    assert!(!stdout(dump("application", "--enable-row-security")).contains("Text 2"));
    assert!(stdout(dump("archivist", "--data-only")).contains("Text 4999"));
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn a_partition_is_unguarded_and_another_policy_opens_all_unless_ours_is_restrictive() {
    let table = Table::new();
    assert_eq!(
        [table.count("documents"), table.count("part")],
        ["2500", "5000"]
    );

    let alter = |sql| table.database.execute(sql);
    alter("CREATE POLICY own ON documents USING (true)");
    assert_eq!(table.count("documents"), "5000");
    alter(
        "DROP POLICY wall ON documents;
         CREATE POLICY wall ON documents AS RESTRICTIVE FOR SELECT USING (latticegate.allows(label, companies))",
    );
    assert_eq!(table.count("documents"), "2500");
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn a_cursor_ends_early_and_in_silence_when_its_grant_expires() {
    let table = Table::new();
    let expiry = table.grant.lines().nth(1).unwrap();
    let soon = r#"SELECT to_char(now() AT TIME ZONE 'UTC' + '5s', 'YYYY-MM-DD"T"HH24:MI:SS.US')"#;
    let soon = table.answer("", &[soon]);
    let statements = [
        "DECLARE rows CURSOR FOR SELECT id FROM plain",
        "FETCH 1 FROM rows",
        "DO $$ BEGIN PERFORM pg_sleep(5); END $$",
        "FETCH ALL FROM rows",
    ];
    assert_eq!(
        table.answer(&table.grant.replace(expiry, &soon), &statements),
        "2"
    );
}
