//! The name of an attribute: `emails.value`, or `urn:…:User:manager.value`.

use serde_json::Value;

use super::attributes::{Attributes, each, get, inside};

const CORE_SCHEMAS: &str = "urn:ietf:params:scim:schemas:core:2.0:";

/// The names that lead from the top of a resource to an attribute. An extension's URN comes first.
#[derive(Clone, Debug, PartialEq)]
pub struct AttributePath(pub Vec<String>);

impl AttributePath {
    pub fn parse(text: &str) -> Option<Self> {
        let lower = text.to_ascii_lowercase();
        let is_urn = lower.starts_with("urn:");
        let is_core = lower.starts_with(CORE_SCHEMAS);
        if is_urn && (lower.ends_with(":user") || lower.ends_with(":group")) {
            return (!is_core).then(|| Self(vec![text.into()]));
        }

        let (schema, rest) = match text.rsplit_once(':').filter(|_| is_urn) {
            Some((schema, rest)) => ((!is_core).then_some(schema), rest),
            None => (None, text),
        };
        let is_name = |name: &&str| {
            !name.is_empty()
                && name
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"$-_".contains(&byte))
        };
        let names: Vec<_> = rest.split('.').collect();

        (names.len() <= 2 && names.iter().all(is_name))
            .then(|| Self(schema.into_iter().chain(names).map(str::to_owned).collect()))
    }

    pub fn is(&self, name: &str) -> bool {
        self.0.len() == 1 && self.starts_with(name)
    }

    pub fn starts_with(&self, name: &str) -> bool {
        self.0
            .first()
            .is_some_and(|first| first.eq_ignore_ascii_case(name))
    }

    /// Every value that a resource has at this path.
    pub fn values<'a>(&self, resource: &'a Attributes) -> Vec<&'a Value> {
        let Some((first, rest)) = self.0.split_first() else {
            return Vec::new();
        };

        let mut values: Vec<_> = get(resource, first).into_iter().flat_map(each).collect();
        for name in rest {
            values = values
                .into_iter()
                .filter_map(|value| inside(value, name))
                .flat_map(each)
                .collect();
        }
        values
    }
}
