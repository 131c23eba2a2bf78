//! What the label editor's script asks for.

use axum::Json;
use serde_json::{Value, json};

use super::prelude::*;
use crate::lattice::{Element, parse_among};

pub fn routes() -> Router<App> {
    Router::new().route("/label", get(read_label))
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct LabelText {
    text: String,
    range: Flag,
}

fn element_json(element: &Element) -> Value {
    match element {
        Element::Grade(grade, set) => {
            json!({"grade": grade.to_string(), "compartments": set.iter().collect::<Vec<_>>()})
        }
        _ => json!({"grade": element.to_string(), "compartments": []}),
    }
}

/// Parses a label for the editor. The editor has no parser, so it cannot disagree with the server.
async fn read_label(
    PeopleReader(page): PeopleReader,
    Query(typed): Query<LabelText>,
) -> PageResult {
    let names = &page.org.settings.names;
    let read = parse_among(&typed.text, names, &page.org.settings.policies).and_then(|label| {
        if !typed.range.is_set() {
            label.on_object()?;
        }
        Ok(label.on_subject())
    });
    let label = match read {
        Ok(label) => label,
        Err(cause) => return send(Json(json!({"fault": cause.to_string().sentence()}))),
    };

    let mut parts = serde_json::Map::new();
    for (policy, part) in label.parts() {
        let ends = part.elements().each_ref().map(element_json);
        parts.insert(
            policy.name().into(),
            json!({"hasRange": part.has_range(), "ends": ends}),
        );
    }
    send(Json(
        json!({"words": page.org.describe_subject(&label), "parts": parts}),
    ))
}
