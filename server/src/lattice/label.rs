//! Whole labels: one part per policy.

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

use super::Element;

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
#[derive(strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "lowercase")]
pub enum LabelPolicy {
    Biba,
    Mls,
}

impl LabelPolicy {
    pub const ALL: [Self; 2] = [Self::Biba, Self::Mls];

    pub fn name(self) -> &'static str {
        match self {
            Self::Biba => "biba",
            Self::Mls => "mls",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Biba => "Integrity (Biba)",
            Self::Mls => "Confidentiality (MLS)",
        }
    }

    /// Whether information may move between two elements: up in MLS, down in Biba. A read is a
    /// flow from the object to the subject, and a write the reverse.
    pub fn lets_flow(self, from: &Element, to: &Element) -> bool {
        match self {
            Self::Biba => from.dominates(to),
            Self::Mls => to.dominates(from),
        }
    }
}

impl fmt::Display for LabelPolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// One policy's part of a subject's label: the element it acts at, and the range it may move in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Clearance {
    pub effective: Element,
    pub bottom: Element,
    pub top: Element,
}

impl Clearance {
    pub fn pinned(effective: Element) -> Self {
        Self {
            effective,
            bottom: effective,
            top: effective,
        }
    }

    pub fn elements(&self) -> [Element; 3] {
        [self.effective, self.bottom, self.top]
    }

    pub fn has_range(&self) -> bool {
        *self != Self::pinned(self.effective)
    }

    pub fn spans(&self, element: &Element) -> bool {
        self.top.dominates(element) && element.dominates(&self.bottom)
    }

    /// Whether the subject may use `equal`, by the same test as the kernel's.
    pub fn is_privileged(&self) -> bool {
        self.elements().contains(&Element::Equal)
            || (self.bottom == Element::Low && self.top == Element::High)
    }

    /// Whether the subject may give this element to itself or to a file.
    pub fn may_assign(&self, element: &Element) -> bool {
        self.spans(element) && (*element != Element::Equal || self.is_privileged())
    }

    /// The elements in range at which the subject reads most and writes most.
    pub fn extremes(&self, policy: LabelPolicy) -> (Element, Element) {
        match policy {
            _ if self.is_privileged() => (Element::Equal, Element::Equal),
            LabelPolicy::Biba => (self.bottom, self.top),
            LabelPolicy::Mls => (self.top, self.bottom),
        }
    }
}

impl fmt::Display for Clearance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({}-{})", self.effective, self.bottom, self.top)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label<T> {
    pub biba: Option<T>,
    pub mls: Option<T>,
}

pub type SubjectLabel = Label<Clearance>;
pub type ObjectLabel = Label<Element>;

impl<T> Default for Label<T> {
    fn default() -> Self {
        Self {
            biba: None,
            mls: None,
        }
    }
}

impl<T> Label<T> {
    pub fn from_fn(mut part: impl FnMut(LabelPolicy) -> Option<T>) -> Self {
        Self {
            biba: part(LabelPolicy::Biba),
            mls: part(LabelPolicy::Mls),
        }
    }

    pub fn get(&self, policy: LabelPolicy) -> Option<&T> {
        match policy {
            LabelPolicy::Biba => self.biba.as_ref(),
            LabelPolicy::Mls => self.mls.as_ref(),
        }
    }

    pub fn slot(&mut self, policy: LabelPolicy) -> &mut Option<T> {
        match policy {
            LabelPolicy::Biba => &mut self.biba,
            LabelPolicy::Mls => &mut self.mls,
        }
    }

    pub fn parts(&self) -> impl Iterator<Item = (LabelPolicy, &T)> {
        LabelPolicy::ALL
            .into_iter()
            .filter_map(|policy| Some((policy, self.get(policy)?)))
    }

    pub fn map<U>(&self, mut convert: impl FnMut(LabelPolicy, &T) -> U) -> Label<U> {
        Label::from_fn(|policy| self.get(policy).map(|part| convert(policy, part)))
    }

    pub fn is_empty(&self) -> bool {
        self.biba.is_none() && self.mls.is_none()
    }
}

impl<T: Copy> Label<T> {
    /// This label, with `other`'s parts where it has none.
    pub fn or(&self, other: &Self) -> Self {
        Self {
            biba: self.biba.or(other.biba),
            mls: self.mls.or(other.mls),
        }
    }

    pub fn without_mls(&self) -> Self {
        Self { mls: None, ..*self }
    }

    pub fn only(&self, policies: &[LabelPolicy]) -> Self {
        Self::from_fn(|policy| {
            self.get(policy)
                .copied()
                .filter(|_| policies.contains(&policy))
        })
    }
}

impl<T: fmt::Display> Label<T> {
    /// The canonical text, or `None` for the empty label of an organization that has only a wall.
    pub fn text(&self) -> Option<String> {
        (!self.is_empty()).then(|| self.to_string())
    }
}

impl SubjectLabel {
    pub fn effective(&self) -> ObjectLabel {
        self.map(|_, part| part.effective)
    }

    /// The labels in range at which the subject reads most and writes most.
    pub fn extremes(&self) -> (ObjectLabel, ObjectLabel) {
        (
            self.map(|p, part| part.extremes(p).0),
            self.map(|p, part| part.extremes(p).1),
        )
    }
}

impl ObjectLabel {
    pub fn is_exempt(&self) -> bool {
        self.parts().any(|(_, element)| *element == Element::Equal)
    }

    pub fn flows_to(&self, other: &Self) -> bool {
        LabelPolicy::ALL
            .into_iter()
            .all(|policy| match (self.get(policy), other.get(policy)) {
                (Some(from), Some(to)) => policy.lets_flow(from, to),
                (from, to) => from.is_none() && to.is_none(),
            })
    }
}

impl<T: fmt::Display> fmt::Display for Label<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (policy, part)) in self.parts().enumerate() {
            write!(f, "{}{policy}/{part}", if index == 0 { "" } else { "," })?;
        }
        Ok(())
    }
}

impl<T: fmt::Display> Serialize for Label<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
