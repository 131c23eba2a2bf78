//! The right to work on a mirror, which one replica has at a time.
//!
//! The holder raises a count in the database every few seconds. Another replica takes over once it
//! has watched that count stand still, so the replicas' clocks need not agree.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use foldhash::HashMap;
use tokio::{
    sync::{Mutex, OwnedMutexGuard},
    time::sleep,
};
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::{
    auth::secrets,
    error::{Code, Error, Result},
    policy::Org,
    service::{
        Service,
        clock::{Confirmation, tick},
        replica::OrgSlot,
    },
    store::{
        Transaction,
        mirrors::{self, Mirror},
    },
};

const BEAT: Duration = Duration::from_secs(2);
/// A holder writes nothing to the directory once its last beat is this old.
const TRUSTED_FOR: Duration = Duration::from_secs(8);
const TAKEN_OVER_AFTER: Duration = Duration::from_secs(12);
const POLL: Duration = Duration::from_millis(100);

/// For each mirror, the queue of this process's tasks, of which only the first asks the database.
#[derive(Default)]
pub struct MirrorQueues(parking_lot::Mutex<HashMap<String, Arc<Mutex<()>>>>);

impl MirrorQueues {
    pub(super) fn of(&self, mirror: &Mirror) -> Arc<Mutex<()>> {
        let mut queues = self.0.lock();
        queues.retain(|_, queue| Arc::strong_count(queue) > 1);
        queues.entry(mirror.id.clone()).or_default().clone()
    }
}

struct Holder {
    service: Arc<Service>,
    mirror: String,
    name: String,
    confirmed: Confirmation,
}

/// It is given up when it is dropped.
pub struct Lease {
    /// As it was stored when the lease was taken.
    pub mirror: Mirror,
    holder: Arc<Holder>,
    slot: Arc<OrgSlot>,
    _beating: DropGuard,
}

fn lost() -> Error {
    Code::Unavailable.because("this server can no longer be sure that it alone works on the mirror")
}

impl Holder {
    /// Waits until the mirror is free or its holder is dead, and takes it.
    async fn take(&self, name: &str) -> Result<()> {
        let store = &self.service.store;
        let mut watched = None;
        loop {
            let tenure = mirrors::tenure(&mut *store.reader().await?, &self.mirror).await?;
            let tenure = tenure.ok_or_else(|| Error::not_found("mirror", name))?;
            watched.take_if(|(seen, _)| *seen != tenure);
            let (_, since) = *watched.get_or_insert((tenure.clone(), Instant::now()));

            if tenure.holder.is_none() || since.elapsed() > TAKEN_OVER_AFTER {
                self.service.halt.require_none()?;
                let mut tx = store.begin().await?;
                let asked = tick();
                if mirrors::take(&mut tx, &self.mirror, &self.name, &tenure).await? {
                    self.confirmed.confirm(asked);
                    return tx.commit().await;
                }
            }
            sleep(POLL).await;
        }
    }

    async fn begin(&self) -> Result<Transaction> {
        let mut tx = self.service.store.begin().await?;
        let is_held = mirrors::beat(&mut tx, &self.mirror, &self.name).await?;
        is_held.then_some(tx).ok_or_else(lost)
    }

    async fn beat(&self) -> Result<()> {
        let asked = tick();
        self.begin().await?.commit().await?;
        self.confirmed.confirm(asked);
        Ok(())
    }

    async fn hold_until(&self, dropped: CancellationToken) -> Result<()> {
        while dropped.run_until_cancelled(sleep(BEAT)).await.is_some() {
            // A beat that fails is not confirmed, and that stops the pass in time.
            let _ = self.beat().await;
        }
        let mut tx = self.service.store.begin().await?;
        mirrors::release(&mut tx, &self.mirror, &self.name).await?;
        tx.commit().await
    }
}

impl Lease {
    pub async fn take(service: &Arc<Service>, mirror: &Mirror) -> Result<Self> {
        let turn = service.mirror_queues.of(mirror).lock_owned().await;
        Self::take_in_turn(service, mirror, turn).await
    }

    pub async fn take_in_turn(
        service: &Arc<Service>,
        mirror: &Mirror,
        turn: OwnedMutexGuard<()>,
    ) -> Result<Self> {
        let holder = Arc::new(Holder {
            service: service.clone(),
            mirror: mirror.id.clone(),
            name: secrets::new_id()?,
            confirmed: Confirmation::default(),
        });
        holder.take(&mirror.name).await?;

        let dropped = CancellationToken::new();
        let beating = dropped.clone().drop_guard();
        let held = holder.clone();
        service.tasks.spawn(async move {
            // A lease that cannot be given up runs out.
            let _ = held.hold_until(dropped).await;
            drop(turn);
        });

        // The last holder may have worked from a newer revision than this replica has.
        let slot = service.slot(&mirror.org);
        service.follow(&slot).await?;
        let stored = mirrors::all(&mut *service.store.reader().await?, Some(&mirror.org)).await?;
        let stored = stored.into_iter().find(|it| it.id == mirror.id);
        Ok(Self {
            mirror: stored.ok_or_else(|| Error::not_found("mirror", &mirror.name))?,
            holder,
            slot,
            _beating: beating,
        })
    }

    pub fn service(&self) -> &Service {
        &self.holder.service
    }

    /// The organization as it is now. Ask before each write to the directory: it fails if this
    /// replica is stale or in dispute, or may have lost the lease.
    pub fn confirm(&self) -> Result<Arc<Org>> {
        self.service().require_current(&self.slot)?;
        let is_held = self.holder.confirmed.age() < TRUSTED_FOR;
        is_held.then(|| self.slot.org()).ok_or_else(lost)
    }

    /// Begins a transaction that only the holder can commit.
    pub async fn begin(&self) -> Result<Transaction> {
        self.service().require_current(&self.slot)?;
        self.holder.begin().await
    }
}
