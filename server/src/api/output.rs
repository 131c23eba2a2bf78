//! Responses.

use std::marker::PhantomData;

use axum::{
    http::{Method, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::describe::{Described, Operation};
use crate::{
    http::{
        answer,
        download::Download,
        problem::{JSON, json_response, response_of},
    },
    paging::Page,
    service::{Tenant, write::Outcome},
};

/// A 200 in JSON.
pub struct Reply<T>(pub T);

impl<T: Serialize> IntoResponse for Reply<T> {
    fn into_response(self) -> Response {
        json_response(StatusCode::OK, JSON, &self.0)
    }
}

impl<T: ToSchema> Described for Reply<T> {
    fn describe(operation: &mut Operation) {
        let schema = operation.schema::<T>();
        operation.gives(200, JSON, schema);
    }
}

/// A reply that is written out already. A large one is written where it was made, away from the
/// threads that answer checks.
pub struct Encoded<T>(Response, PhantomData<T>);

impl<T: Serialize> Encoded<T> {
    pub fn of(value: &T) -> Self {
        Self(Reply(value).into_response(), PhantomData)
    }
}

impl<T> Encoded<T> {
    /// Holds a decision's answer to the memory cap. A layer does that for ordinary requests.
    pub async fn within_cap(self, tenant: &Tenant) -> Self {
        let memory = &tenant.service.memory;
        let counted = answer::counted(self.0, &Method::POST, memory, tenant.slug());
        Self(counted.await, PhantomData)
    }

    /// The bytes must be those of a `T`.
    pub fn from_json(bytes: Vec<u8>) -> Self {
        Self(response_of(StatusCode::OK, JSON, bytes), PhantomData)
    }
}

impl<T> IntoResponse for Encoded<T> {
    fn into_response(self) -> Response {
        self.0
    }
}

impl<T: ToSchema> Described for Encoded<T> {
    fn describe(operation: &mut Operation) {
        Reply::<T>::describe(operation);
    }
}

/// The answer to a write that was proposed.
#[derive(Serialize, ToSchema)]
pub struct Proposed {
    /// Of the request.
    id: i64,
    #[schema(example = "pending")]
    status: &'static str,
}

impl<R: IntoResponse> IntoResponse for Outcome<R> {
    fn into_response(self) -> Response {
        match self {
            Self::Written(reply) => reply.into_response(),
            Self::Proposed(id) => json_response(
                StatusCode::ACCEPTED,
                JSON,
                &Proposed {
                    id,
                    status: "pending",
                },
            ),
        }
    }
}

/// The 202 is left to the write's request to describe.
impl<R: Described> Described for Outcome<R> {
    fn describe(operation: &mut Operation) {
        R::describe(operation);
    }
}

/// 201 if it is new, else 200.
pub struct MaybeCreated<T>(pub bool, pub T);

impl<T: Serialize> IntoResponse for MaybeCreated<T> {
    fn into_response(self) -> Response {
        json_response(
            if self.0 {
                StatusCode::CREATED
            } else {
                StatusCode::OK
            },
            JSON,
            &self.1,
        )
    }
}

impl<T: ToSchema> Described for MaybeCreated<T> {
    fn describe(operation: &mut Operation) {
        let schema = operation.schema::<T>();
        operation
            .gives(200, JSON, schema.clone())
            .gives(201, JSON, schema);
    }
}

impl<T: Serialize> IntoResponse for Page<T> {
    fn into_response(self) -> Response {
        Reply(self).into_response()
    }
}

impl<T: ToSchema> Described for Page<T> {
    fn describe(operation: &mut Operation) {
        let properties = json!({
            "items": {"type": "array", "items": operation.schema::<T>()},
            "next_cursor": {"type": ["string", "null"]},
        });

        let schema = operation.define(
            &format!("{}Page", T::name()),
            json!({
                "type": "object",
                "required": ["items", "next_cursor"],
                "properties": properties,
            }),
        );
        operation.gives(200, JSON, schema);
    }
}

/// A reply with an ETag.
pub struct WithEtag<R>(pub String, pub R);

impl<R: IntoResponse> IntoResponse for WithEtag<R> {
    fn into_response(self) -> Response {
        ([(header::ETAG, format!("\"{}\"", self.0))], self.1).into_response()
    }
}

impl<R: Described> Described for WithEtag<R> {
    fn describe(operation: &mut Operation) {
        R::describe(operation);
    }
}

/// A 200 in plain text.
pub struct Plain(pub String);

impl IntoResponse for Plain {
    fn into_response(self) -> Response {
        self.0.into_response()
    }
}

impl Described for Plain {
    fn describe(operation: &mut Operation) {
        operation.gives(200, "text/plain", json!({"type": "string"}));
    }
}

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// A 200 for Prometheus.
pub struct OpenMetrics(pub String);

impl IntoResponse for OpenMetrics {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, OPEN_METRICS)], self.0).into_response()
    }
}

impl Described for OpenMetrics {
    fn describe(operation: &mut Operation) {
        operation.gives(
            200,
            "application/openmetrics-text",
            json!({"type": "string"}),
        );
    }
}

/// A download's route says which media types it has.
impl Described for Download {}
