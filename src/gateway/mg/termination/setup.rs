//! The descriptors that a command sets and that stay, and how a command replaces them.

use std::sync::Arc;

use super::{DigitMaps, Kind, Prepared, Termination};
use crate::gateway::mg::shared::Shared;
use crate::h248::{
    BufferControl, Command, ContextId, Descriptor, EventSpec, Events, LocalControl, Property, ServiceState, Stream,
    StreamId, StreamMode, Value,
};
use crate::mapping::primitive::Primitive;

pub const DATA_BLOCK: &str = "MGCInfo/db";
pub const GAIN: &str = "tdmc/gain";

/// It is cloned so that a command which the AN refuses can be undone.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// The active one.
    pub events: Option<Arc<Events>>,
    /// The last that a command set, as opposed to an embedded one.
    pub commanded: Option<Arc<Events>>,
    pub buffered: Vec<EventSpec>,
    pub buffer: BufferControl,
    pub maps: DigitMaps,
    pub stream: Option<StreamId>,
    pub control: LocalControl,
    /// Those of TerminationState.
    pub properties: Vec<Property>,
    pub is_in_test: bool,
}

impl Setup {
    pub fn control_value(&self, name: &str) -> Option<&Value> {
        self.control.property(name)?.single()
    }

    pub fn gain(&self) -> i32 {
        self.control_value(GAIN).and_then(Value::as_int).unwrap_or(0)
    }

    /// The descriptors as `command` leaves them, but for Events and the digit maps.
    pub fn after(&self, command: &Command) -> Self {
        let mut next = self.clone();
        for descriptor in &command.descriptors {
            match descriptor {
                Descriptor::EventBuffer(events) => next.buffered.clone_from(events),
                Descriptor::Media(media) => {
                    media.streams.iter().for_each(|stream| next.set_stream(stream));
                    let Some(state) = &media.state else { continue };
                    next.buffer = state.buffer.unwrap_or(next.buffer);
                    next.is_in_test = state.service_state.map_or(next.is_in_test, |state| state == ServiceState::Test);
                    next.properties.retain(|old| state.properties.iter().all(|new| new.name != old.name));
                    next.properties.extend_from_slice(&state.properties);
                }
                _ => {}
            }
        }
        next
    }

    /// LocalControl is replaced whole (clause 7.1.7). Yet a call is not muted because the mode is
    /// left out, and the data block lasts until it is overwritten (H.248.45 clause 5.6.1).
    fn set_stream(&mut self, stream: &Stream) {
        self.stream = stream.id.or(self.stream);
        let Some(new) = &stream.control else { return };
        let old = std::mem::replace(&mut self.control, new.clone());
        self.control.mode = new.mode.or(old.mode);
        let kept =
            old.properties.into_iter().filter(|old| old.name.is(DATA_BLOCK) && new.property(DATA_BLOCK).is_none());
        self.control.properties.extend(kept);
    }
}

impl Termination {
    /// A line that was given no mode carries speech once it is in a context.
    pub(super) fn mode(&self) -> StreamMode {
        let is_through = self.line().is_some() && self.context != ContextId::NULL;
        self.setup.control.mode.unwrap_or(if is_through { StreamMode::SendReceive } else { StreamMode::Inactive })
    }

    /// Whether the AN applies the gain, and we therefore do not.
    pub(super) fn gain_crosses(&self, shared: &Shared) -> bool {
        self.can_attenuate(shared, self.setup.gain().into())
    }

    /// Carries out an Add, Modify or Move that has been checked. Returns the Local and Remote
    /// descriptors that the reply owes.
    pub fn apply(&mut self, shared: &mut Shared, command: &Command, prepared: Prepared) -> Option<Stream> {
        let had_gain = self.setup.gain() != 0;
        self.setup = prepared.setup;
        let mut answer = None;
        match (&mut self.kind, prepared.session) {
            (Kind::Rtp(rtp), Some(session)) => {
                let asked = command.media().and_then(|media| media.streams.first());
                let asks = |part: fn(&Stream) -> bool| asked.is_some_and(part);
                let is_new = command.kind == crate::h248::CommandKind::Add;
                let mut stream = Stream { id: asked.and_then(|asked| asked.id), ..Stream::default() };
                stream.local = (is_new || asks(|asked| asked.local.as_ref().is_some_and(|sdp| !sdp.is_empty())))
                    .then(|| session.local());
                stream.remote = session.remote().filter(|_| asks(|asked| asked.remote.is_some()));
                answer = (stream.local.is_some() || stream.remote.is_some()).then_some(stream);
                rtp.session = session;
            }
            (Kind::Root, _) => shared.gateways[self.gateway].maps = self.setup.maps.clone(),
            _ => {}
        }
        if self.setup.buffer == BufferControl::Off || self.setup.buffered.is_empty() {
            self.clear_buffer();
        }
        let states_control =
            command.media().is_some_and(|media| media.streams.iter().any(|stream| stream.control.is_some()));
        if states_control && (had_gain || self.setup.control_value(GAIN).is_some()) {
            self.tell_gain(shared, had_gain);
        }
        let events = command.events().map(|events| shared.share(events));
        if events.is_some() {
            self.setup.commanded.clone_from(&events);
        }
        self.replace(shared, events, command.signals());
        let wish = match command.media().and_then(|media| media.state.as_ref()?.service_state) {
            Some(ServiceState::OutOfService) => Some(Primitive::Block),
            Some(_) => Some(Primitive::Unblock),
            None => None,
        };
        if let (Some(line), Some(wish)) = (self.line_mut(), wish) {
            line.wish(shared, wish, None);
        }
        answer
    }

    /// Takes back a command that the AN has refused. Signals that it stopped stay stopped.
    pub fn undo(&mut self, shared: &mut Shared, before: Setup, command: &Command) {
        let had_gain = self.setup.gain() != 0;
        let (gain, events) = (self.setup.gain(), before.events.clone());
        self.setup = before;
        self.withdraw_signals(shared, command.signals());
        if command.events().is_some() {
            self.replace(shared, Some(events.unwrap_or_default()), None);
        }
        if gain != self.setup.gain() {
            self.tell_gain(shared, had_gain);
        }
    }
}
