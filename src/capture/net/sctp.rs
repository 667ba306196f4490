//! The user messages of SCTP associations (RFC 9260).

use std::collections::{BTreeMap, VecDeque};

use crate::capture::carrier::{megaco, v5ua};
use crate::capture::recent::Recent;
use crate::capture::record::Flow;
use crate::capture::sink::{Channel, Sink};

const COMMON_HEADER: usize = 12;
const DATA: u8 = 0;
const INIT: u8 = 1;
const BEGINNING: u8 = 0x02;
const ENDING: u8 = 0x01;
const PPID_H248: u32 = 7;

const REMEMBERED_CHUNKS: usize = 512;
const MAX_FRAGMENT_OCTETS: usize = 128 * 1024;
const MAX_FRAGMENTS: usize = 1024;

/// By ports and verification tag, as the addresses of a multi-homed peer vary.
#[derive(Default)]
pub(super) struct Associations(Recent<(u16, u16, u32), Sender, 1024>);

struct Data<'a> {
    flags: u8,
    tsn: u32,
    ppid: u32,
    payload: &'a [u8],
}

/// One direction of an association.
struct Sender {
    /// The addresses first seen, which stand for the association.
    flow: Flow,
    /// TSN and content of the latest chunks. Made-up captures give all the same TSN.
    seen: VecDeque<(u32, u64)>,
    fragments: BTreeMap<u32, (u8, Vec<u8>)>,
    ours: bool,
}

impl Associations {
    /// True if the association is known to carry V5UA or H.248.
    pub fn packet(&mut self, tap: Channel, flow: Flow, packet: &[u8], sink: &mut Sink) -> bool {
        let Some((&[_, _, _, _, a, b, c, d, ..], mut chunks)) = packet.split_first_chunk::<COMMON_HEADER>() else {
            return false;
        };
        if chunks.first() == Some(&INIT) {
            return false;
        }
        let mut key = (flow.source.port(), flow.destination.port(), u32::from_be_bytes([a, b, c, d]));
        // Made-up captures also give all associations one tag. A second path is told from
        // those by the TSNs, which continue.
        let tsn = data_chunk(chunks).map(|data| data.tsn);
        if self.0.get_mut(&key).is_some_and(|sender| !sender.owns(flow, key.2, tsn)) {
            key.2 ^= crate::capture::digest(&flow) as u32;
        }
        let sender = self.0.get_or_evict(
            key,
            || Sender { flow, seen: VecDeque::new(), fragments: BTreeMap::new(), ours: false },
            |mut sender| sender.abandon_fragments(sink),
        );
        let cut_short = std::mem::take(&mut sink.cut_short);
        while let &[_, _, high, low, ..] = chunks {
            let length = usize::from(u16::from_be_bytes([high, low])).max(4);
            sink.cut_short = cut_short && length > chunks.len();
            if let Some(data) = data_chunk(&chunks[..length.min(chunks.len())]) {
                sender.receive(tap, &data, sink);
            }
            chunks = chunks.get(length.next_multiple_of(4)..).unwrap_or_default();
        }
        sender.ours
    }

    pub fn finish(&mut self, sink: &mut Sink) {
        self.0.drain().for_each(|(_, mut sender)| sender.abandon_fragments(sink));
    }
}

fn data_chunk(chunk: &[u8]) -> Option<Data<'_>> {
    let (&[DATA, flags, _, _, a, b, c, d, _, _, _, _, e, f, g, h], payload) = chunk.split_first_chunk()? else {
        return None;
    };
    Some(Data { flags, tsn: u32::from_be_bytes([a, b, c, d]), ppid: u32::from_be_bytes([e, f, g, h]), payload })
}

impl Sender {
    /// Whether a packet with this sender's ports and tag is this sender's.
    fn owns(&self, flow: Flow, tag: u32, tsn: Option<u32>) -> bool {
        // A real tag is random.
        let made_up = tag <= 0xffff;
        let continues = |tsn: u32| self.seen.front().is_none_or(|last| last.0.abs_diff(tsn) < 0x1000);
        flow == self.flow || (!made_up && flow != self.flow.reversed() && tsn.is_none_or(continues))
    }

    fn receive(&mut self, tap: Channel, data: &Data, sink: &mut Sink) {
        let identity = (data.tsn, crate::capture::digest(data.payload));
        let numbered = self.seen.len() < 2 || self.seen[0].0 != self.seen[1].0;
        if numbered && self.seen.contains(&identity) {
            return;
        }
        self.seen.truncate(REMEMBERED_CHUNKS - 1);
        self.seen.push_front(identity);
        if data.flags & (BEGINNING | ENDING) == BEGINNING | ENDING {
            return self.deliver(tap, data.ppid, data.payload, sink);
        }
        self.ours |= data.ppid == PPID_H248 || megaco::starts_message(data.payload);
        let held: usize = self.fragments.values().map(|(_, payload)| payload.len()).sum();
        if held > MAX_FRAGMENT_OCTETS || self.fragments.len() > MAX_FRAGMENTS {
            self.abandon_fragments(sink);
        }
        self.fragments.insert(data.tsn, (data.flags, data.payload.to_vec()));
        if let Some(message) = self.reassemble(data.tsn) {
            self.deliver(tap, data.ppid, &message, sink);
        }
    }

    /// The fragments of a message have consecutive TSNs (section 6.9).
    fn reassemble(&mut self, tsn: u32) -> Option<Vec<u8>> {
        let reach = |flag: u8, step: i32| {
            let mut tsn = tsn;
            while self.fragments.get(&tsn)?.0 & flag == 0 {
                tsn = tsn.wrapping_add_signed(step);
            }
            Some(tsn)
        };
        let (last, first) = (reach(ENDING, 1)?, reach(BEGINNING, -1)?);
        let parts =
            (0..=last.wrapping_sub(first)).filter_map(|index| self.fragments.remove(&first.wrapping_add(index)));
        Some(parts.flat_map(|(_, payload)| payload).collect())
    }

    fn deliver(&mut self, tap: Channel, ppid: u32, message: &[u8], sink: &mut Sink) {
        if ppid == PPID_H248 || megaco::starts_message(message) {
            self.ours = true;
            sink.h248(Some(self.flow), None, message);
        } else {
            self.ours |= v5ua::message(tap.between(self.flow), message, sink);
        }
    }

    fn abandon_fragments(&mut self, sink: &mut Sink) {
        if self.ours && !self.fragments.is_empty() {
            sink.damaged(format!("a fragment of an SCTP message {} is missing", self.flow));
        }
        self.fragments.clear();
    }
}
