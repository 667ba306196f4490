//! Link blocking and identification.

use v5gw::v5::wire::LinkId;
use v5gw::v5::{BearerEnd, Event, LinkProblem, Outage, Provisioning, Refusal, Side, Version, When};

use super::bench::Bench;
use super::pair::Pair;
use super::{port, provisioning, slot};

const LINK: LinkId = LinkId(2);

fn with_sa7(provisioning: &mut Provisioning) {
    provisioning.links.iter_mut().for_each(|link| link.sa7 = true);
}

/// Link 2 has just come up, and the stack has asked to identify it.
fn identifying(side: Side) -> Bench {
    let mut provisioning = provisioning(side, Version::V52, 3, [5]);
    provisioning.links[2].sa7 = true;
    let mut b = Bench::cold(provisioning);
    b.forget();
    b.send("fce3 12 210187 220180 2303000001");
    match side {
        Side::An => b.expect(&["0002 30 300180", "fce3 12 210190", "fce3 12 210191"]),
        Side::Le => b.expect(&["0002 30 300180"]),
    }
    b.send("0000 1f");
    b
}

fn problem(b: &Bench) -> Option<LinkProblem> {
    b.stack.status().links[2].problem
}

#[test]
fn a_link_is_used_once_its_sa7_has_been_seen() {
    let mut b = identifying(Side::Le);
    assert_eq!(b.stack.status().outage, Some(Outage::IdentifyingLinks));
    b.exchange("0002 30 300180", &["0002 30 300183"]);
    b.exchange("0002 30 300181", &[]);
    b.stack.handle_sa7(LinkId(1), true, b.now);
    assert_eq!(problem(&b), Some(LinkProblem::Identifying));
    b.stack.handle_sa7(LINK, true, b.now);
    b.expect(&["0002 30 300182", "fce3 12 210190", "fce3 12 210191"]);
    assert_eq!(problem(&b), None);
}

#[test]
fn the_an_yields_to_the_le_and_asks_again() {
    let mut b = identifying(Side::An);
    b.exchange("0002 30 300180", &["0002 30 300181"]);
    b.exchange("0002 30 300183", &[]);
    assert!(b.stack.sa7_zero(LINK) && !b.stack.sa7_zero(LinkId(1)));
    b.exchange("0002 30 300182", &["0002 30 300180"]);
    assert!(!b.stack.sa7_zero(LINK));
    b.exchange("0002 30 300183", &[]);
    b.expect_after(3_000, &["0002 30 300180"]);
    b.exchange("0001 30 300180", &["0001 30 300183"]);
    b.exchange("0009 30 300180", &["0009 30 300183"]);
}

#[test]
fn a_peer_that_does_not_identify_links_does_not_stop_them() {
    let mut b = identifying(Side::Le);
    b.send("0002 30 300183");
    assert_eq!(problem(&b), None);
    let mut b = identifying(Side::Le);
    b.wait(3_000);
    b.expect_fault("link 2 is used unchecked");
    assert_eq!(problem(&b), None);
}

#[test]
fn a_misconnected_link_stays_out_of_use_until_it_is_mended() {
    let mut pair = Pair::cold(Version::V52, 3, 9, with_sa7);
    pair.no_sa7.insert(LINK);
    pair.wait(20_000);
    pair.assert_ready();
    for status in [pair.an.status(), pair.le.status()] {
        let problems = Vec::from_iter(status.links.iter().map(|link| link.problem));
        assert_eq!(problems, [None, None, Some(LinkProblem::Misconnected)]);
    }
    assert!((0..9).all(|number| pair.call(port(number)).link() != LINK));
    pair.no_sa7.clear();
    pair.wait(31_000);
    assert_eq!([pair.an.status().timeslots, pair.le.status().timeslots], [91; 2]);
}

#[test]
fn sixteen_links_are_identified_within_seconds() {
    let mut pair = Pair::cold(Version::V52, 16, 4, with_sa7);
    pair.wait(2_000);
    pair.assert_ready();
    assert_eq!(pair.le.status().timeslots, 16 * 31 - 2);
    let falls =
        |side| pair.events.iter().filter(move |e| matches!(e, (s, Event::Sa7 { zero: true, .. }) if *s == side));
    assert_eq!(falls(Side::An).count(), 16);
}

#[test]
fn either_end_blocks_a_link_now_or_when_idle() {
    for side in [Side::An, Side::Le] {
        for when in [When::Now, When::Idle] {
            let mut pair = Pair::new(3, 9);
            let timeslots = [0, 1, 2].map(|number| pair.call(port(number)));
            assert_eq!(timeslots[2], slot(2, 1));
            let now = pair.now;
            pair.end(side).block_link(LINK, when, now).unwrap();
            pair.wait(100);
            assert!((3..9).all(|number| pair.call(port(number)).link() != LINK));
            let cut = Event::BearerLost { port: port(2), timeslot: slot(2, 1), cause: BearerEnd::LinkDown };
            assert_eq!(pair.saw(side, cut), when == When::Now);
            if when == When::Idle {
                pair.clear(port(2));
            }
            assert_eq!(pair.end(side).status().links[2].problem, Some(LinkProblem::BlockedHere));
            assert_eq!(pair.end(side.peer()).status().links[2].problem, Some(LinkProblem::BlockedThere));
            assert_eq!([pair.an.bearer(port(2)), pair.le.bearer(port(2))], [None; 2]);
            let now = pair.now;
            pair.end(side).unblock_link(LINK, now).unwrap();
            pair.wait(100);
            assert_eq!([pair.an.status().timeslots, pair.le.status().timeslots], [91; 2]);
        }
    }
}

#[test]
fn a_link_whose_c_channel_cannot_move_is_not_blocked() {
    let mut b = Bench::with(provisioning(Side::Le, Version::V52, 1, [5]));
    assert_eq!(b.stack.block_link(LinkId(0), When::Now, b.now), Err(Refusal::NoStandby));
    b.exchange("0000 30 300187", &["0000 30 300184"]);
    Bench::new(Side::Le).exchange("0001 30 300187", &["0001 30 300185"]);
}
