//! The five kinds of record that callers address by name.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    Org,
    document::{ClassDoc, CompanyDoc, ObjectDoc, SubjectDoc, UserDoc},
};
use crate::{
    text::{Name, short_digest},
    time::Time,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Collection {
    Users,
    Subjects,
    Objects,
    Classes,
    Companies,
}

impl Collection {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Users => "user",
            Self::Subjects => "subject",
            Self::Objects => "object",
            Self::Classes => "class",
            Self::Companies => "company",
        }
    }
}

impl Org {
    /// The name of the record that a text finds, which may be an id or another spelling.
    pub fn stored_name(&self, collection: Collection, text: &str, at: Time) -> Option<Name> {
        Some(match collection {
            Collection::Users => self.users.named(text)?.name.clone(),
            Collection::Subjects => self.login(text, at)?.name,
            Collection::Objects => self.objects.named(text)?.name.clone(),
            Collection::Classes => self.classes.named(text)?.name.clone(),
            Collection::Companies => self.companies.named(text)?.name.clone(),
        })
    }

    /// One record in the document's shape.
    pub fn find(&self, collection: Collection, name: &str, at: Time) -> Option<Value> {
        Some(match collection {
            Collection::Users => json!(UserDoc::of(self.users.named(name)?)),
            Collection::Subjects => json!(SubjectDoc::of(self, &self.login(name, at)?)),
            Collection::Objects => json!(ObjectDoc::of(self, self.objects.named(name)?)),
            Collection::Classes => json!(ClassDoc::of(self.classes.named(name)?)),
            Collection::Companies => json!(CompanyDoc::of(self, self.companies.named(name)?)),
        })
    }
}

/// Changes whenever the record does.
pub fn fingerprint(record: &Value) -> String {
    short_digest([record.to_string()], 16)
}
