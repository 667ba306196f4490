//! The same network as the equipment at the far ends sees it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use super::{Access, Config, Endpoint, Role};
use crate::e1::Clock;
use crate::yaml::{Error, Spanned};

/// Which of its two sides a node has sockets for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Sides {
    V5,
    H248,
    Both,
}

/// One of the four ends that a gateway has to do with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Party {
    /// The access network, on V5
    An,
    /// The local exchange, on V5
    Le,
    /// The media gateway, on H.248
    Mg,
    /// Its controller
    Mgc,
}

impl std::fmt::Display for Party {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&format!("{self:?}").to_uppercase())
    }
}

impl Config {
    /// The configuration of that party alone: our own end of one side, or else its far end.
    pub fn for_party(&self, party: Party) -> Result<Self, Error> {
        let (role, sides) = match party {
            Party::An => (Role::Mgc, Sides::V5),
            Party::Le => (Role::Mg, Sides::V5),
            Party::Mg => (Role::Mg, Sides::H248),
            Party::Mgc => (Role::Mgc, Sides::H248),
        };
        if role == self.role { Ok(Self { sides, admin: None, ..self.clone() }) } else { self.far_end(sides) }
    }

    /// The configuration of the opposite role that fits this one, for simulated equipment.
    ///
    /// Interfaces, links, lines, gateways and peers keep their indexes. Each distinct peer address
    /// becomes an endpoint, so the far end of `role: mg` has one for each controller.
    pub fn far_end(&self, sides: Sides) -> Result<Self, Error> {
        let role = if self.role == Role::Mg { Role::Mgc } else { Role::Mg };
        let mut far = Self { role, sides, admin: None, endpoints: Vec::new(), ..self.clone() };
        for peer in &mut far.peers {
            let (theirs, ours) = (peer.route.address, *self.endpoints[peer.route.endpoint].listen);
            let known = far.endpoints.iter().position(|endpoint| *endpoint.listen == theirs);
            peer.route.endpoint = known.unwrap_or(far.endpoints.len());
            peer.route.address = self.reachable(ours, theirs);
            peer.name = match role {
                Role::Mgc => self.gateways[peer.gateway].clone(),
                Role::Mg => peer.route.address.to_string(),
            };
            if known.is_none() {
                let listen = Spanned { value: theirs, at: peer.at };
                far.endpoints.push(Endpoint { listen, mid: theirs.into() });
            }
        }
        for link in far.links.iter_mut().filter(|_| sides != Sides::H248) {
            let Access::Pseudowire { listen, peer, settings, .. } = &mut link.access else {
                let cause = "only the far end of a pseudowire can be simulated; use `--side h248` with this link";
                return Err(self.source.error(link.at, cause));
            };
            (listen.value, *peer) = (*peer, self.reachable(listen.value, *peer));
            settings.clock = Clock::Local;
        }
        // As many ports again, above ours if there is room.
        let (first, last) = (*self.media.ports.start(), *self.media.ports.end());
        let span = last - first;
        far.media.ports.value = match last.checked_add(span + 1) {
            Some(end) => last + 1..=end,
            None => first.saturating_sub(span + 1).max(1024)..=first - 1,
        };
        if let Some(endpoint) = far.endpoints.first() {
            far.media.address = endpoint.listen.map(|listen| listen.ip());
        }
        far.keep_rtp_clear();
        Ok(far)
    }

    /// The address at which `peer` finds a socket that we bind to `listen`.
    fn reachable(&self, listen: SocketAddr, peer: SocketAddr) -> SocketAddr {
        let host = match peer.ip() {
            _ if !listen.ip().is_unspecified() => return listen,
            ip if !ip.is_loopback() => *self.media.address,
            IpAddr::V4(_) => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(_) => Ipv6Addr::LOCALHOST.into(),
        };
        SocketAddr::new(host, listen.port())
    }
}
