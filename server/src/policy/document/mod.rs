//! The policy document. The module of each kind of record defines that record's form in it.

pub mod assertion;
mod concise;
pub mod demo;
pub mod examples;
pub(super) mod mentions;
pub mod read;
pub mod writing;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::assertion::Assertion;
use super::{
    org::Org,
    records::{
        area::AreaDoc,
        class::ClassDoc,
        company::CompanyDoc,
        object::ObjectDoc,
        project::ProjectDoc,
        settings::{GroupLabelDoc, LoggedDecisions, WallMode, gate::Gate},
        team::TeamDoc,
        user::{User, UserDoc},
    },
};
use crate::{
    error::Fault,
    lattice::{LabelPolicy, Names},
};

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = PolicyDocument, example = json!({
    "title": "Example", "policies": ["mls"],
    "users": [{"name": "Jane", "label": "mls/50"}],
    "objects": [{"name": "Plans", "label": "mls/50"}]
}))]
pub struct Document {
    pub title: String,
    /// Every label has exactly these parts. Empty for a pure wall.
    pub policies: Vec<LabelPolicy>,
    /// The label of a user who is added without one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default_label: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decision_log: Option<LoggedDecisions>,
    /// The IANA zone of dates that have none, such as `Europe/Oslo`. UTC if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_zone: Option<String>,
    /// If false, `write` is decided as `create` is. It is true if left out, unless there are areas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blind_writes: Option<bool>,
    #[serde(skip_serializing_if = "Names::is_empty")]
    pub names: Names,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wall: Option<WallDoc>,
    /// A member of the directory's groups has the label of the first of these that they are in.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub group_labels: Vec<GroupLabelDoc>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub gates: Vec<Gate>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub teams: Vec<TeamDoc>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub areas: Vec<AreaDoc>,
    pub users: Vec<UserDoc>,
    pub objects: Vec<ObjectDoc>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub assertions: Vec<Assertion>,
    /// Faults of form found while reading, to be reported together with those of meaning.
    #[serde(skip)]
    pub faults: Vec<Fault>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = Wall)]
pub struct WallDoc {
    pub mode: WallMode,
    /// Whatever lifts a bar must come through a request.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub two_person: bool,
    /// A new assignment gives no access until its notice is acknowledged.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub acknowledge_first: bool,
    /// The firm's own words, in every notice.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub notice_text: String,
    pub classes: Vec<ClassDoc>,
    pub companies: Vec<CompanyDoc>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub projects: Vec<ProjectDoc>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::EnumString, strum::VariantNames)]
#[schema(as = DocumentFormat)]
#[strum(serialize_all = "lowercase")]
pub enum Format {
    Json,
    Toml,
}

impl Org {
    /// The document without its records.
    pub fn settings_document(&self) -> Document {
        let settings = &self.settings;
        Document {
            title: settings.title.clone(),
            policies: settings.policies.clone(),
            default_label: settings.default_label.and_then(|label| label.text()),
            decision_log: Some(settings.decision_log),
            time_zone: settings.time_zone.clone(),
            blind_writes: settings.blind_writes,
            names: settings.names.clone(),
            wall: settings.wall.map(|mode| WallDoc {
                mode,
                two_person: settings.two_person,
                acknowledge_first: settings.acknowledge_first,
                notice_text: settings.notice_text.clone(),
                ..WallDoc::default()
            }),
            group_labels: settings
                .group_labels
                .iter()
                .map(|entry| GroupLabelDoc {
                    group: entry.group.clone(),
                    label: entry.label.to_string(),
                })
                .collect(),
            gates: settings.gates.clone(),
            assertions: settings.assertions.clone(),
            ..Document::default()
        }
    }

    /// The document without its users and objects.
    pub fn bare_document(&self) -> Document {
        let mut document = self.settings_document();
        let teams = self.teams.values().map(|team| self.team_doc(team));
        document.teams = teams.map(TeamDoc::without_empty_lists).collect();
        document.areas = self
            .areas
            .values()
            .map(|area| AreaDoc::of(self, area))
            .collect();

        if let Some(wall) = &mut document.wall {
            wall.classes = self
                .classes
                .values()
                .map(|class| ClassDoc::of(class))
                .collect();
            for company in self.companies.values() {
                match company.client {
                    Some(_) => wall.projects.push(ProjectDoc::of(self, company)),
                    None => wall.companies.push(CompanyDoc::of(self, company)),
                }
            }
        }

        document
    }

    /// A user as the document shows them. A label that comes from a group is left out. Otherwise an
    /// old file would give the label back to someone who has left the group.
    pub fn in_document(&self, user: &User) -> UserDoc {
        let mut doc = UserDoc::of(user);
        doc.label.take_if(|_| self.group_label_of(user).is_some());
        doc
    }

    pub fn document(&self) -> Document {
        let mut document = self.bare_document();
        document.users = self
            .users
            .values()
            .map(|user| self.in_document(user))
            .collect();
        document.objects = self
            .objects
            .values()
            .map(|object| ObjectDoc::of(self, object))
            .collect();
        document
    }
}
