//! Life on a stand-in host, once the README of a bundle has been followed.

use std::collections::BTreeSet;

use serde_json::json;

use crate::harness::*;

const DENIED: &str = "Permission denied";
/// 2999-01-01T00:00:00Z.
const FAR_OFF: u64 = 32_472_144_000;

fn attempt_everything(org: &Client, host: &Host) -> Attempts {
    host.attempt_everything(org, manifest(org)["accounts"].as_array().unwrap())
}

#[test]
fn people_can_work_afterwards_as_the_readme_says() {
    let app = App::demo();
    let host = Host::of(&app.org("compartments"));
    let jane = "biba/5(2-10),mls/50:1(50:1-50:1)";
    let stock = "biba/high(low-high),mls/low(low-high)";

    for account in column(&manifest(&app.org("compartments"))["accounts"], "account") {
        let work = format!("touch ~/note /tmp/{account} /var/tmp/{account}; cat ~/.profile");
        host.succeeds(&format!("ssh {account} 'set -e; {work}'"));
    }
    assert_eq!(host.succeeds("ssh Jane getpmac"), jane);
    host.fails("ssh Robert 'cat /tmp/Jane'", DENIED);

    host.succeeds("rm /etc/ssh/keys/Jane");
    host.succeeds("login Jane 'mkdir /home/Jane/.ssh; touch /home/Jane/.ssh/authorized_keys'");
    host.fails("ssh Jane true", "publickey");
    assert_eq!(host.succeeds("login Jane 'echo $HOME'"), "/");

    assert_eq!(host.succeeds("login root getpmac"), stock);
    assert_eq!(host.account("kim")[4], "lg_admin");
    assert_eq!(host.succeeds("login kim 'su root -c getpmac'"), stock);
    assert_eq!(host.succeeds("login kim 'su -s Jane -c getpmac'"), jane);
    host.succeeds("login kim 'su root -c \"sh install.sh --verify\"'");
    host.fails("login Jane 'su root -c \"pw lock Paul\"'", DENIED);

    host.fails("login Jane 'passwd Jane'", DENIED);
    host.succeeds("passwd Jane");

    host.write("/root/jobs", "getpmac\n");
    host.fails("login Jane 'crontab -u Jane /root/jobs'", DENIED);
    host.succeeds("crontab -u Jane /root/jobs");
    assert_eq!(host.succeeds("cron Jane"), jane);

    host.succeeds("login root 'touch /boot/new.ko && kldload /boot/new.ko'");
    host.exempt("touch /boot/exempt.ko");
    host.fails("kldload /boot/exempt.ko", DENIED);
}

#[test]
fn a_report_is_promoted_by_a_copy_as_the_tutorial_says_and_not_where_it_lies() {
    let app = App::demo();
    let host = Host::of(&app.org("integrity"));
    host.follow_the_tutorial();

    let in_place = "ssh Jane setpmac biba/2 setfmac biba/10 /data/UAccountingReports/report";
    host.fails(in_place, "Operation not permitted");
    host.exempt("chown Jane /data/UAccountingReports/report");
    host.succeeds(in_place);
    host.fails("ssh John cat /data/UAccountingReports/report", DENIED);
}

#[test]
fn the_host_allows_just_what_the_grid_says() {
    let app = Database::new().serve("");
    let mut dice = Dice(3);
    let mut allowed_writes = 0;

    for slug in ["a", "b"] {
        let org = app.create(slug, random_grid(&mut dice));
        let host = Host::of(&org);
        let attempts = attempt_everything(&org, &host);
        assert_eq!(attempts.refused, BTreeSet::new());
        allowed_writes += attempts.allowed_writes;

        let before = org.get("/policy").text();
        let files = json!({
        "login_conf": host.read("/etc/login.conf"),
        "master_passwd": host.read("/etc/master.passwd"),
        "specfile": host.bundled("files.spec"),
        });
        org.post("/imports/freebsd", files).is(200);
        assert_eq!(org.get("/policy").text(), before);
    }
    assert!(allowed_writes > 10, "{allowed_writes}");
}

#[test]
fn the_host_refuses_just_what_the_manifest_calls_unreachable_and_an_import_changes_nothing() {
    let app = App::demo();
    app.org("consultancy").assign("Mary", "A").is(201);
    app.org("consultancy").assign("Mary", "B").is(201);
    let mut allowed_writes = 0;
    let mut stopped = 0;

    for slug in [
        "integrity",
        "confidentiality",
        "compartments",
        "consultancy",
    ] {
        let org = app.org(slug);
        let host = Host::of(&org);

        let listed = unreachable(&manifest(&org));
        let attempts = attempt_everything(&org, &host);
        assert_eq!(attempts.refused, listed, "{slug}");
        allowed_writes += attempts.allowed_writes;
        stopped += listed.len();

        let before = org.get("/policy").text();
        let files = json!({
            "login_conf": host.read("/etc/login.conf"),
            "master_passwd": host.read("/etc/master.passwd"),
            "specfile": host.bundled("files.spec"),
        });
        org.post("/imports/freebsd", files).is(200);
        assert_eq!(org.get("/policy").text(), before, "{slug}");
    }
    assert_eq!((stopped, allowed_writes), (64, 152));
}

#[test]
fn an_account_closes_by_itself_when_its_engagement_or_waiver_ends() {
    let app = App::demo();
    let org = app.org("consultancy");
    let end = "2999-01-01T00:00:00.9Z";
    let waived_until = "2998-01-01T00:00:00Z";
    let engagement = json!({"user": "Mary", "company": "B", "ends_at": end});
    let waiver =
        json!({"user": "Robert", "company": "C", "reason": "Agreed", "expires_at": waived_until});
    org.post("/engagements", engagement).is(201);
    org.assign("Mary", "A").is(201);
    org.assign("Robert", "A").is(201);
    org.post("/waivers", waiver).is(201);
    org.assign("Robert", "C").is(201);

    let accounts = manifest(&org)["accounts"].clone();
    let expiries: Vec<_> = (accounts.as_array().unwrap().iter())
        .filter_map(|one| Some((one["account"].as_str()?, one["expires_at"].as_str()?)))
        .collect();
    assert_eq!(
        expiries,
        [
            ("Mary.Oil.B", end),
            ("Mary.Oil.B.Banks.A", end),
            ("Robert.Banks.C", waived_until)
        ]
    );

    let host = Host::of(&org);
    let at = |seconds: u64, account: &str| format!("HOST_TIME={seconds} ssh {account} true");
    host.succeeds(&at(FAR_OFF - 1, "Mary.Oil.B"));
    host.fails(&at(FAR_OFF, "Mary.Oil.B"), "expired");
    host.succeeds(&at(FAR_OFF, "Mary.Banks.A"));

    // Ours is mended, and an earlier one that an administrator set is kept.
    host.succeeds("pw usermod -n Mary.Oil.B -e 0");
    host.succeeds("pw usermod -n Mary.Oil.B.Banks.A -e 5000000000");
    host.succeeds("pw usermod -n Mary -e 6000000000");
    assert_eq!(host.run("sh install.sh --verify").status.code(), Some(1));
    host.succeeds("sh install.sh --apply");
    assert_eq!(
        ["Mary.Oil.B", "Mary.Oil.B.Banks.A", "Mary"].map(|name| host.account(name)[6].clone()),
        [FAR_OFF, 5_000_000_000, 6_000_000_000].map(|seconds| seconds.to_string())
    );
}
