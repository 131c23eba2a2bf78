//! Errors in SCIM's own terms.

use serde_json::{Value, json};

use crate::error::{Code, Error};

/// The `scimType` of a 400.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "camelCase")]
pub enum BadRequest {
    InvalidFilter,
    InvalidPath,
    InvalidSyntax,
    InvalidValue,
    Mutability,
    NoTarget,
}

impl BadRequest {
    /// Makes an error of this type. The `scimType` is carried as the field of the error's fault.
    pub fn because(self, cause: impl Into<String>) -> Error {
        let message = cause.into();
        Error {
            message: message.clone(),
            ..Code::Invalid.at(&self.to_string(), message)
        }
    }

    fn of(error: &Error) -> Self {
        let named = error
            .faults
            .first()
            .and_then(|fault| fault.field.as_ref()?.parse().ok());
        match error.code {
            Code::Malformed => Self::InvalidSyntax,
            _ => named.unwrap_or(Self::InvalidValue),
        }
    }
}

/// The status and the body that stand for an error.
pub fn answer_to(error: &Error) -> (u16, Value) {
    let (status, scim_type) = match error.code {
        Code::Invalid | Code::Malformed => (400, Some(BadRequest::of(error).to_string())),
        Code::NameTaken | Code::OverrideRequired => (409, Some("uniqueness".into())),
        code => (code.status(), None),
    };

    let mut body = json!({
        "schemas": ["urn:ietf:params:scim:api:messages:2.0:Error"],
        "status": status.to_string(),
        "detail": error.message,
    });
    if let Some(scim_type) = scim_type {
        body["scimType"] = scim_type.into();
    }
    (status, body)
}
