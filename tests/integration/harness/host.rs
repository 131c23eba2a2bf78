//! The stand-in for a FreeBSD host, which is in `tests/host`.

use std::{
    env, fs,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    process::{Command, Output},
    sync::LazyLock,
};

use serde_json::Value;

use super::{Client, Database, project, stdout};

pub const STOCK_CONF: &str = "# Stock\ndefault:\\\n\t:umask=022:\nroot:\\\n\t:tc=default:\n";
pub const STOCK_PASSWD: &str = "root:$6$hash:0:0::0:0:Root:/root:/bin/sh\n\
                                backup:*:500:500::0:0:System:/var/empty:/bin/false\n\
                                kim:*:1001:1001::0:0:Kim:/home/kim:/bin/sh\n";

const COMMANDS: &str = "cap_mkdb cat chmod chown cp cron crontab find getfmac getpmac kldload login \
                        ls mkdir mount mv passwd pw reboot service setfmac setpmac ssh su sysctl \
                        touch tunefs";

/// The folder of the host's commands.
static BIN: LazyLock<PathBuf> = LazyLock::new(|| {
    let bin = Path::new(env!("CARGO_TARGET_TMPDIR")).join("host");
    fs::create_dir_all(&bin).unwrap();

    let mut compile = Command::new(env::var("RUSTC").unwrap_or("rustc".into()));
    compile
        .args(["--edition", "2024", "-O", "-o"])
        .arg(bin.join("stand-in"))
        .arg(project("tests/host/main.rs"));
    stdout(compile.output().unwrap());

    for name in COMMANDS.split(' ') {
        if !bin.join(name).is_symlink() {
            symlink("stand-in", bin.join(name)).unwrap();
        }
    }
    bin
});

pub struct Host {
    scratch: Database,
    root: PathBuf,
}

impl Host {
    /// As FreeBSD is installed: no module is loaded, and its one file system takes no labels.
    pub fn stock() -> Self {
        let scratch = Database::sqlite();
        let root = scratch.folder.path().canonicalize().unwrap().join("root");
        let host = Self { scratch, root };

        for folder in ["tmp", "var/tmp", "var/cron/tabs", "../bundle"] {
            fs::create_dir_all(host.root.join(folder)).unwrap();
        }
        let sshd_config = "#Port 22\nAuthorizedKeysFile\t.ssh/authorized_keys\n";
        for (file, text) in [
            ("/boot/loader.conf", ""),
            ("/etc/login.conf", STOCK_CONF),
            ("/etc/login.conf.db", STOCK_CONF),
            ("/etc/master.passwd", STOCK_PASSWD),
            ("/etc/ssh/sshd_config", sshd_config),
            ("/home/kim/.profile", ""),
        ] {
            host.write(file, text);
        }

        host.set("sshd_config", sshd_config);
        host.set("modules", "");
        host.set("mounts", "/\tufs, local\n");
        host
    }

    /// With both modules loaded, and labels switched on.
    pub fn prepared() -> Self {
        let host = Self::stock();
        host.set("modules", "biba mls");
        host.set("mounts", "/\tufs, local, multilabel\n");
        host
    }

    /// Sets a part of the kernel's state.
    pub fn set(&self, name: &str, text: &str) {
        self.write(&format!("/../kernel/{name}"), text);
    }

    pub fn path(&self, on_host: &str) -> PathBuf {
        self.root.join(&on_host[1..])
    }

    /// Past the labels. A new file gets the stock label.
    pub fn write(&self, file: &str, text: &str) {
        let path = self.path(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    /// Brings the bundle of a policy document to the host.
    pub fn export(&self, policy: &Value) {
        self.write("/../firm.json", &policy.to_string());
        stdout(self.scratch.run("export firm.json --out bundle"));
    }

    pub fn download(&self, org: &Client) {
        let archive = org.get("/exports/freebsd/bundle.tar.gz").bytes;
        fs::write(self.path("/../bundle.tar.gz"), archive).unwrap();
        self.succeeds("tar -xzf ../bundle.tar.gz");
    }

    pub fn bundled(&self, file: &str) -> String {
        self.read(&format!("/../bundle/{file}"))
    }

    /// Runs a line as root, in the bundle's folder. A word that begins with `/` is a path on the host.
    pub fn run(&self, line: &str) -> Output {
        let root = self.root.to_str().unwrap();
        let line = line
            .replace(" /", &format!(" {root}/"))
            .replace(">/", &format!(">{root}/"));

        let mut output = Command::new("sh")
            .args(["-c", &line])
            .current_dir(self.path("/../bundle"))
            .env("LATTICEGATE_ROOT", root)
            .env("PATH", format!("{}:/usr/bin:/bin", BIN.display()))
            .output()
            .unwrap();

        for text in [&mut output.stdout, &mut output.stderr] {
            *text = String::from_utf8_lossy(text).replace(root, "").into_bytes();
        }
        output
    }

    #[track_caller]
    pub fn succeeds(&self, line: &str) -> String {
        stdout(self.run(line))
    }

    #[track_caller]
    pub fn fails(&self, line: &str, words: &str) {
        let output = self.run(line);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success(), "{line} succeeded: {said}");
        assert!(said.contains(words), "{words:?} is not in: {said}");
    }

    /// Under a label that no module restricts.
    #[track_caller]
    pub fn exempt(&self, command: &str) -> String {
        let modules = self.read("/../kernel/modules");
        let parts: Vec<_> = modules.split(' ').map(|m| format!("{m}/equal")).collect();
        self.succeeds(&format!("setpmac {} {command}", parts.join(",")))
    }

    #[track_caller]
    pub fn label(&self, path: &str) -> String {
        let answer = self.exempt(&format!("getfmac -h /'{}'", &path[1..]));
        answer.rsplit_once(": ").unwrap().1.into()
    }

    /// The fields of a line of `master.passwd`.
    pub fn account(&self, name: &str) -> Vec<String> {
        let passwd = self.read("/etc/master.passwd");
        let line = passwd.lines().find(|l| l.starts_with(&format!("{name}:")));
        line.unwrap().split(':').map(String::from).collect()
    }

    /// The system's two files, and every file with its label.
    pub fn state(&self) -> [String; 3] {
        self.succeeds("getpmac");
        ["/etc/login.conf", "/etc/master.passwd", "/../kernel/labels"].map(|file| self.read(file))
    }

    /// Runs each command of the README in turn, with kim as the administrator.
    pub fn follow_the_readme(&self) {
        self.write("/root/key.pub", "ssh-ed25519 AAAA\n");
        let first_column = |file: &str| -> Vec<String> {
            let table = self.bundled(file);
            let cells = table.lines().filter_map(|line| line.split('\t').next());
            cells.map(String::from).collect()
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
}
