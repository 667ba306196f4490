//! HDLC on one timeslot, against libosmocore. Rates are in octets of the line.

use std::hint::black_box;
use std::ops::RangeInclusive;

use v5gw::e1::hdlc::{Decoder, Encoder};

use crate::support::clock;
use crate::support::peer::Driver;
use crate::support::table::Line;

/// Octets handed over at a time: 20 ms.
const BLOCK: usize = 160;
const LINE_OCTETS: usize = 3000 * BLOCK;
const FLAG: u8 = 0x7e;

pub fn run() -> Vec<Line> {
    let peer = Driver::build("osmocore");
    let mut lines = Vec::new();
    let mut race = |job: &str, load: &str, octets: usize, [ours, theirs]: [f64; 2], times| {
        let megabytes = octets as f64 / 1e6;
        let theirs = ("libosmocore", theirs * megabytes);
        lines.push(Line::race(format!("HDLC {job}, {load}"), "MB/s", ours * megabytes, theirs, times));
    };
    for (load, lengths) in [("frames of 6 to 24 octets", 6..=24), ("frames of 260 octets", 260..=260)] {
        let frames = random_frames(lengths);
        let (list, mut line) = (listed(&frames), Vec::new());
        let ours = clock::rate(|| encode(&frames, &mut line));
        let (theirs, their_line) = peer.run("encode", BLOCK, &list);
        assert!(decoded(&reversed(&their_line)) == list);
        race("encode", load, line.len(), [ours, theirs], 5.0);
        race("decode", load, line.len(), decode_rates(&peer, &line, &list), 5.0);
    }

    let (mut line, mut encoder) = (vec![0; LINE_OCTETS], Encoder::default());
    let ours = clock::rate(|| line.chunks_mut(BLOCK).for_each(|block| encoder.fill(black_box(block))));
    let (theirs, their_line) = peer.run("idle", BLOCK, &line);
    assert!(line == [FLAG; LINE_OCTETS] && their_line[..LINE_OCTETS] == line);
    race("encode", "idle", line.len(), [ours, theirs], 1.0);
    race("decode", "idle", line.len(), decode_rates(&peer, &line, &[]), 1.0);
    lines
}

fn random_frames(lengths: RangeInclusive<usize>) -> Vec<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(1);
    let count = 2 * LINE_OCTETS / (lengths.start() + lengths.end());
    let frame = |_| (0..random.usize(lengths.clone())).map(|_| random.u8(..)).collect();
    (0..count).map(frame).collect()
}

/// Adds a frame to a list as the peer has it.
fn append(list: &mut Vec<u8>, frame: &[u8]) {
    list.extend_from_slice(&(frame.len() as u16).to_ne_bytes());
    list.extend_from_slice(frame);
}

fn listed(frames: &[Vec<u8>]) -> Vec<u8> {
    let mut list = Vec::new();
    frames.iter().for_each(|frame| append(&mut list, frame));
    list
}

/// Into the peer's bit order, or out of it.
fn reversed(line: &[u8]) -> Vec<u8> {
    line.iter().map(|octet| octet.reverse_bits()).collect()
}

fn encode(frames: &[Vec<u8>], line: &mut Vec<u8>) {
    let (mut encoder, mut block) = (Encoder::default(), [0; BLOCK]);
    line.clear();
    // The peer hunts for two flags before it takes a frame.
    line.extend([FLAG; 2]);
    for frame in frames {
        encoder.push(frame);
        while encoder.backlog() >= BLOCK {
            encoder.fill(&mut block);
            line.extend_from_slice(&block);
        }
    }
    encoder.fill(&mut block);
    line.extend_from_slice(&block);
}

fn decoded(line: &[u8]) -> Vec<u8> {
    let mut list = Vec::new();
    decode(line, &mut list);
    list
}

fn decode(line: &[u8], list: &mut Vec<u8>) {
    let mut decoder = Decoder::default();
    list.clear();
    for block in line.chunks(BLOCK) {
        decoder.push(block, |_, frame| append(list, frame.unwrap()));
    }
}

fn decode_rates(peer: &Driver, line: &[u8], expected: &[u8]) -> [f64; 2] {
    let mut list = Vec::new();
    let ours = clock::rate(|| decode(black_box(line), &mut list));
    let (theirs, their_list) = peer.run("decode", BLOCK, &reversed(line));
    assert!(list == expected && their_list == expected);
    [ours, theirs]
}
