//! Someone whom the identity provider has vouched for.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Caller, Credential, Person, Role};
use crate::{policy::ids::UserId, text::short_digest};

const ACTOR_PREFIX: &str = "sign-on ";
const WEAKEST_FIRST: [Role; 4] = [Role::Checker, Role::Auditor, Role::Staffing, Role::Editor];

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct GroupRole {
    /// Exactly as the provider's claim has it. Entra ID sends a group's object id.
    pub group: String,
    pub org: String,
    pub role: Role,
}

impl GroupRole {
    /// The strongest role that any of `groups` gives in each organization.
    pub fn strongest(all: &[Self], groups: &[String]) -> BTreeMap<String, Role> {
        let mut own: Vec<_> = all
            .iter()
            .filter(|entry| groups.contains(&entry.group))
            .collect();
        own.sort_by_key(|entry| WEAKEST_FIRST.iter().position(|role| *role == entry.role));
        own.into_iter()
            .map(|entry| (entry.org.clone(), entry.role))
            .collect()
    }
}

/// One session of a person who signed in through the identity provider.
#[derive(Clone, Debug)]
pub struct SignOn {
    pub hash: String,
    pub issuer: String,
    pub subject: String,
    /// The person's name, for display only. The issuer and the subject identify the person.
    pub name: String,
    pub is_admin: bool,
    pub groups: Vec<String>,
    pub roles: BTreeMap<String, Role>,
    /// The value of the claim that identifies the person's user, if the provider sent the claim.
    pub identifier: Option<String>,
    /// The person's active user in each organization, as found at sign-in.
    pub users: BTreeMap<String, UserId>,
}

impl SignOn {
    pub fn is_operator(&self) -> bool {
        self.is_admin || !self.roles.is_empty()
    }

    fn id(&self) -> String {
        short_digest([&self.issuer, &self.subject], 20)
    }

    /// An SQL `LIKE` pattern that matches this person in the audit trail, even after a rename.
    pub fn actor_pattern(&self) -> String {
        format!("{ACTOR_PREFIX}% ({})", self.id())
    }

    pub fn caller(&self) -> Caller {
        Caller {
            name: format!("{ACTOR_PREFIX}{} ({})", self.name, self.id()),
            is_admin: self.is_admin,
            roles: self.roles.clone(),
            credential: Credential::SignOn(self.hash.clone()),
            person: Person {
                identifier: self.identifier.clone(),
                users: self.users.clone(),
            },
        }
    }
}

/// The part of a signed-on caller's name that stands for the issuer and the subject.
pub(super) fn id_in(actor: &str) -> Option<&str> {
    Some(actor.strip_prefix(ACTOR_PREFIX)?.rsplit_once(" (")?.1)
}
