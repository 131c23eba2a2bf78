//! Responses.

use std::marker::PhantomData;

use axum::{
    body::Body,
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::describe::{Described, Operation};
use crate::{
    error::{Code, Error, Fault},
    http::download::Download,
    paging::Page,
};

pub const JSON: &str = "application/json";

/// RFC 9457.
#[derive(Serialize, ToSchema)]
#[schema(example = json!({"type": "about:blank", "title": "Conflict", "status": 409, "code": "wall_conflict",
    "detail": "company (Mary): C is barred to Mary by engagement 15 with A, its competitor in Banks, for good"}))]
pub struct Problem {
    r#type: &'static str,
    title: &'static str,
    status: u16,
    code: Code,
    detail: String,
    /// Every fault, with its place.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    errors: Vec<Fault>,
}

fn json_response(status: StatusCode, media_type: &'static str, value: &impl Serialize) -> Response {
    let mut bytes = Vec::with_capacity(640);
    if serde_json::to_writer(&mut bytes, value).is_err() {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    }
    let mut response = Response::new(Body::from(bytes));
    *response.status_mut() = status;
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}

impl Error {
    pub fn status(&self) -> StatusCode {
        StatusCode::from_u16(self.code.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    /// The cause of an internal error goes to the log, and not to the caller.
    pub fn disclosed(self) -> Self {
        if self.code != Code::Internal {
            return self;
        }
        tracing::error!(cause = self.message, "internal error");
        self.code.because("something went wrong here; the server's log has the cause")
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let (status, Self { code, message, faults }) = (self.status(), self.disclosed());
        let title = status.canonical_reason().unwrap_or_default();
        let problem =
            Problem { r#type: "about:blank", title, status: status.as_u16(), code, detail: message, errors: faults };
        let mut response = json_response(status, "application/problem+json", &problem);
        let hint = match code {
            Code::Unauthenticated => Some((header::WWW_AUTHENTICATE, "Bearer")),
            Code::Unavailable => Some((header::RETRY_AFTER, "1")),
            _ => None,
        };
        response.headers_mut().extend(hint.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}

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

/// A reply so large that it is written out where it was made, away from the threads that answer checks.
pub struct Encoded<T>(Response, PhantomData<T>);

impl<T: Serialize> Encoded<T> {
    pub fn of(value: &T) -> Self {
        Self(Reply(value).into_response(), PhantomData)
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

/// 201 if it is new, else 200.
pub struct Made<T>(pub bool, pub T);

impl<T: Serialize> IntoResponse for Made<T> {
    fn into_response(self) -> Response {
        json_response(if self.0 { StatusCode::CREATED } else { StatusCode::OK }, JSON, &self.1)
    }
}

impl<T: ToSchema> Described for Made<T> {
    fn describe(operation: &mut Operation) {
        let schema = operation.schema::<T>();
        operation.gives(200, JSON, schema.clone()).gives(201, JSON, schema);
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
            json!({"type": "object", "required": ["items", "next_cursor"], "properties": properties}),
        );
        operation.gives(200, JSON, schema);
    }
}

/// With an ETag.
pub struct Tagged<R>(pub String, pub R);

impl<R: IntoResponse> IntoResponse for Tagged<R> {
    fn into_response(self) -> Response {
        ([(header::ETAG, format!("\"{}\"", self.0))], self.1).into_response()
    }
}

impl<R: Described> Described for Tagged<R> {
    fn describe(operation: &mut Operation) {
        R::describe(operation);
    }
}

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

/// Its route says which media types it has.
impl Described for Download {}
