//! A download that is sent as it is made.

use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use crate::error::{Result, internal};

/// The number of records in one piece of a download.
pub(in crate::service) const BATCH: usize = 250;
/// The memory that is reserved for the batches on their way to one client.
pub(in crate::service) const STREAM_BYTES: usize = 2 << 20;

pub enum Contents {
    Whole(Vec<u8>),
    Streamed(Feed<Vec<u8>>),
}

/// The items that a task makes, no faster than they are taken. Dropping the feed stops the task.
pub struct Feed<T> {
    items: mpsc::Receiver<T>,
    maker: Option<AbortOnDropHandle<Result<()>>>,
}

pub(in crate::service) struct Outlet<T>(mpsc::Sender<T>);

impl<T> Outlet<T> {
    pub async fn send(&self, item: T) -> Result<()> {
        self.0
            .send(item)
            .await
            .map_err(|_| internal("nobody reads this feed"))
    }
}

impl<T: Send + 'static> Feed<T> {
    pub(in crate::service) fn spawn<F>(make: impl FnOnce(Outlet<T>) -> F) -> Self
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        let (sender, items) = mpsc::channel(1);
        let maker = tokio::spawn(make(Outlet(sender)));
        Self {
            items,
            maker: Some(AbortOnDropHandle::new(maker)),
        }
    }

    /// The next item. `Ok(None)` comes only if the task finished without an error.
    pub async fn next(&mut self) -> Result<Option<T>> {
        let item = self.items.recv().await;
        if item.is_none()
            && let Some(maker) = self.maker.take()
        {
            maker.await.map_err(internal)??;
        }
        Ok(item)
    }
}
