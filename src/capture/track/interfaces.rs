//! Which channels of a capture make up one V5 interface.
//!
//! An interface has each data link on one C-channel, and Protection on two. So two channels on
//! which the same side uses the same data link are of different interfaces, unless a switch-over
//! has moved it. Channels with no such conflict are joined, the most alike first: the two
//! directions of a link, the timeslots of a link, a standby link.

use std::cmp::Reverse;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::Ahead;
use super::repeats::index;
use crate::capture::record::InterfaceId;
use crate::capture::sink::{Channel, Hint, RawV5};
use crate::v5::wire::{MessageType, Protocol};

const MAX_CHANNELS: usize = 1024;
const LOOK_AHEAD: usize = 4096;
const LOOK_AHEAD_TIME: Duration = Duration::from_secs(120);

/// A set of data links, each with a bit for either sender.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Uses(u16);

impl Uses {
    const PROTECTION: u16 = 3 << (2 * index(Protocol::Protection));

    fn of(raw: &RawV5) -> Self {
        let sender = match raw.hint {
            Hint::Stated(side) => Some(side),
            Hint::Presumed(side) | Hint::Relative(side) if raw.frame().is_none() => Some(side),
            _ => raw.implied_sender,
        };
        Self(raw.protocol.zip(sender).map_or(0, |(protocol, side)| 1 << (2 * index(protocol) + side as usize)))
    }

    /// The data links that both use, from whichever side.
    fn shares(self, other: Self) -> bool {
        let links = |uses: Self| (uses.0 | uses.0 >> 1) & 0x5555;
        links(self) & links(other) != 0
    }

    fn collides(self, other: Self) -> bool {
        self.0 & other.0 & !Self::PROTECTION != 0
    }
}

struct Member {
    channel: Channel,
    uses: Uses,
    interface: Option<InterfaceId>,
}

/// Channels taken for one interface.
#[derive(Clone, Copy, Default)]
struct Cluster {
    interface: Option<InterfaceId>,
    uses: Uses,
    /// The Protection bits that two channels have.
    twice: u16,
}

impl Cluster {
    fn with(self, other: Self) -> Self {
        Self {
            interface: self.interface.or(other.interface),
            uses: Uses(self.uses.0 | other.uses.0),
            twice: self.twice | other.twice | (self.uses.0 & other.uses.0 & Uses::PROTECTION),
        }
    }

    fn admits(self, other: Self) -> bool {
        (self.interface.is_none() || other.interface.is_none())
            && !self.uses.collides(other.uses)
            && (self.twice & other.uses.0) | (other.twice & self.uses.0) == 0
    }
}

#[derive(Default)]
pub(super) struct Interfaces {
    members: Vec<Member>,
    indexes: FxHashMap<Channel, usize>,
    /// The member of the latest frame, which the next one mostly shares.
    latest: usize,
}

impl Interfaces {
    /// A small number for the frame's channel, and its interface. `None` if there are too many.
    pub fn place(&mut self, raw: &RawV5, ahead: &mut Ahead) -> Option<(usize, InterfaceId)> {
        if self.members.get(self.latest).is_none_or(|member| member.channel != raw.channel) {
            self.latest = self.index(raw.channel)?;
        }
        let index = self.latest;
        let (uses, member) = (Uses::of(raw), &self.members[index]);
        if uses.0 & !member.uses.0 != 0 {
            // Joined in error, on too little evidence. A standby channel does take data links over.
            let rival = |other: &Member| other.interface == member.interface && other.uses.collides(uses);
            if member.uses.0 & Uses::PROTECTION == 0 && raw.channel.stated.is_none() && self.members.iter().any(rival) {
                self.members[index].interface = None;
            }
            self.members[index].uses.0 |= uses.0;
        }
        if self.members[index].interface.is_none() {
            self.assign(index, raw, ahead);
        }
        let interface = self.members[index].interface?;
        if switches_over(raw) {
            let members = self.members.iter_mut().filter(|member| member.interface == Some(interface));
            members.for_each(|member| member.uses.0 &= Uses::PROTECTION);
        }
        Some((index, interface))
    }

    fn index(&mut self, channel: Channel) -> Option<usize> {
        if let Some(&index) = self.indexes.get(&channel) {
            return Some(index);
        }
        (self.members.len() < MAX_CHANNELS).then(|| {
            self.indexes.insert(channel, self.members.len());
            self.members.push(Member { channel, uses: Uses::default(), interface: None });
            self.members.len() - 1
        })
    }

    fn assign(&mut self, index: usize, raw: &RawV5, ahead: &mut Ahead) {
        if let Some(stated) = raw.channel.stated {
            let same =
                |member: &&Member| (member.channel.stated, member.channel.input) == (Some(stated), raw.channel.input);
            let known = self.members.iter().filter(same).find_map(|member| member.interface);
            self.members[index].interface = known.or_else(|| self.unused(stated));
            return;
        }
        let mut uses: Vec<Uses> = self.members.iter().map(|member| member.uses).collect();
        if self.members.len() > 1 && !switches_over(raw) {
            for raw in ahead.frames(LOOK_AHEAD, LOOK_AHEAD_TIME).filter(|raw| raw.channel.stated.is_none()) {
                if let Some(index) = self.index(raw.channel) {
                    uses.resize(self.members.len(), Uses::default());
                    uses[index].0 |= Uses::of(raw).0;
                }
                if switches_over(raw) {
                    break;
                }
            }
        }
        let (cluster_of, mut clusters) = self.cluster(&uses);
        for (index, cluster) in cluster_of.into_iter().enumerate() {
            let interface = &mut clusters[cluster].interface;
            *interface = interface.or_else(|| self.unused(InterfaceId(0)));
            self.members[index].interface = *interface;
        }
    }

    /// Gives each member the index of its cluster.
    fn cluster(&self, uses: &[Uses]) -> (Vec<usize>, Vec<Cluster>) {
        let members = &self.members;
        let mut clusters = vec![Cluster::default(); members.len()];
        let mut firsts = FxHashMap::default();
        let mut cluster_of = Vec::new();
        for (index, &Member { interface, .. }) in members.iter().enumerate() {
            let first = interface.map_or(index, |interface| *firsts.entry(interface).or_insert(index));
            clusters[first] = clusters[first].with(Cluster { interface, uses: uses[index], twice: 0 });
            cluster_of.push(first);
        }
        let unplaced = (0..members.len()).filter(|&a| members[a].interface.is_none());
        let mut pairs: Vec<_> = unplaced
            .flat_map(|a| (0..members.len()).map(move |b| (a, b)))
            .filter(|&(a, b)| {
                let related = members[a].channel.hosts == members[b].channel.hosts
                    || uses[a].shares(uses[b])
                    || uses[a].0.min(uses[b].0) == 0;
                related && !uses[a].collides(uses[b]) && members[b].channel.stated.is_none()
            })
            .collect();
        pairs.sort_by_cached_key(|&(a, b)| {
            Reverse(likeness(members[a].channel, members[b].channel, uses[a].shares(uses[b])))
        });
        for (a, b) in pairs {
            let (from, into) = (cluster_of[a], cluster_of[b]);
            if from != into && clusters[into].admits(clusters[from]) {
                clusters[into] = clusters[into].with(clusters[from]);
                cluster_of.iter_mut().filter(|cluster| **cluster == from).for_each(|cluster| *cluster = into);
            }
        }
        (cluster_of, clusters)
    }

    fn unused(&self, from: InterfaceId) -> Option<InterfaceId> {
        let used: rustc_hash::FxHashSet<_> = self.members.iter().map(|member| member.interface).collect();
        (from.0..=u16::MAX).chain(0..).map(InterfaceId).find(|&id| !used.contains(&Some(id)))
    }
}

/// Greater for channels that more probably belong together. Exclusive or pairs 0 with 1, 2 with 3.
fn likeness(a: Channel, b: Channel, share: bool) -> impl Ord {
    let links = a.link.unwrap_or(0) ^ b.link.unwrap_or(0);
    let same_line = (a.input, a.tap, a.ends, links) == (b.input, b.tap, b.ends, 0);
    (a.hosts == b.hosts, same_line, share, Reverse((links, a.input ^ b.input, a.tap ^ b.tap)))
}

fn switches_over(raw: &RawV5) -> bool {
    use MessageType as M;
    matches!(raw.message_type, Some(M::SWITCH_OVER_COM | M::OS_SWITCH_OVER_COM | M::SWITCH_OVER_ACK))
}
