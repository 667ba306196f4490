//! `role: mgc`: the AN towards a V5 exchange, and the controller of H.248 access gateways.
//!
//! Whatever happens to a line only changes its state and marks it. [`Mgc::attend`] then does what
//! that state calls for, so there is one place that sends a line's requests and sets its timer.

mod arrival;
mod association;
mod bearer;
mod blocking;
mod congestion;
mod dialling;
mod equipment;
mod from_exchange;
mod from_gateway;
mod line;
mod manage;
mod report;
mod requests;
mod service;
mod stale;
mod terms;
mod to_exchange;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use rustc_hash::FxHashMap;
use tracing::warn;

use self::association::{AccessGateway, Errand};
use self::equipment::Equipment;
use self::line::Line;
use self::terms::Terms;
use super::interfaces::Interfaces;
use super::manage::Managed;
use super::node::{Channel, Input, Node, Output, Status};
use super::peers::Peers;
use super::ports::PortPool;
use super::status::{Counters, line_span};
use crate::config::Config;
use crate::h248::Reply;
use crate::h248::transaction::{Event, Failure, Fault};
use crate::text::printable;
use crate::timer::Deadlines;
use crate::{media, yaml};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Timer {
    /// The earliest of the line's deadlines.
    Line(usize),
    /// Audit a gateway that is absent, or check one that is quiet.
    Gateway(usize),
    /// Tell a gateway of the ports that have been blocked or unblocked.
    Blocking(usize),
    /// Look for contexts that a gateway has failed to clear.
    Sweep(usize),
    /// Look whether a Forced that we gave up has arrived after all.
    Withdrawals(usize),
    /// The same for the line's Add.
    StrayAdd(usize),
}

/// Whom the outcome of a request concerns. The numbers expose one that is no longer wanted.
#[derive(Debug)]
enum Token {
    Line { line: usize, serial: u32 },
    Gateway { epoch: u32, errand: Errand },
    Farewell,
}

type Outcome = Result<Reply, Failure>;

pub struct Mgc {
    config: Arc<Config>,
    v5: Interfaces,
    /// Peer, gateway and `PeerId` have the same index in this role.
    peers: Peers<Token>,
    gateways: Vec<AccessGateway>,
    lines: Vec<Line>,
    /// What a new line starts with.
    first_terms: Terms,
    /// Lines to attend to.
    marked: VecDeque<usize>,
    timers: Deadlines<Timer>,
    ports: PortPool,
    line_of_port: FxHashMap<u16, usize>,
    media: VecDeque<media::Command>,
    counters: Counters,
    /// The translator counts time from here.
    start: Instant,
    /// The same moment, as a time since 1970.
    wall: Duration,
    /// Once told to stop: the requests that are yet to be answered.
    farewells: Option<usize>,
}

impl Mgc {
    /// `wall` is the time of day at `now`. `seed` must differ at each start.
    pub fn new(config: &Config, seed: u64, now: Instant, wall: SystemTime) -> Result<Self, yaml::Error> {
        let mut gateways: Vec<_> =
            Equipment::of_peers(config, 0..config.peers.len())?.into_iter().map(AccessGateway::new).collect();
        let (mut timers, first_terms) = (Deadlines::default(), Terms::new(seed));
        (0..gateways.len()).for_each(|gateway| timers.set(Timer::Gateway(gateway), now + config.mgc.adopt_after));
        for (line, entry) in config.lines.iter().enumerate() {
            gateways[entry.gateway].lines.push(line);
        }
        Ok(Self {
            v5: Interfaces::new(config, now)?,
            peers: Peers::new(config, 0, seed),
            gateways,
            lines: config.lines.iter().map(|entry| Line::new(entry, first_terms)).collect(),
            first_terms,
            marked: VecDeque::new(),
            timers,
            ports: PortPool::new(&config.media),
            line_of_port: FxHashMap::default(),
            media: VecDeque::new(),
            counters: Counters::default(),
            start: now,
            wall: wall.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default(),
            farewells: None,
            config: Arc::new(config.clone()),
        })
    }

    /// Works off all that an input has caused. V5 goes first, because its stack is already in
    /// the state that its last event leads to.
    fn settle(&mut self, now: Instant) {
        loop {
            if let Some((line, primitive)) = self.v5.poll_event() {
                self.on_line(line, |mgc| mgc.on_exchange(line, primitive, now));
            } else if let Some(event) = self.peers.poll_event() {
                self.on_transaction(event, now);
            } else if let Some(line) = self.marked.pop_front() {
                line_span(&self.config, line).in_scope(|| self.attend(line, now));
            } else {
                break;
            }
        }
        let discarded = self.v5.take_discarded_pulses();
        self.counters.meter_pulses += discarded;
        self.counters.meter_pulses_lost += discarded;
    }

    /// Changes a line, with its names on the log.
    fn on_line(&mut self, line: usize, change: impl FnOnce(&mut Self)) {
        line_span(&self.config, line).in_scope(|| change(self));
        self.marked.push_back(line);
    }

    /// Does all that is due on a line.
    fn attend(&mut self, line: usize, now: Instant) {
        self.review_service(line, now);
        self.answer_in_time(line, now);
        if self.lines[line].outstanding.is_none() && !self.do_chore(line, now) {
            self.send_next(line, now);
        }
        self.seize_if_off_hook(line, now);
        self.lines[line].rest_if_idle();
        let state = &self.lines[line];
        let translated = [self.ready_at(line), self.completion_due(line)];
        match state.deadlines().chain(translated.into_iter().flatten()).filter(|&at| at > now).min() {
            Some(at) => self.timers.set(Timer::Line(line), at),
            None => drop(self.timers.cancel(&Timer::Line(line))),
        }
    }

    fn on_transaction(&mut self, event: Event<Token>, now: Instant) {
        let (gateway, token, outcome) = match event {
            Event::Request { from, actions } => return self.on_request(from, &actions, now),
            Event::Fault { peer, fault } => {
                if let Fault::Refused(_) = fault {
                    self.gateways[peer.0].last_complaint = Some(now);
                }
                return warn!(gateway = %self.config.gateways[peer.0], "{}", printable(&fault.to_string()));
            }
            Event::Reply { peer, token, reply } => (peer.0, token, Ok(reply)),
            Event::Failed { peer, token, failure } => (peer.0, token, Err(failure)),
        };
        if !self.survives(gateway, &token, &outcome, now) {
            return;
        }
        match token {
            Token::Line { line, .. } => self.on_line(line, |mgc| mgc.on_line_outcome(line, outcome, now)),
            Token::Gateway { errand, .. } => self.on_errand(gateway, errand, outcome, now),
            Token::Farewell => self.farewells = self.farewells.map(|count| count.saturating_sub(1)),
        }
    }

    fn gateway_of(&self, line: usize) -> &AccessGateway {
        &self.gateways[self.config.lines[line].gateway]
    }
}

impl Node for Mgc {
    fn handle(&mut self, input: Input<'_>, now: Instant) {
        match input {
            Input::H248 { route, message } => drop(self.peers.receive(&self.config, route, message, now)),
            Input::Connected { route } => {
                if let Some(gateway) = self.peers.connected(&self.config, route) {
                    self.on_connected(gateway, now);
                }
            }
            Input::Disconnected { route } => {
                if let Some(gateway) = self.peers.disconnected(route) {
                    warn!(gateway = %self.config.gateways[gateway], "the TCP connection has closed");
                }
            }
            Input::Media(event) => self.on_media(event, now),
            Input::Stop => self.take_leave(now),
            _ => self.v5.handle(&input, now),
        }
        self.settle(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.v5.handle_timeout(now);
        self.peers.handle_timeout(now);
        self.settle(now);
        while let Some(timer) = self.timers.pop_expired(now) {
            match timer {
                Timer::Line(line) => self.marked.push_back(line),
                Timer::Gateway(gateway) => self.look_for(gateway, now),
                Timer::Sweep(gateway) => self.sweep(gateway, now),
                Timer::Withdrawals(gateway) => self.check_withdrawals(gateway, now),
                Timer::StrayAdd(line) => self.check_stray_add(line, now),
                Timer::Blocking(gateway) => self.tell_blocking(gateway, now),
            }
            self.settle(now);
        }
    }

    fn poll_output(&mut self) -> Option<Output> {
        let media = self.media.pop_front().map(Output::Media);
        media.or_else(|| self.v5.poll_output()).or_else(|| self.peers.poll_output())
    }

    fn poll_frame(&mut self, channel: Channel, now: Instant) -> Option<Vec<u8>> {
        let frame = self.v5.poll_frame(channel, now)?;
        self.settle(now);
        Some(frame)
    }

    fn next_deadline(&self) -> Option<Instant> {
        [self.timers.next(), self.v5.next_deadline(), self.peers.poll_timeout()].into_iter().flatten().min()
    }

    fn status(&self, now: Instant) -> Status {
        self.report(now)
    }

    fn managed(&mut self) -> Option<&mut dyn Managed> {
        Some(self)
    }

    fn finished(&self) -> bool {
        self.farewells == Some(0) && self.v5.is_flushed()
    }
}

/// For tests.
#[cfg(feature = "internals")]
impl Mgc {
    pub fn running_timers(&self) -> usize {
        self.timers.running() + self.v5.running_timers() + self.peers.running_timers()
    }

    /// Puts each counter that wraps around `steps` before its end.
    pub fn age(&mut self, steps: u32) {
        self.peers.skip_ids_to(crate::h248::TransactionId(i32::MAX.unsigned_abs() - steps));
        self.lines.iter_mut().for_each(|line| (line.serial, line.path) = (u32::MAX - steps, u32::MAX - steps));
    }
}
