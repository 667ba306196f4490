//! The association with one access gateway: finding it, setting it up, watching it and losing it.

use std::collections::{BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use tracing::{debug, info, warn};

use super::arrival::Registration;
use super::blocking::Announcement;
use super::congestion::{self, Congestion};
use super::equipment::Equipment;
use super::line::{Chores, Turn};
use super::stale::is_done;
use super::{Mgc, Outcome, Timer, Token};
use crate::h248::transaction::Failure;
use crate::h248::{
    Action, Audit, Command, ContextId, DescriptorKind, ErrorCode, Events, RequestedEvent, ServiceChangeMethod,
    ServiceChangeReason, Services, TerminationId,
};
use crate::mapping::primitive::Hook;
use crate::text::printable;

/// The pause when a gateway that has just registered has yet to see our reply.
const CATCH_UP: Duration = Duration::from_millis(500);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Standing {
    /// For this reason. We audit it now and then.
    Absent(String),
    /// It has taken itself out of service, and will say when it is back.
    Withdrawn(String),
    Starting,
    Serving,
}

impl Standing {
    pub fn problem(&self) -> Option<&str> {
        match self {
            Self::Absent(cause) | Self::Withdrawn(cause) => Some(cause),
            Self::Starting => Some("it is being set up"),
            Self::Serving => None,
        }
    }
}

/// A request that concerns the whole gateway.
#[derive(Debug)]
pub enum Errand {
    Packages,
    /// List the contexts, with or without the properties that mark them as ours.
    Contexts {
        with_media: bool,
    },
    /// List them again, in service.
    Sweep,
    /// Clear a context that holds none of our lines. These follow.
    Orphan(Vec<Action>),
    /// Ask ROOT for events. If it refuses, these are tried, from the last.
    RootEvents(Vec<Vec<RequestedEvent>>),
    KeepAlive,
    Blocking(Announcement),
}

#[derive(Debug)]
pub struct AccessGateway {
    pub lines: Vec<usize>,
    pub standing: Standing,
    /// Counts associations.
    pub epoch: u32,
    /// It has said that it restarted, so its lines are in service and at rest.
    pub is_fresh: bool,
    /// Its latest Restart, of itself or of lines.
    pub restart: Option<Registration>,
    pub registration: Option<Registration>,
    /// When it took itself out of service, if that is how it was last lost.
    pub withdrawn_at: Option<Instant>,
    pub equipment: Equipment,
    pub congestion: Congestion,
    pub last_reply: Option<Instant>,
    /// When it last refused a whole message, whose request then gets no reply.
    pub last_complaint: Option<Instant>,
    /// Lines that wait for a turn at their chores, and how many have one.
    pub waiting: VecDeque<usize>,
    pub turns: usize,
    pub is_announcing: bool,
    /// Lines that a ServiceChange of ours may have left out of service.
    pub doubted: BTreeSet<usize>,
    /// How many more times a listing that it refuses is asked for.
    pub sweeps_left: u8,
}

impl AccessGateway {
    pub fn new(equipment: Equipment) -> Self {
        Self {
            lines: Vec::new(),
            standing: Standing::Absent("it has not registered".into()),
            epoch: 0,
            is_fresh: false,
            restart: None,
            registration: None,
            withdrawn_at: None,
            equipment,
            congestion: Congestion::default(),
            last_reply: None,
            last_complaint: None,
            waiting: VecDeque::new(),
            turns: 0,
            is_announcing: false,
            doubted: BTreeSet::new(),
            sweeps_left: 0,
        }
    }
}

fn on_root(command: impl FnOnce(TerminationId) -> Command) -> Action {
    Action::new(ContextId::NULL, [command(TerminationId::ROOT)])
}

impl Mgc {
    pub(super) fn run_errand(&mut self, gateway: usize, errand: Errand, action: Action, now: Instant) {
        let token = Token::Gateway { epoch: self.gateways[gateway].epoch, errand };
        let peer = self.peers.id(gateway);
        let transaction = self.peers.request(peer, [action], token, now);
        debug!(gateway = %self.config.gateways[gateway], %transaction, "request for the whole gateway");
    }

    /// A gateway that was up before us never registers, so an absent one is audited unasked.
    pub(super) fn look_for(&mut self, gateway: usize, now: Instant) {
        let state = &self.gateways[gateway];
        let due = state.last_reply.map_or(now, |at| at + self.keep_alive());
        match state.standing {
            Standing::Absent(_) => {
                let audit = on_root(|root| Command::audit_value(root, Audit::new([DescriptorKind::Packages])));
                self.run_errand(gateway, Errand::Packages, audit, now);
            }
            Standing::Serving if now < due => self.timers.set(Timer::Gateway(gateway), due),
            Standing::Serving => {
                self.run_errand(
                    gateway,
                    Errand::KeepAlive,
                    on_root(|root| Command::audit_value(root, Audit::default())),
                    now,
                );
            }
            Standing::Starting | Standing::Withdrawn(_) => {}
        }
    }

    /// H.248.14, 5.5: the gateway must hear from us before its inactivity timer runs out.
    fn keep_alive(&self) -> Duration {
        let settings = &self.config.mgc;
        if settings.inactivity.is_zero() {
            settings.keep_alive
        } else {
            settings.keep_alive.min(settings.inactivity / 2)
        }
    }

    /// Notes the outcome of any request, and tells whether the association still stands.
    pub(super) fn survives(&mut self, gateway: usize, token: &Token, outcome: &Outcome, now: Instant) -> bool {
        let has_complained = self.has_complained(gateway, now);
        let state = &mut self.gateways[gateway];
        let is_current = match *token {
            Token::Line { line, serial } => self.lines[line].outstanding.is_some() && self.lines[line].serial == serial,
            Token::Gateway { epoch, .. } => epoch == state.epoch,
            Token::Farewell => return true,
        };
        let is_serving = state.standing == Standing::Serving;
        let (cause, pause) = match outcome {
            _ if !is_current => return false,
            Ok(reply) => {
                state.last_reply = Some(now);
                let Some(error) = reply.first_error() else { return true };
                match error.code {
                    ErrorCode::NOT_REGISTERED => {}
                    ErrorCode::UNAUTHORIZED | ErrorCode::UNAUTHORIZED_ENTITY | ErrorCode::VERSION_NOT_SUPPORTED
                        if !is_serving => {}
                    ErrorCode::NOT_READY | ErrorCode::SERVICE_UNAVAILABLE | ErrorCode::TEMPORARILY_BUSY
                        if matches!(token, Token::Gateway { errand: Errand::Packages, .. }) => {}
                    _ => return true,
                }
                (format!("it answers {error}"), if state.is_fresh { CATCH_UP } else { self.config.mgc.adopt_after })
            }
            Err(Failure::Silence) if !is_serving && has_complained => return true,
            Err(Failure::Silence) => {
                // One request may be lost on its own while others are answered.
                if is_serving && state.last_reply.is_some_and(|at| now < at + self.config.transactions.give_up) {
                    return true;
                }
                state.is_fresh = false;
                ("it does not answer".into(), Duration::ZERO)
            }
            Err(_) => return true,
        };
        let standing = Standing::Absent(printable(&cause).into());
        if state.standing != standing && !state.is_fresh {
            warn!(gateway = %self.config.gateways[gateway], "gateway out of service: {}", printable(&cause));
        }
        self.lose(gateway, standing);
        self.timers.set(Timer::Gateway(gateway), now + pause);
        false
    }

    /// Whether a request that has just been given up was more likely unreadable than lost.
    pub(super) fn has_complained(&self, gateway: usize, now: Instant) -> bool {
        self.gateways[gateway].last_complaint.is_some_and(|at| now <= at + self.config.transactions.give_up)
    }

    /// A gateway that connects anew may be about to register, and one that we serve gets again
    /// what its last connection may have lost.
    pub(super) fn on_connected(&mut self, gateway: usize, now: Instant) {
        let peer = self.peers.id(gateway);
        if let Standing::Absent(_) = self.gateways[gateway].standing {
            self.peers.cancel_all(peer);
            self.timers.set(Timer::Gateway(gateway), now + self.config.mgc.adopt_after);
        }
        self.peers.redirect(peer, peer, now);
    }

    /// Ends the association: calls are over and ports are blocked.
    pub(super) fn lose(&mut self, gateway: usize, standing: Standing) {
        let state = &mut self.gateways[gateway];
        let was_serving = state.standing == Standing::Serving;
        (state.standing, state.epoch) = (standing, state.epoch.wrapping_add(1));
        (state.turns, state.is_announcing, state.congestion, state.withdrawn_at) = Default::default();
        state.waiting.clear();
        // The ids of contexts to be cleared may come to mean others.
        state.lines.iter().for_each(|&line| self.lines[line].chores = Chores::default());
        for line in if was_serving { state.lines.clone() } else { Vec::new() } {
            self.on_line(line, |mgc| mgc.abandon(line));
            let line = &mut self.lines[line];
            (line.chores, line.turn, line.out, line.leaving) = (Chores::default(), Turn::None, None, None);
            line.outstanding = None;
            // A line wrongly believed off hook would stay busy, so doubt goes the other way.
            line.translator.state.hook = Some(Hook::On);
        }
        self.gateways[gateway].lines.retain(|&line| !self.lines[line].is_retired);
        let peer = self.peers.id(gateway);
        self.peers.cancel_all(peer);
        self.timers.cancel(&Timer::Gateway(gateway));
        self.timers.cancel(&Timer::Blocking(gateway));
    }

    pub(super) fn on_errand(&mut self, gateway: usize, errand: Errand, outcome: Outcome, now: Instant) {
        let has_failed = outcome.as_ref().map_or(true, |reply| reply.first_error().is_some());
        match errand {
            Errand::Packages => {
                let lists =
                    outcome.iter().flat_map(|reply| reply.commands()).filter_map(|(_, command)| command.packages());
                let state = &mut self.gateways[gateway];
                state.equipment.audited(lists.flatten().map(|package| package.name.clone()).collect());
                state.standing = Standing::Starting;
                let with_media = state.equipment.publishes("MGCInfo");
                self.list_contexts(gateway, with_media, now);
            }
            Errand::Contexts { with_media } => self.on_contexts(gateway, with_media, &outcome, now),
            Errand::Sweep => self.on_swept(gateway, &outcome, now),
            Errand::Orphan(rest) => {
                if !is_done(&outcome) {
                    self.sweep_again(gateway, now);
                }
                self.clear_orphans(gateway, rest, now);
            }
            Errand::RootEvents(rest) => self.arm_root(gateway, if has_failed { rest } else { Vec::new() }, now),
            Errand::KeepAlive => self.timers.set(Timer::Gateway(gateway), now + self.keep_alive()),
            Errand::Blocking(announcement) => self.on_announced(gateway, announcement, &outcome, now),
        }
    }

    /// What to ask of ROOT, the most hopeful last.
    pub(super) fn root_events(&self, gateway: usize) -> Vec<Vec<RequestedEvent>> {
        let (equipment, settings) = (&self.gateways[gateway].equipment, &self.config.mgc);
        let hundredths = u16::try_from(settings.inactivity.as_millis() / 10).unwrap_or(u16::MAX);
        let timer =
            (equipment.may_have("it") && hundredths > 0).then(|| RequestedEvent::new("it/ito").with("mit", hundredths));
        let mut attempts = Vec::from_iter(timer.clone().map(|timer| vec![timer]));
        if equipment.publishes("dcr") {
            for resources in [&congestion::RESOURCES[..1], &congestion::RESOURCES[..]] {
                attempts.push(timer.iter().cloned().chain([Congestion::request(settings, resources)]).collect());
            }
        }
        attempts
    }

    pub(super) fn arm_root(&mut self, gateway: usize, mut attempts: Vec<Vec<RequestedEvent>>, now: Instant) {
        match attempts.pop() {
            Some(events) => {
                let modify = on_root(|root| Command::modify(root).with(Events::new(1, events)));
                self.run_errand(gateway, Errand::RootEvents(attempts), modify, now);
            }
            None if self.gateways[gateway].standing == Standing::Starting => self.serve(gateway, now),
            None => {}
        }
    }

    fn serve(&mut self, gateway: usize, now: Instant) {
        let state = &mut self.gateways[gateway];
        let is_fresh = std::mem::take(&mut state.is_fresh);
        state.standing = Standing::Serving;
        info!(gateway = %self.config.gateways[gateway], version = self.peers.version(self.peers.id(gateway)), "gateway in service");
        for &index in &state.lines {
            let line = &mut self.lines[index];
            (line.chores.ask_hook, line.chores.arm) = (true, true);
            if is_fresh {
                line.is_withdrawn = false;
            } else {
                line.chores.audit = true;
                line.restate();
            }
            self.marked.push_back(index);
        }
        let strays = Vec::from_iter(state.lines.iter().copied().filter(|&line| self.lines[line].has_stray_add));
        strays.into_iter().for_each(|line| self.doubt_add(line, now));
        self.doubt_withdrawals(gateway, now);
        self.timers.set(Timer::Gateway(gateway), now + self.keep_alive());
        self.announce_soon(gateway, now);
    }

    /// Clears every call, blocks every port, and has each gateway register again (H.248.1, 11.5),
    /// which it then keeps trying until we or a standby are there.
    pub(super) fn take_leave(&mut self, now: Instant) {
        if self.farewells.is_some() {
            return;
        }
        let mut farewells = 0;
        for gateway in 0..self.gateways.len() {
            let state = &self.gateways[gateway];
            let mut actions: Vec<_> =
                state.lines.iter().filter_map(|&line| self.lines[line].translator.vacate()).collect();
            if matches!(state.standing, Standing::Starting | Standing::Serving) {
                let mut services =
                    Services::new(ServiceChangeMethod::HandOff, ServiceChangeReason::MGC_DIRECTED_CHANGE);
                services.mgc_id = Some(self.config.endpoints[0].mid.clone());
                actions.push(on_root(|root| Command::service_change(root, services)));
            }
            self.lose(gateway, Standing::Withdrawn("we are stopping".into()));
            farewells += actions.len();
            let peer = self.peers.id(gateway);
            for action in actions {
                self.peers.request(peer, [action], Token::Farewell, now);
            }
        }
        self.farewells = Some(farewells);
    }
}
