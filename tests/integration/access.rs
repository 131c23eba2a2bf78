use std::io::Write;

use serde_json::json;

use crate::harness::*;

const PASSWORD: &str = "correct+horse+battery";

fn browser(app: &App) -> Client {
    app.admin
        .with_token("")
        .with("content-type", "application/x-www-form-urlencoded")
}

fn sign_in(app: &App, name: &str, password: &str) -> Reply {
    browser(app).send(
        "POST",
        "/login?next=//elsewhere.example",
        format!("name={name}&password={password}"),
    )
}

fn session(app: &App, signed_in: &Reply) -> (Client, String) {
    let client = browser(app).with(
        "cookie",
        signed_in.header("set-cookie").split(';').next().unwrap(),
    );

    let token = client
        .get("/")
        .text()
        .split("name=\"_csrf\" value=\"")
        .nth(1)
        .unwrap()[..64]
        .to_owned();
    (client, token)
}

#[test]
fn organizations_are_sealed_from_each_other() {
    let app = App::demo();
    let editor = app
        .admin
        .with_token(&app.role("integrity", "editor").token)
        .under("/api/v1/orgs");
    assert_eq!(column(&editor.all("").into(), "slug"), ["integrity"]);

    let [other, absent] = ["consultancy", "absent"].map(|slug| {
        editor
            .put(&format!("/{slug}/policy"), json!({}))
            .fails(404, "not_found")
            .to_string()
            .replace(slug, "")
    });
    assert_eq!(other, absent);
}

#[test]
fn tokens_are_stored_hashed_and_can_expire_and_be_revoked() {
    let app = App::demo();
    let secret = stdout(
        app.database
            .run("token create --role checker --org integrity --name wiki"),
    );

    let checker = app.org("integrity").with_token(&secret);
    let id = || {
        app.admin.all("/api/v1/tokens")[1]["id"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    assert!(checker.may("Jane", "read", "Temp"));
    assert!(
        !stdout(app.database.run("backup -")).contains(&secret[4..])
            && !app.log().contains(&secret[4..])
    );
    assert!(app.admin.all("/api/v1/tokens")[1]["last_used_at"].is_string());

    app.admin
        .delete(&format!("/api/v1/tokens/{}", id()))
        .is(200);
    assert_eq!(
        checker
            .get("/users/Jane/objects")
            .header("www-authenticate"),
        "Bearer"
    );

    let lapsing = app.role("integrity", "auditor");
    app.database
        .execute("UPDATE tokens SET expires_at = 1 WHERE role = 'auditor'");
    app.database
        .serve("")
        .org("integrity")
        .with_token(&lapsing.token)
        .get("/policy")
        .fails(401, "unauthenticated");
    assert!(
        stderr(app.database.run("token create --role checker --org typo"))
            .contains("no organization named")
    );
}

#[test]
fn the_set_up_link_works_once_and_sessions_are_guarded() {
    let app = Database::new().serve("--demo --public-url https://access.example");
    let link = app
        .setup_link
        .as_ref()
        .unwrap()
        .strip_prefix("https://access.example")
        .unwrap();

    browser(&app)
        .send(
            "POST",
            "/setup?token=guess",
            format!("name=Eve&password={PASSWORD}"),
        )
        .is(403);
    assert!(
        browser(&app)
            .send("POST", link, "name=Ada&password=short")
            .text()
            .contains("12 to 256 characters")
    );

    browser(&app)
        .send("POST", link, format!("name=Ada&password={PASSWORD}"))
        .is(303);
    browser(&app)
        .send("POST", link, format!("name=Eve&password={PASSWORD}"))
        .is(403);
    assert!(!app.log().contains(&link[13..]));

    let signed_in = sign_in(&app, "ada", PASSWORD);
    assert_eq!(signed_in.header("location"), "/");
    assert!(
        ["HttpOnly", "Secure", "SameSite=Lax"]
            .iter()
            .all(|flag| signed_in.header("set-cookie").contains(flag))
    );

    let (ada, csrf) = session(&app, &signed_in);
    assert!(
        !ada.get("/")
            .header("content-security-policy")
            .contains("unsafe-")
    );

    let archive = |client: &Client, token: &str| {
        client
            .send(
                "POST",
                "/orgs/integrity/settings/archive",
                format!("_form=yes&archives=yes&_csrf={token}"),
            )
            .status
    };
    assert_eq!(
        [
            archive(&ada, "forged"),
            archive(&ada.with("origin", "https://elsewhere.example"), &csrf),
            archive(&ada, &csrf)
        ],
        [403, 403, 303]
    );

    ada.send(
        "POST",
        "/operators/edit?admin=yes",
        format!("_form=yes&_csrf={csrf}&name=Bo"),
    )
    .is(200);
    assert_eq!(app.admin.all("/api/v1/operators")[1]["admin"], false);
    ada.get("/api/v1/orgs").is(401);
    app.admin
        .put("/api/v1/operators/Ada", json!({"admin": false}))
        .fails(409, "last_admin");

    let password = stdout(app.database.run("operator reset-password Ada"));
    assert_eq!(
        [
            ada.get("/").status,
            sign_in(&app, "Ada", PASSWORD).status,
            sign_in(&app, "Ada", &password).status
        ],
        [303, 401, 303]
    );
    assert!(app.database.serve("").setup_link.is_none());
}

#[test]
fn guessing_passwords_is_throttled() {
    let app = Database::new().serve("");
    let password = stdout(app.database.run("operator reset-password Ada --admin"));
    assert_eq!(
        [0; 6].map(|_| sign_in(&app, "Ada", "guess").status),
        [401, 401, 401, 401, 401, 429]
    );
    sign_in(&app, "ADA", &password).is(429);
}

#[test]
fn the_dashboard_enforces_roles_on_the_server() {
    let app = App::demo();
    let refused = [
        (
            "checker",
            "/orgs/consultancy/users /orgs/consultancy/suggest?collection=users \
             /orgs/consultancy/lattice /orgs/consultancy/policy",
        ),
        (
            "staffing",
            "/orgs/consultancy/objects /orgs/consultancy/suggest?collection=objects \
             /orgs/consultancy/download?table=objects /orgs/consultancy/screens/lift?of=1 \
             /orgs/consultancy/directory /orgs/consultancy/companies/report?of=A /orgs/consultancy/projects/edit",
        ),
        (
            "auditor",
            "/orgs/consultancy/users/edit /orgs/consultancy/engagements/new \
             /orgs/consultancy/gates/edit /orgs/consultancy/directory/label /orgs/consultancy/import /orgs/consultancy/objects/delete?of=Public",
        ),
        (
            "editor",
            "/sign-in /sign-in/group /tokens /operators /new /access-log /orgs/consultancy/webhooks",
        ),
    ];

    for (role, paths) in refused {
        app.admin
            .put(
                &format!("/api/v1/operators/{role}"),
                json!({"password": "correct horse battery", "roles": {"consultancy": role}}),
            )
            .is(201);

        let (operator, csrf) = session(&app, &sign_in(&app, role, PASSWORD));
        for path in paths.split(' ') {
            assert_eq!(operator.get(path).status, 403, "{role} {path}");
            // A page without a form takes no POST from anyone.
            let posted = operator.send("POST", path, format!("_csrf={csrf}")).status;
            let has_form = app.admin.send("POST", path, "").status != 405;
            assert_eq!(posted, if has_form { 403 } else { 405 }, "{role} {path}");
        }
        operator.get("/orgs/integrity").is(404);
    }
}

#[test]
fn a_write_whose_operator_loses_the_role_before_it_commits_is_refused() {
    let app = App::demo();
    let give = |role: &str| {
        let operator = json!({"password": "correct horse battery", "roles": {"consultancy": role}});
        app.admin.put("/api/v1/operators/Ada", operator)
    };
    give("editor").is(201);
    let signed_in = sign_in(&app, "Ada", PASSWORD);
    let (operator, csrf) = session(&app, &signed_in);

    let cookie = signed_in.header("set-cookie").split(';').next().unwrap();
    let form = format!("_csrf={csrf}&_form=1&name=Mallory");
    let preview = operator
        .send("POST", "/orgs/consultancy/users/edit", &form)
        .text();
    let seal = between(&preview, "name=\"_confirm\" value=\"", "\"");
    let form = format!("{form}&_confirm={seal}");
    let mut stream = app.send_raw(&format!(
        "POST /orgs/consultancy/users/edit HTTP/1.1\r\nhost: x\r\ncookie: {cookie}\r\n\
         content-type: application/x-www-form-urlencoded\r\nexpect: 100-continue\r\n\
         content-length: {}\r\n\r\n",
        form.len()
    ));
    assert!(answer(&stream).contains("100 Continue"));

    let roles = json!({"roles": {"consultancy": "auditor"}});
    app.admin.put("/api/v1/operators/Ada", roles).is(200);
    stream.write_all(form.as_bytes()).unwrap();
    let said = answer(&stream);
    assert!(said.starts_with("HTTP/1.1 403"), "{said}");
    app.org("consultancy").get("/users/Mallory").is(404);
}
