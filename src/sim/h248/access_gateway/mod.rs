//! The access gateways of a gateway in `role: mgc`. They do just what H.248.1 says, so that a
//! controller that forgets KeepActive, or to arm a line again, loses signals here too.

mod check;
mod commands;
mod line;

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use self::check::DigitMaps;
use self::commands::{Execution, Target};
use self::line::Line;
use super::associations::Associations;
use super::rtp::Ports;
use super::{REFUSED, family, named_lines};
use crate::config::Config;
use crate::gateway::node::Input;
use crate::h248::transaction::Event;
use crate::h248::{
    Action, Command, CommandKind, ContextId, ErrorCode, ObservedEvent, Reply, RequestId, ServiceChangeMethod,
    ServiceChangeReason, Services, TerminationId,
};
use crate::media::Mode;
use crate::sim::line::{Act, Outbox, Protocol, Seen};
use crate::sim::{Family, Options};
use crate::timer::Deadlines;

/// Before a registration is tried again.
const RETRY: Duration = Duration::from_secs(1);

/// Notify requests that may await a reply before those of new calls are held back.
const WINDOW: usize = 64;

enum Token {
    Registration,
    Inactivity,
    Notify(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Timer {
    Register(usize),
    Inactivity(usize),
    Line(usize),
}

/// One access gateway. Its index is that of its entries in `Config::gateways` and `Config::peers`.
struct Device {
    family: Family,
    is_registered: bool,
    has_ever_registered: bool,
    contexts: BTreeMap<ContextId, Vec<Target>>,
    last_context: u32,
    digit_maps: DigitMaps,
    /// The request for `it/ito`, and its time.
    inactivity: Option<(RequestId, Duration)>,
}

struct Rtp {
    context: ContextId,
    mode: Mode,
    remote: Option<SocketAddr>,
}

/// What the subscriber has been told of a line, and what the controller has.
#[derive(Clone, Copy, Default)]
struct Told {
    in_service: bool,
    is_busy: bool,
    is_notifying: bool,
}

pub struct AccessGateway {
    config: Config,
    associations: Associations<Token>,
    devices: Vec<Device>,
    lines: Vec<Line>,
    told: Vec<Told>,
    /// Lines whose state may have changed.
    touched: Vec<usize>,
    notifying: usize,
    /// Lines whose Notify waits for room in the window.
    held: BTreeSet<usize>,
    sessions: FxHashMap<u16, Rtp>,
    ports: Ports,
    timers: Deadlines<Timer>,
    last_refusal: Option<String>,
}

impl AccessGateway {
    pub fn new(config: &Config, options: &Options, now: Instant) -> Self {
        let mut timers = Deadlines::default();
        let devices = (0..config.gateways.len()).map(|device| {
            timers.set(Timer::Register(device), now);
            Device {
                family: family(config, device, options.family),
                is_registered: false,
                has_ever_registered: false,
                contexts: BTreeMap::new(),
                last_context: 0,
                digit_maps: DigitMaps::default(),
                inactivity: None,
            }
        });
        let devices: Vec<_> = devices.collect();
        Self {
            config: config.clone(),
            associations: Associations::new(config, options.seed),
            lines: config.lines.iter().map(|line| Line::new(devices[line.gateway].family)).collect(),
            devices,
            told: vec![Told::default(); config.lines.len()],
            touched: Vec::new(),
            notifying: 0,
            held: BTreeSet::new(),
            sessions: FxHashMap::default(),
            ports: Ports::new(config),
            timers,
            last_refusal: None,
        }
    }

    fn on_root(&mut self, device: usize, command: Command, token: Token, now: Instant) {
        self.associations.request(device, vec![Action::new(ContextId::NULL, [command])], token, now);
    }

    fn register(&mut self, device: usize, now: Instant) {
        let services = if self.devices[device].has_ever_registered {
            Services::new(ServiceChangeMethod::Disconnected, ServiceChangeReason::SERVICE_RESTORED)
        } else {
            Services::new(ServiceChangeMethod::Restart, ServiceChangeReason::COLD_BOOT)
        };
        let services = services.with_version(self.config.peers[device].version);
        self.on_root(device, Command::service_change(TerminationId::ROOT, services), Token::Registration, now);
    }

    fn register_later(&mut self, device: usize, now: Instant) {
        for token in self.associations.cancel_all(device) {
            if let Token::Notify(line) = token {
                self.told[line].is_notifying = false;
                self.notifying -= 1;
            }
        }
        self.set_registered(device, false);
        self.timers.set(Timer::Register(device), now + RETRY);
    }

    fn set_registered(&mut self, index: usize, is_registered: bool) {
        let device = &mut self.devices[index];
        device.is_registered = is_registered;
        device.has_ever_registered |= is_registered;
        self.touched.extend((0..self.lines.len()).filter(|&line| self.config.lines[line].gateway == index));
    }

    fn run(&mut self, now: Instant, out: &mut Outbox) {
        while let Some((device, event)) = self.associations.poll_event() {
            match event {
                Event::Request { from, actions } => {
                    let replies = if let Some(refusal) = self.associations.refusal(&actions) {
                        let lines = named_lines(&self.config, device, &actions);
                        out.seen.extend(lines.map(|line| (line, Seen::Fault(REFUSED.into()))));
                        refusal
                    } else if self.devices[device].is_registered {
                        Execution { gateway: self, device, now, out }.run(&actions)
                    } else {
                        vec![Action::failed(
                            actions.first().map_or(ContextId::NULL, |action| action.context),
                            ErrorCode::NOT_REGISTERED,
                        )]
                    };
                    self.associations.reply(device, from, replies, now);
                }
                Event::Reply { token, reply, .. } => self.answered(device, token, &reply, now, out),
                Event::Failed { token, failure, .. } => {
                    if let Token::Notify(line) = token {
                        self.notified(line, Some(format!("Notify failed: {failure}")), out);
                    }
                    self.register_later(device, now);
                }
                Event::Fault { fault, .. } => tracing::warn!("access gateway: {fault}"),
            }
            if let Some((_, limit)) = self.devices[device].inactivity {
                self.timers.set(Timer::Inactivity(device), now + limit);
            }
        }
        for line in std::mem::take(&mut self.touched) {
            self.settle(line, now, out);
        }
        while self.notifying < WINDOW
            && let Some(line) = self.held.pop_first()
        {
            self.settle(line, now, out);
        }
        self.associations.flush(out);
    }

    fn answered(&mut self, device: usize, token: Token, reply: &Reply, now: Instant, out: &mut Outbox) {
        match (token, reply.first_error()) {
            (Token::Notify(line), error) => {
                self.notified(line, error.map(|error| format!("the gateway answered Notify with {error}")), out)
            }
            (Token::Registration, None) => self.set_registered(device, true),
            (Token::Inactivity, None) => {}
            (Token::Registration | Token::Inactivity, Some(error)) => {
                self.last_refusal = Some(format!("the gateway answered with {error}"));
                self.register_later(device, now);
            }
        }
    }

    fn notified(&mut self, line: usize, failure: Option<String>, out: &mut Outbox) {
        self.told[line].is_notifying = false;
        self.notifying -= 1;
        self.lines[line].notifies.pop_front();
        self.touched.push(line);
        out.seen.extend(failure.map(|cause| (line, Seen::Fault(cause))));
    }

    /// Passes on what has happened on a line. One Notify is outstanding at a time.
    fn settle(&mut self, index: usize, now: Instant, out: &mut Outbox) {
        let (line, told, entry) = (&mut self.lines[index], &mut self.told[index], &self.config.lines[index]);
        let is_registered = self.devices[entry.gateway].is_registered;
        let in_service = is_registered && (told.in_service || line.is_armed());
        if std::mem::replace(&mut told.in_service, in_service) != in_service {
            out.tell(index, Seen::Service(in_service));
        }
        out.seen.extend(line.seen.drain(..).map(|seen| (index, seen)));
        let due = line.notifies.front().filter(|_| is_registered && !told.is_notifying);
        if due.is_some() && self.notifying >= WINDOW && line.context == ContextId::NULL {
            self.held.insert(index);
        } else if let Some(observed) = due {
            self.notifying += 1;
            let notify = Command::new(CommandKind::Notify, &entry.termination).with(observed.clone());
            self.associations.request(
                entry.gateway,
                vec![Action::new(line.context, [notify])],
                Token::Notify(index),
                now,
            );
            told.is_notifying = true;
        }
        let is_busy = line.is_off_hook() || line.leftover().is_some();
        if std::mem::replace(&mut told.is_busy, is_busy) && !is_busy {
            out.tell(index, Seen::Idle);
        }
        match line.next_deadline() {
            Some(deadline) => self.timers.set(Timer::Line(index), deadline),
            None => _ = self.timers.cancel(&Timer::Line(index)),
        }
    }
}

impl Protocol for AccessGateway {
    fn handle(&mut self, input: Input<'_>, now: Instant, out: &mut Outbox) {
        match input {
            Input::H248 { route, message } => self.associations.receive(&self.config, route, message, now),
            Input::Disconnected { route } => {
                self.config.peer_at(route).into_iter().for_each(|device| self.register_later(device, now))
            }
            _ => {}
        }
        self.run(now, out);
    }

    fn handle_timeout(&mut self, now: Instant, out: &mut Outbox) {
        self.associations.handle_timeout(now);
        while let Some(timer) = self.timers.pop_expired(now) {
            match timer {
                Timer::Register(device) => self.register(device, now),
                Timer::Inactivity(device) => {
                    if let Some((request, _)) =
                        self.devices[device].inactivity.filter(|_| self.devices[device].is_registered)
                    {
                        let notify = Command::notify(TerminationId::ROOT, request, [ObservedEvent::new("it/ito")]);
                        self.on_root(device, notify, Token::Inactivity, now);
                    }
                }
                Timer::Line(line) => {
                    self.lines[line].handle_timeout(now);
                    self.touched.push(line);
                }
            }
        }
        self.run(now, out);
    }

    fn act(&mut self, line: usize, act: Act, now: Instant, out: &mut Outbox) {
        if let Act::Signal(element) = act {
            self.lines[line].stimulate(element, now);
            self.told[line].is_busy = true;
            self.touched.push(line);
            self.run(now, out);
        }
    }

    #[cfg(any(test, feature = "internals"))]
    fn intervene(&mut self, intervention: crate::sim::line::Intervention, _: Instant, _: &mut Outbox) {
        if let crate::sim::line::Intervention::Refuse(share) = intervention {
            self.associations.refusals = share;
        }
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.associations.next_deadline().into_iter().chain(self.timers.next()).min()
    }

    fn obstacle(&self) -> String {
        match (self.devices.iter().position(|device| !device.is_registered), &self.last_refusal) {
            (_, Some(cause)) => cause.clone(),
            (Some(device), None) => format!("no controller answers at {}", self.config.peers[device].route.address),
            (None, None) => "the gateway has taken the registration, but has armed no line: is its V5 side up?".into(),
        }
    }

    fn leftover(&self, line: usize) -> Option<String> {
        let device = &self.devices[self.config.lines[line].gateway];
        // An RTP termination that is alone in its context is laid to the first line.
        let strays = device.contexts.iter().filter(|_| line == 0);
        let stray = strays
            .filter(|(_, members)| matches!(members[..], [Target::Rtp(_)]))
            .map(|(context, _)| format!("context {context}"))
            .next();
        self.lines[line].leftover().filter(|_| self.told[line].in_service).or(stray)
    }
}
