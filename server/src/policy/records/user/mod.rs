//! A user: a person, with a label, logins and a wall history.

mod changes;
mod directory;
mod logins;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::{
    lattice::{Compartments, SubjectLabel},
    policy::{
        identity::{Identity, Naming},
        ids::{GroupId, RecordContext, TeamId, UserId},
        index::table::NamedRecord,
    },
    text::{Key, Name, likeness::Bearer, search::Search},
};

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
    /// The user's groups, sorted. Only the directory changes them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<GroupId>,
    /// The teams that the user is in directly, sorted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub teams: Vec<TeamId>,
    /// The areas that the user writes. Present exactly if areas gave `label` its MLS part.
    #[serde(skip)]
    pub written_areas: Option<Compartments>,
    /// Whether the directory has deleted the user. SCIM then no longer shows the user.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unlisted: bool,
    /// Present once the directory has written the user, or put them in a group.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub directory: Option<Box<DirectoryWord>>,
}

/// What the directory has said of one of its users.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DirectoryWord {
    /// Whether the directory last called the user active. An editor may have overruled it since.
    pub active: bool,
    /// The `externalId` that the directory last sent. Checks find a user only by their own id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<Name>,
    /// The labels that the user had from groups and has lost, which old downloads still show.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lost_labels: Vec<SubjectLabel>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DeclaredLogin {
    pub name: Name,
    pub label: SubjectLabel,
}

impl NamedRecord for User {
    fn name(&self) -> &str {
        &self.name
    }

    fn identity(&self) -> Option<&Identity> {
        Some(&self.identity)
    }
}

impl User {
    pub fn naming(&self) -> Naming<'_> {
        Naming {
            id: self.id.0,
            bearer: Bearer::Person,
            name: &self.name,
            former_names: &self.former_names,
            identity: &self.identity,
            other_id: self
                .id_in_directory()
                .filter(|id| Some(*id) != self.identity.external_id.as_ref()),
        }
    }

    /// The id that the directory last gave the user, or else the user's own.
    pub fn id_in_directory(&self) -> Option<&Name> {
        let given = self.directory.as_ref().and_then(|word| word.id.as_ref());
        given.or(self.identity.external_id.as_ref())
    }

    /// The user as the audit trail shows them, with the directory's fields that no document has.
    pub fn shown(&self, org: &impl RecordContext) -> Value {
        let mut shown = json!(UserDoc::with_teams(org, self));
        if !self.groups.is_empty() {
            shown["groups"] = self
                .groups
                .iter()
                .map(|id| org.name_of_group(*id))
                .collect();
        }
        if self.unlisted {
            shown["unlisted"] = true.into();
        }
        if let Some(word) = &self.directory {
            shown["active_in_directory"] = word.active.into();
        }
        if let Some(id) = self.naming().other_id {
            shown["id_in_directory"] = id.as_str().into();
        }
        shown
    }

    /// The user's label as callers state it: without an MLS part that areas give.
    pub fn stated_label(&self) -> SubjectLabel {
        match self.written_areas {
            Some(_) => self.label.without_mls(),
            None => self.label,
        }
    }

    pub fn writes_in(&self, area_compartment: u16) -> bool {
        self.written_areas
            .is_some_and(|areas| areas.contains(area_compartment))
    }

    /// The directory's word on the user, created with the given `active` if there is none yet.
    pub fn directory_word(&mut self, active: bool) -> &mut DirectoryWord {
        self.directory.get_or_insert_with(|| {
            Box::new(DirectoryWord {
                active,
                id: None,
                lost_labels: Vec::new(),
            })
        })
    }

    pub fn answers_to(&self, search: &Search, shown_name: &str) -> bool {
        search.finds_in(self.naming().texts().chain([shown_name]))
    }

    /// The user's own login, then the declared ones.
    pub fn stored_logins(&self) -> impl Iterator<Item = (&Name, &SubjectLabel)> {
        let declared = self
            .subjects
            .iter()
            .map(|login| (&login.name, &login.label));
        std::iter::once((&self.name, &self.label)).chain(declared)
    }

    pub fn has_login(&self, key: &Key) -> bool {
        self.stored_logins().any(|(name, _)| Key::of(name) == *key)
    }
}

/// An entry of the index of own and declared logins.
#[derive(Clone, Debug)]
pub struct StoredLogin {
    pub user: Arc<User>,
    /// The login's index in [`User::stored_logins`].
    pub position: usize,
}

impl NamedRecord for StoredLogin {
    fn name(&self) -> &str {
        self.name_and_label().0
    }
}

impl StoredLogin {
    pub fn all_of(user: &Arc<User>) -> impl Iterator<Item = (Key, Arc<Self>)> {
        let logins = user.stored_logins().enumerate();
        logins.map(|(position, (name, _))| {
            (
                Key::of(name),
                Arc::new(Self {
                    user: user.clone(),
                    position,
                }),
            )
        })
    }

    fn name_and_label(&self) -> (&Name, &SubjectLabel) {
        match self
            .position
            .checked_sub(1)
            .and_then(|index| self.user.subjects.get(index))
        {
            Some(declared) => (&declared.name, &declared.label),
            None => (&self.user.name, &self.user.label),
        }
    }

    pub fn name(&self) -> &Name {
        self.name_and_label().0
    }

    pub fn label(&self) -> &SubjectLabel {
        self.name_and_label().1
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = User, example = json!({"label": "biba/5(2-10)"}))]
pub struct UserDoc {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// Left out, it stays. A new user is active.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub active: Option<bool>,
    /// Logins beyond the user's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subjects: Option<Vec<LoginDoc>>,
    /// Such as an employee number. It finds the user as the name does. Left out, it stays; empty, it is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_id: Option<String>,
    /// It finds the user as the name does. Left out, it stays; empty, it is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    /// Only shown, and may repeat. Left out, it stays; empty, it is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<String>,
    /// Further texts that find the user, such as the id of a merged one. Left out, they stay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aliases: Option<Vec<String>>,
    /// All the teams that the user is in directly. Left out, they stay. A whole document lists each team's `members` instead.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub teams: Option<Vec<String>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = DeclaredSubject)]
pub struct LoginDoc {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
}

impl UserDoc {
    pub fn of(user: &User) -> Self {
        let subjects = user.subjects.iter().map(|login| LoginDoc {
            name: login.name.to_string(),
            label: login.label.text(),
        });
        Self {
            name: user.name.to_string(),
            label: user.stated_label().text(),
            active: Some(user.active),
            subjects: Some(subjects.collect::<Vec<_>>()).filter(|subjects| !subjects.is_empty()),
            external_id: user.identity.external_id.as_deref().map(str::to_owned),
            email: user.identity.email.as_deref().map(str::to_owned),
            display_name: user.display_name.as_deref().map(str::to_owned),
            aliases: user.identity.listed_aliases(),
            teams: None,
        }
    }

    pub fn with_teams(org: &impl RecordContext, user: &User) -> Self {
        Self {
            teams: Some(org.team_names(&user.teams)).filter(|teams| !teams.is_empty()),
            ..Self::of(user)
        }
    }
}

/// The directory's write to a user. `None` keeps the stored value, and an empty text removes it.
#[derive(Clone, Debug)]
pub struct UserUpdate {
    /// `None` for a user that the directory takes to be new.
    pub id: Option<UserId>,
    pub name: String,
    pub external_id: Option<String>,
    pub email: Option<String>,
    pub active: Option<bool>,
}
