//! What is asked of a PostgreSQL server, and of the way to it.

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, KeyPair};
use sqlx::postgres::PgListener;

use crate::harness::*;

#[test]
fn a_part_of_the_url_that_would_be_ignored_is_refused() {
    let refusal = |ending: &str, mode: &str| {
        let url = format!("postgres://ada:hunter2@127.0.0.1:{}/x{ending}", free_port());
        let database = Database {
            url,
            ..Database::sqlite()
        };
        let mut command = database.command(BINARY);
        stderr(
            command
                .args(["token", "list"])
                .env("PGSSLMODE", mode)
                .output()
                .unwrap(),
        )
    };

    let cases = [
        ("?ssl_mode=verify-full", "", "ssl_mode"),
        ("?sslmode=require&pasword=hunter2", "", "pasword"),
        ("#?sslmode=verify-full", "", "%23"),
        ("?sslmode=verify_full", "", "verify_full"),
        ("", "verify_full", "PGSSLMODE"),
    ];
    for (ending, mode, words) in cases {
        let said = refusal(ending, mode);
        assert!(said.contains(words) && !said.contains("hunter2"), "{said}");
    }
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn a_database_that_is_not_utf_8_is_refused() {
    let cluster = Cluster::started();
    let database = cluster.database();
    database.execute("CREATE DATABASE latin ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0");
    let latin = database.with_url(database.url.rsplit('/').next().unwrap(), "latin");
    assert!(stderr(latin.run("token create --role admin")).contains("encoding is LATIN1"));
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn a_reader_or_a_standby_can_be_backed_up_and_verified_but_proves_no_freshness() {
    let cluster = Cluster::started();
    let app = cluster.database().serve("--demo --max-staleness 2");
    app.database
        .execute("CREATE ROLE reader LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader");
    let inspect = |database: &Database| {
        assert!(stdout(database.run("backup -")).contains("Robert"));
        assert_eq!(stdout(database.run("audit verify")).lines().count(), 4);
    };
    inspect(&app.database.with_url("postgres@", "reader@"));

    cluster.restart_with(&[("standby.signal", "")]);
    eventually("it says why it is not ready", || {
        app.admin.get("/readyz").text().contains("standby")
    });
    app.org("consultancy")
        .get("/policy")
        .fails(503, "unavailable");
    assert!(stderr(app.database.run("serve --listen 127.0.0.1:0")).contains("standby"));
    inspect(&app.database);

    app.database.execute("SELECT pg_promote()");
    eventually("it is ready again", || {
        app.admin.get("/readyz").status == 200
    });
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn changes_are_announced_and_replicas_listen() {
    let cluster = Cluster::started();
    let app = cluster.database().serve("--demo");
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let _context = runtime.enter();
    let mut listener = runtime
        .block_on(PgListener::connect(&app.database.url))
        .unwrap();

    eventually("the server listens", || {
        let query = sqlx::query("SELECT 1 FROM pg_stat_activity WHERE query LIKE 'LISTEN%'");
        runtime
            .block_on(query.fetch_optional(&mut listener))
            .unwrap()
            .is_some()
    });
    runtime.block_on(listener.listen("latticegate")).unwrap();

    app.org("consultancy").assign("Mary", "A").is(201);
    app.role("consultancy", "checker");
    for _ in 0..2 {
        let heard = tokio::time::timeout(std::time::Duration::from_secs(40), listener.recv());
        runtime.block_on(heard).unwrap().unwrap();
    }
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries and PgBouncer"]
fn pgbouncer_works_in_session_mode_and_is_refused_in_the_others() {
    const TOLERANT: &str = "ignore_startup_parameters = extra_float_digits";
    let cluster = Cluster::started();
    let refusals = [
        ("pool_mode = transaction".into(), TOLERANT),
        (
            format!("{TOLERANT}\npool_mode = transaction"),
            "transaction mode",
        ),
        (
            format!(
                "{TOLERANT}\npool_mode = transaction\nserver_round_robin = 1\nmin_pool_size = 5"
            ),
            "transaction mode",
        ),
        (
            format!("{TOLERANT}\npool_mode = statement"),
            "pool_mode = session",
        ),
    ];
    for (settings, words) in refusals {
        let (_bouncer, database) = through_pgbouncer(&cluster, &settings);
        let said = stderr(database.run("token list"));
        assert!(said.contains(words), "{settings}: {said}");
    }

    let (_bouncer, database) =
        through_pgbouncer(&cluster, &format!("{TOLERANT}\npool_mode = session"));
    let app = database.serve("--demo");
    app.org("consultancy").assign("Mary", "A").is(201);
    stdout(database.run("audit verify"));
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn a_certificate_that_psql_accepts_and_we_do_not_is_explained() {
    let cluster = Cluster::started();
    let plain = cluster.database();
    let url = format!("{}?sslmode=verify-full&sslrootcert=root.pem", plain.url);
    let database = Database { url, ..plain };
    assert!(stderr(database.run("token list")).contains("cannot open the database"));

    let host = vec!["127.0.0.1".to_owned()];
    let authority = IsCa::Ca(BasicConstraints::Unconstrained);
    let cases = [
        (Vec::new(), IsCa::NoCa, Some("Common Name")),
        (host.clone(), authority, Some("CA:FALSE")),
        (host, IsCa::NoCa, None),
    ];

    for (names, is_ca, advice) in cases {
        let key = KeyPair::generate().unwrap();
        let mut request = CertificateParams::new(names).unwrap();
        request
            .distinguished_name
            .push(DnType::CommonName, "127.0.0.1");
        request.is_ca = is_ca;
        let certificate = request.self_signed(&key).unwrap().pem();

        std::fs::write(database.folder.path().join("root.pem"), &certificate).unwrap();
        cluster.restart_with(&[
            ("server.crt", &certificate),
            ("server.key", &key.serialize_pem()),
            ("postgresql.auto.conf", "ssl = on"),
        ]);
        stdout(
            database
                .command("psql")
                .args(["-c", "SELECT 1", &database.url])
                .output()
                .unwrap(),
        );

        let output = database.run("token create --role admin");
        match advice {
            Some(advice) => {
                let said = stderr(output);
                assert!(said.contains(advice), "{said}");
            }
            None => drop(stdout(output)),
        }
    }
}
