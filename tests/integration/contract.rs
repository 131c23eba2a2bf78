use serde_json::{Value, json};

use crate::harness::*;

#[test]
fn the_description_is_the_one_in_docs() {
    let app = Database::new().serve("");
    let served = app.admin.with_token("").get("/openapi.json").text();
    let path = project("docs/openapi.json");
    if std::env::var_os("UPDATE_SNAPSHOT").is_some() {
        std::fs::write(&path, &served).unwrap();
    }
    assert!(
        served == std::fs::read_to_string(path).unwrap(),
        "the contract changed; run with UPDATE_SNAPSHOT=1 and review the diff"
    );

    let description: Value = serde_json::from_str(&served).unwrap();
    for reference in served
        .split("\"$ref\": \"#")
        .skip(1)
        .map(|rest| rest.split('"').next().unwrap())
    {
        assert!(description.pointer(reference).is_some(), "{reference}");
    }
}

#[test]
fn every_route_admits_exactly_the_roles_that_it_describes() {
    let app = App::demo();
    let description = app.admin.get("/openapi.json").is(200);
    let tokens = ["checker", "auditor", "staffing", "editor", "directory"]
        .map(|role| (role, app.role("integrity", role).token));
    let mut count = 0;

    for (path, methods) in description["paths"].as_object().unwrap() {
        let path = path
            .replace("{org}", "integrity")
            .replace("{name}", "x")
            .replace("{id}", "1")
            .replace("{table}", "users");
        for (method, operation) in methods.as_object().unwrap() {
            // The body is never valid, so nothing changes.
            let status = |token: &str| {
                app.admin
                    .with_token(token)
                    .send(&method.to_uppercase(), &path, "[")
                    .status
            };
            let Some(roles) = operation["x-roles"].as_array() else {
                assert_eq!(status(""), 200, "{path}");
                continue;
            };
            assert_eq!([status(""), status("lgt_guess")], [401, 401], "{path}");

            for (role, token) in &tokens {
                let status = status(token);
                assert_eq!(
                    status != 403,
                    roles.contains(&json!(role)),
                    "{role} {method} {path}"
                );
                assert!(
                    operation["responses"][status.to_string()].is_object(),
                    "{status} {method} {path}"
                );
            }
            count += 1;
        }
    }

    assert!(count > 80);
}

#[test]
fn every_route_of_scim_admits_only_its_own_directory_and_admins() {
    let app = App::demo();
    let scim = app.admin.under("/scim/v2/integrity");
    let refused = ["checker", "auditor", "staffing", "editor"]
        .map(|role| (app.role("integrity", role).token, 403));
    let strangers = [
        (String::new(), 401),
        (app.directory("consultancy").token, 404),
    ];
    let admitted = [app.admin.token.clone(), app.directory("integrity").token];

    let paths = "/Users /Users/0 /Users/.search /Groups /Groups/0 /Groups/.search /.search /Schemas /ResourceTypes /ServiceProviderConfig";
    for path in paths.split(' ') {
        for method in ["GET", "POST", "PUT", "PATCH", "DELETE"] {
            let status = |token: &str| scim.with_token(token).send(method, path, "[").status;
            for (token, expected) in refused.iter().chain(&strangers) {
                assert_eq!(status(token), *expected, "{method} {path}");
            }
            assert!(
                admitted
                    .iter()
                    .all(|token| ![401, 403].contains(&status(token))),
                "{method} {path}"
            );
        }
    }

    let operator =
        json!({"password": "correct horse battery", "roles": {"integrity": "directory"}});
    app.admin
        .put("/api/v1/operators/Ada", operator)
        .fails(422, "invalid");
}

#[test]
fn metrics_count_decisions_and_logs_are_json_with_request_ids() {
    let app = App::demo();
    let org = app.org("integrity");
    assert_eq!(
        [
            org.may("John", "read", "Temp"),
            org.may("John", "read", "SalesGoals"),
            org.may("X", "read", "Temp")
        ],
        [true, false, false]
    );
    assert_eq!(
        org.with("x-request-id", "trace-7")
            .get("/users")
            .header("x-request-id"),
        "trace-7"
    );

    let metrics = app.admin.get("/metrics");
    assert!(
        metrics
            .header("content-type")
            .starts_with("application/openmetrics-text; version=1.0.0")
    );
    let metrics = metrics.text();
    assert!(metrics.ends_with("# EOF\n"));
    for line in [
        "decisions_total{outcome=\"denied\"} 2",
        "check_duration_seconds_count 3",
        "revision_lag{org=\"integrity\"} 0",
        "outbox_depth 0",
    ] {
        assert!(
            metrics.contains(&format!("latticegate_{line}\n")),
            "{metrics}"
        );
    }

    let lines: Vec<Value> = app
        .log()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert!(
        lines
            .iter()
            .any(|line| line["fields"]["request_id"] == "trace-7")
    );
}
