//! The cap on the memory that requests take. Each kind of use has a share of its own, so that
//! files and downloads cannot crowd out checks. Nothing waits for a share while it has part of the
//! same one, or for an upload's while it has any, so no two requests can wait for each other.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

use crate::error::{Code, Error, Result};

pub const DEFAULT_CAP: usize = 2048 << 20;
/// How many times its size a message can take once it is parsed.
const MESSAGE_GROWTH: usize = 32;
const MESSAGE_WAIT: Duration = Duration::from_secs(10);
const FILE_WAIT: Duration = Duration::from_secs(300);

/// Memory that is set aside until the last copy of this is dropped.
#[derive(Clone, Debug, Default)]
pub struct MemoryPermit {
    permits: Vec<Arc<OwnedSemaphorePermit>>,
    /// What a file whose size was unknown must keep within.
    pub room: Option<usize>,
}

/// Counted in KiB, since a semaphore gives out at most `u32::MAX` at once.
struct Share {
    free: Arc<Semaphore>,
    size: usize,
}

fn busy() -> Error {
    Code::Unavailable.because(
        "other requests are using all the memory that --max-request-memory allows; try again",
    )
}

impl Share {
    fn new(size: usize) -> Self {
        Self {
            free: Arc::new(Semaphore::new(size >> 10)),
            size,
        }
    }

    fn units(&self, bytes: usize) -> u32 {
        u32::try_from(bytes.min(self.size) >> 10).unwrap_or(u32::MAX)
    }

    async fn take(&self, bytes: usize, patience: Duration, hold: &mut MemoryPermit) -> Result<()> {
        let permit = timeout(
            patience,
            self.free.clone().acquire_many_owned(self.units(bytes)),
        )
        .await;
        hold.permits
            .push(Arc::new(permit.ok().and_then(Result::ok).ok_or_else(busy)?));
        Ok(())
    }

    fn used(&self) -> usize {
        ((self.size >> 10) - self.free.available_permits()) << 10
    }
}

pub struct Memory {
    messages: Share,
    uploads: Share,
    work: Share,
    answers: Share,
    /// Otherwise a file that needs more than the whole share is worked on alone.
    refuses_larger: bool,
}

impl Memory {
    pub fn new(cap: Option<usize>) -> Self {
        // Two eighths are left over, since the allocator keeps freed memory for a second.
        let eighths = |count: usize| Share::new(cap.unwrap_or(DEFAULT_CAP) / 8 * count);
        Self {
            messages: eighths(1),
            uploads: eighths(1),
            work: eighths(3),
            answers: eighths(1),
            refuses_larger: cap.is_some(),
        }
    }

    pub fn used(&self) -> usize {
        [&self.messages, &self.uploads, &self.work, &self.answers]
            .into_iter()
            .map(Share::used)
            .sum()
    }

    pub fn largest_upload(&self) -> usize {
        self.uploads.size
    }

    pub async fn for_message(&self, size: usize, hold: &mut MemoryPermit) -> Result<()> {
        self.messages
            .take(size * MESSAGE_GROWTH, MESSAGE_WAIT, hold)
            .await
    }

    pub async fn for_upload(&self, size: usize, hold: &mut MemoryPermit) -> Result<()> {
        self.uploads.take(size, FILE_WAIT, hold).await
    }

    /// For reading and applying a file, by its [footprint](crate::footprint).
    pub async fn for_work(&self, footprint: Option<usize>, hold: &mut MemoryPermit) -> Result<()> {
        hold.room = self.refuses_larger.then_some(self.work.size);
        match footprint {
            // A small file need not wait behind a large one.
            Some(need) if need <= self.messages.size / 32 => {
                self.messages.take(need, MESSAGE_WAIT, hold).await
            }
            Some(need) if self.refuses_larger && need > self.work.size => {
                Err(crate::footprint::exceeds(self.work.size))
            }
            _ => {
                self.work
                    .take(footprint.unwrap_or(usize::MAX), FILE_WAIT, hold)
                    .await
            }
        }
    }

    /// For an answer that can be asked for again. One that fills the share leaves room for pages.
    pub fn for_answer(&self, size: usize) -> Result<MemoryPermit> {
        let units = self.answers.units(size.min(self.answers.size / 4 * 3));
        let permit = self
            .answers
            .free
            .clone()
            .try_acquire_many_owned(units)
            .map_err(|_| busy())?;

        Ok(MemoryPermit {
            permits: vec![Arc::new(permit)],
            room: None,
        })
    }

    /// For an answer that tells of a write, and so is never withheld. Counting it slows down the
    /// next messages.
    pub async fn for_receipt(&self, size: usize) -> MemoryPermit {
        let mut hold = MemoryPermit::default();
        let _ = self.messages.take(size, MESSAGE_WAIT, &mut hold).await;
        hold
    }
}
