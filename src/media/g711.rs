//! G.711 companding. Linear samples use the 16-bit scale.

/// A G.711 encoding law.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    A,
    Mu,
}

/// The A-law code of an idle timeslot.
pub const SILENCE: u8 = 0xD5;

/// Builds a look-up table at compile time.
macro_rules! table {
    ($length:expr, |$index:ident| $value:expr) => {{
        let mut table = [0 as _; $length];
        let mut $index = 0;
        while $index < $length {
            table[$index] = $value;
            $index += 1;
        }
        table
    }};
}

static LINEAR: [f32; 256] = table!(256, |code| expand_a(code as u8) as f32);
/// Indexed by the top twelve bits of the sample, offset to be positive.
static A_LAW: [u8; 4096] = table!(4096, |step| compress_a(step as i32 * 16 - 32768));
static A_TO_MU: [u8; 256] = table!(256, |code| compress_mu(expand_a(code as u8)));
static MU_TO_A: [u8; 256] = table!(256, |code| compress_a(expand_mu(code as u8)));

/// The linear value of an A-law code.
#[inline]
pub fn decode(code: u8) -> f32 {
    LINEAR[usize::from(code)]
}

/// The A-law code of a linear value, which is clipped to 16 bits.
#[inline]
pub fn encode(sample: f32) -> u8 {
    A_LAW[usize::from((sample + 32768.0) as u16 >> 4)]
}

impl Law {
    /// Converts samples in this law to A-law.
    pub(super) fn convert_to_a(self, samples: &mut [u8]) {
        self.convert(&MU_TO_A, samples);
    }

    /// Converts A-law samples to this law.
    pub(super) fn convert_from_a(self, samples: &mut [u8]) {
        self.convert(&A_TO_MU, samples);
    }

    fn convert(self, table: &[u8; 256], samples: &mut [u8]) {
        if self == Self::Mu {
            samples.iter_mut().for_each(|code| *code = table[usize::from(*code)]);
        }
    }
}

const fn expand_a(code: u8) -> i32 {
    let bits = (code ^ 0x55) as i32;
    let (segment, step) = (bits >> 4 & 7, (bits & 15) * 16 + 8);
    let magnitude = if segment == 0 { step } else { (step + 256) << (segment - 1) };
    if bits & 0x80 != 0 { magnitude } else { -magnitude }
}

const fn compress_a(sample: i32) -> u8 {
    let (sign, magnitude) = if sample >= 0 { (0x80, sample) } else { (0, !sample) };
    let (segment, shift) = match magnitude {
        ..256 => (0, 4),
        _ => (magnitude.ilog2() - 7, magnitude.ilog2() - 4),
    };
    (sign | (segment as u8) << 4 | (magnitude >> shift & 15) as u8) ^ 0x55
}

const MU_BIAS: i32 = 132;

const fn expand_mu(code: u8) -> i32 {
    let bits = !code as i32;
    let magnitude = (((bits & 15) * 8 + MU_BIAS) << (bits >> 4 & 7)) - MU_BIAS;
    if bits & 0x80 != 0 { -magnitude } else { magnitude }
}

/// Takes only values that A-law can give, which never overflow.
const fn compress_mu(sample: i32) -> u8 {
    let sign = if sample < 0 { 0x80 } else { 0 };
    let biased = sample.abs() + MU_BIAS;
    let segment = biased.ilog2() - 7;
    !(sign | (segment as u8) << 4 | (biased >> (segment + 3) & 15) as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_a_law_code_survives_decoding() {
        assert!((0..=255).all(|code| encode(decode(code)) == code));
    }

    #[test]
    fn the_ends_of_the_scale_are_those_of_g711() {
        assert_eq!([0xD5, 0x55, 0xAA, 0x2A].map(decode), [8.0, -8.0, 32256.0, -32256.0]);
        assert_eq!([0.0, 1e9, -1e9].map(encode), [SILENCE, 0xAA, 0x2A]);
        assert_eq!([0xFF, 0x80, 0x00].map(expand_mu), [0, 32124, -32124]);
    }
}
