//! The packages of H.248.1 Annex E.

use super::definition::Place::{LocalControl, TerminationState};
use super::definition::*;
use crate::h248::SignalType::{Brief, TimeOut};

/// Every tone id: any tone, then those of dg, cg, xcg and srvtn.
#[rustfmt::skip]
const TONES: Enumeration = &[
    ("*", 0), ("d0", 0x10), ("d1", 0x11), ("d2", 0x12), ("d3", 0x13), ("d4", 0x14), ("d5", 0x15),
    ("d6", 0x16), ("d7", 0x17), ("d8", 0x18), ("d9", 0x19), ("da", 0x1a), ("db", 0x1b),
    ("dc", 0x1c), ("dd", 0x1d), ("ds", 0x20), ("do", 0x21), ("dt", 0x30), ("rt", 0x31),
    ("bt", 0x32), ("ct", 0x33), ("sit", 0x34), ("wt", 0x35), ("prt", 0x36), ("cw", 0x37),
    ("cr", 0x38), ("cmft", 0x4a), ("roh", 0x4b), ("nack", 0x4c), ("vac", 0x4d), ("spec", 0x4e),
    ("rdt", 0x4f), ("conf", 0x50), ("ht", 0x51), ("mwt", 0x52),
];

const TONE: Type = Type::Enumeration(TONES);
const CAUSES: Enumeration = &[("NR", 1), ("UR", 2), ("FT", 3), ("FP", 4), ("IW", 5), ("UN", 6)];
const ENDINGS: Enumeration = &[("TO", 1), ("EV", 2), ("SD", 3), ("NC", 4)];
const DIRECTIONS: Enumeration = &[("EXT", 1), ("INT", 2), ("BOTH", 3)];
const STRICTNESS: Enumeration = &[("exact", 0), ("state", 1), ("failWrong", 2)];
pub(super) const MATCHES: Enumeration = &[("UM", 1), ("PM", 2), ("FM", 3)];

fn tones(ids: std::ops::RangeInclusive<u16>) -> impl Iterator<Item = (&'static str, u16)> {
    TONES.iter().copied().filter(move |(_, id)| ids.contains(id))
}

/// A package whose signals are the call progress tones with these ids.
pub(super) fn tone_package(name: &'static str, id: u16, ids: std::ops::RangeInclusive<u16>) -> Package {
    Package::new(name, id, tones(ids).map(|(name, id)| signal(name, id, TimeOut))).extending("tonegen")
}

#[rustfmt::skip]
pub(super) fn packages() -> Vec<Package> {
    let tone_list = || optional("tl", 1, TONE).list();
    let tone_id = || optional("tid", 3, TONE);
    let hook = |name, id| event(name, id)
        .taking([optional("strict", 1, Type::Enumeration(STRICTNESS))])
        .observing([optional("init", 2, Type::Boolean)]);
    let threshold = || optional("th", 1, Type::Integer(0..=99));
    let root = |name, id| property(name, id, NATURAL, TerminationState);
    let digit_map_completion = event("ce", 4).completing_digit_map().observing([
        required("ds", 1, Type::String),
        optional("Meth", 3, Type::Enumeration(MATCHES)),
    ]);
    vec![
        Package::new("g", 0x0001, [
            event("cause", 1).observing([
                optional("Generalcause", 1, Type::Enumeration(CAUSES)),
                optional("Failurecause", 2, OCTETS),
            ]),
            event("sc", 2).observing([
                optional("SigID", 1, Type::Item(Kind::Signal)),
                optional("Meth", 2, Type::Enumeration(ENDINGS)),
                optional("SLID", 3, NATURAL),
                optional("RID", 4, Type::Integer(0..=u32::MAX.into())),
            ]),
        ]),
        Package { version: 2, ..Package::new("root", 0x0002, [
            property("maxNumberOfContexts", 1, Type::Double, TerminationState).read_only(),
            root("maxTerminationsPerContext", 2).read_only(),
            root("normalMGExecutionTime", 3),
            root("normalMGCExecutionTime", 4),
            root("MGProvisionalResponseTimerValue", 5),
            root("MGCProvisionalResponseTimerValue", 6),
            root("MGCOriginatedPendingLimit", 7),
            root("MGOriginatedPendingLimit", 8),
        ]) },
        Package::new("tonegen", 0x0003, [signal("pt", 1, Brief).taking([
            required("tl", 1, TONE).list(),
            optional("ind", 2, NATURAL),
            optional("btd", 3, Type::Enumeration(DIRECTIONS)),
        ])]),
        Package::new("tonedet", 0x0004, [
            event("std", 1).taking([tone_list()]).observing([tone_id()]),
            event("etd", 2).taking([tone_list()]).observing([tone_id(), optional("dur", 2, NATURAL)]),
            event("ltd", 3).taking([tone_list(), optional("dur", 2, NATURAL)]).observing([tone_id()]),
        ]),
        Package::new("dg", 0x0005, tones(0x10..=0x21).map(|(name, id)| signal(name, id, Brief)))
            .extending("tonegen"),
        Package::new("dd", 0x0006, tones(0x10..=0x21).map(|(name, id)| event(name, id)).chain([digit_map_completion]))
            .extending("tonedet"),
        tone_package("cg", 0x0007, 0x30..=0x38),
        Package::new("al", 0x0009, [
            hook("on", 4),
            hook("of", 5),
            event("fl", 6).taking([optional("mindur", 4, NATURAL), optional("maxdur", 5, NATURAL)]),
            signal("ri", 2, TimeOut).taking([optional("cad", 6, NATURAL).list(), optional("freq", 7, NATURAL)]),
        ]),
        Package::new("nt", 0x000b, [
            property("jit", 7, NATURAL, LocalControl),
            event("netfail", 5).observing([optional("cs", 1, Type::String)]),
            event("qualert", 6).taking([threshold()]).observing([threshold()]),
            statistic("dur", 1, Type::Double),
            statistic("os", 2, Type::Double),
            statistic("or", 3, Type::Double),
        ]),
        Package::new("rtp", 0x000c, [
            event("pltrans", 1).observing([optional("rtppltype", 1, Type::String).list()]),
            statistic("ps", 4, Type::Double),
            statistic("pr", 5, Type::Double),
            statistic("pl", 6, Type::Fixed),
            statistic("jit", 7, Type::Double),
            statistic("delay", 8, Type::Double),
        ]).extending("nt"),
        Package::new("tdmc", 0x000d, [
            property("ec", 8, Type::Boolean, LocalControl),
            // 0xffffffff asks for automatic level control.
            property("gain", 0x0a, Type::Integer(i32::MIN.into()..=u32::MAX.into()), LocalControl),
        ]).extending("nt"),
        Package::new("seg", 0x00a3, [
            root("MGSegmentationTimerValue", 9),
            root("MGCSegmentationTimerValue", 0x0a),
            root("MGMaxPDUSize", 0x0b),
            root("MGCMaxPDUSize", 0x0c),
        ]).extending("root").recalled(),
    ]
}
