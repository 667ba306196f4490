//! Transactions that are slow, lost or refused in mid-call.

use super::rig::*;

#[test]
fn a_line_has_one_request_outstanding_and_a_bounded_queue() {
    let mut rig = Rig::with(STIMAL, &[("mgc: {}", "mgc: {queue: 4}")]);
    rig.call(0);
    rig.call(1);
    rig.msan.faults.push(("aln/1/0", Fault::NoReply));
    rig.le(0, Signal(REVERSAL));
    (0..5).for_each(|_| rig.le(0, Signal(meter_pulse())));
    rig.le(1, Signal(REVERSAL));
    rig.wait(3000);
    expect(rig.requests(), &["MF=aln/1/0", "MF=aln/1/1"]);
    assert_eq!(rig.heard(0), [Signal(meter_pulse().unavailable())]);
    rig.msan.faults.clear();
    rig.wait(20_000);
    expect(rig.requests(), &["meterPulse}}}"; 4]);
    assert_eq!((rig.status("/counters/meter_pulses"), rig.status("/counters/meter_pulses_lost")), (5.into(), 1.into()));
}

#[test]
fn v5_is_answered_in_time_while_the_gateway_is_slow() {
    let mut rig = Rig::new(STIMAL);
    rig.msan.faults.push(("aln/1/0", Fault::NoReply));
    rig.le(0, Allocation);
    rig.le(0, Establish(Some(RINGING)));
    assert_eq!(rig.heard(0), NOTHING);
    rig.wait(1000);
    assert_eq!(rig.heard(0), [AllocationComplete, EstablishAck(None)]);
    rig.le(0, Disconnect(None));
    rig.le(0, Deallocation);
    assert_eq!(rig.heard(0), [DisconnectComplete(None), DeallocationComplete]);
    // A new call is not mistaken for the one that is yet to be cleared.
    rig.hook(0, true);
    rig.msan.faults.clear();
    rig.wait(3000);
    assert_eq!(rig.heard(0), [SEIZURE]);
    expect(rig.requests(), &["A=aln/1/0", "S=aln/1/0"]);
    assert!(rig.msan.contexts.is_empty());
}

#[test]
fn an_answer_that_overtakes_the_reply_to_ringing_follows_the_acknowledgement() {
    let mut rig = Rig::new(ANALOG);
    rig.msan.faults.push(("alert/ri", Fault::NoReply));
    rig.le(0, Establish(Some(RINGING)));
    rig.hook(0, true);
    assert_eq!(rig.heard(0), [EstablishAck(None), Signal(OFF_HOOK)]);
    rig.msan.faults.clear();
    rig.wait(3000);
    assert_eq!(rig.heard(0), NOTHING);
}

#[test]
fn a_failed_add_is_a_reject_or_if_late_an_an_fault() {
    let mut rig = Rig::new(STIMAL);
    rig.msan.faults.push(("A=$", Fault::Error(510)));
    rig.le(0, Allocation);
    assert_eq!(rig.heard(0), [AllocationReject(RejectCause::AN_BLOCKED)]);
    rig.assert_nothing_is_left();

    rig.msan.is_dead = true;
    rig.le(0, Allocation);
    rig.wait(1200);
    rig.msan.is_dead = false;
    rig.wait(4000);
    assert_eq!(rig.heard(0), [AllocationComplete, AnFault]);
    rig.assert_nothing_is_left();
}

#[test]
fn a_gateway_that_offers_only_a_compressed_codec_gets_no_call() {
    let mut rig = Rig::new(STIMAL);
    rig.msan.formats = Some("18");
    rig.le(0, Allocation);
    assert!(matches!(rig.heard(0)[..], [AllocationReject(_)]));
    rig.assert_nothing_is_left();
}

#[test]
fn an_add_is_made_again_without_what_the_gateway_refuses() {
    let mut rig = Rig::new("g stimal MGCInfo");
    rig.msan.faults = vec![("MGCInfo", Fault::Error(445)), ("telephone-event", Fault::Error(515))];
    rig.le(0, Allocation);
    assert_eq!(rig.heard(0), [AllocationComplete]);
    assert_eq!((rig.requests_with("A=$").len(), rig.msan.contexts.len(), rig.rtp().receive_events), (3, 1, None));
    rig.le(1, Allocation);
    expect(rig.requests(), &["A=aln/1/1"]);
}

#[test]
fn a_context_that_is_already_gone_is_no_reason_to_fail_a_release() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    rig.le(0, Signal(REVERSAL));
    rig.msan.contexts.clear();
    rig.le(0, Deallocation);
    assert_eq!(rig.heard(0), [DeallocationComplete]);
    expect(
        rig.requests().split_off(1),
        &["S=aln/1/0", "C=*{AV=aln/1/0", "C=-{MF=aln/1/0{E=..SG{stimal/stedsig{sig=reversePolarity}}"],
    );
    assert_eq!((rig.status("/interfaces/0/paths"), rig.status("/interfaces/0/timeslots_in_use")), (1.into(), 0.into()));
}

#[test]
fn a_call_that_the_gateway_has_lost_is_cleared() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    rig.msan.contexts.clear();
    rig.le(0, Signal(meter_pulse()));
    rig.wait(1000);
    let mut heard = rig.heard(0);
    // BCC has a data link of its own, so its place in the order is open.
    assert_eq!(heard.extract_if(.., |heard| *heard == AnFault).count(), 1);
    assert_eq!(heard, [Signal(meter_pulse().unavailable()), Disconnect(None), SEIZURE]);
    assert_eq!(
        (rig.status("/counters/meter_pulses_lost"), rig.status("/counters/dropped_calls")),
        (1.into(), 1.into())
    );
}

#[test]
fn a_pulse_that_times_out_is_reported_and_never_repeated() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    rig.le(0, Signal(REVERSAL));
    rig.requests();
    rig.msan.faults.push(("meterPulse", Fault::NoReply));
    rig.le(0, Signal(meter_pulse()));
    rig.wait(60_000);
    expect(rig.requests(), &["meterPulse", "C=1{MF=aln/1/0{E=..SG{stimal/stedsig{sig=reversePolarity}}}"]);
    assert_eq!(rig.heard(0), [Signal(meter_pulse().unavailable())]);
    assert_eq!((rig.status("/counters/meter_pulses_lost"), rig.status("/contexts")), (1.into(), 1.into()));
}

#[test]
fn the_context_of_an_add_that_times_out_is_found_and_cleared() {
    let mut rig = Rig::new(STIMAL);
    rig.msan.faults.push(("A=$", Fault::NoReply));
    rig.le(0, Allocation);
    rig.wait(21_000);
    assert_eq!(rig.heard(0), [AllocationComplete, AnFault]);
    rig.assert_nothing_is_left();
    rig.msan.faults.clear();
    rig.call(0);
}

#[test]
fn a_line_found_in_an_unknown_context_is_freed_for_the_call() {
    let mut rig = Rig::new(STIMAL);
    rig.msan.contexts.insert(90, vec![v5gw::h248::Command::add("aln/1/0"), v5gw::h248::Command::add("rtp/90")]);
    rig.call(0);
    assert_eq!(rig.msan.contexts.keys().collect::<Vec<_>>(), [&2]);
}

#[test]
fn a_refused_signal_is_answered_and_the_call_goes_on() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    rig.msan.faults.push(("reversePolarity", Fault::Error(513)));
    rig.le(0, Signal(REVERSAL));
    rig.le(0, Signal(meter_pulse()));
    assert_eq!(rig.heard(0), [Signal(REVERSAL.unavailable())]);
    expect(rig.requests(), &["reversePolarity", "SG{stimal/pulsedsig{sig=meterPulse}}"]);
}

#[test]
fn ringing_stops_even_if_the_gateway_refuses_the_release() {
    let mut rig = Rig::new(STIMAL);
    rig.le(0, Establish(Some(RINGING)));
    rig.msan.faults.push(("cfin", Fault::Error(452)));
    rig.le(0, Disconnect(None));
    expect(rig.requests(), &["alert/ri", "cfin", "MF=aln/1/0{E=..,SG}}"]);
    assert_eq!(rig.heard(0), [EstablishAck(None), DisconnectComplete(None)]);
}

#[test]
fn ringing_is_tried_again_with_plainer_events() {
    let mut rig = Rig::new(STIMAL);
    rig.msan.faults.push(("detectsig", Fault::Error(446)));
    rig.le(0, Establish(Some(RINGING)));
    rig.hook(0, true);
    expect(rig.requests(), &["detectsig..alert/ri", "stimal/stedsig{KA}..alert/ri", "{SG}"]);
    assert_eq!(rig.heard(0), [EstablishAck(None), Signal(OFF_HOOK)]);
}
