//! The data for form fields that choose records or build a label.

use std::collections::BTreeMap;

use serde_json::json;

use super::visitor::OrgPage;
use crate::{auth::Permission, lattice::LabelPolicy, policy::ascending};

const MAX_BOXES: usize = 24;

pub struct Boxes {
    /// The names to tick. The chosen names come first, in their order.
    pub names: Vec<String>,
    /// Whether `names` is complete. If not, further names must be typed.
    pub has_all: bool,
}

/// Whose label is edited. The label of a person or a login can have a range.
#[derive(Clone, Copy, PartialEq)]
pub enum LabelOf {
    /// It has no MLS part where there are areas.
    Person,
    Login,
    Object,
}

fn options<'a>(none: &'a str, names: impl Iterator<Item = &'a str>) -> Vec<(&'a str, &'a str)> {
    [("", none)]
        .into_iter()
        .chain(names.map(|name| (name, name)))
        .collect()
}

impl OrgPage {
    pub fn class_boxes(&self, chosen: &[String]) -> Boxes {
        self.boxes(
            chosen,
            self.org.classes.values().map(|class| class.name.as_str()),
        )
    }

    pub fn client_boxes(&self, chosen: &[String]) -> Boxes {
        self.boxes(
            chosen,
            self.org
                .companies
                .values()
                .filter(|company| !company.outside)
                .map(|company| company.name.as_str()),
        )
    }

    pub fn team_boxes(&self, chosen: &[String]) -> Boxes {
        self.boxes(
            chosen,
            self.org.teams.values().map(|team| team.name.as_str()),
        )
    }

    pub fn people_boxes(&self, chosen: &[String]) -> Boxes {
        self.boxes(
            chosen,
            self.org.users.values().map(|user| user.name.as_str()),
        )
    }

    /// The options of a menu of teams. The first stands for no team, and has the text `none`.
    pub fn team_options(&self, none: &'static str) -> Vec<(&str, &str)> {
        options(none, self.org.teams.values().map(|team| team.name.as_str()))
    }

    pub fn area_options(&self, none: &'static str) -> Vec<(&str, &str)> {
        options(none, self.org.areas.values().map(|area| area.name.as_str()))
    }

    fn boxes<'a>(&self, chosen: &[String], all: impl Iterator<Item = &'a str>) -> Boxes {
        let all: Vec<_> = all.take(MAX_BOXES + 1).map(String::from).collect();
        let has_all = all.len() <= MAX_BOXES && self.may(Permission::ReadPeople);
        let others = all
            .into_iter()
            .filter(|name| has_all && !chosen.contains(name));

        Boxes {
            names: chosen.iter().cloned().chain(others).collect(),
            has_all,
        }
    }

    /// What the label editor's script needs.
    pub fn label_editor(&self, kind: LabelOf) -> String {
        let mut policies = self.org.settings.policies.clone();
        if kind == LabelOf::Person && self.org.has_areas() {
            policies.retain(|policy| *policy != LabelPolicy::Mls);
        }
        self.label_editor_for(&policies, kind)
    }

    pub fn label_editor_for(&self, policies: &[LabelPolicy], kind: LabelOf) -> String {
        let by_number = |names: &BTreeMap<String, u16>| {
            ascending(
                names
                    .iter()
                    .map(|(name, number)| (*number, name.clone()))
                    .collect(),
            )
        };
        let part = |policy: &LabelPolicy| {
            let words = self.org.settings.names.of(*policy);
            json!({
                "policy": policy,
                "title": policy.title(),
                "grades": by_number(&words.grades),
                "compartments": by_number(&words.compartments),
            })
        };

        let setup = json!({
            "reader": self.to("/label").to_string(),
            "hasRange": kind != LabelOf::Object,
            "parts": policies.iter().map(part).collect::<Vec<_>>(),
        });
        setup.to_string()
    }
}
