//! Adding, editing and deleting objects, and relabelling by a trusted login.

use std::sync::Arc;

use super::{Marking, Object, ObjectPatch, Relabel};
use crate::{
    error::Code,
    lattice::{LabelError, LabelPolicy, ObjectLabel},
    policy::{
        change::draft::{Draft, Step},
        check::{
            decide::is_subset,
            reason::Audience,
            request::{Action, Check},
        },
        collection::Collection,
        ids::CompanyId,
        records::company::Company,
    },
    text::{check_name, check_note},
};

const MAX_PATH_BYTES: usize = 1023;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum PathError {
    #[error("a path starts with /")]
    Relative,
    #[error("a path has at most {MAX_PATH_BYTES} bytes")]
    TooLong,
    #[error("a path cannot hold control characters")]
    ControlCharacter,
    #[error("write the path without . and ..")]
    Dots,
}

fn check_path(path: &str) -> Result<(), PathError> {
    if !path.starts_with('/') {
        Err(PathError::Relative)
    } else if path.len() > MAX_PATH_BYTES {
        Err(PathError::TooLong)
    } else if path.chars().any(char::is_control) {
        Err(PathError::ControlCharacter)
    } else if path.split('/').any(|part| part == "." || part == "..") {
        Err(PathError::Dots)
    } else {
        Ok(())
    }
}

impl Draft<'_> {
    fn object_companies(&mut self, names: &[String], stored: &[CompanyId]) -> Step<Vec<CompanyId>> {
        let find = |name: &String| Ok(self.referred_party::<Company>("companies", name)?.id);
        let named: Vec<_> = names.iter().map(find).collect::<Step<_>>()?;
        let ids = self.org.with_clients(&named);

        // A merger may have left rivals on this object. That must not block the merger or a repair.
        let Some((one, other)) = self
            .org
            .competing_pair(&ids)
            .filter(|_| !is_subset(&ids, stored))
        else {
            return Ok(ids);
        };

        let [one, other] = [one, other].map(|id| self.org.company_name(id));
        let cause = format!("{one} and {other} compete, so no object can belong to both");
        self.refuse(Code::Invalid, "companies", cause)
    }

    pub fn put_object(&mut self, patch: ObjectPatch) -> Step {
        let (before, object) = self.patched_object(patch)?;
        self.store(before, object);
        Ok(())
    }

    /// Validates a patch, and returns the stored object, if any, and the patched object.
    pub fn patched_object(&mut self, patch: ObjectPatch) -> Step<(Option<Arc<Object>>, Object)> {
        let name = self.named(&patch.name);
        let before = self.org.objects.named(&patch.name).cloned();
        let stored = before.as_deref();

        let kind = patch
            .kind
            .as_deref()
            .or(stored.map(|object| object.kind.as_str()))
            .unwrap_or(Object::DEFAULT_KIND);
        let _ = self.valid("kind", check_name(kind));
        let path = patch.path.as_ref().map_or(
            stored.and_then(|object| object.path.as_deref()),
            Option::as_deref,
        );

        let _ = self.valid("path", path.map_or(Ok(()), check_path));
        let area = match patch.area.as_deref() {
            None => Ok(stored.and_then(|object| object.marking.area)),
            Some("") => Ok(None),
            Some(name) => self.referred_area("area", name).map(|area| Some(area.id)),
        };
        let label = match area {
            Ok(area) => self
                .patched_label(patch.label.as_deref(), stored, area.is_some())
                .ok(),
            Err(_) => None,
        };
        let held = stored.map_or(&[][..], |object| &object.marking.companies);
        let companies = patch
            .companies
            .and_then(|names| self.object_companies(&names, held).ok());

        // The object is stored despite a fault, so that references to it do not fail too.
        let marking = Marking {
            label: label.unwrap_or_default(),
            area: area.unwrap_or_default(),
            companies: companies.unwrap_or_else(|| held.to_vec()),
        };

        let object = Object {
            name: self.spelling(name?, stored.map(|object| &object.name)),
            id: stored.map_or_else(|| self.new_id(), |object| object.id),
            kind: kind.into(),
            path: path.map(Into::into),
            marking: Arc::new(marking),
        };

        Ok((before, object))
    }

    fn patched_label(
        &mut self,
        text: Option<&str>,
        stored: Option<&Object>,
        is_in_area: bool,
    ) -> Step<ObjectLabel> {
        let kept = stored.map(|object| object.marking.stated_label());
        let uses_mls = self.org.settings.policies.contains(&LabelPolicy::Mls);
        match (text, kept) {
            (None, Some(label)) if is_in_area => return Ok(label.without_mls()),
            (None, Some(label)) if label.mls.is_some() == uses_mls => return Ok(label),
            _ => {}
        }

        match self.org.object_label(text.unwrap_or_default(), is_in_area) {
            Err(LabelError::MissingPart(LabelPolicy::Mls, _)) if self.org.has_areas() => self
                .refuse(
                    Code::Invalid,
                    "area",
                    "an object needs an area, or an mls label",
                ),
            Err(LabelError::DerivedPart) => {
                let cause = "an object has an area or an mls label, and not both; to take it out \
                             of its area, give an empty area";
                self.refuse(Code::Invalid, "label", cause)
            }
            read => self.valid("label", read),
        }
    }

    pub fn delete_object(&mut self, name: &str) -> Step {
        let object = self.existing(self.org.objects.named(name).cloned(), "object", name)?;
        self.delete(object);
        Ok(())
    }

    pub fn relabel(&mut self, name: &str, request: Relabel) -> Step {
        let object = self.existing(self.org.objects.named(name).cloned(), "object", name)?;
        let note = request.note.unwrap_or_default();
        self.valid("note", check_note(&note))?;
        let label = self
            .valid("new_label", self.org.partial_label(&request.new_label))?
            .or(&object.marking.label);

        if object.marking.area.is_some() && label.mls != object.marking.label.mls {
            let cause = "its area gives this object its mls part; move it to another area instead";
            return self.refuse(Code::Invalid, "new_label", cause);
        }

        let check = Check {
            new_label: Some(request.new_label),
            ..Check::by_subject(&request.subject, Action::Relabel, name)
        };
        let answer = self.valid("", self.org.answer(&check, self.now, Audience::Insider))?;
        if !answer.allowed {
            return self.refuse(Code::RelabelDenied, "", answer.why());
        }

        let login = self
            .org
            .stored_name(Collection::Subjects, &request.subject, self.now)
            .unwrap_or_default();
        let colon = if note.is_empty() { "" } else { ": " };
        self.note = Some(format!("Relabelled by {login}{colon}{note}"));
        self.edit(object, |object| {
            Arc::make_mut(&mut object.marking).label = label
        });
        Ok(())
    }
}
