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
    /// The markings of all that this piece of work has read so far. Empty for a clean start.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_hand: Option<Vec<Keywords>>,
    /// No company outside these may be read or written. A project brings its client.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<Vec<String>>,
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
    /// In a batch: the check has at hand what the check before it has left.
    #[serde(skip)]
    pub follows_on: bool,
}

/// The two keywords that an application stores with a document.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Marking)]
pub struct Keywords {
    /// Empty if the organization has only a wall.
    #[serde(default, deserialize_with = "empty_if_null")]
    #[schema(required)]
    pub label: String,
    /// It stands for the document's companies. Never compare two: a set of companies can have several.
    #[serde(default, deserialize_with = "empty_if_null")]
    #[schema(required, example = "w1")]
    pub wall: String,
}

fn empty_if_null<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    Option::deserialize(input).map(Option::unwrap_or_default)
}

/// Tells a field that is given, even as null, from one that is left out.
fn given_text<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    empty_if_null(input).map(Some)
}

/// Refuses null, which must not pass for no companies.
fn given_list<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Vec<String>>, D::Error> {
    Vec::deserialize(input).map(Some)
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
    #[serde(
        deserialize_with = "given_list",
        skip_serializing_if = "Option::is_none"
    )]
    #[schema(nullable = false)]
    pub companies: Option<Vec<String>>,
    /// The area, in place of the label's MLS part.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<String>,
    /// The keyword from `/markings`, in place of `companies`.
    #[serde(
        deserialize_with = "given_text",
        skip_serializing_if = "Option::is_none"
    )]
    pub wall: Option<String>,
    /// The application's own id, for the decision log. An object that has one must have `wall`.
    #[serde(
        deserialize_with = "given_text",
        skip_serializing_if = "Option::is_none"
    )]
    pub id: Option<String>,
}

impl InlineObject {
    /// The keyword that gives the object its companies. It is empty if the object has an id and no
    /// `wall`, since such a document has lost a field and must not pass as public.
    pub fn wall_keyword(&self) -> Option<&str> {
        self.wall.as_deref().or(self.id.as_ref().map(|_| ""))
    }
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
            Self::Inline(object) => {
                let id = object.id.as_deref().filter(|id| !id.is_empty());
                id.unwrap_or("the object")
            }
        }
    }

    pub fn inline(&self) -> Option<&InlineObject> {
        match self {
            Self::Named(_) => None,
            Self::Inline(object) => Some(object),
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
                let fields = de::value::MapAccessDeserializer::new(map);
                let mut object = Box::<InlineObject>::deserialize(fields)?;
                // Stored assertions and the decision log spell out that an object has no companies.
                if object.wall_keyword().is_none() {
                    object.companies.get_or_insert_default();
                }
                Ok(ObjectRef::Inline(object))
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

    /// Every wall keyword in the check.
    pub fn wall_keywords(&self) -> impl Iterator<Item = &str> {
        let at_hand = self.at_hand.iter().flatten().map(|it| it.wall.as_str());
        at_hand.chain(self.object.inline().and_then(InlineObject::wall_keyword))
    }

    /// Whether the check has a wall keyword, or is a step of a piece of work.
    pub fn is_for_applications_only(&self) -> bool {
        self.at_hand.is_some() || self.within.is_some() || self.wall_keywords().next().is_some()
    }

    pub fn asker(&self) -> &str {
        self.subject
            .as_deref()
            .or(self.user.as_deref())
            .unwrap_or_default()
    }
}
