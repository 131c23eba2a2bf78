//! An outside party's name reaches nobody who need not know it.

use super::*;
use crate::mail::{self, Sink};

const SECRET: &str = "Quillfeather";
const UNKNOWN: &str = "Goosequillish";

fn has_secret(text: &str) -> bool {
    text.to_lowercase().contains(&SECRET.to_lowercase())
}

#[track_caller]
fn keeps_secret(what: &str, text: &str) {
    assert!(!has_secret(text), "{what} names the outside party: {text}");
}

/// Ties the outside party to Ann in every way but her own work: it is a rival of her client, it owns
/// another client, she is screened from it, and that puts her in breach. Bob has worked for it.
fn entangle(app: &App) -> Client {
    let org = app.group("x");
    add_outside_party(&org, SECRET, "Insurance");
    record_past_work(&org, "Bob", SECRET);
    let tramway = json!({"classes": ["Rail"], "parent": SECRET});
    org.put("/companies/Tramway", tramway).is(200);

    org.assign("Cy", "Underwriter").is(201);
    record_past_work(&org, "Cy", SECRET);
    org.assign("Ann", "Tramway").is(201);
    let screen = json!({"user": "Ann", "company": SECRET, "reason": "Shares"});
    org.post("/screens", screen).is(201);
    org
}

/// The answer about a name, with that name taken out.
fn about(name: &str, ask: impl FnOnce(&str) -> Reply) -> String {
    let reply = ask(name);
    let text = reply.text().replace(name, "NAME");
    let lines = text
        .split([',', '\n'])
        .filter(|it| !it.contains("request_id"));
    format!("{} {}", reply.status, lines.collect::<String>())
}

#[test]
fn a_checker_finds_it_nowhere_and_is_answered_as_for_an_unknown_name() {
    let app = Database::new().serve("");
    entangle(&app);
    let checker = app.role("x", "checker");
    let mut browser = Browser::with_role(&app, "x", "checker");

    for user in ["Ann", "Bob", "Cy"] {
        for object in ["tramway", "insurer", "underwriter", "holding"] {
            let check = json!({"user": user, "action": "read", "object": object, "explain": true});
            keeps_secret("a check", &checker.post("/check", check).text());
            let page = format!("/orgs/x/check?who={user}&action=all&object={object}");
            keeps_secret(&page, &browser.get(&page).text());
        }
        let filter = checker.post("/filter", json!({"user": user, "action": "read"}));
        keeps_secret("a filter", &filter.is(200).to_string());
    }

    let description = app.admin.get("/openapi.json").is(200);
    for path in description["paths"].as_object().unwrap().keys() {
        for name in ["Ann", "Bob", "Tramway", "tramway"] {
            let path = path.replace("{org}", "x").replace("{name}", name);
            let path = path.replace("/api/v1/orgs/x", "").replace(['{', '}'], "");
            keeps_secret(&path, &checker.get(&path).text());
        }
    }
    for page in [
        "",
        "/search?q=quill",
        "/search/suggest?q=quill",
        "/suggest?collection=companies&q=quill",
    ] {
        let text = browser.get(&format!("/orgs/x{page}")).text();
        keeps_secret(page, &text);
    }

    let checks = |name: &str| {
        [
            json!({"user": "Bob", "action": "read", "object": {"companies": [name]}}),
            json!({"user": "Ann", "action": "write", "object": {"companies": [name]}}),
            json!({"user": "Bob", "action": "read", "object": "insurer", "companies": [name]}),
            json!({"user": "Bob", "action": "read", "object": "insurer", "within": [name]}),
            json!({"subject": format!("Bob.Insurance.{name}"), "action": "read", "object": "insurer"}),
        ]
    };
    for (hidden, unknown) in checks(SECRET).into_iter().zip(checks(UNKNOWN)) {
        assert_eq!(
            about(SECRET, |_| checker.post("/check", hidden)),
            about(UNKNOWN, |_| checker.post("/check", unknown))
        );
    }
    let marking = |name: &str| checker.post("/markings", json!({"companies": [name]}));
    assert_eq!(about(SECRET, marking), about(UNKNOWN, marking));
}

#[test]
fn a_consultant_finds_it_only_if_it_is_their_own_past_work() {
    let provider = Provider::start();
    let app = Database::new().serve(&provider.flags());
    let org = entangle(&app);
    org.put("/users/Bob", json!({"email": "bob@example.com"}))
        .is(200);
    let [mut ann, mut bob] = ["ann@example.com", "bob@example.com"].map(|email| {
        provider.sign_in(
            &app,
            json!({"sub": email, "email": email, "email_verified": true}),
        )
    });

    let own = ann.get("/me").text();
    assert!(
        own.contains("a party that is not named here") && own.contains("Ask whoever assigns you")
    );
    for page in ["/me", "/me/ask", "/me/ask?past=yes", "/me/suggest?q=quill"] {
        keeps_secret(page, &ann.get(page).text());
    }
    for notice in org.all("/notices?user=Ann") {
        let link = notice["link"].as_str().unwrap();
        let page = ann.get(&link[link.find("/notice?").unwrap()..]);
        assert_eq!(page.status, 200);
        keeps_secret("a notice's link", &page.text());

        let text = org.get(&format!("/notices/{}", notice["id"])).is(200);
        keeps_secret(
            "a notice's lists",
            &format!("{} {}", text["open"], text["closed"]),
        );
    }

    for path in ["/me/ask", "/me/ask?past=yes"] {
        let [hidden, unknown] = [SECRET, UNKNOWN].map(|name| {
            let fields = [
                ("company", name),
                ("ends_at", "2020-01-01"),
                ("note", "Please"),
            ];
            about(name, |_| ann.submit(path, &fields))
        });
        assert_eq!(hidden, unknown);
    }
    assert!(has_secret(&bob.get("/me").text()));
}

#[test]
fn no_report_and_no_diagram_has_it() {
    let app = Database::new().serve("");
    let org = entangle(&app);
    for notice in org.all("/notices?user=Ann") {
        let path = format!("/notices/{}/acknowledge", notice["id"]);
        org.post(&path, json!({"note": "On paper"})).is(200);
    }
    let mut auditor = Browser::with_role(&app, "x", "auditor");

    for client in ["Tramway", "Underwriter", "Insurer", "Buying"] {
        for format in ["", "?from=2020-01-01"] {
            let report = org.get(&format!("/companies/{client}/report{format}"));
            assert_eq!(report.status, 200);
            keeps_secret(client, &report.text());
        }
        let page = format!("/orgs/x/companies/report?of={client}&notes=yes");
        keeps_secret(&page, &auditor.get(&page).text());
    }
    let report = org.get("/companies/Tramway/report").is(200);
    assert_eq!(report["screens"][0]["company"], "a parent company");
    org.get(&format!("/companies/{SECRET}/report"))
        .fails(409, "outside_party");

    for path in [
        "/lattice",
        "/lattice.svg",
        "/lattice.dot",
        "/lattice?subject=Bob",
    ] {
        let diagram = org.get(path);
        assert_eq!(diagram.status, 200);
        keeps_secret(path, &diagram.text());
    }
    for page in ["/lattice?class=Insurance", "/lattice?subject=Bob", "/map"] {
        keeps_secret(page, &auditor.get(&format!("/orgs/x{page}")).text());
    }
}

#[test]
#[ignore = "needs Python with aiosmtpd"]
fn no_mail_has_it() {
    let port = free_port();
    let sink = Sink::on(port);
    let app = Database::new().serve(&mail::flags(port));
    let editor =
        json!({"password": "correct horse battery", "admin": true, "email": "eve@example.com"});
    app.admin.put("/api/v1/operators/Eve", editor).is(201);
    entangle(&app);

    // Ann's two notices, and for the editor Cy's breach and Ann's.
    let messages = [0; 4].map(|_| sink.next().to_string());
    for message in &messages {
        keeps_secret("a mail", message);
    }
    let all = messages.concat();
    assert!(
        all.contains("your screen from a party that is not named here"),
        "{all}"
    );
    assert!(
        all.contains("Underwriter is barred to Cy because of an outside party"),
        "{all}"
    );
}
