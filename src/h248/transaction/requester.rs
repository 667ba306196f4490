//! Our requests: repeating them, and matching what comes back.

use std::time::Duration;

use super::segments::Reassembly;
use super::*;

/// Keeps a zero in the settings from stopping time.
pub(super) const SHORTEST_WAIT: Duration = Duration::from_millis(1);

#[derive(Debug)]
pub(super) struct Outstanding<T> {
    peer: PeerId,
    token: T,
    serial: u64,
    /// Encoded for each copy, since the peer or its version may change in between.
    message: Message,
    /// The version offered, if this is a registration.
    offer: Option<u8>,
    give_up: Instant,
    repeats: u32,
    pendings: u32,
    segments: Reassembly,
}

impl<T> Endpoint<T> {
    /// Sends a request. Unless it is cancelled, exactly one [`Event::Reply`] or
    /// [`Event::Failed`] brings `token` back.
    pub fn request(&mut self, peer: PeerId, actions: impl Into<Vec<Action>>, token: T, now: Instant) -> TransactionId {
        // 0 stands for an id that could not be read.
        self.last_id = self.last_id % i32::MAX.unsigned_abs() + 1;
        self.request_as(TransactionId(self.last_id), peer, actions, token, now)
    }

    /// Sends a request under the `id` with which it has failed, so that a peer which did get it sees a repeat.
    pub fn request_as(
        &mut self,
        id: TransactionId,
        peer: PeerId,
        actions: impl Into<Vec<Action>>,
        token: T,
        now: Instant,
    ) -> TransactionId {
        let actions = actions.into();
        let request = Outstanding {
            peer,
            token,
            serial: self.next_serial(),
            offer: registration(&actions).and_then(|services| services.version),
            message: Message::new(1, self.mid.clone(), Request::new(id, actions)),
            give_up: now + self.settings.give_up,
            repeats: 0,
            pendings: 0,
            segments: Reassembly::default(),
        };
        self.outstanding.insert(id, request);
        self.counters.requests_sent += 1;
        if self.outstanding.len() > self.settings.max_outstanding {
            self.fail(id, Failure::NotSent("too many requests await a reply".into()));
        } else {
            self.send_copy(id, now);
        }
        id
    }

    /// Stops repeating a request, and ignores its reply.
    pub fn cancel(&mut self, id: TransactionId) -> Option<T> {
        self.finish(id).map(|request| request.token)
    }

    /// Cancels every request to a peer, and returns their tokens, oldest first.
    pub fn cancel_all(&mut self, peer: PeerId) -> Vec<T> {
        self.requests_to(peer).into_iter().filter_map(|id| self.cancel(id)).collect()
    }

    /// Sends the requests that await a reply from one peer to another, oldest first and with
    /// fresh timers (clause 11.5). After a reconnection the two peers are the same.
    pub fn redirect(&mut self, from: PeerId, to: PeerId, now: Instant) {
        for id in self.requests_to(from) {
            if let Some(request) = self.outstanding.get_mut(&id) {
                (request.repeats, request.pendings) = (0, 0);
                request.give_up = now + self.settings.give_up;
                // The same peer will not repeat the segments that we have acknowledged.
                if std::mem::replace(&mut request.peer, to) != to {
                    request.segments = Reassembly::default();
                }
            }
            self.send_copy(id, now);
        }
    }

    fn requests_to(&self, peer: PeerId) -> Vec<TransactionId> {
        let requests = self.outstanding.iter().filter(|(_, request)| request.peer == peer);
        let mut ids: Vec<_> = requests.map(|(id, request)| (request.serial, *id)).collect();
        ids.sort_unstable();
        ids.into_iter().map(|(_, id)| id).collect()
    }

    fn send_copy(&mut self, id: TransactionId, now: Instant) {
        let Some(request) = self.outstanding.get_mut(&id) else { return };
        let peer = &self.peers[request.peer.0];
        // Clause 11.3: a registration is encoded as version 1, whatever it offers.
        request.message.version = if request.offer.is_some() { 1 } else { peer.version };
        let octets = match peer.encode(&request.message, peer.settings.encoding == Encoding::Binary) {
            Ok(octets) if octets.len() <= peer.settings.max_message => octets,
            Ok(octets) => {
                return self
                    .fail(id, Failure::NotSent(format!("{} octets are too many for one message", octets.len())));
            }
            Err(error) => return self.fail(id, Failure::NotSent(error.to_string())),
        };
        let wait = match (peer.settings.reliable, request.pendings) {
            (true, _) => self.settings.give_up,
            (false, 0) => self.settings.backoff.wait(request.repeats, &mut self.random),
            (false, _) => self.settings.backoff.longest,
        };
        self.timers.set(Timer::Request(id), request.give_up.min(now + wait.max(SHORTEST_WAIT)));
        let (to, address) = (request.peer, peer.address);
        self.transmit(to, address, octets);
    }

    pub(super) fn request_timed_out(&mut self, id: TransactionId, now: Instant) {
        let Some(request) = self.outstanding.get_mut(&id) else { return };
        if now >= request.give_up {
            let failure = if request.segments.has_begun() { Failure::MissingSegments } else { Failure::Silence };
            return self.fail(id, failure);
        }
        request.repeats += 1;
        self.counters.retransmissions += 1;
        self.send_copy(id, now);
    }

    /// A peer can speak only for the requests that were sent to it.
    fn awaited(
        outstanding: &mut FxHashMap<TransactionId, Outstanding<T>>,
        peer: PeerId,
        id: TransactionId,
    ) -> Option<&mut Outstanding<T>> {
        outstanding.get_mut(&id).filter(|request| request.peer == peer)
    }

    /// Annex D.1.4: the peer has the request, so it is repeated only in case the reply is lost.
    pub(super) fn receive_pending(&mut self, peer: PeerId, id: TransactionId, now: Instant) {
        let Some(request) = Self::awaited(&mut self.outstanding, peer, id) else { return };
        request.pendings += 1;
        if request.pendings > self.settings.peer_pending_limit.unwrap_or(self.settings.pending_limit) {
            return self.fail(id, Failure::TooManyPendings);
        }
        request.give_up = now + self.settings.give_up;
        let wait =
            if self.peers[peer.0].settings.reliable { self.settings.give_up } else { self.settings.backoff.longest };
        self.timers.set(Timer::Request(id), request.give_up.min(now + wait));
    }

    pub(super) fn receive_reply(&mut self, source: Source, mut reply: Reply) {
        let (peer, id) = (source.peer, reply.id);
        if let Some(segment) = reply.segment {
            self.answer(source, Transaction::SegmentReply(id, segment));
            let Some(request) = Self::awaited(&mut self.outstanding, peer, id) else { return };
            match request.segments.add(segment, reply, self.settings.max_segmented) {
                Ok(Some(whole)) => reply = whole,
                Ok(None) => return,
                Err(failure) => return self.fail(id, failure),
            }
        }
        // Also for a repeated reply: it shows that the first acknowledgement was lost.
        if reply.immediate_ack {
            self.answer(source, Transaction::ResponseAck(vec![id..=id]));
        }
        if Self::awaited(&mut self.outstanding, peer, id).is_none() {
            return;
        }
        let Some(request) = self.finish(id) else { return };
        let state = &mut self.peers[peer.0];
        match request.offer {
            Some(offer) if reply.first_error().is_none() => {
                let answer = reply.commands().find_map(|(_, command)| command.services()?.version);
                state.agree(answer.map_or(offer, |answer| answer.min(offer)));
            }
            Some(_) => {}
            None => state.follow(source.form.version),
        }
        if reply.error.is_none() {
            state.moves_on();
        }
        self.events.push_back(Event::Reply { peer, token: request.token, reply });
    }

    /// A repeat would only bring the same reply from the peer's cache.
    pub(super) fn reply_is_unreadable(&mut self, peer: PeerId, id: TransactionId) {
        if Self::awaited(&mut self.outstanding, peer, id).is_some() {
            self.fail(id, Failure::UnreadableReply);
        }
    }

    fn fail(&mut self, id: TransactionId, failure: Failure) {
        if let Some(Outstanding { peer, token, .. }) = self.finish(id) {
            self.counters.failures += 1;
            self.events.push_back(Event::Failed { peer, token, failure });
        }
    }

    fn finish(&mut self, id: TransactionId) -> Option<Outstanding<T>> {
        self.timers.cancel(&Timer::Request(id));
        self.outstanding.remove(&id)
    }
}
