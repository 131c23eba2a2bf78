//! The ways in. Each takes its steps in the order of the real program, which decides what works.
//! They run a command where the real ones would start a shell.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
    time::UNIX_EPOCH,
};

use crate::{
    Outcome,
    accounts::{self, Account, CLASS, EXPIRY, HOME, LOCKED, PASSWORD},
    process::Process,
};

fn home(process: &Process, account: &Account) -> PathBuf {
    process.root.join(account[HOME].trim_start_matches('/'))
}

/// `HOST_TIME` sets the clock, in seconds since 1970.
fn admitted(process: &Process, name: &str) -> Outcome<Account> {
    let account = accounts::find(process, name)?;
    let now = match env::var("HOST_TIME") {
        Ok(seconds) => seconds.parse()?,
        Err(_) => UNIX_EPOCH.elapsed()?.as_secs(),
    };

    if account[PASSWORD].starts_with(LOCKED) {
        return Err("the account is locked".into());
    }
    if (1..=now).contains(&account[EXPIRY].parse()?) {
        return Err("the account has expired".into());
    }
    Ok(account)
}

fn in_class(process: &Process, class: &str) -> Outcome<Process> {
    match accounts::label_of(process, class)? {
        Some(label) => process.with_label(&label),
        None => Ok(process.clone()),
    }
}

fn in_class_of(process: &Process, account: &Account) -> Outcome<Process> {
    in_class(&process.as_user(&account[0]), &account[CLASS])
}

fn shell(process: &Process, home: &Path, command: &str) -> Outcome {
    let mut shell = Command::new("sh");
    process.run(shell.args(["-c", command]).env("HOME", home))
}

/// Signs in with a key, which sshd looks for under its own label.
pub fn ssh(caller: &Process, name: &str, command: &str) -> Outcome {
    let sshd = caller.daemon()?;
    let account = admitted(&sshd, name)?;
    let home = home(&sshd, &account);

    let settings = fs::read_to_string(sshd.state("sshd_config"))?;
    let places = settings
        .lines()
        .find_map(|line| line.strip_prefix("AuthorizedKeysFile"))
        .unwrap_or(".ssh/authorized_keys");
    let has_key = |place: &str| sshd.read(&home.join(place.replace("%u", name))).is_ok();
    if !places.split_whitespace().any(has_key) {
        return Err("Permission denied (publickey)".into());
    }

    shell(&in_class_of(&sshd, &account)?, &home, command)
}

/// At the console. It enters the home before it takes the label.
pub fn login(caller: &Process, name: &str, command: &str) -> Outcome {
    let login = caller.daemon()?;
    let account = admitted(&login, name)?;
    let mut home = home(&login, &account);
    if login.require_read(&home).is_err() {
        home = "/".into();
    }
    shell(&in_class_of(&login, &account)?, &home, command)
}

/// Only `-s` changes the label, and only within the caller's range.
pub fn su(caller: &Process, arguments: &[&str]) -> Outcome {
    let (process, command) = match arguments {
        ["-f", "-m", "-s", "-c", class, name, "-c", command] => {
            accounts::class(caller, class)?.ok_or(format!("unknown class: {class}"))?;
            (in_class(&caller.as_user(name), class)?, command)
        }
        ["-s", name, "-c", command] => (in_class_of(caller, &admitted(caller, name)?)?, command),
        [name, "-c", command] => (caller.as_user(name), command),
        _ => return Err("usage: su [-s] account -c command".into()),
    };
    shell(&process, &caller.root, command)
}

fn table_of(process: &Process, name: &str) -> PathBuf {
    process.root.join("var/cron/tabs").join(name)
}

pub fn crontab(process: &Process, name: &str, file: &str) -> Outcome {
    process.replace(&table_of(process, name), &process.read(Path::new(file))?)
}

/// Runs an account's table now. It holds commands without times.
pub fn cron(caller: &Process, name: &str) -> Outcome {
    let cron = caller.daemon()?;
    let account = admitted(&cron, name)?;
    let jobs = cron.read(&table_of(&cron, name))?;
    shell(
        &in_class_of(&cron, &account)?,
        &home(&cron, &account),
        &jobs,
    )
}
