//! Finds the C-channels in a stream of line octets whose layout is not known.
//!
//! Every possible layout is decoded until one of them yields a V5 frame with a good FCS.

use std::time::Duration;

use crate::capture::layer2;
use crate::capture::sink::{Channel, Gate, Hint, Layer, Sink};
use crate::e1::{g704, hdlc};

const C_CHANNELS: [u8; 3] = [16, 15, 31];
const TIMESLOTS: usize = 32;
const FRAME_PERIOD: Duration = Duration::from_micros(125);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::capture) enum Layout {
    /// The whole 2048 kbit/s, at any bit offset.
    Unframed,
    /// So many timeslots, octet by octet in turn.
    Timeslots(usize),
}

/// How the frames that are found get their number and time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::capture) enum Clock {
    /// From the packet that holds their end.
    Packets,
    /// By counting frames and line octets.
    Line,
}

/// One timeslot that may be a C-channel.
struct Lane {
    column: usize,
    channel: Channel,
    decoder: hdlc::Decoder,
    gate: Gate,
    octets: u64,
    /// Flags have been seen, so what is not a frame may be damage rather than speech.
    had_flags: bool,
    /// A lane has one sender, whom not every frame shows.
    sender: Hint,
}

impl Lane {
    fn push(&mut self, octets: &[u8], clock: Clock, in_v5_link: bool, sink: &mut Sink) {
        let Self { channel, gate, .. } = self;
        let first_flags = if self.had_flags { Some(0) } else { octets.windows(4).position(are_flags) };
        self.had_flags = first_flags.is_some();
        self.decoder.push(octets, |end, frame| {
            let v5 = frame.is_ok_and(layer2::looks_v5);
            let isdn = frame.is_ok_and(layer2::looks_isdn);
            let telling = frame == Err(hdlc::FrameError::Fcs) && first_flags.is_some_and(|at| at < end);
            if !(v5 || isdn || telling || gate.is_open()) {
                return;
            }
            if v5 || (isdn && in_v5_link) {
                gate.open(sink);
            }
            let shown = frame.ok().and_then(|frame| Layer::Envelope.frame(frame)?.sender());
            self.sender = shown.map_or(self.sender, Hint::Nearby);
            if clock == Clock::Line {
                let ticks = self.octets + end as u64 + 1;
                sink.next_frame(Duration::from_micros(ticks * FRAME_PERIOD.as_micros() as u64));
            }
            gate.pass(sink, |sink| match (frame, channel.timeslot) {
                (Ok(frame), _) => sink.v5(*channel, self.sender, Layer::Envelope, frame),
                (Err(error), Some(timeslot)) => sink.damaged(format!("timeslot {timeslot}: {error}")),
                (Err(error), None) => sink.damaged(error.to_string()),
            });
        });
        self.octets += octets.len() as u64;
    }
}

fn are_flags(octets: &[u8]) -> bool {
    (0..8).any(|turn| octets.iter().all(|&octet| octet == 0x7e_u8.rotate_left(turn)))
}

/// One guess at the layout and the bit order.
struct Reading {
    reversed: bool,
    deframer: Option<Box<g704::Deframer>>,
    width: usize,
    /// Octets of a frame that is not yet whole, and then the frames to be decoded.
    frames: Vec<u8>,
    lanes: Vec<Lane>,
    /// The frames counted under this guess.
    frame: u64,
}

impl Reading {
    fn new(layout: Layout, reversed: bool, channel: Channel) -> Self {
        let (width, deframer) = match layout {
            Layout::Unframed => (TIMESLOTS, Some(Box::new(g704::Deframer::new(true)))),
            Layout::Timeslots(width) => (width, None),
        };
        let lane = |column: usize, timeslot: Option<u8>| Lane {
            column,
            channel: Channel { lane: channel.lane ^ (column as u16) << 8, timeslot, ..channel },
            decoder: hdlc::Decoder::default(),
            gate: Gate::default(),
            octets: 0,
            had_flags: false,
            sender: Hint::None,
        };
        // Only a whole link, with or without timeslot 0, shows the numbers of its timeslots.
        let lanes = match TIMESLOTS.checked_sub(width) {
            Some(0) if deframer.is_some() => C_CHANNELS.map(|slot| lane(slot.into(), Some(slot))).into(),
            Some(absent @ ..=1) => (0..width).map(|column| lane(column, Some((column + absent) as u8))).collect(),
            _ => (0..width).map(|column| lane(column, channel.timeslot)).collect(),
        };
        Self { reversed, deframer, width, frames: Vec::new(), lanes, frame: 0 }
    }

    fn carries_v5(&self) -> bool {
        self.lanes.iter().any(|lane| lane.gate.is_open())
    }

    fn push(&mut self, octets: &[u8], clock: Clock, scratch: &mut Vec<u8>, sink: &mut Sink) {
        scratch.clear();
        if self.reversed {
            scratch.extend(octets.iter().map(|octet| octet.reverse_bits()));
        }
        let octets = if self.reversed { &scratch[..] } else { octets };
        match &mut self.deframer {
            Some(deframer) => deframer.push(octets, |frame| self.frames.extend_from_slice(frame)),
            None => self.frames.extend_from_slice(octets),
        }
        let whole = self.frames.len() - self.frames.len() % self.width;
        let in_v5_link = self.carries_v5();
        for lane in &mut self.lanes {
            scratch.clear();
            scratch.extend(self.frames[..whole].chunks_exact(self.width).map(|frame| frame[lane.column]));
            lane.push(scratch, clock, in_v5_link, sink);
        }
        self.frames.drain(..whole);
    }
}

/// One direction of a line.
pub(in crate::capture) struct Demultiplexer {
    readings: Vec<Reading>,
    clock: Clock,
    octets: u64,
    scratch: Vec<u8>,
}

impl Demultiplexer {
    /// For a pseudowire, whose bit order is fixed and whose packets hold whole frames or none.
    pub fn for_packets(length: usize, channel: Channel) -> Self {
        let widths = (1..=TIMESLOTS).filter(|width| length.is_multiple_of(*width));
        let layouts = [Layout::Unframed].into_iter().chain(widths.map(Layout::Timeslots));
        Self::new(layouts.map(|layout| Reading::new(layout, false, channel)), Clock::Packets)
    }

    /// For a recording, which may have either bit order.
    pub fn for_recording(layouts: &[Layout], clock: Clock, channel: Channel) -> Self {
        let orders = |&layout| [false, true].map(|reversed| Reading::new(layout, reversed, channel));
        Self::new(layouts.iter().flat_map(orders), clock)
    }

    fn new(readings: impl Iterator<Item = Reading>, clock: Clock) -> Self {
        Self { readings: readings.collect(), clock, octets: 0, scratch: Vec::new() }
    }

    pub fn carries_v5(&self) -> bool {
        matches!(&self.readings[..], [reading] if reading.carries_v5())
    }

    pub fn push(&mut self, octets: &[u8], sink: &mut Sink) {
        let before = sink.found.len();
        for index in 0..self.readings.len() {
            let reading = &mut self.readings[index];
            if self.clock == Clock::Line {
                sink.frame = reading.frame;
                // Time goes on while there is no frame alignment.
                let frames = self.octets / reading.width as u64;
                reading.lanes.iter_mut().for_each(|lane| lane.octets = frames);
            }
            reading.push(octets, self.clock, &mut self.scratch, sink);
            reading.frame = sink.frame;
            if reading.carries_v5() {
                self.readings.swap(0, index);
                self.readings.truncate(1);
                break;
            }
        }
        self.octets += octets.len() as u64;
        if self.clock == Clock::Line && sink.found.len() > before + 1 {
            // The timeslots were decoded one after the other.
            let found = &mut sink.found.make_contiguous()[before..];
            found.sort_by_key(|found| found.time);
            found.iter_mut().rev().zip((1..=sink.frame).rev()).for_each(|(found, frame)| found.frame = frame);
        }
    }
}
