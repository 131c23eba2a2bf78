//! The settings: what applies to the whole organization. There is one such record.

mod changes;
pub mod gate;
pub mod naming;

use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    lattice::{LabelPolicy, Names, SubjectLabel},
    policy::document::assertion::Assertion,
    text::Key,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum WallMode {
    #[default]
    Assigned,
    FirstAccess,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
#[schema(as = DecisionLog)]
pub enum LoggedDecisions {
    #[default]
    Denials,
    All,
    None,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub title: String,
    pub policies: Vec<LabelPolicy>,
    pub names: Names,
    pub default_label: Option<SubjectLabel>,
    pub decision_log: LoggedDecisions,
    pub wall: Option<WallMode>,
    pub assertions: Vec<Assertion>,
    pub archived: bool,
    /// Numbers that files on hosts may still carry, with the company or area that had each.
    pub retired_compartments: BTreeMap<u16, Key>,
    /// An IANA zone name, such as `Europe/Oslo`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_zone: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub two_person: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub acknowledge_first: bool,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub notice_text: String,
    /// A user gets the label of the first of these groups that they are in.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub group_labels: Vec<GroupLabel>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub gates: Vec<gate::Gate>,
    /// The gates that have been deleted. A proxy may still ask under such a name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub retired_gates: Vec<gate::Gate>,
    /// `Some(false)` if a write is decided as a create is. Otherwise it is left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blind_writes: Option<bool>,
    /// The compartment that marks people's own logins, from when the first area is made.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub own_compartment: Option<u16>,
    /// The last name of each grade and compartment that has no name now. Labels may still carry it.
    #[serde(skip_serializing_if = "Names::is_empty")]
    pub retired_names: Names,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct GroupLabel {
    pub group: String,
    pub label: SubjectLabel,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = GroupLabel)]
pub struct GroupLabelDoc {
    /// Its name in the directory.
    pub group: String,
    pub label: String,
}

impl Settings {
    pub fn allows_blind_writes(&self) -> bool {
        self.blind_writes != Some(false)
    }

    /// Replaces the names, and keeps `retired_names` up.
    fn set_names(&mut self, names: Names) {
        let mut retired = Names::default();
        for (name, term) in self.retired_names.terms().chain(self.names.terms()) {
            if names.name_of(term).is_none() {
                retired
                    .list_mut(term.policy, term.list)
                    .insert(name.into(), term.number);
            }
        }
        (self.names, self.retired_names) = (names, retired);
    }

    /// The index of a group's entry in `group_labels`.
    pub fn position_of_group(&self, name: &str) -> Option<usize> {
        let key = Key::of(name);
        let mut entries = self.group_labels.iter();
        entries.position(|entry| Key::of(&entry.group) == key)
    }

    pub fn gate(&self, name: &str) -> Option<&gate::Gate> {
        self.gates
            .iter()
            .find(|gate| gate.name.eq_ignore_ascii_case(name))
    }

    pub fn retired_gate(&self, name: &str) -> Option<&gate::Gate> {
        self.retired_gates
            .iter()
            .find(|gate| gate.name.eq_ignore_ascii_case(name))
    }

    /// Replaces the gates, and adds the removed ones to `retired_gates`.
    fn set_gates(&mut self, gates: Vec<gate::Gate>) {
        let mut retired = std::mem::take(&mut self.retired_gates);
        retired.extend(std::mem::replace(&mut self.gates, gates));
        retired.retain(|gate| self.gate(&gate.name).is_none());
        self.retired_gates = retired;
    }

    /// The time zone for dates that have none of their own. UTC by default.
    pub fn zone(&self) -> TimeZone {
        self.time_zone
            .as_deref()
            .and_then(|name| TimeZone::get(name).ok())
            .unwrap_or(TimeZone::UTC)
    }
}
