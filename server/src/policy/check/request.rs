//! A request for a decision, as a caller writes it.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, de};
use utoipa::ToSchema;

use crate::{
    error::Result,
    text::{Key, Name},
};

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
#[derive(strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Action {
    #[default]
    Read,
    Write,
    Create,
    Relabel,
}

impl Action {
    /// The actions that need no further argument.
    pub const PLAIN: [Self; 3] = [Self::Read, Self::Write, Self::Create];

    pub fn name(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Write => "write",
            Self::Create => "create",
            Self::Relabel => "relabel",
        }
    }

    pub fn reads(self) -> bool {
        matches!(self, Self::Read | Self::Create)
    }

    pub fn writes(self) -> bool {
        matches!(self, Self::Write | Self::Create)
    }
}

fn is_false(flag: &bool) -> bool {
    !flag
}

/// Names exactly one of `subject` and `user`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"subject": "Jane", "action": "read", "object": "UAccountingReports"}))]
pub struct Check {
    /// One login.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub subject: Option<Name>,
    /// A person, at their own label.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>)]
    pub user: Option<Name>,
    pub action: Action,
    pub object: ObjectRef,
    /// Act at another label inside the range, as `setpmac` does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub as_label: Option<String>,
    /// The label that `relabel` would give the object.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub new_label: Option<String>,
    /// The working set of a `user` request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub companies: Option<Vec<String>>,
    /// The area that a `user` request works in. It must be one that the user writes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<String>,
    /// Record nothing. The answer is then no authorization.
    #[serde(default, skip_serializing_if = "is_false")]
    pub dry_run: bool,
    #[serde(default, skip_serializing_if = "is_false")]
    pub explain: bool,
    /// Decide on this revision or a later one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_revision: Option<u64>,
    /// The object must be of this kind.
    #[serde(skip)]
    pub kind: Option<Key>,
    /// Deny a first access instead of recording it.
    #[serde(skip)]
    pub refuse_first_access: bool,
}

/// A stored object's name, or the marking of a document that the caller keeps.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[serde(untagged)]
pub enum ObjectRef {
    #[schema(value_type = String)]
    Named(Name),
    Inline(Box<InlineObject>),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct InlineObject {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    pub companies: Vec<String>,
    /// The area, in place of the label's MLS part.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<String>,
}

impl Default for ObjectRef {
    fn default() -> Self {
        Self::Named(Name::default())
    }
}

impl ObjectRef {
    pub fn name(&self) -> &str {
        match self {
            Self::Named(name) => name,
            Self::Inline(_) => "the object",
        }
    }
}

// By hand, because an untagged enum would hide which field is wrong and accept an array.
impl<'de> Deserialize<'de> for ObjectRef {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = ObjectRef;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("an object's name, or its label and companies")
            }
            fn visit_str<E>(self, name: &str) -> Result<ObjectRef, E> {
                Ok(ObjectRef::Named(name.into()))
            }
            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<ObjectRef, A::Error> {
                Deserialize::deserialize(de::value::MapAccessDeserializer::new(map))
                    .map(ObjectRef::Inline)
            }
        }

        deserializer.deserialize_any(Visitor)
    }
}

impl Check {
    pub fn by_subject(subject: &str, action: Action, object: &str) -> Self {
        let object = ObjectRef::Named(object.into());
        Self {
            subject: Some(subject.into()),
            action,
            object,
            ..Self::default()
        }
    }

    pub fn asker(&self) -> &str {
        self.subject
            .as_deref()
            .or(self.user.as_deref())
            .unwrap_or_default()
    }
}
