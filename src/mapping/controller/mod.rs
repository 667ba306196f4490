//! The controller's half: V5 from the LE becomes commands, and Notify and replies become V5 from
//! the AN. One [`ControllerLine`] holds what is in force on one line.

mod events;
mod from_le;
mod from_mg;
mod live;
mod memo;
mod repertoire;
mod signals;

use std::sync::Arc;
use std::time::Duration;

use super::Rule;
use super::primitive::{LineState, Primitive};
use super::tables::Tables;
use crate::h248::{Action, Command, ContextId, Events, RequestId, Stream, StreamMode, TerminationId};
use crate::v5::wire::pstn::{Digit, Element};
use events::Watches;
pub(super) use memo::Memo;
use memo::Requested;
pub use repertoire::{Feature, Repertoire, hook_enquiry};
use signals::InForce;

/// What an ALLOCATION asks of the RTP termination: V5 bearers are A-law.
const LOCAL_SDP: &str = "v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\na=ptime:20";

/// A line's RequestIDs go round within a series. The first is kept for the hook enquiry.
pub const IDS_IN_SERIES: u32 = 1 << 12;

/// What the two ends of a line can do.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The gateway's version of H.248.
    pub version: u8,
    /// V5.1: there is no BCC, so the context follows the path.
    pub fixed_bearer: bool,
}

/// One transaction for the gateway. Its reply goes to [`ControllerLine::on_reply`] before the line
/// is asked for another, since H.248 over UDP keeps no order.
#[derive(Clone, Debug)]
pub struct Request {
    pub actions: Vec<Action>,
    /// The row of the signal, or else of the message.
    pub rule: Option<Rule>,
    /// What the LE said; none for a request that only puts the descriptors right.
    pub asked: Option<Primitive>,
    /// What stands if the command fails, since the gateway then undoes it.
    before: Option<(InForce, Watches)>,
}

#[derive(Clone, Debug)]
pub struct ControllerLine {
    termination: TerminationId,
    pub options: Options,
    /// What a live gateway can detect. Without it, the events are those of the tables.
    pub repertoire: Option<Arc<Repertoire>>,
    pub state: LineState,
    context: ContextId,
    wants_context: bool,
    /// The RTP termination, once the gateway has named it.
    ephemeral: Option<TerminationId>,
    in_force: InForce,
    watches: Watches,
    /// The events that the gateway has been asked for.
    armed: Option<Requested>,
    /// The next request must hold Events even if they are the same.
    rearm: bool,
    last_request_id: RequestId,
    /// The descriptors need a request of their own.
    due: bool,
    /// The latest signal, for a failure that is reported after its reply.
    last_sent: Option<Element>,
    /// Keys reported one by one, which a digit map under this request may report again.
    keys: (RequestId, Vec<Digit>),
}

impl ControllerLine {
    /// A line in the NULL context whose events are yet to be armed.
    pub fn new(termination: TerminationId, options: Options, state: LineState) -> Self {
        Self {
            termination,
            options,
            repertoire: None,
            state,
            context: ContextId::NULL,
            wants_context: false,
            ephemeral: None,
            in_force: InForce::default(),
            watches: Watches::default(),
            armed: None,
            rearm: false,
            last_request_id: RequestId(0),
            due: false,
            last_sent: None,
            keys: Default::default(),
        }
    }

    pub fn termination(&self) -> &TerminationId {
        &self.termination
    }

    pub fn context(&self) -> ContextId {
        self.context
    }

    /// Takes over a context that the line was in before we knew it.
    pub fn adopt(&mut self, context: ContextId) {
        (self.context, self.wants_context, self.state.bearer) = (context, true, true);
    }

    /// Has the next request state the Events descriptor, whether or not it has changed.
    pub fn restate_events(&mut self) {
        self.rearm = true;
    }

    /// The request that arms the line's events.
    pub fn arm(&mut self, tables: &Tables, now: Duration) -> Request {
        self.rearm = true;
        self.request(tables, now, None, None)
    }

    /// The request that an event or a failure has made necessary, if any.
    pub fn follow_up(&mut self, tables: &Tables, now: Duration) -> Option<Request> {
        self.due.then(|| self.request(tables, now, None, None))
    }

    /// Brings the gateway in step with what the line should be.
    fn request(&mut self, tables: &Tables, now: Duration, rule: Option<Rule>, media: Option<Stream>) -> Request {
        self.due = false;
        let mut actions = Vec::new();
        if self.context != ContextId::NULL && !self.wants_context {
            actions.push(self.subtract());
        }
        let adds = self.context == ContextId::NULL && self.wants_context;
        let (mut command, media) = if adds {
            let stream = self.watches.gain.as_deref().cloned().unwrap_or_else(|| Stream::new(1));
            (Command::add(&self.termination), Some(stream))
        } else {
            (Command::modify(&self.termination), media)
        };
        if let Some(stream) = media {
            // LocalControl is replaced whole, so the mode is stated again.
            let in_call = self.wants_context;
            command = command.with(if in_call { stream.with_mode(StreamMode::SendReceive) } else { stream });
        }
        self.in_force.expire(now);
        let wanted = self.wanted_events(tables);
        let is_armed = self.armed.as_ref().is_some_and(|armed| Arc::ptr_eq(armed, &wanted) || *armed == wanted);
        if std::mem::take(&mut self.rearm) || !is_armed {
            let place = self.last_request_id.0 % IDS_IN_SERIES;
            self.last_request_id = RequestId(self.last_request_id.0 - place + place % (IDS_IN_SERIES - 1) + 1);
            command = command.with(self.events(self.last_request_id, &wanted));
            self.armed = Some(wanted);
        }
        if let Some(signals) = self.in_force.descriptor() {
            command = command.with(signals);
        }
        actions.push(if adds {
            let stream = Stream::new(1).with_mode(StreamMode::SendReceive).with_local(LOCAL_SDP);
            Action::new(ContextId::CHOOSE, [command, Command::add(TerminationId::CHOOSE).with(stream)])
        } else {
            Action::new(self.context, [command])
        });
        Request { actions, rule, asked: None, before: None }
    }

    fn events(&self, id: RequestId, wanted: &Requested) -> Events {
        let events = Events::new(id, wanted.to_vec());
        match &self.repertoire {
            Some(repertoire) => repertoire.challenge(self.state.hook, events),
            None => events,
        }
    }

    fn wanted_events(&self, tables: &Tables) -> Requested {
        let (repertoire, version) = (self.repertoire.as_deref(), self.options.version);
        let may_trip_ring = repertoire.is_none_or(|repertoire| repertoire.has(&Feature::RingTrip));
        let build = || {
            let mut wanted = self.watches.events(tables, version, &self.in_force, may_trip_ring);
            repertoire.into_iter().for_each(|repertoire| repertoire.fit(tables, version, &mut wanted));
            wanted.into()
        };
        match self.watches.usual(version, &self.in_force, may_trip_ring) {
            Some(usual) => repertoire.map_or(&tables.usual_events, Repertoire::memo).get(usual, build),
            None => build(),
        }
    }

    /// Subtract resets the descriptors (Table 4), so all that is still wanted is asked for afresh.
    fn subtract(&mut self) -> Action {
        let context = std::mem::replace(&mut self.context, ContextId::NULL);
        self.armed = None;
        self.in_force.stopped();
        match self.ephemeral.take() {
            Some(rtp) => Action::new(context, [Command::subtract(&self.termination), Command::subtract(rtp)]),
            None => {
                let mut rest = Command::subtract(TerminationId::ALL);
                rest.optional = true;
                Action::new(context, [Command::subtract(&self.termination), rest])
            }
        }
    }
}
