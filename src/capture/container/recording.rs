//! Recordings of the line itself: bare octets, and the files of two Osmocom recorders.

use std::time::Duration;

use super::{ByteOrder, Container, Step};
use crate::capture::buffer::Buffer;
use crate::capture::carrier::bare::BareFrames;
use crate::capture::carrier::tdm::{Clock, Demultiplexer, Layout};
use crate::capture::recent::Recent;
use crate::capture::sink::{Channel, Hint, Sink};

/// One direction of a timeslot or of a whole link, with no header.
pub(super) struct Raw(Demultiplexer);

impl Default for Raw {
    fn default() -> Self {
        let layouts = [Layout::Timeslots(1), Layout::Unframed, Layout::Timeslots(31), Layout::Timeslots(32)];
        Self(Demultiplexer::for_recording(&layouts, Clock::Line, Channel::default()))
    }
}

impl Container for Raw {
    fn name(&self) -> &'static str {
        "data of no known capture format; as a raw E1 or timeslot recording it has no V5 frame"
    }

    fn counts_frames(&self) -> bool {
        false
    }

    fn step(&mut self, input: &mut Buffer, sink: &mut Sink) -> Step {
        Step::of(input, |input| {
            let octets = input.peek(1);
            let length = octets.len().min(4096);
            self.0.push(&octets[..length], sink);
            input.consume(length);
            Some(())
        })
    }
}

/// The files of osmo-e1-recorder and of e1-tracer: chunks of line octets, each with its time.
#[derive(Default)]
pub(super) struct Chunks {
    tracer: bool,
    lines: Recent<Channel, Demultiplexer, 256>,
    bare: BareFrames,
}

const TRACER_MAGIC: u32 = 0xe115_600d;
const TRACER_HEADER: usize = 23;
const TRACER_PREFIX: usize = 4;
const RECORDER_HEADER: usize = 24;
const RECORDER_HDLC: u8 = 1;
const HOST: ByteOrder = ByteOrder::Little;

/// The payload length, if `header` can be osmo-e1-recorder's, which has no magic number.
fn recorder_length(header: &[u8]) -> Option<usize> {
    let ([seconds, micros], length) = (HOST.words(header)?, ByteOrder::Big.u32(header, 8)?);
    let plausible = seconds > 0 && micros < 1_000_000 && (1..=0xffff).contains(&length);
    (plausible && matches!(header.get(13..16)?, [..32, ..=3, 0])).then_some(length as usize)
}

impl Chunks {
    pub fn recognise(head: &[u8]) -> Option<Self> {
        let tracer = HOST.u32(head, 0)? == TRACER_MAGIC;
        (tracer || recorder_length(head).is_some()).then(|| Self { tracer, ..Self::default() })
    }

    fn chunk(&mut self, input: &mut Buffer, sink: &mut Sink) -> Option<()> {
        let size = if self.tracer { TRACER_HEADER } else { RECORDER_HEADER };
        let payload_length = |header: &[u8]| match self.tracer {
            true => HOST.u16(header, 20).filter(|_| HOST.u32(header, 0) == Some(TRACER_MAGIC)).map(usize::from),
            false => recorder_length(header),
        };
        let Some(length) = payload_length(input.exactly(size)?) else {
            sink.next_frame(sink.time);
            sink.damaged("the header of the chunk is not valid");
            input.search(size, |header| payload_length(header).is_some());
            return Some(());
        };
        let (header, payload) = input.exactly(size + length)?.split_at(size);
        let time =
            |seconds: u32, micros: u32| Duration::from_secs(seconds.into()) + Duration::from_micros(micros.into());
        if self.tracer {
            sink.next_frame(time(HOST.u32(header, 4)?, HOST.u32(header, 12)?));
            let channel = Channel { tap: header[22].wrapping_sub(0x81).into(), ..Channel::default() };
            self.line(channel, Layout::Timeslots(32), payload.get(TRACER_PREFIX..).unwrap_or_default(), sink);
        } else {
            sink.next_frame(time(HOST.u32(header, 0)?, HOST.u32(header, 4)?));
            let channel = Channel { tap: header[12].into(), timeslot: Some(header[13]), ..Channel::default() };
            match header[14] {
                RECORDER_HDLC => self.bare.frame(channel, Hint::None, payload, sink),
                _ => self.line(channel, Layout::Timeslots(1), payload, sink),
            }
        }
        input.consume(size + length);
        Some(())
    }

    fn line(&mut self, channel: Channel, layout: Layout, octets: &[u8], sink: &mut Sink) {
        let create = || Demultiplexer::for_recording(&[layout], Clock::Packets, channel);
        self.lines.get_or_insert_with(channel, create).push(octets, sink);
    }
}

impl Container for Chunks {
    fn name(&self) -> &'static str {
        if self.tracer { "an e1-tracer recording" } else { "an osmo-e1-recorder file" }
    }

    fn step(&mut self, input: &mut Buffer, sink: &mut Sink) -> Step {
        Step::of(input, |input| self.chunk(input, sink))
    }
}
