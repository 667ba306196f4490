//! What V5's messages say of a line.

use std::time::Duration;

use super::half::{Change, Line, Meaning, OFF_HOOK, ON_HOOK, Sign, Standing, Way};
use super::vocabulary::Vocabulary;
use crate::check::trace::ledger::{Stamp, secs};
use crate::check::trace::v5::Said;
use crate::mapping::primitive::Primitive;
use crate::v5::Side;
use crate::v5::wire::pstn::{AcknowledgeRequest, Element};

/// The time for which a line's signals cannot be expected to cross.
pub type Trouble = Option<(Duration, Duration)>;

/// How long a signal may have been waiting in the gateway when its line fails.
pub const QUEUED: Duration = secs(10);

pub fn hear(line: &mut Line, vocabulary: &Vocabulary, said: &Said, now: Duration) -> Trouble {
    let mut hearer = Hearer { line, vocabulary, stamp: said.stamp, now, from: said.from, trouble: None };
    Primitive::of(&said.message).for_each(|primitive| hearer.primitive(&primitive));
    let trouble = hearer.trouble;
    line.note_state(now);
    trouble
}

/// The meaning and the type of an element, and how many signs it makes.
pub fn meaning(element: &Element) -> Option<(Meaning, Option<u8>, u8)> {
    let (meaning, index) = match *element {
        Element::Steady(kind) => (Meaning::Steady(kind), None),
        Element::CadencedRinging(kind) => (Meaning::Ringing, Some(kind.value())),
        Element::Pulsed(pulse) => {
            let duration = pulse.duration().map(|kind| kind.value()).filter(|index| *index != 0);
            return Some((Meaning::Pulse(pulse.kind), duration, pulse.count().map_or(1, |count| count.value())));
        }
        Element::Digit { digit, .. } => (Meaning::Digit(digit), None),
        Element::AutonomousSequence(kind) => (Meaning::Sequence(kind), None),
        Element::SequenceResponse(kind) => (Meaning::Response(kind), None),
        Element::LineInformation(kind) => (Meaning::Information(kind), None),
        Element::PulseNotification => (Meaning::Notification, None),
        Element::ResourceUnavailable(_) => (Meaning::Refusal, None),
        Element::RecognitionTime { signal, duration } => (Meaning::Recognition(signal), Some(duration.value())),
        Element::EnableAutonomousAck { signal, .. } => (Meaning::Answer(signal), None),
        Element::DisableAutonomousAck(signal) => (Meaning::NoAnswer(signal), None),
        Element::Attenuation(kind) => (Meaning::Attenuation, Some(kind.value())),
        _ => return None,
    };
    Some((meaning, index, 1))
}

struct Hearer<'a> {
    line: &'a mut Line,
    vocabulary: &'a Vocabulary,
    stamp: Stamp,
    now: Duration,
    from: Side,
    trouble: Trouble,
}

impl Hearer<'_> {
    fn fail(&mut self, back: Duration) {
        self.trouble = Some((self.stamp.at - back, self.now + secs(2)));
    }

    fn primitive(&mut self, primitive: &Primitive) {
        use Primitive::*;
        let state = &mut self.line.state;
        match primitive {
            Establish(Some(Element::LineInformation(_))) => {}
            Establish(_) | EstablishAck(_) | Signal(_) | ProtocolParameter(_) => {
                state.is_in_call = Some(true);
                // V5.1 has no other sign of a bearer, and a timeslot may outlive its path.
                if matches!(primitive, Establish(_)) {
                    self.line.first_call.get_or_insert(self.now);
                    state.is_connected = state.is_connected.filter(|is_connected| *is_connected);
                }
            }
            Disconnect(steady) | DisconnectComplete(steady) => {
                let is_orderly = matches!(primitive, Disconnect(_)) == (self.from == Side::Le);
                let (was_in_call, was_connected) = (state.is_in_call.replace(false), state.is_connected);
                if let Some(kind) = steady.filter(|_| self.from == Side::Le) {
                    // The idle feed of `cfin` or of Subtract may stand for it.
                    self.line.say(Way::Down, Sign::new(self.stamp, Meaning::Steady(kind), kind).binding(false, false));
                    self.line.standing.retain(|old| !self.vocabulary.replaces(Meaning::Steady(kind), old.sign.meaning));
                }
                if was_in_call == Some(false) {
                    return;
                } else if !is_orderly || matches!(primitive, DisconnectComplete(_)) {
                    self.fail(QUEUED);
                    self.line.state.is_connected = None;
                } else {
                    self.line.state.is_connected = Some(false);
                    if was_connected != Some(false) {
                        self.line.turn(self.stamp, self.now, Change::Release, "DISCONNECT");
                    }
                    self.line.turn(self.stamp, self.now, Change::Finish, "DISCONNECT");
                }
                self.imply_ends("DISCONNECT", |_| true);
                (self.line.standing, self.line.settings, self.line.state.awaits_end) = Default::default();
            }
            AllocationComplete => {
                state.is_connected = Some(true);
                self.line.turn(self.stamp, self.now, Change::Connect, "ALLOCATION");
            }
            Deallocation if state.is_connected != Some(false) => {
                state.is_connected = Some(false);
                self.line.turn(self.stamp, self.now, Change::Release, "DE-ALLOCATION");
                self.imply_ends("DE-ALLOCATION", |_| true);
            }
            AllocationReject(_) | DeallocationReject(_) | AnFault => {
                state.is_connected = None;
                self.fail(secs(2));
            }
            Block => {
                (*state, self.line.standing, self.line.settings) = Default::default();
                self.line.state.is_blocked = true;
                self.fail(QUEUED);
            }
            Unblock => state.is_blocked = false,
            _ => {}
        }
        match (primitive, primitive.element()) {
            (_, Some(element)) => self.element(element, matches!(primitive, Establish(_))),
            (Establish(None), None) if self.from == Side::An => {
                self.line.say(Way::Up, Sign::new(self.stamp, OFF_HOOK, "ESTABLISH").implied())
            }
            _ => {}
        }
    }

    /// H.248 may word a message as the end of the conditions that it `ends`.
    fn imply_ends(&mut self, text: &str, ends: impl Fn(Meaning) -> bool) {
        let conditions =
            self.line.standing.iter().map(|standing| standing.sign.meaning).filter(|meaning| ends(*meaning));
        let signs = conditions
            .filter_map(|condition| self.vocabulary.end_of(condition))
            .map(|end| Sign::new(self.stamp, end, text).implied());
        self.line.signs[Way::Down as usize].extend(signs);
    }

    fn element(&mut self, element: &Element, opens_path: bool) {
        let Some((meaning, index, count)) = meaning(element) else {
            // We cannot read the metering elements.
            return self.fail(secs(2));
        };
        let sign = Sign { index, ..Sign::new(self.stamp, meaning, element) };
        let (way, sign) = if self.from == Side::Le {
            (Way::Down, self.ordered(sign, element))
        } else {
            (Way::Up, self.reported(sign, opens_path))
        };
        // The AN's pulses have no count (Table 6).
        for _ in 0..if way == Way::Down { count } else { 1 } {
            self.line.say(way, sign.clone());
        }
    }

    fn ordered(&mut self, sign: Sign, element: &Element) -> Sign {
        let (line, meaning) = (&mut *self.line, sign.meaning);
        match *element {
            Element::Pulsed(pulse) => {
                line.state.awaits_end = pulse.acknowledge() == Some(AcknowledgeRequest::AFTER_ALL)
            }
            Element::Digit { acknowledge, .. } => line.state.awaits_end = acknowledge,
            _ => {}
        }
        match meaning {
            Meaning::Steady(_) | Meaning::Ringing => {
                let old = line.standing.iter().position(|old| self.vocabulary.replaces(meaning, old.sign.meaning));
                let old = old.map(|index| line.standing.remove(index).sign);
                if Vocabulary::is_at_rest(meaning) {
                    // Ringing may have timed out in the gateway.
                    let old = old.map(|old| old.meaning);
                    return sign.binding(old.is_some(), old.is_some_and(|old| old != Meaning::Ringing));
                }
                line.standing.push(Standing { sign: sign.clone(), stopped: None });
                let is_repeat = old.is_some_and(|old| (old.meaning, old.index) == (meaning, sign.index));
                sign.binding(!is_repeat, true)
            }
            Meaning::NoAnswer(signal) => {
                let before = line.settings.len();
                line.settings.retain(|(old, _)| *old != Meaning::Answer(signal));
                sign.binding(line.settings.len() < before, false)
            }
            _ if !meaning.is_on_line() => {
                let is_new = !line.settings.contains(&(meaning, sign.index));
                line.settings.retain(|(old, _)| *old != meaning);
                line.settings.push((meaning, sign.index));
                // H.248 may have asked for it long before there was a path to say it on.
                sign.binding(is_new, false)
            }
            _ => sign,
        }
    }

    fn reported(&mut self, sign: Sign, opens_path: bool) -> Sign {
        match sign.meaning {
            hook @ (OFF_HOOK | ON_HOOK) => {
                if hook == OFF_HOOK {
                    self.imply_ends("off hook", |meaning| meaning == Meaning::Ringing);
                    self.line.standing.retain(|standing| standing.sign.meaning != Meaning::Ringing);
                }
                let is_new = self.line.state.is_off_hook.replace(hook == OFF_HOOK) != Some(hook == OFF_HOOK);
                // A line that is still off hook when its path is cleared seizes again.
                sign.binding(is_new, is_new || !opens_path)
            }
            Meaning::Digit(_) => {
                self.line.mark(self.stamp.at);
                sign
            }
            Meaning::Refusal => {
                self.fail(secs(3));
                sign.binding(false, false)
            }
            Meaning::Notification => {
                let is_awaited = std::mem::take(&mut self.line.state.awaits_end);
                sign.binding(is_awaited, false)
            }
            _ => sign,
        }
    }
}
