//! Elements of the bearer channel connection protocol.

use std::fmt;

use super::code::{LAST, code};
use super::element::{Problem, exactly, field, identifiers, only_field, put};
use super::{Address, Cause, Contents, LinkId, Timeslot, UserPort};

code! {
    /// Why the AN refuses an allocation or a de-allocation.
    RejectCause: 0..=127, "reject cause {}" {
        UNSPECIFIED = 0x00 "unspecified",
        AN_FAULT = 0x01 "AN fault",
        AN_BLOCKED = 0x02 "AN blocked internally",
        PORT_CONNECTED = 0x03 "port already connected to another timeslot",
        TIMESLOT_CONNECTED = 0x04 "timeslot already connected to another port",
        ISDN_CHANNEL_CONNECTED = 0x05 "ISDN channel already connected to another timeslot",
        PORT_BLOCKED = 0x06 "port blocked",
        INCOMPATIBLE_DATA = 0x07 "incompatible data",
        TIMESLOT_MISMATCH = 0x08 "timeslot does not match",
        PORT_MISMATCH = 0x09 "port does not match",
        USER_TIMESLOT_MISMATCH = 0x0a "user timeslot does not match",
        PORT_NOT_PROVISIONED = 0x0b "port not provisioned",
        INVALID_TIMESLOT = 0x0c "invalid timeslot",
        INVALID_LINK = 0x0d "invalid link",
        INVALID_USER_TIMESLOT = 0x0e "invalid user timeslot",
        C_CHANNEL = 0x0f "timeslot is a C-channel",
        LINK_BLOCKED = 0x10 "link blocked",
    }
}

code! {
    /// Why an audit found no connection.
    Incomplete: 0..=127, "no connection, reason {}" {
        NORMAL = 0 "no connection",
        AN_FAULT = 1 "no connection: AN fault",
        PORT_NOT_PROVISIONED = 2 "no connection: port not provisioned",
        INVALID_TIMESLOT = 3 "no connection: invalid timeslot",
        INVALID_LINK = 4 "no connection: invalid link",
        C_CHANNEL = 5 "no connection: timeslot is a C-channel",
    }
}

code! {
    /// A B-channel of an ISDN port.
    IsdnChannel: 0..=31, "channel B{}"
}

code! {
    /// An information transfer capability, as in Q.931.
    TransferCapability: 0..=127, "transfer capability {}"
}

/// An element of the BCC protocol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Element {
    /// The port at one end of the connection.
    UserPort(UserPort),
    /// The channel of that port, if it is an ISDN port.
    IsdnChannel(IsdnChannel),
    /// The bearer channel at the other end.
    Timeslot {
        /// Its link and number.
        timeslot: Timeslot,
        /// The allocation may replace a connection that stands in its way.
        overrides: bool,
    },
    /// Several bearer channels at once. Bit n of each map stands for timeslot n.
    MultiSlotMap {
        /// The link that they are on.
        link: LinkId,
        /// The V5 timeslots.
        timeslots: u32,
        /// The user's timeslots, paired with them in ascending order.
        user_timeslots: u32,
    },
    /// Why a request is refused.
    RejectCause {
        /// The cause.
        cause: RejectCause,
        /// What follows it, in a layout not known to this crate.
        diagnostic: Contents,
    },
    /// Why PROTOCOL ERROR was sent.
    ProtocolError(Cause),
    /// An audit found no connection.
    Incomplete(Incomplete),
    /// What the bearer is to carry.
    TransferCapability(TransferCapability),
}

identifiers! {
    UserPort: USER_PORT = 0x40 "User-port-identification",
    IsdnChannel: ISDN_CHANNEL = 0x41 "ISDN-port-channel-identification",
    Timeslot: TIMESLOT = 0x42 "V5-time-slot-identification",
    MultiSlotMap: MULTI_SLOT_MAP = 0x43 "Multi-slot-map",
    RejectCause: REJECT_CAUSE = 0x44 "Reject-cause",
    ProtocolError: PROTOCOL_ERROR = 0x45 "Protocol-error-cause",
    Incomplete: INCOMPLETE = 0x46 "Connection-incomplete",
    TransferCapability: TRANSFER_CAPABILITY = 0x47 "Information-transfer-capability",
}

const OVERRIDE: u8 = 0x20;

impl Element {
    /// A bearer channel, without override.
    pub const fn timeslot(timeslot: Timeslot) -> Self {
        Self::Timeslot { timeslot, overrides: false }
    }

    /// A reject cause with no diagnostic.
    pub(crate) fn reject(cause: RejectCause) -> Self {
        Self::RejectCause { cause, diagnostic: Contents::default() }
    }

    pub(super) fn decode(first: u8, contents: &[u8]) -> Result<Self, Problem> {
        Ok(match first {
            id::USER_PORT => Self::UserPort(Address(exactly(contents)?).user_port().ok_or(Problem::Contents)?),
            id::ISDN_CHANNEL => Self::IsdnChannel(only_field(contents)?),
            id::TIMESLOT => {
                let [link, octet] = exactly(contents)?;
                let timeslot = Timeslot::from_octets(link, octet);
                Self::Timeslot { timeslot, overrides: octet & OVERRIDE != 0 }
            }
            id::MULTI_SLOT_MAP => {
                let [link, maps @ ..] = exactly::<9>(contents)?;
                let maps = u64::from_be_bytes(maps);
                let (timeslots, user_timeslots) = ((maps >> 32) as u32, maps as u32);
                Self::MultiSlotMap { link: LinkId(link), timeslots, user_timeslots }
            }
            id::REJECT_CAUSE => {
                let (&cause, rest) = contents.split_first().ok_or(Problem::Length)?;
                Self::RejectCause { cause: field(cause)?, diagnostic: Contents::clipped(rest) }
            }
            id::PROTOCOL_ERROR => Self::ProtocolError(Cause::decode(contents)?),
            id::INCOMPLETE => Self::Incomplete(only_field(contents)?),
            // Its length is unconfirmed.
            id::TRANSFER_CAPABILITY if contents.len() == 1 => Self::TransferCapability(only_field(contents)?),
            _ => return Err(Problem::Unknown),
        })
    }

    pub(super) fn emit(&self, out: &mut Vec<u8>) {
        let id = self.id();
        match self {
            Self::UserPort(port) => put(out, id, &Address::from(*port).0),
            Self::IsdnChannel(value) => put(out, id, &[LAST | value.value()]),
            Self::Timeslot { timeslot, overrides } => {
                let flag = if *overrides { OVERRIDE } else { 0 };
                put(out, id, &[timeslot.link().0, flag | timeslot.number()]);
            }
            Self::MultiSlotMap { link, timeslots, user_timeslots } => {
                let maps = [timeslots.to_be_bytes(), user_timeslots.to_be_bytes()];
                put(out, id, &[&[link.0], maps.as_flattened()].concat());
            }
            Self::RejectCause { cause, diagnostic } => {
                put(out, id, &[&[LAST | cause.value()], &diagnostic[..]].concat());
            }
            Self::ProtocolError(cause) => cause.emit(id, out),
            Self::Incomplete(value) => put(out, id, &[LAST | value.value()]),
            Self::TransferCapability(value) => put(out, id, &[LAST | value.value()]),
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UserPort(port) => port.fmt(f),
            Self::IsdnChannel(channel) => channel.fmt(f),
            Self::Timeslot { timeslot, overrides: false } => timeslot.fmt(f),
            Self::Timeslot { timeslot, overrides: true } => write!(f, "{timeslot}, override"),
            Self::MultiSlotMap { link, timeslots, user_timeslots } => {
                write!(f, "link {link} timeslot map {timeslots:#010x} to {user_timeslots:#010x}")
            }
            Self::RejectCause { cause, diagnostic } if diagnostic.is_empty() => cause.fmt(f),
            Self::RejectCause { cause, diagnostic } => write!(f, "{cause} {diagnostic}"),
            Self::ProtocolError(cause) => cause.fmt(f),
            Self::Incomplete(reason) => reason.fmt(f),
            Self::TransferCapability(capability) => capability.fmt(f),
        }
    }
}
