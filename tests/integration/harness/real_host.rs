//! A real FreeBSD under QEMU, driven over its serial console. It has no network card, and nothing
//! is written to its disk image.

use std::{
    cell::RefCell,
    env,
    fs::{self, File},
    io::{Read, Write},
    os::unix::process::ExitStatusExt,
    path::PathBuf,
    process::{Child, ChildStdin, Command, ExitStatus, Output, Stdio},
    sync::mpsc::{self, Receiver},
    thread,
    time::Duration,
};

use tempfile::TempDir;

use super::Machine;

const IMAGE_VARIABLE: &str = "LATTICEGATE_TEST_FREEBSD";
/// Files reach the host on a second disk of this size.
const TRAY_BYTES: u64 = 16 << 20;
const LONGEST_SILENCE: Duration = Duration::from_secs(900);
const PROMPT: &str = "@@ready@@";

/// Makes the host that `Machine` describes.
const PREPARATIONS: [&str; 6] = [
    // Syslog would write among the commands' output.
    "sed -i '' '/console$/d;/root$/d' /etc/syslog.conf && service syslogd reload",
    "pw useradd -n kim -m -G wheel",
    "ssh-keygen -q -t ed25519 -N '' -f /root/key",
    "mkdir -p /root/.ssh",
    "echo sshd_enable=YES >>/etc/rc.conf",
    "service sshd status || service sshd start",
];
const SSH_TO_ITSELF: &str = "Host *\nHostName 127.0.0.1\nIdentityFile /root/key\nBatchMode yes\n\
                             StrictHostKeyChecking no\nLogLevel ERROR\n";

struct Console {
    keyboard: ChildStdin,
    screen: Receiver<Vec<u8>>,
    unread: String,
}

impl Console {
    /// The serial port drops what comes too fast.
    fn press(&mut self, keys: &str) {
        for some in keys.as_bytes().chunks(64) {
            self.keyboard.write_all(some).unwrap();
            thread::sleep(Duration::from_millis(10));
        }
    }

    /// Gives what came before the text.
    fn wait_for(&mut self, text: &str) -> String {
        loop {
            if let Some((before, after)) = self.unread.split_once(text) {
                let before = before.to_owned();
                self.unread = after.to_owned();
                return before;
            }
            let Ok(bytes) = self.screen.recv_timeout(LONGEST_SILENCE) else {
                panic!("the host never said {text:?}, but:\n{}", self.unread);
            };
            self.unread += &String::from_utf8_lossy(&bytes).replace('\r', "");
        }
    }

    fn answer(&mut self, question: &str, line: &str) {
        self.wait_for(question);
        // getty throws away what is typed just after its prompt.
        thread::sleep(Duration::from_secs(1));
        self.press(&format!("{line}\r"));
    }

    fn log_in(&mut self) {
        self.answer("\nlogin:", "root");
        self.quieten();
    }

    /// Goes from root's shell to one that echoes nothing.
    fn quieten(&mut self) {
        self.answer("# ", "exec env ENV= PS1='sh> ' sh +E +V");
        // The quotes keep the echo of this line from being taken for the prompt.
        let (start, end) = PROMPT.split_at(2);
        let quiet = "stty -echo -oxtabs; conscontrol mute on >/dev/null";
        self.answer("\nsh> ", &format!("{quiet}; PS1='{start}''{end}'"));
        self.wait_for(PROMPT);
    }

    fn run(&mut self, line: &str) -> Output {
        self.press(&format!("({line}) </dev/null; printf '\\n%s' $?\r"));
        let said = self.wait_for(PROMPT);
        let (said, code) = said.rsplit_once('\n').unwrap();
        Output {
            status: ExitStatus::from_raw(code.parse::<i32>().unwrap() << 8),
            stdout: said.into(),
            stderr: said.into(),
        }
    }

    fn restart(&mut self) {
        self.press("reboot\r");
        self.log_in();
    }

    fn restart_for_single_user(&mut self) {
        self.press("nextboot -k kernel -o -s; reboot\r");
        self.answer("RETURN for /bin/sh:", "");
        self.quieten();
    }
}

pub struct RealHost {
    qemu: Child,
    console: RefCell<Console>,
    scratch: TempDir,
}

impl RealHost {
    /// Boots the image that the variable names.
    pub fn boot() -> Self {
        let image = env::var(IMAGE_VARIABLE)
            .unwrap_or_else(|_| panic!("set {IMAGE_VARIABLE} to a disk image of FreeBSD"));
        let scratch = TempDir::new().unwrap();
        let tray = scratch.path().join("tray");
        File::create(&tray).unwrap().set_len(TRAY_BYTES).unwrap();

        let mut qemu = Command::new("qemu-system-x86_64")
            .args("-m 1024 -display none -serial stdio -nic none".split(' '))
            .args(["-device", "virtio-rng-pci"])
            .args(["-drive", &format!("file={image},if=virtio,snapshot=on")])
            .args([
                "-drive",
                &format!("file={},if=virtio,format=raw", tray.display()),
            ])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();

        let (shown, screen) = mpsc::channel();
        let mut serial = qemu.stdout.take().unwrap();
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(length @ 1..) = serial.read(&mut buffer) {
                shown.send(buffer[..length].to_vec()).ok();
            }
        });
        let console = RefCell::new(Console {
            keyboard: qemu.stdin.take().unwrap(),
            screen,
            unread: String::new(),
        });

        let host = Self {
            qemu,
            console,
            scratch,
        };
        let mut console = host.console.borrow_mut();
        console.log_in();
        console.run("mkdir /root/bundle");
        drop(console);
        for command in PREPARATIONS {
            host.succeeds(command);
        }
        host
    }

    /// Lets `ssh ACCOUNT` log in as each of the accounts.
    pub fn know_accounts(&self, accounts: &[String]) {
        let users = accounts
            .iter()
            .map(|name| format!("Host {name}\nUser {name}\n"));
        let config = users.collect::<String>() + SSH_TO_ITSELF;
        self.put("/root/.ssh/config", config.as_bytes());
    }

    fn tray(&self) -> PathBuf {
        self.scratch.path().join("tray")
    }
}

impl Machine for RealHost {
    /// As the README says, `tunefs` is run in single-user mode.
    fn run(&self, line: &str) -> Output {
        let mut console = self.console.borrow_mut();
        if line == "reboot" {
            console.restart();
            return console.run("true");
        }
        if line.starts_with("tunefs") {
            console.restart_for_single_user();
        }
        console.run(&format!("cd /root/bundle && {line}"))
    }

    fn put(&self, file: &str, bytes: &[u8]) {
        let mut tray = fs::OpenOptions::new()
            .write(true)
            .open(self.tray())
            .unwrap();
        tray.write_all(bytes).unwrap();
        let (length, blocks) = (bytes.len(), bytes.len().div_ceil(4096));
        self.succeeds(&format!(
            "dd if=/dev/vtbd1 of={file} bs=4096 count={blocks} status=none && truncate -s {length} {file}"
        ));
    }

    fn modules(&self) -> Vec<String> {
        let label = self.succeeds("getpmac");
        let parts = label.split(',').filter_map(|part| part.split_once('/'));
        parts.map(|(policy, _)| policy.to_owned()).collect()
    }
}

impl Drop for RealHost {
    fn drop(&mut self) {
        self.qemu.kill().ok();
        self.qemu.wait().ok();
    }
}
