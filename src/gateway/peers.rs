//! One of our H.248 addresses with its configured peers: who is obeyed, and by which route.

use std::net::SocketAddr;
use std::ops::{Deref, DerefMut};
use std::time::Instant;

use rustc_hash::FxHashMap;
use tracing::{debug, warn};

use super::node::{Output, Route, Status};
use crate::config::{self, Change, Config, EmptySignals, Reload, Transport};
use crate::h248::transaction::{Encoding, Endpoint, PeerId, PeerSettings};

/// Peers that are not configured, but that a configured one has sent us to.
const MAX_VISITED: usize = 256;

/// A transaction endpoint. `T` is what its user wants back with the outcome of each request.
#[derive(Debug)]
pub struct Peers<T> {
    endpoint: Endpoint<T>,
    /// By `PeerId`: the index in `Config::peers`, and the route last used.
    members: Vec<(usize, Route)>,
    ids: FxHashMap<usize, PeerId>,
    /// Messages dropped because no peer of ours sent them.
    strangers: u64,
}

impl<T> Deref for Peers<T> {
    type Target = Endpoint<T>;

    fn deref(&self) -> &Endpoint<T> {
        &self.endpoint
    }
}

impl<T> DerefMut for Peers<T> {
    fn deref_mut(&mut self) -> &mut Endpoint<T> {
        &mut self.endpoint
    }
}

impl<T> Peers<T> {
    /// `own` is an index into `Config::endpoints`. `seed` must differ at each start.
    pub fn new(config: &Config, own: usize, seed: u64) -> Self {
        let mut endpoint = Endpoint::new(config.endpoints[own].mid.clone(), config.transactions.clone(), seed);
        let peers = config.peers.iter().enumerate().filter(|(_, peer)| peer.route.endpoint == own);
        let members = peers.clone().map(|(index, peer)| (index, peer.route)).collect();
        let ids = peers.map(|(index, peer)| (index, endpoint.add_peer(settings(peer)))).collect();
        Self { endpoint, members, ids, strangers: 0 }
    }

    /// Follows the changes among the peers of `own`. A peer keeps its `PeerId`.
    pub fn reload(&mut self, reload: &Reload, own: usize) {
        for &(index, change) in &reload.peers {
            let peer = &reload.config.peers[index];
            match self.ids.get(&index) {
                _ if peer.route.endpoint != own => {}
                Some(&id) => {
                    self.endpoint.configure_peer(id, (change != Change::Removed).then(|| settings(peer)));
                    self.members[id.0].1 = peer.route;
                }
                None => {
                    self.ids.insert(index, self.endpoint.add_peer(settings(peer)));
                    self.members.push((index, peer.route));
                }
            }
        }
    }

    /// The endpoint's name for one of its own peers in `Config::peers`.
    pub fn id(&self, index: usize) -> PeerId {
        self.ids[&index]
    }

    pub fn index(&self, peer: PeerId) -> usize {
        self.members[peer.0].0
    }

    /// The way that requests to a peer go.
    pub fn route(&self, peer: PeerId) -> Route {
        Route { address: self.endpoint.address(peer), ..self.members[peer.0].1 }
    }

    /// The peer at an address. If there is none, it is added, and spoken to as `like` is.
    pub fn visit(&mut self, config: &Config, like: PeerId, address: SocketAddr) -> Option<PeerId> {
        if let Some(known) = self.endpoint.peer_at(address) {
            return Some(known);
        }
        if self.members.len() >= self.ids.len() + MAX_VISITED || address.ip().is_unspecified() {
            return None;
        }
        let (index, route) = self.members[like.0];
        self.members.push((index, Route { address, ..route }));
        Some(self.endpoint.add_peer(PeerSettings { address, ..settings(&config.peers[index]) }))
    }

    /// Adds the counters to those of any other endpoint, under `h248`.
    pub fn report(&self, status: &mut Status) {
        let own = self.endpoint.counters();
        let totals = status.details.entry("h248").or_insert_with(|| serde_json::json!({}));
        for (key, count) in [
            ("messages_sent", own.messages_sent),
            ("messages_received", own.messages_received),
            ("requests_sent", own.requests_sent),
            ("requests_received", own.requests_received),
            ("retransmissions", own.retransmissions),
            ("duplicates", own.duplicates),
            ("failures", own.failures),
            ("syntax_errors", own.syntax_errors),
            ("evictions", own.evictions),
            ("from_strangers", self.strangers),
        ] {
            totals[key] = (totals[key].as_u64().unwrap_or(0) + count).into();
        }
    }

    /// Takes a message, and names the peer if that shows it to be alive.
    pub fn receive(&mut self, config: &Config, route: Route, message: &[u8], now: Instant) -> Option<usize> {
        let Some(peer) = self.peer_on(config, route) else {
            self.strangers += 1;
            // Ever more rarely, so that a flood does not fill the log.
            if self.strangers.is_power_of_two() {
                warn!(from = %route.address, total = self.strangers, "ignored a message from an address that is not a configured peer");
            }
            return None;
        };
        self.follow(peer, route);
        self.endpoint.receive(peer, route.address, message, now).then(|| self.index(peer))
    }

    /// Requests go on the new connection from now on. Those that the old one may have lost are
    /// the caller's to `redirect`.
    pub fn connected(&mut self, config: &Config, route: Route) -> Option<usize> {
        let peer = self.peer_on(config, route)?;
        debug!(peer = %config.peers[self.index(peer)].name, address = %route.address, "TCP connection made");
        self.follow(peer, route);
        Some(self.index(peer))
    }

    /// The peer whose present connection this was.
    pub fn disconnected(&self, route: Route) -> Option<usize> {
        self.members.iter().find(|(_, used)| *used == route).map(|(index, _)| *index)
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        let transmit = self.endpoint.poll_transmit()?;
        let route = Route { address: transmit.to, ..self.members[transmit.peer.0].1 };
        Some(Output::H248 { route, message: transmit.octets })
    }

    fn peer_on(&self, config: &Config, route: Route) -> Option<PeerId> {
        // The endpoint also knows where a ServiceChangeAddress has moved a peer.
        let is_alike = |peer: &PeerId| Route { address: route.address, ..self.members[peer.0].1 } == route;
        let known = self.endpoint.peer_at(route.address).filter(is_alike);
        known.or_else(|| self.ids.get(&config.peer_at(route)?).copied())
    }

    fn follow(&mut self, peer: PeerId, route: Route) {
        if route.transport == Transport::Tcp && std::mem::replace(&mut self.members[peer.0].1, route) != route {
            self.endpoint.set_address(peer, route.address);
        }
    }
}

fn settings(peer: &config::Peer) -> PeerSettings {
    PeerSettings {
        version: peer.version,
        encoding: match peer.encoding {
            config::Encoding::Text => Encoding::Compact,
            config::Encoding::Pretty => Encoding::Pretty,
            config::Encoding::Ber => Encoding::Binary,
        },
        braced_empty_signals: peer.empty_signals == Some(EmptySignals::Braces),
        reliable: peer.route.transport == Transport::Tcp,
        layout: peer.layout.clone(),
        max_message: peer.max_message,
        ..PeerSettings::new(peer.route.address)
    }
}
