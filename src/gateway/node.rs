//! What the daemon runs, and what tests wire together in virtual time.

use std::time::Instant;

use serde::Serialize;

use super::manage::Managed;
pub use crate::config::{Channel, Route};
use crate::e1::Alarm;
use crate::media;

/// Something that happened outside a node. A link is given by its index in `Config::links`.
#[derive(Clone, Debug)]
pub enum Input<'a> {
    /// A frame with a good FCS, from the envelope address up to but without the FCS.
    Frame {
        channel: Channel,
        frame: &'a [u8],
    },
    /// Links start down. Frames come only from a link that is up.
    LinkUp {
        link: usize,
    },
    /// Comes again if the cause changes.
    LinkDown {
        link: usize,
        cause: Alarm,
    },
    /// The Sa7 bit received has changed. It starts set.
    Sa7 {
        link: usize,
        bit: bool,
    },
    /// One message, without TPKT. Over UDP it may be anyone's: ask `Config::peer_at`.
    H248 {
        route: Route,
        message: &'a [u8],
    },
    /// A TCP connection has been made, by either side.
    Connected {
        route: Route,
    },
    /// A TCP connection has closed or could not be made. What was sent on it may be lost.
    Disconnected {
        route: Route,
    },
    Media(media::Event),
    /// The share of one core that the busiest thread used in the last second.
    Load {
        percent: u8,
    },
    /// Take leave of both sides, then say [`Node::finished`].
    Stop,
}

/// Something that a node wants done.
#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    /// Sends one message. In `role: mg`, a TCP route with no connection gets one.
    H248 {
        route: Route,
        message: Vec<u8>,
    },
    /// Closes a TCP connection, once what is queued on it has gone. No `Disconnected` follows.
    Disconnect {
        route: Route,
    },
    Sa7 {
        link: usize,
        bit: bool,
    },
    Media(media::Command),
}

/// A node's own account of itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Status {
    /// What is wrong, in an operator's words. A node is healthy when there is nothing here.
    pub problems: Vec<String>,
    /// The rest of `/api/status`: interfaces, peers, lines and counters.
    #[serde(flatten)]
    pub details: serde_json::Map<String, serde_json::Value>,
}

/// A gateway or a piece of simulated equipment, as one state machine with no I/O and no clock.
///
/// After any call that takes `now`, the caller drains [`Self::poll_output`], asks the C-channels
/// that have room for frames, and reads [`Self::next_deadline`] again.
pub trait Node {
    fn handle(&mut self, input: Input<'_>, now: Instant);

    /// Runs the timers that are due. Calling it early is harmless.
    fn handle_timeout(&mut self, now: Instant);

    fn poll_output(&mut self) -> Option<Output>;

    /// The next frame for a C-channel, without FCS. It is asked for only when the line is about to
    /// fall idle, so that N(R) is fresh and the node decides what goes first.
    fn poll_frame(&mut self, channel: Channel, now: Instant) -> Option<Vec<u8>>;

    fn next_deadline(&self) -> Option<Instant>;

    fn status(&self, now: Instant) -> Status;

    /// Whether the node has done its work, or has taken its leave after [`Input::Stop`].
    fn finished(&self) -> bool;

    /// A gateway takes orders, which simulated equipment does not.
    fn managed(&mut self) -> Option<&mut dyn Managed> {
        None
    }
}
