//! Standing screens.

use super::*;

const PRIVATE: &str = "The office advises its buyer";

/// A firm whose directory has the group Oslo, with Ann in it.
struct Office {
    app: App,
    org: Client,
    directory: Client,
    group: String,
}

impl Office {
    fn new() -> Self {
        let app = Database::new().serve("");
        let org = app.group("x");
        let mut office = Self {
            directory: app.directory("x"),
            group: String::new(),
            app,
            org,
        };
        office.gather("Oslo", "Ann");
        office
    }

    fn member(&self, user: &str) -> Value {
        let filter = encoded(&format!("userName eq \"{user}\""));
        let found = self.directory.get(&format!("/Users?filter={filter}"));
        json!([{"value": found.is(200)["Resources"][0]["id"]}])
    }

    fn gather(&mut self, name: &str, user: &str) {
        let group = json!({"displayName": name, "members": self.member(user)});
        let group = self.directory.post("/Groups", group).is(201);
        self.group = format!("/Groups/{}", group["id"].as_str().unwrap());
    }

    fn patch(&self, op: &str, path: &str, value: Value) {
        let operation = json!([{"op": op, "path": path, "value": value}]);
        let reply = self.directory.patch(&self.group, operation);
        assert!(reply.status < 300, "{}", reply.text());
    }

    fn place(&self, client: &Client, query: &str) -> Reply {
        let standing = json!({"group": "oslo", "company": "Holding", "reason": PRIVATE});
        client.post(&format!("/standing-screens{query}"), standing)
    }

    fn screened(&self) -> Vec<String> {
        let mut screens = self.org.all("/screens");
        screens.retain(|screen| screen["in_force"] == true);
        column(&screens.into(), "user")
    }
}

#[test]
fn it_screens_each_member_once_and_lifts_only_what_it_placed() {
    let office = Office::new();
    let org = &office.org;
    let staffing = office.app.role("x", "staffing");
    org.assign("Ann", "Railway").is(201);
    org.assign("Bob", "Railway").is(201);

    let preview = office.place(&staffing, "?dry_run=true").is(200);
    assert_eq!(column(&preview["preview"]["new_breaches"], "user"), ["Ann"]);
    let id = office.place(&staffing, "").is(201)["id"].clone();
    assert_eq!(office.place(&staffing, "").is(200)["id"], id);
    assert_eq!(org.all("/screens")[0]["standing"], id);
    let told = json!([
        preview,
        staffing.all("/standing-screens"),
        staffing.all("/screens")
    ]);
    assert!(!told.to_string().contains(PRIVATE));
    assert_eq!(org.all("/standing-screens")[0]["reason"], PRIVATE);

    // No assertion keeps a joiner from the screen, and leaving lifts nothing.
    let mut policy = org.get("/policy").is(200);
    let check = json!({"user": "Bob", "action": "read", "object": "railway"});
    policy["assertions"] = json!([{"name": "Bob reads", "check": check, "expect": "allowed"}]);
    org.put("/policy", policy).is(200);
    office.patch("add", "members", office.member("Bob"));
    office.patch("remove", "members", office.member("Bob"));
    assert!(!org.may("Bob", "read", "railway"));

    let bobs = org.all("/screens?user=Bob")[0]["id"].clone();
    let reason = json!({"reason": "Consent"});
    org.post(&format!("/screens/{bobs}/lift"), reason.clone())
        .is(200);
    office.patch("add", "members", office.member("Bob"));
    assert_eq!(office.screened(), ["Ann"]);

    office.patch("add", "members", office.member("Cy"));
    let own = json!({"user": "Ann", "company": "Holding", "reason": "Shares"});
    org.post("/screens", own).is(201);
    let lift = format!("/standing-screens/{id}/lift");
    staffing.post(&lift, reason.clone()).fails(403, "forbidden");
    let receipt = org.post(&lift, reason.clone()).is(200);
    assert_eq!(column(&receipt["openings"], "count"), ["2"]);
    says(&receipt, "Another bar stays: Holding is barred to Ann");
    assert_eq!(office.screened(), ["Ann"]);
    org.post(&lift, reason).fails(409, "already_done");

    office
        .directory
        .post("/Users", json!({"userName": "Dee"}))
        .is(201);
    office.patch("add", "members", office.member("Dee"));
    assert_eq!(office.screened(), ["Ann"]);
    stdout(office.app.database.run("audit verify"));
}

#[test]
fn it_follows_a_rename_and_a_merge_and_outlasts_its_group() {
    let mut office = Office::new();
    let org = office.org.clone();
    office.place(&org, "").is(201);
    let orphans = || {
        let mut findings = org.all("/findings");
        findings.retain(|finding| finding["kind"] == "missing_group");
        column(&findings.into(), "severity")
    };

    office.patch("replace", "displayName", json!("Norway"));
    says(&office.place(&org, "").fails(422, "invalid"), "Norway");
    assert!(orphans().is_empty());
    office.directory.delete(&office.group).is(204);
    assert_eq!(orphans(), ["high"]);
    assert_eq!(office.screened(), ["Ann"]);

    org.put("/companies/Buyer", json!({})).is(201);
    let merge = json!({"into": "Buyer", "reason": "Bought"});
    org.post("/companies/Holding/merge", merge).is(200);
    office.gather("NORWAY", "Bob");
    assert!(orphans().is_empty());
    org.assign("Bob", "Insurer").fails(409, "wall_screened");
}

#[test]
fn under_the_two_person_rule_lifting_one_takes_a_second_person() {
    let office = Office::new();
    let org = &office.org;
    org.set_wall("two_person", true).is(200);
    let id = office.place(org, "").is(201)["id"].clone();

    let lift = format!("/standing-screens/{id}/lift");
    let reason = json!({"reason": "The deal is over"});
    org.post(&lift, reason.clone())
        .fails(409, "approval_required");
    let request = org.post(&format!("{lift}?propose=Over"), reason).is(202);
    assert!(office.app.role("x", "staffing").all("/requests").is_empty());

    let approval = format!("/requests/{}/approve", request["id"]);
    let editor = office.app.role("x", "editor");
    editor.post(&approval, json!({})).is(200);
    assert!(office.screened().is_empty());
}

#[test]
fn the_same_screen_placed_twice_is_one_and_another_reason_is_another() {
    let app = Database::new().serve("");
    let org = app.group("x");
    let place = |reason| {
        let screen = json!({"user": "Ann", "company": "Tramway", "reason": reason});
        org.post("/screens", screen)
    };
    let lift = |screen: &Value| {
        let path = format!("/screens/{}/lift", screen["id"]);
        org.post(&path, json!({"reason": "Over"})).is(200)
    };

    let shares = place("Shares").is(201);
    assert_eq!(place("Shares").is(200)["id"], shares["id"]);
    let spouse = place("Spouse").is(201);
    says(&spouse, "screened from Tramway already");

    says(&lift(&shares), "Another bar stays");
    lift(&spouse);
    org.assign("Ann", "Tramway").is(201);
}
