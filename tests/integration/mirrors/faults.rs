//! A directory or a service that is killed, silent or wrong, and replicas.

use std::net::TcpListener;

use serde_json::json;

use super::{firm::*, slapd::*};
use crate::{harness::*, mail};

const BANKS: [&str; 2] = ["Alpha Bank", "Beta Bank"];

/// Ann and Bob, who work for one bank each, change places while the mirror is held at a write.
struct Swap {
    groups: [String; 2],
    engagements: Vec<String>,
    users: [&'static str; 2],
}

impl Swap {
    fn prepare(firm: &Firm) -> Self {
        let mut swap = Self {
            groups: BANKS.map(|bank| firm.group(bank)),
            engagements: Vec::new(),
            users: ["Bob", "Ann"],
        };
        swap.make(&firm.org);
        firm.sync();
        swap
    }

    fn make(&mut self, org: &Client) {
        self.engagements.iter().for_each(|it| end(org, it));
        self.users.reverse();
        let pairs = self.users.iter().zip(BANKS);
        self.engagements = pairs.map(|(user, bank)| engage(org, user, bank)).collect();
    }

    /// The whole swap falls into one pass, of which `writes` of the four go through.
    fn interrupt(&mut self, firm: &Firm, writes: usize) {
        firm.wire.tricks().garbles_entries = true;
        self.make(&firm.org);
        firm.wire.stop_after(writes);
        firm.wire.tricks().garbles_entries = false;
        firm.org.put("/mirrors/ldap", firm.settings()).is(200);
        eventually("the pass stops", || firm.wire.tricks().has_stopped);
    }

    fn members(&self, slapd: &Slapd) -> [Vec<String>; 2] {
        self.groups.each_ref().map(|group| slapd.members(group))
    }

    #[track_caller]
    fn assert_nobody_in_both(&self, slapd: &Slapd) {
        let [one, other] = self.members(slapd);
        assert!(one.iter().all(|user| !other.contains(user)), "{one:?}");
    }

    fn is_done(&self, slapd: &Slapd) -> bool {
        self.members(slapd) == self.users.map(|user| [user])
    }
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_directory_that_is_killed_at_any_write_leaves_nobody_in_two_rivals_groups() {
    let mut firm = Firm::new();
    let mut swap = Swap::prepare(&firm);
    for writes in 0..4 {
        swap.interrupt(&firm, writes);
        firm.slapd.kill();
        firm.wire.tricks().stop_after = None;
        firm.try_sync().fails(503, "unavailable");
        assert_eq!(kinds(&firm.mirror()), ["failed"]);

        firm.wire.stop_after(0);
        firm.slapd.start();
        swap.assert_nobody_in_both(&firm.slapd);
        assert!(!swap.is_done(&firm.slapd));
        firm.wire.tricks().stop_after = None;
        let mirror = firm.sync();
        assert!(swap.is_done(&firm.slapd));
        assert_eq!([&mirror["problems"], &mirror["drift"]], [&json!([]); 2]);
    }
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_service_that_is_killed_in_a_pass_leaves_the_rest_to_the_next() {
    let mut firm = Firm::new();
    let mut swap = Swap::prepare(&firm);
    let database = firm.app.database.clone();

    // The last round stops once a new group has been made, and before that is stored.
    for writes in [1, 2, 3, 0] {
        if writes > 0 {
            swap.interrupt(&firm, writes);
        } else {
            firm.wire.stop_after(0);
            firm.org.put("/companies/New", json!({})).is(201);
            eventually("the pass stops", || firm.wire.tricks().has_stopped);
        }
        firm.app.signal("KILL");
        swap.assert_nobody_in_both(&firm.slapd);
        // The write that was on its way still arrives.
        firm.wire.tricks().stop_after = None;
        firm.app = database.serve("");
        firm.org = firm.app.org("x");
        swap.assert_nobody_in_both(&firm.slapd);

        // This spares the wait for the dead holder, which the test of replicas sits through.
        database.execute("UPDATE mirrors SET holder = NULL");
        let mirror = firm.sync();
        assert!(swap.is_done(&firm.slapd));
        assert_eq!([&mirror["problems"], &mirror["drift"]], [&json!([]); 2]);
    }
    assert_eq!(firm.slapd.of_groups("member").len(), COMPANIES.len() + 1);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn two_replicas_do_not_fight_even_if_one_freezes_in_a_pass() {
    let firm = Firm::new();
    let mut swap = Swap::prepare(&firm);
    swap.interrupt(&firm, 2);
    firm.app.signal("STOP");
    firm.wire.tricks().stop_after = None;
    let other = firm.app.database.serve("");
    let org = other.org("x");

    // The frozen replica still means to add someone whom the wall now keeps out.
    swap.make(&org);
    org.post("/mirrors/ldap/sync", json!({})).is(200);
    assert!(swap.is_done(&firm.slapd));
    let writes = firm.wire.tricks().writes;
    firm.app.signal("CONT");
    eventually("it has caught up", || {
        firm.app.admin.get("/readyz").status == 200
    });
    firm.sync();
    assert_eq!(firm.wire.tricks().writes, writes);

    for (replica, user) in [&org, &firm.org].iter().cycle().zip(USERS) {
        engage(replica, user, "Oil");
        std::thread::scope(|scope| {
            scope.spawn(|| org.post("/mirrors/ldap/sync", json!({})).is(200));
            firm.sync();
        });
    }
    assert_eq!(firm.members("Oil"), USERS);
    assert_eq!(firm.wire.tricks().writes, writes + USERS.len());
    assert_eq!(firm.mirror()["drift"], json!([]));
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_replica_in_dispute_does_nothing() {
    let firm = Firm::new();
    let mut swap = Swap::prepare(&firm);
    swap.interrupt(&firm, 0);
    let writes = firm.wire.tricks().writes;
    let dispute = "UPDATE access_state SET dispute = 'a test'";
    firm.app.database.execute(dispute);
    eventually("it halts", || firm.app.admin.get("/readyz").status == 503);

    firm.wire.tricks().stop_after = None;
    eventually("the pass ends", || {
        firm.app.log().contains("cannot work on a mirror")
    });
    firm.try_sync().is(503);
    assert_eq!(firm.wire.tricks().writes, writes + 1);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn checks_and_writes_go_on_while_a_pass_hangs_and_a_late_addition_is_judged_again() {
    let firm = Firm::new();
    let mut swap = Swap::prepare(&firm);
    swap.interrupt(&firm, 0);
    let last_pass = firm.mirror()["last_pass"].take();

    end(&firm.org, &swap.engagements[0]);
    assert!(!firm.org.may(swap.users[0], "read", BANKS[0]));
    assert!(firm.org.may(swap.users[1], "read", BANKS[1]));
    assert_eq!(firm.mirror()["last_pass"], last_pass);
    firm.make_pass_long_due();
    assert!(kinds(&firm.mirror()).contains(&"overdue".into()));

    let writes = firm.wire.tricks().writes;
    firm.wire.tricks().stop_after = None;
    firm.settle();
    assert_eq!(firm.members(BANKS[0]), NOBODY);
    assert_eq!(firm.wire.tricks().writes, writes + 3);
}

#[test]
fn a_directory_that_is_down_or_silent_is_a_problem_and_stops_nothing_else() {
    let app = Database::new().serve("");
    let org = app.create("x", policy());
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("ldap://{}", silent.local_addr().unwrap());
    org.put("/mirrors/ldap", settings(&url)).is(201);

    let _waiting = silent.accept().unwrap();
    engage(&org, "Ann", "Oil");
    assert!(org.may("Ann", "read", "Oil"));
    eventually("the pass gives up", || {
        org.get("/mirrors/ldap").text().contains("no answer came")
    });

    drop(silent);
    let refusal = org.post("/mirrors/ldap/sync", json!({}));
    says(&refusal.is(503), "cannot connect");
    let report = org.get("/companies/Oil/report").is(200);
    assert_eq!(
        report["mirrors"]["problems"],
        json!(["The last pass failed, so the groups may be out of date."])
    );
    org.delete("/mirrors/ldap").is(200);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_malformed_answer_a_referral_or_a_refusal_of_tls_changes_nothing() {
    let firm = Firm::new();
    engage(&firm.org, "Ann", "Oil");
    firm.sync();
    let writes = firm.wire.tricks().writes;

    firm.wire.tricks().garbles_entries = true;
    says(&firm.try_sync().is(503), "malformed");
    firm.wire.tricks().garbles_entries = false;

    let elsewhere = TcpListener::bind("127.0.0.1:0").unwrap();
    let base = format!("ou=Away,{PEOPLE}");
    firm.slapd.write(&format!(
        "dn: {base}\nobjectClass: referral\nobjectClass: extensibleObject\nref: ldap://{}/\n",
        elsewhere.local_addr().unwrap()
    ));
    firm.slapd.configure(
        "dn: olcDatabase={1}mdb,cn=config\nchangetype: modify\nadd: olcAccess\nolcAccess: {0}to \
         attrs=ref by * read\n",
    );
    firm.sync();

    let authority = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    for (field, value, cause) in [
        ("people_base", base, "never followed"),
        ("people_base", format!("ou=None,{PEOPLE}"), "no such entry"),
        ("ca_pem", authority.cert.pem(), "refused StartTLS"),
    ] {
        let mut settings = firm.settings();
        settings[field] = value.into();
        firm.org.put("/mirrors/ldap", settings).is(200);
        says(&firm.try_sync().is(503), cause);
    }
    elsewhere.set_nonblocking(true).unwrap();
    assert!(elsewhere.accept().is_err());
    assert_eq!(firm.wire.tricks().writes, writes);
}

#[test]
#[ignore = "needs OpenLDAP, and Python with aiosmtpd"]
fn editors_are_mailed_about_a_mirror_that_is_behind_and_about_sessions_to_close() {
    let port = free_port();
    let sink = mail::Sink::on(port);
    let mut firm = Firm::without_mirror(&mail::flags(port)).mirrored();
    let editor = json!({"password": "correct horse battery", "email": "risk@example.com", "roles": {"x": "editor"}});
    firm.app.admin.put("/api/v1/operators/risk", editor).is(201);
    let next = || loop {
        let message = sink.next();
        if message["recipients"] == json!(["risk@example.com"]) {
            return message.to_string();
        }
    };
    engage(&firm.org, "Ann", "Oil");
    firm.sync();

    firm.slapd.kill();
    let screen = json!({"user": "Ann", "company": "Oil", "reason": "Family"});
    firm.org.post("/screens", screen).is(201);
    assert!(next().contains("new breach"));
    firm.try_sync().is(503);
    // The mail waits for half a minute. This makes it a thousand years.
    firm.app.database.execute(
        "UPDATE mirrors SET progress = replace(progress, '\"behind_since\":\"2', \
         '\"behind_since\":\"1')",
    );
    let behind = next();
    assert!(behind.contains("the mirror ldap is behind"), "{behind}");

    firm.slapd.start();
    firm.sync();
    let sessions = next();
    assert!(sessions.contains("close the sessions of 1 user") && sessions.contains("Ann"));
    assert!(!behind.contains("Oil") && !sessions.contains("Oil"));
    assert_eq!(
        column(&firm.evidence("Oil")["late_removals"], "who"),
        ["Ann"]
    );
}
