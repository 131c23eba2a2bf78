//! A way round the router for single checks, which are most requests and cost little else. They get
//! the same extractors and handler as by the router, but no layer that is added to it.

use axum::{
    Router,
    extract::{FromRequest, FromRequestParts, Request},
    http::Method,
    response::{IntoResponse, Response},
};
use tower::ServiceExt;

use super::{App, callers::Checker, checks, input::Ask};
use crate::{error::Result, http::server::Respond};

pub struct Shortcut {
    pub service: App,
    pub router: Router,
}

fn is_single_check(request: &Request) -> bool {
    let slug = request.uri().path().strip_prefix("/api/v1/orgs/").and_then(|rest| rest.strip_suffix("/check"));
    request.method() == Method::POST && slug.is_some_and(|slug| !slug.is_empty() && !slug.contains('/'))
}

impl Shortcut {
    async fn check(&self, request: Request) -> Result<impl IntoResponse> {
        let (mut parts, body) = request.into_parts();
        let checker = Checker::from_request_parts(&mut parts, &self.service).await?;
        checks::check(checker, Ask::from_request(Request::from_parts(parts, body), &self.service).await?).await
    }
}

impl Respond for Shortcut {
    async fn respond(&self, request: Request) -> Response {
        if is_single_check(&request) {
            self.check(request).await.into_response()
        } else {
            Box::pin(self.router.clone().oneshot(request)).await.into_response()
        }
    }
}
