//! An edit stores what changed, and the trail is read by its bytes.

use serde_json::{Value, json};

use crate::harness::*;

const EDITS: usize = 30;

fn policy(title: usize) -> Value {
    let assertion = |number| {
        let check = json!({"user": "Ann", "action": "read", "object": "Plans"});
        json!({"name": format!("Ann reads the plans, for the reason é{number}"), "expect": "allowed", "check": check})
    };
    json!({
        "title": format!("Title é{title}"),
        "users": [{"name": "Ann"}],
        "objects": [{"name": "Plans"}],
        "wall": {"companies": [{"name": "Oak"}]},
        "assertions": (0..1000).map(assertion).collect::<Value>(),
    })
}

#[test]
fn small_edits_of_a_large_record_are_stored_small_and_read_whole() {
    let app = Database::new().serve("");
    let replica = app.database.serve("");
    let org = app.create("firm", policy(0));
    let size = || stdout(app.database.run("backup -")).len();
    let first = size();
    for title in 1..=EDITS {
        org.put("/policy", policy(title)).is(200);
    }
    assert!(size() < first + first / 2, "{first} to {}", size());

    let title = |org: &Client, path: &str| org.get(path).is(200)["title"].clone();
    eventually("the replica follows", || {
        title(&replica.org("firm"), "/policy") == policy(EDITS)["title"]
    });
    assert_eq!(title(&org, "/policy?as_of=8"), policy(7)["title"]);
    org.get("/companies/Oak/report").is(200);

    let page = org.get("/changes").is(200);
    assert!(page["items"].as_array().unwrap().len() < EDITS && page["next_cursor"].is_string());
    let changes = org.all("/changes");
    assert_eq!(changes.len(), EDITS + 1);
    for (change, title) in changes.iter().zip((1..=EDITS).rev()) {
        let edit = &change["edits"][0];
        assert_eq!(edit["before"]["title"], format!("Title é{}", title - 1));
        assert_eq!(edit["after"]["title"], format!("Title é{title}"));
        assert_eq!(edit["after"]["assertions"].as_array().unwrap().len(), 1000);
    }

    assert!(stdout(app.database.run("audit verify")).contains("intact"));
    app.database
        .execute("UPDATE change_edits SET new_body = old_body WHERE revision = 5");
    assert!(stderr(app.database.run("audit verify")).contains("revision 5 has been altered"));
}

#[test]
fn a_record_that_an_earlier_release_spelt_otherwise_is_stored_whole_again() {
    let app = Database::new().serve("");
    let org = app.create("firm", policy(0));
    for (table, column) in [("records", "body"), ("change_edits", "new_body")] {
        app.database.execute(&format!(
            "UPDATE {table} SET {column} = '{{ ' || substr({column}, 2) WHERE id = 0"
        ));
    }
    for title in [1, 2] {
        org.put("/policy", policy(title)).is(200);
    }
    assert_eq!(
        org.get("/policy?as_of=2").is(200)["title"],
        policy(1)["title"]
    );
}

#[test]
fn someone_on_hundreds_of_projects_has_few_long_logins_listed_and_can_use_them_all() {
    let app = Database::new().serve("");
    let names: Vec<_> = (1000..1300).map(|number| format!("P{number}")).collect();
    let projects = names
        .iter()
        .map(|name| json!({"name": name, "client": "Oak"}));
    let org = app.create(
        "firm",
        json!({
            "users": [{"name": "Ann"}],
            "objects": [{"name": "Plans", "companies": ["P1000"]}],
            "wall": {"companies": [{"name": "Oak"}], "projects": projects.collect::<Value>()},
        }),
    );
    let rows: String = names.iter().map(|name| format!("Ann,{name}\n")).collect();
    org.import("engagements", format!("user,company\n{rows}"))
        .is(200);

    let login_of = |count: usize| format!("Ann..Oak..{}", names[..count].join(".."));
    let listed = org.names("/subjects");
    assert_eq!(
        [255, 256, 300].map(|count| listed.contains(&login_of(count))),
        [true, false, true]
    );
    let check = json!({"subject": login_of(280), "action": "read", "object": "Plans"});
    assert_eq!(org.post("/check", check).is(200)["allowed"], true);
}

#[test]
fn a_search_with_an_early_end_finds_a_batch_that_went_on_long_after_it() {
    let app = App::demo();
    let check = r#"{"user":"Mary","action":"read","object":"Old"}"#;
    let line = |at: i64| format!(r#"[{at},"wiki",1,false,[],[],{check}]"#);
    let (first, last) = (1_000_000, 9_000_000_000);
    app.database.execute(&format!(
        "INSERT INTO decision_batches VALUES ('consultancy', {last}, 'long', {first}, '{}\n{}\n')",
        line(first),
        line(last)
    ));
    let found = app
        .org("consultancy")
        .all("/decisions?until=1970-01-01T00:00:02Z");
    assert_eq!(column(&found.into(), "at"), ["1970-01-01T00:00:01Z"]);
}
