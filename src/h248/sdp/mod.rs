//! Session descriptions as H.248 uses them (RFC 4566, and H.248.1 clause 7.1.8): several
//! alternatives, lines left out, and `$` for what the gateway is to choose.

mod parse;
#[cfg(test)]
mod tests;
mod write;

use std::net::{IpAddr, SocketAddr};

pub(super) use parse::lines;
pub use parse::parse;
pub use write::write;

use super::Name;

/// One alternative: an `m=` line and all that applies to it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Description {
    /// The id and version of `o=`. With it, the other lines that SDP requires are written too.
    pub session: Option<(u64, u64)>,
    pub address: Option<Address>,
    /// Such as `audio`. Empty if there is no `m=` line.
    pub media: String,
    /// Absent if it is to be chosen.
    pub port: Option<u16>,
    /// Such as `RTP/AVP`.
    pub protocol: String,
    /// Best first.
    pub formats: Vec<Format>,
    /// In milliseconds.
    pub ptime: Option<u16>,
    pub direction: Option<Direction>,
    /// Every other `a=` line, without the `a=`.
    pub attributes: Vec<String>,
}

/// The address of `c=`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    Ip(IpAddr),
    ChooseV4,
    ChooseV6,
    /// The whole line, for a host name or another kind of network.
    Other(String),
}

/// Seen from the party described.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    SendReceive,
    SendOnly,
    ReceiveOnly,
    Inactive,
}

const DIRECTIONS: [(Direction, &str); 4] = [
    (Direction::SendReceive, "sendrecv"),
    (Direction::SendOnly, "sendonly"),
    (Direction::ReceiveOnly, "recvonly"),
    (Direction::Inactive, "inactive"),
];

/// A format of the `m=` line, with its `rtpmap` and `fmtp`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Format {
    /// Absent if it is to be chosen, or if the protocol is not RTP.
    pub payload: Option<u8>,
    /// From `rtpmap` or the static payload type; for another protocol, the format's own name.
    pub encoding: Option<Codec>,
    /// From `fmtp`.
    pub parameters: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Codec {
    pub name: Name,
    /// In hertz; 0 if the protocol is not RTP.
    pub rate: u32,
}

impl Codec {
    /// The static payload types of RFC 3551 that telephony uses.
    fn of_payload(payload: u8) -> Option<Self> {
        let name = match payload {
            0 => "PCMU",
            3 => "GSM",
            4 => "G723",
            8 => "PCMA",
            9 => "G722",
            13 => "CN",
            15 => "G728",
            18 => "G729",
            _ => return None,
        };
        Some(Self { name: Name::from_static(name), rate: 8000 })
    }
}

impl Format {
    /// A payload type with no `rtpmap`.
    pub fn new(payload: u8) -> Self {
        Self { payload: Some(payload), encoding: Codec::of_payload(payload), parameters: None }
    }

    pub fn pcma() -> Self {
        Self::new(8)
    }

    pub fn pcmu() -> Self {
        Self::new(0)
    }

    /// The DTMF events of RFC 4733.
    pub fn telephone_event(payload: u8) -> Self {
        let encoding = Some(Codec { name: Name::from_static("telephone-event"), rate: 8000 });
        Self { payload: Some(payload), encoding, parameters: Some("0-15".into()) }
    }

    /// Whether this is the named encoding at 8 kHz.
    pub fn is(&self, name: &str) -> bool {
        self.encoding.as_ref().is_some_and(|codec| codec.name.is(name) && codec.rate == 8000)
    }
}

impl Description {
    pub fn audio(address: Address, port: Option<u16>, formats: impl Into<Vec<Format>>) -> Self {
        let (media, protocol) = ("audio".into(), "RTP/AVP".into());
        Self { address: Some(address), media, port, protocol, formats: formats.into(), ..Self::default() }
    }

    /// Whether plain RTP audio is asked for, or left to our choice.
    pub fn is_rtp_audio(&self) -> bool {
        let allows = |field: &str, wanted| field.is_empty() || is_open(field) || field.eq_ignore_ascii_case(wanted);
        allows(&self.media, "audio") && allows(&self.protocol, "RTP/AVP")
    }

    /// The best format with this encoding at 8 kHz.
    pub fn find(&self, name: &str) -> Option<&Format> {
        self.formats.iter().find(|format| format.is(name))
    }

    /// Where the party described takes media, if it has said.
    pub fn socket_addr(&self) -> Option<SocketAddr> {
        match (&self.address, self.port) {
            (Some(Address::Ip(ip)), Some(port @ 1..)) if !ip.is_unspecified() => Some(SocketAddr::new(*ip, port)),
            _ => None,
        }
    }

    /// Whether it wants no media sent to it, in the way of RFC 3264 or of RFC 2543.
    pub fn is_on_hold(&self) -> bool {
        matches!(self.direction, Some(Direction::SendOnly | Direction::Inactive))
            || matches!(self.address, Some(Address::Ip(ip)) if ip.is_unspecified())
            || self.port == Some(0)
    }
}

/// CHOOSE, ALL, or the `-` that controllers write for what they do not care about.
fn is_open(field: &str) -> bool {
    matches!(field, "$" | "*" | "-")
}
