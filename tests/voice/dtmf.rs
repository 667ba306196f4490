//! The DTMF receiver against the limits of Q.24, and against speech.

use v5gw::media::dsp::{self, DtmfReceiver, KeyChange};
use v5gw::media::g711;

use crate::peers::{VOICES, vary};
use crate::rig::*;

const KEYS: &str = "123A456B789C*0#D";
const ROWS: [f32; 4] = [697.0, 770.0, 852.0, 941.0];
const COLUMNS: [f32; 4] = [1209.0, 1336.0, 1477.0, 1633.0];

/// How the row and the column tone are sent.
#[derive(Clone, Copy, Debug)]
struct Press {
    percent_off: [f32; 2],
    levels: [f32; 2],
    on_ms: usize,
    off_ms: usize,
}

const NOMINAL: Press = Press { percent_off: [0.0; 2], levels: [-12.0; 2], on_ms: 40, off_ms: 40 };

impl Press {
    fn key(&self, index: usize) -> Vec<u8> {
        let hz = [ROWS[index / 4], COLUMNS[index % 4]];
        let tones = [0, 1].map(|n| (hz[n] * (1.0 + self.percent_off[n] / 100.0), self.levels[n]));
        [sines(&tones, self.on_ms), silence(self.off_ms)].concat()
    }

    fn all_keys(&self) -> Vec<u8> {
        (0..16).flat_map(|index| self.key(index)).collect()
    }

    #[track_caller]
    fn gives(&self, expected: &str) {
        assert_heard(&self.all_keys(), expected, self);
    }
}

/// Tries every alignment of the audio with the receiver's blocks.
#[track_caller]
fn assert_heard(audio: &[u8], expected: &str, case: impl std::fmt::Debug) {
    for offset in 0..dsp::BLOCK {
        let mut receiver = DtmfReceiver::default();
        let audio = [&silence(5)[offset..], audio].concat();
        let keys = audio.as_chunks().0.iter().filter_map(|block| match receiver.process(&dsp::decode(block)) {
            Some(KeyChange::Down(digit)) => Some(digit.to_char()),
            _ => None,
        });
        assert_eq!(keys.collect::<String>(), expected, "{case:?} at offset {offset}");
    }
}

#[test]
fn the_limits_of_frequency_twist_and_duration_are_accepted_together() {
    for row in [-1.5, 0.0, 1.5] {
        for column in [-1.5, 0.0, 1.5] {
            for levels in [[-12.0, -12.0], [-8.0, -16.0], [-16.0, -12.0]] {
                Press { percent_off: [row, column], levels, ..NOMINAL }.gives(KEYS);
            }
        }
    }
}

#[test]
fn a_tone_that_is_off_by_3_5_percent_is_rejected() {
    for percent_off in [[3.5, 0.0], [-3.5, 0.0], [0.0, 3.5], [0.0, -3.5], [3.5, 3.5], [-3.5, -3.5]] {
        Press { percent_off, on_ms: 200, ..NOMINAL }.gives("");
    }
}

#[test]
fn levels_and_twist_have_limits() {
    for level in [-4.0, -25.0, -35.0] {
        Press { levels: [level; 2], ..NOMINAL }.gives(KEYS);
    }
    for levels in [[-55.0, -55.0], [-8.0, -20.0], [-18.0, -10.0], [-10.0, -90.0]] {
        Press { levels, on_ms: 200, ..NOMINAL }.gives("");
    }
}

#[test]
fn a_burst_of_23_ms_is_no_key() {
    Press { on_ms: 23, ..NOMINAL }.gives("");
}

#[test]
fn a_break_of_10_ms_is_bridged_and_a_pause_of_40_ms_is_not() {
    for (index, key) in KEYS.chars().enumerate() {
        for (off_ms, presses) in [(10, 1), (40, 2)] {
            let press = Press { on_ms: 60, off_ms, ..NOMINAL };
            assert_heard(&press.key(index).repeat(2), &key.to_string().repeat(presses), press);
        }
    }
}

#[test]
fn keys_are_heard_15_db_above_noise() {
    let mut rng = fastrand::Rng::with_seed(1);
    // Uniform noise has a third of the power of its peak, and a sine half. The pair is at -9 dBm0.
    let peak = dsp::peak(-24.0) * 1.5f32.sqrt();
    let noisy = |code| g711::encode(g711::decode(code) + peak * (2.0 * rng.f32() - 1.0));
    assert_heard(&NOMINAL.all_keys().into_iter().map(noisy).collect::<Vec<_>>(), KEYS, "noise");
}

#[test]
fn ten_minutes_of_synthetic_speech_hold_no_key_and_no_modem_tone() {
    let mut rig = Rig::new();
    rig.line(A, detecting());
    let mut milliseconds = 0;
    for step in 0..12 {
        for voice in &*VOICES {
            let speech = vary(voice, 0.8 + 0.08 * f64::from(step), -12.0 - step as f32);
            rig.say(A, &speech);
            milliseconds += speech.len() / 8;
        }
    }
    assert!(milliseconds >= 600_000, "only {milliseconds} ms");
    rig.run(milliseconds);
    assert_eq!(rig.events_at(A), []);
}
