//! The V5 of a trace as a schedule. What the stack does by itself is left to it: start-up,
//! acknowledgements, repeats, status enquiries, audits and protection.

use rustc_hash::FxHashMap;

use super::super::schedule::Said;
use super::super::{Options, Schedule, cast};
use crate::capture::{Content, Record};
use crate::check::Frame;
use crate::config::{Config, Version};
use crate::mapping::primitive::Primitive;
use crate::v5::Side;
use crate::v5::wire::{Port, Protocol};

const PATH: &str = "path";
const BEARER: &str = "bearer";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Name(u16, Port);

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.0 > 0 {
            write!(f, "if{} ", self.0)?;
        }
        write!(f, "port {}", self.1.value())
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Path {
    /// The trace may have begun in mid-call.
    #[default]
    Unknown,
    Null,
    Opening(Side),
    Active,
    Closing(Side),
}

#[derive(Default)]
struct Line {
    path: Path,
    has_bearer: bool,
    is_allocating: bool,
    blocked_by: Option<Side>,
}

/// What the peer says, if it is anything to compare.
pub fn said(line: usize, primitive: &Primitive) -> Option<Said> {
    use Primitive::*;
    let with = |name: &str, detail: Option<String>| detail.map_or(name.into(), |detail| format!("{name} ({detail})"));
    let element = primitive.element().map(ToString::to_string);
    let (kind, text) = match primitive {
        Establish(_) => (PATH, with("ESTABLISH", element)),
        EstablishAck(_) => ("acceptance", with("ESTABLISH ACK", element)),
        Signal(_) => ("signal", with("SIGNAL", element)),
        ProtocolParameter(_) => ("signal", with("PROTOCOL PARAMETER", element)),
        // Which of the two ends a path depends on who was faster.
        Disconnect(signal) | DisconnectComplete(signal) => {
            ("release", with("the release of the path", signal.map(|signal| signal.to_string())))
        }
        Allocation => (BEARER, "ALLOCATION".into()),
        AllocationComplete => ("allocated", "ALLOCATION COMPLETE".into()),
        AllocationReject(cause) => ("allocated", format!("ALLOCATION REJECT ({cause})")),
        Deallocation => ("freed", "DE-ALLOCATION".into()),
        AnFault => ("freed", "AN FAULT".into()),
        Block => (Said::SERVICE, "the blocking of the port".into()),
        Unblock => (Said::SERVICE, "the unblocking of the port".into()),
        StatusEnquiry | BlockRequest | DeallocationComplete | DeallocationReject(_) => return None,
    };
    Some(Said::new(line, kind, text))
}

pub fn read(config: &Config, records: &[Record], options: Options) -> Result<Schedule<Primitive, Primitive>, String> {
    let mut schedule = Schedule::new(config, options);
    let (messages, unsent) = primitives(records);
    schedule.outcome.leave_out(&unsent, "do not show who sent them");
    let mut names = Vec::new();
    let mut seen = rustc_hash::FxHashSet::default();
    for (_, name, _, primitive) in &messages {
        if matches!(primitive, Primitive::Establish(_) | Primitive::Allocation) && seen.insert(*name) {
            names.push(*name);
        }
    }
    let own = |name: &Name| {
        let interfaces = [usize::from(name.0)].into_iter().chain(0..config.interfaces.len());
        interfaces
            .filter(|&interface| interface < config.interfaces.len())
            .find_map(|interface| config.lines.by_port(interface, name.1))
    };
    let mut lines = FxHashMap::default();
    for (line, name) in cast::assign(&names, own, 0..config.lines.len())?.into_iter().zip(names) {
        schedule.outcome.rename(name, Name(config.lines[line].interface as u16, config.lines[line].port));
        lines.insert(name, (line, Line::default()));
    }
    let (ours, mut mid_call) = (config.role.v5_side(), Vec::new());
    for (frame, name, from, primitive) in messages {
        let is_signal =
            matches!(primitive, Primitive::Signal(_) | Primitive::ProtocolParameter(_) | Primitive::Disconnect(_));
        let line = lines.get_mut(&name);
        if is_signal && line.as_ref().is_none_or(|(_, state)| state.path == Path::Unknown) {
            mid_call.push(frame);
        } else if let Some((line, state)) = line {
            let has_bcc = config.interfaces[config.lines[*line].interface].version == Version::V52;
            // A port is unblocked by the end that blocked it, whoever speaks first.
            let actor = state.blocked_by.filter(|_| primitive == Primitive::Unblock).unwrap_or(from);
            // The stack answers the peer's DISCONNECT.
            let is_owed = actor == ours
                && state.path == Path::Closing(ours.peer())
                && matches!(primitive, Primitive::Disconnect(_) | Primitive::DisconnectComplete(_));
            if state.follow(from, &primitive, has_bcc) && !is_owed {
                add(&mut schedule, frame, *line, actor == ours, primitive);
            }
        }
    }
    schedule.outcome.leave_out(&mid_call, "belong to calls that began before it");
    Ok(schedule)
}

type Utterance = (Frame, Name, Side, Primitive);

/// What is said of each line, and the messages whose sender is not known.
fn primitives(records: &[Record]) -> (Vec<Utterance>, Vec<Frame>) {
    let (mut all, mut unsent, mut references) = (Vec::new(), Vec::new(), FxHashMap::default());
    for record in records {
        let Content::V5(frame) = &record.content else {
            continue;
        };
        let Some(message) = frame.message().filter(|_| !frame.repeat) else {
            continue;
        };
        let mut port = message.port();
        if message.protocol() == Some(Protocol::Bcc) {
            let known = references.entry((frame.interface, message.address.reference())).or_insert(None);
            *known = if message.user_port().is_some() { port } else { *known };
            port = *known;
        }
        match (port, frame.from.or(message.kind.sender())) {
            (None, _) => {}
            (Some(_), None) => unsent.push(record.into()),
            (Some(port), Some(from)) => all.extend(
                Primitive::of(message).map(|primitive| (record.into(), Name(frame.interface.0, port), from, primitive)),
            ),
        }
    }
    (all, unsent)
}

fn add(schedule: &mut Schedule<Primitive, Primitive>, frame: Frame, line: usize, is_ours: bool, primitive: Primitive) {
    use Primitive::*;
    // The stack reports a port's state, whoever changed it.
    let heard = said(line, &primitive).filter(|_| !is_ours || matches!(primitive, Block | Unblock));
    match primitive {
        _ if !is_ours => {}
        // Answers go at once, as the peer's timers are running.
        EstablishAck(_) | DisconnectComplete(_) => schedule.answer(line, PATH, primitive),
        AllocationComplete | AllocationReject(_) => schedule.answer(line, BEARER, primitive),
        _ => schedule.send(frame, line, primitive),
    }
    if let Some(heard) = heard {
        schedule.expect(frame, heard, None);
    }
}

impl Line {
    /// Tells whether the message is news, rather than a repeat or the stack's own business.
    fn follow(&mut self, from: Side, primitive: &Primitive, has_bcc: bool) -> bool {
        use Primitive::*;
        let before = self.path;
        self.path = match (primitive, before) {
            (Establish(_), _) => Path::Opening(from),
            (EstablishAck(_), Path::Opening(_)) => Path::Active,
            (Disconnect(_), Path::Opening(_) | Path::Active) => Path::Closing(from),
            (Disconnect(_) | DisconnectComplete(_), Path::Closing(side)) if side != from => Path::Null,
            (DisconnectComplete(_), Path::Opening(side)) if side != from => Path::Null,
            _ => before,
        };
        match primitive {
            Establish(_) | EstablishAck(_) | Disconnect(_) | DisconnectComplete(_) => self.path != before,
            Signal(_) | ProtocolParameter(_) => matches!(before, Path::Opening(_) | Path::Active),
            Allocation => {
                self.is_allocating |= !self.has_bearer;
                has_bcc && !std::mem::replace(&mut self.has_bearer, true)
            }
            AllocationComplete | AllocationReject(_) => {
                self.has_bearer &= *primitive == AllocationComplete;
                has_bcc && std::mem::take(&mut self.is_allocating)
            }
            Deallocation | AnFault => has_bcc && std::mem::take(&mut self.has_bearer),
            // Before the first call, blocking is part of the start-up.
            Block | BlockRequest if before == Path::Unknown || self.blocked_by.is_some() => false,
            Block => {
                (self.blocked_by, self.path, self.has_bearer) = (Some(from), Path::Null, false);
                true
            }
            BlockRequest => true,
            Unblock => self.blocked_by.take().is_some(),
            StatusEnquiry | DeallocationComplete | DeallocationReject(_) => false,
        }
    }
}
