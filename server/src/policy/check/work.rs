//! A piece of work: what it has at hand, and the companies that it is kept within.

use crate::{
    lattice::{Element, Label, LabelPolicy, ObjectLabel},
    policy::{ids::CompanyId, records::user::User},
};

#[derive(Clone, Debug)]
pub struct PieceOfWork {
    /// `None` if the request does not say what has been read.
    pub at_hand: Option<AtHand>,
    /// The ceiling, ascending, with the client of each project.
    pub within: Option<Vec<CompanyId>>,
}

/// All that a piece of work has read, joined into one marking.
#[derive(Clone, Debug)]
pub struct AtHand {
    /// No part is `equal`.
    pub label: ObjectLabel,
    /// Ascending, with the client of each project.
    pub companies: Vec<CompanyId>,
}

impl AtHand {
    /// A clean start, whose label may flow anywhere.
    pub fn nothing(policies: &[LabelPolicy]) -> Self {
        let label = Label {
            biba: Some(Element::High),
            mls: Some(Element::Low),
        };
        Self {
            label: label.only(policies),
            companies: Vec::new(),
        }
    }

    pub fn add(&mut self, label: &ObjectLabel, companies: impl IntoIterator<Item = CompanyId>) {
        self.label = join(&self.label, label);
        for company in companies {
            if let Err(place) = self.companies.binary_search(&company) {
                self.companies.insert(place, company);
            }
        }
    }

    /// The least label of what a user writes with this at hand. Their words are in it too, so it is
    /// no more trusted than they are.
    pub fn label_for(&self, user: &User) -> ObjectLabel {
        join(&self.label, &user.label.effective().without_mls())
    }
}

/// The least label to which both may flow. A part of `other` that is `equal` or missing adds nothing.
pub fn join(label: &ObjectLabel, other: &ObjectLabel) -> ObjectLabel {
    use Element::{Equal, Grade};

    label.map(|policy, own| match (*own, other.get(policy).copied()) {
        (own, None | Some(Equal)) => own,
        (Grade(grade, set), Some(Grade(other_grade, other_set))) => match policy {
            LabelPolicy::Mls => Grade(grade.max(other_grade), set.union(other_set)),
            LabelPolicy::Biba => Grade(grade.min(other_grade), set.intersection(other_set)),
        },
        (own, Some(other)) if policy.lets_flow(&own, &other) => other,
        (own, Some(_)) => own,
    })
}
