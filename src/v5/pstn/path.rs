//! One signalling path: its state, and the numbering of its signals.

use std::collections::VecDeque;
use std::time::Instant;

use crate::v5::lapv5::Ticket;
use crate::v5::procedure::{Context, Timer};
use crate::v5::wire::pstn::{self, Element};
use crate::v5::wire::{Message, MessageType, Port, Protocol, SequenceNumber, SteadyType};
use crate::v5::{PathEnd, PathState, Side};

/// The states in which a port has a path. The null, blocked and out-of-service states need none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// AN2, AN4 or LE2.
    Outgoing,
    /// AN3: the subscriber has given up before the LE answered.
    Aborting,
    /// LE3, and the AN until its user acknowledges.
    Incoming,
    /// AN5 or LE4.
    Active,
    /// AN7 or LE5.
    Disconnecting(PathEnd),
}

/// Sequence numbers tell no more than this many signals apart.
const WINDOW: usize = 127;

#[derive(Debug)]
pub struct Path {
    port: Port,
    pub state: State,
    /// What our ESTABLISH carries, until that is acknowledged.
    pub opening: Option<Element>,
    /// Until then, an answer may be that to a message of the port's earlier paths.
    pub mistakable_until: Option<Instant>,
    /// Meter pulses that nothing can confirm any more.
    doubted_pulses: Vec<Element>,
    /// The user has asked to disconnect, leaving the line in this condition.
    pub closing: Option<Option<SteadyType>>,
    /// Its place among the paths that wait for room to send ESTABLISH.
    pub place: Option<u64>,
    /// Signals not sent yet.
    pub held: VecDeque<Element>,
    /// Signals from S(A) up to S(S).
    pub sent: VecDeque<Element>,
    /// S(S).
    next_to_send: SequenceNumber,
    /// S(R).
    expected: SequenceNumber,
    /// How many signals have been received, up to 255.
    received: u8,
    /// The count of data link resets when the last of them came.
    resets: u32,
    /// That count when SIGNAL ACK last brought news.
    resets_at_ack: Option<u32>,
    /// The last ESTABLISH or DISCONNECT.
    ticket: Option<Ticket>,
    /// Our ESTABLISH ACK.
    pub answer: Option<Ticket>,
    pub expiries: u8,
    /// LE: the open STATUS ENQUIRY left after the path had become active.
    pub enquired_when_active: bool,
    /// DISCONNECT COMPLETE will not show that `sent` has arrived: it may be a repeat of an earlier
    /// one, or the peer may have had no path.
    pub is_doubted: bool,
    /// It is the peer's, and an ESTABLISH of ours may still reach the peer, as after a collision.
    pub may_cross_ours: bool,
}

impl Path {
    pub fn new(port: Port, state: State) -> Self {
        Self {
            port,
            state,
            opening: None,
            mistakable_until: None,
            doubted_pulses: Vec::new(),
            closing: None,
            place: None,
            held: VecDeque::new(),
            sent: VecDeque::new(),
            next_to_send: SequenceNumber::MIN,
            expected: SequenceNumber::MIN,
            received: 0,
            resets: 0,
            resets_at_ack: None,
            ticket: None,
            answer: None,
            expiries: 0,
            enquired_when_active: false,
            is_doubted: false,
            may_cross_ours: false,
        }
    }

    pub fn user_state(&self) -> PathState {
        match self.state {
            State::Aborting | State::Disconnecting(_) => PathState::Clearing,
            _ if self.closing.is_some() => PathState::Clearing,
            State::Outgoing => PathState::Outgoing,
            State::Incoming => PathState::Incoming,
            State::Active => PathState::Active,
        }
    }

    pub fn is_line_information(&self) -> bool {
        matches!(self.opening, Some(Element::LineInformation(_)))
    }

    /// The state as the AN reports it.
    pub fn an_state(&self) -> pstn::State {
        match self.state {
            State::Outgoing if self.is_line_information() => pstn::State::LINE_INFORMATION,
            State::Outgoing => pstn::State::PATH_INITIATED,
            State::Aborting => pstn::State::PATH_ABORT_REQUEST,
            State::Incoming => pstn::State::NULL,
            State::Active => pstn::State::PATH_ACTIVE,
            State::Disconnecting(_) => pstn::State::DISCONNECT_REQUEST,
        }
    }

    /// Sends ESTABLISH or DISCONNECT, by the state, and starts its timer. One that is still in our
    /// queue is not queued again.
    pub fn request(&mut self, cx: &mut Context) {
        let timers = cx.timers();
        let (kind, element, wait) = match (self.state, cx.side, self.expiries) {
            (State::Disconnecting(_), ..) => {
                (MessageType::DISCONNECT, self.closing.flatten().map(Element::Steady), timers.t3_ms)
            }
            (_, Side::Le, _) => (MessageType::ESTABLISH, self.opening.clone(), timers.t1_le_ms),
            (_, Side::An, 0) => (MessageType::ESTABLISH, self.opening.clone(), timers.t1_an_ms),
            (_, Side::An, _) => (MessageType::ESTABLISH, self.opening.clone(), timers.t2_ms),
        };
        if !self.is_request_queued(cx) {
            self.ticket = cx.send(&Message::new(kind, self.port).with_all(element));
        }
        cx.start(Timer::Path(self.port), wait);
    }

    /// ESTABLISH has no sequence number, so an AN that took it and has lost the path since would
    /// charge for its repeat too.
    pub fn withhold_pulses(&mut self, cx: &Context) {
        let has_left = self.ticket.is_some() && !self.is_request_queued(cx);
        self.doubted_pulses.extend(self.opening.take_if(|signal| has_left && signal.meter_pulses() > 0));
    }

    pub fn is_mistakable(&self, cx: &Context) -> bool {
        self.mistakable_until.is_some_and(|until| cx.now < until)
    }

    /// The peer has answered the ESTABLISH and the first `count` signals, or so it seems. Gives the
    /// meter pulses that are then taken to have arrived.
    pub fn confirm(&mut self, cx: &Context, count: usize) -> Vec<Element> {
        let confirmed = self.opening.take().into_iter().chain(self.sent.drain(..count));
        let mut pulses = Vec::from_iter(confirmed.filter(|signal| signal.meter_pulses() > 0));
        if self.is_mistakable(cx) {
            self.doubted_pulses.append(&mut pulses);
        }
        pulses
    }

    /// As a DISCONNECT is answered: the answers to its repeats must not refuse the next call.
    pub fn expect_echoes(&self, cx: &mut Context) {
        if self.expiries > 0 {
            cx.start(Timer::Echo(self.port), cx.timers().t3_ms);
        }
    }

    pub fn is_request_queued(&self, cx: &Context) -> bool {
        self.ticket.is_some_and(|ticket| cx.data_links.holds(Protocol::Pstn, ticket))
    }

    pub fn stop_timers(&self, cx: &mut Context) {
        for timer in [Timer::Path, Timer::Acknowledge, Timer::Unacknowledged] {
            cx.stop(timer(self.port));
        }
    }

    pub fn disconnect(&mut self, cx: &mut Context, cause: PathEnd) {
        // So that the peer knows which of its signals arrived. Out of step, it would take the wrong ones.
        if cx.is_running(Timer::Acknowledge(self.port)) && cause != PathEnd::SequenceError {
            self.acknowledge_signals(cx);
        }
        self.stop_timers(cx);
        self.state = State::Disconnecting(cause);
        (self.ticket, self.expiries) = (None, 0);
        self.request(cx);
    }

    /// Sends what is held, as far as the window allows. An error is a reason to clear the path.
    pub fn flush(&mut self, cx: &mut Context) -> Result<(), PathEnd> {
        while self.state == State::Active && self.sent.len() < WINDOW {
            let Some(signal) = self.held.front() else {
                break;
            };
            let kind = match signal.is_parameter() {
                true => MessageType::PROTOCOL_PARAMETER,
                false => MessageType::SIGNAL,
            };
            let number = Element::SequenceNumber(self.next_to_send);
            let message = Message::new(kind, self.port).with(number).with(signal.clone());
            cx.offer(&message).ok_or(PathEnd::Overload)?;
            self.sent.extend(self.held.pop_front());
            self.next_to_send = self.next_to_send.next();
            cx.start_unless_running(Timer::Unacknowledged(self.port), cx.timers().tt_ms);
        }
        match self.state {
            State::Active if self.held.is_empty() && self.closing.is_some() => Err(PathEnd::Requested),
            _ => Ok(()),
        }
    }

    /// Checks M(S). False for a signal that a data link, being reset, has delivered twice.
    pub fn accept(&mut self, cx: &mut Context, number: SequenceNumber, resets: u32) -> Result<bool, PathEnd> {
        match self.expected.since(number) {
            0 => {
                self.expected = number.next();
                self.received = self.received.saturating_add(1);
                self.resets = resets;
                cx.start_unless_running(Timer::Acknowledge(self.port), cx.timers().tr_ms);
                Ok(true)
            }
            age if self.resets != resets && age <= self.received.min(cx.limits().k.get()) => Ok(false),
            _ => Err(PathEnd::SequenceError),
        }
    }

    pub fn acknowledge_signals(&self, cx: &mut Context) {
        let number = Element::SequenceNumber(self.expected);
        if cx.send(&Message::new(MessageType::SIGNAL_ACK, self.port).with(number)).is_none() {
            cx.start(Timer::Acknowledge(self.port), cx.timers().tr_ms);
        }
    }

    /// Checks M(R). A data link that has been reset may deliver old ones again.
    pub fn acknowledged(&mut self, cx: &mut Context, number: SequenceNumber, resets: u32) -> Result<(), PathEnd> {
        let left = usize::from(self.next_to_send.since(number));
        let Some(count) = self.sent.len().checked_sub(left) else {
            let repeat = self.resets_at_ack.is_some_and(|then| then != resets);
            return if repeat { Ok(()) } else { Err(PathEnd::SequenceError) };
        };
        if count > 0 {
            self.confirm(cx, count);
            self.resets_at_ack = Some(resets);
        }
        match (self.state, left) {
            (State::Active, 1..) => cx.start(Timer::Unacknowledged(self.port), cx.timers().tt_ms),
            _ => drop(cx.stop(Timer::Unacknowledged(self.port))),
        }
        Ok(())
    }

    /// Our signals that may not have reached the peer, oldest first.
    pub fn into_unconfirmed(self) -> Vec<Element> {
        self.doubted_pulses.into_iter().chain(self.opening).chain(self.sent).chain(self.held).collect()
    }
}
