//! The stand-in for a FreeBSD host, which is in `tests/host`.

use std::{
    env, fs,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    process::{Command, Output},
    sync::LazyLock,
};

use serde_json::Value;

use super::{Client, Database, Machine, project, stdout};

pub const STOCK_CONF: &str = "# Stock\ndefault:\\\n\t:umask=022:\nroot:\\\n\t:tc=default:\n";
pub const STOCK_PASSWD: &str = "root:$6$hash:0:0::0:0:Root:/root:/bin/sh\n\
                                backup:*:500:500::0:0:System:/var/empty:/bin/false\n\
                                kim:*:1001:1001::0:0:Kim:/home/kim:/bin/sh\n";

const COMMANDS: &str = "cap_mkdb cat chflags chmod chown cp cron crontab find getfmac getpmac kldload \
                        login ls mkdir mount mv passwd pw pwd_mkdb reboot service setfmac setpmac \
                        ssh su sysctl tee touch tunefs uname";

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
            ("/etc/spwd.db", STOCK_PASSWD),
            ("/etc/ssh/sshd_config", sshd_config),
            ("/home/kim/.profile", ""),
            ("/.profile", ""),
            ("/root/key.pub", "ssh-ed25519 AAAA\n"),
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

    /// A stock host on which the README of the organization's bundle has been followed.
    pub fn of(org: &Client) -> Self {
        let host = Self::stock();
        host.download(org);
        host.follow_the_readme();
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
        self.put(file, text.as_bytes());
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    /// Brings the bundle of a policy document to the host.
    pub fn export(&self, policy: &Value) {
        self.write("/../firm.json", &policy.to_string());
        stdout(self.scratch.run("export firm.json --out bundle"));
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
        ["/etc/login.conf", "/etc/master.passwd", "/../kernel/inodes"].map(|file| self.read(file))
    }
}

impl Machine for Host {
    /// A word that begins with `/` is a path on the host.
    fn run(&self, line: &str) -> Output {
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

    fn put(&self, file: &str, bytes: &[u8]) {
        let path = self.path(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    fn modules(&self) -> Vec<String> {
        let modules = self.read("/../kernel/modules");
        modules.split(' ').map(String::from).collect()
    }
}
