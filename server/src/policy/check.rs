//! A request for a decision, and finding what it names.

use std::{borrow::Cow, fmt};

use serde::{Deserialize, Deserializer, Serialize, de};
use utoipa::ToSchema;

use super::{
    Org,
    answer::ReasonCode,
    decide::{Action, Actor, Attempt, WorkingSet},
    org::ascending,
    records::{CompanyId, Marking},
};
use crate::{
    error::{Code, Error, Result},
    text::{Key, Name},
    time::Time,
};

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
                Deserialize::deserialize(de::value::MapAccessDeserializer::new(map)).map(ObjectRef::Inline)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

/// A name that the organization does not have.
#[derive(Clone, Copy, Debug)]
pub struct Unknown<'a>(pub ReasonCode, pub &'a str);

impl From<Unknown<'_>> for Error {
    fn from(Unknown(code, name): Unknown) -> Self {
        Self::not_found(code.missing_noun(), name)
    }
}

pub struct Question<'a> {
    pub actor: Actor<'a>,
    pub attempt: Attempt,
    pub object: Cow<'a, Marking>,
}

impl Check {
    pub fn by_subject(subject: &str, action: Action, object: &str) -> Self {
        let object = ObjectRef::Named(object.into());
        Self { subject: Some(subject.into()), action, object, ..Self::default() }
    }

    pub fn asker(&self) -> &str {
        self.subject.as_deref().or(self.user.as_deref()).unwrap_or_default()
    }

    /// Checks the request's form.
    pub fn attempt(&self, org: &Org) -> Result<Attempt> {
        let invalid = |field, message| Err(Code::Invalid.at(field, message));
        if self.subject.is_some() == self.user.is_some() {
            return invalid("subject", "give exactly one of subject and user");
        }
        if self.subject.is_some() && self.companies.is_some() {
            return invalid("companies", "a subject has its own companies; name a user to choose them");
        }
        if (self.action == Action::Relabel) != self.new_label.is_some() {
            return invalid("new_label", "relabel needs new_label, and no other action takes it");
        }
        let label = |field, text: &Option<String>| match text {
            Some(text) => org
                .partial_label(text)
                .map(|label| Some(Box::new(label)))
                .map_err(|cause| Code::Invalid.at(field, cause)),
            None => Ok(None),
        };
        Ok(Attempt {
            action: self.action,
            as_label: label("as_label", &self.as_label)?,
            new_label: label("new_label", &self.new_label)?,
        })
    }

    pub fn actor<'a>(&'a self, org: &'a Org, at: Time) -> Result<Actor<'a>, Unknown<'a>> {
        if let Some(name) = &self.subject {
            return org.subject(name, at).ok_or(Unknown(ReasonCode::UnknownSubject, name));
        }
        let name = self.asker();
        let user = org.users.named(name).ok_or(Unknown(ReasonCode::UnknownUser, name))?;
        Ok(Actor::new(org, user, &user.label, self.user_working_set(org)?, at))
    }

    pub fn user_working_set(&self, org: &Org) -> Result<WorkingSet, Unknown<'_>> {
        match &self.companies {
            Some(names) => org.company_ids(names).map(WorkingSet::Chosen),
            None => Ok(WorkingSet::Implied),
        }
    }

    pub fn marking<'a>(&'a self, org: &'a Org) -> Result<Result<Cow<'a, Marking>, Unknown<'a>>> {
        Ok(match &self.object {
            ObjectRef::Named(name) => {
                let is_its = |kind: &Key| org.objects.named(name).is_some_and(|object| Key::of(&object.kind) == *kind);
                let marking = org.marking_of(name).filter(|_| self.kind.as_ref().is_none_or(is_its));
                marking.map(Cow::Borrowed).ok_or(Unknown(ReasonCode::UnknownObject, name))
            }
            ObjectRef::Inline(inline) => {
                let label = org
                    .object_label(inline.label.as_deref().unwrap_or_default())
                    .map_err(|cause| Code::Invalid.at("object.label", cause))?;
                org.company_ids(&inline.companies).map(|companies| Cow::Owned(Marking { label, companies }))
            }
        })
    }

    /// A malformed check is an error; one that names something unknown is a denial.
    pub fn resolve<'a>(&'a self, org: &'a Org, at: Time) -> Result<Result<Question<'a>, Unknown<'a>>> {
        let (attempt, object) = (self.attempt(org)?, self.marking(org)?);
        Ok(self.actor(org, at).and_then(|actor| Ok(Question { actor, attempt, object: object? })))
    }
}

impl Org {
    pub fn company_ids<'n>(&self, names: &'n [String]) -> Result<Vec<CompanyId>, Unknown<'n>> {
        let id = |name: &'n String| {
            self.companies.named(name).map(|company| company.id).ok_or(Unknown(ReasonCode::UnknownCompany, name))
        };
        names.iter().map(id).collect::<Result<_, _>>().map(ascending)
    }
}
