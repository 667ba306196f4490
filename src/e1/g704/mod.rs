//! Timeslot 0: framing and CRC-4 by G.704, alignment by G.706.

mod deframer;
mod framer;
mod search;
#[cfg(test)]
mod tests;

pub use deframer::{Deframer, Received};
pub use framer::Framer;

use super::Frame;

/// The frame alignment signal, in all but the first bit of even frames.
const FAS: u8 = 0x1b;
/// The first bit of timeslot 0, which carries the CRC-4 multiframe.
const SI: u8 = 0x80;
/// Bit 2, set in odd frames.
const NFAS: u8 = 0x40;
const REMOTE_ALARM: u8 = 0x20;
const SA_BITS: u8 = 0x1f;
const SA7: u8 = 0x02;
/// The multiframe alignment signal: Si of frames 1, 3 ... 11.
const MFAS: [bool; 6] = [false, false, true, false, true, true];
const MULTIFRAME: u8 = 16;
const SUB_MULTIFRAME: u8 = 8;

/// G.704 clause 2.3.3.5 in line order. The catalogue's `CRC_4_G_704` is the reflected form.
static CRC4: crc::Crc<u8> =
    crc::Crc::<u8>::new(&crc::Algorithm { refin: false, refout: false, check: 0xe, ..crc::CRC_4_G_704 });

/// The CRC-4 of successive sub-multiframes.
#[derive(Debug)]
struct BlockCrc {
    block: [Frame; SUB_MULTIFRAME as usize],
}

impl BlockCrc {
    const fn new() -> Self {
        Self { block: [[0; _]; _] }
    }

    /// Takes frame `number` of the multiframe; gives the CRC if that ends a sub-multiframe.
    fn push(&mut self, number: u8, frame: &Frame) -> Option<u8> {
        let place = number % SUB_MULTIFRAME;
        let copy = &mut self.block[usize::from(place)];
        *copy = *frame;
        if place.is_multiple_of(2) {
            copy[0] &= !SI;
        }
        (place == SUB_MULTIFRAME - 1).then(|| CRC4.checksum(self.block.as_flattened()))
    }
}
