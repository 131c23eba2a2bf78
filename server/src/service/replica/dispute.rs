//! When the database cannot be believed: it lacks history that this server has seen, or it is of a
//! newer version. The server then stops deciding, and says why.

use super::halt::{disputed, require_believable};
use crate::{
    auth::Caller,
    error::{Error, Result},
    service::{Service, accounts::access::AccessWrite, clock},
    store::state::{self, DatabaseState},
    time::Time,
};

#[derive(Clone)]
pub struct Dispute {
    /// The cause can name an organization, so it goes to the log and not to callers.
    cause: String,
    /// Only an acceptance later than this time settles the dispute.
    accepted_at: Time,
}

impl Service {
    /// Halts this server. The next poll stores the dispute, which halts the other servers.
    pub(in crate::service) fn dispute(&self, cause: String, accepted_at: Time) -> Error {
        let mut dispute = self.dispute.lock();
        if dispute.is_none() {
            tracing::error!(cause, "the database has lost or changed its history");
            *dispute = Some(Dispute { cause, accepted_at });
            self.news.notify_one();
        }
        self.halt.set(disputed())
    }

    /// Stops or resumes deciding, according to the database's schema version and any dispute.
    pub(in crate::service) fn judge(&self, state: &DatabaseState) -> Result<()> {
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

    /// Stores the dispute in the database, so that a restart does not count as accepting it.
    pub(in crate::service) async fn record_dispute(&self) -> Result<()> {
        let Some(Dispute { cause, accepted_at }) = self.dispute.lock().clone() else {
            return Ok(());
        };
        let mut tx = self.store.begin().await?;
        state::dispute(&mut tx, &cause, accepted_at).await?;
        tx.commit().await
    }

    /// Makes every server accept the database as it is. Returns the cause of the dispute, if any.
    pub async fn accept_history(&self, caller: &Caller) -> Result<Option<String>> {
        let write = AccessWrite::of(caller);
        let mut tx = self.begin_access(write).await?;
        let dispute = state::read(&mut tx).await?.dispute;
        state::accept(&mut tx, clock::now()).await?;

        let summary = match &dispute {
            Some(cause) => format!("Accepted the database's history, although {cause}"),
            None => "Accepted the database's history".into(),
        };
        self.commit_access(tx, write, summary).await?;
        Ok(dispute)
    }
}
