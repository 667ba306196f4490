//! The transaction endpoints of a piece of equipment, with peers known by their index in
//! `Config::peers`.

use std::time::Instant;

use crate::config::{Config, Route};
use crate::gateway::peers::Peers;
use crate::h248::transaction::{Event, PeerId, Requester};
use crate::h248::{Action, ContextId, ErrorCode};
use crate::sim::line::Outbox;

/// What a device that is short of something, or confused, may answer to any request.
const REFUSALS: [u16; 8] = [400, 430, 433, 500, 502, 510, 511, 513];

pub struct Associations<T> {
    endpoints: Vec<Peers<T>>,
    /// By peer.
    endpoint_of: Vec<usize>,
    /// The share of requests that it refuses for no reason.
    pub refusals: f64,
    random: fastrand::Rng,
}

impl<T> Associations<T> {
    pub fn new(config: &Config, seed: u64) -> Self {
        Self {
            endpoints: (0..config.endpoints.len())
                .map(|own| Peers::new(config, own, seed.wrapping_add(own as u64)))
                .collect(),
            endpoint_of: config.peers.iter().map(|peer| peer.route.endpoint).collect(),
            refusals: 0.0,
            random: fastrand::Rng::with_seed(seed),
        }
    }

    fn of(&mut self, peer: usize) -> (PeerId, &mut Peers<T>) {
        let endpoint = &mut self.endpoints[self.endpoint_of[peer]];
        (endpoint.id(peer), endpoint)
    }

    pub fn receive(&mut self, config: &Config, route: Route, message: &[u8], now: Instant) {
        self.endpoints[route.endpoint].receive(config, route, message, now);
    }

    pub fn request(&mut self, peer: usize, actions: Vec<Action>, token: T, now: Instant) {
        let (id, endpoint) = self.of(peer);
        endpoint.request(id, actions, token, now);
    }

    pub fn reply(&mut self, peer: usize, to: Requester, actions: Vec<Action>, now: Instant) {
        self.of(peer).1.reply(to, actions, now);
    }

    /// The reply to a request that is refused for no reason, if this one is.
    pub fn refusal(&mut self, actions: &[Action]) -> Option<Vec<Action>> {
        let code = (self.random.f64() < self.refusals).then(|| self.random.choice(REFUSALS))??;
        let context = actions.first().map(|action| action.context).filter(|context| context.is_specific());
        Some(vec![Action::failed(context.unwrap_or(ContextId::NULL), ErrorCode(code))])
    }

    pub fn cancel_all(&mut self, peer: usize) -> Vec<T> {
        let (id, endpoint) = self.of(peer);
        endpoint.cancel_all(id)
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        self.endpoints.iter_mut().for_each(|endpoint| endpoint.handle_timeout(now));
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.endpoints.iter().filter_map(|endpoint| endpoint.poll_timeout()).min()
    }

    pub fn poll_event(&mut self) -> Option<(usize, Event<T>)> {
        self.endpoints.iter_mut().find_map(|endpoint| {
            let event = endpoint.poll_event()?;
            let (Event::Request { from: Requester { peer, .. }, .. }
            | Event::Reply { peer, .. }
            | Event::Failed { peer, .. }
            | Event::Fault { peer, .. }) = event;
            Some((endpoint.index(peer), event))
        })
    }

    pub fn flush(&mut self, out: &mut Outbox) {
        for endpoint in &mut self.endpoints {
            out.outputs.extend(std::iter::from_fn(|| endpoint.poll_output()));
        }
    }
}
