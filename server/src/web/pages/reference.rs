//! The API reference, made from the OpenAPI description.

use askama::{Template, filters::HtmlSafe};
use serde_json::Value;

use crate::{
    error::{Result, internal},
    web::assets,
};

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn entries(value: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let fields = value.as_object().into_iter().flatten();
    fields.map(|(name, value)| (name.as_str(), value))
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// One word of the description of a type.
enum Word<'a> {
    Plain(&'a str),
    Value(&'a str),
    Schema(&'a str),
}

#[derive(Template)]
#[template(path = "reference/type.html")]
struct Type<'a> {
    words: Vec<Word<'a>>,
}

impl HtmlSafe for Type<'_> {}

impl<'a> Type<'a> {
    fn of(schema: &'a Value) -> Self {
        let mut words = Vec::new();
        if let Some((_, name)) = text(&schema["$ref"]).rsplit_once('/') {
            words.push(Word::Schema(name));
        } else if schema["enum"].is_array() {
            words.extend(items(&schema["enum"]).map(text).map(Word::Value));
        } else if schema["items"].is_object() {
            words.push(Word::Plain("list of"));
            words.extend(Self::of(&schema["items"]).words);
        } else {
            let kinds = items(&schema["type"]).chain([&schema["type"]]).map(text);
            words.extend(
                kinds
                    .filter(|kind| !matches!(*kind, "" | "null"))
                    .map(Word::Plain),
            );
            let alternatives = items(&schema["oneOf"]).chain(items(&schema["anyOf"]));
            words.extend(alternatives.flat_map(|schema| Self::of(schema).words));
        }
        Self { words }
    }
}

struct Field<'a> {
    name: &'a str,
    /// Where a parameter goes, or that a field is required.
    remark: &'a str,
    kind: Type<'a>,
    meaning: &'a str,
}

struct Schema<'a> {
    name: &'a str,
    meaning: &'a str,
    kind: Type<'a>,
    fields: Vec<Field<'a>>,
    example: Option<String>,
}

impl<'a> Schema<'a> {
    fn of((name, schema): (&'a str, &'a Value)) -> Self {
        let is_required = |name: &str| items(&schema["required"]).any(|required| required == name);
        let field = |(name, field): (&'a str, &'a Value)| Field {
            name,
            remark: if is_required(name) { "required" } else { "" },
            kind: Type::of(field),
            meaning: text(&field["description"]),
        };

        Self {
            name,
            meaning: text(&schema["description"]),
            kind: Type::of(schema),
            fields: entries(&schema["properties"]).map(field).collect(),
            example: schema.get("example").map(|example| format!("{example:#}")),
        }
    }
}

/// Each media type of a body, with its type.
type Body<'a> = Vec<(&'a str, Type<'a>)>;

fn body_of(holder: &Value) -> Body<'_> {
    let contents = entries(&holder["content"]);
    contents
        .map(|(media_type, content)| (media_type, Type::of(&content["schema"])))
        .collect()
}

struct Answer<'a> {
    status: &'a str,
    meaning: &'a str,
    body: Body<'a>,
}

struct Operation<'a> {
    method: &'a str,
    path: &'a str,
    id: &'a str,
    summary: &'a str,
    description: &'a str,
    parameters: Vec<Field<'a>>,
    body: Body<'a>,
    answers: Vec<Answer<'a>>,
}

impl<'a> Operation<'a> {
    fn of(whole: &'a Value, method: &'a str, path: &'a str) -> Self {
        let operation = &whole["paths"][path][method];
        let parameter = |parameter: &'a Value| Field {
            name: text(&parameter["name"]),
            remark: text(&parameter["in"]),
            kind: Type::of(&parameter["schema"]),
            meaning: text(&parameter["description"]),
        };
        let answer = |(status, answer): (&'a str, &'a Value)| {
            let pointer = answer["$ref"]
                .as_str()
                .map(|target| target.trim_start_matches('#'));
            let answer = pointer
                .and_then(|pointer| whole.pointer(pointer))
                .unwrap_or(answer);
            Answer {
                status,
                meaning: text(&answer["description"]),
                body: body_of(answer),
            }
        };

        Self {
            method,
            path,
            id: text(&operation["operationId"]),
            summary: text(&operation["summary"]),
            description: operation["description"].as_str().unwrap_or("Open to all."),
            parameters: items(&operation["parameters"]).map(parameter).collect(),
            body: body_of(&operation["requestBody"]),
            answers: entries(&operation["responses"]).map(answer).collect(),
        }
    }
}

#[derive(Template)]
#[template(path = "reference/page.html")]
struct Reference<'a> {
    introduction: &'a str,
    sections: Vec<(&'a str, Vec<Operation<'a>>)>,
    schemas: Vec<Schema<'a>>,
    version: &'a str,
}

pub fn render(description: &Value) -> Result<String> {
    let mut sections = Vec::new();
    for tag in items(&description["tags"]).map(|tag| text(&tag["name"])) {
        let mut operations = Vec::new();
        for (path, methods) in entries(&description["paths"]) {
            let own = entries(methods).filter(|(_, operation)| operation["tags"][0] == tag);
            operations.extend(own.map(|(method, _)| Operation::of(description, method, path)));
        }
        sections.push((tag, operations));
    }

    let reference = Reference {
        introduction: text(&description["info"]["description"]),
        sections,
        schemas: entries(&description["components"]["schemas"])
            .map(Schema::of)
            .collect(),
        version: &assets::VERSION,
    };
    reference.render().map_err(internal)
}
