//! An object: something that is protected.

mod changes;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    lattice::ObjectLabel,
    policy::{
        ids::{AreaId, CompanyId, RecordContext, RecordId},
        index::table::NamedRecord,
    },
    text::{Name, search::Search},
};

/// All that a decision needs to know of an object. Objects marked alike share one.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Marking {
    pub label: ObjectLabel,
    /// Sorted, including the client of each project.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub companies: Vec<CompanyId>,
    /// The area that gives `label` its MLS part.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub area: Option<AreaId>,
}

impl Marking {
    /// The label as callers state it: without an MLS part that an area gives.
    pub fn stated_label(&self) -> ObjectLabel {
        match self.area {
            Some(_) => self.label.without_mls(),
            None => self.label,
        }
    }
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

impl NamedRecord for Object {
    fn name(&self) -> &str {
        &self.name
    }
}

impl Object {
    pub const DEFAULT_KIND: &str = "object";

    pub fn with_label(&self, label: ObjectLabel) -> Self {
        let mut object = self.clone();
        Arc::make_mut(&mut object.marking).label = label;
        object
    }

    /// Whether the object covers a whole subtree on a host, as any with a path does except a file.
    pub fn is_folder(&self) -> bool {
        self.kind.eq_ignore_ascii_case("folder")
            || (self.path.is_some() && !self.kind.eq_ignore_ascii_case("file"))
    }

    pub fn answers_to(&self, search: &Search) -> bool {
        search.finds_in([self.name.as_str(), self.path.as_deref().unwrap_or_default()])
    }

    /// The companies whose compartments a host needs for this object: none unless it has a path.
    pub fn companies_on_hosts(&self) -> &[CompanyId] {
        match self.path {
            Some(_) => &self.marking.companies,
            None => &[],
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = ProtectedObject, example = json!({
    "kind": "folder",
    "path": "/data/Plans",
    "label": "biba/5",
}))]
pub struct ObjectDoc {
    pub name: String,
    /// `object` if left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kind: Option<String>,
    /// Left out of a write to one object, it stays; empty, it is removed. In a whole document, it then has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// The area that gives the object its MLS label. Left out of a write to one object, it stays; empty, it is removed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<String>,
    /// Left out of a write to one object, they stay. In a whole document, it then has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub companies: Option<Vec<String>>,
}

impl ObjectDoc {
    pub fn of(org: &impl RecordContext, object: &Object) -> Self {
        let all = &object.marking.companies;
        let implied: Vec<_> = all.iter().filter_map(|id| org.client_of(*id)).collect();
        let mut companies: Vec<_> = all
            .iter()
            .filter(|id| !implied.contains(id))
            .map(|id| org.name_of_company(*id))
            .collect();
        companies.sort();

        Self {
            name: object.name.to_string(),
            kind: Some(object.kind.to_string()),
            path: object.path.as_deref().map(str::to_owned),
            label: object.marking.stated_label().text(),
            area: object.marking.area.map(|id| org.name_of_area(id)),
            companies: Some(companies).filter(|companies| !companies.is_empty()),
        }
    }
}

/// A write to an object. Fields that are `None` keep their stored values.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ObjectPatch {
    pub name: String,
    pub kind: Option<String>,
    #[serde(
        default,
        skip_serializing_if = "Option::is_none",
        deserialize_with = "given"
    )]
    pub path: Option<Option<String>>,
    pub label: Option<String>,
    pub companies: Option<Vec<String>>,
    /// An empty name takes the object out of its area.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub area: Option<String>,
    /// From a table: the teams for which an area is found or made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub teams: Option<ReadersAndWriters>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ReadersAndWriters {
    pub readers: Vec<String>,
    pub writers: Vec<String>,
}

/// Deserializes a null as `Some(None)`, to tell it apart from a field that is left out.
fn given<'de, D: serde::Deserializer<'de>>(field: D) -> Result<Option<Option<String>>, D::Error> {
    Deserialize::deserialize(field).map(Some)
}

impl From<ObjectDoc> for ObjectPatch {
    fn from(doc: ObjectDoc) -> Self {
        Self {
            name: doc.name,
            kind: Some(doc.kind.unwrap_or_else(|| Object::DEFAULT_KIND.into())),
            path: doc
                .path
                .map(|path| Some(path).filter(|path| !path.is_empty())),
            label: Some(doc.label.unwrap_or_default()),
            companies: doc.companies,
            area: doc.area,
            teams: None,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"subject": "Jane", "new_label": "biba/10", "note": "Figures verified"}))]
pub struct Relabel {
    pub subject: String,
    pub new_label: String,
    pub note: Option<String>,
}
