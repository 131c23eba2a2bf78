//! The one router, and what every request passes on its way there and back.

use std::{
    panic::AssertUnwindSafe,
    sync::atomic::{AtomicU64, Ordering},
    time::Instant,
};

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderName, HeaderValue},
    middleware::{self, Next},
    response::{IntoResponse, Response},
};
use futures_util::FutureExt;
use tower::Service;

use super::{App, answer, paths::PathParams};
use crate::{
    auth::secrets,
    error::{Result, internal},
    parallel::{Background, move_to_background},
    service::metrics::RequestKind,
};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const MAX_LOGGED_ID_BYTES: usize = 200;

/// The routes, by the [kind](RequestKind) of their requests.
#[derive(Default)]
pub struct Routers {
    pub decisions: Router<App>,
    pub probes: Router<App>,
    pub ordinary: Router<App>,
}

pub struct Pipeline {
    service: App,
    router: Router,
    background: Background,
    /// Numbers the requests that come without an id.
    next_id: AtomicU64,
}

impl Pipeline {
    pub fn new(service: App, routers: Routers) -> Result<Self> {
        let as_probe =
            middleware::map_response(async |response| marked(response, RequestKind::Probe));
        let in_background = middleware::from_fn_with_state(service.clone(), run_in_background);
        let router = Router::new()
            .merge(routers.decisions)
            .merge(routers.probes.layer(as_probe))
            .merge(routers.ordinary.layer(in_background));

        Ok(Self {
            router: router.with_state(service.clone()),
            service,
            background: Background::new().map_err(internal)?,
            // It starts at random, so that replicas do not give the same ids.
            next_id: AtomicU64::new(u64::from_be_bytes(secrets::random_bytes()?) >> 12),
        })
    }

    /// Routes a request, counts it in the metrics, logs it, and gives its answer an id.
    pub async fn answer(&self, request: Request) -> Response {
        let started = Instant::now();
        let given_id = request.headers().get(REQUEST_ID).cloned();
        let id = given_id.unwrap_or_else(|| self.next_id.fetch_add(1, Ordering::Relaxed).into());
        let (method, uri) = (request.method().clone(), request.uri().clone());

        let work = AssertUnwindSafe(self.router.clone().call(request)).catch_unwind();
        let span = || tracing::info_span!("request", id = printable(&id));
        let mut response = match self.background.run_if_asked(work, span).await {
            Some(Ok(Ok(response))) => response,
            _ => marked(
                internal("a handler panicked").into_response(),
                RequestKind::Ordinary,
            ),
        };

        // Decisions are most requests, so they are the ones that are spared a mark.
        let kind = response.extensions().get().copied();
        let kind = kind.unwrap_or(RequestKind::Decision);
        let status = response.status().as_u16();
        let took = started.elapsed();
        self.service.metrics.count_response(kind, status, took);

        // The query is left out, since it can hold a set-up token. Checks have the decision log.
        if status >= 400 || kind == RequestKind::Ordinary {
            let request_id = printable(&id);
            let micros = took.as_micros() as u64;
            tracing::info!(request_id, %method, path = uri.path(), status, micros, "answered");
        }
        response.headers_mut().insert(REQUEST_ID, id);
        response
    }
}

/// Moves an ordinary request off the threads that answer checks, and holds its answer to the
/// memory cap.
async fn run_in_background(State(service): State<App>, request: Request, next: Next) -> Response {
    move_to_background().await;
    let (mut parts, body) = request.into_parts();
    let params = PathParams::of(&mut parts).await;
    let method = parts.method.clone();

    let response = next.run(Request::from_parts(parts, body)).await;
    let response = answer::counted(response, &method, &service.memory, params.org()).await;
    marked(response, RequestKind::Ordinary)
}

fn marked(mut response: Response, kind: RequestKind) -> Response {
    response.extensions_mut().insert(kind);
    response
}

fn printable(id: &HeaderValue) -> &str {
    let id = id.to_str().unwrap_or_default();
    &id[..id.len().min(MAX_LOGGED_ID_BYTES)]
}
