//! The switch that stops this server from deciding, and the reasons for throwing it.

use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use crate::{
    error::{Code, Error, Result},
    store::{schema, state::DatabaseState},
};

/// Holds the error with which every answer is refused. Checking takes no lock while there is none.
#[derive(Default)]
pub struct Halt {
    is_set: AtomicBool,
    error: Mutex<Option<Error>>,
}

impl Halt {
    pub fn set(&self, error: Error) -> Error {
        let mut current = self.error.lock();
        if current
            .as_ref()
            .is_none_or(|current| current.message != error.message)
        {
            tracing::error!(cause = error.message, "this server has stopped deciding");
        }
        *current = Some(error.clone());
        self.is_set.store(true, Ordering::Release);
        error
    }

    pub fn clear(&self) {
        let mut current = self.error.lock();
        if current.take().is_some() {
            tracing::info!("this server decides again");
        }
        self.is_set.store(false, Ordering::Release);
    }

    pub fn require_none(&self) -> Result<()> {
        if !self.is_set.load(Ordering::Acquire) {
            return Ok(());
        }
        self.error.lock().clone().map_or(Ok(()), Err)
    }
}

pub(super) fn disputed() -> Error {
    Code::Unavailable.because(
        "the database has gone back in time, or has another history than a server has seen; no \
         decision is given until an operator brings the right database back and runs `latticegate \
         accept`, or runs `latticegate restore`",
    )
}

/// Fails if the database's schema is too new for this server, or its history is disputed.
pub(in crate::service) fn require_believable(state: &DatabaseState) -> Result<()> {
    if state.schema > schema::newest() {
        return Err(schema::too_new(state.schema));
    }
    state.dispute.as_ref().map_or(Ok(()), |_| Err(disputed()))
}
