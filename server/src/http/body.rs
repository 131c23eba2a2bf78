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
use futures_util::FutureExt;
use http_body_util::BodyExt;
use hyper::body::{Frame, Incoming, SizeHint};
use tokio::time::{Instant, timeout, timeout_at};

use crate::{
    error::{Code, Error, Result},
    parallel::move_to_background,
    service::limits::memory::{Memory, MemoryPermit},
};

/// The limit on connections bounds bodies of this size, so they never wait for memory.
pub const UNCOUNTED: usize = 16 << 10;
pub const CHECK_LIMIT: usize = 64 << 10;
pub const JSON_LIMIT: usize = 1 << 20;
pub const FILE_LIMIT: usize = crate::tabular::MAX_BYTES;

/// What a body of unknown size is counted as, until it outgrows that.
const FIRST_HELPING: usize = 64 << 10;
const SMALL_TIMEOUT: Duration = Duration::from_secs(10);
const LARGE_TIMEOUT: Duration = Duration::from_secs(300);

fn too_slow() -> Error {
    Code::Timeout.because("the body did not arrive in time")
}

/// A body whose rest is read away if it is dropped early. A client that is cut off while it sends
/// would never see why it was refused, and one with a pool would keep a dead connection.
pub struct Drained {
    body: Option<Incoming>,
    /// Whether the client sends no body until it is asked for one.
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

/// Reads a body, which counts against the memory of the organization `owner`. Keep the permit for
/// as long as whatever was made of the body lives.
pub async fn read(
    mut body: Body,
    limit: usize,
    memory: &Memory,
    owner: &str,
) -> Result<(Bytes, MemoryPermit)> {
    let is_file = limit > JSON_LIMIT;
    let limit = limit.min(memory.largest_upload());
    let stated = body
        .size_hint()
        .exact()
        .map(|size| usize::try_from(size).unwrap_or(usize::MAX));
    if stated > Some(limit) {
        return Err(too_large(limit));
    }

    // Most bodies are small and here already, and need neither a timer nor a count.
    let first = match body.frame().now_or_never() {
        Some(frame) => data(frame)?.unwrap_or_default(),
        None => Bytes::new(),
    };
    if body.is_end_stream() && first.len() <= UNCOUNTED.min(limit) {
        return Ok((first, MemoryPermit::default()));
    }

    let arrival = Arrival {
        memory,
        owner,
        is_file,
        is_size_stated: stated.is_some(),
        most: stated.unwrap_or(limit),
        bytes: Vec::new(),
        counted: UNCOUNTED,
        hold: MemoryPermit::default(),
    };
    Box::pin(arrival.read(first, body)).await
}

/// The bytes of a frame. `None` at the end of the body.
fn data(frame: Option<Result<Frame<Bytes>, axum::Error>>) -> Result<Option<Bytes>> {
    let frame = frame
        .transpose()
        .map_err(|_| Code::Malformed.because("the body was cut short"))?;
    Ok(frame.map(|frame| frame.into_data().unwrap_or_default()))
}

/// A body on its way. It never has much more memory than what has come of it.
struct Arrival<'a> {
    memory: &'a Memory,
    owner: &'a str,
    is_file: bool,
    is_size_stated: bool,
    /// The body's stated size, or else the limit.
    most: usize,
    bytes: Vec<u8>,
    /// How many bytes it may have under its hold.
    counted: usize,
    hold: MemoryPermit,
}

impl Arrival<'_> {
    async fn read(mut self, first: Bytes, mut body: Body) -> Result<(Bytes, MemoryPermit)> {
        let mut deadline = Instant::now()
            + if self.is_file {
                LARGE_TIMEOUT
            } else {
                SMALL_TIMEOUT
            };
        let mut next = Some(first);

        while let Some(chunk) = next {
            // Waiting for memory is not the sender's fault.
            let asked = Instant::now();
            self.make_room(self.bytes.len() + chunk.len()).await?;
            deadline += asked.elapsed();
            self.bytes.extend_from_slice(&chunk);

            let frame = timeout_at(deadline.min(Instant::now() + SMALL_TIMEOUT), body.frame());
            next = data(frame.await.map_err(|_| too_slow())?)?;
        }

        if !self.is_file && self.bytes.len() > UNCOUNTED {
            self.hold = self
                .memory
                .for_message(self.owner, self.bytes.len())
                .await?;
        }
        Ok((self.bytes.into(), self.hold))
    }

    async fn make_room(&mut self, size: usize) -> Result<()> {
        let Self {
            memory,
            owner,
            most,
            ..
        } = *self;
        if size > most {
            return Err(too_large(most));
        }

        if size > self.counted && self.counted < JSON_LIMIT {
            move_to_background().await;
            self.counted = if self.is_size_stated || size > FIRST_HELPING {
                most.min(JSON_LIMIT)
            } else {
                most.min(FIRST_HELPING)
            };
            // Given back first, or two bodies could each wait for what the other has.
            self.hold = MemoryPermit::default();
            self.hold = match self.is_file {
                true => memory.for_arriving_file(owner, self.counted).await?,
                false => memory.for_arriving_message(owner, self.counted).await?,
            };
        }

        if size > self.counted && self.counted == JSON_LIMIT {
            self.hold.add(memory.for_large_file(owner).await?);
            // Growing would copy the file. Pages that are not written to take no memory.
            self.bytes.reserve_exact(most - self.bytes.len());
        }
        while size > self.counted {
            self.hold.add(memory.for_upload(owner, JSON_LIMIT).await?);
            self.counted += JSON_LIMIT;
        }
        Ok(())
    }
}
