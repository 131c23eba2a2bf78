//! A mirror on OpenLDAP, at two sizes.

use std::{
    io::Write,
    process::{Command, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{
    Target::AtMost,
    heading, highest, median, report, report_growth,
    server::{Installation, Server, free_address},
    timed,
    workload::table,
};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../.ci/openldap");
const ORG: &str = "/api/v1/orgs/firm";
const SUFFIX: &str = "dc=firm,dc=test";
const PEOPLE: [usize; 2] = [500, 5000];
const CLIENTS_IN_CLASS: usize = 10;
const ROUNDS: usize = 21;

struct Directory {
    server: Server,
    _folder: TempDir,
}

fn entry(person: usize) -> String {
    format!("uid=p{person},ou=People,{SUFFIX}")
}

impl Directory {
    fn with(people: usize) -> Result<Self> {
        let folder = TempDir::new()?;
        let address = free_address()?;
        let port = address.rsplit(':').next().context("no port")?;
        let directory = Self {
            server: Server::start(Command::new(SCRIPT).arg(folder.path()).arg(port), &address)?,
            _folder: folder,
        };

        let mut ldif = format!(
            "dn: ou=People,{SUFFIX}\nobjectClass: organizationalUnit\n\n\
             dn: ou=Walls,{SUFFIX}\nobjectClass: organizationalUnit\n\n\
             dn: cn=walls,{SUFFIX}\nobjectClass: person\nsn: walls\nuserPassword: secret\n\n"
        );
        ldif.extend((0..people).map(|person| {
            format!(
                "dn: {}\nobjectClass: inetOrgPerson\ncn: p{person}\nsn: p{person}\nmail: \
                 p{person}@example.com\n\n",
                entry(person)
            )
        }));
        directory.write(&format!("cn=admin,{SUFFIX}"), &ldif)?;
        Ok(directory)
    }

    fn url(&self) -> String {
        format!("ldap://{}", self.server.address)
    }

    fn tool(&self, program: &str, account: &str) -> Command {
        let mut command = Command::new(program);
        command.args(["-x", "-H", &self.url(), "-D", account, "-w", "secret"]);
        command
    }

    fn write(&self, account: &str, ldif: &str) -> Result<()> {
        let mut command = self.tool("ldapmodify", account);
        let piped = command.arg("-a").stdin(Stdio::piped());
        let mut child = piped.stdout(Stdio::null()).spawn()?;
        let input = child.stdin.take();
        input.context("no input")?.write_all(ldif.as_bytes())?;
        ensure!(child.wait()?.success(), "ldapmodify failed");
        Ok(())
    }

    /// The lines of one attribute, of an entry and all below it.
    fn read(&self, base: &str, attribute: &str) -> Result<Vec<String>> {
        let mut command = self.tool("ldapsearch", &format!("cn=admin,{SUFFIX}"));
        let output = command.args(["-LLL", "-b", base, attribute]).output()?;
        ensure!(output.status.success(), "ldapsearch failed");
        let text = String::from_utf8(output.stdout)?;
        let lines = text.lines().filter(|line| line.starts_with(attribute));
        Ok(lines.map(str::to_owned).collect())
    }
}

/// There is a client for every five people, and each has a project. Everyone works on two
/// projects and for one more client, and so is in five groups.
struct Firm {
    server: Server,
    directory: Directory,
    _installation: Installation,
}

impl Firm {
    fn of(people: usize) -> Result<Self> {
        let installation = Installation::new()?;
        let firm = Self {
            server: installation.serve()?,
            directory: Directory::with(people)?,
            _installation: installation,
        };
        firm.staff(people)?;

        let settings = json!({
            "flavor": "openldap",
            "url": firm.directory.url(),
            "bind_dn": format!("cn=walls,{SUFFIX}"),
            "password": "secret",
            "people_base": format!("ou=People,{SUFFIX}"),
            "groups_base": format!("ou=Walls,{SUFFIX}"),
            "match": {"field": "email", "attribute": "mail"},
        });
        let made = firm.ask("PUT", "/mirrors/ldap", &settings.to_string())?;
        let delegation = made["delegation"][0]["text"].as_str();
        let delegation = delegation.context("no delegation")?;
        firm.directory.write("cn=config", delegation)?;
        firm.sync()?;

        let members = firm.directory.read(SUFFIX, "member")?;
        let count = members.iter().filter(|line| line.contains("uid=")).count();
        ensure!(count == 5 * people, "there are {count} memberships");
        Ok(firm)
    }

    fn staff(&self, people: usize) -> Result<()> {
        let clients = people / 5;
        let classes = clients / CLIENTS_IN_CLASS;
        let list = |count, item: &dyn Fn(usize) -> Value| (0..count).map(item).collect::<Value>();
        let policy = json!({
            "users": list(people, &|n| json!({"name": format!("p{n}"), "email": format!("p{n}@example.com")})),
            "wall": {
                "classes": list(classes, &|n| json!({"name": format!("Industry {n}")})),
                "companies": list(clients, &|n| json!({"name": format!("Client {n}"), "classes": [format!("Industry {}", n % classes)]})),
                "projects": list(clients, &|n| json!({"name": format!("Project {n}"), "client": format!("Client {n}")})),
            },
        });
        self.ask("PUT", "/policy", &policy.to_string())?;

        let work = (0..people).flat_map(|person| {
            let kinds = ["Project", "Project", "Client"].into_iter().enumerate();
            kinds.map(move |(n, kind)| format!("p{person},{kind} {}", (person + n) % clients))
        });
        self.ask("POST", "/imports/engagements", &table("user,company", work))?;
        Ok(())
    }

    fn ask(&self, method: &str, path: &str, body: &str) -> Result<Value> {
        let answer = self.server.send(method, &format!("{ORG}{path}"), body)?;
        Ok(serde_json::from_str(&answer)?)
    }

    fn sync(&self) -> Result<()> {
        let problems = self.ask("POST", "/mirrors/ldap/sync", "")?["problems"].take();
        ensure!(problems == json!([]), "{problems}");
        Ok(())
    }

    /// The seconds from sending an assignment, and then its end, until the directory shows it.
    fn delays(&self, person: usize) -> Result<[f64; 2]> {
        let first = self.ask("GET", "/mirrors/ldap/groups?limit=1", "")?["items"][0].take();
        let group = first["dn"].as_str().context("there is no group")?;
        let line = format!("member: {}", entry(person));
        let wait_until = |is_member: bool| -> Result<()> {
            while self.directory.read(group, "member")?.contains(&line) != is_member {
                std::thread::sleep(Duration::from_millis(10));
            }
            Ok(())
        };

        let work = json!({"user": format!("p{person}"), "company": first["company"]});
        let mut id = Value::Null;
        let adding = timed(1, |_| {
            id = self.ask("POST", "/engagements", &work.to_string())?["id"].take();
            wait_until(true)
        })?;
        let removing = timed(1, |_| {
            self.ask("POST", &format!("/engagements/{id}/end"), "{}")?;
            wait_until(false)
        })?;
        Ok([adding / 1e3, removing / 1e3])
    }
}

pub fn run() -> Result<()> {
    let [small, large] = [Firm::of(PEOPLE[0])?, Firm::of(PEOPLE[1])?];
    heading("A mirror of 5,000 people, 2,000 groups and 25,000 memberships");

    // OpenLDAP gives an entry a new change number at each write.
    let before = large.directory.read(SUFFIX, "entryCSN")?;
    let round = |_| Ok([timed(1, |_| small.sync())?, timed(1, |_| large.sync())?]);
    let rounds: Vec<_> = (0..ROUNDS).map(round).collect::<Result<_>>()?;
    let after = large.directory.read(SUFFIX, "entryCSN")?;
    ensure!(before.len() == after.len() && before.len() > PEOPLE[1]);
    let written = before.iter().zip(&after).filter(|(was, is)| was != is);

    let what = "Entries written by passes with nothing to do";
    report(what, written.count() as f64, "", AtMost(0.0));
    let what = "Such a pass, against one at a tenth of the size";
    report_growth(what, &rounds, AtMost(12.0));

    // None of these people has worked in the first client's industry.
    let delays = (1..=ROUNDS).map(|person| large.delays(person));
    let delays = delays.collect::<Result<Vec<_>>>()?.concat();
    let what = format!(
        "One change reaches its group, the slowest of {} (median {:.2} s)",
        delays.len(),
        median(delays.clone())
    );
    report(
        &what,
        highest(delays.into_iter().map(Ok))?,
        " s",
        AtMost(2.0),
    );
    Ok(())
}
