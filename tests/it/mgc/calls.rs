//! Calls when all goes well.

use v5gw::media::{Command, Endpoint};

use super::rig::*;

const V51: (&str, &str) = ("v5.2", "v5.1");

#[test]
fn an_outgoing_call_crosses_with_its_speech_path() {
    let mut rig = Rig::new(STIMAL);
    rig.hook(1, true);
    rig.le(1, EstablishAck(None));
    rig.le(1, Allocation);
    assert_eq!(rig.heard(1), [SEIZURE, AllocationComplete]);
    expect(
        rig.requests(),
        &[
            "C=${A=aln/1/1..A=$..L{..c=IN IP4 $..m=audio $ RTP/AVP 8 0 101..R{..c=IN IP4 127.0.0.1..m=audio 20000 RTP/AVP 8 0 101",
        ],
    );
    let (timeslot, rtp) = (Endpoint::Line { link: 0, timeslot: 1 }, Endpoint::Rtp { port: 20000 });
    assert!(Command::join(timeslot, rtp).iter().all(|command| rig.media.contains(command)), "{:?}", rig.media);
    assert_eq!((rig.rtp().remote, rig.rtp().receive_events), ("127.0.0.9:4002".parse().ok(), Some(101)));

    rig.le(1, Signal(REVERSAL));
    rig.le(1, Signal(meter_pulse()));
    expect(
        rig.requests(),
        &["C=1{MF=aln/1/1{SG{stimal/stedsig{sig=reversePolarity}}}}", "reversePolarity..KA..meterPulse}"],
    );
    rig.hook(1, false);
    rig.le(1, Disconnect(None));
    rig.le(1, Deallocation);
    assert_eq!(rig.heard(1), [Signal(ON_HOOK), DisconnectComplete(None), DeallocationComplete]);
    // The pulse is not cut short.
    expect(rig.requests(), &[]);
    rig.wait(500);
    expect(rig.requests(), &["C=1{S=aln/1/1,S=rtp/1},C=-{MF=aln/1/1{E=..stimal/cfin"]);
    rig.assert_nothing_is_left();
    assert_eq!((rig.status("/counters/outgoing_calls"), rig.status("/counters/meter_pulses")), (1.into(), 1.into()));
}

#[test]
fn an_incoming_call_rings_with_either_family() {
    for packages in [STIMAL, ANALOG] {
        let mut rig = Rig::new(packages);
        rig.le(0, Allocation);
        rig.le(0, Establish(Some(RINGING)));
        expect(rig.requests(), &["A=aln/1/0", "C=1{MF=aln/1/0..SG{alert/ri}"]);
        rig.hook(0, true);
        rig.le(0, Deallocation);
        rig.hook(0, false);
        rig.le(0, Disconnect(None));
        let heard = [
            AllocationComplete,
            EstablishAck(None),
            Signal(OFF_HOOK),
            DeallocationComplete,
            Signal(ON_HOOK),
            DisconnectComplete(None),
        ];
        assert_eq!(rig.heard(0), heard);
        expect(rig.requests_with("alert/ri"), &[]);
        rig.assert_nothing_is_left();
    }
}

#[test]
fn v51_gives_each_path_a_context_and_its_fixed_timeslot() {
    let mut rig = Rig::with(STIMAL, &[V51, ("{ports: 3,", "{ports: 3, timeslots: 1,")]);
    rig.le(2, Establish(Some(RINGING)));
    expect(rig.requests(), &["A=aln/1/2", "C=1{MF=aln/1/2..alert/ri"]);
    assert_eq!(rig.media[0].endpoint(), Endpoint::Line { link: 0, timeslot: 4 });
    rig.hook(0, true);
    rig.le(0, EstablishAck(None));
    expect(rig.requests(), &["A=aln/1/0"]);
    rig.hook(0, false);
    [0, 2].into_iter().for_each(|line| rig.le(line, Disconnect(None)));
    assert_eq!(rig.heard(2), [EstablishAck(None), DisconnectComplete(None)]);
    rig.assert_nothing_is_left();
}

#[test]
fn a_line_still_off_hook_after_disconnect_seizes_again_but_not_in_a_storm() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    rig.wait(5000);
    rig.le(0, Disconnect(None));
    assert_eq!(rig.heard(0), [DisconnectComplete(None), SEIZURE]);
    // The old RTP termination is gone, and the timeslot that was kept gets a new one.
    assert_eq!(rig.rtp().remote, None);
    rig.le(0, EstablishAck(None));
    expect(rig.requests(), &["S=aln/1/0", "A=aln/1/0"]);
    assert_eq!(rig.rtp().remote, "127.0.0.9:4004".parse().ok());
    rig.le(0, Disconnect(None));
    assert_eq!(rig.heard(0), [DisconnectComplete(None)]);
    rig.wait(1000);
    assert_eq!(rig.heard(0), [SEIZURE]);
}

#[test]
fn a_subscriber_who_loses_a_collision_answers_the_call_and_is_not_rung() {
    let mut rig = Rig::with(STIMAL, &[("    id: 7", "    id: 7\n    options: {collision: terminating}")]);
    rig.hook(0, true);
    rig.le(0, EstablishAck(None));
    rig.le(0, Disconnect(None));
    rig.heard(0);
    rig.le(0, Establish(Some(RINGING)));
    assert_eq!(rig.heard(0), [EstablishAck(None), Signal(OFF_HOOK)]);
    expect(rig.requests_with("alert/ri"), &[]);
}

#[test]
fn line_information_opens_no_call_and_delays_none() {
    let mut rig = Rig::new(STIMAL);
    rig.notify(0, "stimal/lineinfo{info=impedanceMarkerSet},stimal/stedsig{sig=offHook}");
    assert_eq!(rig.heard(0), [Establish(LineInformation::new(1).map(Element::LineInformation))]);
    rig.le(0, DisconnectComplete(None));
    assert_eq!(rig.heard(0), [SEIZURE]);
    expect(rig.requests(), &[]);
}

#[test]
fn no_free_rtp_port_refuses_the_call() {
    let one_port = ("20000-20999", "20000-20001");
    let mut rig = Rig::with(STIMAL, &[one_port]);
    rig.call(0);
    rig.le(1, Allocation);
    assert_eq!(rig.heard(1), [AllocationReject(RejectCause::AN_BLOCKED)]);
    expect(rig.requests(), &[]);
    rig.le(0, Deallocation);
    rig.le(1, Allocation);
    assert_eq!(rig.heard(1), [AllocationComplete]);

    let mut rig = Rig::with(STIMAL, &[one_port, V51]);
    rig.call(0);
    rig.le(1, Establish(Some(RINGING)));
    assert_eq!(rig.heard(1), [Disconnect(None)]);
    assert_eq!(rig.status("/counters/refused_calls"), 1);
}

#[test]
fn a_signal_with_no_row_is_refused_and_counted() {
    let mut rig = Rig::new(ANALOG);
    rig.call(0);
    let signal = Element::Steady(SteadyType::REDUCED_BATTERY);
    rig.le(0, Signal(signal.clone()));
    assert_eq!(rig.heard(0), [Signal(signal.unavailable())]);
    assert_eq!(rig.status("/counters/unmapped"), 1);
}

#[test]
fn the_end_of_a_pulse_is_timed_for_a_gateway_that_cannot_report_it() {
    let mut rig = Rig::new("stimal alert");
    let pulse = PulsedSignal::new(PulseType::INITIAL_RING)
        .with_count(AcknowledgeRequest::AFTER_ALL, PulseCount::new(1).unwrap());
    rig.le(0, Establish(Some(Element::Pulsed(pulse))));
    assert_eq!(rig.heard(0), [EstablishAck(None)]);
    rig.wait(5000);
    assert_eq!(rig.heard(0), [Signal(Element::PulseNotification)]);
}

#[test]
fn congestion_holds_back_incoming_calls_only() {
    let mut rig = Rig::cold("g it dcr stimal alert", &[]);
    rig.register();
    expect(
        rig.requests_with("MF=ROOT"),
        &["it/ito{mit=3000},dcr/conrep{eresname=[gen,dsp,ip],rptthresh=[0,80,90],rptint=30}"],
    );
    rig.lines_that_heard(Unblock);
    let takes_calls = |rig: &mut Rig, usage: Option<u8>| {
        usage.map(|usage| {
            rig.send(&format!("C=-{{N=ROOT{{OE=1{{dcr/conrep{{oeresname=[gen,dsp],resuse=[5,{usage}]}}}}}}}}"))
        });
        rig.le(0, Allocation);
        rig.le(0, Deallocation);
        rig.heard(0).contains(&AllocationComplete)
    };
    assert_eq!(
        [85, 120, 85, 79, 90].map(|usage| takes_calls(&mut rig, Some(usage))),
        [true, false, false, true, false]
    );
    rig.le(2, Establish(Some(RINGING)));
    assert_eq!(rig.heard(2), [Disconnect(None)]);
    rig.call(1);
    // The report that ends it has been lost.
    rig.wait(91_000);
    assert!(takes_calls(&mut rig, None));
}

#[test]
fn a_context_is_marked_and_its_packet_loss_reported() {
    let mut rig = Rig::new("g stimal MGCInfo scr rtp");
    rig.le(2, Allocation);
    expect(rig.requests(), &["A=$..MGCInfo/db=563500000700020301..scr/cr{si=\"rtp/pl\",max=5,nor=on}"]);
    let report = |context| format!("C={context}{{N=RTP/1{{OE=1{{scr/cr{{si=\"rtp/pl\",val=7}}}}}}}}");
    assert!(!rig.send(&report(1)).contains("ER"));
    assert!(rig.send(&report(2)).contains("ER=430"));
    assert_eq!(rig.heard(2), [AllocationComplete]);
}

#[test]
fn attenuation_set_before_the_timeslot_reaches_the_context() {
    let mut rig = Rig::new(STIMAL);
    rig.le(0, Establish(None));
    rig.le(0, Primitive::carrying(Element::Attenuation(AttenuationType::new(3).unwrap())));
    rig.le(0, Allocation);
    expect(rig.requests_with("tdmc/gain=-3"), &["MF=aln/1/0", "A=aln/1/0"]);
}
