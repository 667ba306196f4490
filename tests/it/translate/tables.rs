//! Tables 1 to 3, row by row and in each direction.

use super::script::*;

#[rustfmt::skip]
pub const TABLE_1: [(u8, &str); 29] = [
    (0x00, "normalPolarity"), (0x01, "reversePolarity"), (0x02, "batteryOnC-wire"),
    (0x03, "noBatteryOnC-wire"), (0x04, "offHook"), (0x05, "onHook"), (0x06, "batteryOnA-wire"),
    (0x07, "aWireonEarth"), (0x08, "noBatteryOnA-wire"), (0x09, "noBatteryOnB-wire"),
    (0x0a, "reducedBattery"), (0x0b, "noBattery"), (0x0c, "alternateReducedPower"),
    (0x0d, "normalBattery"), (0x0e, "stopRinging"), (0x0f, "startPilotFrequency"),
    (0x10, "stopPilotFrequency"), (0x11, "lowImpedanceonB-wire"), (0x12, "b-wireConnectedtoearth"),
    (0x13, "b-wireDisconnectedfromearth"), (0x14, "batteryOnB-wire"), (0x15, "lowLoopImpedance"),
    (0x16, "highLoopImpedance"), (0x17, "anomalousLoopImpedance"),
    (0x18, "a-wireDisconnectedfromearth"), (0x19, "c-wireOnearth"),
    (0x1a, "c-wireDisconnectedfromearth"), (0x1d, "rampToReversePolarity"),
    (0x1e, "rampToNormalPolarity"),
];

#[rustfmt::skip]
const TABLE_2: [(u8, &str); 5] = [
    (0, "impedanceMarkerReset"), (1, "impedanceMarkerSet"), (2, "lowLoopImpedance"),
    (3, "anomalousLoopImpedance"), (4, "anomalousLineCondition"),
];

#[rustfmt::skip]
pub const TABLE_3: [(u8, &str); 21] = [
    (0x7f, "pulsedNormalPolarity"), (0x7e, "pulsedReversedPolarity"), (0x7d, "pulsedBatteryonCwire"),
    (0x7c, "pulsedOnHook"), (0x7b, "pulsedReducedBattery"), (0x7a, "pulsedNoBattery"),
    (0x79, "initialRing"), (0x78, "meterPulse"), (0x77, "50HzPulse"), (0x76, "registerrecall"),
    (0x75, "pulsedOffHook"), (0x74, "pulsedB-wireConnectedToEarth"), (0x73, "earthLoopPulse"),
    (0x72, "pulsedB-wireConnectedToBattery"), (0x71, "pulsedA-wireConnectedToEarth"),
    (0x70, "pulsedA-wireConnectedToBattery"), (0x6f, "pulsedC-wireConnectedToEarth"),
    (0x6e, "pulsedC-wireDisconnected"), (0x6d, "pulsedNormalBattery"),
    (0x6c, "pulsedA-wireDisconnected"), (0x6b, "pulsedB-wireDisconnected"),
];

/// Each row as a V5 element and as an H.248 signal or event.
fn line_signals() -> impl Iterator<Item = (String, String)> {
    let row = |id, item: &'static str| {
        move |(code, name): (u8, &str)| (format!("{id}01{:02x}", code | 0x80), format!("stimal/{item}{{sig={name}}}"))
    };
    TABLE_1.into_iter().map(row("03", "stedsig")).chain(TABLE_3.into_iter().map(row("02", "pulsedsig")))
}

#[test]
fn the_exchanges_signals_become_signals() {
    for (element, signal) in line_signals() {
        assert_eq!(in_call(&format!("le 02 {element}")).descriptor(3, "SG"), signal);
    }
}

#[test]
fn signals_become_the_exchanges_signals() {
    for (element, signal) in line_signals() {
        assert_eq!(v5_in_call(&[modify(1, &format!("SG{{{signal}}}"))]), [format!("le 02 {element}")]);
    }
}

#[test]
fn the_lines_signals_become_events() {
    for (element, event) in line_signals() {
        assert_eq!(in_call(&format!("an 02 {element}")).descriptor(3, "OE"), event);
    }
}

#[test]
fn events_become_the_lines_signals() {
    for (element, event) in line_signals() {
        assert_eq!(v5_in_call(&[notify(1, &event)]), [format!("an 02 {element}")]);
    }
}

#[test]
fn line_information_crosses_both_ways() {
    for (code, name) in TABLE_2 {
        let (element, event) = (format!("8{code}"), format!("stimal/lineinfo{{info={name}}}"));
        assert_eq!(in_call(&format!("an 02 {element}")).descriptor(3, "OE"), event);
        assert_eq!(v5_in_call(&[notify(1, &event)]), [format!("an 02 {element}")]);
    }
}

#[test]
fn the_other_spellings_of_the_recommendation_are_accepted() {
    let signals =
        [("sig=reversedPolarity", "81"), ("SIGNAL=NORMALPOLARITY", "80"), ("sig=anomalousLoopImpedence,", "97")];
    for (parameter, code) in signals {
        let request = modify(1, &format!("SG{{Stimal/StedSig{{{parameter}}}}}"));
        assert_eq!(v5_in_call(&[request]), [format!("le 02 0301{code}")]);
    }
    assert_eq!(v5_in_call(&[notify(1, "stimal/pulsedsig{sig=registercall}")]), ["an 02 0201f6"]);
}
