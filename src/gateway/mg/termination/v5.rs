//! Where a line's descriptors meet V5: what the AN says, and the hook as the controller knows it.

use std::time::Duration;

use tracing::{debug, info, warn};

use super::Termination;
use super::events::{Occurrence, What};
use super::signals::Running;
use crate::config::Gain;
use crate::gateway::mg::shared::{Outcome, Shared};
use crate::h248::{ContextId, ErrorCode, Events, RequestedEvent};
use crate::mapping::gateway::{Detected, Notice};
use crate::mapping::line_event::{Ending, Reported, code};
use crate::mapping::primitive::{Hook, Path, Primitive};
use crate::mapping::tables::Code;
use crate::v5::wire::pstn::{Signal, SteadyType};

const ON_HOOK: Code = Code::Signal(Signal::Steady(SteadyType::ON_HOOK));
const OFF_HOOK: Code = Code::Signal(Signal::Steady(SteadyType::OFF_HOOK));

pub(super) fn hook_of(code: Code) -> Option<Hook> {
    match code {
        ON_HOOK => Some(Hook::On),
        OFF_HOOK => Some(Hook::Off),
        _ => None,
    }
}

fn code_of(hook: Hook) -> Code {
    if hook == Hook::Off { OFF_HOOK } else { ON_HOOK }
}

fn lose(shared: &mut Shared, what: &str) {
    shared.counters.signals_lost += 1;
    info!("{what} was not reported: the controller has not asked for it");
}

impl Termination {
    pub fn on_v5(&mut self, shared: &mut Shared, primitive: &Primitive) {
        let Some(line) = self.line_mut() else { return };
        let had_path = line.translator.state.path != Path::Null;
        let detected = line.on_v5(shared, primitive);
        let has_lost_path =
            had_path && line.translator.state.path == Path::Null && !matches!(primitive, Primitive::Establish(_));
        // A command that waits for this answer is undone instead.
        let is_awaited = line.hold.failure.is_some();
        if *primitive == Primitive::Block {
            shared.counters.dropped_calls += u64::from(self.context != ContextId::NULL);
            self.drop_signals(shared);
            self.notices.truncate(1);
            if !matches!(self.notifying, super::Notifying::Sent(_)) {
                self.pop_notice();
            }
            return;
        }
        if let Some(detected) = detected {
            self.on_detected(shared, detected);
        }
        if has_lost_path && !is_awaited {
            self.stop_signals(shared, Ending::Other, Running::is_on_line);
        }
    }

    /// A transaction takes time, but a line that it subtracts and arms again must miss nothing.
    pub(super) fn hear_again(&mut self, shared: &mut Shared) {
        let unheard = self.line_mut().map(|line| std::mem::take(&mut line.unheard));
        unheard.into_iter().flatten().for_each(|detected| self.on_detected(shared, detected));
    }

    fn on_detected(&mut self, shared: &mut Shared, detected: Detected) {
        let is_between = self.transactions > 0 && self.setup.events.is_none();
        if let Some(line) =
            self.line_mut().filter(|line| is_between && line.unheard.len() < shared.settings().event_queue)
        {
            return line.unheard.push(detected);
        }
        let tables = shared.gateways[self.gateway].tables.clone();
        match detected {
            Detected::Signal(code) => {
                let rings = self.running.iter().any(|running| running.cue.rings);
                let is_taken = self.occur(shared, Occurrence::new(What::Line(code)));
                debug!(?code, is_taken, "line signal");
                match hook_of(code) {
                    _ if is_taken => {}
                    // A hook that is not taken is reported when it is asked for.
                    Some(Hook::Off) => {
                        warn!("the line is off hook, and waits for the controller to ask for that event")
                    }
                    Some(Hook::On) => {}
                    None => lose(shared, "a line signal"),
                }
                if rings && code == OFF_HOOK {
                    self.stop_signals(shared, Ending::ByEvent, |running| running.cue.rings);
                }
            }
            Detected::Digit(digit) => {
                let Some(key) = tables.digit(digit).map(|row| row.characters[0]) else {
                    return shared.counters.unmapped += 1;
                };
                self.key_down(shared, key);
                let is_taken = self.key_up(shared, key, Duration::ZERO);
                debug!(%key, is_taken, "dial pulses");
                if !is_taken {
                    lose(shared, "a dialled digit");
                }
            }
            Detected::Event(mut event, _) => {
                if let Ok((Reported::Completion(signal, ending), _)) = tables.reported(&event) {
                    let is_last = self.line().is_some_and(|line| !line.translator.awaits_notification());
                    event = self.line_signal_ended(shared, event, signal.as_ref(), ending, is_last);
                }
                let is_harmless = event.name.is("amet/pr");
                self.occur(shared, Occurrence { what: What::Event(event), is_harmless });
            }
        }
    }

    pub(super) fn note_told(&mut self, code: Option<Code>) {
        if let (Some(line), Some(hook)) = (self.line_mut(), code.and_then(hook_of)) {
            line.belief.told(hook);
        }
    }

    /// A hook that the controller did not take is reported again, at the latest when it arms the line
    /// anew. One that it took may be out of date by now.
    pub fn notice_answered(&mut self, shared: &Shared, notice: &Notice, is_taken: bool) {
        let tables = &shared.gateways[self.gateway].tables;
        if self.line().is_none_or(|line| is_taken && line.belief.hook() == Hook::Off) {
            return;
        }
        let hook_in = |notice: &Notice| match tables.reported(&notice.event) {
            Ok((Reported::Element(element), _)) => code(&element).and_then(hook_of),
            _ => None,
        };
        let hook = hook_in(notice).filter(|_| self.notices.iter().all(|later| hook_in(later).is_none()));
        match (self.line_mut(), hook) {
            (Some(line), Some(Hook::Off)) if is_taken => line.belief.off_hook_taken(),
            (Some(line), Some(hook)) if !is_taken && hook == line.hook() => line.belief.refused(shared.now),
            _ => {}
        }
    }

    /// A controller that knows nothing of the line learns of a lifted receiver when it arms it.
    pub fn meet_new_controller(&mut self) {
        let hears = self.context != ContextId::NULL || !self.notices.is_empty();
        if let Some(line) = self.line_mut() {
            line.belief.meet_new_controller(hears);
        }
    }

    fn request_for<'a>(&self, shared: &Shared, events: &'a Events, hook: Hook) -> Option<&'a RequestedEvent> {
        let (tables, occurrence) = (&shared.gateways[self.gateway].tables, Occurrence::new(What::Line(code_of(hook))));
        events.events.iter().find(|request| occurrence.observed(tables, request).is_some())
    }

    /// Whether the request for the hook's present state has this value of `strict` (E.9.2).
    fn is_strict(&self, shared: &Shared, events: &Events, value: &str) -> bool {
        let request = self.line().and_then(|line| self.request_for(shared, events, line.hook()));
        request.and_then(|request| request.value("strict")).is_some_and(|strict| strict.is(value))
    }

    pub(super) fn check_hook(&self, shared: &Shared, events: &Events) -> Outcome {
        match self.is_strict(shared, events, "failWrong") {
            true => Err(ErrorCode::UNEXPECTED_HOOK_STATE.into()),
            false => Ok(()),
        }
    }

    /// Follows a new Events descriptor.
    pub(super) fn report_initial_hook(&mut self, shared: &mut Shared) {
        let (Some(events), Some(line)) = (self.setup.events.clone(), self.line_mut()) else { return };
        line.belief.recall_owed();
        let code = code_of(line.hook());
        if self.is_strict(shared, &events, "state") {
            self.occur(shared, Occurrence::new(What::Initial(code)));
        }
    }

    /// Reports a change of the hook that came while nothing asked for it, while the queue was full,
    /// or with the loss of the path. Without this the line would be stuck.
    pub(super) fn catch_up_hook(&mut self, shared: &mut Shared) {
        let Some(line) = self.line().filter(|line| line.belief.hook() != line.hook() && line.in_service) else {
            return;
        };
        let (hook, Some(events)) = (line.hook(), self.setup.events.clone()) else { return };
        if self.is_suspended() || self.notices.len() >= shared.settings().event_queue || line.hold.failure.is_some() {
            return;
        }
        let asks = |hook| self.request_for(shared, &events, hook).is_some();
        let rings = self.running.iter().any(|running| running.cue.rings) && !line.belief.is_misled();
        match hook {
            // A controller that rings the line, or waits only for off hook, takes it to be on hook.
            Hook::On if rings || !asks(Hook::On) && asks(Hook::Off) => self.note_told(Some(ON_HOOK)),
            _ if asks(hook) => drop(self.occur(shared, Occurrence::new(What::Line(code_of(hook))))),
            _ => {}
        }
    }

    pub(super) fn can_attenuate(&self, shared: &Shared, gain: i64) -> bool {
        shared.settings().gain == Gain::AccessNetwork
            && shared.gateways[self.gateway].tables.attenuation_of(gain).is_some()
    }

    /// Where we apply the gain, the AN takes back any that it `had`.
    pub(super) fn tell_gain(&mut self, shared: &mut Shared, had: bool) {
        let crossing = match self.gain_crosses(shared) {
            true => self.setup.gain().into(),
            false if had && shared.settings().gain == Gain::AccessNetwork => 0,
            false => return,
        };
        if let Some(line) = self.line_mut() {
            line.translate(shared, None, |translator, tables, _, effects| {
                translator.set_gain(tables, crossing, effects)
            });
        }
    }

    pub(super) fn tell_parameters(&mut self, shared: &mut Shared) {
        if let Some(line) = self.line_mut() {
            line.translate(shared, None, |translator, tables, _, effects| translator.tell_parameters(tables, effects));
        }
    }

    /// Clears the path if the descriptors call for it, unless a transaction may yet change them.
    pub fn settle(&mut self, shared: &mut Shared) {
        let is_changing = self.transactions > 0;
        if !is_changing {
            self.hear_again(shared);
        }
        let is_playing = self.running.iter().any(Running::is_on_line);
        if let Some(line) = self.line_mut().filter(|_| !is_changing) {
            if is_playing {
                line.translator.keep_path();
            }
            line.settle(shared);
        }
    }
}
