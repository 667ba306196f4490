//! The data links of one interface, and how they share its C-channels.

use std::time::{Duration, Instant};

use super::{DataLink, Indication, Ticket};
use crate::v5::wire::{Message, Protocol, Timeslot};
use crate::v5::{Provisioning, Version};

/// What 64 kbit/s carries in a second.
const OCTETS_A_SECOND: u64 = 8_000;
/// The FCS and a flag.
const FRAME_OVERHEAD: usize = 3;
/// A usual I frame on the line.
const USUAL_FRAME: u64 = 18;

/// Octets a second, over the last whole second.
#[derive(Debug)]
struct Meter {
    since: Instant,
    counting: u64,
    counted: u64,
}

impl Meter {
    const PERIOD: Duration = Duration::from_secs(1);

    fn add(&mut self, frame: &[u8], now: Instant) {
        if now >= self.since + Self::PERIOD {
            *self = Self { since: now, counting: 0, counted: self.rate(now) };
        }
        self.counting += (frame.len() + FRAME_OVERHEAD) as u64;
    }

    fn rate(&self, now: Instant) -> u64 {
        match now.saturating_duration_since(self.since).as_secs() {
            0 => self.counted,
            1 => self.counting,
            _ => 0,
        }
    }
}

/// A data link and where it runs.
#[derive(Debug)]
struct CPath {
    link: DataLink,
    /// The physical C-channel, while its link is up.
    carrier: Option<Timeslot>,
    /// The one that it never leaves: only Protection's data links have one.
    home: Option<Timeslot>,
    sent: Meter,
    received: Meter,
}

#[derive(Debug)]
pub struct Multiplex {
    /// Most urgent first.
    paths: Vec<CPath>,
    turn: u8,
}

impl Multiplex {
    pub fn new(provisioning: &Provisioning, now: Instant) -> Self {
        let mut plan = Vec::new();
        if let Some(secondary) = provisioning.secondary {
            let homes = [provisioning.channels[0].timeslot, secondary];
            plan.extend(homes.map(|home| (Protocol::Protection, Some(home))));
        }
        let protocols = match provisioning.version {
            Version::V51 => &[Protocol::Control, Protocol::Pstn][..],
            Version::V52 => &[Protocol::LinkControl, Protocol::Control, Protocol::Bcc, Protocol::Pstn],
        };
        plan.extend(protocols.iter().map(|&protocol| (protocol, None)));
        let meter = || Meter { since: now, counting: 0, counted: 0 };
        let paths = plan.into_iter().map(|(protocol, home)| CPath {
            link: DataLink::new(protocol, provisioning.side, &provisioning.options),
            carrier: None,
            home,
            sent: meter(),
            received: meter(),
        });
        Self { paths: paths.collect(), turn: 0 }
    }

    /// Starts, stops and moves data links. `place` gives the working timeslot for a protocol, or
    /// for a Protection data link with that home.
    pub fn route(&mut self, place: impl Fn(Protocol, Option<Timeslot>) -> Option<Timeslot>, now: Instant) {
        for path in &mut self.paths {
            let carrier = place(path.link.protocol, path.home);
            if std::mem::replace(&mut path.carrier, carrier) != carrier {
                match carrier {
                    Some(_) => path.link.start(now),
                    None => path.link.stop(),
                }
            }
        }
    }

    pub fn links(&self) -> impl DoubleEndedIterator<Item = &DataLink> {
        self.paths.iter().map(|path| &path.link)
    }

    /// Each data link's protocol, where it runs, and whether it is established.
    pub fn states(&self) -> impl Iterator<Item = (Protocol, Option<Timeslot>, bool)> {
        self.paths.iter().map(|path| (path.link.protocol, path.home.or(path.carrier), path.link.is_established()))
    }

    pub fn links_mut(&mut self) -> impl Iterator<Item = &mut DataLink> {
        self.paths.iter_mut().map(|path| &mut path.link)
    }

    fn of(&self, protocol: Protocol) -> impl Iterator<Item = &DataLink> {
        self.links().filter(move |link| link.protocol == protocol)
    }

    fn of_mut(&mut self, protocol: Protocol) -> impl Iterator<Item = &mut DataLink> {
        self.links_mut().filter(move |link| link.protocol == protocol)
    }

    pub fn is_established(&self, protocol: Protocol) -> bool {
        self.of(protocol).any(DataLink::is_established)
    }

    /// The protocols that calls depend on, and whether the data link of each is up.
    pub fn essential(&self) -> impl Iterator<Item = (Protocol, bool)> {
        let links = self.links().filter(|link| link.protocol != Protocol::Protection);
        links.map(|link| (link.protocol, link.is_established()))
    }

    /// Whether a data link is established on this physical C-channel.
    pub fn is_alive(&self, timeslot: Timeslot) -> bool {
        self.paths.iter().any(|path| path.carrier == Some(timeslot) && path.link.is_established())
    }

    pub fn backlog(&self, protocol: Protocol) -> usize {
        self.of(protocol).map(DataLink::backlog).sum()
    }

    pub fn holds(&self, protocol: Protocol, ticket: Ticket) -> bool {
        self.of(protocol).any(|link| link.holds(ticket))
    }

    pub fn outdate(&mut self, protocol: Protocol, ticket: Ticket) {
        self.of_mut(protocol).for_each(|link| link.outdate(ticket));
    }

    pub fn discard(&mut self, protocol: Protocol) {
        self.of_mut(protocol).for_each(DataLink::discard);
    }

    /// Queues a message unless `limit` are waiting. Protection messages go on both of its data
    /// links, where they are up.
    pub fn send(&mut self, message: &Message, limit: usize) -> Option<Ticket> {
        let protocol = message.protocol()?;
        let mut ticket = None;
        for link in self.of_mut(protocol) {
            let open = protocol != Protocol::Protection || link.is_established();
            if open && link.backlog() < limit {
                ticket = Some(link.send(message.to_vec()));
            }
        }
        ticket
    }

    /// The data link that a frame belongs to, if it runs on that timeslot.
    pub fn receiver(
        &mut self,
        timeslot: Timeslot,
        protocol: Protocol,
        frame: &[u8],
        now: Instant,
    ) -> Option<&mut DataLink> {
        let here = |path: &&mut CPath| path.carrier == Some(timeslot);
        let path = self.paths.iter_mut().filter(here).find(|path| path.link.protocol == protocol)?;
        path.received.add(frame, now);
        Some(&mut path.link)
    }

    /// Control traffic goes first, but every fourth frame is PSTN's to take, so that unblocking
    /// thousands of ports does not hold up the calls of those already in service.
    pub fn poll_frame(&mut self, timeslot: Timeslot, now: Instant) -> Option<Vec<u8>> {
        let mut here = self.paths.iter_mut().filter(|path| path.carrier == Some(timeslot));
        let poll = |path: &mut CPath| path.link.poll_frame(now).inspect(|frame| path.sent.add(frame, now));
        let frame = if self.turn == 3 { here.rev().find_map(poll) } else { here.find_map(poll) }?;
        self.turn = (self.turn + 1) % 4;
        Some(frame)
    }

    pub fn poll_indication(&mut self) -> Option<(Protocol, Indication)> {
        self.links_mut().find_map(|link| Some((link.protocol, link.poll_indication()?)))
    }

    /// The busiest C-channel's traffic in its busier direction, in percent. What waits to be sent
    /// counts as offered within the second, `waiting` further PSTN messages included.
    pub fn load(&self, waiting: usize, now: Instant) -> u32 {
        let channel = |carrier| {
            let (mut out, mut back) = (0, 0);
            for path in self.paths.iter().filter(|path| path.carrier == carrier) {
                let more = if path.link.protocol == Protocol::Pstn { waiting } else { 0 };
                out += path.sent.rate(now) + (path.link.backlog() + more) as u64 * USUAL_FRAME;
                back += path.received.rate(now);
            }
            out.max(back)
        };
        let octets = self.paths.iter().map(|path| channel(path.carrier)).max().unwrap_or(0);
        u32::try_from(octets * 100 / OCTETS_A_SECOND).unwrap_or(u32::MAX)
    }
}
