//! The equipment of one side or of both as a single node, with one report for each call.

use std::collections::{BTreeMap, VecDeque};
use std::ops::ControlFlow;
use std::time::Instant;

use super::calls::Report;
use super::{Equipment, Options, Tally};
use crate::config::{Config, Sides};
use crate::gateway::node::{Channel, Input, Node, Output, Status};
use crate::yaml;

/// Hears of each call as it ends, with its number from 1, and may break off the run.
pub type Observer = Box<dyn FnMut(usize, &Report) -> ControlFlow<()>>;

pub struct FarEnds {
    pub tally: Tally,
    pub observer: Option<Observer>,
    ends: Vec<Equipment>,
    /// By line: halves of calls that wait for the other half, and the end that they are from.
    halves: BTreeMap<usize, VecDeque<(usize, Report)>>,
}

impl FarEnds {
    /// `far` comes from [`Config::far_end`], and says which sides there are.
    pub fn new(far: &Config, options: &Options, now: Instant) -> Result<Self, yaml::Error> {
        let v5 = (far.sides != Sides::H248).then(|| Equipment::v5(far, options, now)).transpose()?;
        let h248 = (far.sides != Sides::V5).then(|| Equipment::h248(far, options, now));
        Ok(Self {
            tally: Tally::default(),
            observer: None,
            ends: v5.into_iter().chain(h248).collect(),
            halves: BTreeMap::new(),
        })
    }

    /// Whether the run was broken off.
    pub fn was_stopped(&self) -> bool {
        self.ends.iter().any(Equipment::was_stopped)
    }

    /// What keeps calls from getting through, as far as each end knows.
    pub fn obstacles(&self) -> Vec<String> {
        self.ends.iter().filter_map(|end| Some(format!("{}: {}", end.name(), end.obstacle()?))).collect()
    }

    /// What lines with no call still hold.
    pub fn leftovers(&self, config: &Config) -> Vec<String> {
        let describe = |end: &Equipment, line: usize, what| {
            format!("{}: {} is left with {what}", end.name(), config.lines[line].termination)
        };
        self.ends.iter().flat_map(|end| end.leftovers().map(move |(line, what)| describe(end, line, what))).collect()
    }

    fn collect(&mut self, now: Instant) {
        while let Some(report) = self.poll_report() {
            self.tally.add(&report);
            if self.observer.as_mut().is_some_and(|observer| observer(self.tally.calls, &report).is_break()) {
                self.ends.iter_mut().for_each(|end| end.handle(Input::Stop, now));
            }
        }
    }

    /// The next call that has ended at every end that took part in it.
    fn poll_report(&mut self) -> Option<Report> {
        for (index, end) in self.ends.iter_mut().enumerate() {
            while let Some(mut half) = end.poll_report() {
                half.failure = half.failure.map(|cause| format!("{}: {cause}", end.name()));
                let waiting = self.halves.entry(half.line).or_default();
                match waiting.pop_front_if(|(from, other)| *from != index && other.direction == half.direction) {
                    Some((_, other)) => return Some(join(other, half)),
                    None => waiting.push_back((index, half)),
                }
            }
        }
        self.halves.retain(|_, waiting| !waiting.is_empty());
        let is_awaited = |line, from| {
            self.ends.iter().enumerate().any(|(index, end)| index != from && end.is_busy(line) && !end.finished())
        };
        self.halves
            .iter_mut()
            .find_map(|(&line, waiting)| waiting.pop_front_if(|(from, _)| !is_awaited(line, *from)))
            .map(|(_, half)| half)
    }
}

fn join(mut first: Report, second: Report) -> Report {
    let failures: Vec<_> = first.failure.into_iter().chain(second.failure).collect();
    first.heard.extend(second.heard);
    Report {
        meter_pulses: first.meter_pulses.min(second.meter_pulses),
        failure: (!failures.is_empty()).then(|| failures.join("; ")),
        ..first
    }
}

impl Node for FarEnds {
    /// Each end ignores what is not of its own side.
    fn handle(&mut self, input: Input<'_>, now: Instant) {
        self.ends.iter_mut().for_each(|end| end.handle(input.clone(), now));
        self.collect(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.ends.iter_mut().for_each(|end| end.handle_timeout(now));
        self.collect(now);
    }

    fn poll_output(&mut self) -> Option<Output> {
        self.ends.iter_mut().find_map(Equipment::poll_output)
    }

    fn poll_frame(&mut self, channel: Channel, now: Instant) -> Option<Vec<u8>> {
        self.ends.iter_mut().find_map(|end| end.poll_frame(channel, now))
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.ends.iter().filter_map(Equipment::next_deadline).min()
    }

    fn status(&self, _: Instant) -> Status {
        Status { problems: self.obstacles(), ..Status::default() }
    }

    fn finished(&self) -> bool {
        self.ends.iter().all(Equipment::finished)
    }
}
