//! Mail, through a real SMTP server.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
    sync::mpsc::{Receiver, channel},
    time::Duration,
};

use serde_json::{Value, json};

use crate::harness::*;

pub struct Sink {
    _process: Process,
    messages: Receiver<Value>,
}

impl Sink {
    pub fn on(port: u16) -> Self {
        let mut command = Command::new("python3");
        command
            .arg(project("tests/mail/sink.py"))
            .arg(port.to_string());
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .map_while(Result::ok);
        assert_eq!(lines.next().as_deref(), Some("ready"));

        let (sender, messages) = channel();
        std::thread::spawn(move || {
            lines.try_for_each(|line| sender.send(serde_json::from_str(&line).unwrap()))
        });
        Self {
            _process: Process(child),
            messages,
        }
    }

    pub fn next(&self) -> Value {
        self.messages.recv_timeout(Duration::from_secs(40)).unwrap()
    }
}

pub fn flags(port: u16) -> String {
    format!("--smtp-url smtp://127.0.0.1:{port} --mail-from walls@example.com")
}

fn body(message: &Value) -> &str {
    message["body"].as_str().unwrap()
}

#[test]
#[ignore = "needs Python with aiosmtpd"]
fn a_notice_outlasts_an_outage_and_a_crash_and_is_repeated_until_it_is_acknowledged() {
    let port = free_port();
    let first = Database::new().serve(&flags(port));
    let org = first.group("x");
    let client = "Müller =?utf-8?q?x?= <b>&, Bcc: spy@example.com";
    org.post("/companies/Insurer/rename", json!({"name": client}))
        .is(200);
    org.set_wall("notice_text", "First line\n.\nMAIL FROM:<spy@example.com>")
        .is(200);

    org.import(
        "engagements",
        "user,company,starts_at,ends_at\nAnn,Railway,2020-01-01,2020-06-01",
    )
    .is(200);
    org.post(
        "/engagements",
        json!({"user": "Ann", "company": "Holding", "prior": true}),
    )
    .is(201);
    org.assign("Ann", client).is(201);
    eventually("an attempt has failed", || {
        first.log().contains("mail was not sent")
    });
    let database = first.database.clone();
    drop(first);

    // The attempt that the crash cut short would be repeated after its lease.
    database.execute("UPDATE mail SET next_at = 0");
    let sink = Sink::on(port);
    let app = database.serve(&flags(port));
    let message = sink.next();
    assert_eq!(message["recipients"], json!(["ann@example.com"]));
    assert_eq!(
        message["headers"]["subject"],
        format!(
            "Please acknowledge your assignment to {}",
            client.replace("=?", "= ?")
        )
    );
    assert!(message["headers"]["bcc"].is_null());
    for part in [
        client,
        "Closed to you:\n- Underwriter",
        "First line\n.\nMAIL FROM:<spy@example.com>",
    ] {
        assert!(body(&message).contains(part), "{message}");
    }

    let week_passes = || database.execute("UPDATE mail SET next_at = 0 WHERE attempts = 0");
    let mut reminder = None;
    eventually("a reminder", || {
        week_passes();
        reminder = sink.messages.recv_timeout(Duration::from_secs(3)).ok();
        reminder.is_some()
    });
    let reminder = reminder.unwrap();
    assert!(
        reminder["headers"]["subject"]
            .as_str()
            .unwrap()
            .starts_with("Reminder")
    );

    let link = body(&reminder)
        .lines()
        .find(|line| line.contains("/notice?token="))
        .unwrap();
    Client::new("", "").send("POST", link, "").is(303);
    eventually("no mail is left", || {
        week_passes();
        !stdout(app.database.run("backup -")).contains("\"table\":\"mail\",\"columns\":\"id, org, notice, recipient, subject, body, created_at, times_sent, attempts, next_at, sent_at, failure, is_refused\"}\n[")
    });
    assert!(sink.messages.try_recv().is_err());
}

#[test]
#[ignore = "needs Python with aiosmtpd"]
fn editors_are_told_of_requests_and_breaches_and_no_mail_has_a_screens_reason() {
    let port = free_port();
    let sink = Sink::on(port);
    let app = Database::new().serve(&flags(port));
    let org = app.group("x");
    for role in ["editor", "auditor"] {
        let operator = json!({"password": "correct horse battery", "email": format!("{role}@example.com"), "roles": {"x": role}});
        app.admin
            .put(&format!("/api/v1/operators/{role}"), operator)
            .is(201);
    }
    org.assign("Ann", "Insurer").is(201);
    sink.next();

    let screen = json!({"user": "Ann", "company": "Holding", "reason": "Secret shares"});
    org.post("/screens?propose=Secret+shares", screen).is(202);
    let request = sink.next();
    assert_eq!(request["recipients"], json!(["editor@example.com"]));
    assert!(body(&request).contains("/orgs/x/requests/show?of=1"));

    app.role("x", "editor")
        .post("/requests/1/approve", json!({}))
        .is(200);
    let all = json!([request, sink.next(), sink.next()]).to_string();
    assert!(
        all.contains("x: 1 new breach") && all.contains("has screened you from Holding"),
        "{all}"
    );
    assert!(!all.contains("Secret"));
}

#[test]
fn a_mail_servers_password_is_neither_sent_in_the_clear_nor_repeated() {
    let flags = "serve --smtp-url smtp://ann:hunter2@127.0.0.1:1 --mail-from walls@example.com --listen 127.0.0.1:0";
    let complaint = stderr(Database::new().run(flags));
    assert!(
        complaint.contains("a password needs smtps") && !complaint.contains("hunter2"),
        "{complaint}"
    );
}

#[test]
#[ignore = "needs Python with aiosmtpd"]
fn a_server_that_refuses_us_is_left_alone_and_a_bad_address_holds_up_nobody() {
    let port = free_port();
    let sink = Sink::on(port);
    let first = Database::new().serve(&flags(port).replace("walls@", "refused@"));
    let org = first.firm("firm");
    org.import(
        "users",
        "name,email\nAnn Example,nobody@example.com\nBob Sample,bob@müller.example",
    )
    .is(200);
    for user in ["Ann Example", "Bob Sample"] {
        org.assign(user, "Gamma Oil").is(201);
    }
    assert_eq!(sink.next()["refused"], "refused@example.com");
    assert!(sink.messages.recv_timeout(Duration::from_secs(4)).is_err());

    let database = first.database.clone();
    drop(first);
    // Ann's has been due longest, but has failed before.
    database.execute("UPDATE mail SET next_at = -attempts");
    let app = database.serve(&format!(
        "{} --public-url https://walls.example.com",
        flags(port)
    ));
    let message = sink.next();
    assert_eq!(message["recipients"], json!(["bob@xn--mller-kva.example"]));
    assert_eq!(
        [&message["greeting"], &message["headers"]["mime-version"]],
        ["walls.example.com", "1.0"]
    );

    assert_eq!(sink.next()["refused"], "nobody@example.com");
    let org = app.org("firm");
    org.assign("Bob Sample", "Alpha Bank").is(201);
    assert_eq!(sink.next()["recipients"], message["recipients"]);
    assert!(app.log().contains("nobody@example.com"));
}

#[test]
#[ignore = "needs Python with aiosmtpd, and takes a minute"]
fn a_server_that_refuses_us_gets_its_next_connection_after_a_minute() {
    let port = free_port();
    let sink = Sink::on(port);
    let app = Database::new().serve(&flags(port).replace("walls@", "refused@"));
    let org = app.group("x");
    let start = std::time::Instant::now();
    for company in ["Insurer", "Railway", "Holding"] {
        org.assign("Ann", company).is(201);
    }

    assert_eq!(sink.next()["refused"], "refused@example.com");
    let next = sink.messages.recv_timeout(Duration::from_secs(120));
    assert_eq!(next.unwrap()["refused"], "refused@example.com");
    assert!(start.elapsed() >= Duration::from_secs(60));
}

#[test]
#[ignore = "needs Python with aiosmtpd"]
fn a_notice_from_before_mail_was_turned_on_says_so_until_staffing_sends_it() {
    let first = Database::new().serve("");
    let notice = first.group("x").assign("Ann", "Insurer").is(201)["id"].to_string();
    let database = first.database.clone();
    drop(first);

    let port = free_port();
    let sink = Sink::on(port);
    let app = database.serve(&flags(port));
    let mut auditor = Browser::with_role(&app, "x", "auditor");
    let mut staffing = Browser::with_role(&app, "x", "staffing");
    let page = staffing.get("/orgs/x/notices").text();
    assert!(page.contains("before mail was turned on"));

    let ticked = [("selected", notice.as_str())];
    auditor.submit("/orgs/x/notices/send", &ticked).is(403);
    staffing.submit("/orgs/x/notices/send", &ticked).is(303);
    assert_eq!(sink.next()["recipients"], json!(["ann@example.com"]));
}
