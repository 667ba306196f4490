//! The error causes that PSTN, BCC and Protection share.

use std::fmt;

use super::MessageType;
use super::code::{LAST, code};
use super::element::{Problem, field, put};

code! {
    /// Why a STATUS or PROTOCOL ERROR message was sent.
    CauseType: 0..=127, "cause {}" {
        RESPONSE_TO_STATUS_ENQUIRY = 0x00 "response to STATUS ENQUIRY",
        PROTOCOL_DISCRIMINATOR = 0x01 "protocol discriminator error",
        LAYER3_ADDRESS = 0x03 "layer 3 address error",
        MESSAGE_UNRECOGNIZED = 0x04 "message type unrecognized",
        OUT_OF_SEQUENCE = 0x05 "element out of sequence",
        REPEATED_OPTIONAL = 0x06 "repeated optional element",
        MANDATORY_MISSING = 0x07 "mandatory element missing",
        ELEMENT_UNRECOGNIZED = 0x08 "unrecognized element",
        MANDATORY_CONTENT = 0x09 "mandatory element content error",
        OPTIONAL_CONTENT = 0x0a "optional element content error",
        WRONG_STATE = 0x0b "message not compatible with state",
        REPEATED_MANDATORY = 0x0c "repeated mandatory element",
        TOO_MANY_ELEMENTS = 0x0d "too many elements",
        REFERENCE = 0x0f "reference number or logical C-channel error",
    }
}

/// A cause with its diagnostic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Cause {
    /// The cause itself.
    pub kind: CauseType,
    /// The type of the offending message.
    pub message: Option<MessageType>,
    /// The identifier of the offending element. Sent only after a message type.
    pub element: Option<u8>,
}

impl Cause {
    /// A cause with no diagnostic.
    pub const fn new(kind: CauseType) -> Self {
        Self { kind, message: None, element: None }
    }

    /// Adds the diagnostic.
    pub const fn about(self, message: MessageType, element: Option<u8>) -> Self {
        Self { kind: self.kind, message: Some(message), element }
    }

    pub(super) fn decode(contents: &[u8]) -> Result<Self, Problem> {
        match *contents {
            [kind] => Ok(Self::new(field(kind)?)),
            [kind, message, ref element @ ..] if element.len() <= 1 => {
                Ok(Self::new(field(kind)?).about(MessageType(message), element.first().copied()))
            }
            _ => Err(Problem::Length),
        }
    }

    pub(super) fn emit(self, id: u8, out: &mut Vec<u8>) {
        let kind = LAST | self.kind.value();
        match (self.message, self.element) {
            (None, _) => put(out, id, &[kind]),
            (Some(message), None) => put(out, id, &[kind, message.0]),
            (Some(message), Some(element)) => put(out, id, &[kind, message.0, element]),
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.message, self.element) {
            (None, _) => self.kind.fmt(f),
            (Some(message), None) => write!(f, "{} ({message})", self.kind),
            (Some(message), Some(id)) => write!(f, "{} ({message}, element {id:#04x})", self.kind),
        }
    }
}
