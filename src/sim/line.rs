//! What passes between the call logic and the protocol under it. A line signal is a V5 element
//! whichever protocol carries it, and a line is an index into `Config::lines`.

use std::collections::VecDeque;
use std::time::Instant;

use crate::gateway::node::{Channel, Input, Output};
use crate::media::Endpoint;
use crate::v5::wire::pstn::{Element, PulseType, PulsedSignal, SteadyType};

pub const OFF_HOOK: Element = Element::Steady(SteadyType::OFF_HOOK);
pub const ON_HOOK: Element = Element::Steady(SteadyType::ON_HOOK);
pub const REVERSAL: Element = Element::Steady(SteadyType::REVERSED_POLARITY);
pub const RECALL: Element = Element::Pulsed(PulsedSignal::new(PulseType::REGISTER_RECALL));
pub const METER_PULSE: Element = Element::Pulsed(PulsedSignal::new(PulseType::METER_PULSE));
/// Tells a subscriber that the other party has cleared.
pub const CLEAR: Element = Element::Pulsed(PulsedSignal::new(PulseType::NO_BATTERY));

/// What a party does on a line. A subscriber only signals, though a cabinet can also release.
#[derive(Clone, Debug, PartialEq)]
pub enum Act {
    /// Opens the path first if there is none.
    Signal(Element),
    DialTone,
    /// Sets up the speech path, if there is none.
    Connect,
    /// Takes down the speech path only.
    Disconnect,
    /// Returns the line to idle.
    Release,
}

/// What a party notices on a line.
#[derive(Clone, Debug, PartialEq)]
pub enum Seen {
    /// Whether the line can be used.
    Service(bool),
    Signal(Element),
    /// A new descriptor or an event has stopped this H.248 signal before its end.
    Stopped(Element),
    /// The switch has taken the seizure, though there may be no speech path yet.
    Accepted,
    /// An H.248 gateway plays it to the line itself, with no speech path.
    DialTone,
    Bearer(Option<Endpoint>),
    /// A digit map has completed.
    NumberComplete,
    /// The far end has ended the path.
    Released,
    /// Nothing of the last call is left.
    Idle,
    /// A request was refused or unanswered, by either side.
    Fault(String),
    /// This end knows that a signal of its own may not have arrived.
    Unconfirmed(Element),
}

/// What an operator, or a defect, does to the equipment.
#[cfg(any(test, feature = "internals"))]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Intervention {
    SwitchOver,
    RestartPstn,
    BlockPort {
        line: usize,
        is_blocked: bool,
    },
    BlockLink {
        link: usize,
        is_blocked: bool,
    },
    /// From now on, this share of H.248 requests gets an error and is not carried out.
    Refuse(f64),
}

#[derive(Debug, Default)]
pub struct Outbox {
    pub seen: VecDeque<(usize, Seen)>,
    pub outputs: VecDeque<Output>,
}

impl Outbox {
    pub fn tell(&mut self, line: usize, seen: Seen) {
        self.seen.push_back((line, seen));
    }

    pub fn media(&mut self, command: crate::media::Command) {
        self.outputs.push_back(Output::Media(command));
    }
}

/// One end of V5 or of H.248.
pub trait Protocol: Send {
    fn handle(&mut self, input: Input<'_>, now: Instant, out: &mut Outbox);

    fn handle_timeout(&mut self, now: Instant, out: &mut Outbox);

    fn act(&mut self, line: usize, act: Act, now: Instant, out: &mut Outbox);

    /// Each protocol ignores what is meant for the other.
    #[cfg(any(test, feature = "internals"))]
    fn intervene(&mut self, intervention: Intervention, now: Instant, out: &mut Outbox);

    fn poll_frame(&mut self, _channel: Channel, _now: Instant) -> Option<Vec<u8>> {
        None
    }

    fn next_deadline(&self) -> Option<Instant>;

    /// Why no line is in service, in an operator's words.
    fn obstacle(&self) -> String;

    /// What a line holds that an idle one does not.
    fn leftover(&self, line: usize) -> Option<String>;
}

/// How many pulses of `kind` an element stands for.
pub fn pulses(element: &Element, kind: PulseType) -> usize {
    match element {
        Element::Pulsed(pulse) if pulse.kind == kind => pulse.count().map_or(1, |count| count.value().into()),
        _ => 0,
    }
}
