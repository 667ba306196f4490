//! The endpoints, who hears whom, and the clocks that drive them.

mod channel;
mod line;
mod link;
mod mixer;

use std::net::SocketAddr;
use std::time::{Duration, Instant, SystemTime};

use rustc_hash::FxHashMap;

use self::channel::{Bearer, Channel};
use self::line::Line;
pub use self::link::Frame;
use self::link::{Link, TIMESLOTS};
use self::mixer::{Clock, Feed, Tap};
use super::dsp::BLOCK_TIME;
use super::event::Reports;
use super::rtp::{Session, WallClock};
use super::{Command, Counters, Datagram, Endpoint, Event, EventKind, Refusal, TonePlan};

/// The most time that the free clock makes up for after a stall.
const MAX_CATCH_UP: Duration = Duration::from_millis(500);

/// Settings that hold for every endpoint.
#[derive(Clone, Debug)]
pub struct Options {
    pub tones: TonePlan,
    /// The longest echo that is cancelled, up to 128 ms.
    pub echo_tail: Duration,
    /// The delay that a jitter buffer starts with.
    pub jitter_delay: Duration,
    /// A peer that sends neither RTP nor RTCP for this long has failed. Zero: never.
    pub silence_timeout: Duration,
    /// For SSRCs, first sequence numbers and timestamps.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tones: TonePlan::default(),
            echo_tail: Duration::from_millis(32),
            jitter_delay: Duration::from_millis(40),
            silence_timeout: Duration::from_secs(20),
            seed: 0,
        }
    }
}

/// The endpoints that share a clock. The frames of the free clock go nowhere.
#[derive(Debug)]
struct Group {
    members: Vec<usize>,
    link: Link,
}

/// The whole voice path. It allocates when it takes a command, and never for a packet or frame.
#[derive(Debug)]
pub struct Engine {
    options: Options,
    wall: WallClock,
    rng: fastrand::Rng,
    /// An endpoint's place in `channels` and `feeds`.
    places: FxHashMap<Endpoint, usize>,
    channels: Vec<Channel>,
    feeds: Vec<Feed>,
    /// Places whose endpoint has been removed.
    vacant: Vec<usize>,
    groups: FxHashMap<Clock, Group>,
    next_tick: Instant,
    reports: Reports,
}

impl Engine {
    /// `wall` is the time of day at `now`, which RTCP carries.
    pub fn new(options: Options, now: Instant, wall: SystemTime) -> Self {
        Self {
            wall: WallClock::new(now, wall),
            rng: fastrand::Rng::with_seed(options.seed),
            options,
            places: FxHashMap::default(),
            channels: Vec::new(),
            feeds: Vec::new(),
            vacant: Vec::new(),
            groups: FxHashMap::default(),
            next_tick: now,
            reports: Reports::default(),
        }
    }

    /// Carries out a command, or answers it with [`EventKind::Refused`].
    pub fn apply(&mut self, command: Command, now: Instant) {
        if self.next_deadline().is_none() {
            self.next_tick = now + BLOCK_TIME;
        }
        let endpoint = command.endpoint();
        if let Err(refusal) = self.carry_out(command, now) {
            self.reports.push(endpoint, EventKind::Refused(refusal));
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.reports.events.pop_front()
    }

    pub fn counters(&self) -> Counters {
        self.reports.counters
    }

    /// Takes frames from a link, and fills the timeslots in use in as many frames for it.
    /// This paces the link's lines and the RTP sessions joined to them.
    pub fn exchange(
        &mut self,
        link: usize,
        received: &[Frame],
        transmit: &mut [Frame],
        now: Instant,
        send: &mut impl FnMut(Datagram<'_>),
    ) {
        let clock = Clock::Link(link);
        let (mut done, total) = (0, received.len().min(transmit.len()));
        while done < total
            && let Some(group) = self.groups.get_mut(&clock).filter(|group| !group.members.is_empty())
        {
            let (count, full) = group.link.exchange(&received[done..total], &mut transmit[done..]);
            done += count;
            if full {
                self.step(clock, now, send);
            }
        }
    }

    /// Takes a datagram that came to a local RTP or RTCP port.
    pub fn receive(&mut self, port: u16, from: SocketAddr, datagram: &[u8], now: Instant) {
        let place = |port| self.places.get(&Endpoint::Rtp { port }).copied();
        let place = place(port).or_else(|| place(port.checked_sub(1)?));
        match place.map(|place| &mut self.channels[place].bearer) {
            Some(Bearer::Rtp(session)) => session.receive(port, from, datagram, now, &mut self.reports),
            _ => self.reports.counters.foreign += 1,
        }
    }

    /// Paces the RTP sessions that are joined to no line.
    pub fn tick(&mut self, now: Instant, send: &mut impl FnMut(Datagram<'_>)) {
        if now.saturating_duration_since(self.next_tick) > MAX_CATCH_UP {
            self.next_tick = now;
        }
        while self.next_tick <= now {
            self.next_tick += BLOCK_TIME;
            self.step(Clock::Free, now, send);
        }
    }

    /// When `tick` next has work to do.
    pub fn next_deadline(&self) -> Option<Instant> {
        let free = self.groups.get(&Clock::Free)?;
        (!free.members.is_empty()).then_some(self.next_tick)
    }

    /// Moves one block through every endpoint on a clock.
    fn step(&mut self, clock: Clock, now: Instant, send: &mut impl FnMut(Datagram<'_>)) {
        let Some(Group { members, link }) = self.groups.get_mut(&clock) else {
            return;
        };
        let reports = &mut self.reports;
        for &place in &*members {
            self.feeds[place].push(self.channels[place].take_in(link, reports));
        }
        for &place in &*members {
            let channel = &mut self.channels[place];
            let heard = mixer::mix(&mut channel.sources, &self.feeds, clock, &mut reports.counters.slips);
            channel.give_out(heard, link, now, reports, send);
        }
    }

    fn carry_out(&mut self, command: Command, now: Instant) -> Result<(), Refusal> {
        let endpoint = command.endpoint();
        let place = match (self.place(endpoint), &command) {
            (Err(_), Command::SetLine { .. } | Command::SetRtp { .. }) => self.add(endpoint, now)?,
            // What is not there is already stopped and removed.
            (Err(_), Command::Stop(_) | Command::Remove(_)) => return Ok(()),
            (place, _) => place?,
        };
        let channel = &mut self.channels[place];
        match command {
            Command::SetLine { settings, .. } => {
                (channel.mode, channel.detect) = (settings.mode, settings.detect);
                if let Bearer::Line(line) = &mut channel.bearer {
                    line.set(&settings, self.options.echo_tail);
                }
                self.refresh(place);
            }
            Command::SetRtp { settings, .. } => {
                (channel.mode, channel.detect) = (settings.mode, settings.detect);
                if let Bearer::Rtp(session) = &mut channel.bearer {
                    session.set(settings);
                }
                self.sources(place).into_iter().chain([place]).for_each(|place| self.refresh(place));
            }
            Command::Hear { sources, .. } => {
                // One missing source does not silence the others.
                let found = sources.iter().filter_map(|&source| self.place(source).ok()).collect();
                self.hear(place, found);
                sources.into_iter().try_for_each(|source| self.place(source).map(drop))?;
            }
            Command::Play { id, signal, direction, .. } => {
                channel.player.play(id, signal, direction, &self.options.tones)?;
            }
            Command::Stop(_) => channel.player.stop(),
            Command::Report(_) => channel.report(now, &mut self.reports),
            Command::Record { samples, .. } => channel.record(samples, &mut self.reports),
            Command::Remove(_) => self.remove(place, now),
        }
        Ok(())
    }

    fn place(&self, endpoint: Endpoint) -> Result<usize, Refusal> {
        self.places.get(&endpoint).copied().ok_or(Refusal::NoEndpoint(endpoint))
    }

    fn group(&mut self, clock: Clock) -> &mut Group {
        self.groups.entry(clock).or_insert_with(|| Group { members: Vec::new(), link: Link::new() })
    }

    fn sources(&self, place: usize) -> Vec<usize> {
        self.channels[place].sources.iter().map(|tap| tap.source).collect()
    }

    fn add(&mut self, endpoint: Endpoint, now: Instant) -> Result<usize, Refusal> {
        let (clock, bearer) = match endpoint {
            Endpoint::Line { link, timeslot } if (1..TIMESLOTS).contains(&timeslot.into()) => {
                self.group(Clock::Link(link)).link.set_used(timeslot, true);
                (Clock::Link(link), Bearer::Line(Box::new(Line::new(timeslot))))
            }
            Endpoint::Line { .. } => return Err(Refusal::NoEndpoint(endpoint)),
            Endpoint::Rtp { port } => {
                let session = Session::new(port, &self.options, self.wall, self.rng.fork());
                (Clock::Free, Bearer::Rtp(Box::new(session)))
            }
        };
        let (channel, feed) = (Channel::new(endpoint, bearer, now), Feed::new(clock));
        let place = self.vacant.pop().unwrap_or(self.channels.len());
        if place < self.channels.len() {
            (self.channels[place], self.feeds[place]) = (channel, feed);
        } else {
            self.channels.push(channel);
            self.feeds.push(feed);
            // Room for a round of events, so that raising one does not allocate.
            self.reports.events.reserve(4 * self.channels.len());
        }
        self.places.insert(endpoint, place);
        self.group(clock).members.push(place);
        Ok(place)
    }

    fn remove(&mut self, place: usize, now: Instant) {
        self.hear(place, Vec::new());
        for listener in self.channels[place].listeners.clone() {
            let mut others = self.sources(listener);
            others.retain(|&source| source != place);
            self.hear(listener, others);
        }
        let channel = &mut self.channels[place];
        channel.player.stop();
        channel.record(0, &mut self.reports);
        channel.report(now, &mut self.reports);
        let endpoint = channel.endpoint;
        let group = self.group(self.feeds[place].clock);
        group.members.retain(|&member| member != place);
        if let Endpoint::Line { timeslot, .. } = endpoint {
            group.link.set_used(timeslot, false);
        }
        self.places.remove(&endpoint);
        self.vacant.push(place);
    }

    fn hear(&mut self, listener: usize, mut sources: Vec<usize>) {
        sources.sort_unstable();
        sources.dedup();
        let old = std::mem::take(&mut self.channels[listener].sources);
        for tap in &old {
            self.channels[tap.source].listeners.retain(|&place| place != listener);
        }
        for &source in &sources {
            // A source that stays keeps its tap, so that its audio does not skip.
            let kept = old.iter().find(|tap| tap.source == source).copied();
            let tap = kept.unwrap_or_else(|| Tap::new(source, &self.feeds[source]));
            self.channels[listener].sources.push(tap);
            self.channels[source].listeners.push(listener);
        }
        let touched = old.iter().map(|tap| tap.source).chain(sources).chain([listener]);
        touched.for_each(|place| self.refresh(place));
    }

    /// Brings an endpoint's detectors and clock into line with its neighbours.
    fn refresh(&mut self, place: usize) {
        let listeners = &self.channels[place].listeners;
        let relayed = listeners.iter().any(|&listener| self.channels[listener].sends_events());
        let mut neighbours = [place].into_iter().chain(self.sources(place)).chain(listeners.iter().copied());
        let link = neighbours.find_map(|place| match self.channels[place].endpoint {
            Endpoint::Line { link, .. } => Some(link),
            Endpoint::Rtp { .. } => None,
        });
        self.channels[place].choose_detectors(relayed);
        let clock = link.map_or(Clock::Free, Clock::Link);
        let old = std::mem::replace(&mut self.feeds[place].clock, clock);
        if old != clock {
            self.group(old).members.retain(|&member| member != place);
            self.group(clock).members.push(place);
        }
    }
}
