//! H.248 in both encodings, and the two languages within it.

use std::time::{Duration, Instant};

use v5gw::h248::ber::{self, Layout};
use v5gw::h248::digitmap::{Collector, Plan, Procedure, Timers};
use v5gw::h248::text::{self, Options};
use v5gw::h248::{DigitMapValue, Message, SdpText, sdp};

use super::{assert_printable, pieces};

/// What is read is written in each spelling, and read again as the same.
pub fn text(input: &[u8]) {
    let message = match text::decode(input) {
        Ok(message) => message,
        Err(error) => {
            assert!(error.line() >= 1 && (1..=input.len() + 1).contains(&error.column()), "{error}");
            return assert_printable(&error.to_string());
        }
    };
    for options in [Options::COMPACT, Options::PRETTY.with_braced_empty_signals(true)] {
        let written = text::to_string(&message, options);
        assert!(text::looks_like(written.as_bytes()), "{written}");
        assert_eq!(text::decode(written.as_bytes()).as_ref(), Ok(&message), "{written}");
    }
    through_binary(&message);
}

/// Binary drops some spellings, so it is the second trip that must change nothing.
pub fn ber(input: &[u8]) {
    let length = ber::length(input);
    assert!(length.is_none_or(|length| length <= input.len()));
    match ber::decode(input, &Layout::default()) {
        Ok(message) => {
            // It is shown as text, so nothing in it may break out of its place.
            let shown = text::to_string(&message, Options::COMPACT);
            if let Ok(read) = text::decode(shown.as_bytes()) {
                assert_eq!(read.transactions().len(), message.transactions().len(), "{shown}");
            }
            if let Some(again) = through_binary(&message) {
                assert_eq!(through_binary(&again).as_ref(), Some(&again));
            }
        }
        Err(error) => assert_printable(&error.to_string()),
    }
}

/// Whatever we encode, we can decode.
fn through_binary(message: &Message) -> Option<Message> {
    let (layout, mut octets) = (Layout::default(), Vec::new());
    if ber::encode(message, &layout, &mut octets).is_err() {
        assert!(octets.is_empty());
        return None;
    }
    assert_eq!(ber::length(&octets), Some(octets.len()));
    Some(
        ber::decode(&octets, &layout)
            .unwrap_or_else(|error| panic!("{error}: {}", text::to_string(message, Options::COMPACT))),
    )
}

/// The first piece is read as both. The others are dialled.
pub fn sdp_digitmap(input: &[u8]) {
    let mut pieces = pieces(input);
    let source = String::from_utf8_lossy(pieces.next().unwrap_or_default());
    session(&source);
    if let Ok(plan) = Plan::parse(&DigitMapValue::new(source)) {
        for keys in pieces.take(8) {
            dial(&plan, keys, Procedure::Base);
            dial(&plan, keys, Procedure::Enhanced);
        }
    }
}

fn session(source: &str) {
    let Ok(read) = sdp::parse(&SdpText::new(source)) else {
        return;
    };
    assert!(read.len() <= 32);
    let written = sdp::write(&read);
    // Lines of the session are repeated in each alternative, which may take it over the limit.
    if written.as_str().matches('=').count() > 1024 {
        return;
    }
    let again = sdp::parse(&written).unwrap_or_else(|error| panic!("{error} in {written:?}"));
    // Where the audio goes, and in which formats.
    let essence = |all: &[sdp::Description]| {
        Vec::from_iter(all.iter().map(|one| {
            (
                one.socket_addr(),
                one.is_on_hold(),
                one.ptime,
                Vec::from_iter(one.formats.iter().map(|format| format.payload)),
            )
        }))
    };
    assert_eq!(essence(&again), essence(&read), "{written:?}");
}

/// A key's top bit makes it a long press. Collection always ends, once, with the keys pressed.
fn dial(plan: &Plan, keys: &[u8], procedure: Procedure) {
    let now = Instant::now();
    let mut collector = Collector::new(plan.clone(), Timers::default(), procedure, now);
    let mut pressed = String::new();
    let completion = keys.iter().find_map(|&octet| {
        let key = char::from(octet & 0x7f).to_ascii_uppercase();
        pressed.push(match key {
            '*' => 'E',
            '#' => 'F',
            key => key,
        });
        collector.digit(key, Duration::from_secs(3 * u64::from(octet >> 7)), now)
    });
    let completion = completion.or_else(|| collector.handle_timeout(collector.deadline()?)).expect("a timer runs");
    let reported = completion.digits.chars().filter(|&symbol| symbol != 'Z').chain(completion.unmatched);
    assert_eq!(String::from_iter(reported), pressed);
    assert_eq!((collector.deadline(), collector.digit('1', Duration::ZERO, now)), (None, None));
}
