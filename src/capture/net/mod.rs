//! From IP packets to the messages of their transport protocols.

mod ip;
mod sctp;
mod tcp;

use std::net::SocketAddr;

use etherparse::{IpNumber, UdpHeaderSlice};

use super::carrier::pseudowire::Pseudowires;
use super::carrier::{gsmtap, megaco};
use super::inventory::Other;
use super::record::Flow;
use super::sink::{Channel, Sink};

/// The reassembly state of one input.
#[derive(Default)]
pub(super) struct Network {
    fragments: ip::Fragments,
    tcp: tcp::Streams,
    sctp: sctp::Associations,
    pseudowires: Pseudowires,
}

impl Network {
    /// Takes an IPv4 or IPv6 packet, seen at the capture interface of `tap`.
    pub fn packet(&mut self, tap: Channel, data: &[u8], sink: &mut Sink) {
        let Some(packet) = ip::Packet::parse(data) else {
            return sink.other(Other::Named("malformed IP"));
        };
        // What was left out of the capture may have been only padding.
        sink.cut_short = packet.cut_short;
        let Some((protocol, payload)) = self.fragments.reassemble(&packet, sink) else {
            return;
        };
        let &[a, b, c, d, ..] = &*payload else {
            return sink.other(Other::IpProtocol(protocol.0));
        };
        let flow = Flow {
            source: SocketAddr::new(packet.source, u16::from_be_bytes([a, b])),
            destination: SocketAddr::new(packet.destination, u16::from_be_bytes([c, d])),
        };
        let (transport, ours) = match protocol {
            IpNumber::UDP => ("UDP", self.udp(tap, flow, &payload, sink)),
            IpNumber::TCP => ("TCP", self.tcp.segment(flow, &payload, sink)),
            IpNumber::SCTP => ("SCTP", self.sctp.packet(tap, flow, &payload, sink)),
            _ => return sink.other(Other::IpProtocol(protocol.0)),
        };
        if !ours {
            sink.other(Other::Port(transport, flow.source.port().min(flow.destination.port())));
        }
    }

    fn udp(&mut self, tap: Channel, flow: Flow, datagram: &[u8], sink: &mut Sink) -> bool {
        let Ok(header) = UdpHeaderSlice::from_slice(datagram) else {
            return false;
        };
        let payload = datagram.get(8..header.length().into()).unwrap_or(&datagram[8..]);
        if megaco::starts_message(payload) {
            sink.h248(Some(flow), None, payload);
            return true;
        }
        gsmtap::datagram(tap.between(flow), payload, sink)
            || self.pseudowires.datagram(tap, flow, payload, sink)
            || megaco::garbled(flow, payload, sink)
    }

    /// Gives up waiting for what is missing.
    pub fn finish(&mut self, sink: &mut Sink) {
        self.fragments.finish(sink);
        self.tcp.finish(sink);
        self.sctp.finish(sink);
        self.pseudowires.finish(sink);
    }
}
