//! Packages for analogue lines, whose Recommendations were not at hand: H.248.2, .16, .23 and
//! .26, and Q.1950 Annex A. The package ids are Wireshark's; nearly all else is recalled.

use super::core::{MATCHES, tone_package};
use super::definition::*;
use crate::h248::SignalType::{Brief, OnOff, TimeOut};

const ALERTING_SIGNALS: Enumeration = &[("dt", 1), ("rp", 2), ("lr", 3), ("nt", 4)];
const MATCH_PROCEDURES: Enumeration = &[("base", 1), ("enhanced", 2)];
const CALL_TYPES: Enumeration = &[("FAX", 1), ("TEXT", 2), ("DATA", 3)];

#[rustfmt::skip]
const DISCRIMINATING_TONES: Enumeration = &[
    ("CNG", 0x01), ("V21flag", 0x02), ("Sig", 0x0c), ("CT", 0x0d), ("V21hi", 0x0e),
    ("V21lo", 0x0f), ("V23hi", 0x10), ("V23lo", 0x11), ("CI", 0x12), ("ANS", 0x13),
    ("ANSbar", 0x14), ("ANSAM", 0x15), ("ANSAMbar", 0x16), ("CM", 0x17), ("CJ", 0x18),
    ("JM", 0x19), ("ENDOFSIG", 0x1a), ("V8BIS", 0x1b),
];

#[rustfmt::skip]
pub(super) fn packages() -> Vec<Package> {
    let pattern = |id| optional("pattern", id, Type::Integer(0..=256));
    let phases = ["pri", "pcx", "repx", "pcn", "repn", "ci", "pd"].into_iter().zip(1..);
    let discriminating_tone = || optional("dtt", 1, Type::Enumeration(DISCRIMINATING_TONES));
    vec![
        Package::new("alert", 0x003b, [
            signal("ri", 1, TimeOut).taking([pattern(1)]),
            signal("rs", 2, Brief),
            signal("cw", 3, Brief).taking([pattern(1)]),
        ]).recalled(),
        Package::new("andisp", 0x003c, [
            signal("dwa", 4, TimeOut).taking([optional("ddb", 1, OCTETS), pattern(2)]),
            signal("data", 5, Brief).taking([
                required("db", 1, OCTETS),
                optional("tas", 2, Type::Enumeration(ALERTING_SIGNALS)),
            ]),
        ]).extending("alert").recalled(),
        Package::new("xal", 0x0043, [signal("las", 3, OnOff), signal("nd", 4, Brief)])
            .extending("al").recalled(),
        Package::new("amet", 0x0044, [
            signal("em", 1, OnOff).taking([optional("pc", 1, NATURAL), optional("pri", 2, NATURAL)]),
            signal("mpb", 2, Brief).taking([optional("bpc", 1, POSITIVE), optional("pri", 2, NATURAL)]),
            signal("phsm", 3, Brief).taking(Vec::from_iter(phases.map(|(name, id)| optional(name, id, NATURAL).list()))),
            event("pr", 1).taking([optional("rp", 1, POSITIVE)]),
            statistic("cpc", 1, NATURAL),
            statistic("pcslr", 2, NATURAL),
        ]).recalled(),
        Package::new("xdd", 0x0052, [event("xce", 5).completing_digit_map()
            .taking([
                optional("bc", 1, NATURAL),
                optional("xdd", 2, Type::Boolean),
                optional("mp", 3, Type::Enumeration(MATCH_PROCEDURES)),
            ])
            .observing([
                required("ds", 1, Type::String),
                optional("Meth", 2, Type::Enumeration(MATCHES)),
                optional("extra", 3, Type::String),
            ]),
        ]).extending("dd").recalled(),
        Package::new("edd", 0x0066, [event("mce", 6).completing_digit_map()
            .taking([optional("bc", 1, NATURAL)])
            .observing([required("ds", 1, Type::String), optional("Meth", 2, Type::Enumeration(&[("ESM", 4)]))]),
        ]).extending("dd").recalled(),
        Package::new("ctyp", 0x0011, [
            event("dtone", 1)
                .taking([discriminating_tone().list()])
                .observing([discriminating_tone(), optional("dtvalue", 2, Type::String)]),
            property("calltyp", 1, Type::Enumeration(CALL_TYPES), Place::TerminationState).recalled(),
        ]),
        tone_package("xcg", 0x0024, 0x4a..=0x4e).recalled(),
        tone_package("srvtn", 0x0025, 0x4f..=0x52).recalled(),
    ]
}
