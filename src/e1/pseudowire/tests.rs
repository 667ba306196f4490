use std::time::{Duration, Instant};

use super::*;
use crate::e1::{Alarm, Clock, Frame};

fn cesopsn() -> Format {
    Format::Cesopsn { timeslots: vec![1, 16, 31] }
}

const SATOP: Format = Format::Satop { crc4: true };

/// An end that sends each packet's number in every timeslot, and notes what it gets in one.
struct End {
    wire: Pseudowire,
    now: Instant,
    sent: u8,
    heard: Vec<Option<u8>>,
}

impl End {
    fn new(format: &Format, seed: u64) -> Self {
        let settings = Settings {
            format: format.clone(),
            frames_per_packet: 8,
            rtp: seed.is_multiple_of(2).then_some(96),
            clock: Clock::Local,
            reorder_wait: Duration::from_millis(5),
        };
        let now = Instant::now();
        Self { wire: Pseudowire::new(&settings, seed, now), now, sent: 0, heard: Vec::new() }
    }

    fn packet(&mut self) -> Vec<u8> {
        let mut out = Vec::new();
        self.sent = self.sent.wrapping_add(1);
        self.wire.emit(&mut [[self.sent; 32]; 8], &mut out);
        out
    }

    /// A millisecond passes, in which these packets arrive.
    fn hear(&mut self, packets: &[&[u8]]) {
        self.now += Duration::from_millis(1);
        let mut note = |frame: Option<&Frame>| self.heard.push(frame.map(|frame| frame[16]));
        packets.iter().for_each(|packet| self.wire.receive(packet, self.now, &mut note));
        self.wire.handle_timeout(self.now, &mut note);
    }

    fn talk(&mut self, other: &mut Self, milliseconds: usize) {
        for _ in 0..milliseconds {
            other.hear(&[&self.packet()]);
            self.hear(&[&other.packet()]);
        }
    }

    fn packets_heard(&mut self) -> Vec<Option<u8>> {
        let mut heard = std::mem::take(&mut self.heard);
        heard.dedup();
        heard
    }
}

fn pair(format: &Format) -> (End, End) {
    let (mut a, mut b) = (End::new(format, 1), End::new(format, 2));
    a.talk(&mut b, 10);
    assert_eq!((a.wire.state(), b.wire.state()), (Ok(()), Ok(())));
    b.heard.clear();
    (a, b)
}

#[test]
fn reordering_and_duplicates_lose_nothing() {
    for format in [SATOP, cesopsn()] {
        let (mut a, mut b) = pair(&format);
        let packets: Vec<_> = (0..5).map(|_| a.packet()).collect();
        [2, 1, 2, 0, 0, 4, 3].into_iter().for_each(|n| b.hear(&[&packets[n]]));
        assert_eq!(b.heard.len(), 40);
        assert_eq!(b.packets_heard(), [11, 12, 13, 14, 15].map(Some));
        let counters = b.wire.counters();
        assert_eq!((counters.packets_lost, counters.packets_late, counters.crc_errors), (0, 2, 0));
    }
}

#[test]
fn a_lost_packet_keeps_its_place_in_time() {
    for format in [SATOP, cesopsn()] {
        let (mut a, mut b) = pair(&format);
        a.packet();
        a.talk(&mut b, 10);
        assert!((87..=88).contains(&b.heard.len()), "{}", b.heard.len());
        assert_eq!(b.packets_heard()[..3], [None, Some(12), Some(13)]);
        assert_eq!((b.wire.state(), b.wire.counters().packets_lost), (Ok(()), 1));
    }
}

#[test]
fn a_burst_after_a_gap_overflows_nothing() {
    let (mut a, mut b) = pair(&cesopsn());
    let packets: Vec<_> = (0..200).map(|_| a.packet()).collect();
    b.hear(&packets[1..].iter().map(Vec::as_slice).collect::<Vec<_>>());
    let expected: Vec<_> = [None].into_iter().chain((12..=210).map(Some)).collect();
    assert_eq!(b.packets_heard(), expected);
}

#[test]
fn the_sequence_number_wraps() {
    let (mut a, mut b) = pair(&cesopsn());
    (0..66_000).for_each(|_| b.hear(&[&a.packet()]));
    assert_eq!(b.heard.iter().flatten().count(), 8 * 66_000);
}

#[test]
fn a_far_end_that_restarts_is_followed_wherever_its_numbers_begin() {
    for format in [SATOP, cesopsn()] {
        for seed in 1..20 {
            let (_, mut b) = pair(&format);
            End::new(&format, seed).talk(&mut b, 30);
            assert_eq!((b.wire.state(), b.heard.last()), (Ok(()), Some(&Some(30))));
        }
    }
}

#[test]
fn loss_one_way_is_known_at_both_ends() {
    for format in [SATOP, cesopsn()] {
        let (mut a, mut b) = pair(&format);
        for _ in 0..101 {
            b.hear(&[]);
            a.hear(&[&b.packet()]);
        }
        assert_eq!((a.wire.state(), b.wire.state()), (Err(Alarm::FarEndLoss), Err(Alarm::NoPackets)));
        b.hear(&[&[0, 0, 0]]);
        assert_eq!(b.wire.state(), Err(Alarm::WrongPackets));
        a.talk(&mut b, 5);
        assert_eq!((a.wire.state(), b.wire.state()), (Ok(()), Ok(())));
    }
}

#[test]
fn the_l_bit_voids_the_payload_and_is_answered_with_the_remote_alarm() {
    for format in [SATOP, cesopsn()] {
        let (mut a, mut b) = pair(&format);
        for _ in 0..3 {
            let mut packet = a.packet();
            packet[0] |= 0x08;
            b.hear(&[&packet]);
            a.hear(&[&b.packet()]);
        }
        assert_eq!(b.packets_heard(), [None]);
        assert_eq!((a.wire.state(), b.wire.state()), (Err(Alarm::Remote), Err(Alarm::FarEndFault)));
    }
}

#[test]
fn only_satop_carries_sa7() {
    for (format, received) in [(SATOP, false), (cesopsn(), true)] {
        let (mut a, mut b) = pair(&format);
        a.wire.set_sa7(false);
        a.talk(&mut b, 2);
        assert_eq!((a.wire.sa7(), b.wire.sa7()), (true, received));
    }
}
