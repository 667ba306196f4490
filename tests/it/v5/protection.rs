//! Protection switching.

use v5gw::v5::wire::LinkId;
use v5gw::v5::wire::pstn::{Digit, Element};
use v5gw::v5::{BearerEnd, CChannel, Event, PathState, Side, Version, When};

use super::bench::Bench;
use super::pair::Pair;
use super::{element, port, slot};

const MOVED: Event = Event::SwitchedOver { channel: 0, to: slot(1, 16) };
/// The Control data link has been established anew.
const WHO: &str = "fce3 12 210186";

#[test]
fn the_le_commands_on_both_links_and_moves_when_acknowledged() {
    let mut b = Bench::new(Side::Le);
    b.stack.switch_over(None, b.now).unwrap();
    b.expect(&["0000 19 500180 51020110"; 2]);
    b.expect_after(1_500, &["0000 19 500181 51020110"; 2]);
    b.expect_events(&[]);
    b.exchange("0000 1b 500180 51020110", &[WHO]);
    b.expect_events(&[MOVED]);
    b.exchange("0000 18 500181 51020000", &["0000 19 500182 51020010"; 2]);
    b.exchange("0000 1c 500182 51020010 520183", &[]);
    b.expect_fault("switching impossible");
    b.exchange("0000 18 500183 5102010f", &["0000 1c 500183 5102010f 520182"; 2]);
}

#[test]
fn the_an_asks_and_obeys() {
    let mut b = Bench::new(Side::An);
    b.stack.switch_over(None, b.now).unwrap();
    b.expect(&["0000 18 500180 51020110"; 2]);
    b.expect_after(1_500, &["0000 18 500181 51020110"; 2]);
    b.expect_after(1_500, &[]);
    b.expect_fault("the switch-over of C-channel 0 failed: no answer");
    b.exchange("0000 19 500180 5102050f", &["0000 1c 500182 5102050f 520182"; 2]);
    b.exchange("0007 19 500181 51020110", &["0007 1d 500183 53018f"; 2]);
    b.send("0000 19 500182 51020110");
    b.expect(&["0000 1b 500184 51020110", "0000 1b 500184 51020110", WHO]);
    b.expect_events(&[MOVED]);
}

#[test]
fn a_channel_that_has_just_moved_waits_before_it_flees_a_blocked_link() {
    let mut b = Bench::new(Side::Le);
    b.stack.switch_over(None, b.now).unwrap();
    b.send("0000 1b 500180 51020110");
    b.send("fce3 13 210186");
    b.forget();
    b.exchange("0001 30 300185", &[]);
    b.expect_after(1_500, &["0000 19 500181 51020010"; 2]);
}

#[test]
fn misaligned_sequence_numbers_are_reset() {
    let mut b = Bench::new(Side::An);
    b.exchange("0000 19 5001fb 51020110", &[]);
    b.exchange("0000 19 500185 51020110", &["0000 1e"; 2]);
    b.expect_after(20_000, &["0000 1e"; 2]);
    b.exchange("0000 1f", &[]);
    b.expect_after(60_000, &[]);
    b.exchange("0000 1e", &["0000 1f"; 2]);
    b.expect_events(&[]);
}

/// Signals flow both ways on a call on link 1 while link 0 is cut. Layer 1 notices after
/// `notice` ms, or never.
fn cut_in_mid_call(offset: u64, notice: Option<u64>) {
    let mut pair = Pair::new(2, 2);
    assert_eq!([pair.call(port(0)), pair.call(port(1))], [slot(0, 1), slot(1, 1)]);
    let digits = Vec::from_iter(
        (1..=10).map(|pulses| Element::Digit { digit: Digit::new(pulses).unwrap(), acknowledge: false }),
    );
    let pulses = Vec::from_iter((1..=10).map(|count| element(&format!("0203f800{:02x}", 0x80 | count))));
    for step in 0..10 {
        pair.an.signal(port(1), digits[step].clone(), pair.now).unwrap();
        pair.le.signal(port(1), pulses[step].clone(), pair.now).unwrap();
        if step == 4 {
            pair.wait(offset);
            pair.cut.insert(LinkId(0));
        }
        pair.wait(u64::from(step > 5) * 10);
    }
    if let Some(delay) = notice {
        pair.wait(delay);
        pair.set_link(0, false);
    }
    pair.wait(30_000);
    assert_eq!(pair.signals(Side::Le, port(1)), digits);
    assert_eq!(pair.signals(Side::An, port(1)), pulses);
    for side in [Side::An, Side::Le] {
        assert!(pair.saw(side, MOVED));
        assert_eq!(pair.end(side).path(port(1)), PathState::Active);
        assert_eq!(pair.end(side).bearer(port(1)), Some(slot(1, 1)));
        let cut = Event::BearerLost { port: port(0), timeslot: slot(0, 1), cause: BearerEnd::LinkDown };
        assert_eq!(pair.saw(side, cut), notice.is_some());
    }
    let upset = |(_, event): &&(Side, Event)| matches!(event, Event::OutOfService(_) | Event::PathEnded { .. });
    assert_eq!(pair.events.iter().find(upset), None);
}

#[test]
fn cutting_the_primary_link_keeps_other_calls_and_delivers_each_signal_once() {
    for offset in 0..16 {
        for notice in [Some(0), Some(2_500), None] {
            cut_in_mid_call(offset, notice);
        }
    }
}

#[test]
fn blocking_the_primary_link_moves_its_c_channel() {
    for side in [Side::An, Side::Le] {
        let mut pair = Pair::new(2, 1);
        let now = pair.now;
        pair.end(side).block_link(LinkId(0), When::Now, now).unwrap();
        pair.wait(5_000);
        assert!(pair.saw(Side::An, MOVED) && pair.saw(Side::Le, MOVED));
        assert_eq!(pair.call(port(0)).link(), LinkId(1));
    }
}

#[test]
fn ends_that_differ_on_the_c_channel_meet_on_a_link_that_one_takes_to_be_blocked() {
    let mut pair = Pair::new(2, 1);
    let now = pair.now;
    pair.end(Side::An).block_link(LinkId(0), When::Now, now).unwrap();
    pair.wait(5_000);
    // The AN is back on link 0, and has no way to say that it has unblocked link 1.
    pair.reboot(Side::An);
    let now = pair.now;
    pair.end(Side::An).block_link(LinkId(1), When::Now, now).unwrap();
    pair.end(Side::An).unblock_link(LinkId(1), now).unwrap();
    pair.wait(60_000);
    pair.assert_ready();
}

#[test]
fn group_2_protects_a_pstn_channel_of_its_own() {
    let mut pair = Pair::cold(Version::V52, 4, 1, |provisioning| {
        provisioning.channels.push(CChannel { id: 7, timeslot: slot(2, 15) });
        provisioning.pstn_channel = 1;
        provisioning.standby = vec![slot(2, 31), slot(3, 15)];
    });
    pair.wait(1_000);
    pair.call(port(0));
    pair.set_link(2, false);
    pair.le.signal(port(0), element("0201f8"), pair.now).unwrap();
    pair.wait(100);
    assert!(pair.saw(Side::An, Event::SwitchedOver { channel: 7, to: slot(3, 15) }));
    assert_eq!(pair.signals(Side::An, port(0)), [element("0201f8")]);
    pair.set_link(2, true);
    pair.trace = Some(Vec::new());
    pair.le.switch_over(Some(7), pair.now).unwrap();
    pair.wait(100);
    let (_, command) = &pair.trace.as_ref().unwrap()[0];
    assert_eq!(command.to_vec(), super::octets("48 0007 1a 500181 5102020f"));
    pair.clear(port(0));
    pair.assert_ready();
}
