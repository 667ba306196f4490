//! The equipment on the E1 side: what the exchange and the cabinet have in common.

mod cabinet;
mod exchange;

use std::time::Instant;

use super::line::{Act, Outbox, Protocol, Seen};
use crate::config::{Config, Version};
use crate::gateway::interfaces::provisioning;
use crate::gateway::node::{Channel, Input, Output};
use crate::media::{Command, Detect, Endpoint, LineSettings};
use crate::v5::wire::pstn::Element;
use crate::v5::wire::{LinkId, Port, Timeslot};
use crate::v5::{Event, Interface, PathEnd, PathState, Side};
use crate::yaml;

#[derive(Default)]
struct Line {
    bearer: Option<Endpoint>,
    /// Signals that wait until the port is free for a new path.
    backlog: Vec<Element>,
    /// The port is held by line information, which opens no path.
    is_informing: bool,
    /// `Seen::Idle` is owed.
    is_busy: bool,
    /// Cabinet.
    is_off_hook: bool,
    /// Exchange: it has asked for a timeslot, and not given it back.
    wants_bearer: bool,
    /// Exchange: the path of the call that it has released is not gone yet.
    is_clearing: bool,
}

/// Every interface of a configuration, as an exchange (LE) or as cabinets (AN).
pub struct V5End {
    config: Config,
    side: Side,
    stacks: Vec<Interface>,
    lines: Vec<Line>,
    random: fastrand::Rng,
}

impl V5End {
    pub fn new(config: &Config, seed: u64, now: Instant) -> Result<Self, yaml::Error> {
        let stacks = config.interfaces.iter().enumerate().map(|(index, entry)| {
            provisioning::stack(config, index, now)
                .map_err(|cause| config.source.error(config.links[entry.links.start].at, cause))
        });
        let mut stacks: Vec<_> = stacks.collect::<Result<_, _>>()?;
        for line in config.lines.iter() {
            let _ = stacks[line.interface].unblock_port(line.port, now);
        }
        Ok(Self {
            config: config.clone(),
            side: config.role.v5_side(),
            stacks,
            lines: config.lines.iter().map(|_| Line::default()).collect(),
            random: fastrand::Rng::with_seed(seed),
        })
    }

    fn port(&mut self, line: usize) -> (&mut Interface, Port) {
        let line = &self.config.lines[line];
        (&mut self.stacks[line.interface], line.port)
    }

    fn path(&self, line: usize) -> PathState {
        let line = &self.config.lines[line];
        self.stacks[line.interface].path(line.port)
    }

    fn link(&self, interface: usize, id: LinkId) -> Option<usize> {
        self.config.interfaces[interface].links.clone().find(|&link| self.config.links[link].id == id)
    }

    fn has_fixed_bearer(&self, line: usize) -> bool {
        self.config.interfaces[self.config.lines[line].interface].version == Version::V51
    }

    fn send(&mut self, line: usize, element: Element, now: Instant, out: &mut Outbox) {
        let path = self.path(line);
        if path == PathState::Clearing || self.lines[line].is_informing {
            return self.lines[line].backlog.push(element);
        }
        let informs = path == PathState::Null && matches!(element, Element::LineInformation(_));
        let (stack, port) = self.port(line);
        let outcome = if path == PathState::Null {
            stack.establish(port, Some(element.clone()), now)
        } else {
            stack.signal(port, element.clone(), now)
        };
        match outcome {
            Ok(()) => self.lines[line].is_informing = informs,
            Err(refusal) => {
                out.tell(line, Seen::Unconfirmed(element));
                out.tell(line, Seen::Fault(format!("a signal could not be sent: {refusal}")));
            }
        }
    }

    fn send_backlog(&mut self, line: usize, now: Instant, out: &mut Outbox) {
        self.lines[line].is_informing = false;
        for element in std::mem::take(&mut self.lines[line].backlog) {
            self.send(line, element, now, out);
        }
    }

    fn set_bearer(&mut self, line: usize, timeslot: Option<Timeslot>, out: &mut Outbox) {
        let place = timeslot.and_then(|timeslot| {
            Some((self.link(self.config.lines[line].interface, timeslot.link())?, timeslot.number()))
        });
        let bearer = place.map(|(link, timeslot)| Endpoint::Line { link, timeslot });
        let old = std::mem::replace(&mut self.lines[line].bearer, bearer);
        if old == bearer {
            return;
        }
        if let Some(old) = old {
            out.media(Command::Remove(old));
        }
        if let Some((link, timeslot)) = place {
            let detect = Detect { dtmf: self.side == Side::Le, modem: false };
            out.media(Command::SetLine {
                link,
                timeslot,
                settings: LineSettings { detect, ..LineSettings::default() },
            });
        }
        out.tell(line, Seen::Bearer(bearer));
    }

    fn collect(&mut self, interface: usize, now: Instant, out: &mut Outbox) {
        while let Some(event) = self.stacks[interface].poll_event() {
            match event {
                Event::Sa7 { link, zero } => {
                    out.outputs.extend(self.link(interface, link).map(|link| Output::Sa7 { link, bit: !zero }))
                }
                Event::Fault { description, .. } => tracing::debug!("simulated V5 end: {description}"),
                Event::PortService { port, .. }
                | Event::Establish { port, .. }
                | Event::Established { port, .. }
                | Event::Signal { port, .. }
                | Event::PathEnded { port, .. }
                | Event::Allocation { port, .. }
                | Event::AllocationFailed { port, .. }
                | Event::BearerConnected { port, .. }
                | Event::BearerLost { port, .. } => {
                    if let Some(line) = self.config.lines.by_port(interface, port) {
                        self.on_line(line, &event, now, out);
                    }
                }
                _ => {}
            }
        }
    }

    fn on_line(&mut self, line: usize, event: &Event, now: Instant, out: &mut Outbox) {
        match event {
            Event::PortService { in_service, .. } => out.tell(line, Seen::Service(*in_service)),
            Event::Establish { signal: Some(signal), .. }
            | Event::Established { signal: Some(signal), .. }
            | Event::Signal { signal, .. } => {
                out.tell(line, Seen::Signal(signal.clone()));
            }
            Event::BearerConnected { timeslot, .. } => self.set_bearer(line, Some(*timeslot), out),
            Event::BearerLost { .. } => self.set_bearer(line, None, out),
            Event::PathEnded { cause, signal, unconfirmed, .. } => {
                out.seen.extend(unconfirmed.iter().map(|element| (line, Seen::Unconfirmed(element.clone()))));
                out.seen.extend(signal.map(|kind| (line, Seen::Signal(Element::Steady(kind)))));
                match cause {
                    PathEnd::Requested | PathEnd::LostCollision => {}
                    PathEnd::Peer if self.lines[line].is_informing => {}
                    PathEnd::Peer => out.tell(line, Seen::Released),
                    fault => out.seen.extend(
                        [Seen::Fault(format!("the path was lost: {fault}")), Seen::Released].map(|seen| (line, seen)),
                    ),
                }
            }
            _ => {}
        }
        match self.side {
            Side::Le => self.exchange_sees(line, event, now, out),
            Side::An => self.cabinet_sees(line, event, now, out),
        }
    }
}

impl Protocol for V5End {
    fn handle(&mut self, input: Input<'_>, now: Instant, out: &mut Outbox) {
        let (Input::Frame { channel: Channel { link, .. }, .. }
        | Input::LinkUp { link }
        | Input::LinkDown { link, .. }
        | Input::Sa7 { link, .. }) = input
        else {
            return;
        };
        let (interface, id) = (self.config.links[link].interface, self.config.links[link].id);
        let stack = &mut self.stacks[interface];
        match input {
            Input::Frame { channel, frame } => Timeslot::new(id, channel.timeslot)
                .into_iter()
                .for_each(|timeslot| stack.handle_frame(timeslot, frame, now)),
            Input::Sa7 { bit, .. } => stack.handle_sa7(id, !bit, now),
            input => stack.set_link_up(id, matches!(input, Input::LinkUp { .. }), now),
        }
        self.collect(interface, now, out);
    }

    fn handle_timeout(&mut self, now: Instant, out: &mut Outbox) {
        for interface in 0..self.stacks.len() {
            self.stacks[interface].handle_timeout(now);
            self.collect(interface, now, out);
        }
    }

    fn act(&mut self, line: usize, act: Act, now: Instant, out: &mut Outbox) {
        match (self.side, act) {
            (Side::Le, act) => self.exchange_acts(line, act, now, out),
            (Side::An, Act::Signal(element)) => self.cabinet_signals(line, element, now, out),
            (Side::An, Act::Release) => {
                let (stack, port) = self.port(line);
                let _ = stack.disconnect(port, None, now);
            }
            (Side::An, _) => {}
        }
        self.collect(self.config.lines[line].interface, now, out);
    }

    #[cfg(any(test, feature = "internals"))]
    fn intervene(&mut self, intervention: super::line::Intervention, now: Instant, out: &mut Outbox) {
        use super::line::Intervention::{BlockLink, BlockPort, Refuse, RestartPstn, SwitchOver};
        use crate::v5::When;
        let interface = match intervention {
            BlockPort { line, .. } => self.config.lines[line].interface,
            BlockLink { link, .. } => self.config.links[link].interface,
            _ => 0,
        };
        let (stack, when) = (&mut self.stacks[interface], if self.random.bool() { When::Now } else { When::Idle });
        // An operator's order may be refused.
        let _ = match intervention {
            SwitchOver => stack.switch_over(None, now),
            RestartPstn => stack.restart(now),
            BlockPort { line, is_blocked: true } => stack.block_port(self.config.lines[line].port, when, now),
            BlockPort { line, .. } => stack.unblock_port(self.config.lines[line].port, now),
            BlockLink { link, is_blocked: true } => stack.block_link(self.config.links[link].id, when, now),
            BlockLink { link, .. } => stack.unblock_link(self.config.links[link].id, now),
            Refuse(_) => Ok(()),
        };
        self.collect(interface, now, out);
    }

    fn poll_frame(&mut self, channel: Channel, now: Instant) -> Option<Vec<u8>> {
        let link = &self.config.links[channel.link];
        self.stacks[link.interface].poll_frame(Timeslot::new(link.id, channel.timeslot)?, now)
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.stacks.iter().filter_map(Interface::next_deadline).min()
    }

    fn obstacle(&self) -> String {
        let mut outages = self
            .stacks
            .iter()
            .zip(&self.config.interfaces)
            .filter_map(|(stack, entry)| Some((&entry.name, stack.status().outage?)));
        match outages.next() {
            Some((name, outage)) => format!("interface {name} is out of service: {outage}"),
            None => "V5 is up, but the gateway keeps its ports blocked: is its H.248 side up?".into(),
        }
    }

    fn leftover(&self, line: usize) -> Option<String> {
        match self.lines[line].bearer {
            _ if self.path(line) != PathState::Null => Some("a path".into()),
            bearer => bearer.map(|bearer| bearer.to_string()),
        }
    }
}
