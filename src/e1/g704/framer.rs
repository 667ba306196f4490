use super::{BlockCrc, FAS, MFAS, MULTIFRAME, NFAS, REMOTE_ALARM, Received, SA_BITS, SA7, SI};
use crate::e1::Frame;

/// Writes timeslot 0 of outgoing frames.
#[derive(Debug)]
pub struct Framer {
    /// The A bit.
    pub remote_alarm: bool,
    /// False while the link is being identified (G.965).
    pub sa7: bool,
    crc: Option<BlockCrc>,
    number: u8,
    /// The CRC of the previous sub-multiframe, which this one carries.
    c_bits: u8,
    multiframe_received: bool,
    crc_errors_seen: u64,
    e_bits_owed: u64,
}

impl Framer {
    pub fn new(crc4: bool) -> Self {
        Self {
            remote_alarm: false,
            sa7: true,
            crc: crc4.then(BlockCrc::new),
            number: 0,
            c_bits: 0,
            multiframe_received: true,
            crc_errors_seen: 0,
            e_bits_owed: 0,
        }
    }

    /// Makes the E bits report on what the other direction receives (G.704 clause 2.3.3.4).
    pub fn report(&mut self, received: &Received) {
        // An E bit more than a second late would mislead.
        const MOST_OWED: u64 = 1000;
        let new = received.crc_errors.saturating_sub(self.crc_errors_seen);
        self.e_bits_owed = (self.e_bits_owed + new).min(MOST_OWED);
        self.crc_errors_seen = received.crc_errors;
        self.multiframe_received = received.multiframe;
    }

    /// Completes the next frame, whose other timeslots are already filled.
    pub fn frame(&mut self, frame: &mut Frame) {
        let bit = |on: bool, mask: u8| if on { mask } else { 0 };
        frame[0] = bit(self.si(), SI)
            | if self.number.is_multiple_of(2) {
                FAS
            } else {
                NFAS | bit(self.remote_alarm, REMOTE_ALARM) | SA_BITS & !bit(!self.sa7, SA7)
            };
        if let Some(crc) = self.crc.as_mut().and_then(|crc| crc.push(self.number, frame)) {
            self.c_bits = crc;
        }
        self.number = (self.number + 1) % MULTIFRAME;
    }

    fn si(&mut self) -> bool {
        let pair = self.number / 2;
        if self.crc.is_none() {
            true
        } else if self.number.is_multiple_of(2) {
            self.c_bits & 8 >> (pair % 4) != 0
        } else if let Some(&bit) = MFAS.get(usize::from(pair)) {
            bit
        } else {
            let good = self.multiframe_received && self.e_bits_owed == 0;
            self.e_bits_owed = self.e_bits_owed.saturating_sub(1);
            good
        }
    }
}
