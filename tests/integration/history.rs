//! A database that has gone back in time, or ahead of the server's version.

use std::io::Write;

use serde_json::json;

use crate::harness::*;

/// Each after those that refer to it.
const TABLES: [&str; 7] = [
    "tokens",
    "access_log",
    "access_state",
    "change_edits",
    "changes",
    "records",
    "orgs",
];

fn save(database: &Database) {
    let copies =
        TABLES.map(|table| format!("CREATE TABLE saved_{table} AS SELECT * FROM {table};"));
    database.execute(&copies.concat());
}

/// As a failover to a standby that was behind.
fn go_back(database: &Database) {
    let clear = TABLES.map(|table| format!("DELETE FROM {table};")).concat();
    let fill = TABLES
        .iter()
        .rev()
        .map(|table| format!("INSERT INTO {table} SELECT * FROM saved_{table};"));
    database.execute(&format!(
        "BEGIN; {clear} {} COMMIT",
        fill.collect::<String>()
    ));
}

fn stops(app: &App, words: &str) {
    eventually("it is not ready", || app.admin.get("/readyz").status == 503);
    let check = json!({"user": "Mary", "action": "read", "object": "BankA"});
    says(
        &app.org("consultancy")
            .post("/check", check)
            .fails(503, "unavailable"),
        words,
    );
}

fn resumes(app: &App) {
    eventually("it is ready", || app.admin.get("/readyz").status == 200);
}

#[test]
fn a_lost_engagement_stops_every_replica_until_an_operator_accepts_it() {
    let app = App::demo();
    let other = app.database.serve("");
    let org = app.org("consultancy");
    save(&app.database);
    org.assign("Mary", "A").is(201);

    go_back(&app.database);
    org.assign("Mary", "C").fails(503, "unavailable");
    stops(&app, "latticegate accept");
    stops(&other, "gone back in time");
    assert!(app.log().contains("revision 2 of consultancy"));
    assert!(stderr(app.database.run("serve --listen 127.0.0.1:0")).contains("latticegate accept"));

    assert!(stdout(app.database.run("accept")).contains("revision 2 of consultancy"));
    resumes(&app);
    resumes(&other);
    org.assign("Mary", "C").is(201);
    stdout(app.database.run("audit verify"));

    // That acceptance does not cover the next loss.
    go_back(&app.database);
    stops(&app, "gone back in time");
}

#[test]
fn a_revoked_token_does_not_come_back_and_a_restore_counts_as_accepting() {
    let app = App::demo();
    let auditor = app.role("consultancy", "auditor");
    save(&app.database);
    let id = column(&app.admin.all("/api/v1/tokens").into(), "id")
        .pop()
        .unwrap();
    app.admin.delete(&format!("/api/v1/tokens/{id}")).is(200);
    stdout(app.database.run("backup out"));

    go_back(&app.database);
    auditor.get("/policy").fails(503, "unavailable");
    stops(&app, "gone back in time");

    stdout(app.database.run("restore out --replace"));
    resumes(&app);
    auditor.get("/policy").fails(401, "unauthenticated");
}

#[test]
fn another_history_of_any_length_and_a_lowered_last_id_are_disputed() {
    let changes = [
        "UPDATE orgs SET head = 'other'",
        "UPDATE changes SET hash = 'other'; UPDATE orgs SET revision = revision + 1",
        "UPDATE orgs SET last_id = 1",
        "UPDATE orgs SET last_id = 1, revision = revision + 1",
        "DELETE FROM changes; DELETE FROM orgs",
    ];
    for change in changes {
        let app = App::demo();
        app.database.execute(&format!("BEGIN; {change}; COMMIT"));
        stops(&app, "another history");
    }
}

#[test]
fn a_newer_schema_stops_a_running_replica() {
    let app = App::demo();
    app.database.execute(
        "INSERT INTO _sqlx_migrations SELECT 9999, description, installed_on, success, checksum, \
         0 FROM _sqlx_migrations WHERE version = 1",
    );
    app.org("consultancy")
        .assign("Mary", "A")
        .fails(503, "unavailable");
    stops(&app, "written by a newer version");

    for command in ["token list", "backup out", "audit verify"] {
        assert!(stderr(app.database.run(command)).contains("written by a newer version"));
    }
}

#[test]
fn a_kind_of_record_that_is_unknown_is_never_ignored() {
    let app = App::demo();
    app.database.execute(
        "BEGIN;
         INSERT INTO records VALUES ('consultancy', 900000, 'gizmo', '{}');
         INSERT INTO change_edits VALUES ('consultancy', 2, 900000, 'gizmo', '', '', NULL, '{}');
         UPDATE orgs SET revision = 2, last_id = 900000 WHERE slug = 'consultancy';
         COMMIT",
    );
    stops(&app, "newer version");
    assert!(app.org("integrity").may("Jane", "read", "SalesReports"));

    let start = || stderr(app.database.run("serve --listen 127.0.0.1:0"));
    assert!(start().contains("gizmo"));
    app.database
        .execute("UPDATE orgs SET last_id = 100 WHERE slug = 'consultancy'");
    assert!(start().contains("record 900000 of consultancy lies beyond"));
}

#[test]
fn a_write_whose_token_is_revoked_before_it_commits_is_refused() {
    let app = Database::new().serve("");
    app.create("x", json!({}));
    let other = app.database.serve("");
    let file = "name\nMallory\n";
    let wants = r#"{"role": "admin"}"#;

    let heads = [
        app.head("/imports/users", file.len()),
        app.head("/tokens", wants.len()).replace("/orgs/x", ""),
    ];
    let streams =
        heads.map(|head| app.send_raw(&head.replace("host:", "expect: 100-continue\r\nhost:")));
    assert!(
        streams
            .iter()
            .all(|stream| answer(stream).contains("100 Continue"))
    );

    let first = &column(&other.admin.all("/api/v1/tokens").into(), "id")[0];
    stdout(app.database.run(&format!("token revoke {first}")));
    for (mut stream, body) in streams.iter().zip([file, wants]) {
        stream.write_all(body.as_bytes()).unwrap();
        assert!(answer(stream).starts_with("HTTP/1.1 401"));
    }
    assert!(other.org("x").names("/users").is_empty());
    assert_eq!(other.admin.all("/api/v1/tokens").len(), 2);
}
