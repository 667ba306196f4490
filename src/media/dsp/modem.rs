//! Detects the tones that open fax and modem calls (T.30, V.8, V.25).

use std::sync::LazyLock;

use super::bank::{Bank, Complex};
use super::{ENERGY_0_DBM0, Samples, energy, simd};
use crate::media::ModemTone;

const CNG: usize = 0;
const CT: usize = 1;
const ANS: usize = 2;
const V21_MARK: usize = 3;
const V21_SPACE: usize = 4;
static BANK: LazyLock<Bank> = LazyLock::new(|| Bank::new([1100.0, 1300.0, 2100.0, 1650.0, 1850.0, 0.0, 0.0, 0.0]));

/// The weakest signal, -44 dBm0.
const MIN_ENERGY: f32 = ENERGY_0_DBM0 * 4e-5;
/// Blocks of a calling tone, whose bursts last at least 425 ms.
const CALLING_BLOCKS: u32 = 80;
/// Blocks of an answer tone: longer than the 450 ms between phase reversals.
const ANSWER_BLOCKS: u32 = 110;
/// Blocks of an answer tone before a reversal counts.
const REVERSAL_BLOCKS: u32 = 40;
const FLAGS: u32 = 10;

#[derive(Debug, Default)]
pub struct ModemDetector {
    cng: Run,
    ct: Run,
    answer: Answer,
    flags: Flags,
}

impl ModemDetector {
    /// Reports each burst of tone once, and an answer tone again if it proves to have reversals.
    pub fn process(&mut self, samples: &Samples) -> Option<ModemTone> {
        let (energy, spectrum) = simd::widest(
            #[inline(always)]
            || match energy(samples) {
                ..MIN_ENERGY => (MIN_ENERGY, Default::default()),
                energy => (energy, BANK.transform(samples)),
            },
        );
        let powers = spectrum.powers();
        let pure = |lane: usize| powers[lane] > 0.7 * energy;
        let is_v21 = powers[V21_MARK] + powers[V21_SPACE] > 0.5 * energy;
        let space = is_v21.then_some(powers[V21_SPACE] > powers[V21_MARK]);

        let cng = (self.cng.step(pure(CNG)) == Some(CALLING_BLOCKS)).then_some(ModemTone::Cng);
        let ct = (self.ct.step(pure(CT)) == Some(CALLING_BLOCKS)).then_some(ModemTone::Ct);
        let answer = self.answer.step(pure(ANS).then(|| spectrum.lane(ANS)));
        let flags = self.flags.step(space).then_some(ModemTone::V21Flag);
        cng.or(ct).or(answer).or(flags)
    }
}

/// How long a tone has lasted, allowing for short breaks.
#[derive(Debug, Default)]
struct Run {
    blocks: u32,
    misses: u32,
}

impl Run {
    /// The length of the run, if this block adds to it.
    fn step(&mut self, present: bool) -> Option<u32> {
        if present {
            *self = Self { blocks: self.blocks.saturating_add(1), misses: 0 };
        } else if self.misses < 3 {
            self.misses += 1;
        } else {
            self.blocks = 0;
        }
        present.then_some(self.blocks)
    }
}

#[derive(Debug, Default)]
struct Answer {
    run: Run,
    /// The last two blocks. 2100 Hz turns a whole number of times in them.
    earlier: [Option<Complex>; 2],
    amplitudes: f32,
    powers: f32,
    reversed: bool,
}

impl Answer {
    fn step(&mut self, tone: Option<Complex>) -> Option<ModemTone> {
        let earlier = self.earlier[0];
        self.earlier = [self.earlier[1], tone];
        let (blocks, tone) = self.run.step(tone.is_some()).zip(tone)?;
        if blocks == 1 {
            (self.amplitudes, self.powers, self.reversed) = (0.0, 0.0, false);
        }
        if blocks <= ANSWER_BLOCKS {
            self.amplitudes += tone.power().sqrt();
            self.powers += tone.power();
        }
        let turn = earlier.map(|earlier| tone.since(earlier));
        let reversal = turn.is_some_and(|turn| turn.re < -0.4 * turn.power().sqrt());
        if self.reversed {
            return None;
        }
        self.reversed = reversal && blocks >= REVERSAL_BLOCKS;
        // Modulation by 20 % gives the envelope a variance of 2 %.
        let modulated = self.powers * blocks.min(ANSWER_BLOCKS) as f32 > 1.01 * self.amplitudes.powi(2);
        (self.reversed || blocks == ANSWER_BLOCKS).then_some(match (modulated, self.reversed) {
            (false, false) => ModemTone::Ans,
            (false, true) => ModemTone::AnsBar,
            (true, false) => ModemTone::AnsAm,
            (true, true) => ModemTone::AnsAmBar,
        })
    }
}

/// HDLC flags at 300 bit/s: a short space that comes back every 26.7 ms.
#[derive(Debug, Default)]
struct Flags {
    in_space: bool,
    /// Blocks since the last space began.
    age: u32,
    count: u32,
    reported: bool,
}

impl Flags {
    fn step(&mut self, space: Option<bool>) -> bool {
        let Some(space) = space else {
            *self = Self::default();
            return false;
        };
        self.age = self.age.saturating_add(1);
        if space && !self.in_space {
            self.count = if matches!(self.age, 5 | 6) { self.count.saturating_add(1) } else { 0 };
            self.age = 0;
        } else if space && self.age >= 2 {
            self.count = 0;
        }
        self.in_space = space;
        self.count == FLAGS && !std::mem::replace(&mut self.reported, true)
    }
}
