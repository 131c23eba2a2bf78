//! A way past the router for single decisions, which are most requests and cost little else. It
//! lies inside the [pipeline](crate::http::pipeline). A check and an evaluation have the same
//! extractors and handlers as their routes. The gate has no other way in.

use axum::{
    Router,
    extract::{FromRequest, FromRequestParts, Request},
    http::Method,
    response::{IntoResponse, Response},
};
use tower::ServiceExt;

use super::{authzen, callers::Checker, checks, gate};
use crate::{
    error::{Error, Result},
    http::{
        App,
        paths::{AUTHZEN, GATE, ORG, PathPattern},
        pipeline::Respond,
    },
};

pub struct FastLane {
    service: App,
    check_path: PathPattern,
    evaluation_path: PathPattern,
    router: Router,
}

impl FastLane {
    pub fn beside(router: Router, service: App) -> Self {
        Self {
            service,
            check_path: PathPattern::of(&format!("{ORG}{}", checks::CHECK_PATH)),
            evaluation_path: PathPattern::of(&format!("{AUTHZEN}{}", authzen::EVALUATION_PATH)),
            router,
        }
    }

    async fn arguments<B: FromRequest<App, Rejection = Error>>(
        &self,
        request: Request,
    ) -> Result<(Checker, B)> {
        let (mut parts, body) = request.into_parts();
        let checker = Checker::from_request_parts(&mut parts, &self.service).await?;
        Ok((
            checker,
            B::from_request(Request::from_parts(parts, body), &self.service).await?,
        ))
    }

    async fn check(&self, request: Request) -> Result<impl IntoResponse> {
        let (checker, check) = self.arguments(request).await?;
        checks::check(checker, check).await
    }

    async fn evaluate(&self, request: Request) -> Result<impl IntoResponse> {
        let (checker, question) = self.arguments(request).await?;
        authzen::evaluation(checker, question).await
    }
}

impl Respond for FastLane {
    async fn respond(&self, request: Request) -> Response {
        let path = request.uri().path();
        // A query, even an empty one, takes the router. The benchmark compares the two so.
        let is_plain_post = request.method() == Method::POST && request.uri().query().is_none();

        if is_plain_post && self.check_path.matches(path) {
            self.check(request).await.into_response()
        } else if is_plain_post && self.evaluation_path.matches(path) {
            self.evaluate(request).await.into_response()
        } else if request.method() == Method::GET && path.starts_with(GATE) {
            gate::answer(&self.service, &request.into_parts().0)
                .await
                .into_response()
        } else {
            Box::pin(self.router.clone().oneshot(request))
                .await
                .into_response()
        }
    }
}
