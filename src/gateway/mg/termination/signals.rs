//! The Signals descriptor as it plays: types, lists, durations and completion (clause 7.1.11).

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use tracing::warn;

use super::Termination;
use super::cue::{Cue, Ender};
use super::events::Occurrence;
use crate::gateway::mg::line::Pace;
use crate::gateway::mg::shared::Shared;
use crate::h248::{CompletionReason, ItemName, ObservedEvent, Signal, SignalEntry, Signals, Value};
use crate::mapping::line_event::Ending;
use crate::mapping::tables::Code;

pub struct Running {
    signal: Signal,
    /// The id of its list, and the signals that follow it.
    list: Option<(u16, VecDeque<Signal>)>,
    pub cue: Cue,
    started: Instant,
    /// It is over, and the pause before the next of its list runs.
    is_pausing: bool,
    /// The line has not yet been told.
    is_fresh: bool,
    /// The voice path's name for its sound, once that plays.
    pub playing: Option<u32>,
}

impl Running {
    pub fn is_on_line(&self) -> bool {
        self.cue.on_line.is_some() || self.cue.phases.is_some()
    }

    pub fn deadline(&self) -> Option<Instant> {
        let charge = self.cue.phases.as_ref().and_then(|phases| phases.next());
        self.started.checked_add(self.cue.length.into_iter().chain(charge).min()?)
    }

    /// The signals of its list that are still to come.
    pub fn rest(&self) -> impl Iterator<Item = &Signal> {
        self.list.iter().flat_map(|(_, rest)| rest)
    }

    fn list_id(&self) -> Option<u16> {
        self.list.as_ref().map(|(id, _)| *id)
    }

    /// A repeat may leave out the parameters, but one steady signal does not repeat another.
    fn is_repeated_by(&self, new: &Signal, cue: Option<&Cue>) -> bool {
        let value = |signal: &Signal| {
            signal.value("sig").or(signal.value("signal")).map(|value| value.as_str().to_ascii_lowercase())
        };
        let is_same = self.signal.name == new.name && (value(new).is_none() || value(new) == value(&self.signal));
        self.list.is_none() && (is_same || self.cue.rings && cue.is_some_and(|cue| cue.rings))
    }

    /// Adds what `g/sc` says beyond the signal and the way that it ended.
    fn describe(&self, mut completion: ObservedEvent) -> ObservedEvent {
        if let Some(id) = self.list_id() {
            completion = completion.with("SLID", id);
        }
        self.signal.request_id.into_iter().fold(completion, |completion, id| completion.with("RID", id.0))
    }

    /// `g/sc`, if the signal asks for it on this ending.
    fn completion(&self, ending: Ending) -> Option<ObservedEvent> {
        let reason = match ending {
            Ending::Completed | Ending::Iteration => CompletionReason::TimeOut,
            Ending::ByEvent => CompletionReason::InterruptedByEvent,
            Ending::Replaced => CompletionReason::InterruptedByNewSignals,
            Ending::Other => CompletionReason::Other,
        };
        let asked = &self.signal.notify_completion;
        let is_asked = asked.contains(&reason) || asked.is_empty() && ending == Ending::Other;
        let is_true = !(self.cue.runs_out && matches!(ending, Ending::ByEvent | Ending::Replaced));
        (is_asked && is_true && !self.is_pausing).then(|| self.describe(ending.event("g/sc", &self.signal.name)))
    }
}

impl Termination {
    /// The descriptor that would keep all as it is.
    pub(super) fn signals(&self) -> Signals {
        Signals::new(self.running.iter().map(|running| match &running.list {
            Some((id, rest)) => SignalEntry::List(*id, [&running.signal].into_iter().chain(rest).cloned().collect()),
            None => running.signal.clone().into(),
        }))
    }

    /// Plays `signals` in the place of those that play. `cause` is the AN's signal that led to it.
    pub(super) fn replace_signals(
        &mut self,
        shared: &mut Shared,
        signals: &Signals,
        ending: Ending,
        cause: Option<Code>,
    ) {
        let mut old = std::mem::take(&mut self.running);
        for entry in &signals.entries {
            let kept = match entry {
                SignalEntry::List(id, _) => old.iter().position(|old| old.list_id() == Some(*id)),
                SignalEntry::Signal(signal) if signal.keep_active => {
                    let cue = self.cue(shared, signal).ok();
                    old.iter().position(|old| old.is_repeated_by(signal, cue.as_ref()))
                }
                _ => None,
            };
            match (kept, entry) {
                (Some(kept), _) => self.running.push(old.remove(kept)),
                (None, SignalEntry::List(id, members)) => {
                    self.start_next(shared, Some((*id, members.iter().cloned().collect())))
                }
                (None, SignalEntry::Signal(signal)) if !signal.keep_active => self.start(shared, signal.clone(), None),
                _ => {}
            }
        }
        self.silence(shared, &old);
        self.tell_signals(shared, cause);
        self.report_stopped(shared, &old, ending);
    }

    /// Stops the signals that `is_stopped` picks.
    pub(super) fn stop_signals(&mut self, shared: &mut Shared, ending: Ending, is_stopped: impl Fn(&Running) -> bool) {
        let stopped: Vec<_> = self.running.extract_if(.., |running| is_stopped(running)).collect();
        if !stopped.is_empty() {
            self.silence(shared, &stopped);
            self.tell_signals(shared, None);
            self.report_stopped(shared, &stopped, ending);
        }
    }

    /// Stops all with no report, and leaves it to the caller to tell the line.
    pub(super) fn drop_signals(&mut self, shared: &mut Shared) {
        let dropped = std::mem::take(&mut self.running);
        self.silence(shared, &dropped);
    }

    /// Stops, with no report, what a command that has failed began.
    pub(super) fn withdraw_signals(&mut self, shared: &mut Shared, signals: Option<&Signals>) {
        let began = |running: &mut Running| {
            signals.is_some_and(|signals| signals.iter().any(|signal| !signal.keep_active && *signal == running.signal))
        };
        let withdrawn: Vec<_> = self.running.extract_if(.., began).collect();
        self.silence(shared, &withdrawn);
        self.tell_signals(shared, None);
    }

    pub(super) fn time_signals(&mut self, shared: &mut Shared) {
        let mut charged = 0;
        for running in &mut self.running {
            let elapsed = shared.now - running.started;
            if let Some((burst, interval)) = running.cue.phases.as_mut().and_then(|phases| phases.charge(elapsed)) {
                charged += burst.value("bpc").and_then(Value::as_int::<u32>).unwrap_or(1);
                (running.cue.on_line, running.cue.pace) = (Some(burst), interval.map(Pace::Burst));
                running.is_fresh = true;
            }
        }
        if let Some(line) = self.line_mut().filter(|_| charged > 0) {
            line.translator.count_pulses(charged);
            self.tell_signals(shared, None);
        }
        let now = shared.now;
        while let Some(index) = self
            .running
            .iter()
            .position(|running| running.cue.length.is_some_and(|length| now - running.started >= length))
        {
            // What was to be confirmed and was not may not have happened.
            let is_confirmed = matches!(self.running[index].cue.ender, Ender::Clock | Ender::Meter);
            let ended = self.finish(shared, index);
            self.report_end(shared, ended.completion(if is_confirmed { Ending::Completed } else { Ending::Other }));
        }
    }

    /// The voice path has come to the end of a sound, or cannot play it.
    pub(super) fn sound_ended(&mut self, shared: &mut Shared, id: u32, ending: Ending) {
        let Some(index) = self.running.iter().position(|running| running.playing == Some(id)) else { return };
        let running = &mut self.running[index];
        (running.cue.sound, running.playing) = (None, None);
        // Ringing goes on after its caller display.
        if !running.cue.rings {
            let ended = self.finish(shared, index);
            self.report_end(shared, ended.completion(ending));
        }
    }

    /// Completes the AN's `g/sc`. The signal that it is about may since have been replaced.
    pub(super) fn line_signal_ended(
        &mut self,
        shared: &mut Shared,
        completion: ObservedEvent,
        signal: Option<&ItemName>,
        ending: Ending,
        is_last: bool,
    ) -> ObservedEvent {
        let is_meant = |running: &Running| {
            matches!(running.cue.ender, Ender::AccessNetwork | Ender::Meter) && Some(&running.signal.name) == signal
        };
        match self.running.iter().position(is_meant) {
            Some(index) if ending == Ending::Iteration && !is_last => self.running[index].describe(completion),
            Some(index) => self.finish(shared, index).describe(completion),
            None => completion,
        }
    }

    /// Raises `amet/pr`, and ends a fixed count of pulses that has all been sent.
    pub(super) fn follow_meter(&mut self, shared: &mut Shared) {
        let period = self.requested("amet/pr").and_then(|request| request.value("rp").map_or(Some(1), Value::as_int));
        let Some(line) = self.line_mut() else { return };
        let is_metering = line.translator.is_metering();
        if period.is_some_and(|period| line.translator.take_meter_report(period)) {
            self.occur(shared, Occurrence::harmless(ObservedEvent::new("amet/pr")));
        }
        if let Some(index) = self.running.iter().position(|running| running.cue.ender == Ender::Meter && !is_metering) {
            let ended = self.finish(shared, index);
            self.report_end(shared, ended.completion(Ending::Completed));
        }
    }

    /// Takes out a signal that is over, and starts what follows it.
    fn finish(&mut self, shared: &mut Shared, index: usize) -> Running {
        let mut ended = self.running.remove(index);
        self.silence(shared, std::slice::from_ref(&ended));
        let rest =
            ended.list.as_mut().map(|(id, rest)| (*id, std::mem::take(rest))).filter(|(_, rest)| !rest.is_empty());
        match ended.signal.intersignal_delay.filter(|_| rest.is_some() && !ended.is_pausing) {
            Some(delay) => {
                let cue = Cue::pause(Some(Duration::from_millis(delay.into())));
                self.push(shared, ended.signal.clone(), rest, cue).is_pausing = true;
            }
            None => self.start_next(shared, rest),
        }
        self.tell_signals(shared, None);
        self.settle(shared);
        ended
    }

    fn start_next(&mut self, shared: &mut Shared, list: Option<(u16, VecDeque<Signal>)>) {
        if let Some((id, mut rest)) = list
            && let Some(signal) = rest.pop_front()
        {
            self.start(shared, signal, Some((id, rest)));
        }
    }

    fn start(&mut self, shared: &mut Shared, signal: Signal, list: Option<(u16, VecDeque<Signal>)>) {
        match self.cue(shared, &signal) {
            Ok(cue) => drop(self.push(shared, signal, list, cue)),
            Err(error) => warn!("{} was not played: {error}", signal.name),
        }
    }

    fn push(
        &mut self,
        shared: &Shared,
        signal: Signal,
        list: Option<(u16, VecDeque<Signal>)>,
        cue: Cue,
    ) -> &mut Running {
        if let Some(line) = self.line_mut().filter(|_| cue.phases.is_some()) {
            line.translator.reset_meter_statistics();
        }
        let index = self.running.len();
        self.running.push(Running {
            signal,
            list,
            cue,
            started: shared.now,
            is_pausing: false,
            is_fresh: true,
            playing: None,
        });
        &mut self.running[index]
    }

    /// Gives the mapping a flat descriptor: what has just begun, and the rest with KeepActive.
    fn tell_signals(&mut self, shared: &mut Shared, cause: Option<Code>) {
        let (mut flat, mut burst, mut period) = (Vec::new(), None, None);
        for running in &mut self.running {
            let is_fresh = std::mem::take(&mut running.is_fresh);
            match running.cue.pace {
                Some(Pace::Burst(interval)) if is_fresh => burst = Some(interval),
                Some(Pace::Periodic(interval)) => period = Some(interval),
                _ => {}
            }
            flat.extend(running.cue.on_line.clone().map(|signal| Signal { keep_active: !is_fresh, ..signal }));
        }
        if let Some(line) = self.line_mut() {
            line.meter_period = period;
            line.translate(shared, burst, |translator, tables, now, effects| {
                translator.play(tables, now, &Signals::new(flat), cause, effects)
            });
        }
    }

    fn report_end(&mut self, shared: &mut Shared, completion: Option<ObservedEvent>) {
        if let Some(completion) = completion {
            self.occur(shared, Occurrence::event(completion));
        }
    }

    /// These reports must not stop the signals that have just taken over.
    fn report_stopped(&mut self, shared: &mut Shared, stopped: &[Running], ending: Ending) {
        for completion in stopped.iter().filter_map(|running| running.completion(ending)) {
            self.occur(shared, Occurrence::harmless(completion));
        }
    }
}
