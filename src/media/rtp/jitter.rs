//! The jitter buffer: a ring of samples, each placed by its timestamp.
//!
//! A packet's *margin* is how long before its turn it arrives. While the margins stay in a wide
//! band nothing is touched, so audio passes bit for bit. Outside it, whole blocks are added or
//! skipped, in a quiet moment if one comes. That follows both the jitter and the peer's clock.

use std::time::Duration;

use super::reception::Order;
use crate::media::dsp::{self, BLOCK, Block, Concealer, SILENT_BLOCK};
use crate::media::{Counters, Law, g711};

const CAPACITY: usize = 4096;
/// The longest payload, 200 ms.
pub const MAX_PAYLOAD: usize = 1600;
/// Times below are in samples.
const STEP: i32 = BLOCK as i32;
const MIN_LIMIT: i32 = 160;
const MAX_LIMIT: i32 = 2000;
const _: () = assert!(MAX_LIMIT as usize + MAX_PAYLOAD + Concealer::HISTORY <= CAPACITY);
/// The margin of a fixed buffer, limit permitting.
const FIXED_MARGIN: i32 = 640;
/// Blocks over which the margins are watched.
const WINDOW: u32 = 1000;
/// Blocks for which an adjustment waits for a quiet moment.
const PATIENCE: u32 = 40;
/// The energy of a block at about -40 dBm0.
const QUIET: f32 = 1e6;

#[derive(Debug)]
pub struct JitterBuffer {
    samples: Box<[u8; CAPACITY]>,
    /// A bit for each sample that waits to be played.
    waiting: [u64; CAPACITY / 64],
    /// The position of the next sample to play, and the one after the last that was stored.
    playout: u32,
    end: u32,
    /// From a timestamp to its position. None until audio has come.
    shift: Option<u32>,
    preferred_margin: i32,
    limit: i32,
    fixed: bool,
    /// The least and the greatest margin in this window.
    margins: Option<(i32, i32)>,
    window_age: u32,
    /// Blocks still to add, or to skip if negative, and how long the next has waited.
    adjustment: i32,
    waited: u32,
    concealer: Option<Concealer>,
}

impl JitterBuffer {
    pub fn new(preferred_margin: Duration) -> Self {
        Self {
            samples: Box::new([g711::SILENCE; CAPACITY]),
            waiting: [0; _],
            playout: 0,
            end: 0,
            shift: None,
            preferred_margin: samples_in(preferred_margin).max(2 * STEP),
            limit: MAX_LIMIT,
            fixed: false,
            margins: None,
            window_age: 0,
            adjustment: 0,
            waited: 0,
            concealer: Some(Concealer::FADED),
        }
    }

    pub fn set_limit(&mut self, limit: Duration) {
        self.limit = samples_in(limit).max(MIN_LIMIT);
    }

    /// A buffer that becomes fixed grows once, at once, while the modems are still greeting.
    pub fn set_fixed(&mut self, fixed: bool) {
        if self.fixed != fixed {
            self.fixed = fixed;
            let margin = self.margins.map_or(self.depth(), |(_, greatest)| greatest);
            let grows = fixed && self.depth() > 0;
            self.adjustment = if grows { (self.nominal() - margin).max(0) / STEP } else { 0 };
        }
    }

    /// The samples between the one being played and the newest.
    pub fn depth(&self) -> i32 {
        self.ahead(self.end).max(0)
    }

    fn ahead(&self, position: u32) -> i32 {
        position.wrapping_sub(self.playout) as i32
    }

    /// The margin that a stream starts with.
    fn nominal(&self) -> i32 {
        self.preferred_margin.max(if self.fixed { FIXED_MARGIN } else { 0 }).min(self.limit / 2)
    }

    /// Forgets the stream's timing, for a new stream that starts with something other than audio.
    pub fn restart(&mut self) {
        self.shift = None;
    }

    /// Stores a payload of at most `MAX_PAYLOAD` samples.
    pub fn push(&mut self, timestamp: u32, payload: &[u8], law: Law, order: Order, counters: &mut Counters) {
        let newest = order != Order::Reordered;
        let margin = self.shift.map(|shift| self.ahead(timestamp.wrapping_add(shift)));
        let in_step = -self.limit..=self.limit + self.depth();
        let mut margin = match margin {
            Some(margin) if in_step.contains(&margin) => {
                let starved = self.ahead(self.end) < -self.limit;
                if margin >= 0 {
                    margin
                } else if newest && (!self.fixed || starved) {
                    // The audio has run out, so waiting for this packet costs nothing more.
                    counters.slips += 1;
                    self.anchor(timestamp, if self.fixed { self.nominal() } else { self.nominal() / 2 })
                } else {
                    self.watch(margin);
                    counters.late += 1;
                    return;
                }
            }
            Some(_) if !newest => {
                counters.late += 1;
                return;
            }
            _ => self.anchor(timestamp, self.nominal()),
        };
        if margin > self.limit {
            let kept = if self.fixed { self.nominal() } else { self.limit - self.nominal() };
            self.advance((margin - kept) as usize);
            (margin, self.margins, self.adjustment) = (kept, None, 0);
            counters.slips += 1;
        }
        self.watch(margin);
        self.store(self.playout.wrapping_add(margin as u32), payload, law);
    }

    /// Gives `timestamp` a margin, or places it after what is still waiting. Returns the margin.
    fn anchor(&mut self, timestamp: u32, margin: i32) -> i32 {
        let margin = margin.max(self.depth());
        self.shift = Some(self.playout.wrapping_add(margin as u32).wrapping_sub(timestamp));
        (self.margins, self.adjustment) = (None, 0);
        margin
    }

    fn watch(&mut self, margin: i32) {
        let (least, greatest) = self.margins.unwrap_or((margin, margin));
        self.margins = Some((least.min(margin), greatest.max(margin)));
    }

    fn store(&mut self, position: u32, payload: &[u8], law: Law) {
        let start = position as usize % CAPACITY;
        let (first, second) = payload.split_at(payload.len().min(CAPACITY - start));
        for (start, part) in [(start, first), (0, second)] {
            let place = &mut self.samples[start..start + part.len()];
            place.copy_from_slice(part);
            law.convert_to_a(place);
        }
        words(position, payload.len()).for_each(|(word, mask)| self.waiting[word] |= mask);
        let end = position.wrapping_add(payload.len() as u32);
        if self.ahead(end) > self.ahead(self.end) {
            self.end = end;
        }
    }

    fn advance(&mut self, count: usize) {
        words(self.playout, count).for_each(|(word, mask)| self.waiting[word] &= !mask);
        self.playout = self.playout.wrapping_add(count as u32);
        // Through a long silence the end trails along, so that positions stay comparable.
        if self.ahead(self.end) < -2 * MAX_LIMIT {
            self.end = self.playout.wrapping_sub(2 * MAX_LIMIT as u32);
        }
    }

    fn read<const N: usize>(&self, position: u32) -> [u8; N] {
        let start = position as usize % CAPACITY;
        match self.samples[start..].first_chunk() {
            Some(samples) => *samples,
            None => std::array::from_fn(|n| self.samples[(start + n) % CAPACITY]),
        }
    }

    /// The next block to be heard.
    pub fn pull(&mut self, counters: &mut Counters) -> Block {
        self.window_age += 1;
        if self.window_age == WINDOW {
            self.review();
        }
        if self.adjustment != 0 && self.may_adjust() {
            counters.slips += 1;
            let stretch = self.adjustment > 0;
            self.adjustment -= self.adjustment.signum();
            (self.margins, self.waited) = (None, 0);
            if stretch {
                return std::array::from_fn(|_| self.conceal());
            }
            self.advance(BLOCK);
        }
        let block = if words(self.playout, BLOCK).all(|(word, mask)| self.waiting[word] & mask == mask) {
            self.concealer = None;
            self.read(self.playout)
        } else {
            self.patch(counters)
        };
        self.advance(BLOCK);
        block
    }

    /// Decides, at the end of a window, how the delay should change.
    fn review(&mut self) {
        self.window_age = 0;
        let Some((least, greatest)) = self.margins.take().filter(|_| !self.fixed) else {
            return;
        };
        let nominal = self.nominal();
        self.adjustment = if least < nominal / 4 {
            (nominal / 2 - least).min(self.limit - greatest).max(0) / STEP
        } else if least > nominal * 3 / 2 {
            (nominal * 5 / 4 - least) / STEP
        } else {
            0
        };
    }

    fn may_adjust(&mut self) -> bool {
        self.waited += 1;
        self.fixed
            || self.waited > PATIENCE
            || self.depth() == 0
            || dsp::energy(&dsp::decode(&self.read(self.playout))) < QUIET
    }

    /// A block of which some or all is missing.
    fn patch(&mut self, counters: &mut Counters) -> Block {
        let missing = words(self.playout, BLOCK).all(|(word, mask)| self.waiting[word] & mask == 0);
        let at_rest = self.concealer.as_ref().is_some_and(Concealer::has_faded);
        if missing && at_rest {
            return SILENT_BLOCK;
        }
        counters.concealed_blocks += u64::from(!at_rest);
        std::array::from_fn(|n| {
            let index = (self.playout as usize + n) % CAPACITY;
            if self.waiting[index / 64] >> (index % 64) & 1 == 0 {
                // Kept in the ring, as history for the next loss.
                self.samples[index] = self.conceal();
            }
            self.samples[index]
        })
    }

    fn conceal(&mut self) -> u8 {
        if self.concealer.is_none() {
            let history = self.read(self.playout.wrapping_sub(Concealer::HISTORY as u32));
            self.concealer = Some(Concealer::new(&history));
        }
        self.concealer.as_mut().map_or(g711::SILENCE, Concealer::next_sample)
    }
}

fn samples_in(time: Duration) -> i32 {
    dsp::blocks(time).min((MAX_LIMIT / STEP) as u32) as i32 * STEP
}

/// The words of the bitmap, and the bits in each, that cover `count` samples from `position`.
fn words(position: u32, mut count: usize) -> impl Iterator<Item = (usize, u64)> {
    let mut index = position as usize % CAPACITY;
    std::iter::from_fn(move || {
        let (word, bit) = (index / 64, index % 64);
        let taken = count.min(64 - bit);
        (index, count) = ((index + taken) % CAPACITY, count - taken);
        (taken > 0).then(|| (word, u64::MAX >> (64 - taken) << bit))
    })
}
