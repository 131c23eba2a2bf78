//! What users and companies have in common: they are the two parties to an engagement, and each has
//! an identity that outlasts its name.

use std::sync::Arc;

use super::{
    collection::Collection,
    identity::Naming,
    ids::{CompanyId, RecordId, UserId},
    index::{
        names::{Clue, NameIndex},
        table::{NamedRecord, RecordTable},
    },
    org::{Org, deleted},
    records::{company::Company, user::User},
};
use crate::text::{
    Key, Name,
    likeness::{Bearer, resembles},
};

/// A user or a company.
pub trait Party: NamedRecord + Clone + Sized {
    const COLLECTION: Collection;
    const BEARER: Bearer;

    fn naming(&self) -> Naming<'_>;
    fn table(org: &Org) -> &RecordTable<Self>;
    fn name_index(org: &Org) -> &NameIndex;
    fn has_wall_history(&self, org: &Org) -> bool;

    /// Whether `name` resembles the record's display name.
    fn is_shown_as(&self, _name: &str) -> bool {
        false
    }
}

impl Party for User {
    const COLLECTION: Collection = Collection::Users;
    const BEARER: Bearer = Bearer::Person;

    fn naming(&self) -> Naming<'_> {
        User::naming(self)
    }

    fn table(org: &Org) -> &RecordTable<Self> {
        &org.users
    }

    fn name_index(org: &Org) -> &NameIndex {
        &org.user_name_index
    }

    fn has_wall_history(&self, org: &Org) -> bool {
        org.has_history(self.id)
    }

    fn is_shown_as(&self, name: &str) -> bool {
        self.display_name
            .as_deref()
            .is_some_and(|shown| resembles(name, shown, Self::BEARER))
    }
}

impl Party for Company {
    const COLLECTION: Collection = Collection::Companies;
    const BEARER: Bearer = Bearer::Company;

    fn naming(&self) -> Naming<'_> {
        Company::naming(self)
    }

    fn table(org: &Org) -> &RecordTable<Self> {
        &org.companies
    }

    fn name_index(org: &Org) -> &NameIndex {
        &org.company_name_index
    }

    fn has_wall_history(&self, org: &Org) -> bool {
        org.is_in_history(self.id)
    }
}

/// The name of a project that shares its plain name with a project of another client.
pub fn with_client(project: &str, client: &str) -> String {
    format!("{} ({})", project.trim(), client.trim())
}

impl Org {
    /// The project that a client has under this name, with or without the client's own name after it.
    pub fn project_of(&self, client: &Company, name: &str) -> Option<&Arc<Company>> {
        let names = std::iter::once(&client.name).chain(&client.former_names);
        let qualified = names.filter_map(|it| self.companies.by_name(&with_client(name, it)));
        qualified
            .chain(self.companies.named(name))
            .find(|project| project.client == Some(client.id))
    }

    /// Whether some project has this name with its client's name after it.
    pub fn has_client_namesakes(&self, name: &str) -> bool {
        let mut similar = self.companies.with_bracket_after(name);
        similar.any(|(key, project)| {
            project
                .client
                .is_some_and(|id| *key == Key::of(&with_client(name, &self.company_name(id))))
        })
    }

    /// What a row of a table must say to mean this company or project.
    pub fn company_in_table(&self, id: CompanyId) -> String {
        let name = self.unambiguous_name::<Company>(id);
        match self.companies.by_id(id).and_then(|it| it.client) {
            Some(client) if self.has_client_namesakes(&name) => {
                with_client(&name, &self.company_name(client))
            }
            _ => name.into(),
        }
    }

    pub fn user_name(&self, id: UserId) -> Name {
        self.survivor::<User>(id)
            .map_or_else(|| deleted(id.0), |user| user.name.clone())
    }

    pub fn company_name(&self, id: CompanyId) -> Name {
        self.survivor::<Company>(id)
            .map_or_else(|| deleted(id.0), |company| company.name.clone())
    }

    pub fn company_names(&self, ids: &[CompanyId]) -> Vec<String> {
        ids.iter().map(|id| self.company_name(*id).into()).collect()
    }

    pub fn with_clue<'a, P: Party + 'a>(&'a self, clue: Clue) -> impl Iterator<Item = &'a Arc<P>> {
        P::name_index(self)
            .with(clue)
            .filter_map(|id| P::table(self).by_id(id))
    }

    /// The record of this id, or the one that it was merged into.
    pub fn survivor<P: Party>(&self, id: impl Into<RecordId>) -> Option<&Arc<P>> {
        let id = id.into();
        P::table(self)
            .by_id(id)
            .or_else(|| self.with_clue(Clue::Absorbed(id)).next())
    }

    /// The records named `NAME (ID)`.
    pub fn namesakes<'a, P: Party + 'a>(
        &'a self,
        name: &str,
    ) -> impl Iterator<Item = &'a Arc<P>> + use<'a, P> {
        self.with_clue(Clue::SharedName(Key::of(name)))
    }

    /// Whether a row of a table needs an identifier besides this name, because records share it.
    /// The name is enough if the record that has it exactly has no identifier.
    pub fn is_ambiguous<P: Party>(&self, name: &str) -> bool {
        let bearer = P::table(self).named(name);
        let has_nothing_more =
            bearer.is_some_and(|record| record.naming().identity.main_identifier().is_none());
        !has_nothing_more && self.namesakes::<P>(name).next().is_some()
    }

    /// What a row of a table must say to mean this record.
    pub fn unambiguous_name<P: Party>(&self, id: impl Into<RecordId>) -> Name {
        let Some(record) = P::table(self).by_id(id) else {
            return Name::default();
        };

        let Naming { name, identity, .. } = record.naming();
        identity
            .main_identifier()
            .filter(|_| self.is_ambiguous::<P>(name))
            .unwrap_or(name)
            .clone()
    }
}
