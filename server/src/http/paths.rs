//! The paths under which an organization is found, and what the router read from one.

use axum::{
    extract::{FromRequestParts, RawPathParams},
    http::request::Parts,
};

pub const ORG: &str = "/api/v1/orgs/{org}";
pub const AUTHZEN: &str = "/authzen/{org}/access/v1";

/// The values of the variables in a request's route.
pub struct PathParams(Option<RawPathParams>);

impl PathParams {
    pub async fn of(request: &mut Parts) -> Self {
        Self(RawPathParams::from_request_parts(request, &()).await.ok())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let mut params = self.0.as_ref()?.iter();
        params.find_map(|(known, value)| (known == name).then_some(value))
    }

    /// The slug of the organization that the request is about. It is empty if there is none.
    pub fn org(&self) -> &str {
        self.get("org").unwrap_or_default()
    }
}
