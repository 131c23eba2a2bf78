//! An area: objects that the same teams read, and the same teams write.

mod changes;
mod numbers;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    policy::{
        ids::{AreaId, RecordContext, TeamId},
        index::table::NamedRecord,
        tag::Tag,
    },
    text::Name,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Area {
    pub id: AreaId,
    pub name: Name,
    /// The area's MLS compartment. It is missing only in the middle of the change that adds the area.
    pub compartment: Option<u16>,
    /// The teams that read the area, sorted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub read: Vec<TeamId>,
    /// The teams that write the area, and so read it too, sorted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub write: Vec<TeamId>,
    /// Kept because applications may still have these names on their rows.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_names: Vec<Name>,
    /// Missing if the record was stored without one, so ask the organization for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tag: Option<Tag>,
}

impl NamedRecord for Area {
    fn name(&self) -> &str {
        &self.name
    }
}

impl Area {
    pub fn names(&self, team: TeamId) -> bool {
        self.read.contains(&team) || self.write.contains(&team)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = Area, example = json!({"read": ["Sales"], "write": ["Engineering"]}))]
pub struct AreaDoc {
    /// It has no dot, and is not the name of a conflict class.
    pub name: String,
    /// The teams that read the area. Left out, there are none besides its writers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub read: Vec<String>,
    /// The teams that write the area. They read it too. Left out, there are none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub write: Vec<String>,
    /// The area's MLS compartment. Leave it out, and the service picks one. It never changes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compartment: Option<u16>,
}

impl AreaDoc {
    pub fn of(org: &impl RecordContext, area: &Area) -> Self {
        Self {
            name: area.name.to_string(),
            read: org.team_names(&area.read),
            write: org.team_names(&area.write),
            compartment: area.compartment,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"name": "Prices", "objects": ["Price list"], "read": []}))]
pub struct AreaSplit {
    /// The new area.
    pub name: String,
    /// Objects of the old area, which move to the new area.
    pub objects: Vec<String>,
    /// The new area's readers. Those of the old area if left out.
    pub read: Option<Vec<String>>,
    /// The new area's writers. Those of the old area if left out.
    pub write: Option<Vec<String>>,
}
