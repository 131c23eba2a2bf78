//! A group of the organization's directory. Membership is stored on each user, so a change of one
//! member costs the same however large the group is.

mod changes;

use serde::{Deserialize, Serialize};

use crate::{
    policy::{
        ids::{GroupId, UserId},
        index::table::NamedRecord,
    },
    text::Name,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Group {
    pub id: GroupId,
    pub name: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub external_id: Option<Name>,
    /// Kept because a document written before a rename still uses a former name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_names: Vec<Name>,
}

impl NamedRecord for Group {
    fn name(&self) -> &str {
        &self.name
    }
}

/// The directory's write to a group.
#[derive(Clone, Debug)]
pub struct GroupUpdate {
    /// `None` for a new group.
    pub id: Option<GroupId>,
    pub name: String,
    pub external_id: Option<String>,
    pub joining: Vec<UserId>,
    pub leaving: Vec<UserId>,
}
