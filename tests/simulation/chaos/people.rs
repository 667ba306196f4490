//! Subscribers who do anything at any moment, and a switch that does too. The switch clears only
//! for what it is told, once the faults are over, so it hides no stuck line.

use std::time::Duration;

use fastrand::Rng;
use v5gw::media::Endpoint;
use v5gw::sim::line::{CLEAR, METER_PULSE, OFF_HOOK, ON_HOOK, RECALL, REVERSAL, Seen};
use v5gw::sim::{Act, Family};
use v5gw::v5::wire::pstn::{
    AcknowledgeRequest, Digit, Element, PulseCount, PulseType, PulsedSignal, RingingType, SteadyType,
};

use super::ledger::{End, Ledger};
use super::weather::Climate;
use super::{Verdict, sometime};
use crate::rig::{Shape, World};

const NEVER: Duration = Duration::MAX;
/// The quickest that a subscriber's digits and recalls follow each other.
const FINGER: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Subscriber {
    is_off_hook: bool,
    hangs_up: bool,
    /// Recalls left of a storm.
    recalls: u16,
    next: Duration,
    bearer: Option<Endpoint>,
}

/// The switch's view of a line.
#[derive(Default)]
struct Record {
    is_out_of_service: bool,
    is_off_hook: bool,
    has_call: bool,
    /// A fault or the far end has ended the call.
    must_release: bool,
    is_reversed: bool,
    next: Duration,
    bearer: Option<Endpoint>,
}

pub struct People {
    subscribers: Vec<Subscriber>,
    records: Vec<Record>,
    /// Nobody does anything new.
    is_still: bool,
    /// A longer storm would overflow `mg.event_queue` while the controller is slow.
    longest_storm: u16,
    /// A gateway with `stimal` alone reports only changes, so after a fault it cannot be asked.
    may_miss_off_hook: bool,
    /// Those that the switch has taken or made.
    pub calls: u64,
}

impl People {
    pub fn new(world: &World, climate: Climate, random: &mut Rng) -> Self {
        let mut start = || world.net.elapsed() + sometime(random, &[20, 3000]);
        Self {
            subscribers: (0..world.site.lines).map(|_| Subscriber { next: start(), ..Subscriber::default() }).collect(),
            records: (0..world.site.lines).map(|_| Record { next: start(), ..Record::default() }).collect(),
            is_still: false,
            longest_storm: if climate == Climate::Calm { 140 } else { 20 },
            may_miss_off_hook: climate == Climate::Harsh
                && world.site.shape == Shape::Mgc
                && world.site.family == Family::Stimal,
            calls: 0,
        }
    }

    pub fn next(&self) -> Duration {
        self.subscribers
            .iter()
            .map(|subscriber| subscriber.next)
            .chain(self.records.iter().map(|record| record.next))
            .min()
            .unwrap()
    }

    pub fn hold_still(&mut self) {
        self.is_still = true;
        self.subscribers.iter_mut().for_each(|subscriber| subscriber.next = NEVER);
    }

    /// Has everyone hang up after `delay`.
    pub fn hang_up(&mut self, world: &World, mut delay: impl FnMut() -> Duration) {
        for subscriber in self.subscribers.iter_mut().filter(|subscriber| subscriber.is_off_hook) {
            (subscriber.next, subscriber.hangs_up) = (world.net.elapsed() + delay(), true);
        }
    }

    /// An end has restarted. Receivers that are off hook stay so.
    pub fn forget(&mut self, end: End, world: &mut World, ledger: &mut Ledger) {
        for line in 0..self.records.len() {
            if end == End::Switch {
                self.records[line] = Record { is_out_of_service: true, next: world.net.elapsed(), ..Record::default() };
            } else {
                self.subscribers[line].bearer = None;
                if self.subscribers[line].is_off_hook {
                    perform(world, ledger, End::Access, line, Act::Signal(OFF_HOOK));
                }
            }
        }
    }

    /// A line that the switch cannot use, or is wrong about.
    pub fn misunderstanding(&self) -> Option<String> {
        self.subscribers.iter().zip(&self.records).enumerate().find_map(|(line, (subscriber, record))| {
            let fault = match (subscriber.is_off_hook, record.is_off_hook) {
                _ if record.is_out_of_service => "is out of service",
                (true, false) if !self.may_miss_off_hook => "is off hook, and the switch does not know",
                (false, true) => "is on hook, and the switch does not know",
                _ => return None,
            };
            Some(format!("line {line} {fault}"))
        })
    }

    pub fn check_speech_paths(&self, world: &World) -> Verdict {
        let near = Vec::from_iter(self.records.iter().map(|record| record.bearer));
        let far = Vec::from_iter(self.subscribers.iter().map(|subscriber| subscriber.bearer));
        for (speaker, spoken, listener, heard) in
            [(world.switch, &near, world.access, &far), (world.access, &far, world.switch, &near)]
        {
            for (line, &endpoint) in
                spoken.iter().enumerate().filter_map(|(line, bearer)| Some((line, bearer.as_ref()?)))
            {
                if let Some(other) = spoken[..line].iter().position(|bearer| *bearer == Some(endpoint)) {
                    return Err(format!("line {other} and line {line} both own {endpoint}"));
                }
                let reached = world.net.trace(speaker, endpoint, listener);
                if let Some(other) = (0..heard.len())
                    .find(|&other| other != line && heard[other].is_some_and(|bearer| reached.contains(&bearer)))
                {
                    return Err(format!("line {other} hears what is said on line {line} into {endpoint}"));
                }
            }
        }
        Ok(())
    }

    /// Takes in what both ends have seen, and lets the switch clear what has failed.
    pub fn notice(&mut self, world: &mut World, ledger: &mut Ledger, random: &mut Rng) -> Verdict {
        let now = world.net.elapsed();
        while let Some((end, handle)) = [(End::Access, world.access), (End::Switch, world.switch)]
            .into_iter()
            .find(|&(_, end)| world.net.node(end).has_seen())
        {
            for (line, seen) in world.net.with(handle, |end, _| end.take_all_seen()) {
                match &seen {
                    Seen::Signal(signal) => world.net.remark(handle, format_args!("line {line} gets {signal}")),
                    Seen::Unconfirmed(signal) => {
                        world.net.remark(handle, format_args!("line {line} is in doubt of {signal}"))
                    }
                    Seen::Fault(_) | Seen::Service(_) | Seen::Released => {
                        world.net.remark(handle, format_args!("line {line}: {seen:?}"))
                    }
                    _ => {}
                }
                ledger.see(end, line, &seen, now)?;
                let (subscriber, record) = (&mut self.subscribers[line], &mut self.records[line]);
                match (end, seen) {
                    (End::Access, Seen::Bearer(bearer)) => subscriber.bearer = bearer,
                    (End::Switch, Seen::Bearer(bearer)) => record.bearer = bearer,
                    (End::Switch, Seen::Service(in_service)) => {
                        record.is_out_of_service = !in_service;
                        record.must_release |= record.has_call && !in_service;
                    }
                    (End::Switch, Seen::Signal(OFF_HOOK)) => {
                        self.calls += u64::from(!record.has_call);
                        (record.is_off_hook, record.has_call) = (true, true);
                        record.next = now + sometime(random, &[0, 50, 1000]);
                    }
                    (End::Switch, Seen::Signal(ON_HOOK)) => {
                        // There is a path to release, even if the off hook was refused or missed.
                        (record.is_off_hook, record.has_call) = (false, true);
                        record.next = now + sometime(random, &[0, 50, 2000]);
                    }
                    // It has opened a path, though the line is not known to be off hook.
                    (End::Switch, Seen::Signal(_)) if !record.has_call => {
                        (record.has_call, record.next) = (true, now + Duration::from_secs(2))
                    }
                    (End::Switch, Seen::Released | Seen::Fault(_)) => record.must_release |= record.has_call,
                    _ => {}
                }
            }
            for line in 0..self.records.len() {
                if self.records[line].must_release {
                    self.release(line, world, ledger);
                }
            }
        }
        Ok(())
    }

    pub fn act(&mut self, world: &mut World, ledger: &mut Ledger, random: &mut Rng) -> Verdict {
        self.notice(world, ledger, random)?;
        for line in 0..self.records.len() {
            if self.subscribers[line].next <= world.net.elapsed() {
                self.subscriber_acts(line, world, ledger, random);
                self.notice(world, ledger, random)?;
            }
            if self.records[line].next <= world.net.elapsed() {
                self.switch_acts(line, world, ledger, random);
                self.notice(world, ledger, random)?;
            }
        }
        Ok(())
    }

    fn subscriber_acts(&mut self, line: usize, world: &mut World, ledger: &mut Ledger, random: &mut Rng) {
        let subscriber = &mut self.subscribers[line];
        let mut pause = sometime(random, &[20, 300, 300, 1500, 1500, 5000]);
        let element = match random.u16(..400) {
            _ if std::mem::take(&mut subscriber.hangs_up) => ON_HOOK,
            _ if !subscriber.is_off_hook => OFF_HOOK,
            _ if subscriber.recalls > 0 => {
                (subscriber.recalls, pause) = (subscriber.recalls - 1, Duration::ZERO);
                RECALL
            }
            0..200 => ON_HOOK,
            200..330 => Element::Digit {
                digit: Digit::new(random.u8(1..=if world.site.shape == Shape::Mg { 10 } else { 15 })).unwrap(),
                acknowledge: false,
            },
            roll => {
                match roll {
                    // The longer storm takes the path's sequence numbers round.
                    399 => subscriber.recalls = self.longest_storm,
                    395.. => subscriber.recalls = 10,
                    // The receiver is left off.
                    390.. => pause = Duration::from_secs(40),
                    _ => {}
                }
                RECALL
            }
        };
        subscriber.is_off_hook = element != ON_HOOK;
        let least = if matches!(element, OFF_HOOK | ON_HOOK) { Duration::ZERO } else { FINGER };
        subscriber.next = if self.is_still { NEVER } else { world.net.elapsed() + least + pause };
        perform(world, ledger, End::Access, line, Act::Signal(element));
    }

    fn release(&mut self, line: usize, world: &mut World, ledger: &mut Ledger) {
        let record = &mut self.records[line];
        (record.has_call, record.must_release, record.is_off_hook, record.is_reversed) = (false, false, false, false);
        perform(world, ledger, End::Switch, line, Act::Release);
    }

    fn switch_acts(&mut self, line: usize, world: &mut World, ledger: &mut Ledger, random: &mut Rng) {
        let record = &mut self.records[line];
        record.next =
            if self.is_still { NEVER } else { world.net.elapsed() + sometime(random, &[20, 500, 2000, 4000]) };
        let ringing = Act::Signal(Element::CadencedRinging(RingingType::MIN));
        let acts = match random.u8(..100) {
            _ if record.has_call && !record.is_off_hook && self.is_still => {
                return self.release(line, world, ledger);
            }
            _ if self.is_still || record.is_out_of_service => return,
            roll if !record.has_call => {
                record.has_call = roll < 60;
                self.calls += u64::from(record.has_call);
                match roll {
                    0..40 => vec![Act::Connect, ringing],
                    40..60 => vec![ringing, Act::Connect],
                    _ => return,
                }
            }
            0..90 if !record.is_off_hook => return self.release(line, world, ledger),
            0..6 => return self.release(line, world, ledger),
            6..35 => vec![Act::Connect],
            35..42 => vec![Act::Disconnect],
            42..55 => {
                record.is_reversed ^= true;
                vec![Act::Signal(if record.is_reversed {
                    REVERSAL
                } else {
                    Element::Steady(SteadyType::NORMAL_POLARITY)
                })]
            }
            55..65 => vec![Act::Signal(CLEAR)],
            65..90 => vec![Act::Signal(METER_PULSE)],
            _ => {
                let count = PulseCount::new(random.u8(2..=4)).unwrap();
                vec![Act::Signal(Element::Pulsed(
                    PulsedSignal::new(PulseType::METER_PULSE).with_count(AcknowledgeRequest::NONE, count),
                ))]
            }
        };
        acts.into_iter().for_each(|act| perform(world, ledger, End::Switch, line, act));
    }
}

fn perform(world: &mut World, ledger: &mut Ledger, end: End, line: usize, act: Act) {
    let handle = if end == End::Switch { world.switch } else { world.access };
    match &act {
        Act::Signal(signal) => world.net.remark(handle, format_args!("line {line} sends {signal}")),
        act => world.net.remark(handle, format_args!("line {line}: {act:?}")),
    }
    ledger.act(end, line, &act, world.net.elapsed());
    world.net.with(handle, |end, now| end.perform(line, act, now));
}
