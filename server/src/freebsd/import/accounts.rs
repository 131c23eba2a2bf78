//! The accounts of `master.passwd`, with the labels of their classes, as users and logins.

use std::collections::{HashMap, HashSet};

use super::{HostImport, LOGIN_CONF, MASTER_PASSWD};
use crate::{
    error::Place,
    freebsd::{
        getcap::{CapabilityDatabase, Failure, Setting},
        lint,
        names::WALL_CLASS_PREFIX,
    },
    lattice::{Clearance, Element, LabelPolicy, WrittenLabel},
    policy::{change::Change, logins::SubjectDoc, records::user::UserDoc},
    text::{Key, check_name, quoted},
};

pub(super) struct PasswdEntry<'a> {
    name: &'a str,
    class: &'a str,
    home: &'a str,
    is_locked: bool,
    line: usize,
}

/// Where the accounts' homes are on the host, and where an export would put them.
pub(super) fn homes(accounts: &[PasswdEntry]) -> HashSet<String> {
    accounts
        .iter()
        .flat_map(|account| [account.home.to_owned(), format!("/home/{}", account.name)])
        .filter(|home| home.contains("/home/"))
        .collect()
}

impl HostImport<'_> {
    /// The accounts to which `login.conf` gives a usable label.
    pub(super) fn login_labels<'p>(
        &mut self,
        conf: &str,
        accounts: &'p [PasswdEntry<'p>],
    ) -> Vec<(&'p PasswdEntry<'p>, WrittenLabel)> {
        let mut database = CapabilityDatabase::parse(conf);
        for (line, message, mend) in lint::remarks(conf, &database) {
            self.warn(LOGIN_CONF, line, message, mend);
        }

        let names: Vec<_> = database
            .records
            .iter()
            .filter(|record| !record.is_comment())
            .filter_map(|record| record.head().split('|').next().map(str::to_owned))
            .collect();
        // Also those that no account has, whose faults would otherwise wait for the next one.
        let classes: HashMap<_, _> = names
            .iter()
            .map(|class| (class.as_str(), self.class_label(&mut database, class)))
            .collect();

        let mut labelled = Vec::new();
        for account in accounts {
            if let Some(label) = self.account_label(&mut database, &classes, account) {
                labelled.push((account, label));
            }
        }
        labelled
    }

    /// No part of a faulty line is quoted: any of it might be a hash.
    pub(super) fn accounts<'t>(&mut self, text: &'t str) -> Vec<PasswdEntry<'t>> {
        let mut seen = HashSet::new();
        let lines = (1..)
            .zip(text.trim_start_matches('\u{feff}').lines())
            .filter(|(_, text)| !text.trim().is_empty() && !text.trim_start().starts_with('#'));

        let read = |(line, text): (usize, &'t str)| {
            let (cause, mend) = match text.split(':').collect::<Vec<_>>()[..] {
                _ if text.starts_with(['+', '-']) => (
                    "this line brings in NIS accounts, which are not imported",
                    "List those accounts in the file.",
                ),
                [name, password, uid, _, class, _, _, _, home, _]
                    if check_name(name).is_ok()
                        && !name.contains('$')
                        && uid.parse::<u32>().is_ok() =>
                {
                    let class = if !class.is_empty() {
                        class
                    } else if uid.parse() == Ok(0) {
                        "root"
                    } else {
                        "default"
                    };
                    if seen.insert(Key::of(name)) {
                        return Some(PasswdEntry {
                            name,
                            class,
                            home,
                            is_locked: password.starts_with("*LOCKED*"),
                            line,
                        });
                    }
                    (
                        "an earlier account has this name, apart from letter case, so this one is \
                         skipped",
                        "Rename one of them.",
                    )
                }
                _ => (
                    "this line is not an account of ten fields with a name and a uid, so it is \
                     skipped",
                    "Give /etc/master.passwd, not /etc/passwd.",
                ),
            };
            self.warn(MASTER_PASSWD, line, cause.into(), mend);
            None
        };

        lines.filter_map(read).collect()
    }

    fn class_label(
        &mut self,
        database: &mut CapabilityDatabase,
        class: &str,
    ) -> Option<WrittenLabel> {
        let (line, message, mend) = match database.label(class)? {
            Ok(Setting::Given { value, line }) => {
                let mut label = self.kernel_label(LOGIN_CONF, line, &value)?;
                for policy in LabelPolicy::ALL {
                    let Some(part) = label.slot(policy).as_mut().filter(|part| !part.has_range)
                    else {
                        continue;
                    };
                    part.clearance = Clearance {
                        bottom: Element::Low,
                        top: Element::High,
                        ..part.clearance
                    };

                    let mend = format!(
                        "Write the range, as in {policy}/{}.",
                        Clearance::pinned(part.clearance.effective)
                            .to_string()
                            .replace(':', "\\c")
                    );
                    let message = format!(
                        "the {policy} part has no range, so the login keeps low-high and can \
                             take any label"
                    );
                    self.warn(LOGIN_CONF, line, message, &mend);
                }
                return Some(label);
            }
            Ok(Setting::Unset) => return None,
            Ok(Setting::Cancelled { line }) => (
                line,
                "this cancels the label".into(),
                "Remove it if the class should have a label.",
            ),
            Err(Failure::Unresolved { target, line }) => (
                line,
                format!(
                    "tc= names {}, which is no class, so the host refuses this class",
                    quoted(&target)
                ),
                "Name an existing class.",
            ),
            Err(Failure::TooDeep { line }) => (
                line,
                "tc= goes round in a loop or more than 32 deep, so the host refuses this class"
                    .into(),
                "Break the chain.",
            ),
        };

        self.warn(LOGIN_CONF, line, message, mend);
        None
    }

    fn account_label(
        &mut self,
        database: &mut CapabilityDatabase,
        known: &HashMap<&str, Option<WrittenLabel>>,
        account: &PasswdEntry,
    ) -> Option<WrittenLabel> {
        let mut class = account.class;
        if class.starts_with(WALL_CLASS_PREFIX) {
            return self.skip(
                account,
                "it is a wall login from a Latticegate export",
                "Record the engagement instead; the login follows from it.",
            );
        }

        if database.find(class).is_none() && class != "default" {
            let message = format!(
                "{} has the class {}, which login.conf lacks, so the host uses default",
                quoted(account.name),
                quoted(class)
            );
            self.warn(
                MASTER_PASSWD,
                account.line,
                message,
                "Define the class, or correct its name.",
            );
            class = "default";
        }

        let label = known
            .get(class)
            .copied()
            .unwrap_or_else(|| self.class_label(database, class));
        label.or_else(|| {
            self.skip(
                account,
                &format!("the class {} gives it no usable label", quoted(class)),
                "Give that class a label.",
            )
        })
    }

    pub(super) fn add_accounts(&mut self, labelled: Vec<(&PasswdEntry, WrittenLabel)>) {
        let fitting = labelled.into_iter().filter_map(|(account, label)| {
            match label.exactly(&self.policies) {
                Ok(label) => Some((account, label.on_subject().to_string())),
                Err(_) => self.skip(
                    account,
                    &format!(
                        "its label, {}, does not have exactly the policies of this organization",
                        label.on_subject()
                    ),
                    "Switch the policy on or off here, or mend the class.",
                ),
            }
        });

        let mut fitting: Vec<_> = fitting.collect();
        fitting.sort_by_key(|(account, _)| account.name.matches('.').count());

        let mut people: HashSet<_> = self
            .org
            .users
            .after(None)
            .map(|(key, _)| key.clone())
            .collect();
        for (account, label) in fitting {
            let name = account.name.to_owned();
            let label = Some(label);
            let prefixes = name.rmatch_indices('.').map(|(at, _)| &name[..at]);
            let owner = match self.org.stored_login(&name) {
                Some(login) => (login.position > 0).then(|| login.user.name.to_string()),
                None => prefixes
                    .into_iter()
                    .find(|prefix| people.contains(&Key::of(prefix)))
                    .map(str::to_owned),
            };

            let step = match owner {
                Some(_) if account.is_locked => self.skip(
                    account,
                    "it is locked",
                    "Unlock it on the host if it is in use.",
                ),
                Some(user) => Some(Change::PutSubject(SubjectDoc {
                    name,
                    user: Some(user),
                    label,
                    companies: Vec::new(),
                })),
                None => {
                    people.insert(Key::of(&name));
                    let change = Change::PutUser(UserDoc {
                        name,
                        label,
                        active: account.is_locked.then_some(false),
                        ..UserDoc::default()
                    });
                    Some(change)
                }
            };

            self.steps
                .extend(step.map(|step| (Place::Line(MASTER_PASSWD, account.line), step)));
        }
    }

    fn skip<T>(&mut self, account: &PasswdEntry, cause: &str, mend: &str) -> Option<T> {
        let message = format!("{} is skipped: {cause}", quoted(account.name));
        self.warn(MASTER_PASSWD, account.line, message, mend);
        None
    }
}
