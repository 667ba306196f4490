//! One far end: call logic on top of one protocol.

use std::time::Instant;

use super::Options;
use super::calls::{Calls, Order, Party, Report};
use super::h248::{AccessGateway, Softswitch};
use super::line::{Act, Outbox, Protocol, Seen};
use super::v5::V5End;
use crate::config::{Config, Role};
use crate::gateway::node::{Channel, Input, Node, Output, Status};
use crate::yaml;

pub struct Equipment {
    name: &'static str,
    protocol: Box<dyn Protocol>,
    calls: Calls,
    lines: usize,
    out: Outbox,
    /// What has been seen since a script took over. It then answers nothing by itself.
    script: Option<Vec<(usize, Seen)>>,
}

impl Equipment {
    /// The exchange or the cabinets. `far` comes from [`Config::far_end`].
    pub fn v5(far: &Config, options: &Options, now: Instant) -> Result<Self, yaml::Error> {
        let (name, party) =
            if far.role == Role::Mg { ("exchange", Party::Switch) } else { ("cabinet", Party::Subscriber) };
        Ok(Self::new(name, party, Box::new(V5End::new(far, options.seed, now)?), far, options, now))
    }

    /// The access gateways or the softswitch.
    pub fn h248(far: &Config, options: &Options, now: Instant) -> Self {
        match far.role {
            Role::Mg => Self::new(
                "access gateway",
                Party::Subscriber,
                Box::new(AccessGateway::new(far, options, now)),
                far,
                options,
                now,
            ),
            Role::Mgc => {
                Self::new("softswitch", Party::Switch, Box::new(Softswitch::new(far, options, now)), far, options, now)
            }
        }
    }

    fn new(
        name: &'static str,
        party: Party,
        protocol: Box<dyn Protocol>,
        far: &Config,
        options: &Options,
        now: Instant,
    ) -> Self {
        // Each end keeps to half of the timeslots and ports, so that no call is refused for lack of one.
        let timeslots = far.interfaces.iter().enumerate().filter_map(|(index, interface)| {
            let timeslots = far.links[interface.links.clone()].iter().map(|link| link.bearers.len()).sum();
            (far.lines.iter().filter(|line| line.interface == index).count() > timeslots).then_some(timeslots)
        });
        let room = timeslots.chain([far.media.ports.len() / 2]).min().unwrap_or(0) / 2;
        let options = Options { parallel: options.parallel.min(room).max(1), ..options.clone() };
        let lines = far.lines.len();
        let mut equipment = Self {
            name,
            protocol,
            calls: Calls::new(party, lines, options, now),
            lines,
            out: Outbox::default(),
            script: None,
        };
        equipment.handle_timeout(now);
        equipment
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The next call that has ended.
    pub fn poll_report(&mut self) -> Option<Report> {
        self.calls.reports.pop_front()
    }

    pub(super) fn is_busy(&self, line: usize) -> bool {
        self.calls.is_busy(line)
    }

    pub(super) fn was_stopped(&self) -> bool {
        self.calls.is_stopped
    }

    /// Why calls do not get through, if that is known.
    pub fn obstacle(&self) -> Option<String> {
        if self.calls.any_in_service() { self.calls.last_attempt.clone() } else { Some(self.protocol.obstacle()) }
    }

    /// What lines with no call still hold.
    pub fn leftovers(&self) -> impl Iterator<Item = (usize, String)> {
        (0..self.lines)
            .filter(|&line| !self.is_busy(line))
            .filter_map(|line| Some((line, self.protocol.leftover(line)?)))
    }

    /// Lets the protocol and the call logic answer each other until both are at rest.
    fn settle(&mut self, now: Instant) {
        loop {
            match self.calls.orders.pop_front() {
                Some((line, Order::Act(act))) => self.act(line, act, now),
                Some((_, Order::Media(command))) => self.out.media(command),
                None => match (self.out.seen.pop_front(), &mut self.script) {
                    (Some((line, seen)), Some(script)) => {
                        if let Seen::Service(_) = seen {
                            self.calls.see(line, seen.clone(), now);
                        }
                        script.push((line, seen));
                    }
                    (Some((line, seen)), None) => self.calls.see(line, seen, now),
                    (None, _) => return,
                },
            }
        }
    }

    fn act(&mut self, line: usize, act: Act, now: Instant) {
        self.protocol.act(line, act, now, &mut self.out);
    }
}

/// For tests.
#[cfg(any(test, feature = "internals"))]
impl Equipment {
    /// Switches the call logic off: it then does only what [`Self::perform`] tells it.
    #[must_use]
    pub fn scripted(self) -> Self {
        Self { script: Some(Vec::new()), ..self }
    }

    pub fn set_scripted(&mut self, is_scripted: bool) {
        self.script = is_scripted.then(Vec::new);
    }

    pub fn intervene(&mut self, intervention: super::line::Intervention, now: Instant) {
        self.protocol.intervene(intervention, now, &mut self.out);
        self.settle(now);
    }

    /// Whether no call is under way.
    pub fn is_at_rest(&self) -> bool {
        !(0..self.lines).any(|line| self.is_busy(line))
    }

    pub fn has_seen(&self) -> bool {
        self.script.as_ref().is_some_and(|script| !script.is_empty())
    }

    /// What scripted equipment has seen on all lines since it was last asked.
    pub fn take_all_seen(&mut self) -> Vec<(usize, Seen)> {
        self.script.as_mut().map(std::mem::take).unwrap_or_default()
    }

    pub fn perform(&mut self, line: usize, act: Act, now: Instant) {
        self.act(line, act, now);
        self.settle(now);
    }

    /// What scripted equipment has seen on a line since it was last asked.
    pub fn take_seen(&mut self, line: usize) -> Vec<Seen> {
        self.script
            .iter_mut()
            .flat_map(|script| script.extract_if(.., |(own, _)| *own == line))
            .map(|(_, seen)| seen)
            .collect()
    }

    /// Only the line signals of that.
    pub fn take_signals(&mut self, line: usize) -> Vec<crate::v5::wire::pstn::Element> {
        self.take_seen(line)
            .into_iter()
            .filter_map(|seen| if let Seen::Signal(element) = seen { Some(element) } else { None })
            .collect()
    }

    /// Makes a call on this line now, beside any that the options ask for.
    pub fn call(&mut self, line: usize, now: Instant) {
        self.calls.call(line, now);
        self.settle(now);
    }
}

impl Node for Equipment {
    fn handle(&mut self, input: Input<'_>, now: Instant) {
        match input {
            Input::Media(event) => self.calls.hear(event, now),
            Input::Stop => self.calls.stop(),
            input => self.protocol.handle(input, now, &mut self.out),
        }
        self.settle(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.protocol.handle_timeout(now, &mut self.out);
        self.settle(now);
        self.calls.handle_timeout(now);
        self.settle(now);
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.out.outputs.pop_front()
    }

    fn poll_frame(&mut self, channel: Channel, now: Instant) -> Option<Vec<u8>> {
        self.protocol.poll_frame(channel, now)
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.protocol.next_deadline().into_iter().chain(self.calls.next_deadline()).min()
    }

    fn status(&self, _: Instant) -> Status {
        Status { problems: Vec::from_iter(self.obstacle()), ..Status::default() }
    }

    fn finished(&self) -> bool {
        self.calls.is_finished
    }
}
