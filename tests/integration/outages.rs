//! Connections to PostgreSQL that go silent.

use std::time::Duration;

use serde_json::json;

use crate::harness::*;

struct Relayed {
    app: App,
    relay: Relay,
    /// Without the relay.
    direct: Database,
    _cluster: Cluster,
}

fn relayed() -> Relayed {
    let cluster = Cluster::started();
    let relay = Relay::to(cluster.port);
    let direct = cluster.database();
    let app = direct
        .with_url(format!(":{}/", cluster.port), format!(":{}/", relay.port))
        .serve("--demo");
    // So that it knows its token before anything goes quiet.
    app.admin.get("/api/v1/orgs").is(200);

    Relayed {
        app,
        relay,
        direct,
        _cluster: cluster,
    }
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn a_write_on_a_silent_connection_fails_and_the_next_ones_are_made() {
    std::thread::scope(|scope| {
        for moment in [Moment::AtOnce, Moment::BeforeCommit, Moment::AfterCommit] {
            scope.spawn(move || {
                let Relayed {
                    app, relay, direct, ..
                } = &relayed();
                let org = app.org("consultancy");
                relay.go_quiet("Silas", moment);
                org.put("/users/Silas", json!({})).fails(503, "unavailable");

                eventually("it writes again", || org.assign("Mary", "A").status == 201);
                let was_made = org.get("/users/Silas").status == 200;
                assert_eq!(was_made, moment == Moment::AfterCommit);
                app.admin.get("/readyz").is(200);
                stdout(direct.run("audit verify"));
            });
        }
    });
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn the_decision_log_survives_a_silent_flush_and_a_failover() {
    let Relayed {
        app, relay, direct, ..
    } = &relayed();
    let org = app.org("consultancy");
    let witness = direct.serve("");
    let logged = || column(&witness.org("consultancy").all("/decisions").into(), "user");

    relay.go_quiet("Silas", Moment::AfterCommit);
    assert!(!org.may("Silas", "read", "BankA"));
    eventually("the flush is under way", || relay.has_gone_quiet());
    assert!(!org.may("Later", "read", "BankA"));
    eventually("each is logged once", || logged() == ["Later", "Silas"]);

    relay.fail_over();
    witness.org("consultancy").assign("Mary", "A").is(201);
    eventually("it follows again", || {
        org.get("/engagements").text().contains("Mary")
    });
    eventually("it writes again", || {
        org.assign("Robert", "A").status == 201
    });
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn sigterm_ends_the_process_while_the_database_is_silent() {
    let Relayed { app, relay, .. } = &mut relayed();
    relay.go_down();
    assert!(!app.org("consultancy").may("Silas", "read", "BankA"));

    app.signal("TERM");
    eventually("it has ended", || app.child.try_wait().unwrap().is_some());
    assert!(app.log().contains("did not take the newest decisions"));
}

/// The wait is longer than the deadline of one call.
#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn a_write_waits_for_another_replicas_long_write() {
    let Relayed { app, direct, .. } = &relayed();
    std::thread::scope(|scope| {
        scope.spawn(|| direct.execute("SELECT 1 FROM orgs FOR UPDATE; SELECT pg_sleep(12)"));
        std::thread::sleep(Duration::from_secs(1));
        app.org("consultancy").assign("Mary", "A").is(201);
    });
}
