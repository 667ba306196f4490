//! Messages and transactions (clause 8).

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;

use super::{Action, Command, ContextId, ErrorDescriptor, Name};

/// One H.248 message.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// The interim authentication header of clause 10.2. It is carried, not verified.
    pub authentication: Option<Box<Authentication>>,
    /// The protocol version.
    pub version: u8,
    /// The sender.
    pub mid: Mid,
    /// What it says.
    pub body: Body,
}

impl Message {
    /// A message of one request, reply or other transaction, of a `Vec` of them, or of an error.
    pub fn new(version: u8, mid: impl Into<Mid>, body: impl Into<Body>) -> Self {
        Self { authentication: None, version, mid: mid.into(), body: body.into() }
    }

    /// Its transactions; none if the body is an error.
    pub fn transactions(&self) -> &[Transaction] {
        match &self.body {
            Body::Transactions(transactions) => transactions,
            Body::Error(_) => &[],
        }
    }
}

/// The header of clause 10.2.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Authentication {
    /// The security parameter index.
    pub spi: u32,
    /// The sequence number.
    pub sequence: u32,
    /// 12 to 32 octets of authentication data.
    pub data: Vec<u8>,
}

/// The name that a gateway or controller signs its messages with.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mid {
    /// `[192.0.2.1]:2944`
    Ip(IpAddr, Option<u16>),
    /// `<mg.example.net>:2944`
    Domain(Name, Option<u16>),
    /// A device name.
    Device(Name),
    /// An SS7 point code and network indicator, in 2 to 4 octets.
    Mtp(Vec<u8>),
}

impl From<SocketAddr> for Mid {
    fn from(address: SocketAddr) -> Self {
        Self::Ip(address.ip(), Some(address.port()))
    }
}

impl fmt::Display for Mid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ip(address, _) => write!(f, "[{address}]")?,
            Self::Domain(name, _) => write!(f, "<{name}>")?,
            Self::Device(name) => write!(f, "{name}")?,
            Self::Mtp(octets) => write!(f, "MTP{{{}}}", hex::encode_upper(octets))?,
        }
        match self {
            Self::Ip(_, Some(port)) | Self::Domain(_, Some(port)) => write!(f, ":{port}"),
            _ => Ok(()),
        }
    }
}

/// The content of a message.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Body {
    /// One or more unrelated transactions.
    Transactions(Vec<Transaction>),
    /// The sender could not handle a whole message.
    Error(ErrorDescriptor),
}

impl<T: Into<Transaction>> From<T> for Body {
    fn from(transaction: T) -> Self {
        Self::Transactions(vec![transaction.into()])
    }
}

impl From<Vec<Transaction>> for Body {
    fn from(transactions: Vec<Transaction>) -> Self {
        Self::Transactions(transactions)
    }
}

impl From<ErrorDescriptor> for Body {
    fn from(error: ErrorDescriptor) -> Self {
        Self::Error(error)
    }
}

/// Identifies a transaction among those of its sender.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TransactionId(pub u32);

impl From<u32> for TransactionId {
    fn from(id: u32) -> Self {
        Self(id)
    }
}

impl fmt::Display for TransactionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One step of a transaction.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Transaction {
    /// Commands to carry out.
    Request(Request),
    /// Their results.
    Reply(Reply),
    /// The request is still being worked on.
    Pending(TransactionId),
    /// These replies have arrived.
    ResponseAck(Vec<RangeInclusive<TransactionId>>),
    /// This segment of a reply has arrived (version 3).
    SegmentReply(TransactionId, Segment),
}

impl From<Request> for Transaction {
    fn from(request: Request) -> Self {
        Self::Request(request)
    }
}

impl From<Reply> for Transaction {
    fn from(reply: Reply) -> Self {
        Self::Reply(reply)
    }
}

/// A TransactionRequest.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// Chosen by the sender.
    pub id: TransactionId,
    /// Carried out in order.
    pub actions: Vec<Action>,
}

impl Request {
    /// A request for these actions.
    pub fn new(id: impl Into<TransactionId>, actions: impl Into<Vec<Action>>) -> Self {
        Self { id: id.into(), actions: actions.into() }
    }

    /// Every command, with its context.
    pub fn commands(&self) -> impl Iterator<Item = (ContextId, &Command)> {
        commands(&self.actions)
    }
}

/// A TransactionReply.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reply {
    /// That of the request.
    pub id: TransactionId,
    /// Set if this is only part of the reply (version 3).
    pub segment: Option<Segment>,
    /// Asks for a TransactionResponseAck at once.
    pub immediate_ack: bool,
    /// The results. Not sent if there is an `error`.
    pub actions: Vec<Action>,
    /// The transaction failed as a whole.
    pub error: Option<ErrorDescriptor>,
}

impl Reply {
    /// A reply with these results.
    pub fn new(id: impl Into<TransactionId>, actions: impl Into<Vec<Action>>) -> Self {
        Self { id: id.into(), actions: actions.into(), ..Self::default() }
    }

    /// A reply that refuses the whole transaction.
    pub fn failed(id: impl Into<TransactionId>, error: impl Into<ErrorDescriptor>) -> Self {
        Self { id: id.into(), error: Some(error.into()), ..Self::default() }
    }

    /// Every command reply, with its context.
    pub fn commands(&self) -> impl Iterator<Item = (ContextId, &Command)> {
        commands(&self.actions)
    }

    /// The first error at any level.
    pub fn first_error(&self) -> Option<&ErrorDescriptor> {
        self.error.as_ref().or_else(|| self.actions.iter().find_map(Action::first_error))
    }
}

fn commands(actions: &[Action]) -> impl Iterator<Item = (ContextId, &Command)> {
    actions.iter().flat_map(|action| action.commands.iter().map(|command| (action.context, command)))
}

/// The place of a segment in its reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segment {
    /// Counts from 1.
    pub number: u16,
    /// No segment follows.
    pub last: bool,
}

impl Segment {
    /// Segment `number`.
    pub fn new(number: u16, last: bool) -> Self {
        Self { number, last }
    }
}
