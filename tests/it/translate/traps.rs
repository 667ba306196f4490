//! Where a translator that goes row by row goes wrong.

use super::script::*;

const REVERSED: &str = "stimal/stedsig{sig=reversePolarity}";
const STILL_REVERSED: &str = "stimal/stedsig{sig=reversePolarity,KA}";
const ON_HOOK: &str = "an 02 030185";

fn signals(descriptors: &[&str]) -> Vec<String> {
    let script: Vec<_> =
        descriptors.iter().zip(1..).map(|(signals, id)| modify(id, &format!("SG{{{signals}}}"))).collect();
    v5_in_call(&script)
}

#[test]
fn a_meter_pulse_does_not_undo_reversed_polarity() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 02 030181", "le 02 0201f8", "wait 5", "le 02 03018a", "le 02 030180"]);
    assert_eq!(dialogue.descriptor(4, "SG"), format!("{STILL_REVERSED},stimal/pulsedsig{{sig=meterPulse}}"));
    assert_eq!(dialogue.descriptor(6, "SG"), format!("{STILL_REVERSED},stimal/stedsig{{sig=reducedBattery}}"));
    assert_eq!(
        dialogue.descriptor(7, "SG"),
        "stimal/stedsig{sig=reducedBattery,KA},stimal/stedsig{sig=normalPolarity}"
    );
}

#[test]
fn only_keep_active_repeats_are_not_sent_and_a_dropped_condition_stands() {
    assert_eq!(signals(&[REVERSED, STILL_REVERSED, REVERSED, ""]), ["le 02 030181", "le 02 030181"]);
    assert!(signals(&[STILL_REVERSED]).is_empty(), "KeepActive starts nothing");
}

#[test]
fn a_mapping_may_name_a_restoring_signal() {
    let mapping = national("steady: {reversed-polarity: {restore: normal-polarity}}");
    let script =
        [modify(1, &format!("SG{{{REVERSED}}}")), modify(2, &format!("SG{{{STILL_REVERSED}}}")), modify(3, "SG")];
    assert_eq!(h248_in_call(&mapping, &script).all()[2..], ["le 02 030181", "le 02 030180"]);
}

#[test]
fn dropped_ringing_is_stopped_except_after_off_hook() {
    let (ring, rung) = (modify(1, "SG{alert/ri}"), "mg P=1{C=-{MF=aln/17}}");
    assert_eq!(replay(&[&ring, rung, &modify(2, "SG{}")]).of(3), ["le 02 03018e"]);
    assert_eq!(replay(&[&ring, rung, &modify(2, "SG{stimal/stedsig{sig=stopRinging}}")]).of(3), ["le 02 03018e"]);
    assert_eq!(replay(&[&ring, rung, NOTIFY_OFF_HOOK, &modify(2, "SG")]).all()[2..], ["an 02 030184"]);
}

#[test]
fn ringing_is_not_repeated_after_off_hook() {
    let dialogue = replay(&["le 00 010181", "an 01", "an 02 030184", "le 02 030181"]);
    assert_holds(
        &dialogue.descriptor(1, "E"),
        "stimal/stedsig{detectsig=offHook},stimal/stedsig{detectsig#offHook,KA}",
    );
    assert_eq!(dialogue.descriptor(4, "SG"), REVERSED);
    assert_holds(&dialogue.descriptor(4, "E"), "stimal/stedsig{KA},");
    // With polarity to keep, off hook may not stop every signal, so ringing is taken out after it.
    let dialogue = replay(&["le 00 030181", "an 01", "le 02 010181", "an 02 030184"]);
    assert_eq!(dialogue.descriptor(4, "SG"), STILL_REVERSED);
}

#[test]
fn parameters_pile_up_in_one_events_descriptor() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 0e 10028484", "le 0e 10028589", "le 0e 11028481", "le 08", "an 09"]);
    let events = dialogue.descriptor(5, "E");
    assert_holds(&events, "stimal/stedsig{detectsig=offHook,rectime=100,EM{SG{stimal/stedsig{sig=reversePolarity}}}}");
    assert_holds(&events, "stimal/stedsig{detectsig=onHook,rectime=200,KA}");
    assert_holds(
        &events,
        "detectsig=[normalPolarity,reversePolarity,batteryOnC-wire,noBatteryOnC-wire,batteryOnA-wire,",
    );
    assert!(!dialogue.descriptor(6, "E").contains("detectsig"), "they end with the path");
    assert_eq!(dialogue.back(&built_in("h248.34")).all()[2..5], ["le 0e 10028484", "le 0e 10028589", "le 0e 11028481"]);
}

#[test]
fn conditions_that_a_suppressing_event_stops_are_applied_again() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 02 030181", "le 02 0202f8c0", "an 02 0201f6"]);
    assert_eq!(dialogue.descriptor(5, "SG"), REVERSED);
}

#[test]
fn after_subtract_the_line_is_armed_and_its_conditions_applied_afresh() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 20", "an 21", "le 02 030181", "le 02 0201f8", "le 23", "an 24"]);
    assert_holds(&dialogue.of(7)[0], "{C=1{S=aln/17,S=rtp/1},C=-{MF=aln/17{E=");
    assert_eq!(dialogue.descriptor(7, "SG"), REVERSED);
}

#[test]
fn a_line_has_one_outstanding_request() {
    let dialogue = replay(&["le 20", "le 00 010181", "an 01", "an 21"]);
    let order: Vec<_> =
        dialogue.messages.iter().map(|(frame, message)| (*frame, written(message)[..12].to_string())).collect();
    let expected = [(1, "mgc T=1{C=${"), (4, "mg P=1{C=1{A"), (2, "mgc T=2{C=1{"), (3, "mg P=2{C=1{M")];
    assert_eq!(order, expected.map(|(frame, start)| (frame, start.to_string())));
}

#[test]
fn no_signal_passes_an_unanswered_establish() {
    let dialogue = replay(&[&modify(1, &format!("SG{{{REVERSED},alert/ri}}")), "mg P=1{C=-{MF=aln/17}}"]);
    assert_eq!(dialogue.all(), ["le 00 030181", "an 01", "le 02 010180"]);
}

#[test]
fn only_the_first_of_disconnect_and_de_allocation_subtracts() {
    for end in [
        ["le 08", "an 09", "le 23", "an 24"],
        ["le 23", "an 24", "le 08", "an 09"],
        ["le 23", "le 08", "an 09", "an 24"],
    ] {
        let dialogue = replay(&[&[OFF_HOOK, ACK, "le 20", "an 21", ON_HOOK], &end[..]].concat());
        let requests = dialogue.all().into_iter().filter(|message| message.starts_with("mgc T")).collect::<String>();
        assert_eq!((requests.matches("S=aln/17").count(), requests.matches("cfin").count()), (1, 1), "{end:?}");
        assert_holds(&dialogue.of(6)[0], "S=aln/17");
    }
}

#[test]
fn a_line_still_off_hook_keeps_its_path() {
    let script = [
        "mgc T=1{C=${A=aln/17,A=$}}",
        "mg P=1{C=5{A=aln/17,A=rtp/1}}",
        "mgc T=2{C=5{S=*}}",
        "mg P=2{C=5{S=aln/17,S=rtp/1}}",
    ];
    assert_eq!(v5_in_call(&script), ["le 20", "an 21", "le 23", "an 24"]);
}

#[test]
fn dial_tone_in_the_null_context_takes_a_timeslot_until_nothing_needs_it() {
    let script = [
        modify(1, "E=2{stimal/stedsig,dd/ce{DM=plan}},SG{cg/dt}"),
        modify(2, "SG"),
        notify(3, "stimal/stedsig{sig=onHook}"),
    ];
    assert_eq!(v5_in_call(&script), ["le 20", ON_HOOK, "le 23"]);
}

#[test]
fn what_one_element_cannot_hold_is_split_or_refused() {
    let burst = signals(&["stimal/pulsedsig{sig=meterPulse,numofpulses=70,NC={TO}}"]);
    assert_eq!(burst, ["le 02 0203f8009f", "le 02 0203f8009f", "le 02 0203f800c8"]);
    let refused = [
        "stimal/autosigseq{seqtype=16}",
        "alert/ri{pattern=200}",
        "stimal/pulsedsig{sig=meterPulse,numofpulses=0}",
        "stimal/pulsedsig{sig=meterPulse,numofpulses=4000000000}",
        "stimal/digits{digit=\"1x\"}",
    ];
    for signal in refused {
        let answer = signals(&[&format!("{REVERSED},{signal}")]);
        assert_eq!(answer.len(), 1, "{answer:?}");
        assert_holds(&answer[0], "mg P=1{C=-{MF=aln/17{ER=449{");
    }
    assert_holds(&replay(&[&notify(1, "stimal/autosigseqresp{seqresptype=16}")]).errors[0], "0 to 15");
}

#[test]
fn a_burst_in_progress_is_kept_but_never_doubled() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 02 0203f8009a", "le 02 030181", "le 02 0201f8", "le 02 0201f8"]);
    assert_eq!(
        dialogue.descriptor(4, "SG"),
        format!("stimal/pulsedsig{{sig=meterPulse,numofpulses=26,KA}},{REVERSED}")
    );
    assert_eq!(
        dialogue.back(&built_in("h248.34")).all()[2..],
        ["le 02 0203f8009a", "le 02 030181", "le 02 0201f8", "le 02 0201f8"]
    );
}

#[test]
fn a_repeated_request_or_list_sends_its_pulses_once() {
    let pulse = modify(1, "SG{stimal/pulsedsig{sig=meterPulse}}");
    assert_eq!(v5_in_call(&[&pulse, &pulse, "mg P=1{C=-{MF=aln/17}}", &pulse]), ["le 02 0201f8"]);
    let list = "SL=4{stimal/pulsedsig{sig=meterPulse},stimal/pulsedsig{sig=50HzPulse}}";
    assert_eq!(signals(&[list, list]), ["le 02 0201f8", "le 02 0201f7"]);
}

#[test]
fn without_a_layout_automatic_metering_is_timed_as_ordinary_pulses() {
    let script = [
        modify(1, "SG{amet/em{pri=2000}}"),
        "wait 5".into(),
        modify(2, "SG{amet/em{pri=2000,KA}}"),
        "wait 2".into(),
        modify(3, "SG"),
        "wait 60".into(),
        modify(4, "SG"),
    ];
    assert_eq!(v5_in_call(&script), ["le 02 0201f8", "le 02 0203f80082", "le 02 0201f8"]);
    assert_eq!(signals(&["amet/em{pri=5000,pc=5}"]), ["le 02 0201f8", "le 02 0203f80084"]);
}

#[test]
fn what_has_no_row_is_answered_and_named() {
    let dialogue = in_call("le 02 03019b");
    assert_eq!(dialogue.of(3), ["an 02 140303019b"]);
    assert_holds(&dialogue.errors[0], "steady, v5: 27");
    assert_holds(&in_call("an 02 0201e0").errors[0], "pulsed, v5: 96");
    assert_holds(&in_call("le 02 7701aa").errors[0], "element 0x77");
    assert_holds(&signals(&["xal/las"])[0], "ER=513{");
    assert_holds(&signals(&["stimal/stedsig"])[0], "ER=457{");
    assert_holds(&replay(&[&notify(1, "al/of")]).errors[0], "al/of");
}

#[test]
fn service_state_crosses_over() {
    let dialogue = replay(&["an 10 200193", "an 10 200191", "le 10 200191", "le 10 200193"]);
    assert_holds(&dialogue.of(1)[0], "mg T=1{C=-{SC=aln/17{SV{MT=FO,");
    assert_holds(&dialogue.of(2)[0], "{C=-{SC=aln/17{SV{MT=RS,");
    assert_holds(&dialogue.descriptor(3, "E"), "stimal/stedsig");
    assert!(dialogue.of(4)[0].starts_with("mgc") && dialogue.of(4)[0].contains("MT=FO"));
    let script = [
        "mg T=1{C=-{SC=aln/17{SV{MT=FO,RE=905}}}}",
        "mgc P=1{C=-{SC=aln/17}}",
        "mg T=2{C=-{SC=aln/*{SV{MT=RS,RE=900}}}}",
    ];
    assert_eq!(replay(&script).all(), ["an 10 200193", "le 11 200193", "an 10 200191"]);
}

#[test]
fn the_digit_map_is_armed_again_after_each_digit() {
    let dialogue = replay(&[OFF_HOOK, ACK, "an 02 040181", "an 02 040182"]);
    assert_holds(&dialogue.of(3)[2], "mgc T=3{C=-{MF=aln/17{E=2{");
    assert_holds(&dialogue.of(4)[0], "OE=2{dd/ce{ds=\"2\"");
}

#[test]
fn a_key_reported_twice_reaches_the_exchange_once() {
    let script = [notify(1, "dd/d1"), notify(2, "dd/d2"), notify(3, "dd/ce{ds=\"122\",Meth=UM}"), notify(4, "xdd/do")];
    assert_eq!(v5_in_call(&script), ["an 02 040181", "an 02 040182", "an 02 040182", "an 02 04018f"]);
}
