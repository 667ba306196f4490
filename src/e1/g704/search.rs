//! Looks for frame and multiframe alignment at all 512 bit positions at once.

use super::{FAS, MFAS, MULTIFRAME, NFAS, SI};
use crate::e1::TIMESLOTS;

/// 8 ms, within which G.706 clause 4.2 wants two multiframe alignment signals.
const HISTORY: usize = 64 * TIMESLOTS;
/// The frame whose FAS is the first after a multiframe alignment signal.
pub const FRAME_AFTER_MFAS: u8 = 12;

/// A timeslot 0 with the FAS that has just ended.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    /// How many bits of the newest octet come after it.
    pub shift: u8,
    /// It is that of frame [`FRAME_AFTER_MFAS`] of a multiframe.
    pub multiframe: bool,
}

#[derive(Debug)]
pub struct Search {
    history: Box<[u8; HISTORY]>,
    newest: usize,
}

impl Search {
    pub fn new() -> Self {
        Self { history: Box::new([0xff; HISTORY]), newest: 0 }
    }

    pub fn restart(&mut self) {
        self.history.fill(0xff);
    }

    pub fn push(&mut self, octet: u8) -> Option<Found> {
        let window = u16::from(self.history[self.newest]) << 8 | u16::from(octet);
        self.newest = (self.newest + 1) % HISTORY;
        self.history[self.newest] = octet;
        // Bit n is set if the FAS, 0011011, ends n bits before the end of the window.
        let zeros = window >> 6 | window >> 5 | window >> 2;
        let shifts = (window >> 4 & window >> 3 & window >> 1 & window & !zeros) as u8;
        if shifts == 0 {
            return None;
        }
        (0..8)
            .filter(|&shift| shifts >> shift & 1 == 1 && self.framed(shift, 2))
            .map(|shift| Found { shift, multiframe: self.multiframed(shift) })
            .max_by_key(|found| found.multiframe)
    }

    /// What would be timeslot 0, some frames ago.
    fn timeslot0(&self, shift: u8, frames_ago: usize) -> u8 {
        let at = self.newest + 2 * HISTORY - frames_ago * TIMESLOTS;
        let window = [self.history[(at - 1) % HISTORY], self.history[at % HISTORY]];
        (u16::from_be_bytes(window) >> shift) as u8
    }

    /// G.706 clause 4.1.2: the FAS and bit 2 have alternated.
    fn framed(&self, shift: u8, frames: usize) -> bool {
        (1..=frames).all(|ago| match self.timeslot0(shift, ago) {
            octet if ago.is_multiple_of(2) => octet & !SI == FAS,
            octet => octet & NFAS != 0,
        })
    }

    fn multiframed(&self, shift: u8) -> bool {
        let length = usize::from(MULTIFRAME);
        let signal = |multiframes_ago: usize| {
            let frames = (multiframes_ago * length + 1..).step_by(2);
            let mut bits = MFAS.iter().rev().zip(frames);
            bits.all(|(&bit, ago)| (self.timeslot0(shift, ago) & SI != 0) == bit)
        };
        signal(0) && (1..4).any(signal) && self.framed(shift, length)
    }
}
