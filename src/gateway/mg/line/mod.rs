//! A line's V5 side: its path, its timeslot and its service state.

mod belief;
mod outbox;
mod phases;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use tracing::{debug, warn};

use self::belief::Belief;
use self::outbox::Outbox;
pub use self::outbox::{Pace, SHORTEST_INTERVAL};
pub use self::phases::Phases;
use super::shared::{Shared, refusal};
use super::transaction::JobId;
use crate::h248::{ErrorCode, ErrorDescriptor};
use crate::mapping::effects::Effects;
use crate::mapping::gateway::{Detected, GatewayLine};
use crate::mapping::line_event::Fault;
use crate::mapping::primitive::{Hook, Path, Primitive};
use crate::mapping::tables::Tables;
use crate::media::Endpoint;
use crate::v5::Side;
use crate::v5::wire::pstn::{Element, SteadyType};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Bearer {
    None,
    Asked,
    Connected(Endpoint),
    /// It is asked for again at that time, or when a command needs it.
    Failed(Instant),
}

/// What a command that waits for the AN has of the line.
#[derive(Debug, Default)]
pub struct Hold {
    /// The first has the line, and the others wait their turn.
    pub jobs: VecDeque<JobId>,
    pub needs_bearer: bool,
    /// What it has sent that the AN may refuse. None unless it listens for that.
    pub asked: Option<Vec<Primitive>>,
    pub failure: Option<Box<ErrorDescriptor>>,
}

pub struct Line {
    /// In `Config::lines`.
    pub index: usize,
    pub translator: GatewayLine,
    outbox: Outbox,
    bearer: Bearer,
    /// It has been refused a timeslot, and has not had one since.
    lacks_bearer: bool,
    pub hold: Hold,
    /// Our DISCONNECTs that are not yet answered.
    pub closing: u8,
    /// When the path is cleared, unless something happens first.
    idle_until: Option<Instant>,
    /// When a graceful ServiceChange takes the line out of service, idle or not.
    blocks_at: Option<Instant>,
    /// Of the automatic metering that runs.
    pub meter_period: Option<Duration>,
    pub in_service: bool,
    /// Whether the controller takes it to be in service.
    pub announced: bool,
    /// It has been out of service since, however briefly.
    pub was_lost: bool,
    pub belief: Belief,
    /// What has happened since a Subtract whose transaction may yet give it new Events.
    pub unheard: Vec<Detected>,
}

impl Line {
    pub fn new(index: usize) -> Self {
        Self {
            index,
            translator: GatewayLine::live(),
            outbox: Outbox::default(),
            bearer: Bearer::None,
            lacks_bearer: false,
            hold: Hold::default(),
            closing: 0,
            idle_until: None,
            blocks_at: None,
            meter_period: None,
            in_service: false,
            announced: true,
            was_lost: false,
            belief: Belief::ON_HOOK,
            unheard: Vec::new(),
        }
    }

    pub fn hook(&self) -> Hook {
        self.translator.state.hook.unwrap_or(Hook::On)
    }

    pub fn endpoint(&self) -> Option<Endpoint> {
        match self.bearer {
            Bearer::Connected(endpoint) => Some(endpoint),
            _ => None,
        }
    }

    pub fn is_opening(&self) -> bool {
        self.translator.state.path == Path::Opening(Side::Le)
    }

    /// Whether it is in service, if the controller has yet to be told.
    pub fn news(&self) -> Option<bool> {
        let is_usable = self.in_service && !(self.was_lost && self.announced);
        (is_usable != self.announced).then_some(is_usable)
    }

    /// Blocks or unblocks the port. A block that waits for the line to be idle waits `at_most`.
    pub fn wish(&mut self, shared: &mut Shared, wish: Primitive, at_most: Option<Duration>) {
        self.blocks_at = at_most.map(|delay| shared.now + delay);
        shared.interfaces.send(self.index, wish, shared.now);
    }

    /// Lets the mapping act, and sends what comes of it. Meter pulses go `burst` apart, if stated.
    pub fn translate<T>(
        &mut self,
        shared: &mut Shared,
        burst: Option<Duration>,
        act: impl FnOnce(&mut GatewayLine, &Tables, Duration, &mut Effects) -> T,
    ) -> T {
        let mut effects = Effects::default();
        let tables = &shared.gateways[shared.config.lines[self.index].gateway].tables;
        let outcome = act(&mut self.translator, tables, shared.wall(), &mut effects);
        for unmapped in &effects.unmapped {
            shared.counters.unmapped(&shared.config, self.index, unmapped);
        }
        for (primitive, rule) in effects.v5 {
            debug!(?primitive, rule = rule.as_ref().map(|rule| rule.as_str()), "to the AN");
            match primitive {
                Primitive::Establish(_) => shared.counters.incoming_calls += 1,
                Primitive::Disconnect(_) => {
                    self.closing = self.closing.saturating_add(1);
                    if self.translator.state.hook.replace(Hook::On) == Some(Hook::Off) {
                        self.belief.cleared_off_hook(shared.now);
                    }
                }
                _ => {}
            }
            self.hold.asked.iter_mut().for_each(|asked| asked.push(primitive.clone()));
            self.idle_until = None;
            self.outbox.push(shared, self.index, primitive, burst, self.meter_period);
        }
        outcome
    }

    pub fn settle(&mut self, shared: &mut Shared) {
        self.translate(shared, None, |translator, tables, _, effects| translator.settle(tables, effects));
    }

    /// Follows what the AN says, and returns what of it concerns the Events descriptor.
    pub fn on_v5(&mut self, shared: &mut Shared, primitive: &Primitive) -> Option<Detected> {
        debug!(?primitive, "from the AN");
        if primitive.element().is_some() {
            self.belief.line_signalled();
        }
        let unconfirmed = shared.interfaces.unconfirmed().to_vec();
        outbox::count_lost(shared, &unconfirmed);
        self.idle_until = None;
        let entry = &shared.config.lines[self.index];
        // The paths and timeslots of a blocked port go with its ServiceChange, and need no Notify.
        let is_usable = shared.interfaces.stack(entry.interface).port_in_service(entry.port);
        match primitive {
            Primitive::Unblock => self.in_service = true,
            Primitive::Block => self.on_block(shared),
            Primitive::AllocationComplete if self.bearer == Bearer::Asked => {
                self.bearer = shared.interfaces.bearer(self.index).map_or(Bearer::Asked, Bearer::Connected);
            }
            Primitive::AllocationReject(_) if self.bearer == Bearer::Asked => {
                return self.on_reject(shared, primitive).filter(|_| is_usable);
            }
            Primitive::AllocationComplete | Primitive::AllocationReject(_) | Primitive::DeallocationComplete => {}
            Primitive::DisconnectComplete(_) if self.closing > 0 => {
                self.closing -= 1;
                self.translator.see(primitive);
            }
            // To the mapping the path is gone already, and the AN's DISCONNECT takes our place.
            Primitive::Disconnect(_) if self.outbox.holds_release() => {
                self.closing = self.closing.saturating_sub(1);
                self.outbox.abandon_path(shared, self.index);
            }
            Primitive::Signal(Element::Steady(SteadyType::OFF_HOOK)) if self.outbox.holds_release() => {
                self.outbox.hurry(shared)
            }
            Primitive::Signal(element) if self.outbox.holds_release() => {
                debug!(%element, "ignored on a path that is being cleared")
            }
            _ => {
                self.in_service &= is_usable;
                return self.on_path(shared, primitive).filter(|_| is_usable);
            }
        }
        None
    }

    fn on_path(&mut self, shared: &mut Shared, primitive: &Primitive) -> Option<Detected> {
        let tables = shared.gateways[shared.config.lines[self.index].gateway].tables.clone();
        let refused = self.hold.asked.iter().flatten().find_map(|asked| tables.outcome(asked, primitive)?.error);
        match primitive {
            Primitive::Establish(element) if !matches!(element, Some(Element::LineInformation(_))) => {
                shared.counters.outgoing_calls += 1
            }
            Primitive::Disconnect(_) | Primitive::DisconnectComplete(_) => {
                self.outbox.abandon_path(shared, self.index);
            }
            Primitive::Signal(refusal @ Element::ResourceUnavailable(copy)) => {
                warn!("the AN answered {refusal}");
                outbox::count_lost(shared, copy.element().as_slice());
            }
            Primitive::AnFault => self.bearer = Bearer::Failed(shared.now + shared.settings().timeslot_retry),
            _ => {}
        }
        let detected = self.translate(shared, None, |translator, tables, _, effects| {
            let detected = translator.detect(tables, primitive, effects);
            // The subscriber does not wait for the controller.
            translator.acknowledge(tables, effects);
            detected
        });
        if self.translator.state.path == Path::Null {
            self.translator.state.hook = Some(Hook::On);
        }
        let is_answer = refused.is_some();
        self.hold.failure = self.hold.failure.take().or(refused.map(Box::new));
        detected.filter(|_| !is_answer)
    }

    fn on_reject(&mut self, shared: &mut Shared, reject: &Primitive) -> Option<Detected> {
        let tables = &shared.gateways[shared.config.lines[self.index].gateway].tables;
        let error = tables.outcome(&Primitive::Allocation, reject).and_then(|outcome| outcome.error);
        let error = error.unwrap_or_else(|| ErrorCode::INSUFFICIENT_RESOURCES.into());
        self.bearer = Bearer::Failed(shared.now + shared.settings().timeslot_retry);
        // A line that keeps asking is reported once.
        if self.hold.needs_bearer || !std::mem::replace(&mut self.lacks_bearer, true) {
            warn!("no timeslot: {error}");
            shared.counters.refused_calls += 1;
            if !self.hold.needs_bearer {
                return Some(Detected::Event(Fault::unavailable(error.code), None));
            }
            self.hold.failure = Some(Box::new(error));
        }
        None
    }

    fn on_block(&mut self, shared: &mut Shared) {
        self.outbox.abandon(shared);
        self.translator.block();
        (self.in_service, self.was_lost) = (false, self.announced);
        (self.bearer, self.closing, self.blocks_at) = (Bearer::None, 0, None);
        (self.belief, self.unheard) = (Belief::ON_HOOK, Vec::new());
        if self.hold.needs_bearer || self.hold.asked.is_some() {
            self.hold.failure = Some(Box::new(refusal(ErrorCode::SERVICE_UNAVAILABLE, "the line is out of service")));
        }
    }

    /// Gets or gives back the timeslot, and times an idle path. While a transaction `is_changing`
    /// the line, nothing is given back that its next command may need.
    pub fn refresh(&mut self, shared: &mut Shared, needs_audio: bool, is_asked: bool, is_changing: bool) {
        if self.hook() == Hook::Off {
            self.belief.seized();
        }
        let is_awaited = self.hold.needs_bearer && self.hold.failure.is_none();
        let is_needed = self.in_service && (needs_audio || is_awaited);
        match self.bearer {
            Bearer::Failed(retry) if is_needed && !is_awaited && retry > shared.now => {}
            Bearer::None | Bearer::Failed(_) if is_needed => {
                self.bearer = Bearer::Asked;
                shared.interfaces.send(self.index, Primitive::Allocation, shared.now);
            }
            Bearer::Asked | Bearer::Connected(_) if !is_needed && !is_changing => {
                self.bearer = Bearer::None;
                shared.interfaces.send(self.index, Primitive::Deallocation, shared.now);
            }
            Bearer::Failed(_) => self.bearer = Bearer::None,
            _ => {}
        }
        self.lacks_bearer &= is_needed && self.endpoint().is_none();
        let is_idle = self.translator.state.path == Path::Active
            && self.hook() == Hook::On
            && !is_asked
            && !is_changing
            && self.outbox.deadline().is_none();
        self.idle_until = is_idle.then(|| self.idle_until.unwrap_or(shared.now + shared.settings().idle_path));
    }

    pub fn deadline(&self, shared: &Shared) -> Option<Instant> {
        let retry = if let Bearer::Failed(retry) = self.bearer { Some(retry) } else { None };
        let pulse = self.translator.next_pulse().map(|due| shared.instant(due));
        [retry, pulse, self.belief.deadline(), self.idle_until, self.blocks_at, self.outbox.deadline()]
            .into_iter()
            .flatten()
            .min()
    }

    pub fn on_timeout(&mut self, shared: &mut Shared) {
        self.outbox.flush(shared, self.index);
        self.belief.on_timeout(shared.now);
        self.translate(shared, None, GatewayLine::pulse_meter);
        if self.idle_until.is_some_and(|until| until <= shared.now) {
            self.translate(shared, None, |translator, tables, _, effects| translator.disconnect(tables, None, effects));
        }
        if self.blocks_at.is_some_and(|at| at <= shared.now) {
            self.wish(shared, Primitive::Block, None);
        }
    }
}
