//! The stimulus analogue line package of H.248.34.

use super::definition::*;
use crate::h248::SignalType::{Brief, OnOff};

/// Table 1.
#[rustfmt::skip]
const STEADY_SIGNALS: Enumeration = &[
    ("normalPolarity", 0x00), ("reversePolarity", 0x01), ("batteryOnC-wire", 0x02),
    ("noBatteryOnC-wire", 0x03), ("offHook", 0x04), ("onHook", 0x05), ("batteryOnA-wire", 0x06),
    ("aWireonEarth", 0x07), ("noBatteryOnA-wire", 0x08), ("noBatteryOnB-wire", 0x09),
    ("reducedBattery", 0x0a), ("noBattery", 0x0b), ("alternateReducedPower", 0x0c),
    ("normalBattery", 0x0d), ("stopRinging", 0x0e), ("startPilotFrequency", 0x0f),
    ("stopPilotFrequency", 0x10), ("lowImpedanceonB-wire", 0x11),
    ("b-wireConnectedtoearth", 0x12), ("b-wireDisconnectedfromearth", 0x13),
    ("batteryOnB-wire", 0x14), ("lowLoopImpedance", 0x15), ("highLoopImpedance", 0x16),
    ("anomalousLoopImpedance", 0x17), ("a-wireDisconnectedfromearth", 0x18),
    ("c-wireOnearth", 0x19), ("c-wireDisconnectedfromearth", 0x1a),
    ("rampToReversePolarity", 0x1d), ("rampToNormalPolarity", 0x1e),
];

/// Table 2.
#[rustfmt::skip]
const LINE_INFORMATION: Enumeration = &[
    ("impedanceMarkerReset", 0x00), ("impedanceMarkerSet", 0x01), ("lowLoopImpedance", 0x02),
    ("anomalousLoopImpedance", 0x03), ("anomalousLineCondition", 0x04),
];

/// Table 3.
#[rustfmt::skip]
const PULSED_SIGNALS: Enumeration = &[
    ("pulsedNormalPolarity", 0x7f), ("pulsedReversedPolarity", 0x7e),
    ("pulsedBatteryonCwire", 0x7d), ("pulsedOnHook", 0x7c), ("pulsedReducedBattery", 0x7b),
    ("pulsedNoBattery", 0x7a), ("initialRing", 0x79), ("meterPulse", 0x78), ("50HzPulse", 0x77),
    ("registerrecall", 0x76), ("pulsedOffHook", 0x75), ("pulsedB-wireConnectedToEarth", 0x74),
    ("earthLoopPulse", 0x73), ("pulsedB-wireConnectedToBattery", 0x72),
    ("pulsedA-wireConnectedToEarth", 0x71), ("pulsedA-wireConnectedToBattery", 0x70),
    ("pulsedC-wireConnectedToEarth", 0x6f), ("pulsedC-wireDisconnected", 0x6e),
    ("pulsedNormalBattery", 0x6d), ("pulsedA-wireDisconnected", 0x6c),
    ("pulsedB-wireDisconnected", 0x6b),
];

/// The spellings that other parts of the Recommendation use, and those of its definitions.
const VARIANTS: [(&str, &str); 4] = [
    ("reversedPolarity", "reversePolarity"),
    ("registercall", "registerrecall"),
    ("anomalousLoopImpedence", "anomalousLoopImpedance"),
    ("signal", "sig"),
];

/// The defining spelling of a parameter's name or value.
pub fn respell(name: &str) -> &str {
    VARIANTS.iter().find(|(variant, _)| variant.eq_ignore_ascii_case(name)).map_or(name, |(_, defined)| defined)
}

#[rustfmt::skip]
pub(super) fn package() -> Package {
    let sig = |table| required("sig", 1, Type::Enumeration(table));
    let detection = |name, id, table| event(name, id)
        .taking([optional("detectsig", 1, Type::Enumeration(table)).list(), optional("rectime", 2, NATURAL)])
        .observing([sig(table)]);
    Package::new("stimal", 0x0093, [
        detection("stedsig", 1, STEADY_SIGNALS),
        event("lineinfo", 2).observing([required("info", 1, Type::Enumeration(LINE_INFORMATION))]),
        detection("pulsedsig", 3, PULSED_SIGNALS),
        event("autosigseqresp", 4).observing([required("seqresptype", 1, NATURAL)]),
        signal("pulsedsig", 1, Brief).taking([sig(PULSED_SIGNALS), optional("numofpulses", 2, POSITIVE)]),
        signal("stedsig", 2, OnOff).taking([sig(STEADY_SIGNALS)]),
        signal("digits", 3, Brief).taking([required("digit", 1, Type::String)]),
        signal("autosigseq", 4, Brief).taking([required("seqtype", 1, NATURAL)]),
        signal("cfin", 5, Brief),
    ])
}
