//! Gathers the frames of one E1 link into blocks.

use crate::media::dsp::{BLOCK, Block};
use crate::media::g711::SILENCE;

pub const TIMESLOTS: usize = 32;

/// An E1 frame: one octet of each timeslot.
pub type Frame = [u8; TIMESLOTS];

#[derive(Debug)]
pub struct Link {
    received: [Frame; BLOCK],
    transmit: [Frame; BLOCK],
    /// Frames of this block that have been exchanged.
    position: usize,
    /// All ones in the timeslots that have an endpoint.
    mask: Frame,
}

impl Link {
    pub fn new() -> Self {
        let idle = [[SILENCE; _]; _];
        Self { received: idle, transmit: idle, position: 0, mask: [0; _] }
    }

    /// Takes a timeslot into use or gives it up. Nothing of its last call is left to be heard.
    pub fn set_used(&mut self, timeslot: u8, used: bool) {
        let timeslot = usize::from(timeslot);
        self.mask[timeslot] = if used { 0xFF } else { 0 };
        for frame in self.received.iter_mut().chain(&mut self.transmit) {
            frame[timeslot] = SILENCE;
        }
    }

    /// Exchanges frames up to the end of the block. Returns how many, and whether it was reached.
    pub fn exchange(&mut self, received: &[Frame], transmit: &mut [Frame]) -> (usize, bool) {
        let count = (BLOCK - self.position).min(received.len());
        self.received[self.position..][..count].copy_from_slice(&received[..count]);
        for (frame, ours) in transmit[..count].iter_mut().zip(&self.transmit[self.position..]) {
            *frame = std::array::from_fn(|n| frame[n] & !self.mask[n] | ours[n] & self.mask[n]);
        }
        self.position = (self.position + count) % BLOCK;
        (count, self.position == 0)
    }

    pub fn read(&self, timeslot: u8) -> Block {
        std::array::from_fn(|n| self.received[n][usize::from(timeslot) % TIMESLOTS])
    }

    pub fn write(&mut self, timeslot: u8, audio: &Block) {
        for (frame, &sample) in self.transmit.iter_mut().zip(audio) {
            frame[usize::from(timeslot) % TIMESLOTS] = sample;
        }
    }
}
