//! The layers that every request passes, checks included. A new one is added here, once.

use std::{
    convert::Infallible,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::Instant,
};

use axum::{
    extract::{Request, State},
    http::{HeaderName, HeaderValue, Method},
    middleware::{Next, from_fn_with_state},
    response::{IntoResponse, Response},
};
use tower::{ServiceBuilder, service_fn};
use tower_http::{
    catch_panic::CatchPanicLayer,
    request_id::{MakeRequestId, PropagateRequestIdLayer, RequestId, SetRequestIdLayer},
};
use tracing::Instrument;

use super::{App, answer, paths::PathPattern};
use crate::{
    auth::secrets,
    error::{Result, internal},
    service::metrics::RequestKind,
};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const MAX_LOGGED_ID_BYTES: usize = 200;

/// What lies inside the layers.
pub trait Respond: Send + Sync + 'static {
    fn respond(&self, request: Request) -> impl Future<Output = Response> + Send;
}

/// The layers and what they surround.
pub trait Pipeline:
    tower::Service<Request, Response = Response, Error = Infallible, Future: Send>
    + Clone
    + Send
    + Sync
    + 'static
{
}

impl<T> Pipeline for T where
    T: tower::Service<Request, Response = Response, Error = Infallible, Future: Send>
        + Clone
        + Send
        + Sync
        + 'static
{
}

/// A route whose requests are not [ordinary](RequestKind::Ordinary).
#[derive(Clone, Debug)]
pub struct SpecialRoute {
    pub method: Method,
    pub path: PathPattern,
    pub kind: RequestKind,
}

struct Observer {
    service: App,
    special_routes: Vec<SpecialRoute>,
}

/// The first layer is the outermost.
pub fn build(
    service: App,
    special_routes: Vec<SpecialRoute>,
    routes: impl Respond,
) -> Result<impl Pipeline> {
    let observer = Arc::new(Observer {
        service,
        special_routes,
    });
    let routes = Arc::new(routes);
    let respond = move |request| {
        let routes = routes.clone();
        async move { Ok(routes.respond(request).await) }
    };

    Ok(ServiceBuilder::new()
        .layer(SetRequestIdLayer::new(REQUEST_ID, RequestCounter::new()?))
        .layer(PropagateRequestIdLayer::new(REQUEST_ID))
        .layer(from_fn_with_state(observer, observe))
        .layer(CatchPanicLayer::custom(|_| {
            internal("a handler panicked").into_response()
        }))
        .service(service_fn(respond)))
}

/// Numbers the requests that come without an id.
#[derive(Clone)]
struct RequestCounter(Arc<AtomicU64>);

impl RequestCounter {
    /// It starts at random, so that replicas do not give the same ids.
    fn new() -> Result<Self> {
        let first = u64::from_be_bytes(secrets::random_bytes()?) >> 12;
        Ok(Self(Arc::new(AtomicU64::new(first))))
    }
}

impl MakeRequestId for RequestCounter {
    fn make_request_id<B>(&mut self, _: &axum::http::Request<B>) -> Option<RequestId> {
        Some(RequestId::new(
            self.0.fetch_add(1, Ordering::Relaxed).into(),
        ))
    }
}

impl Observer {
    fn kind_of(&self, request: &Request) -> RequestKind {
        let is_it = |route: &&SpecialRoute| {
            route.method == request.method() && route.path.matches(request.uri().path())
        };
        self.special_routes
            .iter()
            .find(is_it)
            .map_or(RequestKind::Ordinary, |route| route.kind)
    }
}

/// Counts a request in the metrics and its answer against the memory cap, and logs it.
async fn observe(State(observer): State<Arc<Observer>>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let kind = observer.kind_of(&request);
    let id = request.headers().get(REQUEST_ID).cloned();
    let method = request.method().clone();
    let uri = request.uri().clone();

    let span = match kind {
        RequestKind::Decision => tracing::Span::none(),
        RequestKind::Probe | RequestKind::Ordinary => {
            tracing::info_span!("request", id = printable(id.as_ref()))
        }
    };
    let mut response = next.run(request).instrument(span).await;
    if answer::is_large(&response) {
        response = Box::pin(answer::counted(response, &method, &observer.service.memory)).await;
    }

    let status = response.status().as_u16();
    let took = started.elapsed();
    observer.service.metrics.count_response(kind, status, took);
    // The query is left out: it can hold a set-up token. Checks have the decision log.
    if status >= 400 || kind == RequestKind::Ordinary {
        let request_id = printable(id.as_ref());
        let micros = took.as_micros() as u64;
        tracing::info!(request_id, %method, path = uri.path(), status, micros, "answered");
    }
    response
}

fn printable(id: Option<&HeaderValue>) -> &str {
    let id = id.and_then(|id| id.to_str().ok()).unwrap_or_default();
    &id[..id.len().min(MAX_LOGGED_ID_BYTES)]
}
