//! The equipment against itself, with no gateway between: that it works, and that its checks bite.

use std::time::Duration;

use v5gw::config::{Role, Sides};
use v5gw::sim::line::{METER_PULSE, OFF_HOOK, ON_HOOK, RECALL, REVERSAL};
use v5gw::sim::network::{Faults, Handle, Network};
use v5gw::sim::{Act, Direction, Equipment, Family, Options};
use v5gw::v5::wire::pstn::{Digit, Element};

use super::rig::{MINUTE, Shape, Site, finish, perform};

#[track_caller]
fn assert_calls_pass(net: &mut Network, ends: [Handle<Equipment>; 2], calls: usize) {
    assert_eq!(finish(net, ends, calls), [""; 0], "{}", net.ladder());
    for end in ends {
        assert_eq!((net.node(end).leftovers().next(), net.endpoints(end)), (None, vec![]));
    }
}

/// A switch and a subscriber's equipment, face to face over one protocol.
fn pair(
    net: &mut Network,
    site: Site,
    sides: Sides,
    options: &Options,
    adjust: [fn(Equipment) -> Equipment; 2],
) -> [Handle<Equipment>; 2] {
    let role = if sides == Sides::V5 { Role::Mgc } else { Role::Mg };
    let switch = site.config(role).far_end(sides).unwrap();
    let access = switch.far_end(sides).unwrap();
    [(switch, adjust[0]), (access, adjust[1])].map(|(config, adjust)| {
        let end = if sides == Sides::V5 {
            Equipment::v5(&config, options, net.now()).unwrap()
        } else {
            Equipment::h248(&config, options, net.now())
        };
        net.add(end.name(), &config, adjust(end))
    })
}

const AUTOMATIC: fn(Equipment) -> Equipment = |end| end;
const SITE: Site = Site::new(Shape::Mg);

#[test]
fn calls_with_audio_pass_over_each_protocol_version_and_family() {
    let v51 = Site { version: "v5.1", ..SITE };
    let tcp = Site { h248: "transport: tcp", ..SITE };
    for (site, sides, family) in [
        (SITE, Sides::V5, None),
        (v51, Sides::V5, None),
        (SITE, Sides::H248, Some(Family::Stimal)),
        (tcp, Sides::H248, Some(Family::AnalogLine)),
    ] {
        let mut net = Network::with_audio(1);
        let ends = pair(
            &mut net,
            site,
            sides,
            &Options { calls: 4, audio: true, family, ..Options::default() },
            [AUTOMATIC; 2],
        );
        assert_calls_pass(&mut net, ends, 4);
    }
}

#[test]
fn a_single_line_takes_calls_both_ways() {
    let mut net = Network::new(1);
    let ends = pair(
        &mut net,
        Site { lines: 1, ..SITE },
        Sides::V5,
        &Options { calls: 6, ..Options::default() },
        [AUTOMATIC; 2],
    );
    assert_calls_pass(&mut net, ends, 6);
}

#[test]
fn a_seed_repeats_a_faulty_run_exactly() {
    let run = |seed, sides| {
        let mut net = Network::new(seed);
        net.faults = Faults {
            frame_loss: 0.02,
            h248_loss: 0.05,
            h248_doubling: 0.1,
            h248_delay: 0.1,
            lateness: Duration::from_millis(700),
        };
        let ends = pair(&mut net, SITE, sides, &Options { calls: 20, ..Options::default() }, [AUTOMATIC; 2]);
        assert_calls_pass(&mut net, ends, 20);
        assert!(net.log.entries.iter().any(|entry| entry.is_lost));
        net.ladder()
    };
    for sides in [Sides::V5, Sides::H248] {
        assert_eq!(run(7, sides), run(7, sides));
        assert_ne!(run(7, sides), run(8, sides));
    }
}

/// What a subscriber makes of a switch that answers with these signals, before and after the recall.
fn subscribers_verdict(sides: Sides, on_answer: impl Fn(usize) -> Vec<Element>) -> Option<String> {
    let mut net = Network::new(1);
    let options = Options { calls: 1, ..Options::default() };
    let [switch, access] = pair(&mut net, SITE, sides, &options, [Equipment::scripted, AUTOMATIC]);
    net.run_for(Duration::from_secs(5));
    perform(&mut net, switch, 0, Act::DialTone);
    perform(&mut net, switch, 0, Act::Connect);
    let signals = net.with(switch, |switch, _| switch.take_signals(0));
    let Element::Digit { digit, .. } = signals[2] else { panic!("{signals:?}") };
    for element in on_answer(usize::from(digit.value() % 3) + 2) {
        net.with(switch, |switch, now| switch.perform(0, Act::Signal(element), now));
        net.run_for(Duration::from_millis(250));
    }
    net.run_for(Duration::from_secs(3));
    perform(&mut net, switch, 0, Act::Release);
    net.run_for(MINUTE);
    net.with(access, |access, _| access.poll_report()).expect("a report").failure
}

#[test]
fn a_subscriber_notices_a_pulse_too_many_or_too_few_and_a_change_of_order() {
    for sides in [Sides::V5, Sides::H248] {
        let answer = |pulses| [vec![REVERSAL], vec![METER_PULSE; pulses]].concat();
        assert_eq!(subscribers_verdict(sides, answer), None);
        assert!(subscribers_verdict(sides, |due| answer(due + 1)).is_some());
        assert!(subscribers_verdict(sides, |due| answer(due - 1)).is_some());
        let late_reversal = |due| [vec![METER_PULSE, REVERSAL], vec![METER_PULSE; due - 1]].concat();
        assert!(
            subscribers_verdict(sides, late_reversal).unwrap().contains("expected [reversed polarity, meter pulse")
        );
    }
}

/// What a switch makes of a subscriber who dials `number` from line 0.
fn switchs_verdict(sides: Sides, strict: bool, number: &[u8], recalls: usize) -> Option<String> {
    let mut net = Network::new(1);
    let [switch, access] =
        pair(&mut net, SITE, sides, &Options { strict, ..Options::default() }, [AUTOMATIC, Equipment::scripted]);
    net.run_for(Duration::from_secs(5));
    perform(&mut net, access, 0, Act::Signal(OFF_HOOK));
    for &pulses in number {
        let digit = Element::Digit { digit: Digit::new(pulses).unwrap(), acknowledge: false };
        net.with(access, |access, now| access.perform(0, Act::Signal(digit), now));
    }
    net.run_for(Duration::from_secs(3));
    assert_eq!(net.with(access, |access, _| access.take_signals(0)).first(), Some(&REVERSAL), "{}", net.ladder());
    for element in [vec![RECALL; recalls], vec![ON_HOOK]].concat() {
        perform(&mut net, access, 0, Act::Signal(element));
    }
    assert_eq!(net.node(access).leftovers().count(), 0);
    net.with(switch, |switch, _| switch.poll_report()).expect("a report").failure
}

#[test]
fn a_strict_switch_notices_a_wrong_digit_and_a_doubled_recall() {
    for sides in [Sides::V5, Sides::H248] {
        assert_eq!(switchs_verdict(sides, true, &[10, 1, 2, 7], 1), None);
        assert_eq!(
            switchs_verdict(sides, true, &[10, 2, 1, 7], 1).unwrap(),
            "0217 is not a number that this line dials"
        );
        assert!(switchs_verdict(sides, true, &[10, 1, 2, 7], 2).unwrap().contains("register recall, register recall"));
    }
}

#[test]
fn a_switch_on_its_own_answers_any_number_and_clears_when_the_line_does() {
    for sides in [Sides::V5, Sides::H248] {
        assert_eq!(switchs_verdict(sides, false, &[1, 1, 2], 0), None);
        assert_eq!(switchs_verdict(sides, false, &[10, 4, 4, 1, 6, 3, 2, 9, 6], 3), None);
    }
}

#[test]
fn an_end_on_its_own_makes_all_the_calls_if_the_other_makes_none() {
    for (sides, answering) in [(Sides::V5, 0), (Sides::V5, 1), (Sides::H248, 0), (Sides::H248, 1)] {
        let mut net = Network::new(1);
        let role = if sides == Sides::V5 { Role::Mgc } else { Role::Mg };
        let switch = SITE.config(role).far_end(sides).unwrap();
        let ends = [0, 1].map(|place| {
            let config = if place == 0 { switch.clone() } else { switch.far_end(sides).unwrap() };
            let options =
                Options { calls: if place == answering { 0 } else { 5 }, strict: false, ..Options::default() };
            let end = if sides == Sides::V5 {
                Equipment::v5(&config, &options, net.now()).unwrap()
            } else {
                Equipment::h248(&config, &options, net.now())
            };
            net.add(end.name(), &config, end)
        });
        net.run_for(MINUTE);
        let made = if answering == 0 { Direction::Outgoing } else { Direction::Incoming };
        for end in ends {
            let reports = net.with(end, |end, _| Vec::from_iter(std::iter::from_fn(|| end.poll_report())));
            let outcomes = Vec::from_iter(reports.into_iter().map(|report| (report.direction, report.failure)));
            assert_eq!(outcomes, vec![(made, None); 5], "{}", net.ladder());
        }
    }
}
