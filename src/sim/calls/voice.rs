//! What the parties say: a tone that tells the line and the speaker apart.

use std::f32::consts::TAU;
use std::sync::Arc;

use super::Party;
use crate::media::g711;

const RATE: usize = 8000;
/// 25 ms, in which tones 40 Hz apart do not overlap.
const BLOCK: usize = 200;
const LEVEL: f32 = 6000.0;
/// How much is recorded at a time.
pub const LISTEN: usize = 8 * BLOCK;

/// Cycles in a block. Both bands keep clear of dial tone and of the tones of modems.
fn cycles(speaker: Party, line: usize) -> usize {
    line % 12 + if speaker == Party::Subscriber { 13 } else { 36 }
}

fn phase(cycles: usize, sample: usize) -> f32 {
    TAU * (cycles * sample % BLOCK) as f32 / BLOCK as f32
}

/// Two seconds of the speaker's tone, in A-law.
pub fn tone(speaker: Party, line: usize) -> Arc<[u8]> {
    let sample = |index| g711::encode(LEVEL * phase(cycles(speaker, line), index).sin());
    Vec::from_iter((0..BLOCK).map(sample)).repeat(2 * RATE / BLOCK).into()
}

/// Whether that tone fills half of a recording. The rest may be lost to slips on a busy machine.
pub fn is_heard(speaker: Party, line: usize, recording: &[u8]) -> bool {
    let holds_tone = |block: &&[u8]| {
        let (mut real, mut imaginary, mut energy) = (0.0, 0.0, 0.0);
        for (index, &octet) in block.iter().enumerate() {
            let sample = g711::decode(octet);
            let (sin, cos) = phase(cycles(speaker, line), index).sin_cos();
            (real, imaginary, energy) = (real + sample * cos, imaginary + sample * sin, energy + sample * sample);
        }
        let in_tone = 2.0 * (real * real + imaginary * imaginary) / BLOCK as f32;
        in_tone > 0.7 * energy && energy > BLOCK as f32 * (LEVEL / 10.0).powi(2)
    };
    2 * recording.chunks_exact(BLOCK).filter(holds_tone).count() >= LISTEN / BLOCK
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_right_speaker_on_the_right_line_is_heard() {
        let said = &tone(Party::Switch, 5)[77..][..LISTEN];
        assert!(is_heard(Party::Switch, 5, said));
        assert!(!is_heard(Party::Switch, 6, said));
        assert!(!is_heard(Party::Subscriber, 5, said));
        assert!(!is_heard(Party::Switch, 5, &[0xd5; LISTEN]));
    }
}
