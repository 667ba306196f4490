//! What arrives from the network: disorder, strangers, rubbish and silence.

use std::time::Duration;

use v5gw::media::{EventKind, Failure, LineSettings, Options, RtpSettings};

use super::rig::*;

fn call() -> Rig {
    Rig::call(LineSettings::default(), towards(PEER))
}

/// Packets of 20 ms whose sequence numbers and timestamps soon wrap.
fn packets(audio: &[u8], ssrc: u32) -> Vec<Vec<u8>> {
    let one = |(payload, n): (&[u8], u16)| {
        packet(8, n.wrapping_sub(3), (160 * u32::from(n)).wrapping_sub(777 * ssrc), ssrc, payload)
    };
    audio.chunks(160).zip(0..).map(one).collect()
}

fn stream<'a>(rig: &mut Rig, packets: impl IntoIterator<Item = &'a Vec<u8>>) {
    for packet in packets {
        rig.deliver(packet);
        rig.run(20);
    }
}

#[test]
fn reordered_and_repeated_packets_are_heard_once_in_order() {
    let (mut rig, audio) = (call(), codes(1, 160));
    let packets = packets(&audio, 1);
    for n in [0, 2, 1, 4, 3, 5, 7, 6] {
        rig.deliver(&packets[n]);
        stream(&mut rig, [&packets[n]]);
    }
    rig.run(60);
    assert!(find(&rig.heard[&A], &audio).is_some());
    let statistics = rig.statistics(RTP);
    assert_eq!((statistics.packets_received, statistics.packets_lost, statistics.octets_received), (8, 0, 1280));
    assert_eq!(rig.engine.counters().duplicates, 8);
}

#[test]
fn a_lost_packet_is_concealed_and_counted() {
    let (mut rig, audio) = (call(), sines(&[(125.0, -15.0), (375.0, -15.0)], 200));
    let mut packets = packets(&audio, 1);
    packets[5].clear();
    stream(&mut rig, &packets);
    rig.run(60);
    let heard = &rig.heard[&A][find(&rig.heard[&A], &audio[..800]).unwrap()..];
    assert_eq!(heard[800..880], audio[800..880], "a steady voice goes on unchanged");
    assert!(level(&heard[880..960]) > -14.0);
    assert_eq!(heard[960..1600], audio[960..]);
    assert_eq!(rig.statistics(RTP).loss_percent(), 10.0);
}

#[test]
fn a_new_ssrc_or_a_jump_in_the_timestamps_loses_nothing() {
    let (first, second) = (codes(1, 100), codes(2, 100));
    let jumped = |jump: u32| {
        (0..5).map(|n| packet(8, n + 2, jump + 160 * u32::from(n), 1, &second[160 * usize::from(n)..][..160])).collect()
    };
    for next in [packets(&second, 99), jumped(1 << 20), jumped(3 << 30)] {
        let mut rig = call();
        stream(&mut rig, packets(&first, 1).iter().chain(&next));
        rig.run(60);
        assert!(find(&rig.heard[&A], &[&first[..], &second].concat()).is_some());
        assert_eq!(rig.statistics(RTP).packets_lost, 0);
    }
}

#[test]
fn only_the_agreed_or_latched_peer_is_heard() {
    for (latching, heard_from, sent_to) in [(false, 2, PEER), (true, 1, 4000)] {
        let mut rig = Rig::call(LineSettings::default(), RtpSettings { latching, ..towards(PEER) });
        rig.engine.receive(PORT, address(5000), b"rubbish does not latch", rig.now);
        for (seed, port) in [(1, 4000), (2, PEER)] {
            rig.engine.receive(PORT, address(port), &packet(8, 0, 0, seed, &codes(seed.into(), 20)), rig.now);
        }
        rig.run(100);
        for seed in [1, 2] {
            assert_eq!(find(&rig.heard[&A], &codes(seed, 20)).is_some(), seed == heard_from);
        }
        assert_eq!(rig.sent[0].to, address(sent_to));
        assert_eq!(rig.engine.counters().foreign, if latching { 1 } else { 2 });
    }
}

#[test]
fn malformed_packets_are_counted_and_dropped() {
    let mut rig = Rig::call(LineSettings::default(), with_events(PEER));
    let good = packet(8, 0, 0, 1, &[0xFF; 20]);
    let with_first = |octet: u8| [&[octet], &good[1..]].concat();
    let malformed = [
        vec![],
        good[..11].to_vec(),
        with_first(0x40), // version 1
        with_first(0x8F), // 15 CSRCs
        with_first(0x90), // an extension longer than the packet
        with_first(0xA0), // padding longer than the packet
        packet(8, 0, 0, 1, &[0; 1601]),
        packet(EVENTS, 0, 0, 1, &[1, 0]),
        vec![0x81, 200, 0, 1, 0, 0, 0, 1], // a sender report cut short
    ];
    malformed.iter().for_each(|datagram| rig.deliver(datagram));
    rig.deliver(&packet(18, 0, 0, 1, &[0; 20]));
    rig.run(100);
    let counters = rig.engine.counters();
    assert_eq!((counters.malformed, counters.unknown_payload, counters.packets_received), (9, 1, 0));
    assert_eq!(rig.heard[&A], silence(100));
}

#[test]
fn heavy_loss_raises_one_quality_alert() {
    for (threshold, alerts) in [(10, 1), (30, 0)] {
        let settings = RtpSettings { quality_threshold: Some(threshold), ..towards(PEER) };
        let mut rig = Rig::call(LineSettings::default(), settings);
        let mut packets = packets(&silence(4100), 1);
        packets.iter_mut().skip(2).step_by(5).for_each(Vec::clear);
        stream(&mut rig, &packets);
        assert_eq!(rig.events_at(RTP), vec![EventKind::QualityAlert { loss_percent: 20 }; alerts]);
    }
}

#[test]
fn a_silent_peer_is_reported_once_for_each_silence() {
    let mut rig = Rig::with(Options { silence_timeout: Duration::from_millis(200), ..Options::default() });
    rig.rtp(PORT, towards(PEER));
    for silences in 0..2 {
        stream(&mut rig, &packets(&silence(300), 1 + silences as u32));
        assert_eq!(rig.events_at(RTP).len(), silences);
        rig.run(500);
        assert_eq!(rig.events_at(RTP), vec![EventKind::NetworkFailure(Failure::Silent); silences + 1]);
    }
}

#[test]
fn a_latch_moves_from_an_old_peer_or_a_silent_source_but_not_to_a_stranger_in_a_quiet_call() {
    let settings = |port| RtpSettings { latching: true, ..towards(port) };
    let (stranger, rebound) = ("127.0.0.9:4000".parse().unwrap(), address(4002));
    for (talk, has_moved, pause, newcomer, takes_over) in [
        (1, false, 0, stranger, false),
        (1, false, 1000, stranger, true),
        (300, false, 1000, stranger, false),
        (300, false, 1000, rebound, true),
        (300, false, 0, rebound, false),
        (300, true, 0, stranger, true),
    ] {
        let mut rig = Rig::call(LineSettings::default(), settings(PEER));
        let send = |rig: &mut Rig, from, n| {
            rig.engine.receive(PORT, from, &packet(8, n, 160 * u32::from(n), 1, &codes(1, 20)), rig.now);
            rig.run(20);
        };
        (0..talk).for_each(|n| send(&mut rig, address(4000), n));
        if has_moved {
            rig.rtp(PORT, settings(PEER + 2));
            send(&mut rig, address(4000), talk);
        }
        rig.run(pause);
        send(&mut rig, newcomer, talk + 1);
        send(&mut rig, address(4000), talk + 2);
        let sent_to = rig.sent.iter().rfind(|sent| sent.port == PORT).unwrap().to;
        assert_eq!(sent_to == newcomer, takes_over, "{talk} {has_moved} {pause} {newcomer}");
    }
}

#[test]
fn a_lone_packet_of_another_ssrc_costs_the_stream_one_packet_at_most() {
    for (kind, payload, lost) in [(13, &[60][..], 0), (8, &[], 0), (8, &[0xD5; 160], 1)] {
        let (mut rig, audio) = (call(), codes(1, 300));
        let packets = packets(&audio, 1);
        stream(&mut rig, &packets[..5]);
        rig.deliver(&packet(kind, 900, 0, 2, payload));
        stream(&mut rig, &packets[5..]);
        rig.run(100);
        assert!(find(&rig.heard[&A], &audio[160 * (5 + lost)..]).is_some());
        assert_eq!(rig.engine.counters().late, lost as u64);
    }
}

#[test]
fn a_sender_that_starts_over_with_the_same_numbers_is_heard_from_its_fourth_packet() {
    let (mut rig, first, second) = (call(), codes(1, 1000), codes(2, 200));
    stream(&mut rig, packets(&first, 1).iter().chain(&packets(&second, 1)));
    rig.run(100);
    assert!(find(&rig.heard[&A], &second[3 * 160..]).is_some());
}

#[test]
fn a_marked_packet_of_an_agreed_type_is_not_taken_for_rtcp() {
    let mut rig = Rig::call(LineSettings::default(), RtpSettings { receive_events: Some(77), ..towards(PEER) });
    rig.deliver(&packet(0x80 | 77, 0, 0, 1, &[5, 10, 0, 160]));
    assert_eq!((rig.engine.counters().packets_received, rig.engine.counters().malformed), (1, 0));
}
