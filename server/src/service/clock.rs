//! The only place that reads the time of day.

use std::{
    sync::{
        LazyLock,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use crate::{policy::Org, time::Time};

const MAX_SKEW_SECONDS: i64 = 60;

#[expect(clippy::disallowed_methods, reason = "this is the clock")]
pub fn now() -> Time {
    Time(
        SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .map_or(0, |since| since.as_micros() as i64),
    )
}

/// An engagement that a replica with a faster clock has just ended must be ended here too.
pub fn now_for(org: &Org) -> Time {
    let now = now();
    org.version
        .changed_at
        .clamp(now, now.plus_seconds(MAX_SKEW_SECONDS))
}

/// How many seconds this clock is behind an organization's newest change, if that is more than
/// [`now_for`] makes up for. The clock is never advanced further, since one jump forward would then
/// lapse bars for good.
pub fn seconds_behind(org: &Org) -> Option<i64> {
    let seconds = org.version.changed_at.seconds() - now().seconds();
    (seconds > MAX_SKEW_SECONDS).then_some(seconds)
}

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

/// A moment on the clock that never jumps: milliseconds since the process began, counted from 1.
#[derive(Clone, Copy)]
pub struct Tick(u64);

pub fn tick() -> Tick {
    Tick(START.elapsed().as_millis() as u64 + 1)
}

/// When something was last known to be current.
#[derive(Default)]
pub struct Confirmation(AtomicU64);

impl Confirmation {
    /// `asked` is from before the database was asked, so that a slow answer does not look fresh.
    pub fn confirm(&self, asked: Tick) {
        self.0.fetch_max(asked.0, Ordering::Release);
    }

    pub fn has_happened(&self) -> bool {
        self.0.load(Ordering::Acquire) > 0
    }

    pub fn age(&self) -> Duration {
        match self.0.load(Ordering::Acquire) {
            0 => Duration::MAX,
            confirmed => Duration::from_millis(tick().0.saturating_sub(confirmed)),
        }
    }
}
