//! A stand-in for a FreeBSD host that enforces labels, on the scratch tree `LATTICEGATE_ROOT`.
//! It is one program, which is each of the host's commands by the name under which it is run.
//!
//! Each has its caller's label, searches every folder on a path, and relabels only within its range.
//! The shell's own redirections and tests, owners and modes are not guarded.

mod accounts;
mod files;
mod kernel;
mod process;
mod sessions;
mod system;

use std::{
    env,
    error::Error,
    path::Path,
    process::{Command, ExitCode},
};

use process::Process;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn run(name: &str, arguments: &[&str]) -> Outcome {
    let process = &Process::current()?;

    match (name, arguments) {
        ("getpmac", []) => {
            println!("{}", process.label.only(&process.modules));
            Ok(())
        }
        ("setpmac", [label, program, rest @ ..]) => process
            .with_label(label)?
            .run(Command::new(program).args(rest)),

        ("getfmac", _) => files::getfmac(process, arguments),
        ("setfmac", _) => files::setfmac(process, arguments),
        ("cat" | "chmod" | "chown" | "cp" | "find" | "ls" | "mkdir" | "mv" | "touch", _) => {
            files::ordinary(process, name, arguments)
        }

        ("cap_mkdb", [path]) => accounts::cap_mkdb(process, path),
        ("passwd", [account]) => accounts::passwd(process, account),
        ("pw", _) => accounts::pw(process, arguments),

        ("cron", [account]) => sessions::cron(process, account),
        ("crontab", ["-u", account, file]) => sessions::crontab(process, account, file),
        ("login", [account, command]) => sessions::login(process, account, command),
        ("ssh", [account, command]) => sessions::ssh(process, account, command),
        ("su", _) => sessions::su(process, arguments),

        ("kldload", [path]) => system::kldload(process, Path::new(path)),
        ("mount", []) => system::mount(process),
        ("reboot", []) => system::reboot(process),
        ("service", ["sshd", "reload"]) => system::reload_sshd(process),
        ("sysctl", ["-n", setting]) => system::sysctl(process, setting),
        ("tunefs", ["-l", "enable", folder]) => system::tunefs(process, folder),

        _ => Err(format!("the stand-in does not know {arguments:?}").into()),
    }
}

fn main() -> ExitCode {
    let words: Vec<_> = env::args().collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let name = words[0].rsplit('/').next().unwrap_or_default();

    match run(name, &words[1..]) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{name}: {error}");
            ExitCode::FAILURE
        }
    }
}
