use std::{
    io::{Read, Write},
    sync::atomic::{AtomicUsize, Ordering},
};

use serde_json::json;

use crate::harness::*;

const ROWS: usize = 200;

/// One write of many records, so that half of it would show.
fn batch(number: usize) -> String {
    (0..ROWS).fold("name\n".into(), |file, row| {
        file + &format!("batch {number} row {row}\n")
    })
}

fn whole_batches(app: &App) -> usize {
    stdout(app.database.run("audit verify"));
    let count = app.org("x").all("/objects?limit=1000").len();
    assert_eq!(count % ROWS, 0);
    count / ROWS
}

#[test]
fn kill_9_in_mid_write_loses_nothing_acknowledged_and_leaves_no_half() {
    let database = Database::new();
    let mut stored = 0;
    database.serve("").create("x", json!({}));

    for pause in [0, 7, 19] {
        let app = database.serve("");
        let acknowledged = AtomicUsize::new(stored);

        let org = app.org("x");
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while let Ok(reply) = org.try_send(
                    "POST",
                    "/imports/objects",
                    batch(acknowledged.load(Ordering::SeqCst)).as_bytes(),
                ) {
                    reply.is(200);
                    acknowledged.fetch_add(1, Ordering::SeqCst);
                }
            });
            eventually("writes are under way", || {
                acknowledged.load(Ordering::SeqCst) > stored
            });
            std::thread::sleep(std::time::Duration::from_millis(pause));
            drop(app);
        });

        stored = whole_batches(&database.serve(""));
        assert!((0..=1).contains(&(stored - acknowledged.into_inner())));
    }
}

#[test]
fn a_client_that_hangs_up_leaves_memory_and_the_database_alike() {
    let app = Database::new().serve("");
    let org = app.create("x", json!({}));

    for number in 0..8 {
        let mut stream = app.connect();
        let body = batch(number);
        write!(
            stream,
            "{}{}",
            app.head("/imports/objects", body.len()),
            if number == 0 { &body[..500] } else { &body }
        )
        .unwrap();
        std::thread::sleep(std::time::Duration::from_millis(4 * number as u64));
    }

    org.send("POST", "/imports/objects", batch(99)).is(200);
    eventually("both agree", || {
        whole_batches(&app) == whole_batches(&app.database.serve(""))
    });
    assert!(org.names("/objects?search=batch%200").is_empty());
}

/// Writes until the disk is full, and returns how many writes were acknowledged.
fn fill(app: &App) -> usize {
    let org = app.create("x", json!({"users": [{"name": "u"}]}));
    let acknowledged = (0..100)
        .take_while(|number| org.send("POST", "/imports/objects", batch(*number)).status == 200)
        .count();
    assert!((1..100).contains(&acknowledged));

    org.send(
        "POST",
        "/imports/objects",
        batch(acknowledged) + &batch(100)[5..],
    )
    .fails(503, "unavailable");
    assert!(
        org.may("u", "read", "batch 0 row 0")
            && !org.may("u", "read", &format!("batch {acknowledged} row 0"))
    );
    acknowledged
}

/// A limit on the size of files makes writes fail as they do on a full disk, and needs no root.
#[test]
fn a_full_disk_refuses_writes_whole_and_checks_go_on() {
    let database = Database::sqlite();
    let mut limited = database.command("sh");
    limited.args([
        "-c",
        "trap '' XFSZ; ulimit -f 3000; exec \"$0\" \"$@\"",
        BINARY,
    ]);

    let acknowledged = fill(&database.serve_by(limited, ""));
    assert_eq!(whole_batches(&database.serve("")), acknowledged);
}

#[test]
#[ignore = "needs Debian's PostgreSQL binaries"]
fn a_full_disk_under_postgresql_does_the_same_and_writes_resume_when_there_is_room() {
    let cluster = Cluster::new();
    stdout(
        cluster
            .control("start")
            .env("FILE_LIMIT", "1500000")
            .output()
            .unwrap(),
    );

    let app = cluster.database().serve("");
    let acknowledged = fill(&app);
    cluster.run("stop");
    cluster.run("start");
    eventually("it writes again", || {
        app.org("x")
            .send("POST", "/imports/objects", batch(101))
            .status
            == 200
    });
    assert_eq!(whole_batches(&app.database.serve("")), acknowledged + 1);
}

#[test]
fn sigterm_finishes_requests_under_way_and_writes_the_decision_log() {
    let mut app = Database::new().serve("");
    app.create("x", json!({}));

    let mut stream = app.connect();
    let body = json!({"user": "late", "action": "read", "object": "o"}).to_string();
    write!(
        stream,
        "{}",
        app.head("/check", body.len())
            .replace("host:", "expect: 100-continue\r\nhost:")
    )
    .unwrap();
    assert!(answer(&stream).contains("100 Continue"));

    app.signal("TERM");
    eventually("it takes no new requests", || {
        Client::new(&app.admin.base, "")
            .try_send("GET", "/healthz", b"")
            .is_err()
    });
    write!(stream, "{body}").unwrap();
    assert!(answer(&stream).contains("unknown_user"));
    assert!(app.child.wait().unwrap().success());
    assert_eq!(
        column(
            &app.database.serve("").org("x").all("/decisions").into(),
            "user"
        ),
        ["late"]
    );
}

#[test]
fn slow_and_oversized_requests_are_cut_off() {
    let app = Database::new().serve("--idle-timeout 1");
    app.create("x", json!({}));
    let send = |text: String| app.send_raw(&text);
    let slow_head = send("GET /healthz HTTP/1.1\r\nhos".into());
    let slow_body = send(app.head("/check", 50) + "{");
    assert!(answer(&send(app.head("/imports/users", 129 << 20))).contains("at most 128 MiB"));

    let chunked = app
        .head("/check", 0)
        .replace("content-length: 0", "transfer-encoding: chunked")
        + &format!("20000\r\n{}\r\n", " ".repeat(0x20000));
    assert!(answer(&send(chunked)).starts_with("HTTP/1.1 413"));
    assert_eq!(answer(&slow_head), "");
    assert!(answer(&slow_body).starts_with("HTTP/1.1 408"));
}

#[test]
fn a_workbook_that_unpacks_past_the_limit_is_refused() {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive
        .start_file(
            "xl/sharedStrings.xml",
            zip::write::SimpleFileOptions::default().compression_level(Some(1)),
        )
        .unwrap();
    std::io::copy(&mut std::io::repeat(b' ').take(129 << 20), &mut archive).unwrap();

    let app = App::demo();
    app.org("integrity")
        .send(
            "POST",
            "/imports/users",
            archive.finish().unwrap().into_inner(),
        )
        .fails(413, "too_large");
}

#[test]
fn files_of_tiny_values_or_endless_faults_are_bounded() {
    let app = App::demo();
    let org = app.org("integrity");
    org.send(
        "PUT",
        "/policy",
        format!("{{\"users\": [{}{{}}]}}", "{},".repeat(5_000_000)),
    )
    .fails(413, "too_large");

    org.post(
        "/imports/freebsd",
        json!({"login_conf": ":".repeat(10_000_001)}),
    )
    .fails(413, "too_large");

    let problems = [
        org.send(
            "POST",
            "/imports/users",
            format!("name,active\n{}", "a,?\n".repeat(100_100)),
        ),
        org.send(
            "PUT",
            "/policy",
            format!("{{\"users\": [{}1]}}", "1,".repeat(100_100)),
        ),
    ];
    for problem in problems.map(|reply| reply.is(422)) {
        assert!(
            problem["detail"]
                .as_str()
                .unwrap()
                .ends_with("stopped at 100000")
        );
        assert!(problem["errors"].as_array().unwrap().len() <= 100_001);
    }
}

/// The server has one thread for requests, so work that kept it would let no check through.
#[test]
fn checks_are_answered_while_a_large_import_or_analysis_is_under_way() {
    let database = Database::new();
    let mut narrow = database.command(BINARY);
    narrow.env("TOKIO_WORKER_THREADS", "1");

    let app = database.serve_by(narrow, "");
    let users: Vec<_> = (0..1000)
        .map(|grade| json!({"name": format!("u{grade}"), "label": format!("mls/{grade}")}))
        .collect();
    let org = app.create(
        "x",
        json!({"policies": ["mls"], "users": users, "objects": [{"name": "o", "label": "mls/0"}]}),
    );
    let objects: String = (0..30_000)
        .map(|number| format!("o{number},/o{number},mls/{}\n", number % 1000))
        .collect();

    let heavy = [
        (
            "POST",
            "/imports/objects",
            format!("name,path,label\n{objects}"),
        ),
        ("GET", "/findings", String::new()),
        (
            "PUT",
            "/users/u7?dry_run=true",
            json!({"label": "mls/900"}).to_string(),
        ),
        ("GET", "/exports/freebsd/bundle.tar.gz", String::new()),
        ("GET", "/diff?from=1&to=2", String::new()),
    ];

    for (method, path, body) in heavy {
        std::thread::scope(|scope| {
            let work = scope.spawn(|| org.send(method, path, &body));
            let answered = (0..)
                .take_while(|_| !work.is_finished())
                .inspect(|_| assert!(org.may("u1", "read", "o")))
                .count();
            work.join().unwrap().is(200);
            assert!(answered > 10, "{answered} during {path}");
        });
    }
}
