//! The V5 interfaces of a configuration, wired to a node's inputs and outputs. They speak of
//! lines and primitives, where the stack speaks of ports, paths and timeslots.

mod blocking;
mod events;
pub mod provisioning;
mod reload;
mod report;
mod requests;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;
use tracing::{info, warn};

use self::blocking::Blocks;
pub use self::report::H248Side;
use super::node::{Channel, Input, Output};
use crate::config::Config;
use crate::e1::Alarm;
use crate::mapping::primitive::Primitive;
use crate::timer::Deadlines;
use crate::v5::wire::Timeslot;
use crate::v5::wire::pstn::Element;
use crate::v5::{Interface, PathState, Side, When};
use crate::{media, yaml};

/// A line whose last path is still being cleared.
#[derive(Debug, Default)]
struct Clearing {
    /// Our DISCONNECT is to be answered.
    is_awaited: bool,
    /// What has been said of the next path.
    backlog: Vec<Primitive>,
}

pub struct Interfaces {
    config: Arc<Config>,
    stacks: Vec<Interface>,
    deadlines: Deadlines<usize>,
    /// By link, once the line has reported one.
    alarms: Vec<Option<Alarm>>,
    /// By line: how the role wants its port blocked, if at all.
    wishes: Vec<Option<When>>,
    blocks: Blocks,
    /// Lines with a path: which side opened it, and when.
    calls: FxHashMap<usize, (Side, Instant)>,
    clearing: FxHashMap<usize, Clearing>,
    /// AN: the timeslot that the LE has asked for and we have not yet answered.
    asked: FxHashMap<usize, Timeslot>,
    events: VecDeque<(usize, Primitive, Vec<Element>)>,
    unconfirmed: Vec<Element>,
    discarded_pulses: u64,
    outputs: VecDeque<Output>,
}

impl Interfaces {
    /// As an AN the ports start blocked, and as an LE wanted in service.
    pub fn new(config: &Config, now: Instant) -> Result<Self, yaml::Error> {
        let stack = |index| provisioning::located(config, index, now);
        let mut interfaces = Self {
            stacks: (0..config.interfaces.len()).map(stack).collect::<Result<_, _>>()?,
            deadlines: Deadlines::default(),
            alarms: vec![None; config.links.len()],
            wishes: Vec::new(),
            blocks: Blocks::default(),
            calls: FxHashMap::default(),
            clearing: FxHashMap::default(),
            asked: FxHashMap::default(),
            events: VecDeque::new(),
            unconfirmed: Vec::new(),
            discarded_pulses: 0,
            outputs: VecDeque::new(),
            config: Arc::new(config.clone()),
        };
        interfaces.wishes = vec![interfaces.first_wish(); config.lines.len()];
        (0..config.interfaces.len()).for_each(|index| interfaces.collect(index, now));
        Ok(interfaces)
    }

    /// Takes the inputs that concern V5, and ignores the others.
    pub fn handle(&mut self, input: &Input<'_>, now: Instant) {
        let (Input::Frame { channel: Channel { link, .. }, .. }
        | Input::LinkUp { link }
        | Input::LinkDown { link, .. }
        | Input::Sa7 { link, .. }) = *input
        else {
            return;
        };
        let Some(entry) = self.config.current_link(link) else { return };
        let (index, id) = (entry.interface, entry.id);
        let (stack, interface) = (&mut self.stacks[index], &self.config.interfaces[index].name);
        match *input {
            Input::Frame { channel, frame } => {
                if let Some(timeslot) = Timeslot::new(id, channel.timeslot) {
                    stack.handle_frame(timeslot, frame, now);
                }
            }
            Input::Sa7 { bit, .. } => stack.handle_sa7(id, !bit, now),
            Input::LinkDown { cause, .. } => {
                warn!(%interface, link = id.0, "link down: {cause}");
                self.alarms[link] = Some(cause);
                stack.set_link_up(id, false, now);
            }
            _ => {
                info!(%interface, link = id.0, "link up");
                self.alarms[link] = None;
                stack.set_link_up(id, true, now);
            }
        }
        self.collect(index, now);
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        let due: Vec<_> = std::iter::from_fn(|| self.deadlines.pop_expired(now)).collect();
        for index in due {
            self.stacks[index].handle_timeout(now);
            self.collect(index, now);
        }
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.deadlines.next()
    }

    #[cfg(feature = "internals")]
    pub fn running_timers(&self) -> usize {
        self.stacks.iter().map(Interface::running_timers).sum()
    }

    pub fn poll_frame(&mut self, channel: Channel, now: Instant) -> Option<Vec<u8>> {
        let link = self.config.current_link(channel.link)?;
        let (index, timeslot) = (link.interface, Timeslot::new(link.id, channel.timeslot)?);
        let frame = self.stacks[index].poll_frame(timeslot, now)?;
        self.collect(index, now);
        Some(frame)
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    /// The meter pulses that have come since the last call, and had no path to take them.
    pub fn take_discarded_pulses(&mut self) -> u64 {
        std::mem::take(&mut self.discarded_pulses)
    }

    /// What the far end says of a line. `Unblock` and `Block` tell whether the line can be used.
    /// A path that ends is a `Disconnect`, unless `DisconnectComplete` answers ours.
    pub fn poll_event(&mut self) -> Option<(usize, Primitive)> {
        let (line, primitive, unconfirmed) = self.events.pop_front()?;
        self.unconfirmed = unconfirmed;
        Some((line, primitive))
    }

    /// Whether the far end has opened a path, and that is still among the events.
    pub fn has_unread_path(&self, line: usize) -> bool {
        let entry = &self.config.lines[line];
        self.stacks[entry.interface].path(entry.port) == PathState::Incoming
            && self.events.iter().any(|(own, event, _)| *own == line && matches!(event, Primitive::Establish(_)))
    }

    /// If the last event was a path that a fault ended: our signals that may not have arrived.
    pub fn unconfirmed(&self) -> &[Element] {
        &self.unconfirmed
    }

    /// The line's timeslot, while it has one.
    pub fn bearer(&self, line: usize) -> Option<media::Endpoint> {
        let entry = &self.config.lines[line];
        let timeslot = self.stacks[entry.interface].bearer(entry.port).or(self.asked.get(&line).copied())?;
        let link = self.link_index(entry.interface, timeslot.link())?;
        Some(media::Endpoint::Line { link, timeslot: timeslot.number() })
    }

    /// The stack of an interface, for what this type does not pass on.
    pub fn stack(&self, interface: usize) -> &Interface {
        &self.stacks[interface]
    }

    /// Whether all that was to be sent has been delivered, where it can be.
    pub fn is_flushed(&self) -> bool {
        self.stacks.iter().map(Interface::status).all(|status| status.outage.is_some() || status.queued == 0)
    }

    fn link_index(&self, interface: usize, id: crate::v5::wire::LinkId) -> Option<usize> {
        self.config.interfaces[interface].links.clone().find(|&link| self.config.links[link].id == id)
    }

    fn emit(&mut self, line: usize, primitive: Primitive) {
        self.events.push_back((line, primitive, Vec::new()));
    }
}
