//! The line echo canceller.
//!
//! A background filter adapts by affine projection and never touches the audio. Frozen copies of it are tried
//! on the audio that follows, and only one that keeps winning becomes the foreground filter. So
//! double talk cannot spoil the filter in use, and a line without echo is passed untouched.

use std::time::Duration;

use super::projection::{self, LANES, Lags};
use super::{BLOCK, ENERGY_0_DBM0, RATE, Samples, energy, simd};

/// A far end under -50 dBm0 leaves no echo worth removing.
const FAR_FLOOR: f32 = ENERGY_0_DBM0 * 1e-5;
/// The two smallest steps of A-law.
const NEAR_FLOOR: f32 = 16.0 * 16.0 * BLOCK as f32;
/// An echo is weaker than its source by at least this ratio. More is the near end talking.
const MAX_ECHO: f32 = 0.7;
const TRIAL_BLOCKS: u32 = 4;
/// Trials in a row that show a filter to be good, or harmful, when no one trial is certain.
const WINS: u32 = 5;
/// A filter that leaves only this share of the energy has not been helped by chance.
const CERTAIN: f32 = 0.01;
/// Blocks without adaptation after a trial shows that there is nothing left to learn.
const REST_BLOCKS: u32 = 40;
/// Blocks of fruitless search, after which only one in so many is looked at.
const SEARCH_BLOCKS: u32 = 200;
const SEARCH_STRIDE: u32 = 8;
/// Blocks of far-end speech in which sounds may still come that the filter has not learnt.
/// Until then, whatever is weak enough to be echo is suppressed.
const TRAINING_BLOCKS: u32 = 500;
/// Blocks in a row of deep cancellation that end the training early.
const TRAINED_STREAK: u32 = 100;
/// Blocks after near-end speech for which the residue is not suppressed.
const HANGOVER_BLOCKS: u32 = 10;

/// Energies summed over one trial.
#[derive(Debug, Default)]
struct Trial {
    blocks: u32,
    far: f32,
    near: f32,
    foreground: f32,
    candidate: f32,
}

#[derive(Debug)]
pub struct EchoCanceller {
    /// What was sent to the line, oldest first: a tail and a block.
    far: Vec<f32>,
    /// Of the blocks in `far`.
    far_energies: Vec<f32>,
    lags: Lags,
    /// Filters, with the tap for the longest delay first.
    background: Vec<f32>,
    candidate: Vec<f32>,
    foreground: Vec<f32>,
    engaged: bool,
    trial: Trial,
    wins: u32,
    harms: u32,
    rest: u32,
    /// Blocks since a trial last found any echo.
    fruitless: u32,
    hangover: u32,
    /// Blocks of training that are left, and the strongest echo seen in them, over its source.
    training: u32,
    coupling: f32,
    streak: u32,
    /// The energy of the line's own noise.
    noise: f32,
}

impl EchoCanceller {
    /// `tail` is rounded up to a multiple of 4 ms, from 4 to 128 ms.
    pub fn new(tail: Duration) -> Self {
        let taps = (tail.as_millis().clamp(4, 128) as usize * RATE / 1000).next_multiple_of(LANES);
        Self {
            far: vec![0.0; taps + BLOCK - 1],
            far_energies: vec![0.0; taps.div_ceil(BLOCK) + 1],
            lags: Lags::new(taps),
            background: vec![0.0; taps],
            candidate: vec![0.0; taps],
            foreground: vec![0.0; taps],
            engaged: false,
            trial: Trial::default(),
            wins: 0,
            harms: 0,
            rest: 0,
            fruitless: 0,
            hangover: 0,
            training: TRAINING_BLOCKS,
            coupling: 0.0,
            streak: 0,
            noise: NEAR_FLOOR / 4.0,
        }
    }

    /// Removes the echo from `near`, which came from the line while `far` went to it.
    ///
    /// Returns None if `near` is untouched, or else the gain that hides what is left of the echo.
    /// Detectors do better without that gain, so it is left to the caller.
    pub fn process(&mut self, far: &Samples, near: &mut Samples) -> Option<f32> {
        simd::widest(
            #[inline(always)]
            || self.cancel(far, near),
        )
    }

    #[inline(always)]
    fn cancel(&mut self, far: &Samples, near: &mut Samples) -> Option<f32> {
        shift_in(&mut self.far, far);
        self.lags.shift();
        shift_in(&mut self.far_energies, &[energy(far)]);
        let far_peak = self.far_energies.iter().copied().fold(0.0, f32::max);
        let near_energy = energy(near);
        if far_peak < FAR_FLOOR {
            self.noise = near_energy.min(self.noise * 1.02).max(1.0);
            return None;
        }

        let mut residue = *near;
        if self.engaged {
            residue = projection::residue(&self.foreground, &self.far, near);
        }
        let mut residue_energy = energy(&residue);
        let flawless = residue_energy < CERTAIN * near_energy;
        self.streak = if flawless { self.streak.saturating_add(1) } else { 0 };
        if near_energy > MAX_ECHO * far_peak {
            self.wins = 0;
        } else if self.rest > 0 && flawless {
            self.rest -= 1;
        } else if near_energy.max(residue_energy) > NEAR_FLOOR && self.is_worth_adapting() {
            self.trial.far += far_peak;
            self.try_candidate(near, near_energy, residue_energy);
            let fresh = projection::adapt(&mut self.background, &self.far, &mut self.lags, near);
            // On a sound that is new to the foreground filter, the background one is ahead.
            if energy(&fresh) < residue_energy.min(CERTAIN * near_energy) {
                (residue, residue_energy) = (fresh, energy(&fresh));
            }
        }

        if !self.engaged {
            return None;
        }
        // A filter that adds to the signal is wrong for this sound, or the echo path is gone.
        if residue_energy > 4.0 * near_energy {
            (residue, residue_energy) = (*near, near_energy);
        }
        self.training = if self.streak < TRAINED_STREAK { self.training.saturating_sub(1) } else { 0 };
        let only_echo = residue_energy < (near_energy / 8.0).max(far_peak / 1000.0)
            || self.training > 0 && near_energy < 2.0 * self.coupling * far_peak;
        self.hangover = if only_echo { self.hangover.saturating_sub(1) } else { HANGOVER_BLOCKS };
        // What is left of the echo is turned down to the level of the line's noise.
        let suppress = self.hangover == 0 && residue_energy > self.noise;
        *near = residue;
        Some(if suppress { (self.noise / residue_energy).sqrt() } else { 1.0 })
    }

    /// Long without a sign of echo, only a few blocks are searched for one.
    #[inline(always)]
    fn is_worth_adapting(&mut self) -> bool {
        self.fruitless = self.fruitless.wrapping_add(1);
        self.fruitless < SEARCH_BLOCKS || self.fruitless.is_multiple_of(SEARCH_STRIDE)
    }

    #[inline(always)]
    fn try_candidate(&mut self, near: &Samples, near_energy: f32, residue_energy: f32) {
        self.trial.near += near_energy;
        self.trial.foreground += residue_energy;
        self.trial.candidate += energy(&projection::residue(&self.candidate, &self.far, near));
        self.trial.blocks += 1;
        if self.trial.blocks == TRIAL_BLOCKS {
            self.judge();
        }
    }

    /// Ends a trial and starts the next.
    fn judge(&mut self) {
        let Trial { far, near, foreground, candidate, .. } = std::mem::take(&mut self.trial);
        if candidate < near / 2.0 {
            self.fruitless = 0;
        }
        let won = candidate < foreground / 2.0 && candidate < near / 8.0;
        let certain = self.engaged && candidate < (0.9 * foreground).min(CERTAIN * near / 2.0);
        self.wins = if won { self.wins.saturating_add(1) } else { 0 };
        self.harms = if foreground > 2.0 * near { self.harms + 1 } else { 0 };
        if certain || self.wins >= WINS {
            self.foreground.copy_from_slice(&self.candidate);
            self.engaged = true;
            self.coupling = self.coupling.max(near / far);
        } else if self.harms == WINS {
            (self.engaged, self.harms) = (false, 0);
        } else if self.engaged && candidate > 1.25 * foreground {
            // Double talk has led the background filter astray.
            self.background.copy_from_slice(&self.foreground);
        } else if foreground < near / 1000.0 {
            self.rest = REST_BLOCKS;
        }
        self.candidate.copy_from_slice(&self.background);
    }
}

#[inline(always)]
fn shift_in(history: &mut [f32], newest: &[f32]) {
    history.copy_within(newest.len().., 0);
    let kept = history.len() - newest.len();
    history[kept..].copy_from_slice(newest);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_portable_canceller_agrees_with_the_vector_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let [mut wide, mut portable] = [(); 2].map(|()| EchoCanceller::new(Duration::from_millis(8)));
        for _ in 0..60 {
            let far: Samples = std::array::from_fn(|_| 8000.0 * (rng.f32() - 0.5));
            let [mut a, mut b] = [far.map(|sample| sample / 2.0); 2];
            assert_eq!(wide.process(&far, &mut a), portable.cancel(&far, &mut b));
            assert_eq!(a, b);
        }
        assert!(wide.engaged);
    }
}
