//! Which attributes an answer has: `attributes` and `excludedAttributes`.

use serde_json::Value;

use super::{
    attributes::{Attributes, each_mut},
    fault::BadRequest,
    path::AttributePath,
};
use crate::{error::Result, text::quoted};

const ALWAYS: [&str; 2] = ["id", "schemas"];
const MAX_PATHS: usize = 100;

pub enum Projection {
    Only(Vec<AttributePath>),
    Without(Vec<AttributePath>),
}

fn paths(lists: &[String]) -> Result<Vec<AttributePath>> {
    let names = lists
        .iter()
        .flat_map(|list| list.split(','))
        .map(str::trim)
        .filter(|name| !name.is_empty());
    let path = |name| {
        AttributePath::parse(name).ok_or_else(|| {
            BadRequest::InvalidPath.because(format!("{} is not an attribute", quoted(name)))
        })
    };
    let paths: Vec<_> = names.map(path).collect::<Result<_>>()?;

    if paths.len() > MAX_PATHS {
        return Err(
            BadRequest::InvalidValue.because(format!("name at most {MAX_PATHS} attributes"))
        );
    }
    Ok(paths)
}

impl Projection {
    pub fn of(attributes: &[String], excluded: &[String]) -> Result<Self> {
        let only = paths(attributes)?;
        Ok(if only.is_empty() {
            Self::Without(paths(excluded)?)
        } else {
            Self::Only(only)
        })
    }

    pub fn has(&self, name: &str) -> bool {
        match self {
            Self::Only(paths) => paths.iter().any(|path| path.starts_with(name)),
            Self::Without(paths) => !paths.iter().any(|path| path.is(name)),
        }
    }

    pub fn apply(&self, mut resource: Attributes) -> Value {
        let (Self::Only(paths) | Self::Without(paths)) = self;
        let paths: Vec<_> = paths.iter().map(|path| path.0.as_slice()).collect();

        resource.retain(|name, value| {
            ALWAYS.contains(&name.as_str()) || self.keeps(&paths, name, value)
        });
        resource.into()
    }

    /// Whether an attribute stays in the answer. Also removes its unwanted sub-attributes.
    fn keeps(&self, paths: &[&[String]], name: &str, value: &mut Value) -> bool {
        let keeps_named = matches!(self, Self::Only(_));
        let below: Vec<_> = paths
            .iter()
            .filter_map(|path| path.split_first())
            .filter(|(first, _)| first.eq_ignore_ascii_case(name))
            .map(|(_, rest)| rest)
            .collect();
        if below.is_empty() {
            return !keeps_named;
        }
        if below.iter().any(|rest| rest.is_empty()) {
            return keeps_named;
        }

        for parts in each_mut(value).iter_mut().filter_map(Value::as_object_mut) {
            parts.retain(|name, value| self.keeps(&below, name, value));
        }
        true
    }
}
