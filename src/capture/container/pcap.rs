//! The pcap file format.

use std::time::Duration;

use super::{ByteOrder, Container, MAX_PACKET, Step};
use crate::capture::buffer::Buffer;
use crate::capture::link::{Dissector, Packet};
use crate::capture::sink::Sink;

const FILE_HEADER: usize = 24;
const DAY: u32 = 86_400;

pub(super) struct Pcap {
    order: ByteOrder,
    nanos_per_tick: u32,
    record_header: usize,
    link_type: Option<u32>,
    dissector: Dissector,
}

impl Pcap {
    pub fn recognise(head: &[u8]) -> Option<Self> {
        [ByteOrder::Little, ByteOrder::Big].into_iter().find_map(|order| {
            let (nanos_per_tick, record_header) = match order.u32(head, 0)? {
                0xa1b2_c3d4 => (1000, 16),
                0xa1b2_3c4d => (1, 16),
                // The "modified" format of some Linux routers.
                0xa1b2_cd34 => (1000, 24),
                _ => return None,
            };
            let dissector = Dissector::default();
            Some(Self { order, nanos_per_tick, record_header, link_type: None, dissector })
        })
    }

    fn record(&mut self, input: &mut Buffer, sink: &mut Sink) -> Option<()> {
        let order = self.order;
        let Some(link_type) = self.link_type else {
            // The upper bits describe the frame check sequence.
            self.link_type = Some(order.u32(input.exactly(FILE_HEADER)?, 20)? & 0xffff);
            input.consume(FILE_HEADER);
            return Some(());
        };
        let [seconds, ticks, captured, original] = order.words(input.exactly(self.record_header)?)?;
        if captured as usize > MAX_PACKET {
            let previous = sink.time.as_secs() as u32;
            sink.next_frame(sink.time);
            sink.damaged(format!("the record claims an impossible length of {captured} octets"));
            input.search(16, |head| {
                order.words(head).is_some_and(|[seconds, ticks, captured, original]| {
                    (previous == 0 || seconds.abs_diff(previous) < DAY)
                        && ticks < 1_000_000_000 / self.nanos_per_tick
                        && (1..=original).contains(&captured)
                        && original <= 0xffff
                })
            });
            return Some(());
        }
        let length = self.record_header + captured as usize;
        let data = &input.exactly(length)?[self.record_header..];
        let fraction = Duration::from_nanos(u64::from(ticks) * u64::from(self.nanos_per_tick));
        sink.next_frame(Duration::from_secs(seconds.into()) + fraction);
        sink.cut_short = captured < original;
        self.dissector.packet(Packet { link_type, data, ..Packet::default() }, sink);
        input.consume(length);
        Some(())
    }
}

impl Container for Pcap {
    fn name(&self) -> &'static str {
        "a pcap file"
    }

    fn step(&mut self, input: &mut Buffer, sink: &mut Sink) -> Step {
        Step::of(input, |input| self.record(input, sink))
    }

    fn finish(&mut self, sink: &mut Sink) {
        self.dissector.finish(sink);
    }
}
