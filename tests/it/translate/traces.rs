//! Traces as they are captured: cut at both ends, one-sided, with repeats and several interfaces.

use super::script::*;

#[test]
fn a_v5_trace_may_start_in_mid_call() {
    let dialogue = replay(&["le 02 0201f8", "an 02 030185", "le 23", "an 24", "le 08", "an 09"]);
    assert_holds(&dialogue.of(1)[0], "{C=1{MF=aln/17{");
    assert_holds(&dialogue.of(2)[0], "{C=1{N=aln/17{");
    assert_holds(&dialogue.of(3)[0], "{C=1{S=aln/17,");
    assert_eq!(dialogue.errors, [""; 0]);
}

#[test]
fn an_h248_trace_may_start_in_mid_call() {
    let script = [
        "mgc T=1{C=9{MF=aln/17{SG{stimal/pulsedsig{sig=meterPulse}}}}}",
        "mg T=1{C=9{N=aln/17{OE=4{stimal/stedsig{sig=onHook}}}}}",
        "mgc T=2{C=9{S=aln/17,S=a12}}",
    ];
    assert_eq!(replay(&script).all(), ["le 02 0201f8", "an 02 030185", "le 23", "le 08"]);
}

#[test]
fn every_request_of_a_one_sided_v5_trace_has_a_reply() {
    for script in [
        &["le 20", "le 00 010181", "le 08", "le 23"][..],
        &[OFF_HOOK, "an 02 040181", "an 02 030185", "an 09", OFF_HOOK],
    ] {
        let all = replay(script).all();
        assert!(all.len() >= 6);
        for pair in all.chunks(2) {
            let id = |message: &str| message.split(['=', '{']).nth(1).unwrap().to_string();
            assert!(pair[0].contains(" T=") && pair[1].contains(" P=") && id(&pair[0]) == id(&pair[1]), "{pair:?}");
        }
    }
}

#[test]
fn a_gateway_heard_alone_starts_each_call_with_establish() {
    let hook = |id, state| notify(id, &format!("stimal/stedsig{{sig={state}Hook}}"));
    assert_eq!(replay(&[&hook(1, "off"), &hook(2, "on"), &hook(3, "off")]).all(), [OFF_HOOK, "an 02 030185", OFF_HOOK]);
}

#[test]
fn what_layer_3_repeats_is_translated_once() {
    let allocation = "le raw 480001204002011142020001";
    let dialogue = replay(&[
        OFF_HOOK,
        "wait 4",
        OFF_HOOK,
        ACK,
        allocation,
        "wait 1",
        allocation,
        "an raw 48000121",
        "le 08",
        "wait 2",
        "le 08",
        "an 09",
    ]);
    assert_eq!((dialogue.of(3), dialogue.of(7), dialogue.of(11)), (vec![], vec![], vec![]));
    assert_eq!([4, 8, 12].map(|frame| dialogue.of(frame).len()), [1; 3]);
}

#[test]
fn the_same_port_of_two_interfaces_is_two_lines() {
    let dialogue = replay(&["le0 02 030181", "le1 02 0201f8"]);
    assert_holds(&dialogue.of(2)[0], "MF=aln/if2/17{");
    assert_eq!(dialogue.descriptor(2, "SG"), "stimal/pulsedsig{sig=meterPulse}");
}

#[test]
fn a_pstn_restart_ends_every_call() {
    let dialogue = replay(&[OFF_HOOK, ACK, "le 20", "an 21", "le 12 210190"]);
    assert_holds(&dialogue.of(5)[0], "S=aln/17");
}

#[test]
fn crossing_establishes_both_get_a_reply() {
    let all = replay(&["le 00 010181", OFF_HOOK, ACK, "le 02 030181"]).all();
    assert_eq!(all.iter().filter(|message| message.contains(" T=")).count(), all.len() / 2);
    assert!(!all[all.len() - 2].contains("alert/ri"));
}

#[test]
fn other_names_get_free_ports_in_order_of_appearance() {
    let off_hook = |id, name| format!("mg T={id}{{C=-{{N={name}{{OE=1{{stimal/stedsig{{sig=offHook}}}}}}}}}}");
    let dialogue =
        replay(&[&off_hook(1, "line/b"), &off_hook(2, "ALN/3"), &off_hook(3, "line/a"), &off_hook(4, "Line/B")]);
    let port = |message: &v5gw::replay::Message| match message {
        v5gw::replay::Message::V5(_, message) => message.port().unwrap().value(),
        _ => panic!("not V5"),
    };
    assert_eq!(
        dialogue.messages.iter().map(|(_, message)| port(message)).collect::<Vec<_>>(),
        [30000, 3, 30001, 30000]
    );
}

#[test]
fn sequence_numbers_count_from_each_establish() {
    let digits = notify(1, "dd/ce{ds=\"12\"}");
    let script = [
        digits.as_str(),
        "mgc T=2{C=-{MF=aln/17{SG{stimal/cfin}}}}",
        &notify(3, "stimal/stedsig{sig=offHook}"),
        &notify(4, "dd/d3"),
    ];
    let numbers =
        h248_in_call(&built_in("h248.34"), &script).messages.into_iter().filter_map(|(_, message)| match message {
            v5gw::replay::Message::V5(_, message) => message.sequence_number().map(|number| number.value()),
            _ => None,
        });
    assert_eq!(numbers.collect::<Vec<_>>(), [0, 1, 0]);
}
