//! A group of the organization's directory. Each member's own record says that they are in it, so
//! a change of one member costs the same however large the group is.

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
    /// A document that was written before a rename still has one of these.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_names: Vec<Name>,
}

impl NamedRecord for Group {
    fn name(&self) -> &str {
        &self.name
    }
}

/// A group as the directory wants it.
#[derive(Clone, Debug)]
pub struct GroupUpdate {
    /// Nothing for a new one.
    pub id: Option<GroupId>,
    pub name: String,
    pub external_id: Option<String>,
    pub joining: Vec<UserId>,
    pub leaving: Vec<UserId>,
}
