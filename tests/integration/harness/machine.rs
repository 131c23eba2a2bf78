//! What the tests do on a FreeBSD host, be it the stand-in or a real one.

use std::{collections::BTreeSet, fs, process::Output};

use serde_json::{Value, json};

use super::{Client, column, project, stdout};

/// A login, an action and an object.
pub type Access = [String; 3];

#[derive(Default)]
pub struct Attempts {
    pub count: usize,
    /// By the service.
    pub allowed_writes: usize,
    /// What the service allows and the host does not.
    pub refused: BTreeSet<Access>,
}

pub fn manifest(org: &Client) -> Value {
    org.get("/exports/freebsd/manifest.json").is(200)
}

pub fn unreachable(manifest: &Value) -> BTreeSet<Access> {
    let access = |entry: &Value| {
        ["subject", "action", "object"].map(|field| entry[field].as_str().unwrap().to_owned())
    };
    let listed = manifest["unreachable"].as_array().unwrap();
    listed.iter().map(access).collect()
}

/// A host whose administrator is kim, and whose root has the key `/root/key`.
pub trait Machine {
    /// Runs a line as root, in the bundle's folder. `ssh ACCOUNT COMMAND` logs in to the host itself.
    fn run(&self, line: &str) -> Output;

    /// Makes a file with the stock label.
    fn put(&self, file: &str, bytes: &[u8]);

    /// The policies whose modules are loaded.
    fn modules(&self) -> Vec<String>;

    #[track_caller]
    fn succeeds(&self, line: &str) -> String {
        stdout(self.run(line))
    }

    #[track_caller]
    fn fails(&self, line: &str, words: &str) {
        let output = self.run(line);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success(), "{line} succeeded: {said}");
        assert!(said.contains(words), "{words:?} is not in: {said}");
    }

    /// Under a label that no module restricts.
    #[track_caller]
    fn exempt(&self, command: &str) -> String {
        let modules = self.modules();
        let parts: Vec<_> = modules.iter().map(|name| format!("{name}/equal")).collect();
        self.succeeds(&format!("setpmac {} {command}", parts.join(",")))
    }

    fn download(&self, org: &Client) {
        let archive = org.get("/exports/freebsd/bundle.tar.gz").bytes;
        self.put("/root/bundle.tar.gz", &archive);
        self.succeeds("tar -xzf /root/bundle.tar.gz");
    }

    fn bundled(&self, file: &str) -> String {
        self.succeeds(&format!("cat {file}")) + "\n"
    }

    /// Runs each command of the README in turn. Those are its lines that are indented by six spaces.
    fn follow_the_readme(&self) {
        let first_column = |file: &str| -> Vec<String> {
            let table = self.bundled(file);
            let cells = table.lines().filter_map(|line| line.split('\t').next());
            cells
                .filter(|it| !it.is_empty())
                .map(String::from)
                .collect()
        };
        let mut folders = first_column("folders.txt");
        folders.retain(|folder| !folder.starts_with("/home/"));

        let blanks = [
            ("FOLDER", folders),
            ("ACCOUNT", first_column("accounts.tsv")),
        ];
        let readme = self.bundled("README.txt");
        let commands = readme
            .lines()
            .filter_map(|line| line.strip_prefix("      "))
            .filter(|line| !line.starts_with(' '));

        for command in commands {
            let command = command
                .replace("FILESYSTEM", "/")
                .replace("ADMIN", "kim")
                .replace("KEYFILE", "/root/key.pub");
            match blanks.iter().find(|(blank, _)| command.contains(blank)) {
                Some((blank, values)) => values.iter().for_each(|value| {
                    self.succeeds(&command.replace(blank, value));
                }),
                None => drop(self.succeeds(&command)),
            }
        }
    }

    /// Makes a file that everyone's mode bits let them write, so that its label alone decides.
    fn make_file(&self, path: &str, label: &str) {
        self.exempt(&format!(
            "sh -c 'touch {path} && chmod 666 {path} && setfmac {label} {path}'"
        ));
    }

    /// Tries each line, an operation and a path, in one login. `login` is the command that gets in.
    fn attempt(&self, login: &str, lines: &[String]) -> Vec<bool> {
        self.put(
            "/attempt.sh",
            &fs::read(project("tests/host/attempt.sh")).unwrap(),
        );
        self.put("/attempts", (lines.join("\n") + "\n").as_bytes());

        let answers = self.succeeds(&format!("{login} sh /attempt.sh < /attempts"));
        assert_eq!(answers.lines().count(), lines.len(), "{answers}");
        answers.lines().map(|answer| answer == "allowed").collect()
    }

    /// Logs in as each of the manifest's accounts given, tries to read, to write and to create in
    /// each folder, and asks the service about it.
    fn attempt_everything(&self, org: &Client, accounts: &[Value]) -> Attempts {
        let manifest = manifest(org);
        let (mut lines, mut questions) = (Vec::new(), Vec::new());
        for object in manifest["objects"].as_array().unwrap() {
            let [name, path, label] =
                ["name", "path", "label"].map(|it| object[it].as_str().unwrap());
            self.make_file(&format!("{path}/file"), label);
            lines.extend([
                format!("read {path}/file"),
                format!("append {path}/file"),
                format!("create {path}"),
            ]);
            questions.extend(["read", "write", "create"].map(|action| (action, name)));
        }

        let classes = column(&manifest["classes"], "name");
        let labels = column(&manifest["classes"], "label");
        let mut attempts = Attempts::default();
        for account in accounts {
            let [subject, account, class] =
                ["subject", "account", "class"].map(|field| account[field].as_str().unwrap());
            let label = &labels[classes.iter().position(|name| name == class).unwrap()];
            assert_eq!(self.succeeds(&format!("ssh {account} getpmac")), *label);

            let answers = self.attempt(&format!("ssh {account}"), &lines);
            for ((action, object), host_allows) in questions.iter().zip(answers) {
                let check = json!({"subject": subject, "action": action, "object": object});
                let is_allowed = org.post("/check", check.clone()).is(200)["allowed"] == true;
                assert!(is_allowed || !host_allows, "only the host allows {check}");

                attempts.count += 1;
                attempts.allowed_writes += usize::from(is_allowed && *action == "write");
                if is_allowed && !host_allows {
                    attempts
                        .refused
                        .insert([subject, action, object].map(String::from));
                }
            }
        }
        attempts
    }

    /// Runs the tutorial's commands, whose prompts name the account. The last reads the report.
    fn follow_the_tutorial(&self) {
        let tutorial = fs::read_to_string(project("docs/tutorial.md")).unwrap();
        let steps = tutorial.lines().filter_map(|line| line.split_once("$ "));
        let steps = steps.filter(|(account, _)| account.chars().all(char::is_alphabetic));

        let mut said = String::new();
        for (account, command) in steps {
            said = self.succeeds(&format!("ssh -tt {account} '{command}'"));
        }
        assert_eq!(said, "Sales are up");
    }
}
