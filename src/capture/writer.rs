//! Writes V5 and H.248 into one pcapng file of exported PDUs, which Wireshark opens as it is.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, Write};
use std::net::IpAddr;
use std::time::Duration;

use pcap_file::DataLink;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketBlock;
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use rustc_hash::FxHashMap;

use super::carrier::upper_pdu::tag;
use super::layer2;
use super::record::{Content, Flow, InterfaceId, Layer, Place, Record};
use super::sink::Channel;
use crate::h248;
use crate::v5::Side;
use crate::v5::wire::Frame;

const V5_NAME: &str = "V5 interface";
const LATEST: Duration = Duration::from_nanos(u64::MAX);

/// Each C-channel is a capture interface, whose name says where it is.
fn name(place: Place) -> String {
    let mut name = format!("{V5_NAME} {}", place.interface.0);
    for (word, number) in [("link", place.link), ("timeslot", place.timeslot.map(u16::from))] {
        if let Some(number) = number {
            let _ = write!(name, " {word} {number}");
        }
    }
    name
}

/// The reverse of `name`.
pub(super) fn channel_named(name: &[u8]) -> Option<Channel> {
    let words: Vec<&str> = str::from_utf8(name).ok()?.strip_prefix(V5_NAME)?.split(' ').collect();
    let after = |word: &str| words.windows(2).find(|pair| pair[0] == word).map(|pair| pair[1]);
    Some(Channel {
        stated: Some(InterfaceId(after("")?.parse().ok()?)),
        link: after("link").and_then(|number| number.parse().ok()),
        timeslot: after("timeslot").and_then(|number| number.parse().ok()),
        ..Channel::default()
    })
}

fn io_error(error: impl std::error::Error + Send + Sync + 'static) -> io::Error {
    let cause = error.source().and_then(|cause| cause.downcast_ref::<io::Error>());
    match cause {
        Some(cause) => io::Error::new(cause.kind(), cause.to_string()),
        None => io::Error::other(error),
    }
}

pub struct Writer<W: Write> {
    file: PcapNgWriter<W>,
    /// `None` is H.248.
    interfaces: FxHashMap<Option<Place>, u32>,
    packet: Vec<u8>,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W) -> io::Result<Self> {
        let file = PcapNgWriter::new(out).map_err(io_error)?;
        let mut writer = Self { file, interfaces: FxHashMap::default(), packet: Vec::new() };
        // Some tools refuse a file with no interface.
        writer.interface(None)?;
        Ok(writer)
    }

    /// Copies a captured frame or message. Damage and warnings have no octets and are left out.
    pub fn record(&mut self, record: &Record) -> io::Result<()> {
        match &record.content {
            Content::V5(frame) => self.v5(record.time, frame.place(), frame.from, frame.layer, &frame.octets),
            Content::H248(message) => self.h248(record.time, message.flow, message.from, &message.octets),
            Content::Damaged(_) | Content::Warning(_) => Ok(()),
        }
    }

    /// A frame from its envelope function address on, without FCS.
    #[cfg(feature = "internals")]
    pub fn v5_frame(&mut self, time: Duration, place: Place, from: Option<Side>, frame: &[u8]) -> io::Result<()> {
        self.v5(time, place, from, Layer::Envelope, frame)
    }

    /// A layer 3 message by itself.
    pub fn v5_message(&mut self, time: Duration, place: Place, from: Option<Side>, message: &[u8]) -> io::Result<()> {
        self.v5(time, place, from, Layer::Message, message)
    }

    fn v5(&mut self, time: Duration, place: Place, from: Option<Side>, layer: Layer, octets: &[u8]) -> io::Result<()> {
        // Not `v5ef`, which crashes Wireshark 4.0 outside an EyeSDN file.
        let (dissector, start) = match layer {
            Layer::Message => ("v52", 0),
            Layer::IsdnMessage(_) => ("q931", 0),
            Layer::Envelope if matches!(layer.frame(octets), Some(Frame::Isdn { .. })) => ("lapd", 2),
            Layer::Envelope if layer2::looks_v5(octets) => ("v5dl", 2),
            Layer::Envelope => ("data", 0),
        };
        self.start(dissector, from.map(|side| side == Side::Le));
        match layer {
            Layer::Envelope => self.tag(tag::ENVELOPE_ADDRESS, &octets[..start]),
            Layer::IsdnMessage(port) => self.tag(tag::ENVELOPE_ADDRESS, &layer2::enveloped(port, &[])),
            Layer::Message => {}
        }
        self.end(time, Some(place), &octets[start..])
    }

    /// A message in either encoding.
    pub fn h248(
        &mut self,
        time: Duration,
        flow: Option<Flow>,
        from: Option<h248::Side>,
        message: &[u8],
    ) -> io::Result<()> {
        let dissector = if message.first() == Some(&h248::ber::SEQUENCE) { "h248" } else { "megaco" };
        self.start(dissector, from.map(|side| side == h248::Side::Mgc));
        if let Some(Flow { source, destination }) = flow {
            let ends = [
                (source, [tag::IPV4_SOURCE, tag::IPV6_SOURCE, tag::SOURCE_PORT]),
                (destination, [tag::IPV4_DESTINATION, tag::IPV6_DESTINATION, tag::DESTINATION_PORT]),
            ];
            for (end, [v4, v6, port]) in ends {
                match end.ip() {
                    IpAddr::V4(host) => self.tag(v4, &host.octets()),
                    IpAddr::V6(host) => self.tag(v6, &host.octets()),
                }
                self.tag(port, &u32::from(end.port()).to_be_bytes());
            }
        }
        self.end(time, None, message)
    }

    pub fn get_ref(&self) -> &W {
        self.file.get_ref()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.file.get_mut().flush()
    }

    fn start(&mut self, dissector: &str, from_controller: Option<bool>) {
        self.packet.clear();
        self.tag(tag::DISSECTOR, dissector.as_bytes());
        if let Some(direction) = from_controller {
            self.tag(tag::DIRECTION, &u32::from(direction).to_be_bytes());
        }
    }

    fn tag(&mut self, tag: u16, value: &[u8]) {
        let length = value.len().next_multiple_of(4);
        self.packet.extend(tag.to_be_bytes().into_iter().chain((length as u16).to_be_bytes()));
        self.packet.extend(value.iter().chain(&[0; 3]).take(length));
    }

    fn end(&mut self, time: Duration, place: Option<Place>, payload: &[u8]) -> io::Result<()> {
        self.tag(tag::END, &[]);
        self.packet.extend_from_slice(payload);
        let block = EnhancedPacketBlock {
            interface_id: self.interface(place)?,
            timestamp: time.min(LATEST),
            original_len: self.packet.len() as u32,
            data: Cow::Borrowed(&self.packet),
            options: Vec::new(),
        };
        self.file.write_pcapng_block(block).map(drop).map_err(io_error)
    }

    fn interface(&mut self, place: Option<Place>) -> io::Result<u32> {
        if let Some(&id) = self.interfaces.get(&place) {
            return Ok(id);
        }
        let mut block = InterfaceDescriptionBlock::new(DataLink::WIRESHARK_UPPER_PDU, 0);
        block.options = vec![
            InterfaceDescriptionOption::IfName(place.map_or("H.248".into(), |place| name(place).into())),
            InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO),
        ];
        self.file.write_pcapng_block(block).map_err(io_error)?;
        let id = self.interfaces.len() as u32;
        self.interfaces.insert(place, id);
        Ok(id)
    }
}
