//! Port control, and the common control of start-up.

use v5gw::v5::wire::{LinkId, Timeslot};
use v5gw::v5::{Event, Interface, Options, Outage, PathEnd, PortStatus, Provisioning, Refusal, Side, Version, When};

use super::bench::{Bench, PORT};
use super::{octets, port, provisioning, slot};

const UNBLOCK: &str = "0105 10 200191";
const BLOCK: &str = "0105 10 200193";
const WHO: &str = "fce3 12 210186";
const ME: &str = "fce3 12 210187 220180 2303000001";
const RESTART: &str = "fce3 12 210190";
const RESTARTED: &str = "fce3 12 210191";

fn one_port(side: Side) -> Provisioning {
    provisioning(side, Version::V52, 1, [5])
}

fn service(in_service: bool) -> Event {
    Event::PortService { port: PORT, in_service }
}

#[test]
fn every_message_of_a_start_up_that_the_peer_leads() {
    let mut b = Bench::cold(provisioning(Side::An, Version::V51, 1, [5]));
    b.acknowledge = false;
    b.expect(&[WHO]);
    b.exchange(WHO, &["fce3 13 210186"]);
    b.exchange("fce3 13 210186", &[ME]);
    b.exchange("fce3 13 210187", &[]);
    b.exchange(RESTART, &["fce3 13 210190", RESTARTED]);
    b.exchange("fce3 13 210191", &[]);
    b.exchange(RESTARTED, &["fce3 13 210191"]);
    b.exchange(UNBLOCK, &["0105 11 200191"]);
    assert_eq!(b.stack.status().outage, Some(Outage::Identifying));
    b.exchange(ME, &["fce3 13 210187", UNBLOCK]);
    b.expect_events(&[Event::LinkService { link: LinkId(0), in_service: true }, Event::InService]);
    b.exchange("0105 11 200191", &[]);
    b.expect_events(&[service(true)]);
}

#[test]
fn a_wrong_identity_stops_start_up_and_says_why() {
    let mut b = Bench::cold(one_port(Side::Le));
    b.expect(&[WHO]);
    b.expect_after(15_000, &[WHO]);
    for (answer, words) in [
        ("220180 2303000007", "interface ID is 7 at the far end, 1 here"),
        ("220183 2303000001", "provisioning variant is 3 at the far end, 0 here"),
    ] {
        b.exchange(&format!("fce3 12 210187 {answer}"), &[]);
        assert_eq!(b.stack.status().outage.unwrap().to_string(), words);
        b.expect_fault(words);
        assert_eq!(b.stack.establish(PORT, None, b.now), Err(Refusal::OutOfService));
        b.expect_after(15_000, &[WHO]);
    }
    b.exchange(ME, &[RESTART, RESTARTED]);
    b.expect_after(120_000, &[RESTART, RESTARTED]);
    b.exchange(RESTARTED, &[UNBLOCK]);
}

#[test]
fn a_restart_drops_paths_and_keeps_the_blocking_of_ports() {
    let mut b = Bench::new(Side::An);
    b.stack.block_port(port(6), When::Now, b.now).unwrap();
    b.send("0105 00");
    b.forget();
    b.exchange(RESTART, &[RESTARTED]);
    b.exchange("0105 00", &[]);
    b.exchange(RESTARTED, &[]);
    b.expect_events(&[
        Event::OutOfService(Outage::Restarting),
        service(false),
        Event::PathEnded { port: PORT, cause: PathEnd::Restart, signal: None, unconfirmed: vec![] },
        Event::InService,
        service(true),
    ]);
    b.stack.restart(b.now).unwrap();
    b.exchange(RESTARTED, &[RESTART, RESTARTED]);
    assert_eq!(b.stack.port_status(port(6)), Some(PortStatus::BlockedHere));
}

#[test]
fn unblocking_needs_both_ends_and_either_may_block() {
    for side in [Side::An, Side::Le] {
        let mut b = Bench::started(one_port(side));
        b.expect(&[UNBLOCK]);
        assert_eq!(b.stack.port_status(PORT), Some(PortStatus::Unblocking));
        b.exchange(BLOCK, &[]);
        assert_eq!(b.stack.port_status(PORT), Some(PortStatus::BlockedThere));
        b.expect_after(100_000, &[]);
        b.forget();
        b.exchange(UNBLOCK, &[UNBLOCK]);
        b.stack.block_port(PORT, When::Now, b.now).unwrap();
        b.expect(&[BLOCK]);
        b.exchange(UNBLOCK, &[BLOCK]);
        b.stack.unblock_port(PORT, b.now).unwrap();
        b.expect(&[UNBLOCK]);
        b.expect_after(30_000, &[BLOCK, UNBLOCK]);
        b.exchange(UNBLOCK, &[]);
        b.expect_events(&[service(true), service(false), service(true)]);
        // A peer that has lost its state gets an answer, and one that echoes gets no loop.
        b.exchange(UNBLOCK, &[UNBLOCK]);
        b.exchange(UNBLOCK, &[]);
    }
}

#[test]
fn an_unacknowledged_message_is_repeated_once_and_the_next_waits() {
    let mut b = Bench::with(one_port(Side::Le));
    b.acknowledge = false;
    b.stack.block_port(PORT, When::Now, b.now).unwrap();
    b.stack.unblock_port(PORT, b.now).unwrap();
    b.expect(&[BLOCK]);
    b.exchange("0105 11 200191", &[]);
    b.expect_after(1_000, &[BLOCK]);
    b.expect_after(1_000, &[UNBLOCK]);
    b.expect_fault("no answer to PORT CONTROL block");
}

#[test]
fn a_deferred_block_waits_for_the_call_to_end() {
    let mut b = Bench::with(one_port(Side::An));
    b.send("0105 00");
    b.stack.block_port(PORT, When::Idle, b.now).unwrap();
    b.expect(&["0105 10 200195"]);
    assert!(b.stack.port_in_service(PORT));
    b.exchange("0105 09", &[BLOCK]);

    let mut b = Bench::with(one_port(Side::Le));
    b.send("0105 00");
    b.exchange("0105 10 200195", &[]);
    b.exchange("0105 09", &[BLOCK]);
    b.exchange(UNBLOCK, &[UNBLOCK]);
    b.exchange("0105 10 200195", &[BLOCK]);
}

#[test]
fn a_peer_that_uses_a_blocked_port_is_told_again() {
    let mut b = Bench::started(Provisioning { unblock_ports: false, ..one_port(Side::Le) });
    b.exchange("0105 00 030184", &[BLOCK]);
}

#[test]
fn isdn_unknown_ports_and_new_variants_are_refused() {
    let mut b = Bench::new(Side::An);
    b.exchange("0803 10 200191", &["0803 10 200193"]);
    b.expect_fault("ISDN ports stay blocked");
    b.exchange("0109 10 200191", &["0109 10 200193"]);
    b.exchange("fce3 12 21019a", &["fce3 12 21019c"]);
    b.exchange("fce3 12 210180 220182", &["fce3 12 210182 220182 f0"]);
    b.exchange("fce3 12 210183 220182", &["fce3 12 210185 220182 f0"]);
    b.stack.handle_frame(slot(0, 16), &octets("0803 0081 0000 08010105"), b.now);
    assert_eq!(b.stack.status().isdn_frames, 1);
    b.acknowledge = false;
    b.exchange("0105 10", &[]);
    b.expect_fault("mandatory element missing");
    b.expect_events(&[]);
}

#[test]
fn accelerated_alignment_falls_back_to_one_port_at_a_time() {
    let asking = || {
        let mut provisioning = one_port(Side::Le);
        provisioning.options.accelerated_alignment = true;
        let mut b = Bench::started(provisioning);
        b.expect(&["fce3 12 210196"]);
        b
    };
    let mut b = asking();
    b.exchange("fce3 12 210197", &["fce3 12 210199"]);
    assert!(b.stack.port_in_service(PORT));
    asking().exchange("fce3 12 210198", &[UNBLOCK]);
    asking().expect_after(20_000, &[UNBLOCK]);
    // The peer has rejected the request and accepted its repeat, so it has unblocked the port unasked.
    let mut b = asking();
    b.exchange("fce3 12 210198", &[UNBLOCK]);
    b.exchange("0105 10 200193", &[]);
    b.exchange("fce3 12 210197", &[UNBLOCK]);
}

#[test]
fn after_accelerated_alignment_unwanted_ports_are_blocked_singly() {
    let mut b = Bench::started(provisioning(Side::An, Version::V52, 1, [5, 6]));
    b.stack.block_port(port(6), When::Now, b.now).unwrap();
    b.forget();
    b.exchange("fce3 12 210192", &["fce3 12 210193", "fce3 12 210195", "0106 10 200193"]);
    b.expect_events(&[service(true)]);
    b.exchange("fce3 12 21019e", &["fce3 12 21019f", "fce3 12 2101a1"]);
    b.expect_events(&[service(false)]);
    b.stack.block_port(PORT, When::Now, b.now).unwrap();
    b.exchange("fce3 12 210196", &["fce3 12 210198"]);
}

#[test]
fn bad_provisioning_is_refused_with_its_cause() {
    let refusal = |version, links, ports, change: fn(&mut Provisioning)| {
        let mut provisioning = provisioning(Side::An, version, links, 0..ports);
        change(&mut provisioning);
        Interface::new(provisioning, std::time::Instant::now()).unwrap_err().to_string()
    };
    const ELSEWHERE: Timeslot = slot(9, 16);
    for (refusal, words) in [
        (refusal(Version::V51, 2, 1, |_| {}), "2 links"),
        (refusal(Version::V52, 17, 1, |_| {}), "17 links"),
        (refusal(Version::V52, 0, 1, |_| {}), "0 links"),
        (refusal(Version::V51, 1, 31, |_| {}), "port 30 has no timeslot"),
        (
            refusal(Version::V51, 1, 2, |p| {
                p.fixed.insert(port(1), slot(0, 16));
            }),
            "port 1 cannot",
        ),
        (refusal(Version::V52, 1, 2, |p| p.ports.push(port(1))), "port 1 is listed twice"),
        (refusal(Version::V52, 1, 2, |p| p.pstn_channel = 1), "no C-channel"),
        (refusal(Version::V52, 2, 2, |p| p.standby.push(ELSEWHERE)), "link 9 timeslot 16"),
        (refusal(Version::V52, 2, 2, |p| p.secondary = Some(slot(0, 15))), "secondary link"),
    ] {
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn options_are_read_with_defaults_and_refuse_what_is_unknown_or_zero() {
    let read = serde_json::from_str::<Options>;
    let options = read(r#"{"collision": "terminating", "timers": {"tr_ms": 5000}}"#).unwrap();
    assert_eq!(options.timers.tr_ms.duration().as_secs(), 5);
    assert_eq!(options.timers.tt_ms.duration().as_secs(), 10);
    assert!(read(r#"{"timers": {"tr": 5}}"#).is_err());
    assert!(read(r#"{"timers": {"t200_ms": 0}}"#).is_err());
}

#[test]
fn a_port_takes_no_call_while_a_block_of_ours_waits_to_be_sent() {
    let mut b = Bench::new(Side::An);
    b.acknowledge = false;
    for _ in 0..2 {
        b.stack.block_port(PORT, When::Now, b.now).unwrap();
        b.stack.unblock_port(PORT, b.now).unwrap();
    }
    b.send("0105 11 200193");
    b.send(UNBLOCK);
    b.forget();
    b.exchange("0105 00 010180", &["0105 09"]);
    assert!(!b.stack.port_in_service(PORT));
}
