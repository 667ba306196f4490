//! What a capture is read as.

use std::fmt;
use std::net::SocketAddr;
use std::time::Duration;

use smallvec::SmallVec;

use crate::h248;
use crate::v5::Side;
use crate::v5::wire::{self, Frame, Message};

/// Nearly every frame fits without an allocation.
pub type Octets = SmallVec<[u8; 32]>;

/// One thing found in a capture. A packet may hold several.
#[derive(Debug, Clone)]
pub struct Record {
    /// Which of the files, from 0.
    pub input: u16,
    /// The frame's number in that file, from 1.
    pub frame: u64,
    /// Since 1970.
    pub time: Duration,
    pub content: Content,
}

#[derive(Debug, Clone)]
pub enum Content {
    V5(V5Frame),
    H248(Box<H248Message>),
    /// A frame that was lost, and why.
    Damaged(String),
    /// Something wrong with the capture rather than with a message.
    Warning(String),
}

/// Numbers the V5 interfaces of a capture. It is not the interface ID of the Control protocol.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct InterfaceId(pub u16);

/// A C-channel, as far as it is known.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Place {
    pub interface: InterfaceId,
    pub link: Option<u16>,
    pub timeslot: Option<u8>,
}

impl From<InterfaceId> for Place {
    fn from(interface: InterfaceId) -> Self {
        Self { interface, ..Self::default() }
    }
}

/// Where the captured octets begin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layer {
    /// At the envelope function address.
    Envelope,
    /// At the protocol discriminator.
    Message,
    /// At the layer 3 message of this ISDN port.
    IsdnMessage(u16),
}

impl Layer {
    pub(super) fn frame(self, octets: &[u8]) -> Option<Frame<'_>> {
        (self == Self::Envelope).then(|| Frame::parse(octets).ok())?
    }

    pub(super) fn message(self, octets: &[u8]) -> Option<&[u8]> {
        if self == Self::Message { Some(octets) } else { self.frame(octets)?.layer3() }
    }
}

#[derive(Debug, Clone)]
pub struct V5Frame {
    pub interface: InterfaceId,
    pub link: Option<u16>,
    pub timeslot: Option<u8>,
    pub from: Option<Side>,
    /// Another frame of the capture is the one that counts: this is a layer 2 retransmission, a
    /// frame out of sequence that was sent again, or the second copy of a Protection message.
    pub repeat: bool,
    pub layer: Layer,
    pub octets: Octets,
    pub payload: Payload,
}

#[derive(Debug, Clone)]
pub enum Payload {
    Message(Message),
    /// The frame or its message could not be decoded.
    Faulty(wire::Error),
    /// A frame of the data link itself.
    Layer2,
    Isdn {
        port: u16,
    },
}

impl Payload {
    pub fn decode(layer: Layer, octets: &[u8]) -> Self {
        let message = |octets| Message::parse(octets).map_or_else(Self::Faulty, Self::Message);
        match layer {
            Layer::Message => message(octets),
            Layer::IsdnMessage(port) => Self::Isdn { port },
            Layer::Envelope => match Frame::parse(octets) {
                Ok(Frame::Isdn { port, .. }) => Self::Isdn { port: port.value() },
                Ok(frame) => frame.layer3().map_or(Self::Layer2, message),
                Err(error) => Self::Faulty(error),
            },
        }
    }
}

impl V5Frame {
    pub fn place(&self) -> Place {
        Place { interface: self.interface, link: self.link, timeslot: self.timeslot }
    }

    /// Layer 2, if the capture has it.
    pub fn frame(&self) -> Option<Frame<'_>> {
        self.layer.frame(&self.octets)
    }

    /// The octets of the layer 3 message, whether or not they decode.
    pub fn layer3(&self) -> Option<&[u8]> {
        self.layer.message(&self.octets)
    }

    pub fn message(&self) -> Option<&Message> {
        match &self.payload {
            Payload::Message(message) => Some(message),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Flow {
    pub source: SocketAddr,
    pub destination: SocketAddr,
}

impl Flow {
    pub const fn reversed(self) -> Self {
        Self { source: self.destination, destination: self.source }
    }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "from {} to {}", self.source, self.destination)
    }
}

#[derive(Debug, Clone, thiserror::Error)]
pub enum H248Error {
    #[error(transparent)]
    Text(#[from] h248::text::Error),
    #[error(transparent)]
    Binary(#[from] h248::ber::Error),
}

#[derive(Debug, Clone)]
pub struct H248Message {
    pub flow: Option<Flow>,
    pub from: Option<h248::Side>,
    /// Where the message starts, if it comes from a text file.
    pub line: Option<usize>,
    pub octets: Vec<u8>,
    pub message: Result<h248::Message, H248Error>,
}
