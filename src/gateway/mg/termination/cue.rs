//! What a signal amounts to: something on the line, a sound in the speech path, and an end.

use std::time::Duration;

use super::Termination;
use crate::gateway::mg::line::{Pace, Phases, SHORTEST_INTERVAL};
use crate::gateway::mg::shared::{Outcome, Shared, refusal};
use crate::h248::packages::{self, Item};
use crate::h248::{CompletionReason, ErrorCode, ParameterValue, Signal, SignalDirection, SignalType, Value};
use crate::mapping::gateway::GatewayLine;
use crate::mapping::line_signal::Order;
use crate::media::{self, CallerDisplay, Digit, Direction};
use crate::v5::wire::pstn::SteadyType;

/// Duration counts hundredths of a second.
const DURATION_UNIT: Duration = Duration::from_millis(10);
const KEY_TIME: Duration = Duration::from_millis(80);
/// For a brief tone that the tone plan does not end by itself.
const BRIEF_TONE: Duration = Duration::from_secs(1);
/// From a ring splash or a reversal to the caller display.
const AFTER_ALERT: Duration = Duration::from_millis(800);
/// Beyond the longest caller display, which takes about 3 s.
const DISPLAY_TIME: Duration = Duration::from_secs(5);
/// How much later than expected the AN or the voice path may tell that a signal is over.
const PATIENCE: Duration = Duration::from_secs(10);

/// Who tells that a signal is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ender {
    /// Its time, if it has one.
    Clock,
    VoicePath,
    /// With a pulse notification.
    AccessNetwork,
    Meter,
}

#[derive(Clone, Debug)]
pub struct Cue {
    /// For the mapping to translate.
    pub on_line: Option<Signal>,
    pub sound: Option<(media::Signal, Direction)>,
    pub ender: Ender,
    /// At the latest.
    pub length: Option<Duration>,
    /// V5 cannot stop it once it is sent.
    pub runs_out: bool,
    pub rings: bool,
    pub pace: Option<Pace>,
    pub phases: Option<Box<Phases>>,
}

impl Cue {
    /// Silence for that long.
    pub fn pause(length: Option<Duration>) -> Self {
        Self {
            on_line: None,
            sound: None,
            ender: Ender::Clock,
            length,
            runs_out: false,
            rings: false,
            pace: None,
            phases: None,
        }
    }

    pub fn never_ends(&self) -> bool {
        self.length.is_none() && self.ender == Ender::Clock
    }

    fn brief_sound(sound: media::Signal, length: Duration, direction: Direction) -> Self {
        Self { sound: Some((sound, direction)), ender: Ender::VoicePath, ..Self::pause(Some(length + PATIENCE)) }
    }
}

/// The key of a tone id of `dg` and `dd`.
fn key(id: &str) -> Option<Digit> {
    match id.to_ascii_lowercase().as_bytes() {
        b"ds" => Digit::from_char('*'),
        b"do" => Digit::from_char('#'),
        [b'd', key] => Digit::from_char(char::from(*key)),
        _ => None,
    }
}

fn milliseconds(signal: &Signal, name: &str) -> Option<Duration> {
    signal.value(name).and_then(Value::as_int).map(Duration::from_millis)
}

fn direction(signal: &Signal) -> Direction {
    match (signal.direction, signal.value("btd")) {
        (Some(SignalDirection::Internal), _) => Direction::Internal,
        (Some(SignalDirection::Both), _) => Direction::Both,
        (None, Some(towards)) if towards.is("INT") => Direction::Internal,
        (None, Some(towards)) if towards.is("BOTH") => Direction::Both,
        _ => Direction::External,
    }
}

/// How long a signal lasts by its type, where `usual` is its provisioned time.
fn length(signal: &Signal, item: &Item, usual: Duration) -> Option<Duration> {
    let stated = signal.duration.map(|hundredths| DURATION_UNIT * u32::from(hundredths.max(1)));
    match signal.signal_type.or(item.signal_type) {
        Some(SignalType::OnOff) => None,
        Some(SignalType::Brief) => stated.or(Some(BRIEF_TONE)),
        _ => stated.or(Some(usual)),
    }
}

impl Termination {
    pub(super) fn cue(&self, shared: &Shared, signal: &Signal) -> Outcome<Cue> {
        let item = packages::item(packages::Kind::Signal, &signal.name)?;
        let settings = shared.settings();
        let tone = |name: String| {
            let usual = if name == "cg/rt" { settings.ring_time } else { settings.tone_time };
            let sound = Some((media::Signal::Tone { name, duration: None }, direction(signal)));
            Cue { sound, ..Cue::pause(length(signal, item, usual)) }
        };
        let keys = |digits: Vec<Digit>| {
            let on = signal.duration.map_or(KEY_TIME, |hundredths| DURATION_UNIT * u32::from(hundredths.max(1)));
            let off = milliseconds(signal, "ind").unwrap_or(KEY_TIME).min(PATIENCE);
            let length = (on + off) * digits.len() as u32;
            Cue::brief_sound(media::Signal::Digits { digits, on, off }, length, direction(signal))
        };
        let cannot = || refusal(ErrorCode::CANNOT_GENERATE_SIGNAL, &signal.name);
        match (item.package, item.name) {
            ("dg", id) => Ok(keys(key(id).into_iter().collect())),
            ("cg" | "xcg" | "srvtn", _) => Ok(tone(format!("{}/{}", item.package, item.name))),
            ("alert", "cw") => Ok(Cue {
                length: length(signal, item, BRIEF_TONE).map(|time| time.max(BRIEF_TONE)),
                ..tone("alert/cw".into())
            }),
            ("tonegen", _) => {
                let ids = signal.parameter("tl").map_or(&[][..], ParameterValue::values);
                match (ids.iter().map(|id| key(id.as_str())).collect(), ids) {
                    (Some(digits), _) => Ok(keys(digits)),
                    (None, [id]) => {
                        let package = packages::find(signal.name.package.as_str());
                        let found = package
                            .and_then(|package| package.item(packages::Kind::Signal, id.as_str()))
                            .ok_or_else(cannot)?;
                        Ok(tone(format!("{}/{}", found.package, found.name)))
                    }
                    _ => Err(cannot()),
                }
            }
            ("andisp", _) => self.display_cue(shared, signal, item),
            ("amet", "phsm") => {
                let phases = Phases::new(signal)?;
                Ok(Cue { length: phases.length(), phases: Some(Box::new(phases)), ..Cue::pause(None) })
            }
            _ => self.line_cue(shared, signal.clone(), item),
        }
    }

    fn display_cue(&self, shared: &Shared, signal: &Signal, item: &Item) -> Outcome<Cue> {
        let off_hook = self.line().is_some_and(|line| line.translator.state.is_off_hook());
        let message =
            signal.value(if item.name == "dwa" { "ddb" } else { "db" }).and_then(Value::as_octets).unwrap_or_default();
        if message.len() > usize::from(u8::MAX) + 3 {
            return Err(refusal(ErrorCode::UNKNOWN_VALUE, "the caller display is longer than its format allows"));
        }
        let mut display =
            CallerDisplay { message, modulation: shared.settings().display, off_hook, ..CallerDisplay::default() };
        if item.name == "dwa" && !off_hook {
            let mut ringing = signal.clone();
            ringing.parameters.retain(|parameter| !parameter.name.is("ddb"));
            display.delay = shared.settings().display_delay;
            let sound = (!display.message.is_empty()).then_some((media::Signal::Display(display), Direction::External));
            return Ok(Cue { sound, ..self.line_cue(shared, ringing, item)? });
        }
        let alert = signal.value("tas");
        let is = |name| alert.is_some_and(|alert| alert.is(name));
        let on_line = [("rp", "alert/rs"), ("lr", "xal/las")]
            .into_iter()
            .find(|(alert, _)| is(alert))
            .map(|(_, name)| Signal::new(name));
        display.alerting_tone = is("dt") || off_hook && alert.is_none();
        display.delay = if on_line.is_some() { AFTER_ALERT } else { Duration::ZERO };
        Ok(Cue { on_line, ..Cue::brief_sound(media::Signal::Display(display), DISPLAY_TIME, Direction::External) })
    }

    fn line_cue(&self, shared: &Shared, mut signal: Signal, item: &Item) -> Outcome<Cue> {
        let (tables, settings) = (&shared.gateways[self.gateway].tables, shared.settings());
        let order = GatewayLine::check_signal(tables, &signal)
            .map_err(|unmapped| crate::h248::ErrorDescriptor::from(&unmapped))?;
        let mut cue = Cue::pause(length(&signal, item, settings.ring_time));
        let is_notified = signal
            .notify_completion
            .iter()
            .any(|reason| matches!(reason, CompletionReason::TimeOut | CompletionReason::Iteration));
        let brief = |time: Duration, is_notified: bool| match is_notified {
            true => Cue { runs_out: true, ender: Ender::AccessNetwork, ..Cue::pause(Some(time * 2 + PATIENCE)) },
            false => Cue { runs_out: true, ..Cue::pause(Some(time.max(DURATION_UNIT))) },
        };
        match order {
            Order::Ringing(_) => cue.rings = true,
            Order::Pulses(pulses) => {
                let interval = milliseconds(&signal, "pri").filter(|interval| *interval >= SHORTEST_INTERVAL);
                let stated = DURATION_UNIT * u32::from(signal.duration.unwrap_or(0));
                let time = interval.unwrap_or(tables.timing.pulse + stated).saturating_mul(pulses.count.unwrap_or(1));
                cue = Cue { pace: interval.map(Pace::Burst), ..brief(time, is_notified) };
            }
            Order::Digits(digits) => {
                cue = brief(
                    tables.timing.digit * digits.len() as u32,
                    signal.notify_completion.contains(&CompletionReason::TimeOut),
                )
            }
            Order::Sequence(_) => cue = brief(tables.timing.sequence, false),
            Order::Finish | Order::Steady { kind: SteadyType::STOP_RINGING, .. } => cue = brief(Duration::ZERO, false),
            Order::Meter { interval, .. } if interval < SHORTEST_INTERVAL => {
                return Err(refusal(
                    ErrorCode::UNKNOWN_VALUE,
                    format_args!("meter pulses less than {SHORTEST_INTERVAL:?} apart"),
                ));
            }
            Order::Meter { count, interval } => {
                cue.pace = Some(Pace::Periodic(interval));
                cue.ender = if count.is_some() { Ender::Meter } else { Ender::Clock };
                // A brief signal ends by itself, which a count does with its last pulse.
                cue.length = cue.length.filter(|_| count.is_none() || signal.signal_type == Some(SignalType::TimeOut));
            }
            Order::Steady { .. } | Order::InBand => {}
        }
        signal.keep_active = false;
        Ok(Cue { on_line: Some(signal), ..cue })
    }
}
