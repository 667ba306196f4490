//! The link types of pcap and pcapng.

use etherparse::EtherType;
use pcap_file::DataLink;

use super::carrier::bare::BareFrames;
use super::carrier::upper_pdu;
use super::inventory::Other;
use super::net::Network;
use super::sink::{Channel, Hint, Sink};

const USER_LINK_TYPES: std::ops::RangeInclusive<u32> = 147..=162;
/// Raw IP, by the numbers of BSD.
const OLD_RAW: [u32; 2] = [12, 14];
const LINUX_HEADER: usize = 16;
const LINUX_OUTGOING: u8 = 4;
const MPLS: EtherType = EtherType(0x8847);
const PPPOE_SESSION: EtherType = EtherType(0x8864);

#[derive(Default, Clone, Copy)]
pub(super) struct Packet<'a> {
    pub link_type: u32,
    pub channel: Channel,
    pub hint: Hint,
    pub data: &'a [u8],
}

/// Takes the packets of one file apart.
#[derive(Default)]
pub(super) struct Dissector {
    network: Network,
    bare: BareFrames,
}

impl Dissector {
    pub fn packet(&mut self, packet: Packet, sink: &mut Sink) {
        if self.dissect(packet, sink).is_none() {
            sink.other(Other::LinkType(packet.link_type));
        }
    }

    pub fn finish(&mut self, sink: &mut Sink) {
        self.network.finish(sink);
    }

    fn dissect(&mut self, packet: Packet, sink: &mut Sink) -> Option<()> {
        let Packet { link_type, channel, hint, data } = packet;
        match DataLink::from(link_type) {
            DataLink::ETHERNET => self.ether(channel, data, 12, 14, sink)?,
            DataLink::LINUX_SLL => self.ether(channel, data, 14, LINUX_HEADER, sink)?,
            DataLink::LINUX_SLL2 => self.ether(channel, data, 0, 20, sink)?,
            // The address family differs from system to system; the IP version does not.
            DataLink::NULL | DataLink::LOOP => self.network.packet(channel, data.get(4..)?, sink),
            DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => self.network.packet(channel, data, sink),
            _ if OLD_RAW.contains(&link_type) => self.network.packet(channel, data, sink),
            DataLink::WIRESHARK_UPPER_PDU => upper_pdu::packet(packet, &mut self.bare, sink)?,
            DataLink::LINUX_LAPD => {
                let (header, frame) = data.split_at_checked(LINUX_HEADER)?;
                // The address octet says whether the capturing end is the network side.
                let from_network = (header[6] == 1) == (header[1] == LINUX_OUTGOING);
                let hint = if from_network { Hint::INBOUND } else { Hint::OUTBOUND };
                self.bare.frame(channel, hint, frame, sink);
            }
            DataLink::LAPD => self.bare.frame(channel, hint, data, sink),
            _ if USER_LINK_TYPES.contains(&link_type) => self.bare.frame(channel, hint, data, sink),
            _ => return None,
        }
        Some(())
    }

    /// A header of `length` octets with an EtherType at `at`, then any number of VLAN tags.
    fn ether(&mut self, tap: Channel, data: &[u8], at: usize, length: usize, sink: &mut Sink) -> Option<()> {
        let ether_type = |octets: &[u8]| Some(EtherType(u16::from_be_bytes(*octets.first_chunk()?)));
        let (mut kind, mut payload) = (ether_type(data.get(at..)?)?, data.get(length..)?);
        while let EtherType::VLAN_TAGGED_FRAME | EtherType::PROVIDER_BRIDGING | EtherType::VLAN_DOUBLE_TAGGED_FRAME =
            kind
        {
            (kind, payload) = (ether_type(payload.get(2..)?)?, payload.get(4..)?);
        }
        match ip_within(kind, payload) {
            Some(packet) => self.network.packet(tap, packet, sink),
            None => sink.other(Other::EtherType(kind.0)),
        }
        Some(())
    }
}

/// The IP packet in the payload of an Ethernet frame.
fn ip_within(kind: EtherType, payload: &[u8]) -> Option<&[u8]> {
    match (kind, payload) {
        (EtherType::IPV4 | EtherType::IPV6, _) => Some(payload),
        // RFC 2516, then the PPP protocol number of IPv4 or IPv6.
        (PPPOE_SESSION, [0x11, 0, _, _, _, _, 0, 0x21 | 0x57, packet @ ..]) => Some(packet),
        // RFC 3032. The labels do not say what follows them, but the IP version does.
        (MPLS, _) => {
            let bottom = payload.as_chunks::<4>().0.iter().position(|label| label[2] & 1 == 1)?;
            let packet = &payload[4 * (bottom + 1)..];
            matches!(*packet.first()? >> 4, 4 | 6).then_some(packet)
        }
        _ => None,
    }
}
