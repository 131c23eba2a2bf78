//! A grant, which is a row filter as one text, and the SQL that reads it.
//!
//! A grant's lines are: its version, when it expires, the pattern of labels, the companies that a
//! row may have, further rules in JSON if there are any, `end`, and its action. If any label keyword
//! passes, the label keywords and the wall keywords follow, each in JSON, and then `end` again. No
//! name has a tab or a line break.
//!
//! Lines may only be added last, because databases keep the SQL of an earlier release.

use jiff::tz::TimeZone;
use serde_json::json;

use super::label_pattern::{self, NO_LABEL};
use crate::policy::check::{
    filter::{Conditions, Filter},
    request::Action,
};

pub const SQL: &str = include_str!("postgres.sql");

pub fn of(action: Action, filter: &Filter) -> String {
    let Conditions {
        any,
        labels,
        areas: _,
        within,
        required,
        rivals,
    } = &filter.conditions;
    let has_rules = !required.is_empty() || !rivals.is_empty();
    let rules = has_rules.then(|| json!({"required": required, "rivals": rivals}).to_string());

    let mut lines = vec![
        "latticegate-1".into(),
        filter
            .valid_until
            .clock_in(&TimeZone::UTC)
            .strftime("%Y-%m-%dT%H:%M:%S%.6f")
            .to_string(),
        if *any {
            label_pattern::of(labels)
        } else {
            NO_LABEL.into()
        },
        within.join("\t"),
        rules.unwrap_or_default(),
        "end".into(),
        action.name().into(),
    ];
    if !filter.labels.is_empty() {
        lines.extend([&filter.labels, &filter.walls].map(|list| json!(list).to_string()));
        lines.push("end".into());
    }
    lines.join("\n")
}
