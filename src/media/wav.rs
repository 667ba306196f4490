//! Recordings as WAV files.

use super::dsp::RATE;
use super::g711;

/// A mono 16-bit WAV file of A-law samples.
pub fn wav(alaw: &[u8]) -> Vec<u8> {
    const PCM_MONO: [u8; 4] = [1, 0, 1, 0];
    const TWO_OCTETS_OF_16_BITS: [u8; 4] = [2, 0, 16, 0];
    let word = |value: usize| (value as u32).to_le_bytes();
    let length = 2 * alaw.len();
    let riff = [*b"RIFF", word(36 + length), *b"WAVE"];
    let format = [*b"fmt ", word(16), PCM_MONO, word(RATE), word(2 * RATE), TWO_OCTETS_OF_16_BITS];
    let mut file = [&riff[..], &format, &[*b"data", word(length)]].concat().into_flattened();
    file.extend(alaw.iter().flat_map(|&code| (g711::decode(code) as i16).to_le_bytes()));
    file
}
