//! Sending a large answer within the memory cap, however slowly its client reads.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
};

use axum::{
    body::{Body, Bytes, HttpBody},
    http::Method,
    response::{IntoResponse, Response},
};
use hyper::body::{Frame, SizeHint};

use crate::service::limits::memory::{Memory, MemoryPermit};

/// Answers up to this size are not counted, since a connection's own buffer holds this much.
const UNCOUNTED: usize = 128 << 10;
const SLICE: usize = 64 << 10;

/// A body that is sent in slices. A connection would copy a whole body, and keep so large a buffer.
struct Sliced {
    body: Body,
    rest: Bytes,
    _hold: MemoryPermit,
}

impl HttpBody for Sliced {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        if self.rest.is_empty() {
            match ready!(Pin::new(&mut self.body).poll_frame(context))
                .map(|frame| frame.map(Frame::into_data))
            {
                Some(Ok(Ok(bytes))) => self.rest = bytes,
                Some(Err(cause)) => return Poll::Ready(Some(Err(cause))),
                _ => return Poll::Ready(None),
            }
        }

        let length = self.rest.len().min(SLICE);
        Poll::Ready(Some(Ok(Frame::data(self.rest.split_to(length)))))
    }

    fn size_hint(&self) -> SizeHint {
        let unread = self.body.size_hint().exact();
        unread
            .map(|unread| SizeHint::with_exact(unread + self.rest.len() as u64))
            .unwrap_or_default()
    }
}

/// Counts a large answer against its organization's share of memory. If there is no room, the
/// answer to a GET or to a refused request is replaced by a 503.
pub async fn counted(
    response: Response,
    method: &Method,
    memory: &Memory,
    owner: &str,
) -> Response {
    let size = usize::try_from(response.body().size_hint().lower()).unwrap_or(usize::MAX);
    if size <= UNCOUNTED {
        return response;
    }

    let hold = if method == Method::GET || response.status().is_client_error() {
        memory.for_answer(owner, size).await
    } else {
        Ok(memory.for_receipt(owner, size).await)
    };

    match hold {
        Ok(_hold) => response.map(|body| {
            Body::new(Sliced {
                body,
                rest: Bytes::new(),
                _hold,
            })
        }),
        Err(error) => error.into_response(),
    }
}
