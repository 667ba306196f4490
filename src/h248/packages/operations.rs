//! Packages that watch over a gateway: H.248.11, .14, .32, .36, .45 and .47.

use super::definition::*;

/// Table 1 of H.248.32. It counts from ext1, 0x21, and then gives ext20 the id 0x40.
#[rustfmt::skip]
const RESOURCES: Enumeration = &[
    ("gen", 1), ("dsp", 2), ("ip", 3), ("atm", 4), ("ext1", 0x21), ("ext2", 0x22),
    ("ext3", 0x23), ("ext4", 0x24), ("ext5", 0x25), ("ext6", 0x26), ("ext7", 0x27),
    ("ext8", 0x28), ("ext9", 0x29), ("ext10", 0x2a), ("ext11", 0x2b), ("ext12", 0x2c),
    ("ext13", 0x2d), ("ext14", 0x2e), ("ext15", 0x2f), ("ext16", 0x30), ("ext17", 0x31),
    ("ext18", 0x32), ("ext19", 0x33), ("ext20", 0x40),
];

#[rustfmt::skip]
pub(super) fn packages() -> Vec<Package> {
    let resources = |name| required(name, 1, Type::Enumeration(RESOURCES)).list();
    let usage = RESOURCES.iter().map(|&(name, id)| property(name, id, NATURAL, Place::TerminationState).read_only());
    let congestion_report = event("conrep", 1)
        .taking([resources("eresname"), required("rptthresh", 2, NATURAL).list(), optional("rptint", 3, NATURAL)])
        .observing([resources("oeresname"), required("resuse", 2, NATURAL).list()]);
    let statistic_id = || required("si", 1, Type::Item(Kind::Statistic));
    vec![
        Package::new("it", 0x0045, [event("ito", 1).taking([optional("mit", 1, Type::Integer(0..=65535))])]),
        Package::new("dcr", 0x0092, usage.chain([congestion_report])),
        Package::new("MGCInfo", 0x00a0, [property("db", 1, Type::Octets(128), Place::LocalControl)]),
        Package::new("scr", 0x00ae, [event("cr", 1)
            .taking([
                statistic_id(),
                optional("dur", 2, Type::Double),
                optional("per", 3, Type::Double),
                optional("max", 4, Type::Double),
                optional("min", 5, Type::Double),
                optional("nor", 6, Type::Boolean),
            ])
            .observing([statistic_id(), required("val", 2, Type::Double)]),
        ]),
        Package::new("ocp", 0x0051, [event("mg_overload", 1)]).recalled(),
        Package::new("hangterm", 0x0098, [event("thb", 1).taking([optional("timerx", 1, NATURAL)])]).recalled(),
    ]
}
