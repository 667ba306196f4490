//! Follows V5 as a bystander, who may have come late and sees messages cross.

mod bearers;
mod count;
mod data_link;
mod form;
mod paths;
mod waits;

use std::time::Duration;

use rustc_hash::FxHashMap;

use self::waits::{Key, Matter, Waits};
use super::ledger::{Claim, Ledger, Party, Stamp, Subject, secs};
use super::rules;
use crate::capture::{Payload, V5Frame};
use crate::check::Finding;
use crate::v5::Side;
use crate::v5::wire::control::{self, CommonFunction, PortFunction};
use crate::v5::wire::{CauseType, Element, Message, MessageType, Port, Protocol, bcc, link, protection, pstn};

/// How long before a restart or a block a procedure may have begun that it cuts short.
const CUT_SHORT: Duration = secs(10);

/// A sound message about a line, heard for the first time.
pub struct Said {
    /// For an answer of BCC, that of its request.
    pub stamp: Stamp,
    pub interface: u16,
    pub port: Port,
    pub from: Side,
    pub message: Message,
}

#[derive(Default)]
pub struct Bystander {
    interfaces: FxHashMap<u16, Interface>,
    paths: paths::Paths,
    bearers: bearers::Bearers,
    waits: Waits,
    /// Counts damaged frames, which may have been of any interface.
    damage: u64,
}

#[derive(Default)]
struct Interface {
    data_links: data_link::DataLinks,
    era: Era,
    damage: u64,
}

/// What is known of an interface holds until its history is in doubt, when a new era begins.
#[derive(Clone, Copy, Default)]
struct Era {
    number: u64,
    /// The state of a path that the era has not shown yet.
    paths: paths::State,
}

impl Era {
    fn end(&mut self) {
        *self = Self { number: self.number + 1, paths: paths::State::InDoubt };
    }
}

/// One frame, and all that checking it needs.
struct Turn<'a> {
    ledger: &'a mut Ledger,
    waits: &'a mut Waits,
    era: &'a mut Era,
    stamp: Stamp,
    interface: u16,
    from: Side,
    port: Option<Port>,
}

/// What may explain a fault of a procedure.
fn excuses(interface: u16, port: Option<Port>) -> impl Iterator<Item = Subject> {
    [Subject::Capture, Subject::Interface(interface)].into_iter().chain(port.map(|port| Subject::Port(interface, port)))
}

impl Turn<'_> {
    /// Blames the sender. What it spoils of the line's signals is not laid on the gateway too.
    fn fault(&mut self, finding: Finding) -> &mut Claim {
        let at = self.stamp.at;
        if let Some(port) = self.port {
            self.ledger.disturb(Subject::Line(self.interface, port), at - secs(2), at + secs(2));
        }
        let finding = Finding { port: self.port.map(Port::value), ..finding };
        self.ledger.claim(self.stamp, finding.blaming(self.from))
    }

    /// A fault that shows only against what the other side has said in the time `before`.
    fn fault_of_procedure(&mut self, finding: Finding, before: Duration) {
        let (excuses, peer) = (excuses(self.interface, self.port), Party::V5(Some(self.interface), self.from.peer()));
        self.fault(finding).excused_by(excuses, Duration::ZERO).witnessed_by(peer, before, Duration::ZERO);
    }

    fn key(&self, asker: Side, matter: Matter) -> Key {
        Key { interface: self.interface, asker, matter }
    }

    fn ask(&mut self, matter: Matter, message: &Message) {
        self.waits.open(self.key(self.from, matter), self.stamp, Some(message), self.port);
    }

    /// False if nothing was waiting for it.
    fn answer(&mut self, matter: Matter) -> bool {
        self.waits.answer(self.ledger, self.key(self.from.peer(), matter), self.stamp)
    }

    /// Messages since `from` may be missing or void, so nothing known of the interface holds.
    fn upset(&mut self, from: Duration) {
        self.ledger.disturb(Subject::Interface(self.interface), from, self.stamp.at);
        self.era.end();
    }
}

impl Bystander {
    pub fn expire(&mut self, ledger: &mut Ledger, now: Duration) {
        self.waits.expire(ledger, now);
        self.bearers.expire(ledger, now);
    }

    pub fn lose_track(&mut self) {
        self.damage += 1;
    }

    pub fn hear(&mut self, ledger: &mut Ledger, stamp: Stamp, frame: &V5Frame) -> Option<Said> {
        let number = frame.interface.0;
        let interface = self.interfaces.entry(number).or_default();
        if std::mem::replace(&mut interface.damage, self.damage) != self.damage {
            interface.data_links.forget();
            interface.era.end();
        }
        let Some(from) = frame.from else {
            form::of_unknown_sender(ledger, stamp, frame, &mut interface.era);
            return None;
        };
        ledger.hear(Party::V5(Some(number), from), stamp);
        self.waits.hear(number, from, stamp.at);
        let mut turn = Turn {
            ledger,
            waits: &mut self.waits,
            era: &mut interface.era,
            stamp,
            interface: number,
            from,
            port: None,
        };
        interface.data_links.hear(&mut turn, frame);
        if frame.repeat || matches!(frame.payload, Payload::Layer2 | Payload::Isdn { .. }) {
            return None;
        }
        let Some(message) = form::check(&mut turn, frame) else {
            self.paths.doubt(&mut turn);
            return None;
        };
        let mut stamp = stamp;
        match message.protocol()? {
            Protocol::Pstn => {
                let outcome = self.paths.hear(&mut turn, &message);
                self.bearers.follow_path(&turn, message.kind);
                complaint(&mut turn, &message);
                outcome?;
            }
            Protocol::Bcc => {
                let asked = self.bearers.hear(&mut turn, &message);
                complaint(&mut turn, &message);
                stamp = asked?;
            }
            Protocol::Control | Protocol::LinkControl => {
                if let Some(function) = control(&mut turn, &message) {
                    self.paths.control(&mut turn, function);
                    self.bearers.control(&turn, function);
                }
            }
            Protocol::Protection => {
                protect(&mut turn, &message);
                complaint(&mut turn, &message);
            }
        }
        Some(Said { stamp, interface: number, port: turn.port?, from, message })
    }
}

/// Follows port, common and link control, and gives the function of a PORT CONTROL.
fn control(turn: &mut Turn, message: &Message) -> Option<PortFunction> {
    use MessageType as M;
    let (element, function) = message.find(|element| match element {
        Element::Control(control::Element::PortFunction(function)) => Some((element, function.value())),
        Element::Control(control::Element::CommonFunction(function)) => Some((element, function.value())),
        Element::Link(function) => Some((element, function.value())),
        _ => None,
    })?;
    let matter = Matter::Control(element.id(), message.address, function);
    if matches!(message.kind, M::PORT_CONTROL_ACK | M::COMMON_CONTROL_ACK | M::LINK_CONTROL_ACK) {
        turn.answer(matter);
        return None;
    }
    turn.ask(matter, message);
    let at = turn.stamp.at;
    match element {
        Element::Control(control::Element::PortFunction(function)) => return Some(*function),
        Element::Control(control::Element::CommonFunction(function)) => match *function {
            CommonFunction::RESTART_COMPLETE => turn.era.paths = paths::State::Null,
            CommonFunction::RESTART_REQUEST | CommonFunction::BLOCKING_STARTED => turn.upset(at - CUT_SHORT),
            CommonFunction::BLOCK_PSTN_REQUEST => turn.upset(at - CUT_SHORT),
            _ => {}
        },
        Element::Link(link::Function::BLOCK) => turn.upset(at - CUT_SHORT),
        _ => {}
    }
    None
}

fn protect(turn: &mut Turn, message: &Message) {
    use MessageType as M;
    let switch_over = Matter::SwitchOver(message.address);
    match message.kind {
        M::RESET_SN_COM => turn.ask(Matter::ResetNumbers, message),
        M::RESET_SN_ACK => _ = turn.answer(Matter::ResetNumbers),
        M::SWITCH_OVER_REQ | M::SWITCH_OVER_COM | M::OS_SWITCH_OVER_COM => {
            if message.kind != M::SWITCH_OVER_REQ {
                turn.answer(switch_over);
            }
            turn.ask(switch_over, message);
            turn.upset(turn.stamp.at - CUT_SHORT);
        }
        _ => _ = turn.answer(switch_over),
    }
}

/// One side says that the other has erred. It is told only if the trace does not show the error.
fn complaint(turn: &mut Turn, message: &Message) {
    let cause = message.find(|element| match element {
        Element::Pstn(pstn::Element::Cause(cause))
        | Element::Bcc(bcc::Element::ProtocolError(cause))
        | Element::Protection(protection::Element::ProtocolError(cause)) => Some(cause),
        _ => None,
    });
    let Some(cause) = cause.filter(|cause| cause.kind != CauseType::RESPONSE_TO_STATUS_ENQUIRY) else {
        return;
    };
    let (at, interface) = (turn.stamp.at, turn.interface);
    let line = turn.port.map(|port| Subject::Line(interface, port));
    let is_explained = excuses(interface, turn.port)
        .chain(line.clone())
        .any(|subject| turn.ledger.is_disturbed(&subject, at - secs(2), at));
    if !is_explained {
        let finding = Finding::new(rules::V5_COMPLAINT, format_args!("the {} reports: {cause}", turn.from))
            .contrast("no complaint", message)
            .blaming(turn.from.peer());
        turn.ledger.claim(turn.stamp, Finding { port: turn.port.map(Port::value), ..finding });
    }
    line.into_iter().for_each(|line| turn.ledger.disturb(line, at - secs(2), at + secs(2)));
}
