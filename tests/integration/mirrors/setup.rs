//! Making, changing and deleting a mirror, and who sees what of it.

use serde_json::json;

use super::{firm::*, slapd::*};
use crate::harness::*;

#[test]
fn faulty_settings_are_refused_with_their_place_and_without_the_password() {
    let app = Database::new().serve("");
    let org = app.create("x", policy());
    let url = format!("ldap://127.0.0.1:{}", free_port());

    for (field, value) in [
        ("url", json!("http://127.0.0.1")),
        ("url", json!("ldap:///")),
        ("url", json!(format!("ldap://walls:{PASSWORD}@127.0.0.1"))),
        ("ca_pem", json!("not a certificate")),
        ("bind_dn", json!("walls")),
        ("password", json!("")),
        ("password", json!(null)),
        ("password", json!(86_753_091)),
        ("people_base", json!("People")),
        ("groups_base", json!("ou=a\\0Ab,dc=test")),
        (
            "match",
            json!({"field": "email", "attribute": "mail)(uid=*"}),
        ),
        ("match", json!({"field": "label", "attribute": "mail"})),
        ("flavor", json!("novell")),
    ] {
        let mut faulty = settings(&url);
        faulty[field] = value;
        let problem = org.put("/mirrors/ldap", faulty).fails(422, "invalid");
        let place = problem["errors"][0]["place"].as_str().unwrap();
        assert!(place.starts_with(field), "{problem}");
        let text = problem.to_string();
        assert!(!text.contains(PASSWORD) && !text.contains("86753091"));
    }
    org.put("/mirrors/A%20b", settings(&url)).is(422);
    let editor = app.role("x", "editor");
    editor.put("/mirrors/ldap", settings(&url)).is(403);
    assert!(org.all("/mirrors").is_empty());
}

#[test]
fn an_organization_with_no_mirror_sees_one_link() {
    let app = Database::new().serve("");
    let org = app.create("x", policy());
    engage(&org, "Ann", "Oil");

    let mut editor = Browser::with_role(&app, "x", "editor");
    for (page, links) in [
        ("/gates", 1),
        ("", 0),
        ("/companies/report?of=Oil", 0),
        ("/settings/archive", 0),
    ] {
        let text = editor.get(&format!("/orgs/x{page}")).text();
        let text = text.replacen("/orgs/x/mirrors", "", 1).to_lowercase();
        assert_eq!(text.matches("mirror").count(), links, "{page}");
    }
    assert!(!org.get("/companies/Oil/report").text().contains("mirror"));
    assert!(!app.admin.get("/metrics").text().contains("mirror"));
    assert_eq!(org.post("/archive", json!({})).is(200)["notes"], json!([]));
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_dry_run_shows_the_first_pass_and_changes_nothing() {
    let firm = Firm::without_mirror("");
    engage(&firm.org, "Ann", "Buying");
    firm.org.put("/users/Gus", json!({})).is(201);
    engage(&firm.org, "Gus", "Oil");
    let try_it = || {
        let tried = firm.org.put("/mirrors/ldap?dry_run=true", firm.settings());
        tried.is(200)["preview"].take()
    };
    assert_eq!(kinds(&try_it()), ["failed"]);

    firm.delegate(&firm.settings());
    let preview = try_it();
    assert_eq!([&preview["groups_made"], &preview["added"]], [7, 2]);
    assert_eq!(column(&preview["changes"], "user"), ["Ann", "Ann"]);
    assert_eq!(kinds(&preview), ["no_entry"]);
    assert_eq!(firm.wire.tricks().writes, 0);
    firm.org.get("/mirrors/ldap").is(404);

    firm.org.put("/mirrors/ldap", firm.settings()).is(201);
    firm.settle();
    assert_eq!(firm.members("Alpha Bank"), ["Ann"]);
    assert_eq!(firm.members("Buying"), ["Ann"]);
    assert_eq!(firm.members("Selling"), NOBODY);

    let groups = firm.org.all("/mirrors/ldap/groups?limit=2");
    assert_eq!(groups.len(), 7);
    assert_eq!(
        groups[2],
        json!({"company": "Buying", "client": "Alpha Bank", "dn": firm.group("Buying")})
    );
    let file = firm.org.get("/mirrors/ldap/groups?format=csv").text();
    assert_eq!(file.matches("must not inherit").count(), 2);

    let public = format!("{:?}", firm.slapd.of_groups("*"));
    assert!(COMPANIES.iter().all(|name| !public.contains(name)));
    for path in ["/mirrors", "/mirrors/ldap", "/mirrors/ldap/groups"] {
        firm.app.role("x", "auditor").get(path).is(200);
        firm.app.role("x", "staffing").get(path).is(403);
    }
}

#[test]
#[ignore = "needs OpenLDAP"]
fn the_password_is_in_no_answer_log_page_or_audit_entry() {
    let firm = Firm::new();
    let wrong = format!("{PASSWORD}!");
    let mut settings = firm.settings();
    settings["password"] = wrong.as_str().into();
    let mut seen = firm.org.put("/mirrors/ldap", settings.clone()).text();
    let refusal = firm.try_sync().fails(503, "unavailable");
    says(&refusal, "its password is wrong");
    seen += &refusal.to_string();

    // The stored password goes only to the server that it was given for.
    settings["password"].take();
    firm.org.put("/mirrors/ldap", settings.clone()).is(200);
    settings["url"] = firm.slapd.url().into();
    says(&firm.org.put("/mirrors/ldap", settings).is(422), "password");

    let operator = json!({"password": "correct horse battery", "admin": true});
    firm.app
        .admin
        .put("/api/v1/operators/root", operator)
        .is(201);
    let mut admin = Browser::of(&firm.app);
    admin.sign_in("root", "correct horse battery").is(303);
    let fields = [
        ("flavor", "openldap"),
        ("url", &firm.wire.url),
        ("bind_dn", ACCOUNT),
        ("password", PASSWORD),
        ("people_base", PEOPLE),
        ("groups_base", WALLS),
        ("match.field", "email"),
        ("match.attribute", "mail"),
    ];
    let form = "/orgs/x/mirrors/edit?of=ldap";
    seen += &admin.submit(form, &fields).text();
    assert!(seen.contains("Groups to make"));
    let saving = [&fields[..], &[("saves", "yes")]].concat();
    admin.submit(form, &saving).is(303);
    seen += &firm.sync().to_string();

    for page in ["/orgs/x", "/orgs/x/mirrors", form, "/access-log"] {
        let reply = admin.get(page);
        reply.is(200);
        seen += &reply.text();
    }
    for path in ["/mirrors", "/changes", "/policy", "/companies/Oil/report"] {
        seen += &firm.org.get(path).is(200).to_string();
    }
    seen += &firm.app.admin.get("/api/v1/access-log").text();
    seen += &firm.app.admin.get("/metrics").text();
    seen += &firm.app.log();
    assert!(seen.contains("Changed the mirror ldap of x"));
    assert!(!seen.contains(PASSWORD));

    let database = &firm.app.database;
    stdout(database.run("audit verify"));
    database.execute("UPDATE mirrors SET password = 'other'");
    assert!(!database.run("audit verify").status.success());
}

#[test]
#[ignore = "needs OpenLDAP"]
fn archiving_or_deleting_empties_the_groups_or_says_which_it_could_not() {
    let firm = Firm::new();
    engage(&firm.org, "Ann", "Oil");
    engage(&firm.org, "Bob", "Gas");
    firm.sync();
    let [oil, gas] = ["Oil", "Gas"].map(|name| firm.group(name));

    firm.slapd.lock(Some(&oil));
    says(&firm.org.post("/archive", json!({})).is(200), &oil);
    assert_eq!(firm.slapd.members(&gas), NOBODY);
    firm.org.post("/unarchive", json!({})).is(200);
    firm.sync();
    assert_eq!(firm.slapd.members(&gas), ["Bob"]);

    let refusal = firm.org.delete("/mirrors/ldap");
    let refusal = refusal.fails(409, "override_required");
    assert_eq!(column(&refusal["errors"], "message"), [oil.as_str()]);
    eventually("a mirror that stays fills its groups again", || {
        firm.slapd.members(&gas) == ["Bob"]
    });

    let receipt = firm.org.delete("/mirrors/ldap?override=Closing").is(200);
    assert_eq!(receipt["not_emptied"], json!([oil]));
    assert_eq!(firm.slapd.members(&gas), NOBODY);
    assert_eq!(firm.slapd.of_groups("member").len(), 7);
    firm.org.get("/mirrors/ldap").is(404);
    assert!(!firm.app.admin.get("/metrics").text().contains("mirror"));
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_new_base_empties_the_old_groups_but_keeps_those_that_were_moved_to_it() {
    let firm = Firm::new();
    engage(&firm.org, "Ann", "Oil");
    engage(&firm.org, "Bob", "Gas");
    firm.sync();
    let [oil, gas] = ["Oil", "Gas"].map(|name| firm.group(name));

    // Another address of the same directory changes nothing.
    let mut settings = settings(&firm.slapd.url());
    firm.org.put("/mirrors/ldap", settings.clone()).is(200);
    assert_eq!(firm.slapd.members(&oil), ["Ann"]);

    let base = format!("ou=Walls\\, \\\"new\\\" (*),{SUFFIX}");
    settings["groups_base"] = base.as_str().into();
    firm.org.put("/mirrors/ldap", settings.clone()).is(422);
    let gas_name = gas.split(',').next().unwrap();
    firm.slapd.write(&format!(
        "dn: {base}\nobjectClass: organizationalUnit\n\ndn: {gas}\nchangetype: moddn\nnewrdn: \
         {gas_name}\ndeleteoldrdn: 1\nnewsuperior: {base}\n"
    ));
    firm.delegate(&settings);

    let receipt = firm.org.put("/mirrors/ldap", settings).is(200);
    assert_eq!(receipt["groups_left"].as_array().unwrap().len(), 6);
    assert_eq!(firm.slapd.members(&oil), NOBODY);
    assert_eq!(firm.sync()["problems"], json!([]));
    assert_ne!(firm.group("Oil"), oil);
    assert!(firm.group("Gas").starts_with(gas_name));
    assert_eq!(
        [firm.members("Oil"), firm.members("Gas")],
        [["Ann"], ["Bob"]]
    );
}

#[test]
#[ignore = "needs OpenLDAP"]
fn after_a_restore_a_mirror_waits_and_then_reuses_no_group() {
    let firm = Firm::new();
    let database = &firm.app.database;
    engage(&firm.org, "Ann", "Oil");
    firm.sync();
    stdout(database.run("backup saved"));

    firm.org.put("/companies/Lost", json!({})).is(201);
    engage(&firm.org, "Bob", "Lost");
    firm.sync();
    let lost = firm.group("Lost");
    stdout(database.run("restore --replace saved"));
    eventually("the server has the backup", || {
        firm.org.get("/companies/Lost").status == 404
    });

    // This company gets the record number that the lost one had.
    firm.org.put("/companies/Later", json!({})).is(201);
    engage(&firm.org, "Cy", "Later");
    firm.try_sync().fails(409, "paused");
    assert_eq!(kinds(&firm.mirror()), ["paused"]);
    assert_eq!(firm.gauge("behind"), 1);
    let tried = firm
        .org
        .post("/mirrors/ldap/resume?dry_run=true", json!({}));
    assert_eq!(tried.is(200)["preview"]["removed"], 1);
    assert_eq!(firm.slapd.members(&lost), ["Bob"]);

    let editor = firm.app.role("x", "editor");
    editor.post("/mirrors/ldap/resume", json!({})).is(403);
    firm.org.post("/mirrors/ldap/resume", json!({})).is(200);
    assert_eq!(kinds(&firm.sync()), ["unknown_group"]);
    assert_eq!(firm.slapd.members(&lost), NOBODY);
    assert_eq!(
        [firm.members("Later"), firm.members("Oil")],
        [["Cy"], ["Ann"]]
    );
    assert_eq!(firm.evidence("Oil")["drift"], json!([]));
    stdout(database.run("audit verify"));
}
