//! Finds what would stop a configuration from starting, or disappoint once it runs.

use std::fmt;

use serde::Serialize;

use super::{Finding, rules};
use crate::config::{Config, Role};
use crate::media::TonePlan;
use crate::yaml::Source;

rules! {
    INVALID = Error "config-invalid",
    MAPPING = Error "config-mapping",
    TONES = Error "config-tones",
    ROW_LEFT_OUT = Warning "config-row-left-out",
    IDLE_GATEWAY = Warning "config-idle-gateway",
    FEW_RTP_PORTS = Warning "config-few-rtp-ports",
}

/// What a configuration that loads holds.
#[derive(Default, Serialize)]
pub struct Contents {
    role: Option<Role>,
    interfaces: usize,
    links: usize,
    lines: usize,
    peers: usize,
}

impl fmt::Display for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { role: Some(role), interfaces, links, lines, peers } = *self else {
            return Ok(());
        };
        let (role, peer) = if role == Role::Mg { ("mg", "controller") } else { ("mgc", "gateway") };
        let counts = [(interfaces, "interface"), (links, "link"), (lines, "line"), (peers, peer)];
        let counts = counts.map(|(count, noun)| super::report::counted(count as u64, noun));
        write!(f, "Role {role}: {}", counts.join(", "))
    }
}

pub fn check(source: Source) -> (Vec<Finding>, Contents) {
    let config = match Config::parse(source) {
        Ok(config) => config,
        Err(error) => return (vec![Finding::of_file(INVALID, &error)], Contents::default()),
    };
    let mut findings = named_files(&config);
    findings.extend(config.notes.iter().map(|note| Finding::of_file(ROW_LEFT_OUT, note)));
    findings.extend(idle_gateways(&config));
    findings.extend(few_rtp_ports(&config));
    let contents = Contents {
        role: Some(config.role),
        interfaces: config.interfaces.len(),
        links: config.links.len(),
        lines: config.lines.len(),
        peers: config.peers.len(),
    };
    (findings, contents)
}

fn named_files(config: &Config) -> Vec<Finding> {
    let of_peers = config.peers.iter().filter_map(|peer| peer.mapping.as_ref());
    let mut mappings: Vec<_> = config.mapping.iter().chain(of_peers).collect();
    mappings.sort_by_key(|mapping| &mapping.path);
    mappings.dedup_by_key(|mapping| &mapping.path);
    let mappings = mappings.into_iter().filter_map(|mapping| mapping.mapping(&config.source).err());
    let tones = config
        .media
        .tones
        .iter()
        .filter_map(|file| file.read(&config.source).and_then(|source| TonePlan::parse(&source)).err());
    let mappings = mappings.map(|error| Finding::of_file(MAPPING, &error));
    mappings.chain(tones.map(|error| Finding::of_file(TONES, &error))).collect()
}

fn idle_gateways(config: &Config) -> impl Iterator<Item = Finding> {
    let mut is_idle = vec![true; config.gateways.len()];
    config.lines.iter().for_each(|line| is_idle[line.gateway] = false);
    let peers = config.peers.iter().filter(move |peer| std::mem::take(&mut is_idle[peer.gateway]));
    peers.map(|peer| {
        let cause = format!("no line belongs to the gateway `{}`", config.gateways[peer.gateway]);
        Finding::new(IDLE_GATEWAY, cause).in_file(config.source.name(), peer.at)
    })
}

fn few_rtp_ports(config: &Config) -> Option<Finding> {
    let calls_of = |interface: &crate::config::Interface| {
        let links = &config.links[interface.links.clone()];
        interface.lines.len().min(links.iter().map(|link| link.bearers.len()).sum())
    };
    let calls: usize = config.interfaces.iter().map(calls_of).sum();
    let ports = &config.media.ports;
    let pairs = ports.len() / 2;
    (pairs < calls).then(|| {
        let cause = format!("`media.ports` has room for {pairs} calls, and the links can carry {calls}");
        Finding::new(FEW_RTP_PORTS, cause).in_file(config.source.name(), ports.at)
    })
}
