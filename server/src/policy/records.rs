//! What is stored about an organization. The JSON of these types is the database's format, so a
//! field may be added with a default but never renamed or removed.

use std::{collections::BTreeMap, sync::Arc};

use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{document::Assertion, identity::Identity};
use crate::{
    lattice::{Names, ObjectLabel, Policy, SubjectLabel},
    text::{Key, Name},
    time::Time,
};

/// Unique among all records of one organization, and never used again.
pub type RecordId = i64;

macro_rules! ids {
    ($($name:ident),*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub RecordId);

        impl From<$name> for RecordId {
            fn from(id: $name) -> Self {
                id.0
            }
        }
    )*};
}
ids!(UserId, ClassId, CompanyId);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum WallMode {
    #[default]
    Assigned,
    FirstAccess,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum DecisionLog {
    #[default]
    Denials,
    All,
    None,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub title: String,
    pub policies: Vec<Policy>,
    pub names: Names,
    pub default_label: Option<SubjectLabel>,
    pub decision_log: DecisionLog,
    pub wall: Option<WallMode>,
    pub assertions: Vec<Assertion>,
    pub archived: bool,
    /// Numbers that files on hosts may still carry, with the company that had each.
    pub retired_compartments: BTreeMap<u16, Key>,
    /// An IANA name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_zone: Option<String>,
}

impl Settings {
    /// Where dates that have no zone are placed.
    pub fn zone(&self) -> TimeZone {
        self.time_zone.as_deref().and_then(|name| TimeZone::get(name).ok()).unwrap_or(TimeZone::UTC)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct User {
    pub id: UserId,
    pub name: Name,
    pub label: SubjectLabel,
    pub active: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub subjects: Vec<DeclaredLogin>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_names: Vec<Name>,
    #[serde(default, skip_serializing_if = "Identity::is_empty")]
    pub identity: Identity,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub display_name: Option<Name>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeclaredLogin {
    pub name: Name,
    pub label: SubjectLabel,
}

impl User {
    /// The user's own login, then the declared ones.
    pub fn stored_logins(&self) -> impl Iterator<Item = (&Name, &SubjectLabel)> {
        let declared = self.subjects.iter().map(|login| (&login.name, &login.label));
        std::iter::once((&self.name, &self.label)).chain(declared)
    }

    pub fn has_login(&self, key: &Key) -> bool {
        self.stored_logins().any(|(name, _)| Key::of(name) == *key)
    }
}

/// All that a decision needs to know of an object. Objects marked alike share one.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Marking {
    pub label: ObjectLabel,
    /// Ascending.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub companies: Vec<CompanyId>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Object<M = Arc<Marking>> {
    pub id: RecordId,
    pub name: Name,
    pub kind: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub path: Option<Box<str>>,
    pub marking: M,
}

impl Object {
    pub const DEFAULT_KIND: &str = "object";

    /// On a host, a path stands for the whole subtree unless it is a file's.
    pub fn is_folder(&self) -> bool {
        self.kind.eq_ignore_ascii_case("folder") || (self.path.is_some() && !self.kind.eq_ignore_ascii_case("file"))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Class {
    pub id: ClassId,
    pub name: Name,
    pub cooling_off_days: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Company {
    pub id: CompanyId,
    pub name: Name,
    /// The first spells the company in the names of derived logins.
    pub classes: Vec<ClassId>,
    pub compartment: Option<u16>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_names: Vec<Name>,
    #[serde(default, skip_serializing_if = "Identity::is_empty")]
    pub identity: Identity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Assigned,
    FirstAccess,
    Prior,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Engagement {
    pub id: RecordId,
    pub user: UserId,
    pub company: CompanyId,
    pub origin: Origin,
    pub recorded_at: Time,
    /// Unknown only for a prior engagement.
    pub starts_at: Option<Time>,
    pub ends_at: Option<Time>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub void_reason: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Waiver {
    pub id: RecordId,
    pub user: UserId,
    pub company: CompanyId,
    pub reason: String,
    pub granted_at: Time,
    pub expires_at: Option<Time>,
    pub revoked_at: Option<Time>,
    /// The competitors whose bars it lifts, ascending. Release 0.1 did not store them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rivals: Option<Vec<CompanyId>>,
}

/// A finding that an editor has looked at and accepted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Acceptance {
    pub id: RecordId,
    pub finding: String,
    pub note: String,
    pub by: String,
    pub at: Time,
}

macro_rules! record_kinds {
    ($($kind:ident),*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
        #[serde(rename_all = "lowercase")]
        #[schema(as = RecordKind)]
        pub enum Kind { $($kind),* }

        #[derive(Clone, Debug, PartialEq, Serialize)]
        #[serde(untagged)]
        pub enum Record { $($kind(Arc<$kind>)),* }

        impl Record {
            pub fn kind(&self) -> Kind {
                match self { $(Self::$kind(_) => Kind::$kind),* }
            }

            pub fn from_json(kind: Kind, json: &str) -> serde_json::Result<Self> {
                match kind { $(Kind::$kind => serde_json::from_str(json).map(Self::$kind)),* }
            }
        }

        $(impl From<$kind> for Record {
            fn from(record: $kind) -> Self {
                Self::$kind(Arc::new(record))
            }
        }

        impl From<Arc<$kind>> for Record {
            fn from(record: Arc<$kind>) -> Self {
                Self::$kind(record)
            }
        })*
    };
}
record_kinds!(Settings, User, Object, Class, Company, Engagement, Waiver, Acceptance);

impl Kind {
    /// Whether records of this kind belong to the policy document rather than to history.
    pub fn is_policy(self) -> bool {
        !matches!(self, Self::Engagement | Self::Waiver | Self::Acceptance)
    }
}

impl Record {
    pub fn id(&self) -> RecordId {
        match self {
            Self::Settings(_) => 0,
            Self::User(user) => user.id.0,
            Self::Object(object) => object.id,
            Self::Class(class) => class.id.0,
            Self::Company(company) => company.id.0,
            Self::Engagement(engagement) => engagement.id,
            Self::Waiver(waiver) => waiver.id,
            Self::Acceptance(acceptance) => acceptance.id,
        }
    }
}

/// One record before and after a change. At least one side is present.
#[derive(Clone, Debug)]
pub struct Edit {
    pub kind: Kind,
    pub id: RecordId,
    pub before: Option<Record>,
    pub after: Option<Record>,
}

impl Edit {
    pub fn reversed(self) -> Self {
        Self { before: self.after, after: self.before, ..self }
    }

    /// As a merger does. Refusing one would leave access open, so no assertion may.
    pub fn only_adds_rivals(&self) -> bool {
        match (&self.before, &self.after) {
            (Some(Record::Company(was)), Some(Record::Company(is))) => {
                was.name == is.name && was.classes.iter().all(|class| is.classes.contains(class))
            }
            (None, Some(Record::Class(_) | Record::Company(_))) | (Some(Record::Waiver(_)), _) => true,
            _ => false,
        }
    }

    pub fn latest(&self) -> Option<&Record> {
        self.after.as_ref().or(self.before.as_ref())
    }
}
