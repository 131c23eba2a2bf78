//! The directory's word stands.

use std::sync::atomic::{AtomicBool, Ordering};

use super::*;

/// Gives the user's path.
fn hire(directory: &Client, name: &str) -> String {
    let user = directory.post("/Users", json!({"userName": name})).is(201);
    format!("/Users/{}", user["id"].as_str().unwrap())
}

fn member(user: &str) -> Value {
    json!({"value": user.trim_start_matches("/Users/")})
}

/// Gives the group's path.
fn gather(directory: &Client, name: &str, users: &[&str]) -> String {
    let members: Value = users.iter().map(|user| member(user)).collect();
    let group = json!({"displayName": name, "members": members});
    let group = directory.post("/Groups", group).is(201);
    format!("/Groups/{}", group["id"].as_str().unwrap())
}

fn removal(user: &str) -> Value {
    json!({"op": "remove", "path": "members", "value": [member(user)]})
}

fn renaming(name: &str) -> Value {
    json!({"op": "replace", "path": "displayName", "value": name})
}

fn deactivate(directory: &Client, user: &str) {
    let operations = json!([{"op": "replace", "path": "active", "value": false}]);
    directory.patch(user, operations).is(200);
}

impl Firm {
    fn is_active(&self, name: &str) -> bool {
        self.org.get(&format!("/users/{name}")).is(200)["active"] == true
    }

    fn grade(&self, name: &str) -> String {
        let user = self.org.get(&format!("/users/{name}")).is(200);
        between(user["label"].as_str().unwrap(), "/", "(")
    }
}

#[test]
fn a_waiting_document_does_not_bring_back_a_leaver() {
    let firm = Firm::new();
    let directory = firm.app.directory("x");
    let ann = hire(&directory, "Ann");
    let proposed = firm.edit("?propose=Title", |policy| {
        policy["title"] = "New".into();
        named(&mut policy["users"], "Ann")["active"] = true.into();
    });
    let request = proposed.is(202);

    directory.delete(&ann).is(204);
    firm.approve(&request, json!({})).is(200);
    assert_eq!(firm.org.get("/policy").is(200)["title"], "New");
    assert!(!firm.is_active("Ann"));
}

#[test]
fn a_restore_leaves_the_directorys_users_as_they_are() {
    let firm = Firm::new();
    let directory = firm.app.directory("x");
    let [joe, kim] = ["Joe", "Kim"].map(|name| hire(&directory, name));
    let with_both = firm.revision();
    deactivate(&directory, &kim);

    for revision in [1, with_both] {
        firm.restore(revision, "?override=Back").is(200);
        assert!(firm.is_active("Joe") && !firm.is_active("Kim"));
    }
    deactivate(&directory, &joe);
    assert!(!firm.is_active("Joe"));
}

#[test]
fn a_document_that_leaves_out_one_of_the_directorys_users_deactivates_them() {
    let firm = Firm::new();
    let directory = firm.app.directory("x");
    let joe = hire(&directory, "Joe");

    says(&firm.org.put("/policy", document()).is(200), "Joe");
    assert_eq!(directory.get(&joe).is(200)["active"], false);
}

#[test]
fn only_a_write_to_that_one_user_brings_a_leaver_back() {
    let firm = Firm::new();
    let directory = firm.app.directory("x");
    let ann = hire(&directory, "Ann");
    let download = firm.org.get("/exports/tables/users").text();
    deactivate(&directory, &ann);

    says(&firm.org.import("users", download).is(200), "Ann");
    firm.edit("", |policy| {
        named(&mut policy["users"], "Ann")["active"] = true.into();
    })
    .is(200);
    assert!(!firm.is_active("Ann"));

    let receipt = firm.org.put("/users/Ann", json!({"active": true}));
    opens(&receipt.is(200), "object", "Ann had been deactivated");
}

#[test]
fn an_editor_cannot_erase_a_leaver_whom_an_old_file_would_then_add_again() {
    let (firm, _provider, mut browser) = Firm::with_dashboard();
    let directory = firm.app.directory("x");
    let ann = hire(&directory, "Ann");
    let download = firm.org.get("/exports/tables/users").text();
    let page = browser.get("/orgs/x/users/delete?of=Ann").text();
    assert!(page.contains("Deactivate Ann"), "{page}");
    directory.delete(&ann).is(204);

    says(&firm.org.delete("/users/Ann").is(200), "not removed");
    firm.org.put("/policy", document()).is(200);
    firm.org.import("users", download).is(200);
    assert!(!firm.is_active("Ann"));
}

#[test]
fn an_old_download_finds_a_leaver_whose_name_id_and_address_have_all_changed() {
    let firm = Firm::new();
    let directory = firm.app.directory("x");
    let resource = |name: &str, id: Option<&str>, active: bool| {
        let emails = [json!({"value": format!("{name}@example.com"), "primary": true})];
        json!({"userName": name, "externalId": id, "emails": emails, "active": active})
    };
    let people = [("Ann", None, None), ("Joe", Some("J1"), Some("J2"))];
    let ids = people.map(|(name, id, _)| {
        let user = directory.post("/Users", resource(name, id, true));
        user.is(201)["id"].as_str().unwrap().to_owned()
    });
    let download = firm.org.get("/exports/tables/users").text();

    for ((name, _, new_id), id) in people.into_iter().zip(ids) {
        let leaver = resource(&format!("left-{name}"), new_id, false);
        directory.put(&format!("/Users/{id}"), leaver).is(200);
    }
    let receipt = firm.app.role("x", "staffing").import("users", download);
    says(&receipt.is(200), "left-Joe stays deactivated");
    assert_eq!(receipt.is(200)["changed"], false);
}

#[test]
fn a_waiting_request_does_not_give_back_the_label_of_a_group_that_was_left() {
    let firm = Firm::new();
    let directory = firm.app.directory("x");
    let ann = hire(&directory, "Ann");
    let partners = gather(&directory, "Partners", &[&ann]);
    let as_read = json!({"label": "mls/9(9-9)", "display_name": "Ann A."});
    let request = firm.org.put("/users/Ann?propose=Name", as_read).is(202);

    directory.patch(&partners, json!([removal(&ann)])).is(204);
    firm.approve(&request, json!({})).is(200);
    assert_eq!(firm.grade("Ann"), "5");
}

#[test]
fn an_old_download_does_not_give_back_the_label_of_a_group_that_was_left() {
    let firm = Firm::new();
    let directory = firm.app.directory("x");
    let ann = hire(&directory, "Ann");
    let partners = gather(&directory, "Partners", &[&ann]);
    let download = firm.org.get("/exports/tables/users").text();
    assert_eq!(firm.grade("Ann"), "9");

    directory.patch(&partners, json!([removal(&ann)])).is(204);
    firm.org.import("users", download).is(200);
    assert_eq!(firm.grade("Ann"), "5");
}

#[test]
fn a_restore_keeps_a_renamed_groups_label() {
    let firm = Firm::new();
    let directory = firm.app.directory("x");
    let ann = hire(&directory, "Ann");
    let interns = gather(&directory, "Interns", &[&ann]);
    let before = firm.revision();
    directory
        .patch(&interns, json!([renaming("Trainees")]))
        .is(204);

    for revision in [before, 1] {
        firm.restore(revision, "").is(200);
        assert_eq!(firm.grade("Ann"), "1");
        assert_eq!(directory.get(&interns).is(200)["displayName"], "Trainees");
    }
}

#[test]
fn of_a_refused_rename_with_a_removal_only_the_removal_is_made() {
    let firm = Firm::new();
    let directory = firm.app.directory("x");
    let [ann, joe] = ["Ann", "Joe"].map(|name| hire(&directory, name));
    let guests = gather(&directory, "Guests", &[&ann, &joe]);
    firm.edit("", |policy| {
        let memo = json!({"name": "Memo", "label": "mls/9"});
        policy["objects"].as_array_mut().unwrap().push(memo);
        let check = json!({"user": "Joe", "action": "read", "object": "Memo"});
        policy["assertions"] = json!([{"name": "Not Joe", "expect": "denied", "check": check}]);
    })
    .is(200);

    directory.patch(&guests, json!([renaming("Partners"), removal(&ann)]));
    let group = directory.get(&guests).is(200);
    assert_eq!(group["displayName"], "Guests");
    assert_eq!(group["members"].as_array().unwrap().len(), 1);
    assert_eq!(group["members"][0]["value"], member(&joe)["value"]);
    assert!(!firm.org.may("Joe", "read", "Memo"));
}

#[test]
fn leaving_a_low_group_is_made_and_its_opening_is_in_the_audit_entry() {
    let firm = Firm::new();
    let directory = firm.app.directory("x");
    let ann = hire(&directory, "Ann");
    let interns = gather(&directory, "Interns", &[&ann]);
    firm.edit("", |policy| {
        policy["wall"]["two_person"] = true.into();
        let check = json!({"user": "Ann", "action": "read", "object": "Public"});
        policy["assertions"] = json!([{"name": "Not Ann", "expect": "denied", "check": check}]);
    })
    .is(200);

    let answer = directory.patch(&interns, json!([removal(&ann)]));
    assert_eq!((answer.status, answer.text()), (204, String::new()));
    assert_eq!(firm.grade("Ann"), "5");
    let note = firm.org.all("/changes")[0]["note"].to_string();
    assert!(note.contains("lets Ann read or write more"), "{note}");
}

#[test]
fn an_editor_whom_the_directory_has_deactivated_cannot_sign_on_again() {
    let (firm, provider, _admin) = Firm::with_dashboard();
    let roles = json!({"group_roles": [{"group": "Legal", "org": "x", "role": "editor"}]});
    firm.app.admin.put("/api/v1/sign-in", roles).is(200);
    let directory = firm.app.directory("x");
    let ed = hire(&directory, "ed@example.com");
    let claims = json!({"sub": "ed", "groups": ["Legal"], "email": "ed@example.com", "email_verified": true});
    let mut browser = provider.sign_in(&firm.app, claims.clone());
    browser.get("/orgs/x/objects").is(200);

    deactivate(&directory, &ed);
    assert_eq!(browser.is_sent_from("/"), "/login");
    let (mut browser, refusal) = provider.try_sign_in(&firm.app, claims);
    refusal.is(403);
    assert_eq!(browser.is_sent_from("/"), "/login");
}

#[test]
fn a_stored_write_gets_its_answer_while_the_history_queue_is_full() {
    let (firm, _provider, auditor) = Firm::with_dashboard();
    let directory = firm.app.directory("x");
    let rows: String = (0..200)
        .map(|number| format!("o{number},mls/5,\n"))
        .collect();
    firm.org
        .import("objects", format!("name,label,companies\n{rows}"))
        .is(200);
    let [is_full, is_over] = [false, false].map(AtomicBool::new);

    let statuses = std::thread::scope(|scope| {
        for _ in 0..130 {
            scope.spawn(|| {
                while !is_over.load(Ordering::Relaxed) {
                    if auditor.clone().get("/orgs/x/changes/verify").status == 503 {
                        is_full.store(true, Ordering::Relaxed);
                    }
                }
            });
        }
        let start = std::time::Instant::now();
        while !is_full.load(Ordering::Relaxed) && start.elapsed().as_secs() < 40 {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }

        let post = |name| directory.post("/Users", json!({"userName": name})).status;
        let statuses = ["Ann", "Joe", "Kim"].map(post);
        is_over.store(true, Ordering::Relaxed);
        statuses
    });
    assert!(is_full.into_inner());
    assert_eq!(statuses, [201; 3]);
}

#[test]
fn the_directory_page_and_the_manual_say_what_okta_needs_to_report_a_leaver() {
    let app = Database::new().serve("");
    app.create("firm", json!({}));
    let page = Browser::with_role(&app, "firm", "editor").get("/orgs/firm/directory");
    let manual = std::fs::read_to_string(project("docs/directory.md")).unwrap();
    for text in [page.text(), manual] {
        assert!(text.contains("Deactivate Users") && text.contains("suspended"));
    }
}
