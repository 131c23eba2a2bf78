//! Which companies an answer may name. Whoever has only a keyword must not learn whose it is.

use super::{
    Question,
    reason::Audience,
    request::{Check, InlineObject},
};
use crate::{policy::ids::CompanyId, text::Name};

#[derive(Clone, Copy)]
pub struct Disclosure<'a> {
    pub check: &'a Check,
    pub question: &'a Question<'a>,
    pub audience: Audience,
}

impl Disclosure<'_> {
    /// Whether the object's companies came from a keyword, and the reader may not be told them.
    pub fn hides_object(self) -> bool {
        let keyword = self
            .check
            .object
            .inline()
            .and_then(InlineObject::wall_keyword);
        self.audience == Audience::Application && keyword.is_some()
    }

    pub fn hides(self, company: CompanyId) -> bool {
        if self.question.object.companies.contains(&company) {
            return self.hides_object();
        }
        let at_hand = self.question.attempt.at_hand();
        self.audience == Audience::Application
            && at_hand.is_some_and(|at_hand| at_hand.companies.contains(&company))
    }

    /// A company as a sentence names it.
    pub fn name(self, company: CompanyId) -> Name {
        if !self.hides(company) {
            self.question.actor.standing.org.company_name(company)
        } else if self.question.object.companies.contains(&company) {
            "one of the object's companies".into()
        } else {
            "one of the companies at hand".into()
        }
    }

    /// Companies as a list names them. One that is hidden is there by its keyword.
    pub fn names(self, companies: &[CompanyId]) -> Vec<String> {
        let org = self.question.actor.standing.org;
        let name = |id: &CompanyId| match self.hides(*id) {
            true => org.keyword_of(&[*id]),
            false => org.company_name(*id).into(),
        };
        companies.iter().map(name).collect()
    }
}
