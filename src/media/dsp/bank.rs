//! The Fourier transform of a block at eight chosen frequencies, one to a vector lane.

use std::array::from_fn;
use std::f32::consts::TAU;

use super::{BLOCK, RATE, Samples, simd};

pub const LANES: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Complex {
    pub re: f32,
    pub im: f32,
}

impl Complex {
    pub fn power(self) -> f32 {
        self.re * self.re + self.im * self.im
    }

    /// The product with the conjugate of `earlier`, whose angle is the phase gained since then.
    pub fn since(self, earlier: Self) -> Self {
        Self { re: self.re * earlier.re + self.im * earlier.im, im: self.im * earlier.re - self.re * earlier.im }
    }
}

/// Scaled so that the power of a lane is the energy of a block of a sine at its frequency.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spectrum {
    re: [f32; LANES],
    im: [f32; LANES],
}

impl Spectrum {
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex {
        Complex { re: self.re[lane], im: self.im[lane] }
    }

    #[inline(always)]
    pub fn powers(&self) -> [f32; LANES] {
        from_fn(|lane| self.re[lane] * self.re[lane] + self.im[lane] * self.im[lane])
    }
}

pub struct Bank {
    /// For each sample, the real parts and then the imaginary parts.
    basis: [[f32; 2 * LANES]; BLOCK],
    /// The phase that each frequency gains in a block.
    pub turn: Spectrum,
}

impl Bank {
    pub fn new(hz: [f32; LANES]) -> Self {
        let angle = |lane: usize, n: usize| TAU * hz[lane % LANES] * n as f32 / RATE as f32;
        let scale = (2.0 / BLOCK as f32).sqrt();
        let part = |lane, n| {
            if lane < LANES { angle(lane, n).cos() } else { -angle(lane, n).sin() }
        };
        Self {
            basis: from_fn(|n| from_fn(|lane| scale * part(lane, n))),
            turn: Spectrum {
                re: from_fn(|lane| angle(lane, BLOCK).cos()),
                im: from_fn(|lane| angle(lane, BLOCK).sin()),
            },
        }
    }

    #[inline(always)]
    pub fn transform(&self, samples: &Samples) -> Spectrum {
        // Two sums, so that an addition need not wait for the one before.
        let (mut even, mut odd) = ([0.0; 2 * LANES], [0.0; 2 * LANES]);
        for n in (0..BLOCK).step_by(2) {
            simd::add_scaled(&mut even, samples[n], &self.basis[n]);
            simd::add_scaled(&mut odd, samples[n + 1], &self.basis[n + 1]);
        }
        Spectrum {
            re: from_fn(|lane| even[lane] + odd[lane]),
            im: from_fn(|lane| even[LANES + lane] + odd[LANES + lane]),
        }
    }

    /// The transform of the span that `earlier` covers and the block that follows it.
    #[inline(always)]
    pub fn extend(&self, earlier: &Spectrum, next: &Spectrum) -> Spectrum {
        let Spectrum { re: cos, im: sin } = &self.turn;
        Spectrum {
            re: from_fn(|k| earlier.re[k] * cos[k] - earlier.im[k] * sin[k] + next.re[k]),
            im: from_fn(|k| earlier.re[k] * sin[k] + earlier.im[k] * cos[k] + next.im[k]),
        }
    }
}
