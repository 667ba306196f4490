//! A file of H.248 messages in the binary encoding, one after another.

use super::{Container, Step};
use crate::capture::buffer::Buffer;
use crate::capture::sink::Sink;
use crate::h248::ber;
use crate::h248::text::MAX_MESSAGE;

pub(super) struct Messages;

impl Container for Messages {
    fn name(&self) -> &'static str {
        "binary H.248"
    }

    fn step(&mut self, input: &mut Buffer, sink: &mut Sink) -> Step {
        // Looking far ahead for each of many small messages would copy the file many times.
        let length = [1 << 12, MAX_MESSAGE].into_iter().find_map(|most| ber::length(input.peek(most)));
        let octets = input.peek(length.unwrap_or(MAX_MESSAGE));
        // Padding, or the line end that an editor or a shell adds.
        if length.is_none() && octets.iter().all(|&octet| octet == 0 || octet.is_ascii_whitespace()) {
            let padding = octets.len();
            input.consume(padding);
            return if padding == 0 { Step::End } else { Step::More };
        }
        sink.next_frame(sink.time);
        sink.h248(None, None, &octets[..length.unwrap_or(octets.len())]);
        // With no length there is no telling where the next message starts.
        let Some(length) = length else {
            return Step::End;
        };
        input.consume(length);
        Step::More
    }
}
