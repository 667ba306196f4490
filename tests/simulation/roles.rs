//! Verified calls through each role, and through both back to back.

use std::time::Duration;

use v5gw::media::Endpoint;
use v5gw::sim::line::{OFF_HOOK, ON_HOOK, Seen};
use v5gw::sim::network::{Faults, Network};
use v5gw::sim::{Act, Direction, Options};

use super::rig::{MINUTE, SECOND, Shape, Site, World, finish, in_each_shape, reports};

in_each_shape! {
    a_thousand_calls_leave_nothing_behind,
    each_version_and_family_carries_speech_both_ways,
    each_transport_encoding_and_version_of_h248_carries_calls,
    lost_doubled_and_late_packets_change_nothing,
    cutting_the_primary_link_keeps_the_calls_on_the_others,
    a_hang_up_on_a_link_that_is_cut_but_not_yet_down_is_not_lost,
    every_line_works_after_a_party_restarts_or_falls_silent_in_mid_call,
    the_equipment_says_what_is_missing_when_the_other_side_is_absent,
}

fn a_thousand_calls_leave_nothing_behind(site: Site) {
    let calls = if site.shape == Shape::BackToBack { 100 } else { 1000 };
    site.variants().for_each(|site| World::calling(site, calls).assert_passes());
}

fn each_version_and_family_carries_speech_both_ways(site: Site) {
    let options = Options { audio: true, calls: 2, ..Options::default() };
    for site in (Site { lines: 2, ..site }).variants() {
        World::new(Network::with_audio(1), site, &options).assert_passes();
    }
}

fn each_transport_encoding_and_version_of_h248_carries_calls(site: Site) {
    for h248 in
        ["transport: tcp", "encoding: pretty", "encoding: ber", "version: 1", "version: 2, empty_signals: braces"]
    {
        World::calling(Site { h248, ..site }, 6).assert_passes();
    }
}

fn lost_doubled_and_late_packets_change_nothing(site: Site) {
    for site in site.variants() {
        let mut world = World::calling(site, 60);
        // Simulated subscribers do not wait for dial tone, so the lines must be armed in time.
        world.net.run_for(SECOND / 2);
        let lateness = Duration::from_millis(400);
        world.net.faults =
            Faults { frame_loss: 0.002, h248_loss: 0.05, h248_doubling: 0.05, h248_delay: 0.1, lateness };
        world.assert_passes();
    }
}

fn cutting_the_primary_link_keeps_the_calls_on_the_others(site: Site) {
    let options = Options {
        calls: 45,
        direction: Some(Direction::Outgoing),
        parallel: 45,
        hold: 30 * SECOND,
        ..Options::default()
    };
    let mut world = World::new(Network::new(1), Site { links: 3, lines: 45, ..site }, &options);
    let v5 = if site.shape == Shape::Mg { world.access } else { world.switch };
    world.net.run_for(20 * SECOND);
    let timeslots = world.net.endpoints(v5);
    let on_primary = timeslots.iter().filter(|timeslot| matches!(timeslot, Endpoint::Line { link: 0, .. })).count();
    assert!(timeslots.len() == 45 && (1..45).contains(&on_primary), "{timeslots:?}");
    world.net.cut(v5, 0, true);
    world.net.run_for(5 * SECOND);
    assert_eq!(world.status(0)["interfaces"][0]["c_channels"][0]["link"], 1, "{}", world.net.ladder());
    let after = world.net.endpoints(v5);
    assert!(timeslots[on_primary..].iter().all(|timeslot| after.contains(timeslot)), "{after:?}");
    assert!(timeslots[..on_primary].iter().all(|timeslot| !after.contains(timeslot)), "{after:?}");
    world.net.run_for(2 * MINUTE);
    // The calls that are kept have their recall, last pulse and release after the switch-over.
    for end in world.ends() {
        let reports = reports(&mut world.net, end);
        let passed = reports.iter().filter(|report| report.failure.is_none()).count();
        assert!(passed >= 45 - on_primary, "{}\n{reports:#?}", world.net.ladder());
    }
    world.assert_none(&world.leftovers());
}

fn a_hang_up_on_a_link_that_is_cut_but_not_yet_down_is_not_lost(site: Site) {
    for (links, outage) in [(1, SECOND / 4), (1, 3 * SECOND), (1, 12 * SECOND), (1, 40 * SECOND), (2, 40 * SECOND)] {
        let mut world = World::scripted(Network::new(1), Site { links, lines: 1, ..site }, 1);
        let [switch, access] = world.ends();
        let v5 = if site.shape == Shape::Mgc { switch } else { access };
        world.act(access, 0, Act::Signal(OFF_HOOK), SECOND);
        world.act(switch, 0, Act::Connect, SECOND);
        world.net.with(switch, |switch, _| switch.take_seen(0));
        world.net.cut(v5, 0, true);
        world.act(access, 0, Act::Signal(ON_HOOK), outage);
        world.net.cut(v5, 0, false);
        world.net.run_for(15 * SECOND);
        let seen = world.net.with(switch, |switch, _| switch.take_seen(0));
        let is_over = |seen: &Seen| matches!(seen, Seen::Signal(ON_HOOK) | Seen::Released | Seen::Service(false));
        assert!(
            seen.iter().any(is_over) && !seen.contains(&Seen::Signal(OFF_HOOK)),
            "{}\n{outage:?}: {seen:?}",
            world.net.ladder()
        );
        world.act(switch, 0, Act::Release, 15 * SECOND);
        world.assert_none(&world.leftovers());
    }
}

fn every_line_works_after_a_party_restarts_or_falls_silent_in_mid_call(site: Site) {
    let places = World::calling(site, 0).parties.len();
    for (place, is_killed) in (0..places).flat_map(|place| [(place, true), (place, false)]) {
        let mut world = World::calling(Site { lines: 6, ..site }, 0);
        world.net.run_for(10 * SECOND);
        // The fault meets each call at another stage.
        for line in 0..6 {
            world.net.with(world.ends()[line % 2], |end, now| end.call(line, now));
            world.net.run_for(Duration::from_millis(230));
        }
        let party = world.parties[place].handle();
        if is_killed {
            world.restart(place, false);
        } else {
            world.net.silence(party, true);
        }
        world.net.run_for(MINUTE);
        world.net.silence(party, false);
        world.net.run_for(2 * MINUTE);
        let failures = world.try_every_line(6);
        world.assert_none(&[failures, world.leftovers()].concat());
    }
}

fn the_equipment_says_what_is_missing_when_the_other_side_is_absent(site: Site) {
    let mut world = World::calling(site, 2);
    let ends = world.ends();
    let absent = if site.shape == Shape::Mg { world.switch } else { world.access };
    world.net.silence(absent, true);
    let failures = finish(&mut world.net, ends, 2).join("\n");
    let cause = if site.shape == Shape::BackToBack { "interface one is out of service" } else { "127.0.0.1:29" };
    assert!(failures.contains("0 calls of 2") && failures.contains(cause), "{failures}");
}
