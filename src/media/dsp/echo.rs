//! The line echo canceller.
//!
//! A background filter adapts by NLMS and never touches the audio. Frozen copies of it are tried
//! on the audio that follows, and only one that keeps winning becomes the foreground filter. So
//! double talk cannot spoil the filter in use, and a line without echo is passed untouched.

use std::time::Duration;

use super::{BLOCK, ENERGY_0_DBM0, RATE, Samples, energy, simd};

/// The filter's length is a multiple of this.
const LANES: usize = 32;
/// A far end under -50 dBm0 leaves no echo worth removing.
const FAR_FLOOR: f32 = ENERGY_0_DBM0 * 1e-5;
/// The two smallest steps of A-law.
const NEAR_FLOOR: f32 = 16.0 * 16.0 * BLOCK as f32;
/// An echo is weaker than its source by at least this ratio. More is the near end talking.
const MAX_ECHO: f32 = 0.7;
/// Flattens the spectrum of speech, on which NLMS is otherwise slow.
const EMPHASIS: f32 = 0.85;
const STEP: f32 = 0.7;
const TRIAL_BLOCKS: u32 = 4;
/// Trials in a row that are needed to start cancelling, and to change the filter in use.
const WINS_TO_ENGAGE: u32 = 5;
const WINS_TO_REPLACE: u32 = 2;
/// Blocks without adaptation after a trial shows that there is nothing left to learn.
const REST_BLOCKS: u32 = 40;
/// Blocks after near-end speech for which the residue is not suppressed.
const HANGOVER_BLOCKS: u32 = 10;

/// Energies summed over one trial.
#[derive(Debug, Default)]
struct Trial {
    blocks: u32,
    near: f32,
    foreground: f32,
    candidate: f32,
}

#[derive(Debug)]
pub struct EchoCanceller {
    /// What was sent to the line, oldest first: a tail and a block.
    far: Vec<f32>,
    emphasised: Vec<f32>,
    /// Of the blocks in `far`.
    far_energies: Vec<f32>,
    last_near: f32,
    /// Filters, with the tap for the longest delay first.
    background: Vec<f32>,
    candidate: Vec<f32>,
    foreground: Vec<f32>,
    engaged: bool,
    trial: Trial,
    wins: u32,
    harms: u32,
    rest: u32,
    hangover: u32,
    /// The energy of the line's own noise.
    noise: f32,
}

impl EchoCanceller {
    /// `tail` is rounded up to a multiple of 4 ms, from 4 to 128 ms.
    pub fn new(tail: Duration) -> Self {
        let taps = (tail.as_millis().clamp(4, 128) as usize * RATE / 1000).next_multiple_of(LANES);
        Self {
            far: vec![0.0; taps + BLOCK - 1],
            emphasised: vec![0.0; taps + BLOCK - 1],
            far_energies: vec![0.0; taps.div_ceil(BLOCK) + 1],
            last_near: 0.0,
            background: vec![0.0; taps],
            candidate: vec![0.0; taps],
            foreground: vec![0.0; taps],
            engaged: false,
            trial: Trial::default(),
            wins: 0,
            harms: 0,
            rest: 0,
            hangover: 0,
            noise: NEAR_FLOOR / 4.0,
        }
    }

    /// Removes the echo from `near`, which came from the line while `far` went to it.
    /// Returns whether `near` was changed.
    pub fn process(&mut self, far: &Samples, near: &mut Samples) -> bool {
        simd::widest(
            #[inline(always)]
            || self.cancel(far, near),
        )
    }

    #[inline(always)]
    fn cancel(&mut self, far: &Samples, near: &mut Samples) -> bool {
        let last_far = self.far[self.far.len() - 1];
        shift_in(&mut self.emphasised, &emphasise(last_far, far));
        shift_in(&mut self.far, far);
        shift_in(&mut self.far_energies, &[energy(far)]);
        let last_near = std::mem::replace(&mut self.last_near, near[BLOCK - 1]);
        let far_peak = self.far_energies.iter().copied().fold(0.0, f32::max);
        let near_energy = energy(near);
        if far_peak < FAR_FLOOR {
            self.noise = near_energy.min(self.noise * 1.02).max(1.0);
            return false;
        }

        let residue = if self.engaged {
            residue(&self.foreground, &self.far, near)
        } else {
            *near
        };
        let residue_energy = energy(&residue);
        if near_energy > MAX_ECHO * far_peak {
            self.wins = 0;
        } else if self.rest > 0 {
            self.rest -= 1;
        } else if near_energy.max(residue_energy) > NEAR_FLOOR {
            self.trial.near += near_energy;
            self.trial.foreground += residue_energy;
            self.trial.candidate += energy(&self::residue(&self.candidate, &self.far, near));
            self.adapt(&emphasise(last_near, near));
            self.trial.blocks += 1;
            if self.trial.blocks == TRIAL_BLOCKS {
                self.judge();
            }
        }

        // A filter that adds to the signal belongs to an echo path that is gone.
        if !self.engaged || residue_energy > 4.0 * near_energy {
            return false;
        }
        let only_echo = residue_energy < (near_energy / 8.0).max(far_peak / 1000.0);
        self.hangover = if only_echo {
            self.hangover.saturating_sub(1)
        } else {
            HANGOVER_BLOCKS
        };
        // What is left of the echo is turned down to the level of the line's noise.
        let suppress = self.hangover == 0 && residue_energy > self.noise;
        let gain = if suppress {
            (self.noise / residue_energy).sqrt()
        } else {
            1.0
        };
        *near = residue.map(|sample| gain * sample);
        true
    }

    /// One NLMS step for each sample.
    #[inline(always)]
    fn adapt(&mut self, near: &Samples) {
        let taps = self.background.len();
        let far = &self.emphasised[..];
        // The power of the block's loudest window, so that an onset cannot make a step too large.
        let newest = &far[taps - 1..];
        let power = simd::dot::<LANES>(&far[..taps], far) + simd::dot::<8>(newest, newest);
        let step = STEP / (power + FAR_FLOOR * (taps / BLOCK + 1) as f32);
        for (window, sample) in far.windows(taps).zip(near) {
            let error = sample - simd::dot::<LANES>(&self.background, window);
            simd::add_scaled(&mut self.background, step * error, window);
        }
    }

    /// Ends a trial and starts the next.
    fn judge(&mut self) {
        let Trial {
            near,
            foreground,
            candidate,
            ..
        } = std::mem::take(&mut self.trial);
        let won = candidate < 0.8 * foreground && candidate < near / 8.0;
        self.wins = if won { self.wins.saturating_add(1) } else { 0 };
        self.harms = if foreground > 2.0 * near {
            self.harms + 1
        } else {
            0
        };
        if self.wins
            >= if self.engaged {
                WINS_TO_REPLACE
            } else {
                WINS_TO_ENGAGE
            }
        {
            self.foreground.copy_from_slice(&self.candidate);
            self.engaged = true;
        } else if self.harms == WINS_TO_ENGAGE {
            (self.engaged, self.harms) = (false, 0);
        } else if self.engaged && candidate > 4.0 * foreground {
            // Double talk has led the background filter astray.
            self.background.copy_from_slice(&self.foreground);
        } else if !won && foreground < near / 1000.0 {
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

#[inline(always)]
fn emphasise(last: f32, samples: &Samples) -> Samples {
    let mut emphasised = *samples;
    emphasised[0] -= EMPHASIS * last;
    simd::add_scaled(&mut emphasised[1..], -EMPHASIS, samples);
    emphasised
}

/// `near` less the echo that `filter` predicts. The whole block stays in vector registers.
#[inline(always)]
fn residue(filter: &[f32], far: &[f32], near: &Samples) -> Samples {
    let mut residue = *near;
    for (tap, window) in filter.iter().zip(far.array_windows::<BLOCK>()) {
        for n in 0..BLOCK {
            residue[n] -= tap * window[n];
        }
    }
    residue
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_portable_canceller_agrees_with_the_vector_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let [mut wide, mut portable] =
            [(); 2].map(|()| EchoCanceller::new(Duration::from_millis(8)));
        for _ in 0..60 {
            let far: Samples = std::array::from_fn(|_| 8000.0 * (rng.f32() - 0.5));
            let [mut a, mut b] = [far.map(|sample| sample / 2.0); 2];
            assert_eq!(wide.process(&far, &mut a), portable.cancel(&far, &mut b));
            assert_eq!(a, b);
        }
        assert!(wide.engaged);
    }
}
