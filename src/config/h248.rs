//! The `h248` section: our addresses and our peers.

use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::value::{Address, OrShort, Parsed, Within};
use super::{Resource, Role, distinct};
use crate::h248::Mid;
use crate::h248::ber::Layout;
use crate::h248::transaction;
use crate::yaml::{Error, Position, Source, Spanned};

type H248Address = Address<2944>;

type MessageSize = Within<512, LONGEST_MESSAGE>;

/// What a UDP datagram carries over IPv4.
const LONGEST_MESSAGE: u32 = 65_507;
const HIGHEST_VERSION: u32 = 3;
/// The name of the gateway that `listen` and `controllers` describe.
const MAIN_GATEWAY: &str = "main";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize, JsonSchema, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Transport {
    #[default]
    Udp,
    /// With TPKT (H.248.1 Annex D.2).
    Tcp,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Encoding {
    /// Text with short keywords.
    #[default]
    #[serde(alias = "compact")]
    Text,
    /// Text with long keywords.
    Pretty,
    #[serde(alias = "binary")]
    Ber,
}

/// How an empty Signals descriptor is spelt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
pub enum EmptySignals {
    #[serde(rename = "SG{}", alias = "braces")]
    Braces,
    #[serde(rename = "SG", alias = "bare")]
    Bare,
}

/// One of our own H.248 addresses.
#[derive(Clone, Debug)]
pub struct Endpoint {
    pub listen: Spanned<SocketAddr>,
    pub mid: Mid,
}

/// The way between one of our endpoints and a far address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    pub endpoint: usize,
    pub transport: Transport,
    pub address: SocketAddr,
}

/// A gateway of ours in `role: mgc`, a controller in `role: mg`.
#[derive(Clone, Debug, PartialEq)]
pub struct Peer {
    /// For logs and status. A controller with no name goes by its address.
    pub name: String,
    pub route: Route,
    /// The media gateway at one end of this association, whether that is the peer or we.
    pub gateway: usize,
    /// Its messages may come from any port of its address. Always so over TCP.
    pub any_port: bool,
    pub encoding: Encoding,
    /// The highest version that we offer or accept.
    pub version: u8,
    /// Bare if unset.
    pub empty_signals: Option<EmptySignals>,
    /// The peer's own, or else the configuration's.
    pub mapping: Option<Resource>,
    /// Termination ids in the binary encoding.
    pub layout: Layout,
    /// A longer reply is segmented, or refused with error 533.
    pub max_message: usize,
    /// A reload has removed it.
    pub is_retired: bool,
    pub at: Position,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "Peer")]
struct PeerEntry {
    /// For `gateway` keys, the log and the status. By default the address.
    name: Option<String>,
    /// The port defaults to 2944.
    address: Option<H248Address>,
    /// Know the peer by IP address alone.
    any_port: Option<bool>,
    transport: Option<Transport>,
    encoding: Option<Encoding>,
    /// The highest version that we offer.
    version: Option<Within<1, HIGHEST_VERSION>>,
    empty_signals: Option<EmptySignals>,
    /// A mapping for this peer alone.
    mapping: Option<Spanned<String>>,
    /// Patterns for binary termination ids.
    ber_layout: Option<Spanned<Vec<String>>>,
    /// In octets. A longer reply is segmented.
    max_message: Option<MessageSize>,
}

impl FromStr for PeerEntry {
    type Err = String;

    fn from_str(address: &str) -> Result<Self, String> {
        Ok(Self { address: Some(address.parse()?), ..Self::default() })
    }
}

impl PeerEntry {
    fn name(&self) -> String {
        self.name.clone().or(self.address.map(|address| address.0.to_string())).unwrap_or_default()
    }
}

type PeerEntries = Vec<Spanned<OrShort<PeerEntry>>>;

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct VirtualGateway {
    name: Spanned<String>,
    listen: Option<Spanned<H248Address>>,
    mid: Option<Parsed<Mid>>,
    #[serde(default)]
    controllers: PeerEntries,
}

/// The keys from `any_port` on are defaults for every peer.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "H248")]
pub(super) struct Section {
    /// Our address. The port defaults to 2944.
    listen: Option<Spanned<H248Address>>,
    /// Our name in messages. By default from `listen`.
    mid: Option<Parsed<Mid>>,
    /// `role: mgc`: the peers that may register.
    gateways: PeerEntries,
    /// `role: mg`: the peers to register with, the primary first.
    controllers: PeerEntries,
    /// `role: mg`: more gateways, each with its own address and controllers.
    virtual_gateways: Vec<VirtualGateway>,
    /// Timers and limits of requests and replies.
    #[serde(deserialize_with = "super::transactions::Settings::deserialize")]
    #[schemars(with = "super::transactions::Settings")]
    pub transactions: transaction::Settings,
    any_port: bool,
    transport: Transport,
    encoding: Encoding,
    version: Option<Within<1, HIGHEST_VERSION>>,
    empty_signals: Option<EmptySignals>,
    ber_layout: Option<Spanned<Vec<String>>>,
    max_message: Option<MessageSize>,
}

impl Section {
    pub fn gateway_names(&self, source: &Source) -> Result<Vec<String>, Error> {
        let main = self.controllers.first().map(|first| (MAIN_GATEWAY.to_owned(), first.at));
        let far = self.gateways.iter().map(|entry| (entry.0.name(), entry.at));
        let own = self.virtual_gateways.iter().map(|entry| (entry.name.value.clone(), entry.name.at));
        let names: Vec<_> = main.into_iter().chain(far).chain(own).collect();
        let folded = names.iter().map(|(name, at)| (name.to_lowercase(), *at));
        distinct(source, folded, |name| format!("the gateway name `{name}`"))?;
        Ok(names.into_iter().map(|(name, _)| name).collect())
    }

    fn check_role(&self, source: &Source, role: Role) -> Result<(), Error> {
        let first = |entries: &PeerEntries| entries.first().map(|entry| entry.at);
        let (stray, cause) = match role {
            Role::Mg => (first(&self.gateways), "`gateways` is for `role: mgc`; `role: mg` has `controllers`"),
            Role::Mgc => (
                first(&self.controllers).or(self.virtual_gateways.first().map(|entry| entry.name.at)),
                "`controllers` and `virtual_gateways` are for `role: mg`; `role: mgc` has `gateways`",
            ),
        };
        stray.map_or(Ok(()), |at| Err(source.error(at, cause)))
    }
}

pub(super) fn resolve(
    source: &Source,
    section: &Spanned<Section>,
    role: Role,
    media_address: Option<IpAddr>,
    mapping: Option<&Resource>,
) -> Result<(Vec<Endpoint>, Vec<Peer>), Error> {
    section.check_role(source, role)?;
    let (peer_key, main_peers) = match role {
        Role::Mgc => ("gateways", &section.gateways),
        Role::Mg => ("controllers", &section.controllers),
    };
    let has_main = section.virtual_gateways.is_empty() || section.listen.is_some() || !main_peers.is_empty();
    let main = has_main.then_some((section.at, &section.listen, &section.mid, main_peers));
    let others = section.virtual_gateways.iter().map(|own| (own.name.at, &own.listen, &own.mid, &own.controllers));
    let (mut endpoints, mut peers) = (Vec::new(), Vec::new());
    for (endpoint, (at, listen, mid, entries)) in main.into_iter().chain(others).enumerate() {
        let listen = listen.ok_or_else(|| source.error(at, "the key `listen` is missing"))?;
        let listen = listen.map(|listen| listen.0);
        if entries.is_empty() {
            return Err(source.error(at, format!("`{peer_key}` is missing or empty")));
        }
        let host = media_address.filter(|_| listen.ip().is_unspecified()).unwrap_or(listen.ip());
        let mid = mid.clone().map_or_else(|| SocketAddr::new(host, listen.port()).into(), |mid| mid.0);
        endpoints.push(Endpoint { listen, mid });
        for &Spanned { value: OrShort(ref entry), at } in entries {
            let address = entry.address.ok_or_else(|| source.error(at, "the key `address` is missing"))?.0;
            super::sockets::check_peer(source, listen.value, Spanned { value: address, at })?;
            let transport = entry.transport.unwrap_or(section.transport);
            let layout = match entry.ber_layout.as_ref().or(section.ber_layout.as_ref()) {
                Some(patterns) => Layout::new(&patterns.value).map_err(|cause| source.error(patterns.at, cause))?,
                None => Layout::default(),
            };
            peers.push(Peer {
                layout,
                is_retired: false,
                max_message: entry.max_message.or(section.max_message).map_or(LONGEST_MESSAGE, |size| size.0) as usize,
                name: entry.name(),
                route: Route { endpoint, transport, address },
                gateway: if role == Role::Mgc { peers.len() } else { endpoint },
                any_port: transport == Transport::Tcp || entry.any_port.unwrap_or(section.any_port),
                encoding: entry.encoding.unwrap_or(section.encoding),
                version: entry.version.or(section.version).map_or(HIGHEST_VERSION, |version| version.0) as u8,
                empty_signals: entry.empty_signals.or(section.empty_signals),
                mapping: entry.mapping.as_ref().map(|name| Resource::new(source, name)).or(mapping.cloned()),
                at,
            });
        }
    }
    let routes = peers.iter().map(|peer| (peer.route, peer.at));
    distinct(source, routes, |route| format!("the address {}", route.address))?;
    Ok((endpoints, peers))
}
