//! The message types of all five protocols.

use std::fmt;

use super::Protocol;
use crate::v5::Side;

/// The fourth octet of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageType(pub u8);

macro_rules! message_types {
    ($($constant:ident = $value:literal $name:literal $(from $side:ident)?,)+) => {
        impl MessageType {
            $(
                #[doc = concat!($name, $(", sent by [`Side::", stringify!($side), "`]",)? ".")]
                pub const $constant: Self = Self($value);
            )+

            /// The standard's name; `None` for an unknown type.
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($value => Some($name),)+
                    _ => None,
                }
            }

            /// The side that sends it, if only one does.
            pub const fn sender(self) -> Option<Side> {
                match self.0 {
                    $($($value => Some(Side::$side),)?)+
                    _ => None,
                }
            }
        }
    };
}

message_types! {
    ESTABLISH = 0x00 "ESTABLISH",
    ESTABLISH_ACK = 0x01 "ESTABLISH ACK",
    SIGNAL = 0x02 "SIGNAL",
    SIGNAL_ACK = 0x03 "SIGNAL ACK",
    DISCONNECT = 0x08 "DISCONNECT",
    DISCONNECT_COMPLETE = 0x09 "DISCONNECT COMPLETE",
    STATUS_ENQUIRY = 0x0c "STATUS ENQUIRY" from Le,
    STATUS = 0x0d "STATUS" from An,
    PROTOCOL_PARAMETER = 0x0e "PROTOCOL PARAMETER" from Le,
    PORT_CONTROL = 0x10 "PORT CONTROL",
    PORT_CONTROL_ACK = 0x11 "PORT CONTROL ACK",
    COMMON_CONTROL = 0x12 "COMMON CONTROL",
    COMMON_CONTROL_ACK = 0x13 "COMMON CONTROL ACK",
    SWITCH_OVER_REQ = 0x18 "SWITCH-OVER REQ" from An,
    SWITCH_OVER_COM = 0x19 "SWITCH-OVER COM" from Le,
    OS_SWITCH_OVER_COM = 0x1a "OS-SWITCH-OVER COM" from Le,
    SWITCH_OVER_ACK = 0x1b "SWITCH-OVER ACK" from An,
    SWITCH_OVER_REJECT = 0x1c "SWITCH-OVER REJECT",
    PROTECTION_PROTOCOL_ERROR = 0x1d "PROTOCOL ERROR" from An,
    RESET_SN_COM = 0x1e "RESET SN COM",
    RESET_SN_ACK = 0x1f "RESET SN ACK",
    ALLOCATION = 0x20 "ALLOCATION" from Le,
    ALLOCATION_COMPLETE = 0x21 "ALLOCATION COMPLETE" from An,
    ALLOCATION_REJECT = 0x22 "ALLOCATION REJECT" from An,
    DEALLOCATION = 0x23 "DE-ALLOCATION" from Le,
    DEALLOCATION_COMPLETE = 0x24 "DE-ALLOCATION COMPLETE" from An,
    DEALLOCATION_REJECT = 0x25 "DE-ALLOCATION REJECT" from An,
    AUDIT = 0x26 "AUDIT" from Le,
    AUDIT_COMPLETE = 0x27 "AUDIT COMPLETE" from An,
    AN_FAULT = 0x28 "AN FAULT" from An,
    AN_FAULT_ACK = 0x29 "AN FAULT ACKNOWLEDGE" from Le,
    BCC_PROTOCOL_ERROR = 0x2a "PROTOCOL ERROR" from An,
    LINK_CONTROL = 0x30 "LINK CONTROL",
    LINK_CONTROL_ACK = 0x31 "LINK CONTROL ACK",
}

impl MessageType {
    /// The protocol in whose range the type lies, whether or not the type is known.
    pub const fn protocol(self) -> Option<Protocol> {
        match self.0 {
            0x00..=0x0f => Some(Protocol::Pstn),
            0x10..=0x17 => Some(Protocol::Control),
            0x18..=0x1f => Some(Protocol::Protection),
            0x20..=0x2f => Some(Protocol::Bcc),
            0x30..=0x37 => Some(Protocol::LinkControl),
            _ => None,
        }
    }
}

impl fmt::Display for MessageType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.write_str(name),
            None => write!(f, "unknown message {:#04x}", self.0),
        }
    }
}
