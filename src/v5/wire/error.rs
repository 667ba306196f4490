//! Why octets could not be read.

use std::fmt;

/// A fault in a frame or message, and where it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// Octets from the start of the input, from 0.
    pub offset: usize,
    /// What is wrong there.
    pub fault: Fault,
}

/// What is wrong with a frame or message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The input ends before the named field does.
    Truncated(&'static str),
    /// The extension bits of a layer 2 address are not 0, then 1.
    AddressExtension,
    /// A layer 2 address that names no V5 protocol.
    ReservedAddress(u16),
    /// The data link address differs from this envelope address.
    AddressMismatch(u16),
    /// The first octet of a message is this, not 0x48.
    Discriminator(u8),
    /// A PSTN message is not addressed to a PSTN port.
    Layer3Address,
    /// The element with this identifier runs past the end of the message.
    ElementTruncated(u8),
    /// The element with this identifier has a length that it cannot have.
    ElementLength(u8),
    /// The element with this identifier holds an invalid value.
    ElementContents(u8),
    /// The identifier is not that of a PSTN element.
    UnknownElement(u8),
    /// Octets follow where the input should end.
    TrailingOctets,
}

impl Fault {
    pub(super) const fn at(self, offset: usize) -> Error {
        Error { offset, fault: self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truncated(field) => write!(f, "too short to hold the {field}"),
            Self::AddressExtension => f.write_str("wrong extension bits in the address"),
            Self::ReservedAddress(address) => write!(f, "address {address} is no V5 protocol"),
            Self::AddressMismatch(envelope) => {
                write!(f, "data link address differs from envelope address {envelope}")
            }
            Self::Discriminator(octet) => {
                write!(f, "protocol discriminator is {octet:#04x}, not 0x48")
            }
            Self::Layer3Address => f.write_str("layer 3 address is not a PSTN port"),
            Self::ElementTruncated(id) => write!(f, "element {id:#04x} is cut short"),
            Self::ElementLength(id) => write!(f, "element {id:#04x} has the wrong length"),
            Self::ElementContents(id) => write!(f, "element {id:#04x} holds an invalid value"),
            Self::UnknownElement(id) => write!(f, "element {id:#04x} is unknown"),
            Self::TrailingOctets => f.write_str("octets follow the element"),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at offset {}", self.fault, self.offset)
    }
}

impl std::error::Error for Error {}
