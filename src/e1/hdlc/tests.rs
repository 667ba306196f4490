use super::*;

type Found = Vec<Result<Vec<u8>, FrameError>>;

fn decode(line: &[u8], chunk: usize) -> Found {
    let (mut decoder, mut found) = (Decoder::default(), Vec::new());
    for part in line.chunks(chunk) {
        decoder.push(part, |_, frame| found.push(frame.map(<[u8]>::to_vec)));
    }
    found
}

/// Packs a string of bits, padded with ones.
fn line(bits: &str) -> Vec<u8> {
    let octet = |bits: &[u8]| (0..8).fold(0, |all, n| all << 1 | bits.get(n).map_or(1, |b| b & 1));
    bits.replace(' ', "").as_bytes().chunks(8).map(octet).collect()
}

const F: &str = "01111110";
const SABME: [u8; 5] = [0xfc, 0xe3, 0xfe, 0xe3, 0x7f];
const SABME_BITS: &str = "001111101110001110111110111100011111011111000001000001000110";

#[test]
fn check_sequence_is_that_of_x25() {
    assert_eq!(fcs(b"123456789"), [0x6e, 0x90]);
    assert_eq!(fcs(&SABME), [0x08, 0x62]);
}

#[test]
fn encodes_a_known_frame_and_idles_with_flags() {
    let mut encoder = Encoder::default();
    encoder.push(&SABME);
    let mut out = [0; 12];
    encoder.fill(&mut out);
    assert_eq!(out[..], line(&format!("{F}{SABME_BITS}{F}{F}{F}{F}"))[..12]);
    assert_eq!(encoder.backlog(), 0);
}

#[test]
fn decodes_at_every_bit_offset_with_shared_flags_and_shared_zeros() {
    for offset in 0..8 {
        let bits = format!("{}{F}1111110{SABME_BITS}{F}{SABME_BITS}{F}", "1".repeat(offset));
        assert_eq!(decode(&line(&bits), 1), vec![Ok(SABME.to_vec()); 2], "offset {offset}");
    }
}

#[test]
fn each_fault_is_named_and_spares_the_next_frame() {
    for (bits, error) in [
        (SABME_BITS.replacen("001", "011", 1).replacen("0111", "0101", 1), FrameError::Misaligned),
        (SABME_BITS.replacen("000001", "010001", 1), FrameError::Fcs),
        ("00110011 00110011 1111111".into(), FrameError::Abort),
        ("00000000 00000000".into(), FrameError::TooShort),
        ("0".repeat(8 * (MAX_FRAME + 3)), FrameError::TooLong),
    ] {
        let found = decode(&line(&format!("{F}{bits}{F}{SABME_BITS}{F}")), 7);
        assert_eq!(found, [Err(error), Ok(SABME.to_vec())]);
    }
}

#[test]
fn random_frames_survive_any_chunking() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut encoder, mut octets, mut sent) = (Encoder::default(), Vec::new(), Found::new());
    for length in (1..300).chain([MAX_FRAME]) {
        let frame: Vec<u8> = (0..length).map(|_| [0xff, 0x7e, rng.u8(..)][rng.usize(..3)]).collect();
        encoder.push(&frame);
        sent.push(Ok(frame));
        let gap = if length == MAX_FRAME { 1 } else { rng.usize(..2) * rng.usize(..30) };
        let mut out = vec![0; encoder.backlog() + gap];
        encoder.fill(&mut out);
        octets.extend(out);
    }
    for chunk in [1, 8, 13, octets.len()] {
        assert_eq!(decode(&octets, chunk), sent);
    }
}
