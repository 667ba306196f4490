//! The echo canceller. Line `C` talks, line `A` echoes, and `C` hears what is left.

use std::time::Duration;

use v5gw::media::dsp::{self, EchoCanceller};
use v5gw::media::{EventKind, LineSettings, ModemTone, g711};

use crate::peers::{VOICES, vary};
use crate::rig::*;

/// A synthetic hybrid: a delay, then an all-pass filter that smears over 4 ms, with 6 dB of loss.
fn hybrid(delay_ms: usize) -> Vec<f32> {
    const POLE: f32 = 0.8;
    let smear = (0..31).map(|n| (1.0 - POLE * POLE) * POLE.powi(n));
    let path = std::iter::repeat_n(0.0, 8 * delay_ms).chain([-POLE]).chain(smear);
    path.map(|tap| dsp::ratio(-6.0) * tap).collect()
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
    (0..8 * milliseconds).map(|_| g711::encode(10_000.0 * (rng.f32() - 0.5))).collect()
}

/// Noise, and each voice from its first word.
fn talkers() -> Vec<Vec<u8>> {
    let speech = |voice: &Vec<u8>| {
        let start = voice.iter().position(|&code| g711::decode(code) > 1000.0).unwrap();
        vary(&voice[start..], 1.0, -15.0)
    };
    [noise(20_000)].into_iter().chain(VOICES.iter().map(speech)).collect()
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
        for delay_ms in [0, 4, 11, 19, 26] {
            let mut rig = call(far, hybrid(delay_ms));
            rig.run(1000);
            let db = enhancement(&mut rig, 1000);
            assert!(db >= 30.0, "{db} dB for talker {talker} at {delay_ms} ms");
        }
    }
}

/// The level of what was heard besides the near talker: echo, or harm to their voice.
fn damage(heard: &[u8], near: &[u8]) -> f32 {
    let error = |(&a, &b)| g711::encode(g711::decode(a) - g711::decode(b));
    level(&heard.iter().zip(near).map(error).collect::<Vec<_>>())
}

#[test]
fn the_filter_alone_takes_thirty_db_off_noise_within_a_second() {
    let (far, near) = (noise(2000), sines(&[(1020.0, -27.0)], 1000));
    let mut rig = call(&far, hybrid(11));
    rig.run(1000);
    // While the near end is heard, nothing can be suppressed.
    rig.say(A, &near);
    rig.run(1005);
    let db = level(&far) - 6.0 - damage(&rig.heard[&C][8 * 1005..], &near);
    assert!(db >= 30.0, "{db} dB");
}

#[test]
fn the_filter_holds_through_double_talk() {
    let talkers = talkers();
    for (talker, far) in talkers.iter().enumerate() {
        for near_level in [-10.0, -15.0, -21.0, -27.0, -33.0] {
            let near = vary(&talkers[1 + talker % 4][..8 * 8000], 1.0, near_level);
            let mut rig = call(far, hybrid(8));
            rig.run(5000);
            rig.say(A, &near);
            rig.run(8005);
            // The bound is lower here: rounding the near talker to A-law counts as damage too.
            let during = -21.0 - damage(&rig.heard[&C][8 * 5005..], &near);
            let after = enhancement(&mut rig, 1000);
            assert!(
                during >= 17.0 && after >= 30.0,
                "{during} and {after} dB for talker {talker} against {near_level} dBm0"
            );
        }
    }
}

#[test]
fn a_changed_or_vanished_echo_path_is_followed() {
    let far = noise(6000);
    let mut rig = call(&far, hybrid(3));
    for next in [hybrid(20), Vec::new()] {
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
        let mut rig = call(&[], hybrid(5));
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
        let changed = far.windows(11).map(|far| canceller.process(&far[10], &mut far[0].map(|x| x / 2.0)));
        assert_eq!(changed.flatten().count() > 200, reaches);
    }
}
