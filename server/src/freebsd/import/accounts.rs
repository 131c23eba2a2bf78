//! The accounts of `master.passwd`, with the labels of their classes, as users and logins.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use super::{HostImport, LOGIN_CONF, MASTER_PASSWD};
use crate::{
    error::Place,
    freebsd::{
        getcap::{CapabilityDatabase, Failure, Setting},
        labels, lint, names,
        names::{ADMIN_CLASS, WALL_CLASS_PREFIX},
    },
    lattice::{Clearance, Element, LabelPolicy, WrittenLabel},
    policy::{change::Change, logins::SubjectDoc, records::user::UserDoc},
    text::{Key, check_name, counted, quoted, some_of},
};

/// The uids of people, as opposed to system accounts. The installer uses the same range.
const PEOPLE: Range<u32> = 1000..65533;

pub(super) struct PasswdEntry<'a> {
    name: &'a str,
    class: &'a str,
    home: &'a str,
    /// Whether the account is locked or has expired.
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

        // A bundle's own file is meant to be merged into a host's, which has the class `default`.
        let mut classes = database.records.iter().filter(|record| record.is_class());
        if classes.all(|class| names::is_exported_class(class.head())) {
            database.add_empty("default");
        }

        let names: Vec<_> = database
            .records
            .iter()
            .filter(|record| !record.is_comment())
            .filter_map(|record| record.head().split('|').next().map(str::to_owned))
            .collect();
        // Read unused classes too, so that their faults are reported before an account gets one.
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

    /// Parses `master.passwd`. Warnings never quote a faulty line, which might hold a hash.
    pub(super) fn accounts<'t>(&mut self, text: &'t str) -> Vec<PasswdEntry<'t>> {
        let mut seen = HashSet::new();
        let mut of_system = Vec::new();
        let lines = (1..)
            .zip(text.trim_start_matches('\u{feff}').lines())
            .filter(|(_, text)| !text.trim().is_empty() && !text.trim_start().starts_with('#'));

        let read = |(line, text): (usize, &'t str)| {
            let (cause, mend) = match text.split(':').collect::<Vec<_>>()[..] {
                _ if text.starts_with(['+', '-']) => (
                    "this line brings in NIS accounts, which are not imported",
                    "List those accounts in the file.",
                ),
                [name, password, uid, _, class, _, expire, _, home, _]
                    if check_name(name).is_ok()
                        && !name.contains('$')
                        && uid.parse::<u32>().is_ok() =>
                {
                    if !uid.parse().is_ok_and(|uid| PEOPLE.contains(&uid)) {
                        of_system.push((line, name));
                        return None;
                    }

                    let class = if class.is_empty() { "default" } else { class };
                    let has_expired = expire
                        .parse()
                        .is_ok_and(|seconds: i64| seconds != 0 && seconds <= self.now.seconds());
                    if seen.insert(Key::of(name)) {
                        return Some(PasswdEntry {
                            name,
                            class,
                            home,
                            is_locked: password.starts_with("*LOCKED*") || has_expired,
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

        let accounts = lines.filter_map(read).collect();
        self.note_system_accounts(&of_system);
        accounts
    }

    fn note_system_accounts(&mut self, accounts: &[(usize, &str)]) {
        let Some((first_line, _)) = accounts.first() else {
            return;
        };

        let names: Vec<_> = accounts.iter().map(|(_, name)| *name).collect();
        let message = format!(
            "skipped {}: {}",
            counted(names.len(), "system account"),
            some_of(&names, 5)
        );
        let mend =
            "None is needed: the installer, too, leaves a uid below 1000 or from 65533 alone.";
        self.warn(MASTER_PASSWD, *first_line, message, mend);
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

        if class == ADMIN_CLASS {
            return self.skip(
                account,
                "it is an administrator of the host",
                "None is needed.",
            );
        }
        if class == names::retired_class(&self.org.slug) {
            return self.skip(account, "the installer has retired it", "None is needed.");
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

    /// Leaves out the accounts whose labels areas gave. Those logins follow from teams.
    fn skip_derived(&mut self, labelled: &mut Vec<(&PasswdEntry, WrittenLabel)>) {
        let of_areas = self.org.area_compartments();
        let is_derived = |(_, label): &mut (_, WrittenLabel)| {
            let part = label.on_subject().mls;
            part.is_some_and(|it| {
                !it.effective
                    .compartments()
                    .intersection(of_areas)
                    .is_empty()
            })
        };
        let derived: Vec<_> = labelled.extract_if(.., is_derived).collect();
        let Some((first, _)) = derived.first() else {
            return;
        };

        let names: Vec<_> = derived.iter().map(|(account, _)| account.name).collect();
        let message = format!(
            "skipped {} whose label is from areas: {}",
            counted(names.len(), "account"),
            some_of(&names, 5)
        );
        let mend = "Put people in teams instead; their logins follow from that.";
        self.warn(MASTER_PASSWD, first.line, message, mend);
    }

    pub(super) fn add_accounts(&mut self, mut labelled: Vec<(&PasswdEntry, WrittenLabel)>) {
        self.skip_derived(&mut labelled);

        let renamed: HashMap<_, _> = self
            .org
            .logins
            .values()
            .filter(|login| !names::is_accepted(login.name()))
            .map(|login| (names::account(login.name()), login.name()))
            .collect();
        let login_of = |account: &PasswdEntry| match renamed.get(account.name) {
            Some(login) => login.to_string(),
            None => account.name.to_owned(),
        };

        let mut fitting = Vec::new();
        for (account, label) in labelled {
            let own = self.own_label(account, &login_of(account), &label);
            fitting.extend(own.map(|label| (account, label)));
        }
        fitting.sort_by_key(|(account, _)| account.name.matches('.').count());

        let mut people: HashSet<_> = self
            .org
            .users
            .after(None)
            .map(|(key, _)| key.clone())
            .collect();
        for (account, label) in fitting {
            let name = login_of(account);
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
                    "it is locked or has expired",
                    "Unlock it on the host if it is in use.",
                ),
                Some(user) => Some(Change::PutSubject(SubjectDoc {
                    name,
                    user: Some(user),
                    label,
                    ..SubjectDoc::default()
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

    /// The label to store for a login whose account has `label` on the host.
    fn own_label(
        &mut self,
        account: &PasswdEntry,
        login: &str,
        label: &WrittenLabel,
    ) -> Option<String> {
        let on_host = label.on_subject();
        let stored = self.org.stored_login(login).map(|login| login.label());
        if let Some(stored) = stored
            && labels::of_login(self.org, stored, &[]) == Ok(on_host)
        {
            return Some(stored.to_string());
        }

        if labels::carries_a_company(self.org, &on_host) {
            return self.skip(
                account,
                &format!("its label, {on_host}, has the compartment of a company"),
                "Record the engagement instead; the login follows from it.",
            );
        }

        match label.exactly(&self.policies, &self.org.settings.names) {
            Ok(label) => Some(label.on_subject().to_string()),
            Err(_) => self.skip(
                account,
                &format!(
                    "its label, {on_host}, does not have exactly the policies of this organization"
                ),
                "Switch the policy on or off here, or mend the class.",
            ),
        }
    }

    fn skip<T>(&mut self, account: &PasswdEntry, cause: &str, mend: &str) -> Option<T> {
        let message = format!("{} is skipped: {cause}", quoted(account.name));
        self.warn(MASTER_PASSWD, account.line, message, mend);
        None
    }
}
