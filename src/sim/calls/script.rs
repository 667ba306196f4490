//! The four halves of a call: each party's, in each direction.

use std::time::Duration;

use super::{Number, Party};
use crate::sim::line::{Act, CLEAR, METER_PULSE, OFF_HOOK, ON_HOOK, RECALL, REVERSAL};
use crate::sim::{Direction, Options};
use crate::v5::wire::pstn::{Element, RingingType};

/// Between one thing that a subscriber does and the next.
const REACTION: Duration = Duration::from_millis(200);

#[derive(Clone, Debug)]
pub enum Step {
    Do(Act),
    Pause(Duration),
    Await(Cue, Need),
    /// Sends the meter pulses that the dialled number calls for.
    Charge,
    Listen,
    Speak,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cue {
    /// A sign that the switch has noticed the seizure.
    Accepted,
    /// The tone, or a speech path that may carry it.
    DialTone,
    Bearer,
    Number,
    Signal(Element),
    MeterPulses(usize),
    Voice,
    Idle,
}

/// What is asked of equipment that is not simulated. A simulated end owes every cue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Required,
    /// The call goes on without it after a moment.
    Optional,
    /// It is up to a person, so it may take any time.
    Unhurried,
}

pub fn script(party: Party, direction: Direction, line: usize, number: &Number, options: &Options) -> Vec<Step> {
    use Need::{Optional, Required, Unhurried};
    use Step::{Await, Charge, Do, Listen, Pause, Speak};
    let send = |element| Do(Act::Signal(element));
    match (party, direction) {
        (Party::Subscriber, Direction::Outgoing) => {
            let charge = usize::from(number.charge());
            let seize = [send(OFF_HOOK), Await(Cue::Accepted, Required), Await(Cue::DialTone, Optional)];
            let dial = digits(number).flat_map(|digit| [Pause(REACTION), send(digit)]);
            let talk = [
                Await(Cue::Signal(REVERSAL), Optional),
                Speak,
                Listen,
                Await(Cue::MeterPulses(charge), Optional),
                Await(Cue::Voice, Optional),
                Pause(options.hold),
                send(RECALL),
                Await(Cue::MeterPulses(charge + 1), Optional),
                Pause(REACTION),
            ];
            seize.into_iter().chain(dial).chain(talk).collect()
        }
        (Party::Switch, Direction::Outgoing) => vec![
            Do(Act::DialTone),
            Await(Cue::Number, Unhurried),
            Do(Act::Connect),
            Await(Cue::Bearer, Required),
            send(REVERSAL),
            Speak,
            Listen,
            Charge,
            Await(Cue::Signal(RECALL), Unhurried),
            Await(Cue::Voice, Optional),
            // This pulse tells the subscriber that the recall and the tone have arrived.
            send(METER_PULSE),
            Await(Cue::Signal(ON_HOOK), Unhurried),
        ],
        (Party::Switch, Direction::Incoming) => vec![
            Do(Act::Connect),
            Await(Cue::Bearer, Required),
            send(ringing(line)),
            Await(Cue::Signal(OFF_HOOK), Required),
            Speak,
            Listen,
            Await(Cue::Voice, Optional),
            Pause(options.hold),
            // The path must outlast the bearer while the line is off hook.
            Do(Act::Disconnect),
            send(CLEAR),
            Await(Cue::Signal(ON_HOOK), Unhurried),
        ],
        (Party::Subscriber, Direction::Incoming) => {
            let mut steps = vec![Pause(REACTION), send(OFF_HOOK), Listen];
            // The switch clears once it hears us, so we must have heard it by then.
            steps.extend(options.strict.then_some(Await(Cue::Voice, Required)));
            steps.extend([Speak, Pause(options.hold), Await(Cue::Signal(CLEAR), Optional), Pause(REACTION)]);
            steps
        }
    }
}

/// How a party ends a call, whatever has become of it.
pub fn ending(party: Party) -> [Step; 2] {
    let act = if party == Party::Switch { Act::Release } else { Act::Signal(ON_HOOK) };
    [Step::Do(act), Step::Await(Cue::Idle, Need::Required)]
}

/// All that a party gets from a simulated other end, in order, with each pulse on its own.
pub fn expected(party: Party, direction: Direction, line: usize, number: &Number) -> Vec<Element> {
    match (party, direction) {
        (Party::Subscriber, Direction::Outgoing) => {
            [REVERSAL].into_iter().chain((0..=number.charge()).map(|_| METER_PULSE)).collect()
        }
        (Party::Switch, Direction::Outgoing) => {
            [OFF_HOOK].into_iter().chain(digits(number)).chain([RECALL, ON_HOOK]).collect()
        }
        (Party::Subscriber, Direction::Incoming) => vec![ringing(line), CLEAR],
        (Party::Switch, Direction::Incoming) => vec![OFF_HOOK, ON_HOOK],
    }
}

fn digits(number: &Number) -> impl Iterator<Item = Element> {
    number.0.iter().map(|&digit| Element::Digit { digit, acknowledge: false })
}

fn ringing(line: usize) -> Element {
    Element::CadencedRinging(RingingType::new((line % 3) as u8).unwrap_or(RingingType::MIN))
}
