//! V5 to H.248 to V5 returns the same line signals, and no trace upsets the translator.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use v5gw::h248::text;
use v5gw::replay::Message;

use super::script::*;
use super::tables::{TABLE_1, TABLE_3};

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(248), failure_persistence: None, ..ProptestConfig::default() }
}

/// One signal of a call, in the form that says it most briefly.
fn line_signal() -> impl Strategy<Value = String> {
    let steady = || select(TABLE_1.map(|(code, _)| code | 0x80).to_vec());
    let pulse = || select(TABLE_3.map(|(code, _)| code | 0x80).to_vec());
    prop_oneof![
        steady().prop_map(|kind| format!("le 02 0301{kind:02x}")),
        steady().prop_map(|kind| format!("an 02 0301{kind:02x}")),
        pulse().prop_map(|kind| format!("le 02 0201{kind:02x}")),
        pulse().prop_map(|kind| format!("an 02 0201{kind:02x}")),
        (pulse(), 0..32, 0..3, 1..32).prop_map(|(kind, duration, ack, count)| format!(
            "le 02 0203{kind:02x}{duration:02x}{:02x}",
            0x80 | ack << 5 | count
        )),
        (1..16).prop_map(|pulses| format!("an 02 04018{pulses:x}")),
        (1..16).prop_map(|pulses| format!("le 02 04018{pulses:x}")),
        (0..16).prop_map(|kind| format!("le 02 a{kind:x}")),
        (0..16).prop_map(|kind| format!("an 02 b{kind:x}")),
        (0..5).prop_map(|kind| format!("an 02 8{kind}")),
        Just("le 02 010181".to_string()),
    ]
}

fn any_v5() -> impl Strategy<Value = String> {
    let fixed = [
        OFF_HOOK,
        ACK,
        "an 01",
        "le 00 010181",
        "le 00",
        "an 00",
        "le 08",
        "an 08",
        "le 09",
        "an 09",
        "le 20",
        "an 21",
        "an 22 440181",
        "le 23",
        "an 24",
        "an 25 440187",
        "an 28",
        "le 0c",
        "an 02 c0",
        "an 00 82",
        "le 0e 10028484",
        "le 0e 11028581",
        "le 0e 120185",
        "an 02 1403030181",
        "le 02 030181",
        "le 02 0202f8c0",
        "le 02 0203f800e1",
        "an 10 200193",
        "le 10 200191",
        "le 10 200193",
        "le 12 210190",
        "le 02 2203e08385",
        "an 02 23028085",
        "an 02 030185",
        "wait 7",
    ];
    prop_oneof![1 => line_signal(), 4 => select(fixed.to_vec()).prop_map(String::from)]
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn line_signals_come_back(signals in prop::collection::vec(line_signal(), 1..25)) {
        let start = [OFF_HOOK, ACK, "le 20", "an 21"].map(String::from);
        let script = [&start[..], &signals, &["le 08".into(), "an 09".into()]].concat();
        let mapping = built_in("h248.34");
        let there = replay_with(&mapping, &script);
        let mut back = there.back(&mapping).all();
        back.retain(|message| message != "le 23" && message != "an 24");
        prop_assert_eq!(there.errors, [""; 0]);
        prop_assert_eq!(back, script);
    }

    #[test]
    fn any_trace_becomes_a_dialogue_in_which_each_request_has_one_reply(script in prop::collection::vec(any_v5(), 1..40), which in 0..3usize) {
        let mapping = [built_in("h248.34"), built_in("analog-line"), super::elements::metering()][which].clone();
        let there = replay_with(&mapping, &script);
        let mut open = Vec::new();
        for (_, message) in &there.messages {
            let Message::H248(_, decoded) = message else { continue };
            prop_assert_eq!(&text::decode(text::to_string(decoded, text::Options::PRETTY).as_bytes()).unwrap(), decoded);
            let written = written(message);
            let (start, id) = written.split('{').next().unwrap().split_once('=').unwrap();
            let asker = if start == "mgc T" || start == "mg P" { "mgc" } else { "mg" };
            let transaction = (asker, id.to_string());
            if start.ends_with('T') {
                prop_assert!(open.iter().all(|(other, _)| *other != "mgc" || asker != "mgc"), "two outstanding at {}", written);
                open.push(transaction);
            } else {
                prop_assert!(open.contains(&transaction), "unasked {}", written);
                open.retain(|other| *other != transaction);
            }
        }
        prop_assert_eq!(open, []);
        let is_refusal = |message: &String| message.starts_with("mg P");
        prop_assert_eq!(there.back(&mapping).all().into_iter().find(is_refusal), None);
    }
}
