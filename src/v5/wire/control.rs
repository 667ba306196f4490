//! Elements of the Control protocol.

use std::fmt;

use super::code::{LAST, code};
use super::element::{Problem, exactly, field, identifier, identifiers, only_field, put};

code! {
    /// What a PORT CONTROL message asks for.
    PortFunction: 0..=127, "port function {}" {
        ACTIVATE_ACCESS = 0x01 "activate access",
        ACTIVATION_BY_USER = 0x02 "activation initiated by user",
        DIGITAL_SECTION_ACTIVATED = 0x03 "digital section activated",
        ACCESS_ACTIVATED = 0x04 "access activated",
        DEACTIVATE_ACCESS = 0x05 "deactivate access",
        ACCESS_DEACTIVATED = 0x06 "access deactivated",
        UNBLOCK = 0x11 "unblock",
        BLOCK = 0x13 "block",
        BLOCK_REQUEST = 0x15 "block request",
        PERFORMANCE_GRADING = 0x16 "performance grading",
        D_CHANNEL_BLOCK = 0x17 "D-channel block",
        D_CHANNEL_UNBLOCK = 0x18 "D-channel unblock",
        TERMINAL_OUT_OF_SERVICE = 0x19 "terminal out of service",
        FAILURE_INSIDE_NETWORK = 0x1a "failure inside network",
    }
}

code! {
    /// What a COMMON CONTROL message asks for.
    CommonFunction: 0..=127, "common function {}" {
        VERIFY_REPROVISIONING = 0x00 "verify re-provisioning",
        READY_FOR_REPROVISIONING = 0x01 "ready for re-provisioning",
        NOT_READY_FOR_REPROVISIONING = 0x02 "not ready for re-provisioning",
        SWITCH_TO_NEW_VARIANT = 0x03 "switch over to new variant",
        REPROVISIONING_STARTED = 0x04 "re-provisioning started",
        CANNOT_REPROVISION = 0x05 "cannot re-provision",
        REQUEST_VARIANT_AND_ID = 0x06 "request variant and interface ID",
        VARIANT_AND_ID = 0x07 "variant and interface ID",
        BLOCKING_STARTED = 0x08 "blocking started",
        RESTART_REQUEST = 0x10 "restart request",
        RESTART_COMPLETE = 0x11 "restart complete",
        UNBLOCK_ALL_REQUEST = 0x12 "unblock all ports: request",
        UNBLOCK_ALL_ACCEPTED = 0x13 "unblock all ports: accepted",
        UNBLOCK_ALL_REJECTED = 0x14 "unblock all ports: rejected",
        UNBLOCK_ALL_COMPLETED = 0x15 "unblock all ports: completed",
        UNBLOCK_PSTN_REQUEST = 0x16 "unblock all PSTN ports: request",
        UNBLOCK_PSTN_ACCEPTED = 0x17 "unblock all PSTN ports: accepted",
        UNBLOCK_PSTN_REJECTED = 0x18 "unblock all PSTN ports: rejected",
        UNBLOCK_PSTN_COMPLETED = 0x19 "unblock all PSTN ports: completed",
        UNBLOCK_ISDN_REQUEST = 0x1a "unblock all ISDN ports: request",
        UNBLOCK_ISDN_ACCEPTED = 0x1b "unblock all ISDN ports: accepted",
        UNBLOCK_ISDN_REJECTED = 0x1c "unblock all ISDN ports: rejected",
        UNBLOCK_ISDN_COMPLETED = 0x1d "unblock all ISDN ports: completed",
        BLOCK_PSTN_REQUEST = 0x1e "block all PSTN ports: request",
        BLOCK_PSTN_ACCEPTED = 0x1f "block all PSTN ports: accepted",
        BLOCK_PSTN_REJECTED = 0x20 "block all PSTN ports: rejected",
        BLOCK_PSTN_COMPLETED = 0x21 "block all PSTN ports: completed",
        BLOCK_ISDN_REQUEST = 0x22 "block all ISDN ports: request",
        BLOCK_ISDN_ACCEPTED = 0x23 "block all ISDN ports: accepted",
        BLOCK_ISDN_REJECTED = 0x24 "block all ISDN ports: rejected",
        BLOCK_ISDN_COMPLETED = 0x25 "block all ISDN ports: completed",
    }
}

code! {
    /// The transmission quality of an ISDN access.
    Grading: 0..=15, "grade {}" {
        NORMAL = 0 "normal grade",
        DEGRADED = 1 "degraded",
    }
}

code! {
    /// Why re-provisioning is refused.
    RejectionCause: 0..=15, "rejection cause {}" {
        VARIANT_UNKNOWN = 0 "variant unknown",
        VARIANT_NOT_READY = 1 "variant known but not ready",
        IN_PROGRESS = 2 "re-provisioning in progress",
    }
}

code! {
    /// The label of a set of provisioning data.
    Variant: 0..=127, "variant {}"
}

/// The 24-bit identifier of a V5 interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InterfaceId(u32);

impl InterfaceId {
    /// `None` above 16,777,215.
    pub const fn new(value: u32) -> Option<Self> {
        if value < 1 << 24 { Some(Self(value)) } else { None }
    }

    /// The number.
    pub const fn value(self) -> u32 {
        self.0
    }
}

/// An element of the Control protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Element {
    /// Goes with the performance grading function.
    Grading(Grading),
    /// Goes with a refusal to re-provision.
    RejectionCause(RejectionCause),
    /// The function of a port control message.
    PortFunction(PortFunction),
    /// The function of a common control message.
    CommonFunction(CommonFunction),
    /// A provisioning variant.
    Variant(Variant),
    /// The sender's identifier for the interface.
    InterfaceId(InterfaceId),
}

identifiers! {
    Grading: GRADING = 0xe0 "Performance-grading",
    RejectionCause: REJECTION_CAUSE = 0xf0 "Rejection-cause",
    PortFunction: PORT_FUNCTION = 0x20 "Control-function-element",
    CommonFunction: COMMON_FUNCTION = 0x21 "Control-function-ID",
    Variant: VARIANT = 0x22 "Variant",
    InterfaceId: INTERFACE_ID = 0x23 "Interface-ID",
}

impl Element {
    pub(super) fn decode(first: u8, contents: &[u8]) -> Result<Self, Problem> {
        Ok(match identifier(first) {
            id::GRADING => Self::Grading(field(first)?),
            id::REJECTION_CAUSE => Self::RejectionCause(field(first)?),
            id::PORT_FUNCTION => Self::PortFunction(only_field(contents)?),
            id::COMMON_FUNCTION => Self::CommonFunction(only_field(contents)?),
            id::VARIANT => Self::Variant(only_field(contents)?),
            id::INTERFACE_ID => {
                let [high, middle, low] = exactly(contents)?;
                Self::InterfaceId(InterfaceId(u32::from_be_bytes([0, high, middle, low])))
            }
            _ => return Err(Problem::Unknown),
        })
    }

    pub(super) fn emit(&self, out: &mut Vec<u8>) {
        let id = self.id();
        match self {
            Self::Grading(value) => out.push(id | value.value()),
            Self::RejectionCause(value) => out.push(id | value.value()),
            Self::PortFunction(value) => put(out, id, &[LAST | value.value()]),
            Self::CommonFunction(value) => put(out, id, &[LAST | value.value()]),
            Self::Variant(value) => put(out, id, &[LAST | value.value()]),
            Self::InterfaceId(value) => put(out, id, &value.0.to_be_bytes()[1..]),
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Grading(value) => value.fmt(f),
            Self::RejectionCause(value) => value.fmt(f),
            Self::PortFunction(value) => value.fmt(f),
            Self::CommonFunction(value) => value.fmt(f),
            Self::Variant(value) => value.fmt(f),
            Self::InterfaceId(value) => write!(f, "interface ID {}", value.0),
        }
    }
}
