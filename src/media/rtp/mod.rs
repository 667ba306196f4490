//! RTP and RTCP (RFC 3550) for G.711, with telephone events (RFC 4733).

mod jitter;
mod peer;
mod reception;
mod rtcp;
mod sender;
mod session;
mod telephone_event;

use std::net::SocketAddr;

pub(super) use rtcp::WallClock;
pub(super) use session::Session;

/// An RTP or RTCP packet to be sent.
#[derive(Clone, Copy, Debug)]
pub struct Datagram<'a> {
    /// The local port to send it from.
    pub port: u16,
    pub to: SocketAddr,
    pub bytes: &'a [u8],
}
