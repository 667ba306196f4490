//! What the readers of one input find, before it is set beside the other inputs.

use std::collections::VecDeque;
use std::time::Duration;

use super::inventory::{Inventory, Other};
pub(super) use super::record::Layer;
use super::record::{Flow, InterfaceId, Octets};
use crate::h248;
use crate::v5::Side;
use crate::v5::wire::{Frame, MessageType, Protocol};

/// A C-channel, or one direction of it, as far as the capture tells them apart.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Channel {
    /// Which input, and which capture interface in it.
    pub input: u16,
    pub tap: u16,
    /// Digests of the two IP hosts and of the two transport addresses, the same both ways.
    pub hosts: u32,
    pub ends: u32,
    /// Tells apart channels whose link or timeslot is not known.
    pub lane: u16,
    pub link: Option<u16>,
    pub timeslot: Option<u8>,
    /// The interface, in a capture of our own.
    pub stated: Option<InterfaceId>,
}

impl Channel {
    pub fn between(self, flow: Flow) -> Self {
        let (a, b) = (flow.source.min(flow.destination), flow.source.max(flow.destination));
        let hosts = super::digest(&(a.ip(), b.ip())) as u32;
        Self { hosts, ends: super::digest(&(a, b)) as u32, ..self }
    }
}

/// What a file says about the sender of a frame.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Hint {
    #[default]
    None,
    /// It names the side.
    Stated(Side),
    /// It has a flag that means this side by convention, but may be set the other way round.
    Presumed(Side),
    /// It says "received" (taken as the LE here) or "sent", but not by whom.
    Relative(Side),
    /// A word near the frame names the side, and may be mere prose.
    Nearby(Side),
}

impl Hint {
    /// As Wireshark reads the flags of a packet.
    pub const INBOUND: Self = Self::Presumed(Side::Le);
    pub const OUTBOUND: Self = Self::Presumed(Side::An);
}

pub(super) struct RawV5 {
    pub channel: Channel,
    pub hint: Hint,
    pub layer: Layer,
    pub octets: Octets,
    pub message_type: Option<MessageType>,
    pub protocol: Option<Protocol>,
    /// The sender by the C/R bit or, without layer 2, by the message type.
    pub implied_sender: Option<Side>,
}

impl RawV5 {
    pub fn new(channel: Channel, hint: Hint, layer: Layer, octets: Octets) -> Self {
        let frame = layer.frame(&octets);
        let message = if layer == Layer::Message { Some(&octets[..]) } else { frame.and_then(|frame| frame.layer3()) };
        let message_type = message.and_then(|message| message.get(3)).copied().map(MessageType);
        let protocol = match frame {
            Some(Frame::DataLink(frame)) => Some(frame.protocol),
            _ => message_type.and_then(MessageType::protocol),
        };
        let implied_sender = frame.map_or_else(|| message_type?.sender(), |frame| frame.sender());
        Self { channel, hint, layer, octets, message_type, protocol, implied_sender }
    }
    pub fn frame(&self) -> Option<Frame<'_>> {
        self.layer.frame(&self.octets)
    }
}

pub(super) struct RawH248 {
    pub flow: Option<Flow>,
    pub from: Option<h248::Side>,
    pub line: Option<usize>,
    pub octets: Vec<u8>,
}

pub(super) enum Raw {
    V5(RawV5),
    H248(Box<RawH248>),
    Damaged(String),
    Warning(String),
}

pub(super) struct Found {
    pub input: u16,
    pub frame: u64,
    pub time: Duration,
    pub raw: Raw,
}

impl Found {
    pub fn v5(&self) -> Option<&RawV5> {
        match &self.raw {
            Raw::V5(raw) => Some(raw),
            _ => None,
        }
    }
}

/// The end of the year 9999. A later time is damage, and would leave no room to add a timer.
pub const LATEST: Duration = Duration::from_secs(253_402_300_799);

/// Collects the finds of one input, stamped with the frame being read.
#[derive(Default)]
pub(super) struct Sink {
    pub frame: u64,
    pub time: Duration,
    /// The capture holds only the start of the frame being read.
    pub cut_short: bool,
    pub found: VecDeque<Found>,
    pub inventory: Inventory,
}

impl Sink {
    pub fn next_frame(&mut self, time: Duration) {
        (self.frame, self.time, self.cut_short) = (self.frame + 1, time.min(LATEST), false);
    }

    /// Stamps what `read` finds with an earlier frame.
    pub fn at(&mut self, frame: u64, time: Duration, read: impl FnOnce(&mut Self)) {
        let current = (self.frame, self.time, self.cut_short);
        (self.frame, self.time, self.cut_short) = (frame, time, false);
        read(self);
        (self.frame, self.time, self.cut_short) = current;
    }

    pub fn push(&mut self, mut raw: Raw) {
        if self.cut_short && matches!(raw, Raw::V5(_) | Raw::H248(_)) {
            raw = Raw::Damaged("the message was cut short by the capture's snapshot length".into());
        }
        self.found.push_back(Found { input: 0, frame: self.frame, time: self.time, raw });
    }

    pub fn v5(&mut self, channel: Channel, hint: Hint, layer: Layer, octets: &[u8]) {
        self.push(Raw::V5(RawV5::new(channel, hint, layer, Octets::from_slice(octets))));
    }

    pub fn h248(&mut self, flow: Option<Flow>, from: Option<h248::Side>, octets: &[u8]) {
        self.push(Raw::H248(Box::new(RawH248 { flow, from, line: None, octets: octets.to_vec() })));
    }

    pub fn damaged(&mut self, cause: impl Into<String>) {
        self.push(Raw::Damaged(cause.into()));
    }

    pub fn warning(&mut self, text: impl Into<String>) {
        self.push(Raw::Warning(text.into()));
    }

    pub fn other(&mut self, kind: Other) {
        self.inventory.count(kind);
    }
}

/// Holds back what is V5 only if the source is: any LAPD frame looks like an ISDN port's, and
/// any noise like a damaged frame.
#[derive(Default)]
pub(super) struct Gate {
    open: bool,
    held: VecDeque<Found>,
}

impl Gate {
    const MAX_HELD: usize = 256;

    pub fn is_open(&self) -> bool {
        self.open
    }

    /// The source has shown itself to be V5.
    pub fn open(&mut self, sink: &mut Sink) {
        if !std::mem::replace(&mut self.open, true) {
            sink.found.append(&mut self.held);
        }
    }

    /// Lets through what `read` finds, now or when the gate opens.
    pub fn pass(&mut self, sink: &mut Sink, read: impl FnOnce(&mut Sink)) {
        let before = sink.found.len();
        read(sink);
        if !self.open {
            self.held.extend(sink.found.drain(before..));
            self.held.drain(..self.held.len().saturating_sub(Self::MAX_HELD));
        }
    }
}
