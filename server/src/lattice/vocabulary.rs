//! An organization's own names for grades and compartments.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{
    Clearance, Compartments, Element, LabelPolicy, element::keyword, errors::LabelNameError,
};
use crate::text::{Key, check_name};

const MAX_NAMES: usize = 1000;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Vocabulary {
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    #[serde(deserialize_with = "crate::text::unique_keys")]
    pub grades: BTreeMap<String, u16>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    #[serde(deserialize_with = "crate::text::unique_keys")]
    pub compartments: BTreeMap<String, u16>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Names {
    #[serde(skip_serializing_if = "Vocabulary::is_empty")]
    pub biba: Vocabulary,
    #[serde(skip_serializing_if = "Vocabulary::is_empty")]
    pub mls: Vocabulary,
}

fn number_of(names: &BTreeMap<String, u16>, name: &str) -> Option<u16> {
    names.get(name).copied().or_else(|| {
        let key = Key::of(name);
        names
            .iter()
            .find(|(known, _)| Key::of(known) == key)
            .map(|(_, number)| *number)
    })
}

fn name_of(names: &BTreeMap<String, u16>, number: u16) -> String {
    names
        .iter()
        .find(|(_, n)| **n == number)
        .map_or_else(|| number.to_string(), |(name, _)| name.clone())
}

impl Vocabulary {
    pub fn is_empty(&self) -> bool {
        self.grades.is_empty() && self.compartments.is_empty()
    }

    pub fn grade(&self, name: &str) -> Option<u16> {
        number_of(&self.grades, name)
    }

    pub fn compartment(&self, name: &str) -> Option<u16> {
        number_of(&self.compartments, name)
    }

    /// A compartment's name, or its number if it has no name.
    pub fn name_of_compartment(&self, number: u16) -> String {
        name_of(&self.compartments, number)
    }

    /// Writes an element with its names, such as `Confidential: Sales + Engineering`.
    pub fn describe(&self, element: &Element) -> String {
        self.with_names(element, ": ", " + ")
    }

    /// Writes an element as a label's text has it, such as `Confidential:Sales+Engineering`.
    pub(super) fn spell(&self, element: &Element) -> String {
        self.with_names(element, ":", "+")
    }

    fn with_names(&self, element: &Element, colon: &str, plus: &str) -> String {
        let Element::Grade(grade, set) = element else {
            return element.to_string();
        };

        let grade = name_of(&self.grades, *grade);
        let set: Vec<_> = set
            .iter()
            .map(|number| self.name_of_compartment(number))
            .collect();
        if set.is_empty() {
            grade
        } else {
            format!("{grade}{colon}{}", set.join(plus))
        }
    }

    pub fn describe_clearance(&self, part: &Clearance) -> String {
        let [effective, bottom, top] = part.elements().map(|element| self.describe(&element));
        if part.has_range() {
            format!("{effective} (from {bottom} to {top})")
        } else {
            effective
        }
    }
}

impl Names {
    /// The names that stood for another number in `earlier`.
    pub fn renumbered<'a>(&'a self, earlier: &Self) -> Vec<&'a str> {
        if self == earlier {
            return Vec::new();
        }

        let mut renumbered = Vec::new();
        for policy in LabelPolicy::ALL {
            let (is, was) = (self.of(policy), earlier.of(policy));
            for (is, was) in [
                (&is.grades, &was.grades),
                (&is.compartments, &was.compartments),
            ] {
                let differs = |(name, number): &(&String, &u16)| {
                    number_of(was, name).is_some_and(|old| old != **number)
                };
                renumbered.extend(is.iter().filter(differs).map(|(name, _)| name.as_str()));
            }
        }
        renumbered
    }

    pub fn is_empty(&self) -> bool {
        self.biba.is_empty() && self.mls.is_empty()
    }

    pub fn of(&self, policy: LabelPolicy) -> &Vocabulary {
        match policy {
            LabelPolicy::Biba => &self.biba,
            LabelPolicy::Mls => &self.mls,
        }
    }

    pub fn of_mut(&mut self, policy: LabelPolicy) -> &mut Vocabulary {
        match policy {
            LabelPolicy::Biba => &mut self.biba,
            LabelPolicy::Mls => &mut self.mls,
        }
    }

    /// Each unusable name, as its path under `names` and the cause.
    pub fn faults(&self) -> Vec<(String, String)> {
        let mut faults = Vec::new();
        for policy in LabelPolicy::ALL {
            let words = self.of(policy);
            for (list, names) in [
                ("grades", &words.grades),
                ("compartments", &words.compartments),
            ] {
                let path = format!("names.{policy}.{list}");
                if names.len() > MAX_NAMES {
                    faults.push((path, format!("at most {MAX_NAMES} {list} can be named")));
                    continue;
                }

                let mut seen = HashSet::new();
                for (name, number) in names {
                    let mut fault =
                        |cause: &str| faults.push((format!("{path}.{name}"), cause.to_owned()));
                    if let Err(cause) = check_word(name) {
                        fault(&cause.to_string());
                    } else if !seen.insert(Key::of(name)) {
                        fault("this name is given twice");
                    } else if list == "compartments" && !Compartments::is_valid(*number) {
                        fault("a compartment's number is from 1 to 256");
                    }
                }
            }
        }

        faults
    }
}

fn check_word(name: &str) -> Result<(), LabelNameError> {
    check_name(name)?;
    let key = Key::of(name);

    if key.as_str().contains([',', ':', '+', '(', ')', '=']) {
        Err(LabelNameError::Punctuation)
    } else if key
        .as_str()
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'-')
    {
        Err(LabelNameError::Number)
    } else if keyword(key.as_str()).is_some() {
        Err(LabelNameError::Keyword)
    } else {
        Ok(())
    }
}
