//! The report for a client, and its agreement with the other places where a decision shows.

use calamine::{Data, Reader};
use serde_json::{Value, json};

use crate::harness::*;

const USERS: [&str; 3] = ["Ann", "Bob", "Cy"];
const COMPANIES: [&str; 7] = [
    "Holding",
    "Insurer",
    "Railway",
    "Underwriter",
    "Tramway",
    "Buying",
    "Selling",
];

fn moment(time: &Value) -> jiff::Timestamp {
    time.as_str()
        .map_or(jiff::Timestamp::MAX, |text| text.parse().unwrap())
}

#[test]
fn the_report_has_the_days_as_they_were_decided_and_names_no_rival() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let editor = app.role("x", "editor");

    let backdated =
        json!({"user": "Ann", "company": "Buying", "starts_at": "2020-01-01T00:00:00Z"});
    let mistake = org.post("/engagements", backdated).is(201);
    org.post(
        &format!("/engagements/{}/void", mistake["id"]),
        json!({"reason": "Slip"}),
    )
    .is(200);
    org.post(
        "/engagements",
        json!({"user": "Bob", "company": "Underwriter", "prior": true}),
    )
    .is(201);
    org.post(
        "/waivers?propose=Please",
        json!({"user": "Bob", "company": "Insurer", "reason": "=Consent"}),
    )
    .is(202);
    editor.post("/requests/1/approve", json!({})).is(200);
    let notice = org.assign("Bob", "Insurer").is(201)["id"].clone();
    org.post(
        &format!("/notices/{notice}/acknowledge"),
        json!({"note": "Signed"}),
    )
    .is(200);
    let screen = org
        .post(
            "/screens",
            json!({"user": "Bob", "company": "Holding", "reason": "Shares"}),
        )
        .is(201);
    org.post(
        &format!("/screens/{}/lift", screen["id"]),
        json!({"reason": "Sold"}),
    )
    .is(200);

    let report = app
        .role("x", "auditor")
        .get("/companies/Insurer/report")
        .is(200);
    let access = &report["access"];
    assert_eq!(column(access, "user"), ["Ann", "Bob", "Bob"]);
    assert_eq!(
        [&access[0]["from"], &access[1]["to"], &access[2]["to"]],
        [&mistake["recorded_at"], &screen["placed_at"], &Value::Null]
    );
    assert_eq!(
        report["breaches"],
        json!([{"user": "Bob", "from": access[1]["to"], "to": access[2]["from"]}])
    );
    for part in ["screens", "waivers", "approvals", "acknowledgements"] {
        assert_eq!(report[part].as_array().unwrap().len(), 1, "{part}");
    }
    assert_eq!(report["head"], org.all("/changes")[0]["hash"]);
    assert!(!report.to_string().contains("Underwriter"));

    let since = encoded(screen["placed_at"].as_str().unwrap());
    assert_eq!(
        org.get(&format!("/companies/Insurer/report?from={since}"))
            .is(200)["access"],
        json!([access[2]])
    );
    assert_eq!(
        org.get("/companies/Buying/report?to=2020-06-30").is(200)["access"],
        json!([])
    );
    org.get("/companies/Buying/report?from=soon")
        .fails(422, "invalid");

    let file = org.get("/companies/Insurer/report?format=xlsx").bytes;
    let mut workbook = calamine::Xlsx::new(std::io::Cursor::new(file)).unwrap();
    let sheet = workbook.worksheet_range_at(0).unwrap().unwrap();
    assert_eq!(sheet.rows().filter(|row| row[0] == "access").count(), 3);
    assert!(sheet.rows().any(|row| row[4] == "=Consent"));

    let mut auditor = Browser::with_role(&app, "x", "auditor");
    let mut cells = |query: &str| {
        let path = format!("/orgs/x/companies/report?of=Insurer&workbook=yes{query}");
        let file = std::io::Cursor::new(auditor.get(&path).bytes);
        let mut workbook = calamine::Xlsx::new(file).unwrap();
        let sheet = workbook.worksheet_range_at(0).unwrap().unwrap();
        let mut access = sheet.rows().filter(|row| row[0] == "Access");
        assert!(matches!(access.next().unwrap()[2], Data::DateTime(_)));
        format!("{sheet:?}")
    };
    let (discreet, whole) = (cells(""), cells("&notes=yes"));
    for free_text in ["=Consent", "Signed"] {
        assert!(whole.contains(free_text) && !discreet.contains(free_text));
    }
    assert!(discreet.contains("Waive a bar") && !discreet.contains("waiver.grant"));
}

/// Many are refused, which is part of the history.
fn random_write(org: &Client, roll: &mut impl FnMut(usize) -> usize) {
    let [user, company] = [USERS[roll(3)], COMPANIES[roll(7)]];
    let pair = json!({"user": user, "company": company, "reason": "Test"});
    let any_of = |list: &str, roll: usize| {
        let ids = column(&org.all(list).into(), "id");
        format!(
            "{list}/{}",
            ids.get(roll % ids.len().max(1)).map_or("0", String::as_str)
        )
    };

    let reply = match roll(10) {
        0..=2 => org.assign(user, company),
        3 => org.post("/waivers", pair),
        4 => org.post("/screens", pair),
        5 => org.post(
            &format!("{}/lift", any_of("/screens", roll(9))),
            json!({"reason": "Test"}),
        ),
        6 => org.post(
            &format!("{}/end", any_of("/engagements", roll(9))),
            json!({}),
        ),
        7 => org.post(
            &format!("{}/void", any_of("/engagements", roll(9))),
            json!({"reason": "Test"}),
        ),
        8 => org.put(&format!("/users/{user}"), json!({"active": roll(3) > 0})),
        _ => {
            let parent = ["", "Holding", "Insurer"][roll(3)];
            org.put(
                "/companies/Railway?override=Test",
                json!({"classes": ["Rail"], "parent": parent}),
            )
        }
    };
    assert!(
        [200, 201, 404, 409].contains(&reply.status),
        "{}",
        reply.text()
    );
}

#[test]
fn checks_lists_the_past_the_report_and_the_export_agree_on_a_random_history() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let mut state = 7_usize;
    let mut roll = |below: usize| {
        state = state.wrapping_mul(1_103_515_245).wrapping_add(12_345) % (1 << 31);
        (state >> 16) % below
    };
    let mut decisions = Vec::new();

    for _ in 0..40 {
        random_write(&org, &mut roll);
        let newest = org.get("/changes?limit=1").is(200)["items"][0].clone();
        let manifest = org.get("/exports/freebsd/manifest.json").is(200);

        for user in USERS {
            let listed = org.names(&format!("/users/{user}/objects?action=read"));
            let accounts = manifest["accounts"].as_array().unwrap().iter();
            let accounts: Vec<_> = accounts
                .filter(|account| account["subject"].as_str().unwrap().starts_with(user))
                .collect();

            for company in COMPANIES {
                let is_allowed = org.may(user, "read", &company.to_lowercase());
                let has_it = |account: &&Value| {
                    account["subject"]
                        .as_str()
                        .unwrap()
                        .split('.')
                        .any(|part| part == company)
                };
                assert_eq!(listed.contains(&company.to_lowercase()), is_allowed);
                assert_eq!(
                    accounts.iter().any(has_it),
                    is_allowed,
                    "{user} {company} {accounts:?}"
                );
                decisions.push((newest.clone(), user, company, is_allowed));
            }
        }
    }

    let reports = COMPANIES.map(|company| org.get(&format!("/companies/{company}/report")).is(200));
    assert!(
        decisions
            .iter()
            .filter(|(.., is_allowed)| *is_allowed)
            .count()
            > 40
    );
    for (change, user, company, is_allowed) in decisions {
        let check = json!({"user": user, "action": "read", "object": company.to_lowercase()});
        let then = org
            .post(&format!("/check?as_of={}", change["revision"]), check)
            .is(200);
        assert_eq!(then["allowed"], is_allowed);

        let report = reports
            .iter()
            .find(|report| report["company"] == company)
            .unwrap();
        let covers = |period: &Value| {
            period["user"] == user
                && (moment(&period["from"])..moment(&period["to"])).contains(&moment(&change["at"]))
        };
        assert_eq!(
            report["access"].as_array().unwrap().iter().any(covers),
            is_allowed
        );
    }
}
