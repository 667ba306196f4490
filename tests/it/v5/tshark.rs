//! Wireshark's reading of frames that we emit.

use v5gw::v5::wire::{Frame, Message};

use super::codec::EXAMPLES;
use super::octets;
use crate::support::{packets, tshark};

/// The start of an example's summary, a field, and its value in that example.
const FIELDS: [(&str, &str, u32); 16] = [
    ("COMMON CONTROL variant", "v52.variant", 1),
    ("COMMON CONTROL variant", "v52.interface_low_id", 3),
    ("COMMON CONTROL restart", "v52.control_function", 0x10),
    ("PORT CONTROL", "v52.control_function_element", 0x11),
    ("ESTABLISH off hook", "v52.steady_signal", 4),
    ("ESTABLISH ringing", "v52.pstn_low_address", 0xe8),
    ("SIGNAL M(S)=0 digit", "v52.digit_info", 7),
    ("SIGNAL M(S)=0 meter", "v52.pulse_type", 0xf8),
    ("SIGNAL M(S)=0 meter", "v52.number_of_pulses", 3),
    ("SIGNAL M(S)=0 meter", "v52.ack_request_indicator", 2),
    ("PROTOCOL PARAMETER", "v52.duration_type", 2),
    ("STATUS", "v52.cause_type", 0x0b),
    ("ALLOCATION ref 1", "v52.v5_time_slot", 3),
    ("ALLOCATION REJECT", "v52.reject_cause_type", 6),
    ("LINK CONTROL", "v52.link_control_function", 0),
    ("SWITCH-OVER COM", "v52.v5_time_slot", 16),
];

fn number(text: &str) -> u32 {
    let digits = text.strip_prefix("0x");
    digits
        .map_or_else(|| text.parse(), |digits| u32::from_str_radix(digits, 16))
        .unwrap_or_else(|_| panic!("{text:?} is no number"))
}

#[test]
fn tshark_finds_the_same_fields_in_all_five_protocols() {
    let frames = EXAMPLES.map(|(from, text, _)| {
        let octets = octets(text);
        let frame = Frame::parse(&octets).unwrap();
        let mut emitted = frame.to_vec();
        if let Some(layer3) = frame.layer3() {
            emitted.truncate(emitted.len() - layer3.len());
            emitted.extend(Message::parse(layer3).unwrap().to_vec());
        }
        (16, from, emitted)
    });
    let capture = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&capture, packets::eyesdn(&frames)).unwrap();

    let mut names = Vec::from(FIELDS.map(|(_, name, _)| name));
    names.sort_unstable();
    names.dedup();
    let rows = tshark::fields(capture.path(), "!_ws.malformed", &names);
    assert_eq!(rows.len(), EXAMPLES.len());
    for (start, name, value) in FIELDS {
        let row = EXAMPLES.iter().position(|(.., summary)| summary.starts_with(start));
        let column = names.binary_search(&name).unwrap();
        assert_eq!(number(&rows[row.unwrap()][column]), value, "{name} of {start}");
    }
}
