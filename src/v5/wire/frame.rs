//! LAPV5-EF and LAPV5-DL frames, without flags and FCS.

use std::fmt;

use super::address::{pack13, unpack13};
use super::code::Code;
use super::{Error, Fault, IsdnPort, Protocol, SequenceNumber};
use crate::v5::Side;

/// A frame on a C-channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frame<'a> {
    /// A frame of one of the five V5 protocols.
    DataLink(DataLinkFrame<'a>),
    /// A relayed D-channel frame.
    Isdn {
        /// The user port, which is the envelope address.
        port: IsdnPort,
        /// The Q.921 frame, from its address on.
        lapd: &'a [u8],
    },
}

/// A LAPV5-DL frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DataLinkFrame<'a> {
    /// The data link.
    pub protocol: Protocol,
    /// The C/R bit: set in the LE's commands and in the AN's responses.
    pub cr: bool,
    /// The control field, less the P/F bit.
    pub kind: FrameType,
    /// The P/F bit.
    pub poll_final: bool,
    /// What follows the control field.
    pub information: &'a [u8],
}

/// The three formats of the control field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrameType {
    /// An I frame.
    Information {
        /// N(S).
        ns: SequenceNumber,
        /// N(R).
        nr: SequenceNumber,
    },
    /// RR, RNR or REJ.
    Supervisory {
        /// Which of them.
        function: Supervision,
        /// N(R).
        nr: SequenceNumber,
    },
    /// A frame with a one-octet control field.
    Unnumbered(Unnumbered),
}

/// The first control octet of a supervisory frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Supervision(u8);

impl Supervision {
    /// Receive ready.
    pub const RR: Self = Self(0x01);
    /// Receive not ready.
    pub const RNR: Self = Self(0x05);
    /// Reject.
    pub const REJ: Self = Self(0x09);
}

/// The control octet of an unnumbered frame, less the P/F bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unnumbered(u8);

impl Unnumbered {
    /// Set asynchronous balanced mode extended.
    pub const SABME: Self = Self(0x6f);
    /// Unnumbered acknowledgement.
    pub const UA: Self = Self(0x63);
    /// Disconnected mode.
    pub const DM: Self = Self(0x0f);
    /// Disconnect.
    pub const DISC: Self = Self(0x43);
    /// Unnumbered information, which Q.921 has and V5 does not use.
    pub const UI: Self = Self(0x03);
    /// Frame reject, which Q.921 has and V5 does not use.
    pub const FRMR: Self = Self(0x87);
}

const CR: u8 = 0x02;
const UNNUMBERED_POLL: u8 = 0x10;

/// The address at `offset`, and its C/R bit.
fn address(octets: &[u8], offset: usize, name: &'static str) -> Result<(u16, bool), Error> {
    match octets.get(offset..offset + 2) {
        Some(&[high, low]) if high & 1 == 0 && low & 1 == 1 => Ok((unpack13([high, low]), high & CR != 0)),
        Some(_) => Err(Fault::AddressExtension.at(offset)),
        None => Err(Fault::Truncated(name).at(octets.len())),
    }
}

impl<'a> Frame<'a> {
    /// Reads a frame from the envelope address on.
    ///
    /// # Errors
    /// The frame is cut short, or an address is badly coded, reserved or unlike the other.
    pub fn parse(octets: &'a [u8]) -> Result<Self, Error> {
        let (envelope, _) = address(octets, 0, "envelope address")?;
        if let Some(port) = IsdnPort::new(envelope) {
            return match &octets[2..] {
                lapd @ [_, _, _, ..] => Ok(Self::Isdn { port, lapd }),
                _ => Err(Fault::Truncated("LAPD header").at(octets.len())),
            };
        }
        if address(octets, 2, "data link address")?.0 != envelope {
            return Err(Fault::AddressMismatch(envelope).at(2));
        }
        DataLinkFrame::parse_at(octets, 2).map(Self::DataLink)
    }

    /// Reads a frame that lacks the envelope address, from the data link address on.
    ///
    /// # Errors
    /// The frame is cut short, or its address is not that of a V5 protocol.
    pub fn parse_data_link(octets: &'a [u8]) -> Result<Self, Error> {
        DataLinkFrame::parse_at(octets, 0).map(Self::DataLink)
    }

    /// Appends the frame's octets, from the envelope address on.
    pub fn emit(&self, out: &mut Vec<u8>) {
        match self {
            Self::DataLink(frame) => {
                out.extend(pack13(frame.protocol.address()));
                frame.emit(out);
            }
            Self::Isdn { port, lapd } => {
                out.extend(pack13(port.value()));
                out.extend_from_slice(lapd);
            }
        }
    }

    /// The frame's octets, from the envelope address on.
    pub fn to_vec(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(24);
        self.emit(&mut out);
        out
    }

    /// The V5 layer 3 message that the frame carries, if any.
    pub fn layer3(&self) -> Option<&'a [u8]> {
        let Self::DataLink(frame) = self else {
            return None;
        };
        matches!(frame.kind, FrameType::Information { .. } | FrameType::Unnumbered(Unnumbered::UI))
            .then_some(frame.information)
            .filter(|information| !information.is_empty())
    }

    /// The sender, from the C/R bit. `None` for the frame types that may be command or response.
    pub fn sender(&self) -> Option<Side> {
        let (cr, kind) = match *self {
            Self::DataLink(frame) => (frame.cr, frame.kind),
            Self::Isdn { lapd, .. } => (lapd.first()? & CR != 0, control(lapd.get(2..)?)?.0),
        };
        let command = match kind {
            FrameType::Information { .. }
            | FrameType::Unnumbered(Unnumbered::SABME | Unnumbered::DISC | Unnumbered::UI) => true,
            FrameType::Unnumbered(Unnumbered::UA | Unnumbered::DM | Unnumbered::FRMR) => false,
            _ => return None,
        };
        Some(if cr == command { Side::Le } else { Side::An })
    }
}

/// The control field, its P/F bit and what follows.
fn control(octets: &[u8]) -> Option<(FrameType, bool, &[u8])> {
    let (&first, rest) = octets.split_first()?;
    if first & 3 == 3 {
        let kind = FrameType::Unnumbered(Unnumbered(first & !UNNUMBERED_POLL));
        return Some((kind, first & UNNUMBERED_POLL != 0, rest));
    }
    let (&second, rest) = rest.split_first()?;
    let nr = SequenceNumber::from_bits(second >> 1)?;
    let kind = if first & 1 == 0 {
        FrameType::Information { ns: SequenceNumber::from_bits(first >> 1)?, nr }
    } else {
        FrameType::Supervisory { function: Supervision(first), nr }
    };
    Some((kind, second & 1 != 0, rest))
}

impl<'a> DataLinkFrame<'a> {
    /// A command from `sender`, with P clear and no information.
    pub fn command(protocol: Protocol, sender: Side, kind: FrameType) -> Self {
        Self { protocol, cr: sender == Side::Le, kind, poll_final: false, information: &[] }
    }

    /// A response from `sender`, with F clear.
    pub fn response(protocol: Protocol, sender: Side, kind: FrameType) -> Self {
        Self::command(protocol, sender.peer(), kind)
    }

    /// An I frame from `sender` that carries a layer 3 message.
    pub fn information(
        protocol: Protocol,
        sender: Side,
        ns: SequenceNumber,
        nr: SequenceNumber,
        information: &'a [u8],
    ) -> Self {
        Self { information, ..Self::command(protocol, sender, FrameType::Information { ns, nr }) }
    }

    /// Whether it is a command, given who sent it.
    pub fn is_command(&self, sender: Side) -> bool {
        self.cr == (sender == Side::Le)
    }

    fn parse_at(octets: &'a [u8], offset: usize) -> Result<Self, Error> {
        let (value, cr) = address(octets, offset, "data link address")?;
        let protocol = Protocol::from_address(value).ok_or(Fault::ReservedAddress(value).at(offset))?;
        let (kind, poll_final, information) =
            control(&octets[offset + 2..]).ok_or(Fault::Truncated("control field").at(octets.len()))?;
        Ok(Self { protocol, cr, kind, poll_final, information })
    }

    /// Appends the frame's octets, from the data link address on.
    pub fn emit(&self, out: &mut Vec<u8>) {
        let [high, low] = pack13(self.protocol.address());
        out.extend([high | (CR * u8::from(self.cr)), low]);
        let poll = u8::from(self.poll_final);
        match self.kind {
            FrameType::Information { ns, nr } => {
                out.extend([ns.value() << 1, nr.value() << 1 | poll]);
            }
            FrameType::Supervisory { function, nr } => {
                out.extend([function.0, nr.value() << 1 | poll]);
            }
            FrameType::Unnumbered(function) => out.push(function.0 | (UNNUMBERED_POLL * poll)),
        }
        out.extend_from_slice(self.information);
    }
}

impl fmt::Display for FrameType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Information { ns, nr } => write!(f, "I N(S)={ns} N(R)={nr}"),
            Self::Supervisory { function, nr } => match function {
                Supervision::RR => write!(f, "RR N(R)={nr}"),
                Supervision::RNR => write!(f, "RNR N(R)={nr}"),
                Supervision::REJ => write!(f, "REJ N(R)={nr}"),
                Supervision(octet) => write!(f, "unknown frame {octet:#04x} N(R)={nr}"),
            },
            Self::Unnumbered(function) => f.write_str(match function {
                Unnumbered::SABME => "SABME",
                Unnumbered::UA => "UA",
                Unnumbered::DM => "DM",
                Unnumbered::DISC => "DISC",
                Unnumbered::UI => "UI",
                Unnumbered::FRMR => "FRMR",
                Unnumbered(octet) => return write!(f, "unknown frame {octet:#04x}"),
            }),
        }
    }
}

/// One line for people, about layer 2 only.
impl fmt::Display for Frame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::DataLink(frame) => {
                let poll = if frame.poll_final { " P/F" } else { "" };
                write!(f, "{} {}{poll}", frame.protocol, frame.kind)
            }
            Self::Isdn { port, lapd } => {
                write!(f, "ISDN port {port} D-channel frame, {} octets", lapd.len())
            }
        }
    }
}
