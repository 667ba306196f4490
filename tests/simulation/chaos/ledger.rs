//! What each end has sent and what the other has got, and whether the two agree.

use std::time::Duration;

use v5gw::sim::Act;
use v5gw::sim::line::{CLEAR, METER_PULSE, OFF_HOOK, ON_HOOK, RECALL, Seen, pulses};
use v5gw::v5::wire::pstn::{Element, PulseType};

use super::weather::Climate;
use super::{Totals, Verdict};
use crate::rig::{Shape, World};

/// For this long after a path has ended, the hook may be stated again. The switch may hear of the end first.
const RESTATING: Duration = Duration::from_secs(60);

/// A request is repeated for 20 s, and the network may hold the last copy for 5 s more.
const COPYING: Duration = Duration::from_secs(25);
/// A refusal names its signal only by kind, and comes within this time.
const REFUSING: Duration = Duration::from_secs(45);
/// The cabinet has its path within this time of a seizure, unless the C-channel has stalled.
const CROSSING: Duration = Duration::from_secs(1);
/// A request without a reply is given up after this time, and its signal is refused.
const GIVING_UP: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Switch,
    Access,
}

#[derive(Clone, Debug)]
struct Mark {
    element: Element,
    at: Duration,
    /// It was sent while its path stood, or was delivered when no late copy of a request can explain it.
    is_owed: bool,
}

/// Signals that must keep their order.
#[derive(Default)]
struct Stream {
    sent: Vec<Mark>,
    delivered: Vec<Mark>,
}

#[derive(Default)]
struct Line {
    /// From the subscriber, digits that go apart, and to the subscriber.
    up: Stream,
    digits: Stream,
    down: Stream,
    /// The switch has seen the seizure, and neither end has seen the path end since.
    stands: bool,
    /// When either end has.
    breaks: Vec<Duration>,
    /// Its gateway has registered again, and its next report may be the last one made anew.
    may_repeat_until: Option<Duration>,
    pulses_sent: u64,
    pulses_delivered: u64,
    /// Those that the switch knows to be in doubt, or that were in a process when it was killed.
    pulses_excused: u64,
}

pub struct Ledger {
    lines: Vec<Line>,
    /// Digits wait in a digit map, where other signals pass them: the softswitch collects four and
    /// wants no more, and before version 3 a map must be armed again after each.
    has_digits_apart: bool,
    /// The simulated access gateway's events have no TimeStamp to tell a repeat by.
    has_unstamped_reports: bool,
    /// Then a call that fails may cut short the pulses that are playing.
    is_harsh: bool,
    /// The gateways' `meter_pulses_lost` that is not of this round.
    reported_before: u64,
    /// By the end that it serves: when a party was last killed, and forgot which requests it had obeyed.
    killed_at: [Option<Duration>; 2],
}

fn meter_pulses(element: &Element) -> u64 {
    pulses(element, PulseType::METER_PULSE) as u64
}

/// The signals that are followed, with each pulse on its own.
fn marks(element: &Element, at: Duration, is_owed: bool) -> impl Iterator<Item = Mark> {
    let (element, count) = match element {
        Element::Pulsed(pulse) => (
            [METER_PULSE, CLEAR, RECALL].into_iter().find(|known| pulses(known, pulse.kind) > 0),
            pulses(element, pulse.kind),
        ),
        &OFF_HOOK | &ON_HOOK | Element::Digit { .. } => (Some(element.clone()), 1),
        _ => (None, 0),
    };
    element.into_iter().flat_map(move |element| std::iter::repeat_n(Mark { element, at, is_owed }, count))
}

impl Ledger {
    pub fn new(world: &World, climate: Climate) -> Self {
        Self {
            is_harsh: climate == Climate::Harsh,
            has_unstamped_reports: climate == Climate::Harsh && world.site.shape == Shape::Mgc,
            lines: (0..world.site.lines).map(|_| Line::default()).collect(),
            has_digits_apart: world.site.shape == Shape::Mg || world.site.h248.starts_with("version"),
            reported_before: world.count("meter_pulses_lost"),
            killed_at: [None; 2],
        }
    }

    pub fn act(&mut self, end: End, line: usize, act: &Act, now: Duration) {
        let line = &mut self.lines[line];
        match act {
            Act::Release => line.break_off(now),
            Act::Signal(element) => {
                line.pulses_sent += meter_pulses(element);
                let is_apart = self.has_digits_apart && matches!(element, Element::Digit { .. });
                let is_owed = line.stands && !is_apart && !line.is_no_change(element);
                let stream = match end {
                    End::Switch => &mut line.down,
                    End::Access if is_apart => &mut line.digits,
                    End::Access => &mut line.up,
                };
                stream.sent.extend(marks(element, now, is_owed));
            }
            _ => {}
        }
    }

    pub fn see(&mut self, end: End, index: usize, seen: &Seen, now: Duration) -> Verdict {
        let line = &mut self.lines[index];
        match seen {
            // The exchange is told, so the loss is not silent.
            Seen::Signal(Element::ResourceUnavailable(copy)) => {
                let refused = Vec::from_iter(copy.element().iter().flat_map(|element| marks(element, now, false)));
                let recent = line.down.sent.iter_mut().rev().take_while(|sent| now < sent.at + REFUSING);
                recent.for_each(|sent| sent.is_owed &= refused.iter().all(|mark| mark.element != sent.element));
            }
            Seen::Signal(element) => {
                line.pulses_delivered += meter_pulses(element);
                line.stands |= *element == OFF_HOOK;
                let may_be_repeat =
                    line.may_repeat_until.take_if(|_| end == End::Switch).is_some_and(|until| now < until);
                let stream = match element {
                    _ if end == End::Access => &mut line.down,
                    Element::Digit { .. } if self.has_digits_apart => &mut line.digits,
                    _ => &mut line.up,
                };
                let may_be_copy = self.killed_at[end as usize].is_some_and(|at| now < at + COPYING);
                stream.delivered.extend(marks(element, now, !may_be_copy && !may_be_repeat));
            }
            Seen::Stopped(element) if meter_pulses(element) > 0 && !self.is_harsh => {
                return Err(format!("line {index}: meter pulses were cut short"));
            }
            Seen::Unconfirmed(element) => line.pulses_excused += meter_pulses(element),
            Seen::Released | Seen::Fault(_) | Seen::Service(false) => line.break_off(now),
            // No path has stood until now, whatever the switch has been told.
            Seen::Service(true) if end == End::Access => {
                line.break_off(now);
                line.may_repeat_until = self.has_unstamped_reports.then_some(now + COPYING);
            }
            // The hook is stated again, however long the port has been blocked.
            Seen::Service(true) if !line.stands => line.break_off(now),
            // The switch has acted on a seizure whose path the cabinet had long given up.
            Seen::Accepted if self.is_harsh && end == End::Access => {
                let early = line.down.sent.iter_mut().filter(|sent| sent.at + CROSSING < now);
                early.filter(|sent| Some(&sent.at) >= line.breaks.last()).for_each(|sent| sent.is_owed = false);
            }
            _ => {}
        }
        Ok(())
    }

    /// A party is killed, with the pulses that it holds and its count of those that it has lost.
    pub fn kill(&mut self, world: &mut World, place: usize) {
        if world.obeys_commands(place) {
            self.killed_at[End::Access as usize] = Some(world.net.elapsed());
        } else if place == 0 && world.site.shape == Shape::Mg {
            self.killed_at[End::Switch as usize] = Some(world.net.elapsed());
        }
        for line in &mut self.lines {
            line.break_off(world.net.elapsed());
            line.pulses_excused = line.pulses_sent.saturating_sub(line.pulses_delivered);
        }
        world.restart(place, true);
        self.reported_before = world.count("meter_pulses_lost");
    }

    pub fn close(&self, world: &World, totals: &mut Totals) -> Verdict {
        for (index, line) in self.lines.iter().enumerate() {
            for stream in [&line.up, &line.digits, &line.down] {
                stream.check(&line.breaks).map_err(|fault| format!("line {index}: {fault}"))?;
                totals.signals_sent += stream.sent.len() as u64;
                totals.signals_delivered += stream.delivered.len() as u64;
            }
            totals.pulses_sent += line.pulses_sent;
            totals.pulses_delivered += line.pulses_delivered;
        }
        let missing = Vec::from_iter(
            self.lines.iter().map(|line| line.pulses_sent.saturating_sub(line.pulses_delivered + line.pulses_excused)),
        );
        let reported = world.count("meter_pulses_lost") - self.reported_before;
        if reported < missing.iter().sum() {
            return Err(format!("the lines lack {missing:?} meter pulses, but {reported} were reported lost"));
        }
        Ok(())
    }
}

impl Line {
    /// The hook returns to the state that the switch knows, from one that was lost with its path.
    fn is_no_change(&self, element: &Element) -> bool {
        let hook = |marks: &[Mark]| marks.iter().rfind(|mark| matches!(mark.element, OFF_HOOK | ON_HOOK)).cloned();
        hook(&self.up.delivered).is_some_and(|known| known.element == *element)
            && hook(&self.up.sent).is_some_and(|last| Some(&last.at) <= self.breaks.last())
    }

    fn break_off(&mut self, now: Duration) {
        self.stands = false;
        self.breaks.push(now);
    }
}

impl Stream {
    /// Looks for a way to read what was delivered as what was sent, in order, in which each signal
    /// that is left out has seen its path end before the next one arrived.
    fn check(&self, breaks: &[Duration]) -> Verdict {
        let is_excused = |mark: &Mark, by: Duration| {
            // Its refusal may have been lost with the path.
            let by = if by >= mark.at + GIVING_UP { by.max(mark.at + REFUSING) } else { by };
            !mark.is_owed || breaks.iter().any(|at| (mark.at..=by).contains(at))
        };
        // In each reading so far, the first signal that has been neither delivered nor left out.
        let mut readings = vec![0];
        for got in &self.delivered {
            let is_restated = matches!(got.element, OFF_HOOK | ON_HOOK)
                && breaks.iter().any(|&at| (at.saturating_sub(CROSSING)..=at + RESTATING).contains(&got.at));
            let mut next = if is_restated || !got.is_owed { readings.clone() } else { Vec::new() };
            let mut tried = 0;
            for &first in &readings {
                for (place, sent) in
                    self.sent.iter().enumerate().skip(first.max(tried)).take_while(|(_, sent)| sent.at <= got.at)
                {
                    tried = place + 1;
                    next.extend((sent.element == got.element).then_some(tried));
                    if !is_excused(sent, got.at) {
                        break;
                    }
                }
            }
            if next.is_empty() {
                let due = self.sent.get(readings[readings.len() - 1]).map(|due| (due.element.to_string(), due.at));
                return Err(format!(
                    "{} at {:.3?} comes twice, out of order or after a loss; due was {due:.3?}",
                    got.element, got.at
                ));
            }
            next.sort_unstable();
            next.dedup();
            readings = next;
        }
        match self.sent[readings[readings.len() - 1]..].iter().find(|sent| !is_excused(sent, Duration::MAX)) {
            Some(lost) => Err(format!("{} at {:.3?} was lost while its path stood", lost.element, lost.at)),
            None => Ok(()),
        }
    }
}

#[test]
fn a_signal_that_is_doubled_moved_or_lost_is_found_unless_its_path_has_ended() {
    let check = |delivered: &[u8], breaks: &[u64]| {
        let marks = |digits: &[u8], at| {
            let digit =
                |&value| Element::Digit { digit: v5gw::v5::wire::pstn::Digit::new(value).unwrap(), acknowledge: false };
            Vec::from_iter(digits.iter().map(digit).map(|element| Mark {
                element,
                at: Duration::from_secs(at),
                is_owed: true,
            }))
        };
        let breaks = Vec::from_iter(breaks.iter().copied().map(Duration::from_secs));
        Stream { sent: marks(&[1, 2, 3], 10), delivered: marks(delivered, 20) }.check(&breaks).is_ok()
    };
    assert!(check(&[1, 2, 3], &[]) && check(&[1, 3], &[15]) && check(&[1], &[25]));
    assert!(!check(&[1, 3], &[5, 25]) && !check(&[1, 2], &[5]));
    assert!(!check(&[1, 2, 2, 3], &[15]) && !check(&[2, 1, 3], &[15]));
}
