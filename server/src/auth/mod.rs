//! Who may use the service itself.

pub mod second_factor;
pub mod secrets;
pub mod sign_on;
pub mod throttle;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    error::{Code, Result},
    policy::{
        Collection, Org,
        ids::UserId,
        records::{
            screen::{Screen, ScreenView},
            standing_screen::{StandingScreen, StandingScreenView},
            user::User,
        },
    },
    tabular::TableKind,
    text::Key,
    time::Time,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum Role {
    Checker,
    Auditor,
    Staffing,
    Editor,
    Admin,
    Directory,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Permission {
    Check,
    /// Making checks that take effect: they record first accesses and are logged.
    Enforce,
    List,
    /// Reading users, companies and histories.
    ReadPeople,
    ReadAll,
    /// Writing, within the limits that `policy::change` sets for callers who are not editors.
    Staff,
    Edit,
    Administer,
    /// Managing users and groups through SCIM.
    Provision,
}

impl Role {
    pub const ALL: [Self; 6] = [
        Self::Checker,
        Self::Auditor,
        Self::Staffing,
        Self::Editor,
        Self::Admin,
        Self::Directory,
    ];

    pub fn may(self, permission: Permission) -> bool {
        use Permission::*;
        match self {
            Self::Checker => matches!(permission, Check | Enforce | List),
            Self::Auditor => matches!(permission, Check | List | ReadPeople | ReadAll),
            Self::Staffing => matches!(permission, Check | ReadPeople | Staff),
            Self::Editor => !matches!(permission, Administer | Provision),
            Self::Directory => permission == Provision,
            Self::Admin => true,
        }
    }

    /// Refuses a role that a person cannot have in a single organization.
    pub fn require_fit_for_members(self, field: &str) -> Result<()> {
        match self {
            Self::Admin => Err(Code::Invalid.at(
                field,
                "admin is a role in the whole service, not in one organization",
            )),
            Self::Directory => {
                Err(Code::Invalid.at(field, "only a token can have the directory role"))
            }
            Self::Checker | Self::Auditor | Self::Staffing | Self::Editor => Ok(()),
        }
    }

    /// Shows a screen as this role may see it. Only roles that may read everything get its reasons.
    pub fn view_of_screen(self, org: &Org, screen: &Screen, at: Time) -> ScreenView {
        if self.may(Permission::ReadAll) {
            ScreenView::with_reasons(org, screen, at)
        } else {
            ScreenView::of(org, screen, at)
        }
    }

    pub fn view_of_standing_screen(
        self,
        org: &Org,
        standing: &StandingScreen,
    ) -> StandingScreenView {
        if self.may(Permission::ReadAll) {
            StandingScreenView::with_reasons(org, standing)
        } else {
            StandingScreenView::of(org, standing)
        }
    }

    pub fn require(self, permission: Permission) -> Result<()> {
        if self.may(permission) {
            return Ok(());
        }
        let cause = format!(
            "the {} role may not do this; it takes one of: {}",
            self,
            permission.roles().join(", ")
        );
        Err(Code::Forbidden.because(cause))
    }
}

impl Permission {
    pub fn to_read(collection: Collection) -> Self {
        if matches!(collection, Collection::Objects | Collection::Areas) {
            Self::ReadAll
        } else {
            Self::ReadPeople
        }
    }
    pub fn to_download(kind: TableKind) -> Self {
        if kind == TableKind::Objects {
            Self::ReadAll
        } else {
            Self::ReadPeople
        }
    }
    pub fn roles(self) -> Vec<String> {
        Role::ALL
            .into_iter()
            .filter(|role| role.may(self))
            .map(|value| value.to_string())
            .collect()
    }
}

/// A token or a signed-in operator.
#[derive(Clone, Debug)]
pub struct Caller {
    /// The caller's name as the audit trail records it.
    pub name: String,
    pub is_admin: bool,
    pub roles: BTreeMap<String, Role>,
    pub credential: Credential,
    pub person: Person,
}

/// The users that a caller is. Empty unless the caller signed in through the identity provider.
#[derive(Clone, Debug, Default)]
pub struct Person {
    pub identifier: Option<String>,
    /// The caller's user in each organization, as found at sign-in.
    pub users: BTreeMap<String, UserId>,
}

impl Person {
    /// Whether the caller is `user`, who may have been added, merged or reactivated since sign-in.
    pub fn is(&self, org: &Org, user: UserId) -> bool {
        let then = self.users.get(&org.slug);
        let then = then.and_then(|id| org.survivor::<User>(*id));
        let now = self.identifier.as_ref().and_then(|it| org.users.named(it));
        then.into_iter().chain(now).any(|own| own.id == user)
    }
}

/// The source of a caller's rights. A write checks the credential again before it commits.
#[derive(Clone, Debug)]
pub enum Credential {
    /// The caller's rights cannot be revoked, as on the command line.
    None,
    /// The id of a token.
    Token(String),
    Operator(Key),
    /// The hash of a single sign-on session.
    SignOn(String),
}

impl Caller {
    /// A caller with direct access to the database: an admin, since they can do anything anyway.
    pub fn local(name: &str) -> Self {
        Self {
            name: name.into(),
            is_admin: true,
            roles: BTreeMap::new(),
            credential: Credential::None,
            person: Person::default(),
        }
    }

    /// Whether a name in the audit trail means this caller. The spelling may differ: an operator
    /// may be removed and added again, and the identity provider may rename someone.
    pub fn is_called(&self, name: &str) -> bool {
        match (sign_on::id_in(&self.name), sign_on::id_in(name)) {
            (Some(own), Some(theirs)) => own == theirs,
            _ => Key::of(name) == Key::of(&self.name),
        }
    }

    pub fn role_in(&self, slug: &str) -> Option<Role> {
        if self.is_admin {
            Some(Role::Admin)
        } else {
            self.roles.get(slug).copied()
        }
    }

    pub fn require_admin(&self) -> Result<()> {
        if self.is_admin {
            Ok(())
        } else {
            Err(Code::Forbidden.because("this takes the admin role"))
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Token {
    pub id: String,
    pub name: String,
    pub role: Role,
    /// Null for an admin's token.
    pub org: Option<String>,
    pub created_at: Time,
    pub expires_at: Option<Time>,
    pub revoked_at: Option<Time>,
    /// To within a minute.
    pub last_used_at: Option<Time>,
}

impl Token {
    pub fn state(&self, now: Time) -> &'static str {
        match (self.revoked_at, self.expires_at) {
            (Some(_), _) => "revoked",
            (None, Some(end)) if end <= now => "expired",
            _ => "active",
        }
    }
    pub fn caller(&self) -> Caller {
        let roles = self
            .org
            .iter()
            .map(|org| (org.clone(), self.role))
            .collect();
        Caller {
            name: format!("token {} ({})", self.name, self.id),
            is_admin: self.role == Role::Admin,
            roles,
            credential: Credential::Token(self.id.clone()),
            person: Person::default(),
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Operator {
    pub name: String,
    /// Where an editor is told of requests and breaches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    pub admin: bool,
    /// By organization.
    pub roles: BTreeMap<String, Role>,
    /// Whether they sign in with a code as well.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub second_factor: bool,
    pub created_at: Time,
}

impl Operator {
    pub fn caller(&self) -> Caller {
        Caller {
            name: format!("operator {}", self.name),
            is_admin: self.admin,
            roles: self.roles.clone(),
            credential: Credential::Operator(Key::of(&self.name)),
            person: Person::default(),
        }
    }
}
