//! The gate, asked as a proxy would ask it.

use serde_json::{Value, json};

use crate::harness::*;

fn gate(name: &str, proxy: &str, context: &str) -> Value {
    json!({"name": name, "proxy": proxy, "url_prefix": "/files", "path_prefix": "/data", "context": context})
}

struct Firm {
    app: App,
    org: Client,
    proxy: Client,
}

impl Firm {
    fn new() -> Self {
        let app = Database::new().serve("");
        let org = app.group("group");
        let mut policy = org.get("/policy").is(200);
        policy["gates"] = json!([
            gate("files", "nginx", "person"),
            gate("each", "nginx", "object"),
            gate("caddy", "forwarded", "person")
        ]);
        org.put("/policy", policy).is(200);

        let proxy = Self::proxy(&app, "checker");
        Self { app, org, proxy }
    }

    fn proxy(app: &App, role: &str) -> Client {
        Client::new(&app.admin.base, "")
            .under("/gate/group")
            .with("latticegate-token", &app.role("group", role).token)
    }

    fn ask(&self, gate: &str, user: &str, method: &str, uri: &str) -> String {
        outcome(visit(&self.proxy, user, method, uri).get(gate))
    }
}

fn visit(proxy: &Client, user: &str, method: &str, uri: &str) -> Client {
    proxy
        .with("latticegate-user", user)
        .with("x-original-method", method)
        .with("x-original-uri", uri)
}

/// `allowed`, or the reason's code.
fn outcome(reply: Reply) -> String {
    if reply.status == 200 {
        return "allowed".into();
    }
    reply.is(403);
    assert!(reply.text().starts_with("This is not open to you."));
    reply.header("latticegate-reason").into()
}

#[test]
fn a_method_is_an_action_on_the_object_with_the_longest_path() {
    let firm = Firm::new();
    firm.org
        .put(
            "/objects/deal",
            json!({"path": "/data/Insurer/Deal", "companies": ["Buying"]}),
        )
        .is(201);
    firm.org.assign("Ann", "Insurer").is(201);

    for (method, uri, expected) in [
        ("GET", "/files/Insurer/q3.xlsx?download", "allowed"),
        ("MKCOL", "/files/Insurer/Dealers", "allowed"),
        ("HEAD", "/files/Insurer/Deal/terms", "wall_not_engaged"),
        ("GET", "/files/Underwriter/q3.xlsx", "wall_conflict"),
        ("GET", "/files/Insurers", "unknown_object"),
        ("GET", "/files/Insurer/deal/terms", "ambiguous_path"),
        (
            "GET",
            "/files/Insurer/../Underwriter?key=hush",
            "unsafe_path",
        ),
        ("PROPFIND", "/files/Insurer", "unknown_method"),
        ("get", "/files/Insurer", "unknown_method"),
    ] {
        assert_eq!(
            firm.ask("/files?dry_run=true", "ann@example.com", method, uri),
            expected,
            "{method} {uri}"
        );
    }

    let logged = firm.org.get("/decisions").text();
    assert!(
        logged.contains("underwriter")
            && logged.contains("unsafe_path")
            && !logged.contains("hush")
    );

    firm.org
        .put("/objects/deal", json!({"path": "/data/Elsewhere"}))
        .is(200);
    assert_eq!(
        firm.ask("/files", "Ann", "GET", "/files/Insurer/Deal/terms"),
        "allowed"
    );
    let restarted = firm.app.database.serve("");
    assert_eq!(
        outcome(
            visit(
                &Firm::proxy(&restarted, "checker"),
                "Ann",
                "GET",
                "/files/Elsewhere"
            )
            .get("/files")
        ),
        "wall_not_engaged"
    );
}

#[test]
fn only_in_the_objects_context_can_someone_with_two_clients_write() {
    let firm = Firm::new();
    for company in ["Insurer", "Railway"] {
        firm.org.assign("Ann", company).is(201);
    }

    let put = |gate, folder| firm.ask(gate, "Ann", "PUT", &format!("/files/{folder}/memo"));
    assert_eq!(
        [
            put("/files", "Railway"),
            put("/each", "Railway"),
            put("/each", "Holding")
        ],
        ["wall_write_down", "allowed", "wall_not_engaged"]
    );
}

#[test]
fn a_first_access_is_recorded() {
    let firm = Firm::new();
    firm.org.set_wall("mode", "first-access").is(200);

    let read = |folder| firm.ask("/files", "Bob", "GET", &format!("/files/{folder}/memo"));
    assert_eq!(
        ["Underwriter", "Insurer"].map(read),
        ["allowed", "wall_conflict"]
    );
    assert_eq!(firm.org.history("Bob")["held"], json!(["Underwriter"]));
}

#[test]
fn a_header_that_is_missing_repeated_or_of_the_other_family_denies() {
    let firm = Firm::new();
    firm.org.assign("Ann", "Insurer").is(201);
    let good = visit(&firm.proxy, "Ann", "GET", "/files/Insurer/x");

    assert_eq!(outcome(good.get("/files")), "allowed");
    assert_eq!(outcome(good.get("/caddy")), "missing_header");
    assert_eq!(outcome(firm.proxy.get("/files")), "missing_header");
    for (name, value) in [
        ("latticegate-user", "Ann"),
        ("x-original-method", "GET"),
        ("x-original-uri", "/files/Insurer/x"),
    ] {
        assert_eq!(
            outcome(good.with(name, value).get("/files")),
            "missing_header",
            "{name}"
        );
    }

    let forwarded = good
        .with("x-forwarded-method", "GET")
        .with("x-forwarded-uri", "/files/Underwriter/x");
    assert_eq!(
        ["/files", "/caddy"].map(|gate| outcome(forwarded.get(gate))),
        ["allowed", "wall_conflict"]
    );
    assert_eq!(
        [
            good.get("/absent").status,
            good.post("/files", json!({})).status
        ],
        [404, 404]
    );
}

#[test]
fn it_takes_a_token_whose_checks_count() {
    let firm = Firm::new();
    firm.org.assign("Ann", "Insurer").is(201);
    let status = |proxy: &Client| {
        visit(proxy, "Ann", "GET", "/files/Insurer/x")
            .get("/files")
            .status
    };

    let roles = ["checker", "editor", "auditor", "staffing", "directory"];
    assert_eq!(
        roles.map(|role| status(&Firm::proxy(&firm.app, role))),
        [200, 200, 403, 403, 403]
    );
    assert_eq!(status(&firm.app.admin.under("/gate/group")), 401);
    assert_eq!(
        status(&firm.proxy.with("latticegate-token", &firm.app.admin.token)),
        401
    );
}

#[test]
fn nothing_that_a_proxy_could_misread_reaches_its_configuration() {
    let firm = Firm::new();
    for (field, value) in [
        ("name", "a/b"),
        ("url_prefix", "files"),
        ("url_prefix", "/a\";}"),
        ("path_prefix", "/$uri"),
        ("path_prefix", "/data/.."),
    ] {
        let mut faulty = gate("files", "nginx", "person");
        faulty[field] = value.into();
        says(
            &firm
                .app
                .org("new")
                .put("/policy", json!({"gates": [faulty]}))
                .is(422),
            &format!("gates[0].{field}"),
        );
    }

    for query in [
        "caddy",
        "nginx&listen=x;y",
        "nginx&upstream=http://a;b",
        "nginx&upstream=http://a/b",
        "nginx&users=oauth2-proxy&listen=0.0.0.0:80",
    ] {
        firm.org
            .get(&format!("/gates/files/configuration?proxy={query}"))
            .fails(422, "invalid");
    }
}
