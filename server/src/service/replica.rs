//! The copies in memory, and how they follow the database.

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
    time::Duration,
};

use arc_swap::ArcSwap;
use tokio::sync::Mutex;

use super::{
    Service,
    clock::{Confirmation, Tick, tick},
    decisions::Pending,
};
use crate::{
    error::{Code, Result},
    policy::Org,
    store::{Connection, orgs},
};

/// A connection that has gone dead is given up after this long.
const POLL_TIMEOUT: Duration = Duration::from_secs(3);

/// Holds this server's copy of one organization.
pub struct OrgSlot {
    pub slug: String,
    copy: ArcSwap<Org>,
    pub confirmed: Confirmation,
    /// The revision last seen in the database.
    pub seen: AtomicI64,
    /// Queues this process's writers, so that they do not each hold a connection.
    pub writing: Mutex<()>,
    /// Held from learning of a revision until it is published, so that copies appear in order.
    pub publishing: Mutex<()>,
    pub decisions: parking_lot::Mutex<Pending>,
}

impl OrgSlot {
    pub fn new(slug: &str) -> Self {
        Self {
            slug: slug.into(),
            copy: ArcSwap::from_pointee(Org::new(slug)),
            confirmed: Confirmation::default(),
            seen: AtomicI64::new(0),
            writing: Mutex::new(()),
            publishing: Mutex::new(()),
            decisions: parking_lot::Mutex::default(),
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

    /// Looks for an organization that another process may just have made.
    pub(super) async fn discover(&self, slug: &str) -> Result<Option<Arc<OrgSlot>>> {
        if orgs::version(&mut *self.store.reader().await?, slug)
            .await?
            .is_none()
        {
            return Ok(None);
        }

        let slot = self.slot(slug);
        self.follow(&slot).await?;
        Ok(Some(slot))
    }

    /// Brings a copy up to the database's revision.
    pub(super) async fn follow(&self, slot: &OrgSlot) -> Result<()> {
        let _order = slot.publishing.lock().await;
        let asked = tick();
        let copy = slot.org();
        let mut db = self.store.snapshot().await?;
        let org = match orgs::version(&mut db, &slot.slug).await? {
            Some(version) if version == copy.version => copy,
            Some(version) => Arc::new(orgs::catch_up(&mut db, &copy, version).await?),
            // A restore has taken it away.
            None => Arc::new(Org::new(&slot.slug)),
        };
        slot.publish(org, asked);
        Ok(db.commit().await?)
    }

    /// The organization at the revision that a transaction has locked.
    pub(super) async fn lock(
        &self,
        tx: &mut Connection,
        slug: &str,
        copy: Arc<Org>,
    ) -> Result<Arc<Org>> {
        match self.store.lock(tx, slug).await? {
            Some(version) if version == copy.version => Ok(copy),
            Some(version) => Ok(Arc::new(orgs::catch_up(tx, &copy, version).await?)),
            None => Err(crate::error::Error::not_found("organization", slug)),
        }
    }

    /// Confirms what is current, and gives the copies that are not.
    async fn survey(&self) -> Result<Vec<Arc<OrgSlot>>> {
        let asked = tick();
        self.follow_tokens().await?;
        let versions = orgs::versions(&mut *self.store.reader().await?).await?;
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

    /// Each copy follows in a task of its own, so that a large change delays no other organization.
    pub(super) async fn poll(self: Arc<Self>) -> Result<()> {
        let behind = tokio::time::timeout(POLL_TIMEOUT, self.survey())
            .await
            .map_err(|_| Code::Unavailable.because("the database does not answer"))??;
        for slot in behind
            .into_iter()
            .filter(|slot| slot.publishing.try_lock().is_ok())
        {
            let service = self.clone();
            tokio::spawn(async move {
                if let Ok(Err(error)) =
                    tokio::time::timeout(POLL_TIMEOUT * 100, service.follow(&slot)).await
                {
                    tracing::warn!(%error, org = slot.slug, "cannot follow the database");
                }
            });
        }

        Ok(())
    }

    pub(super) fn require_fresh(&self, confirmation: &Confirmation) -> Result<()> {
        if confirmation.age() <= self.config.max_staleness {
            return Ok(());
        }
        let seconds = self.config.max_staleness.as_secs_f64();
        let cause = format!(
            "this server has not confirmed its revision with the database for {seconds} s, so it \
             cannot answer safely"
        );
        Err(Code::Unavailable.because(cause))
    }

    pub fn require_ready(&self) -> Result<()> {
        self.require_fresh(&self.confirmed)?;
        self.slots
            .load()
            .values()
            .filter(|slot| slot.is_loaded())
            .try_for_each(|slot| self.require_fresh(&slot.confirmed))
    }
}
