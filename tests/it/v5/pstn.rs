//! The PSTN state tables.

use v5gw::v5::wire::pstn::Element;
use v5gw::v5::wire::{Protocol, SteadyType};
use v5gw::v5::{Event, PathEnd, PathState, Prevails, Refusal, Side, Version};

use super::bench::{Bench, PORT};
use super::{OFF_HOOK, ON_HOOK, element, octets, provisioning};

const SIDES: [Side; 2] = [Side::An, Side::Le];
const SEIZURE: &str = "0105 00 030184";
const RINGING: &str = "0105 00 010180";
const DISCONNECT: &str = "0105 08";
const COMPLETE: &str = "0105 09";
const ENQUIRY: &str = "0105 0c";

fn ended(cause: PathEnd, unconfirmed: &[Element]) -> Event {
    Event::PathEnded { port: PORT, cause, signal: None, unconfirmed: unconfirmed.to_vec() }
}

fn signal(signal: Element) -> Event {
    Event::Signal { port: PORT, signal }
}

/// In AN2 with a seizure, or in LE2 with ringing.
fn calling(side: Side) -> Bench {
    call(Bench::new(side))
}

fn call(mut b: Bench) -> Bench {
    let message = if b.stack.provisioning().side == Side::An { SEIZURE } else { RINGING };
    b.stack.establish(PORT, Some(element(&message[8..])), b.now).unwrap();
    b.expect(&[message]);
    b
}

fn active(side: Side) -> Bench {
    let mut b = calling(side);
    b.exchange("0105 01", &[]);
    b.expect_events(&[Event::Established { port: PORT, signal: None }]);
    b
}

#[test]
fn the_an_makes_a_call_and_the_le_clears_it() {
    let mut b = active(Side::An);
    b.stack.signal(PORT, element("040187"), b.now).unwrap();
    b.stack.signal(PORT, ON_HOOK, b.now).unwrap();
    b.expect(&["0105 02 000180 040187", "0105 02 000181 030185"]);
    b.send("0105 03 000182");
    b.send("0105 02 000180 0203f800c3");
    b.send("0105 0e 000181 10028582");
    b.expect_events(&[signal(element("0203f800c3")), signal(element("10028582"))]);
    b.expect_after(100, &["0105 03 000182"]);
    b.expect_after(60_000, &[]);
    b.exchange(ENQUIRY, &["0105 0d 95 130180"]);
    b.exchange("0105 08 030180", &[COMPLETE]);
    let signal = Some(SteadyType::NORMAL_POLARITY);
    b.expect_events(&[Event::PathEnded { port: PORT, cause: PathEnd::Peer, signal, unconfirmed: vec![] }]);
    assert_eq!(b.faults, [""; 0]);
}

#[test]
fn a_path_from_the_peer_waits_for_the_user_and_ignores_repeats() {
    for (side, message) in [(Side::An, RINGING), (Side::Le, SEIZURE)] {
        let mut b = Bench::new(side);
        b.exchange(message, &[]);
        b.exchange(message, &[]);
        b.expect_events(&[Event::Establish { port: PORT, signal: Some(element(&message[8..])) }]);
        assert_eq!(b.stack.establish(PORT, None, b.now), Err(Refusal::PathExists));
        b.stack.signal(PORT, element("0201f6"), b.now).unwrap();
        b.expect(&[]);
        b.stack.acknowledge(PORT, Some(element("030181")), b.now).unwrap();
        b.expect(&["0105 01 030181", "0105 02 000180 0201f6"]);
        assert_eq!(b.stack.acknowledge(PORT, None, b.now), Err(Refusal::NoPath));
    }
}

#[test]
fn signals_asked_for_early_go_in_order_and_before_the_disconnect() {
    let mut b = Bench::new(Side::Le);
    b.stack.establish(PORT, Some(element("10028582")), b.now).unwrap();
    b.stack.signal(PORT, element("0201f8"), b.now).unwrap();
    b.stack.disconnect(PORT, Some(SteadyType::NORMAL_POLARITY), b.now).unwrap();
    assert_eq!(b.stack.signal(PORT, ON_HOOK, b.now), Err(Refusal::Clearing));
    b.expect(&["0105 00"]);
    b.exchange("0105 01", &["0105 0e 000180 10028582", "0105 02 000181 0201f8", "0105 08 030180"]);
    b.forget();
    b.send(COMPLETE);
    b.expect_events(&[ended(PathEnd::Requested, &[])]);
}

#[test]
fn the_an_repeats_establish_while_the_line_is_seized() {
    let mut b = calling(Side::An);
    for wait in [4_000, 5_000, 5_000, 5_000] {
        b.expect_after(wait, &[SEIZURE]);
    }
    b.exchange(ENQUIRY, &["0105 0d 92 130180"]);
    b.stack.signal(PORT, ON_HOOK, b.now).unwrap();
    b.expect_after(5_000, &[]);
    b.expect_events(&[ended(PathEnd::NoAnswer, &[OFF_HOOK, ON_HOOK])]);
}

#[test]
fn the_le_repeats_establish_once_and_then_disconnects() {
    let mut b = calling(Side::Le);
    b.expect_after(2_000, &[RINGING]);
    b.expect_after(2_000, &[DISCONNECT]);
    b.exchange("0105 01", &[]);
    b.exchange(COMPLETE, &[]);
    b.expect_events(&[ended(PathEnd::NoAnswer, &[element("010180")])]);
}

#[test]
fn a_repeated_establish_leaves_its_meter_pulse_out_and_in_doubt() {
    let (mut b, pulse) = (Bench::new(Side::Le), element("0201f8"));
    b.stack.establish(PORT, Some(pulse.clone()), b.now).unwrap();
    b.expect(&["0105 00 0201f8"]);
    b.expect_after(2_000, &["0105 00"]);
    b.exchange("0105 01", &[]);
    b.stack.disconnect(PORT, None, b.now).unwrap();
    b.expect(&[DISCONNECT]);
    b.exchange(COMPLETE, &[]);
    b.expect_events(&[Event::Established { port: PORT, signal: None }, ended(PathEnd::Requested, &[pulse])]);
}

#[test]
fn a_subscriber_who_gives_up_early_aborts_the_path() {
    let aborting = || {
        let mut b = calling(Side::An);
        b.stack.disconnect(PORT, None, b.now).unwrap();
        b.exchange(ENQUIRY, &["0105 0d 93 130180"]);
        b
    };
    let mut b = aborting();
    b.exchange("0105 01", &[DISCONNECT]);
    b.exchange(ENQUIRY, &["0105 0d 97 130180"]);
    b.send(COMPLETE);
    b.expect_events(&[ended(PathEnd::Requested, &[])]);

    let mut b = aborting();
    b.expect_after(4_000, &[]);
    b.expect_events(&[ended(PathEnd::Requested, &[OFF_HOOK])]);

    let mut b = aborting();
    b.stack.establish(PORT, Some(OFF_HOOK), b.now).unwrap();
    b.exchange("0105 01", &[]);
    assert_eq!(b.stack.path(PORT), PathState::Active);
}

#[test]
fn line_information_is_answered_with_disconnect_complete() {
    let mut b = Bench::new(Side::An);
    b.stack.establish(PORT, Some(element("82")), b.now).unwrap();
    b.exchange(ENQUIRY, &["0105 00 82", "0105 0d 94 130180"]);
    b.expect_after(4_000, &["0105 00 82"]);
    b.exchange(COMPLETE, &[]);
    b.expect_events(&[ended(PathEnd::Peer, &[])]);

    let mut b = Bench::new(Side::Le);
    b.send("0105 00 82");
    b.stack.disconnect_complete(PORT, None, b.now).unwrap();
    b.expect(&[COMPLETE]);
    assert_eq!(b.stack.path(PORT), PathState::Null);
}

#[test]
fn the_provisioned_call_wins_a_collision() {
    for (prevails, winner) in [(Prevails::Originating, Side::An), (Prevails::Terminating, Side::Le)] {
        for (side, ours, theirs) in [(Side::An, SEIZURE, RINGING), (Side::Le, RINGING, SEIZURE)] {
            let mut provisioning = provisioning(side, Version::V51, 1, [5]);
            provisioning.options.collision = prevails;
            let mut b = call(Bench::with(provisioning));
            b.exchange(theirs, &[]);
            if side == winner {
                b.expect_events(&[Event::CollisionWon { port: PORT }]);
                b.send("0105 01");
            } else {
                b.expect_events(&[
                    ended(PathEnd::LostCollision, &[element(&ours[8..])]),
                    Event::Establish { port: PORT, signal: Some(element(&theirs[8..])) },
                ]);
                b.stack.acknowledge(PORT, None, b.now).unwrap();
                b.expect(&["0105 01"]);
            }
            b.expect_after(30_000, &[]);
            assert_eq!(b.stack.path(PORT), PathState::Active);
        }
    }
}

#[test]
fn disconnect_is_repeated_and_then_given_up() {
    for side in SIDES {
        let mut b = active(side);
        b.stack.disconnect(PORT, None, b.now).unwrap();
        b.expect(&[DISCONNECT]);
        assert_eq!(b.stack.establish(PORT, None, b.now), Err(Refusal::Clearing));
        b.exchange("0105 02 000180 030185", &[]);
        b.expect_after(2_000, &[DISCONNECT]);
        b.expect_after(2_000, &[DISCONNECT]);
        b.expect_after(2_000, &[]);
        b.expect_fault("no answer to DISCONNECT");
        b.expect_events(&[ended(PathEnd::Requested, &[])]);
    }
}

#[test]
fn crossing_disconnects_end_the_path_and_name_the_signal_in_doubt() {
    for side in SIDES {
        let mut b = active(side);
        b.stack.signal(PORT, element("0201f8"), b.now).unwrap();
        b.stack.disconnect(PORT, None, b.now).unwrap();
        b.forget();
        b.exchange(DISCONNECT, &[]);
        b.expect_events(&[ended(PathEnd::Requested, &[element("0201f8")])]);
        b.exchange(DISCONNECT, &[COMPLETE]);
        b.exchange(COMPLETE, &[]);
        b.expect_events(&[]);
    }
}

#[test]
fn a_disconnect_complete_that_comes_before_our_disconnect_has_left_confirms_no_signal() {
    for side in SIDES {
        let mut b = active(side);
        b.stack.signal(PORT, element("0201f8"), b.now).unwrap();
        b.stack.disconnect(PORT, None, b.now).unwrap();
        b.cross(COMPLETE);
        b.expect_events(&[ended(PathEnd::Requested, &[element("0201f8")])]);
    }
}

#[test]
fn the_answer_to_a_repeated_disconnect_does_not_refuse_the_next_call() {
    for is_refused in [false, true] {
        let mut b = active(Side::Le);
        b.stack.disconnect(PORT, None, b.now).unwrap();
        b.expect(&[DISCONNECT]);
        b.expect_after(2_000, &[DISCONNECT]);
        b.send(COMPLETE);
        b.forget();
        let mut b = call(b);
        b.send(COMPLETE);
        b.expect_events(&[]);
        if is_refused {
            b.expect_after(2_000, &[RINGING]);
        }
        b.send(if is_refused { COMPLETE } else { "0105 01" });
        assert_eq!(b.stack.path(PORT), if is_refused { PathState::Null } else { PathState::Active });
    }
}

#[test]
fn no_answer_confirms_a_meter_pulse_while_those_of_an_earlier_path_may_still_come() {
    let pulse = element("0201f8");
    for (pause, unconfirmed) in [(29_000, &[pulse.clone(), pulse.clone()][..]), (31_000, &[])] {
        let mut b = active(Side::Le);
        b.stack.disconnect(PORT, None, b.now).unwrap();
        b.wait(2_000);
        b.send(COMPLETE);
        b.wait(pause);
        b.stack.establish(PORT, Some(pulse.clone()), b.now).unwrap();
        b.stack.signal(PORT, pulse.clone(), b.now).unwrap();
        b.send("0105 01");
        b.send("0105 03 000181");
        b.forget();
        b.send(DISCONNECT);
        b.expect_events(&[ended(PathEnd::Peer, unconfirmed)]);
    }
}

#[test]
fn a_collision_in_which_both_ends_give_way_clears_the_path() {
    let mut b = calling(Side::Le);
    b.send(SEIZURE);
    b.stack.acknowledge(PORT, None, b.now).unwrap();
    b.expect(&["0105 01"]);
    b.exchange("0105 01", &[DISCONNECT]);
}

#[test]
fn an_establish_that_was_held_up_and_replaces_the_seizure_clears_the_path() {
    for (is_held_up, answer) in [(true, DISCONNECT), (false, ENQUIRY)] {
        let mut b = calling(Side::Le);
        if is_held_up {
            b.expect_after(2_000, &[RINGING]);
        }
        b.exchange(DISCONNECT, &[COMPLETE]);
        b.send(SEIZURE);
        b.stack.acknowledge(PORT, None, b.now).unwrap();
        b.expect(&["0105 01"]);
        b.exchange("0105 01", &[answer]);
    }
}

#[test]
fn an_establish_that_outlives_its_path_in_our_queue_clears_the_next() {
    let mut b = Bench::new(Side::Le);
    b.stack.establish(PORT, None, b.now).unwrap();
    b.stack.block_port(PORT, v5gw::v5::When::Now, b.now).unwrap();
    b.stack.unblock_port(PORT, b.now).unwrap();
    b.send("0105 10 2001 91");
    b.send(SEIZURE);
    b.stack.acknowledge(PORT, None, b.now).unwrap();
    b.forget();
    b.exchange("0105 01", &[DISCONNECT]);
}

#[test]
fn the_answer_to_a_repeated_disconnect_ends_a_new_seizure_at_both_ends() {
    let mut b = active(Side::Le);
    b.stack.disconnect(PORT, None, b.now).unwrap();
    b.wait(2_000);
    b.send(COMPLETE);
    b.send(SEIZURE);
    b.stack.acknowledge(PORT, None, b.now).unwrap();
    b.forget();
    b.exchange(COMPLETE, &[DISCONNECT]);
}

#[test]
fn meter_pulses_that_no_path_takes_are_reported() {
    let mut clearing = active(Side::An);
    clearing.stack.disconnect(PORT, None, clearing.now).unwrap();
    let mut blocked = Bench::new(Side::An);
    blocked.stack.block_port(PORT, v5gw::v5::When::Now, blocked.now).unwrap();
    for mut b in [Bench::new(Side::An), calling(Side::An), active(Side::An), clearing, blocked] {
        b.forget();
        b.send("0105 02 000185 0201f8");
        b.expect_events(&[Event::PulsesDiscarded { port: PORT, count: 1 }]);
    }
}

#[test]
fn a_signal_that_a_data_link_reset_brings_again_is_taken_once() {
    for side in SIDES {
        let mut b = active(side);
        b.send("0105 02 000180 0201f6");
        b.reset_link(Protocol::Pstn);
        b.send("0105 02 000180 0201f6");
        b.send("0105 02 000181 030185");
        b.expect_events(&[signal(element("0201f6")), signal(ON_HOOK)]);
    }
}

#[test]
fn a_gap_a_repeat_or_a_wild_acknowledgement_clears_the_path() {
    for side in SIDES {
        for wrong in ["0105 02 000182 030185", "0105 02 000180 030185", "0105 03 000181"] {
            let mut b = active(side);
            b.send("0105 02 000180 0201f6");
            // With no SIGNAL ACK, which the peer might take for that of the signal that was refused.
            b.exchange(wrong, &[DISCONNECT]);
            b.send(COMPLETE);
            b.expect_events(&[signal(element("0201f6")), ended(PathEnd::SequenceError, &[])]);
        }
    }
}

#[test]
fn tt_runs_until_every_signal_is_acknowledged() {
    for side in SIDES {
        let mut b = active(side);
        b.stack.signal(PORT, OFF_HOOK, b.now).unwrap();
        b.stack.signal(PORT, ON_HOOK, b.now).unwrap();
        b.wait(9_000);
        b.forget();
        b.send("0105 03 000181");
        b.expect_after(10_000, &[DISCONNECT]);
        b.send(COMPLETE);
        b.expect_events(&[ended(PathEnd::Unacknowledged, &[ON_HOOK])]);
    }
}

#[test]
fn signals_beyond_the_window_wait_and_the_numbers_wrap() {
    let mut b = active(Side::Le);
    for _ in 0..129 {
        b.stack.signal(PORT, element("0201f8"), b.now).unwrap();
    }
    b.forget();
    b.exchange("0105 03 000182", &["0105 02 0001ff 0201f8", "0105 02 000180 0201f8"]);
    b.send("0105 03 000181");
    b.expect_after(30_000, &[]);
}

#[test]
fn the_an_answers_each_fault_with_its_cause() {
    // Message, the Cause element's contents, and whether the signal is still delivered.
    for (message, cause, delivered) in [
        ("0105 07", "02 8407", false),
        ("0105 02 030181", "03 870200", false),
        ("0105 02 000180", "02 8702", false),
        ("0105 02 000180 000180 030181", "03 8c0200", false),
        ("0105 02 00028080 030181", "03 890200", false),
        ("0105 02 000180 040180", "03 890204", false),
        ("0105 02 000180 0305", "03 890203", false),
        ("0105 02 000180 010180 030181", "02 8d02", false),
        ("0105 02 000180 030181 030180", "03 860203", true),
        ("0105 02 000180 030181 010180", "03 850201", true),
        ("0105 02 000180 030181 7f0100", "03 88027f", true),
        ("0105 01", "02 8b01", false),
        ("0105 00", "02 8b00", false),
    ] {
        let mut b = active(Side::An);
        b.exchange(message, &[&format!("0105 0d 95 13{cause}")]);
        b.expect_events(&Vec::from_iter(delivered.then(|| signal(element("030181")))));
        assert_eq!((b.faults.len(), b.stack.path(PORT)), (1, PathState::Active), "{message}");
    }
    let mut b = Bench::new(Side::An);
    b.exchange("0105 00 03028080", &["0105 0d 91 13038a0003"]);
    b.expect_events(&[Event::Establish { port: PORT, signal: None }]);
    b.exchange("0109 00", &["0109 0d 9f 130183"]);
    b.exchange("0003 00", &["0003 0d 9f 130183"]);
    for silent in ["480105", "0801050c"] {
        b.send_on(Protocol::Pstn, &octets(silent));
        b.expect(&[]);
        b.expect_fault("ignoring a PSTN message");
    }
}

#[test]
fn the_le_enquires_after_a_fault_and_acts_on_the_answer() {
    let enquiring = || {
        let mut b = active(Side::Le);
        b.exchange("0105 01", &[ENQUIRY]);
        b.exchange("0105 07", &[]);
        b
    };
    let mut b = enquiring();
    b.send("0105 0d 95 130180");
    b.expect_after(30_000, &[]);
    b.exchange("0105 0d 95 1302 8b02", &[]);
    b.expect_fault("the AN reports: message not compatible with state (SIGNAL)");
    b.exchange("0105 02 000180 030185 7f00", &[]);
    b.expect_events(&[signal(ON_HOOK)]);

    let mut b = enquiring();
    b.exchange("0105 0d 91 130180", &[DISCONNECT]);
    b.send(COMPLETE);
    b.expect_events(&[ended(PathEnd::StateMismatch, &[])]);

    let mut b = enquiring();
    for message in [ENQUIRY, ENQUIRY, DISCONNECT] {
        b.expect_after(2_000, &[message]);
    }
}

#[test]
fn the_le_clears_an_active_path_that_the_an_has_lost_and_seized_anew() {
    for status in ["0105 0d 92 130180", "0105 0d 93 130180"] {
        let mut b = active(Side::Le);
        b.exchange(SEIZURE, &[ENQUIRY]);
        b.exchange(status, &[DISCONNECT]);
        b.send(COMPLETE);
        b.expect_events(&[ended(PathEnd::StateMismatch, &[])]);
    }

    // Here the AN answers before ESTABLISH ACK has reached it.
    let mut b = Bench::new(Side::Le);
    b.send(SEIZURE);
    b.exchange("0105 07", &[ENQUIRY]);
    b.stack.acknowledge(PORT, None, b.now).unwrap();
    b.exchange("0105 0d 92 130180", &["0105 01"]);
    assert_eq!(b.stack.path(PORT), PathState::Active);
}

#[test]
fn the_le_clears_a_path_that_only_the_an_has() {
    let mut b = Bench::new(Side::Le);
    b.exchange("0105 02 000183 030185", &[ENQUIRY]);
    b.exchange("0105 0d 95 130180", &[DISCONNECT]);
    b.exchange(COMPLETE, &[]);
    assert_eq!(b.stack.status().paths, 0);
}

#[test]
fn blocking_drops_the_path_and_refuses_another() {
    for side in SIDES {
        let mut b = active(side);
        b.exchange("0105 10 200193", &[]);
        b.expect_events(&[Event::PortService { port: PORT, in_service: false }, ended(PathEnd::PortBlocked, &[])]);
        assert_eq!(b.stack.establish(PORT, None, b.now), Err(Refusal::PortBlocked));
        b.exchange(DISCONNECT, &[COMPLETE]);
        b.exchange("0105 01", &[DISCONNECT]);
        if side == Side::An {
            b.exchange(ENQUIRY, &["0105 0d 96 130180"]);
        }
    }
}

#[test]
fn a_block_that_comes_late_puts_in_doubt_the_pulse_that_only_disconnect_complete_has_confirmed() {
    for (pause, is_doubted) in [(29_000, true), (31_000, false)] {
        let (mut b, pulse) = (active(Side::Le), element("0201f8"));
        b.stack.signal(PORT, pulse.clone(), b.now).unwrap();
        b.stack.disconnect(PORT, None, b.now).unwrap();
        b.send(COMPLETE);
        b.expect_events(&[ended(PathEnd::Requested, &[])]);
        b.wait(pause);
        b.send("0105 10 200193");
        let mut events = vec![Event::PortService { port: PORT, in_service: false }];
        events.extend(is_doubted.then(|| ended(PathEnd::PortBlocked, &[pulse])));
        b.expect_events(&events);
    }
}

#[test]
fn a_data_link_reset_brings_establish_ack_again_only_while_its_path_stands() {
    for (is_blocked, sent) in [(false, "0105 01"), (true, "0105 10 200193")] {
        let mut b = Bench::new(Side::Le);
        b.send(SEIZURE);
        b.stack.acknowledge(PORT, None, b.now).unwrap();
        if is_blocked {
            b.stack.block_port(PORT, v5gw::v5::When::Now, b.now).unwrap();
        }
        b.reset_link(Protocol::Pstn);
        b.expect(&[sent]);
    }
}
