use super::*;

fn frames(framer: &mut Framer, count: usize, payload: impl Fn(usize) -> Frame) -> Vec<Frame> {
    let mut frames: Vec<Frame> = (0..count).map(payload).collect();
    frames.iter_mut().for_each(|frame| framer.frame(frame));
    frames
}

fn silence(_: usize) -> Frame {
    [0xd5; 32]
}

fn receive(deframer: &mut Deframer, line: &[u8]) -> Vec<Frame> {
    let mut found = Vec::new();
    line.chunks(100).for_each(|part| deframer.push(part, |frame| found.push(*frame)));
    found
}

#[test]
fn crc4_vectors() {
    assert_eq!(CRC4.checksum(b"123456789"), 0xe);
    let sent = frames(&mut Framer::new(true), 24, silence);
    let si = |frames: &[Frame]| frames.iter().step_by(2).fold(0, |all, f| all << 1 | f[0] >> 7);
    assert_eq!((si(&sent[8..16]), si(&sent[16..24])), (0xf, 0xe));
    assert_eq!(si(&sent[1..16]), 0b0010_1111);
}

#[test]
fn timeslot_0_without_crc4() {
    let mut framer = Framer::new(false);
    let mut next = |remote_alarm, sa7| {
        (framer.remote_alarm, framer.sa7) = (remote_alarm, sa7);
        frames(&mut framer, 2, silence).iter().map(|frame| frame[0]).collect::<Vec<_>>()
    };
    assert_eq!(next(false, true), [0x9b, 0xdf]);
    assert_eq!(next(false, false), [0x9b, 0xdd]);
    assert_eq!(next(true, true), [0x9b, 0xff]);
}

#[test]
fn aligns_at_any_bit_offset() {
    let noise = |n| {
        let mut frame = [0; 32];
        fastrand::Rng::with_seed(n as u64).fill(&mut frame);
        frame
    };
    let sent = frames(&mut Framer::new(true), 100, noise);
    for offset in (0..512).step_by(7) {
        let pairs = sent.as_flattened()[offset / 8..].windows(2);
        let line: Vec<u8> = pairs.map(|w| (u16::from_be_bytes([w[0], w[1]]) << (offset % 8) >> 8) as u8).collect();
        let mut deframer = Deframer::new(true);
        assert!(receive(&mut deframer, &line).ends_with(&sent[20..99]), "offset {offset}");
        let good = Received { aligned: true, multiframe: true, ..Received::default() };
        assert_eq!(*deframer.received(), good, "offset {offset}");
    }
}

#[test]
fn the_multiframe_overrules_a_timeslot_that_imitates_the_fas() {
    let sent = frames(&mut Framer::new(true), 100, |n| {
        let mut frame = silence(n);
        frame[5] = [0x9b, 0xdf][n % 2];
        frame
    });
    let found = receive(&mut Deframer::new(true), &sent.as_flattened()[2..]);
    assert_eq!(found[0][0], 0x9b);
    assert!(found.ends_with(&sent[50..]));
}

#[test]
fn a_far_end_without_crc4_passes_traffic_throughout() {
    let sent = frames(&mut Framer::new(false), 3400, silence);
    let mut deframer = Deframer::new(true);
    assert_eq!(receive(&mut deframer, sent.as_flattened()), sent[2..]);
    assert_eq!(*deframer.received(), Received { aligned: true, ..Received::default() });
}

#[test]
fn a_bit_error_is_counted_and_comes_back_as_one_e_bit() {
    let mut sent = frames(&mut Framer::new(true), 128, silence);
    sent[70][9] ^= 4;
    let (mut near, mut far) = (Deframer::new(true), Deframer::new(true));
    receive(&mut near, sent.as_flattened());
    assert_eq!(near.received().crc_errors, 1);
    let mut back = Framer::new(true);
    receive(&mut far, frames(&mut back, 64, silence).as_flattened());
    back.report(near.received());
    receive(&mut far, frames(&mut back, 64, silence).as_flattened());
    assert_eq!((far.received().far_crc_errors, far.received().crc_errors), (1, 0));
}

#[test]
fn alarms_and_sa7() {
    let (mut framer, mut deframer) = (Framer::new(true), Deframer::new(true));
    (framer.remote_alarm, framer.sa7) = (true, false);
    receive(&mut deframer, frames(&mut framer, 16, silence).as_flattened());
    assert!(deframer.received().remote_alarm && deframer.received().sa7_zero);
    receive(&mut deframer, &[0xff; 4 * 32]);
    assert!(deframer.received().aligned, "two wrong signals are borne");
    receive(&mut deframer, &[0xff; 8 * 32]);
    assert!(!deframer.received().aligned && deframer.received().ais);
    receive(&mut deframer, frames(&mut Framer::new(true), 16, silence).as_flattened());
    assert_eq!(*deframer.received(), Received { aligned: true, ..Received::default() });
}
