//! A team: people who have the same rights in areas. Membership is stored on each user, so a change
//! of one member costs the same however large the team is.

mod changes;
mod members;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    policy::{
        ids::{RecordContext, TeamId},
        index::table::NamedRecord,
    },
    text::Name,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Team {
    pub id: TeamId,
    pub name: Name,
    /// The directory's groups whose members belong too. They are held by name, since the directory
    /// may not have sent them yet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<String>,
    /// The teams whose people belong too, sorted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub includes: Vec<TeamId>,
}

impl NamedRecord for Team {
    fn name(&self) -> &str {
        &self.name
    }
}

/// A list that is left out of a write to one team stays. In a whole document it is then empty.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = Team, example = json!({"members": ["Jane"], "groups": ["eng-all"]}))]
pub struct TeamDoc {
    pub name: String,
    /// The users who are in the team directly.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub members: Option<Vec<String>>,
    /// Groups of the directory. Their members belong to the team too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<Vec<String>>,
    /// Other teams. Whoever is in one of them is in this team too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub includes: Option<Vec<String>>,
}

impl TeamDoc {
    pub fn without_members(org: &impl RecordContext, team: &Team) -> Self {
        Self {
            name: team.name.to_string(),
            members: None,
            groups: Some(team.groups.clone()),
            includes: Some(org.team_names(&team.includes)),
        }
    }

    /// The team as a whole document lists it.
    pub fn without_empty_lists(mut self) -> Self {
        for list in [&mut self.members, &mut self.groups, &mut self.includes] {
            list.take_if(|names| names.is_empty());
        }
        self
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"people": ["Jane"], "to": "Sales"}))]
pub struct TeamMove {
    /// Direct members of the team, who leave it.
    pub people: Vec<String>,
    /// The team that they join.
    pub to: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"name": "Firmware", "people": ["Jane"]}))]
pub struct TeamSplit {
    /// The new team. It is included wherever the old team is.
    pub name: String,
    /// Direct members of the old team, who move to the new team.
    pub people: Vec<String>,
    /// Of the areas that name the old team, those that give the new team the same right. All of
    /// them if left out.
    pub areas: Option<Vec<String>>,
}
