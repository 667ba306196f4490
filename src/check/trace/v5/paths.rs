//! The PSTN protocol: the state of each path, and the numbering of its signals.

use std::collections::VecDeque;
use std::time::Duration;

use super::count::Count;
use super::waits::Matter;
use super::{CUT_SHORT, Turn, excuses};
use crate::check::Finding;
use crate::check::trace::ledger::{Stamp, Subject, secs};
use crate::check::trace::{Recent, rules};
use crate::v5::Side;
use crate::v5::wire::control::PortFunction;
use crate::v5::wire::{Message, MessageType, Port};

/// How long a message may be under way, with repeats of layer 2, while the state changes.
const CROSSING: Duration = secs(5);
/// Sequence numbers tell no more than this many signals apart.
const WINDOW: usize = 127;
const SIDES: [Side; 2] = [Side::An, Side::Le];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum State {
    /// The trace began in what may be mid-call.
    #[default]
    Unknown,
    /// After a fault the two sides may differ, so anything may follow until the path is set up or cleared.
    InDoubt,
    Null,
    Opening(Side),
    Active,
    Closing(Side),
}

#[derive(Default)]
struct Path {
    state: State,
    /// The message that led to the state.
    entered: Stamp,
    /// The opener's ESTABLISH, for as long as a repeat of it may come.
    opening: Option<(Side, Message)>,
    /// ESTABLISH was sent more than once, so it may be acknowledged more than once.
    was_repeated: bool,
    /// A signal that the opener sent before ESTABLISH ACK. Whose fault that is shows later.
    early: Option<(Stamp, Message)>,
    is_blocked: bool,
    flows: [Flow; 2],
}

/// The signals of one side.
#[derive(Default)]
struct Flow {
    count: Count,
    unacknowledged: VecDeque<(Stamp, Message)>,
}

#[derive(Default)]
pub struct Paths(Recent<(u16, u64, Port), Path>);

impl Paths {
    fn of(&mut self, turn: &Turn) -> Option<(&mut Path, Port)> {
        let (port, state) = (turn.port?, turn.era.paths);
        Some((
            self.0.get_or_insert_with((turn.interface, turn.era.number, port), || Path { state, ..Path::default() }),
            port,
        ))
    }

    pub fn doubt(&mut self, turn: &mut Turn) {
        if let Some((path, port)) = self.of(turn) {
            path.drop_in_doubt(turn, port);
        }
    }

    pub fn control(&mut self, turn: &mut Turn, function: PortFunction) {
        let Some((path, port)) = self.of(turn) else {
            return;
        };
        if function == PortFunction::BLOCK {
            path.drop_in_doubt(turn, port);
            path.is_blocked = true;
            turn.ledger.disturb(Subject::Port(turn.interface, port), turn.stamp.at - CUT_SHORT, turn.stamp.at);
        } else if function == PortFunction::UNBLOCK && std::mem::take(&mut path.is_blocked) {
            path.state = State::Null;
        }
    }

    /// None if the message says nothing new of the line.
    pub fn hear(&mut self, turn: &mut Turn, message: &Message) -> Option<()> {
        let (path, port) = self.of(turn)?;
        match message.kind {
            MessageType::ESTABLISH => return path.establish(turn, port, message),
            MessageType::ESTABLISH_ACK => return path.acknowledge(turn, port, message),
            MessageType::SIGNAL | MessageType::PROTOCOL_PARAMETER => path.signal(turn, port, message),
            MessageType::SIGNAL_ACK => path.acknowledge_signals(turn, port, message),
            MessageType::DISCONNECT => return path.disconnect(turn, port, message),
            MessageType::DISCONNECT_COMPLETE => path.complete(turn, port),
            MessageType::STATUS_ENQUIRY => turn.ask(Matter::Status(port), message),
            _ => {
                if !turn.answer(Matter::Status(port)) {
                    path.drop_in_doubt(turn, port);
                }
            }
        }
        Some(())
    }
}

impl Path {
    fn enter(&mut self, turn: &Turn, state: State) {
        (self.state, self.entered) = (state, turn.stamp);
    }

    fn drop_in_doubt(&mut self, turn: &mut Turn, port: Port) {
        for side in SIDES {
            for matter in [Matter::Establish(port), Matter::Disconnect(port), Matter::Signal(port)] {
                turn.waits.cancel(&turn.key(side, matter));
            }
        }
        *self = Self { state: State::InDoubt, is_blocked: self.is_blocked, ..Self::default() };
    }

    fn out_of_state(&mut self, turn: &mut Turn, port: Port, message: &Message) {
        let (state, expected) = match self.state {
            State::Null => ("with no path", "ESTABLISH first"),
            State::Opening(side) if side == turn.from => {
                ("before its own ESTABLISH is acknowledged", "ESTABLISH ACK from the other side first")
            }
            State::Opening(_) => ("before it has acknowledged ESTABLISH", "ESTABLISH ACK first"),
            State::Closing(_) => ("after its own DISCONNECT", "DISCONNECT COMPLETE from the other side first"),
            _ => ("on an active path", "SIGNAL or DISCONNECT"),
        };
        let finding = Finding::new(rules::V5_STATE, format_args!("the {} sends {} {state}", turn.from, message.kind));
        let related = (self.entered != Stamp::default()).then_some(self.entered.frame);
        turn.fault_of_procedure(Finding { related, ..finding.contrast(expected, message) }, Duration::ZERO);
        self.drop_in_doubt(turn, port);
    }

    fn start_counting(&mut self, turn: &Turn, side: Side) {
        self.flows[side as usize] = Flow { count: Count::from_zero(turn.stamp.at), ..Flow::default() };
    }

    fn may_be_crossing(&self, turn: &Turn) -> bool {
        turn.stamp.at - self.entered.at < CROSSING
    }

    fn establish(&mut self, turn: &mut Turn, port: Port, message: &Message) -> Option<()> {
        let from = turn.from;
        let is_copy = self.opening.as_ref().is_some_and(|(side, first)| *side == from && first == message);
        match self.state {
            State::Opening(side) if side == from && is_copy => {
                self.was_repeated = true;
                turn.ask(Matter::Establish(port), message);
                return None;
            }
            // A collision. The loser's signal is rightly dropped.
            State::Opening(side) if side != from => {
                turn.ledger.disturb(
                    Subject::Line(turn.interface, port),
                    self.entered.at - secs(2),
                    turn.stamp.at + secs(2),
                );
                (self.was_repeated, self.state) = (true, State::InDoubt);
                self.flows = Default::default();
                return Some(());
            }
            State::Active if is_copy && self.may_be_crossing(turn) => {
                self.was_repeated = true;
                return None;
            }
            State::Active => {
                self.out_of_state(turn, port, message);
                return Some(());
            }
            // The peer takes the old path for cleared, and has not said so.
            State::Closing(side) if side != from && !is_copy => {
                turn.waits.fail(turn.ledger, turn.key(side, Matter::Disconnect(port)));
            }
            State::Closing(side) if side != from => return None,
            _ => {}
        }
        *self = Self { opening: Some((from, message.clone())), is_blocked: self.is_blocked, ..Self::default() };
        self.enter(turn, State::Opening(from));
        SIDES.into_iter().for_each(|side| self.start_counting(turn, side));
        if !self.is_blocked {
            turn.ask(Matter::Establish(port), message);
        }
        Some(())
    }

    fn acknowledge(&mut self, turn: &mut Turn, port: Port, message: &Message) -> Option<()> {
        let from = turn.from;
        match self.state {
            State::Opening(side) if side != from => {}
            State::Closing(side) if side != from => return Some(()),
            State::Active if self.was_repeated && self.may_be_crossing(turn) => return None,
            State::Unknown | State::InDoubt => {
                self.start_counting(turn, from.peer());
                self.was_repeated = true;
            }
            _ => {
                self.out_of_state(turn, port, message);
                return Some(());
            }
        }
        turn.answer(Matter::Establish(port));
        turn.waits.cancel(&turn.key(from, Matter::Establish(port)));
        turn.waits.fail(turn.ledger, turn.key(from.peer(), Matter::Disconnect(port)));
        self.start_counting(turn, from);
        self.is_blocked = false;
        self.blame_early_signal(turn, port);
        self.enter(turn, State::Active);
        Some(())
    }

    fn blame_early_signal(&mut self, turn: &mut Turn, port: Port) {
        let (Some((stamp, message)), State::Opening(side)) = (self.early.take(), self.state) else {
            return;
        };
        let own = (std::mem::replace(&mut turn.stamp, stamp), std::mem::replace(&mut turn.from, side));
        self.out_of_state(turn, port, &message);
        (turn.stamp, turn.from) = own;
    }

    /// Whether the path is one on which signals and their acknowledgements count.
    fn carries(&mut self, turn: &mut Turn, port: Port, message: &Message) -> bool {
        let from = turn.from;
        self.opening.take_if(|(side, _)| *side == from);
        match self.state {
            State::Unknown => self.enter(turn, State::Active),
            State::Active => {}
            State::Opening(side) if side == from => _ = self.early.get_or_insert((turn.stamp, message.clone())),
            // Each goes on as if ESTABLISH ACK had been sent.
            State::Opening(side) => {
                turn.waits.fail(turn.ledger, turn.key(side, Matter::Establish(port)));
                self.early = None;
                self.enter(turn, State::Active);
            }
            State::InDoubt => return false,
            State::Closing(side) if side != from => return false,
            // Timer Tr may outlive the path.
            _ if message.kind == MessageType::SIGNAL_ACK && self.may_be_crossing(turn) => {
                return false;
            }
            State::Null | State::Closing(_) => {
                self.out_of_state(turn, port, message);
                return false;
            }
        }
        true
    }

    fn signal(&mut self, turn: &mut Turn, port: Port, message: &Message) {
        if !self.carries(turn, port, message) {
            return;
        }
        let (number, at) = (message.sequence_number().unwrap_or_default(), turn.stamp.at);
        let flow = &mut self.flows[turn.from as usize];
        if let Some(gap) = flow.count.step(number, at) {
            let finding = Finding::new(rules::V5_SIGNAL_SEQUENCE, format_args!("{message} is out of sequence"))
                .contrast(format_args!("M(S)={}", gap.due), format_args!("M(S)={number}"));
            let subjects = excuses(turn.interface, None);
            turn.fault(finding).excused_by(subjects, Duration::ZERO);
            turn.ledger.disturb(Subject::Port(turn.interface, port), gap.since + Duration::from_nanos(1), at);
            return self.drop_in_doubt(turn, port);
        }
        if self.state == State::Active && flow.unacknowledged.len() < WINDOW {
            flow.unacknowledged.push_back((turn.stamp, message.clone()));
            turn.ask(Matter::Signal(port), message);
        }
    }

    fn acknowledge_signals(&mut self, turn: &mut Turn, port: Port, message: &Message) {
        turn.waits.hear_signal_ack(turn.interface, turn.from);
        if !self.carries(turn, port, message) {
            return;
        }
        let (number, sender) = (message.sequence_number().unwrap_or_default(), turn.from.peer());
        let (flow, key) = (&mut self.flows[sender as usize], turn.key(sender, Matter::Signal(port)));
        if let Some(due) = flow.count.is_overshot_by(number).filter(|_| flow.unacknowledged.len() < 64) {
            let finding =
                Finding::new(rules::V5_SIGNAL_ACKNOWLEDGEMENT, "SIGNAL ACK covers a signal that was not sent")
                    .contrast(format_args!("M(R)={due} at most"), format_args!("M(R)={number}"));
            turn.fault_of_procedure(finding, Duration::ZERO);
            flow.unacknowledged.clear();
            return turn.waits.cancel(&key);
        }
        let left = flow.count.next().map_or(0, |next| usize::from(next.since(number)));
        let Some(covered) = flow.unacknowledged.len().checked_sub(left) else {
            return;
        };
        flow.unacknowledged.drain(..covered);
        // Tt starts again for those that are left.
        turn.answer(Matter::Signal(port));
        turn.waits.cancel(&key);
        if let Some((oldest, signal)) = flow.unacknowledged.front() {
            turn.waits.open(key, Stamp { at: turn.stamp.at, ..*oldest }, Some(signal), Some(port));
        }
    }

    /// Settles what waited on the path, which one side has now given up.
    fn wind_up(&mut self, turn: &mut Turn, port: Port) {
        let from = turn.from;
        // Clearing is an answer to ESTABLISH, and shows that the opener had no ESTABLISH ACK.
        if self.state == State::Opening(from.peer()) && self.early.is_some() {
            let key = turn.key(from.peer(), Matter::Establish(port));
            if turn.waits.is_open(&key) {
                self.blame_early_signal(turn, port);
            }
        }
        turn.answer(Matter::Establish(port));
        turn.waits.abandon(turn.ledger, turn.key(from, Matter::Establish(port)));
        for side in SIDES {
            turn.waits.abandon(turn.ledger, turn.key(side, Matter::Signal(port)));
            turn.waits.abandon(turn.ledger, turn.key(side, Matter::Status(port)));
        }
        (self.flows, self.early) = Default::default();
    }

    fn disconnect(&mut self, turn: &mut Turn, port: Port, message: &Message) -> Option<()> {
        let from = turn.from;
        if self.state == State::Closing(from.peer()) {
            turn.answer(Matter::Disconnect(port));
            self.enter(turn, State::Null);
            return Some(());
        }
        let is_repeat = self.state == State::Closing(from);
        self.wind_up(turn, port);
        self.opening.take_if(|(side, _)| *side == from);
        if !self.is_blocked {
            turn.ask(Matter::Disconnect(port), message);
        }
        self.enter(turn, State::Closing(from));
        (!is_repeat).then_some(())
    }

    fn complete(&mut self, turn: &mut Turn, port: Port) {
        let peer = turn.from.peer();
        let is_expected = turn.waits.is_open(&turn.key(peer, Matter::Disconnect(port)));
        turn.answer(Matter::Disconnect(port));
        match self.state {
            // It answers the old path's DISCONNECT, and leaves alone a new path that waits behind it.
            State::Opening(_) if is_expected => {}
            state => {
                self.wind_up(turn, port);
                self.opening = None;
                let is_agreed = [State::Closing(peer), State::Opening(peer), State::Null].contains(&state);
                self.enter(turn, if is_agreed { State::Null } else { State::InDoubt });
            }
        }
    }
}
