use serde_json::{Value, json};
use sha2::Digest;

use crate::harness::*;

fn everything(client: &Client) -> Value {
    let of_org = [
        "policy",
        "changes",
        "engagements",
        "waivers",
        "decisions",
        "webhooks",
    ]
    .map(|path| format!("/api/v1/orgs/consultancy/{path}"));
    of_org
        .iter()
        .map(String::as_str)
        .chain(["/api/v1/operators"])
        .map(|path| client.get(path).is(200))
        .collect()
}

fn restore(database: &Database, backup: &str, flags: &str) -> std::process::Output {
    std::fs::write(database.folder.path().join("in"), backup).unwrap();
    database.run(format!("restore in {flags}").trim())
}

/// With PostgreSQL as the suite's database, this moves everything to SQLite and back.
#[test]
fn a_live_backup_carries_everything_between_databases() {
    let app = App::demo();
    let org = app.org("consultancy");
    org.assign("Mary", "A").is(201);
    org.post(
        "/waivers",
        json!({"user": "Mary", "company": "C", "reason": "三菱 \"agreed\"\n"}),
    )
    .is(201);
    assert!(!org.may("Robert", "read", "BankA"));

    app.admin
        .put(
            "/api/v1/operators/Ada",
            json!({"password": "correct horse battery", "roles": {"consultancy": "auditor"}}),
        )
        .is(201);

    let expected = everything(&app.admin);
    let mut source = app.database.clone();

    for target in [Database::sqlite(), Database::new()] {
        stdout(source.run("backup out"));
        stdout(restore(
            &target,
            &std::fs::read_to_string(source.folder.path().join("out")).unwrap(),
            "",
        ));
        assert_eq!(
            everything(&target.serve("").admin.with_token(&app.admin.token)),
            expected
        );
        assert_eq!(
            stdout(target.run("audit verify")),
            stdout(app.database.run("audit verify"))
        );

        source = target;
    }

    assert!(stderr(app.database.run("backup out")).contains("exists"));
}

#[test]
fn a_restore_is_all_or_nothing_and_a_live_server_follows_it() {
    let app = App::demo();
    let org = app.org("consultancy");
    let backup = stdout(app.database.run("backup -"));
    org.assign("Mary", "A").is(201);
    app.create("later", json!({}));

    let refusals = [
        (backup.clone(), "", "not empty"),
        (backup.replace("Robert", "Rupert"), "--replace", "damaged"),
        (
            backup.rsplit_once('\n').unwrap().0.into(),
            "--replace",
            "cut short",
        ),
        (
            backup.replacen("\"version\":", "\"version\":9", 1),
            "--replace",
            "newer version",
        ),
    ];
    for (file, flags, cause) in refusals {
        assert!(
            stderr(restore(&app.database, &file, flags)).contains(cause),
            "{cause}"
        );
    }

    assert_eq!(
        app.database.serve("").org("consultancy").history("Mary")["held"],
        json!(["A"])
    );

    stdout(restore(&app.database, &backup, "--replace"));
    assert_eq!(org.assign("Mary", "C").is(201)["revision"], 2);
    eventually("the later organization is gone", || {
        app.org("later").get("/policy").status == 404
    });
}

#[test]
fn a_path_without_a_database_is_refused_and_so_is_an_empty_backup() {
    let nothing = Database::new();
    for command in ["backup out", "audit verify", "accept"] {
        assert!(stderr(nothing.run(command)).contains("cannot open the database"));
    }
    assert_eq!(nothing.folder.path().read_dir().unwrap().count(), 0);

    stdout(nothing.run("token create --role admin"));
    nothing.execute("DELETE FROM tokens");
    let app = App::demo();
    let refusal = stderr(restore(
        &app.database,
        &stdout(nothing.run("backup -")),
        "--replace",
    ));
    assert!(refusal.contains("no organization, operator or token"));
    app.org("consultancy").get("/policy").is(200);
}

#[test]
fn no_restore_revives_a_token_that_the_database_knows_to_be_revoked() {
    let app = App::demo();
    let before = stdout(app.database.run("backup -"));
    app.create("later", json!({}));
    let auditor = app.role("later", "auditor");
    let with_it = stdout(app.database.run("backup -"));
    let id = column(&app.admin.all("/api/v1/tokens").into(), "id")
        .pop()
        .unwrap();
    stdout(app.database.run(&format!("token revoke {id}")));

    for backup in [&with_it, &before, &with_it] {
        stdout(restore(&app.database, backup, "--replace"));
        let fresh = app.database.serve("");
        fresh
            .admin
            .with_token(&auditor.token)
            .get("/api/v1/orgs")
            .fails(401, "unauthenticated");
        stdout(app.database.run("audit verify"));
    }
}

/// So the backup that is made before an upgrade can be restored by the release before.
#[test]
fn a_backup_leaves_the_database_of_release_0_1_as_it_is() {
    let database = Database::sqlite();
    let path = database.folder.path().join("test.db");
    let original = std::fs::read(project("tests/data/release-0.1.db")).unwrap();
    std::fs::write(&path, &original).unwrap();

    let backup = stdout(database.run("backup -"));
    assert!(backup.starts_with(r#"{"format":"latticegate-backup","version":1}"#));
    assert!(std::fs::read(&path).unwrap() == original);
    stdout(restore(&Database::new(), &backup, ""));
}

/// A release's database, and its backup restored. Those files must never be made again.
fn of_release(version: &str) -> [Database; 2] {
    let fixture = |extension| project(&format!("tests/data/release-{version}.{extension}"));
    let file = Database::sqlite();
    let restored = Database::new();

    std::fs::copy(fixture("db"), file.folder.path().join("test.db")).unwrap();
    stdout(restore(
        &restored,
        &std::fs::read_to_string(fixture("backup")).unwrap(),
        "",
    ));
    [file, restored]
}

#[test]
fn the_database_and_the_backup_of_release_0_2_open_whole() {
    const RECOVERY_CODE: &str = "6ecb4-25dca-692a7-14f30";

    for database in of_release("0.2") {
        stdout(database.run("audit verify"));
        let app = database.serve("--decision-retention 0");
        let org = app.org("firm");

        // By a project, an acknowledgement, a group's label, and an address.
        assert!(org.may("ann@example.com", "read", "Terms"));
        assert_eq!(
            org.history("E2")["barred"],
            json!(["A", "A Leasing", "Heron"])
        );
        org.put("/users/Robert", json!({})).fails(409, "name_taken");
        assert_eq!(column(&org.all("/decisions").into(), "user"), ["Bob"]);
        let waiting = org.get("/requests/1").is(200);
        assert_eq!(column(&waiting["openings"], "kind"), ["bar"]);
        org.post("/requests/1/approve", json!({})).is(200);
        org.get("/gates/files/configuration?proxy=nginx").is(200);

        let listed = app.directory("firm").get("/Users").is(200)["Resources"].clone();
        assert_eq!(column(&listed, "userName"), ["Ann", "Bob"]);
        assert_eq!(
            [&listed[0]["title"], &listed[0]["groups"][0]["display"]],
            ["Partner", "Partners"]
        );

        let sign_in = json!({"require_second_factor": true, "group_roles": [{"group": "HR", "org": "firm", "role": "staffing"}]});
        assert_eq!(app.admin.get("/api/v1/sign-in").is(200), sign_in);
        let mut ada = Browser::of(&app);
        ada.sign_in("Ada", "correct horse battery").is(303);
        ada.submit("/login/code", &[("code", RECOVERY_CODE)])
            .is(303);
        ada.get("/tokens").is(200);
        stdout(database.run("audit verify"));
    }
}

#[test]
fn a_request_of_release_0_2_takes_its_records_and_its_openings_at_the_upgrade() {
    for database in of_release("0.2") {
        let app = database.serve("");
        let org = app.org("firm");
        org.post("/users/Ann/rename", json!({"name": "Anna"}))
            .is(200);
        assert_eq!(org.get("/requests/1").is(200)["obstacle"], Value::Null);

        let past = json!({"user": "Anna", "company": "A Leasing", "prior": true});
        org.post("/engagements", past).is(201);
        org.post("/requests/1/approve", json!({}))
            .fails(409, "request_changed");
    }
}

#[test]
fn the_directorys_users_of_release_0_2_stay_its_own() {
    for database in of_release("0.2") {
        let app = database.serve("");
        let (org, directory) = (app.org("firm"), app.directory("firm"));
        let ann = directory.get("/Users").is(200)["Resources"][0]["id"].clone();
        let ann = format!("/Users/{}", ann.as_str().unwrap());

        org.post("/changes/1/restore?override=Back", json!({}))
            .is(200);
        let listed = directory.get(&ann).is(200);
        assert_eq!(listed["groups"][0]["display"], "Partners");

        let leaving = json!([{"op": "replace", "path": "active", "value": false}]);
        directory.patch(&ann, leaving).is(200);
        org.import("users", "name,active\nAnn,yes\n").is(200);
        assert_eq!(org.get("/users/Ann").is(200)["active"], false);
        stdout(database.run("audit verify"));
    }
}

#[test]
fn the_database_and_the_backup_of_release_0_1_open_whole() {
    for database in of_release("0.1") {
        assert_eq!(stdout(database.run("audit verify")).lines().count(), 4);
        let app = database.serve("--decision-retention 0");
        let org = app.org("consultancy");
        let history = app.org("consultancy").history("Maria");
        assert_eq!(
            column(&history["engagements"], "status"),
            ["active", "ended", "void", "prior"]
        );
        assert_eq!(
            (&history["held"], &history["waivers"][0]["company"]),
            (&json!(["A"]), &json!("A"))
        );

        org.put("/users/Mary", json!({})).fails(409, "name_taken");
        assert_eq!(column(&org.all("/decisions").into(), "object"), ["BankA"]);
        assert_eq!(org.all("/webhooks").len(), 1);
        assert_eq!(app.org("integrity").all("/findings?accepted=true").len(), 1);
        assert_eq!(
            column(&app.org("compartments").all("/assertions").into(), "status"),
            ["holds"; 5]
        );

        app.admin
            .with_token("")
            .send("POST", "/login", "name=Ada&password=correct+horse+battery")
            .is(303);
        assert_eq!(app.admin.all("/api/v1/tokens")[0]["name"], "fixture");
        stdout(database.run("audit verify --access-log"));
    }
}

/// Release 0.1 answered these requests, and stored its answers under their keys.
#[test]
fn an_answer_that_release_0_1_stored_is_given_again() {
    let database = Database::new();
    let fixture = |extension| {
        std::fs::read_to_string(project(&format!(
            "tests/data/release-0.1.retries.{extension}"
        )))
        .unwrap()
    };
    stdout(restore(&database, &fixture("backup"), ""));

    // A key belongs to its token, and is kept for a week.
    let hash = hex::encode(sha2::Sha256::digest("lgt_fixture"));
    database.execute(&format!(
        "UPDATE tokens SET hash = '{hash}'; UPDATE idempotency_keys SET at = {}",
        i64::MAX
    ));

    let app = database.serve("");
    let org = app.org("firm").with_token("lgt_fixture");

    for request in serde_json::from_str::<Vec<Value>>(&fixture("json")).unwrap() {
        let text = |field: &str| request[field].as_str().unwrap();
        let reply = org.with("idempotency-key", text("key")).send(
            text("method"),
            text("path"),
            text("body"),
        );
        let answer = reply.is(request["status"].as_u64().unwrap() as u16);
        for (field, value) in request["answer"].as_object().unwrap() {
            assert_eq!(&answer[field], value, "{field} of {}", text("path"));
        }

        assert_eq!(
            reply.headers.get("etag").map(|tag| tag.to_str().unwrap()),
            request["etag"].as_str()
        );
    }

    assert_eq!(org.all("/changes").len(), 10);
}
