//! Elements of the Protection protocol.

use std::fmt;

use super::code::{LAST, code};
use super::element::{Problem, exactly, identifiers, only_field, put};
use super::{Cause, SequenceNumber, Timeslot};

code! {
    /// Why a switch-over is refused.
    RejectionCause: 0..=127, "rejection cause {}" {
        NO_STANDBY = 0 "no standby C-channel available",
        TARGET_NOT_OPERATIONAL = 1 "target not operational",
        TARGET_NOT_PROVISIONED = 2 "target not provisioned",
        IMPOSSIBLE = 3 "switching impossible",
        GROUP_MISMATCH = 4 "protection group mismatch",
        ALREADY_ALLOCATED = 5 "requested allocation already exists",
        TARGET_IN_USE = 6 "target already has a logical C-channel",
    }
}

/// An element of the Protection protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Element {
    /// Tells a message from its copy on the other link.
    SequenceNumber(SequenceNumber),
    /// Where the logical C-channel is to go.
    PhysicalChannel(Timeslot),
    /// Why it cannot.
    RejectionCause(RejectionCause),
    /// Why PROTOCOL ERROR was sent.
    ProtocolError(Cause),
}

identifiers! {
    SequenceNumber: SEQUENCE_NUMBER = 0x50 "Sequence-number",
    PhysicalChannel: PHYSICAL_CHANNEL = 0x51 "Physical-C-channel-identification",
    RejectionCause: REJECTION_CAUSE = 0x52 "Rejection-cause",
    ProtocolError: PROTOCOL_ERROR = 0x53 "Protocol-error-cause",
}

impl Element {
    pub(super) fn decode(first: u8, contents: &[u8]) -> Result<Self, Problem> {
        Ok(match first {
            id::SEQUENCE_NUMBER => Self::SequenceNumber(only_field(contents)?),
            id::PHYSICAL_CHANNEL => {
                let [link, number] = exactly(contents)?;
                Self::PhysicalChannel(Timeslot::from_octets(link, number))
            }
            id::REJECTION_CAUSE => Self::RejectionCause(only_field(contents)?),
            id::PROTOCOL_ERROR => Self::ProtocolError(Cause::decode(contents)?),
            _ => return Err(Problem::Unknown),
        })
    }

    pub(super) fn emit(&self, out: &mut Vec<u8>) {
        let id = self.id();
        match self {
            Self::SequenceNumber(value) => put(out, id, &[LAST | value.value()]),
            Self::PhysicalChannel(slot) => put(out, id, &[slot.link().0, slot.number()]),
            Self::RejectionCause(value) => put(out, id, &[LAST | value.value()]),
            Self::ProtocolError(cause) => cause.emit(id, out),
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SequenceNumber(number) => write!(f, "SN={number}"),
            Self::PhysicalChannel(timeslot) => timeslot.fmt(f),
            Self::RejectionCause(cause) => cause.fmt(f),
            Self::ProtocolError(cause) => cause.fmt(f),
        }
    }
}
