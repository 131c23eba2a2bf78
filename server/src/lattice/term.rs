//! One grade or compartment of one policy: what a name stands for.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Element, LabelPolicy, Names, ObjectLabel, SubjectLabel};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum TermList {
    Grades,
    Compartments,
}

impl TermList {
    pub const ALL: [Self; 2] = [Self::Grades, Self::Compartments];

    /// The numbers of this list that an element has.
    pub fn numbers_in(self, element: &Element) -> Vec<u16> {
        match (self, element) {
            (Self::Grades, Element::Grade(grade, _)) => vec![*grade],
            (Self::Compartments, Element::Grade(_, set)) => set.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// An element with each of its numbers in this list replaced.
    pub fn renumber(self, element: Element, new_number: impl Fn(u16) -> u16) -> Element {
        match (self, element) {
            (Self::Grades, Element::Grade(grade, set)) => Element::Grade(new_number(grade), set),
            (Self::Compartments, Element::Grade(grade, set)) => {
                Element::Grade(grade, set.iter().map(new_number).collect())
            }
            _ => element,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub policy: LabelPolicy,
    pub list: TermList,
    pub number: u16,
}

impl Term {
    fn is_in(self, element: &Element) -> bool {
        match (self.list, element) {
            (TermList::Grades, Element::Grade(grade, _)) => *grade == self.number,
            (TermList::Compartments, Element::Grade(_, set)) => set.contains(self.number),
            _ => false,
        }
    }

    pub fn is_on_object(self, label: &ObjectLabel) -> bool {
        label.get(self.policy).is_some_and(|part| self.is_in(part))
    }

    /// Whether a login's label has the term, if only at an end of its range.
    pub fn is_on_login(self, label: &SubjectLabel) -> bool {
        let part = label.get(self.policy);
        part.is_some_and(|part| part.elements().iter().any(|end| self.is_in(end)))
    }
}

impl Names {
    pub fn list(&self, policy: LabelPolicy, list: TermList) -> &BTreeMap<String, u16> {
        match list {
            TermList::Grades => &self.of(policy).grades,
            TermList::Compartments => &self.of(policy).compartments,
        }
    }

    pub fn list_mut(&mut self, policy: LabelPolicy, list: TermList) -> &mut BTreeMap<String, u16> {
        match list {
            TermList::Grades => &mut self.of_mut(policy).grades,
            TermList::Compartments => &mut self.of_mut(policy).compartments,
        }
    }

    /// Every name, with what it stands for.
    pub fn terms(&self) -> impl Iterator<Item = (&str, Term)> {
        let lists = LabelPolicy::ALL.map(|policy| TermList::ALL.map(|list| (policy, list)));
        lists.into_iter().flatten().flat_map(|(policy, list)| {
            let names = self.list(policy, list).iter();
            names.map(move |(name, &number)| {
                (
                    name.as_str(),
                    Term {
                        policy,
                        list,
                        number,
                    },
                )
            })
        })
    }

    pub fn name_of(&self, term: Term) -> Option<&str> {
        let mut names = self.list(term.policy, term.list).iter();
        names.find_map(|(name, number)| (*number == term.number).then_some(name.as_str()))
    }
}
