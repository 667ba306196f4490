//! Long calls over clean and poor networks.

use std::collections::BTreeMap;
use std::time::Duration;

use v5gw::media::{LineSettings, RtpSettings};

use crate::rig::*;

#[test]
fn a_minute_of_a_law_crosses_bit_for_bit_in_each_direction() {
    for (line, rtp) in [(LineSettings::default(), towards as fn(_) -> _), (cancelling(), with_events)] {
        let mut rig = Rig::back_to_back(line, rtp);
        let (from_a, from_b) = (codes(1, 60_000), codes(2, 60_000));
        rig.say(A, &from_a);
        rig.say(B, &from_b);
        rig.run(60_200);
        for (line, said) in [(B, from_a), (A, from_b)] {
            assert!(find(&rig.heard[&line], &said).is_some_and(|delay| delay <= 8 * 85));
        }
    }
}

/// A peer that sends packets of 20 ms by its own clock.
#[derive(Clone, Copy, Default)]
struct Network {
    drift_ppm: f64,
    loss: f64,
    jitter_ms: f64,
}

impl Network {
    /// Returns the longest delay seen in the jitter buffer, in ms.
    fn carry(self, rig: &mut Rig, audio: &[u8], seconds: usize) -> u128 {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut in_flight = BTreeMap::new();
        let mut payloads = audio.chunks(160).cycle().zip(0u32..).peekable();
        let departure = |n: u32| 20.0 * f64::from(n) / (1.0 + self.drift_ppm / 1e6);
        let mut longest = Duration::ZERO;
        for now in 0..1000 * seconds {
            while let Some((payload, n)) = payloads.next_if(|&(_, n)| departure(n) <= now as f64) {
                if rng.f64() >= self.loss {
                    let arrival = now + (self.jitter_ms * rng.f64()) as usize;
                    in_flight.insert((arrival, n), packet(8, n as u16, 160 * n, 1, payload));
                }
            }
            while let Some(due) = in_flight.first_entry().filter(|entry| entry.key().0 <= now) {
                rig.deliver(&due.remove());
                longest = longest.max(rig.statistics(RTP).buffer_delay);
            }
            rig.run(1);
            rig.sent.clear();
        }
        longest.as_millis()
    }
}

fn call(fixed_buffer: bool) -> Rig {
    Rig::call(LineSettings::default(), RtpSettings { fixed_buffer, ..towards(PEER) })
}

#[test]
fn an_hour_of_drift_leaves_the_delay_bounded() {
    for drift_ppm in [200.0, -200.0] {
        let mut rig = call(false);
        let longest = Network { drift_ppm, ..Network::default() }.carry(&mut rig, &codes(1, 1000), 3600);
        let counters = rig.engine.counters();
        assert!(longest <= 90, "{longest} ms");
        assert_eq!((counters.late, counters.concealed_blocks), (0, 0));
        // The clocks part by 720 ms, which is 144 blocks.
        assert!((135..=148).contains(&counters.slips), "{counters:?}");
    }
}

#[test]
fn loss_and_jitter_leave_the_delay_bounded() {
    for drift_ppm in [200.0, -200.0] {
        let mut rig = call(false);
        let longest = Network { drift_ppm, loss: 0.02, jitter_ms: 30.0 }.carry(&mut rig, &codes(1, 1000), 3600);
        let (statistics, counters) = (rig.statistics(RTP), rig.engine.counters());
        assert!(longest <= 120, "{longest} ms");
        assert!((statistics.loss_percent() - 2.0).abs() < 0.1);
        assert!(counters.late < 10 && counters.concealed_blocks < 4 * statistics.packets_lost + 40, "{counters:?}");
        // Two delays drawn evenly from 30 ms differ by 10 ms on average.
        assert!((50..=110).contains(&statistics.jitter), "{statistics:?}");
    }
}

#[test]
fn the_buffer_grows_to_meet_jitter_but_not_past_its_limit() {
    for (limit, copes) in [(200, true), (60, false)] {
        let jitter_limit = Duration::from_millis(limit);
        let mut rig = Rig::call(LineSettings::default(), RtpSettings { jitter_limit, ..towards(PEER) });
        let longest = Network { jitter_ms: 120.0, ..Network::default() }.carry(&mut rig, &codes(1, 1000), 300);
        assert!(longest <= u128::from(limit) + 20, "{longest} ms");
        assert_eq!(rig.engine.counters().late < 150, copes, "{:?}", rig.engine.counters());
    }
}

#[test]
fn the_buffer_stays_fixed_for_fax() {
    let network = Network { drift_ppm: 200.0, jitter_ms: 30.0, ..Network::default() };
    let page = codes(1, 240_000);
    let mut by_order = call(true);
    let mut by_tone = Rig::call(detecting(), towards(PEER));
    by_tone.say(A, &sines(&[(2100.0, -12.0)], 1000));
    for (rig, whole) in [(&mut by_order, true), (&mut by_tone, true), (&mut call(false), false)] {
        network.carry(rig, &page, 241);
        assert_eq!(find(&rig.heard[&A], &page[16_000..]).is_some(), whole);
    }
}

#[test]
fn a_fixed_buffer_recovers_when_drift_empties_or_fills_it() {
    for drift_ppm in [1000.0, -1000.0] {
        let mut rig = call(true);
        let longest = Network { drift_ppm, ..Network::default() }.carry(&mut rig, &codes(1, 1000), 300);
        assert!(longest <= 220 && (2..=4).contains(&rig.engine.counters().slips));
        assert!(find(&rig.heard[&A][8 * 297_000..], &codes(1, 1000)).is_some());
    }
}

#[test]
fn rtcp_measures_the_round_trip() {
    let mut rig = Rig::back_to_back(LineSettings::default(), towards);
    rig.wired = false;
    for _ in 0..20_000 {
        // Whatever was sent in one millisecond arrives 25 ms later.
        rig.run(1);
        for sent in std::mem::take(&mut rig.sent) {
            rig.engine.receive(sent.to.port(), address(sent.port), &sent.bytes, rig.now + Duration::from_millis(25));
        }
    }
    assert!(rig.statistics(RTP).delay.abs_diff(8 * 25) <= 1);
}

#[test]
fn a_call_goes_on_after_any_damaged_packets() {
    let mut rig = Rig::back_to_back(cancelling(), with_events);
    rig.run(8000);
    let (rtcp, mut samples): (Vec<_>, Vec<_>) =
        rig.sent.iter().map(|sent| sent.bytes.clone()).partition(|bytes| bytes.len() != 172);
    samples.truncate(4);
    samples.extend(rtcp.into_iter().chain([packet(EVENTS, 1, 0, 1, &[1, 0, 0, 0]), packet(0, 2, 0, 1, &[0; 1600])]));
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..300_000 {
        let mut datagram = rng.choice(&samples).unwrap().clone();
        for _ in 0..rng.usize(..4) {
            let index = rng.usize(..datagram.len().min(32));
            datagram[index] = rng.u8(..);
        }
        datagram.truncate(rng.usize(..4 * datagram.len()));
        let rtcp = u16::from(rng.u8(..4) == 0);
        rig.engine.receive(PORT + rtcp, address(PEER + rtcp), &datagram, rig.now);
        rig.run(usize::from(round % 10 == 0));
    }
    rig.run(30_000);
    rig.say(B, &codes(1, 500));
    rig.run(800);
    assert!(find(&rig.heard[&A][8 * 68_000..], &codes(1, 500)).is_some());
    assert!(rig.engine.counters().malformed > 10_000);
}
