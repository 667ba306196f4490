//! What both ends of an interface must be told beforehand.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use super::Options;
use crate::v5::Side;
use crate::v5::wire::control::{InterfaceId, Variant};
use crate::v5::wire::{LinkId, Port, Timeslot};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Version {
    /// G.964: one link, fixed timeslots.
    #[serde(rename = "v5.1")]
    V51,
    /// G.965: up to 16 links, timeslots on demand.
    #[serde(rename = "v5.2")]
    V52,
}

/// A 2048 kbit/s link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    pub id: LinkId,
    /// Timeslot 0 passes end to end, so the link can be identified.
    pub sa7: bool,
}

/// A logical C-channel, and the timeslot that carries it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CChannel {
    pub id: u16,
    pub timeslot: Timeslot,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Provisioning {
    /// The side that we play.
    pub side: Side,
    pub version: Version,
    pub id: InterfaceId,
    pub variant: Variant,
    pub links: Vec<Link>,
    /// The first carries Control, BCC and Link control, and is in protection group 1. Any others
    /// are in group 2.
    pub channels: Vec<CChannel>,
    /// Which of `channels` carries PSTN.
    pub pstn_channel: usize,
    /// The standby of protection group 1, on the secondary link.
    pub secondary: Option<Timeslot>,
    /// The standbys of protection group 2.
    pub standby: Vec<Timeslot>,
    /// Timeslots that the links do not carry, as on a fractional E1.
    pub absent: Vec<Timeslot>,
    pub ports: Vec<Port>,
    /// Each port's bearer channel, in V5.1.
    pub fixed: BTreeMap<Port, Timeslot>,
    /// Whether ports are wanted in service from the start.
    pub unblock_ports: bool,
    pub options: Options,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ProvisioningError {
    #[error("{0} links: V5.1 has one, and V5.2 has 1 to 16")]
    LinkCount(usize),
    #[error("link {0} is listed twice")]
    DuplicateLink(LinkId),
    #[error("port {0} is listed twice")]
    DuplicatePort(Port),
    #[error("logical C-channel {0} is listed twice")]
    DuplicateChannel(u16),
    #[error("no C-channel carries the PSTN protocol")]
    NoChannel,
    #[error("{0} cannot be a C-channel: use timeslot 15, 16 or 31 of a listed link, once each")]
    BadChannel(Timeslot),
    #[error("a standby C-channel needs V5.2, and a secondary link that is not the primary")]
    BadStandby,
    #[error("port {0} has no timeslot: V5.1 needs one for each port")]
    NoTimeslot(Port),
    #[error("port {0} cannot have {1}: it is not a free bearer channel")]
    BadTimeslot(Port, Timeslot),
    #[error("the window k is {0}, and may be at most 63")]
    Window(u8),
}

impl Provisioning {
    /// The usual layout: one C-channel in timeslot 16 of the first link, and its standby in
    /// timeslot 16 of the second.
    pub fn new(
        side: Side,
        version: Version,
        id: InterfaceId,
        variant: Variant,
        links: Vec<Link>,
        ports: Vec<Port>,
    ) -> Self {
        let mut sixteens = links.iter().map(|link| Timeslot::from_octets(link.id.0, 16));
        let channels = Vec::from_iter(sixteens.next().map(|timeslot| CChannel { id: 0, timeslot }));
        let secondary = sixteens.next();
        let mut provisioning = Self {
            side,
            version,
            id,
            variant,
            links,
            channels,
            pstn_channel: 0,
            secondary,
            standby: Vec::new(),
            absent: Vec::new(),
            ports,
            fixed: BTreeMap::new(),
            unblock_ports: true,
            options: Options::default(),
        };
        provisioning.assign_timeslots();
        provisioning
    }

    /// In V5.1, gives the ports the bearer channels in order.
    pub fn assign_timeslots(&mut self) {
        if self.version == Version::V51 {
            self.fixed = self.ports.iter().copied().zip(self.bearer_channels()).collect();
        }
    }

    /// The timeslots that carry HDLC, standbys included.
    pub fn physical_channels(&self) -> Vec<Timeslot> {
        let active = self.channels.iter().map(|channel| channel.timeslot);
        active.chain(self.secondary).chain(self.standby.iter().copied()).collect()
    }

    /// The timeslots left for speech, taking the links in turn.
    pub fn bearer_channels(&self) -> Vec<Timeslot> {
        let signalling = self.physical_channels();
        (1..32)
            .flat_map(|number| self.links.iter().map(move |link| Timeslot::from_octets(link.id.0, number)))
            .filter(|timeslot| !signalling.contains(timeslot) && !self.absent.contains(timeslot))
            .collect()
    }

    pub fn validate(&self) -> Result<(), ProvisioningError> {
        use ProvisioningError as Error;
        let most = if self.version == Version::V51 { 1 } else { 16 };
        if !(1..=most).contains(&self.links.len()) {
            return Err(Error::LinkCount(self.links.len()));
        }
        unique(self.links.iter().map(|link| link.id)).map_err(Error::DuplicateLink)?;
        unique(self.ports.iter().copied()).map_err(Error::DuplicatePort)?;
        unique(self.channels.iter().map(|channel| channel.id)).map_err(Error::DuplicateChannel)?;
        if self.pstn_channel >= self.channels.len() {
            return Err(Error::NoChannel);
        }
        let physical = self.physical_channels();
        unique(physical.iter().copied()).map_err(Error::BadChannel)?;
        for timeslot in physical {
            let listed = self.links.iter().any(|link| link.id == timeslot.link());
            if !listed || !matches!(timeslot.number(), 15 | 16 | 31) {
                return Err(Error::BadChannel(timeslot));
            }
        }
        let protected = match self.secondary {
            Some(secondary) => secondary.link() != self.channels[0].timeslot.link(),
            None => self.standby.is_empty(),
        };
        if !protected {
            return Err(Error::BadStandby);
        }
        if self.options.limits.k.get() > 63 {
            return Err(Error::Window(self.options.limits.k.get()));
        }
        if self.version == Version::V51 {
            let mut free = BTreeSet::from_iter(self.bearer_channels());
            for &port in &self.ports {
                let timeslot = *self.fixed.get(&port).ok_or(Error::NoTimeslot(port))?;
                if !free.remove(&timeslot) {
                    return Err(Error::BadTimeslot(port, timeslot));
                }
            }
        }
        Ok(())
    }
}

/// The error is the first item that comes twice.
fn unique<T: Copy + Ord>(mut items: impl Iterator<Item = T>) -> Result<(), T> {
    let mut seen = BTreeSet::new();
    items.find(|&item| !seen.insert(item)).map_or(Ok(()), Err)
}
