//! Taking back one revision of the policy, and keeping those that came after it.

use std::sync::Arc;

use super::draft::{Draft, Step};
use crate::{
    error::{Code, Result},
    policy::{
        org::Org,
        records::{Edit, Record},
    },
};

impl Draft<'_> {
    /// It has every guard of a restore.
    pub fn undo(&mut self, without: &Org, revision: i64) -> Step {
        self.restore(without)?;
        self.note = Some(format!("Undid revision {revision}"));
        Ok(())
    }
}

/// A company's compartment comes and goes with its engagements, which is nobody's edit of it.
fn without_number(record: Option<Record>) -> Option<Record> {
    let mut record = record?;
    if let Record::Company(company) = &mut record {
        Arc::make_mut(company).compartment = None;
    }
    Some(record)
}

impl Org {
    /// What is stored under the name of this record of the policy.
    fn namesake_of(&self, record: &Record) -> Option<Record> {
        Some(match record {
            Record::Settings(_) => self.settings.clone().into(),
            Record::User(user) => self.users.by_name(&user.name)?.clone().into(),
            Record::Object(object) => self.objects.by_name(&object.name)?.clone().into(),
            Record::Class(class) => self.classes.by_name(&class.name)?.clone().into(),
            Record::Company(company) => self.companies.by_name(&company.name)?.clone().into(),
            Record::Engagement(_)
            | Record::Waiver(_)
            | Record::Screen(_)
            | Record::Acceptance(_)
            | Record::Group(_) => return None,
        })
    }

    /// The present, with the policy's part of these edits reversed. Each record must still be as
    /// they left it.
    pub fn without(&self, edits: Vec<Edit>) -> Result<Self> {
        let edits: Vec<_> = edits
            .into_iter()
            .filter(|edit| edit.kind.is_policy())
            .collect();
        let ids: foldhash::HashSet<_> = edits.iter().map(|edit| edit.id).collect();

        for edit in &edits {
            let now = edit.after.as_ref().and_then(|left| self.namesake_of(left));
            let heir = edit.before.as_ref().and_then(|was| self.namesake_of(was));
            let is_as_left = without_number(now) == without_number(edit.after.clone());

            if !is_as_left || heir.is_some_and(|heir| !ids.contains(&heir.id())) {
                let name = edit
                    .latest()
                    .map(|record| record.name(self))
                    .unwrap_or_default();
                return Err(Code::Stale.because(format!(
                    "{name} has been changed again since; undo that change first, or edit it by hand"
                )));
            }
        }

        let mut org = self.clone();
        org.apply(edits.into_iter().map(Edit::reversed).collect());
        Ok(org)
    }
}
