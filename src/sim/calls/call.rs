//! One party's half of one call: it follows its script, and judges what arrives.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::script::{self, Cue, Need, Step};
use super::{Number, Party, Report, voice};
use crate::media::{self, Endpoint, EventKind};
use crate::sim::line::{Act, METER_PULSE, OFF_HOOK, ON_HOOK, REVERSAL, Seen, pulses};
use crate::sim::{Direction, Options};
use crate::v5::wire::pstn::{AcknowledgeRequest, Element, PulseCount, PulseType, PulsedSignal, SteadyType};

/// How long an optional cue is waited for, and the pause that ends a number of unknown length.
const MOMENT: Duration = Duration::from_secs(2);
/// Line signals remembered of one call.
const MAX_SIGNALS: usize = 256;

/// What a call wants done.
pub enum Order {
    Act(Act),
    Media(media::Command),
}

pub struct Call {
    party: Party,
    pub report: Report,
    steps: VecDeque<Step>,
    /// When the present step ends, if nothing ends it sooner.
    pub deadline: Option<Instant>,
    pub is_ending: bool,
    received: Vec<Element>,
    bearer: Option<Endpoint>,
    is_accepted: bool,
    has_dial_tone: bool,
    has_number: bool,
    is_idle: bool,
}

impl Call {
    pub fn new(party: Party, report: Report, bearer: Option<Endpoint>, options: &Options) -> Self {
        Self {
            party,
            steps: script::script(party, report.direction, report.line, &report.number, options).into(),
            report,
            deadline: None,
            is_ending: false,
            received: Vec::new(),
            bearer,
            is_accepted: false,
            has_dial_tone: false,
            has_number: false,
            is_idle: false,
        }
    }

    /// Whether anything has come from the other end.
    pub fn got_through(&self, options: &Options) -> bool {
        // A gateway may accept a seizure before it has a switch to tell.
        !self.received.is_empty() || self.party == Party::Subscriber && self.is_accepted && !options.strict
    }

    pub fn see(&mut self, seen: Seen, now: Instant, options: &Options) {
        match seen {
            Seen::Signal(element) => self.receive(element, now, options),
            Seen::Stopped(element) if pulses(&element, PulseType::METER_PULSE) > 0 => {
                self.fail("meter pulses were cut short")
            }
            Seen::Stopped(REVERSAL) if options.strict && !self.is_ending => {
                self.fail("the polarity went back in mid-call")
            }
            Seen::Stopped(Element::CadencedRinging(_)) => self.ringing_stopped(),
            Seen::Accepted => self.is_accepted = true,
            Seen::DialTone => (self.is_accepted, self.has_dial_tone) = (true, true),
            Seen::Bearer(bearer) => (self.bearer, self.is_accepted) = (bearer, self.is_accepted || bearer.is_some()),
            Seen::NumberComplete => self.has_number = true,
            Seen::Released if options.strict && !self.is_ending => self.fail("the path was cleared in mid-call"),
            Seen::Released => self.end(),
            Seen::Idle => self.is_idle = true,
            Seen::Fault(cause) => self.fail(cause),
            Seen::Service(false) => {
                self.fail("the line went out of service");
                self.steps.retain(|step| !matches!(step, Step::Await(..)));
            }
            Seen::Service(true) | Seen::Stopped(_) | Seen::Unconfirmed(_) => {}
        }
    }

    fn receive(&mut self, element: Element, now: Instant, options: &Options) {
        let count = pulses(&element, PulseType::METER_PULSE);
        let plain = match element {
            // A gateway may put the line back to rest, or restate it between Subtract and release.
            Element::Steady(SteadyType::STOP_RINGING) => return self.ringing_stopped(),
            Element::Steady(SteadyType::NORMAL_POLARITY) | REVERSAL if self.is_ending => return,
            // A new seizure waits for the end of this call.
            OFF_HOOK if self.is_ending => return,
            Element::Pulsed(pulse) => Element::Pulsed(PulsedSignal::new(pulse.kind)),
            Element::ResourceUnavailable(_) if options.strict => {
                return self.fail(format!("the gateway said: {element}"));
            }
            element => element,
        };
        self.report.meter_pulses += count;
        if self.received.len() >= MAX_SIGNALS {
            return;
        }
        match plain {
            Element::Digit { digit, .. } if self.is_dialling() => {
                self.report.number.0.push(digit);
                let number = &self.report.number;
                self.has_number =
                    number.is_for_line(self.report.line) || options.strict && number.0.len() == Number::LENGTH;
                self.deadline = Some(now + if options.strict { options.patience } else { MOMENT });
            }
            ON_HOOK => self.end(),
            _ => {}
        }
        self.received.extend(std::iter::repeat_n(plain, count.max(1)));
    }

    pub fn is_dialling(&self) -> bool {
        matches!(self.steps.front(), Some(Step::Await(Cue::Number, _)))
    }

    fn ringing_stopped(&mut self) {
        if self.steps.iter().any(|step| matches!(step, Step::Do(Act::Signal(OFF_HOOK)))) {
            self.end();
        }
    }

    pub fn hear(&mut self, event: media::Event, orders: &mut Vec<Order>) {
        match event.kind {
            _ if self.is_ending => {}
            EventKind::Played { .. } => orders.extend(self.speak()),
            EventKind::Recorded(audio) if voice::is_heard(self.party.other(), self.report.line, &audio) => {
                self.report.heard = vec![audio]
            }
            EventKind::Recorded(_) => orders.extend(self.listen()),
            _ => {}
        }
    }

    fn speak(&self) -> Option<Order> {
        let tone = media::Signal::Audio(voice::tone(self.party, self.report.line));
        Some(Order::Media(media::Command::play(self.bearer?, 0, tone)))
    }

    fn listen(&self) -> Option<Order> {
        Some(Order::Media(media::Command::Record { endpoint: self.bearer?, samples: voice::LISTEN }))
    }

    pub fn fail(&mut self, cause: impl Into<String>) {
        self.report.failure.get_or_insert(cause.into());
        self.end();
    }

    fn end(&mut self) {
        if !std::mem::replace(&mut self.is_ending, true) {
            (self.steps, self.deadline, self.is_idle) = (script::ending(self.party).into(), None, false);
        }
    }

    /// Takes the steps that can be taken now. True when the call is over.
    pub fn advance(&mut self, now: Instant, options: &Options, orders: &mut Vec<Order>) -> bool {
        loop {
            let Some(step) = self.steps.front().cloned() else {
                if self.is_ending {
                    self.judge(options);
                    return true;
                }
                self.end();
                continue;
            };
            let wait = match &step {
                Step::Pause(time) => Some(Some(*time)),
                Step::Await(cue, _) if self.has(cue, options) => None,
                Step::Await(_, Need::Optional) if !options.strict => Some(Some(MOMENT)),
                Step::Await(_, Need::Unhurried) if !options.strict => Some(None),
                Step::Await(..) => Some(Some(options.patience + options.hold)),
                _ => None,
            };
            if let Some(wait) = wait {
                self.deadline = self.deadline.or(wait.map(|wait| now + wait));
                if self.deadline.is_none_or(|deadline| now < deadline) {
                    return false;
                }
            }
            self.steps.pop_front();
            self.deadline = None;
            match step {
                Step::Await(cue, need) if wait.is_some() && (options.strict || need == Need::Required) => {
                    self.fail(self.lack(&cue))
                }
                Step::Do(act) => self.act(act, orders),
                Step::Charge => {
                    let count = PulseCount::new(self.report.number.charge()).unwrap_or(PulseCount::MIN);
                    let train = PulsedSignal::new(PulseType::METER_PULSE).with_count(AcknowledgeRequest::NONE, count);
                    self.act(
                        Act::Signal(if count == PulseCount::MIN { METER_PULSE } else { Element::Pulsed(train) }),
                        orders,
                    );
                }
                Step::Listen if options.audio => orders.extend(self.listen()),
                Step::Speak if options.audio => orders.extend(self.speak()),
                _ => {}
            }
        }
    }

    fn act(&mut self, act: Act, orders: &mut Vec<Order>) {
        if let Act::Signal(element) = &act {
            self.report.meter_pulses += pulses(element, PulseType::METER_PULSE);
        }
        orders.push(Order::Act(act));
    }

    fn has(&self, cue: &Cue, options: &Options) -> bool {
        match cue {
            Cue::Accepted => self.is_accepted,
            Cue::DialTone => self.has_dial_tone || self.bearer.is_some(),
            Cue::Bearer => self.bearer.is_some(),
            Cue::Number => self.has_number,
            Cue::Signal(element) => self.received.contains(element),
            Cue::MeterPulses(count) => self.report.meter_pulses >= *count,
            Cue::Voice => !options.audio || !self.report.heard.is_empty(),
            Cue::Idle => self.is_idle,
        }
    }

    fn lack(&self, cue: &Cue) -> String {
        match cue {
            Cue::Accepted | Cue::DialTone => "no dial tone came".into(),
            Cue::Bearer => "no speech path was set up".into(),
            Cue::Number => format!("only \"{}\" of the number came", self.report.number),
            Cue::Signal(OFF_HOOK) => "the ringing was not answered".into(),
            Cue::Signal(element) => format!("no {element} came"),
            Cue::MeterPulses(count) => format!("{} of {count} meter pulses came", self.report.meter_pulses),
            Cue::Voice => "the other party was not heard".into(),
            Cue::Idle => "the line was not released".into(),
        }
    }

    fn judge(&mut self, options: &Options) {
        let Report { direction, line, ref number, .. } = self.report;
        let expected = script::expected(self.party, direction, line, number);
        let list = |elements: &[Element]| Vec::from_iter(elements.iter().map(Element::to_string)).join(", ");
        if options.strict && self.received != expected {
            self.fail(format!("expected [{}], but got [{}]", list(&expected), list(&self.received)));
        } else if options.strict && direction == Direction::Outgoing && !number.is_for_line(line) {
            self.fail(format!("{number} is not a number that this line dials"));
        }
    }
}
