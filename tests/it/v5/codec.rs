//! The codec, on frames worked out by hand and on arbitrary octets.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use v5gw::v5::Side::{self, An, Le};
use v5gw::v5::wire::pstn::{self, AcknowledgeRequest, PulseCount};
use v5gw::v5::wire::{Element, Fault, Frame, Message, MessageType, PulseType, PulsedSignal};

use super::{element, octets, port};

/// Sender, frame and summary.
pub const EXAMPLES: [(Side, &str, &str); 29] = [
    (Le, "fce3 fee3 7f", "Control SABME P/F"),
    (An, "fce3 fee3 73", "Control UA P/F"),
    (Le, "fce3 fee3 0000 48 fce3 12 210186", "COMMON CONTROL request variant and interface ID"),
    (An, "fce3 fce3 0002 48 fce3 13 210186", "COMMON CONTROL ACK request variant and interface ID"),
    (
        An,
        "fce3 fce3 0202 48 fce3 12 210187 220181 2303010203",
        "COMMON CONTROL variant and interface ID, variant 1, interface ID 66051",
    ),
    (Le, "fce3 fee3 0204 48 fce3 12 210190", "COMMON CONTROL restart request"),
    (Le, "fce3 fee3 0404 48 0105 10 200191", "PORT CONTROL unblock"),
    (An, "fce1 fce1 0000 48 0105 00 030184", "ESTABLISH off hook"),
    (Le, "fce1 fee1 0002 48 0105 01", "ESTABLISH ACK"),
    (An, "fce1 fce1 0202 48 0105 02 000180 040187", "SIGNAL M(S)=0 digit 7"),
    (Le, "fce1 fee1 0204 48 0105 03 000181", "SIGNAL ACK M(R)=1"),
    (An, "fce1 fce1 0404 48 0105 02 000181 0201f6", "SIGNAL M(S)=1 register recall"),
    (
        Le,
        "fce1 fee1 0406 48 0105 02 000180 0203f800c3",
        "SIGNAL M(S)=0 meter pulse x3, duration type 0, notify after all",
    ),
    (An, "fce1 fce1 0606 48 0105 02 000182 c0", "SIGNAL M(S)=2 pulse notification"),
    (
        Le,
        "fce1 fee1 0608 48 0105 0e 000181 10028582",
        "PROTOCOL PARAMETER M(S)=1 recognition time of on hook: duration type 2",
    ),
    (Le, "fce1 fee1 0808 48 0105 08", "DISCONNECT"),
    (An, "fce1 fce1 080a 48 0105 09", "DISCONNECT COMPLETE"),
    (Le, "fce1 fee1 0a0a 48 03e8 00 010180", "ESTABLISH ringing type 0"),
    (An, "fce1 fce1 0a0c 48 0105 0d 91 13028b02", "STATUS AN1 null, message not compatible with state (SIGNAL)"),
    (Le, "fce5 fee5 0000 48 0001 20 40020105 42020103", "ALLOCATION ref 1, port 5, link 1 timeslot 3"),
    (An, "fce5 fce5 0002 48 0001 21", "ALLOCATION COMPLETE ref 1"),
    (
        Le,
        "fce5 fee5 0202 48 0102 20 40020803 410181 42020124",
        "ALLOCATION ref 66, ISDN port 257, channel B1, link 1 timeslot 4, override",
    ),
    (An, "fce5 fce5 0204 48 0102 22 440186", "ALLOCATION REJECT ref 66, port blocked"),
    (Le, "fce5 fee5 0404 48 0003 23 40020105 42020103", "DE-ALLOCATION ref 3, port 5, link 1 timeslot 3"),
    (An, "fce5 fce5 0606 48 8001 28 40020105 42020103", "AN FAULT AN ref 1, port 5, link 1 timeslot 3"),
    (Le, "fce9 fee9 0000 48 0001 30 300180", "LINK CONTROL link 1, identification request"),
    (Le, "fce7 fee7 0000 48 0000 1e", "RESET SN COM"),
    (Le, "fce7 fee7 0200 48 0001 19 500180 51020210", "SWITCH-OVER COM C-channel 1, SN=0, link 2 timeslot 16"),
    (An, "0803 0081 0000 08010105", "ISDN port 257 D-channel frame, 8 octets"),
];

fn message(text: &str) -> Message {
    Message::parse(&octets(text)).unwrap()
}

#[test]
fn example_frames_are_read_and_written_exactly() {
    for (sender, text, summary) in EXAMPLES {
        let octets = octets(text);
        let frame = Frame::parse(&octets).unwrap();
        assert_eq!((frame.sender(), frame.to_vec()), (Some(sender), octets.clone()), "{text}");
        let Some(layer3) = frame.layer3() else {
            assert_eq!(frame.to_string(), summary);
            continue;
        };
        let message = Message::parse(layer3).unwrap();
        assert_eq!((message.to_string(), message.to_vec()), (summary.into(), layer3.into()));
        assert_eq!(Vec::from_iter(message.fields().into_iter().flat_map(|f| f.octets)), layer3);
        assert_eq!(Frame::parse_data_link(&octets[2..]), Ok(frame));
    }
    assert_eq!(message("48 03e8 00").port(), Some(port(488)));
    assert_eq!(message("48 ffff 10 200191").port(), Some(port(32_767)));
    assert_eq!(Frame::parse(&octets("fce1 fee1 0105")).unwrap().sender(), None);
}

#[test]
fn the_other_elements_and_unknown_ones_are_kept_and_shown() {
    for (text, summary) in [
        ("0105 02 83", "SIGNAL line information: anomalous loop impedance"),
        ("0105 02 a7 b9", "SIGNAL autonomous sequence 7, sequence response 9"),
        ("0105 02 0401ca", "SIGNAL digit 0 (10 pulses), notify when sent"),
        ("0105 02 0202f9e5", "SIGNAL initial ring, duration type 5, suppressed by the LE or the terminal"),
        ("0105 0e 11028481", "PROTOCOL PARAMETER acknowledge off hook with reversed polarity"),
        ("0105 0e 1104f6f80182", "PROTOCOL PARAMETER acknowledge register recall with meter pulse x2, duration type 1"),
        ("0105 0e 120184", "PROTOCOL PARAMETER stop acknowledging off hook"),
        ("0105 02 140303019b", "SIGNAL resource unavailable: steady signal 27"),
        ("0105 02 14020301", "SIGNAL resource unavailable: [03 01]"),
        ("0105 02 22020102 230103 240185", "SIGNAL enable metering [01 02], metering report [03], attenuation type 5"),
        ("0105 02 7f02abcd d5", "SIGNAL unknown element 0x7f [ab cd], unknown element 0xd5"),
        ("0803 10 e1 200196", "PORT CONTROL ISDN port 257, degraded, performance grading"),
        ("0001 22 44038301ff", "ALLOCATION REJECT ref 1, port already connected to another timeslot [01 ff]"),
        ("0105 07 030184", "unknown message 0x07 off hook"),
        ("0105 77 030184", "unknown message 0x77 address 0x0105, unknown element 0x03 [84]"),
    ] {
        let text = format!("48 {text}");
        assert_eq!(message(&text).to_string(), summary);
        assert_eq!(message(&text).to_vec(), octets(&text));
    }
}

#[test]
fn a_pulsed_signal_keeps_which_octets_it_had() {
    let pulse = PulsedSignal::new(PulseType::METER_PULSE);
    let train = pulse.with_count(AcknowledgeRequest::AFTER_ALL, PulseCount::new(3).unwrap());
    assert_eq!(pstn::Element::Pulsed(pulse), element("0201f8"));
    assert_eq!(pstn::Element::Pulsed(train), element("0203f800c3"));
    assert_ne!(element("0201f8"), element("0202f880"));
    assert_eq!(element("0203f800c3").unavailable().to_vec(), octets("1405 0203f800c3"));
    // Extension and spare bits are not held against the sender.
    assert_eq!(element("030104"), element("030184"));
    assert_eq!(element("0401b7"), element("040187"));
}

#[test]
fn errors_name_the_offset_and_the_cause() {
    for (text, error) in [
        ("48 0105", "too short to hold the message header at offset 3"),
        ("08 0105 00", "protocol discriminator is 0x08, not 0x48 at offset 0"),
        ("48 0005 00", "layer 3 address is not a PSTN port at offset 1"),
        ("48 0105 02 000180 04", "element 0x04 is cut short at offset 7"),
        ("48 0105 02 000180 040287", "element 0x04 is cut short at offset 7"),
        ("48 0105 02 000180 040180", "element 0x04 holds an invalid value at offset 7"),
        ("48 0105 00 03028484", "element 0x03 has the wrong length at offset 4"),
    ] {
        assert_eq!(Message::parse(&octets(text)).unwrap_err().to_string(), error);
    }
    for (text, offset, fault) in [
        ("fc", 1, Fault::Truncated("envelope address")),
        ("fce0 fce1 7f", 0, Fault::AddressExtension),
        ("fce1 fce3 7f", 2, Fault::AddressMismatch(8176)),
        ("fceb fceb 7f", 2, Fault::ReservedAddress(8181)),
        ("fce1 fce1 00", 5, Fault::Truncated("control field")),
    ] {
        let error = Frame::parse(&octets(text)).unwrap_err();
        assert_eq!((error.offset, error.fault), (offset, fault));
    }
    let fault = |text| pstn::Element::parse(&octets(text)).unwrap_err().fault;
    assert_eq!([fault("c0c0"), fault("7f00")], [Fault::TrailingOctets, Fault::UnknownElement(0x7f)]);
}

#[test]
fn a_malformed_element_stays_in_a_leniently_read_message() {
    let octets = octets("48 0105 02 00028080 030185 0409");
    let (message, error) = Message::parse_lenient(&octets).unwrap();
    assert_eq!(error.unwrap().fault, Fault::ElementLength(0));
    assert!(matches!(message.elements(), [Element::Malformed(_), Element::Pstn(_), Element::Malformed(_)]));
    assert_eq!(message.to_vec(), octets);
}

/// Messages whose elements are well framed, and mostly belong to their protocol.
fn plausible_message() -> impl Strategy<Value = Vec<u8>> {
    let id = (prop::sample::select(&[0u8, 0x10, 0x20, 0x30, 0x40, 0x43, 0x50][..]), 0..5u8);
    let length = prop::sample::select(&[0, 1, 1, 1, 2, 2, 3, 4, 9][..]);
    let long = (id, length, any::<[u8; 9]>())
        .prop_map(|((base, low), length, contents)| [&[base + low, length], &contents[..length.into()]].concat());
    let element = prop_oneof![4 => long, 1 => (0x80..=0xffu8).prop_map(|octet| vec![octet])];
    (any::<[u8; 2]>(), 0..0x34u8, vec(element, 0..5))
        .prop_map(|([high, low], kind, elements)| [vec![0x48, high, low, kind], elements.concat()].concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3_000,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_emitted_reads_back_the_same(octets in plausible_message()) {
        let (message, error) = Message::parse_lenient(&octets).unwrap();
        let emitted = message.to_vec();
        prop_assert_eq!(emitted.len(), octets.len());
        prop_assert!(!message.to_string().contains('\n'));
        for signal in message.signals() {
            prop_assert_eq!(&pstn::Element::parse(&signal.to_vec()).unwrap(), signal);
        }
        prop_assert_eq!(Message::parse_lenient(&emitted).unwrap(), (message, error));
    }

    #[test]
    fn arbitrary_octets_never_panic(start in 0..29usize, keep in 0..11usize, tail in vec(any::<u8>(), 0..20)) {
        let octets = Vec::from_iter(octets(EXAMPLES[start].1).into_iter().take(keep).chain(tail));
        match Frame::parse(&octets) {
            Ok(frame) => {
                prop_assert_eq!(&frame.to_vec()[1..], &octets[1..]);
                prop_assert!(!frame.to_string().is_empty());
                match Message::parse_lenient(frame.layer3().unwrap_or_default()) {
                    Ok((message, _)) => prop_assert_eq!(message.fields().len(), message.elements().len() + 3),
                    Err(error) => prop_assert!(error.offset < 4),
                }
            }
            Err(error) => prop_assert!(error.offset <= octets.len()),
        }
    }
}

#[test]
fn there_are_34_message_types() {
    assert_eq!((0..=255).filter_map(|kind| MessageType(kind).name()).count(), 34);
}
