//! How busy a thread is.

use std::time::{Duration, Instant};

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

pub const PERIOD: Duration = Duration::from_secs(1);

/// Measures the thread that made it.
pub struct Meter {
    since: Instant,
    microseconds: i64,
}

impl Meter {
    pub fn new(now: Instant) -> Self {
        let usage = getrusage(UsageWho::RUSAGE_THREAD);
        let used = usage.map(|usage| (usage.user_time() + usage.system_time()).num_microseconds());
        Self { since: now, microseconds: used.unwrap_or(0) }
    }

    pub fn due(&self) -> Instant {
        self.since + PERIOD
    }

    /// Once in each period, the share of it for which the thread ran.
    pub fn percent(&mut self, now: Instant) -> Option<u8> {
        if now < self.due() {
            return None;
        }
        let before = std::mem::replace(self, Self::new(now));
        let elapsed = (now - before.since).as_micros() as i64;
        Some((100 * (self.microseconds - before.microseconds) / elapsed).clamp(0, 100) as u8)
    }
}
