//! V5 frames and messages.

use v5gw::v5::wire::{Frame, Message};

use super::assert_printable;

/// Reads the input from each layer on.
pub fn v5(input: &[u8]) {
    message(input);
    for frame in [Frame::parse(input), Frame::parse_data_link(input)] {
        match frame {
            Ok(frame) => {
                assert_eq!(Frame::parse(&frame.to_vec()), Ok(frame));
                assert_printable(&format!("{frame} {:?}", frame.sender()));
                frame.layer3().into_iter().for_each(message);
            }
            Err(error) => assert_printable(&error.to_string()),
        }
    }
}

fn message(octets: &[u8]) {
    let strict = Message::parse(octets);
    let Ok((message, fault)) = Message::parse_lenient(octets) else {
        return assert!(strict.is_err());
    };
    assert_eq!(strict.as_ref().err(), fault.as_ref());
    let emitted = message.to_vec();
    assert_eq!(emitted.len(), octets.len(), "{message:?}");
    assert_eq!(Message::parse_lenient(&emitted), Ok((message.clone(), fault)));
    let fields = message.fields();
    assert_eq!(Vec::from_iter(fields.iter().flat_map(|field| field.octets.clone())), emitted);
    assert_printable(&format!(
        "{message} {:?} {:?}",
        message.timeslot(),
        strict.map_err(|error| error.to_string()).err()
    ));
}
