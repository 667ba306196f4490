//! Sequence numbers, loss and jitter of the incoming stream (RFC 3550, appendix A).

use std::time::{Duration, Instant};

const MAX_DROPOUT: i16 = 3000;
const MAX_MISORDER: i16 = 100;
/// For this long after a change of SSRC, packets of the old one are stragglers.
const HANDOVER: Duration = Duration::from_millis(200);
/// So many packets in a row that we seem to have had already are from a sender that has started over.
const STARTING_OVER: u8 = 4;

/// Where a packet stands among those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// It starts a stream, with timestamps of its own.
    First,
    Newest,
    Reordered,
    Duplicate,
    /// It belongs to no stream that is being played.
    Stray,
}

/// Packets expected and received.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub expected: u64,
    pub received: u64,
}

impl Tally {
    pub fn lost(self) -> u64 {
        self.expected.saturating_sub(self.received)
    }

    /// The loss since `mark` in parts of `scale`. Moves the mark to now.
    pub fn loss_since(self, mark: &mut Self, scale: u64) -> u8 {
        let Self { expected, received } = std::mem::replace(mark, self);
        let span = Self { expected: self.expected - expected, received: self.received - received };
        u8::try_from(span.lost() * scale / span.expected.max(1)).unwrap_or(u8::MAX)
    }
}

#[derive(Debug)]
pub struct Stream {
    pub ssrc: u32,
    /// The highest sequence number, with its wraps in the upper half.
    pub highest: u32,
    /// Bit n is set if the packet n before the highest has come.
    seen: u128,
    /// The number that would confirm a jump in the sequence.
    after_jump: Option<u16>,
    /// The number that would prolong a run of duplicates, and the length of that run.
    repeating: (u16, u8),
    started: Instant,
    previous_ssrc: Option<u32>,
    /// A packet of that SSRC has come since.
    is_contested: bool,
    /// The session's losses before this stream.
    pub lost_before: u64,
    transit: Option<u32>,
}

#[derive(Debug, Default)]
pub struct Reception {
    pub stream: Option<Stream>,
    pub tally: Tally,
    /// Times 16.
    jitter: u64,
}

impl Reception {
    pub fn place(&mut self, ssrc: u32, sequence: u16, now: Instant) -> Order {
        let order = match &mut self.stream {
            Some(stream) if stream.ssrc == ssrc => stream.place(sequence, &mut self.tally),
            Some(stream) if stream.previous_ssrc == Some(ssrc) && now < stream.started + HANDOVER => {
                // A lone packet is no stream (A.1), so the one that it has interrupted goes on.
                let is_lone = std::mem::replace(&mut stream.is_contested, true) && stream.seen == 1;
                if is_lone { Order::First } else { Order::Stray }
            }
            _ => Order::First,
        };
        if order == Order::First {
            self.stream = Some(Stream {
                ssrc,
                highest: sequence.into(),
                seen: 1,
                after_jump: None,
                repeating: (0, 0),
                is_contested: false,
                started: now,
                previous_ssrc: self.stream.as_ref().map(|stream| stream.ssrc),
                lost_before: self.tally.lost(),
                transit: None,
            });
            self.tally.expected += 1;
        }
        self.tally.received += u64::from(!matches!(order, Order::Duplicate | Order::Stray));
        order
    }

    /// Takes the timing of an audio packet into the jitter.
    pub fn time(&mut self, timestamp: u32, now: Instant) {
        let Some(stream) = &mut self.stream else {
            return;
        };
        let arrival = now.saturating_duration_since(stream.started).as_micros() as u64 / 125;
        let transit = (arrival as u32).wrapping_sub(timestamp);
        let Some(last) = stream.transit.replace(transit) else {
            return;
        };
        // More than a second is a jump in the timestamps, not the network's doing.
        if let change @ ..8000 = (transit.wrapping_sub(last) as i32).unsigned_abs() {
            self.jitter = self.jitter + u64::from(change) - (self.jitter + 8) / 16;
        }
    }

    /// In timestamp units.
    pub fn jitter(&self) -> u32 {
        (self.jitter / 16) as u32
    }
}

impl Stream {
    fn place(&mut self, sequence: u16, tally: &mut Tally) -> Order {
        let ahead = sequence.wrapping_sub(self.highest as u16) as i16;
        let distance = u32::from(ahead.unsigned_abs());
        if (1..MAX_DROPOUT).contains(&ahead) {
            self.highest = self.highest.wrapping_add(distance);
            self.seen = self.seen.unbounded_shl(distance) | 1;
            (self.after_jump, self.repeating.1) = (None, 0);
            tally.expected += u64::from(distance);
            Order::Newest
        } else if (-MAX_MISORDER..=0).contains(&ahead) {
            let repeated = self.seen >> distance & 1 == 1;
            self.seen |= 1 << distance;
            let run = if sequence == self.repeating.0 { self.repeating.1 + 1 } else { 1 };
            self.repeating = (sequence.wrapping_add(1), if repeated { run } else { 0 });
            match self.repeating.1 {
                0 => Order::Reordered,
                STARTING_OVER.. => Order::First,
                _ => Order::Duplicate,
            }
        } else if self.after_jump.replace(sequence.wrapping_add(1)) == Some(sequence) {
            Order::First
        } else {
            Order::Stray
        }
    }
}
