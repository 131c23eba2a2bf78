//! JSON answers, and errors as RFC 9457 problems.

use axum::{
    body::Body,
    http::{HeaderName, HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::{Code, Error, Fault};

pub const JSON: &str = "application/json";

/// RFC 9457.
#[derive(Serialize, ToSchema)]
#[schema(example = json!({
    "type": "about:blank",
    "title": "Conflict",
    "status": 409,
    "code": "wall_conflict",
    "detail": "company (Mary): C is barred to Mary by engagement 15 with A, its competitor in Banks, for good",
}))]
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

pub fn json_response(
    status: StatusCode,
    media_type: &'static str,
    value: &impl Serialize,
) -> Response {
    let mut bytes = Vec::with_capacity(640);
    if serde_json::to_writer(&mut bytes, value).is_err() {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    }

    response_of(status, media_type, bytes)
}

pub fn response_of(status: StatusCode, media_type: &'static str, bytes: Vec<u8>) -> Response {
    let mut response = Response::new(Body::from(bytes));
    *response.status_mut() = status;
    response
        .headers_mut()
        .insert(header::CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}

impl Error {
    pub fn status(&self) -> StatusCode {
        StatusCode::from_u16(self.code.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    /// The header that tells a client how to recover from this error, if there is such a header.
    pub fn hint(&self) -> Option<(HeaderName, HeaderValue)> {
        let (name, value) = match self.code {
            Code::Unauthenticated => (header::WWW_AUTHENTICATE, "Bearer"),
            Code::Unavailable => (header::RETRY_AFTER, "1"),
            _ => return None,
        };
        Some((name, HeaderValue::from_static(value)))
    }

    /// The error as the caller may see it. The cause of an internal error goes only to the log.
    pub fn disclosed(self) -> Self {
        if self.code != Code::Internal {
            return self;
        }
        tracing::error!(cause = self.message, "internal error");
        self.code
            .because("something went wrong here; the server's log has the cause")
    }
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let status = self.status();
        let hint = self.hint();
        let Self {
            code,
            message,
            faults,
        } = self.disclosed();

        let title = status.canonical_reason().unwrap_or_default();
        let problem = Problem {
            r#type: "about:blank",
            title,
            status: status.as_u16(),
            code,
            detail: message,
            errors: faults,
        };

        let mut response = json_response(status, "application/problem+json", &problem);
        response.headers_mut().extend(hint);
        response
    }
}

pub fn no_such_route() -> Error {
    Code::NotFound.because("there is no such route; /docs lists them")
}
