//! Senders, repeats and interfaces.

use super::*;
use crate::support::packets::*;

const ALLOCATION: &str = "480001204002010542020103";
const RESET_SN: &str = "4800001e";
const SWITCH_OVER: &str = "4800011950018051020110";

/// A SIGNAL from the AN with this N(S), told from others by its M(S).
fn signal(ns: u8, content: u8) -> Vec<u8> {
    i_frame(An, ns, &format!("48010502 0001{:02x} 040187", 0x80 | content))
}

fn repeats(packets: &[Vec<u8>]) -> Vec<u64> {
    let records = read(pcap(USER_0, packets));
    records
        .iter()
        .filter(|record| matches!(&record.content, Content::V5(frame) if frame.repeat))
        .map(|record| record.frame)
        .collect()
}

fn numbered(numbers: &[u8]) -> Vec<Vec<u8>> {
    numbers.iter().map(|&ns| signal(ns, ns)).collect()
}

#[test]
fn retransmissions_are_repeats() {
    assert_eq!(repeats(&numbered(&[40, 40, 41, 42, 41, 42, 43])), [2, 5, 6]);
    assert_eq!(repeats(&numbered(&[126, 127, 0, 127, 0, 1])), [4, 5]);
    let mut polled = signal(3, 3);
    polled[5] = 0x09;
    assert_eq!(repeats(&[signal(3, 3), polled]), [2], "N(R) and P may change");
}

#[test]
fn the_same_frame_is_new_after_a_wrap_or_a_reset() {
    assert_eq!(repeats(&numbered(&(0..=255).map(|n| n % 128).collect::<Vec<_>>())), [0; 0]);
    for reset in ["fce1fee17f", "fce1fee173"] {
        assert_eq!(repeats(&[signal(0, 0), octets(reset), signal(0, 0)]), [0; 0]);
    }
    assert_eq!(repeats(&[signal(0, 0), octets("fce3fee37f"), signal(0, 0)]), [3], "another data link");
    assert_eq!(repeats(&[i_frame(An, 0, "48010508"), i_frame(Le, 0, "48010508")]), [0; 0]);
}

#[test]
fn after_a_loss_each_message_counts_once_and_in_order() {
    assert_eq!(repeats(&numbered(&[0, 2, 3, 1, 2, 3, 4])), [2, 3]);
    assert_eq!(repeats(&numbered(&[0, 2, 3, 4])), [0; 0], "only the capture lost one");
    assert_eq!(repeats(&numbered(&[6, 5, 6, 7])), [3], "the capture began within a recovery");
}

#[test]
fn numbers_that_stand_still_mark_nothing() {
    assert_eq!(repeats(&[signal(0, 0), signal(0, 1), signal(0, 0), signal(0, 0)]), [0; 0]);
}

fn senders(records: &[Record]) -> Vec<Side> {
    frames(records).map(|frame| frame.from.unwrap()).collect()
}

#[test]
fn the_cr_bit_gives_the_sender_of_every_kind_of_frame() {
    // SABME, UA, RR; a poll from each side, and its answer.
    let packets = ["fee17f", "fee173", "fce10102", "fee10101", "fee10101", "fce10101", "fce10101"];
    let records = read(pcap(USER_0, &packets.map(|rest| octets(&format!("fce1{rest}")))));
    assert_eq!(senders(&records), [Le, An, Le, Le, An, An, Le]);
}

#[test]
fn direction_flags_count_for_what_the_frames_show_them_to_be() {
    // The last frame is a poll or its answer, which only the flag can tell.
    for ([an, le], last) in [([2, 1], An), ([1, 2], An), ([1, 1], Le), ([2, 2], Le)] {
        let mut packets = call().map(|(from, frame)| (0, if from == An { an } else { le }, frame)).to_vec();
        packets.push((0, an, octets("fce1fee10101")));
        assert_eq!(senders(&read(pcapng(&[USER_0], &packets))), [An, Le, An, last]);
    }
}

fn interfaces(records: &[Record]) -> Vec<u16> {
    frames(records).map(|frame| frame.interface.0).collect()
}

/// Each frame on its capture interface.
fn tapped(frames: &[(u32, Side)]) -> Vec<u16> {
    let packets: Vec<_> = frames.iter().map(|&(tap, from)| (tap, 0, i_frame(from, 0, OFF_HOOK))).collect();
    interfaces(&read(pcapng(&[USER_0; 4], &packets)))
}

#[test]
fn directions_are_paired_and_interfaces_kept_apart() {
    assert_eq!(tapped(&[(0, An), (1, Le), (0, An)]), [0, 0, 0]);
    assert_eq!(tapped(&[(0, An), (1, An)]), [0, 1]);
    assert_eq!(tapped(&[(0, An), (1, Le), (0, Le), (1, An)]), [0, 1, 0, 1]);
    assert_eq!(tapped(&[(0, An), (3, Le), (2, An), (1, Le)]), [0, 1, 1, 0]);
}

#[test]
fn files_are_two_directions_two_interfaces_or_one_after_the_other() {
    let file = |from| pcap(USER_0, &[i_frame(from, 0, OFF_HOOK)]);
    assert_eq!(interfaces(&read_files(&[file(An), file(Le)])), [0, 0]);
    assert_eq!(interfaces(&read_files(&[file(An), file(An)])), [0, 1]);
    let mut later = file(An);
    later[24] += 1;
    assert_eq!(interfaces(&read_files(&[later, file(An)])), [0, 0]);
}

/// Frames from the LE in GSMTAP, each with its host, link and timeslot.
fn on_links(frames: &[(u8, u8, u8, &str)]) -> Vec<Record> {
    let packet = |&(host, link, timeslot, message): &(u8, u8, u8, &str)| {
        datagram([host, 9], [4729; 2], &gsmtap(link, timeslot, Le, &i_frame(Le, 0, message)))
    };
    read(pcap(RAW_IP, &frames.iter().map(packet).collect::<Vec<_>>()))
}

#[test]
fn the_timeslots_of_a_link_belong_together() {
    let records = on_links(&[
        (1, 0, 16, ALLOCATION),
        (1, 1, 15, ESTABLISH_ACK),
        (1, 1, 16, ALLOCATION),
        (1, 0, 15, ESTABLISH_ACK),
    ]);
    assert_eq!(interfaces(&records), [0, 1, 1, 0]);
    assert_eq!(interfaces(&on_links(&[(1, 0, 16, ALLOCATION), (2, 0, 16, ALLOCATION)])), [0, 1]);
}

#[test]
fn a_standby_link_is_of_the_same_interface_and_its_copies_are_repeats() {
    let records = on_links(&[
        (1, 0, 16, ESTABLISH_ACK),
        (1, 0, 16, RESET_SN),
        (1, 1, 16, RESET_SN),
        (1, 1, 16, SWITCH_OVER),
        (1, 0, 16, SWITCH_OVER),
        (1, 1, 16, ESTABLISH_ACK),
    ]);
    assert_eq!(interfaces(&records), [0; 6]);
    assert_eq!(
        frames(&records).map(|frame| frame.repeat).collect::<Vec<_>>(),
        [false, false, true, false, true, false]
    );
}
