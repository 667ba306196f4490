//! The binary encoding of H.248.1 Annex A, versions 1 to 3.
//!
//! Names become the ids of the package registry, and termination ids follow a [`Layout`]. An id
//! that is not known is named `x` and its hexadecimal digits, as in `x00ab/x0001`, and its values
//! are shown as raw octets; such names encode back to what they came from.

mod asn;
mod audit;
mod commands;
mod descriptors;
mod events;
mod frame;
mod layout;
mod values;

use std::fmt::Display;

pub use layout::Layout;
use rasn::types::BitString;

use super::text::MAX_MESSAGE;
use super::{
    BufferControl, CompletionReason, DescriptorKind, Message, ServiceChangeMethod, ServiceState, SignalDirection,
    SignalType, StreamMode, TopologyDirection,
};

/// The first octet of every message. No text message starts with it.
pub const SEQUENCE: u8 = 0x30;

/// Why a message could not be read, or has no binary form.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

type Result<T> = std::result::Result<T, Error>;

fn no_binary_form(what: impl Display) -> Error {
    Error(format!("{what} has no binary encoding"))
}

fn malformed(what: impl Display) -> Error {
    Error(format!("malformed binary message: {what}"))
}

pub fn decode(octets: &[u8], layout: &Layout) -> Result<Message> {
    if octets.len() > MAX_MESSAGE {
        return Err(malformed("it is longer than 1 MiB"));
    }
    let (message, rest) = rasn::ber::decode_with_remainder(octets).map_err(explain)?;
    if rest.iter().any(|&octet| octet != 0) {
        return Err(malformed(format_args!("{} octets follow its end", rest.len())));
    }
    layout.unpack_message(message)
}

/// The innermost field and its fault, without the path that leads there.
fn explain(error: rasn::error::DecodeError) -> Error {
    let (mut field, mut error) = ("MegacoMessage", &error);
    while let rasn::error::DecodeErrorKind::FieldError { name, nested } = &*error.kind {
        (field, error) = (name, nested);
    }
    malformed(format_args!("{field}: {}", error.kind.to_string().escape_debug()))
}

/// Appends a message to `out`, or leaves `out` as it was.
pub fn encode(message: &Message, layout: &Layout, out: &mut Vec<u8>) -> Result<()> {
    out.extend(rasn::ber::encode(&layout.pack_message(message)?).map_err(no_binary_form)?);
    Ok(())
}

/// The length of the SEQUENCE that `octets` begin with, if all of it is there.
pub fn length(octets: &[u8]) -> Option<usize> {
    let (_, rest) = rasn::ber::decode_with_remainder::<rasn::types::Any>(octets).ok()?;
    octets.starts_with(&[SEQUENCE]).then_some(octets.len() - rest.len())
}

/// Whether `octets` begin as a binary message does. It says nothing of the rest.
pub fn looks_like(octets: &[u8]) -> bool {
    /// What follows the tag and the length of an element.
    fn inside(octets: &[u8], tag: u8) -> Option<&[u8]> {
        match octets.strip_prefix(&[tag])? {
            [..=0x80, rest @ ..] => Some(rest),
            [length @ 0x81..=0x84, rest @ ..] => rest.get(usize::from(length & 7)..),
            _ => None,
        }
    }
    inside(octets, SEQUENCE).is_some_and(|message| {
        // An authentication header's first two fields, or a version and the start of an mId.
        matches!(inside(message, 0xa0), Some([0x80, 4, _, _, _, _, 0x81, 4, ..]))
            || matches!(inside(message, 0xa1), Some([0x80, 1, 1..=99, 0xa1, _, ..]))
    })
}

/// A part of the model that needs only the registry to become its ASN.1 type and back.
trait Binary: Sized {
    type Asn;
    fn pack(&self) -> Result<Self::Asn>;
    fn unpack(asn: Self::Asn) -> Result<Self>;
}

impl<T: Binary> Binary for Vec<T> {
    type Asn = Vec<T::Asn>;

    fn pack(&self) -> Result<Self::Asn> {
        self.iter().map(T::pack).collect()
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        asn.into_iter().map(T::unpack).collect()
    }
}

impl<T: Binary> Binary for Option<T> {
    type Asn = Option<T::Asn>;

    fn pack(&self) -> Result<Self::Asn> {
        self.as_ref().map(T::pack).transpose()
    }

    fn unpack(asn: Self::Asn) -> Result<Self> {
        asn.map(T::unpack).transpose()
    }
}

/// `Binary::unpack`, with the type inferred.
fn unpack<T: Binary>(asn: T::Asn) -> Result<T> {
    T::unpack(asn)
}

/// Numbers the values of an ENUMERATED, or the bits of a BIT STRING.
macro_rules! numbered {
    ($($type:ident { $($variant:ident = $number:literal),+ $(; $other:pat)? })+) => {$(
        impl Binary for $type {
            type Asn = u8;

            fn pack(&self) -> Result<u8> {
                match self {
                    $(Self::$variant => Ok($number),)+
                    $($other => Err(no_binary_form(format_args!("{self:?}"))),)?
                }
            }

            fn unpack(number: u8) -> Result<Self> {
                match number {
                    $($number => Ok(Self::$variant),)+
                    _ => Err(malformed(format_args!("{number} is no {}", stringify!($type)))),
                }
            }
        }
    )+};
}

numbered! {
    StreamMode { SendOnly = 0, ReceiveOnly = 1, SendReceive = 2, Inactive = 3, Loopback = 4 }
    BufferControl { Off = 0, LockStep = 1 }
    ServiceState { Test = 0, OutOfService = 1, InService = 2 }
    SignalType { Brief = 0, OnOff = 1, TimeOut = 2 }
    SignalDirection { Internal = 0, External = 1, Both = 3 }
    TopologyDirection { Bothway = 0, Isolate = 1, Oneway = 2, OnewayExternal = 3, OnewayBoth = 4 }
    CompletionReason {
        TimeOut = 0, InterruptedByEvent = 1, InterruptedByNewSignals = 2, Other = 3, Iteration = 4
    }
    DescriptorKind {
        Mux = 0, Modem = 1, Media = 2, Events = 3, Signals = 4, DigitMap = 5, Statistics = 6,
        ObservedEvents = 7, Packages = 8, EventBuffer = 9
    }
    ServiceChangeMethod {
        Failover = 0, Forced = 1, Graceful = 2, Restart = 3, Disconnected = 4, HandOff = 5;
        Self::Extension(_)
    }
}

/// A BIT STRING with these bits set, unless there are none.
fn pack_bits<'a, T: Binary<Asn = u8> + 'a>(set: impl IntoIterator<Item = &'a T>) -> Result<Option<BitString>> {
    let mut bits = BitString::new();
    for member in set {
        let bit = usize::from(member.pack()?);
        bits.resize(bits.len().max(bit + 1), false);
        bits.set(bit, true);
    }
    Ok((!bits.is_empty()).then_some(bits))
}

fn unpack_bits<T: Binary<Asn = u8>>(bits: Option<BitString>) -> Result<Vec<T>> {
    bits.unwrap_or_default().iter_ones().map(|bit| T::unpack(bit.try_into().unwrap_or(u8::MAX))).collect()
}

/// An optional NULL.
fn flag(set: bool) -> Option<()> {
    set.then_some(())
}

/// An optional SEQUENCE OF, left out when empty.
fn unless_empty<T>(items: Vec<T>) -> Option<Vec<T>> {
    (!items.is_empty()).then_some(items)
}
