//! The installer under sh, on a scratch root, with the stand-ins of `tests/host`.

use std::{
    fs,
    process::{Command, Output},
};

use serde_json::{Value, json};

use crate::harness::*;

const STOCK_CONF: &str = "# Stock\ndefault:\\\n\t:umask=022:\n";
const STOCK_PASSWD: &str = "root:$6$hash:0:0::0:0:Root:/root:/bin/sh\nbackup:*:500:500::0:0:\
                            System:/var/empty:/bin/false\nkim:*:1001:1001::0:0:Kim:/home/kim:/bin/\
                            sh\n";

struct Host(Database);

impl Host {
    fn new() -> Self {
        let host = Self(Database::sqlite());
        for (file, text) in [
            ("etc/login.conf", STOCK_CONF),
            ("etc/master.passwd", STOCK_PASSWD),
            ("data/a b (1)/deep/file", ""),
            ("data/a b (1)x", ""),
            ("calls", ""),
        ] {
            host.write(file, text);
        }
        host
    }

    fn write(&self, file: &str, text: &str) {
        let path = self.0.folder.path().join("root").join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn read(&self, file: &str) -> String {
        fs::read_to_string(self.0.folder.path().join("root").join(file)).unwrap()
    }

    fn export(&self, users: Value) {
        let objects = json!([
            {"name": "inner", "path": "/data/a b (1)", "label": "mls/5:1"},
            {"name": "outer", "path": "/data", "label": "mls/low"},
        ]);
        self.write(
            "firm.json",
            &json!({
                "policies": ["mls"],
                "default_label": "mls/5:1",
                "users": users,
                "objects": objects,
            })
            .to_string(),
        );
        stdout(self.0.run("export root/firm.json --out bundle"));
    }

    fn command(&self, flags: &str) -> Command {
        let mut command = self.0.command("sh");
        command
            .arg("bundle/install.sh")
            .args(flags.split_whitespace())
            .env("LATTICEGATE_ROOT", self.0.folder.path().join("root"));
        command.env(
            "PATH",
            format!("{}:/usr/bin:/bin", project("tests/host").display()),
        );
        command
    }

    fn install(&self, flags: &str) -> Output {
        self.command(flags).output().unwrap()
    }

    fn state(&self) -> [String; 2] {
        [self.read("etc/login.conf"), self.read("etc/master.passwd")]
    }

    fn account(&self, name: &str) -> Vec<String> {
        self.read("etc/master.passwd")
            .lines()
            .find(|line| line.starts_with(name))
            .unwrap()
            .split(':')
            .map(String::from)
            .collect()
    }
}

#[test]
fn it_plans_by_default_applies_once_and_reports_drift() {
    let host = Host::new();
    host.export(json!([
        {"name": "Jane", "label": "mls/5(1-9)"},
        {"name": "`touch pwned`; O'Neil $(x)"},
        {"name": "root"},
    ]));
    assert!(stdout(host.install("")).contains("would create the account Jane"));
    assert_eq!(
        (host.state(), host.read("calls")),
        ([STOCK_CONF.into(), STOCK_PASSWD.into()], String::new())
    );

    stdout(host.install("--apply"));
    let installed = host.state();
    assert!(
        installed[0].starts_with(STOCK_CONF)
            && installed[1].starts_with(STOCK_PASSWD)
            && installed[1].lines().count() == 6
    );
    assert!(host.read("calls").starts_with("cap_mkdb"));

    for line in [
        "/data/a b (1)/deep/file\tmls/5:1",
        "/data/a b (1)x\tmls/low",
        "/home/Jane\tmls/equal",
    ] {
        assert!(
            host.read("labels").lines().any(|labelled| labelled == line),
            "{line}"
        );
    }

    let backups = fs::read_dir(host.0.folder.path().join("root/var/db/latticegate"))
        .unwrap()
        .map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap());
    assert_eq!(backups.filter(|text| text == STOCK_CONF).count(), 1);

    host.write("calls", "");
    stdout(host.install("--apply"));
    assert!(
        host.state() == installed
            && host
                .read("calls")
                .lines()
                .all(|call| call.starts_with("setfsmac"))
    );
    assert_eq!(
        stdout(host.install("--verify")),
        "The host matches the bundle."
    );

    host.write("etc/login.conf", &installed[0].replace("(1-9)", "(1-high)"));
    host.write(
        "etc/master.passwd",
        &installed[1].replace(&host.account("Jane")[4], ""),
    );
    host.write("labels", &(host.read("labels") + "/data\tmls/high\n"));

    let drift = host.install("--verify");
    assert_eq!(
        (
            drift.status.code(),
            String::from_utf8_lossy(&drift.stdout)
                .matches("drift:")
                .count()
        ),
        (Some(1), 3)
    );

    stdout(host.install("--apply"));
    assert_eq!(host.state(), installed);
}

#[test]
fn it_locks_only_its_own_leavers_and_keeps_what_is_around_its_block() {
    let host = Host::new();
    host.export(json!([{"name": "Jane"}, {"name": "Paul"}]));
    stdout(host.install("--apply"));
    host.write(
        "etc/login.conf",
        &(host.read("etc/login.conf") + "later:\\\n\t:tc=default:\n"),
    );
    host.export(json!([{"name": "Jane", "label": "mls/7"}]));
    for _ in 0..2 {
        stdout(host.install("--apply"));
    }

    assert_eq!(
        ["Jane", "Paul", "kim"].map(|name| host.account(name)[1].starts_with("*LOCKED*")),
        [false, true, false]
    );

    let conf = host.read("etc/login.conf");
    assert!(
        conf.ends_with("# END latticegate firm\nlater:\\\n\t:tc=default:\n")
            && !conf.contains("mls/5")
            && conf.contains(&host.account("Paul")[4])
    );

    host.write(
        "etc/master.passwd",
        &host
            .read("etc/master.passwd")
            .replace("Jane:*", "Jane:*LOCKED**"),
    );
    host.export(json!([{"name": "Jane"}, {"name": "Paul"}]));
    stdout(host.install("--apply"));
    assert_eq!(
        ["Jane", "Paul"].map(|name| host.account(name)[1].starts_with("*LOCKED*")),
        [true, false]
    );
}

#[test]
fn it_changes_nothing_where_it_would_do_harm() {
    let host = Host::new();
    host.export(json!([{"name": "Jane"}]));
    assert!(
        stderr(
            host.command("--apply")
                .env("HOST_MODULES", "biba")
                .output()
                .unwrap()
        )
        .contains("mac_mls is not loaded")
    );

    assert!(
        stderr(
            host.command("--apply")
                .env("HOST_MOUNT", "zfs, local")
                .output()
                .unwrap()
        )
        .contains("takes no labels")
    );

    host.export(json!([{"name": "backup"}]));
    assert!(stderr(host.install("--apply --adopt")).contains("backup is a system account"));
    host.export(json!([{"name": "kim"}]));
    assert!(stderr(host.install("--apply")).contains("--adopt takes it over"));
    assert_eq!(
        (host.state(), host.read("calls")),
        ([STOCK_CONF.into(), STOCK_PASSWD.into()], String::new())
    );

    stdout(host.install("--apply --adopt"));
    assert!(host.account("kim")[4].starts_with("lg_"));
    host.write(
        "etc/login.conf",
        &host.read("etc/login.conf").replace("# END", "#"),
    );
    assert!(stderr(host.install("--apply")).contains("markers"));
}
