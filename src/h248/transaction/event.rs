//! What an endpoint hands to its user.

use std::net::SocketAddr;

use crate::h248::{Action, ErrorDescriptor, Mid, Reply, TransactionId};

/// Counts from 0, in the order in which peers were added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PeerId(pub usize);

/// One message to send. It has no TPKT header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transmit {
    pub peer: PeerId,
    pub to: SocketAddr,
    pub octets: Vec<u8>,
}

/// Names a request to be answered. It goes stale if the peer restarts, and an answer to it is
/// then dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Requester {
    pub peer: PeerId,
    pub id: TransactionId,
    pub(super) sender: u64,
    pub(super) serial: u64,
}

impl Requester {
    /// Whether the request's message was signed with this mId.
    pub fn is_called(&self, mid: &Mid) -> bool {
        super::cache::hash(mid) == self.sender
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Event<T = ()> {
    /// A new request, to be carried out once and answered, now or later.
    Request { from: Requester, actions: Vec<Action> },
    /// The whole reply to one of our requests. It may hold errors.
    Reply { peer: PeerId, token: T, reply: Reply },
    /// One of our requests will get no reply. It may have been carried out all the same.
    Failed { peer: PeerId, token: T, failure: Failure },
    /// For the log. The endpoint has done what the protocol asks.
    Fault { peer: PeerId, fault: Fault },
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// The only failure which means that the peer is gone.
    #[error("no reply came")]
    Silence,
    #[error("too many Pendings came")]
    TooManyPendings,
    #[error("the reply has a syntax error")]
    UnreadableReply,
    #[error("segments of the reply are missing, or it is too large")]
    MissingSegments,
    #[error("the request was not sent: {0}")]
    NotSent(String),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("unreadable message: {0}")]
    Syntax(String),
    #[error("the peer refused a message with {0}")]
    Refused(ErrorDescriptor),
    #[error("protocol version {0} is not supported")]
    Version(u8),
    #[error("a message with {0} transactions was refused")]
    TooManyTransactions(usize),
    #[error("transaction {0} was answered with {1}")]
    Substituted(TransactionId, ErrorDescriptor),
}

/// Totals since the start, over all peers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    pub messages_sent: u64,
    pub messages_received: u64,
    pub requests_sent: u64,
    pub requests_received: u64,
    pub retransmissions: u64,
    /// Requests that came again and were not carried out again.
    pub duplicates: u64,
    pub failures: u64,
    pub syntax_errors: u64,
    /// Replies forgotten before their time because the cache was full.
    pub evictions: u64,
}
