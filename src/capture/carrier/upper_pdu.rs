//! Wireshark's exported PDUs: tags that name a dissector, then its input.

use std::net::{IpAddr, SocketAddr};

use super::bare::BareFrames;
use super::{gsmtap, megaco, v5ua};
use crate::capture::inventory::Other;
use crate::capture::layer2::address;
use crate::capture::link::Packet;
use crate::capture::record::{Flow, Octets};
use crate::capture::sink::{Hint, Layer, Sink};
use crate::h248;
use crate::v5::Side;

pub(in crate::capture) mod tag {
    pub const END: u16 = 0;
    pub const DISSECTOR: u16 = 12;
    pub const IPV4_SOURCE: u16 = 20;
    pub const IPV4_DESTINATION: u16 = 21;
    pub const IPV6_SOURCE: u16 = 22;
    pub const IPV6_DESTINATION: u16 = 23;
    pub const SOURCE_PORT: u16 = 25;
    pub const DESTINATION_PORT: u16 = 26;
    /// Ours: the envelope function address, which Wireshark's dissectors do not take.
    /// It passes over tags that it does not know.
    pub const ENVELOPE_ADDRESS: u16 = 0x5635;
    /// 0 from the AN, 1 from the LE. We use it for the MG and the MGC in the same way.
    pub const DIRECTION: u16 = 35;
}

#[derive(Default)]
struct Tags<'a> {
    dissector: &'a [u8],
    direction: Option<u32>,
    envelope: Option<&'a [u8]>,
    hosts: [Option<IpAddr>; 2],
    ports: [u16; 2],
}

impl<'a> Tags<'a> {
    fn parse(mut rest: &'a [u8]) -> Option<(Self, &'a [u8])> {
        let mut tags = Self::default();
        loop {
            let (&[a, b, c, d], tail) = rest.split_first_chunk()?;
            let value;
            (value, rest) = tail.split_at_checked(u16::from_be_bytes([c, d]).into())?;
            let number = value.try_into().ok().map(u32::from_be_bytes);
            let host = || {
                <[u8; 16]>::try_from(value).ok().map(IpAddr::from).or(number.map(|number| number.to_be_bytes().into()))
            };
            match u16::from_be_bytes([a, b]) {
                tag::END => return Some((tags, rest)),
                tag::DISSECTOR => tags.dissector = value.split(|&octet| octet == 0).next()?,
                tag::DIRECTION => tags.direction = number,
                tag::ENVELOPE_ADDRESS => tags.envelope = Some(&value[..value.len().min(2)]),
                tag::IPV4_SOURCE | tag::IPV6_SOURCE => tags.hosts[0] = host(),
                tag::IPV4_DESTINATION | tag::IPV6_DESTINATION => tags.hosts[1] = host(),
                tag::SOURCE_PORT => tags.ports[0] = number.unwrap_or(0) as u16,
                tag::DESTINATION_PORT => tags.ports[1] = number.unwrap_or(0) as u16,
                _ => {}
            }
        }
    }

    fn flow(&self) -> Option<Flow> {
        let end = |index: usize| Some(SocketAddr::new(self.hosts[index]?, self.ports[index]));
        Some(Flow { source: end(0)?, destination: end(1)? })
    }

    fn side<T: Copy>(&self, sides: [T; 2]) -> Option<T> {
        sides.get(self.direction? as usize).copied()
    }
}

pub(in crate::capture) fn packet(packet: Packet, bare: &mut BareFrames, sink: &mut Sink) -> Option<()> {
    let (tags, payload) = Tags::parse(packet.data)?;
    let hint = tags.side([Side::An, Side::Le]).map_or(packet.hint, Hint::Stated);
    let channel = tags.flow().map_or(packet.channel, |flow| packet.channel.between(flow));
    match (tags.dissector, tags.envelope) {
        (b"q931", Some(envelope)) => sink.v5(channel, hint, Layer::IsdnMessage(address(envelope)?), payload),
        (_, Some(envelope)) => {
            sink.v5(channel, hint, Layer::Envelope, &envelope.iter().chain(payload).copied().collect::<Octets>())
        }
        (b"v52", _) => sink.v5(channel, hint, Layer::Message, payload),
        (b"v5ef", _) => sink.v5(channel, hint, Layer::Envelope, payload),
        (b"v5dl", None) => bare.data_link_frame(channel, hint, payload, sink),
        (b"lapd", None) => bare.portless_frame(channel, hint, payload, sink),
        (name, _) if name == b"megaco" || name == b"h248" || megaco::starts_message(payload) => {
            sink.h248(tags.flow(), tags.side([h248::Side::Mg, h248::Side::Mgc]), payload);
        }
        _ if v5ua::message(channel, payload, sink) || gsmtap::datagram(channel, payload, sink) => {}
        _ => sink.other(Other::Named("exported PDU of another protocol")),
    }
    Some(())
}
