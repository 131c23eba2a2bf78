//! A specfile's rules as objects.

use std::collections::{HashMap, HashSet};

use super::{HostImport, SPECFILE};
use crate::{
    error::{Code, Error, Fault, MAX_FAULTS, Place, Result},
    freebsd::{
        labels, specfile,
        specfile::{Rule, Rules, Unread},
    },
    lattice::{LabelError, WrittenLabel},
    policy::{change::Change, records::object::ObjectPatch},
    text::{Key, TextError, check_name, quoted},
};

/// Why a rule of a specfile does not become an object.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum SkippedRule {
    #[error(transparent)]
    Name(TextError),
    #[error("another object has its name")]
    NameTaken,
    #[error("its label has the compartment of a company")]
    OfCompany,
    #[error(transparent)]
    Label(#[from] LabelError),
}

impl HostImport<'_> {
    pub(super) fn rules<'t>(&mut self, spec: &'t str) -> Result<Vec<Rule<'t>>> {
        let mut rules = Vec::new();
        let mut faults = Vec::new();

        for rule in specfile::parse(spec) {
            match rule {
                Ok(rule) => rules.push(rule),
                Err((line, cause)) if cause.spoils_the_file() => {
                    let message = format!(
                        "{cause}, so the host rejects the whole file and nothing is imported"
                    );
                    faults.push(Fault::new(
                        Code::Invalid,
                        Place::Line(SPECFILE, line),
                        "",
                        message,
                    ));
                }
                Err((line, cause)) => self.unread_rule(line, cause),
            }
            if faults.len() == MAX_FAULTS {
                break;
            }
        }
        Error::check(faults)?;

        for rule in rules.iter().filter(|rule| rule.has_shell_star) {
            let message = format!(
                "/* is no wildcard here: the host labels {} and nothing in it; it is imported as \
                 a folder, whose label an export gives to all that it holds",
                quoted(&rule.path)
            );
            let mend = "Write /path(/.*)? for a folder and all that it holds.";
            self.warn(SPECFILE, rule.line, message, mend);
        }
        Ok(rules)
    }

    fn unread_rule(&mut self, line: usize, cause: Unread) {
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

    pub(super) fn file_labels<'r>(
        &mut self,
        rules: &'r [Rule<'r>],
        homes: &HashSet<String>,
    ) -> Vec<(Rule<'r>, WrittenLabel)> {
        let index = Rules::new(rules);
        let folders: HashSet<_> = rules
            .iter()
            .filter(|rule| rule.is_subtree || rule.has_shell_star)
            .map(|rule| &rule.path)
            .collect();
        let mut seen = HashSet::new();

        let label = |rule: &'r Rule| {
            if homes.contains(&*rule.path) {
                let message = format!(
                    "{} is an account's home, so it does not become an object",
                    quoted(&rule.path)
                );
                self.warn(
                    SPECFILE,
                    rule.line,
                    message,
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
                let message = format!(
                    "line {} matches this path too, and the last match wins",
                    winner.line
                );
                self.warn(SPECFILE, rule.line, message, "Put general rules first.");
            }
            seen.insert(&rule.path).then_some(())?;
            let label = self.kernel_label(SPECFILE, winner.line, winner.label)?;
            let ranged = |cause| {
                let message = format!("the host rejects this label: {cause}");
                self.warn(SPECFILE, winner.line, message, "Remove the range.")
            };
            label.on_object().map_err(ranged).ok()?;

            let is_subtree = folders.contains(&rule.path);
            Some((
                Rule {
                    is_subtree,
                    ..rule.clone()
                },
                label,
            ))
        };

        rules.iter().filter_map(label).collect()
    }

    pub(super) fn add_objects(&mut self, files: Vec<(Rule, WrittenLabel)>) {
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
        for (rule, label) in &files {
            let known = stored.get(&rule.path);
            let exported =
                known.and_then(|object| labels::of_object(self.org, &object.marking).ok());
            if exported.is_some() && exported == label.on_object().ok() {
                continue;
            }

            let short = last_part(rule);
            let is_free = uses.get(&Key::of(&short)) == Some(&1)
                && check_name(&short).is_ok()
                && self.org.objects.named(&short).is_none();

            let name = match known {
                Some(object) => object.name.to_string(),
                None if is_free => short,
                None => rule.path.to_string(),
            };

            let is_other = known.is_none() && self.org.objects.named(&name).is_some();
            let named = match check_name(&name) {
                Err(cause) => Err(SkippedRule::Name(cause)),
                Ok(()) if is_other || !taken.insert(Key::of(&name)) => Err(SkippedRule::NameTaken),
                Ok(()) if labels::carries_a_company(self.org, &label.on_subject()) => {
                    Err(SkippedRule::OfCompany)
                }
                Ok(()) => Ok(()),
            };

            let names = &self.org.settings.names;
            match named.and_then(|()| Ok(label.exactly(&self.policies, names)?.on_object()?)) {
                Ok(label) => {
                    // A stored object keeps its kind and its path.
                    let kind = if rule.is_subtree { "folder" } else { "file" };
                    let kind = known.is_none().then(|| kind.to_owned());
                    let path = known.is_none().then(|| Some(rule.path.to_string()));
                    let patch = ObjectPatch {
                        name,
                        kind,
                        path,
                        label: Some(label.to_string()),
                        ..ObjectPatch::default()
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
