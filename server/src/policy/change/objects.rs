//! Objects, and their promotion by a trusted login.

use std::sync::Arc;

use serde::Deserialize;
use utoipa::ToSchema;

use super::draft::Draft;
use crate::{
    error::Code,
    policy::{
        answer::Audience,
        ascending,
        check::Check,
        decide::{Action, is_subset},
        document::ObjectDoc,
        records::{CompanyId, Marking, Object},
    },
    text::{check_name, check_note},
};

const MAX_PATH_BYTES: usize = 1023;

/// An object's fields, of which those left out stay as they are.
#[derive(Clone, Debug, Default)]
pub struct ObjectPatch {
    pub name: String,
    pub kind: Option<String>,
    pub path: Option<Option<String>>,
    pub label: Option<String>,
    pub companies: Option<Vec<String>>,
}

impl From<ObjectDoc> for ObjectPatch {
    fn from(doc: ObjectDoc) -> Self {
        Self {
            name: doc.name,
            kind: Some(doc.kind.unwrap_or_else(|| Object::DEFAULT_KIND.into())),
            path: Some(doc.path),
            label: Some(doc.label.unwrap_or_default()),
            companies: Some(doc.companies),
        }
    }
}

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"subject": "Jane", "new_label": "biba/10", "note": "Figures verified"}))]
pub struct Relabel {
    pub subject: String,
    pub new_label: String,
    pub note: Option<String>,
}

fn check_path(path: &str) -> Result<(), String> {
    if !path.starts_with('/') {
        Err("a path starts with /".into())
    } else if path.len() > MAX_PATH_BYTES {
        Err(format!("a path has at most {MAX_PATH_BYTES} bytes"))
    } else if path.chars().any(char::is_control) {
        Err("a path cannot hold control characters".into())
    } else if path.split('/').any(|part| part == "." || part == "..") {
        Err("write the path without . and ..".into())
    } else {
        Ok(())
    }
}

impl Draft<'_> {
    fn object_companies(&mut self, names: &[String], stored: &[CompanyId]) -> Option<Vec<CompanyId>> {
        let find = |name: &String| {
            self.referred(self.org.companies.named(name).map(|company| company.id), "companies", "company", name)
        };
        let ids = ascending(names.iter().map(find).collect::<Option<_>>()?);
        // A merger may have left rivals on this object; that must not block the merger or the mend.
        match self.org.competing_pair(&ids).filter(|_| !is_subset(&ids, stored)) {
            Some((one, other)) => {
                let (one, other) = (self.org.company_name(one), self.org.company_name(other));
                self.refuse(
                    Code::Invalid,
                    "companies",
                    format!("{one} and {other} compete, so no object can belong to both"),
                )
            }
            None => Some(ids),
        }
    }

    pub fn put_object(&mut self, patch: ObjectPatch) -> Option<()> {
        let name = self.named(&patch.name);
        let before = self.org.objects.named(&patch.name).cloned();
        let stored = before.as_deref();
        let kind = patch.kind.as_deref().or(stored.map(|object| object.kind.as_str())).unwrap_or(Object::DEFAULT_KIND);
        self.valid("kind", check_name(kind));
        let path = patch.path.as_ref().map_or(stored.and_then(|object| object.path.as_deref()), Option::as_deref);
        self.valid("path", path.map_or(Ok(()), check_path));
        let label = match (&patch.label, stored) {
            (None, Some(object)) => Some(object.marking.label),
            (text, _) => self.valid("label", self.org.object_label(text.as_deref().unwrap_or_default())),
        };
        let held = stored.map_or(&[][..], |object| &object.marking.companies);
        let companies =
            patch.companies.map_or_else(|| Some(held.to_vec()), |names| self.object_companies(&names, held));
        // Stored despite a fault, so that what refers to the object is not faulted too.
        let object = Object {
            name: self.spelling(name?, stored.map(|object| &object.name)),
            id: stored.map_or_else(|| self.new_id(), |object| object.id),
            kind: kind.into(),
            path: path.map(Into::into),
            marking: Arc::new(Marking { label: label.unwrap_or_default(), companies: companies.unwrap_or_default() }),
        };
        self.store(before, object)
    }

    pub fn delete_object(&mut self, name: &str) -> Option<()> {
        let object = self.existing(self.org.objects.named(name).cloned(), "object", name)?;
        self.delete(object)
    }

    pub fn relabel(&mut self, name: &str, request: Relabel) -> Option<()> {
        let object = self.existing(self.org.objects.named(name).cloned(), "object", name)?;
        let note = request.note.unwrap_or_default();
        self.valid("note", check_note(&note))?;
        let label = self.valid("new_label", self.org.partial_label(&request.new_label))?.or(&object.marking.label);
        let check =
            Check { new_label: Some(request.new_label), ..Check::by_subject(&request.subject, Action::Relabel, name) };
        let answer =
            self.valid("", self.org.answer(&check, self.now, Audience::Insider).map_err(|error| error.message))?;
        if !answer.allowed {
            return self.refuse(Code::RelabelDenied, "", answer.why());
        }
        let login = self.org.login(&request.subject, self.now)?.name;
        self.note = Some(if note.is_empty() {
            format!("Relabelled by {login}")
        } else {
            format!("Relabelled by {login}: {note}")
        });
        self.edit(object, |object| Arc::make_mut(&mut object.marking).label = label)
    }
}
