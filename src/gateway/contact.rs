//! One association, for a tool that stands in for a controller or a gateway.

use std::ops::{Deref, DerefMut};
use std::time::{Duration, Instant};

use super::node::Input;
use super::peers::Peers;
use crate::config::Config;
use crate::h248::transaction::Failure;
use crate::h248::{
    Action, Audit, Command, ContextId, DescriptorKind, ErrorCode, Reply, ServiceChangeMethod, ServiceState,
    TerminationId,
};

/// Between attempts at a peer that is not ready.
pub const RETRY: Duration = Duration::from_millis(500);

pub struct Contact<T> {
    config: Config,
    /// In `Config::peers`.
    peer: usize,
    peers: Peers<T>,
}

impl<T> Deref for Contact<T> {
    type Target = Peers<T>;

    fn deref(&self) -> &Peers<T> {
        &self.peers
    }
}

impl<T> DerefMut for Contact<T> {
    fn deref_mut(&mut self) -> &mut Peers<T> {
        &mut self.peers
    }
}

impl<T> Contact<T> {
    /// The first association of that media gateway.
    pub fn new(config: &Config, gateway: usize, seed: u64) -> Self {
        let peer = config.peers.iter().position(|peer| peer.gateway == gateway).unwrap_or(0);
        Self { config: config.clone(), peer, peers: Peers::new(config, config.peers[peer].route.endpoint, seed) }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    pub fn peer(&self) -> &crate::config::Peer {
        &self.config.peers[self.peer]
    }

    /// Tells whether the input was from our peer. Others are left to their own controller.
    pub fn handle(&mut self, input: &Input<'_>, now: Instant) -> bool {
        let (Input::H248 { route, .. } | Input::Connected { route }) = *input else {
            return false;
        };
        if route.endpoint != self.peer().route.endpoint
            || self.config.peer_at(route).is_some_and(|peer| peer != self.peer)
        {
            return false;
        }
        match input {
            Input::H248 { message, .. } => self.peers.receive(&self.config, route, message, now).is_some(),
            _ => {
                let peer = self.peers.connected(&self.config, route).map(|index| self.peers.id(index));
                peer.inspect(|&peer| self.peers.redirect(peer, peer, now)).is_some()
            }
        }
    }

    pub fn ask(&mut self, actions: impl Into<Vec<Action>>, token: T, now: Instant) {
        let peer = self.peers.id(self.peer);
        self.peers.request(peer, actions, token, now);
    }

    pub fn cancel(&mut self) -> Vec<T> {
        let peer = self.peers.id(self.peer);
        self.peers.cancel_all(peer)
    }

    pub fn version(&self) -> u8 {
        self.peers.version(self.peers.id(self.peer))
    }
}

pub fn idle(command: Command) -> [Action; 1] {
    [Action::new(ContextId::NULL, [command])]
}

/// Says yes to all, as a controller does to Notify and ServiceChange.
pub fn acknowledgement(actions: &[Action]) -> Vec<Action> {
    let replies = actions
        .iter()
        .map(|action| Action::new(action.context, Vec::from_iter(action.commands.iter().map(Command::reply))));
    replies.collect()
}

/// Whether a gateway announces with this that it is there, and may have forgotten all.
pub fn is_registration(command: &Command) -> bool {
    let method = command.services().and_then(|services| services.method.as_ref());
    command.termination.is_root()
        && method.is_some_and(|method| !matches!(method, ServiceChangeMethod::Forced | ServiceChangeMethod::Graceful))
}

/// Whether a line may be worked on.
pub enum Readiness {
    Ready,
    /// It may be later.
    NotYet(String),
    InUse(String),
    Unknown(String),
}

impl Readiness {
    pub fn enquiry(line: &TerminationId) -> [Action; 1] {
        let audit = Audit::new([DescriptorKind::Media, DescriptorKind::Events, DescriptorKind::Signals]);
        idle(Command::audit_value(line, audit))
    }

    pub fn of(outcome: &Result<Reply, Failure>) -> Self {
        let reply = match outcome {
            Ok(reply) => reply,
            Err(failure) => return Self::NotYet(failure.to_string()),
        };
        if let Some(error) = reply.first_error() {
            let cause = format!("the gateway answers {error}");
            return match error.code {
                ErrorCode::UNKNOWN_TERMINATION | ErrorCode::INCORRECT_IDENTIFIER | ErrorCode::NO_WILDCARD_MATCH => {
                    Self::Unknown(cause)
                }
                ErrorCode::NOT_IN_CONTEXT | ErrorCode::ALREADY_IN_CONTEXT => Self::InUse(cause),
                ErrorCode::NOT_REGISTERED
                | ErrorCode::NOT_READY
                | ErrorCode::SERVICE_UNAVAILABLE
                | ErrorCode::TEMPORARILY_BUSY
                | ErrorCode::SERVICE_CHANGING
                | ErrorCode::VERSION_NOT_SUPPORTED
                | ErrorCode::UNAUTHORIZED
                | ErrorCode::UNAUTHORIZED_ENTITY => Self::NotYet(cause),
                // It cannot be audited so.
                _ => Self::Ready,
            };
        }
        let Some((context, command)) = reply.commands().next() else {
            return Self::Ready;
        };
        let state = command.media().and_then(|media| media.state.as_ref()?.service_state);
        match command.signals().and_then(|signals| signals.iter().next()) {
            _ if context.is_specific() => Self::InUse(format!("it is in context {context}")),
            _ if state == Some(ServiceState::OutOfService) => Self::NotYet("the line is out of service".into()),
            Some(signal) => Self::InUse(format!("it is playing {}", signal.name)),
            None => Self::Ready,
        }
    }
}
