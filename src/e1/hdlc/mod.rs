//! HDLC framing (Q.921 clause 2) on the octets of one timeslot.

mod decoder;
mod encoder;
#[cfg(test)]
mod tests;

pub use decoder::{Decoder, FrameError};
pub use encoder::Encoder;

/// The longest V5 frame without its FCS: the envelope address and 533 octets.
pub const MAX_FRAME: usize = 535;

const FLAG: u8 = 0x7e;
const FCS_LEN: usize = 2;

static FCS: crc::Crc<u16, crc::Table<16>> = crc::Crc::<u16, crc::Table<16>>::new(&crc::CRC_16_IBM_SDLC);

/// The frame check sequence of `frame`, in the order in which it is sent.
pub fn fcs(frame: &[u8]) -> [u8; FCS_LEN] {
    FCS.checksum(frame).to_le_bytes()
}

/// What stuffing or unstuffing makes of one octet.
#[derive(Clone, Copy)]
struct Step {
    bits: u16,
    count: u8,
    /// The run of ones at the end.
    ones: u8,
}

impl Step {
    const EMPTY: Self = Self { bits: 0, count: 0, ones: 0 };
}
