//! Plays the AN or the LE.

mod script;

use std::time::Instant;

use super::schedule::Course;
use super::{FAULT, Options, Part, Schedule};
use crate::capture::Record;
use crate::check::Finding;
use crate::config::Config;
use crate::gateway::interfaces::Interfaces;
use crate::gateway::node::{Channel, Input, Output};
use crate::mapping::primitive::{LineState, Primitive};
use crate::v5::wire::pstn::{Element, SteadyType};
use crate::v5::{Interface, PathState, Side};

pub struct End {
    config: Config,
    interfaces: Interfaces,
    schedule: Schedule<Primitive, Primitive>,
    played: Vec<usize>,
    /// By line, as our own messages leave it.
    states: Vec<LineState>,
    /// How many faults the stacks had met at the start.
    faults: Option<u64>,
}

impl End {
    pub fn new(config: &Config, records: &[Record], options: Options, now: Instant) -> Result<Self, String> {
        let schedule = script::read(config, records, options)?;
        let mut interfaces = Interfaces::new(config, now).map_err(|error| error.to_string())?;
        for line in 0..config.lines.len() {
            interfaces.send(line, Primitive::Unblock, now);
        }
        Ok(Self {
            config: config.clone(),
            interfaces,
            played: schedule.lines(),
            schedule,
            states: vec![LineState::IDLE; config.lines.len()],
            faults: None,
        })
    }

    fn stack(&self, line: usize) -> &Interface {
        self.interfaces.stack(self.config.lines[line].interface)
    }

    fn has_path(&self, line: usize) -> bool {
        self.stack(line).path(self.config.lines[line].port) != PathState::Null
    }

    fn faults(&self) -> u64 {
        (0..self.config.interfaces.len()).map(|interface| self.interfaces.stack(interface).status().faults).sum()
    }

    fn send(&mut self, line: usize, primitive: Primitive, now: Instant) -> bool {
        self.states[line].see(self.config.role.v5_side(), &primitive);
        self.interfaces.send(line, primitive, now)
    }

    fn hear(&mut self, line: usize, primitive: &Primitive, now: Instant) {
        // A blocked port loses its path and its timeslot without a message about either.
        let is_in_service = self.stack(line).port_in_service(self.config.lines[line].port);
        let is_port = matches!(primitive, Primitive::Block | Primitive::Unblock);
        let is_news = if is_port { self.played.binary_search(&line).is_ok() } else { is_in_service };
        let recorded = script::said(line, primitive).filter(|_| is_news).and_then(|said| self.schedule.hear(said, now));
        let usual = match primitive {
            Primitive::Establish(Some(Element::LineInformation(_))) => Primitive::DisconnectComplete(None),
            Primitive::Establish(_) => Primitive::EstablishAck(None),
            Primitive::Allocation => Primitive::AllocationComplete,
            _ => return,
        };
        self.schedule.outcome.sent += u64::from(recorded.is_some());
        self.send(line, recorded.unwrap_or(usual), now);
    }
}

impl Part for End {
    fn schedule(&mut self) -> &mut dyn Course {
        &mut self.schedule
    }

    fn handle(&mut self, input: &Input<'_>, now: Instant) {
        self.interfaces.handle(input, now);
    }

    fn run(&mut self, now: Instant) {
        if self.schedule.is_playing() && self.faults.is_none() {
            self.faults = Some(self.faults());
        }
        self.interfaces.handle_timeout(now);
        loop {
            while let Some((line, primitive)) = self.interfaces.poll_event() {
                self.hear(line, &primitive, now);
            }
            let Some(cue) = self.schedule.poll_cue(now) else {
                return;
            };
            if self.send(cue.line, cue.what.clone(), now) {
                self.schedule.done(&cue, now);
            } else {
                self.schedule.fail(&cue, "the line is not in a state for this message", now);
            }
        }
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.interfaces.poll_output()
    }

    fn poll_frame(&mut self, channel: Channel, now: Instant) -> Option<Vec<u8>> {
        self.interfaces.poll_frame(channel, now)
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.interfaces.next_deadline().into_iter().chain(self.schedule.next_deadline()).min()
    }

    fn obstacle(&self) -> Option<String> {
        let &line =
            self.played.iter().find(|&&line| !self.stack(line).port_in_service(self.config.lines[line].port))?;
        let entry = &self.config.lines[line];
        Some(match self.stack(line).status().outage {
            Some(outage) => {
                format!("interface {} is out of service: {outage}", self.config.interfaces[entry.interface].name)
            }
            None => format!("it keeps port {} blocked", entry.port.value()),
        })
    }

    fn clear_up(&mut self, now: Instant) {
        let Some(faults) = self.faults.map(|before| self.faults() - before) else {
            return;
        };
        if faults > 0 {
            let message = format!(
                "the V5 stack met faults, such as a malformed or unanswered message: the log names all {faults}"
            );
            self.schedule.outcome.add(Finding::new(FAULT, message).blaming(self.config.role.v5_side().peer()));
        }
        for line in self.played.clone() {
            if self.has_path(line) {
                if self.states[line].is_off_hook() {
                    self.send(line, Primitive::Signal(Element::Steady(SteadyType::ON_HOOK)), now);
                }
                self.send(line, Primitive::Disconnect(None), now);
            }
            if self.config.role.v5_side() == Side::Le {
                self.send(line, Primitive::Deallocation, now);
            }
        }
    }

    fn is_clear(&self) -> bool {
        self.interfaces.is_flushed() && !self.played.iter().any(|&line| self.has_path(line))
    }
}
