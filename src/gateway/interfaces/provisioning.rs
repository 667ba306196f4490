//! An entry of `interfaces`, as the stack takes it.

use std::time::Instant;

use crate::config::{self, Channel, Config};
use crate::v5::wire::Timeslot;
use crate::v5::wire::control::{InterfaceId, Variant};
use crate::v5::{CChannel, Interface, Link, Provisioning, Side, Version};
use crate::yaml;

const OUT_OF_RANGE: &str = "a number is out of V5's range";

pub fn stack(config: &Config, index: usize, now: Instant) -> Result<Interface, String> {
    let provisioning = provisioning(config, &config.interfaces[index]).ok_or(OUT_OF_RANGE)?;
    Interface::new(provisioning, now).map_err(|error| error.to_string())
}

/// As [`stack`], with a fault at its place in the file.
pub fn located(config: &Config, index: usize, now: Instant) -> Result<Interface, yaml::Error> {
    stack(config, index, now).map_err(|cause| fault(config, index, cause))
}

pub fn of(config: &Config, index: usize) -> Result<Provisioning, yaml::Error> {
    provisioning(config, &config.interfaces[index]).ok_or_else(|| fault(config, index, OUT_OF_RANGE.into()))
}

fn fault(config: &Config, index: usize, cause: String) -> yaml::Error {
    config.source.error(config.links[config.interfaces[index].links.start].at, cause)
}

fn provisioning(config: &Config, entry: &config::Interface) -> Option<Provisioning> {
    let timeslot = |channel: Channel| Timeslot::new(config.links[channel.link].id, channel.timeslot);
    let (side, lines) = (config.role.v5_side(), Vec::from_iter(entry.lines.iter().map(|&line| &config.lines[line])));
    let version = match entry.version {
        config::Version::V51 => Version::V51,
        config::Version::V52 => Version::V52,
    };
    let links = config.links[entry.links.clone()].iter().map(|link| Link { id: link.id, sa7: link.identify });
    let ports = lines.iter().map(|line| line.port).collect();
    let (id, variant) = (InterfaceId::new(entry.id)?, Variant::new(entry.variant)?);
    let channels =
        entry.c_channels.iter().map(|logical| Some(CChannel { id: logical.id, timeslot: timeslot(logical.channel)? }));
    let fixed = lines
        .iter()
        .filter_map(|line| Some((line.port, timeslot(Channel { link: entry.links.start, timeslot: line.timeslot? })?)));
    let all = entry.links.clone().flat_map(|link| (1..32).map(move |timeslot| Channel { link, timeslot }));
    Some(Provisioning {
        absent: all
            .filter(|place| !config.links[place.link].bearers.contains(&place.timeslot))
            .filter_map(timeslot)
            .collect(),
        channels: channels.collect::<Option<_>>()?,
        pstn_channel: entry.pstn_c_channel,
        secondary: entry.secondary.and_then(timeslot),
        standby: entry.standby.iter().copied().filter_map(timeslot).collect(),
        fixed: fixed.collect(),
        unblock_ports: side == Side::Le,
        options: entry.options.clone(),
        ..Provisioning::new(side, version, id, variant, links.collect(), ports)
    })
}
