//! The H.248 codecs, against our own vectors, real messages and independent decoders.

mod ber;
mod corpus;
mod decode;
mod model;
mod properties;
mod text;

use v5gw::h248::Message;
use v5gw::h248::text::{Options, decode, to_string};

#[track_caller]
fn parse(text: &str) -> Message {
    decode(text.as_bytes()).unwrap_or_else(|error| panic!("{error} in\n{text}"))
}

/// The synthetic messages of a vector file, in compact text as the encoder spells it.
fn vectors(file: &str) -> Vec<String> {
    let lines = file.lines().filter(|line| !line.is_empty() && !line.starts_with(';'));
    lines.map(|line| line.replace("\\r", "\r").replace("\\n", "\n")).collect()
}

/// Vectors that Erlang's stack decodes.
fn common_vectors() -> Vec<String> {
    vectors(include_str!("vectors.txt"))
}

pub fn all_vectors() -> Vec<String> {
    [common_vectors(), vectors(include_str!("vectors-beyond-erlang.txt"))].concat()
}

/// Both spellings of a message, each checked to decode to it.
#[track_caller]
fn round_trip(message: &Message) -> [String; 2] {
    [Options::COMPACT, Options::PRETTY].map(|options| {
        let text = to_string(message, options);
        assert_eq!(&parse(&text), message, "{text}");
        text
    })
}
