//! Reading a request's body within limits of size, time and memory.

use std::{
    pin::Pin,
    task::{Context, Poll},
    time::Duration,
};

use axum::{
    body::{Body, Bytes, HttpBody},
    http::{Request, header},
};
use http_body_util::BodyExt;
use hyper::body::{Frame, Incoming, SizeHint};
use tokio::{
    sync::{Semaphore, SemaphorePermit},
    time::timeout,
};

use crate::error::{Code, Error, Result};

pub const CHECK_LIMIT: usize = 64 << 10;
pub const JSON_LIMIT: usize = 1 << 20;
pub const FILE_LIMIT: usize = crate::tabular::MAX_BYTES;

const SMALL_TIMEOUT: Duration = Duration::from_secs(10);
const LARGE_TIMEOUT: Duration = Duration::from_secs(300);

/// Caps memory: only this many bodies above [`JSON_LIMIT`] are held and worked on at once.
static LARGE_BODIES: Semaphore = Semaphore::const_new(2);

/// Keep it for as long as what was made of a large body lives.
pub type Turn = Option<SemaphorePermit<'static>>;

fn too_slow() -> Error {
    Code::Timeout.because("the body did not arrive in time")
}

/// A body whose rest is read away if it is dropped early. A client that is cut off while it sends
/// would never see why it was refused, and one with a pool would keep a dead connection.
pub struct Drained {
    body: Option<Incoming>,
    /// Until it is asked for the body, such a client sends none.
    awaits_continue: bool,
}

impl Drained {
    pub fn wrap(request: Request<Incoming>) -> Request<Body> {
        let awaits_continue = request.headers().contains_key(header::EXPECT);
        request.map(|body| Body::new(Self { body: Some(body), awaits_continue }))
    }
}

impl HttpBody for Drained {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        self.awaits_continue = false;
        self.body.as_mut().map_or(Poll::Ready(None), |body| Pin::new(body).poll_frame(context))
    }

    fn is_end_stream(&self) -> bool {
        self.body.as_ref().is_none_or(Incoming::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.as_ref().map(Incoming::size_hint).unwrap_or_default()
    }
}

impl Drop for Drained {
    fn drop(&mut self) {
        if let Some(mut rest) = self.body.take().filter(|body| !body.is_end_stream() && !self.awaits_continue) {
            tokio::spawn(timeout(SMALL_TIMEOUT, async move { while let Some(Ok(_)) = rest.frame().await {} }));
        }
    }
}

fn too_large(limit: usize) -> Error {
    let limit = if limit < JSON_LIMIT { format!("{} KiB", limit >> 10) } else { format!("{} MiB", limit >> 20) };
    Code::TooLarge.because(format!("the body of this request has at most {limit}"))
}

pub async fn read(mut body: Body, limit: usize) -> Result<(Bytes, Turn)> {
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large(limit));
    }
    let gather = async move {
        let (mut bytes, mut turn) = (Vec::new(), None);
        while let Some(frame) = timeout(SMALL_TIMEOUT, body.frame()).await.map_err(|_| too_slow())? {
            let Ok(chunk) = frame.map_err(|_| Code::Malformed.because("the body was cut short"))?.into_data() else {
                continue;
            };
            let size = bytes.len() + chunk.len();
            if size > limit {
                return Err(too_large(limit));
            }
            if bytes.is_empty() && body.is_end_stream() {
                return Ok((chunk, None));
            }
            if size > JSON_LIMIT && turn.is_none() {
                turn = LARGE_BODIES.acquire().await.ok();
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok((bytes.into(), turn))
    };
    timeout(if limit > JSON_LIMIT { LARGE_TIMEOUT } else { SMALL_TIMEOUT }, gather).await.map_err(|_| too_slow())?
}
