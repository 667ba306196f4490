//! The echo canceller. Line `C` talks, line `A` echoes, and `C` hears what is left.

use std::time::Duration;

use v5gw::media::dsp::{self, EchoCanceller};
use v5gw::media::{EventKind, LineSettings, ModemTone, g711};

use crate::peers::{VOICES, vary};
use crate::rig::*;

/// A synthetic hybrid: a delay, then 4 ms of ringing, with 6 dB of loss for `far`.
fn hybrid(delay_ms: usize, far: &[u8]) -> Vec<f32> {
    let ringing = (0..32).map(|n| 0.8f32.powi(n) * (0.9 * n as f32 + delay_ms as f32).cos());
    let path: Vec<_> = std::iter::repeat_n(0.0, 8 * delay_ms)
        .chain(ringing)
        .collect();
    let echo = |window: &[u8]| {
        let taps = window.iter().rev().zip(&path[8 * delay_ms..]);
        g711::encode(
            taps.map(|(&code, tap)| g711::decode(code) * tap / 4.0)
                .sum(),
        )
    };
    let gain = dsp::ratio(level(far) - 6.0 - level(&far.windows(32).map(echo).collect::<Vec<_>>()));
    path.iter().map(|tap| gain * tap / 4.0).collect()
}

fn call(far: &[u8], echo: Vec<f32>) -> Rig {
    let mut rig = Rig::new();
    rig.line(A, cancelling());
    rig.line(C, LineSettings::default());
    rig.join(A, C);
    rig.say(C, far);
    rig.echo = echo;
    rig
}

fn noise(milliseconds: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..8 * milliseconds)
        .map(|_| g711::encode(10_000.0 * (rng.f32() - 0.5)))
        .collect()
}

/// Noise, and each voice from its first word.
fn talkers() -> Vec<Vec<u8>> {
    let speech = |voice: &Vec<u8>| {
        let start = voice
            .iter()
            .position(|&code| g711::decode(code) > 1000.0)
            .unwrap();
        vary(&voice[start..], 1.0, -15.0)
    };
    [noise(20_000)]
        .into_iter()
        .chain(VOICES.iter().map(speech))
        .collect()
}

/// Runs on, and returns how many dB were taken off an echo of 6 dB.
fn enhancement(rig: &mut Rig, milliseconds: usize) -> f32 {
    let from = rig.heard[&A].len();
    rig.run(milliseconds);
    level(&rig.heard[&A][from..]) - 6.0 - level(&rig.heard[&C][from..])
}

#[test]
fn thirty_db_come_off_within_a_second() {
    for (talker, far) in talkers().iter().enumerate() {
        for delay_ms in [0, 11, 26] {
            let mut rig = call(far, hybrid(delay_ms, far));
            rig.run(1000);
            let db = enhancement(&mut rig, 1000);
            println!("RES conv {talker} {delay_ms} {db}");
            assert!(db >= 30.0, "{db} dB for talker {talker} at {delay_ms} ms");
        }
    }
}

#[test]
fn the_filter_holds_through_double_talk() {
    let talkers = talkers();
    for (talker, far) in talkers.iter().enumerate() {
        for near_level in [-10.0, -15.0, -27.0] {
            let near = vary(&talkers[1 + talker % 4][..8 * 8000], 1.0, near_level);
            let mut rig = call(far, hybrid(8, far));
            rig.run(5000);
            rig.say(A, &near);
            rig.run(8005);
            // What C heard besides the near talker, a block later, is echo or damage.
            let heard = &rig.heard[&C][8 * 5005..];
            let error = |(&a, &b)| g711::encode(g711::decode(a) - g711::decode(b));
            let during = -21.0 - level(&heard.iter().zip(&near).map(error).collect::<Vec<_>>());
            let after = enhancement(&mut rig, 1000);
            println!("RES dt {talker} {near_level} {during} {after}");
            assert!(
                during >= 18.0 && after >= 30.0,
                "{during} and {after} dB for talker {talker} against {near_level} dBm0"
            );
        }
    }
}

#[test]
fn a_changed_or_vanished_echo_path_is_followed() {
    let far = noise(6000);
    let mut rig = call(&far, hybrid(3, &far));
    for next in [hybrid(20, &far), Vec::new()] {
        rig.run(1000);
        rig.echo = next;
        rig.run(1000);
        assert!(enhancement(&mut rig, 500) >= 30.0);
    }
}

#[test]
fn speech_without_echo_is_untouched() {
    let talkers = talkers();
    for far in &talkers {
        for near in &talkers {
            // Both may even say the same thing at once.
            let near = &near[..8 * 15_000];
            let mut rig = call(far, Vec::new());
            rig.say(A, near);
            rig.run(15_005);
            assert!(rig.heard[&C][40..] == *near);
        }
    }
}

#[test]
fn an_answer_tone_from_either_side_switches_it_off() {
    for answering in [A, C] {
        let far = noise(2000);
        let mut rig = call(&[], hybrid(5, &far));
        rig.say(answering, &sines(&[(2100.0, -12.0)], 1000));
        rig.run(1100);
        rig.say(C, &far);
        rig.run(1000);
        assert!(enhancement(&mut rig, 500).abs() < 0.5);
        assert!(answering == C || rig.events_at(A) == [EventKind::ModemTone(ModemTone::Ans)]);
    }
}

#[test]
fn a_longer_tail_reaches_a_later_echo() {
    let far: Vec<_> = noise(2000).as_chunks().0.iter().map(dsp::decode).collect();
    for (tail_ms, reaches) in [(32, false), (64, true)] {
        let mut canceller = EchoCanceller::new(Duration::from_millis(tail_ms));
        // Ten blocks are 50 ms.
        let changed = far
            .windows(11)
            .map(|far| canceller.process(&far[10], &mut far[0].map(|x| x / 2.0)));
        assert_eq!(changed.filter(|&changed| changed).count() > 200, reaches);
    }
}
