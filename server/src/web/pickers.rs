//! The data for form fields that choose records or build a label.

use std::collections::BTreeMap;

use serde_json::json;

use super::visitor::OrgPage;
use crate::{
    auth::Permission,
    lattice::LabelPolicy,
    policy::{Collection, ascending},
};

const MAX_BOXES: usize = 24;

pub struct Boxes {
    /// The names to tick. The chosen names come first, in their order.
    pub names: Vec<String>,
    /// Whether `names` is complete. If not, further names must be typed.
    pub has_all: bool,
}

/// Whether a label is that of a login, which can have a range.
#[derive(Clone, Copy, PartialEq)]
pub enum LabelOf {
    Login,
    Object,
}

impl OrgPage {
    /// The URL of a field's suggestions. It is empty if the visitor may not see the list.
    pub fn suggestions(&self, collection: impl std::borrow::Borrow<Collection>) -> String {
        let collection = *collection.borrow();
        if !self.may(Permission::to_read(collection)) {
            return String::new();
        }
        self.to("/suggest")
            .with("collection", collection)
            .to_string()
    }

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
                .map(|company| company.name.as_str()),
        )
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
        self.label_editor_for(&self.org.settings.policies, kind)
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
            "hasRange": kind == LabelOf::Login,
            "parts": policies.iter().map(part).collect::<Vec<_>>(),
        });
        setup.to_string()
    }
}
