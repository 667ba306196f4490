//! DTMF detection on unbroken speech and then every key, against spandsp.

use std::f32::consts::TAU;
use std::hint::black_box;

use v5gw::media::dsp::{self, DtmfReceiver, KeyChange, RATE};

use crate::support::peer::Driver;
use crate::support::table::Line;
use crate::support::{clock, speech};

const KEYS: &str = "123A456B789C*0#D";
const ROWS_HZ: [f32; 4] = [697.0, 770.0, 852.0, 941.0];
const COLUMNS_HZ: [f32; 4] = [1209.0, 1336.0, 1477.0, 1633.0];
/// Samples of each key, and of the pause before it.
const KEY_TIME: usize = RATE * 60 / 1000;
/// The peer is given 20 ms at a time, where we take 5 ms.
const PEER_BLOCK: usize = 160;

pub fn run() -> Vec<Line> {
    let mut audio = speech::talk("rms", 10);
    for key in 0..KEYS.len() {
        let sine = |hz: f32, n| dsp::peak(-10.0) * (TAU * hz * n as f32 / RATE as f32).sin();
        let tones = |n| speech::quantised(sine(ROWS_HZ[key / 4], n) + sine(COLUMNS_HZ[key % 4], n));
        audio.extend([0.0; KEY_TIME].into_iter().chain((0..KEY_TIME).map(tones)));
    }
    let mut heard = String::new();
    let ours = clock::rate(|| {
        let mut receiver = DtmfReceiver::default();
        heard.clear();
        for block in black_box(&audio).as_chunks().0 {
            if let Some(KeyChange::Down(key)) = receiver.process(block) {
                heard.push(key.to_char());
            }
        }
    });
    let (theirs, their_keys) = Driver::build("spandsp").run("dtmf", PEER_BLOCK, &speech::linear(&audio));
    assert_eq!([heard.as_str(), &String::from_utf8_lossy(&their_keys)], [KEYS; 2]);
    let seconds = audio.len() as f64 / RATE as f64;
    vec![Line::race("DTMF detection", "channels", ours * seconds, ("spandsp", theirs * seconds), 3.0)]
}
