//! A rate limit that allows a burst of attempts, and then one attempt per interval.

use std::collections::HashMap;

use parking_lot::Mutex;

use crate::{
    error::{Code, Result},
    time::Time,
};

pub struct Throttle {
    burst: i64,
    interval_seconds: i64,
    /// When each key's whole burst will be available again.
    rested_at: Mutex<HashMap<String, Time>>,
}

impl Throttle {
    pub fn new(burst: i64, interval_seconds: i64) -> Self {
        Self {
            burst,
            interval_seconds,
            rested_at: Mutex::default(),
        }
    }

    /// Counts an attempt, or refuses it. Counting comes first, so parallel attempts gain nothing.
    pub fn admit(&self, key: &str, now: Time) -> Result<()> {
        let mut rested_at = self.rested_at.lock();
        rested_at.retain(|_, time| now < *time);

        let time = rested_at.entry(key.to_owned()).or_insert(now);
        let wait = time.seconds() - now.seconds() - (self.burst - 1) * self.interval_seconds;
        if wait > 0 {
            return Err(
                Code::Throttled.because(format!("too many attempts; try again in {wait} seconds"))
            );
        }
        *time = time.plus_seconds(self.interval_seconds);
        Ok(())
    }

    pub fn refund(&self, key: &str) {
        if let Some(time) = self.rested_at.lock().get_mut(key) {
            *time = time.plus_seconds(-self.interval_seconds);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_followed_by_one_attempt_per_interval() {
        let throttle = Throttle::new(3, 60);
        let start = Time(0);
        let admitted = |key, seconds| {
            (0..5)
                .filter(|_| throttle.admit(key, start.plus_seconds(seconds)).is_ok())
                .count()
        };

        assert_eq!(
            [
                admitted("a", 0),
                admitted("a", 59),
                admitted("b", 59),
                admitted("a", 60),
                admitted("a", 900)
            ],
            [3, 0, 3, 1, 3]
        );
    }
}
