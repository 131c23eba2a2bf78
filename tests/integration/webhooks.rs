use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    sync::mpsc::{Receiver, channel},
    time::Duration,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use serde_json::{Value, json};

use crate::harness::*;

const FLAGS: &str = "--demo --allow-private-webhooks";

struct Message {
    request_line: String,
    headers: HashMap<String, String>,
    body: String,
}

/// Answers with these statuses in turn, and then with 200. With 429 it asks for an hour's pause,
/// and over 202 it takes 15 seconds.
fn receiver(statuses: &'static [u16]) -> (String, Receiver<Message>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (sender, messages) = channel();
    let url = format!("http://{}/hook", listener.local_addr().unwrap());

    std::thread::spawn(move || {
        for (stream, status) in listener
            .incoming()
            .zip(statuses.iter().chain(std::iter::repeat(&200)))
        {
            let mut reader = BufReader::new(stream.unwrap());
            let head: Vec<_> = reader
                .by_ref()
                .lines()
                .map(Result::unwrap)
                .take_while(|line| !line.is_empty())
                .collect();

            let headers: HashMap<_, _> = head
                .iter()
                .filter_map(|line| line.split_once(": "))
                .map(|(name, value)| (name.to_owned(), value.to_owned()))
                .collect();

            let body = std::io::read_to_string(
                reader
                    .by_ref()
                    .take(headers["content-length"].parse().unwrap()),
            )
            .unwrap();

            if *status == 202 {
                std::thread::sleep(Duration::from_secs(15));
            }
            let pause = if *status == 429 {
                "retry-after: 3600\r\n"
            } else {
                ""
            };
            let _ = write!(
                reader.get_mut(),
                "HTTP/1.1 {status} X\r\n{pause}location: /elsewhere\r\nconnection: \
                 close\r\ncontent-length: 0\r\n\r\n"
            );
            let _ = sender.send(Message {
                request_line: head[0].clone(),
                headers,
                body,
            });
        }
    });

    (url, messages)
}

fn next(messages: &Receiver<Message>) -> Message {
    messages.recv_timeout(Duration::from_secs(40)).unwrap()
}

#[test]
fn a_message_is_signed_and_sent_again_until_it_is_taken_even_after_a_crash() {
    let app = Database::new().serve(FLAGS);
    let (url, messages) = receiver(&[307, 500]);
    let hook = app
        .org("consultancy")
        .post("/webhooks", json!({"url": url}))
        .is(201);

    let log = |app: &App| {
        column(
            &app.org("consultancy")
                .all(&format!(
                    "/webhooks/{}/deliveries",
                    hook["id"].as_str().unwrap()
                ))
                .into(),
            "outcome",
        )
    };
    app.org("consultancy").assign("Mary", "A").is(201);
    eventually("an attempt is logged", || !log(&app).is_empty());

    let database = app.database.clone();
    drop(app);

    let app = database.serve(FLAGS);
    let attempts = [0; 3].map(|_| next(&messages));
    let key = STANDARD
        .decode(
            hook["secret"]
                .as_str()
                .unwrap()
                .strip_prefix("whsec_")
                .unwrap(),
        )
        .unwrap();

    for Message {
        request_line,
        headers,
        body,
    } in &attempts
    {
        let signed = format!(
            "{}.{}.{body}",
            attempts[0].headers["webhook-id"], headers["webhook-timestamp"]
        );
        let signature = Hmac::<sha2::Sha256>::new_from_slice(&key)
            .unwrap()
            .chain_update(signed)
            .finalize()
            .into_bytes();
        assert_eq!(
            (request_line.as_str(), &headers["webhook-signature"]),
            (
                "POST /hook HTTP/1.1",
                &format!("v1,{}", STANDARD.encode(signature))
            )
        );
    }

    eventually("the delivery is logged", || {
        log(&app).first().is_some_and(|outcome| outcome == "200 OK")
    });
    assert_eq!(log(&app).last().unwrap(), "307 Temporary Redirect");
}

#[test]
fn engagements_and_breaches_are_announced_and_nothing_that_did_not_happen() {
    let app = Database::new().serve(FLAGS);
    let (url, messages) = receiver(&[]);
    let org = app.org("consultancy");
    org.post("/webhooks", json!({"url": url})).is(201);
    org.post(
        "/engagements?dry_run=true",
        json!({"user": "Robert", "company": "A"}),
    )
    .is(200);
    let held = org.assign("Mary", "A").is(201);
    org.assign("Mary", "C").is(409);

    let prior = org
        .post(
            "/engagements",
            json!({"user": "Mary", "company": "C", "prior": true}),
        )
        .is(201);
    org.post(
        &format!("/engagements/{}/void", prior["id"]),
        json!({"reason": "wrong person"}),
    )
    .is(200);

    org.post(&format!("/engagements/{}/end", held["id"]), json!({}))
        .is(200);

    let mut events = [0; 6]
        .map(|_| serde_json::from_str::<Value>(&next(&messages).body).unwrap())
        .map(|event| {
            format!(
                "{} {} {}",
                event["revision"],
                event["type"].as_str().unwrap(),
                event["data"]["company"].as_str().unwrap()
            )
        });

    events.sort();
    assert_eq!(
        events,
        [
            "2 engagement.created A",
            "3 breach.opened A",
            "3 engagement.created C",
            "4 breach.resolved A",
            "4 engagement.voided C",
            "5 engagement.ended A"
        ]
    );
}

#[test]
fn a_breach_that_time_alone_opens_is_announced_once() {
    let app = Database::new().serve(FLAGS);
    let (url, messages) = receiver(&[]);
    let org = app.org("consultancy");
    org.assign("Mary", "A").is(201);
    #[expect(
        clippy::disallowed_methods,
        reason = "the server is a real process, on the real clock"
    )]
    let expires_at = jiff::Timestamp::now() + Duration::from_secs(4);

    org.post(
        "/waivers",
        json!({"user": "Mary", "company": "C", "reason": "handover", "expires_at": expires_at}),
    )
    .is(201);

    org.assign("Mary", "C").is(201);

    let hook = org.post("/webhooks", json!({"url": url})).is(201);
    eventually("the waiver has expired", || {
        !org.all("/breaches").is_empty()
    });

    // Each server looks as it starts, and then every half minute.
    let _replicas = [(); 2].map(|()| app.database.serve(FLAGS));
    let event: Value = serde_json::from_str(&next(&messages).body).unwrap();
    assert_eq!(
        (&event["type"], &event["data"]["user"]),
        (&json!("breach.opened"), &json!("Mary"))
    );

    org.assign("Robert", "B").is(201);
    assert!(next(&messages).body.contains("engagement.created"));
    let deliveries = format!("/webhooks/{}/deliveries", hook["id"].as_str().unwrap());
    eventually("both are logged, and no other", || {
        org.all(&deliveries).len() == 2
    });
}

#[test]
fn a_loopback_target_needs_the_server_option_when_it_is_set_and_when_it_is_sent_to() {
    let lenient = Database::new().serve(FLAGS);
    let (url, messages) = receiver(&[]);
    let hook = lenient
        .org("consultancy")
        .post("/webhooks", json!({"url": url}))
        .is(201);
    let database = lenient.database.clone();
    drop(lenient);

    let strict = database.serve("");
    let org = strict.org("consultancy");
    org.post("/webhooks", json!({"url": url}))
        .fails(422, "invalid");
    org.assign("Mary", "A").is(201);
    eventually("the refusal is logged", || {
        org.get(&format!(
            "/webhooks/{}/deliveries",
            hook["id"].as_str().unwrap()
        ))
        .text()
        .contains("--allow-private-webhooks")
    });
    assert!(messages.try_recv().is_err());
}

#[test]
fn a_receiver_that_is_gone_or_asks_for_a_pause_is_left_alone() {
    let app = Database::new().serve(FLAGS);
    let org = app.org("consultancy");
    let [gone, busy, flaky] = [&[410], &[429], &[500]].map(|statuses| {
        let (url, messages) = receiver(statuses);
        let hook = org.post("/webhooks", json!({"url": url})).is(201);
        (
            format!("/webhooks/{}/deliveries", hook["id"].as_str().unwrap()),
            messages,
        )
    });

    org.assign("Mary", "A").is(201);
    eventually("each has been tried", || {
        [&gone, &busy]
            .iter()
            .all(|(log, _)| !org.all(log).is_empty())
    });
    org.assign("Robert", "A").is(201);
    eventually("the third has both, after a retry", || {
        org.all(&flaky.0).len() == 3
    });

    assert_eq!(
        [&gone, &busy].map(|(_, messages)| messages.try_iter().count()),
        [1, 1]
    );
    let is_disabled = |hook: &Value| hook["disabled_at"].is_string();
    assert_eq!(
        org.all("/webhooks")
            .iter()
            .map(is_disabled)
            .collect::<Vec<_>>(),
        [true, false, false]
    );
    assert!(org.all(&gone.0)[0]["next_at"].is_null());

    let postponed = &org.all(&busy.0)[0];
    let time = |field: &str| {
        postponed[field]
            .as_str()
            .unwrap()
            .parse::<jiff::Timestamp>()
            .unwrap()
    };
    assert!(time("next_at").duration_since(time("at")).as_secs() > 3500);
}

#[test]
fn a_slow_receiver_is_waited_for() {
    let app = Database::new().serve(FLAGS);
    let org = app.org("consultancy");
    let (url, _messages) = receiver(&[202]);
    let hook = org.post("/webhooks", json!({"url": url})).is(201);
    let log = format!("/webhooks/{}/deliveries", hook["id"].as_str().unwrap());

    org.assign("Mary", "A").is(201);
    eventually("it has been tried", || !org.all(&log).is_empty());
    assert_eq!(org.all(&log)[0]["delivered"], true);
}
