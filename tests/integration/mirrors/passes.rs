//! What a pass does to a directory that works.

use serde_json::{Value, json};

use super::{firm::*, slapd::*};
use crate::harness::*;

#[test]
#[ignore = "needs OpenLDAP"]
fn it_follows_changes_and_time_by_itself_and_writes_nothing_in_vain() {
    let firm = Firm::new();
    firm.org.set_wall("mode", "first-access").is(200);
    let (starts_at, ends_at) = (seconds_from_now(2), seconds_from_now(6));
    let booking =
        json!({"user": "Bob", "company": "Gas", "starts_at": starts_at, "ends_at": ends_at});
    firm.org.post("/engagements", booking).is(201);
    eventually("the booking starts", || firm.members("Gas") == ["Bob"]);
    eventually("the booking ends", || firm.members("Gas").is_empty());

    assert_eq!(firm.members("Oil"), NOBODY);
    assert!(firm.org.may("Ann", "read", "Oil"));
    firm.settle();
    assert_eq!(firm.members("Oil"), ["Ann"]);

    let writes = firm.wire.tricks().writes;
    let last_pass = firm.mirror()["last_pass"].take();
    firm.org.put("/objects/Memo", json!({})).is(201);
    firm.settle();
    assert_eq!(firm.mirror()["last_pass"], last_pass);
    assert_ne!(firm.sync()["last_pass"], last_pass);
    assert_eq!(firm.wire.tricks().writes, writes);
    let nothing = json!({"drift": [], "late_removals": [], "problems": []});
    assert_eq!(firm.evidence("Gas"), nothing);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn drift_is_undone_at_the_next_interval_and_kept_as_evidence() {
    let firm = Firm::new();
    engage(&firm.org, "Ann", "Oil");
    firm.sync();
    let oil = firm.group("Oil");
    let nested = format!("cn=Gas team,{WALLS}");
    firm.slapd.write(&person("Eve"));
    firm.slapd.write(&format!(
        "dn: {nested}\nobjectClass: groupOfNames\nmember: {}\n",
        entry_of("Cy")
    ));
    // This takes the placeholder away too, so the last intruder is the group's last member.
    firm.slapd
        .change(&oil, "replace", "member", &entry_of("Bob"));
    firm.slapd.change(&oil, "add", "member", &entry_of("Eve"));
    firm.slapd.change(&oil, "add", "member", &nested);

    firm.make_pass_long_due();
    eventually("the drift is undone", || {
        firm.mirror()["last_pass"]["removed"] == 3
    });
    assert_eq!(firm.members("Oil"), ["Ann"]);
    assert_eq!(firm.slapd.members(&nested), ["Cy"]);
    assert!(column(&firm.mirror()["drift"], "entry").contains(&nested));

    let drift = firm.evidence("Oil")["drift"].take();
    let mut who = column(&drift, "who");
    who.sort();
    assert_eq!(who[1..], ["Bob", "Eve"]);
    assert!(!drift.to_string().contains("Gas") && !drift.to_string().contains("null"));
    assert_eq!(firm.evidence("Gas")["drift"], json!([]));
}

#[test]
#[ignore = "needs OpenLDAP"]
fn who_cannot_be_removed_is_not_added_to_a_rival_and_it_shows_everywhere() {
    let firm = Firm::new();
    let engagement = engage(&firm.org, "Ann", "Alpha Bank");
    firm.sync();
    firm.slapd.lock(Some(&firm.group("Alpha Bank")));
    end(&firm.org, &engagement);
    engage(&firm.org, "Ann", "Beta Bank");
    engage(&firm.org, "Ann", "Oil");
    engage(&firm.org, "Bob", "Beta Bank");

    assert_eq!(kinds(&firm.sync()), ["not_removed", "held_back"]);
    assert_eq!(firm.members("Beta Bank"), ["Bob"]);
    assert_eq!(firm.members("Oil"), ["Ann"]);
    assert_eq!([firm.gauge("behind"), firm.gauge("problems")], [1, 2]);
    assert!(!firm.app.admin.get("/metrics").text().contains("Bank"));
    for (role, sees) in [("auditor", true), ("staffing", false)] {
        let overview = Browser::with_role(&firm.app, "x", role).get("/orgs/x");
        assert_eq!(overview.text().contains("mirror ldap is behind"), sees);
    }

    let evidence = firm.evidence("Alpha Bank");
    let sentence = "Alpha Bank: Ann could not be removed from the group.";
    assert_eq!(evidence["problems"], json!([sentence]));
    assert_eq!(column(&evidence["late_removals"], "to"), ["null"]);
    assert!(!firm.evidence("Beta Bank").to_string().contains("Alpha"));

    firm.slapd.lock(None);
    let mirror = firm.sync();
    assert_eq!(mirror["problems"], json!([]));
    assert_eq!(column(&mirror["close_sessions"], "user"), ["Ann"]);
    assert_eq!(firm.members("Beta Bank"), ["Ann", "Bob"]);
    assert_eq!(firm.gauge("behind"), 0);
    let late = firm.evidence("Alpha Bank")["late_removals"].take();
    assert_eq!(column(&late, "who"), ["Ann"]);
    assert!(late[0]["to"].is_string());
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_user_needs_one_entry_of_their_own() {
    let firm = Firm::new();
    for user in USERS {
        engage(&firm.org, user, "Oil");
    }
    firm.sync();
    let slapd = &firm.slapd;
    slapd.change(&entry_of("Ann"), "replace", "mail", "ANN@Example.COM");
    slapd.change(&entry_of("Bob"), "replace", "mail", "robert@example.com");
    slapd.write(&person("Cy").replace("uid=Cy", "uid=Cy2"));
    slapd.change(&entry_of("Ed"), "replace", "mail", "none@example.com");
    slapd.change(&entry_of("Di"), "add", "mail", "ed@example.com");
    slapd.write(&format!(
        "dn: {}\nchangetype: moddn\nnewrdn: uid=Florence\ndeleteoldrdn: 1\n",
        entry_of("Flo")
    ));

    let mirror = firm.sync();
    assert_eq!(firm.members("Oil"), ["Ann", "Florence"]);
    assert_eq!(
        column(&mirror["problems"], "user"),
        ["Di", "Ed", "Cy", "Bob"]
    );
    assert_eq!(
        kinds(&mirror),
        [
            "shared_entry",
            "shared_entry",
            "several_entries",
            "no_entry"
        ]
    );
    assert_eq!(
        (&mirror["behind"], &mirror["drift"]),
        (&json!(false), &json!([]))
    );
    assert_eq!(firm.evidence("Oil")["problems"][0], "Bob matches no entry.");
    assert_eq!(firm.evidence("Gas")["problems"], json!([]));
}

#[test]
#[ignore = "needs OpenLDAP"]
fn names_stay_text_in_distinguished_names_and_filters() {
    let firm = Firm::without_mirror("");
    let names = ["Smith, Jo", "a+b=c", "*)(cn=*", "#\"Zoë\" <x>;\\"];
    let client = "x,ou=People)(cn=*";
    let path = format!("/companies/{}", encoded(client));
    firm.org.put(&path, json!({})).is(201);

    let mut engagements = Vec::new();
    for name in names.into_iter().chain(["*"]) {
        let path = format!("/users/{}?override=Test", encoded(name));
        firm.org.put(&path, json!({})).is(201);
        engagements.push(engage(&firm.org, name, client));
    }
    for name in names {
        let escaped: String = name.bytes().map(|it| format!("\\{it:02x}")).collect();
        let record = format!("dn: cn={escaped},{PEOPLE}\nobjectClass: person\nsn: x\n");
        firm.slapd.write(&record);
    }
    let mut settings = firm.settings();
    settings["match"] = json!({"field": "name", "attribute": "commonName"});
    firm.delegate(&settings);
    firm.org.put("/mirrors/ldap", settings).is(201);

    assert_eq!(column(&firm.sync()["problems"], "user"), ["*"]);
    assert_eq!(firm.members(client).len(), names.len());
    let writes = firm.wire.tricks().writes;
    firm.sync();
    assert_eq!(firm.wire.tricks().writes, writes);

    engagements.iter().for_each(|it| end(&firm.org, it));
    assert_eq!(firm.sync()["drift"], json!([]));
    assert_eq!(firm.members(client), NOBODY);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_group_is_known_by_its_id_and_touched_only_with_its_mark() {
    let firm = Firm::new();
    for company in ["Oil", "Well", "Beta Bank"] {
        engage(&firm.org, "Ann", company);
    }
    firm.sync();
    let [oil, well, bank] = ["Oil", "Well", "Beta Bank"].map(|name| firm.group(name));
    let mark = firm.slapd.of_groups("description")[&well].first().cloned();
    firm.slapd.write(&format!(
        "dn: {oil}\nchangetype: moddn\nnewrdn: cn=renamed\ndeleteoldrdn: 1\n\n\
         dn: {well}\nchangetype: delete\n\n\
         dn: {well}\nobjectClass: groupOfNames\ndescription: {}\nmember: {}\n",
        mark.unwrap(),
        entry_of("Ann")
    ));
    firm.slapd.change(&bank, "replace", "description", "Mine");
    firm.slapd.change(&bank, "add", "member", &entry_of("Ed"));
    engage(&firm.org, "Bob", "Oil");

    assert_eq!(
        kinds(&firm.sync()),
        ["not_removed", "mark_missing", "group_gone", "unknown_group"]
    );
    assert_eq!(firm.group("Oil"), format!("cn=renamed,{WALLS}"));
    assert_eq!(firm.members("Oil"), ["Ann", "Bob"]);
    assert_eq!(firm.slapd.members(&well), NOBODY);
    assert_eq!(firm.slapd.members(&bank), ["Ann", "Ed"]);

    firm.org.post("/mirrors/ldap/resume", json!({})).is(200);
    assert!(!kinds(&firm.sync()).contains(&"group_gone".into()));
    assert_ne!(firm.group("Well"), well);
    assert_eq!(firm.members("Well"), ["Ann"]);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn after_a_merge_both_groups_go_on() {
    let firm = Firm::new();
    engage(&firm.org, "Ann", "Oil");
    engage(&firm.org, "Bob", "Well");
    firm.sync();
    let groups = ["Oil", "Well"].map(|name| firm.group(name));

    let merge = json!({"into": "Oil", "reason": "One client"});
    firm.org
        .post("/companies/Well/merge?override=Test", merge)
        .is(200);
    assert_eq!(firm.sync()["problems"], json!([]));
    for group in groups {
        assert_eq!(firm.slapd.members(&group), ["Ann", "Bob"]);
    }
    let listed = Value::from(firm.org.all("/mirrors/ldap/groups"));
    assert_eq!(column(&listed, "company")[4..6], ["Oil", "Oil"]);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn long_lists_are_paged_and_ranged_and_one_that_is_cut_short_changes_nothing() {
    let firm = Firm::new();
    let names: Vec<_> = (0..1600).map(|number| format!("p{number}")).collect();
    let table = |header: &str, row: fn(&String) -> String| {
        header.to_owned() + &names.iter().map(row).collect::<String>()
    };
    firm.slapd.write(&table("", |name| person(name)));
    let users = table("name,email\n", |name| {
        format!("{name},{name}@example.com\n")
    });
    firm.org.import("users", users).is(200);
    firm.settle();

    firm.wire.tricks().range = Some(1500);
    let before = firm.wire.tricks().writes;
    let work = table("user,company\n", |name| format!("{name},Oil\n"));
    firm.org.import("engagements", work).is(200);
    assert_eq!(firm.sync()["problems"], json!([]));
    firm.sync();
    assert_eq!(firm.members("Oil").len(), 1600);
    assert_eq!(firm.wire.tricks().writes, before + 4);

    firm.wire.tricks().drops_ranges = true;
    says(&firm.try_sync().is(503), "cut short");
    firm.wire.tricks().drops_ranges = false;
    let unlimit = "dn: olcDatabase={1}mdb,cn=config\nchangetype: modify\ndelete: olcLimits\n";
    firm.slapd.configure(unlimit);
    says(&firm.try_sync().is(503), "size.prtotal=unlimited");
    assert_eq!(firm.wire.tricks().writes, before + 4);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_group_that_is_moved_out_of_sight_still_counts_as_admitting_its_members() {
    let firm = Firm::new();
    let work = engage(&firm.org, "Ann", "Alpha Bank");
    firm.sync();
    let group = firm.group("Alpha Bank");
    let (name, _) = group.split_once(',').unwrap();
    let move_under = |from: &str, to: &str| {
        firm.slapd.write(&format!(
            "dn: {name},{from}\nchangetype: moddn\nnewrdn: {name}\ndeleteoldrdn: 0\nnewsuperior: {to}\n"
        ));
    };

    move_under(WALLS, "dc=firm,dc=test");
    end(&firm.org, &work);
    engage(&firm.org, "Ann", "Beta Bank");
    assert_eq!(
        kinds(&firm.sync()),
        ["not_removed", "group_gone", "held_back"]
    );
    assert_eq!(firm.members("Beta Bank"), NOBODY);
    firm.org
        .delete("/mirrors/ldap")
        .fails(409, "override_required");

    move_under("dc=firm,dc=test", WALLS);
    assert_eq!(firm.sync()["problems"], json!([]));
    assert_eq!(firm.members("Alpha Bank"), NOBODY);
    assert_eq!(firm.members("Beta Bank"), ["Ann"]);
    assert_eq!(firm.evidence("Alpha Bank")["drift"], json!([]));
}
