//! Accepting connections, and what surrounds every request: its id, its log line and its metrics.

use std::{
    convert::Infallible,
    net::IpAddr,
    panic::AssertUnwindSafe,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use axum::{
    body::Body,
    http::{HeaderName, HeaderValue, Method, Request},
    response::{IntoResponse, Response},
};
use futures_util::FutureExt;
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::GracefulShutdown,
};
use tokio::{net::TcpListener, sync::Semaphore};
use tracing::Instrument;

use super::{answer, body::Drained};
use crate::{
    auth::secrets,
    error::{Result, internal},
    service::Service,
};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const MAX_HEAD_BYTES: usize = 128 << 10;
const DRAIN_TIMEOUT: Duration = Duration::from_secs(25);

#[derive(Clone, Copy)]
pub struct Limits {
    pub connections: usize,
    /// For a request's head, for a client that stops reading, and for an idle connection.
    pub idle: Duration,
}

/// The address at the other end of the connection.
#[derive(Clone, Copy)]
pub struct Peer(pub IpAddr);

pub trait Respond: Send + Sync + 'static {
    fn respond(&self, request: Request<Body>) -> impl Future<Output = Response> + Send;
}

struct Front<R> {
    service: Arc<Service>,
    routes: R,
    next_id: AtomicU64,
}

impl<R: Respond> Front<R> {
    async fn answer(self: Arc<Self>, request: Request<Incoming>, peer: Peer) -> Result<Response, Infallible> {
        let (started, mut request) = (Instant::now(), Drained::wrap(request));
        let id = request
            .headers()
            .get(REQUEST_ID)
            .cloned()
            .unwrap_or_else(|| self.next_id.fetch_add(1, Ordering::Relaxed).into());
        let (method, uri) = (request.method().clone(), request.uri().clone());
        let path = uri.path();
        let is_check = method == Method::POST
            && ["/check", "/check/batch", "/evaluation", "/evaluations"].iter().any(|end| path.ends_with(end));
        let span = if is_check { tracing::Span::none() } else { tracing::info_span!("request", id = printable(&id)) };
        if !is_check {
            request.extensions_mut().insert(peer);
        }
        let outcome = AssertUnwindSafe(self.routes.respond(request).instrument(span)).catch_unwind().await;
        let mut response = outcome.unwrap_or_else(|_| internal("a handler panicked").into_response());
        if answer::is_large(&response) {
            response = Box::pin(answer::counted(response, method == Method::GET, &self.service.memory)).await;
        }
        let (status, took) = (response.status().as_u16(), started.elapsed());
        self.service.metrics.count_response(is_check, status, took);
        // The query is left out: it can hold a set-up token. Checks have the decision log.
        if status >= 400 || !(is_check || matches!(path, "/healthz" | "/readyz" | "/metrics")) {
            tracing::info!(request_id = printable(&id), %method, path, status, micros = took.as_micros() as u64, "answered");
        }
        response.headers_mut().insert(REQUEST_ID, id);
        Ok(response)
    }
}

fn printable(id: &HeaderValue) -> &str {
    id.to_str().map_or("", |id| &id[..id.len().min(200)])
}

/// Serves until `shutdown`, and then lets requests under way finish.
pub async fn serve(
    listener: TcpListener,
    service: Arc<Service>,
    routes: impl Respond,
    limits: Limits,
    shutdown: impl Future<Output = ()>,
) -> Result<()> {
    let next_id = AtomicU64::new(u64::from_be_bytes(secrets::random_bytes()?) >> 12);
    let (front, graceful, room) = (
        Arc::new(Front { service, routes, next_id }),
        GracefulShutdown::new(),
        Arc::new(Semaphore::new(limits.connections)),
    );
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(limits.idle).max_buf_size(MAX_HEAD_BYTES).writev(false);
    let accept = async {
        while let Ok(place) = room.clone().acquire_owned().await {
            let (stream, address) = match listener.accept().await {
                Ok(accepted) => accepted,
                Err(cause) => {
                    tracing::warn!(%cause, "cannot accept a connection");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                    continue;
                }
            };
            let _ = stream.set_nodelay(true);
            let mut stream = tokio_io_timeout::TimeoutWriter::new(stream);
            stream.set_timeout(Some(limits.idle));
            let front = front.clone();
            let handler = service_fn(move |request| front.clone().answer(request, Peer(address.ip())));
            let connection = graceful.watch(http.serve_connection(TokioIo::new(Box::pin(stream)), handler));
            tokio::spawn(connection.map(move |_| drop(place)));
        }
    };
    tokio::select! {
        () = accept => {}
        () = shutdown => {}
    }
    drop(listener);
    if tokio::time::timeout(DRAIN_TIMEOUT, graceful.shutdown()).await.is_err() {
        tracing::warn!("some connections did not finish in time");
    }
    Ok(())
}
