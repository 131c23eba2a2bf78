//! A local operator's second factor.

use serde_json::json;
use totp_rs::{Builder, Secret};

use crate::harness::*;

const SET_UP: &str = "/account/second-factor";

struct Ada {
    password: String,
    secret: String,
    recovery_codes: Vec<String>,
}

/// `ahead` is in seconds.
fn code(secret: &str, ahead: u64) -> String {
    let app = Builder::new()
        .with_secret(Secret::try_from_base32(secret).unwrap())
        .build()
        .unwrap();
    app.generate(app.next_step_current() - 30 + ahead)
        .to_string()
}

fn with_password(app: &App, password: &str) -> Browser {
    let mut browser = Browser::of(app);
    browser.sign_in("Ada", password).is(303);
    browser
}

fn enrol(app: &App) -> Ada {
    let password = stdout(app.database.run("operator reset-password Ada --admin"));
    let [mut browser, mut elsewhere] = [0; 2].map(|_| with_password(app, &password));
    let secret = between(
        &browser.get(&format!("{SET_UP}?secret=CHOSEN")).text(),
        "id=\"key\">",
        "<",
    );
    let mut submit = |code: &str, password: &str| {
        browser
            .submit(
                SET_UP,
                &[("secret", &secret), ("code", code), ("current", password)],
            )
            .text()
    };

    assert!(submit("12345", &password).contains("code is wrong"));
    assert!(submit(&code(&secret, 0), "guess").contains("not your password"));
    let codes = between(
        &submit(&code(&secret, 0), &password),
        "<pre tabindex=\"0\">",
        "<",
    );

    browser.get("/tokens").is(200);
    assert_eq!(elsewhere.is_sent_from("/"), "/login");
    Ada {
        password,
        secret,
        recovery_codes: codes.lines().map(str::to_owned).collect(),
    }
}

fn give(browser: &mut Browser, code: &str) -> u16 {
    browser.submit("/login/code", &[("code", code)]).status
}

#[test]
fn the_password_alone_opens_nothing_and_each_code_works_once() {
    let app = App::demo();
    let ada = enrol(&app);
    assert_eq!(ada.recovery_codes.len(), 10);

    for code in [code(&ada.secret, 30), ada.recovery_codes[0].to_uppercase()] {
        let mut browser = with_password(&app, &ada.password);
        let mut half_way = browser.clone();
        for page in ["/tokens", "/orgs/integrity", "/account", SET_UP] {
            assert!(
                browser.is_sent_from(page).starts_with("/login/code"),
                "{page}"
            );
        }

        assert_eq!(give(&mut browser, &code), 303);
        browser.get("/tokens").is(200);
        assert_eq!(half_way.is_sent_from("/"), "/login");
        assert_eq!(give(&mut with_password(&app, &ada.password), &code), 200);
    }

    let said = [
        app.log(),
        app.admin.get("/api/v1/access-log").text(),
        app.admin.get("/api/v1/operators").text(),
    ]
    .concat();
    assert!(said.contains("Used a recovery code"));
    assert!(!said.contains(&ada.secret) && !said.contains(&ada.recovery_codes[0]));
    stdout(app.database.run("audit verify"));
}

#[test]
fn guessing_codes_is_throttled() {
    let app = App::demo();
    let ada = enrol(&app);
    let mut browser = with_password(&app, &ada.password);

    assert_eq!(
        [0; 6].map(|_| give(&mut browser, "12345")),
        [200, 200, 200, 200, 200, 429]
    );
    assert_eq!(give(&mut browser, &ada.recovery_codes[0]), 429);
}

#[test]
fn an_admin_can_require_it_and_a_reset_is_the_way_back_in() {
    let app = App::demo();
    app.admin
        .put("/api/v1/sign-in", json!({"require_second_factor": true}))
        .is(200);
    enrol(&app);
    assert_eq!(app.admin.all("/api/v1/operators")[0]["second_factor"], true);

    let password = stdout(app.database.run("operator reset-password Ada"));
    let mut browser = with_password(&app, &password);
    for page in ["/", "/tokens", "/orgs/integrity/users"] {
        assert!(browser.is_sent_from(page).starts_with(SET_UP), "{page}");
    }

    app.admin
        .put("/api/v1/sign-in", json!({"require_second_factor": false}))
        .is(200);
    browser.get("/tokens").is(200);
}

#[test]
fn it_survives_a_backup_and_its_owner_can_turn_it_off() {
    let app = App::demo();
    let ada = enrol(&app);
    let backup = app.database.folder.path().join("backup");
    stdout(app.database.run(&format!("backup {}", backup.display())));
    let database = Database::new();
    stdout(database.run(&format!("restore {}", backup.display())));
    let restored = database.serve("");

    let mut browser = with_password(&restored, &ada.password);
    assert!(browser.is_sent_from("/").starts_with("/login/code"));
    assert_eq!(give(&mut browser, &ada.recovery_codes[0]), 303);
    browser
        .submit(
            SET_UP,
            &[("current", &ada.password), ("code", &ada.recovery_codes[1])],
        )
        .is(303);
    with_password(&restored, &ada.password)
        .get("/tokens")
        .is(200);
}
