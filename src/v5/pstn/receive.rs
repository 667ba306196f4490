//! The PSTN state tables, for messages from the peer.

use super::Pstn;
use super::path::{Path, State};
use crate::v5::procedure::{Context, Notice, Timer};
use crate::v5::wire::pstn::{self, Element};
use crate::v5::wire::{Address, Cause, CauseType, Message, MessageType, Port};
use crate::v5::{Event, PathEnd, Prevails, Side};

/// Whether the AN can be in `far` while the LE is in `here`, given the messages under way.
fn compatible(here: Option<State>, far: pstn::State) -> bool {
    use pstn::State as An;
    let calling = matches!(far, An::PATH_INITIATED | An::PATH_ABORT_REQUEST | An::LINE_INFORMATION);
    let free = matches!(far, An::NULL | An::DISCONNECT_REQUEST);
    match here {
        None => calling || free,
        Some(State::Outgoing) => calling || free || far == An::PATH_ACTIVE,
        Some(State::Incoming) => calling,
        _ => matches!(far, An::PATH_ACTIVE | An::PATH_INITIATED | An::PATH_ABORT_REQUEST),
    }
}

fn send_status(cx: &mut Context, address: Address, state: pstn::State, cause: Cause) {
    let elements = [Element::State(state), Element::Cause(cause)];
    cx.offer(&Message::new(MessageType::STATUS, address).with_all(elements));
}

impl Pstn {
    /// A message for an address that is not a provisioned port.
    pub fn receive_unknown(cx: &mut Context, message: &Message) {
        cx.fault(message.port(), format_args!("{} for a port that is not provisioned", message.kind));
        if cx.side == Side::An && message.kind != MessageType::STATUS {
            let cause = Cause::new(CauseType::LAYER3_ADDRESS);
            send_status(cx, message.address, pstn::State::NOT_APPLICABLE, cause);
        }
    }

    /// Reports the meter pulses of a SIGNAL that no path takes. Messages do not name their path, so
    /// the peer may take some other answer for a confirmation, and never miss them.
    pub fn discard(cx: &mut Context, message: &Message) {
        let count = message.signals().map(Element::meter_pulses).sum();
        if let Some(port) = message.port().filter(|_| message.kind == MessageType::SIGNAL && count > 0) {
            cx.emit(Event::PulsesDiscarded { port, count });
        }
    }

    /// AN6 and LE6.
    pub fn receive_blocked(cx: &mut Context, port: Port, message: &Message) {
        match (message.kind, cx.side) {
            (MessageType::STATUS_ENQUIRY, Side::An) => {
                let cause = Cause::new(CauseType::RESPONSE_TO_STATUS_ENQUIRY);
                send_status(cx, port.into(), pstn::State::PORT_BLOCKED, cause);
            }
            (MessageType::ESTABLISH, Side::An) | (MessageType::DISCONNECT, _) => {
                cx.send(&Message::new(MessageType::DISCONNECT_COMPLETE, port));
            }
            // Our ESTABLISH has outlived its path, and found the port unblocked again.
            (MessageType::ESTABLISH_ACK, _) => _ = cx.send(&Message::new(MessageType::DISCONNECT, port)),
            _ => {}
        }
        if message.kind == MessageType::ESTABLISH {
            cx.notify(Notice::PortMisused(port));
        }
    }

    /// Answers a faulty message: the AN with STATUS, and the LE, if it had to ignore the message,
    /// with STATUS ENQUIRY.
    pub fn complain(&mut self, cx: &mut Context, port: Port, cause: Cause, ignored: bool) {
        let path = self.paths.get(&port);
        let clearing = path.is_some_and(|path| matches!(path.state, State::Disconnecting(_)));
        match cx.side {
            // Two ends that both play the AN would trade these for ever.
            Side::An if cause.message == Some(MessageType::STATUS) => {}
            Side::An => {
                send_status(cx, port.into(), path.map_or(pstn::State::NULL, Path::an_state), cause);
            }
            Side::Le if ignored && !clearing && !self.enquiries.contains_key(&port) => {
                self.enquire(cx, port, 0);
            }
            Side::Le => {}
        }
    }

    /// A well-formed message for a port in service.
    pub fn receive(&mut self, cx: &mut Context, port: Port, message: &Message) {
        use MessageType as M;
        let signal = message.signals().next().cloned();
        let steady = match signal {
            Some(Element::Steady(kind)) => Some(kind),
            _ => None,
        };
        let number = message.sequence_number().unwrap_or_default();
        let resets = self.resets;
        let is_unasked = |path: &Path| path.is_request_queued(cx);
        if matches!(message.kind, M::DISCONNECT | M::DISCONNECT_COMPLETE)
            && self.paths.get(&port).is_some_and(is_unasked)
        {
            self.aftermath.unsettle(cx, port);
        }
        match (message.kind, self.paths.get_mut(&port).map(|path| (path.state, path))) {
            (M::STATUS_ENQUIRY, _) => {
                self.complain(cx, port, Cause::new(CauseType::RESPONSE_TO_STATUS_ENQUIRY), false);
            }
            (M::DISCONNECT_COMPLETE, Some((State::Disconnecting(cause), path))) => {
                // The data link keeps order, so all that went before our DISCONNECT has arrived,
                // unless that is still here and this answers an earlier one.
                if cause == PathEnd::Requested && !path.is_doubted && !path.is_request_queued(cx) {
                    self.aftermath.presume(cx, port, path.confirm(cx, path.sent.len()));
                }
                path.expect_echoes(cx);
                self.end(cx, port, cause, steady);
            }
            (M::DISCONNECT, Some((State::Disconnecting(cause), path))) => {
                path.expect_echoes(cx);
                self.end(cx, port, cause, steady);
            }
            // If it is a refusal after all, it will come again when ESTABLISH is repeated.
            (M::DISCONNECT_COMPLETE, Some((State::Outgoing, path)))
                if path.expiries == 0 && !path.is_line_information() && cx.is_running(Timer::Echo(port)) => {}
            (M::SIGNAL_ACK, Some((State::Disconnecting(_), path))) => {
                // The path is being cleared already, so a wrong number changes nothing.
                path.acknowledged(cx, number, resets).ok();
            }
            (M::STATUS | M::ESTABLISH, Some((State::Disconnecting(_), path))) => path.is_doubted = true,
            (_, Some((State::Disconnecting(_), _))) => Self::discard(cx, message),
            (M::DISCONNECT, _) => {
                cx.send(&Message::new(M::DISCONNECT_COMPLETE, port));
                self.end(cx, port, PathEnd::Peer, steady);
            }
            // It may answer an earlier DISCONNECT, and our ESTABLISH ACK then confirms the peer's next path.
            (M::DISCONNECT_COMPLETE, Some((State::Active, path))) if path.may_cross_ours => {
                self.clear(cx, port, PathEnd::Peer);
            }
            (M::DISCONNECT_COMPLETE, path) => {
                // This is the normal answer to line information.
                if let Some((_, path)) = path.filter(|(_, path)| path.is_line_information()) {
                    path.opening = None;
                }
                self.end(cx, port, PathEnd::Peer, steady);
            }
            (M::STATUS, _) => self.receive_status(cx, port, message),
            (M::ESTABLISH, None) => _ = self.offer(cx, port, signal),
            (M::ESTABLISH, Some((State::Incoming, _))) => {}
            (M::ESTABLISH, Some((State::Outgoing | State::Aborting, _))) => {
                if (cx.side == Side::An) == (cx.options.collision == Prevails::Originating) {
                    cx.emit(Event::CollisionWon { port });
                } else {
                    self.end(cx, port, PathEnd::LostCollision, None);
                    self.offer(cx, port, signal).may_cross_ours = true;
                }
            }
            // The peer has given its path up and taken ours, so the two ends hold different calls.
            (M::ESTABLISH_ACK, Some((_, path))) if path.may_cross_ours => {
                self.clear(cx, port, PathEnd::StateMismatch);
            }
            (M::ESTABLISH_ACK, Some((State::Aborting, _))) => {
                self.clear(cx, port, PathEnd::Requested);
            }
            (M::ESTABLISH_ACK, Some((State::Outgoing, path))) if path.place.is_none() => {
                cx.stop(Timer::Path(port));
                path.state = State::Active;
                path.confirm(cx, 0);
                self.aftermath.forget_presumed(port);
                cx.emit(Event::Established { port, signal });
                self.flush(cx, port);
            }
            (M::SIGNAL | M::PROTOCOL_PARAMETER, Some((State::Active, path))) => match path.accept(cx, number, resets) {
                Ok(true) => {
                    for signal in message.signals().cloned() {
                        cx.emit(Event::Signal { port, signal });
                    }
                }
                Ok(false) => {}
                Err(cause) => {
                    Self::discard(cx, message);
                    self.clear(cx, port, cause);
                }
            },
            (M::SIGNAL_ACK, Some((State::Active, path))) => match path.acknowledged(cx, number, resets) {
                Ok(()) => self.flush(cx, port),
                Err(cause) => self.clear(cx, port, cause),
            },
            _ => {
                cx.fault(Some(port), format_args!("{message} does not fit the state of the path"));
                Self::discard(cx, message);
                let cause = Cause::new(CauseType::WRONG_STATE).about(message.kind, None);
                self.complain(cx, port, cause, true);
            }
        }
    }

    fn offer(&mut self, cx: &mut Context, port: Port, signal: Option<Element>) -> &mut Path {
        cx.emit(Event::Establish { port, signal });
        self.aftermath.forget_presumed(port);
        let mut path = self.new_path(port, State::Incoming);
        path.may_cross_ours = path.is_mistakable(cx);
        self.paths.entry(port).insert_entry(path).into_mut()
    }

    fn receive_status(&mut self, cx: &mut Context, port: Port, message: &Message) {
        let mut agreed = true;
        // An enquiry cannot overtake ESTABLISH ACK. An AN that is still calling has thus lost the
        // path and been seized anew, and would wait for dial tone for ever.
        let answers = message.signals().any(
            |element| matches!(element, Element::Cause(cause) if cause.kind == CauseType::RESPONSE_TO_STATUS_ENQUIRY),
        );
        let path = self.paths.get(&port);
        let settled =
            answers && self.enquiries.contains_key(&port) && path.is_some_and(|path| path.enquired_when_active);
        for element in message.signals() {
            match element {
                Element::State(far) if settled => agreed = *far == pstn::State::PATH_ACTIVE,
                Element::State(far) => {
                    agreed = compatible(self.paths.get(&port).map(|path| path.state), *far);
                }
                Element::Cause(cause) if cause.kind == CauseType::RESPONSE_TO_STATUS_ENQUIRY => {
                    self.end_enquiry(cx, port);
                }
                cause => cx.fault(Some(port), format_args!("the AN reports: {cause}")),
            }
        }
        // The AN knows no such port, or has no path on it: DISCONNECT would only draw more STATUS.
        let pathless = message.signals().any(|element| {
            use pstn::State as An;
            matches!(element, Element::State(An::NOT_APPLICABLE | An::PORT_BLOCKED))
        });
        if pathless {
            self.end(cx, port, PathEnd::StateMismatch, None);
        } else if !agreed {
            self.clear(cx, port, PathEnd::StateMismatch);
        }
    }
}
