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
use tower::{ServiceBuilder, layer::layer_fn, service_fn};
use tower_http::catch_panic::CatchPanicLayer;
use tracing::Instrument;

use super::{
    App, answer,
    paths::{PathPattern, owner},
};
use crate::{
    auth::secrets,
    error::{Result, internal},
    parallel::{Background, was_abandoned},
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
    aside: Background,
    /// Numbers the requests that come without an id.
    next_id: AtomicU64,
}

/// What lasts as long as the process. Counting references to it would cost every request, since
/// all cores would write to the same place.
fn for_good<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

/// The first layer is the outermost. Each must always be ready, since none is asked.
pub fn build(
    service: App,
    special_routes: Vec<SpecialRoute>,
    routes: impl Respond,
) -> Result<impl Pipeline> {
    let observer = for_good(Observer {
        service,
        special_routes,
        aside: Background::new().map_err(internal)?,
        // It starts at random, so that replicas do not give the same ids.
        next_id: AtomicU64::new(u64::from_be_bytes(secrets::random_bytes()?) >> 12),
    });
    let routes = for_good(routes);
    // Boxed here, so that the layers move a pointer and not the whole of a handler's state.
    let respond = move |request| Box::pin(async move { Ok(routes.respond(request).await) });

    Ok(ServiceBuilder::new()
        .layer(layer_fn(move |inner| observer.around(inner)))
        .layer(CatchPanicLayer::custom(answer_panic))
        .service(service_fn(respond)))
}

fn answer_panic(panic: Box<dyn Any + Send>) -> Response {
    if was_abandoned(&*panic) {
        // Nobody is there to read it.
        return Response::default();
    }
    internal("a handler panicked").into_response()
}

/// What is kept of a request while it is answered.
struct Ticket {
    started: Instant,
    kind: RequestKind,
    id: HeaderValue,
    method: Method,
    uri: Uri,
}

impl Observer {
    /// Chooses the threads for a request, counts it in the metrics and its answer against the
    /// memory cap, logs it, and gives the answer its id.
    fn around<S, B>(&'static self, mut inner: S) -> impl Pipeline + use<S, B>
    where
        S: tower::Service<
                Request,
                Response = Response<B>,
                Error = Infallible,
                Future: Send + Unpin,
            >,
        S: Clone + Send + Sync + 'static,
        B: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    {
        service_fn(move |request: Request| {
            let ticket = self.ticket(&request);
            let work = inner.call(request);
            async move {
                let response = match ticket.kind {
                    RequestKind::Decision | RequestKind::Probe => {
                        self.aside.run_if_asked(work).await
                    }
                    RequestKind::Ordinary => {
                        let span = tracing::info_span!("request", id = printable(&ticket.id));
                        Box::pin(self.aside.run(work.instrument(span))).await
                    }
                };
                let mut response = response.map_or_else(
                    || internal("a request's task was lost").into_response(),
                    IntoResponse::into_response,
                );
                if answer::is_large(&response) {
                    let owner = owner(ticket.uri.path());
                    let memory = &self.service.memory;
                    response =
                        Box::pin(answer::counted(response, &ticket.method, memory, owner)).await;
                }
                Ok(self.finish(ticket, response))
            }
        })
    }

    fn ticket(&self, request: &Request) -> Ticket {
        let is_it = |route: &&SpecialRoute| {
            route.method == request.method() && route.path.matches(request.uri().path())
        };
        let special = self.special_routes.iter().find(is_it);
        let given_id = request.headers().get(REQUEST_ID).cloned();

        Ticket {
            started: Instant::now(),
            kind: special.map_or(RequestKind::Ordinary, |route| route.kind),
            id: given_id.unwrap_or_else(|| self.next_id.fetch_add(1, Ordering::Relaxed).into()),
            method: request.method().clone(),
            uri: request.uri().clone(),
        }
    }

    fn finish(&self, ticket: Ticket, mut response: Response) -> Response {
        let Ticket {
            started,
            kind,
            id,
            method,
            uri,
        } = ticket;

        let status = response.status().as_u16();
        let took = started.elapsed();
        self.service.metrics.count_response(kind, status, took);
        // The query is left out: it can hold a set-up token. Checks have the decision log.
        if status >= 400 || kind == RequestKind::Ordinary {
            let request_id = printable(&id);
            let micros = took.as_micros() as u64;
            tracing::info!(request_id, %method, path = uri.path(), status, micros, "answered");
        }

        response.headers_mut().insert(REQUEST_ID, id);
        response
    }
}

fn printable(id: &HeaderValue) -> &str {
    let id = id.to_str().unwrap_or_default();
    &id[..id.len().min(MAX_LOGGED_ID_BYTES)]
}
