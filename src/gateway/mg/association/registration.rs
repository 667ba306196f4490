//! Finding a controller: cold start, handoff and failover (clauses 9.2, 11.2 and 11.5).

use std::net::SocketAddr;
use std::time::Duration;

use tracing::{info, warn};

use super::{Association, State, Token};
use crate::config::Transport;
use crate::gateway::mg::Mg;
use crate::gateway::mg::shared::{Outcome, Shared, Timer, refusal};
use crate::gateway::mg::table::Key;
use crate::gateway::node::{Output, Route};
use crate::h248::transaction::{Failure, PeerId};
use crate::h248::{
    Action, Command, ContextId, ErrorCode, Mid, Reply, ServiceChangeAddress, ServiceChangeMethod, ServiceChangeReason,
    Services, TerminationId,
};
use crate::text::printable;

/// Controllers that send us to each other are not followed for ever.
const MAX_REDIRECTIONS: usize = 8;
/// Between rounds, so that controllers which refuse at once are not flooded.
const PAUSE: Duration = Duration::from_secs(1);
const DEFAULT_PORT: u16 = 2944;

/// Why we come to a controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Occasion {
    ColdBoot,
    /// It will not take us as we are, so the calls are given up.
    WarmBoot,
    Failover,
    HandOff,
    /// It was in control. It may have restarted, and then knows nothing of the lines.
    Return {
        has_restarted: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Attempt {
    peer: PeerId,
    occasion: Occasion,
}

impl Occasion {
    fn services(self) -> Services {
        let (method, reason) = match self {
            Self::ColdBoot => (ServiceChangeMethod::Restart, ServiceChangeReason::COLD_BOOT),
            Self::WarmBoot => (ServiceChangeMethod::Restart, ServiceChangeReason::WARM_BOOT),
            Self::Failover => (ServiceChangeMethod::Failover, ServiceChangeReason::MGC_IMPENDING_FAILURE),
            Self::HandOff => (ServiceChangeMethod::HandOff, ServiceChangeReason::MGC_DIRECTED_CHANGE),
            Self::Return { .. } => (ServiceChangeMethod::Disconnected, ServiceChangeReason::SERVICE_RESTORED),
        };
        Services::new(method, reason)
    }

    fn is_boot(self) -> bool {
        matches!(self, Self::ColdBoot | Self::WarmBoot)
    }
}

fn on_root(services: Services) -> [Action; 1] {
    [Action::new(ContextId::NULL, [Command::service_change(TerminationId::ROOT, services)])]
}

impl Association {
    pub(super) fn wait(&mut self, shared: &mut Shared) {
        let pause = if self.problem.is_some() { PAUSE } else { Duration::ZERO };
        let wait = pause + shared.config.mg.registration_delay.mul_f64(shared.random.f64());
        self.state = State::Waiting;
        shared.timers.set(Timer::Register(self.gateway), shared.now + wait);
    }

    /// A subscriber's call cuts the first wait short (clause 9.2).
    pub fn hasten(&mut self, shared: &mut Shared) {
        if self.problem.is_none() && shared.timers.cancel(&Timer::Register(self.gateway)) {
            self.register(shared);
        }
    }

    /// Begins a round at the primary.
    pub fn register(&mut self, shared: &mut Shared) {
        self.begin_round(shared, None, None);
    }

    pub(super) fn fail_over(&mut self, shared: &mut Shared, failed: PeerId, why: &str) {
        self.note(shared, failed, why);
        self.hang_up(shared, failed);
        self.begin_round(shared, None, Some(failed));
    }

    /// Goes back to the same controller before any other.
    pub(super) fn rejoin(&mut self, shared: &mut Shared, peer: PeerId, why: &str, has_restarted: bool) {
        self.note(shared, peer, why);
        self.begin_round(shared, Some(Attempt { peer, occasion: Occasion::Return { has_restarted } }), Some(peer));
    }

    pub fn disconnected(&mut self, shared: &mut Shared, route: Route) {
        match self.state {
            State::Registered(peer) if self.peers.route(peer) == route => {
                self.rejoin(shared, peer, "has closed the connection", false)
            }
            State::Registering(Attempt { peer, .. }, id) if self.peers.route(peer) == route => {
                self.peers.cancel(id);
                self.note(shared, peer, "cannot be reached");
                self.try_next(shared);
            }
            State::Leaving => self.state = State::Left,
            _ => {}
        }
    }

    /// Refuses a controller's ServiceChange on ROOT that we cannot obey.
    pub fn check_order(&mut self, shared: &Shared, from: PeerId, services: &Services) -> Outcome {
        match (&services.method, &services.mgc_id) {
            (Some(ServiceChangeMethod::Extension(name)), _) => Err(refusal(ErrorCode::NOT_IMPLEMENTED, name)),
            (Some(ServiceChangeMethod::HandOff), Some(mid)) if self.find(shared, from, mid).is_none() => {
                Err(refusal(ErrorCode::UNKNOWN_VALUE, format_args!("no address is known for {mid}")))
            }
            _ => Ok(()),
        }
    }

    /// Obeys a controller's ServiceChange on ROOT, once it has been answered.
    pub fn obey(&mut self, shared: &mut Shared, from: PeerId, services: &Services) {
        if self.controller() != Some(from) {
            return;
        }
        let named = services.mgc_id.as_ref().and_then(|mid| self.find(shared, from, mid));
        match (&services.method, named) {
            (Some(ServiceChangeMethod::HandOff), Some(peer)) => {
                self.note(shared, from, "has handed us off");
                self.begin_round(shared, Some(Attempt { peer, occasion: Occasion::HandOff }), Some(from));
            }
            (Some(ServiceChangeMethod::Restart), _) => self.rejoin(shared, from, "has restarted", true),
            (Some(ServiceChangeMethod::Disconnected), _) => {}
            _ => {
                self.note(shared, from, "is going out of service");
                self.begin_round(shared, None, Some(from));
            }
        }
    }

    pub fn leave(&mut self, shared: &mut Shared) {
        shared.timers.cancel(&Timer::Register(self.gateway));
        self.state = match self.state {
            State::Registered(peer) => {
                let services = Services::new(ServiceChangeMethod::Forced, ServiceChangeReason::TAKEN_OUT_OF_SERVICE);
                self.peers.request(peer, on_root(services), Token::Leave, shared.now);
                State::Leaving
            }
            _ => State::Left,
        };
    }

    /// The round leaves out a primary that has just `failed`.
    fn begin_round(&mut self, shared: &mut Shared, first: Option<Attempt>, failed: Option<PeerId>) {
        let skipped = usize::from(failed.is_some() && failed == self.controllers.first().copied());
        let listed = self.controllers.iter().skip(skipped).map(|&peer| {
            let occasion = match self.previous {
                None => Occasion::ColdBoot,
                Some(previous) if previous == peer => Occasion::Return { has_restarted: false },
                Some(_) => Occasion::Failover,
            };
            Attempt { peer, occasion }
        });
        self.attempts = first.into_iter().chain(listed).collect();
        self.redirections = 0;
        self.try_next(shared);
    }

    fn try_next(&mut self, shared: &mut Shared) {
        let Some(attempt) = self.attempts.pop_front() else { return self.wait(shared) };
        let configured = &shared.config.peers[self.peers.index(attempt.peer)];
        // A ServiceChangeAddress ends with the association that it was given for.
        if self.controllers.contains(&attempt.peer) {
            self.peers.set_address(attempt.peer, configured.route.address);
        }
        let mut services = attempt.occasion.services().with_version(configured.version);
        services.timestamp = Some(shared.wall().into());
        services.profile = shared.settings().profile.clone().map(|profile| profile.0);
        let id = self.peers.request(attempt.peer, on_root(services), Token::Register, shared.now);
        self.state = State::Registering(attempt, id);
    }

    /// The controller that an mId names: a configured one, or else one reached as `like` is.
    fn find(&mut self, shared: &Shared, like: PeerId, mid: &Mid) -> Option<PeerId> {
        let configured = |peer: &PeerId| &shared.config.peers[self.peers.index(*peer)];
        let mut known = self.controllers.iter().copied();
        match mid {
            Mid::Domain(name, _) | Mid::Device(name) => known.find(|peer| name.is(&configured(peer).name)),
            Mid::Ip(ip, None) if let Some(peer) = known.find(|peer| configured(peer).route.address.ip() == *ip) => {
                Some(peer)
            }
            Mid::Ip(ip, port) => {
                self.peers.visit(&shared.config, like, SocketAddr::new(*ip, port.unwrap_or(DEFAULT_PORT)))
            }
            _ => None,
        }
    }

    fn note(&mut self, shared: &Shared, peer: PeerId, what: &str) {
        let problem = format!("{} {}", self.name(shared, peer), printable(what));
        if self.problem.as_ref() != Some(&problem) {
            warn!(gateway = %shared.config.gateways[self.gateway], "controller {problem}");
        }
        self.problem = Some(problem);
    }

    /// A connection on which nothing comes is of no use for the next attempt.
    fn hang_up(&self, shared: &mut Shared, peer: PeerId) {
        let route = self.peers.route(peer);
        if route.transport == Transport::Tcp {
            shared.outputs.push_back(Output::Disconnect { route });
        }
    }

    /// Tells whether the controller has accepted us, and otherwise goes on to the next.
    fn is_accepted(&mut self, shared: &mut Shared, attempt: Attempt, outcome: Result<Reply, Failure>) -> bool {
        let Attempt { peer, occasion } = attempt;
        let services = outcome.iter().flat_map(Reply::commands).find_map(|(_, command)| command.services());
        match (outcome.as_ref().map(Reply::first_error), services.and_then(|services| services.mgc_id.as_ref())) {
            (Err(failure), _) => {
                self.note(shared, peer, &format!("was asked, but {failure}"));
                self.hang_up(shared, peer);
            }
            (Ok(Some(error)), _) => {
                self.note(shared, peer, &format!("refused us with {error}"));
                // A controller that is merely not ready is no reason to give up the calls.
                let is_passing = matches!(
                    error.code,
                    ErrorCode::NOT_READY | ErrorCode::SERVICE_UNAVAILABLE | ErrorCode::TEMPORARILY_BUSY
                );
                if !occasion.is_boot() && !is_passing {
                    self.attempts.push_back(Attempt { peer, occasion: Occasion::WarmBoot });
                }
            }
            (Ok(None), Some(mid)) => {
                self.note(shared, peer, &format!("sent us to {mid}"));
                self.redirections += 1;
                if let Some(peer) = self.find(shared, peer, mid).filter(|_| self.redirections <= MAX_REDIRECTIONS) {
                    let occasion =
                        if matches!(occasion, Occasion::Return { .. }) { Occasion::Failover } else { occasion };
                    self.attempts.push_front(Attempt { peer, occasion });
                }
            }
            (Ok(None), None) => {
                let known = self.peers.route(peer).address;
                match services.and_then(|services| services.address.as_ref()) {
                    Some(&ServiceChangeAddress::Port(port)) => {
                        self.peers.set_address(peer, SocketAddr::new(known.ip(), port))
                    }
                    Some(&ServiceChangeAddress::Mid(Mid::Ip(ip, port))) => {
                        self.peers.set_address(peer, SocketAddr::new(ip, port.unwrap_or(known.port())));
                    }
                    _ => {}
                }
                return true;
            }
        }
        self.try_next(shared);
        false
    }
}

impl Mg {
    pub(super) fn registration_answered(&mut self, gateway: usize, outcome: Result<Reply, Failure>) {
        let (association, shared) = (&mut self.associations[gateway], &mut self.shared);
        let State::Registering(attempt @ Attempt { peer, occasion }, _) = association.state else { return };
        if !association.is_accepted(shared, attempt, outcome) {
            return;
        }
        let (controller, version) = (association.name(shared, peer), association.peers.version(peer));
        info!(gateway = %shared.config.gateways[gateway], %controller, version, "registered");
        (association.state, association.problem) = (State::Registered(peer), None);
        if let Some(previous) = association.previous.replace(peer) {
            association.peers.redirect(previous, peer, shared.now);
        }
        if occasion == Occasion::WarmBoot {
            let members: Vec<_> = self.contexts_of(gateway).flat_map(|(_, context)| context.members.clone()).collect();
            self.shared.counters.dropped_calls += self.shared.gateways[gateway].contexts as u64;
            members.into_iter().for_each(|key| self.subtract(key));
        }
        let is_ignorant = occasion.is_boot() || occasion == Occasion::Return { has_restarted: true };
        let lines = self.terminations.lines.iter_mut().filter(|termination| termination.gateway == gateway);
        for termination in lines.filter(|_| is_ignorant) {
            termination.meet_new_controller();
        }
        self.announce_afresh(gateway, is_ignorant);
        self.watch_silence(gateway);
        self.change(Key::Root(gateway), |_, _| ());
    }
}
