//! Sine waves whose phase is continuous when the frequency changes.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use super::{BLOCK, Block, RATE, encode, peak};
use crate::media::Digit;

const TABLE_BITS: u32 = 11;
static SINE: LazyLock<[f32; 1 << TABLE_BITS]> =
    LazyLock::new(|| std::array::from_fn(|n| (TAU * n as f32 / (1 << TABLE_BITS) as f32).sin()));

/// Up to three sines. An unused one has frequency 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Chord {
    pub hz: [f32; 3],
    peaks: [f32; 3],
}

impl Chord {
    /// The first three of `frequencies`, each at a level in dBm0.
    pub fn new(frequencies: &[f32], level: f32) -> Self {
        let hz = std::array::from_fn(|n| frequencies.get(n).copied().unwrap_or(0.0));
        Self { hz, peaks: [peak(level); 3] }
    }

    /// The row at -10 dBm0 and the column 2 dB above it.
    pub fn dtmf(digit: Digit) -> Self {
        let mut chord = Self::new(&digit.frequencies(), -10.0);
        chord.peaks[1] = peak(-8.0);
        chord
    }

    pub fn is_silent(&self) -> bool {
        self.hz[0] == 0.0
    }
}

#[derive(Debug, Default)]
pub struct Oscillator {
    /// A full turn is 2³².
    phases: [u32; 3],
}

impl Oscillator {
    /// Adds the chord to `samples`.
    pub fn add(&mut self, chord: &Chord, samples: &mut [f32]) {
        let sine = &*SINE;
        let sines = chord.hz.iter().zip(chord.peaks).zip(&mut self.phases);
        for ((&hz, peak), phase) in sines.filter(|((hz, _), _)| **hz > 0.0) {
            let step = (f64::from(hz) / RATE as f64 * 2f64.powi(32)) as u32;
            for sample in &mut *samples {
                *sample += peak * sine[(*phase >> (32 - TABLE_BITS)) as usize];
                *phase = phase.wrapping_add(step);
            }
        }
    }

    pub fn block(&mut self, chord: &Chord) -> Block {
        let mut samples = [0.0; BLOCK];
        self.add(chord, &mut samples);
        encode(&samples)
    }
}
