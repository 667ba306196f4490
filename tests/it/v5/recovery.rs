//! Two whole stacks: start-up, calls, failures and overload.

use v5gw::v5::wire::{LinkId, MessageType, Protocol};
use v5gw::v5::{Event, Outage, PathEnd, PathState, PortStatus, Refusal, Side, Version, When};

use super::pair::Pair;
use super::{OFF_HOOK, ON_HOOK, element, port, slot};

const SIDES: [Side; 2] = [Side::An, Side::Le];

#[test]
fn both_versions_come_up_and_carry_a_call_with_no_fault() {
    for (version, links, timeslot) in [(Version::V51, 1, 18), (Version::V52, 1, 1), (Version::V52, 2, 1)] {
        let mut pair = Pair::cold(version, links, 30, |_| {});
        pair.wait(500);
        pair.assert_ready();
        assert_eq!(pair.call(port(16)), slot(0, timeslot));
        pair.an.signal(port(16), ON_HOOK, pair.now).unwrap();
        pair.wait(10);
        assert_eq!(pair.signals(Side::Le, port(16)), [ON_HOOK]);
        pair.clear(port(16));
        pair.wait(200_000);
        pair.assert_ready();
        assert_eq!([pair.an.status().faults, pair.le.status().faults], [0; 2]);
    }
}

#[test]
fn start_up_works_whichever_side_begins_and_however_late() {
    for late in SIDES {
        for delay in [3, 700, 3_999, 4_500, 100_000] {
            let mut pair = Pair::cold(Version::V52, 2, 4, |_| {});
            pair.cut.extend([LinkId(0), LinkId(1)]);
            pair.wait(delay);
            let outage = pair.end(late.peer()).status().outage;
            assert_eq!(outage, Some(Outage::DataLinkDown(Protocol::Control)));
            pair.cut.clear();
            pair.reboot(late);
            pair.wait(500);
            pair.assert_ready();
            // A peer that appears just as a round of SABMEs ends is met on the secondary link.
            let expected = slot(u8::from(delay == 3_999), 16);
            for side in SIDES {
                assert_eq!(pair.end(side).status().channels[0].timeslot, expected, "{late} after {delay}");
            }
        }
    }
}

#[test]
fn start_up_works_with_the_primary_link_down() {
    let mut pair = Pair::cold(Version::V52, 2, 4, |_| {});
    pair.set_link(0, false);
    pair.wait(500);
    pair.assert_ready();
    assert_eq!(pair.call(port(0)), slot(1, 1));
}

#[test]
fn either_side_recovers_from_the_others_restart() {
    for side in SIDES {
        for (switched, accelerated) in [(false, false), (true, false), (false, true)] {
            let mut pair = Pair::cold(Version::V52, 3, 4, |p| p.options.accelerated_alignment = accelerated);
            pair.wait(500);
            if switched {
                pair.le.switch_over(None, pair.now).unwrap();
                pair.wait(500);
            }
            pair.call(port(0));
            let now = pair.now;
            pair.end(side.peer()).block_link(LinkId(2), When::Now, now).unwrap();
            pair.wait(100);
            pair.reboot(side);
            pair.wait(if switched { 12_000 } else { 500 });
            pair.assert_ready();
            let gone = Event::PathEnded { port: port(0), cause: PathEnd::Restart, signal: None, unconfirmed: vec![] };
            assert!(pair.saw(side.peer(), gone));
            assert_eq!(pair.end(side).status().timeslots, 60);
            pair.call(port(0));
        }
    }
}

#[test]
fn a_side_that_comes_back_with_a_port_blocked_makes_that_known() {
    let mut pair = Pair::new(1, 2);
    pair.reboot(Side::An);
    pair.an.block_port(port(1), When::Now, pair.now).unwrap();
    pair.wait(500);
    assert_eq!(pair.le.port_status(port(1)), Some(PortStatus::BlockedThere));
    pair.call(port(0));
}

#[test]
fn a_short_outage_keeps_paths_and_a_long_one_drops_them_and_recovers() {
    for (version, outage) in [(Version::V51, 20_000), (Version::V51, 100_000), (Version::V52, 20_000)] {
        let mut pair = Pair::cold(version, 1, 2, |_| {});
        pair.wait(500);
        pair.call(port(0));
        pair.set_link(0, false);
        assert_eq!(pair.le.status().outage, Some(Outage::LinkDown(LinkId(0))));
        pair.an.signal(port(0), ON_HOOK, pair.now).unwrap();
        pair.wait(5_000);
        pair.set_link(0, true);
        pair.wait(500);
        assert_eq!(pair.signals(Side::Le, port(0)), [ON_HOOK]);

        pair.set_link(0, false);
        pair.le.signal(port(0), element("0201f8"), pair.now).unwrap();
        pair.wait(outage);
        assert!(pair.saw(Side::An, Event::OutOfService(Outage::LinkDown(LinkId(0)))));
        let (cause, unconfirmed) = (PathEnd::Unacknowledged, vec![element("0201f8")]);
        let reported = [cause, PathEnd::InterfaceDown].map(|cause| {
            pair.saw(
                Side::Le,
                Event::PathEnded { port: port(0), cause, signal: None, unconfirmed: unconfirmed.clone() },
            )
        });
        assert!(reported.contains(&true));
        pair.set_link(0, true);
        pair.wait(500);
        pair.assert_ready();
        assert_eq!(pair.signals(Side::An, port(0)), []);
        pair.call(port(0));
    }
}

#[test]
fn all_32768_ports_come_into_service() {
    for (accelerated, time) in [(true, 500), (false, 200_000)] {
        let mut pair = Pair::cold(Version::V52, 1, 32_768, |p| p.options.accelerated_alignment = accelerated);
        pair.wait(500);
        // The first ports take calls while the rest are being unblocked.
        pair.an.establish(port(0), Some(OFF_HOOK), pair.now).unwrap();
        pair.wait(50);
        assert_eq!(pair.an.path(port(0)), PathState::Active);
        pair.le.disconnect(port(0), None, pair.now).unwrap();
        pair.wait(time);
        pair.assert_ready();
        assert_eq!([pair.an.status().faults, pair.le.status().faults], [0; 2]);
        pair.call(port(32_767));
    }
}

#[test]
fn standing_calls_go_before_a_flood_of_new_ones() {
    let mut pair = Pair::new(1, 2_000);
    pair.call(port(0));
    for number in 1..2_000 {
        pair.an.establish(port(number), Some(OFF_HOOK), pair.now).unwrap();
    }
    assert!(pair.an.c_channel_load(pair.now) > 400);
    pair.an.signal(port(0), ON_HOOK, pair.now).unwrap();
    pair.wait(100);
    assert_eq!(pair.signals(Side::Le, port(0)), [ON_HOOK]);
    pair.trace = Some(Vec::new());
    pair.wait(10_000);
    assert_eq!(pair.le.status().paths, 2_000);
    let seizures = pair.trace.take().unwrap().into_iter().filter(|(_, m)| m.kind == MessageType::ESTABLISH);
    assert!(seizures.count() < 2_000);
    assert_eq!(pair.an.c_channel_load(pair.now), 0);

    for number in 0..2_000 {
        pair.le.disconnect(port(number), None, pair.now).unwrap();
    }
    pair.le.deallocate(port(0), pair.now).unwrap();
    pair.wait(10_000);
    pair.assert_ready();
    let refusal = (0..2_000).find_map(|number| pair.le.establish(port(number), None, pair.now).err());
    assert_eq!(refusal, Some(Refusal::Congested));
}

#[test]
fn a_signal_with_no_room_clears_its_path_and_is_reported() {
    let mut pair = Pair::cold(Version::V51, 1, 1, |p| p.options.limits.queue = 8.try_into().unwrap());
    pair.wait(500);
    pair.call(port(0));
    let taken = (0..20).take_while(|_| pair.le.signal(port(0), element("0201f8"), pair.now).is_ok()).count();
    pair.wait(500);
    let unconfirmed = pair.events.iter().find_map(|event| match event {
        (Side::Le, Event::PathEnded { cause: PathEnd::Overload, unconfirmed, .. }) => Some(unconfirmed.len()),
        _ => None,
    });
    assert_eq!((taken, pair.signals(Side::An, port(0)).len(), unconfirmed), (9, 8, Some(9)));
}

/// One thing that a user, an operator or the plant might do.
fn disturb(pair: &mut Pair) {
    let (now, side) = (pair.now, SIDES[pair.random.usize(..2)]);
    let (line, link) = (port(pair.random.u16(..6)), pair.random.u8(..3));
    let when = [When::Now, When::Idle][pair.random.usize(..2)];
    // A refusal is as good an outcome as any.
    let _ = match pair.random.u8(..100) {
        0..20 => pair.end(side).establish(line, Some(OFF_HOOK), now),
        20..40 => pair.end(side).signal(line, ON_HOOK, now),
        40..50 => pair.end(side).disconnect(line, None, now),
        50..62 => pair.le.allocate(line, now),
        62..68 => pair.le.deallocate(line, now),
        68..70 => pair.an.report_fault(line, now),
        70..72 => pair.le.audit(line, now),
        72..76 => pair.end(side).block_port(line, when, now),
        76..84 => pair.end(side).unblock_port(line, now),
        84..86 => pair.end(side).block_link(LinkId(link), when, now),
        86..90 => pair.end(side).unblock_link(LinkId(link), now),
        90..92 => pair.end(side).switch_over(None, now),
        92 => pair.end(side).restart(now),
        93 => return pair.reboot(side),
        94 => {
            pair.cut.insert(LinkId(link));
            return;
        }
        action => return pair.set_link(link, action > 95),
    };
}

#[test]
fn every_line_works_again_after_any_mix_of_faults() {
    for seed in 0..60 {
        println!("seed {seed}");
        let mut pair = Pair::cold(Version::V52, 3, 6, |provisioning| {
            provisioning.options.accelerated_alignment = seed % 3 == 0;
            provisioning.links.iter_mut().for_each(|link| link.sa7 = seed % 4 == 0);
        });
        pair.random.seed(seed);
        pair.loss = [0.0, 0.2][seed as usize % 2];
        for _ in 0..300 {
            disturb(&mut pair);
            let scale = pair.random.u32(..13);
            let pause = pair.random.u64(..1 << scale);
            pair.wait(pause);
        }
        pair.loss = 0.0;
        (0..3).for_each(|link| pair.set_link(link, true));
        for side in SIDES {
            let now = pair.now;
            (0..3).for_each(|link| pair.end(side).unblock_link(LinkId(link), now).unwrap());
            (0..6).for_each(|number| pair.end(side).unblock_port(port(number), now).unwrap());
        }
        pair.wait(60_000);
        for number in 0..6 {
            let _ = pair.le.deallocate(port(number), pair.now);
            let _ = pair.le.disconnect(port(number), None, pair.now);
        }
        pair.wait(10_000);
        pair.assert_ready();
        assert_eq!([pair.an.status().timeslots, pair.le.status().timeslots], [91; 2]);
        for number in 0..6 {
            pair.call(port(number));
        }
    }
}

#[test]
fn random_messages_from_the_peer_never_panic_or_pile_up() {
    let mut random = fastrand::Rng::with_seed(1);
    for side in SIDES {
        let mut b = super::bench::Bench::new(side);
        for _ in 0..3_000 {
            let (_, frame, _) = super::codec::EXAMPLES[random.usize(2..28)];
            let mut message = super::octets(frame).split_off(6);
            let protocol = MessageType(message[3]).protocol().unwrap();
            for _ in 0..random.u8(..3) {
                let index = random.usize(1..message.len());
                message[index] ^= 1 << random.u8(..8);
            }
            b.send_on(protocol, &message);
            b.wait(random.u64(..300));
        }
        assert_eq!(b.stack.status().queued, 0);
        assert!(b.stack.status().faults > 500);
    }
}
