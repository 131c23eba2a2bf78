//! The API reference, made from the OpenAPI description.

use askama::Template;
use serde_json::Value;

use crate::{
    error::{Result, internal},
    web::{
        assets,
        html::{self, Html, Tone},
    },
};

struct ReferenceEntry<'a> {
    method: &'a str,
    path: &'a str,
    id: &'a str,
    summary: &'a str,
    details: Html,
}

#[derive(Template)]
#[template(path = "pages/reference.html")]
struct Reference<'a> {
    introduction: &'a str,
    sections: Vec<(&'a str, Vec<ReferenceEntry<'a>>)>,
    schemas: Vec<(&'a str, Html)>,
    version: &'a str,
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// Descriptions mark code with backticks.
fn prose(value: &Value) -> Html {
    text(value)
        .split('`')
        .enumerate()
        .map(|(index, part)| {
            if index % 2 == 1 {
                html::code(part)
            } else {
                html::text(part)
            }
        })
        .collect()
}

fn type_of(schema: &Value) -> Html {
    if let Some((_, name)) = text(&schema["$ref"]).rsplit_once('/') {
        return html::link(name, &format!("#schema-{name}"));
    }
    if schema["enum"].is_array() {
        return items(&schema["enum"])
            .map(|value| html::code(text(value)))
            .collect();
    }
    if schema["items"].is_object() {
        return html::join([html::text("list of"), type_of(&schema["items"])]);
    }

    let kinds = items(&schema["type"])
        .chain([&schema["type"]])
        .map(text)
        .filter(|kind| !matches!(*kind, "" | "null"))
        .map(html::text);
    kinds
        .chain(
            items(&schema["oneOf"])
                .chain(items(&schema["anyOf"]))
                .map(type_of),
        )
        .collect()
}

fn schema(schema: &Value) -> Html {
    let field = |(name, field): (&String, &Value)| {
        let required = html::badge(Tone::Plain, "required")
            .when(items(&schema["required"]).any(|required| required == name));
        vec![
            html::join([html::code(name), required]),
            type_of(field),
            prose(&field["description"]),
        ]
    };

    let fields: Vec<_> = entries(&schema["properties"]).map(field).collect();
    let body = if fields.is_empty() {
        html::row(&[type_of(schema)])
    } else {
        html::grid(&["Field", "Type", "Meaning"], &fields)
    };
    let example = schema
        .get("example")
        .map(|example| html::listing("Example", "", &format!("{example:#}"), None, true));

    [html::row(&[prose(&schema["description"])]).when(schema["description"].is_string())]
        .into_iter()
        .chain([body])
        .chain(example)
        .collect()
}

fn details(operation: &Value, description: &Value) -> Html {
    let parameter = |parameter: &Value| {
        vec![
            html::code(text(&parameter["name"])),
            html::text(text(&parameter["in"])),
            type_of(&parameter["schema"]),
            prose(&parameter["description"]),
        ]
    };

    let parameters: Vec<_> = items(&operation["parameters"]).map(parameter).collect();
    let content = |holder: &Value| {
        entries(&holder["content"])
            .map(|(media_type, content)| {
                html::stacked(&type_of(&content["schema"]), &html::text(media_type))
            })
            .collect::<Html>()
    };

    let response = |(status, response): (&String, &Value)| {
        let response = description
            .pointer(text(&response["$ref"]).trim_start_matches('#'))
            .filter(|_| response["$ref"].is_string())
            .unwrap_or(response);
        vec![
            html::code(status),
            prose(&response["description"]),
            content(response),
        ]
    };

    html::join([
        html::paragraph(operation["description"].as_str().unwrap_or("Open to all.")),
        html::grid(&["Parameter", "In", "Type", "Meaning"], &parameters)
            .when(!parameters.is_empty()),
        html::row(&[html::strong("Body"), content(&operation["requestBody"])])
            .when(operation["requestBody"].is_object()),
        html::grid(
            &["Status", "Meaning", "Body"],
            &entries(&operation["responses"])
                .map(response)
                .collect::<Vec<_>>(),
        ),
    ])
}

pub fn render(description: &Value) -> Result<String> {
    let section = |tag: &'_ Value| {
        let all = entries(&description["paths"]).flat_map(|(path, methods)| {
            entries(methods).map(move |(method, operation)| (path, method, operation))
        });
        let own = all
            .filter(|(.., operation)| operation["tags"][0] == tag["name"])
            .map(|(path, method, operation)| ReferenceEntry {
                method,
                path,
                id: text(&operation["operationId"]),
                summary: text(&operation["summary"]),
                details: details(operation, description),
            });
        own.collect()
    };

    let sections = items(&description["tags"])
        .map(|tag| (text(&tag["name"]), section(tag)))
        .collect();
    let schemas = entries(&description["components"]["schemas"])
        .map(|(name, definition)| (name.as_str(), schema(definition)))
        .collect();

    Reference {
        introduction: text(&description["info"]["description"]),
        sections,
        schemas,
        version: &assets::VERSION,
    }
    .render()
    .map_err(internal)
}
