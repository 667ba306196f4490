//! The peers' requests: carrying each out at most once, and answering it.

use std::time::Duration;

use super::requester::SHORTEST_WAIT;
use super::*;

/// A copy of a registration that comes within this time may merely have been overtaken.
const REORDERING: Duration = Duration::from_secs(1);

/// A request that awaits our reply.
#[derive(Debug)]
pub(super) struct Running {
    source: Source,
    serial: u64,
    /// Sent by the timer, and not in answer to a repeat.
    pendings: u32,
    pending_sent: bool,
    /// The version that it offers, if it is a registration.
    offer: Option<u8>,
    /// What ends the reply, because the rest of the request could not be read.
    syntax_error: Option<Box<Action>>,
}

/// A peer's registration after a restart. Many peers number their requests from 1 at each
/// start, so the id alone cannot tell a new one from a repeat.
#[derive(Debug)]
pub(super) struct Restart {
    key: Key,
    services: Services,
    at: Instant,
    /// The peer has since behaved as a registered one.
    pub moved_on: bool,
}

impl<T> Endpoint<T> {
    /// Answers a request with the results of its actions.
    pub fn reply(&mut self, to: Requester, actions: impl Into<Vec<Action>>, now: Instant) {
        self.conclude(to, Reply::new(to.id, actions), now);
    }

    /// Answers a request with one error for the whole transaction.
    pub fn refuse(&mut self, to: Requester, error: impl Into<ErrorDescriptor>, now: Instant) {
        self.conclude(to, Reply::failed(to.id, error), now);
    }

    /// Forgets the requests of a peer that has restarted, as it may use their ids again.
    pub fn forget(&mut self, peer: PeerId) {
        let state = &mut self.peers[peer.0];
        state.cache = cache::Cache::default();
        state.restart = None;
        for (key, _) in state.running.drain() {
            self.timers.cancel(&Timer::Pending(peer, key));
        }
        self.timers.cancel(&Timer::Expiry(peer));
    }

    /// With `error`, the request is the part that stood before a syntax error (clause 8.2.2).
    pub(super) fn receive_request(
        &mut self,
        source: Source,
        request: Request,
        error: Option<ErrorDescriptor>,
        now: Instant,
    ) {
        let Request { id, mut actions } = request;
        let (peer, key) = (source.peer, (source.sender, id));
        let syntax_error = error.map(|error| split_off_error(&mut actions, error));
        let registration = registration(&actions);
        match registration {
            Some(services) if services.method == Some(ServiceChangeMethod::Restart) => {
                self.note_restart(peer, key, services, now)
            }
            _ => {}
        }
        if self.repeat_answer(source, key) {
            self.counters.duplicates += 1;
            return;
        }
        // Nothing is carried out in these cases, so nothing need be remembered.
        if actions.is_empty() {
            let reply = match syntax_error.map(|action| *action) {
                Some(Action { error: Some(error), .. }) if error.code != ErrorCode::COMMAND_SYNTAX => {
                    Reply::failed(id, error)
                }
                Some(action) => Reply::new(id, [action]),
                None => Reply::failed(id, ErrorCode::TRANSACTION_SYNTAX),
            };
            return self.answer(source, reply);
        }
        if self.peers[peer.0].running.len() >= self.settings.max_running {
            let reply = self.substitute(peer, id, ErrorCode::TEMPORARILY_BUSY.into());
            return self.answer(source, reply);
        }
        if let Err(error) = self.fan_out.admit(&actions, &self.settings) {
            let reply = self.substitute(peer, id, error);
            return self.answer(source, reply);
        }
        let serial = self.next_serial();
        let state = &mut self.peers[peer.0];
        let offer = registration.map(|services| services.version.unwrap_or(source.form.version));
        // Some gateways write every ServiceChange as version 1.
        if actions[0].commands.first().is_none_or(|command| command.kind != CommandKind::ServiceChange) {
            state.follow(source.form.version);
            state.moves_on();
        }
        state.running.insert(key, Running { source, serial, pendings: 0, pending_sent: false, offer, syntax_error });
        self.timers.set(Timer::Pending(peer, key), now + self.settings.pending_after);
        self.counters.requests_received += 1;
        self.events.push_back(Event::Request { from: Requester { peer, id, sender: source.sender, serial }, actions });
    }

    fn note_restart(&mut self, peer: PeerId, key: Key, services: &Services, now: Instant) {
        let state = &self.peers[peer.0];
        let repeat = state.restart.as_ref().is_some_and(|last| {
            let had_the_reply = last.moved_on || state.cache.is_acknowledged(key);
            // A new start would have another TimeStamp, unless the peer's clock starts over too.
            let doubt = if services.timestamp.is_some() { self.settings.keep_replies } else { REORDERING };
            last.key == key && last.services == *services && !(had_the_reply && now >= last.at + doubt)
        });
        if !repeat {
            self.forget(peer);
            self.peers[peer.0].restart = Some(Restart { key, services: services.clone(), at: now, moved_on: false });
        }
    }

    /// Answers a request that has come before, and tells whether it had.
    fn repeat_answer(&mut self, source: Source, key: Key) -> bool {
        let state = &mut self.peers[source.peer.0];
        if let Some(running) = state.running.get_mut(&key) {
            running.source = source;
            running.pending_sent = true;
            self.answer(source, Transaction::Pending(key.1));
            return true;
        }
        let Some(messages) = state.cache.repeat(key) else { return false };
        for octets in messages {
            self.transmit(source.peer, source.address, octets);
        }
        true
    }

    pub(super) fn reply_is_late(&mut self, peer: PeerId, key: Key, now: Instant) {
        let Some(running) = self.peers[peer.0].running.get_mut(&key) else { return };
        let (source, (sender, id)) = (running.source, key);
        if running.pendings >= self.settings.own_pending_limit.unwrap_or(self.settings.pending_limit) {
            let to = Requester { peer, id, sender, serial: running.serial };
            let reply = self.substitute(peer, id, ErrorCode::TOO_MANY_PENDINGS.into());
            return self.conclude(to, reply, now);
        }
        running.pendings += 1;
        running.pending_sent = true;
        self.timers.set(Timer::Pending(peer, key), now + self.settings.pending_interval.max(SHORTEST_WAIT));
        self.answer(source, Transaction::Pending(id));
    }

    /// An error reply that the endpoint sends of its own accord.
    fn substitute(&mut self, peer: PeerId, id: TransactionId, error: ErrorDescriptor) -> Reply {
        self.fault(peer, Fault::Substituted(id, error.clone()));
        Reply::failed(id, error)
    }

    fn conclude(&mut self, to: Requester, mut reply: Reply, now: Instant) {
        let (peer, key) = (to.peer, (to.sender, to.id));
        let state = &mut self.peers[peer.0];
        if state.running.get(&key).is_none_or(|running| running.serial != to.serial) {
            return;
        }
        let Some(Running { source, pending_sent, offer, syntax_error, .. }) = state.running.remove(&key) else {
            return;
        };
        self.timers.cancel(&Timer::Pending(peer, key));
        if reply.first_error().is_none() {
            if let Some(offer) = offer {
                state.agree(settle_version(&mut reply, offer.clamp(1, state.settings.version)));
            }
            reply.actions.extend(syntax_error.map(|action| *action));
        }
        if reply.actions.is_empty() && reply.error.is_none() {
            // The grammar has no empty reply.
            reply.error = Some(ErrorCode::UNKNOWN_ACTION.into());
        }
        // Annex D.1.4: the requester has slowed its repeats, so we ask whether this arrives.
        reply.immediate_ack = pending_sent && !state.settings.reliable;
        let messages = self.encode_reply(source, reply).or_else(|error| {
            let reply = self.substitute(peer, to.id, error);
            self.encode_reply(source, reply)
        });
        let messages = messages.unwrap_or_default();
        for octets in &messages {
            self.transmit(peer, source.address, octets.clone());
        }
        let cache = &mut self.peers[peer.0].cache;
        let idle = cache.next_expiry().is_none();
        cache.insert(key, messages, now + self.settings.keep_replies);
        while cache.evict(self.settings.max_cached_replies, self.settings.max_cached_octets) {
            self.counters.evictions += 1;
        }
        if idle {
            self.timers.set(Timer::Expiry(peer), now + self.settings.keep_replies);
        }
    }

    pub(super) fn expire_replies(&mut self, peer: PeerId, now: Instant) {
        let cache = &mut self.peers[peer.0].cache;
        while let Some(expiry) = cache.next_expiry() {
            if expiry > now {
                return self.timers.set(Timer::Expiry(peer), expiry);
            }
            cache.forget_oldest();
        }
    }
}

/// Leaves only the actions that can be carried out, and returns the one that reports the error.
fn split_off_error(actions: &mut Vec<Action>, error: ErrorDescriptor) -> Box<Action> {
    let context = actions.last().map_or(ContextId::NULL, |action| action.context);
    if error.code != ErrorCode::TRANSACTION_SYNTAX {
        actions.pop_if(|action| action.commands.is_empty());
    }
    Box::new(Action::failed(context, error))
}

/// Makes the reply to a registration state the version, as the first one must, and returns it.
fn settle_version(reply: &mut Reply, highest: u8) -> u8 {
    let Some(command) = reply.actions.first_mut().and_then(|action| action.commands.first_mut()) else {
        return highest;
    };
    if command.descriptors.is_empty() {
        command.descriptors.push(Services::default().into());
    }
    match &mut command.descriptors[0] {
        Descriptor::Services(services) => {
            *services.version.insert(services.version.map_or(highest, |own| own.min(highest)))
        }
        _ => highest,
    }
}
