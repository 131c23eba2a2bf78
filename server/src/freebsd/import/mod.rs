//! A host's files as users, logins and objects. Each gets the label that the host would give it.

mod accounts;
mod objects;

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{labels, names};
use crate::{
    error::{Code, Place, Result},
    footprint::limit_values,
    lattice::{LabelPolicy, WrittenLabel},
    policy::{Org, ascending, change::Change, document::Document},
    text::quoted,
    time::Time,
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

struct HostImport<'a> {
    org: &'a Org,
    now: Time,
    policies: Vec<LabelPolicy>,
    warnings: Vec<Warning>,
    said: HashSet<(&'static str, usize, String)>,
    steps: Vec<(Place, Change)>,
}

/// Turns a host's files into a change, with a warning for each thing that the change leaves out.
pub fn read(org: &Org, files: &HostFiles, now: Time) -> Result<(Change, Vec<Warning>)> {
    let conf = files.login_conf.as_deref().unwrap_or_default();
    let passwd = files.master_passwd.as_deref().unwrap_or_default();
    let spec = files.specfile.as_deref().unwrap_or_default();
    let texts = [conf, passwd, spec];
    if texts.iter().all(|text| text.trim().is_empty()) {
        let cause = "give at least one of login_conf, master_passwd and specfile";
        return Err(Code::Invalid.because(cause));
    }
    for text in texts {
        limit_values(text, b":|\n")?;
    }

    let mut import = HostImport {
        org,
        now,
        policies: org.settings.policies.clone(),
        warnings: Vec::new(),
        said: HashSet::new(),
        steps: Vec::new(),
    };
    let accounts = import.accounts(passwd);
    let logins = import.login_labels(conf, &accounts);
    let rules = import.rules(spec)?;

    let mut homes = accounts::homes(&accounts);
    if !rules.is_empty() {
        homes.extend(
            org.active_logins(now)
                .map(|login| format!("/home/{}", names::account(&login.name))),
        );
    }
    let objects = import.file_labels(&rules, &homes);

    let login_labels = logins.iter().map(|(_, label)| label);
    let object_labels = objects.iter().map(|(_, label)| label);
    import.adopt_policies(login_labels.chain(object_labels));
    import.add_accounts(logins);
    import.add_objects(objects);

    let HostImport {
        steps,
        mut warnings,
        ..
    } = import;
    warnings.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
    let action = "import.freebsd";
    Ok((
        Change::All {
            action: action.into(),
            steps,
        },
        warnings,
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

    fn kernel_label(
        &mut self,
        file: &'static str,
        line: usize,
        text: &str,
    ) -> Option<WrittenLabel> {
        let rejected = |cause| {
            let message = format!("the host rejects this label: {cause}");
            self.warn(
                file,
                line,
                message,
                "Write it like biba/5(2-10),mls/50, in lower case, without quotes or spaces.",
            )
        };

        let (label, others) = labels::read(text).map_err(rejected).ok()?;
        for other in others {
            let unknown = format!(
                "{} is of a policy that Latticegate does not decide",
                quoted(other)
            );
            let (fate, mend) = if file == LOGIN_CONF {
                (
                    "that part is lost: no exported class will have it",
                    "An account that needs it must stay in a class of the host's own, so do not \
                     let the installer adopt it.",
                )
            } else {
                (
                    "that part is not imported",
                    "Keep managing that policy on the host. The installer leaves it as it is.",
                )
            };
            self.warn(file, line, format!("{unknown}; {fate}"), mend);
        }
        Some(label).filter(|label| !label.is_empty())
    }

    /// Gives a blank organization the policies that the host's labels use.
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
}
