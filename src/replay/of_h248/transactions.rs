//! Tells a trace's gateways apart, and pairs its requests with their replies.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::net::SocketAddr;
use std::time::Duration;

use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::h248::{self, CommandKind, Request, Side, Transaction, TransactionId, text};

/// How long a request may be repeated (LONG-TIMER, H.248.1 Annex D).
const LONG_TIMER: Duration = Duration::from_secs(30);
const MAX_REMEMBERED: usize = 65_536;
const MAX_GATEWAYS: usize = 65_536;

pub type Addresses = Option<(SocketAddr, SocketAddr)>;

/// A transaction: its gateway, the side that asked, and its id.
pub type Key = (usize, Side, TransactionId);

#[derive(Debug)]
pub struct Preview {
    pub(super) gateway: usize,
    /// For each transaction of the message, the side that made the request, if that can be told.
    pub(super) requesters: SmallVec<[Option<Side>; 2]>,
}

/// What is kept of each recent request.
#[derive(Debug)]
pub struct Transactions<T> {
    by_address: FxHashMap<SocketAddr, usize>,
    by_pair: FxHashMap<(SocketAddr, SocketAddr), usize>,
    gateways: usize,
    replies_ahead: FxHashMap<(usize, Option<Side>, TransactionId), usize>,
    recent: FxHashMap<Key, Remembered<T>>,
    order: VecDeque<(Key, u64)>,
    count: u64,
}

#[derive(Debug)]
struct Remembered<T> {
    serial: u64,
    time: Duration,
    digest: u64,
    is_answered: bool,
    kept: T,
}

impl<T> Default for Transactions<T> {
    fn default() -> Self {
        Self {
            by_address: FxHashMap::default(),
            by_pair: FxHashMap::default(),
            gateways: 0,
            replies_ahead: FxHashMap::default(),
            recent: FxHashMap::default(),
            order: VecDeque::new(),
            count: 0,
        }
    }
}

/// Only ServiceChange goes both ways.
fn requester(first: Option<CommandKind>) -> Option<Side> {
    match first? {
        CommandKind::Notify => Some(Side::Mg),
        CommandKind::ServiceChange => None,
        _ => Some(Side::Mgc),
    }
}

impl<T> Transactions<T> {
    pub fn preview(&mut self, addresses: Addresses, from: Option<Side>, message: &h248::Message) -> Preview {
        let gateway = addresses.map_or(0, |addresses| self.gateway(addresses, from));
        let requesters = message.transactions().iter().map(|transaction| match transaction {
            Transaction::Request(request) => {
                requester(request.commands().next().map(|(_, command)| command.kind)).or(from)
            }
            Transaction::Reply(reply) => {
                let side = requester(reply.commands().next().map(|(_, command)| command.kind)).or(from.map(Side::peer));
                *self.replies_ahead.entry((gateway, side, reply.id)).or_default() += 1;
                side
            }
            _ => None,
        });
        Preview { gateway, requesters: requesters.collect() }
    }

    /// A gateway is its host, whichever controller it talks to; beside its controller, its port too.
    fn gateway(&mut self, (mut source, mut destination): (SocketAddr, SocketAddr), from: Option<Side>) -> usize {
        if source.ip() != destination.ip() {
            source.set_port(0);
            destination.set_port(0);
        }
        let own = from.map(|from| if from == Side::Mg { source } else { destination });
        let pair = (source.min(destination), source.max(destination));
        let known = self.by_pair.get(&pair).or_else(|| self.by_address.get(&own?)).copied();
        if self.by_pair.len() == MAX_GATEWAYS {
            return known.unwrap_or(0);
        }
        let gateway = known.unwrap_or(self.gateways);
        self.gateways = self.gateways.max(gateway + 1);
        self.by_pair.insert(pair, gateway);
        self.by_address.extend(own.map(|own| (own, gateway)));
        gateway
    }

    /// What was kept of `request`, if it is a retransmission. Otherwise its digest.
    pub fn earlier(&self, key: Key, now: Duration, request: &Request) -> Result<&T, u64> {
        let mut octets = Vec::new();
        text::encode(
            &h248::Message::new(1, super::super::of_v5::address(key.1), request.clone()),
            text::Options::COMPACT,
            &mut octets,
        );
        let digest = FxBuildHasher.hash_one(&octets);
        let is_same =
            |earlier: &&Remembered<T>| earlier.digest == digest && now.abs_diff(earlier.time) <= 2 * LONG_TIMER;
        self.recent.get(&key).filter(is_same).map(|earlier| &earlier.kept).ok_or(digest)
    }

    pub fn remember(&mut self, key: Key, time: Duration, digest: u64, kept: T) {
        if self.order.len() == MAX_REMEMBERED
            && let Some((oldest, serial)) = self.order.pop_front()
            && self.recent.get(&oldest).is_some_and(|known| known.serial == serial)
        {
            self.recent.remove(&oldest);
        }
        self.count += 1;
        self.order.push_back((key, self.count));
        self.recent.insert(key, Remembered { serial: self.count, time, digest, is_answered: false, kept });
    }

    /// Whether the first reply to the request is yet to be translated, and is in view.
    pub fn is_reply_ahead(&self, key @ (gateway, side, id): Key) -> bool {
        self.recent.get(&key).is_some_and(|request| !request.is_answered)
            && [Some(side), None].iter().any(|&side| self.replies_ahead.contains_key(&(gateway, side, id)))
    }

    /// What was kept of the request that a reply answers, and whether it had a reply before.
    pub fn answer(&mut self, gateway: usize, side: Option<Side>, id: TransactionId) -> Option<(Side, &mut T, bool)> {
        let ahead = self.replies_ahead.entry((gateway, side, id)).or_insert(1);
        *ahead -= 1;
        if *ahead == 0 {
            self.replies_ahead.remove(&(gateway, side, id));
        }
        let is_open = |side: &Side| self.recent.get(&(gateway, *side, id)).is_some_and(|request| !request.is_answered);
        let side = side.or_else(|| [Side::Mgc, Side::Mg].into_iter().find(is_open))?;
        let request = self.recent.get_mut(&(gateway, side, id))?;
        Some((side, &mut request.kept, std::mem::replace(&mut request.is_answered, true)))
    }
}
