//! Accepting connections, and handing their requests to the pipeline.

use std::{convert::Infallible, net::IpAddr, sync::Arc, time::Duration};

use futures_util::FutureExt;
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::{GracefulShutdown, Watcher},
};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::{TcpListener, TcpStream},
    sync::Semaphore,
    time::timeout,
};
use tokio_io_timeout::TimeoutWriter;
use tokio_rustls::TlsAcceptor;

use super::{body::Drained, pipeline::Pipeline};
use crate::error::Result;

const MAX_HEAD_BYTES: usize = 128 << 10;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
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
    tls: Option<TlsAcceptor>,
    pipeline: Pipeline,
    limits: Limits,
    shutdown: impl Future<Output = ()>,
) -> Result<()> {
    // Counting references to it would make all cores write to one place for every request.
    let pipeline = &*Box::leak(Box::new(pipeline));
    let graceful = GracefulShutdown::new();
    let room = Arc::new(Semaphore::new(limits.connections));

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

            let client = Client {
                peer: Peer(address.ip()),
                pipeline,
                idle: limits.idle,
                shutdown: graceful.watcher(),
            };
            tokio::spawn(client.serve(stream, tls.clone()).map(move |()| drop(place)));
        }
    };
    tokio::select! {
        () = accept => {}
        () = shutdown => {}
    }

    drop(listener);
    if timeout(DRAIN_TIMEOUT, graceful.shutdown()).await.is_err() {
        tracing::warn!("some connections did not finish in time");
    }
    Ok(())
}

/// One connection.
struct Client {
    peer: Peer,
    pipeline: &'static Pipeline,
    idle: Duration,
    shutdown: Watcher,
}

impl Client {
    async fn serve(self, stream: TcpStream, tls: Option<TlsAcceptor>) {
        let _ = stream.set_nodelay(true);
        let mut stream = Box::pin(TimeoutWriter::new(stream));
        stream.as_mut().set_timeout_pinned(Some(self.idle));

        let Some(tls) = tls else {
            return self.answer(stream).await;
        };
        if let Ok(Ok(stream)) = timeout(self.idle.min(HANDSHAKE_TIMEOUT), tls.accept(stream)).await
        {
            self.answer(stream).await;
        }
    }

    async fn answer(self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        let Self {
            peer,
            pipeline,
            idle,
            shutdown,
        } = self;
        let handler = service_fn(move |request| {
            let mut request = Drained::wrap(request);
            request.extensions_mut().insert(peer);
            pipeline.answer(request).map(Ok::<_, Infallible>)
        });

        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(idle)
            .max_buf_size(MAX_HEAD_BYTES)
            .writev(false)
            .serve_connection(TokioIo::new(stream), handler);
        let _ = shutdown.watch(connection).await;
    }
}
