//! A text file of H.248 messages, usually one.

use super::Lines;
use crate::capture::buffer::Buffer;
use crate::capture::container::{Container, Step};
use crate::capture::sink::{Raw, RawH248, Sink};
use crate::h248::text::MAX_MESSAGE;

/// Whether text with a faulty header is still meant as H.248, and so deserves a syntax error.
pub(super) fn resembles(text: &str) -> bool {
    let text: String = text.split_whitespace().collect::<String>().to_ascii_lowercase();
    let starts = ["megaco", "!/", "authentication=", "au="].iter().any(|start| text.starts_with(start));
    starts || ["{context=", "{c="].iter().any(|words| text.contains(words))
}

fn has_header(line: &str) -> bool {
    let line = line.trim_start().as_bytes();
    let name = line.iter().position(|&octet| octet == b'/').unwrap_or(0);
    (&line[..name] == b"!" || line[..name].eq_ignore_ascii_case(b"MEGACO"))
        && line.get(name + 1).is_some_and(u8::is_ascii_digit)
}

#[derive(Default)]
pub(super) struct Messages {
    lines: Lines,
    message: Message,
}

#[derive(Default)]
struct Message {
    text: String,
    lines_before: usize,
    has_header: bool,
}

impl Message {
    fn line(&mut self, number: usize, line: &str, sink: &mut Sink) {
        let header = has_header(line);
        if (header && self.has_header) || self.text.len() > MAX_MESSAGE {
            std::mem::replace(self, Self { lines_before: number - 1, ..Self::default() }).end(sink);
        }
        self.has_header |= header;
        self.text.extend([line, "\n"]);
    }

    fn end(self, sink: &mut Sink) {
        sink.next_frame(sink.time);
        let (line, octets) = (Some(self.lines_before + 1), self.text.into_bytes());
        sink.push(Raw::H248(Box::new(RawH248 { flow: None, from: None, line, octets })));
    }
}

impl Container for Messages {
    fn name(&self) -> &'static str {
        "H.248 text"
    }

    fn step(&mut self, input: &mut Buffer, sink: &mut Sink) -> Step {
        let more = self.lines.read(input, |number, line| self.message.line(number, line, sink));
        if more { Step::More } else { Step::End }
    }

    fn finish(&mut self, sink: &mut Sink) {
        std::mem::take(&mut self.message).end(sink);
    }
}
