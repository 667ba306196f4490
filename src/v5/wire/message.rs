//! Layer 3 messages.

use std::fmt;

use nom::number::complete::u8 as octet;
use nom::{IResult, Parser};
use smallvec::SmallVec;

use super::{
    Address, Element, Error, Fault, MessageType, Port, Protocol, SequenceNumber, Timeslot, UserPort, bcc, protection,
    pstn,
};

/// A layer 3 message of any of the five protocols. Up to three elements need no allocation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Message {
    /// The message type.
    pub kind: MessageType,
    /// The port, process, link or C-channel that it is about.
    pub address: Address,
    elements: SmallVec<[Element; 3]>,
}

/// One decoded part of a message, for a report.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// The standard's name for it.
    pub name: &'static str,
    /// Its meaning, in words.
    pub value: String,
    /// Its encoding.
    pub octets: Vec<u8>,
}

fn header(input: &[u8]) -> IResult<&[u8], (u8, Address, MessageType), ()> {
    let address = (octet, octet).map(|(high, low)| Address([high, low]));
    (octet, address, octet.map(MessageType)).parse(input)
}

impl Message {
    /// The first octet of every message.
    pub const DISCRIMINATOR: u8 = 0x48;

    /// A message with no elements yet.
    pub fn new(kind: MessageType, address: impl Into<Address>) -> Self {
        Self { kind, address: address.into(), elements: SmallVec::new() }
    }

    /// Appends an element.
    #[must_use]
    pub fn with(self, element: impl Into<Element>) -> Self {
        self.with_all([element])
    }

    /// Appends elements; an `Option` will do.
    #[must_use]
    pub fn with_all(mut self, elements: impl IntoIterator<Item: Into<Element>>) -> Self {
        self.elements.extend(elements.into_iter().map(Into::into));
        self
    }

    /// Reads a message from its discriminator on. Unknown types and elements are kept.
    ///
    /// # Errors
    /// The first fault, a malformed element included.
    pub fn parse(octets: &[u8]) -> Result<Self, Error> {
        match Self::parse_lenient(octets)? {
            (message, None) => Ok(message),
            (_, Some(error)) => Err(error),
        }
    }

    /// As [`parse`](Self::parse), but reads on after a fault, and gives the first beside the message.
    /// Faulty elements are kept as [`Element::Malformed`].
    ///
    /// # Errors
    /// The header is cut short, or the discriminator is wrong.
    pub fn parse_lenient(octets: &[u8]) -> Result<(Self, Option<Error>), Error> {
        let (mut rest, (discriminator, address, kind)) =
            header(octets).map_err(|_| Fault::Truncated("message header").at(octets.len()))?;
        if discriminator != Self::DISCRIMINATOR {
            return Err(Fault::Discriminator(discriminator).at(0));
        }
        let mut message = Self::new(kind, address);
        let protocol = kind.protocol();
        let mut error =
            (protocol == Some(Protocol::Pstn) && address.port().is_none()).then_some(Fault::Layer3Address.at(1));
        loop {
            let offset = octets.len() - rest.len();
            let Some(element) = Element::take(protocol, &mut rest) else {
                return Ok((message, error));
            };
            if let Element::Malformed(malformed) = &element {
                error.get_or_insert(malformed.fault().at(offset));
            }
            message.elements.push(element);
        }
    }

    /// Appends the message's octets.
    pub fn emit(&self, out: &mut Vec<u8>) {
        let Address([high, low]) = self.address;
        out.extend([Self::DISCRIMINATOR, high, low, self.kind.0]);
        for element in &self.elements {
            element.emit(out);
        }
    }

    /// The message's octets.
    pub fn to_vec(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(16);
        self.emit(&mut out);
        out
    }

    /// The protocol that its type belongs to.
    pub fn protocol(&self) -> Option<Protocol> {
        self.kind.protocol()
    }

    /// All elements, in order.
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    /// The first element that `pick` takes.
    pub fn find<'a, T>(&'a self, pick: impl FnMut(&'a Element) -> Option<T>) -> Option<T> {
        self.elements.iter().find_map(pick)
    }

    /// The PSTN elements other than the sequence number: what the message says about the line.
    pub fn signals(&self) -> impl Iterator<Item = &pstn::Element> {
        self.elements.iter().filter_map(|element| match element {
            Element::Pstn(pstn::Element::SequenceNumber(_)) => None,
            Element::Pstn(element) => Some(element),
            _ => None,
        })
    }

    /// The sequence number of a PSTN or Protection message.
    pub fn sequence_number(&self) -> Option<SequenceNumber> {
        self.find(|element| match element {
            Element::Pstn(pstn::Element::SequenceNumber(number))
            | Element::Protection(protection::Element::SequenceNumber(number)) => Some(*number),
            _ => None,
        })
    }

    /// The port concerned: the address in PSTN and port control, an element in BCC.
    pub fn user_port(&self) -> Option<UserPort> {
        match (self.protocol()?, self.kind) {
            (Protocol::Pstn, _) => self.address.port().map(UserPort::Pstn),
            (_, MessageType::PORT_CONTROL | MessageType::PORT_CONTROL_ACK) => self.address.user_port(),
            _ => self.find(|element| match element {
                Element::Bcc(bcc::Element::UserPort(port)) => Some(*port),
                _ => None,
            }),
        }
    }

    /// The port concerned, if it is a PSTN port.
    pub fn port(&self) -> Option<Port> {
        match self.user_port()? {
            UserPort::Pstn(port) => Some(port),
            UserPort::Isdn(_) => None,
        }
    }

    /// The bearer channel of a BCC message, or the physical C-channel of a Protection message.
    pub fn timeslot(&self) -> Option<Timeslot> {
        self.find(|element| match element {
            Element::Bcc(bcc::Element::Timeslot { timeslot, .. })
            | Element::Protection(protection::Element::PhysicalChannel(timeslot)) => Some(*timeslot),
            _ => None,
        })
    }

    /// The header and each element, decoded.
    pub fn fields(&self) -> Vec<Field> {
        let field = |name, value, octets: &[u8]| Field { name, value, octets: octets.to_vec() };
        let address = fmt::from_fn(|f| self.fmt_address(f)).to_string();
        let mut fields = vec![
            field("Protocol discriminator", "V5".into(), &[Self::DISCRIMINATOR]),
            field("Layer 3 address", address, &self.address.0),
            field("Message type", self.kind.to_string(), &[self.kind.0]),
        ];
        for element in &self.elements {
            let mut octets = Vec::new();
            element.emit(&mut octets);
            fields.push(Field { name: element.name(), value: element.to_string(), octets });
        }
        fields
    }

    fn fmt_address(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let address = self.address;
        match (self.protocol(), self.user_port()) {
            (Some(Protocol::Bcc), _) => write!(f, "{}", address.reference()),
            (Some(Protocol::LinkControl), _) => write!(f, "link {}", address.link()),
            (Some(Protocol::Protection), _) => write!(f, "C-channel {}", address.logical_channel()),
            (_, Some(port)) => write!(f, "{port}"),
            _ if address == Address::COMMON_CONTROL => f.write_str("common control"),
            _ => write!(f, "address {:#06x}", u16::from_be_bytes(address.0)),
        }
    }
}

/// One line for people. A PSTN port in the address is left out: listings have a column for it.
impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.fmt(f)?;
        let implied = match self.protocol() {
            Some(Protocol::Pstn) => self.port().is_some(),
            Some(Protocol::Control) => self.port().is_some() || self.address == Address::COMMON_CONTROL,
            _ => matches!(self.kind, MessageType::RESET_SN_COM | MessageType::RESET_SN_ACK),
        };
        let mut separator = " ";
        if !implied {
            f.write_str(" ")?;
            self.fmt_address(f)?;
            separator = ", ";
        }
        for element in &self.elements {
            f.write_str(separator)?;
            separator = if let Element::Pstn(pstn::Element::SequenceNumber(number)) = element {
                let name = if self.kind == MessageType::SIGNAL_ACK { "M(R)" } else { "M(S)" };
                write!(f, "{name}={number}")?;
                " "
            } else {
                element.fmt(f)?;
                ", "
            };
        }
        Ok(())
    }
}
