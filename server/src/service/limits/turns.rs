//! Organizations take turns at cores and at database connections. A busy organization then waits
//! for its own requests, and does not make other organizations wait.

use std::{
    ops::{Deref, DerefMut},
    sync::Arc,
    time::Duration,
};

use futures_util::future::BoxFuture;

use super::{
    fair_semaphore::{FairSemaphore, Permit},
    memory::MemoryPermit,
};
use crate::{
    error::{Code, Result},
    footprint,
    parallel::{blocking, move_to_background},
    service::Tenant,
    store::{self, Connection, Lease},
};

const MAX_QUEUED: usize = 100;
/// Lookups have a longer queue, because applications send many at once and each is short.
const MAX_QUEUED_LOOKUPS: usize = 1000;
const WAIT: Duration = Duration::from_secs(60);
/// Three reading connections stay free, for following the database and for signing in.
const HISTORY_READERS: usize = store::READERS - 3;

struct Queue {
    share: FairSemaphore,
    /// What waits in this queue, as a plural noun for error messages.
    name: &'static str,
    most_queued: usize,
}

impl Queue {
    async fn wait(&self, slug: &str) -> Result<Permit> {
        move_to_background().await;
        let refusal = |cause: String| {
            let name = self.name;
            let at_once = self.share.allowance();
            Code::Unavailable.because(format!(
                "an organization's {name} run {at_once} at a time, and {cause}; try again"
            ))
        };

        if self.share.requests_of(slug) >= self.most_queued {
            return Err(refusal(format!("at most {} can queue", self.most_queued)));
        }
        let turn = self.share.take(slug, 1, WAIT).await;
        turn.ok_or_else(|| refusal(format!("this one has waited for {} s", WAIT.as_secs())))
    }
}

/// The kind of a read. Each kind has its own queue, so that short work does not wait for long work.
#[derive(Clone, Copy)]
pub enum Work {
    /// Passes over one kind of record and keeps little of each, as a list or a search does.
    Lookup,
    /// Works something out about the whole organization, and takes memory in proportion to it.
    Analysis,
}

pub struct Turns {
    analyses: Queue,
    lookups: Queue,
    history: Queue,
}

impl Turns {
    pub fn new() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // More turns than cores, so that a few busy organizations do not take them all.
        let of_cores = || FairSemaphore::new(2 * cores.max(2), (cores / 2).max(1));
        Self {
            analyses: Queue {
                share: of_cores(),
                name: "analyses",
                most_queued: MAX_QUEUED,
            },
            lookups: Queue {
                share: of_cores(),
                name: "lists and long batches",
                most_queued: MAX_QUEUED_LOOKUPS,
            },
            history: Queue {
                share: FairSemaphore::new(HISTORY_READERS, HISTORY_READERS / 2),
                name: "searches of its history",
                most_queued: MAX_QUEUED,
            },
        }
    }

    pub fn analyses_running(&self) -> usize {
        self.analyses.share.used()
    }
}

/// The right to use a core, and the memory for the work.
pub struct Turn {
    memory: MemoryPermit,
    _core: Permit,
}

/// A connection for reading the audit trail or the decision log.
pub struct HistoryReader {
    lease: Lease,
    _turn: Permit,
}

impl Deref for HistoryReader {
    type Target = Connection;
    fn deref(&self) -> &Connection {
        &self.lease
    }
}

impl DerefMut for HistoryReader {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.lease
    }
}

impl Tenant {
    fn lookup_turn(&self) -> BoxFuture<'_, Result<Turn>> {
        Box::pin(async move {
            Ok(Turn {
                memory: MemoryPermit::default(),
                _core: self.service.turns.lookups.wait(self.slug()).await?,
            })
        })
    }

    /// `built_bytes` is the memory for what the request builds besides its analysis.
    fn analysis_turn(&self, built_bytes: usize) -> BoxFuture<'_, Result<Turn>> {
        Box::pin(async move {
            move_to_background().await;
            let slug = self.slug();
            let cap = &self.service.memory;
            let mut memory = cap.for_work(slug, built_bytes).await?;
            let core = self.service.turns.analyses.wait(slug).await?;

            let org = self.slot.org();
            let records = org.logins.len()
                + org.working_login_count()
                + org.objects.len()
                + org.engagements.len();
            memory.add(
                cap.for_analysis(slug, records * footprint::ANALYSED)
                    .await?,
            );
            Ok(Turn {
                memory,
                _core: core,
            })
        })
    }

    /// Takes a turn and keeps it until the request ends, for a past state, a workbook or an export.
    pub(in crate::service) async fn keep_turn(&self, built_bytes: usize) -> Result<()> {
        if self.kept_turn.get().is_none() {
            let turn = self.analysis_turn(built_bytes).await?;
            self.kept_turn.get_or_init(|| Arc::new(turn));
        }
        Ok(())
    }

    /// The memory permit of this request's kept turn, for a download that outlives the request.
    pub(in crate::service) fn kept_memory(&self) -> MemoryPermit {
        let turn = self.kept_turn.get();
        turn.map(|turn| turn.memory.clone()).unwrap_or_default()
    }

    /// Every read that passes over many records goes through here. It waits for the organization's
    /// turn and for memory, and then runs `work` where it holds up no other request.
    pub async fn run<T>(&self, kind: Work, work: impl FnOnce() -> Result<T>) -> Result<T> {
        // A request that keeps a turn must not wait for a second turn: it could wait for itself.
        if self.kept_turn.get().is_some() {
            return blocking(work);
        }

        let _turn = match kind {
            Work::Lookup => self.lookup_turn().await?,
            Work::Analysis => self.analysis_turn(0).await?,
        };
        blocking(work)
    }

    pub(in crate::service) async fn history_turn(&self) -> Result<Permit> {
        self.service.turns.history.wait(self.slug()).await
    }

    pub(in crate::service) fn history_reader(&self) -> BoxFuture<'_, Result<HistoryReader>> {
        Box::pin(async move {
            let turn = self.history_turn().await?;
            let lease = self.service.store.reader().await?;
            Ok(HistoryReader { lease, _turn: turn })
        })
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_full_queue_refuses_at_once_and_only_its_own_organization() {
        let queue = Queue {
            share: FairSemaphore::new(2, 1),
            name: "analyses",
            most_queued: MAX_QUEUED,
        };
        let _running = queue.wait("busy").await.unwrap();
        let mut waiting: Vec<_> = (1..MAX_QUEUED)
            .map(|_| Box::pin(queue.wait("busy")))
            .collect();
        while queue.share.requests_of("busy") < MAX_QUEUED {
            assert!(waiting.iter_mut().all(|turn| turn.now_or_never().is_none()));
            tokio::task::yield_now().await;
        }

        let refusal = queue.wait("busy").await.unwrap_err();
        assert!(
            refusal
                .message
                .contains("run 1 at a time, and at most 100 can queue")
        );
        queue.wait("quiet").await.unwrap();
    }
}
