//! A network in virtual time that joins nodes as their configurations say: a link to the one that
//! listens at its pseudowire's peer, and H.248 and RTP by address. A seed fixes all that happens.

mod bearers;
mod faults;
mod ip;
mod links;
mod log;
mod wiring;

use std::any::Any;
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::time::{Duration, Instant};

use self::bearers::Voice;
pub use self::faults::Faults;
use self::links::Wire;
pub use self::log::{Entry, Traffic};
use self::wiring::Wiring;
use crate::config::{Config, Route, Sides};
use crate::gateway::node::{Channel, Input, Node, Output, Status};
use crate::media;

/// Steps at one instant beyond which a node is taken to spin.
const MAX_STEPS: usize = 1_000_000;

trait AnyNode: Node + Any {}

impl<N: Node + Any> AnyNode for N {}

/// Names a node of the network, and remembers its type.
pub struct Handle<N>(usize, PhantomData<fn() -> N>);

impl<N> Clone for Handle<N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<N> Copy for Handle<N> {}

impl<N> Handle<N> {
    /// For lists of nodes of several types.
    pub fn untyped(self) -> Handle<()> {
        Handle(self.0, PhantomData)
    }

    /// As in [`Entry::from`].
    pub fn index(self) -> usize {
        self.0
    }
}

struct Party {
    name: String,
    config: Config,
    node: Box<dyn AnyNode>,
    /// By link.
    wires: Vec<Wire>,
    /// Its C-channels, and when each has sent its last frame.
    channels: Vec<(Channel, Instant)>,
    /// Its TCP connections.
    connections: Vec<Route>,
    wiring: Wiring,
    /// What each H.248 message takes it to read, and when it has read the last.
    reading: (Duration, Instant),
    voice: Option<Voice>,
    is_silent: bool,
    /// Counts its restarts, so that what was meant for an earlier life can be dropped.
    life: u32,
}

enum Delivery {
    Frame(Channel, Vec<u8>),
    /// One of its C-channels has room for a frame.
    Room,
    H248(Route, Vec<u8>),
    Plain(Input<'static>),
}

pub struct Network {
    start: Instant,
    now: Instant,
    random: fastrand::Rng,
    parties: Vec<Party>,
    /// By time, then in the order of posting: the party, its life, and what comes to it.
    queue: BTreeMap<(Instant, u64), (usize, u32, Delivery)>,
    posted: u64,
    /// Counts changes to the speech paths.
    rewirings: u64,
    /// When the voice engines next run, if there are any.
    next_block: Option<Instant>,
    /// They may be changed at any time.
    pub faults: Faults,
    pub log: log::Log,
}

impl Network {
    /// Signalling only: media commands are followed, but no audio flows.
    pub fn new(seed: u64) -> Self {
        let start = Instant::now();
        Self {
            start,
            now: start,
            random: fastrand::Rng::with_seed(seed),
            parties: Vec::new(),
            queue: BTreeMap::new(),
            posted: 0,
            rewirings: 0,
            next_block: None,
            faults: Faults::default(),
            log: log::Log::default(),
        }
    }

    /// Each node gets a voice engine, with its timeslots and RTP carried.
    pub fn with_audio(seed: u64) -> Self {
        let network = Self::new(seed);
        Self { next_block: Some(network.now), ..network }
    }

    pub fn now(&self) -> Instant {
        self.now
    }

    pub fn elapsed(&self) -> Duration {
        self.now - self.start
    }

    /// Only the sides in `config.sides` are wired. Links come up as soon as both ends are there.
    pub fn add<N: Node + Any>(&mut self, name: &str, config: &Config, node: N) -> Handle<N> {
        let index = self.parties.len();
        let voice = self.new_voice(config);
        self.parties.push(Party {
            name: name.into(),
            config: config.clone(),
            node: Box::new(node),
            wires: config.links.iter().map(|_| Wire::default()).collect(),
            channels: config
                .channels()
                .filter(|_| config.sides != Sides::H248)
                .map(|channel| (channel, self.now))
                .collect(),
            connections: Vec::new(),
            wiring: Wiring::default(),
            reading: (Duration::ZERO, self.now),
            voice,
            is_silent: false,
            life: 0,
        });
        self.join_links(index);
        self.drain(index);
        Handle(index, PhantomData)
    }

    pub fn node<N: Node + Any>(&self, handle: Handle<N>) -> &N {
        let node: &dyn Any = &*self.parties[handle.0].node;
        node.downcast_ref().expect("a handle from this network")
    }

    /// Works on a node at the present time, then carries what it has to send.
    pub fn with<N: Node + Any, R>(&mut self, handle: Handle<N>, work: impl FnOnce(&mut N, Instant) -> R) -> R {
        let node: &mut dyn Any = &mut *self.parties[handle.0].node;
        let result = work(node.downcast_mut().expect("a handle from this network"), self.now);
        self.drain(handle.0);
        result
    }

    pub fn status<N>(&self, handle: Handle<N>) -> Status {
        self.parties[handle.0].node.status(self.now)
    }

    /// Gives a node an input from outside the network.
    pub fn inject<N>(&mut self, handle: Handle<N>, input: Input<'_>) {
        self.parties[handle.0].node.handle(input, self.now);
        self.drain(handle.0);
    }

    pub fn run_for(&mut self, time: Duration) {
        self.run_until(time, |_| false);
    }

    /// Runs until `is_done`, which is asked after each step. False if `limit` passes first.
    ///
    /// # Panics
    /// If a node keeps a deadline that has passed, or nodes answer each other without end.
    pub fn run_until(&mut self, limit: Duration, mut is_done: impl FnMut(&Self) -> bool) -> bool {
        let (end, mut steps) = (self.now + limit, 0);
        while !is_done(self) {
            let timers =
                self.parties.iter().enumerate().filter_map(|(index, party)| Some((party.node.next_deadline()?, index)));
            let timer = timers.min();
            let delivery = self.queue.first_key_value().map(|(&(time, _), _)| time);
            let next = [delivery, timer.map(|(time, _)| time), self.next_block].into_iter().flatten().min();
            let Some(next) = next.filter(|&next| next <= end) else {
                self.now = end;
                return false;
            };
            steps = if next > self.now { 0 } else { steps + 1 };
            assert!(steps < MAX_STEPS, "time stands still at {:?}\n{}", self.elapsed(), self.ladder());
            self.now = self.now.max(next);
            match timer {
                _ if delivery == Some(next) => self.deliver(),
                Some((time, index)) if time == next => {
                    self.parties[index].node.handle_timeout(self.now);
                    self.drain(index);
                }
                _ => self.carry_audio(),
            }
        }
        true
    }

    fn post(&mut self, to: usize, delay: Duration, delivery: Delivery) {
        self.posted += 1;
        self.queue.insert((self.now + delay, self.posted), (to, self.parties[to].life, delivery));
    }

    fn deliver(&mut self) {
        let Some((_, (to, life, delivery))) = self.queue.pop_first() else { return };
        let party = &mut self.parties[to];
        let is_current = life == party.life;
        let input = match &delivery {
            Delivery::Frame(channel, frame) if is_current && party.wires[channel.link].is_up => {
                Some(Input::Frame { channel: *channel, frame })
            }
            // A datagram outlives a restart, but a connection does not.
            Delivery::H248(route, message) if is_current || route.transport == crate::config::Transport::Udp => {
                Some(Input::H248 { route: *route, message })
            }
            Delivery::Plain(input) if is_current => {
                let is_news = match *input {
                    Input::LinkUp { link } => !std::mem::replace(&mut party.wires[link].is_up, true),
                    Input::LinkDown { link, .. } => std::mem::take(&mut party.wires[link].is_up),
                    _ => true,
                };
                is_news.then(|| input.clone())
            }
            _ => None,
        };
        if let Some(input) = input {
            party.node.handle(input, self.now);
        }
        self.drain(to);
    }

    /// Follows every call to a node.
    fn drain(&mut self, index: usize) {
        self.send_frames(index);
        self.note_logs(index);
        while let Some(output) = self.parties[index].node.poll_output() {
            match output {
                Output::H248 { route, message } => self.send_message(index, route, message),
                Output::Disconnect { route } => self.close(index, route),
                Output::Sa7 { link, bit } => self.send_sa7(index, link, bit),
                Output::Media(command) => self.command(index, command),
            }
        }
    }

    fn command(&mut self, index: usize, command: media::Command) {
        let party = &mut self.parties[index];
        self.rewirings += u64::from(party.wiring.follow(&command));
        if let Some(voice) = &mut party.voice {
            voice.engine.apply(command, self.now);
        }
    }
}
