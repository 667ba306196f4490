//! The DTMF receiver, to the limits of Q.24.
//!
//! A window of 15 ms slides by 5 ms. When four windows in a row show the same key, the phase that
//! each tone gains between them gives its exact frequency, and the key is put to the strict tests.

use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;
use std::time::Duration;

use super::bank::{Bank, Complex, Spectrum};
use super::{BLOCK, BLOCK_TIME, ENERGY_0_DBM0, RATE, Samples, energy, simd};
use crate::media::digit::{DTMF_HZ, Digit};

/// Blocks in a window.
const WINDOW: usize = 3;
/// Windows that must agree.
const RUN: usize = 4;
/// Blocks that those windows cover.
const SPAN: usize = WINDOW + RUN - 1;
/// Windows without the key that end it. A break of 10 ms spoils fewer, a pause of 30 ms more.
const RELEASE: u32 = 5;
/// The weakest tone, -38 dBm0.
const MIN_ENERGY: f32 = ENERGY_0_DBM0 * 1.6e-4;
/// Midway between the 1.5 % that must be accepted and the 3.5 % that must not.
const MAX_DEVIATION: f32 = 0.025;
/// Column over row: -8 dB to +4 dB, with 1.5 dB to spare.
const TWIST: std::ops::RangeInclusive<f32> = 0.112..=3.55;
/// The share of the energy that the two tones must hold: in one window, and over the run.
const WINDOW_PURITY: f32 = 0.45;
const RUN_PURITY: f32 = 0.85;
/// Tones that we play are notched out if they lie this far below the keypad's.
const MAX_NOTCH_HZ: f32 = 620.0;
/// Blocks for which a notch outlasts its tone, and so its echo.
const NOTCH_HOLD: u32 = 40;

static BANK: LazyLock<Bank> = LazyLock::new(|| Bank::new(DTMF_HZ));

/// A key going down or up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyChange {
    Down(Digit),
    Up(Digit, Duration),
}

/// The strongest row and column of a window.
#[derive(Clone, Copy, Debug, Default)]
struct Pair {
    lanes: [usize; 2],
    tones: [Complex; 2],
    energy: f32,
}

#[derive(Clone, Copy, Debug)]
struct Held {
    digit: Digit,
    blocks: u32,
    misses: u32,
}

#[derive(Debug, Default)]
pub struct DtmfReceiver {
    /// The transforms of the last block, and of the last two.
    last: [Spectrum; 2],
    /// Of the last blocks, as a ring.
    energies: [f32; SPAN],
    newest: usize,
    /// The windows that agree so far, as a ring, and their number.
    pairs: [Pair; RUN],
    run: usize,
    held: Option<Held>,
    notches: [Notch; 3],
    notch_hold: u32,
}

impl DtmfReceiver {
    /// The key that is down.
    pub fn key(&self) -> Option<Digit> {
        self.held.map(|held| held.digit)
    }

    /// Names the frequencies now played to the line, so that their echo does not mask a key.
    pub fn ignore(&mut self, hz: [f32; 3]) {
        for (notch, hz) in self.notches.iter_mut().zip(hz) {
            if hz > 0.0 && hz < MAX_NOTCH_HZ {
                if notch.hz != hz {
                    *notch = Notch::new(hz);
                }
                self.notch_hold = NOTCH_HOLD;
            }
        }
    }

    pub fn is_notching(&self) -> bool {
        self.notch_hold > 0
    }

    pub fn process(&mut self, samples: &Samples) -> Option<KeyChange> {
        let mut filtered;
        let mut samples = samples;
        if self.is_notching() {
            filtered = *samples;
            for notch in self.notches.iter_mut().filter(|notch| notch.hz > 0.0) {
                notch.filter(&mut filtered);
            }
            samples = &filtered;
            self.notch_hold -= 1;
            if self.notch_hold == 0 {
                self.notches = Default::default();
            }
        }
        let pair = simd::widest(
            #[inline(always)]
            || self.slide(samples),
        );
        self.follow(pair)
    }

    /// Moves the window on, and returns its two tones if they stand out.
    #[inline(always)]
    fn slide(&mut self, samples: &Samples) -> Option<Pair> {
        self.newest = (self.newest + 1) % SPAN;
        self.energies[self.newest] = energy(samples);
        let total: f32 = (0..WINDOW).map(|age| self.energy_at(age)).sum();
        if total < MIN_ENERGY {
            self.last = Default::default();
            return None;
        }
        let bank = &*BANK;
        let block = bank.transform(samples);
        let window = bank.extend(&self.last[1], &block);
        self.last = [block, bank.extend(&self.last[0], &block)];

        // The power of a window grows with the square of its length, its energy only in step.
        let energy = total * WINDOW as f32;
        let powers = window.powers();
        let groups = powers.as_chunks::<4>().0;
        let [row, column] = [0, 1].map(|g| groups[g].into_iter().fold(0.0, larger));
        if row + column < WINDOW_PURITY * energy || row.min(column) < 0.02 * energy {
            return None;
        }
        let place = |group: usize, power| groups[group].iter().take_while(|&&p| p < power).count();
        let lanes = [place(0, row), 4 + place(1, column)];
        Some(Pair { lanes, tones: lanes.map(|lane| window.lane(lane)), energy })
    }

    #[inline(always)]
    fn energy_at(&self, age: usize) -> f32 {
        self.energies[(self.newest + SPAN - age) % SPAN]
    }

    fn follow(&mut self, pair: Option<Pair>) -> Option<KeyChange> {
        if pair.is_none_or(|pair| pair.lanes != self.pairs[0].lanes) {
            self.run = 0;
        }
        if let Some(pair) = pair {
            self.pairs[self.run % RUN] = pair;
            self.run += 1;
        }
        let seen = pair.map(|Pair { lanes: [row, column], .. }| Digit::at(row, column - 4));
        let Some(held) = &mut self.held else {
            let digit = seen.filter(|_| self.run >= RUN && self.is_steady() && self.is_dtmf())?;
            self.held = Some(Held { digit, blocks: SPAN as u32, misses: 0 });
            return Some(KeyChange::Down(digit));
        };
        held.blocks = held.blocks.saturating_add(1);
        held.misses = if seen == Some(held.digit) { 0 } else { held.misses + 1 };
        if held.misses < RELEASE {
            return None;
        }
        let Held { digit, blocks, .. } = self.held.take()?;
        Some(KeyChange::Up(digit, BLOCK_TIME * (blocks - RELEASE - 1)))
    }

    /// Whether the tones fill the whole span, which a burst of 23 ms cannot.
    fn is_steady(&self) -> bool {
        let mean = self.energies.iter().sum::<f32>() / SPAN as f32;
        self.energies.iter().all(|&energy| energy > 0.6 * mean)
    }

    fn is_dtmf(&self) -> bool {
        let (Some(row), Some(column)) = (self.tone_power(0), self.tone_power(1)) else {
            return false;
        };
        let energy: f32 = self.pairs.iter().map(|pair| pair.energy).sum();
        row.min(column) > MIN_ENERGY * (RUN * WINDOW * WINDOW) as f32
            && TWIST.contains(&(column / row))
            && row + column > RUN_PURITY * energy
    }

    /// The power of the row (0) or column (1) tone over the run, if its frequency is right.
    fn tone_power(&self, group: usize) -> Option<f32> {
        let lane = self.pairs[0].lanes[group];
        let tone = |n: usize| self.pairs[(self.run + n) % RUN].tones[group];
        let mut gained = Complex::default();
        for step in (1..RUN).map(|n| tone(n).since(tone(n - 1))) {
            gained.re += step.re;
            gained.im += step.im;
        }
        let excess = gained.since(BANK.turn.lane(lane));
        let offset_hz = excess.im.atan2(excess.re).abs() / TAU * (RATE / BLOCK) as f32;
        // The window passes less of a tone that is off its frequency.
        let x = (PI * offset_hz * (WINDOW * BLOCK) as f32 / RATE as f32).max(1e-3);
        let power: f32 = (0..RUN).map(|n| tone(n).power()).sum();
        (offset_hz < MAX_DEVIATION * DTMF_HZ[lane]).then(|| power * (x / x.sin()).powi(2))
    }
}

/// `f32::max` without its care for NaN, so that it is one instruction.
#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// A second-order notch about 100 Hz wide.
#[derive(Clone, Copy, Debug, Default)]
struct Notch {
    hz: f32,
    twice_cosine: f32,
    state: [f32; 2],
}

impl Notch {
    const RADIUS: f32 = 0.96;

    fn new(hz: f32) -> Self {
        Self { hz, twice_cosine: 2.0 * (TAU * hz / RATE as f32).cos(), state: [0.0; 2] }
    }

    fn filter(&mut self, samples: &mut Samples) {
        let [mut last, mut before] = self.state;
        let feedback = [Self::RADIUS * self.twice_cosine, Self::RADIUS * Self::RADIUS];
        for sample in samples {
            let next = (*sample - feedback[1] * before) + feedback[0] * last;
            *sample = Self::RADIUS * (next - self.twice_cosine * last + before);
            (last, before) = (next, last);
        }
        self.state = [last, before];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_portable_transform_agrees_with_the_vector_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let samples = std::array::from_fn(|_| 8000.0 * (rng.f32() - 0.5));
        let wide = simd::widest(
            #[inline(always)]
            || BANK.transform(&samples),
        );
        assert_eq!(wide.powers(), BANK.transform(&samples).powers());
    }
}
