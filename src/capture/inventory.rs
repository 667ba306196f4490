//! What an input holds besides V5 and H.248, for the user who opened the wrong file.

use std::fmt;

use etherparse::IpNumber;
use pcap_file::DataLink;
use rustc_hash::FxHashMap;

/// A kind of traffic that is not ours.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Other {
    LinkType(u32),
    EtherType(u16),
    IpProtocol(u8),
    /// A transport protocol and the lower of the two ports.
    Port(&'static str, u16),
    Named(&'static str),
}

impl fmt::Display for Other {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::LinkType(code) => match DataLink::from(code) {
                DataLink::Unknown(_) => write!(f, "link type {code}"),
                name => write!(f, "link type {code} ({name:?})"),
            },
            Self::EtherType(0x0806) => f.write_str("ARP"),
            Self::EtherType(0x8137) => f.write_str("IPX"),
            Self::EtherType(0x8847) => f.write_str("MPLS"),
            Self::EtherType(..0x0600) => f.write_str("IEEE 802.2 LLC"),
            Self::EtherType(code) => write!(f, "EtherType 0x{code:04x}"),
            Self::IpProtocol(number) => match IpNumber(number).keyword_str() {
                Some(name) => f.write_str(name),
                None => write!(f, "IP protocol {number}"),
            },
            Self::Port(transport, port) => {
                write!(f, "{transport} port {port}")?;
                service(port).map_or(Ok(()), |name| write!(f, " ({name})"))
            }
            Self::Named(name) => f.write_str(name),
        }
    }
}

fn service(port: u16) -> Option<&'static str> {
    Some(match port {
        22 => "SSH",
        53 => "DNS",
        67 | 68 | 546 | 547 => "DHCP",
        80 => "HTTP",
        123 => "NTP",
        161 | 162 => "SNMP",
        443 => "HTTPS",
        1720 => "H.323",
        2427 | 2727 => "MGCP",
        2905 => "M3UA",
        5060 | 5061 => "SIP",
        9900 => "IUA",
        _ => return None,
    })
}

/// Counts of traffic by kind. Displays as a list, the commonest first.
#[derive(Default)]
pub(super) struct Inventory(FxHashMap<Other, u64>);

impl Inventory {
    pub fn count(&mut self, kind: Other) {
        let kind = match kind {
            Other::EtherType(..0x0600) => Other::EtherType(0),
            _ if self.0.len() >= 4096 && !self.0.contains_key(&kind) => Other::Named("other"),
            _ => kind,
        };
        *self.0.entry(kind).or_default() += 1;
    }
}

impl fmt::Display for Inventory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 6;
        let mut kinds: Vec<_> = self.0.iter().collect();
        kinds.sort_by_key(|&(kind, count)| (std::cmp::Reverse(count), kind));
        for (index, (kind, count)) in kinds.iter().take(SHOWN).enumerate() {
            write!(f, "{} {count} x {kind}", if index == 0 { ":" } else { "," })?;
        }
        if kinds.len() > SHOWN {
            write!(f, " and {} more kinds", kinds.len() - SHOWN)?;
        }
        Ok(())
    }
}
