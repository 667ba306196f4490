//! EyeSDN traces, the one format with a type for whole V5 frames.

use std::time::Duration;

use super::{Container, Step};
use crate::capture::buffer::Buffer;
use crate::capture::inventory::Other;
use crate::capture::sink::{Channel, Hint, Layer, Sink};
use crate::v5::Side;

const MAGIC: &[u8] = b"EyeSDN";
const START: u8 = 0xff;
const ESCAPE: u8 = 0xfe;
const HEADER: usize = 12;
const V5_EF: u8 = 8;

#[derive(Default)]
pub(super) struct EyeSdn {
    record: Vec<u8>,
}

impl EyeSdn {
    pub fn recognise(head: &[u8]) -> Option<Self> {
        head.starts_with(MAGIC).then(Self::default)
    }

    /// Unescapes until the record has `length` octets. False if the next one starts first.
    fn read_to(&mut self, length: usize, input: &mut Buffer) -> Option<bool> {
        while self.record.len() < length {
            let (octet, width) = match *input.exactly(1)? {
                [START] => return Some(false),
                [ESCAPE] => match input.exactly(2)?[1] {
                    START => return Some(false),
                    escaped => (escaped.wrapping_add(2), 2),
                },
                ref plain => (plain[0], 1),
            };
            self.record.push(octet);
            input.consume(width);
        }
        Some(true)
    }

    fn record(&mut self, input: &mut Buffer, sink: &mut Sink) -> Option<()> {
        if input.exactly(1)? != [START] {
            input.search(1, |octet| octet == [START]);
            return Some(());
        }
        input.consume(1);
        self.record.clear();
        let whole = self.read_to(HEADER, input)? && {
            let length = u16::from_be_bytes([self.record[10], self.record[11]]);
            self.read_to(HEADER + usize::from(length), input)?
        };
        if !whole {
            sink.next_frame(sink.time);
            sink.damaged("the record is shorter than its header says");
            return Some(());
        }
        let (header, frame) = self.record.split_at(HEADER);
        let number = |octets: &[u8]| octets.iter().fold(0, |sum, &octet| sum << 8 | u64::from(octet));
        sink.next_frame(Duration::from_secs(number(&header[3..8])) + Duration::from_micros(number(&header[..3])));
        if header[9] >> 1 == V5_EF {
            let side = if header[9] & 1 == 0 { Side::Le } else { Side::An };
            let timeslot = Some(header[8]).filter(|slot| (1..32).contains(slot));
            let channel = Channel { timeslot, lane: header[8].into(), ..Channel::default() };
            sink.v5(channel, Hint::Stated(side), Layer::Envelope, frame);
        } else {
            sink.other(Other::Named("ISDN or other record that is not V5-EF"));
        }
        Some(())
    }
}

impl Container for EyeSdn {
    fn name(&self) -> &'static str {
        "an EyeSDN trace"
    }

    fn step(&mut self, input: &mut Buffer, sink: &mut Sink) -> Step {
        Step::of(input, |input| self.record(input, sink))
    }
}
