//! Frames with nothing to say what they are: user and LAPD link types, and hex text.
//!
//! A frame may start at the envelope, the data link or the layer 3 message, and may still have
//! its flags and its FCS.

use super::megaco;
use crate::capture::inventory::Other;
use crate::capture::layer2::{self, DISCRIMINATOR, address, enveloped, is_v5_address};
use crate::capture::record::Octets;
use crate::capture::sink::{Channel, Gate, Hint, Layer, Raw, RawV5, Sink};
use crate::e1::hdlc;

const FLAG: u8 = 0x7e;
const LAST_MESSAGE_TYPE: u8 = 0x31;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Shape {
    Whole,
    WithoutEnvelope(u16),
    Message,
    Isdn,
    Unknown,
}

impl Shape {
    fn of(octets: &[u8]) -> Self {
        match address(octets) {
            Some(first) if is_v5_address(first) => {
                // The control field of an I frame can look like a second address.
                let second = address(&octets[2..]).is_some_and(is_v5_address);
                let at = |index: usize| octets.get(index) == Some(&DISCRIMINATOR);
                if second && (at(6) || !at(4)) { Self::Whole } else { Self::WithoutEnvelope(first) }
            }
            // ISDN ports 2304 to 2431 have the discriminator for their first octet.
            _ if layer2::looks_isdn(octets) && !layer2::is_sound(Layer::Message, octets) => Self::Isdn,
            _ if octets.first() == Some(&DISCRIMINATOR) => Self::Message,
            _ => Self::Unknown,
        }
    }

    fn normalise(self, octets: &[u8]) -> (Layer, Octets) {
        match self {
            Self::WithoutEnvelope(address) => (Layer::Envelope, enveloped(address, octets)),
            Self::Message => (Layer::Message, Octets::from_slice(octets)),
            _ => (Layer::Envelope, Octets::from_slice(octets)),
        }
    }
}

fn without_flags(octets: &[u8]) -> &[u8] {
    octets.strip_prefix(&[FLAG]).map_or(octets, |inner| inner.strip_suffix(&[FLAG]).unwrap_or(inner))
}

fn without_fcs(octets: &[u8]) -> Option<&[u8]> {
    let (frame, sent) = octets.split_last_chunk()?;
    (frame.len() >= 3 && hdlc::fcs(frame) == *sent).then_some(frame)
}

fn decodes(octets: &[u8]) -> bool {
    let shape = Shape::of(octets);
    let (layer, octets) = shape.normalise(octets);
    !matches!(shape, Shape::Isdn | Shape::Unknown) && layer2::is_sound(layer, &octets)
}

/// Whether the octets are a faultless frame or message of a V5 protocol.
pub(in crate::capture) fn is_sound(octets: &[u8]) -> bool {
    let octets = without_flags(octets);
    without_fcs(octets).is_some_and(decodes) || decodes(octets)
}

/// Whether the octets begin as a frame or message of a V5 protocol does.
pub(in crate::capture) fn starts_frame(octets: &[u8]) -> bool {
    let octets = without_flags(octets);
    matches!(octets, [DISCRIMINATOR, _, _, ..=LAST_MESSAGE_TYPE, ..]) || address(octets).is_some_and(is_v5_address)
}

/// The bare frames of one input.
#[derive(Default)]
pub(in crate::capture) struct BareFrames {
    gate: Gate,
    /// Text may be pasted together from several sources, with and without FCS.
    pasted: bool,
    with_fcs: u64,
    without_fcs: u64,
}

impl BareFrames {
    pub fn pasted() -> Self {
        Self { pasted: true, ..Self::default() }
    }

    pub fn frame(&mut self, channel: Channel, hint: Hint, octets: &[u8], sink: &mut Sink) {
        let Some(octets) = self.check(without_flags(octets)) else {
            return self.damaged(hdlc::FrameError::Fcs.to_string(), sink);
        };
        let shape = Shape::of(octets);
        if shape == Shape::Unknown && megaco::starts_message(octets) {
            return sink.h248(None, None, octets);
        }
        if !self.gate.is_open() {
            // TEI management and SAPI 63 share their first octet with the V5 addresses.
            if shape == Shape::Whole || decodes(octets) || (shape == Shape::Message && starts_frame(octets)) {
                self.gate.open(sink);
            } else if address(octets).is_some() {
                sink.other(Other::Named("LAPD frame that is not V5 (ISDN or Abis)"));
            } else {
                sink.other(Other::Named("frame that is not V5"));
            }
        }
        let (layer, octets) = shape.normalise(octets);
        self.gate.pass(sink, |sink| sink.push(Raw::V5(RawV5::new(channel, hint, layer, octets))));
    }

    /// A frame that is said to be LAPV5-DL.
    pub fn data_link_frame(&mut self, channel: Channel, hint: Hint, octets: &[u8], sink: &mut Sink) {
        self.gate.open(sink);
        self.portless_frame(channel, hint, octets, sink);
    }

    /// A frame that has lost its envelope, and with it the number of any ISDN port.
    pub fn portless_frame(&mut self, channel: Channel, hint: Hint, octets: &[u8], sink: &mut Sink) {
        match address(octets) {
            Some(address) if !is_v5_address(address) => self.frame(channel, hint, &enveloped(0, octets), sink),
            _ => self.frame(channel, hint, octets, sink),
        }
    }

    pub fn damaged(&mut self, cause: String, sink: &mut Sink) {
        self.gate.pass(sink, |sink| sink.damaged(cause));
    }

    /// Takes off the FCS, if there is one. `None` if it is wrong.
    ///
    /// One frame in 65,536 ends in its FCS by chance, so the other frames of the input count too.
    fn check<'a>(&mut self, octets: &'a [u8]) -> Option<&'a [u8]> {
        let expected = self.with_fcs > self.without_fcs;
        let enough = if self.pasted { 3 } else { 1 };
        let settled = self.with_fcs.min(self.without_fcs) == 0 && self.with_fcs + self.without_fcs >= enough;
        match without_fcs(octets) {
            Some(frame) if expected || !decodes(octets) || (!settled && decodes(frame)) => {
                self.with_fcs += 1;
                Some(frame)
            }
            None if expected && (settled || !decodes(octets)) => None,
            _ => {
                self.without_fcs += 1;
                Some(octets)
            }
        }
    }
}
