//! Cuts the messages of each line into calls. A call lasts while anything holds the line.

use compact_str::CompactString;
use serde::Serialize;

use crate::h248::{Action, CommandKind, ItemName, Value};
use crate::report::{Entry, Sender};
use crate::v5::Side;
use crate::v5::wire::pstn::Element;
use crate::v5::wire::{Message, MessageType};

const MAX_DIGITS: usize = 32;

bitflags::bitflags! {
    #[derive(Clone, Copy, Default)]
    struct Holds: u8 {
        const PATH = 1;
        const TIMESLOT = 2;
        const CONTEXT = 4;
        const OFF_HOOK = 8;
        const RINGING = 16;
        const LINE = Self::PATH.bits() | Self::OFF_HOOK.bits() | Self::RINGING.bits();
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
enum Direction {
    Outgoing,
    Incoming,
}

/// What a message says about the course of a call.
#[derive(Clone, Default)]
pub struct Cue {
    takes: Holds,
    frees: Holds,
    direction: Option<Direction>,
    digits: CompactString,
    is_v5: bool,
}

/// A row that concerns a line.
#[derive(Clone)]
pub struct Mention {
    pub row: u32,
    pub line: usize,
    pub cue: Cue,
}

#[derive(Default, Serialize)]
pub struct Call {
    line: usize,
    direction: Option<Direction>,
    digits: String,
    rows: Vec<u32>,
    /// False for what a line does before its first call.
    #[serde(rename = "isCall")]
    is_call: bool,
}

impl Cue {
    pub fn of_v5(entry: &Entry, message: &Message) -> Self {
        let mut cue = Self { is_v5: true, ..Self::default() };
        let is_from_an = entry.sender() == Some(Sender::V5(Side::An));
        match message.kind {
            _ if entry.repeat => return cue,
            MessageType::ESTABLISH => {
                (cue.takes, cue.direction) = (Holds::PATH, is_from_an.then_some(Direction::Outgoing))
            }
            MessageType::DISCONNECT | MessageType::DISCONNECT_COMPLETE => cue.frees = Holds::LINE,
            MessageType::ALLOCATION => cue.takes = Holds::TIMESLOT,
            MessageType::DEALLOCATION | MessageType::ALLOCATION_REJECT => cue.frees = Holds::TIMESLOT,
            _ => {}
        }
        for element in message.signals() {
            match element {
                Element::CadencedRinging(_) => cue.direction = Some(Direction::Incoming),
                // Ten pulses are a dialled 0.
                Element::Digit { digit, .. } if is_from_an => {
                    cue.digits.extend("?1234567890BCDEF".chars().nth(digit.value().into()))
                }
                _ => {}
            }
        }
        cue
    }

    pub fn of_h248(action: &Action) -> Self {
        let mut cue = Self::default();
        for command in &action.commands {
            match command.kind {
                CommandKind::Add => cue.takes |= Holds::CONTEXT,
                CommandKind::Subtract => cue.frees |= Holds::CONTEXT | Holds::RINGING,
                _ => {}
            }
            if let Some(signals) = command.signals() {
                cue.frees |= Holds::RINGING;
                if signals.iter().any(|signal| signal.name.is("stimal/cfin")) {
                    cue.frees |= Holds::OFF_HOOK;
                }
                if signals.iter().any(|signal| signal.name.item.is("ri") || signal.name.is("andisp/dwa")) {
                    (cue.takes, cue.direction) = (cue.takes | Holds::RINGING, Some(Direction::Incoming));
                }
            }
            for event in command.observed_events().iter().flat_map(|observed| &observed.events) {
                let says = |item, value| {
                    is_hook(&event.name, item) || event.value("sig").is_some_and(|signal| signal.is(value))
                };
                if says("of", "offHook") {
                    (cue.takes, cue.direction) = (Holds::OFF_HOOK, Some(Direction::Outgoing));
                    cue.frees |= Holds::RINGING;
                } else if says("on", "onHook") {
                    cue.frees |= Holds::OFF_HOOK;
                }
                let digits = event.value("ds").map_or("", Value::as_str).chars();
                cue.digits.extend(digits.filter(char::is_ascii_graphic).take(MAX_DIGITS));
            }
        }
        cue
    }
}

fn is_hook(name: &ItemName, item: &str) -> bool {
    (name.package.is("al") || name.package.is("xal")) && name.item.is(item)
}

#[derive(Clone, Default)]
struct Progress {
    call: Option<usize>,
    holds: Holds,
    /// Both protocols may tell the digits, so the first to do so is believed.
    digits_from_v5: Option<bool>,
}

/// What follows the end of a call stays with it until the next begins.
pub fn group(lines: usize, mentions: impl Iterator<Item = Mention>) -> Vec<Call> {
    let mut calls: Vec<Call> = Vec::new();
    let mut progress = vec![Progress::default(); lines];
    for Mention { row, line, cue } in mentions {
        let state = &mut progress[line];
        let is_call = !cue.takes.is_empty();
        if is_call && state.holds.is_empty() {
            *state = Progress::default();
        }
        let index = *state.call.get_or_insert_with(|| {
            calls.push(Call { line, is_call, ..Call::default() });
            calls.len() - 1
        });
        state.holds = (state.holds - cue.frees) | cue.takes;
        let call = &mut calls[index];
        // A trace may begin in mid-call.
        call.is_call |= !cue.digits.is_empty() || cue.frees.intersects(Holds::TIMESLOT | Holds::CONTEXT);
        call.direction = call.direction.or(cue.direction);
        if !cue.digits.is_empty()
            && call.digits.len() < MAX_DIGITS
            && *state.digits_from_v5.get_or_insert(cue.is_v5) == cue.is_v5
        {
            call.digits += &cue.digits;
        }
        if call.rows.last() != Some(&row) {
            call.rows.push(row);
        }
    }
    calls
}
