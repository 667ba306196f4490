//! Whom a session sends to and listens to.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use crate::media::RtpSettings;

/// A latch can move once its source has been silent for this long (RFC 3550, 8.2).
const SILENCE: Duration = Duration::from_secs(1);
/// A source that has sent for this long is no straggler of an earlier call.
const PROBATION: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protocol {
    Rtp,
    Rtcp,
}

/// Addresses are indexed by `Protocol`.
#[derive(Debug, Default)]
pub struct Peer {
    agreed: [Option<SocketAddr>; 2],
    /// No RTP is sent. RTCP goes on (RFC 3264, 5.1).
    held: bool,
    latching: bool,
    latched: [Option<SocketAddr>; 2],
    /// When the latched source of RTP was first and last heard.
    heard: Option<(Instant, Instant)>,
    /// The source before the agreed address changed. It may be the old peer, or the same NAT.
    former: Option<SocketAddr>,
}

fn is_same_host(a: SocketAddr, b: SocketAddr) -> bool {
    a.ip().to_canonical() == b.ip().to_canonical()
}

impl Peer {
    pub fn set(&mut self, settings: &RtpSettings) {
        let usable = |address: &SocketAddr| !address.ip().is_unspecified() && address.port() != 0;
        let rtp = settings.remote.or(settings.send_only_peer).filter(usable);
        let next_port = || Some(SocketAddr::new(rtp?.ip(), rtp?.port().checked_add(1)?));
        let rtcp = settings.remote_rtcp.filter(usable).or_else(next_port);
        let held = settings.remote.is_none();
        if (self.agreed, self.held, self.latching) != ([rtp, rtcp], held, settings.latching) {
            let former = self.latched[0].filter(|_| self.agreed[0] != rtp).or(self.former);
            *self = Self { agreed: [rtp, rtcp], held, latching: settings.latching, former, ..Self::default() };
        }
    }

    /// None for RTP while on hold.
    pub fn destination(&self, protocol: Protocol) -> Option<SocketAddr> {
        let index = protocol as usize;
        let agreed = self.agreed[index].filter(|_| !self.held || protocol == Protocol::Rtcp)?;
        Some(self.latched[index].unwrap_or(agreed))
    }

    pub fn admits(&self, protocol: Protocol, from: SocketAddr, now: Instant) -> bool {
        let same_host = |peer| is_same_host(peer, from);
        let same = |peer: SocketAddr| same_host(peer) && peer.port() == from.port();
        match (self.latching, self.latched[protocol as usize], protocol) {
            (false, ..) => self.agreed[protocol as usize].is_some_and(same),
            (true, Some(latched), Protocol::Rtp) => same(latched) || self.gives_way(latched, from, now),
            (true, Some(latched), Protocol::Rtcp) => same(latched),
            (true, None, Protocol::Rtp) => true,
            // RTCP may latch only to the host that the audio comes from.
            (true, None, Protocol::Rtcp) => {
                self.latched[0].or(self.agreed[0]).or(self.agreed[1]).is_some_and(same_host)
            }
        }
    }

    /// A stranger must not take over a call that is merely quiet.
    fn gives_way(&self, latched: SocketAddr, to: SocketAddr, now: Instant) -> bool {
        let Some((first, last)) = self.heard else { return true };
        let (is_silent, is_new) = (now >= last + SILENCE, last < first + PROBATION);
        let is_known = self.agreed[0].into_iter().chain([latched]).any(|peer| is_same_host(peer, to));
        match self.former == Some(latched) {
            true => is_silent || is_new,
            false => is_silent && (is_new || is_known),
        }
    }

    /// Notes the source of a valid packet that was admitted.
    pub fn confirm(&mut self, protocol: Protocol, from: SocketAddr, now: Instant) {
        if !self.latching {
            return;
        }
        let before = self.latched[protocol as usize].replace(from);
        if protocol == Protocol::Rtp {
            let first = self.heard.filter(|_| before == Some(from)).map_or(now, |(first, _)| first);
            self.heard = Some((first, now));
            self.latched[1].take_if(|_| before.is_some_and(|before| before != from));
        }
    }
}
