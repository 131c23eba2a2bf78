//! Every write, as a value. Applying one gives the next state of the organization, or every fault.

mod companies;
mod compartments;
mod draft;
mod engagements;
mod identifiers;
pub mod import;
mod merge;
mod notes;
mod objects;
mod rename;
mod restore;
mod review;
mod settings;
mod users;
mod waivers;
mod whole;

pub use draft::{Applied, Author};
pub use engagements::{Assignment, Terms};
pub use merge::Merge;
pub use objects::{ObjectPatch, Relabel};
pub use waivers::NewWaiver;

use self::{
    draft::{Draft, Scope, Step},
    import::Import,
};
use super::{
    Collection, Org,
    answer::Audience,
    check::Check,
    document::{ClassDoc, CompanyDoc, Document, ObjectDoc, SubjectDoc, UserDoc},
    records::RecordId,
};
use crate::{
    error::{Code, Place, Result},
    time::Time,
};

#[derive(Clone)]
pub enum Change {
    ReplacePolicy(Box<Document>),
    /// Replaces the settings alone. `fill` gives existing records the part for a new policy.
    Configure {
        settings: Box<Document>,
        fill: String,
    },
    Restore(Box<Org>),
    Archive(bool),
    PutUser(UserDoc),
    MergeUsers(String, Merge),
    PutSubject(SubjectDoc),
    PutObject(ObjectDoc),
    PatchObject(ObjectPatch),
    PutClass(ClassDoc),
    PutCompany(CompanyDoc),
    MergeCompanies(String, Merge),
    Delete(Collection, String),
    Rename {
        collection: Collection,
        from: String,
        to: String,
    },
    Relabel(String, Relabel),
    Assign(Assignment),

    End(RecordId, Option<Time>),
    Void(RecordId, String),
    Waive(NewWaiver),
    RevokeWaiver(RecordId),
    /// Accepts a finding with a note, or reopens it.
    Accept {
        finding: String,
        note: Option<String>,
    },
    Checks(Vec<(Place, Check)>, Audience),
    Import(Box<Import>),
    /// All steps or none.
    All {
        action: &'static str,
        steps: Vec<(Place, Change)>,
    },
}

impl Change {
    pub fn all(action: &'static str, steps: impl IntoIterator<Item = Self>) -> Self {
        let steps = steps.into_iter().map(|step| (Place::Top, step)).collect();
        Self::All { action, steps }
    }

    /// Its name in the audit trail.
    pub fn action(&self) -> String {
        let action = match self {
            Self::ReplacePolicy(_) => "policy.replace",
            Self::Configure { .. } => "policy.configure",
            Self::Restore(_) => "policy.restore",
            Self::Archive(true) => "organization.archive",
            Self::Archive(false) => "organization.unarchive",
            Self::PutUser(_) => "user.put",
            Self::MergeUsers(..) => "user.merge",
            Self::PutSubject(_) => "subject.put",
            Self::PutObject(_) | Self::PatchObject(_) => "object.put",
            Self::PutClass(_) => "class.put",
            Self::PutCompany(_) => "company.put",
            Self::MergeCompanies(..) => "company.merge",
            Self::Delete(collection, _) => return format!("{}.delete", collection.noun()),
            Self::Rename { collection, .. } => return format!("{}.rename", collection.noun()),
            Self::Relabel(..) => "object.relabel",
            Self::Assign(_) => "engagement.assign",
            Self::End(..) => "engagement.end",
            Self::Void(..) => "engagement.void",
            Self::Waive(_) => "waiver.grant",
            Self::RevokeWaiver(_) => "waiver.revoke",
            Self::Accept { note: Some(_), .. } => "finding.accept",
            Self::Accept { note: None, .. } => "finding.reopen",
            Self::Checks(..) => "engagement.first_access",
            Self::Import(import) => import.action(),
            Self::All { action, .. } => action,
        };
        action.to_owned()
    }

    /// Whether assertions may refuse it. They never stand in the way of history or of a leaver.
    pub fn edits_policy(&self) -> bool {
        match self {
            Self::Assign(_) | Self::End(..) | Self::Void(..) => false,
            Self::MergeUsers(..) | Self::MergeCompanies(..) => false,
            Self::Import(import) => import.is_held_to_assertions(),
            Self::Waive(_) | Self::RevokeWaiver(_) | Self::Accept { .. } | Self::Checks(..) => false,
            Self::Archive(_) | Self::Delete(Collection::Users, _) => false,
            Self::All { steps, .. } => steps.iter().any(|(_, step)| step.edits_policy()),
            _ => true,
        }
    }

    /// Those that others may make check their own limits.
    fn needs_editor(&self) -> bool {
        let staffing = matches!(self, Self::PutUser(_) | Self::Assign(_) | Self::End(..) | Self::Import(_));
        !staffing && !matches!(self, Self::Checks(..) | Self::All { .. })
    }

    pub fn apply(self, org: &Org, author: &Author, now: Time) -> Result<Applied> {
        if org.settings.archived && !matches!(self, Self::Archive(_)) {
            return Err(org.archived());
        }
        let mut draft = Draft::new(org, author, now)?;
        let _ = self.perform(&mut draft);
        draft.review();
        draft.finish()
    }

    fn perform(self, draft: &mut Draft) -> Step {
        if self.needs_editor() {
            draft.require_editor("", "this change")?;
        }
        match self {
            Self::ReplacePolicy(document) => draft.replace_policy(*document, Scope::Document),
            Self::Configure { settings, fill } => draft.configure(&settings, &fill)?,
            Self::Restore(earlier) => draft.restore(&earlier)?,
            Self::Archive(archived) => draft.edit_settings(|settings| settings.archived = archived),
            Self::PutUser(user) => draft.put_user(user)?,
            Self::MergeUsers(from, merge) => draft.merge_users(&from, &merge)?,
            Self::PutSubject(subject) => draft.put_subject(&subject)?,
            Self::PutObject(object) => draft.put_object(object.into())?,
            Self::PatchObject(patch) => draft.put_object(patch)?,
            Self::PutClass(class) => draft.put_class(&class)?,
            Self::PutCompany(company) => draft.put_company(&company)?,
            Self::MergeCompanies(from, merge) => draft.merge_companies(&from, &merge)?,
            Self::Delete(Collection::Users, name) => draft.delete_user(&name)?,
            Self::Delete(Collection::Subjects, name) => draft.delete_subject(&name)?,
            Self::Delete(Collection::Objects, name) => draft.delete_object(&name)?,
            Self::Delete(Collection::Classes, name) => draft.delete_class(&name)?,
            Self::Delete(Collection::Companies, name) => draft.delete_company(&name)?,
            Self::Rename { collection, from, to } => draft.rename(collection, &from, &to)?,
            Self::Relabel(object, relabel) => draft.relabel(&object, relabel)?,
            Self::Assign(assignment) => draft.assign(assignment)?,
            Self::End(id, at) => draft.end(id, at)?,
            Self::Void(id, reason) => draft.void(id, reason)?,
            Self::Waive(waiver) => draft.waive(waiver)?,
            Self::RevokeWaiver(id) => draft.revoke_waiver(id)?,
            Self::Accept { finding, note } => draft.accept(finding, note)?,
            Self::Checks(checks, audience) => draft.run_checks(&checks, audience)?,
            Self::Import(import) => draft.import(*import)?,
            Self::All { steps, .. } => {
                for (place, step) in steps {
                    draft.place = place;
                    let _ = step.perform(draft);
                }
            }
        }
        Ok(())
    }
}

impl Org {
    pub fn archived(&self) -> crate::error::Error {
        Code::Archived
            .because(format!("{} is archived; it decides and changes nothing until it is brought back", self.slug))
    }

    /// An organization that holds a document and nothing else.
    pub fn from_document(slug: &str, document: Document, now: Time) -> Result<Self> {
        // No stored history stands behind a file, so there is nothing for an override to protect.
        let author = Author { name: String::new(), is_editor: true, override_reason: Some("file".into()) };
        Ok(Change::ReplacePolicy(Box::new(document)).apply(&Self::new(slug), &author, now)?.org)
    }
}
