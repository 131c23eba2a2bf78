//! The orders that a diagram can show.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    lattice::{Element, LabelPolicy, ObjectLabel},
    policy::{Org, check::decide::is_subset, ids::CompanyId, records::object::Marking},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[derive(strum::Display, strum::EnumString, strum::VariantNames)]
#[schema(as = LatticeView)]
#[strum(serialize_all = "lowercase")]
pub enum DiagramView {
    Biba,
    Mls,
    Combined,
    Wall,
}

impl DiagramView {
    /// The views that apply to the organization, the most informative first.
    pub fn all_of(org: &Org) -> Vec<Self> {
        let views = [Self::Wall, Self::Combined, Self::Biba, Self::Mls].into_iter();
        let is_used = |view: &Self| {
            view.policies()
                .iter()
                .all(|policy| org.settings.policies.contains(policy))
        };

        views
            .filter(is_used)
            .filter(|view| *view != Self::Wall || org.settings.wall.is_some())
            .collect()
    }

    pub(super) fn policies(self) -> &'static [LabelPolicy] {
        match self {
            Self::Biba => &[LabelPolicy::Biba],
            Self::Mls => &[LabelPolicy::Mls],
            Self::Combined => &LabelPolicy::ALL,
            Self::Wall => &[],
        }
    }

    /// A short name for this view's rules, if they are only a part of the organization's.
    pub(super) fn part_of(self, org: &Org) -> Option<&'static str> {
        let hides_labels = (org.settings.policies.iter()).any(|it| !self.policies().contains(it));
        let hides_wall = self != Self::Wall && org.settings.wall.is_some();
        (hides_labels || hides_wall).then_some(match self {
            Self::Biba => "Biba",
            Self::Mls => "MLS",
            Self::Combined => "labels",
            Self::Wall => "the wall",
        })
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Biba => LabelPolicy::Biba.title(),
            Self::Mls => LabelPolicy::Mls.title(),
            Self::Combined => "Combined",
            Self::Wall => "Chinese Wall",
        }
    }

    pub(super) fn point(self, label: &ObjectLabel, companies: &[CompanyId]) -> Marking {
        Marking {
            label: label.only(self.policies()),
            area: None,
            companies: if self == Self::Wall {
                companies.to_vec()
            } else {
                Vec::new()
            },
        }
    }

    /// A point's rank. A point that is above another in this view always has a greater height.
    pub(super) fn height(self, point: &Marking) -> i64 {
        let signed = |(policy, element): (LabelPolicy, &Element)| {
            if self == Self::Combined && policy == LabelPolicy::Biba {
                -element.height()
            } else {
                element.height()
            }
        };
        point.label.parts().map(signed).sum::<i64>() + point.companies.len() as i64
    }

    pub(super) fn is_below(self, lower: &Marking, upper: &Marking) -> bool {
        let (from, to) = if self == Self::Biba {
            (upper, lower)
        } else {
            (lower, upper)
        };
        from.label.flows_to(&to.label) && is_subset(&from.companies, &to.companies)
    }
}
