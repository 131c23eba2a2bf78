//! `master.passwd` and the login classes.

use std::{collections::BTreeSet, fs, os::unix::fs::PermissionsExt, path::Path};

use crate::{Exit, Outcome, process::Process};

const UID: usize = 2;
pub const PASSWORD: usize = 1;
pub const CLASS: usize = 4;
pub const EXPIRY: usize = 6;
pub const HOME: usize = 8;
pub const LOCKED: &str = "*LOCKED*";

/// The exit codes of `pw`.
const USAGE: u8 = 64;
const BAD_DATA: u8 = 65;
const NO_USER: u8 = 67;

fn refuse<T>(code: u8, message: &str) -> Outcome<T> {
    Err(Exit(code, format!("pw: {message}")).into())
}

/// The fields of a line of `master.passwd`.
pub type Account = Vec<String>;

/// Logins and `pw` read a database that is made from `master.passwd`. Here it is a copy.
fn accounts(process: &Process) -> Outcome<Vec<Account>> {
    let text = process.read(&process.root.join("etc/spwd.db"))?;
    let fields = |line: &str| line.split(':').map(String::from).collect();
    Ok(text.lines().map(fields).collect())
}

fn save(process: &Process, accounts: &[Account]) -> Outcome {
    let text: String = accounts.iter().map(|line| line.join(":") + "\n").collect();
    process.replace(&process.root.join("etc/master.passwd"), &text)?;
    process.replace(&process.root.join("etc/spwd.db"), &text)
}

pub fn pwd_mkdb(process: &Process, path: &str) -> Outcome {
    let text = process.read(Path::new(path))?;
    process.replace(&process.root.join("etc/spwd.db"), &text)
}

pub fn find(process: &Process, name: &str) -> Outcome<Account> {
    let found = accounts(process)?.into_iter().find(|line| line[0] == name);
    found.ok_or_else(|| format!("no such user {name}").into())
}

fn update(process: &Process, name: &str, change: impl FnOnce(&mut Account) -> Outcome) -> Outcome {
    let mut accounts = accounts(process)?;
    match accounts.iter_mut().find(|line| line[0] == name) {
        Some(account) => change(account)?,
        None => return refuse(NO_USER, &format!("no such user `{name}'")),
    }
    save(process, &accounts)
}

/// The first class of that name, from what `cap_mkdb` compiled. A `login.conf` that everyone may
/// write has no classes.
pub fn class(process: &Process, name: &str) -> Outcome<Option<String>> {
    let conf = fs::metadata(process.root.join("etc/login.conf"))?;
    let classes = process.read(&process.root.join("etc/login.conf.db"))?;
    let classes = classes.replace("\\\n", "");
    let is_named = |line: &&str| line.split(':').next() == Some(name);
    let class = classes.lines().find(is_named).map(String::from);
    Ok(class.filter(|_| conf.permissions().mode() & 0o002 == 0))
}

pub fn label_of(process: &Process, class_name: &str) -> Outcome<Option<String>> {
    let own = class(process, class_name)?;
    let classes = [own, class(process, "default")?];
    let label = classes
        .iter()
        .flatten()
        .flat_map(|class| class.split(':'))
        .find_map(|field| field.strip_prefix("label="));
    Ok(label.map(|label| label.replace("\\c", ":").replace("\\072", ":")))
}

pub fn cap_mkdb(process: &Process, path: &str) -> Outcome {
    let classes = process.read(Path::new(path))?;
    let mut seen = BTreeSet::new();
    let heads = classes
        .lines()
        .filter(|line| !line.starts_with(['#', '\t']));
    for (name, _) in heads.filter_map(|line| line.split_once(':')) {
        if !seen.insert(name) {
            eprintln!("cap_mkdb: ignored duplicate: {name}");
        }
    }
    process.replace(Path::new(&format!("{path}.db")), &classes)
}

pub fn passwd(process: &Process, name: &str) -> Outcome {
    update(process, name, |account| {
        account[PASSWORD] = "$6$new".into();
        Ok(())
    })
}

pub fn pw(process: &Process, arguments: &[&str]) -> Outcome {
    match arguments {
        ["useradd", "-n", name, options @ ..] => add(process, name, options),
        ["usermod", "-n", name, options @ ..] => {
            update(process, name, |account| set(process, account, options))
        }
        ["usershow", "-a"] => {
            for account in accounts(process)? {
                println!("{}", account.join(":"));
            }
            Ok(())
        }
        ["lock", name] => update(process, name, |account| {
            if account[PASSWORD].starts_with(LOCKED) {
                return refuse(BAD_DATA, &format!("user '{name}' is already locked"));
            }
            account[PASSWORD].insert_str(0, LOCKED);
            Ok(())
        }),
        ["unlock", name] => update(process, name, |account| {
            match account[PASSWORD].strip_prefix(LOCKED) {
                Some(password) => account[PASSWORD] = password.into(),
                None => return refuse(BAD_DATA, &format!("user '{name}' is not locked")),
            }
            Ok(())
        }),
        _ => Err("unknown keyword".into()),
    }
}

fn set(process: &Process, account: &mut Account, options: &[&str]) -> Outcome {
    for pair in options.windows(2) {
        let field = match pair[0] {
            // pw takes any class, and logins then get the default. Tests look for this record.
            "-L" if class(process, pair[1])?.is_none() => {
                fs::write(process.state("classless"), &account[0])?;
                CLASS
            }
            "-L" => CLASS,
            "-e" => EXPIRY,
            "-d" => HOME,
            _ => continue,
        };
        account[field] = pair[1].replace(&*process.root.to_string_lossy(), "");
    }
    Ok(())
}

fn add(process: &Process, name: &str, options: &[&str]) -> Outcome {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
    if name.len() > 32 {
        return refuse(USAGE, &format!("name too long `{name}' (max is 32)"));
    }
    if name.starts_with('-') || !name.chars().all(is_allowed) {
        return refuse(BAD_DATA, &format!("invalid character in `{name}'"));
    }
    if find(process, name).is_ok() {
        return refuse(BAD_DATA, &format!("login name `{name}' already exists"));
    }

    let mut accounts = accounts(process)?;
    let uids = accounts
        .iter()
        .filter_map(|line| line[UID].parse::<u32>().ok());
    let uid = uids.fold(1000, u32::max) + 1;
    let line = format!("{name}:*:{uid}:{uid}::0:0:User &:/home/{name}:/bin/sh");
    let mut account: Account = line.split(':').map(String::from).collect();
    set(process, &mut account, options)?;

    let home = process.root.join(account[HOME].trim_start_matches('/'));
    accounts.push(account);
    save(process, &accounts)?;

    if !options.contains(&"-m") {
        return Ok(());
    }
    process.require_write(&home.join(".profile"))?;
    fs::create_dir_all(&home)?;
    fs::set_permissions(&home, fs::Permissions::from_mode(0o700))?;
    fs::write(home.join(".profile"), "")?;
    process.as_user(name).label_new_files()
}
