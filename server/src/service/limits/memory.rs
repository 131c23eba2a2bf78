//! The cap on the memory that requests take. Each kind of use has a share of its own, so that
//! files and downloads cannot crowd out checks.
//!
//! A request takes its shares in the order of the fields of [`Memory`], so that two requests cannot
//! wait for each other for long.

use std::{sync::Arc, time::Duration};

use super::fair_semaphore::{FairSemaphore, Permit};
use crate::error::{Code, Error, Result};

pub const DEFAULT_CAP: usize = 2048 << 20;
/// How many times its size a message can take once it is parsed.
const MESSAGE_GROWTH: usize = 32;
/// Work up to this size is not counted. The turns bound it, so it need not wait behind a file.
const SMALL_WORK: usize = 4 << 20;

const MESSAGE_WAIT: Duration = Duration::from_secs(10);
/// This wait is short, because two half-received files could each wait for the other's memory.
const UPLOAD_WAIT: Duration = Duration::from_secs(30);
const ANALYSIS_WAIT: Duration = Duration::from_secs(60);
const FILE_WAIT: Duration = Duration::from_secs(300);

/// Reserved memory. It is released when the last clone of the permit is dropped.
#[derive(Clone, Debug, Default)]
pub struct MemoryPermit {
    portions: Vec<Arc<Permit>>,
    /// The most memory that a file may take, if its footprint was not known beforehand.
    pub room: Option<usize>,
}

impl MemoryPermit {
    pub fn add(&mut self, other: Self) {
        self.portions.extend(other.portions);
        self.room = self.room.or(other.room);
    }
}

/// A share of memory. It is counted in KiB, since a semaphore gives at most `u32::MAX` at once.
struct Bytes(FairSemaphore);

fn busy() -> Error {
    Code::Unavailable.because(
        "other requests are using all the memory that --max-request-memory allows this \
         organization; try again",
    )
}

async fn take(
    share: &FairSemaphore,
    owner: &str,
    count: usize,
    patience: Duration,
) -> Result<MemoryPermit> {
    let portion = share.take(owner, count, patience).await.ok_or_else(busy)?;
    Ok(MemoryPermit {
        portions: vec![Arc::new(portion)],
        room: None,
    })
}

impl Bytes {
    /// A share of `size` bytes, of which one organization may hold `quarters` quarters.
    fn new(size: usize, quarters: usize) -> Self {
        Self(FairSemaphore::new(size >> 10, (size >> 10) / 4 * quarters))
    }

    fn size(&self) -> usize {
        self.0.size() << 10
    }

    async fn take(&self, owner: &str, bytes: usize, patience: Duration) -> Result<MemoryPermit> {
        take(&self.0, owner, bytes >> 10, patience).await
    }

    /// Takes at most the organization's allowance, which leaves room for other organizations.
    async fn take_fairly(
        &self,
        owner: &str,
        bytes: usize,
        patience: Duration,
    ) -> Result<MemoryPermit> {
        self.take(owner, bytes.min(self.0.allowance() << 10), patience)
            .await
    }
}

/// The shares of memory. In each method, `owner` is an organization's slug, or is empty.
pub struct Memory {
    arrivals: Bytes,
    /// This counts files, not bytes: an organization sends one large file at a time.
    senders: FairSemaphore,
    uploads: Bytes,
    messages: Bytes,
    work: Bytes,
    analyses: Bytes,
    answers: Bytes,
    /// Whether work that needs more than the whole share is refused. If not, it runs alone.
    refuses_larger: bool,
}

impl Memory {
    pub fn new(cap: Option<usize>) -> Self {
        // The shares leave part of the cap free, since the allocator keeps freed memory a second.
        let eighth = cap.unwrap_or(DEFAULT_CAP) / 8;
        Self {
            arrivals: Bytes::new(eighth / 4, 1),
            senders: FairSemaphore::new(1 << 20, 1),
            uploads: Bytes::new(eighth, 4),
            messages: Bytes::new(eighth, 2),
            work: Bytes::new(3 * eighth, 2),
            analyses: Bytes::new(eighth, 3),
            answers: Bytes::new(eighth, 3),
            refuses_larger: cap.is_some(),
        }
    }

    pub fn used(&self) -> usize {
        let Self {
            arrivals,
            uploads,
            messages,
            work,
            analyses,
            answers,
            ..
        } = self;
        let shares = [arrivals, uploads, messages, work, analyses, answers];
        shares.iter().map(|share| share.0.used() << 10).sum()
    }

    pub fn largest_upload(&self) -> usize {
        self.uploads.size()
    }

    /// Reserves memory for a message that is still arriving. Its sender may be slow.
    pub async fn for_arriving_message(&self, owner: &str, size: usize) -> Result<MemoryPermit> {
        self.arrivals.take(owner, size, MESSAGE_WAIT).await
    }

    /// Reserves memory for the start of a file. Files may wait long, so they have their own queue.
    pub async fn for_arriving_file(&self, owner: &str, size: usize) -> Result<MemoryPermit> {
        self.arrivals
            .take(&format!("{owner}/files"), size, FILE_WAIT)
            .await
    }

    pub async fn for_large_file(&self, owner: &str) -> Result<MemoryPermit> {
        take(&self.senders, owner, 1, FILE_WAIT).await
    }

    /// Reserves memory for the next part of a large file, as it arrives.
    pub async fn for_upload(&self, owner: &str, size: usize) -> Result<MemoryPermit> {
        self.uploads.take(owner, size, UPLOAD_WAIT).await
    }

    /// Reserves memory for parsing and answering a message that has fully arrived.
    pub async fn for_message(&self, owner: &str, size: usize) -> Result<MemoryPermit> {
        self.messages
            .take(owner, size * MESSAGE_GROWTH, MESSAGE_WAIT)
            .await
    }

    /// The most that one piece of work may take, if there is a limit.
    pub fn room(&self) -> Option<usize> {
        self.refuses_larger.then(|| self.work.size())
    }

    /// Reserves memory for reading and applying a file, by its [footprint](crate::footprint).
    pub async fn for_file(&self, owner: &str, footprint: Option<usize>) -> Result<MemoryPermit> {
        let permit = match (footprint, self.room()) {
            // A small file need not wait behind a large one.
            (Some(need), _) if need <= self.messages.size() / 32 => {
                self.messages.take(owner, need, MESSAGE_WAIT).await?
            }
            (Some(need), Some(room)) if need > room => return Err(crate::footprint::exceeds(room)),
            _ => {
                self.work
                    .take(owner, footprint.unwrap_or(usize::MAX), FILE_WAIT)
                    .await?
            }
        };
        Ok(MemoryPermit {
            room: self.room(),
            ..permit
        })
    }

    /// Reserves memory for a past state, a workbook or an export. The caller has checked that
    /// `size` fits the [room](Self::room).
    pub async fn for_work(&self, owner: &str, size: usize) -> Result<MemoryPermit> {
        if size <= SMALL_WORK {
            return Ok(MemoryPermit::default());
        }
        self.work.take(owner, size, ANALYSIS_WAIT).await
    }

    pub async fn for_analysis(&self, owner: &str, size: usize) -> Result<MemoryPermit> {
        self.analyses.take_fairly(owner, size, ANALYSIS_WAIT).await
    }

    /// Reserves memory for an answer that the client can ask for again. It fails rather than wait.
    pub async fn for_answer(&self, owner: &str, size: usize) -> Result<MemoryPermit> {
        self.answers.take_fairly(owner, size, Duration::ZERO).await
    }

    /// Reserves memory for the answer to a write. That answer is never withheld, so this cannot
    /// fail. Counting the answer slows down the next messages instead.
    pub async fn for_receipt(&self, owner: &str, size: usize) -> MemoryPermit {
        self.messages
            .take_fairly(owner, size, MESSAGE_WAIT)
            .await
            .unwrap_or_default()
    }
}
