//! A way past the router for single checks, which are most requests and cost little else. It lies
//! inside the [pipeline](crate::http::pipeline), and has the same extractors and handler as the
//! route.

use axum::{
    Router,
    extract::{FromRequest, FromRequestParts, Request},
    http::Method,
    response::{IntoResponse, Response},
};
use tower::ServiceExt;

use super::{callers::Checker, checks, input::ReadRequest};
use crate::{
    error::Result,
    http::{
        App,
        paths::{ORG, PathPattern},
        pipeline::Respond,
    },
};

pub struct FastLane {
    service: App,
    check_path: PathPattern,
    router: Router,
}

impl FastLane {
    pub fn beside(router: Router, service: App) -> Self {
        Self {
            service,
            check_path: PathPattern::of(&format!("{ORG}{}", checks::CHECK_PATH)),
            router,
        }
    }

    /// A check with a query, even an empty one, takes the router. The benchmark compares the two
    /// so.
    fn takes(&self, request: &Request) -> bool {
        let uri = request.uri();
        request.method() == Method::POST
            && uri.query().is_none()
            && self.check_path.matches(uri.path())
    }

    async fn check(&self, request: Request) -> Result<impl IntoResponse> {
        let (mut parts, body) = request.into_parts();
        let checker = Checker::from_request_parts(&mut parts, &self.service).await?;
        let check =
            ReadRequest::from_request(Request::from_parts(parts, body), &self.service).await?;
        checks::check(checker, check).await
    }
}

impl Respond for FastLane {
    async fn respond(&self, request: Request) -> Response {
        if self.takes(&request) {
            self.check(request).await.into_response()
        } else {
            Box::pin(self.router.clone().oneshot(request))
                .await
                .into_response()
        }
    }
}
