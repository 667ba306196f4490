//! Acts as the controller of a live gateway, and tries a mapping's signals and events on one line.

mod dialogue;
mod steps;
mod support;
mod trials;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use self::dialogue::Dialogue;
use self::steps::Step;
pub use self::support::Support;
use super::{Blame, Finding, Rule};
use crate::capture::Record;
use crate::config::Config;
use crate::gateway::contact::{self, Contact};
use crate::gateway::node::{Channel, Input, Node, Output, Status};
use crate::h248::transaction::Event;
use crate::h248::{Command, Events, RequestedEvent, ServiceChangeMethod, Side, Signal, TerminationId};
use crate::mapping::Mapping;
use crate::mapping::line_event::{CAUSE, Reported};
use crate::v5::wire::pstn::{Element, SteadyType};

super::rules! {
    UNREACHABLE = Error "gateway-unreachable",
    LINE_UNKNOWN = Error "line-unknown",
    LINE_IN_USE = Error "line-in-use",
    INTERRUPTED = Error "check-interrupted",
    NO_REPLY = Error "no-reply",
    VITAL_UNSUPPORTED = Error "vital-unsupported",
    SIGNAL_UNSUPPORTED = Warning "signal-unsupported",
    EVENT_UNSUPPORTED = Warning "event-unsupported",
    ACCEPTS_ANYTHING = Warning "accepts-anything",
    UNSTOPPABLE = Error "signals-unstoppable",
    NOT_RESTORED = Error "line-not-restored",
}

pub struct Options {
    /// In `Config::lines`.
    pub line: usize,
    /// To choose from by the gateway's packages: the first whose off hook it has, or else the first.
    pub mappings: Vec<Mapping>,
    /// How long each signal plays.
    pub hold: Duration,
    /// How long the gateway and the line may take to come into service.
    pub patience: Duration,
    pub seed: u64,
    /// The time of the start.
    pub since_1970: Duration,
}

pub struct Probe {
    options: Options,
    contact: Contact<()>,
    line: TerminationId,
    /// The first is under way.
    steps: VecDeque<Step>,
    /// When to go on, unless a reply is awaited.
    wake: Option<Instant>,
    give_up: Instant,
    /// Why the line is not ready.
    obstacle: String,
    mapping: Option<Mapping>,
    /// The Events descriptor that the line had, once we have begun to change it.
    found: Option<Events>,
    /// What is watched for while signals play.
    guards: Vec<RequestedEvent>,
    finish: Option<Signal>,
    /// Of the item last tried.
    is_vital: bool,
    has_signalled: bool,
    is_leaving: bool,
    requests: u32,
    dialogue: Dialogue,
    outputs: VecDeque<Output>,
    pub findings: Vec<Finding>,
    pub support: Support,
}

impl Probe {
    /// `config` is that of a controller.
    pub fn new(config: &Config, options: Options, now: Instant) -> Self {
        let line = &config.lines[options.line];
        let contact = Contact::new(config, line.gateway, options.seed);
        let support = Support {
            gateway: contact.peer().route.address.to_string(),
            termination: line.termination.to_string(),
            ..Support::default()
        };
        Self {
            contact,
            line: line.termination.clone(),
            steps: [Step::Reach].into(),
            wake: Some(now),
            give_up: now + options.patience,
            obstacle: "it neither registers nor answers".into(),
            mapping: None,
            found: None,
            guards: Vec::new(),
            finish: None,
            is_vital: false,
            has_signalled: false,
            is_leaving: false,
            requests: 0,
            dialogue: Dialogue::new(now, options.since_1970),
            outputs: VecDeque::new(),
            findings: Vec::new(),
            support,
            options,
        }
    }

    /// What was said, for a page.
    pub fn dialogue(&self) -> &[Record] {
        &self.dialogue.records
    }

    pub fn mapping(&self) -> Option<&Mapping> {
        self.mapping.as_ref()
    }

    fn is_reaching(&self) -> bool {
        matches!(self.steps.front(), Some(Step::Reach))
    }

    fn find(&mut self, rule: Rule, message: impl std::fmt::Display) -> &mut Finding {
        let frame = Some(self.dialogue.last).filter(|frame| frame.number > 0);
        self.findings.push_mut(Finding {
            frame,
            termination: Some(self.line.to_string()),
            ..Finding::new(rule, message)
        })
    }

    fn settle(&mut self, now: Instant) {
        while let Some(event) = self.contact.poll_event() {
            match event {
                Event::Request { from, actions } => {
                    self.contact.reply(from, contact::acknowledgement(&actions), now);
                    actions.iter().flat_map(|action| &action.commands).for_each(|command| self.hear(command, now));
                }
                Event::Reply { reply, .. } => self.conclude(Ok(reply), now),
                Event::Failed { failure, .. } => self.conclude(Err(failure), now),
                Event::Fault { fault, .. } if self.is_reaching() => self.obstacle = fault.to_string(),
                Event::Fault { fault, .. } => self.complained(&fault, now),
            }
        }
        while let Some(output) = self.contact.poll_output() {
            if let Output::H248 { route, message } = &output {
                self.dialogue.add(&self.contact, Side::Mgc, *route, message, now);
            }
            self.outputs.push_back(output);
        }
    }

    fn hear(&mut self, command: &Command, now: Instant) {
        if self.is_reaching() {
            if contact::is_registration(command) {
                self.contact.cancel();
                self.wake = Some(now);
            }
            return;
        }
        if !(command.termination.is_root() || command.terminations().any(|name| name.matches(&self.line))) {
            return;
        }
        let method = command.services().and_then(|services| services.method.as_ref());
        if contact::is_registration(command) {
            self.interrupt(INTERRUPTED, "the gateway has restarted", now);
        } else if matches!(method, Some(ServiceChangeMethod::Forced | ServiceChangeMethod::Graceful)) {
            self.interrupt(INTERRUPTED, "the gateway has taken the line out of service", now);
        }
        for event in command.observed_events().iter().flat_map(|observed| &observed.events) {
            let mut meanings = self
                .mapping
                .iter()
                .chain(&self.options.mappings)
                .filter_map(|mapping| mapping.tables.reported(event).ok());
            if meanings.any(|(meaning, _)| meaning == Reported::Element(Element::Steady(SteadyType::OFF_HOOK))) {
                self.interrupt(LINE_IN_USE, "the subscriber has gone off hook", now);
            } else if event.name == CAUSE {
                self.failed_late(event);
            }
        }
    }
}

impl Node for Probe {
    fn handle(&mut self, input: Input<'_>, now: Instant) {
        let is_ours = self.contact.handle(&input, now);
        match input {
            Input::H248 { route, message } if is_ours => {
                self.dialogue.add(&self.contact, Side::Mg, route, message, now)
            }
            Input::Stop => self.interrupt(INTERRUPTED, "the check was stopped", now),
            _ => {}
        }
        self.settle(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.contact.handle_timeout(now);
        if self.is_reaching() && now >= self.give_up {
            let message = format!("the line was not ready in {:?}: {}", self.options.patience, self.obstacle);
            self.find(UNREACHABLE, message).blame = Some(Blame::Mg);
            self.leave(now);
        } else if self.wake.take_if(|wake| *wake <= now).is_some() {
            if self.is_reaching() { self.begin(now) } else { self.advance(None, None, now) }
        }
        self.settle(now);
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    fn poll_frame(&mut self, _: Channel, _: Instant) -> Option<Vec<u8>> {
        None
    }

    fn next_deadline(&self) -> Option<Instant> {
        [self.contact.poll_timeout(), self.wake, self.is_reaching().then_some(self.give_up)].into_iter().flatten().min()
    }

    fn status(&self, _: Instant) -> Status {
        Status::default()
    }

    fn finished(&self) -> bool {
        self.steps.is_empty() && self.outputs.is_empty()
    }
}
