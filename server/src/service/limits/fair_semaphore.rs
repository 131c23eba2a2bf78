//! A semaphore for a scarce resource, which limits how much one organization takes at once.

use std::{
    collections::HashMap,
    sync::{Arc, Weak},
    time::Duration,
};

use parking_lot::Mutex;
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

/// A request first queues with the requests of its own organization, and then with all others. So
/// however many requests one organization sends, few are ahead of another organization's.
pub struct FairSemaphore {
    free: Arc<Semaphore>,
    size: u32,
    /// The most that one organization may hold at once. A larger request uses its whole allowance.
    allowance: u32,
    owners: Mutex<HashMap<String, Weak<Semaphore>>>,
}

/// A portion of the resource. Dropping the permit gives the portion back.
#[derive(Debug)]
pub struct Permit {
    _of_allowance: OwnedSemaphorePermit,
    _of_share: OwnedSemaphorePermit,
}

fn units(count: usize) -> u32 {
    u32::try_from(count).unwrap_or(u32::MAX)
}

impl FairSemaphore {
    pub fn new(size: usize, allowance: usize) -> Self {
        Self {
            free: Arc::new(Semaphore::new(units(size) as usize)),
            size: units(size),
            allowance: units(allowance),
            owners: Mutex::default(),
        }
    }

    pub fn size(&self) -> usize {
        self.size as usize
    }

    pub fn allowance(&self) -> usize {
        self.allowance as usize
    }

    pub fn used(&self) -> usize {
        self.size() - self.free.available_permits()
    }

    /// How many of an organization's requests hold a permit or wait for a permit.
    pub fn requests_of(&self, owner: &str) -> usize {
        self.owners.lock().get(owner).map_or(0, Weak::strong_count)
    }

    fn allowance_of(&self, owner: &str) -> Arc<Semaphore> {
        let mut owners = self.owners.lock();
        if let Some(allowance) = owners.get(owner).and_then(Weak::upgrade) {
            return allowance;
        }

        let allowance = Arc::new(Semaphore::new(self.allowance()));
        owners.retain(|_, allowance| allowance.strong_count() > 0);
        owners.insert(owner.into(), Arc::downgrade(&allowance));
        allowance
    }

    pub async fn take(&self, owner: &str, count: usize, patience: Duration) -> Option<Permit> {
        let own = self
            .allowance_of(owner)
            .acquire_many_owned(units(count).min(self.allowance));
        let common = self
            .free
            .clone()
            .acquire_many_owned(units(count).min(self.size));
        let both = async {
            Some(Permit {
                _of_allowance: own.await.ok()?,
                _of_share: common.await.ok()?,
            })
        };
        timeout(patience, both).await.ok()?
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn an_organization_that_queues_leaves_room_for_another() {
        let share = FairSemaphore::new(4, 2);
        let take = |owner, count| share.take(owner, count, Duration::ZERO);

        let first = take("busy", 2).await.unwrap();
        let mut queued = std::pin::pin!(share.take("busy", 2, Duration::from_secs(40)));
        assert!(timeout(Duration::ZERO, &mut queued).await.is_err());
        assert_eq!(share.requests_of("busy"), 2);

        let _quiet = take("quiet", 2).await.unwrap();
        assert!(take("third", 1).await.is_none());
        drop(first);
        assert!(queued.await.is_some());
        assert_eq!(share.used(), 2);
    }
}
