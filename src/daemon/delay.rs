//! How long signalling takes over a message: from reading all of it to the end of its handling.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// The upper bounds of the buckets, but for the last, which has none.
const BOUNDS_MICROSECONDS: [u32; 11] = [20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000, 50_000, 200_000];

/// A histogram over all V5 frames and H.248 messages since the start.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Delays {
    pub total_seconds: f64,
    counts: [u64; BOUNDS_MICROSECONDS.len() + 1],
}

impl Delays {
    pub fn add_since(&mut self, arrival: Instant) {
        self.add(arrival.elapsed());
    }

    fn add(&mut self, delay: Duration) {
        let bucket = BOUNDS_MICROSECONDS.partition_point(|&bound| Duration::from_micros(bound.into()) < delay);
        self.counts[bucket] += 1;
        self.total_seconds += delay.as_secs_f64();
    }

    pub fn count(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// Each bucket's bound in seconds, and what fell in that bucket alone.
    pub fn buckets(&self) -> Vec<(f64, u64)> {
        let bounds = BOUNDS_MICROSECONDS.map(|bound| f64::from(bound) / 1e6);
        bounds.into_iter().chain([f64::INFINITY]).zip(self.counts).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_belongs_to_its_bucket() {
        let mut delays = Delays::default();
        for microseconds in [0, 1000, 1001, 2000, 9_000_000] {
            delays.add(Duration::from_micros(microseconds));
        }
        let used = Vec::from_iter(delays.buckets().into_iter().filter(|bucket| bucket.1 > 0));
        assert_eq!(used, [(0.00002, 1), (0.001, 1), (0.002, 2), (f64::INFINITY, 1)]);
        assert_eq!(delays.count(), 5);
    }
}
