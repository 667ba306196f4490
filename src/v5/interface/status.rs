//! The state of an interface, in an operator's words.

use thiserror::Error;

use super::CChannel;
use crate::v5::wire::{LinkId, Protocol};

/// Why an interface carries no calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub enum Outage {
    #[error("link {0}, which carries the signalling, is down")]
    LinkDown(LinkId),
    #[error("the far end does not answer on the {0} data link")]
    DataLinkDown(Protocol),
    #[error("waiting for the far end's variant and interface ID")]
    Identifying,
    #[error("interface ID is {far} at the far end, {here} here")]
    InterfaceId { far: u32, here: u32 },
    #[error("provisioning variant is {far} at the far end, {here} here")]
    Variant { far: u8, here: u8 },
    #[error("checking the identity of the links")]
    IdentifyingLinks,
    #[error("waiting for the far end to complete a PSTN restart")]
    Restarting,
}

/// Why a link carries no speech.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub enum LinkProblem {
    #[error("no signal, no frame alignment or an alarm")]
    Down,
    #[error("blocked here")]
    BlockedHere,
    #[error("blocked at the far end")]
    BlockedThere,
    #[error("its identity is being checked")]
    Identifying,
    #[error("the far end's Sa7 signal did not arrive on it: check the cabling and the link IDs")]
    Misconnected,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub enum PortStatus {
    #[error("in service")]
    InService,
    #[error("the interface is out of service")]
    InterfaceDown,
    #[error("blocked here")]
    BlockedHere,
    #[error("blocked at the far end")]
    BlockedThere,
    #[error("waiting for the far end to unblock it")]
    Unblocking,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkStatus {
    pub id: LinkId,
    pub problem: Option<LinkProblem>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Status {
    /// Set as soon as signalling stops, while calls are still held in the hope that it returns.
    pub outage: Option<Outage>,
    pub links: Vec<LinkStatus>,
    /// Where the logical C-channels are now.
    pub channels: Vec<CChannel>,
    pub ports: usize,
    pub ports_in_service: usize,
    pub paths: usize,
    /// Bearer channels on links that are in service.
    pub timeslots: usize,
    /// Those connected, being connected or being cleared.
    pub timeslots_in_use: usize,
    /// Messages that the data links have yet to deliver.
    pub queued: usize,
    /// How many `Event::Fault` there have been.
    pub faults: u64,
    /// D-channel frames received, which are discarded.
    pub isdn_frames: u64,
}
