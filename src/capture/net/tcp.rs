//! TCP streams, and the TPKT framing of H.248 in them (RFC 1006; H.248.1 Annex D.2).

use std::time::Duration;

use etherparse::TcpHeaderSlice;

use crate::capture::carrier::megaco;
use crate::capture::recent::Recent;
use crate::capture::record::Flow;
use crate::capture::sink::Sink;

const TPKT_VERSION: [u8; 2] = [3, 0];
const TPKT_HEADER: usize = 4;
/// How much of a message it takes to tell whether it is H.248.
const TELLING_LENGTH: usize = 256;
/// Limits on what waits behind a missing segment.
const MAX_EARLY_OCTETS: usize = 64 * 1024;
const MAX_EARLY_SEGMENTS: usize = 256;
const MAX_WAIT: Duration = Duration::from_secs(60);
/// A sequence number this far off belongs to a new connection.
const MAX_DISTANCE: u32 = 1 << 24;

#[derive(Default)]
pub(super) struct Streams(Recent<Flow, Stream, 1024>);

impl Streams {
    /// True if the stream is known to carry H.248.
    pub fn segment(&mut self, flow: Flow, segment: &[u8], sink: &mut Sink) -> bool {
        let Ok(header) = TcpHeaderSlice::from_slice(segment) else {
            return false;
        };
        // A segment that was cut short shows as a gap.
        sink.cut_short = false;
        if let Some(peer) = self.0.get_mut(&flow.reversed()).filter(|_| header.ack()) {
            peer.acknowledged(header.acknowledgment_number(), sink);
        }
        let sequence = header.sequence_number().wrapping_add(header.syn().into());
        let stream = self.0.get_or_evict(flow, || Stream::new(flow, sequence), |stream| stream.finish(sink));
        if header.rst() {
            return stream.framer.h248;
        }
        if (header.syn() && sequence != stream.first) || distance(stream.next, sequence).unsigned_abs() > MAX_DISTANCE {
            std::mem::replace(stream, Stream::new(flow, sequence)).finish(sink);
        }
        stream.receive(sequence, &segment[header.slice().len()..], sink);
        stream.framer.h248
    }

    pub fn finish(&mut self, sink: &mut Sink) {
        self.0.drain().for_each(|(_, stream)| stream.finish(sink));
    }
}

fn distance(from: u32, to: u32) -> i32 {
    to.wrapping_sub(from) as i32
}

/// A segment that came before its turn.
struct Early {
    sequence: u32,
    data: Vec<u8>,
    frame: u64,
    time: Duration,
}

/// One direction of a connection.
struct Stream {
    first: u32,
    next: u32,
    /// In order of sequence.
    early: Vec<Early>,
    framer: Framer,
}

impl Stream {
    fn new(flow: Flow, first: u32) -> Self {
        Self { first, next: first, early: Vec::new(), framer: Framer::new(flow) }
    }

    fn receive(&mut self, sequence: u32, data: &[u8], sink: &mut Sink) {
        if data.is_empty() {
            return;
        }
        let ahead = distance(self.next, sequence);
        if ahead > 0 {
            let place = self.early.partition_point(|early| distance(self.next, early.sequence) <= ahead);
            self.early.insert(place, Early { sequence, data: data.to_vec(), frame: sink.frame, time: sink.time });
            while self.waited_enough(sink.time) {
                self.skip_gap(sink);
            }
        } else if sequence.wrapping_add(data.len() as u32) == self.first {
            // Overtaken by the segment with which the capture began.
            self.first = sequence;
            Framer::new(self.framer.flow).push(data, sink);
        } else {
            self.append(sequence, data, sink);
            while let Some(early) = self.take_due() {
                self.append(early.sequence, &early.data, sink);
            }
        }
    }

    fn append(&mut self, sequence: u32, data: &[u8], sink: &mut Sink) {
        if let Some(new) = data.get(self.next.wrapping_sub(sequence) as usize..) {
            self.next = self.next.wrapping_add(new.len() as u32);
            self.framer.push(new, sink);
        }
    }

    fn take_due(&mut self) -> Option<Early> {
        (distance(self.next, self.early.first()?.sequence) <= 0).then(|| self.early.remove(0))
    }

    fn waited_enough(&self, now: Duration) -> bool {
        self.early.len() > MAX_EARLY_SEGMENTS
            || self.early.iter().map(|early| early.data.len()).sum::<usize>() > MAX_EARLY_OCTETS
            || self.early.first().is_some_and(|early| now.saturating_sub(early.time) > MAX_WAIT)
    }

    /// What the peer has got will not be sent again: only the capture missed it.
    fn acknowledged(&mut self, up_to: u32, sink: &mut Sink) {
        while self.early.first().is_some_and(|early| distance(early.sequence, up_to) >= 0) {
            self.skip_gap(sink);
        }
    }

    fn skip_gap(&mut self, sink: &mut Sink) {
        let Some(&Early { sequence, frame, time, .. }) = self.early.first() else {
            return;
        };
        if self.framer.h248 {
            let (missing, flow) = (distance(self.next, sequence), self.framer.flow);
            sink.at(frame, time, |sink| {
                sink.damaged(format!("{missing} octets of the TCP stream {flow} are missing"));
            });
        }
        self.next = sequence;
        self.framer.pending.clear();
        self.framer.in_step = false;
        while let Some(early) = self.take_due() {
            sink.at(early.frame, early.time, |sink| self.append(early.sequence, &early.data, sink));
        }
    }

    fn finish(mut self, sink: &mut Sink) {
        while !self.early.is_empty() {
            self.skip_gap(sink);
        }
        if self.framer.in_step && !self.framer.pending.is_empty() {
            sink.warning(format!("the TCP stream {} ends within a message", self.framer.flow));
        }
    }
}

/// Cuts a stream into TPKT packets, and finds their start in mid-stream.
struct Framer {
    flow: Flow,
    pending: Vec<u8>,
    /// `pending` starts with a TPKT header.
    in_step: bool,
    h248: bool,
}

impl Framer {
    fn new(flow: Flow) -> Self {
        Self { flow, pending: Vec::new(), in_step: false, h248: false }
    }

    fn push(&mut self, data: &[u8], sink: &mut Sink) {
        if !self.in_step && self.pending.is_empty() && megaco::starts_message(data) {
            // Some equipment leaves TPKT out and sends a message to a segment.
            self.h248 = true;
            return sink.h248(Some(self.flow), None, data);
        }
        self.pending.extend_from_slice(data);
        let mut rest = &self.pending[..];
        loop {
            if !self.in_step {
                let start = memchr::memchr(TPKT_VERSION[0], rest).unwrap_or(rest.len());
                rest = &rest[start..];
            }
            let Some((&[version, reserved, high, low], body)) = rest.split_first_chunk() else {
                break;
            };
            let length = usize::from(u16::from_be_bytes([high, low])).checked_sub(TPKT_HEADER);
            let Some(length) = length.filter(|_| [version, reserved] == TPKT_VERSION) else {
                if std::mem::take(&mut self.in_step) {
                    sink.damaged(format!("the TCP stream {} has lost its TPKT framing", self.flow));
                }
                rest = &rest[1..];
                continue;
            };
            let message = &body[..length.min(body.len())];
            if !self.in_step && megaco::starts_message(message) {
                (self.in_step, self.h248) = (true, true);
            }
            if message.len() < if self.in_step { length } else { length.min(TELLING_LENGTH) } {
                break;
            }
            if self.in_step && length > 0 {
                sink.h248(Some(self.flow), None, message);
            }
            rest = if self.in_step { &body[length..] } else { &rest[1..] };
        }
        let used = self.pending.len() - rest.len();
        self.pending.drain(..used);
    }
}
