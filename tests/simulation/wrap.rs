//! Counters that wrap around, with verified calls on both sides of the wrap.

use v5gw::sim::Act;
use v5gw::sim::line::{Intervention, METER_PULSE, OFF_HOOK, RECALL};
use v5gw::sim::network::Network;

use super::rig::{MINUTE, Party, SECOND, Shape, Site, World};

const SITE: Site = Site::new(Shape::BackToBack);

#[test]
fn transaction_and_context_ids() {
    let mut world = World::calling(SITE, 40);
    let [_, Party::Mgc(mgc), Party::Mg(mg), _] = world.parties[..] else { unreachable!() };
    world.net.with(mgc, |mgc, _| mgc.age(100));
    world.net.with(mg, |mg, _| mg.age(10));
    world.net.log.limit = usize::MAX;
    world.assert_passes();
    let ladder = world.net.ladder();
    for id in ["T=2147483647{", "T=1{", "C=2147483647{", "C=1{"] {
        assert!(ladder.contains(id), "no {id}");
    }
}

/// Both count to 127.
#[test]
fn sequence_numbers_of_a_path_and_of_its_data_link() {
    let mut world = World::scripted(Network::new(1), SITE, 1);
    let [exchange, cabinet] = world.ends();
    world.net.faults.frame_loss = 0.02;
    world.act(cabinet, 0, Act::Signal(OFF_HOOK), 10 * SECOND);
    for _ in 0..300 {
        world.act(cabinet, 0, Act::Signal(RECALL), SECOND / 2);
        world.act(exchange, 0, Act::Signal(METER_PULSE), SECOND / 2);
    }
    world.net.run_for(MINUTE);
    let [up, down] = world.ends().map(|end| world.net.with(end, |end, _| end.take_signals(0)));
    assert_eq!((&up[1..], down), (&vec![RECALL; 300][..], vec![METER_PULSE; 300]));
}

/// It counts to 127 too.
#[test]
fn sequence_numbers_of_protection() {
    let mut world = World::calling(Site { links: 2, lines: 4, ..SITE }, 0);
    world.net.run_for(20 * SECOND);
    for turn in 1..=140 {
        for end in world.ends() {
            world.net.with(end, |end, now| end.intervene(Intervention::SwitchOver, now));
        }
        world.net.run_for(12 * SECOND);
        let links = [0, 1].map(|gateway| world.status(gateway)["interfaces"][0]["c_channels"][0]["link"].clone());
        assert_eq!(links, [turn % 2; 2], "{}", world.net.ladder());
    }
    let failures = world.try_every_line(4);
    world.assert_none(&failures);
}

/// It has 13 bits, and each allocation and de-allocation takes one.
#[test]
fn bcc_reference_numbers() {
    let mut world = World::scripted(Network::new(1), Site { lines: 2, ..SITE }, 1);
    world.net.log.limit = 200;
    for turn in 0..4200 {
        world.act(world.switch, 0, Act::Connect, SECOND / 10);
        assert_eq!(
            world.ends().map(|end| world.net.endpoints(end).len()),
            [1, 1],
            "turn {turn}: {}",
            world.net.ladder()
        );
        world.act(world.switch, 0, Act::Disconnect, SECOND / 10);
    }
    world.net.run_for(MINUTE);
    world.assert_none(&world.leftovers());
}
