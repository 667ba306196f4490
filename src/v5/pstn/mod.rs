//! The PSTN protocol (G.964 clause 13), for both sides: the user's requests and the timers.

mod aftermath;
mod path;
mod receive;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use self::aftermath::Aftermath;
use self::path::{Path, State};
use super::procedure::grammar::carries;
use super::procedure::{Context, Notice, Timer};
use super::wire::pstn::Element;
use super::wire::{Message, MessageType, Port, Protocol, SteadyType};
use super::{Event, PathEnd, PathState, Refusal, Side};

/// A new call waits until the data link has less than this to send, so standing calls go first.
const ROOM_FOR_NEW_CALLS: usize = 32;

#[derive(Debug, Default)]
pub struct Pstn {
    paths: FxHashMap<Port, Path>,
    /// Paths whose ESTABLISH waits for room, in order.
    waiting: BTreeMap<u64, Port>,
    places: u64,
    /// LE: how often each open STATUS ENQUIRY has been repeated.
    enquiries: FxHashMap<Port, u8>,
    aftermath: Aftermath,
    resets: u32,
}

fn check_signal(side: Side, signal: &Element) -> Result<(), Refusal> {
    let valid = carries(MessageType::SIGNAL, signal) || signal.is_parameter() && side == Side::Le;
    if valid { Ok(()) } else { Err(Refusal::NotApplicable) }
}

/// The signal if a message of this type can carry it. If not, it goes first in `path`'s queue.
fn carried(kind: MessageType, signal: Option<Element>, path: &mut Path) -> Option<Element> {
    let signal = signal?;
    if carries(kind, &signal) {
        return Some(signal);
    }
    path.held.push_front(signal);
    None
}

impl Pstn {
    pub fn state(&self, port: Port) -> PathState {
        self.paths.get(&port).map_or(PathState::Null, Path::user_state)
    }

    pub fn paths(&self) -> usize {
        self.paths.len()
    }

    pub fn waiting(&self) -> usize {
        self.waiting.len()
    }

    pub fn data_link_reset(&mut self) {
        self.resets = self.resets.wrapping_add(1);
        self.paths.values_mut().for_each(|path| path.is_doubted = true);
    }

    fn new_path(&self, port: Port, state: State) -> Path {
        let mut path = Path::new(port, state);
        path.mistakable_until = self.aftermath.unsettled_until(port);
        path
    }

    /// The path, if the user may still use it.
    fn open_path(&mut self, port: Port) -> Result<&mut Path, Refusal> {
        let path = self.paths.get_mut(&port).ok_or(Refusal::NoPath)?;
        if path.user_state() == PathState::Clearing { Err(Refusal::Clearing) } else { Ok(path) }
    }

    fn incoming_path(&mut self, port: Port) -> Result<&mut Path, Refusal> {
        Some(self.open_path(port)?).filter(|path| path.state == State::Incoming).ok_or(Refusal::NoPath)
    }

    pub fn establish(&mut self, cx: &mut Context, port: Port, signal: Option<Element>) -> Result<(), Refusal> {
        signal.iter().try_for_each(|signal| check_signal(cx.side, signal))?;
        match self.paths.get_mut(&port) {
            // The subscriber seizes again.
            Some(path) if path.state == State::Aborting && path.opening == signal => {
                (path.state, path.closing) = (State::Outgoing, None);
                return Ok(());
            }
            Some(path) if path.user_state() == PathState::Clearing => {
                return Err(Refusal::Clearing);
            }
            Some(_) => return Err(Refusal::PathExists),
            None => {}
        }
        // A subscriber cannot be refused, only kept waiting for dial tone.
        if cx.side == Side::Le && self.waiting.len() >= cx.limits().waiting_calls.get().into() {
            return Err(Refusal::Congested);
        }
        let mut path = self.new_path(port, State::Outgoing);
        path.opening = carried(MessageType::ESTABLISH, signal, &mut path);
        self.places += 1;
        path.place = Some(self.places);
        self.waiting.insert(self.places, port);
        self.paths.insert(port, path);
        Ok(())
    }

    /// Sends ESTABLISH for the paths that have waited longest, while there is room.
    pub fn admit(&mut self, cx: &mut Context) {
        let room = ROOM_FOR_NEW_CALLS.min(cx.limits().queue.get().into());
        while cx.data_links.backlog(Protocol::Pstn) < room
            && let Some((_, port)) = self.waiting.pop_first()
        {
            if let Some(path) = self.paths.get_mut(&port) {
                path.place = None;
                path.request(cx);
            }
        }
    }

    pub fn acknowledge(&mut self, cx: &mut Context, port: Port, signal: Option<Element>) -> Result<(), Refusal> {
        signal.iter().try_for_each(|signal| check_signal(cx.side, signal))?;
        let path = self.incoming_path(port)?;
        let signal = carried(MessageType::ESTABLISH_ACK, signal, path);
        let message = Message::new(MessageType::ESTABLISH_ACK, port).with_all(signal.clone());
        path.answer = cx.send(&message);
        if path.answer.is_some() {
            path.state = State::Active;
            self.flush(cx, port);
        } else {
            path.opening = signal;
            self.clear(cx, port, PathEnd::Overload);
        }
        Ok(())
    }

    pub fn signal(&mut self, cx: &mut Context, port: Port, signal: Element) -> Result<(), Refusal> {
        check_signal(cx.side, &signal)?;
        let path = self.open_path(port)?;
        path.held.push_back(signal);
        if path.held.len() > cx.limits().held_signals.get().into() {
            self.clear(cx, port, PathEnd::Overload);
        } else {
            self.flush(cx, port);
        }
        Ok(())
    }

    pub fn disconnect(&mut self, cx: &mut Context, port: Port, signal: Option<SteadyType>) -> Result<(), Refusal> {
        if self.state(port) == PathState::Clearing {
            return Ok(());
        }
        // With no path the LE may still have a condition to set, or a doubt to settle.
        if cx.side == Side::Le && signal.is_some() {
            self.paths.entry(port).or_insert_with(|| Path::new(port, State::Incoming));
        }
        let path = self.open_path(port)?;
        if path.state == State::Incoming && !path.held.is_empty() {
            self.acknowledge(cx, port, None)?;
            return self.disconnect(cx, port, signal);
        }
        path.closing = Some(signal);
        match path.state {
            // Signals that are held go first, and those that count are seen to arrive.
            _ if !path.held.is_empty() => {}
            _ if matches!(path.opening, Some(Element::Pulsed(_) | Element::LineInformation(_))) => {}
            State::Outgoing if cx.side == Side::An && path.place.is_none() => {
                path.state = State::Aborting;
            }
            _ => self.clear(cx, port, PathEnd::Requested),
        }
        Ok(())
    }

    pub fn disconnect_complete(
        &mut self,
        cx: &mut Context,
        port: Port,
        signal: Option<SteadyType>,
    ) -> Result<(), Refusal> {
        self.incoming_path(port)?;
        let signal = signal.map(Element::Steady);
        cx.send(&Message::new(MessageType::DISCONNECT_COMPLETE, port).with_all(signal));
        self.end(cx, port, PathEnd::Requested, None);
        Ok(())
    }

    fn flush(&mut self, cx: &mut Context, port: Port) {
        if let Some(Err(cause)) = self.paths.get_mut(&port).map(|path| path.flush(cx)) {
            self.clear(cx, port, cause);
        }
    }

    /// Sends DISCONNECT, whether or not we have a path.
    fn clear(&mut self, cx: &mut Context, port: Port, cause: PathEnd) {
        self.end_enquiry(cx, port);
        if cause != PathEnd::Requested {
            cx.fault(Some(port), format_args!("clearing the path: {cause}"));
        }
        let path = self.paths.entry(port).or_insert_with(|| Path::new(port, State::Incoming));
        if path.place.is_some() && path.closing.flatten().is_none() {
            // The peer has not heard of it.
            return self.end(cx, port, cause, None);
        }
        if let Some(place) = path.place.take() {
            self.waiting.remove(&place);
            path.opening.take().into_iter().for_each(|signal| path.held.push_front(signal));
        }
        path.disconnect(cx, cause);
    }

    /// Returns to the null state, and tells the user if there was anything to tell.
    pub fn end(&mut self, cx: &mut Context, port: Port, cause: PathEnd, signal: Option<SteadyType>) {
        self.end_enquiry(cx, port);
        let unconfirmed = match self.paths.remove(&port) {
            Some(path) => {
                // A collision is settled by its own rules.
                let leaves_establish = matches!(path.state, State::Outgoing | State::Aborting)
                    && cause != PathEnd::LostCollision
                    && path.is_request_queued(cx);
                if path.expiries > 0 || leaves_establish {
                    self.aftermath.unsettle(cx, port);
                }
                // A reset may lose the peer's next ESTABLISH, which this would then confirm.
                path.answer.into_iter().for_each(|answer| cx.data_links.outdate(Protocol::Pstn, answer));
                path.stop_timers(cx);
                path.place.and_then(|place| self.waiting.remove(&place));
                path.into_unconfirmed()
            }
            None if signal.is_some() => Vec::new(),
            None => return,
        };
        cx.emit(Event::PathEnded { port, cause, signal, unconfirmed });
        cx.notify(Notice::PortReleased(port));
    }

    /// The peer has blocked the port, perhaps some time ago.
    pub fn blocked_by_peer(&mut self, cx: &mut Context, port: Port) {
        let unconfirmed = self.aftermath.take_presumed(cx, port);
        if !unconfirmed.is_empty() {
            cx.emit(Event::PathEnded { port, cause: PathEnd::PortBlocked, signal: None, unconfirmed });
        }
    }

    /// Drops every path without a word to the peer.
    pub fn end_all(&mut self, cx: &mut Context, cause: PathEnd) {
        let mut ports = Vec::from_iter(self.paths.keys().chain(self.enquiries.keys()).copied());
        ports.sort_unstable();
        for port in ports {
            self.end(cx, port, cause, None);
        }
        cx.data_links.discard(Protocol::Pstn);
    }

    fn end_enquiry(&mut self, cx: &mut Context, port: Port) {
        if self.enquiries.remove(&port).is_some() {
            cx.stop(Timer::Enquiry(port));
        }
    }

    fn enquire(&mut self, cx: &mut Context, port: Port, repeats: u8) {
        if let Some(path) = self.paths.get_mut(&port).filter(|_| repeats == 0) {
            path.enquired_when_active = path.state == State::Active;
        }
        self.enquiries.insert(port, repeats);
        cx.offer(&Message::new(MessageType::STATUS_ENQUIRY, port));
        cx.start(Timer::Enquiry(port), cx.timers().t4_ms);
    }

    /// T4.
    pub fn enquiry_expired(&mut self, cx: &mut Context, port: Port) {
        match self.enquiries.get(&port) {
            Some(&repeats) if repeats < cx.limits().pstn_repeats => {
                self.enquire(cx, port, repeats + 1);
            }
            _ => self.clear(cx, port, PathEnd::NoAnswer),
        }
    }

    /// Tr.
    pub fn acknowledgement_due(&mut self, cx: &mut Context, port: Port) {
        if let Some(path) = self.paths.get(&port) {
            path.acknowledge_signals(cx);
        }
    }

    /// Tt.
    pub fn acknowledgement_overdue(&mut self, cx: &mut Context, port: Port) {
        self.clear(cx, port, PathEnd::Unacknowledged);
    }

    /// T1, T2 or T3.
    pub fn request_expired(&mut self, cx: &mut Context, port: Port) {
        let Some(path) = self.paths.get_mut(&port) else {
            return;
        };
        let repeats = path.expiries;
        path.expiries = repeats.saturating_add(1);
        let hung_up = path.held.back() == Some(&Element::Steady(SteadyType::ON_HOOK));
        match (path.state, cx.side) {
            // To give up on a DISCONNECT that was never sent would leave the peer with the path.
            (State::Disconnecting(_), _) if path.is_request_queued(cx) => {
                path.expiries = repeats;
                path.request(cx);
            }
            (State::Disconnecting(cause), _) if repeats >= cx.limits().pstn_repeats => {
                cx.fault(Some(port), "no answer to DISCONNECT");
                self.end(cx, port, cause, None);
            }
            (State::Aborting, _) => self.end(cx, port, PathEnd::Requested, None),
            (State::Outgoing, Side::Le) if repeats >= cx.limits().repeats => {
                self.aftermath.unsettle(cx, port);
                self.clear(cx, port, PathEnd::NoAnswer);
            }
            // The AN goes on asking only for as long as the line is seized.
            (State::Outgoing, Side::An) if repeats > 0 && (hung_up || path.closing.is_some()) => {
                self.end(cx, port, PathEnd::NoAnswer, None);
            }
            (State::Outgoing, _) => {
                path.withhold_pulses(cx);
                path.request(cx);
            }
            _ => path.request(cx),
        }
    }
}
