//! Exchange, `role: mgc`, `role: mg` and cabinet: what goes in at one end comes out at the other.

use std::time::Duration;

use v5gw::media::{Command, Signal as Sound};
use v5gw::sim::line::{OFF_HOOK, ON_HOOK, REVERSAL, pulses};
use v5gw::sim::network::{Faults, Handle, Network};
use v5gw::sim::{Act, Equipment};
use v5gw::v5::wire::pstn::{Element, PulseType, SteadyType};

use super::rig::{MINUTE, SECOND, Shape, Site, World};

const SITE: Site = Site { lines: 1, ..Site::new(Shape::BackToBack) };

/// From its octets, as H.248.34 numbers them.
fn element(octets: &[u8]) -> Element {
    Element::parse(octets).unwrap()
}

fn table_1() -> impl Iterator<Item = Element> {
    (0..=26).chain(29..=30).map(|kind| element(&[0x03, 1, 0x80 | kind]))
}

fn table_2() -> impl Iterator<Item = Element> {
    (0..=4).map(|kind| element(&[0x80 | kind]))
}

fn table_3() -> impl Iterator<Item = Element> {
    (107..=127).map(|kind| element(&[0x02, 1, 0x80 | kind]))
}

fn digits() -> impl Iterator<Item = Element> {
    (1..=15).map(|pulses| element(&[0x04, 1, 0x80 | pulses]))
}

/// A call with a speech path.
fn in_call(net: Network, site: Site) -> World {
    let mut world = World::scripted(net, site, 1);
    world.act(world.access, 0, Act::Signal(OFF_HOOK), SECOND);
    world.act(world.switch, 0, Act::Connect, SECOND);
    let switch = world.switch;
    assert_eq!(arrived(&mut world, switch), [OFF_HOOK], "{}", world.net.ladder());
    world
}

fn arrived(world: &mut World, end: Handle<Equipment>) -> Vec<Element> {
    world.net.with(end, |end, _| end.take_signals(0))
}

/// One by one, then all at once, then all at once while packets are lost, doubled and late.
#[track_caller]
fn assert_arrive_as_sent(is_from_exchange: bool, elements: &[Element]) {
    let faults = Faults { frame_loss: 0.01, h248_loss: 0.1, h248_doubling: 0.2, h248_delay: 0.2, lateness: SECOND };
    for (gap, faults) in
        [(3 * SECOND, Faults::default()), (Duration::ZERO, Faults::default()), (Duration::ZERO, faults)]
    {
        let mut world = in_call(Network::new(1), SITE);
        let (from, to) = if is_from_exchange { (world.switch, world.access) } else { (world.access, world.switch) };
        world.net.faults = faults;
        elements.iter().for_each(|element| world.act(from, 0, Act::Signal(element.clone()), gap));
        world.net.run_for(5 * MINUTE);
        assert_eq!(arrived(&mut world, to), elements, "{}", world.net.ladder());
    }
}

#[test]
fn each_steady_and_pulsed_signal_reaches_the_line() {
    assert_arrive_as_sent(true, &Vec::from_iter(table_1().chain(table_3())));
}

#[test]
fn each_steady_and_pulsed_signal_and_line_information_reaches_the_exchange() {
    let others = table_1().filter(|signal| !matches!(*signal, OFF_HOOK | ON_HOOK));
    assert_arrive_as_sent(false, &Vec::from_iter(others.chain(table_3()).chain(table_2()).chain([ON_HOOK, OFF_HOOK])));
}

#[test]
fn line_information_needs_no_call() {
    let mut world = World::scripted(Network::new(1), SITE, 1);
    let [exchange, cabinet] = world.ends();
    table_2().for_each(|information| world.act(cabinet, 0, Act::Signal(information), SECOND));
    assert_eq!(arrived(&mut world, exchange), Vec::from_iter(table_2()), "{}", world.net.ladder());
    world.assert_none(&world.leftovers());
}

#[test]
fn pulses_keep_their_duration_and_count() {
    let train = |(duration, count): (u8, u8)| element(&[0x02, 3, 0xfb, duration, 0x80 | count]);
    let timed = |duration: u8| element(&[0x02, 2, 0xfe, 0x80 | duration]);
    assert_arrive_as_sent(
        true,
        &Vec::from_iter([(0, 2), (3, 31), (31, 5)].map(train).into_iter().chain([1, 7, 31].map(timed))),
    );
}

#[test]
fn digits_and_sequences_cross_both_ways() {
    assert_arrive_as_sent(true, &Vec::from_iter(digits().chain((0..16).map(|kind| element(&[0xa0 | kind])))));
    assert_arrive_as_sent(false, &Vec::from_iter(digits().chain((0..16).map(|kind| element(&[0xb0 | kind])))));
}

#[test]
fn each_ringing_type_reaches_the_line() {
    let mut world = World::scripted(Network::new(1), SITE, 1);
    let [exchange, cabinet] = world.ends();
    let ringing = Vec::from_iter(
        (0..=127).map(|kind| element(&[0x01, 1, 0x80 | kind])).chain([Element::Steady(SteadyType::STOP_RINGING)]),
    );
    ringing.iter().for_each(|element| world.act(exchange, 0, Act::Signal(element.clone()), SECOND));
    assert_eq!(arrived(&mut world, cabinet), ringing, "{}", world.net.ladder());
}

#[test]
fn attenuation_and_protocol_parameters_reach_the_line() {
    let parameters: [&[u8]; 7] = [
        &[0x24, 1, 0x83],
        &[0x10, 2, 0xf6, 0x85],
        &[0x10, 2, 0x85, 0x89],
        &[0x11, 2, 0x85, 0x81],
        &[0x11, 2, 0xf6, 0xfb],
        &[0x12, 1, 0x85],
        &[0x12, 1, 0xf6],
    ];
    assert_arrive_as_sent(true, &parameters.map(element));
}

#[test]
fn pulse_notifications_come_back_as_they_were_asked_for() {
    for (request, notifications) in [(0xc3, 1), (0xa3, 3)] {
        let mut world = in_call(Network::new(1), SITE);
        let [exchange, cabinet] = world.ends();
        let pulse = element(&[0x02, 3, 0xfb, 0x00, request]);
        world.act(exchange, 0, Act::Signal(pulse.clone()), 10 * SECOND);
        assert_eq!(arrived(&mut world, cabinet), [pulse], "{}", world.net.ladder());
        assert_eq!(
            arrived(&mut world, exchange),
            vec![Element::PulseNotification; notifications],
            "{}",
            world.net.ladder()
        );
    }
}

#[test]
fn resource_unavailable_comes_back_with_the_signal_that_was_refused() {
    for delay in [SECOND / 50, SECOND] {
        let mut world = in_call(Network::new(1), SITE);
        let [exchange, cabinet] = world.ends();
        world.act(exchange, 0, Act::Signal(REVERSAL), delay);
        world.act(cabinet, 0, Act::Signal(REVERSAL.unavailable()), SECOND);
        assert_eq!(arrived(&mut world, exchange), [REVERSAL.unavailable()], "{}", world.net.ladder());
    }
}

/// The layout is invented: see `docs/mappings.md`.
const METERING: &str = "extends: h248.34
metering:
  enable: {template: 80 80 80, repetition: 60 00 00, rate: 00 7f 00, count: 00 00 7f, stop: 1}
  report: {template: 80 80, type: 60 00, count: 00 7f, types: {continuing: 0, stopped: 1, acknowledged: 2, failed: 3}}
";

#[test]
fn the_pulses_of_enable_metering_add_up_on_the_line_and_in_the_reports() {
    let folder = tempfile::tempdir().unwrap();
    let mapping = folder.path().join("metering.yaml");
    std::fs::write(&mapping, METERING).unwrap();
    let site = Site { mgc: format!("mapping: '{}'", mapping.display()).leak(), ..SITE };
    let totals = |world: &mut World| {
        let on_line: usize =
            arrived(world, world.access).iter().map(|element| pulses(element, PulseType::METER_PULSE)).sum();
        let reports = arrived(world, world.switch).into_iter().map(|report| usize::from(report.to_vec()[3] & 0x7f));
        (on_line, reports.sum::<usize>())
    };
    let mut world = in_call(Network::new(1), site);
    // Seven pulses, a second apart.
    world.act(world.switch, 0, Act::Signal(element(&[0x22, 3, 0x80, 0x81, 0x87])), MINUTE);
    assert_eq!(totals(&mut world), (7, 7), "{}", world.net.ladder());
    // One each second with a report for every five, until it is stopped.
    world.act(world.switch, 0, Act::Signal(element(&[0x22, 3, 0xe0, 0x81, 0x85])), 22 * SECOND + SECOND / 2);
    world.act(world.switch, 0, Act::Signal(element(&[0x22, 3, 0xa0, 0x80, 0x80])), MINUTE);
    assert_eq!(totals(&mut world), (23, 23), "{}", world.net.ladder());
}

#[test]
fn a_minute_of_a_law_crosses_bit_for_bit_each_way() {
    const SAMPLES: usize = 60 * 8000;
    let mut world = in_call(Network::with_audio(1), SITE);
    let mut random = fastrand::Rng::with_seed(1);
    let ends =
        world.ends().map(|end| (end, world.net.endpoints(end)[0], Vec::from_iter((0..SAMPLES).map(|_| random.u8(..)))));
    for (end, endpoint, said) in &ends {
        world.net.media(*end, Command::Record { endpoint: *endpoint, samples: SAMPLES + 8000 });
        world.net.media(*end, Command::play(*endpoint, 1, Sound::Audio(said.as_slice().into())));
    }
    world.net.run_for(MINUTE + 2 * SECOND);
    for [(_, _, said), (end, endpoint, _)] in [[&ends[0], &ends[1]], [&ends[1], &ends[0]]] {
        let heard = world.net.recording(*end, *endpoint).unwrap();
        let delay = heard.windows(16).position(|piece| piece == &said[..16]).expect("the start is heard");
        assert_eq!(said.iter().zip(&heard[delay..delay + SAMPLES]).position(|(said, heard)| said != heard), None);
    }
}
