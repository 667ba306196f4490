//! Builds synthetic packets and capture files, octet by octet.

use v5gw::v5::Side;

/// 2026-01-01 00:00:00 UTC. Packets follow at intervals of 10 ms.
pub const START: u32 = 1_767_225_600;
pub const ETHERNET: u32 = 1;
pub const RAW_IP: u32 = 101;
pub const USER_0: u32 = 147;

pub const TCP: u8 = 6;
pub const UDP: u8 = 17;
pub const SCTP: u8 = 132;

/// Hex, with any spaces.
pub fn octets(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

/// An I frame from the envelope address on, on the data link that the message's type belongs to.
pub fn i_frame(from: Side, ns: u8, message: &str) -> Vec<u8> {
    let message = octets(message);
    let link = match message[3] {
        0x00..=0x0f => 0xe1,
        0x10..=0x17 => 0xe3,
        0x18..=0x1f => 0xe7,
        0x20..=0x2f => 0xe5,
        _ => 0xe9,
    };
    let cr = if from == Side::Le { 0xfe } else { 0xfc };
    [&[0xfc, link, cr, link, ns << 1, 0], &message[..]].concat()
}

pub fn pcap(link_type: u32, packets: &[Vec<u8>]) -> Vec<u8> {
    let mut words = vec![0xa1b2_c3d4, 0x0004_0002, 0, 0, 0xffff, link_type];
    let mut file = Vec::new();
    for (index, packet) in (0..).zip(packets) {
        let length = packet.len() as u32;
        words.extend([START + index / 100, index % 100 * 10_000, length, length]);
        file.extend(words.drain(..).flat_map(u32::to_le_bytes));
        file.extend(packet);
    }
    file.extend(words.into_iter().flat_map(u32::to_le_bytes));
    file
}

fn padded(octets: &[u8]) -> Vec<u8> {
    let mut octets = octets.to_vec();
    octets.resize(octets.len().next_multiple_of(4), 0);
    octets
}

/// A little-endian pcapng block.
pub fn block(kind: u32, body: &[u8]) -> Vec<u8> {
    let body = padded(body);
    let length = (body.len() as u32 + 12).to_le_bytes();
    [&kind.to_le_bytes()[..], &length, &body, &length].concat()
}

/// Each packet with its capture interface and its direction flags.
pub fn pcapng(link_types: &[u32], packets: &[(u32, u32, Vec<u8>)]) -> Vec<u8> {
    let mut file = block(0x0a0d_0d0a, &octets("4d3c2b1a 01000000 ffffffffffffffff"));
    for link_type in link_types {
        file.extend(block(1, &u64::from(*link_type).to_le_bytes()));
    }
    for (index, (interface, flags, packet)) in (0..).zip(packets) {
        let (time, length) = (u64::from(START) * 1_000_000 + index * 10_000, packet.len() as u32);
        let head = [*interface, (time >> 32) as u32, time as u32, length, length].map(u32::to_le_bytes);
        let options = [0x0004_0002, *flags, 0].map(u32::to_le_bytes);
        file.extend(block(6, &[head.concat(), padded(packet), options.concat()].concat()));
    }
    file
}

/// Each frame with its timeslot and sender.
pub fn eyesdn(frames: &[(u8, Side, Vec<u8>)]) -> Vec<u8> {
    let mut file = b"EyeSDN".to_vec();
    for (index, (timeslot, from, frame)) in (0u32..).zip(frames) {
        let (micros, length) = ((index * 10_000).to_be_bytes(), (frame.len() as u16).to_be_bytes());
        let kind = 0x10 | u8::from(*from == Side::An);
        file.push(0xff);
        for octet in [&micros[1..], &[0], &START.to_be_bytes(), &[*timeslot, kind], &length, frame].concat() {
            file.extend(if octet >= 0xfe { vec![0xfe, octet - 2] } else { vec![octet] });
        }
    }
    file
}

/// Between hosts of 192.0.2.0/24.
pub fn ipv4([source, destination]: [u8; 2], protocol: u8, payload: &[u8]) -> Vec<u8> {
    let [high, low] = (payload.len() as u16 + 20).to_be_bytes();
    let header = [0x45, 0, high, low, 0, 1, 0, 0, 64, protocol, 0, 0, 192, 0, 2, source, 192, 0, 2, destination];
    [&header, payload].concat()
}

pub fn ipv6(protocol: u8, payload: &[u8]) -> Vec<u8> {
    let [high, low] = (payload.len() as u16).to_be_bytes();
    let host = |last: u128| (0x2001_0db8 << 96 | last).to_be_bytes();
    [&[0x60, 0, 0, 0, high, low, protocol, 64][..], &host(1), &host(2), payload].concat()
}

pub fn udp([source, destination]: [u16; 2], payload: &[u8]) -> Vec<u8> {
    let header = [source, destination, payload.len() as u16 + 8, 0].map(u16::to_be_bytes);
    [header.as_flattened(), payload].concat()
}

/// A UDP datagram in IPv4.
pub fn datagram(hosts: [u8; 2], ports: [u16; 2], payload: &[u8]) -> Vec<u8> {
    ipv4(hosts, UDP, &udp(ports, payload))
}

pub fn gsmtap(link: u8, timeslot: u8, from: Side, frame: &[u8]) -> Vec<u8> {
    let uplink = if from == Side::An { 0x40 } else { 0 };
    [&[2, 4, 0x13, timeslot, uplink, link, 0, 0, 0, 0, 0, 0, 6, 0, 0, 0], frame].concat()
}

/// An SCTP DATA chunk. Flag 2 marks the first fragment and 1 the last.
pub fn data_chunk(flags: u8, tsn: u32, protocol: u32, payload: &[u8]) -> Vec<u8> {
    let first = u32::from(flags) << 16 | (payload.len() as u32 + 16);
    padded(&[[first, tsn, 0, protocol].map(u32::to_be_bytes).as_flattened(), payload].concat())
}

/// An SCTP packet in IPv4.
pub fn sctp(hosts: [u8; 2], chunks: &[Vec<u8>]) -> Vec<u8> {
    ipv4(hosts, SCTP, &[octets("1000 1001 9e3779b9 00000000"), chunks.concat()].concat())
}
