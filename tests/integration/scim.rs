//! The directory keeps users and groups current.

use serde_json::{Value, json};

use crate::harness::*;

const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

struct Firm {
    app: App,
    org: Client,
    directory: Client,
}

impl Firm {
    fn new() -> Self {
        let app = Database::new().serve("");
        let org = app.create("firm", json!({
            "policies": ["mls"],
            "default_label": "mls/1",
            "group_labels": [{"group": "Partners", "label": "mls/9"}, {"group": "Managers", "label": "mls/5"}],
            "objects": [{"name": "Memo", "label": "mls/1"}],
            "wall": {
                "classes": [{"name": "Banks"}],
                "companies": [{"name": "A", "classes": ["Banks"]}, {"name": "C", "classes": ["Banks"]}],
            },
        }));
        Self {
            directory: app.directory("firm"),
            org,
            app,
        }
    }

    fn post(&self, name: &str, external_id: &str) -> Reply {
        self.directory.post(
            "/Users",
            json!({"userName": name, "externalId": external_id}),
        )
    }

    /// Gives the id.
    fn hire(&self, name: &str) -> String {
        id_of(&self.post(name, &format!("id-{name}")).is(201))
    }

    /// Gives its path.
    fn group(&self, name: &str, members: &[&String]) -> String {
        let members: Value = members.iter().map(|id| json!({"value": id})).collect();
        let group = self
            .directory
            .post("/Groups", json!({"displayName": name, "members": members}));
        format!("/Groups/{}", id_of(&group.is(201)))
    }

    fn change(&self, id: &str, operations: Value) -> Reply {
        self.directory.patch(&format!("/Users/{id}"), operations)
    }

    fn find(&self, filter: &str) -> Vec<String> {
        let found = self
            .directory
            .get(&format!("/Users?filter={}", encoded(filter)));
        column(&found.is(200)["Resources"], "userName")
    }

    fn members(&self, group: &str) -> Vec<String> {
        column(&self.directory.get(group).is(200)["members"], "value")
    }

    fn grade(&self, name: &str) -> String {
        between(
            self.org.get(&format!("/users/{name}")).is(200)["label"]
                .as_str()
                .unwrap(),
            "/",
            "(",
        )
    }

    fn has_access(&self, name: &str) -> bool {
        self.org.may(name, "read", "Memo")
    }
}

fn id_of(resource: &Value) -> String {
    resource["id"].as_str().unwrap().into()
}

#[track_caller]
fn fails(reply: Reply, status: u16, scim_type: Option<&str>) {
    let error = reply.is(status);
    assert_eq!(reply.header("content-type"), "application/scim+json");
    assert_eq!(
        error["schemas"][0],
        "urn:ietf:params:scim:api:messages:2.0:Error"
    );
    assert_eq!(
        (error["status"].as_str(), error["scimType"].as_str()),
        (Some(status.to_string().as_str()), scim_type),
        "{error}"
    );
}

#[test]
fn a_joiner_a_rename_a_leaver_and_a_rehire_keep_one_history() {
    let firm = Firm::new();
    let id = firm.hire("ann");
    let path = format!("/Users/{id}");
    firm.org.assign("ann", "A").is(201);

    let renamed = firm.change(
        &id,
        json!([{"op": "replace", "path": "userName", "value": "berg"}]),
    );
    assert_eq!(id_of(&renamed.is(200)), id);
    firm.org.assign("berg", "C").fails(409, "wall_conflict");
    fails(firm.post("BERG", "new"), 409, Some("uniqueness"));
    fails(firm.post("other", "id-ann"), 409, Some("uniqueness"));

    firm.directory.delete(&path).is(204);
    assert!(!firm.has_access("berg"));
    fails(firm.directory.get(&path), 404, None);
    assert!(firm.find("userName eq \"berg\"").is_empty());
    for leavers_name in ["berg", "ann"] {
        fails(firm.post(leavers_name, "stranger"), 409, Some("uniqueness"));
    }

    assert_eq!(id_of(&firm.post("ann.berg", "id-ann").is(201)), id);
    assert!(firm.has_access("ann.berg"));
    firm.org.assign("ann.berg", "C").fails(409, "wall_conflict");
}

#[test]
fn a_joiner_with_a_leavers_id_gets_the_bars_and_none_of_the_access() {
    let firm = Firm::new();
    let john = id_of(&firm.post("john", "jsmith").is(201));
    firm.org
        .put(
            "/users/john",
            json!({"label": "mls/9", "subjects": [{"name": "john.top", "label": "mls/9"}]}),
        )
        .is(200);
    firm.org.assign("john", "A").is(201);
    firm.org.set_wall("two_person", true).is(200);

    let retired = format!("{}john", "5c".repeat(16));
    let leave = json!([{"op": "replace", "value": {"userName": retired, "active": [false]}}]);
    assert_eq!(firm.change(&john, leave).is(200)["userName"], "john");
    assert!(!firm.has_access("john"));
    firm.directory.delete(&format!("/Users/{john}")).is(204);

    let jane = json!({"userName": "jane", "externalId": "jsmith", "emails": [{"value": "jane@example.com"}]});
    firm.directory.post("/Users", jane).is(201);
    assert_eq!(firm.grade("jane@example.com"), "1");
    assert!(firm.org.get("/users/jane").is(200)["subjects"].is_null());
    assert_eq!(
        column(&firm.org.history("jane")["engagements"], "status"),
        ["ended"]
    );
    firm.org.assign("jane", "C").fails(409, "wall_conflict");
}

#[test]
fn a_refused_joiner_keeps_nobody_in_a_group_that_okta_sends_whole() {
    let firm = Firm::new();
    let [ann, joe] = ["ann", "joe"].map(|name| firm.hire(name));
    let partners = firm.group("Partners", &[&ann]);
    let mut policy = firm.org.get("/policy").is(200);
    let check = json!({"user": "joe", "action": "read", "object": {"label": "mls/9"}});
    policy["assertions"] = json!([{"name": "Not Joe", "expect": "denied", "check": check}]);
    firm.org.put("/policy", policy).is(200);

    firm.directory
        .put(
            &partners,
            json!({"displayName": "Partners", "members": [{"value": joe}]}),
        )
        .is(200);
    assert_eq!(["ann", "joe"].map(|name| firm.grade(name)), ["1", "1"]);
}

fn new_name_and_id(name: &str, id: &str) -> Value {
    json!([
        {"op": "Replace", "path": "userName", "value": name},
        {"op": "Replace", "path": "externalId", "value": id},
    ])
}

#[test]
fn a_married_name_arrives_with_its_alias_and_no_id_in_use_is_overwritten() {
    let firm = Firm::new();
    let [ann, bob, cy] = ["ann", "bob", "cy"].map(|name| firm.hire(name));
    firm.org.assign("ann", "A").is(201);
    let number = json!({"external_id": "1003"});
    firm.org.put("/users/cy?override=Number", number).is(200);

    for (id, name, own_id) in [
        (&ann, "berg", "id-ann"),
        (&bob, "bo", "a.bo"),
        (&cy, "ce", "1003"),
    ] {
        let alias = format!("a.{name}");
        let changed = firm.change(id, new_name_and_id(name, &alias)).is(200);
        assert_eq!(changed["externalId"], alias);
        assert_eq!(firm.find(&format!("externalId eq \"{alias}\"")), [name]);
        assert_eq!(
            firm.org.get(&format!("/users/{own_id}")).is(200)["name"],
            name
        );
    }

    // The directory's own id brings the leaver's bars back.
    firm.directory.delete(&format!("/Users/{ann}")).is(204);
    assert_eq!(id_of(&firm.post("ann.again", "a.berg").is(201)), ann);
    firm.org
        .assign("ann.again", "C")
        .fails(409, "wall_conflict");
}

#[test]
fn two_domains_may_share_an_alias_but_not_an_employee_number() {
    let firm = Firm::new();
    let first = id_of(&firm.post("jsmith@a.example", "jsmith").is(201));
    let second = id_of(&firm.post("jsmith@b.example", "jsmith").is(201));
    assert_ne!(first, second);
    assert_eq!(firm.find("externalId eq \"jsmith\"").len(), 2);

    firm.post("ann@a.example", "1001").is(201);
    fails(firm.post("ann@b.example", "1001"), 409, Some("uniqueness"));
}

#[test]
fn a_leavers_name_never_passes_to_a_joiner() {
    let firm = Firm::new();
    let ann = firm.hire("ann");
    firm.org.assign("ann", "A").is(201);
    let set = |value: Value| firm.change(&ann, json!([{"op": "replace", "value": value}]));
    set(json!({"active": false})).is(200);

    let stranger = json!({"active": true, "externalId": "E7"});
    fails(set(stranger), 409, Some("uniqueness"));
    fails(set(json!({"externalId": "E7"})), 409, Some("uniqueness"));
    fails(firm.post("ann", "E7"), 409, Some("uniqueness"));

    // The same holds for a leaver who had no id.
    let di = id_of(
        &firm
            .directory
            .post("/Users", json!({"userName": "di"}))
            .is(201),
    );
    firm.org.assign("di", "A").is(201);
    let set = |value: Value| firm.change(&di, json!([{"op": "replace", "value": value}]));
    set(json!({"active": false})).is(200);
    fails(
        set(json!({"active": true, "externalId": "E8"})),
        409,
        Some("uniqueness"),
    );

    // The manual's way out.
    firm.post("ann2", "E7").is(201);
    firm.org.assign("E7", "C").is(201);
}

#[test]
fn nothing_refuses_a_leaver() {
    let firm = Firm::new();
    let names = ["ann", "bob", "cy", "di", "ed"];
    let [ann, bob, cy, di, ed] = names.map(|name| firm.hire(name));
    let mut policy = firm.org.get("/policy").is(200);
    policy["wall"]["two_person"] = true.into();
    policy["assertions"] = json!([{"name": "Ann reads", "expect": "allowed", "check": {"user": "ann", "action": "read", "object": "Memo"}}]);
    firm.org.put("/policy", policy).is(200);
    let leave = json!({"op": "replace", "path": "active", "value": false});

    firm.change(&ann, json!([leave, {"op": "remove", "path": "active"}]))
        .is(200);
    let faulty = firm.change(
        &bob,
        json!([{"op": "move"}, leave, {"op": "add", "path": "[", "value": 1}]),
    );
    assert_eq!(faulty.is(200)["active"], false);
    let clash = firm.directory.put(
        &format!("/Users/{cy}"),
        json!({"userName": "ann", "active": false}),
    );
    assert_eq!(clash.is(200)["userName"], "cy");
    assert!(firm.org.get("/changes").text().contains("the name"));

    firm.org.post("/archive", json!({})).is(200);
    firm.change(&di, json!([leave])).is(200);
    firm.directory.delete(&format!("/Users/{ed}")).is(204);
    firm.org.post("/unarchive", json!({})).is(200);
    assert_eq!(names.map(|name| firm.has_access(name)), [false; 5]);

    // Only `active: true` brings one back.
    firm.directory
        .put(&format!("/Users/{bob}"), json!({"userName": "bob"}))
        .is(200);
    firm.change(&cy, json!([{"op": "remove", "path": "active"}]))
        .is(200);
    fails(
        firm.change(&di, json!([{"op": "add", "path": "active", "value": "no"}])),
        400,
        Some("invalidValue"),
    );
    assert_eq!(names.map(|name| firm.has_access(name)), [false; 5]);
}

#[test]
fn the_id_of_a_merged_user_still_closes_their_access() {
    let firm = Firm::new();
    let [double, _] = ["double", "ann"].map(|name| firm.hire(name));
    firm.org
        .post(
            "/users/double/merge",
            json!({"into": "ann", "reason": "One person"}),
        )
        .is(200);

    let left = firm.change(
        &double,
        json!([{"op": "replace", "value": {"active": false}}]),
    );
    assert_eq!(id_of(&left.is(200)), double);
    assert!(!firm.has_access("ann"));
}

#[test]
fn other_attributes_come_back_stay_out_of_the_trail_and_are_erased() {
    let firm = Firm::new();
    let sent = json!({
        "userName": "ann",
        "displayName": "Private Name",
        "phoneNumbers": [{"value": "Private Number", "type": "mobile"}],
        "emails": [{"value": "private@example.org", "type": "home"}, {"value": "ann@example.com", "type": "work"}],
        "urn:example:2.0:User": {"badge": "Private Badge"},
    });
    let path = format!(
        "/Users/{}",
        id_of(&firm.directory.post("/Users", sent.clone()).is(201))
    );

    let stored = firm
        .app
        .database
        .serve("")
        .directory("firm")
        .get(&path)
        .is(200);
    for (name, value) in sent.as_object().unwrap() {
        assert_eq!(stored[name], *value);
    }
    assert!(firm.has_access("ann@example.com"));
    // A check of the home address would put it in the decision log.
    assert_eq!(
        firm.org.get("/users/ann").is(200)["email"],
        "ann@example.com"
    );
    firm.org.get("/users/private@example.org").is(404);

    let backup = || stdout(firm.app.database.run("backup -")).to_lowercase();
    assert!(backup().contains("private"));
    firm.directory.delete(&path).is(204);
    assert!(!backup().contains("private"));
}

#[test]
fn a_member_has_the_label_of_their_first_listed_group() {
    let firm = Firm::new();
    let ann = firm.hire("ann");
    let managers = firm.group("managers", &[&ann]);
    assert_eq!(firm.grade("ann"), "5");
    let partners = firm.group("Partners", &[&ann]);
    assert_eq!(firm.grade("ann"), "9");
    says(
        &firm
            .org
            .put("/users/ann", json!({"label": "mls/2"}))
            .is(422),
        "comes from the group",
    );

    let mut policy = firm.org.get("/policy").is(200);
    policy["group_labels"][0]["label"] = "mls/8".into();
    let revision = firm.org.put("/policy", policy.clone()).is(200)["revision"].clone();
    firm.directory
        .patch(
            &partners,
            json!([{"op": "replace", "path": "displayName", "value": "Owners"}]),
        )
        .is(204);
    assert_eq!(firm.grade("ann"), "8");

    firm.directory.delete(&partners).is(204);
    assert_eq!(firm.grade("ann"), "5");
    firm.directory
        .put(&managers, json!({"displayName": "managers"}))
        .is(200);
    assert_eq!(firm.grade("ann"), "1");

    // Neither an old file nor a restore gives it back.
    firm.org.put("/policy", policy).is(200);
    firm.org
        .post(&format!("/changes/{revision}/restore"), json!({}))
        .is(200);
    assert_eq!(firm.grade("ann"), "1");
    stdout(firm.app.database.run("audit verify"));
}

#[test]
fn entra_id_patches_users_in_its_own_way() {
    let firm = Firm::new();
    let [ann, bob] = ["ann", "bob"].map(|name| firm.hire(name));

    let patched = firm.change(&ann, json!([
        {"op": "Add", "path": "emails[type eq \"work\"].value", "value": "old@example.com"},
        {"op": "Replace", "path": "emails[type eq \"work\"].value", "value": "ann@example.com"},
        {"op": "Add", "path": format!("{ENTERPRISE}:manager"), "value": bob},
        {"op": "Add", "path": "title", "value": "Analyst"},
        {"op": "Remove", "path": "title"},
        {"op": "Replace", "value": {"name.givenName": "Ann", format!("{ENTERPRISE}:department"): "Tax"}},
    ])).is(200);
    assert_eq!(
        patched["emails"],
        json!([{"type": "work", "value": "ann@example.com"}])
    );
    assert_eq!(
        patched[ENTERPRISE],
        json!({"manager": {"value": bob}, "department": "Tax"})
    );
    assert_eq!(
        (&patched["name"], patched.get("title")),
        (&json!({"givenName": "Ann"}), None)
    );
    assert_eq!(
        firm.find("emails[type eq \"work\"].value eq \"ANN@example.com\""),
        ["ann"]
    );

    firm.change(
        &ann,
        json!([{"op": "Replace", "path": "active", "value": "False"}]),
    )
    .is(200);
    assert!(!firm.has_access("ann"));
    assert_eq!(firm.find("externalId eq \"id-ann\""), ["ann"]);
    assert_eq!(
        firm.directory.get("//Users?aadOptscim062020").is(200)["Resources"][0]["active"],
        false
    );
}

#[test]
fn entra_id_removes_members_without_emptying_the_group() {
    let firm = Firm::new();
    let [ann, bob, cy] = ["ann", "bob", "cy"].map(|name| firm.hire(name));
    let group = firm.group("Partners", &[&ann, &bob]);
    let patch = |operation: Value| firm.directory.patch(&group, json!([operation]));

    patch(json!({"op": "Add", "path": "members", "value": [{"$ref": null, "value": cy}]})).is(204);
    patch(json!({"op": "Remove", "path": "members", "value": [{"$ref": null, "value": ann}]}))
        .is(204);
    patch(json!({"op": "Remove", "path": "members", "value": []})).is(204);
    fails(
        patch(json!({"op": "Remove", "path": "members", "value": [{"id": bob}]})),
        400,
        Some("invalidValue"),
    );
    assert_eq!(firm.members(&group), [bob.clone(), cy.clone()]);
    patch(json!({"op": "Remove", "path": format!("members[value eq \"{bob}\"]")})).is(204);
    assert_eq!(firm.members(&group), [cy]);
    assert_eq!(
        ["ann", "bob", "cy"].map(|name| firm.grade(name)),
        ["1", "1", "9"]
    );

    let found = firm.directory.get(&format!(
        "/Groups?excludedAttributes=members&filter={}",
        encoded("displayName eq \"Partners\"")
    ));
    let found = &found.is(200)["Resources"][0];
    assert_eq!(
        (&found["displayName"], found.get("members")),
        (&json!("Partners"), None)
    );

    patch(json!({"op": "remove", "path": "members"})).is(204);
    assert_eq!(firm.grade("cy"), "1");
}

#[test]
fn okta_looks_up_creates_replaces_and_deactivates() {
    let firm = Firm::new();
    let look_up = || {
        firm.directory
            .get("/Users?filter=userName%20eq%20%22ann%40example.com%22&startIndex=1&count=100")
            .is(200)
    };
    assert_eq!(
        [&look_up()["totalResults"], &look_up()["Resources"]],
        [&json!(0), &json!([])]
    );

    let mut ann = firm
        .directory
        .post(
            "/Users",
            json!({
                "userName": "ann@example.com",
                "emails": [{"primary": true, "value": "ann@example.com", "type": "work"}],
                "externalId": "00u1",
                "groups": [],
                "password": "a-dummy-password",
                "active": true,
            }),
        )
        .is(201);
    let id = id_of(&ann);
    assert_eq!(look_up()["Resources"][0], ann);
    assert!(!stdout(firm.app.database.run("backup -")).contains("dummy"));

    ann["name"] = json!({"familyName": "Berg"});
    assert_eq!(
        firm.directory
            .put(&format!("/Users/{id}"), ann.clone())
            .is(200)["name"],
        ann["name"]
    );
    firm.change(&id, json!([{"op": "replace", "value": {"active": false}}]))
        .is(200);
    assert!(!firm.has_access("00u1"));
    firm.directory.put(&format!("/Users/{id}"), ann).is(200);
    assert!(firm.has_access("00u1"));

    let group = firm.group("Team", &[&id]);
    let rename = json!([{"op": "replace", "value": {"id": group.trim_start_matches("/Groups/"), "displayName": "Managers"}}]);
    firm.directory.patch(&group, rename).is(204);
    assert_eq!(
        (firm.members(&group), firm.grade("00u1")),
        (vec![id], "5".into())
    );
}

#[test]
fn lists_are_paged_and_faults_are_scims_own() {
    let firm = Firm::new();
    let [ann, ..] = ["ann", "bob", "cy"].map(|name| firm.hire(name));
    let page = firm
        .directory
        .get("/Users?startIndex=2&count=1&attributes=userName")
        .is(200);
    assert_eq!(
        [
            &page["totalResults"],
            &page["startIndex"],
            &page["Resources"][0]["userName"]
        ],
        [&json!(3), &json!(2), &json!("bob")]
    );
    assert_eq!(
        firm.directory.get("/Users?count=-1").is(200)["itemsPerPage"],
        0
    );

    for filter in [
        "userName eq".to_owned(),
        format!("{}a pr{}", "(".repeat(11), ")".repeat(11)),
        "a pr or ".repeat(300) + "a pr",
    ] {
        fails(
            firm.directory
                .get(&format!("/Users?filter={}", encoded(&filter))),
            400,
            Some("invalidFilter"),
        );
    }
    fails(
        firm.directory.send("POST", "/Users", "{"),
        400,
        Some("invalidSyntax"),
    );
    fails(
        firm.directory.post("/Users", json!({"userName": 7})),
        400,
        Some("invalidValue"),
    );
    fails(
        firm.directory.post(
            "/Groups",
            json!({"displayName": "G", "members": [{"value": "x"}]}),
        ),
        400,
        Some("invalidValue"),
    );
    fails(
        firm.change(&ann, json!([{"op": "remove"}])),
        400,
        Some("noTarget"),
    );
    fails(
        firm.change(&ann, json!([{"op": "add", "path": "id", "value": "1"}])),
        400,
        Some("mutability"),
    );
    fails(
        firm.change(
            &ann,
            json!([{"op": "add", "path": "title", "value": "x".repeat(40_000)}]),
        ),
        413,
        None,
    );
    fails(firm.directory.with_token("").get("/Users"), 401, None);

    let half_good = json!([{"op": "add", "path": "title", "value": "Chief"}, {"op": "add", "path": "userName", "value": "bob"}]);
    fails(firm.change(&ann, half_good), 409, Some("uniqueness"));
    assert!(firm.find("title pr").is_empty());
}

#[test]
#[ignore = "needs scim2-tester"]
fn the_conformance_suite_passes() {
    let firm = Firm::new();
    let mut tester = std::process::Command::new("python3");
    tester
        .arg(project("tests/scim.py"))
        .args([&firm.directory.base, &firm.directory.token]);

    println!("{}", stdout(tester.env("NO_PROXY", "*").output().unwrap()));
}
