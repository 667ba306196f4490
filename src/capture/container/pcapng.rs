//! The pcapng file format.
//!
//! Read here and not by `pcap-file`, which gives up on a whole file for one faulty option.

use std::time::Duration;

use super::{ByteOrder, Container, MAX_PACKET, Step};
use crate::capture::buffer::Buffer;
use crate::capture::link::{Dissector, Packet};
use crate::capture::sink::{Channel, Hint, Sink};
use crate::capture::writer::channel_named;

const SECTION_HEADER: u32 = 0x0a0d_0d0a;
const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
const INTERFACE_DESCRIPTION: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;
/// Journal entries and custom blocks, to which Wireshark gives frame numbers too.
const NUMBERED: [u32; 3] = [9, 0x0bad, 0x4000_0bad];

const IF_NAME: u16 = 2;
const IF_TSRESOL: u16 = 9;
const IF_TSOFFSET: u16 = 14;
const EPB_FLAGS: u16 = 2;

const MAX_INTERFACES: usize = 0x1_0000;
const MAX_SKIPPED_BLOCK: usize = 128 << 20;

struct Interface {
    link_type: u32,
    ticks_per_second: u64,
    offset: i64,
    channel: Channel,
}

impl Interface {
    fn time(&self, ticks: u64) -> Duration {
        let (seconds, rest) = (ticks / self.ticks_per_second, ticks % self.ticks_per_second);
        let nanos = u128::from(rest) * 1_000_000_000 / u128::from(self.ticks_per_second);
        Duration::new(seconds.saturating_add_signed(self.offset), nanos as u32)
    }
}

pub(super) struct PcapNg {
    order: ByteOrder,
    interfaces: Vec<Interface>,
    dissector: Dissector,
}

impl PcapNg {
    pub fn recognise(head: &[u8]) -> Option<Self> {
        let order = section_order(head)?;
        Some(Self { order, interfaces: Vec::new(), dissector: Dissector::default() })
    }

    fn block(&mut self, input: &mut Buffer, sink: &mut Sink) -> Option<()> {
        let head = input.exactly(12)?;
        if let Some(order) = section_order(head) {
            self.order = order;
            self.interfaces.clear();
        }
        let order = self.order;
        let [kind, length] = order.words(head)?;
        let length = length as usize;
        let wanted = matches!(kind, INTERFACE_DESCRIPTION..=SIMPLE_PACKET | ENHANCED_PACKET);
        if !wanted && (MAX_PACKET..MAX_SKIPPED_BLOCK).contains(&length) {
            return input.skip(length).then_some(());
        }
        let sound =
            (12..=MAX_PACKET).contains(&length) && order.u32(input.exactly(length)?, length - 4)? as usize == length;
        if !sound {
            sink.next_frame(sink.time);
            sink.damaged(format!("the block's length of {length} octets is wrong"));
            input.search(24, |head| self.starts_block(head));
            return Some(());
        }
        let body = &input.exactly(length)?[8..length - 4];
        match kind {
            INTERFACE_DESCRIPTION => self.describe_interface(body),
            _ if wanted => {
                let packet = self.packet(kind, body, sink);
                if packet.is_none() {
                    sink.next_frame(sink.time);
                    sink.damaged("the packet overruns its block, or is of an unknown interface");
                }
            }
            _ if NUMBERED.contains(&kind) => sink.next_frame(sink.time),
            _ => {}
        }
        input.consume(length);
        Some(())
    }

    fn starts_block(&self, head: &[u8]) -> bool {
        section_order(head).is_some()
            || self.order.words(head).is_some_and(|[kind, length, interface, _, _, captured]| {
                kind == ENHANCED_PACKET
                    && (interface as usize) < self.interfaces.len()
                    && captured < length
                    && length as usize <= MAX_PACKET
            })
    }

    fn describe_interface(&mut self, body: &[u8]) {
        let mut interface = Interface {
            link_type: self.order.u16(body, 0).map_or(u32::MAX, u32::from),
            ticks_per_second: 1_000_000,
            offset: 0,
            channel: Channel { tap: self.interfaces.len() as u16, ..Channel::default() },
        };
        for (code, value) in options(self.order, body.get(8..).unwrap_or_default()) {
            match (code, value) {
                (IF_NAME, name) => interface.channel = channel_named(name).unwrap_or(interface.channel),
                (IF_TSRESOL, &[resolution]) => {
                    let base: u64 = if resolution & 0x80 == 0 { 10 } else { 2 };
                    interface.ticks_per_second = base.saturating_pow((resolution & 0x7f).into());
                }
                (IF_TSOFFSET, _) => interface.offset = self.order.u64(value, 0).unwrap_or(0) as i64,
                _ => {}
            }
        }
        if self.interfaces.len() < MAX_INTERFACES {
            self.interfaces.push(interface);
        }
    }

    fn packet(&mut self, kind: u32, body: &[u8], sink: &mut Sink) -> Option<()> {
        let order = self.order;
        let (interface, time, data, original, rest);
        if kind == SIMPLE_PACKET {
            (interface, time) = (self.interfaces.first()?, sink.time);
            original = order.u32(body, 0)? as usize;
            (data, rest) = (&body[4..body.len().min(original.saturating_add(4))], None);
        } else {
            let [index, high, low, captured, on_wire] = order.words(body)?;
            let index = if kind == OBSOLETE_PACKET { order.u16(body, 0)?.into() } else { index };
            interface = self.interfaces.get(index as usize)?;
            time = interface.time(u64::from(high) << 32 | u64::from(low));
            (data, original) = (body[20..].get(..captured as usize)?, on_wire as usize);
            rest = body.get(20 + data.len().next_multiple_of(4)..);
        }
        let flags = options(order, rest.unwrap_or_default()).find(|&(code, _)| code == EPB_FLAGS);
        let hint = match flags.and_then(|(_, value)| order.u32(value, 0)).map(|flags| flags & 3) {
            Some(1) => Hint::INBOUND,
            Some(2) => Hint::OUTBOUND,
            _ => Hint::None,
        };
        sink.next_frame(time);
        sink.cut_short = data.len() < original;
        let packet = Packet { link_type: interface.link_type, channel: interface.channel, hint, data };
        self.dissector.packet(packet, sink);
        Some(())
    }
}

impl Container for PcapNg {
    fn name(&self) -> &'static str {
        "a pcapng file"
    }

    fn step(&mut self, input: &mut Buffer, sink: &mut Sink) -> Step {
        Step::of(input, |input| self.block(input, sink))
    }

    fn finish(&mut self, sink: &mut Sink) {
        self.dissector.finish(sink);
    }
}

/// The byte order of the section that starts at `head`, if one does.
fn section_order(head: &[u8]) -> Option<ByteOrder> {
    [ByteOrder::Little, ByteOrder::Big]
        .into_iter()
        .find(|order| matches!(order.words(head), Some([SECTION_HEADER, _, BYTE_ORDER_MAGIC])))
}

fn options(order: ByteOrder, mut rest: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let code = order.u16(rest, 0).filter(|&code| code != 0)?;
        let value = rest.get(4..4 + usize::from(order.u16(rest, 2)?))?;
        rest = rest.get(4 + value.len().next_multiple_of(4)..).unwrap_or_default();
        Some((code, value))
    })
}
