//! The file formats, recognised by content.

mod ber;
mod eyesdn;
mod pcap;
mod pcapng;
mod recording;

use super::buffer::Buffer;
use super::sink::Sink;
use super::text;

/// No packet or block that we read is larger.
const MAX_PACKET: usize = 1 << 20;

pub(super) enum Step {
    More,
    End,
    /// The file ends within a record.
    CutOff,
}

impl Step {
    /// Runs `read`, which gives `None` if the input ends before it is done.
    #[inline]
    pub fn of(input: &mut Buffer, read: impl FnOnce(&mut Buffer) -> Option<()>) -> Self {
        if input.peek(1).is_empty() {
            return Self::End;
        }
        read(input).map_or(Self::CutOff, |()| Self::More)
    }
}

pub(super) trait Container {
    /// Completes "it is ...".
    fn name(&self) -> &'static str;

    /// Whether the number of frames says something about a file with nothing for us.
    fn counts_frames(&self) -> bool {
        true
    }

    /// Reads one record, or a piece of bounded size.
    fn step(&mut self, input: &mut Buffer, sink: &mut Sink) -> Step;

    /// Gives out what was waiting for more input.
    fn finish(&mut self, _sink: &mut Sink) {}
}

/// Files that are often handed over in place of a capture, and what to do about them.
const FOREIGN: [(&[u8], &str); 10] = [
    (super::gzip::MAGIC, "compressed with gzip more than twice; unpack it first"),
    (b"PK\x03\x04", "a zip archive; unpack it first"),
    (b"7z\xbc\xaf", "a 7z archive; unpack it first"),
    (b"\xfd7zXZ", "compressed with xz; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"),
    (b"\x04\x22\x4d\x18", "compressed with lz4; unpack it first"),
    (b"BZh91AY", "compressed with bzip2; unpack it first"),
    (b"snoop\0\0\0", "a snoop capture; convert it with `editcap -F pcapng`"),
    (b"\0\0\x02\0\x12\x05\0\x10", "a K12 rf5 file; export it as K12 text"),
    (b"%PDF-", "a PDF document"),
];

struct Foreign(&'static str);

impl Container for Foreign {
    fn name(&self) -> &'static str {
        self.0
    }

    fn counts_frames(&self) -> bool {
        false
    }

    fn step(&mut self, _: &mut Buffer, _: &mut Sink) -> Step {
        Step::End
    }
}

pub(super) fn recognise(input: &mut Buffer) -> Box<dyn Container> {
    let head = input.peek(24);
    if head.is_empty() {
        Box::new(Foreign("empty"))
    } else if let Some(pcap) = pcap::Pcap::recognise(head) {
        Box::new(pcap)
    } else if let Some(pcapng) = pcapng::PcapNg::recognise(head) {
        Box::new(pcapng)
    } else if let Some(eyesdn) = eyesdn::EyeSdn::recognise(head) {
        Box::new(eyesdn)
    } else if let Some((_, name)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        Box::new(Foreign(name))
    } else if crate::h248::ber::looks_like(head) {
        Box::new(ber::Messages)
    } else if let Some(chunks) = recording::Chunks::recognise(head) {
        Box::new(chunks)
    } else {
        text::recognise(input).unwrap_or_else(|| Box::new(recording::Raw::default()))
    }
}

#[derive(Clone, Copy)]
enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    fn octets<const N: usize>(self, data: &[u8], at: usize) -> Option<[u8; N]> {
        let mut octets = *data.get(at..)?.first_chunk()?;
        if let Self::Big = self {
            <[u8]>::reverse(&mut octets);
        }
        Some(octets)
    }

    fn u16(self, data: &[u8], at: usize) -> Option<u16> {
        self.octets(data, at).map(u16::from_le_bytes)
    }

    fn u32(self, data: &[u8], at: usize) -> Option<u32> {
        self.octets(data, at).map(u32::from_le_bytes)
    }

    fn u64(self, data: &[u8], at: usize) -> Option<u64> {
        self.octets(data, at).map(u64::from_le_bytes)
    }

    fn words<const N: usize>(self, data: &[u8]) -> Option<[u32; N]> {
        let data = data.get(..4 * N)?;
        Some(std::array::from_fn(|index| self.u32(data, 4 * index).unwrap_or(0)))
    }
}
