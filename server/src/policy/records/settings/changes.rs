//! What applies to the whole organization: its settings and its assertions.

use std::{collections::HashSet, sync::Arc};

use jiff::tz::TimeZone;

use super::GroupLabel;
use crate::{
    error::{Code, Place},
    lattice::{LabelError, SubjectLabel, parse, parse_among},
    policy::{
        change::draft::{Draft, Step},
        check::{Unknown, reason::ReasonCode},
        document::{Document, assertion::Assertion},
        ids::ascending,
        org::labels::stated_label,
        records::user::User,
    },
    text::{Key, check_name, quoted},
};

const MAX_ASSERTIONS: usize = 1000;
const MAX_GROUP_LABELS: usize = 1000;
const MAX_GATES: usize = 100;
const MAX_NOTICE_BYTES: usize = 10_000;

#[derive(Debug, thiserror::Error)]
#[error("{} is not an IANA time zone, such as Europe/Oslo", quoted(.0))]
struct UnknownZone(String);

/// A zone's name as IANA spells it.
fn zone_name(given: &str) -> Result<String, UnknownZone> {
    let zone = TimeZone::get(given).ok();
    let name = zone
        .as_ref()
        .and_then(TimeZone::iana_name)
        .map(str::to_owned);
    name.ok_or_else(|| UnknownZone(given.into()))
}

impl Draft<'_> {
    pub fn put_settings(&mut self, doc: &Document) {
        if !doc.title.is_empty() {
            let _ = self.valid("title", check_name(&doc.title));
        }
        let policies = ascending(doc.policies.clone());
        if policies.len() < doc.policies.len() {
            self.fault(Code::Invalid, "policies", "a policy is given twice");
        }
        for (field, cause) in doc.names.faults() {
            self.fault(Code::Invalid, &field, cause);
        }

        let has_areas = match self.is_whole() {
            true => !doc.areas.is_empty(),
            false => self.org.has_areas(),
        };
        if has_areas && doc.blind_writes == Some(true) {
            self.fault(
                Code::Invalid,
                "blind_writes",
                "an organization with areas has no blind writes",
            );
        }

        let read = |text: &str| {
            stated_label(
                text,
                &doc.names,
                &ascending(doc.policies.clone()),
                has_areas,
            )
            .map(|label| label.on_subject())
        };

        let default_label = doc
            .default_label
            .as_deref()
            .and_then(|text| self.valid("default_label", read(text)).ok());
        let time_zone = doc
            .time_zone
            .as_deref()
            .and_then(|name| self.valid("time_zone", zone_name(name)).ok());

        self.check_gates(doc);
        let wall = doc.wall.as_ref();
        let notice_text = wall.map_or("", |wall| &wall.notice_text);
        if notice_text.len() > MAX_NOTICE_BYTES || notice_text.contains('\0') {
            let cause = format!("at most {MAX_NOTICE_BYTES} bytes of text");
            self.fault(Code::Invalid, "wall.notice_text", cause);
        }

        self.edit_settings(|settings| {
            settings.two_person = wall.is_some_and(|wall| wall.two_person);
            settings.acknowledge_first = wall.is_some_and(|wall| wall.acknowledge_first);
            settings.notice_text = notice_text.into();
            settings.title = doc.title.clone();
            settings.policies = policies;
            settings.time_zone = time_zone;
            settings.set_names(doc.names.clone());
            settings.blind_writes = (has_areas || doc.blind_writes == Some(false)).then_some(false);
            settings.default_label = default_label.filter(|label| !label.is_empty());
            settings.decision_log = doc.decision_log.unwrap_or_default();
            settings.wall = doc.wall.as_ref().map(|wall| wall.mode);
            settings.assertions = doc.assertions.clone();
            settings.set_gates(doc.gates.clone());
        });

        let group_labels = self.group_labels(doc, read);
        self.edit_settings(|settings| settings.group_labels = group_labels);
    }

    fn check_gates(&mut self, doc: &Document) {
        if doc.gates.len() > MAX_GATES {
            self.fault(Code::Invalid, "gates", format!("at most {MAX_GATES} gates"));
            return;
        }

        let mut names = HashSet::new();
        for (index, gate) in doc.gates.iter().enumerate() {
            let repeated = (!names.insert(Key::of(&gate.name)))
                .then_some(("name", "this name is given twice"));
            for (field, cause) in gate.faults().into_iter().chain(repeated) {
                self.fault(Code::Invalid, &format!("gates[{index}].{field}"), cause);
            }
        }
    }

    fn group_labels(
        &mut self,
        doc: &Document,
        read: impl Fn(&str) -> Result<SubjectLabel, LabelError>,
    ) -> Vec<GroupLabel> {
        if doc.group_labels.len() > MAX_GROUP_LABELS {
            self.fault(
                Code::Invalid,
                "group_labels",
                format!("at most {MAX_GROUP_LABELS} groups have labels"),
            );
            return Vec::new();
        }
        if !doc.group_labels.is_empty() && self.org.settings.default_label.is_none() {
            self.fault(
                Code::Invalid,
                "default_label",
                "group labels need a default label, for those who leave their groups",
            );
        }

        let mut names = HashSet::new();
        let mut entries = Vec::new();
        for (index, entry) in doc.group_labels.iter().enumerate() {
            let field = |name| format!("group_labels[{index}].{name}");
            if self
                .valid(&field("group"), check_name(&entry.group))
                .is_ok()
                && !names.insert(Key::of(&entry.group))
            {
                self.fault(Code::Invalid, &field("group"), "this group is given twice");
            }
            if let Ok(label) = self.valid(&field("label"), read(&entry.label)) {
                let renamed = self.renamed_group(&entry.group, doc);
                entries.push(GroupLabel {
                    group: renamed.unwrap_or_else(|| entry.group.clone()),
                    label,
                });
            }
        }
        entries
    }

    /// The present name of a group that the directory has renamed since a document was written.
    fn renamed_group(&self, name: &str, doc: &Document) -> Option<String> {
        let group = self.org.renamed_group(name)?;
        let mut listed = doc.group_labels.iter();
        let is_listed = listed.any(|entry| Key::of(&entry.group) == Key::of(&group.name));
        (!is_listed).then(|| group.name.to_string())
    }

    /// Gives a user's labels exactly the organization's parts, taking new parts from `fill`.
    pub fn refit(&self, user: &User, fill: &SubjectLabel) -> User {
        let mut user = user.clone();
        for label in user
            .subjects
            .iter_mut()
            .map(|login| &mut login.label)
            .chain([&mut user.label])
        {
            *label = label.or(fill).only(&self.org.settings.policies);
        }
        user
    }

    pub fn configure(&mut self, doc: &Document, fill: &str) -> Step {
        let before = self.before;
        let policies = ascending(doc.policies.clone());
        let added: Vec<_> = policies
            .iter()
            .copied()
            .filter(|policy| !before.settings.policies.contains(policy))
            .collect();

        let has_labels =
            !before.users.is_empty() || !before.objects.is_empty() || doc.default_label.is_some();
        let fill = match parse_among(fill, &doc.names, &added) {
            _ if added.is_empty() || !has_labels => SubjectLabel::default(),
            written => self
                .valid(
                    "fill",
                    written.and_then(|label| label.only(&added).exactly(&added, &doc.names)),
                )?
                .on_subject(),
        };

        let refitted = |text: &String| {
            parse(text, &doc.names).map_or(text.clone(), |label| {
                label.on_subject().or(&fill).only(&policies).to_string()
            })
        };

        let mut settings = doc.clone();
        settings.default_label = doc.default_label.as_ref().map(refitted);
        for entry in &mut settings.group_labels {
            entry.label = refitted(&entry.label);
        }
        self.put_settings(&settings);

        if doc.wall.is_none() && !(before.classes.is_empty() && before.companies.is_empty()) {
            self.fault(
                Code::InUse,
                "wall",
                "the wall stays on while there are classes or companies",
            );
        }

        if policies != before.settings.policies {
            for user in before.users.values() {
                self.store(Some(user.clone()), self.refit(user, &fill));
            }
            for object in before.objects.values() {
                let label = object.marking.label.or(&fill.effective()).only(&policies);
                self.edit(object.clone(), |object| {
                    Arc::make_mut(&mut object.marking).label = label
                });
            }
        }

        self.check_assertions();
        Ok(())
    }

    /// Checks the form of the assertions. Whether they hold is for `analysis::assertions`.
    pub fn check_assertions(&mut self) {
        let settings = self.org.settings.clone();
        if settings.assertions.len() > MAX_ASSERTIONS {
            let cause = format!("at most {MAX_ASSERTIONS} assertions");
            self.fault(Code::Invalid, "assertions", cause);
            return;
        }

        let mut names = HashSet::new();
        for (index, assertion) in settings.assertions.iter().enumerate() {
            self.place = Place::Item("assertions", index);
            if self.named(&assertion.name).is_ok() && !names.insert(Key::of(&assertion.name)) {
                self.fault(Code::Invalid, "name", "this name is given twice");
            }
            // Only new assertions must name known records, since a stored one may name a leaver.
            if !self.before.settings.assertions.contains(assertion) {
                self.check_assertion(assertion);
            }
        }
    }

    fn check_assertion(&mut self, assertion: &Assertion) {
        match (&assertion.check, assertion.expect, &assertion.no_flow) {
            // Keywords mean nothing in another organization, and a document must be able to go there.
            (Some(check), Some(_), None) if check.is_for_applications_only() => {
                let cause = "an assertion cannot have at_hand, within, or an object's keywords";
                self.fault(Code::Invalid, "check", cause);
            }
            (Some(check), Some(_), None) => {
                let fault = match check.resolve(&self.org, self.now) {
                    Ok(Ok(_)) => None,
                    Ok(Err(Unknown(ReasonCode::UnknownSubject, name)))
                        if !self.org.derived_login_owners(&Key::of(name)).is_empty() =>
                    {
                        None
                    }
                    Ok(Err(unknown)) => Some(crate::error::Error::from(unknown).message),
                    Err(error) => Some(error.message),
                };
                let _ = self.valid("check", fault.map_or(Ok(()), Err));
            }
            (None, None, Some(flow)) => {
                for (field, name) in [("no_flow.from", &flow.from), ("no_flow.to", &flow.to)] {
                    let area = self.org.areas.by_name(name).map(drop);
                    let found = self.org.objects.named(name).map(drop).or(area);
                    let noun = if self.org.has_areas() {
                        "object or area"
                    } else {
                        "object"
                    };
                    let _ = self.referred(found, field, noun, name);
                }
                for name in &flow.except {
                    let team = self.org.teams.by_name(name).map(drop);
                    let found = self.org.stored_login(name).map(drop).or(team);
                    let _ = self.referred(
                        found,
                        "no_flow.except",
                        "user, declared login or team",
                        name,
                    );
                }
            }
            _ => {
                self.fault(
                    Code::Invalid,
                    "",
                    "an assertion has either check and expect, or no_flow",
                );
            }
        }
    }

    /// Turns the wall on, as adding the first class or company does.
    pub fn raise_wall(&mut self) {
        if self.org.settings.wall.is_none() {
            self.edit_settings(|settings| settings.wall = Some(Default::default()));
        }
    }
}
