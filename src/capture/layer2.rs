//! First looks at octets that may be a V5 frame.

use super::record::{Layer, Octets};
use crate::v5::wire::{Frame, FrameType, Message, Protocol, pack13, unpack13};

pub(super) const DISCRIMINATOR: u8 = Message::DISCRIMINATOR;

/// The two-octet address at the start, if its extension bits are right.
pub(super) fn address(octets: &[u8]) -> Option<u16> {
    let &[high, low] = octets.first_chunk()?;
    (high & 1 == 0 && low & 1 == 1).then(|| unpack13([high, low]))
}

pub(super) fn is_v5_address(address: u16) -> bool {
    Protocol::from_address(address).is_some()
}

/// Puts a frame back in its envelope.
pub(super) fn enveloped(address: u16, frame: &[u8]) -> Octets {
    let mut octets = Octets::from_slice(&pack13(address));
    octets.extend_from_slice(frame);
    octets
}

pub(super) fn looks_v5(octets: &[u8]) -> bool {
    matches!(Frame::parse(octets), Ok(Frame::DataLink(_)))
}

pub(super) fn looks_isdn(octets: &[u8]) -> bool {
    matches!(Frame::parse(octets), Ok(Frame::Isdn { lapd, .. }) if address(lapd).is_some())
}

/// Whether the octets decode to their end as one of the five V5 protocols.
pub(super) fn is_sound(layer: Layer, octets: &[u8]) -> bool {
    match (layer.message(octets), layer.frame(octets)) {
        (Some(message), _) => Message::parse(message).is_ok_and(|message| message.protocol().is_some()),
        (None, Some(Frame::DataLink(frame))) => {
            frame.information.is_empty() && !matches!(frame.kind, FrameType::Information { .. })
        }
        _ => false,
    }
}
