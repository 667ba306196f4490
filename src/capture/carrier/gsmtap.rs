//! V5 frames in GSMTAP, as Osmocom's tools send them.

use crate::capture::sink::{Channel, Hint, Layer, Sink};
use crate::v5::Side;

const VERSION: u8 = 2;
const TYPE_E1T1: u8 = 0x13;
const SUBTYPE_V5EF: u8 = 6;
const ARFCN_UPLINK: u16 = 0x4000;

/// True if the datagram holds a V5 frame. The header is telling enough for any port.
pub(in crate::capture) fn datagram(channel: Channel, payload: &[u8], sink: &mut Sink) -> bool {
    let &[VERSION, words @ 4..=0xff, TYPE_E1T1, timeslot, high, low, _, _, _, _, _, _, SUBTYPE_V5EF, ..] = payload
    else {
        return false;
    };
    let Some(frame) = payload.get(usize::from(words) * 4..) else {
        return false;
    };
    let arfcn = u16::from_be_bytes([high, low]);
    let side = if arfcn & ARFCN_UPLINK == 0 { Side::Le } else { Side::An };
    let channel = Channel { link: Some(arfcn % ARFCN_UPLINK), timeslot: Some(timeslot), ..channel };
    sink.v5(channel, Hint::Presumed(side), Layer::Envelope, frame);
    true
}
