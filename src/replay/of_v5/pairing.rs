//! Finds, ahead of translation, each V5 message's line, its answer, and whether it is a repeat.

use smallvec::SmallVec;

use super::Dialogue;
use crate::mapping::answer::Outcome;
use crate::mapping::primitive::Primitive;
use crate::mapping::tables::{MessageKind, Tables};
use crate::replay::LOOK_AHEAD;
use crate::replay::names::{MAX_LINES, Names};
use crate::replay::step::Cause;
use crate::v5::Side;
use crate::v5::wire::control::{self, CommonFunction};
use crate::v5::wire::{self, MessageType, Protocol, pstn::Element};

/// The recent messages of a line that an answer may refer to.
const MAX_ASKED: usize = 16;

#[derive(Debug)]
pub struct Preview {
    pub(super) what: What,
    /// The earlier message that this one answers, and how.
    answers: Option<(u64, Box<Answer>)>,
}

#[derive(Debug)]
pub(super) enum What {
    /// It stays within V5.
    Local,
    Untranslated(Option<usize>, Why),
    Restart(u16),
    Line(usize, SmallVec<[Said; 1]>),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Why {
    Repeat,
    NoMapping(MessageKind),
    NoSender,
    NoSignal,
    UnknownElement(u8),
    TooManyLines,
}

#[derive(Clone, Debug)]
pub(super) struct Said {
    pub cause: Cause,
    pub from: Side,
    pub primitive: Primitive,
    pub answer: Option<Box<Answer>>,
    /// It is the answer to an earlier message, and has become that one's reply.
    pub is_answer: bool,
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub(super) cause: Cause,
    pub(super) outcome: Outcome,
}

/// What a line has been asked, and has not yet answered.
#[derive(Debug, Default)]
pub(super) struct Asked {
    open: Vec<(Cause, Side, Primitive)>,
    /// The last path message of each side, to know a repeat by.
    last: [Option<(Cause, Primitive)>; 2],
    has_heard_le: bool,
    /// The last request of BCC.
    last_bcc: Option<MessageType>,
    /// The first that BCC says of the line is DE-ALLOCATION.
    pub was_in_call: bool,
}

impl Preview {
    pub fn take_answer(&mut self) -> Option<(u64, Box<Answer>)> {
        self.answers.take()
    }

    pub fn answered_by(&mut self, answer: Box<Answer>, answering: &mut Self) {
        if let (What::Line(_, asking), What::Line(_, answering)) = (&mut self.what, &mut answering.what) {
            (asking[0].answer, answering[0].is_answer) = (Some(answer), true);
        }
    }
}

impl From<What> for Preview {
    fn from(what: What) -> Self {
        Self { what, answers: None }
    }
}

impl Dialogue {
    pub fn preview(
        &mut self,
        tables: &Tables,
        names: &mut Names,
        cause: Cause,
        interface: u16,
        from: Option<Side>,
        message: &wire::Message,
    ) -> Preview {
        let is_bcc = message.protocol() == Some(Protocol::Bcc);
        let process = (interface, message.address.reference());
        let mut is_repeat = false;
        let line = match message.port() {
            Some(port) => match self.by_port.get(&(interface, port)) {
                Some(&line) => line,
                None if self.lines.len() == MAX_LINES => {
                    return What::Untranslated(None, Why::TooManyLines).into();
                }
                None => self.add_line(names.of_port(interface, port)),
            },
            None if is_bcc && let Some((line, ..)) = self.processes.remove(&process) => line,
            None if is_restart(message) => return What::Restart(interface).into(),
            None => return What::Local.into(),
        };
        if is_bcc && message.port().is_some() && message.kind != MessageType::AUDIT_COMPLETE {
            if self.processes.len() >= MAX_LINES {
                // Only a trace with no answers in it gets here.
                self.processes.clear();
            }
            let earlier = self.processes.insert(process, (line, message.kind, cause.time));
            let is_same = earlier.is_some_and(|(known, kind, at)| {
                (known, kind) == (line, message.kind) && cause.time.abs_diff(at) <= LOOK_AHEAD
            });
            let asked = &mut self.lines[line].asked;
            let last = asked.last_bcc.replace(message.kind);
            is_repeat = is_same && last == Some(message.kind);
            asked.was_in_call |= last.is_none() && message.kind == MessageType::DEALLOCATION;
        }
        let untranslated = |why| What::Untranslated(Some(line), why).into();
        let mut primitives = Primitive::of(message).peekable();
        let Some(first) = primitives.peek() else {
            return match message.kind {
                MessageType::SIGNAL_ACK => untranslated(Why::NoMapping(MessageKind::SignalAck)),
                MessageType::STATUS => untranslated(Why::NoMapping(MessageKind::Status)),
                MessageType::SIGNAL | MessageType::PROTOCOL_PARAMETER => {
                    untranslated(unknown_element(message).map_or(Why::NoSignal, Why::UnknownElement))
                }
                _ => What::Line(line, SmallVec::new()).into(),
            };
        };
        let asked = &mut self.lines[line].asked;
        let Some(from) = from.or(message.kind.sender()).or_else(|| asked.likely_sender(first)) else {
            return untranslated(Why::NoSender);
        };
        if is_repeat || asked.is_repeat(cause, from, first) {
            return untranslated(Why::Repeat);
        }
        let answers = asked.pair(tables, cause, from, first);
        // What is refused was asked for before the trace began, or by a side that it does not hold.
        if let (None, Some(Element::ResourceUnavailable(copy))) = (&answers, first.element())
            && let Some(primitive) = copy.element().map(Primitive::carrying)
            && let Some(outcome) = tables.outcome(&primitive, first)
            && !asked.has_heard_le
        {
            let said = Said {
                cause,
                from: Side::Le,
                primitive,
                answer: Some(Box::new(Answer { cause, outcome })),
                is_answer: false,
            };
            return What::Line(line, [said].into()).into();
        }
        asked.has_heard_le |= from == Side::Le && first.element().is_some();
        let said = primitives.map(|primitive| Said { cause, from, primitive, answer: None, is_answer: false });
        Preview { what: What::Line(line, said.collect()), answers }
    }
}

impl Asked {
    /// Layer 3 repeats ESTABLISH and DISCONNECT until they are answered, and never a SIGNAL.
    fn is_repeat(&mut self, cause: Cause, from: Side, primitive: &Primitive) -> bool {
        if !matches!(primitive.row(), MessageKind::Establish | MessageKind::Disconnect | MessageKind::Signal) {
            return false;
        }
        let repeats = !matches!(primitive, Primitive::Signal(_));
        let earlier = std::mem::replace(&mut self.last[from as usize], repeats.then(|| (cause, primitive.clone())));
        let is_open = self.open.iter().any(|(_, side, open)| *side == from && open == primitive);
        is_open
            && earlier
                .is_some_and(|(at, earlier)| earlier == *primitive && cause.time.abs_diff(at.time) <= 6 * LOOK_AHEAD)
    }

    fn pair(&mut self, tables: &Tables, cause: Cause, from: Side, primitive: &Primitive) -> Option<(u64, Box<Answer>)> {
        let mut open = self.open.iter().enumerate().rev().filter(|(_, (_, side, _))| *side != from);
        let found = open.find_map(|(index, (_, _, asked))| Some((index, tables.outcome(asked, primitive)?)));
        let answers = found.map(|(index, outcome)| {
            let (asking, side, asked) = self.open.remove(index);
            // The AN accepts the path first, and may refuse its signal after.
            if let (Side::An, Primitive::EstablishAck(_), Some(element)) = (from, primitive, asked.element()) {
                self.open.insert(index, (asking, side, Primitive::Signal(element.clone())));
            }
            (asking.index, Box::new(Answer { cause, outcome }))
        });
        if matches!(primitive, Primitive::Disconnect(_) | Primitive::DisconnectComplete(_)) {
            self.open.retain(|(_, _, open)| open.element().is_none() && *open != Primitive::Establish(None));
        }
        let may_be_answered = match from {
            Side::Le => primitive.awaits_answer() || primitive.element().is_some(),
            Side::An => matches!(primitive, Primitive::Establish(_)),
        };
        if may_be_answered {
            if self.open.len() == MAX_ASKED {
                self.open.remove(0);
            }
            self.open.push((cause, from, primitive.clone()));
        }
        answers
    }

    /// For traces that give no direction: most signals come from one side only.
    fn likely_sender(&self, primitive: &Primitive) -> Option<Side> {
        use crate::v5::wire::pstn::{PulseType, SteadyType};
        let answerer = |kind| self.open.iter().rev().find(|open| open.2.row() == kind).map(|open| open.1.peer());
        Some(match (primitive, primitive.element()) {
            (Primitive::EstablishAck(_), _) => return answerer(MessageKind::Establish),
            (Primitive::Disconnect(_), _) => Side::Le,
            (Primitive::DisconnectComplete(_), _) => {
                return answerer(MessageKind::Disconnect).or_else(|| answerer(MessageKind::Establish));
            }
            (_, None) => return None,
            (_, Some(Element::Pulsed(pulse))) if pulse.kind == PulseType::REGISTER_RECALL => Side::An,
            (
                _,
                Some(
                    Element::Steady(SteadyType::OFF_HOOK | SteadyType::ON_HOOK)
                    | Element::Digit { acknowledge: false, .. }
                    | Element::LineInformation(_)
                    | Element::SequenceResponse(_)
                    | Element::PulseNotification
                    | Element::ResourceUnavailable(_)
                    | Element::MeteringReport(_),
                ),
            ) => Side::An,
            _ => Side::Le,
        })
    }
}

fn is_restart(message: &wire::Message) -> bool {
    let request = wire::Element::Control(control::Element::CommonFunction(CommonFunction::RESTART_REQUEST));
    message.kind == MessageType::COMMON_CONTROL && message.elements().contains(&request)
}

fn unknown_element(message: &wire::Message) -> Option<u8> {
    message.find(|element| (!matches!(element, wire::Element::Pstn(_))).then(|| element.id()))
}
