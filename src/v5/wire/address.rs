//! Addresses at layers 2 and 3.

use std::fmt;

use crate::v5::Side;

/// A V5 protocol. Each has a data link of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Protocol {
    /// Line signals of analogue ports.
    Pstn,
    /// Port and common control.
    Control,
    /// Bearer channel connection (V5.2).
    Bcc,
    /// Switching of C-channels (V5.2).
    Protection,
    /// Blocking and identification of links (V5.2).
    LinkControl,
}

impl Protocol {
    /// All five, in address order.
    pub const ALL: [Self; 5] = [Self::Pstn, Self::Control, Self::Bcc, Self::Protection, Self::LinkControl];

    /// The envelope and data link address, 8176 to 8180.
    pub const fn address(self) -> u16 {
        8176 + self as u16
    }

    /// The protocol that has this envelope or data link address.
    pub(crate) fn from_address(address: u16) -> Option<Self> {
        Self::ALL.into_iter().find(|protocol| protocol.address() == address)
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pstn => "PSTN",
            Self::Control => "Control",
            Self::Bcc => "BCC",
            Self::Protection => "Protection",
            Self::LinkControl => "Link control",
        })
    }
}

/// The 13-bit layout that envelope, data link and ISDN port addresses share.
pub(crate) const fn pack13(value: u16) -> [u8; 2] {
    [((value >> 7) as u8) << 2, (value as u8) << 1 | 1]
}

pub(crate) const fn unpack13([high, low]: [u8; 2]) -> u16 {
    ((high >> 2) as u16) << 7 | (low >> 1) as u16
}

macro_rules! port {
    ($(#[$doc:meta])* $name:ident, $max:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u16);

        impl $name {
            /// The highest port.
            pub const MAX: Self = Self($max);

            #[doc = concat!("`None` above ", stringify!($max), ".")]
            pub const fn new(number: u16) -> Option<Self> {
                if number <= $max { Some(Self(number)) } else { None }
            }

            /// The port's number.
            pub const fn value(self) -> u16 {
                self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

port! {
    /// A PSTN user port: one analogue line.
    Port, 32767
}
port! {
    /// An ISDN user port, known by its envelope address.
    IsdnPort, 8175
}

/// A user port of either kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum UserPort {
    /// An analogue line.
    Pstn(Port),
    /// A basic or primary rate access.
    Isdn(IsdnPort),
}

impl fmt::Display for UserPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pstn(port) => write!(f, "port {port}"),
            Self::Isdn(port) => write!(f, "ISDN port {port}"),
        }
    }
}

/// The identifier of a 2048 kbit/s link within its interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u8);

impl fmt::Display for LinkId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One timeslot of one link: a bearer channel or a physical C-channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timeslot {
    link: LinkId,
    number: u8,
}

impl Timeslot {
    /// `None` above timeslot 31.
    pub const fn new(link: LinkId, number: u8) -> Option<Self> {
        if number < 32 { Some(Self { link, number }) } else { None }
    }

    /// Ignores the bits above the timeslot's five.
    pub(crate) const fn from_octets(link: u8, number: u8) -> Self {
        Self { link: LinkId(link), number: number & 31 }
    }

    /// The link that it is on.
    pub const fn link(self) -> LinkId {
        self.link
    }

    /// Its place in the frame, 0 to 31.
    pub const fn number(self) -> u8 {
        self.number
    }
}

impl fmt::Display for Timeslot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "link {} timeslot {}", self.link, self.number)
    }
}

/// A BCC reference number. It names a process, not a connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Reference {
    source: Side,
    number: u16,
}

impl Reference {
    /// The number is taken modulo 8192, so a plain counter will do.
    pub const fn new(source: Side, number: u16) -> Self {
        Self { source, number: number & 0x1fff }
    }

    /// The side that began the process.
    pub const fn source(self) -> Side {
        self.source
    }

    /// 0 to 8191.
    pub const fn number(self) -> u16 {
        self.number
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.source {
            Side::Le => write!(f, "ref {}", self.number),
            Side::An => write!(f, "AN ref {}", self.number),
        }
    }
}

/// The two address octets of a message. The message type says how to read them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address(pub [u8; 2]);

impl Address {
    /// The address of common control messages.
    pub const COMMON_CONTROL: Self = Self(pack13(Protocol::Control.address()));

    /// The address of Protection messages about a logical C-channel.
    pub const fn of_logical_channel(id: u16) -> Self {
        Self(id.to_be_bytes())
    }

    /// Read as a PSTN port.
    pub const fn port(self) -> Option<Port> {
        let [high, low] = self.0;
        if high & 1 == 1 { Some(Port(u16::from_be_bytes([high >> 1, low]))) } else { None }
    }

    /// Read as a port of either kind.
    pub fn user_port(self) -> Option<UserPort> {
        match self.port() {
            Some(port) => Some(UserPort::Pstn(port)),
            None => IsdnPort::new(unpack13(self.0)).map(UserPort::Isdn),
        }
    }

    /// Read as a BCC reference number.
    pub const fn reference(self) -> Reference {
        let [high, low] = self.0;
        let source = if high & 0x80 == 0 { Side::Le } else { Side::An };
        Reference::new(source, (high as u16) << 6 | (low & 0x3f) as u16)
    }

    /// Read as the link that a Link control message is about.
    pub const fn link(self) -> LinkId {
        LinkId(self.0[1])
    }

    /// Read as the logical C-channel that a Protection message is about.
    pub const fn logical_channel(self) -> u16 {
        u16::from_be_bytes(self.0)
    }
}

impl From<Port> for Address {
    fn from(port: Port) -> Self {
        let [high, low] = port.0.to_be_bytes();
        Self([high << 1 | 1, low])
    }
}

impl From<UserPort> for Address {
    fn from(port: UserPort) -> Self {
        match port {
            UserPort::Pstn(port) => port.into(),
            UserPort::Isdn(port) => Self(pack13(port.0)),
        }
    }
}

impl From<Reference> for Address {
    fn from(Reference { source, number }: Reference) -> Self {
        Self([u8::from(source == Side::An) << 7 | (number >> 6) as u8, number as u8 & 0x3f])
    }
}

impl From<LinkId> for Address {
    fn from(link: LinkId) -> Self {
        Self([0, link.0])
    }
}
