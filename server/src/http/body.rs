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
use tokio::time::{Instant, timeout, timeout_at};

use crate::{
    error::{Code, Error, Result},
    service::memory::{Memory, MemoryPermit},
};

/// The limit on connections bounds bodies of this size, so they never wait for memory.
pub const UNCOUNTED: usize = 16 << 10;
pub const CHECK_LIMIT: usize = 64 << 10;
pub const JSON_LIMIT: usize = 1 << 20;
pub const FILE_LIMIT: usize = crate::tabular::MAX_BYTES;

const SMALL_TIMEOUT: Duration = Duration::from_secs(10);
const LARGE_TIMEOUT: Duration = Duration::from_secs(300);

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
        request.map(|body| {
            Body::new(Self {
                body: Some(body),
                awaits_continue,
            })
        })
    }
}

impl HttpBody for Drained {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        self.awaits_continue = false;
        self.body
            .as_mut()
            .map_or(Poll::Ready(None), |body| Pin::new(body).poll_frame(context))
    }

    fn is_end_stream(&self) -> bool {
        self.body.as_ref().is_none_or(Incoming::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.body
            .as_ref()
            .map(Incoming::size_hint)
            .unwrap_or_default()
    }
}

impl Drop for Drained {
    fn drop(&mut self) {
        if let Some(mut rest) = self
            .body
            .take()
            .filter(|body| !body.is_end_stream() && !self.awaits_continue)
        {
            tokio::spawn(timeout(SMALL_TIMEOUT, async move {
                while let Some(Ok(_)) = rest.frame().await {}
            }));
        }
    }
}

fn too_large(limit: usize) -> Error {
    let limit = if limit < JSON_LIMIT {
        format!("{} KiB", limit >> 10)
    } else {
        format!("{} MiB", limit >> 20)
    };
    Code::TooLarge.because(format!("the body of this request has at most {limit}"))
}

/// Keep the hold for as long as what was made of the body lives.
pub async fn read(mut body: Body, limit: usize, memory: &Memory) -> Result<(Bytes, MemoryPermit)> {
    let is_file = limit > JSON_LIMIT;
    let limit = limit.min(memory.largest_upload());
    let stated = body
        .size_hint()
        .exact()
        .map(|size| usize::try_from(size).unwrap_or(usize::MAX));
    let most = stated.unwrap_or(limit);
    if most > limit {
        return Err(too_large(limit));
    }

    let mut bytes = Vec::new();
    let mut hold = MemoryPermit::default();
    let mut deadline = Instant::now()
        + if is_file {
            LARGE_TIMEOUT
        } else {
            SMALL_TIMEOUT
        };

    while let Some(frame) = timeout_at(deadline.min(Instant::now() + SMALL_TIMEOUT), body.frame())
        .await
        .map_err(|_| too_slow())?
    {
        let Ok(chunk) = frame
            .map_err(|_| Code::Malformed.because("the body was cut short"))?
            .into_data()
        else {
            continue;
        };
        let size = bytes.len() + chunk.len();
        if size > limit {
            return Err(too_large(limit));
        }

        if bytes.len() <= UNCOUNTED && size > UNCOUNTED {
            // All at once, or two bodies could each wait for what the other has.
            let asked = Instant::now();
            if is_file {
                Box::pin(memory.for_upload(most, &mut hold)).await?;
            } else {
                Box::pin(memory.for_message(most, &mut hold)).await?;
            }
            deadline += asked.elapsed();
        }
        if bytes.is_empty() && body.is_end_stream() {
            return Ok((chunk, hold));
        }

        if size > UNCOUNTED {
            bytes.reserve_exact(most - bytes.len());
        }
        bytes.extend_from_slice(&chunk);
    }

    Ok((bytes.into(), hold))
}
