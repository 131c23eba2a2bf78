//! Signing in through an identity provider.

use serde_json::{Value, json};

use crate::harness::*;

fn start() -> (Provider, App) {
    let provider = Provider::start();
    let app = Database::new().serve(&format!("--demo {}", provider.flags()));
    (provider, app)
}

fn give_roles(app: &App, roles: &[(&str, &str)]) -> Reply {
    let roles: Value = roles
        .iter()
        .map(|(group, role)| json!({"group": group, "org": "consultancy", "role": role}))
        .collect();
    app.admin
        .put("/api/v1/sign-in", json!({"group_roles": roles}))
}

fn admin() -> Value {
    json!({"groups": ["Admins"], "name": "Ada"})
}

#[track_caller]
fn is_refused((mut browser, reply): (Browser, Reply), words: &str) {
    reply.is(403);
    assert!(reply.text().contains(words), "{}", reply.text());
    assert_eq!(browser.is_sent_from("/"), "/login");
}

#[test]
fn roles_come_from_groups_and_follow_the_admins_map() {
    let (provider, app) = start();
    give_roles(&app, &[("HR", "staffing"), ("Audit", "checker")]).is(200);
    give_roles(&app, &[("HR", "admin")]).fails(422, "invalid");
    give_roles(&app, &[("HR", "directory")]).fails(422, "invalid");

    provider.sign_in(&app, admin()).get("/tokens").is(200);
    let mut hr = provider.sign_in(&app, json!({"groups": ["Audit", "HR", "admins"]}));
    let pages = [
        "/orgs/consultancy/users",
        "/orgs/consultancy/objects",
        "/orgs/integrity",
        "/tokens",
        "/sign-in",
    ];
    assert_eq!(
        pages.map(|page| hr.get(page).status),
        [200, 403, 404, 403, 403]
    );

    give_roles(&app, &[]).is(200);
    assert_eq!(hr.is_sent_from("/"), "/login");
    is_refused(
        provider.try_sign_in(&app, json!({"groups": ["HR"]})),
        "none of your groups has a role",
    );
    assert!(
        app.admin
            .get("/api/v1/access-log")
            .text()
            .contains("HR is no longer staffing in consultancy")
    );
    stdout(app.database.run("audit verify"));
}

#[test]
fn a_token_that_is_wrong_in_any_way_is_refused() {
    let (provider, app) = start();
    let faults = [
        ("iss", json!("http://127.0.0.1:1"), "issuer"),
        ("aud", json!("another"), "audience"),
        ("aud", json!(["latticegate", "another"]), "audience"),
        ("nonce", json!("another"), "nonce"),
        ("nonce", Value::Null, "nonce"),
        ("exp", json!(1_700_000_600), "xpired"),
        ("_claim_names", json!({"groups": "src1"}), "too many groups"),
    ];
    for (claim, value, words) in faults {
        let mut claims = admin();
        claims[claim] = value;
        is_refused(provider.try_sign_in(&app, claims), words);
    }

    provider.state.lock().forger = Some(new_key());
    is_refused(provider.try_sign_in(&app, admin()), "ignature");
}

#[test]
fn an_answer_works_once_and_only_in_the_browser_that_asked() {
    let (provider, app) = start();
    let mut browser = Browser::of(&app);
    let callback = provider.grant(&mut browser, "/login/oidc", admin());
    let open = |mut browser: Browser, path: &str| {
        let reply = browser.get(path);
        (browser, reply)
    };

    let mut other = Browser::of(&app);
    is_refused(open(other.clone(), &callback), "start again");
    other.get("/login/oidc");
    is_refused(open(other, &callback), "another attempt");
    is_refused(
        open(browser.clone(), &format!("{callback}0")),
        "another attempt",
    );
    is_refused(
        open(browser.clone(), &format!("{callback}&iss=other")),
        "another identity provider",
    );
    is_refused(
        open(browser.clone(), &format!("{callback}&error=access_denied")),
        "access_denied",
    );

    browser.clone().get(&callback).is(303);
    is_refused(open(browser, &callback), "has been used");
}

#[test]
fn it_may_finish_on_another_replica_and_returns_only_to_our_own_pages() {
    let (provider, app) = start();
    let second = app.database.serve(&provider.flags());

    for (next, expected) in [
        ("/tokens?sort=Name", "/tokens?sort=Name"),
        ("//elsewhere.example", "/"),
        ("/\\elsewhere.example", "/"),
        ("https://elsewhere.example", "/"),
    ] {
        let mut browser = Browser::of(&app);
        let callback = provider.grant(
            &mut browser,
            &format!("/login/oidc?next={}", encoded(next)),
            admin(),
        );
        browser.base = second.admin.base.clone();
        assert_eq!(browser.is_sent_from(&callback), expected);
        browser.get("/tokens").is(200);
    }
}

#[test]
fn it_follows_new_keys_and_nothing_else_needs_the_provider() {
    let (provider, app) = start();
    let mut ada = provider.sign_in(&app, admin());

    let old = std::mem::replace(&mut provider.state.lock().key, new_key());
    provider.sign_in(&app, admin());
    provider.state.lock().forger = Some(old);
    is_refused(provider.try_sign_in(&app, admin()), "ignature");

    provider.state.lock().is_down = true;
    let restarted = app.database.serve(&provider.flags());
    Browser::of(&restarted).get("/login/oidc").is(503);
    assert!(restarted.org("integrity").may("Jane", "read", "Temp"));
    ada.get("/tokens").is(200);

    let password = stdout(app.database.run("operator reset-password Local --admin"));
    let mut local = Browser::of(&restarted);
    local.sign_in("Local", &password).is(303);
    local.get("/tokens").is(200);
}

#[test]
fn an_operator_is_an_issuer_and_a_subject_whatever_they_are_called() {
    let (provider, app) = start();
    let named = |subject: &str, name: &str| {
        provider.sign_in(
            &app,
            json!({"sub": subject, "name": name, "email": "a@example.com", "email_verified": true, "groups": ["Admins"]}),
        )
    };
    let fields = [("propose", "Please"), ("archives", "yes")];
    named("one", "Ada")
        .submit("/orgs/integrity/settings/archive", &fields)
        .is(303);

    let approve = |mut browser: Browser| {
        browser.submit(
            "/orgs/integrity/requests/show?of=1",
            &[("verdict", "approve")],
        )
    };
    assert!(
        approve(named("one", "Ada Renamed"))
            .text()
            .contains("someone else must decide")
    );
    approve(named("two", "Ada")).is(303);
}

#[test]
fn a_user_is_found_by_a_verified_address_or_by_the_claim_that_is_named() {
    let (provider, app) = start();
    app.group("group");
    for claims in [
        json!({"email": "ann@example.com"}),
        json!({"email": "ann@example.com", "email_verified": false}),
        json!({"email": "ａnn@example.com", "email_verified": true}),
        json!({"name": "Ann", "preferred_username": "Ann"}),
    ] {
        is_refused(provider.try_sign_in(&app, claims), "none of your groups");
    }

    // Okta leaves it out of the token.
    provider.state.lock().user_info =
        json!({"sub": "subject-1", "email": "Ann@example.com", "email_verified": true});
    assert_eq!(provider.sign_in(&app, json!({})).is_sent_from("/"), "/me");
    is_refused(
        provider.try_sign_in(&app, json!({"sub": "another"})),
        "none of your groups",
    );

    let entra = app.database.serve(&format!(
        "{} --oidc-user-claim upn --oidc-groups-claim roles",
        provider.flags()
    ));
    provider
        .sign_in(&entra, json!({"upn": "ann@example.com"}))
        .get("/me")
        .is(200);
    provider
        .sign_in(&entra, json!({"roles": "Admins"}))
        .get("/tokens")
        .is(200);
}

#[test]
fn a_deactivation_by_scim_denies_the_next_check_and_ends_the_sessions_for_good() {
    let (provider, app) = start();
    let org = app.group("group");
    org.assign("Ann", "Insurer").is(201);
    let directory = app.directory("group");
    let ann = json!({"email": "ann@example.com", "email_verified": true});
    let mut consultant = provider.sign_in(&app, ann.clone());
    let mut operator = provider.sign_in(
        &app,
        json!({"email": "ann@example.com", "email_verified": true, "groups": ["Admins"]}),
    );
    let mut other = provider.sign_in(&app, admin());
    assert!(org.may("Ann", "read", "insurer"));

    let path = format!(
        "/Users/{}",
        directory.get("/Users").is(200)["Resources"][0]["id"]
            .as_str()
            .unwrap()
    );
    let set_active = |active: bool| {
        directory
            .patch(
                &path,
                json!([{"op": "replace", "value": {"active": active}}]),
            )
            .is(200)
    };
    set_active(false);
    assert!(!org.may("Ann", "read", "insurer"));
    is_refused(provider.try_sign_in(&app, ann), "no active user");

    set_active(true);
    assert_eq!(
        [consultant.is_sent_from("/"), operator.is_sent_from("/")],
        ["/login", "/login"]
    );
    other.get("/").is(200);
}

#[test]
fn no_secret_reaches_the_log_the_trail_or_a_page() {
    let (provider, app) = start();
    let token = app.directory("consultancy").token;
    let mut ada = provider.sign_in(&app, admin());
    provider
        .try_sign_in(&app, json!({"nonce": "wrong"}))
        .1
        .is(403);

    let pages = [
        "/sign-in",
        "/account",
        "/access-log",
        "/tokens",
        "/orgs/consultancy/directory",
    ]
    .map(|page| {
        let reply = ada.get(page);
        reply.is(200);
        reply.text()
    });
    let everything = [
        pages.concat(),
        app.log(),
        stdout(app.database.run("backup -")),
    ]
    .concat();
    for secret in [
        CLIENT_SECRET,
        "the-code",
        "the-access-token",
        "eyJ",
        &token,
        &ada.cookies["latticegate_session"],
    ] {
        assert!(!everything.contains(secret), "{secret}");
    }
}

#[test]
fn plain_http_is_only_for_an_issuer_on_loopback() {
    // The refusal comes before anything is sent.
    let flags = "--oidc-client-id a --oidc-client-secret b --oidc-admin-group c";
    let said = Database::new().run(&format!(
        "serve --listen 127.0.0.1:0 --oidc-issuer http://id.invalid {flags}"
    ));
    assert!(stderr(said).contains("is not https"));
}

#[test]
fn nobody_signs_in_untied_to_their_user_because_userinfo_has_failed() {
    let (provider, app) = start();
    provider.state.lock().user_info = Value::Null;
    let (mut browser, reply) = provider.try_sign_in(
        &app,
        json!({"groups": ["Admins"], "email": "ann@example.com"}),
    );
    reply.is(503);
    assert_eq!(browser.is_sent_from("/"), "/login");
    assert!(app.log().contains("cannot use the identity provider"));
}

#[test]
fn the_habits_of_auth0_zitadel_and_keycloak_are_met() {
    let provider = Provider::start();
    let app = Database::new().serve(&format!("{} --oidc-scopes email,roles", provider.flags()));
    provider.sign_in(
        &app,
        json!({"groups": ["Admins"], "updated_at": "2026-01-05T09:00:00.000Z"}),
    );
    let for_party = |party: Value| json!({"groups": ["Admins"], "aud": ["latticegate", "project"], "azp": party});
    provider.sign_in(&app, for_party("latticegate".into()));
    for party in [json!("project"), Value::Null] {
        is_refused(provider.try_sign_in(&app, for_party(party)), "not valid");
    }

    let mut browser = Browser::of(&app);
    let address = browser.is_sent_from("/login/oidc") + "&";
    assert_eq!(between(&address, "scope=", "&"), "openid+email+roles");
    let state = between(&address, "state=", "&");
    let reply = browser.get(&format!(
        "/login/oidc/callback?state={state}&error=invalid_scope&error_description=No+such+scope"
    ));
    is_refused((browser, reply), "invalid_scope (No such scope)");
}
