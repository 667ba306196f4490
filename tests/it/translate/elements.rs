//! Table 6, row by row and in each direction.

use super::script::*;
use v5gw::mapping::Mapping;

const DONE: &str = "g/sc{SigID=stimal/pulsedsig,Meth=TO}";

fn signal(text: &str) -> Vec<String> {
    v5_in_call(&[modify(1, &format!("SG{{{text}}}"))])
}

fn events(descriptors: &[&str]) -> Vec<String> {
    let script: Vec<_> =
        descriptors.iter().zip(1..).map(|(events, id)| modify(id, &format!("E={id}{{{events}}}"))).collect();
    v5_in_call(&script)
}

#[test]
fn notification_at_the_end_of_all_pulses_is_completion_by_time_out() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 02 0203f800c3", "an 02 c0"]);
    assert_eq!(dialogue.descriptor(3, "SG"), "stimal/pulsedsig{sig=meterPulse,numofpulses=3,NC={TO}}");
    assert_holds(&dialogue.descriptor(3, "E"), "g/sc");
    assert_eq!(dialogue.descriptor(4, "OE"), DONE);
    let script = [modify(1, "SG{stimal/pulsedsig{sig=meterPulse,numofpulses=3,NC={TO}}}"), notify(2, DONE)];
    assert_eq!(v5_in_call(&script), ["le 02 0203f800c3", "an 02 c0"]);
}

#[test]
fn notification_at_the_end_of_each_pulse_is_completion_by_iteration() {
    let each = "g/sc{SigID=stimal/pulsedsig,Meth=PI}";
    let dialogue = replay(&[OFF_HOOK, ACK, "le 02 0203f800a2", "an 02 c0", "an 02 c0"]);
    assert_holds(&dialogue.descriptor(3, "SG"), "NC={IR}");
    assert_eq!([dialogue.descriptor(4, "OE"), dialogue.descriptor(5, "OE")], [each, each]);
    let script = [
        modify(1, "SG{stimal/pulsedsig{sig=meterPulse,numofpulses=2,NC={Iteration}}}"),
        notify(2, each),
        notify(3, each),
    ];
    assert_eq!(v5_in_call(&script), ["le 02 0203f800a2", "an 02 c0", "an 02 c0"]);
}

#[test]
fn notification_at_the_start_is_the_reply() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 02 0203f800e1", "an 02 c0"]);
    assert_eq!(dialogue.descriptor(3, "SG"), "stimal/pulsedsig{sig=meterPulse,numofpulses=1}");
    assert_eq!(dialogue.of(4), ["mg P=2{C=-{MF=aln/17}}"]);
    // No H.248 request shows that the start is awaited, so the other way is the live gateway's alone.
    use v5gw::mapping::primitive::Primitive::Signal;
    use v5gw::v5::wire::pstn::Element;
    let asked = Signal(Element::parse(&[0x02, 0x03, 0xf8, 0x00, 0xe1]).unwrap());
    let mapping = built_in("h248.34");
    assert_eq!(mapping.tables().answers(&asked, None)[0].0, Signal(Element::PulseNotification));
}

#[test]
fn the_end_of_a_tone_is_no_pulse_notification() {
    assert!(v5_in_call(&[notify(1, "g/sc{SigID=cg/dt,Meth=TO}")]).is_empty());
}

#[test]
fn autonomous_sequences_and_their_responses_keep_their_type() {
    for kind in 0..16 {
        let (order, response) =
            (format!("stimal/autosigseq{{seqtype={kind}}}"), format!("stimal/autosigseqresp{{seqresptype={kind}}}"));
        let dialogue = replay(&[OFF_HOOK, ACK, &format!("le 02 a{kind:x}"), &format!("an 02 b{kind:x}")]);
        assert_eq!([dialogue.descriptor(3, "SG"), dialogue.descriptor(4, "OE")], [order.clone(), response.clone()]);
        assert_eq!(signal(&order), [format!("le 02 a{kind:x}")]);
        assert_eq!(v5_in_call(&[notify(1, &response)]), [format!("an 02 b{kind:x}")]);
    }
}

#[test]
fn the_ringing_type_is_the_pattern() {
    assert_eq!(replay(&["le 00 010183"]).descriptor(1, "SG"), "alert/ri{pattern=3}");
    assert_eq!(replay(&[&modify(1, "SG{alert/ri{pattern=3}}")]).all(), ["le 00 010183"]);
    assert_eq!(replay(&["le 00 010180"]).descriptor(1, "SG"), "alert/ri");
    assert_eq!(replay(&[&modify(1, "SG{al/ri}")]).all(), ["le 00 010180"]);
}

#[test]
fn a_pulses_duration_and_count_cross() {
    assert_eq!(
        in_call("le 02 0203fa0385").descriptor(3, "SG"),
        "stimal/pulsedsig{sig=pulsedNoBattery,numofpulses=5,DR=15}"
    );
    assert_eq!(signal("stimal/pulsedsig{sig=pulsedNoBattery,numofpulses=5,DR=15}"), ["le 02 0203fa0385"]);
    assert_eq!(signal("stimal/pulsedsig{sig=pulsedNoBattery,DR=16}"), ["le 02 0202fa83"]);
}

#[test]
fn suppression_is_the_keep_active_of_the_events() {
    assert_holds(&in_call("le 02 0202f880").descriptor(3, "E"), "stimal/stedsig{KA},stimal/pulsedsig{KA},");
    assert_holds(&in_call("le 02 0202f8c0").descriptor(3, "E"), "stimal/stedsig,stimal/pulsedsig,");
    let pulse = |events| v5_in_call(&[modify(1, &format!("E=1{{{events}}},SG{{stimal/pulsedsig{{sig=meterPulse}}}}"))]);
    assert_eq!(pulse("stimal/stedsig{KA}"), ["le 02 0201f8"]);
    assert_eq!(pulse("stimal/stedsig"), ["le 02 0202f8c0"]);
}

#[test]
fn digits_to_the_line_are_the_digits_signal() {
    assert_eq!(in_call("le 02 040187").descriptor(3, "SG"), "stimal/digits{digit=\"7\"}");
    let dialogue = replay(&[OFF_HOOK, ACK, "le 02 0401ca", "an 02 c0"]);
    assert_eq!(dialogue.descriptor(3, "SG"), "stimal/digits{digit=\"0\",NC={TO}}");
    assert_eq!(dialogue.descriptor(4, "OE"), "g/sc{SigID=stimal/digits,Meth=TO}");
    assert_eq!(signal("stimal/digits{digit=\"70F\",NC={TO}}"), ["le 02 040187", "le 02 04018a", "le 02 0401cf"]);
}

#[test]
fn dialled_digits_are_digit_map_completions() {
    for (pulses, digit) in (1..=10).zip("1234567890".chars()) {
        let (element, event) = (format!("an 02 04018{pulses:x}"), format!("dd/ce{{ds=\"{digit}\",Meth=UM}}"));
        assert_eq!(in_call(&element).descriptor(3, "OE"), event);
        assert_eq!(v5_in_call(&[notify(1, &event)]), [element]);
    }
}

#[test]
fn recognition_time_is_rectime_beside_all_other_signals() {
    let example = "stimal/stedsig{detectsig=offHook,rectime=100,KA},stimal/stedsig{detectsig#offHook,KA}";
    assert_holds(&in_call("le 0e 10028484").descriptor(3, "E"), example);
    assert_eq!(
        events(&["stimal/stedsig{detectsig=offHook,rectime=100},stimal/stedsig{detectsig#offHook}"]),
        ["le 0e 10028484"]
    );
    assert_holds(
        &in_call("le 0e 1002f681").descriptor(3, "E"),
        "stimal/pulsedsig{detectsig=registerrecall,rectime=40,KA}",
    );
    assert_eq!(events(&["stimal/pulsedsig{detectsig=[registerrecall],rectime=40}"]), ["le 0e 1002f681"]);
}

#[test]
fn autonomous_acknowledge_is_an_embedded_signal_until_disabled() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 0e 11028480", "le 0e 120184"]);
    let example = "stimal/stedsig{detectsig=offHook,EM{SG{stimal/stedsig{sig=normalPolarity}}}},stimal/stedsig{detectsig#offHook,KA}";
    assert_holds(&dialogue.descriptor(3, "E"), example);
    assert!(dialogue.descriptor(4, "E").starts_with("stimal/stedsig{KA},stimal/pulsedsig{KA},"));
    let example = "stimal/stedsig{detectsig=offHook,Embed{Signals{stimal/stedsig{signal=normalPolarity}}}},stimal/stedsig{detectsig#offHook,}";
    assert_eq!(events(&[example, example, "stimal/stedsig"]), ["le 0e 11028480", "le 0e 120184"]);
}

#[test]
fn an_autonomous_response_may_be_a_pulse_and_is_not_sent_again() {
    let embedded = "stimal/stedsig{detectsig=onHook,EM{SG{stimal/pulsedsig{sig=pulsedNoBattery,numofpulses=2,DR=10}}}}";
    assert_holds(&in_call("le 0e 110485fa0282").descriptor(3, "E"), embedded);
    let script = [modify(1, &format!("E=1{{{embedded}}}")), notify(2, "stimal/stedsig{sig=onHook}")];
    assert_eq!(v5_in_call(&script), ["le 0e 110485fa0282", "an 02 030185"]);
}

#[test]
fn resource_unavailable_is_error_510() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 02 030181", "an 02 1403030181", "le 02 0201f8"]);
    assert_holds(&dialogue.of(4)[0], "mg P=2{C=-{MF=aln/17{ER=510{");
    assert_eq!(dialogue.descriptor(5, "SG"), "stimal/pulsedsig{sig=meterPulse}", "what was refused is not in force");
    assert_holds(&in_call("an 02 1403030181").of(3)[1], "{ER=510{");
    assert_holds(&replay(&["le 00 010181", "an 01", "an 02 1403010181"]).of(3)[0], "mg P=1{C=-{MF=aln/17{ER=510{");
    let late = replay(&[OFF_HOOK, ACK, "le 02 030181", "wait 9", "an 02 1403030181"]);
    assert_eq!(late.descriptor(5, "OE"), "g/cause{Generalcause=UR,Failurecause=0510}",);
    let script = [modify(1, "SG{stimal/stedsig{sig=reversePolarity}}"), "mg P=1{C=-{MF=aln/17{ER=510{}}}}".into()];
    assert_eq!(v5_in_call(&script), ["le 02 030181", "an 02 1403030181"]);
}

#[test]
fn attenuation_is_gain() {
    assert_holds(&in_call("le 02 240183").descriptor(3, "M"), "tdmc/gain=-3");
    assert_eq!(v5_in_call(&[modify(1, "M{O{tdmc/gain=-3}}"), modify(2, "M{O{tdmc/gain=-3}}")]), ["le 02 240183"]);
}

#[test]
fn without_a_layout_enable_metering_is_answered_with_resource_unavailable() {
    let dialogue = in_call("le 02 2203818283");
    assert_eq!(dialogue.of(3), ["an 02 14052203818283"]);
    assert_holds(&dialogue.errors[0], "metering.enable");
    assert_holds(&in_call("an 02 23028182").errors[0], "metering.report");
}

/// An invented layout: the real one is not known to us.
pub fn metering() -> Mapping {
    national(
        "metering:
           enable: {template: 80 80 80, repetition: 60 00 00, suppression: 18 00 00, rate: 00 7f 00, count: 00 00 7f, stop: 1}
           report: {template: 80 80, type: 60 00, reason: 1f 00, count: 00 7f, reasons: {513: 4},
                    types: {continuing: 0, stopped: 1, acknowledged: 2, failed: 3}}",
    )
}

#[test]
fn with_a_layout_metering_becomes_amet() {
    let script = [
        OFF_HOOK,
        ACK,
        "le 02 2203e08385",
        "an 02 2302c080",
        "an 02 23028085",
        "le 02 2203808184",
        "an 02 2302e480",
        "an 02 2302a082",
    ];
    let dialogue = replay_with(&metering(), &script);
    assert_eq!(dialogue.descriptor(3, "SG"), "amet/em{pri=2000,pc=0}");
    assert_holds(&dialogue.descriptor(3, "E"), "amet/pr{rp=5,KA}");
    assert_eq!(dialogue.of(4), ["mg P=2{C=-{MF=aln/17}}"]);
    assert_eq!(dialogue.descriptor(5, "OE"), "amet/pr");
    assert_eq!(dialogue.descriptor(6, "SG"), "amet/em{pri=4000,pc=4,NC={TO}}");
    assert_holds(&dialogue.of(7)[0], "ER=513{");
    assert_eq!(dialogue.descriptor(8, "OE"), "g/sc{SigID=amet/em,Meth=TO}");
}

#[test]
fn with_a_layout_amet_becomes_metering() {
    let script = [
        modify(1, "E=1{amet/pr{rp=5}},SG{amet/em{pri=2000}}"),
        "mg P=1{C=-{MF=aln/17}}".into(),
        notify(2, "amet/pr"),
        modify(3, "SG{amet/em{pri=4000,pc=4}}"),
        "mg P=3{C=-{MF=aln/17{ER=513{}}}}".into(),
        notify(4, "g/sc{SigID=amet/em,Meth=TO}"),
    ];
    let v5 = h248_in_call(&metering(), &script).all().split_off(2);
    // The report has no KeepActive, so it stops the metering too.
    let expected = [
        "le 02 2203e08385",
        "an 02 2302c080",
        "an 02 23028085",
        "le 02 2203a08080",
        "le 02 2203808184",
        "an 02 2302e480",
        "an 02 2302a080",
    ];
    assert_eq!(v5, expected);
}

#[test]
fn every_index_of_every_type_comes_back() {
    let elements = [("02 0202f8", 1..32), ("0e 100285", 0..64), ("02 0101", 0..128), ("02 2401", 0..128)];
    for (start, indexes) in elements {
        for message in indexes.map(|index| format!("le {start}{:02x}", index | 0x80)) {
            assert_eq!(in_call(&message).back(&built_in("h248.34")).all()[2..], [message]);
        }
    }
}
