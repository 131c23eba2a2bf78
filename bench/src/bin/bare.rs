//! The ceiling: a server on the same stack as a check, with no router, that decides nothing.

use std::time::Duration;

use anyhow::{Context, Result};
use http_body_util::{BodyExt, Full};
use hyper::{
    Method, Request, Response,
    body::{Bytes, Incoming},
    header,
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde::{Deserialize, Serialize};
use tokio::net::{TcpListener, TcpStream};
use tokio_io_timeout::TimeoutWriter;

/// As in the server.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const IDLE: Duration = Duration::from_secs(30);

#[derive(Deserialize)]
struct Check {
    user: String,
    action: String,
    object: String,
}

#[derive(Serialize)]
struct Answer {
    allowed: bool,
}

/// It parses a check and answers. To a proxy it always says yes.
async fn answer(request: Request<Incoming>) -> Result<Response<Full<Bytes>>> {
    if request.method() == Method::GET {
        return Ok(Response::default());
    }

    let check: Check = serde_json::from_slice(&request.collect().await?.to_bytes())?;
    let answer = Answer {
        allowed: check.user.len() + check.action.len() > check.object.len(),
    };
    let response = Response::builder().header(header::CONTENT_TYPE, "application/json");
    Ok(response.body(serde_json::to_vec(&answer)?.into())?)
}

async fn converse(stream: TcpStream) -> Result<()> {
    stream.set_nodelay(true)?;
    let mut stream = Box::pin(TimeoutWriter::new(stream));
    stream.as_mut().set_timeout_pinned(Some(IDLE));

    let mut options = http1::Builder::new();
    options
        .timer(TokioTimer::new())
        .header_read_timeout(IDLE)
        .writev(false);
    Ok(options
        .serve_connection(TokioIo::new(stream), service_fn(answer))
        .await?)
}

fn main() -> Result<()> {
    let address = std::env::args()
        .nth(1)
        .context("Give an address to listen on.")?;

    tokio::runtime::Runtime::new()?.block_on(async {
        let listener = TcpListener::bind(address).await?;
        loop {
            tokio::spawn(converse(listener.accept().await?.0));
        }
    })
}
