//! Transactions (H.248.1 clause 8 and Annex D), for either role and any number of peers.
//!
//! An [`Endpoint`] does no I/O. Give it messages and the time; then poll it for messages to
//! send, for events, and for its next deadline.

mod cache;
mod event;
mod fan_out;
mod peer;
mod requester;
mod responder;
mod segments;
mod settings;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::time::Instant;

pub use event::*;
pub use fan_out::FanOut;
use rustc_hash::{FxHashMap, FxHashSet};
pub use settings::*;

use self::cache::Key;
use self::peer::{Form, Peer};
use self::requester::Outstanding;
use super::text::Salvage;
use super::*;
use crate::timer::Deadlines;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Timer {
    /// Send a request again, or give it up.
    Request(TransactionId),
    /// Send a Pending for a request that is still running.
    Pending(PeerId, Key),
    /// Forget the oldest reply.
    Expiry(PeerId),
}

/// One end of any number of H.248 associations. `T` is what its user wants back with the
/// outcome of each request.
#[derive(Debug)]
pub struct Endpoint<T = ()> {
    mid: Mid,
    settings: Settings,
    peers: Vec<Peer>,
    addresses: FxHashMap<SocketAddr, PeerId>,
    /// Ids are unique across peers, so a request keeps its id when it is redirected.
    outstanding: FxHashMap<TransactionId, Outstanding<T>>,
    last_id: u32,
    /// Orders requests sent and received, as ids cannot once they wrap or a peer restarts.
    serial: u64,
    /// Of the message that is being read.
    fan_out: FanOut,
    timers: Deadlines<Timer>,
    random: fastrand::Rng,
    transmits: VecDeque<Transmit>,
    events: VecDeque<Event<T>>,
    counters: Counters,
}

/// Where a message came from, and so how to answer it.
#[derive(Clone, Copy, Debug)]
struct Source {
    peer: PeerId,
    address: SocketAddr,
    form: Form,
    /// A hash of the mId.
    sender: u64,
}

impl<T> Endpoint<T> {
    /// `seed` picks the first transaction id. It must differ at each start, or a peer may take
    /// new requests for repeats of the last run's.
    pub fn new(mid: Mid, settings: Settings, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            mid,
            settings,
            peers: Vec::new(),
            addresses: FxHashMap::default(),
            outstanding: FxHashMap::default(),
            // Far below 2^31, which some stacks cannot pass.
            last_id: random.u32(..1 << 30),
            serial: 0,
            fan_out: FanOut::default(),
            timers: Deadlines::default(),
            random,
            transmits: VecDeque::new(),
            events: VecDeque::new(),
            counters: Counters::default(),
        }
    }

    pub fn add_peer(&mut self, settings: PeerSettings) -> PeerId {
        let peer = PeerId(self.peers.len());
        self.addresses.insert(settings.address, peer);
        self.peers.push(Peer::new(settings));
        peer
    }

    /// Gives a peer other settings. With none, it is no longer known by any address.
    pub fn configure_peer(&mut self, peer: PeerId, settings: Option<PeerSettings>) {
        self.addresses.retain(|_, known| *known != peer);
        if let Some(settings) = settings {
            self.addresses.insert(settings.address, peer);
            let state = &mut self.peers[peer.0];
            (state.address, state.version, state.settings) = (settings.address, settings.version, settings);
        }
    }

    /// The peer that was added with this address, or else one that has moved to it.
    pub fn peer_at(&self, address: SocketAddr) -> Option<PeerId> {
        // A socket for both families shows IPv4 peers as mapped addresses.
        let plain = SocketAddr::new(address.ip().to_canonical(), address.port());
        self.addresses.get(&plain).or_else(|| self.addresses.get(&address)).copied()
    }

    /// Sends later requests to another address, as a ServiceChangeAddress asks. The peer is
    /// still known by its first one too.
    pub fn set_address(&mut self, peer: PeerId, address: SocketAddr) {
        let state = &mut self.peers[peer.0];
        let before = std::mem::replace(&mut state.address, address);
        if before != state.settings.address && self.addresses.get(&before) == Some(&peer) {
            self.addresses.remove(&before);
        }
        self.addresses.entry(address).or_insert(peer);
    }

    /// Where requests to a peer go.
    pub fn address(&self, peer: PeerId) -> SocketAddr {
        self.peers[peer.0].address
    }

    /// A change holds for the timers that start after it.
    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// The protocol version in use with a peer.
    pub fn version(&self, peer: PeerId) -> u8 {
        self.peers[peer.0].version
    }

    pub fn counters(&self) -> &Counters {
        &self.counters
    }

    /// Those of requests, ours and the peers', that are yet to be answered.
    #[cfg(feature = "internals")]
    pub fn running_timers(&self) -> usize {
        self.timers.running()
            - (0..self.peers.len()).filter(|&peer| self.timers.get(&Timer::Expiry(PeerId(peer))).is_some()).count()
    }

    /// Lets a test reach the point at which ids wrap around.
    #[cfg(feature = "internals")]
    pub fn skip_ids_to(&mut self, last: TransactionId) {
        self.last_id = last.0;
    }

    pub fn poll_transmit(&mut self) -> Option<Transmit> {
        self.transmits.pop_front()
    }

    pub fn poll_event(&mut self) -> Option<Event<T>> {
        self.events.pop_front()
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.timers.next()
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some(timer) = self.timers.pop_expired(now) {
            match timer {
                Timer::Request(id) => self.request_timed_out(id, now),
                Timer::Pending(peer, key) => self.reply_is_late(peer, key, now),
                Timer::Expiry(peer) => self.expire_replies(peer, now),
            }
        }
    }

    /// Takes one message, in either encoding. Tells whether it had an H.248 header, which shows
    /// that the peer is alive.
    pub fn receive(&mut self, peer: PeerId, from: SocketAddr, octets: &[u8], now: Instant) -> bool {
        self.counters.messages_received += 1;
        self.fan_out = FanOut::default();
        let state = &self.peers[peer.0];
        let binary = ber::looks_like(octets);
        let form = Form { version: state.version, binary };
        let mut source = Source { peer, address: from, form, sender: 0 };
        let (message, mut broken) = match state.decode(octets, binary) {
            Ok(message) => (Some(message), None),
            Err((reason, salvage)) => {
                let mut salvage = *salvage;
                self.counters.syntax_errors += 1;
                self.fault(peer, Fault::Syntax(reason.clone()));
                (salvage.message.take(), Some((ErrorDescriptor::new(salvage.code, reason), salvage)))
            }
        };
        let readable = message.is_some();
        if let Some(message) = message {
            source.form.version = message.version;
            source.sender = cache::hash(&message.mid);
            if !self.dispatch(source, message, now) {
                broken = None;
            }
        }
        match broken {
            Some((error, Salvage { request: Some(request), .. })) => {
                self.receive_request(source, request, Some(error), now)
            }
            Some((_, Salvage { reply: Some(id), .. })) => self.reply_is_unreadable(peer, id),
            // What is not H.248 gets no answer, which could be the start of an endless exchange.
            Some((error, _)) if binary || text::looks_like(octets) => self.answer(source, error),
            _ => {}
        }
        readable
    }

    /// Tells whether the message was accepted.
    fn dispatch(&mut self, source: Source, message: Message, now: Instant) -> bool {
        let transactions = match message.body {
            Body::Transactions(transactions) => transactions,
            Body::Error(error) => {
                if error.code == ErrorCode::VERSION_NOT_SUPPORTED {
                    self.peers[source.peer.0].follow(message.version);
                }
                self.fault(source.peer, Fault::Refused(error));
                return false;
            }
        };
        let highest = self.peers[source.peer.0].settings.version;
        if !(1..=highest).contains(&message.version) {
            self.fault(source.peer, Fault::Version(message.version));
            let source = Source { form: Form { version: highest, ..source.form }, ..source };
            for transaction in transactions.into_iter().take(self.settings.max_transactions) {
                match transaction {
                    Transaction::Request(request) => {
                        self.answer(source, Reply::failed(request.id, ErrorCode::VERSION_NOT_SUPPORTED));
                    }
                    // A controller may answer a registration in a version of its own.
                    Transaction::Reply(reply) => self.receive_reply(source, reply),
                    _ => {}
                }
            }
            return false;
        }
        if transactions.len() > self.settings.max_transactions {
            self.fault(source.peer, Fault::TooManyTransactions(transactions.len()));
            self.answer(source, ErrorDescriptor::from(ErrorCode::TOO_MANY_TRANSACTIONS));
            return false;
        }
        let (has_several, mut seen) = (transactions.len() > 1, FxHashSet::default());
        for transaction in transactions {
            let cache = &mut self.peers[source.peer.0].cache;
            match transaction {
                // Or one message could ask for a long reply thousands of times.
                Transaction::Request(request) if has_several && !seen.insert(request.id) => {
                    self.counters.duplicates += 1
                }
                Transaction::Request(request) => self.receive_request(source, request, None, now),
                Transaction::Reply(reply) => self.receive_reply(source, reply),
                Transaction::Pending(id) => self.receive_pending(source.peer, id, now),
                Transaction::ResponseAck(ranges) => cache.acknowledge(source.sender, ranges),
                Transaction::SegmentReply(id, segment) => {
                    cache.acknowledge_segment((source.sender, id), segment.number)
                }
            }
        }
        true
    }

    /// Sends something that is not kept, to where a message came from.
    fn answer(&mut self, source: Source, body: impl Into<Body>) {
        let message = Message::new(source.form.version, self.mid.clone(), body);
        if let Ok(octets) = self.peers[source.peer.0].encode(&message, source.form.binary) {
            self.transmit(source.peer, source.address, octets);
        }
    }

    fn transmit(&mut self, peer: PeerId, to: SocketAddr, octets: Vec<u8>) {
        self.counters.messages_sent += 1;
        self.transmits.push_back(Transmit { peer, to, octets });
    }

    fn fault(&mut self, peer: PeerId, fault: Fault) {
        self.events.push_back(Event::Fault { peer, fault });
    }

    fn next_serial(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }
}

/// The parameters of a ServiceChange on ROOT that opens an association (clause 11.2).
fn registration(actions: &[Action]) -> Option<&Services> {
    use ServiceChangeMethod::{Disconnected, Failover, HandOff, Restart};
    let command = actions.first()?.commands.first().filter(|command| command.termination.is_root())?;
    command.services().filter(|services| {
        // With MgcIdToTry, a HandOff is a controller's order and not a gateway's arrival.
        matches!(services.method, Some(Restart | Failover | Disconnected | HandOff)) && services.mgc_id.is_none()
    })
}
