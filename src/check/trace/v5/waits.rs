//! Messages that wait for an answer.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::excuses;
use crate::check::Finding;
use crate::check::trace::ledger::{Ledger, Party, Stamp, Subject, millis, secs};
use crate::check::trace::{REMEMBERED, Recent, rules};
use crate::timer::Deadlines;
use crate::v5::Side;
use crate::v5::wire::{Address, Message, MessageType, Port, Protocol, Reference};

/// By now every asker has given up, so an answer that is still to come is no answer.
const GIVEN_UP: Duration = secs(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Matter {
    DataLink(Protocol),
    Establish(Port),
    Disconnect(Port),
    /// The oldest signal that is not acknowledged.
    Signal(Port),
    Status(Port),
    Bcc(Reference),
    /// The identifier of the function's element, the address and the function.
    Control(u8, Address, u8),
    SwitchOver(Address),
    ResetNumbers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub interface: u16,
    pub asker: Side,
    pub matter: Matter,
}

struct Wait {
    first: Stamp,
    /// The latest copy.
    last: Stamp,
    /// None for SABME.
    message: Option<Message>,
    port: Option<Port>,
    is_answered: bool,
}

/// The answer that is owed, and the timer that waits for it, with its usual value.
struct Terms {
    answer: &'static str,
    timer: &'static str,
    time: Duration,
}

fn terms(asker: Side, message: Option<&Message>) -> Terms {
    use MessageType as M;
    let (answer, timer, ms) = match message.map(|message| message.kind) {
        None => ("UA", "T200", 1000),
        Some(M::ESTABLISH) => ("ESTABLISH ACK", "T1", if asker == Side::An { 4000 } else { 2000 }),
        Some(M::DISCONNECT) => ("DISCONNECT COMPLETE", "T3", 2000),
        Some(M::STATUS_ENQUIRY) => ("STATUS", "T4", 2000),
        Some(M::SIGNAL | M::PROTOCOL_PARAMETER) => ("SIGNAL ACK", "Tt", 10_000),
        Some(M::ALLOCATION) => ("ALLOCATION COMPLETE or REJECT", "Tbcc1", 1500),
        Some(M::DEALLOCATION) => ("DE-ALLOCATION COMPLETE or REJECT", "Tbcc3", 2000),
        Some(M::AUDIT) => ("AUDIT COMPLETE", "Tbcc4", 1500),
        Some(M::AN_FAULT) => ("AN FAULT ACKNOWLEDGE", "Tbcc5", 1500),
        Some(M::PORT_CONTROL) => ("PORT CONTROL ACK", "T01", 1000),
        Some(M::COMMON_CONTROL) => ("COMMON CONTROL ACK", "T02", 1000),
        Some(M::LINK_CONTROL) => ("LINK CONTROL ACK", "TLCT01", 1000),
        Some(M::RESET_SN_COM) => ("RESET SN ACK", "TSO4", 20_000),
        Some(M::SWITCH_OVER_REQ) => ("SWITCH-OVER COM or REJECT", "TSO3", 1500),
        Some(_) => ("SWITCH-OVER ACK or REJECT", "TSO1", 1500),
    };
    Terms { answer, timer, time: millis(ms) }
}

#[derive(Default)]
struct Speaker {
    heard: Duration,
    /// It has said nothing since a message that it left unanswered.
    is_silent: bool,
    acknowledges_signals: bool,
}

#[derive(Default)]
pub struct Waits {
    open: FxHashMap<Key, Wait>,
    deadlines: Deadlines<Key, Duration>,
    speakers: FxHashMap<(u16, Side), Speaker>,
    /// Those whose last word on a port, or on the interface, is a missing answer.
    mute: Recent<(u16, Side, Option<Port>), ()>,
}

impl Waits {
    pub fn hear(&mut self, interface: u16, from: Side, at: Duration) {
        let speaker = self.speakers.entry((interface, from)).or_default();
        (speaker.heard, speaker.is_silent) = (at, false);
    }

    pub fn hear_signal_ack(&mut self, interface: u16, from: Side) {
        self.speakers.entry((interface, from)).or_default().acknowledges_signals = true;
    }

    pub fn is_open(&self, key: &Key) -> bool {
        self.open.get(key).is_some_and(|wait| !wait.is_answered)
    }

    pub fn open(&mut self, key: Key, stamp: Stamp, message: Option<&Message>, port: Option<Port>) {
        if let Some(wait) = self.open.get_mut(&key).filter(|wait| !wait.is_answered) {
            if !matches!(key.matter, Matter::Signal(_)) {
                wait.last = stamp;
            }
        } else if self.open.len() < REMEMBERED {
            self.deadlines.set(key, stamp.at + GIVEN_UP.max(terms(key.asker, message).time));
            self.open
                .insert(key, Wait { first: stamp, last: stamp, message: message.cloned(), port, is_answered: false });
        }
    }

    /// False if nothing was waiting. A request that was repeated may be answered again.
    pub fn answer(&mut self, ledger: &mut Ledger, key: Key, stamp: Stamp) -> bool {
        let Some(wait) = self.open.get_mut(&key) else {
            return false;
        };
        self.mute.remove(&(key.interface, key.asker.peer(), wait.port));
        let (Terms { answer, timer, time }, taken) = (terms(key.asker, wait.message.as_ref()), stamp.at - wait.last.at);
        if !std::mem::replace(&mut wait.is_answered, true) && taken > time + millis(1) && time < GIVEN_UP {
            let finding =
                Finding::new(rules::V5_LATE, format_args!("the answer to {} overruns timer {timer}", wait.name()))
                    .contrast(
                        format_args!("{answer} within {time:?}"),
                        format_args!("after {:.3} s", taken.as_secs_f64()),
                    )
                    .blaming(key.asker.peer());
            let finding = Finding { related: Some(wait.last.frame), port: wait.port.map(Port::value), ..finding };
            let subjects = excuses(key.interface, wait.port).chain([Subject::Frames(key.interface)]);
            ledger.claim(stamp, finding).excused_by(subjects, Duration::ZERO);
        }
        true
    }

    pub fn cancel(&mut self, key: &Key) {
        self.deadlines.cancel(key);
        self.open.remove(key);
    }

    /// The procedure is over without the answer. That is a fault if its timer had run out.
    pub fn abandon(&mut self, ledger: &mut Ledger, key: Key) {
        let is_overdue =
            |wait: &Wait| ledger.now() - wait.first.at > terms(key.asker, wait.message.as_ref()).time * 19 / 20;
        if self.open.get(&key).is_some_and(is_overdue) {
            self.fail(ledger, key);
        }
        self.cancel(&key);
    }

    /// The trace has gone on in a way that shows the answer to be missing.
    pub fn fail(&mut self, ledger: &mut Ledger, key: Key) {
        self.deadlines.cancel(&key);
        self.report(ledger, key, false);
    }

    pub fn expire(&mut self, ledger: &mut Ledger, now: Duration) {
        while let Some(key) = self.deadlines.pop_expired(now) {
            self.report(ledger, key, true);
        }
    }

    fn report(&mut self, ledger: &mut Ledger, key: Key, by_time: bool) {
        let Some(wait) = self.open.remove(&key).filter(|wait| !wait.is_answered) else {
            return;
        };
        let (interface, debtor, at) = (key.interface, key.asker.peer(), wait.first.at);
        let end = ledger.now().min(at + 3 * GIVEN_UP);
        let speaker = self.speakers.entry((interface, debtor)).or_default();
        let is_silent = speaker.heard < at;
        let is_reported = std::mem::replace(&mut speaker.is_silent, is_silent);
        let signals = if is_silent {
            Some(Subject::Lines(interface))
        } else {
            wait.port.map(|port| Subject::Line(interface, port))
        };
        signals.into_iter().for_each(|subject| ledger.disturb(subject, at - secs(2), end));
        let mute = (interface, debtor, wait.port);
        if is_reported || self.mute.get(&mute).is_some() {
            return;
        }
        self.mute.get_or_insert_with(mute, || ());

        let Terms { answer, timer, time } = terms(key.asker, wait.message.as_ref());
        // Tools that show only what a call needs leave out every SIGNAL ACK.
        let shows_acks =
            |side| self.speakers.get(&(interface, side)).is_some_and(|speaker| speaker.acknowledges_signals);
        let doubt = matches!(key.matter, Matter::Signal(_)) && !shows_acks(Side::An) && !shows_acks(Side::Le);
        let finding = Finding::new(rules::V5_UNANSWERED, format_args!("{} is not answered", wait.name()))
            .contrast(format_args!("{answer} within {time:?} ({timer})"), "no answer")
            .blaming(debtor)
            .unless(doubt);
        let watched = if by_time { (2 * time).min(GIVEN_UP.max(time)) } else { Duration::ZERO };
        ledger
            .claim(wait.first, Finding { port: wait.port.map(Port::value), ..finding })
            .excused_by(excuses(interface, wait.port), time.min(secs(4)))
            .witnessed_by(Party::V5(Some(interface), debtor), Duration::ZERO, watched);
    }
}

impl Wait {
    fn name(&self) -> String {
        self.message.as_ref().map_or("SABME".into(), Message::to_string)
    }
}
