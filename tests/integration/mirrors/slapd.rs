//! An OpenLDAP of one test's own, which the test reads and changes with OpenLDAP's own tools.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::Write,
    net::TcpStream,
    process::{Command, Stdio},
};

use base64::{Engine, engine::general_purpose::STANDARD};
use tempfile::TempDir;

use crate::harness::*;

pub const SUFFIX: &str = "dc=firm,dc=test";
pub const PEOPLE: &str = "ou=People,dc=firm,dc=test";
pub const WALLS: &str = "ou=Walls,dc=firm,dc=test";
pub const ACCOUNT: &str = "cn=walls,dc=firm,dc=test";
pub const PASSWORD: &str = "Tr0mbone-Quartz";

pub struct Slapd {
    process: Option<Process>,
    folder: TempDir,
    pub port: u16,
}

pub fn entry_of(name: &str) -> String {
    format!("uid={name},{PEOPLE}")
}

/// An LDIF record for a person whose address is their name at example.com.
pub fn person(name: &str) -> String {
    format!(
        "dn: {}\nobjectClass: inetOrgPerson\ncn: {name}\nsn: {name}\nmail: {name}@example.com\n\n",
        entry_of(name)
    )
}

/// Gives a program some text to read, and returns what it prints.
#[track_caller]
pub fn fed(command: &mut Command, input: &str) -> String {
    let piped = command.stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.stdout(Stdio::piped()).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(move || pipe.write_all(input.as_bytes()));
        stdout(child.wait_with_output().unwrap())
    })
}

impl Slapd {
    /// With a unit for people, one for groups, and an account that has no rights yet.
    pub fn new() -> Self {
        let mut slapd = Self {
            process: None,
            folder: TempDir::new().unwrap(),
            port: free_port(),
        };
        slapd.start();
        slapd.write(&format!(
            "dn: {PEOPLE}\nobjectClass: organizationalUnit\n\n\
             dn: {WALLS}\nobjectClass: organizationalUnit\n\n\
             dn: {ACCOUNT}\nobjectClass: person\nsn: walls\nuserPassword: {PASSWORD}\n"
        ));
        slapd
    }

    pub fn start(&mut self) {
        let mut command = Command::new(project(".ci/openldap"));
        command.arg(self.folder.path()).arg(self.port.to_string());
        self.process = Some(Process(command.spawn().unwrap()));
        eventually("slapd listens", || {
            TcpStream::connect(("127.0.0.1", self.port)).is_ok()
        });
    }

    /// As kill -9.
    pub fn kill(&mut self) {
        self.process = None;
    }

    pub fn url(&self) -> String {
        format!("ldap://127.0.0.1:{}", self.port)
    }

    fn tool(&self, program: &str, account: &str) -> Command {
        let mut command = Command::new(program);
        command.args(["-x", "-H", &self.url(), "-D", account, "-w", "secret"]);
        command
    }

    /// Applies LDIF as the directory's administrator. A record with no `changetype` is added.
    #[track_caller]
    pub fn write(&self, ldif: &str) {
        let admin = format!("cn=admin,{SUFFIX}");
        fed(self.tool("ldapmodify", &admin).arg("-a"), ldif);
    }

    /// `verb` is add, delete or replace.
    #[track_caller]
    pub fn change(&self, dn: &str, verb: &str, attribute: &str, value: &str) {
        self.write(&format!(
            "dn: {dn}\nchangetype: modify\n{verb}: {attribute}\n{attribute}: {value}\n"
        ));
    }

    #[track_caller]
    pub fn configure(&self, ldif: &str) {
        fed(&mut self.tool("ldapmodify", "cn=config"), ldif);
    }

    /// Applies a delegation, of which the directory may have some lines already.
    pub fn grant(&self, ldif: &str) {
        let file = self.folder.path().join("delegation.ldif");
        std::fs::write(&file, ldif).unwrap();
        let mut command = self.tool("ldapmodify", "cn=config");
        let output = command.args(["-c", "-f"]).arg(file).output().unwrap();
        assert!(matches!(output.status.code(), Some(0 | 20)), "{output:?}");
    }

    /// Makes one group read-only, or with `None` lifts that again.
    pub fn lock(&self, group: Option<&str>) {
        let change = match group {
            Some(dn) => format!("add: olcAccess\nolcAccess: {{0}}to dn.exact=\"{dn}\" by * read"),
            None => "delete: olcAccess\nolcAccess: {0}".into(),
        };
        self.configure(&format!(
            "dn: olcDatabase={{1}}mdb,cn=config\nchangetype: modify\n{change}\n"
        ));
    }

    /// The values of one attribute of every group, by the group's name.
    pub fn of_groups(&self, attribute: &str) -> BTreeMap<String, BTreeSet<String>> {
        let mut search = self.tool("ldapsearch", &format!("cn=admin,{SUFFIX}"));
        search.args(["-LLL", "-o", "ldif-wrap=no", "-b", SUFFIX]);
        let text = fed(search.args(["(objectClass=groupOfNames)", attribute]), "");

        let value = |line: &str| match line.split_once(':').unwrap().1.split_once(' ') {
            Some((":", code)) => String::from_utf8(STANDARD.decode(code).unwrap()).unwrap(),
            other => other.map_or("", |(_, text)| text).to_owned(),
        };
        let group = |record: &str| {
            let mut values = record.lines().map(value);
            let dn = values.next()?;
            Some((dn, values.filter(|it| !it.is_empty()).collect()))
        };
        text.split("\n\n").filter_map(group).collect()
    }

    /// A group's members, each by its first name: `Ann` for `uid=Ann,…`.
    pub fn members(&self, group: &str) -> Vec<String> {
        let members = self.of_groups("member").remove(group).unwrap();
        members.iter().map(|dn| between(dn, "=", ",")).collect()
    }
}
