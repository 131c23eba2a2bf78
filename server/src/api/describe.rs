//! Routes and their OpenAPI entries, declared together. An entry is made from its handler's
//! argument and return types, so the entry and the handler cannot drift apart.

use std::collections::{BTreeMap, BTreeSet};

use axum::{
    extract::State,
    handler::Handler,
    http::Method,
    routing::{MethodFilter, MethodRouter, on},
};
use serde_json::{Value, json};
use utoipa::{IntoParams, ToSchema};

use crate::{
    auth::Permission,
    error::Result,
    http::{App, pipeline::Routers, problem::Problem},
    service::metrics::RequestKind,
    tabular::write::TableFormat,
};

const INTRODUCTION: &str = "Mandatory access control: Biba, MLS and the Chinese Wall. Errors are \
                            RFC 9457 problems with a stable `code`. Unknown JSON fields and query \
                            parameters are refused, except by AuthZEN. Responses may gain fields.";

const FAILURES: [(u16, &str); 11] = [
    (400, "Malformed: not JSON, not TOML, not a readable file"),
    (401, "No token, or one that is unknown, expired or revoked"),
    (403, "The token's role may not do this"),
    (
        404,
        "No such record, or no such organization for this token",
    ),
    (405, "The route does not take this method"),
    (408, "The body did not arrive in time"),
    (
        409,
        "A conflict: the wall, an assertion, a name, a missing override, an archived organization",
    ),
    (412, "If-Match is stale"),
    (413, "Past a size limit"),
    (422, "Invalid; `errors` has every fault with its place"),
    (
        503,
        "The server cannot answer safely now; try again, or another replica",
    ),
];

#[derive(Default)]
pub struct Operation {
    method: Method,
    path: String,
    handler: MethodRouter<App>,
    kind: RequestKind,
    entry: Value,
    parameters: Vec<Value>,
    failures: BTreeSet<u16>,
    schemas: BTreeMap<String, Value>,
}

impl Operation {
    pub fn may_lack_body(&mut self) {
        self.entry["requestBody"]["required"] = false.into();
    }

    /// Adds a named schema, and returns a `$ref` to it.
    pub fn define(&mut self, name: &str, schema: Value) -> Value {
        self.schemas.insert(name.into(), schema);
        json!({"$ref": format!("#/components/schemas/{name}")})
    }

    pub fn schema<T: ToSchema>(&mut self) -> Value {
        let mut parts = Vec::new();
        T::schemas(&mut parts);
        self.schemas.extend(
            parts
                .into_iter()
                .map(|(name, schema)| (name, json!(schema))),
        );
        self.define(&T::name(), json!(T::schema()))
    }

    pub fn roles(&mut self, permission: Permission) {
        self.entry["description"] = format!("Roles: {}.", permission.roles().join(", ")).into();
        self.entry["x-roles"] = json!(permission.roles());
        self.entry["security"] = json!([{"token": []}]);
        self.fails(&[401, 403, 503]);
    }

    pub fn query<T: IntoParams>(&mut self) {
        self.parameters.extend(
            T::into_params(|| None)
                .iter()
                .map(|parameter| json!(parameter)),
        );
    }

    pub fn header(&mut self, name: &str, description: &str) {
        self.parameters.push(json!({
            "name": name,
            "in": "header",
            "description": description,
            "schema": {"type": "string"},
        }));
    }

    pub fn path(&mut self, name: &str, schema: Value, example: Value) {
        self.parameters.push(json!({
            "name": name,
            "in": "path",
            "required": true,
            "schema": schema,
            "example": example,
        }));
        self.fails(&[404]);
    }

    pub fn takes(&mut self, media_type: &str, schema: Value) -> &mut Self {
        self.entry["requestBody"]["required"] = true.into();
        self.entry["requestBody"]["content"][media_type] = json!({"schema": schema});
        self.fails(&[400, 408, 413, 422])
    }

    pub fn gives(&mut self, status: u16, media_type: &str, schema: Value) -> &mut Self {
        let response = &mut self.entry["responses"][status.to_string()];
        response["description"] = match status {
            201 => "Created",
            202 => "Proposed",
            _ => "Success",
        }
        .into();
        response["content"][media_type.split(';').next().unwrap_or_default()] =
            json!({"schema": schema});
        self
    }

    pub fn gives_file(&mut self, media_type: &str) -> &mut Self {
        self.gives(
            200,
            media_type,
            json!({"type": "string", "format": "binary"}),
        )
    }

    pub fn gives_tables(&mut self) -> &mut Self {
        self.gives_file(TableFormat::Csv.media_type())
            .gives_file(TableFormat::Xlsx.media_type())
    }

    pub fn counts_as(&mut self, kind: RequestKind) -> &mut Self {
        self.kind = kind;
        self
    }

    pub fn fails(&mut self, statuses: &[u16]) -> &mut Self {
        self.failures.extend(statuses);
        self
    }
}

/// An argument or return type of a handler, which adds itself to the OpenAPI operation.
pub trait Described {
    fn describe(_: &mut Operation) {}
}

impl Described for State<App> {}
impl Described for axum::http::HeaderMap {}

impl<T: Described> Described for Result<T> {
    fn describe(operation: &mut Operation) {
        T::describe(operation);
    }
}

pub trait HandlerSignature<Inputs> {
    fn describe(operation: &mut Operation);
}

macro_rules! signatures {
    ($(($($input:ident),*))*) => {$(
        impl<F, Answer, $($input: Described),*> HandlerSignature<($($input,)*)> for F
        where
            F: FnOnce($($input),*) -> Answer,
            Answer: Future<Output: Described>,
        {
            fn describe(operation: &mut Operation) {
                $($input::describe(operation);)*
                Answer::Output::describe(operation);
            }
        }
    )*};
}
signatures!(()(A)(A, B)(A, B, C));

#[derive(Default)]
pub struct Routes {
    operations: Vec<Operation>,
    tags: Vec<&'static str>,
    prefix: &'static str,
}

macro_rules! methods {
    ($($method:ident $filter:ident),*) => {$(
        pub fn $method<H, T, I>(&mut self, path: &str, id: &str, summary: &str, handler: H) -> &mut Operation
        where
            H: Handler<T, App> + HandlerSignature<I>,
            T: 'static,
        {
            let handler = on(MethodFilter::$filter, handler);
            let operation = self.add(Method::$filter, [path, id, summary], handler);
            H::describe(operation);
            operation
        }
    )*};
}

impl Routes {
    methods!(get GET, put PUT, post POST, delete DELETE);

    fn add(
        &mut self,
        method: Method,
        [path, id, summary]: [&str; 3],
        handler: MethodRouter<App>,
    ) -> &mut Operation {
        self.operations.push_mut(Operation {
            method,
            path: format!("{}{path}", self.prefix),
            handler,
            entry: json!({"operationId": id, "summary": summary, "tags": [self.tags.last()]}),
            ..Operation::default()
        })
    }

    /// Sets the heading and the path prefix for the routes that are declared next.
    pub fn section(&mut self, tag: &'static str, prefix: &'static str) {
        self.tags.push(tag);
        self.prefix = prefix;
    }

    pub fn finish(mut self) -> (Routers, Value) {
        let mut routers = Routers::default();
        let mut paths = json!({});
        let mut all = Operation::default();
        let mut failures = json!({});
        let problem = all.schema::<Problem>();
        for (status, description) in FAILURES {
            failures[format!("Problem{status}")] = json!({
                "description": description,
                "content": {"application/problem+json": {"schema": problem}},
            });
        }

        for mut operation in self.operations {
            let router = match operation.kind {
                RequestKind::Decision => &mut routers.decisions,
                RequestKind::Probe => &mut routers.probes,
                RequestKind::Ordinary => &mut routers.ordinary,
            };
            *router = std::mem::take(router).route(&operation.path, operation.handler);

            for status in operation.failures {
                operation.entry["responses"][status.to_string()] =
                    json!({"$ref": format!("#/components/responses/Problem{status}")});
            }
            operation.entry["parameters"] = operation.parameters.into();
            paths[operation.path][operation.method.as_str().to_lowercase()] = operation.entry;
            all.schemas.append(&mut operation.schemas);
        }

        let schemas: BTreeMap<_, _> = all
            .schemas
            .iter()
            .map(|(name, schema)| (name, flattened(schema, &all.schemas)))
            .collect();
        self.tags.dedup();

        let description = json!({
            "openapi": "3.1.0",
            "info": {
                "title": "Latticegate",
                "version": "1",
                "description": INTRODUCTION,
                "license": {"name": "BSD-2-Clause", "identifier": "BSD-2-Clause"},
            },
            "tags": self.tags.iter().map(|tag| json!({"name": tag})).collect::<Value>(),
            "paths": paths,
            "components": {
                "schemas": schemas,
                "responses": failures,
                "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            },
        });
        (routers, description)
    }
}

/// Merges the `allOf` of a struct with flattened fields into one plain object. Generators of
/// clients and tests handle `allOf` badly.
fn flattened(schema: &Value, all: &BTreeMap<String, Value>) -> Value {
    let Some(parts) = schema["allOf"].as_array() else {
        return schema.clone();
    };

    let mut properties = serde_json::Map::new();
    let mut required = Vec::new();
    for part in parts {
        let part = part["$ref"]
            .as_str()
            .and_then(|reference| all.get(reference.rsplit('/').next()?))
            .unwrap_or(part);
        properties.extend(part["properties"].as_object().cloned().unwrap_or_default());
        required.extend(part["required"].as_array().cloned().unwrap_or_default());
    }

    let mut object = json!({"type": "object", "required": required, "properties": properties});
    for (name, value) in schema
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(name, _)| *name != "allOf")
    {
        object[name] = value.clone();
    }
    object
}
