//! Approval is of what was seen.

use super::*;

fn waiver(user: &str, company: &str) -> Value {
    json!({"user": user, "company": company, "reason": "Agreed"})
}

#[test]
fn a_lifted_bar_comes_first_among_many_harmless_edits() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let proposed = firm.edit("?override=Tidying&propose=Tidying", |policy| {
        let newcomers = (0..120).map(|number| json!({"name": format!("A{number}")}));
        policy["users"].as_array_mut().unwrap().extend(newcomers);
        named(&mut policy["wall"]["companies"], "Gamma")["classes"] = json!([]);
    });
    let request = proposed.is(202);

    for shown in [&firm.request(&request), &firm.org.all("/requests")[0]] {
        let lifted = opens(shown, "bar", "The change to Gamma lifts or shortens");
        assert_eq!(shown["openings"][0], lifted);
    }
    let page = browser.get("/orgs/x/requests/show?of=1").text();
    let first_notice = between(&page, "class=\"notice", "</div>");
    assert!(first_notice.contains("that Mary has from working for Alpha"));
}

#[test]
fn a_request_keeps_its_company_when_the_alias_that_it_used_moves() {
    let firm = Firm::new();
    firm.org.assign("Mary", "Kilo").is(201);
    let body = json!({"classes": ["Airlines"], "aliases": ["LIM"]});
    firm.org.put("/companies/Lima", body).is(200);
    let proposed = firm
        .org
        .post("/waivers?propose=Asked", waiver("Mary", "LIM"));
    let request = proposed.is(202);
    let read_at = format!("\"{}\"", firm.revision());

    firm.edit("", |policy| {
        let companies = &mut policy["wall"]["companies"];
        named(companies, "Lima")["aliases"] = json!([]);
        named(companies, "Gamma")["aliases"] = json!(["LIM"]);
    })
    .is(200);

    let stale = firm.app.role("x", "editor").with("if-match", &read_at);
    stale.post("/requests/1/approve", json!({})).is(412);
    firm.approve(&request, json!({})).is(200);
    assert_eq!(firm.barred("Mary"), ["Falcon", "Gamma", "Heron"]);
}

#[test]
fn a_request_survives_the_rename_of_its_person_and_its_client() {
    let firm = Firm::new();
    let terms = json!({"user": "Cy", "company": "Gamma"});
    let request = firm.org.post("/engagements?propose=Asked", terms).is(202);
    let digest = firm.request(&request)["digest"].clone();

    for (path, name) in [("/users/Cy", "Cyrus"), ("/companies/Gamma", "Omega")] {
        let path = format!("{path}/rename");
        firm.org.post(&path, json!({"name": name})).is(200);
    }
    firm.approve(&request, json!({"digest": digest})).is(200);
    assert!(firm.org.may("Cyrus", "read", "G"));
}

#[test]
fn a_digest_approves_what_was_read_and_nothing_else() {
    let firm = Firm::new();
    let body = json!({"kind": "folder", "label": "mls/1"});
    let request = firm.org.put("/objects/Public?propose=Lower", body).is(202);
    let read = firm.request(&request)["digest"].clone();

    firm.org.assign("Cy", "Bakery").is(201);
    assert_eq!(firm.request(&request)["digest"], read);
    firm.org.put("/users/Di", json!({"label": "mls/1"})).is(201);
    firm.approve(&request, json!({"digest": read}))
        .fails(409, "request_changed");

    let read_again = firm.request(&request);
    opens(&read_again, "object", "Di");
    firm.approve(&request, json!({"digest": read_again["digest"]}))
        .is(200);
}

#[test]
fn without_a_digest_only_a_bar_that_the_proposal_did_not_lift_stops_the_approval() {
    let firm = Firm::new();
    let propose = |company: &str| {
        let path = format!("/companies/{company}?override=Sold&propose=Sold");
        firm.org.put(&path, json!({"classes": []})).is(202)
    };
    let [gamma, lima] = ["Gamma", "Lima"].map(propose);
    firm.org.assign("Cy", "Kilo").is(201);

    firm.approve(&gamma, json!({})).is(200);
    says(
        &firm.approve(&lima, json!({})).fails(409, "request_changed"),
        "the bar on Lima that Cy has",
    );
    let digest = firm.request(&lima)["digest"].clone();
    firm.approve(&lima, json!({"digest": digest})).is(200);
}

#[test]
fn without_a_digest_someone_who_was_barred_after_the_proposal_stops_the_approval() {
    let firm = Firm::new();
    let request = firm.org.delete("/objects/G?propose=Tidying").is(202);
    firm.org.post("/screens", waiver("Cy", "Gamma")).is(201);

    firm.approve(&request, json!({}))
        .fails(409, "request_changed");
    assert!(!firm.serves("Cy", GAMMAS_FILE));
}

#[test]
fn the_dashboard_approves_only_the_request_that_it_showed() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let body = json!({"kind": "folder", "label": "mls/1"});
    firm.org.put("/objects/Public?propose=Lower", body).is(202);
    let path = "/orgs/x/requests/show?of=1";
    let digest_on = |page: Reply| between(&page.text(), "name=\"digest\" value=\"", "\"");
    let read = digest_on(browser.get(path));

    firm.org.put("/users/Di", json!({"label": "mls/1"})).is(201);
    let again = browser.submit(path, &[("verdict", "approve"), ("digest", &read)]);
    assert!(again.text().contains("lets Di read Public"));
    assert!(!firm.org.may("Di", "read", "Public"));

    let read = digest_on(again);
    browser
        .submit(path, &[("verdict", "approve"), ("digest", &read)])
        .is(303);
    assert!(firm.org.may("Di", "read", "Public"));
}

#[test]
fn nobody_approves_what_names_their_own_user() {
    let (firm, provider, mut colleague) = Firm::with_dashboard();
    let roles = json!({"group_roles": [{"group": "Legal", "org": "x", "role": "editor"}]});
    firm.app.admin.put("/api/v1/sign-in", roles).is(200);
    let claims = json!({"sub": "bo", "groups": ["Legal"], "email": "bo@example.com", "email_verified": true});
    let mut bo = provider.sign_in(&firm.app, claims);

    let work = firm.org.assign("Bo", "Alpha").is(201)["id"].clone();
    let screen = firm.org.post("/screens", waiver("Bo", "Lima")).is(201)["id"].clone();
    let reason = json!({"reason": "Asked"});
    let favours = [
        ("/waivers".into(), waiver("Bo", "Gamma")),
        (
            "/engagements".into(),
            json!({"user": "Bo", "company": "Bakery"}),
        ),
        (format!("/screens/{screen}/lift"), reason.clone()),
        (format!("/engagements/{work}/void"), reason),
    ];

    for (path, body) in favours {
        let request = firm
            .org
            .post(&format!("{path}?propose=Asked"), body)
            .is(202);
        let page = format!("/orgs/x/requests/show?of={}", request["id"]);
        assert!(!bo.get(&page).text().contains("value=\"approve\""));
        bo.submit(&page, &[("verdict", "approve")]);
        assert_eq!(firm.request(&request)["status"], "pending");

        colleague.submit(&page, &[("verdict", "approve")]).is(303);
    }
}

#[test]
fn a_preview_whose_effect_has_changed_is_shown_again_before_it_is_saved() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let added = firm
        .org
        .put("/objects/Memo", json!({"label": "mls/7", "companies": []}));
    let raised = firm.org.put("/objects/Memo", json!({"label": "mls/8"}));
    added.is(201);
    let path = format!("/orgs/x/changes/undo?of={}", raised.is(200)["revision"]);
    let seal = seal_of(&browser.get(&path));

    firm.org.put("/users/Cy", json!({"label": "mls/7"})).is(200);
    let again = browser.submit(&path, &[("_confirm", &seal)]);
    assert!(again.text().contains("lets Cy read Memo"));
    assert!(!firm.org.may("Cy", "read", "Memo"));

    browser
        .submit(&path, &[("_confirm", &seal_of(&again))])
        .is(303);
    assert!(firm.org.may("Cy", "read", "Memo"));
}
