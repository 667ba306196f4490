//! The V5 codec and stack.

mod bcc;
mod bench;
mod codec;
mod control;
mod data_link;
mod links;
mod pair;
mod protection;
mod pstn;
mod recovery;
mod tshark;

use v5gw::v5::wire::control::{InterfaceId, Variant};
use v5gw::v5::wire::pstn::Element;
use v5gw::v5::wire::{LinkId, Port, SteadyType, Timeslot};
use v5gw::v5::{Link, Provisioning, Side, Version};

const OFF_HOOK: Element = Element::Steady(SteadyType::OFF_HOOK);
const ON_HOOK: Element = Element::Steady(SteadyType::ON_HOOK);

fn octets(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

fn element(text: &str) -> Element {
    Element::parse(&octets(text)).unwrap()
}

const fn port(number: u16) -> Port {
    Port::new(number).unwrap()
}

const fn slot(link: u8, number: u8) -> Timeslot {
    Timeslot::new(LinkId(link), number).unwrap()
}

/// Interface 1, variant 0, with links from 0 that carry no Sa7.
fn provisioning(side: Side, version: Version, links: u8, ports: impl IntoIterator<Item = u16>) -> Provisioning {
    let links = (0..links).map(|id| Link { id: LinkId(id), sa7: false });
    let ports = ports.into_iter().map(port).collect();
    Provisioning::new(side, version, InterfaceId::new(1).unwrap(), Variant::MIN, links.collect(), ports)
}
