//! Runs the independent programs.

use std::io::{Seek, Write};
use std::process::Command;
use std::sync::LazyLock;

use v5gw::media::g711;

/// Runs a program on `input`, and returns its output.
pub fn run(program: &str, arguments: &[&str], input: &[u8]) -> Vec<u8> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input).and_then(|()| file.rewind()).unwrap();
    let output = Command::new(program).args(arguments).stdin(file).output();
    let output = output.unwrap_or_else(|error| panic!("{program} does not run: {error}"));
    assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

pub fn words(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

pub fn text(output: Vec<u8>) -> String {
    String::from_utf8_lossy(&output).into_owned()
}

pub fn ffmpeg(arguments: &str, input: &[u8]) -> Vec<u8> {
    run("ffmpeg", &words(&format!("-v error {arguments}")), input)
}

pub fn spandsp(arguments: &str, input: &[u8]) -> Vec<u8> {
    static PROGRAM: LazyLock<&str> = LazyLock::new(|| {
        let program = concat!(env!("CARGO_TARGET_TMPDIR"), "/spandsp_voice");
        let flags = words("-Wall -Wextra -Werror -x c - -lspandsp -o");
        run("cc", &[&flags[..], &[program]].concat(), include_bytes!("../peers/spandsp_voice.c"));
        program
    });
    run(&PROGRAM, &words(arguments), input)
}

/// What multimon-ng prints, by way of our WAV file and ffmpeg's resampler.
pub fn multimon(decoder: &str, alaw: &[u8]) -> String {
    let audio = ffmpeg("-f wav -i - -ar 22050 -f s16le -", &v5gw::media::wav(alaw));
    text(run("multimon-ng", &["-q", "-c", "-a", decoder, "-t", "raw", "-"], &audio))
}

/// About 25 s of synthetic speech in each of four voices, from ffmpeg's flite.
pub static VOICES: LazyLock<[Vec<u8>; 4]> = LazyLock::new(|| {
    let script = "Hello is that the exchange. I would like to ask about a call that I made early \
        on Monday morning. Oh no. We were all away at the lake and nobody heard the phone ring. \
        Are you sure. Really. Well then my mother will be home around nine or maybe a little \
        later. Please tell her the yellow parcel has arrived and the garage door is fixed. Thank \
        you very much and goodbye for now.";
    ["kal", "slt", "rms", "awb"].map(|voice| {
        let source = format!("flite=voice={voice}:text={script}");
        let output = words("-ar 8000 -f alaw -");
        run("ffmpeg", &[&["-v", "error", "-f", "lavfi", "-i", &source], &output[..]].concat(), b"")
    })
});

/// The audio played `speed` times as fast, and so higher, at a level in dBm0.
pub fn vary(alaw: &[u8], speed: f64, level: f32) -> Vec<u8> {
    let gain = v5gw::media::dsp::ratio(level - crate::rig::level(alaw));
    let sample = |n: usize| {
        let place = n as f64 * speed;
        let [a, b] = alaw[place as usize..].first_chunk()?.map(g711::decode);
        Some(g711::encode(gain * (a + (b - a) * place.fract() as f32)))
    };
    (0..).map_while(sample).collect()
}
