//! A company: a client or an outside party, in some conflict classes. A project is stored as one too.

mod changes;
mod outside;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    policy::{
        collection::Collection,
        identity::{Identity, Naming},
        ids::{ClassId, CompanyId, RecordContext},
        index::table::NamedRecord,
        tag::Tag,
    },
    text::{Name, likeness::Bearer, search::Search},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Company {
    pub id: CompanyId,
    pub name: Name,
    /// The first class appears in the names of derived logins, as in `Mary.Banks.A`.
    pub classes: Vec<ClassId>,
    pub compartment: Option<u16>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_names: Vec<Name>,
    #[serde(default, skip_serializing_if = "Identity::is_empty")]
    pub identity: Identity,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parent: Option<CompanyId>,
    /// Only a project has a client.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub client: Option<CompanyId>,
    /// The former names of the company's renamed objects, which applications may still ask for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub former_objects: Vec<Name>,
    /// Missing if an earlier release made the record, so ask the organization for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tag: Option<Tag>,
    /// The tags of the companies that were merged into this one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub absorbed_tags: Vec<Tag>,
    /// An outside party bars as a client does, but nobody here works for it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub outside: bool,
}

impl NamedRecord for Company {
    fn name(&self) -> &str {
        &self.name
    }

    fn identity(&self) -> Option<&Identity> {
        Some(&self.identity)
    }
}

impl Company {
    pub fn naming(&self) -> Naming<'_> {
        Naming {
            id: self.id.0,
            bearer: Bearer::Company,
            name: &self.name,
            former_names: &self.former_names,
            identity: &self.identity,
            other_id: None,
        }
    }

    pub fn is_project(&self) -> bool {
        self.client.is_some()
    }

    /// Whether two versions of one company have the same rivals and the same screens.
    pub fn competes_like(&self, other: &Self) -> bool {
        self.classes == other.classes && self.parent == other.parent && self.client == other.client
    }

    pub fn collection(&self) -> Collection {
        if self.is_project() {
            Collection::Projects
        } else {
            Collection::Companies
        }
    }

    pub fn answers_to(&self, search: &Search) -> bool {
        search.finds_in(self.naming().texts())
    }

    /// A test of whether the company is in a class, which stays fast if it has many classes.
    pub fn class_test(&self) -> impl Fn(&ClassId) -> bool {
        let hashed: Option<HashSet<_>> =
            (self.classes.len() > 64).then(|| self.classes.iter().collect());
        move |class| match &hashed {
            Some(hashed) => hashed.contains(class),
            None => self.classes.contains(class),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = Company, example = json!({"classes": ["Banks"]}))]
pub struct CompanyDoc {
    pub name: String,
    pub classes: Vec<String>,
    /// Its MLS compartment on FreeBSD. Left out, the stored number stays.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compartment: Option<u16>,
    /// Such as a CIK or an LEI. It finds the company as the name does. Left out, it stays; empty, it is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub external_id: Option<String>,
    /// Further texts that find the company, such as its other share classes. Left out, they stay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aliases: Option<Vec<String>>,
    /// The company that owns it. Empty, it has none. Left out of a write to one company, it stays. In a whole
    /// document, it then has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent: Option<String>,
    /// Whether it is an outside party: it bars as a client does, is never worked for, and is not named to
    /// consultants or checkers. Left out, it stays as it is, and a new company is a client.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outside: Option<bool>,
}

impl CompanyDoc {
    pub fn of(org: &impl RecordContext, company: &Company) -> Self {
        Self {
            name: company.name.to_string(),
            classes: company
                .classes
                .iter()
                .map(|id| org.name_of_class(*id))
                .collect(),
            compartment: company.compartment,
            external_id: company.identity.external_id.as_deref().map(str::to_owned),
            aliases: company.identity.listed_aliases(),
            parent: company.parent.map(|id| org.name_of_company(id)),
            outside: company.outside.then_some(true),
        }
    }
}

/// A company that is added so that past work for it can be recorded.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NewOutsideParty {
    pub name: String,
    pub classes: Vec<String>,
}
