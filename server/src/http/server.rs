//! Accepting connections, and handing their requests to the pipeline.

use std::{net::IpAddr, sync::Arc, time::Duration};

use futures_util::FutureExt;
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::GracefulShutdown,
};
use tokio::{net::TcpListener, sync::Semaphore};
use tower::ServiceExt;

use super::{body::Drained, pipeline::Pipeline};
use crate::error::Result;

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

/// Serves until `shutdown`, and then lets requests under way finish.
pub async fn serve(
    listener: TcpListener,
    pipeline: impl Pipeline,
    limits: Limits,
    shutdown: impl Future<Output = ()>,
) -> Result<()> {
    let graceful = GracefulShutdown::new();
    let room = Arc::new(Semaphore::new(limits.connections));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(limits.idle)
        .max_buf_size(MAX_HEAD_BYTES)
        .writev(false);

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

            let pipeline = pipeline.clone();
            let handler = service_fn(move |request| {
                let mut request = Drained::wrap(request);
                request.extensions_mut().insert(Peer(address.ip()));
                pipeline.clone().oneshot(request)
            });
            let connection =
                graceful.watch(http.serve_connection(TokioIo::new(Box::pin(stream)), handler));
            tokio::spawn(connection.map(move |_| drop(place)));
        }
    };
    tokio::select! {
        () = accept => {}
        () = shutdown => {}
    }

    drop(listener);

    if tokio::time::timeout(DRAIN_TIMEOUT, graceful.shutdown())
        .await
        .is_err()
    {
        tracing::warn!("some connections did not finish in time");
    }

    Ok(())
}
