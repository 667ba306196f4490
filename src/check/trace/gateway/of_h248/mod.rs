//! What H.248's commands say of a line. A descriptor is read for what it changes.

mod events;
mod signals;

use std::sync::Arc;
use std::time::Duration;

use super::half::{Change, Line, Meaning, Sign, State, Way};
use super::of_v5::{self, QUEUED, Trouble};
use super::vocabulary::Vocabulary;
use crate::check::trace::ledger::{Stamp, secs};
use crate::h248::{Command, CommandKind, ContextId, ErrorCode, Events, ServiceChangeMethod, Value};
use crate::mapping::line_signal::MAX_PULSES;
use crate::mapping::tables::ElementKind;

/// The most signs that one command makes: a gateway refuses more.
const MAX_SIGNS: usize = 2 * MAX_PULSES as usize;

pub fn hear_command(
    line: &mut Line,
    vocabulary: &Vocabulary,
    stamp: Stamp,
    context: ContextId,
    command: &Command,
) -> Trouble {
    let room = line.waiting() + MAX_SIGNS;
    let mut hearer = Hearer { line, vocabulary, stamp, room, trouble: None };
    hearer.command(context, command);
    let trouble = hearer.trouble;
    line.note_state(stamp.at);
    trouble
}

pub fn hear_reply(line: &mut Line, stamp: Stamp, asked: Stamp, command: &Command, error: Option<ErrorCode>) {
    if let Some(code) = error {
        line.state =
            State { is_off_hook: line.state.is_off_hook, events: line.state.events.take(), ..State::default() };
        line.knows_signals = false;
        line.standing.iter_mut().for_each(|standing| standing.stopped = Some(stamp.at));
        let is_refused = |sign: &Sign| sign.stamp == asked && sign.is_owed && sign.meaning.is_on_line();
        if code == ErrorCode::INSUFFICIENT_RESOURCES
            && command.kind == CommandKind::Modify
            && line.signs[Way::Down as usize].iter().rev().any(is_refused)
        {
            line.say(Way::Up, Sign::new(stamp, Meaning::Refusal, format_args!("error {code}")).binding(true, false));
        }
    } else {
        if let Some(events) =
            command.events().filter(|_| line.state.events.as_ref().is_some_and(|(_, sent)| *sent == asked.at))
        {
            line.state.events = Some((Arc::new(events.clone()), asked.at));
        }
        if command.kind == CommandKind::Add {
            line.state.is_connected = Some(true);
            line.turn(asked, stamp.at, Change::Connect, "Add");
        }
    }
    line.note_state(stamp.at);
}

struct Hearer<'a> {
    line: &'a mut Line,
    vocabulary: &'a Vocabulary,
    stamp: Stamp,
    /// How many signs the line may have once this command is read.
    room: usize,
    trouble: Trouble,
}

impl Hearer<'_> {
    fn fail(&mut self, back: Duration) {
        self.trouble = Some((self.stamp.at - back, self.stamp.at + secs(2)));
    }

    fn say(&mut self, way: Way, sign: Sign, times: u32) {
        let room = self.room.saturating_sub(self.line.waiting());
        if times as usize > room {
            self.fail(secs(2));
        }
        self.line.signs[way as usize].extend(std::iter::repeat_n(sign, room.min(times as usize)));
    }

    fn command(&mut self, context: ContextId, command: &Command) {
        let (stamp, state) = (self.stamp, &mut self.line.state);
        match command.kind {
            CommandKind::ServiceChange => {
                let method = command.services().and_then(|services| services.method.as_ref());
                if method == Some(&ServiceChangeMethod::Restart) {
                    state.is_blocked = false;
                } else {
                    *state = State { is_blocked: true, ..State::default() };
                    self.fail(QUEUED);
                }
                return;
            }
            CommandKind::Subtract => {
                // The descriptors return to what is provisioned, which may be nothing.
                (state.is_in_call, state.events) =
                    (state.is_in_call.filter(|is| !is), Some((Arc::default(), stamp.at)));
                if state.is_connected.replace(false) != Some(false) {
                    self.line.turn(stamp, stamp.at, Change::Release, "Subtract");
                }
                self.stop_all("Subtract");
            }
            CommandKind::Modify if context != ContextId::ALL => {
                _ = state.is_connected.get_or_insert(context != ContextId::NULL)
            }
            _ => {}
        }
        if command.kind == CommandKind::Notify {
            return command
                .observed_events()
                .into_iter()
                .flat_map(|observed| &observed.events)
                .for_each(|event| self.event(event));
        }
        self.line.state.is_blocked = false;
        if let Some(events) = command.events() {
            self.events(events);
            (self.line.state.events, self.line.state.has_collected) = (Some((Arc::default(), stamp.at)), false);
        }
        self.gain(command);
        if let Some(signals) = command.signals() {
            let has_more = command.kind != CommandKind::Modify || command.descriptors.len() > 1;
            self.signals(signals, has_more, false);
        }
        // Table 4 lets any Modify that leaves the line idle stand for DISCONNECT.
        let is_idle = self.line.standing.iter().all(|standing| standing.stopped.is_some());
        self.line.state.is_in_call.take_if(|is_in_call| *is_in_call && is_idle);
    }

    fn gain(&mut self, command: &Command) {
        let tables = self.vocabulary.own();
        let name = tables.element(ElementKind::Attenuation).and_then(|row| row.property.as_ref());
        let controls =
            command.media().into_iter().flat_map(|media| &media.streams).filter_map(|stream| stream.control.as_ref());
        if let Some(gain) =
            controls.flat_map(|control| &control.properties).find(|property| Some(&property.name) == name)
        {
            let index = gain.value.single().and_then(Value::as_int).and_then(|db| tables.attenuation.exact(db));
            self.say(
                Way::Down,
                Sign { index, ..Sign::new(self.stamp, Meaning::Attenuation, gain).binding(false, false) },
                1,
            );
        }
    }

    fn events(&mut self, events: &Events) {
        self.line.keys.clear();
        let Some(parameters) = self.vocabulary.parameters(events) else {
            return self.fail(secs(2));
        };
        let settings =
            Vec::from_iter(parameters.iter().filter_map(of_v5::meaning).map(|(meaning, index, _)| (meaning, index)));
        let old = std::mem::replace(&mut self.line.settings, settings.clone());
        let dropped = old.iter().filter(|(meaning, _)| settings.iter().all(|(kept, _)| kept != meaning));
        let ends = dropped.map(|&(meaning, _)| {
            (if let Meaning::Answer(signal) = meaning { Meaning::NoAnswer(signal) } else { meaning }, None)
        });
        for (meaning, index) in ends.chain(settings.iter().copied()) {
            let sign = Sign::new(self.stamp, meaning, format_args!("Events = {}", events.request_id));
            self.say(Way::Down, Sign { index, ..sign.binding(false, false) }, 1);
        }
    }
}
