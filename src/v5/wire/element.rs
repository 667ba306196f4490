//! Information elements: the framing that all five protocols share.

use std::fmt;
use std::ops::Deref;

use nom::branch::alt;
use nom::combinator::verify;
use nom::multi::length_data;
use nom::number::complete::u8 as octet;
use nom::{IResult, Parser};
use smallvec::SmallVec;

use super::code::Code;
use super::{Fault, Protocol, bcc, control, link, protection, pstn};

/// Opaque contents of an element, at most 255 octets. Shown as hex.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Contents(SmallVec<[u8; 8]>);

impl Contents {
    /// `None` if a length octet could not count them.
    pub fn new(octets: &[u8]) -> Option<Self> {
        (octets.len() <= 255).then(|| Self::clipped(octets))
    }

    pub(super) fn clipped(octets: &[u8]) -> Self {
        Self(SmallVec::from_slice(&octets[..octets.len().min(255)]))
    }
}

impl Deref for Contents {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[")?;
        for (index, octet) in self.iter().enumerate() {
            write!(f, "{}{octet:02x}", if index == 0 { "" } else { " " })?;
        }
        f.write_str("]")
    }
}

/// An information element of any protocol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Element {
    /// Of the PSTN protocol.
    Pstn(pstn::Element),
    /// Of the Control protocol.
    Control(control::Element),
    /// Of the BCC protocol.
    Bcc(bcc::Element),
    /// Of the Link control protocol.
    Link(link::Function),
    /// Of the Protection protocol.
    Protection(protection::Element),
    /// One that the message's protocol does not have.
    Unknown {
        /// Its first octet. With bit 8 set, that is the whole element.
        id: u8,
        /// What follows the length octet.
        contents: Contents,
    },
    /// One that could not be read. Only [`Message::parse_lenient`](super::Message::parse_lenient)
    /// gives these.
    Malformed(Malformed),
}

/// An element that could not be read, as it was received.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Malformed {
    id: u8,
    length: Option<u8>,
    contents: Contents,
    problem: Problem,
}

impl Malformed {
    /// What is wrong with it.
    pub fn fault(&self) -> Fault {
        match self.problem {
            Problem::Truncated => Fault::ElementTruncated(self.id),
            Problem::Length => Fault::ElementLength(self.id),
            Problem::Contents => Fault::ElementContents(self.id),
            Problem::Unknown => Fault::UnknownElement(self.id),
        }
    }
}

/// Why a protocol's decoder did not take an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Problem {
    Truncated,
    Length,
    Contents,
    Unknown,
}

/// Reads the field in the low bits of an octet.
pub(super) fn field<T: Code>(octet: u8) -> Result<T, Problem> {
    T::from_bits(octet).ok_or(Problem::Contents)
}

/// Contents of a fixed length.
pub(super) fn exactly<const N: usize>(contents: &[u8]) -> Result<[u8; N], Problem> {
    contents.try_into().map_err(|_| Problem::Length)
}

/// Contents that are one octet with one field.
pub(super) fn only_field<T: Code>(contents: &[u8]) -> Result<T, Problem> {
    field(exactly::<1>(contents)?[0])
}

/// Writes a variable-length element.
pub(super) fn put(out: &mut Vec<u8>, id: u8, contents: &[u8]) {
    let length = u8::try_from(contents.len()).unwrap_or(u8::MAX);
    out.extend([id, length]);
    out.extend_from_slice(&contents[..length.into()]);
}

/// A single-octet element's identifier is its high half.
pub(super) const fn identifier(first: u8) -> u8 {
    if first & 0x80 == 0 { first } else { first & 0xf0 }
}

/// The first octet and the contents.
fn split(input: &[u8]) -> IResult<&[u8], (u8, &[u8]), ()> {
    let single = verify(octet, |first| first & 0x80 != 0).map(|first| (first, &[][..]));
    alt((single, (octet, length_data(octet)))).parse(input)
}

impl Element {
    /// Takes the next element off `input`; `None` at its end.
    pub(super) fn take(protocol: Option<Protocol>, input: &mut &[u8]) -> Option<Self> {
        let whole = std::mem::take(input);
        let malformed = |id, contents, problem| {
            let length = whole.get(1).copied().filter(|_| id & 0x80 == 0);
            let contents = Contents::clipped(contents);
            Self::Malformed(Malformed { id, length, contents, problem })
        };
        let Ok((rest, (id, contents))) = split(whole) else {
            let contents = whole.get(2..).unwrap_or_default();
            return Some(malformed(*whole.first()?, contents, Problem::Truncated));
        };
        *input = rest;
        let decoded = match protocol {
            Some(Protocol::Pstn) => pstn::Element::decode(id, contents).map(Self::Pstn),
            Some(Protocol::Control) => control::Element::decode(id, contents).map(Self::Control),
            Some(Protocol::Bcc) => bcc::Element::decode(id, contents).map(Self::Bcc),
            Some(Protocol::LinkControl) => link::Function::decode(id, contents).map(Self::Link),
            Some(Protocol::Protection) => protection::Element::decode(id, contents).map(Self::Protection),
            None => Err(Problem::Unknown),
        };
        Some(decoded.unwrap_or_else(|problem| match problem {
            Problem::Unknown => Self::Unknown { id, contents: Contents::clipped(contents) },
            _ => malformed(id, contents, problem),
        }))
    }

    /// Appends the element's octets.
    pub fn emit(&self, out: &mut Vec<u8>) {
        match self {
            Self::Pstn(element) => element.emit(out),
            Self::Control(element) => element.emit(out),
            Self::Bcc(element) => element.emit(out),
            Self::Link(function) => function.emit(out),
            Self::Protection(element) => element.emit(out),
            Self::Unknown { id, .. } if id & 0x80 != 0 => out.push(*id),
            Self::Unknown { id, contents } => put(out, *id, contents),
            Self::Malformed(malformed) => {
                out.push(malformed.id);
                out.extend(malformed.length);
                out.extend_from_slice(&malformed.contents);
            }
        }
    }

    /// The identifier. That of a single-octet element has its value bits clear.
    pub fn id(&self) -> u8 {
        match self {
            Self::Pstn(element) => element.id(),
            Self::Control(element) => element.id(),
            Self::Bcc(element) => element.id(),
            Self::Link(_) => link::FUNCTION,
            Self::Protection(element) => element.id(),
            Self::Unknown { id, .. } | Self::Malformed(Malformed { id, .. }) => identifier(*id),
        }
    }

    /// The standard's name for this kind of element.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Pstn(element) => element.name(),
            Self::Control(element) => element.name(),
            Self::Bcc(element) => element.name(),
            Self::Link(_) => "Link-control-function",
            Self::Protection(element) => element.name(),
            Self::Unknown { .. } => "Unknown element",
            Self::Malformed(_) => "Malformed element",
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pstn(element) => element.fmt(f),
            Self::Control(element) => element.fmt(f),
            Self::Bcc(element) => element.fmt(f),
            Self::Link(function) => function.fmt(f),
            Self::Protection(element) => element.fmt(f),
            Self::Unknown { id, .. } if id & 0x80 != 0 => write!(f, "unknown element {id:#04x}"),
            Self::Unknown { id, contents } => write!(f, "unknown element {id:#04x} {contents}"),
            Self::Malformed(malformed) => write!(f, "{} {}", malformed.fault(), malformed.contents),
        }
    }
}

macro_rules! wrap {
    ($($variant:ident($inner:ty)),+) => {$(
        impl From<$inner> for Element {
            fn from(element: $inner) -> Self {
                Self::$variant(element)
            }
        }
    )+};
}

wrap!(
    Pstn(pstn::Element),
    Control(control::Element),
    Bcc(bcc::Element),
    Link(link::Function),
    Protection(protection::Element)
);

/// Declares a protocol's identifiers, and `id` and `name` for its `Element`.
macro_rules! identifiers {
    ($($variant:ident: $constant:ident = $id:literal $name:literal,)+) => {
        /// Element identifiers.
        pub mod id {$(
            #[doc = concat!($name, ".")]
            pub const $constant: u8 = $id;
        )+}

        impl Element {
            /// The identifier. That of a single-octet element has its value bits clear.
            pub fn id(&self) -> u8 {
                match self {
                    $(Self::$variant { .. } => id::$constant,)+
                }
            }

            /// The standard's name for this kind of element.
            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$variant { .. } => $name,)+
                }
            }
        }
    };
}
pub(super) use identifiers;
