//! The bundle on a real FreeBSD, if `LATTICEGATE_TEST_FREEBSD` names a disk image of one.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::harness::*;

const VERIFY: &str = "sh install.sh --verify";

/// Follows the README, and compares the manifest's accounts that `is_tried` with the service.
fn compared(org: &Client, is_tried: impl FnMut(&Value) -> bool) -> RealHost {
    let manifest = manifest(org);
    let host = RealHost::boot();
    host.know_accounts(&column(&manifest["accounts"], "account"));
    host.download(org);
    host.follow_the_readme();

    let mut accounts = manifest["accounts"].as_array().unwrap().clone();
    accounts.retain(is_tried);
    let attempts = host.attempt_everything(org, &accounts);
    let mut listed = unreachable(&manifest);
    listed.retain(|[login, ..]| accounts.iter().any(|it| it["subject"] == *login));
    assert_eq!(attempts.refused, listed);

    println!(
        "{} on {}: {} accounts, {} attempts, {} unreachable",
        manifest["organization"],
        host.succeeds("uname -srm"),
        accounts.len(),
        attempts.count,
        listed.len()
    );
    host
}

#[test]
#[ignore = "needs QEMU and a disk image of FreeBSD"]
fn integrity_and_the_tutorials_promotion() {
    let app = App::demo();
    let host = compared(&app.org("integrity"), |_| true);
    host.follow_the_tutorial();
    host.succeeds(VERIFY);

    // As login leaves a session at the console, when it cannot enter the home.
    let at_console = "ssh Mary 'cd /; HOME=/; . /.profile; pwd'";
    assert!(host.succeeds(at_console).ends_with("/home/Mary"));

    let readme = host.bundled("README.txt");
    let setting = readme.lines().find(|line| line.contains("start_postcmd"));
    host.put("/etc/rc.conf.d/syslogd", setting.unwrap().as_bytes());
    host.succeeds("service syslogd restart && ssh Mary logger from Mary");
    eventually("syslog has the line", || {
        host.run("grep 'from Mary' /var/log/messages")
            .status
            .success()
    });
}

#[test]
#[ignore = "needs QEMU and a disk image of FreeBSD"]
fn confidentiality() {
    let app = App::demo();
    compared(&app.org("confidentiality"), |_| true);
}

#[test]
#[ignore = "needs QEMU and a disk image of FreeBSD"]
fn compartments_and_hosts_that_do_not_match() {
    let app = App::demo();
    let host = compared(&app.org("compartments"), |_| true);

    // Each gives Mary a login that can take any label.
    let without_class = "sed '/^Mary:/s/lg_[0-9a-f]*//' /etc/master.passwd >/root/passwd";
    let stale_accounts = format!(
        "cp -p /etc/master.passwd /root/kept && {without_class} && pwd_mkdb -p /root/passwd && cp /root/kept /etc/master.passwd"
    );
    let other_classes = "echo default: >/root/other && cap_mkdb -f /etc/login.conf /root/other";
    for (fault, cause, mend) in [
        (
            "chmod 666 /etc/login.conf",
            "logins ignore",
            "chmod 644 /etc/login.conf",
        ),
        (other_classes, "run cap_mkdb", "sh install.sh --apply"),
        (
            &stale_accounts,
            "run pwd_mkdb",
            "pwd_mkdb -p /etc/master.passwd",
        ),
    ] {
        host.succeeds(fault);
        assert!(
            host.succeeds("ssh Mary getpmac").contains("(low-high)"),
            "{fault}"
        );
        host.fails(VERIFY, cause);
        host.succeeds(mend);
        host.succeeds(VERIFY);
    }
}

#[test]
#[ignore = "needs QEMU and a disk image of FreeBSD"]
fn the_wall_and_a_leaver_who_is_logged_in() {
    let app = App::demo();
    let org = app.org("consultancy");
    org.assign("Mary", "A").is(201);
    org.assign("Mary", "B").is(201);
    let host = compared(&org, |_| true);

    host.succeeds("ssh -f Mary.Banks.A sleep 9999 >/dev/null 2>&1");
    org.put("/users/Mary", json!({"active": false})).is(200);
    host.download(&org);
    let said = host.succeeds("sh install.sh --apply");
    assert!(!said.contains("duplicate"), "{said}");
    assert!(!host.run("ssh Mary.Banks.A true").status.success());

    let is_running = || {
        host.run("setpmac mls/equal pgrep -U Mary.Banks.A")
            .status
            .success()
    };
    assert!(is_running());
    host.succeeds(said.lines().find(|line| line.contains("pkill")).unwrap());
    eventually("the login ends", || !is_running());
}

#[test]
#[ignore = "needs QEMU and a disk image of FreeBSD"]
fn teams_and_areas_with_one_account_of_each_class() {
    let app = Database::new().serve("--demo-firm");
    let mut classes = HashSet::new();
    compared(&app.org("kestrel"), |account| {
        classes.insert(account["class"].to_string())
    });
}
