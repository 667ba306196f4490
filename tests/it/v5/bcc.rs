//! Bearer channel connection, on each side.

use v5gw::v5::wire::bcc::RejectCause;
use v5gw::v5::wire::{LinkId, Protocol, Timeslot};
use v5gw::v5::{BearerEnd, Event, Refusal, Side, Version};

use super::bench::{Bench, PORT};
use super::{port, provisioning, slot};

const SLOT: Timeslot = slot(0, 1);
const ALLOCATION: &str = "0001 20 40020105 42020001";
const CONNECTED: Event = Event::BearerConnected { port: PORT, timeslot: SLOT };

fn lost(cause: BearerEnd) -> Event {
    Event::BearerLost { port: PORT, timeslot: SLOT, cause }
}

fn allocating() -> Bench {
    let mut b = Bench::new(Side::Le);
    b.stack.allocate(PORT, b.now).unwrap();
    b.expect(&[ALLOCATION]);
    b
}

fn connected(side: Side) -> Bench {
    let mut b = if side == Side::Le { allocating() } else { Bench::new(side) };
    if side == Side::Le {
        b.exchange("0001 21", &[]);
    } else {
        b.exchange(ALLOCATION, &[]);
        b.exchange(ALLOCATION, &[]);
        b.expect_events(&[Event::Allocation { port: PORT, timeslot: SLOT }]);
        b.stack.accept_allocation(PORT, SLOT, b.now).unwrap();
        b.expect(&["0001 21"]);
    }
    b.expect_events(&[CONNECTED]);
    assert_eq!(b.stack.bearer(PORT), Some(SLOT));
    b
}

#[test]
fn a_timeslot_is_free_only_when_the_an_has_let_go() {
    let mut b = connected(Side::Le);
    b.stack.deallocate(PORT, b.now).unwrap();
    b.expect(&["0002 23 40020105 42020001"]);
    b.expect_events(&[lost(BearerEnd::Released)]);
    assert_eq!(b.stack.status().timeslots_in_use, 1);
    b.send("0002 24");
    assert_eq!(b.stack.status().timeslots_in_use, 0);
    b.stack.allocate(PORT, b.now).unwrap();
    b.expect(&["0003 20 40020105 42020101"]);
}

#[test]
fn silence_leads_to_a_repeat_a_deallocation_and_an_audit() {
    let mut b = allocating();
    b.expect_after(1_500, &[ALLOCATION]);
    b.expect_after(1_500, &["0002 23 40020105 42020001"]);
    b.expect_events(&[Event::AllocationFailed { port: PORT, cause: BearerEnd::NoAnswer }]);
    b.expect_after(2_000, &["0002 23 40020105 42020001"]);
    b.expect_after(2_000, &["0003 26 42020001"]);
    b.expect_after(1_500, &["0003 26 42020001"]);
    b.exchange("0003 27 460180", &[]);
    assert_eq!(b.stack.status().timeslots_in_use, 0);
}

#[test]
fn an_abort_keeps_the_reference_and_ignores_the_late_answer() {
    let mut b = allocating();
    b.stack.deallocate(PORT, b.now).unwrap();
    b.exchange("0001 21", &["0001 23 40020105 42020001"]);
    b.exchange("0001 24", &[]);
    b.expect_after(10_000, &[]);
    b.expect_events(&[]);
    assert_eq!((b.stack.bearer(PORT), b.stack.status().timeslots_in_use), (None, 0));
}

#[test]
fn a_reject_about_the_port_fails_the_call() {
    let mut b = allocating();
    b.exchange("0001 22 440181", &[]);
    let cause = BearerEnd::Rejected(RejectCause::AN_FAULT);
    b.expect_events(&[Event::AllocationFailed { port: PORT, cause }]);
    assert_eq!(b.stack.status().timeslots_in_use, 0);
}

#[test]
fn stale_connections_in_the_an_are_found_and_cleared_and_the_call_goes_on() {
    let mut b = allocating();
    b.exchange("0001 22 440184", &["0002 26 42020001", "0003 20 40020105 42020101"]);
    b.exchange("0002 27 40020106 42020001", &["0004 23 40020106 42020001"]);
    b.exchange("0003 22 440183", &["0005 26 40020105"]);
    b.exchange("0005 27 40020105 42020009", &["0006 23 40020105 42020009", "0007 20 40020105 42020101"]);
    for answer in ["0004 24", "0006 24", "0007 21"] {
        b.exchange(answer, &[]);
    }
    b.expect_events(&[Event::BearerConnected { port: PORT, timeslot: slot(1, 1) }]);
    assert_eq!(b.stack.status().timeslots_in_use, 1);
}

#[test]
fn an_audit_or_an_an_fault_ends_a_connection_that_the_an_lacks() {
    let mut b = connected(Side::Le);
    b.stack.audit(PORT, b.now).unwrap();
    b.exchange("0002 27 40020105 42020001", &["0002 26 40020105"]);
    b.exchange("8001 28 40020105 42020009", &["8001 29"]);
    b.expect_events(&[]);
    b.stack.audit(PORT, b.now).unwrap();
    b.exchange("0003 27 40020105 460180", &["0003 26 40020105", "0004 23 40020105 42020001"]);
    b.expect_events(&[lost(BearerEnd::Audit)]);

    let mut b = connected(Side::Le);
    b.exchange("8001 28 42020001", &["8001 29", "0002 23 40020105 42020001"]);
    b.expect_events(&[lost(BearerEnd::AnFault)]);
}

#[test]
fn the_pool_is_the_bearer_channels_of_links_in_service() {
    let mut b = Bench::with(provisioning(Side::Le, Version::V52, 2, 0..31));
    b.stack.set_link_up(LinkId(1), false, b.now);
    for number in 0..30 {
        b.stack.allocate(port(number), b.now).unwrap();
        b.send(&format!("00{:02x} 21", number + 1));
    }
    assert_eq!(b.stack.allocate(port(30), b.now), Err(Refusal::NoTimeslot));
    let used = Vec::from_iter((0..30).map(|number| b.stack.bearer(port(number)).unwrap()));
    assert_eq!(used, Vec::from_iter((1..16).chain(17..32).map(|number| slot(0, number))));
}

#[test]
fn the_an_answers_each_request_with_the_right_cause() {
    let mut b = connected(Side::An);
    for (request, answer) in [
        ("20 40020105 42020001", "21"),
        ("20 40020105 42020002", "22 440183"),
        ("20 40020106 42020001", "22 440184"),
        ("20 40020109 42020002", "22 44018b"),
        ("20 40020803 410181 42020002", "22 44018b"),
        ("20 40020106 42020000", "22 44018c"),
        ("20 40020106 42020702", "22 44018d"),
        ("20 40020106 42020110", "22 44018f"),
        ("23 40020105 42020002", "25 440188"),
        ("23 40020106 42020001", "25 440189"),
        ("23 40020106 42020002", "24"),
        ("26 40020105", "27 40020105 42020001"),
        ("26 42020001", "27 40020105 42020001"),
        ("26 40020106", "27 460180"),
        ("26 40020109", "27 460182"),
        ("26 42020000", "27 460183"),
        ("26 42020702", "27 460184"),
        ("26 42020010", "27 460185"),
        ("2f", "2a 4502842f"),
        ("20 42020002", "2a 4503872040"),
        ("20 40020106", "2a 4503872042"),
    ] {
        b.exchange(&format!("0102 {request}"), &[&format!("0102 {answer}")]);
    }
    b.expect_events(&[]);
    b.send("0001 30 300185");
    b.exchange("0003 20 40020106 42020102", &["0003 22 440190"]);
    b.send("0106 10 200193");
    b.exchange("0004 20 40020106 42020002", &["0106 10 200191", "0004 22 440186"]);
    b.forget();
    b.exchange("0005 23 40020105 42020001", &["0005 24"]);
    b.expect_events(&[lost(BearerEnd::Released)]);
}

#[test]
fn the_an_user_may_reject_and_a_stale_answer_is_refused() {
    let mut b = Bench::new(Side::An);
    b.send(ALLOCATION);
    b.stack.reject_allocation(PORT, SLOT, RejectCause::AN_BLOCKED, b.now).unwrap();
    b.expect(&["0001 22 440182"]);
    b.send(ALLOCATION);
    b.exchange("0001 23 40020105 42020001", &["0001 24"]);
    b.send("0002 20 40020105 42020002");
    assert_eq!(b.stack.accept_allocation(PORT, SLOT, b.now), Err(Refusal::NoBearer));
}

#[test]
fn a_repeat_that_crosses_the_reject_connects_nothing() {
    for is_fault in [false, true] {
        let mut b = Bench::new(Side::An);
        b.send(ALLOCATION);
        b.forget();
        match is_fault {
            true => b.stack.report_fault(PORT, b.now).unwrap(),
            false => b.stack.reject_allocation(PORT, SLOT, RejectCause::AN_FAULT, b.now).unwrap(),
        }
        b.cross(ALLOCATION);
        b.expect(&["0001 22 440181"]);
        assert_eq!(b.stack.status().timeslots_in_use, 0);
    }
}

#[test]
fn a_rejected_allocation_that_a_reset_may_have_doubled_is_deallocated() {
    let mut b = allocating();
    b.reset_link(Protocol::Bcc);
    b.exchange("0001 22 440181", &["0002 23 40020105 42020001"]);
}

#[test]
fn override_replaces_the_connection_in_the_way() {
    let mut b = connected(Side::An);
    b.exchange("0002 20 40020106 42020021", &[]);
    b.expect_events(&[lost(BearerEnd::Released), Event::Allocation { port: port(6), timeslot: SLOT }]);
}

#[test]
fn an_fault_is_repeated_until_acknowledged() {
    let mut b = connected(Side::An);
    b.stack.report_fault(PORT, b.now).unwrap();
    b.expect(&["8001 28 40020105 42020001"]);
    b.expect_events(&[lost(BearerEnd::AnFault)]);
    b.expect_after(1_500, &["8001 28 40020105 42020001"]);
    b.send("8001 29");
    b.expect_after(10_000, &[]);
    assert_eq!(b.faults, [""; 0]);
}
