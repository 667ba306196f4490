//! Caller display by FSK at 1200 bit/s.

use std::iter::repeat_n;

use crate::media::dsp::{Chord, Oscillator, RATE};
use crate::media::{CallerDisplay, Modulation, g711};

const BAUD: usize = 1200;
const LEVEL: f32 = -14.0;
const ALERTING_HZ: [f32; 2] = [2130.0, 2750.0];
const ALERTING_LEVEL: f32 = -16.0;
const SEIZURE_BITS: usize = 300;
/// Lets the last stop bit through the receiver's filters.
const CLOSING_MARKS: usize = 10;

/// The A-law audio of a message, without its delay.
pub fn modulate(display: &CallerDisplay) -> Vec<u8> {
    // Off hook, the pause leaves the telephone time to mute itself and acknowledge.
    let (alerting_ms, pause_ms, seizure_bits, marks) =
        if display.off_hook { (80, 250, 0, 80) } else { (100, 100, SEIZURE_BITS, 180) };
    let mut oscillator = Oscillator::default();
    let mut samples = Vec::new();
    if display.alerting_tone {
        samples.resize((alerting_ms + pause_ms) * RATE / 1000, 0.0);
        let tone = &mut samples[..alerting_ms * RATE / 1000];
        oscillator.add(&Chord::new(&ALERTING_HZ, ALERTING_LEVEL), tone);
    }

    let [space, mark] = match display.modulation {
        Modulation::V23 => [2100.0, 1300.0],
        Modulation::Bell202 => [2200.0, 1200.0],
    }
    .map(|hz| Chord::new(&[hz], LEVEL));
    // A start bit, the octet from its lowest bit, and a stop bit.
    let frame = |&octet: &u8| (0..10).map(move |n| (0x200 | u16::from(octet) << 1) >> n & 1 == 1);
    let bits = (0..seizure_bits)
        .map(|n| n % 2 == 1)
        .chain(repeat_n(true, marks))
        .chain(display.message.iter().flat_map(frame))
        .chain(repeat_n(true, CLOSING_MARKS));
    let origin = samples.len();
    for (n, bit) in bits.enumerate() {
        let start = samples.len();
        samples.resize(origin + ((n + 1) * RATE + BAUD / 2) / BAUD, 0.0);
        oscillator.add(if bit { &mark } else { &space }, &mut samples[start..]);
    }
    samples.into_iter().map(g711::encode).collect()
}
