//! Signal processing on blocks of 5 ms.

mod bank;
mod conceal;
mod dtmf;
mod echo;
mod modem;
mod oscillator;
mod projection;
mod simd;

use std::time::Duration;

pub(super) use conceal::Concealer;
pub use dtmf::{DtmfReceiver, KeyChange};
pub use echo::EchoCanceller;
pub(super) use modem::ModemDetector;
pub(super) use oscillator::{Chord, Oscillator};

use super::g711;

/// Samples a second.
pub const RATE: usize = 8000;
/// Samples a block. Every packet time is a multiple of it.
pub const BLOCK: usize = 40;
pub const BLOCK_TIME: Duration = Duration::from_millis(5);

/// A block in A-law.
pub type Block = [u8; BLOCK];
/// A block of linear samples.
pub type Samples = [f32; BLOCK];

pub(super) const SILENT_BLOCK: Block = [g711::SILENCE; BLOCK];

/// The peak of a sine at 0 dBm0, which is 3.14 dB under full scale (G.711).
const PEAK_0_DBM0: f32 = 22826.0;
/// The energy of a block at 0 dBm0.
const ENERGY_0_DBM0: f32 = PEAK_0_DBM0 * PEAK_0_DBM0 / 2.0 * BLOCK as f32;

/// The amplitude ratio of a gain in dB.
pub fn ratio(db: f32) -> f32 {
    10f32.powf(db / 20.0)
}

/// The peak of a sine at a level in dBm0.
pub fn peak(dbm0: f32) -> f32 {
    PEAK_0_DBM0 * ratio(dbm0)
}

/// The whole blocks in a time.
pub(super) fn blocks(time: Duration) -> u32 {
    u32::try_from(time.as_millis() / BLOCK_TIME.as_millis()).unwrap_or(u32::MAX)
}

#[inline]
pub fn decode(block: &Block) -> Samples {
    std::array::from_fn(|n| g711::decode(block[n]))
}

#[inline]
pub fn encode(samples: &Samples) -> Block {
    std::array::from_fn(|n| g711::encode(samples[n]))
}

/// The sum of squares.
#[inline(always)]
pub(super) fn energy(samples: &Samples) -> f32 {
    simd::dot::<8>(samples, samples)
}
