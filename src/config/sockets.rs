//! Checks that the sockets of a configuration can exist side by side.

use std::net::SocketAddr;

use super::{Access, Config, Transport, used_twice};
use crate::yaml::{Error, Source, Spanned};

/// Refuses a peer that `listen` could never send to.
pub fn check_peer(source: &Source, listen: SocketAddr, peer: Spanned<SocketAddr>) -> Result<(), Error> {
    let dual_stack = listen.is_ipv6() && listen.ip().is_unspecified();
    let cause = if peer.port() == 0 || peer.ip().is_unspecified() {
        "cannot be sent to".to_owned()
    } else if peer.value == listen {
        "is our own `listen` address".to_owned()
    } else if peer.is_ipv4() != listen.is_ipv4() && !dual_stack {
        format!("cannot be reached from {listen}: one is IPv4, the other IPv6")
    } else {
        return Ok(());
    };
    Err(source.error(peer.at, format!("{} {cause}", peer.value)))
}

/// Refuses two uses of one local port.
pub fn check(config: &Config) -> Result<(), Error> {
    let h248 = config
        .endpoints
        .iter()
        .enumerate()
        .flat_map(|(index, endpoint)| config.transports(index).map(|transport| (transport, endpoint.listen)));
    let pseudowires = config.links.iter().filter_map(|link| match link.access {
        Access::Pseudowire { listen, .. } => Some((Transport::Udp, listen)),
        _ => None,
    });
    let admin = config.admin.iter().map(|admin| (Transport::Tcp, admin.listen));
    let mut sockets: Vec<_> = h248.chain(pseudowires).chain(admin).collect();
    sockets.retain(|(_, listen)| listen.port() != 0);
    sockets.sort_by_key(|(_, listen)| (listen.port(), listen.at));
    let shared = |a: SocketAddr, b: std::net::IpAddr| a.ip() == b || a.ip().is_unspecified() || b.is_unspecified();
    for same_port in sockets.chunk_by(|a, b| a.1.port() == b.1.port()) {
        for (index, &(transport, listen)) in same_port.iter().enumerate() {
            let clashes =
                |other: &&(Transport, Spanned<SocketAddr>)| other.0 == transport && shared(*other.1, listen.ip());
            let port = format!("port {}", listen.port());
            if let Some((_, first)) = same_port[..index].iter().find(clashes) {
                return Err(used_twice(&config.source, &port, listen.at, first.at));
            }
            let media = &config.media;
            // The default range gives way instead.
            let stated = media.ports.at.line > 0;
            if stated
                && transport == Transport::Udp
                && media.ports.contains(&listen.port())
                && shared(*listen, *media.address)
            {
                let cause = format!("{port} lies within `media.ports` on line {}", media.ports.at.line);
                return Err(config.source.error(listen.at, cause));
            }
        }
    }
    Ok(())
}

impl Config {
    /// Narrows an RTP range that nobody chose to its longest part with none of our other ports.
    pub(super) fn keep_rtp_clear(&mut self) {
        let h248 = self.endpoints.iter().map(|endpoint| *endpoint.listen);
        let peers = self.peers.iter().map(|peer| peer.route.address);
        let pseudowires = self.links.iter().filter_map(|link| match link.access {
            Access::Pseudowire { listen, peer, .. } => Some([*listen, peer]),
            _ => None,
        });
        let ports = &mut self.media.ports.value;
        let taken = h248.chain(peers).chain(pseudowires.flatten()).map(|address| address.port());
        // Counted in pairs, with one that is taken beyond each end.
        let mut pairs: Vec<_> = taken.filter(|port| ports.contains(port)).map(|port| i32::from(port / 2)).collect();
        pairs.extend([i32::from(ports.start() / 2) - 1, i32::from(ports.end() / 2) + 1]);
        pairs.sort_unstable();
        if let Some(&[below, above]) = pairs.windows(2).max_by_key(|gap| gap[1] - gap[0]) {
            *ports = (2 * below + 2) as u16..=(2 * above - 1) as u16;
        }
    }

    /// The transports by which an endpoint has peers.
    pub fn transports(&self, endpoint: usize) -> impl Iterator<Item = Transport> {
        [Transport::Udp, Transport::Tcp].into_iter().filter(move |&transport| {
            self.peers
                .iter()
                .any(|peer| !peer.is_retired && (peer.route.endpoint, peer.route.transport) == (endpoint, transport))
        })
    }
}
