//! This server's in-memory copies of the organizations, and how they follow the database.

pub(super) mod dispute;
pub(super) mod halt;

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, AtomicUsize, Ordering},
    },
    time::Duration,
};

use arc_swap::ArcSwap;
use futures_util::future::BoxFuture;
use tokio::{
    sync::{Mutex, MutexGuard},
    time::timeout,
};

use self::halt::Halt;
use super::{
    Service,
    clock::{Confirmation, Tick, seconds_behind, tick},
    trail::decisions::Pending,
};
use crate::{
    error::{Code, Error, Result},
    policy::Org,
    store::{Connection, Lock, Transaction, orgs, state},
};

/// How often the database is polled. A notification of a change starts a poll sooner.
const POLL_INTERVAL: Duration = Duration::from_millis(200);
/// How long a poll waits before it gives up on a connection as dead.
const POLL_TIMEOUT: Duration = Duration::from_secs(3);

/// Holds this server's copy of one organization.
pub struct OrgSlot {
    pub slug: String,
    copy: ArcSwap<Org>,
    pub confirmed: Confirmation,
    /// Set while the database has a record that this version cannot read.
    halt: Halt,
    /// The revision last seen in the database.
    pub seen: AtomicI64,
    /// Queues this process's writers, so that they do not each hold a connection.
    pub writing: Mutex<()>,
    /// Held from learning of a revision until it is published, so that copies appear in order.
    pub publishing: Mutex<()>,
    pub decisions: parking_lot::Mutex<Pending>,
    /// The size in bytes of the decision log entries that are not yet written to the database.
    pub unwritten: AtomicUsize,
}

impl OrgSlot {
    pub fn new(slug: &str) -> Self {
        Self {
            slug: slug.into(),
            copy: ArcSwap::from_pointee(Org::new(slug)),
            confirmed: Confirmation::default(),
            halt: Halt::default(),
            seen: AtomicI64::new(0),
            writing: Mutex::new(()),
            publishing: Mutex::new(()),
            decisions: parking_lot::Mutex::default(),
            unwritten: AtomicUsize::new(0),
        }
    }

    pub fn org(&self) -> Arc<Org> {
        self.copy.load_full()
    }

    pub fn is_loaded(&self) -> bool {
        self.copy.load().version.revision > 0
    }

    pub fn publish(&self, org: Arc<Org>, asked: Tick) {
        self.copy.store(org);
        self.confirmed.confirm(asked);
        self.halt.clear();
    }

    /// Halts this organization. The cause can quote a record, so it is logged and not returned.
    fn unreadable(&self, cause: &Error) -> Error {
        if self.halt.require_none().is_ok() {
            tracing::error!(%cause, org = self.slug, "cannot read an organization");
        }
        self.halt.set(Code::Unavailable.because(
            "the database holds a record that is damaged, or of a newer version of Latticegate, so \
         this server cannot answer safely; its log has the cause",
        ))
    }
}

impl Service {
    pub(super) fn slot(&self, slug: &str) -> Arc<OrgSlot> {
        loop {
            if let Some(slot) = self.slots.load().get(slug) {
                return slot.clone();
            }
            self.slots.rcu(|slots| {
                let mut slots = foldhash::HashMap::clone(slots);
                slots
                    .entry(slug.to_owned())
                    .or_insert_with(|| Arc::new(OrgSlot::new(slug)));
                slots
            });
        }
    }

    /// Locks an organization. Its writers wait in its own queue, where they hold no connection that
    /// another organization needs.
    pub(super) async fn lock<'a>(
        &self,
        slot: &'a OrgSlot,
    ) -> Result<(MutexGuard<'a, ()>, Transaction)> {
        let turn = slot.writing.lock().await;
        Ok((turn, self.store.begin_locked(Lock::Org(&slot.slug)).await?))
    }

    /// Looks for an organization that another process may just have made.
    pub(super) fn discover<'a>(
        &'a self,
        slug: &'a str,
    ) -> BoxFuture<'a, Result<Option<Arc<OrgSlot>>>> {
        Box::pin(async move {
            if orgs::version(&mut *self.store.reader().await?, slug)
                .await?
                .is_none()
            {
                return Ok(None);
            }

            let slot = self.slot(slug);
            self.follow(&slot).await?;
            Ok(Some(slot))
        })
    }

    /// Brings a copy up to the database's revision.
    pub(super) fn follow<'a>(&'a self, slot: &'a OrgSlot) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            let _order = slot.publishing.lock().await;
            let asked = tick();
            let copy = slot.org();
            let mut db = self.store.snapshot().await?;

            match self.reconcile(&mut db, copy).await {
                Ok(org) => slot.publish(org, asked),
                Err(error) if error.code == Code::Internal => return Err(slot.unreadable(&error)),
                Err(error) => return Err(error),
            }
            db.commit().await
        })
    }

    /// Brings `copy` up to date with `db`, which holds the organization's lock or is a snapshot.
    /// `copy` predates either, so a database that is behind it has lost history.
    pub(super) fn reconcile<'a>(
        &'a self,
        db: &'a mut Connection,
        copy: Arc<Org>,
    ) -> BoxFuture<'a, Result<Arc<Org>>> {
        Box::pin(async move {
            let known = &copy.version;
            let version = orgs::version(db, &copy.slug).await?;
            let accepted_at = match &version {
                Some(version) if version == known => return Ok(copy),
                Some(version) => version.accepted_at,
                None => state::read(db).await?.accepted_at,
            };
            let may_start_afresh = known.revision == 0 || accepted_at > known.accepted_at;

            let org = match version {
                Some(version) if may_start_afresh => orgs::load(db, &copy.slug, version).await?,
                None if may_start_afresh => Org::new(&copy.slug),
                Some(version) if orgs::continues(db, &copy, &version).await? => {
                    orgs::catch_up(db, &copy, version).await?
                }
                _ => {
                    let cause = format!(
                        "a server has seen revision {} of {}, with head {}, which the database lacks",
                        known.revision, copy.slug, known.head
                    );
                    return Err(self.dispute(cause, known.accepted_at));
                }
            };
            Ok(Arc::new(org))
        })
    }

    /// Confirms the copies that are current, and returns those that are not.
    async fn survey(&self) -> Result<Vec<Arc<OrgSlot>>> {
        let asked = tick();
        let same_files = self.store.require_same_files();
        same_files.map_err(|error| self.halt.set(error))?;
        self.follow_tokens().await?;
        let versions = orgs::versions(&mut *self.store.watcher().await?).await?;
        self.confirmed.confirm(asked);

        let mut behind: foldhash::HashMap<_, _> = self
            .slots
            .load()
            .iter()
            .filter(|(_, slot)| slot.is_loaded())
            .map(|(slug, slot)| (slug.clone(), slot.clone()))
            .collect();
        for (slug, version) in versions {
            let slot = self.slot(&slug);
            slot.seen.store(version.revision, Ordering::Relaxed);
            if slot.org().version == version {
                slot.confirmed.confirm(asked);
                slot.halt.clear();
                behind.remove(&slug);
            } else {
                behind.insert(slug, slot);
            }
        }

        Ok(behind.into_values().collect())
    }

    pub(super) async fn load_all(&self) -> Result<()> {
        for slot in self.survey().await? {
            self.follow(&slot).await?;
        }
        // Loading may have taken longer than a confirmation lasts.
        self.survey().await.map(drop)
    }

    /// Polls once. Each copy catches up in its own task, so a large change delays no other.
    pub(super) async fn poll(self: Arc<Self>) -> Result<()> {
        let _ = timeout(POLL_INTERVAL, self.news.notified()).await;
        let surveyed = promptly(self.survey()).await;
        *self.poll_failure.lock() = surveyed.as_ref().err().map(ToString::to_string);
        if self.halt.require_none().is_err() {
            return self.record_dispute().await;
        }

        let is_free = |slot: &Arc<OrgSlot>| slot.publishing.try_lock().is_ok();
        for slot in surveyed?.into_iter().filter(is_free) {
            let service = self.clone();
            tokio::spawn(async move {
                match service.follow(&slot).await {
                    // Poll again: a change that came while the copy was busy was skipped.
                    Ok(()) => service.news.notify_one(),
                    Err(_) if slot.halt.require_none().is_err() => {}
                    Err(error) => {
                        tracing::warn!(%error, org = slot.slug, "cannot follow the database");
                    }
                }
            });
        }

        Ok(())
    }

    pub(super) fn require_fresh(&self, confirmation: &Confirmation) -> Result<()> {
        self.halt.require_none()?;
        if confirmation.age() <= self.config.max_staleness {
            return Ok(());
        }

        let seconds = self.config.max_staleness.as_secs_f64();
        let mut cause = format!(
            "this server has not confirmed its revision with the database for {seconds} s, so it \
             cannot answer safely"
        );
        if let Some(failure) = &*self.poll_failure.lock() {
            cause = format!("{cause}: {failure}");
        }
        Err(Code::Unavailable.because(cause))
    }

    pub(super) fn require_current(&self, slot: &OrgSlot) -> Result<()> {
        slot.halt.require_none()?;
        self.require_fresh(&slot.confirmed)
    }

    pub fn require_ready(&self) -> Result<()> {
        self.require_fresh(&self.confirmed)?;
        for slot in self.slots.load().values() {
            slot.halt.require_none()?;
            if slot.is_loaded() {
                self.require_fresh(&slot.confirmed)?;
            }
        }

        match self.seconds_behind_trail() {
            Some(seconds) => Err(Code::Unavailable.because(slow_clock(seconds))),
            None => Ok(()),
        }
    }

    /// How far this server's clock is behind the newest change. `None` if too little to matter.
    pub(super) fn seconds_behind_trail(&self) -> Option<i64> {
        let slots = self.slots.load();
        let behind = slots
            .values()
            .filter_map(|slot| seconds_behind(&slot.org()));
        behind.max()
    }

    pub(super) fn warn_of_slow_clock(&self) {
        if let Some(seconds) = self.seconds_behind_trail() {
            tracing::warn!("{}", slow_clock(seconds));
        }
    }
}

fn slow_clock(seconds: i64) -> String {
    format!(
        "this server's clock is {seconds} s behind the audit trail, so what should have expired may \
         still be open; set the clock"
    )
}

/// Puts a timeout on a poll's query, so that a dead connection is dropped before copies go stale.
pub(super) async fn promptly<T>(call: impl Future<Output = Result<T>>) -> Result<T> {
    let silent = |_| Code::Unavailable.because("the database does not answer");
    timeout(POLL_TIMEOUT, call).await.map_err(silent)?
}
