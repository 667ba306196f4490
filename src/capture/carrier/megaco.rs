//! Tells H.248 from other traffic, and decodes it.

use crate::capture::record::{Flow, H248Error};
use crate::capture::sink::Sink;
use crate::h248::{Message, ber, text};

const TEXT_PORT: u16 = 2944;
const BINARY_PORT: u16 = 2945;

/// Whether an H.248 message starts here. It need not be whole.
pub(in crate::capture) fn starts_message(octets: &[u8]) -> bool {
    text::looks_like(octets) || ber::looks_like(octets)
}

pub(in crate::capture) fn decode(octets: &[u8], layout: &ber::Layout) -> Result<Message, H248Error> {
    if octets.starts_with(&[ber::SEQUENCE]) {
        return Ok(ber::decode(octets, layout)?);
    }
    Ok(text::decode(octets)?)
}

/// Takes what comes on H.248's own ports for a message with a faulty header, so that it is reported.
pub(in crate::capture) fn garbled(flow: Flow, payload: &[u8], sink: &mut Sink) -> bool {
    let ports = [flow.source.port(), flow.destination.port()];
    let text = ports.contains(&TEXT_PORT)
        && payload.contains(&b'{')
        && payload.iter().filter(|octet| !octet.is_ascii()).count() * 8 < payload.len();
    let ours = text || (ports.contains(&BINARY_PORT) && payload.starts_with(&[ber::SEQUENCE]));
    if ours {
        sink.h248(Some(flow), None, payload);
    }
    ours
}
