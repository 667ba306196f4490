//! Synthetic speech, from ffmpeg's flite.

use std::process::Command;

use v5gw::media::dsp::{self, RATE};
use v5gw::media::g711;

use super::peer;

const TEXT: &str = "Good morning I am ringing about the line to the old mill which has been \
    crackling since the storm and now drops every call after a minute or two although the \
    engineer who came on Friday said that he had changed the cable from the pole to the house";

/// Unbroken talk at -15 dBm0.
pub fn talk(voice: &str, seconds: usize) -> Vec<f32> {
    let source = format!("flite=voice={voice}:text={TEXT}");
    let alaw = peer::output(
        Command::new("ffmpeg")
            .args(["-v", "error", "-f", "lavfi", "-i", &source])
            .args(["-ar", "8000", "-f", "alaw", "-"]),
    );
    let samples = Vec::from_iter(alaw.into_iter().map(g711::decode).cycle().take(seconds * RATE));
    let gain = dsp::peak(-15.0) / (2.0 * power(&samples)).sqrt();
    samples.into_iter().map(|sample| quantised(gain * sample)).collect()
}

/// The sample after a passage through A-law.
pub fn quantised(sample: f32) -> f32 {
    g711::decode(g711::encode(sample))
}

pub fn power(samples: &[f32]) -> f32 {
    samples.iter().map(|sample| sample * sample).sum::<f32>() / samples.len() as f32
}

/// As the 16-bit samples that spandsp takes.
pub fn linear(samples: &[f32]) -> Vec<u8> {
    samples.iter().flat_map(|&sample| (sample as i16).to_ne_bytes()).collect()
}
