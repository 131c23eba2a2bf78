//! A conflict class: companies that compete with each other.

mod changes;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    policy::{
        identity::{Identity, Naming},
        ids::ClassId,
        index::table::NamedRecord,
    },
    text::{Name, likeness::Bearer},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Class {
    pub id: ClassId,
    pub name: Name,
    pub cooling_off_days: Option<u32>,
}

/// How long a bar outlasts its engagement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CoolingOff {
    Days(u32),
    Forever,
}

impl NamedRecord for Class {
    fn name(&self) -> &str {
        &self.name
    }
}

impl Class {
    pub fn naming(&self) -> Naming<'_> {
        static NONE: Identity = Identity::NONE;
        Naming {
            id: self.id.0,
            bearer: Bearer::Class,
            name: &self.name,
            former_names: &[],
            identity: &NONE,
            other_id: None,
        }
    }

    pub fn cooling_off(&self) -> CoolingOff {
        self.cooling_off_days
            .map_or(CoolingOff::Forever, CoolingOff::Days)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = ConflictClass, example = json!({"cooling_off_days": 365}))]
pub struct ClassDoc {
    pub name: String,
    /// Left out, a bar lasts for good.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cooling_off_days: Option<u32>,
}

impl ClassDoc {
    pub fn of(class: &Class) -> Self {
        Self {
            name: class.name.to_string(),
            cooling_off_days: class.cooling_off_days,
        }
    }
}
