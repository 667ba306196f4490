//! Events requested, buffered and observed (clauses 7.1.9, 7.1.10 and 7.1.17).

use std::fmt;

use super::value::item_with_parameters;
use super::{DigitMap, ItemName, Parameter, Signals, StreamId, Timestamp};

/// Ties a Notify to the Events descriptor that asked for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RequestId(pub u32);

impl RequestId {
    /// `*`, in the reply to AuditCapability.
    pub const ALL: Self = Self(0xffff_ffff);
}

impl From<u32> for RequestId {
    fn from(id: u32) -> Self {
        Self(id)
    }
}

impl fmt::Display for RequestId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if *self == Self::ALL { f.pad("*") } else { self.0.fmt(f) }
    }
}

/// An Events descriptor. The default is the empty one, which detects nothing.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Events {
    /// Not sent if there are no events.
    pub request_id: RequestId,
    /// What to detect.
    pub events: Vec<RequestedEvent>,
}

impl Events {
    /// Asks for these events.
    pub fn new(request_id: impl Into<RequestId>, events: impl Into<Vec<RequestedEvent>>) -> Self {
        Self { request_id: request_id.into(), events: events.into() }
    }

    /// The first request that covers `name`, through a wildcard or not.
    pub fn find(&self, name: &ItemName) -> Option<&RequestedEvent> {
        self.events.iter().find(|event| event.name.matches(name))
    }
}

/// An event to detect, and what to do then.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RequestedEvent {
    /// Its package and name.
    pub name: ItemName,
    /// The parameters that its package defines.
    pub parameters: Vec<Parameter>,
    /// The stream to watch, if not all.
    pub stream: Option<StreamId>,
    /// Signals go on playing when it is recognised.
    pub keep_active: bool,
    /// The digit map to collect with, by name or by value.
    pub digit_map: Option<Box<DigitMap>>,
    /// Descriptors that take over when it is recognised.
    pub embed: Option<Box<Embed>>,
    /// Whether it is notified (version 3).
    pub notify: Option<NotifyBehaviour>,
    /// Recognition restores the Events descriptor last set by a command (version 3).
    pub reset_events: bool,
}

item_with_parameters!(RequestedEvent { stream, keep_active, digit_map, embed, notify, reset_events });

impl RequestedEvent {
    /// Sets KeepActive.
    #[must_use]
    pub fn keep_active(self) -> Self {
        Self { keep_active: true, ..self }
    }

    /// Sets the digit map.
    #[must_use]
    pub fn with_digit_map(self, map: DigitMap) -> Self {
        Self { digit_map: Some(Box::new(map)), ..self }
    }

    /// Embeds a Signals descriptor.
    #[must_use]
    pub fn embed_signals(mut self, signals: Signals) -> Self {
        self.embed.get_or_insert_default().signals = Some(signals);
        self
    }

    /// Embeds an Events descriptor.
    #[must_use]
    pub fn embed_events(mut self, events: Events) -> Self {
        self.embed.get_or_insert_default().events = Some(events);
        self
    }
}

/// Descriptors embedded in an event.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Embed {
    /// Replaces the active Signals descriptor.
    pub signals: Option<Signals>,
    /// Replaces the active Events descriptor.
    pub events: Option<Events>,
}

/// Whether a recognised event is notified.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum NotifyBehaviour {
    /// At once.
    Immediate,
    /// Unless the controller is overloaded, when these descriptors take over instead.
    Regulated(Option<Box<Embed>>),
    /// Not at all.
    Never,
}

/// An event of an EventBuffer descriptor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EventSpec {
    /// Its package and name.
    pub name: ItemName,
    /// The parameters that its package defines.
    pub parameters: Vec<Parameter>,
    /// The stream to watch, if not all.
    pub stream: Option<StreamId>,
}

item_with_parameters!(EventSpec { stream });

/// An ObservedEvents descriptor.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ObservedEvents {
    /// That of the Events descriptor which asked for them.
    pub request_id: RequestId,
    /// In order of detection.
    pub events: Vec<ObservedEvent>,
}

impl ObservedEvents {
    /// Reports these events.
    pub fn new(request_id: impl Into<RequestId>, events: impl Into<Vec<ObservedEvent>>) -> Self {
        Self { request_id: request_id.into(), events: events.into() }
    }
}

/// An event that was detected.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ObservedEvent {
    /// Its package and name.
    pub name: ItemName,
    /// The parameters that its package defines.
    pub parameters: Vec<Parameter>,
    /// The stream it was seen on.
    pub stream: Option<StreamId>,
    /// When it was detected.
    pub timestamp: Option<Timestamp>,
}

item_with_parameters!(ObservedEvent { stream, timestamp });

impl ObservedEvent {
    /// Sets the time of detection.
    #[must_use]
    pub fn at(self, time: impl Into<Timestamp>) -> Self {
        Self { timestamp: Some(time.into()), ..self }
    }
}
