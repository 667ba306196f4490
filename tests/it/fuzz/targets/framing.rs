//! HDLC, G.704, pseudowire packets and TPKT.

use std::time::{Duration, Instant};

use v5gw::e1::pseudowire::{Format, Packet, Pseudowire, Settings};
use v5gw::e1::{Clock, Frame, SILENCE, TIMESLOTS, g704, hdlc};
use v5gw::h248::tpkt;

use super::{choose, pieces, take};

/// The first octet picks the layer, and the second the size of the runs in which the rest comes.
pub fn framing(mut input: &[u8]) {
    let layer = choose(&mut input, &[c_channel as fn(&[u8], usize), line, pseudowire, stream]);
    let run = usize::from(take(&mut input)) + 1;
    layer(input, run);
}

fn c_channel(noise: &[u8], run: usize) {
    let decode = |decoder: &mut hdlc::Decoder, line: &[u8], run: usize| {
        let mut found = Vec::new();
        for (index, octets) in line.chunks(run).enumerate() {
            decoder.push(octets, |at, frame| found.push((index * run + at, frame.map(<[u8]>::to_vec))));
        }
        found
    };
    let mut decoder = hdlc::Decoder::default();
    assert_eq!(decode(&mut decoder, noise, run), decode(&mut hdlc::Decoder::default(), noise, noise.len().max(1)));

    // Whatever came before, all frames after an abort are found.
    decode(&mut decoder, &[0xff; 2], run);
    let sent = Vec::from_iter(pieces(noise).filter(|frame| (1..=hdlc::MAX_FRAME).contains(&frame.len())));
    let mut encoder = hdlc::Encoder::default();
    sent.iter().for_each(|frame| encoder.push(frame));
    let mut line = vec![0; encoder.backlog() + 2];
    line.chunks_mut(run).for_each(|octets| encoder.fill(octets));
    let received = decode(&mut decoder, &line, run).into_iter().map(|(_, frame)| frame.unwrap());
    assert_eq!(Vec::from_iter(received), sent);
}

/// The input is noise, then errors on a framed line, which is clean in the end.
fn line(noise: &[u8], run: usize) {
    const CLEAN_FRAMES: usize = 96;
    let (crc4, shift) = (run.is_multiple_of(2), run / 2 % 8);
    let mut framer = g704::Framer::new(crc4);
    let mut frames = vec![[0xff; TIMESLOTS]; noise.len().min(512) + CLEAN_FRAMES];
    for (index, frame) in frames.iter_mut().enumerate() {
        frame[1] = 0;
        framer.frame(frame);
        frame[0] ^= noise.get(index).filter(|_| index < 512).unwrap_or(&0);
    }
    let framed = frames.as_flattened().array_windows().map(|&pair| (u16::from_be_bytes(pair) >> (8 - shift)) as u8);
    let line = Vec::from_iter(noise.iter().copied().chain(framed));
    let deframe = |run| {
        let (mut deframer, mut frames) = (g704::Deframer::new(crc4), Vec::new());
        line.chunks(run).for_each(|octets| deframer.push(octets, |frame| frames.push(*frame)));
        (frames, *deframer.received())
    };
    let (found, state) = deframe(run);
    assert!((found.clone(), state) == deframe(line.len()), "the size of the runs matters");
    assert!(state.aligned && found.last().is_some_and(|frame| frame[1..] == frames[0][1..]), "{state:?}");
}

/// Each piece is a pause in milliseconds and a datagram.
fn pseudowire(input: &[u8], variant: usize) {
    let format = match variant % 4 {
        0 | 1 => Format::Satop { crc4: variant.is_multiple_of(4) },
        2 => Format::Cesopsn { timeslots: vec![16] },
        _ => Format::Cesopsn { timeslots: vec![1, 2, 16] },
    };
    let clock = if variant & 4 == 0 { Clock::Local } else { Clock::Remote };
    let settings = Settings { format, frames_per_packet: 8, rtp: None, clock, reorder_wait: Duration::from_millis(3) };
    let mut now = Instant::now();
    let (mut end, mut out) = (Pseudowire::new(&settings, 1, now), Vec::new());
    let mut datagrams = 0;
    for mut piece in pieces(input) {
        now += Duration::from_millis(take(&mut piece).into());
        if let Ok(packet) = Packet::parse(piece) {
            out.clear();
            packet.emit(&mut out);
            assert_eq!(Packet::parse(&out), Ok(packet));
        }
        end.receive(piece, now, &mut |_: Option<&Frame>| {});
        end.handle_timeout(now, &mut |_| {});
        datagrams += 1;
        for burst in 0.. {
            assert!(burst < 10_000, "packets are due without end");
            if !end.packet_due(now) {
                break;
            }
            out.clear();
            end.emit(&mut [SILENCE; 8], &mut out);
            assert_eq!(Packet::parse(&out).unwrap().payload.len(), 8 * settings.format.width());
        }
    }
    assert_eq!(end.counters().packets_received + end.counters().packets_refused, datagrams);
}

fn stream(noise: &[u8], run: usize) {
    let deframe = |stream: &[u8], run| {
        let (mut deframer, mut found) = (tpkt::Deframer::default(), Vec::new());
        for octets in stream.chunks(run) {
            deframer.push(octets);
            found.extend(std::iter::from_fn(|| deframer.pop().ok()?));
        }
        (found, deframer.pop())
    };
    assert_eq!(deframe(noise, run), deframe(noise, noise.len().max(1)));
    let sent = Vec::from_iter(pieces(noise).filter(|message| (1..60_000).contains(&message.len())).map(<[u8]>::to_vec));
    let framed = Vec::from_iter(sent.iter().flat_map(|message| tpkt::frame(message).unwrap()));
    assert_eq!(deframe(&framed, run), (sent, Ok(None)));
}
