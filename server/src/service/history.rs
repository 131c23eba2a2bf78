//! When the database cannot be believed: it lacks history that this server has seen, or it is of a
//! newer version. The server then stops deciding, and says why.

use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use super::{Service, access::AccessWrite};
use crate::{
    auth::Caller,
    error::{Code, Error, Result},
    store::{schema, state, state::DatabaseState},
    time::Time,
};

/// A reason to give no answers, which is cheap to ask for while there is none.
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

    #[inline]
    pub fn require_none(&self) -> Result<()> {
        if !self.is_set.load(Ordering::Acquire) {
            return Ok(());
        }
        self.error.lock().clone().map_or(Ok(()), Err)
    }
}

#[derive(Clone)]
pub struct Dispute {
    /// It can name an organization, so it goes to the log and not to callers.
    cause: String,
    /// Only a later acceptance than this settles it.
    accepted_at: Time,
}

fn disputed() -> Error {
    Code::Unavailable.because(
        "the database has gone back in time, or has another history than a server has seen; no \
         decision is given until an operator brings the right database back and runs `latticegate \
         accept`, or runs `latticegate restore`",
    )
}

/// Fails if the database itself says that it must not be used.
pub(super) fn require_believable(state: &DatabaseState) -> Result<()> {
    if state.schema > schema::newest() {
        return Err(schema::too_new(state.schema));
    }
    state.dispute.as_ref().map_or(Ok(()), |_| Err(disputed()))
}

impl Service {
    /// Stops this server. The poll then tells the database, and so every other one.
    pub(super) fn dispute(&self, cause: String, accepted_at: Time) -> Error {
        let mut dispute = self.dispute.lock();
        if dispute.is_none() {
            tracing::error!(cause, "the database has lost or changed its history");
            *dispute = Some(Dispute { cause, accepted_at });
            self.news.notify_one();
        }
        self.halt.set(disputed())
    }

    /// Stops or resumes deciding, by what the database says of itself.
    pub(super) fn judge(&self, state: &DatabaseState) -> Result<()> {
        if let Some(cause) = &state.dispute {
            return Err(self.dispute(cause.clone(), state.accepted_at));
        }
        require_believable(state).map_err(|error| self.halt.set(error))?;

        let mut dispute = self.dispute.lock();
        dispute.take_if(|dispute| dispute.accepted_at < state.accepted_at);
        if dispute.is_some() {
            return Err(self.halt.set(disputed()));
        }
        self.halt.clear();
        Ok(())
    }

    /// Stored, so that restarting a server does not count as accepting.
    pub(super) async fn record_dispute(&self) -> Result<()> {
        let Some(Dispute { cause, accepted_at }) = self.dispute.lock().clone() else {
            return Ok(());
        };
        let mut tx = self.store.begin().await?;
        state::dispute(&mut tx, &cause, accepted_at).await?;
        tx.commit().await
    }

    /// Makes every server take the database as it is. Gives what was disputed, if anything was.
    pub async fn accept_history(&self, caller: &Caller) -> Result<Option<String>> {
        let write = AccessWrite::of(caller);
        let mut tx = self.begin_access(write).await?;
        let dispute = state::read(&mut tx).await?.dispute;
        state::accept(&mut tx, super::clock::now()).await?;

        let summary = match &dispute {
            Some(cause) => format!("Accepted the database's history, although {cause}"),
            None => "Accepted the database's history".into(),
        };
        self.commit_access(tx, write, summary).await?;
        Ok(dispute)
    }
}
