//! The layers that every request passes, checks included. A new one is added here, once.

use std::{
    any::Any,
    convert::Infallible,
    sync::atomic::{AtomicU64, Ordering},
    time::Instant,
};

use axum::{
    BoxError,
    body::{Bytes, HttpBody},
    extract::Request,
    http::{HeaderName, HeaderValue, Method, Uri},
    response::{IntoResponse, Response},
};
use futures_util::FutureExt;
use tower::{ServiceBuilder, ServiceExt, layer::layer_fn, service_fn};
use tower_http::{
    catch_panic::CatchPanicLayer,
    request_id::{MakeRequestId, RequestId, SetRequestIdLayer},
};
use tracing::Instrument;

use super::{
    App, answer,
    paths::{PathPattern, owner},
};
use crate::{
    auth::secrets,
    error::{Result, internal},
    parallel::{Aside, was_abandoned},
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
    aside: Aside,
}

/// What lasts as long as the process. Counting references to it would cost every request, since
/// all cores would write to the same place.
fn for_good<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

/// The first layer is the outermost.
pub fn build(
    service: App,
    special_routes: Vec<SpecialRoute>,
    routes: impl Respond,
) -> Result<impl Pipeline> {
    let observer = for_good(Observer {
        service,
        special_routes,
        aside: Aside::new().map_err(internal)?,
    });
    let routes = for_good(routes);

    Ok(ServiceBuilder::new()
        .layer(SetRequestIdLayer::new(REQUEST_ID, RequestCounter::new()?))
        .layer(layer_fn(move |inner| observer.around(inner)))
        .layer(CatchPanicLayer::custom(answer_panic))
        .service(service_fn(move |request| routes.respond(request).map(Ok))))
}

fn answer_panic(panic: Box<dyn Any + Send>) -> Response {
    if was_abandoned(&*panic) {
        // Nobody is there to read it.
        return Response::default();
    }
    internal("a handler panicked").into_response()
}

/// Numbers the requests that come without an id.
#[derive(Clone)]
struct RequestCounter(&'static AtomicU64);

impl RequestCounter {
    /// It starts at random, so that replicas do not give the same ids.
    fn new() -> Result<Self> {
        let first = u64::from_be_bytes(secrets::random_bytes()?) >> 12;
        Ok(Self(for_good(AtomicU64::new(first))))
    }
}

impl MakeRequestId for RequestCounter {
    fn make_request_id<B>(&mut self, _: &axum::http::Request<B>) -> Option<RequestId> {
        Some(RequestId::new(
            self.0.fetch_add(1, Ordering::Relaxed).into(),
        ))
    }
}

/// What is kept of a request while it is answered.
struct Ticket {
    started: Instant,
    kind: RequestKind,
    id: Option<HeaderValue>,
    method: Method,
    uri: Uri,
}

impl Observer {
    /// Chooses the threads for a request, counts it in the metrics and its answer against the
    /// memory cap, logs it, and gives the answer its id.
    fn around<S, B>(&'static self, inner: S) -> impl Pipeline + use<S, B>
    where
        S: tower::Service<Request, Response = Response<B>, Error = Infallible, Future: Send>,
        S: Clone + Send + Sync + 'static,
        B: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    {
        service_fn(move |request: Request| {
            let ticket = self.ticket(&request);
            let work = Box::pin(inner.clone().oneshot(request));
            async move {
                let response = match ticket.kind {
                    RequestKind::Decision | RequestKind::Probe => {
                        self.aside.run_if_asked(work).await
                    }
                    RequestKind::Ordinary => {
                        let span =
                            tracing::info_span!("request", id = printable(ticket.id.as_ref()));
                        Box::pin(self.aside.run(work.instrument(span))).await
                    }
                };
                let response = response.map_or_else(
                    || internal("a request's task was lost").into_response(),
                    IntoResponse::into_response,
                );
                Ok(self.finish(ticket, response).await)
            }
        })
    }

    fn ticket(&self, request: &Request) -> Ticket {
        let is_it = |route: &&SpecialRoute| {
            route.method == request.method() && route.path.matches(request.uri().path())
        };
        let special = self.special_routes.iter().find(is_it);

        Ticket {
            started: Instant::now(),
            kind: special.map_or(RequestKind::Ordinary, |route| route.kind),
            id: request.headers().get(REQUEST_ID).cloned(),
            method: request.method().clone(),
            uri: request.uri().clone(),
        }
    }

    async fn finish(&self, ticket: Ticket, mut response: Response) -> Response {
        let Ticket {
            started,
            kind,
            id,
            method,
            uri,
        } = ticket;
        if answer::is_large(&response) {
            let counted =
                answer::counted(response, &method, &self.service.memory, owner(uri.path()));
            response = Box::pin(counted).await;
        }

        let status = response.status().as_u16();
        let took = started.elapsed();
        self.service.metrics.count_response(kind, status, took);
        // The query is left out: it can hold a set-up token. Checks have the decision log.
        if status >= 400 || kind == RequestKind::Ordinary {
            let request_id = printable(id.as_ref());
            let micros = took.as_micros() as u64;
            tracing::info!(request_id, %method, path = uri.path(), status, micros, "answered");
        }

        if let Some(id) = id {
            response.headers_mut().insert(REQUEST_ID, id);
        }
        response
    }
}

fn printable(id: Option<&HeaderValue>) -> &str {
    let id = id.and_then(|id| id.to_str().ok()).unwrap_or_default();
    &id[..id.len().min(MAX_LOGGED_ID_BYTES)]
}
