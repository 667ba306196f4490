//! What only a live line needs: recovery from faults, and time that passes.

use std::time::Duration;

use super::{ControllerLine, IDS_IN_SERIES, Request, hook_enquiry};
use crate::h248::{Action, Command, ContextId, Events, RequestId, TerminationId};
use crate::mapping::effects::Effects;
use crate::mapping::primitive::Primitive;
use crate::mapping::tables::Tables;
use crate::v5::wire::pstn::Element;

impl Request {
    /// Whether it puts the line in a new context.
    pub fn adds(&self) -> bool {
        self.actions.last().is_some_and(|action| action.context == ContextId::CHOOSE)
    }

    /// Whether it takes the line out of its context.
    pub fn subtracts(&self) -> bool {
        self.actions.len() > 1
    }

    /// Gives the actions to be sent. It keeps their outline, which is all that the reply needs.
    pub fn take_actions(&mut self) -> Vec<Action> {
        let outline =
            |action: &Action| Action::new(action.context, Vec::from_iter(action.commands.iter().map(Command::reply)));
        let outlines = self.actions.iter().map(outline).collect();
        std::mem::replace(&mut self.actions, outlines)
    }

    /// The Add of the RTP termination, if it has one.
    pub fn rtp_mut(&mut self) -> Option<&mut Command> {
        self.actions.last_mut().filter(|action| action.context == ContextId::CHOOSE)?.commands.last_mut()
    }
}

impl ControllerLine {
    pub fn ephemeral(&self) -> Option<&TerminationId> {
        self.ephemeral.as_ref()
    }

    /// Gives up the line's context, and returns the action that clears it.
    pub fn vacate(&mut self) -> Option<Action> {
        self.wants_context = false;
        (self.context != ContextId::NULL).then(|| self.subtract())
    }

    /// Numbers its Events descriptors within the series that begins at `first`.
    pub fn use_series(&mut self, first: RequestId) {
        self.last_request_id = RequestId(first.0 + self.last_request_id.0 % IDS_IN_SERIES);
    }

    /// What keeps a line that may be in use watched until it is armed again. `asks_hook` puts the
    /// hook enquiry first.
    pub fn interim_events(&self, tables: &Tables, asks_hook: bool) -> Events {
        let mut events = self.events(self.enquiry_id(), &self.wanted_events(tables));
        if asks_hook {
            events.events.splice(..0, hook_enquiry(events.request_id, self.state.hook).events);
        }
        events
    }

    pub(super) fn enquiry_id(&self) -> RequestId {
        RequestId(self.last_request_id.0 - self.last_request_id.0 % IDS_IN_SERIES)
    }

    /// Frees the room that a call has needed.
    pub fn rest(&mut self) {
        self.in_force.shrink();
        self.keys.1.shrink_to_fit();
    }

    /// Forgets all that the LE has asked for.
    pub fn forget_conditions(&mut self) {
        (self.in_force, self.watches, self.last_sent) = Default::default();
    }

    /// Has the next request state the signals too, since the gateway's are in doubt. Pulses are
    /// repeated with KeepActive, which never starts them again.
    pub fn restate_signals(&mut self) {
        self.in_force.doubt();
    }

    /// The gateway may have started its brief signals this much later than they were sent.
    pub fn postpone(&mut self, delay: Duration) {
        self.in_force.postpone(delay);
    }

    /// When the next signal whose end the LE awaits will have ended.
    pub fn completion_due(&self) -> Option<Duration> {
        self.in_force.awaited().map(|(until, _)| until).min()
    }

    /// Tells the LE of ended signals by the clock, for a gateway that does not report them.
    pub fn complete_by_clock(&mut self, tables: &Tables, now: Duration, effects: &mut Effects) {
        let rule = tables.element(crate::mapping::tables::ElementKind::PulseNotification).map(|row| &row.rule);
        for _ in 0..self.in_force.complete_until(now) {
            effects.v5.push((Primitive::Signal(Element::PulseNotification), rule.cloned()));
        }
    }
}
