//! Hides lost audio by repeating the last pitch period as it fades.

use super::simd;
use crate::media::g711;

/// Pitch periods of 200 Hz down to 66 Hz. A higher voice has a multiple among them.
const PERIODS: std::ops::RangeInclusive<usize> = 40..=MAX_PERIOD;
const MAX_PERIOD: usize = 120;
/// Samples compared to find the period.
const MATCH: usize = 160;
/// Samples at full level, and until silence.
const HOLD: usize = 80;
const END: usize = 480;

#[derive(Debug)]
pub struct Concealer {
    cycle: [f32; MAX_PERIOD],
    period: usize,
    elapsed: usize,
}

impl Concealer {
    /// The samples that `new` needs.
    pub const HISTORY: usize = MATCH + MAX_PERIOD;
    /// Has nothing to repeat.
    pub const FADED: Self = Self { cycle: [0.0; _], period: MAX_PERIOD, elapsed: END };

    pub fn new(history: &[u8; Self::HISTORY]) -> Self {
        let history = history.map(g711::decode);
        let likeness = |period: usize| {
            let earlier = &history[MAX_PERIOD - period..][..MATCH];
            simd::dot::<8>(earlier, &history[MAX_PERIOD..]) / simd::dot::<8>(earlier, earlier).sqrt()
        };
        let best = PERIODS.map(|period| (likeness(period), period)).max_by(|a, b| a.0.total_cmp(&b.0));
        let period = best.map_or(MAX_PERIOD, |(_, period)| period);
        let mut cycle = [0.0; MAX_PERIOD];
        cycle[..period].copy_from_slice(&history[Self::HISTORY - period..]);
        Self { cycle, period, elapsed: 0 }
    }

    pub fn has_faded(&self) -> bool {
        self.elapsed >= END
    }

    pub fn next_sample(&mut self) -> u8 {
        if self.has_faded() {
            return g711::SILENCE;
        }
        let gain = ((END - self.elapsed) as f32 / (END - HOLD) as f32).min(1.0);
        let sample = gain * self.cycle[self.elapsed % self.period];
        self.elapsed += 1;
        g711::encode(sample)
    }
}
