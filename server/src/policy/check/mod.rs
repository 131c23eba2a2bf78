//! Finding the login, the object and the companies that a check names.

pub mod answer;
pub mod decide;
mod disclosure;
pub(super) mod explain;
pub mod filter;
pub mod gate;
pub mod keywords;
mod label_words;
pub mod lists;
pub mod reason;
pub mod request;
mod steps;
pub(super) mod url_path;
pub mod work;

use std::{borrow::Cow, sync::Arc};

use self::{
    decide::{Actor, Attempt, WorkingSet},
    reason::ReasonCode,
    request::{Action, Check, ObjectRef},
};
use super::{
    grid::derivation::PlacedArea,
    ids::CompanyId,
    org::Org,
    records::object::{Marking, Object},
};
use crate::{
    error::{Code, Error, Result},
    text::Key,
    time::Time,
};

/// A name that the organization does not have.
#[derive(Clone, Copy, Debug)]
pub struct Unknown<'a>(pub ReasonCode, pub &'a str);

impl From<Unknown<'_>> for Error {
    fn from(Unknown(code, name): Unknown) -> Self {
        Self::not_found(code.missing_noun(), name)
    }
}

/// A check whose names have been looked up.
pub struct Question<'a> {
    pub actor: Actor<'a>,
    pub attempt: Attempt,
    pub object: Cow<'a, Marking>,
}

impl Check {
    /// Checks the request's form, and reads its labels and its piece of work.
    pub fn attempt(&self, org: &Org) -> Result<Result<Attempt, Unknown<'_>>> {
        let invalid = |field, message| Err(Code::Invalid.at(field, message));
        if self.subject.is_some() == self.user.is_some() {
            return invalid("subject", "give exactly one of subject and user");
        }
        if self.subject.is_some() && self.companies.is_some() {
            return invalid(
                "companies",
                "a subject has its own companies; name a user to choose them",
            );
        }
        if self.subject.is_some() && self.area.is_some() {
            return invalid(
                "area",
                "a subject has its own area; name a user to choose one",
            );
        }
        if (self.action == Action::Relabel) != self.new_label.is_some() {
            return invalid(
                "new_label",
                "relabel needs new_label, and no other action takes it",
            );
        }

        let label = |field, text: &Option<String>| match text {
            Some(text) => org
                .partial_label(text)
                .map(|label| Some(Box::new(label)))
                .map_err(|cause| Code::Invalid.at(field, cause)),
            None => Ok(None),
        };
        let as_label = label("as_label", &self.as_label)?;
        let new_label = label("new_label", &self.new_label)?;
        let work = match (&self.at_hand, &self.within) {
            (None, None) => Ok(None),
            _ => self.piece_of_work(org)?.map(Some),
        };
        Ok(work.map(|work| Attempt {
            action: self.action,
            as_label,
            new_label,
            work,
        }))
    }

    pub fn actor<'a>(&'a self, org: &'a Org, at: Time) -> Result<Actor<'a>, Unknown<'a>> {
        if let Some(name) = &self.subject {
            return org
                .subject(name, at)
                .ok_or(Unknown(ReasonCode::UnknownSubject, name));
        }

        let name = self.asker();
        let user = org
            .users
            .named(name)
            .ok_or(Unknown(ReasonCode::UnknownUser, name))?;

        let actor = Actor::new(org, user, &user.label, self.user_working_set(org)?, at);
        Ok(actor.working_in(org.area_named(&self.area)?))
    }

    pub fn user_working_set(&self, org: &Org) -> Result<WorkingSet, Unknown<'_>> {
        match &self.companies {
            Some(names) => org.company_ids(names).map(WorkingSet::Chosen),
            None => Ok(WorkingSet::Implied),
        }
    }

    pub fn marking<'a>(&'a self, org: &'a Org) -> Result<Result<Cow<'a, Marking>, Unknown<'a>>> {
        Ok(match &self.object {
            ObjectRef::Named(name) => {
                let is_of_kind = |object: &&Arc<Object>| {
                    self.kind.as_ref().is_none_or(|kind| {
                        object.kind == kind.as_str() || Key::of(&object.kind) == *kind
                    })
                };
                let object = org.objects.named(name).filter(is_of_kind);
                object
                    .map(|object| Cow::Borrowed(&*object.marking))
                    .ok_or(Unknown(ReasonCode::UnknownObject, name))
            }
            ObjectRef::Inline(inline) => {
                org.inline_marking(inline, "object.label")?.map(Cow::Owned)
            }
        })
    }

    /// A malformed check is an error; one that names something unknown is a denial.
    pub fn resolve<'a>(
        &'a self,
        org: &'a Org,
        at: Time,
    ) -> Result<Result<Question<'a>, Unknown<'a>>> {
        let attempt = self.attempt(org)?;
        let object = self.marking(org)?;

        Ok(self.actor(org, at).and_then(|actor| {
            Ok(Question {
                actor,
                attempt: attempt?,
                object: object?,
            })
        }))
    }
}

impl Org {
    /// The area that a request names, if it names one.
    fn area_named<'n>(&self, name: &'n Option<String>) -> Result<Option<&PlacedArea>, Unknown<'n>> {
        let find = |name| {
            self.placed_area(name)
                .ok_or(Unknown(ReasonCode::UnknownArea, name))
        };
        name.as_deref().map(find).transpose()
    }

    /// The ids of named companies, sorted, with the client of each project. An outside party is
    /// unknown here, so that no check can tell that it is stored.
    pub fn company_ids<'n>(&self, names: &'n [String]) -> Result<Vec<CompanyId>, Unknown<'n>> {
        let id = |name: &'n String| {
            self.companies
                .named(name)
                .filter(|company| !company.outside)
                .map(|company| company.id)
                .ok_or(Unknown(ReasonCode::UnknownCompany, name))
        };
        names
            .iter()
            .map(id)
            .collect::<Result<Vec<_>, _>>()
            .map(|ids| self.with_clients(&ids))
    }
}
