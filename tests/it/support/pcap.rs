//! Captures for tshark to read.

use std::time::Duration;

use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};

/// A capture of these messages, each in a datagram between two such ports.
pub fn udp(messages: &[Vec<u8>], port: u16) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut writer =
        PcapWriter::with_header(file.as_file(), PcapHeader { datalink: DataLink::RAW, ..PcapHeader::default() })
            .unwrap();
    for message in messages {
        let mut packet = Vec::new();
        let headers = etherparse::PacketBuilder::ipv4([192, 0, 2, 1], [192, 0, 2, 2], 64).udp(port, port);
        headers.write(&mut packet, message).unwrap();
        writer
            .write_packet(&PcapPacket::new(Duration::ZERO, packet.len().try_into().unwrap(), &packet).unwrap())
            .unwrap();
    }
    file
}
