//! Each request is answered, and carried out at most once (H.248.1 clause 8 and Annex D).

use std::hash::{BuildHasher, Hash};
use std::ops::RangeInclusive;
use std::time::Duration;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Hosts, Turn, quoted, signals_of};
use crate::check::Finding;
use crate::check::trace::ledger::{GatewayId, Ledger, Party, Stamp, Subject, secs};
use crate::check::trace::{REMEMBERED, Recent, rules};
use crate::h248::{Action, Mid, Reply, Request, Side, Transaction, TransactionId};
use crate::timer::Deadlines;

/// How long an id is remembered, and so how long a request may be repeated.
const LONG_TIMER: Duration = secs(30);
/// Where a trace ends, how long a request must have waited; less if later ones were answered.
const WAITED: Duration = secs(5);
const WAITED_IF_PASSED: Duration = secs(2);
/// The encoded size of the requests that are kept until their replies.
const MAX_OCTETS: usize = 8 << 20;
/// The most ids that one TransactionResponseAck is looked up by.
const MAX_ACKNOWLEDGED: usize = 1024;

/// The association, the requester and its id.
type Key = (Hosts, Side, TransactionId);

struct Entry {
    gateway: GatewayId,
    stamp: Stamp,
    /// The latest copy, or the latest Pending.
    last: Duration,
    is_pending: bool,
    sender: u64,
    digest: u64,
    /// Until it is answered.
    request: Option<(Request, usize)>,
    /// The first reply, unless it was in segments or has been reported.
    reply: Option<FirstReply>,
}

struct FirstReply {
    stamp: Stamp,
    digest: u64,
    quoted: String,
}

#[derive(Default)]
struct Speaker {
    heard: Duration,
    /// It has said nothing since a request that it left unanswered.
    is_silent: bool,
    /// When the latest request was sent that it has answered.
    answered: Duration,
    /// Its ids start afresh from here.
    restarted: Duration,
}

pub enum Answered {
    Request(Request, Stamp),
    /// The trace does not hold the request.
    Unseen,
    Again,
}

#[derive(Default)]
pub struct Transactions {
    entries: FxHashMap<Key, Entry>,
    deadlines: Deadlines<Key, Duration>,
    /// Requests that were given up, to which a reply may yet come.
    given_up: Recent<Key, ()>,
    speakers: Recent<(Hosts, Side), Speaker>,
    octets: usize,
}

fn digest(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

fn spelt(actions: &[Action]) -> String {
    actions.iter().map(Action::to_string).collect()
}

impl Transactions {
    fn speaker(&mut self, hosts: Hosts, side: Side) -> &mut Speaker {
        self.speakers.get_or_insert_with((hosts, side), Speaker::default)
    }

    pub fn hear(&mut self, turn: &mut Turn, from: Side) {
        let speaker = self.speaker(turn.hosts, from);
        if speaker.is_silent {
            // What has waited for it is sent now.
            let subject = Subject::Terminations(turn.gateway);
            turn.ledger.disturb(subject, speaker.heard, turn.stamp.at + WAITED);
        }
        (speaker.heard, speaker.is_silent) = (turn.stamp.at, false);
    }

    /// After a ServiceChange of ROOT, earlier requests are owed nothing and their ids are free.
    pub fn restart(&mut self, turn: &Turn) {
        for side in [Side::Mg, Side::Mgc] {
            self.speaker(turn.hosts, side).restarted = turn.stamp.at;
        }
    }

    /// False for a retransmission.
    pub fn request(&mut self, turn: &mut Turn, mid: &Mid, request: &Request, size: usize) -> bool {
        let Some(from) = turn.from else { return true };
        let (key, at) = ((turn.hosts, from, request.id), turn.stamp.at);
        let (sender, content) = (digest(mid), digest(spelt(&request.actions)));
        let restarted = self.speaker(turn.hosts, from).restarted;
        if let Some(earlier) = self.entries.get_mut(&key).filter(|earlier| earlier.sender == sender) {
            if earlier.digest == content {
                earlier.last = at;
                if earlier.request.is_some() {
                    request
                        .commands()
                        .for_each(|(_, command)| turn.lines.retransmitted(turn.gateway, &command.termination, at));
                } else {
                    self.deadlines.set(key, at + LONG_TIMER);
                }
                return false;
            }
            let is_registration = request.commands().any(|(_, command)| command.services().is_some());
            if earlier.stamp.at >= restarted && !is_registration {
                let text =
                    format_args!("transaction id {} is used for another request within {LONG_TIMER:?}", request.id);
                let finding = Finding::new(rules::H248_ID_REUSED, text)
                    .contrast("a new id", quoted(Transaction::from(request.clone())));
                // A controller that restarts need not say so.
                let doubt = earlier.request.is_none() && from == Side::Mgc;
                turn.fault(None, Finding { related: Some(earlier.stamp.frame), ..finding.unless(doubt) });
                request.commands().for_each(|(_, command)| turn.spoil(&command.termination, at));
            }
        } else if self.given_up.get(&key).is_some() && self.speaker(turn.hosts, from.peer()).is_silent {
            return false;
        }
        self.remove(&key);
        while (self.entries.len() >= REMEMBERED || self.octets > MAX_OCTETS)
            && let Some(oldest) = self.deadlines.pop_expired(Duration::MAX)
        {
            self.remove(&oldest);
            self.given_up.get_or_insert_with(oldest, || ());
        }
        self.octets += size;
        self.deadlines.set(key, at + LONG_TIMER);
        let request = Some((request.clone(), size));
        let entry = Entry {
            gateway: turn.gateway,
            stamp: turn.stamp,
            last: at,
            is_pending: false,
            sender,
            digest: content,
            request,
            reply: None,
        };
        self.entries.insert(key, entry);
        true
    }

    fn remove(&mut self, key: &Key) -> Option<Entry> {
        let entry = self.entries.remove(key)?;
        self.deadlines.cancel(key);
        self.octets -= entry.request.as_ref().map_or(0, |(_, size)| *size);
        Some(entry)
    }

    /// The request that a reply or Pending with this id is about.
    fn key(&self, turn: &Turn, id: TransactionId) -> Key {
        let is_open = |side| self.entries.get(&(turn.hosts, side, id)).is_some_and(|entry| entry.request.is_some());
        let guess = || {
            if is_open(Side::Mg) { Side::Mg } else { Side::Mgc }
        };
        (turn.hosts, turn.from.map_or_else(guess, Side::peer), id)
    }

    pub fn pending(&mut self, turn: &Turn, id: TransactionId) {
        let key = self.key(turn, id);
        if let Some(entry) = self.entries.get_mut(&key).filter(|entry| entry.request.is_some()) {
            (entry.last, entry.is_pending) = (turn.stamp.at, true);
            self.deadlines.set(key, turn.stamp.at + LONG_TIMER);
        }
    }

    /// The requester has had these replies, whether or not the capture has.
    pub fn acknowledged(&mut self, turn: &Turn, ranges: &[RangeInclusive<TransactionId>]) {
        let Some(from) = turn.from else { return };
        for id in ranges.iter().flat_map(|range| range.start().0..=range.end().0).take(MAX_ACKNOWLEDGED) {
            let entry = self.entries.get_mut(&(turn.hosts, from, TransactionId(id)));
            self.octets -= entry.and_then(|entry| entry.request.take()).map_or(0, |(_, size)| size);
        }
    }

    pub fn reply(&mut self, turn: &mut Turn, reply: &Reply) -> Answered {
        let key @ (hosts, requester, id) = self.key(turn, reply.id);
        let Some(entry) = self.entries.get_mut(&key) else {
            // Id 0 answers a request whose id could not be read.
            if self.given_up.get(&key).is_none() && id.0 != 0 {
                let finding =
                    Finding::new(rules::H248_STRAY_REPLY, format_args!("reply {id} answers no request in the trace"))
                        .contrast(format_args!("transaction {id} first"), quoted(Transaction::from(reply.clone())));
                let gateway = turn.gateway;
                turn.fault(None, finding)
                    .excused_by([Subject::Capture, Subject::Association(gateway)], Duration::ZERO)
                    .witnessed_by(Party::H248(Some(gateway), requester), WAITED, Duration::ZERO);
                self.given_up.get_or_insert_with(key, || ());
            }
            return Answered::Unseen;
        };
        let content = reply.error.as_ref().map_or_else(|| spelt(&reply.actions), ToString::to_string);
        if let Some((request, size)) = entry.request.take() {
            entry.reply = reply.segment.is_none().then(|| FirstReply {
                stamp: turn.stamp,
                digest: digest(&content),
                quoted: quoted(&content),
            });
            let stamp = entry.stamp;
            self.octets -= size;
            self.deadlines.set(key, turn.stamp.at + LONG_TIMER);
            let responder = self.speaker(hosts, requester.peer());
            responder.answered = responder.answered.max(stamp.at);
            return Answered::Request(request, stamp);
        }
        if reply.segment.is_some() {
            return Answered::Unseen;
        }
        let restarted = self.speakers.get(&(hosts, requester)).map_or(Duration::ZERO, |speaker| speaker.restarted);
        if let Some(first) = entry.reply.take_if(|first| first.digest != digest(&content) && first.stamp.at > restarted)
        {
            let finding = Finding::new(
                rules::H248_EXECUTED_TWICE,
                format_args!("transaction {id} is carried out again, with another result"),
            )
            .contrast(format_args!("the same reply: {}", first.quoted), quoted(content))
            .blaming(requester.peer());
            turn.fault(None, Finding { related: Some(first.stamp.frame), ..finding });
            return Answered::Unseen;
        }
        Answered::Again
    }

    pub fn expire(&mut self, ledger: &mut Ledger, now: Duration) {
        while let Some(key @ (hosts, requester, id)) = self.deadlines.pop_expired(now) {
            let Some(Entry { gateway, stamp, last, is_pending, request: Some((request, _)), .. }) = self.remove(&key)
            else {
                continue;
            };
            self.given_up.get_or_insert_with(key, || ());
            let debtor = self.speaker(hosts, requester.peer());
            let is_silent = debtor.heard < stamp.at;
            let is_reported = std::mem::replace(&mut debtor.is_silent, is_silent);
            let (from, to) = (stamp.at - secs(2), last + LONG_TIMER);
            request
                .commands()
                .for_each(|(_, command)| ledger.disturb(signals_of(gateway, &command.termination), from, to));
            if is_silent {
                ledger.disturb(Subject::Terminations(gateway), from, to);
            }
            // A party that restarts forgets what it was asked, and a new registration replaces the old.
            let is_registration =
                request.commands().any(|(_, command)| command.termination.is_root() && command.services().is_some());
            if is_reported || debtor.restarted > stamp.at && (is_registration || debtor.restarted < stamp.at + WAITED) {
                continue;
            }
            let waited = match (is_pending, debtor.answered > stamp.at) {
                (true, _) => LONG_TIMER,
                (false, true) => WAITED_IF_PASSED,
                (false, false) => WAITED,
            };
            let termination = request.commands().next().map(|(_, command)| command.termination.to_string());
            let finding = Finding::new(rules::H248_UNANSWERED, format_args!("transaction {id} is not answered"))
                .contrast(
                    format_args!("a reply to {}", quoted(spelt(&request.actions))),
                    if is_pending { "only Pending" } else { "no reply" },
                )
                .blaming(requester.peer());
            ledger
                .claim(stamp, Finding { termination, ..finding })
                .excused_by([Subject::Capture, Subject::Association(gateway)], Duration::ZERO)
                .witnessed_by(Party::H248(Some(gateway), requester.peer()), Duration::ZERO, last - stamp.at + waited);
        }
    }
}
