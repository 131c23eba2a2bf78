//! The installer under sh, on the stand-in host.

use std::{fs, os::unix::fs::symlink};

use serde_json::{Value, json};

use crate::harness::*;

const APPLY: &str = "sh install.sh --apply";
const VERIFY: &str = "sh install.sh --verify";
const MATCHES: &str = "The host matches the bundle.";

fn firm(users: Value) -> Value {
    json!({
        "policies": ["mls"],
        "default_label": "mls/5:1",
        "users": users,
        "objects": [
            {"name": "inner", "path": "/data/a b (1)", "label": "mls/5:1"},
            {"name": "outer", "path": "/data", "label": "mls/low"},
            {"name": "Temp", "path": "/data/Temp", "label": "mls/equal"},
        ],
    })
}

fn host_for(users: Value) -> Host {
    let host = Host::prepared();
    for file in ["/data/a b (1)/deep/file", "/data/a b (1)x", "/data/Temp/a"] {
        host.write(file, "");
    }
    host.export(&firm(users));
    host
}

fn installed(users: Value) -> Host {
    let host = host_for(users);
    host.succeeds(APPLY);
    host
}

fn drift(host: &Host) -> Vec<String> {
    let output = host.run(VERIFY);
    assert_eq!(output.status.code(), Some(1));
    let text = String::from_utf8(output.stdout).unwrap();
    let lines = text
        .lines()
        .filter_map(|l| l.strip_prefix("drift: need to "));
    lines.map(String::from).collect()
}

#[track_caller]
fn changes_nothing(host: &Host, command: &str, cause: &str) {
    let before = host.state();
    host.fails(command, cause);
    assert_eq!(host.state(), before);
}

#[test]
fn it_plans_by_default_applies_once_and_reports_drift() {
    let host = host_for(json!([
        {"name": "Jane", "label": "mls/5(1-9)"},
        {"name": "`touch pwned`; O'Neil $(x)"},
        {"name": "root"},
    ]));
    let stock = host.state();
    let plan = host.succeeds("sh install.sh");
    assert!(plan.contains("would create the account Jane"));
    assert!(plan.contains("would relabel /data/a b (1)/deep/file from mls/low to mls/5:1"));
    assert_eq!(host.state(), stock);

    assert!(host.succeeds(APPLY).ends_with("Installed."));
    let installed = host.state();
    assert!(installed[0].starts_with(STOCK_CONF) && installed[1].starts_with(STOCK_PASSWD));
    assert_eq!(installed[1].lines().count(), 6);
    for (path, label) in [
        ("/data/a b (1)/deep/file", "biba/high,mls/5:1"),
        ("/data/a b (1)x", "biba/high,mls/low"),
        ("/home/Jane", "biba/high,mls/equal"),
        ("/home/Jane/.profile", "biba/high,mls/equal"),
        ("/etc/login.conf", "biba/high,mls/low"),
        ("/etc/login.conf.db", "biba/high,mls/low"),
        ("/etc/master.passwd", "biba/high,mls/low"),
    ] {
        assert_eq!(host.label(path), label, "{path}");
    }
    assert_eq!(
        host.succeeds("cat /var/db/latticegate/login.conf.*"),
        STOCK_CONF.trim()
    );

    assert_eq!(host.succeeds(APPLY), "Installed.");
    assert_eq!(host.state(), installed);
    assert_eq!(host.succeeds(VERIFY), MATCHES);

    let class = &host.account("Jane")[4];
    host.write("/etc/login.conf", &installed[0].replace("1-9", "1-high"));
    host.write("/etc/master.passwd", &installed[1].replace(class, ""));
    host.fails(VERIFY, "run pwd_mkdb");
    host.succeeds("pwd_mkdb -p /etc/master.passwd");
    host.exempt("setfmac mls/2 /data/'a b (1)'/deep/file");
    assert_eq!(
        drift(&host)[1..],
        [
            format!("move Jane to class {class}"),
            "relabel /data/a b (1)/deep/file from mls/2 to mls/5:1".into()
        ]
    );

    host.succeeds(APPLY);
    assert_eq!(host.state()[..2], installed[..2]);
    assert_eq!(host.succeeds(VERIFY), MATCHES);
}

#[test]
fn it_locks_only_its_own_leavers_and_keeps_what_is_around_its_block() {
    let host = installed(json!([{"name": "Jane"}, {"name": "Paul"}]));
    let is_locked = |name| host.account(name)[1].starts_with("*LOCKED*");
    let later = "later:\\\n\t:tc=default:\n";
    host.write("/etc/login.conf", &(host.read("/etc/login.conf") + later));

    host.export(&firm(json!([{"name": "Jane", "label": "mls/7:1"}])));
    let said = host.succeeds(&format!("{APPLY} 2>&1"));
    assert!(
        said.contains("setpmac biba/equal,mls/equal pkill -KILL -U Jane,Paul\n"),
        "{said}"
    );
    assert!(!said.contains("duplicate"), "{said}");
    assert!(!host.path("/../kernel/classless").exists());
    host.succeeds(APPLY);
    assert_eq!(["Jane", "Paul", "kim"].map(is_locked), [false, true, false]);

    let conf = host.read("/etc/login.conf");
    assert!(conf.ends_with(&format!("# END latticegate firm\n{later}")));
    assert!(!conf.contains("mls/5") && conf.contains(&host.account("Paul")[4]));

    host.succeeds("pw lock Jane");
    let both = json!([{"name": "Jane", "label": "mls/7:1"}, {"name": "Paul"}]);
    host.export(&firm(both));
    host.succeeds(APPLY);
    assert_eq!(["Jane", "Paul"].map(is_locked), [true, false]);
}

#[test]
fn it_takes_over_an_account_only_when_asked_and_never_the_systems() {
    let host = host_for(json!([{"name": "backup"}]));
    changes_nothing(&host, "sh install.sh --apply --adopt", "backup is a system");

    host.export(&firm(json!([{"name": "kim"}])));
    changes_nothing(&host, APPLY, "--adopt takes it over");
    host.succeeds("sh install.sh --apply --adopt");
    assert!(host.account("kim")[4].starts_with("lg_"));

    let damaged = host.read("/etc/login.conf").replace("# END", "#");
    host.write("/etc/login.conf", &damaged);
    changes_nothing(&host, APPLY, "markers");
}

#[test]
fn what_lies_in_an_equal_folder_is_left_alone() {
    let host = host_for(json!([{"name": "Jane", "label": "mls/5(1-100)"}]));
    host.exempt("setfmac mls/100 /data/Temp/a");
    host.succeeds(APPLY);
    host.succeeds("su -s Jane -c 'setpmac mls/100 touch /home/Jane/b'");
    host.succeeds("su -s Jane -c 'setpmac mls/1 touch /data/Temp/c'");

    host.succeeds("sh install.sh --apply --declassify");
    assert_eq!(host.succeeds(VERIFY), MATCHES);
    assert_eq!(
        ["/data/Temp", "/data/Temp/a", "/home/Jane/b", "/data/Temp/c"].map(|p| host.label(p)),
        ["equal", "100", "100", "1"].map(|mls| format!("biba/high,mls/{mls}"))
    );
}

#[test]
fn a_demotion_lowers_a_homes_files_only_with_declassify() {
    let host = installed(json!([{"name": "Jane", "label": "mls/100:1"}]));
    host.succeeds("su -s Jane -c 'touch /home/Jane/plans'");
    host.export(&firm(json!([{"name": "Jane", "label": "mls/5:1"}])));

    let step = "declassify /home/Jane/plans from mls/100:1 to mls/5:1, which takes --declassify";
    assert!(host.succeeds("sh install.sh").contains(step));
    assert!(drift(&host).contains(&step.into()));
    changes_nothing(&host, APPLY, "/home/Jane/plans would lose protection");

    let kept = host.succeeds("sh install.sh --apply --keep-protected");
    assert!(kept.ends_with("but for the files that keep their protection: 3."));
    host.fails("login Jane 'cat /home/Jane/plans'", "Permission denied");
    assert_eq!(drift(&host).len(), 3);

    host.succeeds("sh install.sh --apply --declassify");
    host.succeeds("login Jane 'cat /home/Jane/plans'");
    assert_eq!(host.succeeds(VERIFY), MATCHES);
}

#[test]
fn every_change_that_gains_a_file_readers_is_a_declassification() {
    let host = Host::prepared();
    let cases = [
        ("biba/5:1,mls/5:1", None),
        ("biba/9:1+2,mls/2", Some("relabel")),
        ("biba/high,mls/low", Some("relabel")),
        ("biba/equal,mls/equal", Some("relabel")),
        ("biba/4:1,mls/5:1", Some("declassify")),
        ("biba/5,mls/5:1", Some("declassify")),
        ("biba/low,mls/2", Some("declassify")),
        ("biba/9:1,mls/10:1", Some("declassify")),
        ("biba/5:1,mls/2:11", Some("declassify")),
        ("biba/5:1,mls/high", Some("declassify")),
    ];
    for (number, (label, _)) in cases.iter().enumerate() {
        host.write(&format!("/data/{number}"), "");
        host.exempt(&format!("setfmac {label} /data/{number}"));
    }
    host.export(&json!({
        "policies": ["biba", "mls"],
        "objects": [{"name": "data", "path": "/data", "label": "biba/5:1,mls/5:1"}],
    }));

    let steps = drift(&host);
    for (number, (label, deed)) in cases.iter().enumerate() {
        let step = steps
            .iter()
            .find_map(|step| step.split_once(&format!(" /data/{number} ")));
        assert_eq!(step.map(|(deed, _)| deed), *deed, "{label}");
    }
}

#[test]
fn no_file_name_hides_a_file_or_leads_to_another() {
    let host = installed(json!([]));
    let names = [
        "x: biba/high,mls",
        "two\nlines",
        "end\n",
        "-R",
        "a\\nb\tc",
        "é*",
    ];
    let paths = names.map(|name| format!("/data/a b (1)/{name}"));
    for path in &paths {
        host.write(path, "");
    }
    symlink(host.path("/etc"), host.path("/data/a b (1)/link")).unwrap();

    host.succeeds(APPLY);
    for path in &paths {
        assert_eq!(host.label(path), "biba/high,mls/5:1", "{path:?}");
    }
    assert_eq!(host.label("/etc/login.conf"), "biba/high,mls/low");
    assert_eq!(host.succeeds(VERIFY), MATCHES);
}

#[test]
fn it_refuses_under_a_label_that_cannot_do_the_work() {
    let host = installed(json!([{"name": "Jane"}]));
    host.export(&firm(json!([{"name": "Paul"}])));

    let narrow = "setpmac 'mls/low(low-low)'";
    changes_nothing(&host, &format!("{narrow} {APPLY}"), "cannot become");

    // As if it had become exempt, and were stopped nevertheless.
    host.export(&json!({
        "policies": ["mls"],
        "objects": [{"name": "deep", "path": "/data/a b (1)/deep", "label": "mls/5:1"}],
    }));
    changes_nothing(
        &host,
        "LATTICEGATE_IS_EXEMPT=yes sh install.sh --apply --create",
        "/data/a b (1)/deep cannot be looked at: Permission denied",
    );
}

#[test]
fn a_missing_or_linked_path_is_an_error() {
    let host = host_for(json!([{"name": "Jane"}]));
    fs::remove_dir_all(host.path("/data/Temp")).unwrap();
    changes_nothing(&host, APPLY, "the folder /data/Temp does not exist");
    assert!(drift(&host).contains(&"create /data/Temp, labelled mls/equal".into()));

    symlink(host.path("/var/tmp"), host.path("/data/Temp")).unwrap();
    changes_nothing(&host, APPLY, "/data/Temp is a symbolic link");
    fs::remove_file(host.path("/data/Temp")).unwrap();

    fs::rename(host.path("/data"), host.path("/var/data")).unwrap();
    symlink(host.path("/var/data"), host.path("/data")).unwrap();
    changes_nothing(&host, APPLY, "/data is a symbolic link, so /data/a b (1)");
    fs::remove_file(host.path("/data")).unwrap();

    let output = host.run("sh install.sh --apply --create");
    let notes = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(stdout(output).ends_with("Installed."));
    assert!(notes.contains("the mode of /data/Temp lets only its owner write there"));
    assert!(notes.contains("/var/tmp is not equal") && notes.contains("kim is not in the bundle"));
}

#[test]
fn home_may_be_a_link_as_it_is_on_many_hosts() {
    let host = host_for(json!([{"name": "Jane"}]));
    fs::create_dir(host.path("/usr")).unwrap();
    fs::rename(host.path("/home"), host.path("/usr/home")).unwrap();
    symlink("usr/home", host.path("/home")).unwrap();

    host.succeeds(APPLY);
    assert_eq!(host.label("/usr/home/Jane/.profile"), "biba/high,mls/5:1");
    assert_eq!(host.succeeds(VERIFY), MATCHES);
}

#[test]
fn it_says_what_is_wrong_with_a_module_or_a_file_system() {
    let host = host_for(json!([{"name": "Jane"}]));
    let ready = "/\tufs, local, multilabel\n";
    for (mounts, cause) in [
        ("/\tufs, local\n".into(), "takes no labels yet; see tunefs"),
        ("/\tzfs, local\n".into(), "/ is ZFS, which takes no labels"),
        (format!("{ready}/home\tzfs, local\n"), "/home is ZFS"),
        (format!("{ready}/data/in/side\tnfs\n"), "side is nfs"),
        ("/\tufs, read-only, multilabel\n".into(), "is read-only"),
    ] {
        host.set("mounts", &mounts);
        changes_nothing(&host, APPLY, cause);
    }

    host.set(
        "mounts",
        &format!("{ready}/database\tzfs, local\n/net\tautofs\n"),
    );
    host.write(
        "/etc/fstab",
        "/dev/ada0 / ufs rw 1 1\n/dev/ada1\t/data\tufs\trw 2 2\n",
    );
    changes_nothing(&host, APPLY, "/data is in fstab, but not mounted");
    host.write(
        "/etc/fstab",
        "/dev/ada0 / ufs rw 1 1\n#/dev/ada1 /data ufs rw 2 2\n/dev/cd0 /cdrom cd9660 noauto 0 0\n",
    );

    host.set("modules", "biba");
    changes_nothing(&host, APPLY, "mac_mls is not loaded");
    host.set("modules", "mls");
    host.succeeds(APPLY);
}

#[test]
fn a_host_whose_logins_would_get_no_label_does_not_match() {
    let host = installed(json!([{"name": "Jane"}]));
    host.succeeds("chmod 666 /etc/login.conf");
    host.fails("sh install.sh --verify", "logins ignore");
    host.succeeds("chmod 644 /etc/login.conf");
    host.succeeds("sh install.sh --verify");

    host.write("/etc/login.conf.db", "default:\n");
    assert!(drift(&host)[0].contains("run cap_mkdb"));
    host.succeeds(APPLY);
    host.succeeds("sh install.sh --verify");
}

#[test]
fn a_class_that_gives_another_label_is_found_whatever_the_cause() {
    let host = installed(json!([{"name": "Jane"}]));
    // getcap takes the first class of a name, and the installer's search does not see this one.
    let class = &host.account("Jane")[4];
    let (name, rest) = class.split_at(3);
    let shadow = format!("{name}\\\n{rest}:label=mls/9(low-high):\n");
    host.write("/etc/login.conf", &(shadow + &host.read("/etc/login.conf")));
    host.succeeds("cap_mkdb /etc/login.conf");

    host.fails(
        VERIFY,
        "does not get mls/5:1(5:1-5:1), but: biba/high(low-high),mls/9(low-high)",
    );
    host.fails(APPLY, "Not every login gets its label.");
}
