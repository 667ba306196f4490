//! What a softswitch asks of one line.

use std::collections::VecDeque;

use crate::h248::{
    Action, Command, ContextId, DigitMap, DigitMapValue, Events, ParameterValue, RequestId, RequestedEvent, Signal,
    Signals, TerminationId,
};
use crate::sim::calls::Number;
use crate::sim::h248::vocabulary;
use crate::sim::{Act, Family};
use crate::v5::wire::pstn::{Element, SteadyType};

/// The low bits of a RequestID. The others count the line's calls.
const IDLE: u32 = 1;
const DIALLING: u32 = 2;
const IN_CALL: u32 = 3;

/// The signals that give way to each other when a script sends them.
const POLARITIES: [SteadyType; 2] = [SteadyType::NORMAL_POLARITY, SteadyType::REVERSED_POLARITY];

#[derive(Clone, Debug, PartialEq)]
pub enum Job {
    Act(Act),
    /// Asks which context the line is in.
    Find,
    /// Returns a line that has come into service to idle.
    Arm,
    /// Restates the signals that stand.
    Refresh,
}

pub struct Line {
    pub termination: TerminationId,
    pub family: Family,
    pub in_service: bool,
    /// The gateway has taken it out of service.
    pub is_forced: bool,
    pub context: ContextId,
    /// Our own end of the speech path.
    pub port: Option<u16>,
    pub standing: Vec<Element>,
    /// It has the events of a call, which leave signals alone.
    is_in_call: bool,
    pub was_armed: bool,
    call: u16,
    /// The first has been sent if `is_waiting`.
    pub jobs: VecDeque<Job>,
    pub is_waiting: bool,
}

impl Line {
    pub fn new(termination: TerminationId, family: Family, call: u16) -> Self {
        Self {
            termination,
            family,
            in_service: false,
            is_forced: false,
            context: ContextId::NULL,
            port: None,
            standing: Vec::new(),
            is_in_call: false,
            was_armed: false,
            call,
            jobs: VecDeque::new(),
            is_waiting: false,
        }
    }

    fn request_id(&self, stage: u32) -> u32 {
        u32::from(self.call) << 2 | stage
    }

    /// What was detected before a release is void: a line that is still off hook is reported again.
    pub fn is_of_this_call(&self, request: RequestId) -> bool {
        let mut unsent = self.jobs.iter().skip(self.is_waiting.into());
        request.0 >> 2 == u32::from(self.call) && !unsent.any(|job| matches!(job, Job::Arm | Job::Act(Act::Release)))
    }

    /// Forgets ringing, also that which is yet to be sent. Tells whether the line has had it.
    pub fn end_ringing(&mut self) -> bool {
        let is_ringing = |signal: &Element| matches!(signal, Element::CadencedRinging(_));
        let unsent = self.jobs.split_off(usize::from(self.is_waiting).min(self.jobs.len()));
        let is_wanted = |job: &Job| !matches!(job, Job::Act(Act::Signal(signal)) if is_ringing(signal));
        self.jobs.extend(unsent.into_iter().filter(is_wanted));
        self.standing.extract_if(.., |signal| is_ringing(signal)).count() > 0
    }

    fn call_events(&self) -> Vec<RequestedEvent> {
        let names: &[&str] = match self.family {
            Family::Stimal => {
                &["stimal/stedsig", "stimal/pulsedsig", "stimal/lineinfo", "stimal/autosigseqresp", "g/sc"]
            }
            Family::AnalogLine => &["al/of", "al/on", "al/fl", "g/sc"],
        };
        names.iter().map(|name| RequestedEvent::new(*name).keep_active()).collect()
    }

    /// Dial tone and the digit map are embedded, so that no digit can come before them.
    fn idle_events(&self, is_strict: bool) -> Events {
        let mut map = DigitMapValue::new(if is_strict { "x".repeat(Number::LENGTH) } else { "[0-9EF][0-9EF].".into() });
        (map.start_timer, map.short_timer, map.long_timer) = (Some(0), Some(2), Some(30));
        let mut dialling = self.call_events();
        dialling.push(RequestedEvent::new("dd/ce").with_digit_map(DigitMap::inline(map)));
        let mut others = self.call_events();
        let first = others.remove(0);
        let seizure = match self.family {
            Family::Stimal => {
                others.push(first.with("detectsig", ParameterValue::NotEqual("offHook".into())));
                RequestedEvent::new("stimal/stedsig").with("detectsig", "offHook")
            }
            Family::AnalogLine => RequestedEvent::new("al/of").with("strict", "state"),
        };
        others.insert(
            0,
            seizure
                .embed_signals(Signals::new([Signal::new("cg/dt")]))
                .embed_events(Events::new(self.request_id(DIALLING), dialling)),
        );
        Events::new(self.request_id(IDLE), others)
    }

    fn standing_signals(&self) -> impl Iterator<Item = Signal> {
        self.standing.iter().filter_map(|element| vocabulary::signal(element, self.family))
    }

    /// Adds `element` to the signals that stand. None if the family cannot express it.
    pub fn signal(&mut self, element: Option<&Element>) -> Option<Vec<Action>> {
        let new = element.and_then(|element| vocabulary::signal(element, self.family));
        let before = self.standing.len();
        self.standing.retain(|old| match (old, element) {
            (Element::Steady(old), Some(Element::Steady(new))) => {
                old != new && !(POLARITIES.contains(old) && POLARITIES.contains(new))
            }
            (
                Element::CadencedRinging(_),
                Some(Element::CadencedRinging(_) | Element::Steady(SteadyType::STOP_RINGING)),
            ) => false,
            _ => true,
        });
        if element.is_some() && new.is_none() && self.standing.len() == before {
            return None;
        }
        let signals = Signals::new(self.standing_signals().map(Signal::keep_active).chain(new));
        self.standing.extend(
            element.filter(|element| matches!(element, Element::Steady(_) | Element::CadencedRinging(_))).cloned(),
        );
        let mut command = Command::modify(&self.termination);
        if !std::mem::replace(&mut self.is_in_call, true) {
            command = command.with(Events::new(self.request_id(IN_CALL), self.call_events()));
        }
        Some(vec![Action::new(self.context, [command.with(signals)])])
    }

    /// Subtract resets the descriptors, so the same transaction gives the line new ones.
    fn leave_context(&mut self, events: Events, signals: Signals) -> Vec<Action> {
        let context = std::mem::replace(&mut self.context, ContextId::NULL);
        let subtract = context.is_specific().then(|| Action::new(context, [Command::subtract(TerminationId::ALL)]));
        let modify = Command::modify(&self.termination).with(events).with(signals);
        subtract.into_iter().chain([Action::new(ContextId::NULL, [modify])]).collect()
    }

    pub fn disconnect(&mut self) -> Vec<Action> {
        self.is_in_call = true;
        self.leave_context(
            Events::new(self.request_id(IN_CALL), self.call_events()),
            Signals::new(self.standing_signals()),
        )
    }

    pub fn release(&mut self, ends_call: bool, is_strict: bool) -> Vec<Action> {
        self.standing.clear();
        // A call that we know nothing of may be one that has waited for us.
        let ends_call = ends_call || std::mem::replace(&mut self.was_armed, true);
        (self.is_in_call, self.call) = (false, self.call.wrapping_add(1));
        let finish = (ends_call && self.family == Family::Stimal).then(|| Signal::new("stimal/cfin"));
        self.leave_context(self.idle_events(is_strict), Signals::new(finish))
    }
}
