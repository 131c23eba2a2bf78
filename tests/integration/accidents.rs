//! What is confirmed is kept, and what is stored can be read.

use std::{fs, net::TcpListener, sync::Arc};

use parking_lot::Mutex;
use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn a_server_stops_when_its_sqlite_files_are_gone_and_goes_on_when_they_are_back() {
    for name in ["test.db", "test.db-wal"] {
        let app = Database::sqlite().serve("--demo");
        let org = app.org("consultancy");
        org.assign("Mary", "A").is(201);
        let file = app.database.folder.path().join(name);
        let away = file.with_extension("away");

        fs::rename(&file, &away).unwrap();
        org.assign("Mary", "B").fails(503, "unavailable");
        fs::copy(&away, &file).unwrap();
        org.assign("Mary", "B").fails(503, "unavailable");
        eventually("it stops", || app.admin.get("/readyz").status == 503);
        says(
            &app.admin.get("/readyz").is(503),
            "deleted, moved or replaced",
        );

        fs::rename(&away, &file).unwrap();
        eventually("it goes on", || app.admin.get("/readyz").status == 200);
        org.assign("Mary", "B").is(201);
    }
}

#[test]
fn a_profile_that_could_not_be_read_is_refused_and_a_stored_one_stops_no_deactivation() {
    let app = Database::new().serve("");
    let org = app.create("firm", json!({}));
    let scim = app.directory("firm");
    let deep = (0..125).fold(json!("x"), |inner, _| json!({"a": inner}));
    scim.post("/Users", json!({"userName": "ann", "nickName": deep}))
        .is(400);
    assert!(org.names("/users").is_empty());

    let ann = scim.post("/Users", json!({"userName": "ann"})).is(201);
    let path = format!("/Users/{}", ann["id"].as_str().unwrap());
    let damage = || app.database.execute("UPDATE profiles SET body = '[[['");
    damage();
    assert_eq!(scim.get("/Users").is(200)["totalResults"], 1);
    let leaves = json!([{"op": "replace", "path": "active", "value": false}]);
    scim.patch(&path, leaves).is(200);
    assert_eq!(org.get("/users/ann").is(200)["active"], false);
    damage();
    scim.delete(&path).is(204);
}

#[test]
fn every_user_has_both_parts_of_a_name_for_the_directory() {
    let app = Database::new().serve("");
    let users = json!([{"name": "Anna Maria Fictive"}, {"name": "root"}]);
    app.create("firm", json!({"users": users}));
    let listed = app.directory("firm").get("/Users").is(200);
    assert_eq!(
        [0, 1].map(|index| listed["Resources"][index]["name"].clone()),
        [
            json!({"givenName": "Anna Maria", "familyName": "Fictive"}),
            json!({"givenName": "root", "familyName": "root"})
        ]
    );
}

#[test]
fn a_merge_keeps_to_the_limits_so_that_the_policy_can_be_stored_again() {
    let app = Database::new().serve("");
    let aliases = |name: &str, count| (0..count).map(|n| format!("{name}-{n}")).collect::<Value>();
    let companies = ["Oak", "Elm"].map(|name| json!({"name": name, "aliases": aliases(name, 130)}));
    let users = ["Ann", "Bob"].map(|name| json!({"name": name, "aliases": aliases(name, 130)}));
    let org = app.create(
        "firm",
        json!({"users": users, "wall": {"companies": companies}}),
    );

    let into = |name| json!({"into": name, "reason": "The same"});
    for (path, survivor) in [("/companies/Elm/merge", "Oak"), ("/users/Bob/merge", "Ann")] {
        let refusal = org.post(path, into(survivor));
        says(&refusal.fails(422, "invalid"), "at most 256 aliases");
    }
    let stored = org.put("/policy", org.get("/policy").is(200));
    assert_eq!(stored.is(200)["changed"], false);
}

#[test]
fn a_key_that_is_given_twice_is_refused() {
    let app = Database::new().serve("");
    let org = app.create("firm", json!({}));
    for list in ["grades", "compartments"] {
        let names = format!(r#"{{"mls": {{"{list}": {{"Secret": 90, "Secret": 10}}}}}}"#);
        let policy = format!(r#"{{"policies": ["mls"], "names": {names}}}"#);
        let refusal = org.send("PUT", "/policy", policy);
        says(&refusal.fails(422, "invalid"), "is given twice");
    }

    let roles =
        r#"{"password": "correct horse battery", "roles": {"firm": "auditor", "firm": "editor"}}"#;
    let refusal = app.admin.send("PUT", "/api/v1/operators/ann", roles);
    says(&refusal.fails(422, "invalid"), "is given twice");
}

#[test]
fn a_hangup_is_ignored() {
    let mut app = App::demo();
    app.signal("HUP");
    assert!(!app.org("consultancy").may("Mary", "read", "Nothing"));
    app.signal("TERM");
    assert!(app.child.wait().unwrap().success());
}

#[test]
fn an_upgrade_that_was_cut_short_raises_no_alarm() {
    let database = Database::sqlite();
    let file = database.folder.path().join("test.db");
    fs::write(
        file,
        fs::read(project("tests/data/release-0.1.db")).unwrap(),
    )
    .unwrap();

    for (version, name) in [(2, "0002_history"), (3, "0003_requests_and_mail")] {
        let migration = project(&format!("migrations/sqlite/{name}.sql"));
        database.execute(&fs::read_to_string(migration).unwrap());
        database.execute(&format!(
            "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
             VALUES ({version}, '', TRUE, X'00', 0)"
        ));
        assert!(stdout(database.run("audit verify")).contains("intact"));
    }
}

#[test]
fn reads_go_on_while_nothing_can_be_written() {
    let app = Database::sqlite().serve("--demo");
    let org = app.org("consultancy");
    let is_denied = |object| !org.may("Mary", "read", object);
    assert!(is_denied("Stored"));
    assert_eq!(org.all("/decisions").len(), 1);

    for (table, event) in [("decision_batches", "INSERT"), ("tokens", "UPDATE")] {
        app.database.execute(&format!(
            "CREATE TRIGGER full_{table} BEFORE {event} ON {table} BEGIN SELECT RAISE(FAIL, 'disk full'); END"
        ));
    }
    assert!(is_denied("Unwritten"));
    let decisions = org.all("/decisions?limit=1");
    assert_eq!(column(&decisions.into(), "object"), ["Unwritten", "Stored"]);
    assert!(app.admin.all("/api/v1/tokens")[0]["last_used_at"].is_string());
}

#[test]
fn receivers_that_hang_hold_one_connection_each_and_64_in_all() {
    let app = Database::new().serve("--allow-private-webhooks");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let hook = json!({"url": format!("http://{}/hook", listener.local_addr().unwrap())});
    let held = Arc::new(Mutex::new(Vec::new()));
    let kept = held.clone();
    std::thread::spawn(move || listener.incoming().for_each(|it| kept.lock().push(it)));

    let orgs = ["a", "b", "c", "d"].map(|slug| app.group(slug));
    for org in orgs.iter().cycle().take(68) {
        org.post("/webhooks", hook.clone()).is(201);
    }
    let assign_all =
        |org: &Client| org.import("engagements", "user,company\nAnn,Insurer\nBob,Insurer");
    let count_settles_at = |count| {
        eventually("they hang", || held.lock().len() >= count);
        std::thread::sleep(std::time::Duration::from_secs(1));
        assert_eq!(held.lock().len(), count);
    };

    assign_all(&orgs[0]).is(200);
    count_settles_at(17);
    for org in &orgs[1..] {
        assign_all(org).is(200);
    }
    count_settles_at(64);
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn proposals_that_wait_for_one_lock_take_one_connection() {
    let cluster = Cluster::started();
    let app = cluster.database().serve("");
    let [locked, other] = ["locked", "other"].map(|slug| app.group(slug));
    let database = &app.database;
    database.execute("CREATE TABLE released (is_so boolean)");

    std::thread::scope(|scope| {
        scope.spawn(|| database.execute(
            "BEGIN; SELECT 1 FROM orgs WHERE slug = 'locked' FOR UPDATE; SELECT pg_advisory_xact_lock(1);
             DO $$ BEGIN WHILE NOT EXISTS (SELECT FROM released) LOOP PERFORM pg_sleep(0.05); END LOOP; END $$; COMMIT",
        ));
        let wait_for = |condition: &str| {
            database.execute(&format!(
            "DO $$ BEGIN WHILE NOT EXISTS (SELECT FROM pg_locks WHERE {condition}) LOOP PERFORM pg_sleep(0.05); END LOOP; END $$"
        ))
        };
        wait_for("locktype = 'advisory'");
        for _ in 0..20 {
            let terms = json!({"user": "Ann", "company": "Insurer"});
            scope.spawn(|| locked.post("/engagements?propose=Asked", terms).is(202));
        }
        wait_for("NOT granted");
        std::thread::sleep(std::time::Duration::from_secs(1));

        let assigned = other.assign("Ann", "Insurer");
        database.execute("INSERT INTO released VALUES (true)");
        assigned.is(201);
    });
}
