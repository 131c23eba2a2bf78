//! A Samba domain controller with a share, as the manual's tutorial sets it up.

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{
    firm::{end, engage, kinds},
    slapd::{PASSWORD, fed},
};
use crate::harness::*;

/// Set, to the domain's folder, when the test runs inside the controller's network.
const INSIDE: &str = "LATTICEGATE_TEST_DOMAIN";
const PEOPLE: &str = "OU=People,DC=firm,DC=test";

#[track_caller]
fn shell(script: &str) -> String {
    fed(Command::new("bash").args(["-e", "-o", "pipefail"]), script)
}

struct Domain(PathBuf);

impl Domain {
    fn ldap(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env("LDAPTLS_CACERT", self.0.join("tls/ca.pem"));
        command.args(["-x", "-H", "ldaps://127.0.0.1"]);
        command.args(["-D", "Administrator@firm.test", "-w", "Scratch-Pass1"]);
        command
    }

    #[track_caller]
    fn change(&self, dn: &str, verb: &str, attribute: &str, value: &str) {
        let ldif =
            format!("dn: {dn}\nchangetype: modify\n{verb}: {attribute}\n{attribute}: {value}\n");
        fed(&mut self.ldap("ldapmodify"), &ldif);
    }

    fn move_to(&self, dn: &str, parent: &str) {
        let name = dn.split(',').next().unwrap();
        let ldif = format!(
            "dn: {dn}\nchangetype: moddn\nnewrdn: {name}\ndeleteoldrdn: 1\nnewsuperior: {parent}\n"
        );
        fed(&mut self.ldap("ldapmodify"), &ldif);
    }

    /// Makes a folder with one file, which only this group may open. Returns the group's SID.
    fn share(&self, folder: &str, group: &str) -> String {
        let path = self.0.join("share").join(folder);
        let name = between(group, "=", ",");
        shell(&format!(
            "mkdir {path:?}; echo confidential > {path:?}/file
             sid=$(wbinfo --name-to-sid={name} | cut -d ' ' -f 1)
             samba-tool ntacl set \"O:BAG:BAD:P(A;OICI;0x1f01ff;;;$sid)\" {path:?} >&2
             echo $sid"
        ))
    }
}

/// Whether a new connection gets the folder's file. Anything but a refusal of access fails.
#[track_caller]
fn reads(user: &str, folder: &str) -> bool {
    let output = Command::new("smbclient")
        .args(["//127.0.0.1/files", "-U", &format!("{user}%{PASSWORD}")])
        .args(["-c", &format!("get {folder}/file -")])
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let is_read = text.contains("confidential");
    assert!(
        is_read || text.contains("NT_STATUS_ACCESS_DENIED"),
        "{text}"
    );
    is_read
}

#[test]
#[ignore = "needs Samba"]
fn a_share_obeys_the_wall() {
    if let Some(folder) = std::env::var_os(INSIDE) {
        return follow_the_tutorial(&Domain(folder.into()));
    }
    let unshare = || {
        let mut command = Command::new("unshare");
        command.args(["--net", "--mount"]);
        command
    };
    if shell("id -u") != "0" || !unshare().arg("true").output().unwrap().status.success() {
        let notice = "Skipped the Samba domain controller: it needs root and a network namespace.";
        // Straight to the terminal, since `eprintln!` is hidden when a test passes.
        return writeln!(std::io::stderr(), "{notice}").unwrap();
    }

    let folder = TempDir::new().unwrap();
    let mut start = unshare();
    start.arg(project(".ci/samba")).arg(folder.path());
    start.stdin(Stdio::piped()).stdout(Stdio::null());
    let mut controller = Process(start.stderr(Stdio::null()).spawn().unwrap());
    wait_for(&mut controller, &folder.path().join("run/smbd.pid"));

    let mut inside = Command::new("nsenter");
    inside.args([
        "--net",
        "--mount",
        "--target",
        &controller.0.id().to_string(),
    ]);
    inside.arg(std::env::current_exe().unwrap());
    inside.args([
        "--ignored",
        "--exact",
        "mirrors::samba::a_share_obeys_the_wall",
    ]);
    let output = stdout(inside.env(INSIDE, folder.path()).output().unwrap());
    assert!(output.contains("1 passed"), "{output}");
}

/// Provisioning can take minutes on a busy machine.
fn wait_for(controller: &mut Process, file: &Path) {
    for _ in 0..3000 {
        assert_eq!(controller.0.try_wait().unwrap(), None, "Samba has ended");
        if file.exists() {
            return;
        }
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    panic!("Samba has not started");
}

struct Mirrored<'a> {
    domain: &'a Domain,
    org: Client,
}

impl Mirrored<'_> {
    #[track_caller]
    fn sync(&self) -> Value {
        self.org.post("/mirrors/ad/sync", json!({})).is(200)
    }

    fn group(&self, company: &str) -> String {
        let groups = self.org.all("/mirrors/ad/groups");
        let group = groups.iter().find(|group| group["company"] == company);
        group.unwrap()["dn"].as_str().unwrap().into()
    }
}

fn follow_the_tutorial(domain: &Domain) {
    shell(&format!(
        "samba-tool ou add OU=People; samba-tool ou add OU=Walls
         samba-tool user add walls {PASSWORD}
         for name in Mary Robert; do
           samba-tool user add $name {PASSWORD} --userou=OU=People --mail-address=$name@firm.test
         done"
    ));
    eventually("the domain answers", || {
        let asked = Command::new("wbinfo").arg("--name-to-sid=walls").output();
        asked.unwrap().status.success()
    });

    let app = Database::sqlite().serve("--demo");
    let org = app.org("consultancy");
    for name in ["Mary", "Robert"] {
        let user = json!({"email": format!("{name}@firm.test")});
        org.put(&format!("/users/{name}"), user).is(200);
    }
    let engagement = engage(&org, "Mary", "A");
    let mut settings = json!({
        "flavor": "active-directory",
        "url": "ldaps://127.0.0.1",
        "bind_dn": "walls@firm.test",
        "password": PASSWORD,
        "people_base": PEOPLE,
        "groups_base": "OU=Walls,DC=firm,DC=test",
        "match": {"field": "email", "attribute": "mail"},
    });
    let tried = org.put("/mirrors/ad?dry_run=true", settings.clone()).text();
    assert!(tried.contains("invalid peer certificate"), "{tried}");

    let authority = std::fs::read_to_string(domain.0.join("tls/ca.pem"));
    settings["ca_pem"] = authority.unwrap().into();
    let made = org.put("/mirrors/ad", settings.clone()).is(201);
    let firm = Mirrored { domain, org };
    assert_eq!(kinds(&firm.sync()), ["not_made"; 4]);
    shell(made["delegation"][1]["text"].as_str().unwrap());
    assert_eq!(firm.sync()["problems"], json!([]));

    let sid = domain.share("BankA", &firm.group("A"));
    domain.share("BankC", &firm.group("C"));
    assert!(reads("Mary", "BankA"));
    assert!(!reads("Mary", "BankC") && !reads("Robert", "BankA"));

    // From here on by StartTLS, and with people sought from the root, which has a referral.
    settings["url"] = "ldap://127.0.0.1".into();
    settings["people_base"] = "DC=firm,DC=test".into();
    firm.org.put("/mirrors/ad", settings).is(200);
    undo_drift(&firm, sid.rsplit('-').next().unwrap());

    end(&firm.org, &engagement);
    eventually("a new connection is refused", || !reads("Mary", "BankA"));
}

fn undo_drift(firm: &Mirrored, relative_id: &str) {
    let domain = firm.domain;
    let [a, b] = ["A", "B"].map(|company| firm.group(company));
    let robert = format!("CN=Robert,{PEOPLE}");

    engage(&firm.org, "Robert", "B");
    firm.sync();
    domain.change(&a, "add", "member", &b);
    assert!(reads("Robert", "BankA"));
    assert_eq!(firm.sync()["problems"], json!([]));
    assert!(!reads("Robert", "BankA"));

    domain.change(&a, "replace", "groupType", "2");
    assert!(!reads("Mary", "BankA"));
    assert_eq!(firm.sync()["problems"], json!([]));
    assert!(reads("Mary", "BankA"));

    domain.change(&a, "add", "member", &robert);
    domain.change(&robert, "replace", "primaryGroupID", relative_id);
    engage(&firm.org, "Robert", "C");
    let stuck = ["not_removed", "held_back", "primary_group"];
    assert_eq!(kinds(&firm.sync()), stuck);
    assert!(reads("Robert", "BankA") && !reads("Robert", "BankC"));
    domain.change(&robert, "replace", "primaryGroupID", "513");
    assert_eq!(firm.sync()["problems"], json!([]));
    assert!(!reads("Robert", "BankA") && reads("Robert", "BankC"));

    // A person who is moved is no drift. A group that is moved is found by its GUID.
    domain.move_to(&format!("CN=Mary,{PEOPLE}"), "CN=Users,DC=firm,DC=test");
    domain.move_to(&b, PEOPLE);
    assert_eq!(firm.sync()["problems"], json!([]));
    assert!(firm.group("B").ends_with(PEOPLE));
    let report = firm.org.get("/companies/A/report").is(200);
    let who = column(&report["mirrors"]["drift"], "who");
    assert_eq!(who[1..], ["The group's type was changed", "Robert"]);
}
