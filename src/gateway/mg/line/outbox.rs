//! Paces meter pulses. V5 has no word for "when the last is over", so a pulse or a DISCONNECT
//! that came too early might cut short those that the AN is still giving.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use tracing::warn;

use crate::gateway::mg::shared::Shared;
use crate::mapping::primitive::Primitive;
use crate::v5::wire::pstn::{AcknowledgeRequest, Element, PulseCount, PulsedSignal};

/// No meter counts faster.
pub const SHORTEST_INTERVAL: Duration = Duration::from_millis(50);
const MAX_WAITING: usize = 256;

/// The time that a controller has stated from one meter pulse to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    Burst(Duration),
    Periodic(Duration),
}

#[derive(Debug)]
struct Waiting {
    primitive: Primitive,
    /// For each meter pulse.
    time: Duration,
    /// Its pulses go one at a time, and other signals may pass between them.
    is_spread: bool,
}

#[derive(Debug, Default)]
pub struct Outbox {
    waiting: VecDeque<Waiting>,
    /// When the pulses sent so far are over.
    free_at: Option<Instant>,
    /// How many the last message carried.
    last_count: u8,
    /// When the release goes ahead of the pulses that are left.
    release_by: Option<Instant>,
}

/// Counts signals that did not reach the line, or may not have.
pub fn count_lost(shared: &mut Shared, elements: &[Element]) {
    let pulses: u64 = elements.iter().map(Element::meter_pulses).sum();
    shared.counters.signals_lost += elements.len() as u64;
    shared.counters.meter_pulses_lost += pulses;
    if pulses > 0 {
        warn!(pulses, "meter pulses may not have reached the line");
    }
}

impl Waiting {
    fn is_release(&self) -> bool {
        matches!(self.primitive, Primitive::Disconnect(_))
    }

    fn pulses(&self) -> Option<(PulsedSignal, u8)> {
        match self.primitive.element()? {
            element @ Element::Pulsed(pulse) if element.meter_pulses() > 0 => {
                Some((*pulse, element.meter_pulses() as u8))
            }
            _ => None,
        }
    }

    /// Leaves the first pulse, and returns the others.
    fn split(&mut self) -> Option<Self> {
        let (pulse, count) = self.pulses().filter(|_| self.is_spread)?;
        let asked = pulse.acknowledge().unwrap_or(AcknowledgeRequest::NONE);
        let rest =
            Element::Pulsed(pulse.with_count(asked, PulseCount::new(count.checked_sub(1).filter(|&left| left > 0)?)?));
        let asked = if asked == AcknowledgeRequest::AFTER_ALL { AcknowledgeRequest::NONE } else { asked };
        let first = Element::Pulsed(pulse.with_count(asked, PulseCount::new(1)?));
        self.primitive = match self.primitive {
            Primitive::Establish(_) => Primitive::Establish(Some(first)),
            _ => Primitive::Signal(first),
        };
        Some(Self { primitive: Primitive::Signal(rest), ..*self })
    }
}

impl Outbox {
    pub fn deadline(&self) -> Option<Instant> {
        self.free_at
    }

    pub fn holds_release(&self) -> bool {
        self.waiting.iter().any(Waiting::is_release)
    }

    /// The subscriber wants a new call, perhaps an emergency, and the release is in its way.
    pub fn hurry(&mut self, shared: &Shared) {
        let settings = shared.settings();
        self.release_by.get_or_insert(shared.now + settings.meter_release_wait);
        self.free_at = self.free_at.map(|at| at.min(shared.now + settings.meter_spacing * self.last_count.into()));
        for waiting in self.waiting.iter_mut().take_while(|waiting| !waiting.is_release()) {
            waiting.time = waiting.time.min(settings.meter_spacing);
            waiting.is_spread = waiting.pulses().is_some();
        }
    }

    /// `burst` and `period` are the intervals that the controller has stated, if any.
    pub fn push(
        &mut self,
        shared: &mut Shared,
        line: usize,
        primitive: Primitive,
        burst: Option<Duration>,
        period: Option<Duration>,
    ) {
        let usual = shared.settings().meter_spacing;
        let time = burst.unwrap_or(period.map_or(usual, |period| period.min(usual)));
        let mut new = Waiting { primitive, time, is_spread: burst.is_some() || period.is_some() };
        new.is_spread &= new.pulses().is_some();
        let must_wait = new.pulses().is_some() || new.is_release();
        if !must_wait && self.waiting.iter().all(|waiting| waiting.is_spread) {
            return self.send(shared, line, new);
        }
        match new.primitive.element() {
            Some(element) if self.waiting.len() >= MAX_WAITING => count_lost(shared, std::slice::from_ref(element)),
            _ => self.waiting.push_back(new),
        }
        self.flush(shared, line);
    }

    pub fn flush(&mut self, shared: &mut Shared, line: usize) {
        if self.release_by.take_if(|at| *at <= shared.now).is_some() {
            let release = self.waiting.iter().position(Waiting::is_release).unwrap_or(0);
            let left = self.waiting.drain(..release).filter_map(|waiting| waiting.primitive.element().cloned());
            count_lost(shared, &Vec::from_iter(left));
        }
        loop {
            self.free_at.take_if(|at| *at <= shared.now);
            let is_busy = self.free_at.is_some();
            let may_go = |next: &mut Waiting| !is_busy || next.pulses().is_none() && !next.is_release();
            let Some(mut next) = self.waiting.pop_front_if(may_go) else { break };
            if let Some(rest) = next.split() {
                self.waiting.push_front(rest);
            }
            self.send(shared, line, next);
        }
        if self.waiting.is_empty() {
            self.waiting = VecDeque::new();
        }
    }

    /// The path has ended: what waited for it is lost, and what waited for the next path goes.
    pub fn abandon_path(&mut self, shared: &mut Shared, line: usize) {
        let release = self.waiting.iter().position(Waiting::is_release);
        let next = self.waiting.split_off(release.map_or(self.waiting.len(), |at| at + 1));
        self.abandon(shared);
        self.waiting = next;
        self.flush(shared, line);
    }

    pub fn abandon(&mut self, shared: &mut Shared) {
        let waiting = std::mem::take(self).waiting;
        count_lost(shared, &Vec::from_iter(waiting.iter().filter_map(|waiting| waiting.primitive.element().cloned())));
    }

    fn send(&mut self, shared: &mut Shared, line: usize, next: Waiting) {
        self.release_by.take_if(|_| next.is_release());
        let (pulses, element) = (next.pulses(), next.primitive.element().cloned());
        if !shared.interfaces.send(line, next.primitive, shared.now) {
            return count_lost(shared, element.as_slice());
        }
        if let Some((_, count)) = pulses {
            shared.counters.meter_pulses += u64::from(count);
            (self.free_at, self.last_count) = (Some(shared.now + next.time * count.into()), count);
        }
    }
}
