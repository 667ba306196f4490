use super::search::{FRAME_AFTER_MFAS, Found, Search};
use super::{BlockCrc, FAS, MULTIFRAME, REMOTE_ALARM, SA7, SI};
use crate::e1::{Frame, TIMESLOTS};

/// G.706 Annex B: after 400 ms without a multiframe the far end has no CRC-4.
const INTERWORKING_FRAMES: u32 = 3200;
/// G.706 clause 4.1.1.
const WRONG_FAS_FOR_LOSS: u8 = 3;
/// G.706 clause 4.3.2: so many errors in so many blocks mean a false alignment.
const FALSE_ALIGNMENT: (u16, u16) = (915, 1000);
/// G.775: AIS has fewer than three zeros in each of two periods of 512 bits.
const AIS_PERIOD: u8 = 64;
const AIS_ZEROS: u32 = 3;

/// What timeslot 0 of the incoming direction says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Received {
    pub aligned: bool,
    /// CRC-4 multiframe alignment holds.
    pub multiframe: bool,
    pub ais: bool,
    pub remote_alarm: bool,
    /// The far end sends Sa7 = 0.
    pub sa7_zero: bool,
    pub crc_errors: u64,
    /// E bits at 0: blocks that the far end received in error.
    pub far_crc_errors: u64,
}

/// Where the frames lie, and what is checked while they do.
#[derive(Debug, Default)]
struct Alignment {
    shift: u8,
    filled: usize,
    /// The number of the frame in its multiframe; only its parity until that is found.
    number: u8,
    wrong_fas: u8,
    /// Frames for which the multiframe is still looked for.
    search_frames: u32,
    /// The last three odd timeslots 0.
    nfas: [Option<u8>; 3],
    c_bits: u8,
    /// The CRC of the previous block, once one has been seen whole.
    expected: Option<u8>,
    block_is_whole: bool,
    blocks: u16,
    bad_blocks: u16,
}

/// Finds the frames in a bit stream that may start anywhere.
#[derive(Debug)]
pub struct Deframer {
    crc4: bool,
    received: Received,
    search: Search,
    alignment: Alignment,
    frame: Frame,
    previous: u8,
    crc: BlockCrc,
    ais_octets: u8,
    ais_zeros: u32,
    ais_in_last_period: bool,
}

impl Deframer {
    /// With `crc4`, a far end without CRC-4 is accepted too.
    pub fn new(crc4: bool) -> Self {
        Self {
            crc4,
            received: Received::default(),
            search: Search::new(),
            alignment: Alignment::default(),
            frame: [0xff; _],
            previous: 0xff,
            crc: BlockCrc::new(),
            ais_octets: 0,
            ais_zeros: 0,
            ais_in_last_period: false,
        }
    }

    pub fn received(&self) -> &Received {
        &self.received
    }

    /// Takes the next octets, and gives each frame that they complete while alignment holds.
    pub fn push(&mut self, mut line: &[u8], mut deliver: impl FnMut(&Frame)) {
        while let Some(&octet) = line.first() {
            let searching = !self.received.aligned || self.alignment.search_frames > 0;
            if searching
                && let Some(found) = self.search.push(octet)
                && (!self.received.aligned || found.multiframe && self.crc4)
            {
                self.align(found);
            }
            let wanted = if searching { 1 } else { TIMESLOTS - self.alignment.filled };
            let (taken, rest) = line.split_at(wanted.min(line.len()));
            line = rest;
            if !self.received.aligned {
                self.previous = octet;
                self.watch_for_ais(octet);
                continue;
            }
            for (slot, &octet) in self.frame[self.alignment.filled..].iter_mut().zip(taken) {
                *slot = (u16::from_be_bytes([self.previous, octet]) >> self.alignment.shift) as u8;
                self.previous = octet;
            }
            self.alignment.filled += taken.len();
            if self.alignment.filled == TIMESLOTS {
                self.alignment.filled = 0;
                if self.check_frame() {
                    deliver(&self.frame);
                } else {
                    self.received.aligned = false;
                    self.received.multiframe = false;
                    self.search.restart();
                }
            }
        }
    }

    fn align(&mut self, found: Found) {
        let multiframe = found.multiframe && self.crc4;
        self.alignment = Alignment {
            shift: found.shift,
            number: FRAME_AFTER_MFAS,
            search_frames: if self.crc4 && !multiframe { INTERWORKING_FRAMES } else { 0 },
            ..Alignment::default()
        };
        self.received = Received { aligned: true, multiframe, ais: false, ..self.received };
        self.ais_in_last_period = false;
    }

    fn watch_for_ais(&mut self, octet: u8) {
        self.ais_zeros += octet.count_zeros();
        self.ais_octets = (self.ais_octets + 1) % AIS_PERIOD;
        if self.ais_octets == 0 {
            let ais = std::mem::take(&mut self.ais_zeros) < AIS_ZEROS;
            if std::mem::replace(&mut self.ais_in_last_period, ais) == ais {
                self.received.ais = ais;
            }
        }
    }

    /// Whether alignment still holds after this frame.
    fn check_frame(&mut self) -> bool {
        let (state, timeslot0) = (&mut self.alignment, self.frame[0]);
        let number = state.number;
        state.number = (number + 1) % MULTIFRAME;
        state.search_frames = state.search_frames.saturating_sub(1);
        if number.is_multiple_of(2) {
            state.wrong_fas = if timeslot0 & !SI == FAS { 0 } else { state.wrong_fas + 1 };
            state.c_bits = (state.c_bits << 1 | timeslot0 >> 7) & 0xf;
        } else if state.wrong_fas == 0 {
            state.nfas = [state.nfas[1], state.nfas[2], Some(timeslot0)];
            // A bit counts once it has been the same three times.
            if let [Some(a), Some(b), Some(c)] = state.nfas {
                let steady = !(a ^ b | b ^ c);
                if steady & REMOTE_ALARM != 0 {
                    self.received.remote_alarm = c & REMOTE_ALARM != 0;
                }
                if steady & SA7 != 0 {
                    self.received.sa7_zero = c & SA7 == 0;
                }
            }
        }
        state.wrong_fas < WRONG_FAS_FOR_LOSS && (!self.received.multiframe || self.check_crc(number))
    }

    fn check_crc(&mut self, number: u8) -> bool {
        let state = &mut self.alignment;
        if matches!(number, 13 | 15) && self.frame[0] & SI == 0 {
            self.received.far_crc_errors += 1;
        }
        let Some(crc) = self.crc.push(number, &self.frame) else {
            return true;
        };
        if state.expected.is_some_and(|expected| expected != state.c_bits) {
            self.received.crc_errors += 1;
            state.bad_blocks += 1;
        }
        state.expected = std::mem::replace(&mut state.block_is_whole, true).then_some(crc);
        state.blocks = (state.blocks + 1) % FALSE_ALIGNMENT.1;
        state.blocks != 0 || std::mem::take(&mut state.bad_blocks) < FALSE_ALIGNMENT.0
    }
}
