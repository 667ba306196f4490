//! Judges whatever translates between V5 and H.248, by meaning and not by wording.
//!
//! Each protocol's view of a line is a [`Half`]: a list of signs that `of_v5` and `of_h248` read
//! from its messages. Every so often `pairing` joins the halves, `align` matches their older
//! signs, and `signs` and `turns` account for what is left over.

mod align;
mod case;
mod half;
mod of_h248;
mod of_v5;
mod pairing;
mod signs;
mod turns;
mod verdict;
mod vocabulary;

use std::collections::BTreeSet;
use std::hash::Hash;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use self::half::{Half, Protocol, Way};
use self::vocabulary::Vocabulary;
use super::ledger::{GatewayId, Ledger, Stamp, Subject, millis, secs};
use super::v5::Said;
use super::{Recent, Totals};
use crate::config::Names;
use crate::h248::{Command, ContextId, ErrorCode, TerminationId};
use crate::mapping::Mapping;
use crate::v5::wire::{self, Port};

/// A sign is judged at this age, when all that it can have led to has been seen.
const RIPE: Duration = secs(60);
const SWEEP: Duration = secs(20);
/// With this many signs waiting, the older half is judged whatever its age.
const MAX_WAITING: usize = 200_000;

type PortKey = (u16, Port);
type TerminationKey = (GatewayId, TerminationId);

/// The halves of one protocol, each with the key of its partner.
struct Halves<K, P> {
    all: Recent<K, Half<P>>,
    /// Those with something to judge, or a history to forget.
    active: BTreeSet<K>,
}

impl<K, P> Default for Halves<K, P> {
    fn default() -> Self {
        Self { all: Recent::default(), active: BTreeSet::new() }
    }
}

impl<K: Clone + Hash + Ord, P> Halves<K, P> {
    fn wake(&mut self, key: &K, upset: Option<Duration>) -> &mut Half<P> {
        if !self.active.contains(key) {
            self.active.insert(key.clone());
        }
        let half = self.all.get_or_insert_with(key.clone(), Half::default);
        half.line.forget_before(upset);
        half
    }

    fn awake(&self) -> impl Iterator<Item = (&K, &Half<P>)> {
        self.active.iter().filter_map(|key| Some((key, self.all.get(key)?)))
    }

    /// Gives the number of signs that still wait.
    fn tidy(&mut self, horizon: Duration) -> usize {
        let mut waiting = 0;
        self.active.retain(|key| {
            self.all.get_mut(key).is_some_and(|half| {
                waiting += half.line.waiting();
                half.line.tidy(horizon)
            })
        });
        waiting
    }
}

/// What the trace has shown of the gateway on one interface.
#[derive(Clone, Copy, Default)]
struct Habits {
    /// By way: how many more signs came first in V5 than in H.248.
    votes: [i64; 2],
    /// By way: the longest that a translation has taken.
    longest: [Option<Duration>; 2],
}

impl Habits {
    /// The protocol in which signals going this way are sent first.
    fn source(&self, way: Way) -> Option<Protocol> {
        let own = self.votes[way as usize];
        let votes = if own == 0 { -self.votes[way.reverse() as usize] } else { own };
        (votes != 0).then_some(if votes > 0 { Protocol::V5 } else { Protocol::H248 })
    }

    /// How long a translation may be taken to be under way where the trace begins or ends.
    fn grace(&self) -> Duration {
        self.longest.iter().flatten().max().map_or(secs(2), |longest| (3 * *longest).clamp(millis(500), RIPE))
    }
}

pub struct Comparison {
    vocabulary: Vocabulary,
    names: Option<Names>,
    ports: Halves<PortKey, TerminationKey>,
    terminations: Halves<TerminationKey, PortKey>,
    /// The gateway on which each name was last heard.
    gateways: Recent<TerminationId, GatewayId>,
    last_gateway: Option<GatewayId>,
    habits: FxHashMap<u16, Habits>,
    interfaces: BTreeSet<u16>,
    with_bcc: FxHashSet<u16>,
    waiting: usize,
    swept: Duration,
}

fn port_upset(ledger: &Ledger, interface: u16) -> Option<Duration> {
    ledger.last_disturbed(&Subject::Interface(interface)).max(ledger.last_disturbed(&Subject::Capture))
}

fn termination_upset(ledger: &Ledger, gateway: GatewayId) -> Option<Duration> {
    ledger.last_disturbed(&Subject::Association(gateway)).max(ledger.last_disturbed(&Subject::Terminations(gateway)))
}

impl Comparison {
    pub fn new(mapping: &Mapping, names: Option<Names>) -> Self {
        Self {
            vocabulary: Vocabulary::new(mapping),
            names,
            ports: Halves::default(),
            terminations: Halves::default(),
            gateways: Recent::default(),
            last_gateway: None,
            habits: FxHashMap::default(),
            interfaces: BTreeSet::new(),
            with_bcc: FxHashSet::default(),
            waiting: 0,
            swept: Duration::ZERO,
        }
    }

    pub fn hear_v5(&mut self, ledger: &mut Ledger, said: &Said) {
        self.interfaces.insert(said.interface);
        if said.message.protocol() == Some(wire::Protocol::Bcc) {
            self.with_bcc.insert(said.interface);
        }
        let line = &mut self.ports.wake(&(said.interface, said.port), port_upset(ledger, said.interface)).line;
        let before = line.waiting();
        if let Some((from, to)) = of_v5::hear(line, &self.vocabulary, said, ledger.now()) {
            ledger.disturb(Subject::Line(said.interface, said.port), from, to);
        }
        self.waiting += 1 + line.waiting() - before;
    }

    pub fn hear_command(
        &mut self,
        ledger: &mut Ledger,
        stamp: Stamp,
        key: TerminationKey,
        context: ContextId,
        command: &Command,
    ) {
        self.last_gateway = Some(key.0);
        *self.gateways.get_or_insert_with(key.1.clone(), || key.0) = key.0;
        let line = &mut self.terminations.wake(&key, termination_upset(ledger, key.0)).line;
        let before = line.waiting();
        if let Some((from, to)) = of_h248::hear_command(line, &self.vocabulary, stamp, context, command) {
            ledger.disturb(Subject::Termination(key.0, key.1), from, to);
        }
        self.waiting += 1 + line.waiting() - before;
    }

    pub fn hear_reply(
        &mut self,
        stamp: Stamp,
        asked: Stamp,
        key: TerminationKey,
        command: &Command,
        error: Option<ErrorCode>,
    ) {
        if let Some(half) = self.terminations.all.get_mut(&key) {
            of_h248::hear_reply(&mut half.line, stamp, asked, command, error);
        }
    }

    /// The receiver may not have had the first copy, and so have seen another order.
    pub fn retransmitted(&mut self, gateway: GatewayId, name: &TerminationId, at: Duration) {
        if let Some(half) = self.terminations.all.get_mut(&(gateway, name.clone())) {
            half.line.mark(at);
        }
    }

    pub fn advance(&mut self, ledger: &mut Ledger, now: Duration, totals: &mut Totals) {
        if self.waiting > MAX_WAITING {
            let mut horizon = self.swept.min(now) - RIPE;
            while self.waiting > MAX_WAITING / 2 {
                horizon += now.saturating_sub(horizon) / 2 + Duration::from_nanos(1);
                self.sweep(ledger, horizon, totals);
            }
        } else if now > self.swept + SWEEP {
            self.swept = now;
            self.sweep(ledger, now - RIPE, totals);
        }
    }

    pub fn finish(&mut self, ledger: &mut Ledger, totals: &mut Totals) {
        self.sweep(ledger, Duration::MAX, totals);
    }

    /// Judges all that was said before `horizon`.
    fn sweep(&mut self, ledger: &mut Ledger, horizon: Duration, totals: &mut Totals) {
        let pairs = self.pair(horizon);
        for pair in &pairs {
            if let (Some(port), Some(termination)) =
                (self.ports.all.get(&pair.port), self.terminations.all.get(&pair.termination))
            {
                align::learn(self.habits.entry(pair.port.0).or_default(), &port.line, &termination.line);
            }
        }
        for pair in &pairs {
            let interface = pair.port.0;
            let habits = self.habits.get(&interface).or(self.habits.values().next()).copied().unwrap_or_default();
            let port = self.ports.wake(&pair.port, port_upset(ledger, interface));
            let termination = self.terminations.wake(&pair.termination, termination_upset(ledger, pair.termination.0));
            totals.lines += u64::from(!std::mem::replace(&mut port.is_told, true));
            (port.partner, termination.is_told) = (Some(pair.termination.clone()), true);
            termination.partner = Some(pair.port);
            let mut court = verdict::Court {
                ledger,
                totals,
                vocabulary: &self.vocabulary,
                habits,
                pair,
                horizon,
                has_bcc: self.with_bcc.contains(&interface),
            };
            court.judge(&mut port.line, &mut termination.line);
        }
        self.dismiss_unpaired(ledger, horizon);
        self.waiting = self.ports.tidy(horizon) + self.terminations.tidy(horizon);
    }
}
