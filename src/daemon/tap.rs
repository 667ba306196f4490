//! A view of all signalling, for ladders and traces.

use std::net::SocketAddr;
use std::time::Duration;

use crate::config::{Channel, Route};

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
    V5 { channel: Channel, frame: &'a [u8] },
    H248 {
        route: Route,
        local: SocketAddr,
        message: &'a [u8],
    },
}
