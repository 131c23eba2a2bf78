//! Long work, and the threads that it runs on.
//!
//! The threads that serve connections answer checks, and do nothing long. Every other request runs
//! in the [`Background`], on threads of lower priority, and stops when its client has gone.

use std::{
    any::Any,
    cell::Cell,
    future::poll_fn,
    panic::resume_unwind,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    task::Poll,
};

use tokio::runtime::{Builder, Runtime};
use tokio_util::task::AbortOnDropHandle;
use tracing::{Instrument, Span};

tokio::task_local! {
    static IS_ABANDONED: Arc<AtomicBool>;
}

thread_local! {
    static WANTS_BACKGROUND: Cell<bool> = const { Cell::new(false) };
}

/// Runs `first` on this thread and `second` beside it.
pub fn both<A, B: Send>(first: impl FnOnce() -> A, second: impl FnOnce() -> B + Send) -> (A, B) {
    let is_abandoned = IS_ABANDONED.try_with(Arc::clone).unwrap_or_default();
    std::thread::scope(|scope| {
        let second = scope.spawn(|| IS_ABANDONED.sync_scope(is_abandoned, second));
        (
            first(),
            second.join().unwrap_or_else(|panic| resume_unwind(panic)),
        )
    })
}

/// Runs `work` on the two halves of `items` in parallel, and returns both results.
pub fn in_halves<'a, T: Sync, R: Send>(
    items: &'a [T],
    work: impl Fn(&'a [T]) -> R + Sync,
) -> [R; 2] {
    let (first, second) = items.split_at(items.len() / 2);
    both(|| work(first), || work(second)).into()
}

/// Runs work that may take long without holding up the requests that share this thread.
pub fn blocking<T>(work: impl FnOnce() -> T) -> T {
    // The runtime's code is compiled once for this, and not once for each caller.
    fn in_place(work: &mut dyn FnMut()) {
        tokio::task::block_in_place(work);
    }

    let (mut work, mut value) = (Some(work), None);
    in_place(&mut || value = work.take().map(|work| work()));
    value.unwrap_or_else(|| unreachable!("the runtime has called the closure"))
}

#[cfg(panic = "abort")]
compile_error!("`checkpoint` stops work by unwinding, so `panic = \"abort\"` would end the server");

struct Abandoned;

/// Stops the work here if nobody waits for it any more. It unwinds, as a panic does, so that a
/// partial result cannot be mistaken for a complete result.
pub fn checkpoint() {
    if IS_ABANDONED.try_with(|flag| flag.load(Ordering::Relaxed)) == Ok(true) {
        resume_unwind(Box::new(Abandoned));
    }
}

/// Whether what looks like a panic came from a [`checkpoint`].
pub fn was_abandoned(panic: &(dyn Any + Send)) -> bool {
    panic.is::<Abandoned>()
}

/// Moves a request to the [`Background`] for the rest of its life.
pub async fn move_to_background() {
    if IS_ABANDONED.try_with(|_| ()).is_ok() {
        return;
    }
    WANTS_BACKGROUND.set(true);
    tokio::task::yield_now().await;
}

struct AbandonOnDrop(Arc<AtomicBool>);

impl Drop for AbandonOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// The threads for everything but quick checks.
pub struct Background(Runtime);

impl Background {
    pub fn new() -> std::io::Result<Self> {
        let mut builder = Builder::new_multi_thread();
        builder.enable_all().thread_name("background");

        // Only Linux sets the priority per thread. Elsewhere this would slow the whole process.
        #[cfg(target_os = "linux")]
        {
            use rustix::process::{getpriority_process, setpriority_process};
            let lowered = getpriority_process(None)? + 10;
            builder.on_thread_start(move || {
                let _ = setpriority_process(None, lowered);
            });
        }
        builder.build().map(Self)
    }

    /// Runs the work in place until it [asks to move](move_to_background), which most checks never
    /// do. Dropping this future stops the work. Returns `None` if the work panics after the move.
    pub async fn run_if_asked<F>(
        &self,
        mut work: F,
        span: impl FnOnce() -> Span,
    ) -> Option<F::Output>
    where
        F: Future<Output: Send> + Unpin + Send + 'static,
    {
        let finished = poll_fn(|context| {
            WANTS_BACKGROUND.set(false);
            match Pin::new(&mut work).poll(context) {
                Poll::Ready(value) => Poll::Ready(Some(value)),
                Poll::Pending if WANTS_BACKGROUND.get() => Poll::Ready(None),
                Poll::Pending => Poll::Pending,
            }
        });
        if let Some(value) = finished.await {
            return Some(value);
        }

        let flag = AbandonOnDrop(Arc::default());
        let work = IS_ABANDONED.scope(flag.0.clone(), work.instrument(span()));
        AbortOnDropHandle::new(self.0.spawn(work)).await.ok()
    }
}

#[cfg(test)]
mod tests {
    use std::{sync::mpsc, time::Duration};

    use super::*;

    fn runtimes() -> (Runtime, Background) {
        (
            Builder::new_current_thread().enable_all().build().unwrap(),
            Background::new().unwrap(),
        )
    }

    #[test]
    fn work_moves_to_other_threads_when_it_asks() {
        let (front, background) = runtimes();
        let is_in_background = || std::thread::current().name() == Some("background");
        let work = async move {
            tokio::time::sleep(Duration::from_millis(1)).await;
            let before = is_in_background();
            move_to_background().await;
            (before, is_in_background())
        };
        assert_eq!(
            front.block_on(background.run_if_asked(Box::pin(work), Span::none)),
            Some((false, true))
        );
    }

    #[test]
    fn work_that_nobody_waits_for_stops_on_both_its_threads() {
        let (front, background) = runtimes();
        let (running, stopped) = mpsc::channel::<()>();
        let (started, has_started) = tokio::sync::oneshot::channel();
        let endless = || loop {
            checkpoint();
        };
        let work = async move {
            let _running = running;
            move_to_background().await;
            started.send(()).unwrap();
            blocking(|| both(endless, endless))
        };

        front.block_on(async {
            tokio::select! {
                _ = background.run_if_asked(Box::pin(work), Span::none) => unreachable!(),
                _ = has_started => {}
            }
        });
        assert_eq!(
            stopped.recv_timeout(Duration::from_secs(40)),
            Err(mpsc::RecvTimeoutError::Disconnected)
        );
    }
}
