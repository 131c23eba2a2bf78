//! How users and companies are known apart from their names.

use serde::{Deserialize, Serialize};

use super::ids::RecordId;
use crate::text::{
    Key, Name,
    likeness::{self, Bearer},
};

/// The identifiers of a stored user or company.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Identity {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_id: Option<Name>,
    /// Only a user has an e-mail address.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<Name>,
    /// Other share classes' names, and the identifiers of records that were merged into this one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<Name>,
    /// Former identifiers find nothing, but giving one to another record may start a clean history.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub former_identifiers: Vec<Name>,
    /// The records that were merged into this one.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub absorbed: Vec<RecordId>,
}

impl Identity {
    pub const NONE: Self = Self {
        external_id: None,
        email: None,
        aliases: Vec::new(),
        former_identifiers: Vec::new(),
        absorbed: Vec::new(),
    };

    pub fn is_empty(&self) -> bool {
        *self == Self::NONE
    }

    /// Every text that finds the record as its name does, with the field that holds it.
    pub fn identifiers(&self) -> impl Iterator<Item = (&'static str, &Name)> {
        let id = self.external_id.iter().map(|id| ("external_id", id));
        let email = self.email.iter().map(|email| ("email", email));
        let aliases = self.aliases.iter().map(|alias| ("aliases", alias));
        id.chain(email).chain(aliases)
    }

    /// The aliases as a document lists them: `None` if there are none.
    pub fn listed_aliases(&self) -> Option<Vec<String>> {
        (!self.aliases.is_empty()).then(|| self.aliases.iter().map(ToString::to_string).collect())
    }

    pub fn has(&self, key: &Key) -> bool {
        self.identifiers().any(|(_, text)| Key::of(text) == *key)
    }

    /// Whether the ids, or else the e-mail addresses, show two records to be different.
    pub fn differs_from(&self, other: &Self) -> bool {
        let differ = |own: &Option<Name>, theirs: &Option<Name>| {
            Some(Key::of(own.as_ref()?) != Key::of(theirs.as_ref()?))
        };
        differ(&self.external_id, &other.external_id)
            .or_else(|| differ(&self.email, &other.email))
            .unwrap_or(false)
    }

    /// The identifier that tells namesakes apart: the id, or else the e-mail address.
    pub fn main_identifier(&self) -> Option<&Name> {
        self.external_id.as_ref().or(self.email.as_ref())
    }
}

/// Everything by which one user or company is or was known.
#[derive(Clone, Copy)]
pub struct Naming<'a> {
    pub id: RecordId,
    pub bearer: Bearer,
    pub name: &'a Name,
    pub former_names: &'a [Name],
    pub identity: &'a Identity,
    /// The id by which the directory knows a user, if that is not the user's own.
    pub other_id: Option<&'a Name>,
}

impl<'a> Naming<'a> {
    /// The texts that a search matches: the name, the identifiers and the former names.
    pub fn texts(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        let Identity {
            external_id,
            email,
            aliases,
            ..
        } = self.identity;
        let others = external_id
            .iter()
            .chain(email)
            .chain(aliases)
            .chain(self.former_names);
        std::iter::once(self.name).chain(others).map(Name::as_str)
    }

    /// `NAME`, if the record is named `NAME (ID)` to tell it from a namesake.
    pub fn shared_name(&self) -> Option<&'a str> {
        let inside = self.name.strip_suffix(')')?;
        let present = self.identity.identifiers().map(|(_, text)| text);
        present
            .chain(&self.identity.former_identifiers)
            .find_map(|identifier| inside.strip_suffix(identifier.as_str())?.strip_suffix(" ("))
    }

    /// Present and former names, but no ids.
    pub fn all_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let aliases = if self.bearer == Bearer::Company {
            &self.identity.aliases[..]
        } else {
            &[]
        };

        let stored = std::iter::once(self.name)
            .chain(self.former_names)
            .chain(aliases);
        stored.map(Name::as_str).chain(self.shared_name())
    }

    pub fn had_name(&self, key: &Key) -> bool {
        self.former_names.iter().any(|name| Key::of(name) == *key)
    }

    /// Whether a file that gives `name` may well mean this record.
    pub fn goes_by(&self, name: &str) -> bool {
        let key = Key::of(name);
        self.identity.has(&key)
            || self
                .all_names()
                .any(|own| Key::of(own) == key || likeness::resembles(name, own, self.bearer))
    }

    /// The former names of `into` after this record has been merged into it.
    pub fn former_names_with(self, into: Naming) -> Vec<Name> {
        let mut names = into.former_names.to_vec();
        for name in self.former_names.iter().chain([self.name]) {
            add_once(&mut names, name.clone());
        }
        names.retain(|name| Key::of(name) != Key::of(into.name));
        names
    }

    /// The identity of `into` after this record has been merged into it. This record's identifiers
    /// are kept, because files will go on using them.
    pub fn identity_with(self, into: Naming) -> Identity {
        let mut united = Identity {
            external_id: into
                .identity
                .external_id
                .clone()
                .or(self.identity.external_id.clone()),
            email: into.identity.email.clone().or(self.identity.email.clone()),
            absorbed: [
                &into.identity.absorbed[..],
                &self.identity.absorbed[..],
                &[self.id],
            ]
            .concat(),
            ..into.identity.clone()
        };
        for (_, identifier) in self.identity.identifiers() {
            if !united.has(&Key::of(identifier)) {
                united.aliases.push(identifier.clone());
            }
        }

        for identifier in &self.identity.former_identifiers {
            add_once(&mut united.former_identifiers, identifier.clone());
        }

        united
    }
}

pub fn add_once(names: &mut Vec<Name>, name: Name) {
    let key = Key::of(&name);
    if names.iter().all(|known| Key::of(known) != key) {
        names.push(name);
    }
}
