//! Small cases of faults that random runs have found.

use std::time::Duration;

use v5gw::gateway::node::Input;
use v5gw::media::Endpoint;
use v5gw::sim::line::{CLEAR, Intervention, METER_PULSE, OFF_HOOK, ON_HOOK, RECALL, Seen};
use v5gw::sim::network::Network;
use v5gw::sim::{Act, Family};

use super::rig::{MINUTE, SECOND, Shape, Site, World};

/// Long enough for a request to reach the gateway, and too short for V5 to reach the cabinet.
const CROSSING: Duration = Duration::from_millis(2);

fn in_call(shape: Shape, seed: u64) -> World {
    let mut world = World::scripted(Network::new(seed), Site { lines: 1, ..Site::new(shape) }, seed);
    world.act(world.access, 0, Act::Signal(OFF_HOOK), SECOND);
    world.act(world.switch, 0, Act::Connect, SECOND);
    world.net.with(world.switch, |switch, _| switch.take_seen(0));
    world
}

#[test]
fn only_timeslots_that_the_link_carries_are_allocated() {
    let mut world =
        World::scripted(Network::new(1), Site { link: "timeslots: '1-2, 16, 20'", ..Site::new(Shape::Mg) }, 1);
    (0..5).for_each(|line| world.act(world.switch, line, Act::Connect, SECOND));
    assert_eq!(world.net.endpoints(world.access), [1, 2, 20].map(|timeslot| Endpoint::Line { link: 0, timeslot }));
}

#[test]
fn a_signal_between_subtract_and_the_new_events_of_one_transaction_is_reported() {
    let mut world = in_call(Shape::Mg, 1);
    // Subtract waits for the statistics of the voice path.
    world.act(world.switch, 0, Act::Disconnect, CROSSING);
    world.act(world.access, 0, Act::Signal(RECALL), SECOND);
    assert_eq!(world.net.with(world.switch, |switch, _| switch.take_signals(0)), [RECALL], "{}", world.net.ladder());
}

#[test]
fn a_signal_whose_notify_or_reply_is_lost_with_the_association_arrives_once() {
    for half_milliseconds in 0..20 {
        let mut world = in_call(Shape::Mg, 1);
        world.act(world.access, 0, Act::Signal(RECALL), Duration::from_micros(500) * half_milliseconds);
        for (loss, time) in [(1.0, 21 * SECOND), (0.0, MINUTE)] {
            world.net.faults.h248_loss = loss;
            world.net.run_for(time);
        }
        let signals = world.net.with(world.switch, |switch, _| switch.take_signals(0));
        assert_eq!(signals, [RECALL], "{}", world.net.ladder());
    }
}

#[test]
fn a_hang_up_that_crosses_disconnect_is_reported() {
    let mut world = World::scripted(Network::new(1), Site::new(Shape::Mg), 1);
    world.act(world.access, 0, Act::Signal(OFF_HOOK), SECOND);
    world.act(world.switch, 0, Act::Release, CROSSING);
    world.act(world.access, 0, Act::Signal(ON_HOOK), 5 * SECOND);
    assert_eq!(
        world.net.with(world.switch, |switch, _| switch.take_signals(0)),
        [OFF_HOOK, ON_HOOK],
        "{}",
        world.net.ladder()
    );
}

#[test]
fn a_meter_pulse_that_crosses_the_blocking_of_its_port_is_counted_as_lost() {
    let mut world = in_call(Shape::Mgc, 1);
    world.net.inject(world.parties[1].handle(), Input::Stop);
    world.act(world.switch, 0, Act::Signal(METER_PULSE), SECOND);
    assert_eq!(world.count("meter_pulses_lost"), 1, "{}", world.net.ladder());
}

#[test]
fn a_meter_pulse_that_crosses_the_cabinets_disconnect_is_counted_as_lost() {
    let mut world = in_call(Shape::Mg, 1);
    world.act(world.switch, 0, Act::Signal(METER_PULSE), CROSSING);
    world.act(world.access, 0, Act::Release, SECOND);
    let played = world.net.with(world.access, |cabinet, _| cabinet.take_signals(0));
    assert_eq!((played, world.count("meter_pulses_lost")), (vec![], 1), "{}", world.net.ladder());
}

#[test]
fn the_softswitch_takes_a_signal_that_was_not_completed_for_a_fault() {
    let mut world = in_call(Shape::Mg, 1);
    world.act(world.switch, 0, Act::Signal(CLEAR), CROSSING);
    world.act(world.access, 0, Act::Release, SECOND);
    let seen = world.net.with(world.switch, |switch, _| switch.take_seen(0));
    assert!(seen.iter().any(|seen| matches!(seen, Seen::Fault(_))), "{seen:?}\n{}", world.net.ladder());
}

#[test]
fn no_rtp_termination_is_left_where_a_gateway_refused_to_subtract() {
    for seed in 0..30 {
        let mut world = in_call(Shape::Mgc, seed);
        let refuse = |world: &mut World, share| {
            world.net.with(world.access, |end, now| end.intervene(Intervention::Refuse(share), now))
        };
        refuse(&mut world, 0.6);
        world.act(world.access, 0, Act::Signal(ON_HOOK), SECOND);
        world.act(world.switch, 0, Act::Release, SECOND);
        refuse(&mut world, 0.0);
        world.net.run_for(MINUTE);
        world.assert_none(&world.leftovers());
    }
}

#[test]
fn a_shortage_of_timeslots_while_the_first_line_is_armed_costs_no_feature() {
    let site = Site { lines: 3, link: "timeslots: '1-2, 16'", ..Site::new(Shape::BackToBack) };
    let mut world = World::scripted(Network::new(1), site, 1);
    // Line 0 is the last off hook, so it has no timeslot on which to listen for digits.
    (0..3).rev().for_each(|line| world.act(world.access, line, Act::Signal(OFF_HOOK), SECOND));
    world.restart(1, true);
    world.net.run_for(MINUTE);
    (0..3).for_each(|line| world.act(world.access, line, Act::Signal(ON_HOOK), SECOND));
    (0..3).for_each(|line| world.act(world.switch, line, Act::Release, SECOND));
    world.net.run_for(MINUTE);
    world.set_scripted(false);
    let failures = world.try_every_line(1);
    world.assert_none(&failures);
}

#[test]
fn errors_that_pass_while_the_first_line_is_armed_cost_no_feature() {
    for seed in 0..30 {
        let site = Site { lines: 1, family: Family::AnalogLine, ..Site::new(Shape::Mgc) };
        let mut world = World::scripted(Network::new(seed), site, seed);
        world.restart(1, true);
        for share in [0.4, 0.0] {
            world.net.with(world.access, |end, now| end.intervene(Intervention::Refuse(share), now));
            world.net.run_for(MINUTE);
        }
        world.set_scripted(false);
        let failures = world.try_every_line(1);
        world.assert_none(&failures);
    }
}

#[test]
fn a_new_softswitch_stops_clearing_all_contexts_once_the_gateway_has_restarted() {
    let mut world = in_call(Shape::Mg, 1);
    // The probe is answered, and the Subtract that follows is lost.
    world.restart(0, true);
    world.net.run_for(Duration::from_micros(1500));
    world.net.faults.h248_loss = 1.0;
    world.net.run_for(9 * SECOND);
    world.restart(1, true);
    world.net.faults.h248_loss = 0.0;
    world.net.run_for(MINUTE);
    let ladder = world.net.ladder();
    let (before, after) = ladder.rsplit_once("901 Cold Boot").unwrap();
    assert!(before.contains("C=*{S=*") && !after.contains("C=*{S=*"), "{ladder}");
}
