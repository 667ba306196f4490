//! The tables of ITU-T H.248.34 (01/2005), stated apart from any mapping file and from the
//! package registry, so that a slip in either shows against them.

/// Table 1.
pub const STEADY: &[(u32, &str)] = &[
    (0x00, "normalPolarity"),
    (0x01, "reversePolarity"),
    (0x02, "batteryOnC-wire"),
    (0x03, "noBatteryOnC-wire"),
    (0x04, "offHook"),
    (0x05, "onHook"),
    (0x06, "batteryOnA-wire"),
    (0x07, "aWireonEarth"),
    (0x08, "noBatteryOnA-wire"),
    (0x09, "noBatteryOnB-wire"),
    (0x0a, "reducedBattery"),
    (0x0b, "noBattery"),
    (0x0c, "alternateReducedPower"),
    (0x0d, "normalBattery"),
    (0x0e, "stopRinging"),
    (0x0f, "startPilotFrequency"),
    (0x10, "stopPilotFrequency"),
    (0x11, "lowImpedanceonB-wire"),
    (0x12, "b-wireConnectedtoearth"),
    (0x13, "b-wireDisconnectedfromearth"),
    (0x14, "batteryOnB-wire"),
    (0x15, "lowLoopImpedance"),
    (0x16, "highLoopImpedance"),
    (0x17, "anomalousLoopImpedance"),
    (0x18, "a-wireDisconnectedfromearth"),
    (0x19, "c-wireOnearth"),
    (0x1a, "c-wireDisconnectedfromearth"),
    (0x1d, "rampToReversePolarity"),
    (0x1e, "rampToNormalPolarity"),
];

/// Table 2.
pub const LINE_INFORMATION: &[(u32, &str)] = &[
    (0x00, "impedanceMarkerReset"),
    (0x01, "impedanceMarkerSet"),
    (0x02, "lowLoopImpedance"),
    (0x03, "anomalousLoopImpedance"),
    (0x04, "anomalousLineCondition"),
];

/// Table 3.
pub const PULSED: &[(u32, &str)] = &[
    (0x7f, "pulsedNormalPolarity"),
    (0x7e, "pulsedReversedPolarity"),
    (0x7d, "pulsedBatteryonCwire"),
    (0x7c, "pulsedOnHook"),
    (0x7b, "pulsedReducedBattery"),
    (0x7a, "pulsedNoBattery"),
    (0x79, "initialRing"),
    (0x78, "meterPulse"),
    (0x77, "50HzPulse"),
    (0x76, "registerrecall"),
    (0x75, "pulsedOffHook"),
    (0x74, "pulsedB-wireConnectedToEarth"),
    (0x73, "earthLoopPulse"),
    (0x72, "pulsedB-wireConnectedToBattery"),
    (0x71, "pulsedA-wireConnectedToEarth"),
    (0x70, "pulsedA-wireConnectedToBattery"),
    (0x6f, "pulsedC-wireConnectedToEarth"),
    (0x6e, "pulsedC-wireDisconnected"),
    (0x6d, "pulsedNormalBattery"),
    (0x6c, "pulsedA-wireDisconnected"),
    (0x6b, "pulsedB-wireDisconnected"),
];

/// The other spellings that Table 6 has for values and parameters.
pub const RESPELLINGS: [(&str, &str); 4] = [
    ("reversedPolarity", "reversePolarity"),
    ("anomalousLoopImpedence", "anomalousLoopImpedance"),
    ("registercall", "registerrecall"),
    ("signal", "sig"),
];

/// A row of Tables 4 to 6: its name in a mapping file, its table, and what its keys must say.
pub struct Entry {
    pub name: &'static str,
    pub table: u8,
    pub keys: &'static [(&'static str, &'static str)],
}

const fn entry(table: u8, name: &'static str, keys: &'static [(&'static str, &'static str)]) -> Entry {
    Entry { name, table, keys }
}

#[rustfmt::skip]
pub const MESSAGES: &[Entry] = &[
    entry(4, "establish", &[("h248", "request")]),
    entry(4, "establish-ack", &[("h248", "reply")]),
    entry(4, "signal", &[("h248", "request")]),
    entry(4, "signal-ack", &[("h248", "none")]),
    entry(4, "disconnect", &[("h248", "subtract"), ("signal", "stimal/cfin")]),
    entry(4, "disconnect-complete", &[("h248", "reply")]),
    entry(4, "status-enquiry", &[("h248", "audit")]),
    entry(4, "status", &[("h248", "none")]),
    entry(4, "protocol-parameter", &[("h248", "request")]),
    entry(5, "allocation", &[("h248", "add")]),
    entry(5, "de-allocation", &[("h248", "subtract")]),
];

#[rustfmt::skip]
pub const ELEMENTS: &[Entry] = &[
    entry(6, "pulse-notification", &[("event", "g/sc")]),
    entry(6, "line-information", &[("event", "stimal/lineinfo"), ("parameter", "info")]),
    entry(6, "autonomous-sequence", &[("signal", "stimal/autosigseq"), ("parameter", "seqtype")]),
    entry(6, "sequence-response", &[("event", "stimal/autosigseqresp"), ("parameter", "seqresptype")]),
    entry(6, "cadenced-ringing", &[("signal", "alert/ri"), ("parameter", "pattern")]),
    entry(6, "pulsed-signal", &[("signal", "stimal/pulsedsig"), ("event", "stimal/pulsedsig"),
        ("parameter", "sig"), ("count", "numofpulses"), ("select", "detectsig")]),
    entry(6, "steady-signal", &[("signal", "stimal/stedsig"), ("event", "stimal/stedsig"),
        ("parameter", "sig"), ("select", "detectsig")]),
    entry(6, "digit-signal", &[("signal", "stimal/digits"), ("parameter", "digit")]),
    entry(6, "dialled-digit", &[("event", "dd/ce"), ("parameter", "ds")]),
    entry(6, "recognition-time", &[("parameter", "rectime")]),
    entry(6, "enable-autonomous-acknowledge", &[]),
    entry(6, "disable-autonomous-acknowledge", &[]),
    entry(6, "resource-unavailable", &[("error", "510")]),
    entry(6, "enable-metering", &[("signal", "amet/em"), ("parameter", "pri"), ("count", "pc")]),
    entry(6, "metering-report", &[("event", "amet/pr"), ("parameter", "rp")]),
    entry(6, "attenuation", &[("property", "tdmc/gain")]),
];

/// Table 6 maps a digit directly, into one of 0 to 9 and A to F (5.3.3). Ten pulses are 0.
pub const DIGITS: [char; 15] = ['1', '2', '3', '4', '5', '6', '7', '8', '9', '0', 'B', 'C', 'D', 'E', 'F'];

/// Steady signals that no line can have at once, by their numbers in Table 1. A mapping must group
/// each pair, or the one stays in force beside the other.
pub const OPPOSITES: [(u32, u32); 20] = [
    (0, 1),
    (0, 29),
    (1, 30),
    (29, 30),
    (2, 3),
    (25, 26),
    (4, 5),
    (21, 22),
    (21, 23),
    (6, 8),
    (7, 24),
    (6, 7),
    (9, 20),
    (18, 19),
    (18, 20),
    (17, 19),
    (10, 13),
    (11, 13),
    (12, 13),
    (15, 16),
];

/// The conductor or property that a steady signal is about. Signals about two never cancel each other.
pub fn subject(steady: u32) -> Option<&'static str> {
    Some(match steady {
        0 | 1 | 29 | 30 => "polarity",
        2 | 3 | 25 | 26 => "the c-wire",
        4 | 5 | 21..=23 => "the loop",
        6..=8 | 24 => "the a-wire",
        9 | 17..=20 => "the b-wire",
        10..=13 => "the battery",
        14 => "ringing",
        15 | 16 => "the pilot frequency",
        _ => return None,
    })
}
