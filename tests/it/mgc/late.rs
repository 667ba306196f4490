//! Messages that come after their time, and faults that pass. Random runs have found each case.

use super::rig::*;

fn id_in(request: &str) -> String {
    String::from_iter(request.split_once("{E=").unwrap().1.chars().take_while(char::is_ascii_digit))
}

/// The RequestID under which line 0 was last armed.
fn request_id(rig: &mut Rig) -> String {
    id_in(&rig.requests_with("MF=aln/1/0{E=").pop().unwrap())
}

/// In service, and the id under which line 0 is armed.
fn armed(packages: &'static str) -> (Rig, String) {
    let mut rig = Rig::cold(packages, &[]);
    rig.register();
    let id = request_id(&mut rig);
    (rig, id)
}

fn report(rig: &mut Rig, id: &str, event: &str) {
    assert!(!rig.send(&format!("C=-{{N=aln/1/0{{OE={id}{{{event}}}}}}}")).contains("ER"));
}

/// The gateway is out of touch for a while, and keeps its descriptors.
fn lose_touch(rig: &mut Rig) {
    rig.msan.is_dead = true;
    rig.wait(40_000);
    rig.msan.is_dead = false;
    rig.wait(10_000);
    assert_eq!(rig.heard(0).last(), Some(&Unblock));
}

#[test]
fn reports_of_an_earlier_call_do_not_reach_the_next() {
    let (mut rig, old) = armed(ANALOG);
    lose_touch(&mut rig);
    let new = request_id(&mut rig);
    report(&mut rig, &new, "al/of");
    rig.le(0, EstablishAck(None));
    for event in [r#"dd/ce{ds="7",Meth=UM}"#, "al/fl", "al/on"] {
        report(&mut rig, &old, event);
    }
    report(&mut rig, &new, r#"dd/ce{ds="2",Meth=UM}"#);
    assert_eq!(rig.heard(0), [SEIZURE, digit(2)]);
    // The hook is asked for instead.
    assert!(rig.requests()[0].contains("al/on{strict=state"));
}

#[test]
fn a_gateway_that_cannot_be_asked_is_believed_off_hook_only_if_it_has_watched_all_along() {
    for (has_restarted, heard) in [(false, &[SEIZURE][..]), (true, &[])] {
        let (mut rig, old) = armed(STIMAL);
        lose_touch(&mut rig);
        if has_restarted {
            rig.register();
            rig.heard(0);
        }
        report(&mut rig, &old, "stimal/stedsig{sig=offHook}");
        assert_eq!(rig.heard(0), heard);
    }
}

#[test]
fn a_line_is_armed_again_once_for_each_old_descriptor_that_turns_out_to_be_in_force() {
    let (mut rig, old) = armed(ANALOG);
    lose_touch(&mut rig);
    rig.requests();
    let late = (old.parse::<u32>().unwrap() + 1).to_string();
    for (id, is_armed_again) in [(&old, true), (&old, false), (&late, true), (&late, false)] {
        report(&mut rig, id, "al/of");
        assert_eq!(!rig.requests_with("MF=aln/1/0{E=").is_empty(), is_armed_again, "{id}");
    }
}

#[test]
fn a_hang_up_between_subtract_and_arming_leaves_no_seizure() {
    let (mut rig, old) = armed(STIMAL);
    rig.heard(0);
    rig.call(0);
    lose_touch(&mut rig);
    report(&mut rig, &old, "stimal/stedsig{sig=offHook}");
    rig.wait(5000);
    assert_eq!(rig.heard(0), NOTHING);
}

#[test]
fn the_answer_to_the_first_hook_enquiry_counts() {
    let mut rig = Rig::cold("g root it stimal al alert dd nt rtp", &[]);
    rig.msan.faults.push(("al/of", Fault::NoReply));
    rig.register();
    let enquiry = request_id(&mut rig);
    report(&mut rig, &enquiry, "al/of{init=on}");
    rig.msan.faults.clear();
    rig.wait(5000);
    assert_eq!(rig.heard(0)[..2], [Unblock, SEIZURE]);
}

#[test]
fn last_words_that_arrive_after_a_restart_do_not_keep_lines_out() {
    for termination in ["ROOT", "aln/1/*"] {
        let mut rig = Rig::new(STIMAL);
        rig.last_id = 700_000;
        rig.send(&format!(r#"C=-{{SC={termination}{{SV{{MT=FO,RE="905"}}}}}}"#));
        rig.wait(1000);
        assert_eq!(rig.heard(0), [Block]);
        rig.msan.out_of_service.push("aln/1/1");
        rig.wait(15_000);
        assert_eq!([0, 1].map(|line| rig.heard(line).pop()), [Some(Unblock), Some(Block)], "{termination}");
    }
}

#[test]
fn a_request_that_is_no_longer_wanted_is_not_passed_by_the_next() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    rig.msan.faults.push(("reversePolarity", Fault::NoReply));
    rig.le(0, Signal(REVERSAL));
    for method in ["FO", "RS"] {
        rig.send(&format!(r#"C=-{{SC=aln/1/0{{SV{{MT={method},RE="900"}}}}}}"#));
    }
    rig.wait(3000);
    assert_eq!(rig.requests_with("S=aln/1/0"), [""; 0]);
    rig.msan.faults.clear();
    rig.wait(5000);
    assert_eq!(rig.heard(0).last(), Some(&Unblock));
    rig.assert_nothing_is_left();
}

#[test]
fn a_line_in_a_call_keeps_its_events_while_its_hook_is_asked_for() {
    let mut rig = Rig::new("g root it stimal al alert dd nt rtp");
    rig.call(0);
    rig.msan.faults.push(("al/of", Fault::NoReply));
    rig.send(r#"C=-{SC=aln/1/0{SV{MT=RS,RE="900"}}}"#);
    let enquiry = rig.requests_with("al/on{strict=state").remove(0);
    assert!(["stimal/stedsig", "stimal/pulsedsig", "dd/ce"].iter().all(|event| enquiry.contains(event)), "{enquiry}");
    let id = id_in(&enquiry);
    rig.heard(0);
    for event in ["stimal/pulsedsig{sig=registerrecall}", "al/on", "stimal/stedsig{sig=onHook}"] {
        report(&mut rig, &id, event);
    }
    let recall = Element::Pulsed(PulsedSignal::new(PulseType::REGISTER_RECALL));
    assert_eq!(rig.heard(0), [Signal(recall), Signal(ON_HOOK)]);
}

#[test]
fn a_forced_that_its_restart_has_passed_does_not_keep_the_line_out() {
    let mut rig = Rig::new(STIMAL);
    rig.wait(60_000);
    rig.msan.out_of_service.push("aln/1/1");
    for (id, method) in [(501, "RS"), (500, "FO")] {
        rig.last_id = id;
        rig.send(&format!(r#"C=-{{SC=aln/1/0{{SV{{MT={method},RE="900"}}}}}}"#));
    }
    rig.wait(15_000);
    assert_eq!(rig.heard(0), [Block, Unblock]);
}

#[test]
fn a_forced_whose_restart_went_to_our_last_run_does_not_keep_the_gateway_or_a_line_out() {
    for (name, after) in [("ROOT", 0), ("ROOT", 5000), ("aln/1/0", 5000)] {
        let mut rig = Rig::cold(STIMAL, &[]);
        rig.msan.out_of_service.push("aln/1/1");
        rig.wait(after);
        rig.send(&format!(r#"C=-{{SC={name}{{SV{{MT=FO,RE="905"}}}}}}"#));
        rig.wait(15_000);
        assert_eq!(rig.heard(0).last(), Some(&Unblock), "{name} after {after} ms");
    }
}

#[test]
fn a_late_registration_lends_no_credit_to_the_late_forced_that_follows_it() {
    let mut rig = Rig::new(STIMAL);
    rig.wait(60_000);
    rig.msan.out_of_service.push("aln/1/1");
    for (id, name, method) in [(502, "aln/1/0", "RS"), (500, "ROOT", "RS"), (501, "aln/1/0", "FO")] {
        rig.last_id = id;
        rig.send(&format!(r#"C=-{{SC={name}{{SV{{MT={method},RE="900"}}}}}}"#));
    }
    rig.wait(15_000);
    assert_eq!(rig.heard(0).last(), Some(&Unblock));
}

#[test]
fn late_messages_of_a_gateways_last_run_do_not_keep_its_next_out() {
    let mut rig = Rig::new(STIMAL);
    rig.wait(60_000);
    for (id, name, method) in [(900_000, "ROOT", "RS"), (500, "aln/1/0", "RS"), (501, "ROOT", "FO")] {
        rig.last_id = id;
        rig.send(&format!(r#"C=-{{SC={name}{{SV{{MT={method},RE="900"}}}}}}"#));
    }
    rig.wait(15_000);
    assert_eq!(rig.heard(0).last(), Some(&Unblock));
}

#[test]
fn a_gateway_that_goes_on_reporting_long_after_its_forced_is_taken_back() {
    for request in ["N=ROOT{OE=1{it/ito}}", r#"SC=aln/1/0{SV{MT=RS,RE="900"}}"#] {
        let mut rig = Rig::new(STIMAL);
        rig.send(r#"C=-{SC=ROOT{SV{MT=FO,RE="905"}}}"#);
        for state in [Block, Unblock] {
            rig.wait(20_000);
            rig.send(&format!("C=-{{{request}}}"));
            rig.wait(1000);
            assert_eq!(rig.heard(0).last(), Some(&state), "{request}");
        }
    }
}

#[test]
fn a_line_that_seizes_while_its_context_is_cleared_is_watched_all_along() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    rig.requests();
    rig.msan.faults.push(("reversePolarity", Fault::Error(430)));
    rig.le(0, Signal(REVERSAL));
    let clearing = rig.requests_with("S=aln/1/0");
    assert!(clearing[0].contains("C=-{O-MF=aln/1/0{E=") && clearing[0].contains("stimal/stedsig"), "{clearing:?}");
}

#[test]
fn a_key_pressed_twice_counts_twice_though_its_reports_come_together() {
    let (mut rig, id) = armed(ANALOG);
    report(&mut rig, &id, "al/of");
    rig.le(0, EstablishAck(None));
    rig.heard(0);
    report(&mut rig, &id, r#"dd/d1,dd/ce{ds="1",Meth=UM},dd/d1,dd/db"#);
    assert_eq!(rig.heard(0), [digit(1), digit(1), digit(11)]);
    assert!(rig.requests_with("dd/ce")[0].contains("dd/db"));
}

#[test]
fn a_line_that_an_earlier_run_withdrew_is_restored_though_the_gateway_confirms_that_and_refuses_once() {
    let mut rig = Rig::cold(STIMAL, &[]);
    rig.msan.out_of_service.push("aln/1/0");
    rig.msan.faults.push(("MT=RS", Fault::Error(500)));
    rig.send(r#"C=-{SC=ROOT{SV{MT=HO,RE="903"}}},C=-{SC=aln/1/0{SV{MT=FO,RE="905"}}}"#);
    rig.wait(15_000);
    assert_eq!(rig.requests_with("SC=aln/1/0{SV{MT=RS").len(), 1);
    rig.msan.faults.clear();
    rig.wait(60_000);
    assert_eq!(rig.requests_with("SC=aln/1/0{SV{MT=RS").len(), 1);
}

#[test]
fn a_line_seizes_again_only_when_its_events_are_in_force() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    rig.msan.faults.push(("S=aln/1/0", Fault::NoReply));
    rig.le(0, Disconnect(None));
    rig.wait(3000);
    assert!(!rig.heard(0).contains(&SEIZURE));
    rig.msan.faults.clear();
    rig.wait(5000);
    assert_eq!(rig.heard(0)[0], SEIZURE);
}

const IN_TOUCH: &str = r#"C=-{SC=ROOT{SV{MT=DC,RE="900"}}}"#;

#[test]
fn a_notify_that_is_made_anew_after_a_registration_is_known_by_its_time_stamp() {
    let key = |stamp: &str, key: u8| format!(r#"{stamp}dd/ce{{ds="{key}",Meth=UM}}"#);
    let (first, later) = ("20260101T08000000:", "20260101T08000100:");
    for (registers, before, after, heard) in [
        (true, key(first, 7), key(first, 7), &[digit(7)][..]),
        (true, key(first, 7), key(first, 2), &[digit(7), digit(2)]),
        (true, key(first, 7), key(later, 7), &[digit(7), digit(7)]),
        (true, key("", 7), key("", 7), &[digit(7), digit(7)]),
        (false, key(first, 7), key(first, 7), &[digit(7), digit(7)]),
    ] {
        let (mut rig, id) = armed(ANALOG);
        rig.hook(0, true);
        rig.le(0, EstablishAck(None));
        rig.heard(0);
        report(&mut rig, &id, &before);
        if registers {
            rig.send(IN_TOUCH);
        }
        report(&mut rig, &id, &after);
        assert_eq!(rig.heard(0), heard, "{after}");
    }
}

#[test]
fn a_notify_that_comes_again_under_its_id_after_our_reply_is_forgotten_is_passed_on_once() {
    let (mut rig, id) = armed(ANALOG);
    rig.hook(0, true);
    rig.le(0, EstablishAck(None));
    rig.heard(0);
    let (first, key) = (rig.last_id, r#"20260101T08000000:dd/ce{ds="7",Meth=UM}"#);
    report(&mut rig, &id, key);
    rig.wait(35_000);
    rig.send(IN_TOUCH);
    rig.last_id = first;
    report(&mut rig, &id, key);
    assert_eq!(rig.heard(0), [digit(7)]);
}

#[test]
fn an_abandoned_notify_that_later_ones_have_passed_seizes_no_line() {
    let (mut rig, id) = armed(STIMAL);
    let abandoned = rig.last_id;
    rig.last_id += 1;
    rig.send(IN_TOUCH);
    report(&mut rig, &id, "stimal/stedsig{sig=onHook}");
    rig.heard(0);
    rig.last_id = abandoned;
    report(&mut rig, &id, "stimal/stedsig{sig=offHook}");
    rig.wait(5000);
    assert_eq!(rig.heard(0), NOTHING);
    assert_eq!(rig.status("/counters/signals_lost"), 1);
}

#[test]
fn an_rtp_termination_is_swept_up_however_late_its_line_is_subtracted_blindly() {
    let add = |name: &str| v5gw::h248::Command::add(name);
    let mut rig = Rig::new(STIMAL);
    rig.msan.contexts.insert(9, vec![add("aln/1/0")]);
    rig.msan.faults.extend([("AV=aln/1/0", Fault::Error(500)), ("C=*{O-S=aln/1/0", Fault::NoReply)]);
    rig.le(0, Allocation);
    rig.wait(12_000);
    assert_eq!(rig.requests_with("C=*{AV=*").len(), 1);
    // As if the Subtract had taken effect only now.
    rig.msan.contexts.insert(9, vec![add("rtp/9")]);
    rig.msan.faults.clear();
    rig.wait(20_000);
    assert!(!rig.msan.contexts.contains_key(&9));
}

#[test]
fn an_adopted_line_is_told_to_stop_its_signals_until_the_refusal_seems_meant() {
    for (code, times) in [(500, 5), (513, 1)] {
        let mut rig = Rig::cold(STIMAL, &[]);
        rig.msan.faults.push((",SG}", Fault::Error(code)));
        rig.wait(3000);
        assert_eq!(rig.lines_that_heard(Unblock).len(), 4);
        let armings = rig.requests_with("MF=aln/1/1");
        assert_eq!(armings.iter().filter(|request| request.contains(",SG}")).count(), times);
    }
}

#[test]
fn a_line_that_has_been_in_use_is_told_again_to_stop_its_signals_whatever_the_refusal() {
    for code in [513, 452, 501] {
        let (mut rig, _) = armed(STIMAL);
        rig.msan.faults.push((",SG}", Fault::Error(code)));
        lose_touch(&mut rig);
        assert_eq!(rig.requests_with(",SG}").iter().filter(|request| request.contains("aln/1/1")).count(), 5);
    }
}

#[test]
fn a_line_is_restored_if_our_forced_arrives_after_the_gateway_has_restarted() {
    let mut rig = Rig::new(STIMAL);
    rig.msan.faults.push(("MT=FO", Fault::NoReply));
    rig.le(0, Block);
    rig.wait(500);
    rig.le(0, Unblock);
    rig.register();
    rig.requests();
    rig.msan.out_of_service.push("aln/1/0");
    rig.wait(10_000);
    assert_eq!(rig.requests_with("SC=aln/1/0{SV{MT=RS").len(), 1);
}

#[test]
fn a_line_whose_restart_had_no_reply_is_restored_after_the_call_that_has_begun() {
    let mut rig = Rig::new(STIMAL);
    rig.le(0, Block);
    rig.wait(500);
    rig.msan.faults.push(("MT=RS", Fault::NoReply));
    rig.le(0, Unblock);
    rig.wait(500);
    rig.le(0, Establish(None));
    rig.wait(60_000);
    rig.msan.faults.clear();
    rig.msan.out_of_service.push("aln/1/0");
    rig.requests();
    rig.le(0, Disconnect(None));
    rig.wait(10_000);
    assert_eq!(rig.requests_with("SC=aln/1/0{SV{MT=RS").len(), 1);
}

#[test]
fn the_line_on_which_events_are_tried_is_told_to_stop_its_signals_at_the_end() {
    let mut rig = Rig::cold(STIMAL, &[]);
    rig.msan.faults.push(("g/cause", Fault::Error(440)));
    rig.wait(3000);
    let last = rig.requests_with("MF=aln/1/0").pop().unwrap();
    assert!(last.contains(",SG}") && !last.contains("g/cause"), "{last}");
}

#[test]
fn a_sweep_spares_the_context_that_a_line_is_leaving() {
    let mut rig = Rig::new(STIMAL);
    rig.call(0);
    rig.call(1);
    rig.msan.faults.extend([("S=aln/1/1", Fault::Error(500)), ("S=aln/1/0", Fault::NoReply)]);
    for line in [1, 0] {
        rig.le(line, Deallocation);
    }
    // As if the gateway were halfway through.
    rig.msan.contexts.insert(1, vec![v5gw::h248::Command::add("rtp/1")]);
    rig.requests();
    rig.wait(12_000);
    assert!(!rig.requests_with("C=*{AV=*").is_empty());
    assert!(rig.msan.contexts.contains_key(&1));
}

#[test]
fn an_add_that_is_carried_out_after_it_was_given_up_is_undone() {
    for restarts in [true, false] {
        let mut rig = Rig::new(STIMAL);
        rig.msan.faults.push(("A=aln/1/0", Fault::NoReply));
        rig.le(0, Allocation);
        if restarts {
            rig.register();
        }
        rig.wait(if restarts { 4000 } else { 24_000 });
        rig.msan.contexts.insert(9, ["aln/1/0", "rtp/9"].map(v5gw::h248::Command::add).into());
        rig.wait(20_000);
        rig.assert_nothing_is_left();
    }
}
