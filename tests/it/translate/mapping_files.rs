//! A user's file replaces or extends the built-in tables.

use super::script::*;
use v5gw::mapping::Mapping;

fn signal_of(mapping: &Mapping, message: &str) -> String {
    replay_with(mapping, &[OFF_HOOK, ACK, message]).descriptor(3, "SG")
}

#[test]
fn a_national_file_overrides_rows_and_adds_its_own() {
    let mapping = national(
        "steady: {reversed-polarity: {h248: lineReversal}, howler: {v5: 27, h248: howl}}
pulsed: {tax: {v5: 120, signal: amet/mpb, count: bpc}}
types: {ringing: {values: {0: 9, 1: 200}}, pulse-duration: {values: {3: 120}}}",
    );
    let cases = [
        ("le 02 030181", "stimal/stedsig{sig=lineReversal}"),
        ("le 02 03019b", "stimal/stedsig{sig=howl}"),
        ("le 02 030180", "stimal/stedsig{sig=normalPolarity}"),
        ("le 02 0202f883", "amet/mpb{DR=12}"),
        ("le 02 010180", "alert/ri{pattern=9}"),
        ("le 02 010181", "alert/ri{pattern=200}"),
    ];
    for (message, signal) in cases {
        assert_eq!(signal_of(&mapping, message), signal);
        assert_eq!(h248_in_call(&mapping, &[modify(1, &format!("SG{{{signal}}}"))]).all()[2..], [message]);
    }
}

#[test]
fn a_file_extends_another_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("base.yaml"), "extends: h248.34\ndrop: [steady.no-battery]").unwrap();
    std::fs::write(folder.path().join("site.yaml"), "Extends: base.yaml\nSteady: {Off_Hook: {H248: lifted}}").unwrap();
    let mapping = Mapping::load(folder.path().join("site.yaml")).unwrap();
    let dialogue = replay_with(&mapping, &[OFF_HOOK, ACK, "le 02 03018b"]);
    assert_eq!(dialogue.descriptor(1, "OE"), "stimal/stedsig{sig=lifted}");
    assert_eq!(dialogue.of(3), ["an 02 140303018b"]);
    std::fs::write(folder.path().join("base.yaml"), "extends: site.yaml").unwrap();
    assert_holds(&Mapping::load(folder.path().join("site.yaml")).unwrap_err().to_string(), "circle");
}

#[test]
fn a_copy_of_the_built_in_file_replaces_it() {
    let copy =
        include_str!("../../../mappings/h248.34.yaml").replace("stimal/", "vendor/").replace("meterPulse", "tax");
    let mapping = Mapping::from_yaml("copy.yaml", copy.as_bytes()).unwrap();
    assert_eq!(signal_of(&mapping, "le 02 0201f8"), "vendor/pulsedsig{sig=tax}");
}

#[test]
fn a_fault_is_shown_with_its_place_and_cause() {
    let cases = [
        ("stedy: {}", "2:1: unknown key `stedy`; did you mean `steady`?"),
        ("steady: {x: {v5: 200, h248: y}}", "2:18: steady.x: `v5` is from 0 to 63"),
        ("steady: {x: {h248: y}}", "2:10: steady.x: the key `v5` is missing"),
        ("steady: {x: {v5: 1, h248: 'a b'}}", "2:27: steady.x: `a b` cannot be written"),
        ("steady: {on-hook: {restore: of-hook}}", "did you mean `off-hook`?"),
        ("pulsed: {meter-pulse: {group: a}}", "2:31: a row of `pulsed` has no `group`"),
        ("elements: {atenuation: {}}", "did you mean `attenuation`?"),
        ("elements: {attenuation: {property: gain}}", "2:36: elements.attenuation: `gain`"),
        ("messages: {signal-ack: {h248: reply}}", "this can only be `none`"),
        ("types: {recognition: {values: {64: 1}}}", "2:32: types.recognition: an index is from 0 to 63"),
        ("types: {rate: {step: -500}}", "the value of index 1 is not from 1"),
        ("drop: [steady.of-hook]", "did you mean `steady.off-hook`?"),
        ("format: 2", "2:9: this release reads format 1 only"),
        ("metering: {enable: {template: 80, repetition: 60 00, rate: 1f, count: 00}}", "2:47: a field is a mask"),
    ];
    for (yaml, expected) in cases {
        let error = Mapping::from_yaml("mine.yaml", format!("extends: h248.34\n{yaml}").as_bytes()).unwrap_err();
        assert!(error.to_string().starts_with("mine.yaml:2:"), "{error}");
        assert_holds(&error.to_string(), expected);
    }
    assert_holds(&Mapping::load("h248.43").unwrap_err().to_string(), "h248.34, analog-line");
    assert_holds(&Mapping::from_yaml("empty.yaml", b"{}").unwrap_err().to_string(), "no rows");
}
