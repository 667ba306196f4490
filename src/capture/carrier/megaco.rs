//! Tells H.248 from other traffic, and decodes it.

use crate::capture::record::{Flow, H248Error};
use crate::capture::sink::Sink;
use crate::h248::{Message, text};

const TEXT_PORT: u16 = 2944;

/// Whether an H.248 message starts here. It need not be whole.
pub(in crate::capture) fn starts_message(octets: &[u8]) -> bool {
    text::looks_like(octets)
}

pub(in crate::capture) fn decode(octets: &[u8]) -> Result<Message, H248Error> {
    Ok(text::decode(octets)?)
}

/// Takes text on H.248's own port for a message with a faulty header, so that it is reported.
pub(in crate::capture) fn garbled(flow: Flow, payload: &[u8], sink: &mut Sink) -> bool {
    let ours = [flow.source.port(), flow.destination.port()].contains(&TEXT_PORT)
        && payload.contains(&b'{')
        && payload.iter().filter(|octet| !octet.is_ascii()).count() * 8 < payload.len();
    if ours {
        sink.h248(Some(flow), None, payload);
    }
    ours
}
