//! A view of all signalling, for ladders and traces.

use std::net::SocketAddr;
use std::time::Duration;

use crate::capture::{self, Flow, H248Message, InterfaceId, Layer, Payload, V5Frame};
use crate::config::{Channel, Config, Role, Route};
use crate::h248::{Side, ber, text};

/// It runs between the node's inputs, so it must not wait for long.
pub type Tap<'a> = Box<dyn FnMut(&Tapped<'_>) + 'a>;

#[derive(Clone, Copy, Debug)]
pub struct Tapped<'a> {
    /// Since 1970.
    pub time: Duration,
    /// By the node, rather than to it.
    pub sent: bool,
    pub content: Content<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Content<'a> {
    /// From the envelope address on, without FCS.
    V5 {
        channel: Channel,
        frame: &'a [u8],
    },
    H248 {
        route: Route,
        local: SocketAddr,
        message: &'a [u8],
    },
}

impl Tapped<'_> {
    /// Decodes it as a capture's reader would.
    pub fn decode(&self, config: &Config) -> capture::Content {
        match self.content {
            Content::V5 { channel, frame } => {
                let (link, side) = (&config.links[channel.link], config.role.v5_side());
                capture::Content::V5(V5Frame {
                    interface: InterfaceId(link.interface as u16),
                    link: Some(link.id.0.into()),
                    timeslot: Some(channel.timeslot),
                    from: Some(if self.sent { side } else { side.peer() }),
                    repeat: false,
                    layer: Layer::Envelope,
                    octets: frame.into(),
                    payload: Payload::decode(Layer::Envelope, frame),
                })
            }
            Content::H248 { route, local, message } => {
                let flow = Flow { source: local, destination: route.address };
                let is_gateways = self.sent == (config.role == Role::Mg);
                let decoded = match message.starts_with(&[ber::SEQUENCE]) {
                    true => match config.peer_at(route) {
                        Some(peer) => ber::decode(message, &config.peers[peer].layout),
                        None => ber::decode(message, &ber::Layout::default()),
                    }
                    .map_err(Into::into),
                    false => text::decode(message).map_err(Into::into),
                };
                capture::Content::H248(Box::new(H248Message {
                    flow: Some(if self.sent { flow } else { flow.reversed() }),
                    from: Some(if is_gateways { Side::Mg } else { Side::Mgc }),
                    line: None,
                    octets: message.to_vec(),
                    message: decoded,
                }))
            }
        }
    }
}

/// A [`Tapped`] with octets of its own.
pub(super) struct Saved {
    header: Tapped<'static>,
    octets: Box<[u8]>,
}

impl Saved {
    pub fn new(tapped: &Tapped<'_>) -> Self {
        let (Content::V5 { frame: octets, .. } | Content::H248 { message: octets, .. }) = tapped.content;
        Self { header: tapped.with(&[]), octets: octets.into() }
    }

    pub fn tapped(&self) -> Tapped<'_> {
        self.header.with(&self.octets)
    }

    /// The memory that it takes.
    pub fn size(&self) -> usize {
        size_of::<Self>() + self.octets.len()
    }
}

impl Tapped<'_> {
    fn with<'a>(&self, octets: &'a [u8]) -> Tapped<'a> {
        let content = match self.content {
            Content::V5 { channel, .. } => Content::V5 { channel, frame: octets },
            Content::H248 { route, local, .. } => Content::H248 { route, local, message: octets },
        };
        Tapped { time: self.time, sent: self.sent, content }
    }
}
