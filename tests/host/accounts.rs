//! `master.passwd` and the login classes.

use std::{fs, path::Path};

use crate::{Outcome, process::Process};

pub const PASSWORD: usize = 1;
pub const CLASS: usize = 4;
pub const EXPIRY: usize = 6;
pub const HOME: usize = 8;
pub const LOCKED: &str = "*LOCKED*";

/// The fields of a line of `master.passwd`.
pub type Account = Vec<String>;

fn accounts(process: &Process) -> Outcome<Vec<Account>> {
    let text = process.read(&process.root.join("etc/master.passwd"))?;
    let fields = |line: &str| line.split(':').map(String::from).collect();
    Ok(text.lines().map(fields).collect())
}

fn save(process: &Process, accounts: &[Account]) -> Outcome {
    let text: String = accounts.iter().map(|line| line.join(":") + "\n").collect();
    process.replace(&process.root.join("etc/master.passwd"), &text)
}

pub fn find(process: &Process, name: &str) -> Outcome<Account> {
    let found = accounts(process)?.into_iter().find(|line| line[0] == name);
    found.ok_or_else(|| format!("no such user {name}").into())
}

fn update(process: &Process, name: &str, change: impl FnOnce(&mut Account) -> Outcome) -> Outcome {
    let mut accounts = accounts(process)?;
    let account = accounts.iter_mut().find(|line| line[0] == name);
    change(account.ok_or(format!("no such user {name}"))?)?;
    save(process, &accounts)
}

/// The first class of that name, from what `cap_mkdb` compiled.
fn class(process: &Process, name: &str) -> Outcome<Option<String>> {
    let classes = process.read(&process.root.join("etc/login.conf.db"))?;
    let classes = classes.replace("\\\n", "");
    let is_named = |line: &&str| line.split(':').next() == Some(name);
    Ok(classes.lines().find(is_named).map(String::from))
}

pub fn label_of(process: &Process, account: &Account) -> Outcome<Option<String>> {
    let own = class(process, &account[CLASS])?;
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
        ["lock", name] => update(process, name, |account| {
            if account[PASSWORD].starts_with(LOCKED) {
                return Err(format!("{name} is already locked").into());
            }
            account[PASSWORD].insert_str(0, LOCKED);
            Ok(())
        }),
        ["unlock", name] => update(process, name, |account| {
            let password = account[PASSWORD].strip_prefix(LOCKED);
            account[PASSWORD] = password.ok_or(format!("{name} is not locked"))?.into();
            Ok(())
        }),
        _ => Err("unknown keyword".into()),
    }
}

fn set(process: &Process, account: &mut Account, options: &[&str]) -> Outcome {
    for pair in options.windows(2) {
        let field = match pair[0] {
            // The real pw does not check this, and the account would silently get the default class.
            "-L" if class(process, pair[1])?.is_none() => {
                return Err(format!("the class {} is not installed yet", pair[1]).into());
            }
            "-L" => CLASS,
            "-e" => EXPIRY,
            "-d" => HOME,
            _ => continue,
        };
        account[field] = pair[1].into();
    }
    Ok(())
}

fn add(process: &Process, name: &str, options: &[&str]) -> Outcome {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
    if name.len() > 32 || name.starts_with('-') || !name.chars().all(is_allowed) {
        return Err(format!("invalid name {name}").into());
    }
    if find(process, name).is_ok() {
        return Err(format!("{name} already exists").into());
    }

    let mut accounts = accounts(process)?;
    let uid = 2000 + accounts.len();
    let line = format!("{name}:*:{uid}:{uid}::0:0:User:/home/{name}:/bin/sh");
    let mut account: Account = line.split(':').map(String::from).collect();
    set(process, &mut account, options)?;

    let home = process.root.join(account[HOME].trim_start_matches('/'));
    accounts.push(account);
    save(process, &accounts)?;

    process.require_write(&home.join(".profile"))?;
    fs::create_dir_all(&home)?;
    fs::write(home.join(".profile"), "")?;
    process.label_new_files()
}
