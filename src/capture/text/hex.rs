//! V5 frames in hex as people paste them, and the text formats of K12 and DCT2000.

use std::time::Duration;

use super::Lines;
use super::clock::{Clock, Stamp};
use super::line::Line;
use crate::capture::buffer::Buffer;
use crate::capture::carrier::bare::{self, BareFrames};
use crate::capture::container::{Container, Step};
use crate::capture::layer2;
use crate::capture::sink::{Channel, Hint, Sink};
use crate::text::printable;

/// More than any frame.
const MAX_FRAME: usize = 2048;
const MAX_LINE: usize = 8 * MAX_FRAME;

pub(super) fn has_frame(text: &str) -> bool {
    text.lines().any(|line| bare::is_sound(&Line::parse(line, 0).octets))
}

#[derive(Default)]
pub(super) struct HexText {
    lines: Lines,
    frames: Frames,
}

/// A frame that the next line may continue.
struct Open {
    time: Duration,
    hint: Hint,
    octets: Vec<u8>,
    /// The number of octets on its last line.
    row: usize,
}

struct Frames {
    bare: BareFrames,
    clock: Clock,
    /// From a heading, for the frame below it.
    hint: Hint,
    open: Option<Open>,
}

impl Default for Frames {
    fn default() -> Self {
        Self { bare: BareFrames::pasted(), clock: Clock::default(), hint: Hint::None, open: None }
    }
}

impl Frames {
    fn line(&mut self, number: usize, text: &str, sink: &mut Sink) {
        let text = &text[..text.floor_char_boundary(MAX_LINE)];
        let line = Line::parse(text, self.open.as_ref().map_or(0, |open| open.octets.len()));
        if let Some(open) = self.open.as_mut().filter(|open| continues(open, &line)) {
            open.row = line.octets.len();
            return open.octets.extend(line.octets);
        }
        self.close(sink);
        if let Some(date) = Stamp::transcript_date(text) {
            self.clock.set(date);
            return text.split_whitespace().filter_map(Stamp::parse).for_each(|time| self.clock.set(time));
        }
        let plain = !line.has_prose && line.octets.len() > 2;
        let is_frame =
            line.offset.is_some() || plain || bare::starts_frame(&line.octets) || layer2::looks_isdn(&line.octets);
        // A number with decimals in a heading is as likely to be a version.
        let stamps = line.stamps.iter().filter(|stamp| {
            is_frame || !line.has_prose || line.hint != Hint::None || !matches!(stamp, Stamp::Seconds(_))
        });
        stamps.for_each(|&stamp| self.clock.set(stamp));
        if let Some(word) = &line.typo {
            sink.next_frame(self.clock.now());
            self.bare
                .damaged(format!("line {number}: `{}` is not a whole number of octets in hex", printable(word)), sink);
        } else if is_frame {
            let heading = std::mem::take(&mut self.hint);
            let hint = if line.hint == Hint::None { heading } else { line.hint };
            self.open = Some(Open { time: self.clock.now(), hint, row: line.octets.len(), octets: line.octets });
        } else if line.hint != Hint::None {
            self.hint = match line.hint {
                Hint::Stated(side) if line.has_prose => Hint::Nearby(side),
                hint => hint,
            };
        }
    }

    fn close(&mut self, sink: &mut Sink) {
        if let Some(Open { time, hint, octets, .. }) = self.open.take() {
            sink.next_frame(time);
            self.bare.frame(Channel::default(), hint, &octets, sink);
        }
    }
}

/// Whether `line` is a further row of a dump, or the rest of a line that was wrapped.
fn continues(open: &Open, line: &Line) -> bool {
    if open.octets.len() > MAX_FRAME || line.octets.is_empty() {
        return false;
    }
    if let Some(offset) = line.offset {
        return offset > 0;
    }
    let only_octets = !line.has_prose && line.hint == Hint::None && line.stamps.is_empty();
    if !only_octets || line.octets.len() > open.row || bare::is_sound(&line.octets) {
        return false;
    }
    let whole = [&open.octets[..], &line.octets].concat();
    let full_row = open.row.is_multiple_of(8);
    let own_frame = bare::starts_frame(&line.octets) || layer2::looks_isdn(&line.octets);
    if bare::is_sound(&open.octets) {
        bare::is_sound(&whole) && (full_row || !own_frame)
    } else {
        bare::is_sound(&whole) || (full_row && !own_frame)
    }
}

impl Container for HexText {
    fn name(&self) -> &'static str {
        "text with neither V5 frames in hex nor an H.248 message"
    }

    fn counts_frames(&self) -> bool {
        false
    }

    fn step(&mut self, input: &mut Buffer, sink: &mut Sink) -> Step {
        let more = self.lines.read(input, |number, line| self.frames.line(number, line, sink));
        if more { Step::More } else { Step::End }
    }

    fn finish(&mut self, sink: &mut Sink) {
        self.frames.close(sink);
    }
}
