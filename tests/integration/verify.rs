//! `audit verify`.

use serde_json::json;

use crate::harness::*;

#[test]
fn verification_finds_what_was_altered_or_removed() {
    let app = App::demo();
    for name in ["a", "b"] {
        app.org("consultancy")
            .put(&format!("/users/{name}"), json!({}))
            .is(201);
    }

    let head = app.org("consultancy").all("/changes")[0]["hash"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(
        stdout(
            app.database
                .run(&format!("audit verify --org consultancy --head {head}"))
        )
        .ends_with(&head)
    );
    assert!(
        stderr(app.database.run("audit verify --org consultancy --head 00"))
            .contains("not in the chain")
    );

    let tampering = [
        (
            "UPDATE records SET body = replace(body, 'true', 'false') WHERE id = 15",
            "record 15 has been altered",
        ),
        (
            "DELETE FROM changes WHERE revision = 3",
            "the trail ends at revision 2",
        ),
        (
            "UPDATE change_edits SET new_body = '{}' WHERE revision = 2",
            "revision 2 has been altered",
        ),
        (
            "UPDATE changes SET actor = 'nobody' WHERE revision = 1",
            "revision 1 has been altered",
        ),
        (
            "DELETE FROM changes WHERE revision = 1",
            "revision 1 has been removed",
        ),
    ];
    for (sql, finding) in tampering {
        app.database
            .execute(&format!("{sql} AND org = 'consultancy'"));
        assert!(
            stderr(app.database.run("audit verify")).contains(finding),
            "{sql}"
        );
    }
}

/// Makes each change to a fresh copy of one database.
fn finds(tampering: &[(&str, &str)]) {
    let app = App::demo();
    let org = app.org("consultancy");
    org.assign("Mary", "A").is(201);
    assert!(!org.may("Robert", "read", "BankA"));
    assert_eq!(org.all("/decisions").len(), 1);
    let auditor = json!({"password": "correct horse battery", "roles": {"integrity": "auditor"}});
    app.admin.put("/api/v1/operators/Ada", auditor).is(201);
    app.role("integrity", "checker");

    let backup = app.database.folder.path().join("out");
    stdout(app.database.run("backup out"));
    for (sql, finding) in tampering {
        let copy = Database::new();
        stdout(copy.run(&format!("restore {}", backup.display())));
        stdout(copy.run("audit verify"));

        copy.execute(sql);
        // A later entry must not hide it.
        stdout(copy.run("token create --role admin"));
        let said = stderr(copy.run("audit verify"));
        assert!(said.contains(finding), "{sql}: {said}");
    }
}

#[test]
fn every_column_that_a_decision_or_a_search_depends_on_is_verified() {
    finds(&[
        ("UPDATE orgs SET last_id = last_id - 1", "its last_id"),
        (
            "UPDATE orgs SET policy_revision = revision",
            "its policy_revision",
        ),
        ("UPDATE orgs SET changed_at = 0", "its changed_at"),
        (
            "UPDATE change_edits SET name_key = '' WHERE revision = 2",
            "name_key of revision 2",
        ),
        (
            "DELETE FROM changes WHERE org = 'consultancy'; DELETE FROM orgs WHERE slug = 'consultancy'",
            "consultancy: its row in orgs has been removed",
        ),
        (
            "INSERT INTO change_edits VALUES ('consultancy', 3, 1, 'user', '', '', NULL, NULL)",
            "added outside the trail",
        ),
        (
            "UPDATE decision_batches SET last_at = 1",
            "decision log's batch",
        ),
    ]);
}

#[test]
fn the_access_log_is_a_chain_that_covers_tokens_and_operators() {
    finds(&[
        (
            "UPDATE access_log SET actor = 'nobody' WHERE revision = 2",
            "revision 2 has been altered",
        ),
        (
            "DELETE FROM access_log WHERE revision = 2",
            "revision 2 has been removed",
        ),
        (
            "DELETE FROM access_log WHERE revision = 4",
            "revision 4 has been removed",
        ),
        (
            "UPDATE access_log SET hash = NULL",
            "revision 1 has been altered",
        ),
        (
            "UPDATE tokens SET role = 'admin'",
            "changed outside the log",
        ),
        (
            "UPDATE memberships SET role = 'editor'",
            "changed outside the log",
        ),
        (
            "UPDATE operators SET password_hash = ''",
            "changed outside the log",
        ),
    ]);

    let app = App::demo();
    let said = stdout(app.database.run("audit verify --access-log"));
    let head = said
        .strip_prefix("the access log: intact to revision 1, head ")
        .unwrap();
    app.role("integrity", "checker");
    stdout(
        app.database
            .run(&format!("audit verify --access-log --head {head}")),
    );
    assert!(
        stderr(app.database.run("audit verify --access-log --head 00"))
            .contains("not in the chain")
    );
}
