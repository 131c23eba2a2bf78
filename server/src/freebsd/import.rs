//! A host's files as users, logins and objects. Each gets the label that the host would give it.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    getcap::{CapabilityDatabase, Failure, Setting},
    labels, lint,
    names::WALL_CLASS_PREFIX,
    specfile,
    specfile::{Rule, Rules},
};
use crate::{
    error::{Code, Place, Result},
    footprint::limit_values,
    lattice::{Clearance, Element, LabelError, LabelPolicy, WrittenLabel},
    policy::{
        Org, ascending,
        change::Change,
        document::Document,
        logins::SubjectDoc,
        records::{object::ObjectPatch, user::UserDoc},
    },
    text::{Key, TextError, check_name, quoted},
};

const LOGIN_CONF: &str = "login_conf";
const MASTER_PASSWD: &str = "master_passwd";
const SPECFILE: &str = "specfile";

/// The text of each file. It has no `Debug`, so that password hashes cannot reach a log.
#[derive(Clone, Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(example = json!({"specfile": "/data/Plans(/.*)?\tbiba/5\n"}))]
pub struct HostFiles {
    pub login_conf: Option<String>,
    /// Password hashes are never stored, logged or echoed.
    pub master_passwd: Option<String>,
    pub specfile: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = ImportWarning)]
pub struct Warning {
    pub file: String,
    pub line: usize,
    pub message: String,
    pub mend: String,
}

/// Why a rule of a specfile does not become an object.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum SkippedRule {
    #[error(transparent)]
    Name(TextError),
    #[error("another object has its name")]
    NameTaken,
    #[error(transparent)]
    Label(#[from] LabelError),
}

struct PasswdEntry<'a> {
    name: &'a str,
    class: &'a str,
    home: &'a str,
    is_locked: bool,
    line: usize,
}

struct HostImport<'a> {
    org: &'a Org,
    policies: Vec<LabelPolicy>,
    warnings: Vec<Warning>,
    said: HashSet<(&'static str, usize, String)>,
    steps: Vec<(Place, Change)>,
}

pub fn read(org: &Org, files: &HostFiles) -> Result<(Change, Vec<Warning>)> {
    let [conf, passwd, spec] = [&files.login_conf, &files.master_passwd, &files.specfile]
        .map(|text| text.as_deref().unwrap_or_default());
    if [conf, passwd, spec]
        .iter()
        .all(|text| text.trim().is_empty())
    {
        return Err(
            Code::Invalid.because("give at least one of login_conf, master_passwd and specfile")
        );
    }

    [conf, passwd, spec]
        .iter()
        .try_for_each(|text| limit_values(text, b":|\n"))?;

    let mut import = HostImport {
        org,
        policies: org.settings.policies.clone(),
        warnings: Vec::new(),
        said: HashSet::new(),
        steps: Vec::new(),
    };
    let mut database = CapabilityDatabase::parse(conf);
    for (line, message, mend) in lint::remarks(conf, &database) {
        import.warn(LOGIN_CONF, line, message, mend);
    }

    let classes: Vec<_> = database
        .records
        .iter()
        .filter(|record| !record.is_comment())
        .filter_map(|record| record.head().split('|').next().map(str::to_owned))
        .collect();

    // Also those that no account has, whose faults would otherwise wait for the next one.
    let classes: HashMap<_, _> = classes
        .iter()
        .map(|class| (class.as_str(), import.class_label(&mut database, class)))
        .collect();

    let accounts = import.accounts(passwd);
    let labelled: Vec<_> = accounts
        .iter()
        .filter_map(|account| {
            Some((
                account,
                import.account_label(&mut database, &classes, account)?,
            ))
        })
        .collect();

    let rules: Vec<_> = specfile::parse(spec)
        .filter_map(|rule| {
            rule.map_err(|(line, cause)| import.unread_rule(line, cause))
                .ok()
        })
        .collect();

    let homes: HashSet<_> = accounts
        .iter()
        .flat_map(|account| [account.home.to_owned(), format!("/home/{}", account.name)])
        .filter(|home| home.contains("/home/"))
        .collect();

    let files = import.file_labels(&rules, &homes);
    import.adopt_policies(
        labelled
            .iter()
            .map(|(_, label)| label)
            .chain(files.iter().map(|(_, label)| label)),
    );
    import.add_accounts(labelled);
    import.add_objects(files);

    import
        .warnings
        .sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));

    Ok((
        Change::All {
            action: "import.freebsd",
            steps: import.steps,
        },
        import.warnings,
    ))
}

impl HostImport<'_> {
    fn warn(&mut self, file: &'static str, line: usize, message: String, mend: &str) {
        if self.said.insert((file, line, message.clone())) {
            self.warnings.push(Warning {
                file: file.into(),
                line,
                message,
                mend: mend.into(),
            });
        }
    }

    fn skip<T>(&mut self, account: &PasswdEntry, cause: &str, mend: &str) -> Option<T> {
        self.warn(
            MASTER_PASSWD,
            account.line,
            format!("{} is skipped: {cause}", quoted(account.name)),
            mend,
        );
        None
    }

    fn unread_rule(&mut self, line: usize, cause: &str) {
        let message = format!(
            "{cause}, so it is not imported; on the host it may override the lines above it"
        );
        self.warn(
            SPECFILE,
            line,
            message,
            "Write /path or /path(/.*)? with special characters escaped, then the label.",
        );
    }

    /// No part of a faulty line is quoted: any of it might be a hash.
    fn accounts<'t>(&mut self, text: &'t str) -> Vec<PasswdEntry<'t>> {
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

    fn kernel_label(
        &mut self,
        file: &'static str,
        line: usize,
        text: &str,
    ) -> Option<WrittenLabel> {
        let rejected = |cause| {
            self.warn(
                file,
                line,
                format!("the host rejects this label: {cause}"),
                "Write it like biba/5(2-10),mls/50, in lower case, without quotes or spaces.",
            )
        };

        let (label, others) = labels::read(text).map_err(rejected).ok()?;
        for other in others {
            self.warn(
                file,
                line,
                format!(
                    "{} is of a policy that Latticegate does not decide; that part is not imported",
                    quoted(other)
                ),
                "Keep managing that policy on the host.",
            );
        }
        Some(label).filter(|label| !label.is_empty())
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
                    self.warn(
                        LOGIN_CONF,
                        line,
                        format!(
                            "the {policy} part has no range, so the login keeps low-high and can \
                             take any label"
                        ),
                        &mend,
                    );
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

    fn file_labels<'r>(
        &mut self,
        rules: &'r [Rule],
        homes: &HashSet<String>,
    ) -> Vec<(&'r Rule<'r>, WrittenLabel)> {
        let index = Rules::new(rules);
        let mut seen = HashSet::new();

        let label = |rule: &'r Rule| {
            if homes.contains(&*rule.path) {
                self.warn(
                    SPECFILE,
                    rule.line,
                    format!(
                        "{} is an account's home, so it does not become an object",
                        quoted(&rule.path)
                    ),
                    "None is needed: an export labels homes itself.",
                );
                return None;
            }
            if rule.path.contains(char::REPLACEMENT_CHARACTER) {
                self.warn(
                    SPECFILE,
                    rule.line,
                    "this path is not UTF-8, so it is skipped".into(),
                    "Rename it on the host.",
                );
                return None;
            }
            let winner = index.winner(&rule.path)?;
            if winner.label != rule.label {
                self.warn(
                    SPECFILE,
                    rule.line,
                    format!(
                        "line {} matches this path too, and the last match wins",
                        winner.line
                    ),
                    "Put general rules first.",
                );
            }
            seen.insert(&rule.path).then_some(())?;
            let label = self.kernel_label(SPECFILE, winner.line, winner.label)?;
            let ranged = |cause| {
                self.warn(
                    SPECFILE,
                    winner.line,
                    format!("the host rejects this label: {cause}"),
                    "Remove the range.",
                )
            };
            label
                .on_object()
                .map_err(ranged)
                .ok()
                .map(|_| (rule, label))
        };

        rules.iter().filter_map(label).collect()
    }

    /// A blank organization takes the policies that the host uses.
    fn adopt_policies<'l>(&mut self, labels: impl Iterator<Item = &'l WrittenLabel>) {
        let org = self.org;
        if self.policies.is_empty()
            && org.settings.wall.is_none()
            && org.users.is_empty()
            && org.objects.is_empty()
        {
            self.policies = ascending(
                labels
                    .flat_map(|label| label.parts().map(|(policy, _)| policy))
                    .collect(),
            );
            let settings = Box::new(Document {
                policies: self.policies.clone(),
                ..org.settings_document()
            });
            self.steps.push((
                Place::Top,
                Change::Configure {
                    settings,
                    fill: String::new(),
                },
            ));
        }
    }

    fn add_accounts(&mut self, labelled: Vec<(&PasswdEntry, WrittenLabel)>) {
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
                    Some(Change::PutUser(UserDoc {
                        name,
                        label,
                        active: account.is_locked.then_some(false),
                        ..UserDoc::default()
                    }))
                }
            };

            self.steps
                .extend(step.map(|step| (Place::Line(MASTER_PASSWD, account.line), step)));
        }
    }

    fn add_objects(&mut self, files: Vec<(&Rule, WrittenLabel)>) {
        let stored: HashMap<_, _> = self
            .org
            .objects
            .values()
            .filter_map(|object| Some((specfile::normal(object.path.as_deref()?), object)))
            .collect();
        let last_part = |rule: &Rule| rule.path.rsplit('/').next().unwrap_or_default().to_owned();
        let mut uses: HashMap<Key, usize> = HashMap::new();
        for (rule, _) in files.iter() {
            *uses.entry(Key::of(&last_part(rule))).or_default() += 1;
        }

        let mut taken = HashSet::new();
        for (rule, label) in files {
            let short = last_part(rule);
            let known = stored.get(&rule.path);
            let is_free = uses.get(&Key::of(&short)) == Some(&1)
                && check_name(&short).is_ok()
                && self.org.objects.named(&short).is_none();

            let name = known.map_or_else(
                || {
                    if is_free {
                        short
                    } else {
                        rule.path.to_string()
                    }
                },
                |object| object.name.to_string(),
            );

            let is_other = known.is_none() && self.org.objects.named(&name).is_some();
            let named = match check_name(&name) {
                Err(cause) => Err(SkippedRule::Name(cause)),
                Ok(()) if is_other || !taken.insert(Key::of(&name)) => Err(SkippedRule::NameTaken),
                Ok(()) => Ok(()),
            };

            match named.and_then(|()| Ok(label.exactly(&self.policies)?.on_object()?)) {
                Ok(label) => {
                    let (kind, path) = known
                        .is_none()
                        .then(|| {
                            (
                                if rule.is_subtree { "folder" } else { "file" }.to_owned(),
                                Some(rule.path.to_string()),
                            )
                        })
                        .unzip();
                    let patch = ObjectPatch {
                        name,
                        kind,
                        path,
                        label: Some(label.to_string()),
                        companies: None,
                    };
                    self.steps
                        .push((Place::Line(SPECFILE, rule.line), Change::PatchObject(patch)));
                }
                Err(cause) => self.warn(
                    SPECFILE,
                    rule.line,
                    format!("{} is skipped: {cause}", quoted(&rule.path)),
                    "Mend the rule, or add the object by hand.",
                ),
            }
        }
    }
}
