//! LAPV5-DL: one data link, by the multiple frame procedures of Q.921 clause 5.

pub(super) mod multiplex;

use std::collections::VecDeque;
use std::time::Instant;

use super::wire::{
    DataLinkFrame, Frame, FrameType, Message, MessageType, Protocol, SequenceNumber, Supervision, Unnumbered,
};
use super::{Options, Side};

/// The longest layer 3 message.
const N201: usize = 260;

/// A message's place in the order of sending.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(u64);

/// What system management must know of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Indication {
    /// Also after a reset by the peer.
    Established,
    /// The peer has stopped answering. Re-establishment has begun.
    Lost,
    /// The peer broke the protocol, or released the link. Re-establishment follows.
    Reset(&'static str),
    /// A round of SABME got no answer. Another follows after a pause.
    Unanswered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// Layer 1 is down.
    Stopped,
    /// Q.921 state 4, until the next attempt.
    Paused,
    /// State 5.
    Establishing,
    /// State 7.
    Established,
    /// State 8.
    TimerRecovery,
}

/// Frames that are due. They are built when the line asks, so that N(R) is fresh.
#[derive(Debug, Default)]
struct Due {
    /// UA or DM, with its F bit.
    answer: Option<(Unnumbered, bool)>,
    /// SABME, or a supervisory command, with P set.
    poll: bool,
    /// A supervisory response with F set.
    final_bit: bool,
    reject: bool,
    acknowledgement: bool,
}

#[derive(Debug)]
struct Queued {
    ticket: Ticket,
    message: Vec<u8>,
    /// It keeps its place in the numbering, but a reset drops it.
    is_outdated: bool,
}

#[derive(Debug)]
pub struct DataLink {
    protocol: Protocol,
    side: Side,
    options: Options,
    state: State,
    /// Unacknowledged messages, then unsent ones. The first has number V(A).
    queue: VecDeque<Queued>,
    tickets: u64,
    va: SequenceNumber,
    vr: SequenceNumber,
    /// V(S) - V(A).
    next: u8,
    /// How many of `queue` have been sent at least once.
    sent: u8,
    /// How many of those are no longer wanted.
    void: u8,
    retries: u8,
    rejecting: bool,
    own_busy: bool,
    peer_busy: bool,
    due: Due,
    /// T200, T203 or the pause: only one runs at a time.
    deadline: Option<Instant>,
    indications: VecDeque<Indication>,
}

impl DataLink {
    pub fn new(protocol: Protocol, side: Side, options: &Options) -> Self {
        Self {
            protocol,
            side,
            options: options.clone(),
            state: State::Stopped,
            queue: VecDeque::new(),
            tickets: 0,
            va: SequenceNumber::MIN,
            vr: SequenceNumber::MIN,
            next: 0,
            sent: 0,
            void: 0,
            retries: 0,
            rejecting: false,
            own_busy: false,
            peer_busy: false,
            due: Due::default(),
            deadline: None,
            indications: VecDeque::new(),
        }
    }

    /// Begins to establish the link, and keeps trying.
    pub fn start(&mut self, now: Instant) {
        self.reset(State::Establishing);
        self.poll_peer(now);
    }

    pub fn stop(&mut self) {
        self.reset(State::Stopped);
    }

    pub fn is_established(&self) -> bool {
        matches!(self.state, State::Established | State::TimerRecovery)
    }

    /// Queues a message. The caller bounds the queue.
    pub fn send(&mut self, message: Vec<u8>) -> Ticket {
        self.tickets += 1;
        self.queue.push_back(Queued { ticket: Ticket(self.tickets), message, is_outdated: false });
        Ticket(self.tickets)
    }

    /// Messages that the peer has not acknowledged.
    pub fn backlog(&self) -> usize {
        self.queue.len()
    }

    /// Whether that message is among them.
    pub fn holds(&self, ticket: Ticket) -> bool {
        self.place(ticket).is_some()
    }

    fn place(&self, ticket: Ticket) -> Option<usize> {
        self.queue.binary_search_by_key(&ticket, |queued| queued.ticket).ok()
    }

    /// That message must not outlast a reset.
    pub(super) fn outdate(&mut self, ticket: Ticket) {
        if let Some(place) = self.place(ticket) {
            self.queue[place].is_outdated = true;
        }
    }

    /// Sends none of the queue from now on. What has a sequence number stays until it is acknowledged.
    pub fn discard(&mut self) {
        self.queue.truncate(self.sent.into());
        self.void = self.sent;
    }

    /// While busy, I frames are refused with RNR.
    pub fn set_busy(&mut self, busy: bool) {
        if self.own_busy != busy {
            self.own_busy = busy;
            self.due.acknowledgement = self.is_established();
        }
    }

    pub fn poll_indication(&mut self) -> Option<Indication> {
        self.indications.pop_front()
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Q.921 discards the queue here. We send it again, so that a switch-over loses no signal:
    /// layer 3 copes with a repeat better than with a gap. The exceptions are ESTABLISH, which has
    /// no sequence number to show a repeat and a timer to mend a gap; DISCONNECT COMPLETE, whose repeat
    /// would end the next path at one end only; and Protection messages, whose copy on the other link
    /// has overtaken them.
    fn reset(&mut self, state: State) {
        self.queue.drain(..usize::from(self.void));
        let mut in_doubt = usize::from(self.sent - self.void);
        self.queue.retain(|Queued { message, is_outdated, .. }| {
            let doubtful = in_doubt > 0;
            in_doubt = in_doubt.saturating_sub(1);
            let must_be_single = || {
                Message::parse(message).is_ok_and(|message| {
                    matches!(message.kind, MessageType::ESTABLISH | MessageType::DISCONNECT_COMPLETE)
                })
            };
            self.protocol != Protocol::Protection && !is_outdated && !(doubtful && must_be_single())
        });
        self.state = state;
        (self.va, self.vr) = Default::default();
        (self.next, self.sent, self.void, self.retries) = (0, 0, 0, 0);
        (self.rejecting, self.peer_busy) = (false, false);
        self.due = Due::default();
        self.deadline = None;
    }

    fn pause(&mut self, indication: Indication, now: Instant) {
        self.reset(State::Paused);
        self.deadline = Some(now + self.options.timers.reestablish_ms.duration());
        self.indications.push_back(indication);
    }

    fn reestablish(&mut self, indication: Indication, now: Instant) {
        self.start(now);
        self.indications.push_back(indication);
    }

    fn establish(&mut self, now: Instant) {
        self.reset(State::Established);
        self.restart_timer(now);
        self.indications.push_back(Indication::Established);
    }

    fn poll_peer(&mut self, now: Instant) {
        self.due.poll = true;
        self.restart_timer(now);
    }

    /// T200 while we wait for anything, else T203.
    fn restart_timer(&mut self, now: Instant) {
        let idle = self.state == State::Established && self.next == 0 && !self.peer_busy;
        let timers = &self.options.timers;
        self.deadline = Some(now + if idle { timers.t203_ms } else { timers.t200_ms }.duration());
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        if self.deadline.is_none_or(|deadline| deadline > now) {
            return;
        }
        let exhausted = self.retries >= self.options.limits.n200;
        match self.state {
            State::Stopped => {}
            State::Paused => self.start(now),
            State::Establishing if exhausted => self.pause(Indication::Unanswered, now),
            State::TimerRecovery if exhausted => self.reestablish(Indication::Lost, now),
            State::Establishing | State::TimerRecovery => {
                self.retries += 1;
                self.poll_peer(now);
            }
            State::Established => {
                // After T200 this poll is the first retry; after T203 it is not (5.6.7, 5.10.3).
                self.retries = u8::from(self.next > 0 || self.peer_busy);
                self.state = State::TimerRecovery;
                self.poll_peer(now);
            }
        }
    }

    /// Takes a frame from the peer, and gives the message that it delivers, if any.
    pub fn handle_frame<'a>(&mut self, frame: &DataLinkFrame<'a>, now: Instant) -> Option<&'a [u8]> {
        let command = frame.is_command(self.side.peer());
        let longest = if matches!(frame.kind, FrameType::Information { .. }) { N201 } else { 0 };
        match frame.kind {
            _ if self.state == State::Stopped => {}
            FrameType::Unnumbered(Unnumbered::FRMR) => self.fail("the peer rejected a frame", now),
            FrameType::Unnumbered(Unnumbered::UI) => {}
            _ if frame.information.len() > longest => self.fail("a frame is too long", now),
            FrameType::Unnumbered(function) => {
                self.unnumbered(function, command, frame.poll_final, now);
            }
            _ if !self.is_established() => {
                if self.state == State::Paused && command && frame.poll_final {
                    self.due.answer = Some((Unnumbered::DM, true));
                }
            }
            FrameType::Supervisory { function, nr } => {
                self.supervisory(function, nr, command, frame.poll_final, now);
            }
            // An I frame is always a command: this is our own, looped back, or the wrong side's.
            FrameType::Information { .. } if !command => {}
            FrameType::Information { ns, nr } => {
                let accepted = self.acknowledged(nr, now) && self.information(ns, frame.poll_final);
                return accepted.then_some(frame.information);
            }
        }
        None
    }

    /// A frame rejection condition (5.8.5).
    fn fail(&mut self, why: &'static str, now: Instant) {
        if self.is_established() {
            self.reestablish(Indication::Reset(why), now);
        }
    }

    fn unnumbered(&mut self, function: Unnumbered, command: bool, flag: bool, now: Instant) {
        match (function, command) {
            // Where two SABME cross, ours may have been lost: the peer's is enough.
            (Unnumbered::SABME, true) => {
                self.establish(now);
                self.due.answer = Some((Unnumbered::UA, flag));
            }
            (Unnumbered::DISC, true) if self.is_established() => {
                self.pause(Indication::Reset("the peer released it"), now);
                self.due.answer = Some((Unnumbered::UA, flag));
            }
            (Unnumbered::DISC, true) => self.due.answer = Some((Unnumbered::DM, flag)),
            (Unnumbered::UA, false) if self.state == State::Establishing && flag => {
                self.establish(now);
            }
            // The peer took a repeat of our SABME for a reset, and numbers from 0 again.
            (Unnumbered::UA, false) if self.vr != SequenceNumber::MIN => {
                self.fail("UA came unasked", now);
            }
            (Unnumbered::DM, false) if self.state == State::Establishing && flag => {
                self.pause(Indication::Unanswered, now);
            }
            (Unnumbered::DM, false) if self.state == State::Paused && !flag => self.start(now),
            (Unnumbered::DM, false) => self.fail("the peer is disconnected", now),
            (Unnumbered::SABME | Unnumbered::DISC | Unnumbered::UA | Unnumbered::DM, _) => {}
            _ => self.fail("a frame type is undefined", now),
        }
    }

    /// 5.6.2 and 5.8.1. True if the frame is the next in sequence.
    fn information(&mut self, ns: SequenceNumber, poll: bool) -> bool {
        self.due.final_bit |= poll;
        if self.own_busy {
            return false;
        }
        if ns != self.vr {
            self.due.reject |= !self.rejecting;
            self.rejecting = true;
            return false;
        }
        self.vr = self.vr.next();
        (self.rejecting, self.due.reject) = (false, false);
        self.due.acknowledgement = true;
        true
    }

    /// 5.6.3 to 5.6.5.
    fn supervisory(&mut self, function: Supervision, nr: SequenceNumber, command: bool, flag: bool, now: Instant) {
        if !matches!(function, Supervision::RR | Supervision::RNR | Supervision::REJ) {
            return self.fail("a frame type is undefined", now);
        }
        let was_busy = std::mem::replace(&mut self.peer_busy, function == Supervision::RNR);
        if !self.acknowledged(nr, now) {
            return;
        }
        self.due.final_bit |= command && flag;
        let go_back = match self.state {
            State::TimerRecovery => !command && flag,
            // A peer that was busy has discarded what it did not acknowledge.
            _ => function == Supervision::REJ || was_busy != self.peer_busy,
        };
        if go_back && self.void > 0 {
            // After a restart, the peer would take an old answer for that to a new request.
            self.fail("a frame that it lacks is out of date", now);
        } else if go_back {
            self.state = State::Established;
            self.due.poll = false;
            self.next = 0;
            self.restart_timer(now);
        }
    }

    /// Applies N(R). False if it is not between V(A) and V(S), which resets the link (5.8.2).
    fn acknowledged(&mut self, nr: SequenceNumber, now: Instant) -> bool {
        let count = nr.since(self.va);
        if count > self.sent {
            self.fail("N(R) is out of range", now);
            return false;
        }
        self.queue.drain(..usize::from(count));
        self.va = nr;
        self.sent -= count;
        self.void = self.void.saturating_sub(count);
        self.next = self.next.saturating_sub(count);
        if self.state == State::Established && (count > 0 || self.next == 0 && !self.peer_busy) {
            self.restart_timer(now);
        }
        true
    }

    fn can_send_information(&self) -> bool {
        self.state == State::Established
            && !self.peer_busy
            && self.next < self.options.limits.k.get()
            && usize::from(self.next) < self.queue.len()
    }

    /// The next frame for the line, from the envelope address on.
    pub fn poll_frame(&mut self, now: Instant) -> Option<Vec<u8>> {
        let (protocol, side, nr) = (self.protocol, self.side, self.vr);
        let ready = if self.own_busy { Supervision::RNR } else { Supervision::RR };
        let supervisory = |function| FrameType::Supervisory { function, nr };
        let bare_acknowledgement = self.due.acknowledgement && (self.own_busy || !self.can_send_information());
        let frame = if let Some((function, poll_final)) = self.due.answer.take() {
            let kind = FrameType::Unnumbered(function);
            DataLinkFrame { poll_final, ..DataLinkFrame::response(protocol, side, kind) }
        } else if self.due.final_bit || self.due.reject || bare_acknowledgement {
            let reject = std::mem::take(&mut self.due.reject) && !self.own_busy;
            let kind = supervisory(if reject { Supervision::REJ } else { ready });
            let poll_final = std::mem::take(&mut self.due.final_bit);
            self.due.acknowledgement = false;
            DataLinkFrame { poll_final, ..DataLinkFrame::response(protocol, side, kind) }
        } else if std::mem::take(&mut self.due.poll) {
            self.restart_timer(now);
            let kind = match self.state {
                State::Establishing => FrameType::Unnumbered(Unnumbered::SABME),
                _ => supervisory(ready),
            };
            DataLinkFrame { poll_final: true, ..DataLinkFrame::command(protocol, side, kind) }
        } else if self.can_send_information() {
            let index = self.next;
            self.next += 1;
            self.sent = self.sent.max(self.next);
            self.due.acknowledgement = false;
            if index == 0 {
                self.restart_timer(now);
            }
            let ns = (0..index).fold(self.va, |number, _| number.next());
            DataLinkFrame::information(protocol, side, ns, nr, &self.queue[usize::from(index)].message)
        } else {
            return None;
        };
        Some(Frame::DataLink(frame).to_vec())
    }
}
