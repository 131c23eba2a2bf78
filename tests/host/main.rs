//! A stand-in for a FreeBSD host that enforces labels, on the scratch tree `LATTICEGATE_ROOT`.
//! It is one program, which is each of the host's commands by the name under which it is run.
//!
//! Each has its caller's label, searches every folder on a path, and relabels only within its range.
//! Only a file's owner and root may relabel it. Modes, and the shell's own redirections and tests,
//! are not guarded. Messages and exit codes are those of `tests/data/host/commands.txt`.

mod accounts;
mod files;
mod kernel;
mod process;
mod sessions;
mod system;

use std::{
    env,
    error::Error,
    fmt,
    path::Path,
    process::{Command, ExitCode},
};

use process::Process;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// A failure with an exit code of its own, whose message is printed as it is.
#[derive(Debug)]
struct Exit(u8, String);

impl fmt::Display for Exit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.1)
    }
}

impl Error for Exit {}

fn run(name: &str, arguments: &[&str]) -> Outcome {
    let process = &Process::current()?;

    match (name, arguments) {
        ("getpmac", []) => {
            println!("{}", process.label.only(&process.modules));
            Ok(())
        }
        ("setpmac", [label, program, rest @ ..]) => process
            .with_label(label)
            .map_err(|error| Exit(255, error.to_string()))?
            .run(Command::new(program).args(rest)),

        ("getfmac", _) => files::getfmac(process, arguments),
        ("setfmac", _) => files::setfmac(process, arguments),
        ("chown", [owner, path]) => files::chown(process, owner, Path::new(path)),
        // A file's flags do not stop a relabel, which is all that matters here.
        ("chflags", [_, path]) => process.require_write(Path::new(path)),
        ("cat" | "chmod" | "cp" | "find" | "ls" | "mkdir" | "mv" | "tee" | "touch", _) => {
            files::ordinary(process, name, arguments)
        }

        ("cap_mkdb", [path]) => accounts::cap_mkdb(process, path),
        ("passwd", [account]) => accounts::passwd(process, account),
        ("pw", _) => accounts::pw(process, arguments),
        ("pwd_mkdb", ["-p", path]) => accounts::pwd_mkdb(process, path),

        ("cron", [account]) => sessions::cron(process, account),
        ("crontab", ["-u", account, file]) => sessions::crontab(process, account, file),
        ("login", [account, command]) => sessions::login(process, account, command),
        ("ssh", ["-tt", account, words @ ..] | [account, words @ ..]) => {
            sessions::ssh(process, account, &words.join(" "))
        }
        ("su", _) => sessions::su(process, arguments),

        ("kldload", [path]) => system::kldload(process, Path::new(path)),
        ("mount", []) => system::mount(process),
        ("reboot", []) => system::reboot(process),
        ("service", ["sshd", "reload"]) => system::reload_sshd(process),
        ("sysctl", ["-n", setting]) => system::sysctl(process, setting),
        ("tunefs", ["-l", "enable", folder]) => system::tunefs(process, folder),
        ("uname", ["-srm"]) => {
            println!("FreeBSD 13.2-RELEASE amd64");
            Ok(())
        }

        _ => Err(format!("the stand-in does not know {arguments:?}").into()),
    }
}

fn main() -> ExitCode {
    let words: Vec<_> = env::args().collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let name = words[0].rsplit('/').next().unwrap_or_default();

    match run(name, &words[1..]) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => match error.downcast_ref() {
            Some(Exit(code, message)) => {
                eprintln!("{message}");
                ExitCode::from(*code)
            }
            None => {
                eprintln!("{name}: {error}");
                ExitCode::FAILURE
            }
        },
    }
}
