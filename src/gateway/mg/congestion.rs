//! Detailed congestion reporting (H.248.32).

use std::time::{Duration, Instant};

use super::shared::{Outcome, Shared, refusal};
use crate::h248::{ErrorCode, ObservedEvent, ParameterValue, RequestedEvent, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resource {
    /// The processor, or the gateway's own contexts if they are fuller.
    General,
    AudioChannels,
    RtpPorts,
    /// Those of the gateway's own interfaces.
    Timeslots,
    /// The busiest of the gateway's own.
    CChannels,
}

impl Resource {
    pub const ALL: [Self; 5] = [Self::General, Self::AudioChannels, Self::RtpPorts, Self::Timeslots, Self::CChannels];

    /// Its name in Table 1.
    pub fn name(self) -> &'static str {
        match self {
            Self::General => "gen",
            Self::AudioChannels => "dsp",
            Self::RtpPorts => "ip",
            Self::Timeslots => "ext1",
            Self::CChannels => "ext2",
        }
    }

    /// In percent. It passes 100 where more is in use than was planned, or than is left.
    pub fn usage(self, shared: &Shared, gateway: usize) -> u32 {
        let percent = |used: usize, all: usize| u32::try_from(used * 100 / all.max(1)).unwrap_or(u32::MAX);
        let own = &shared.gateways[gateway];
        let stacks = own.interfaces.iter().map(|&interface| shared.interfaces.stack(interface));
        match self {
            Self::General => shared.load.max(percent(own.contexts, shared.settings().contexts)),
            Self::AudioChannels => percent(shared.voices.len(), shared.settings().audio_channels),
            Self::RtpPorts => percent(shared.ports.in_use(), shared.ports.capacity()),
            Self::Timeslots => {
                let statuses = stacks.map(|stack| stack.status());
                let (used, all) = statuses
                    .fold((0, 0), |(used, all), status| (used + status.timeslots_in_use, all + status.timeslots));
                percent(used, all)
            }
            Self::CChannels => stacks.map(|stack| stack.c_channel_load(shared.now)).max().unwrap_or(0),
        }
    }
}

#[derive(Debug)]
struct Watched {
    resource: Resource,
    /// Rising, without the 0 that opens the set.
    thresholds: Vec<u32>,
    /// How many of them usage was last reported to have reached.
    level: usize,
}

/// One request for `dcr/conrep`.
#[derive(Debug)]
pub struct Congestion {
    watched: Vec<Watched>,
    interval: Duration,
    periodic: Option<Instant>,
    sample: Instant,
}

impl Congestion {
    pub fn new(request: &RequestedEvent, shared: &Shared) -> Outcome<Self> {
        let values = |name| request.parameter(name).map_or(&[][..], ParameterValue::values);
        let bad = |what: &dyn std::fmt::Display| refusal(ErrorCode::UNKNOWN_VALUE, what);
        // Clause 5.2.1.1.2: a 0 opens each set, and a single set serves every resource.
        let mut sets: Vec<Vec<u32>> = Vec::new();
        for threshold in values("rptthresh").iter().filter_map(Value::as_int) {
            match (threshold, sets.last_mut()) {
                (0, _) => sets.push(Vec::new()),
                (_, Some(set)) => set.push(threshold),
                (_, None) => return Err(bad(&"rptthresh must begin with 0")),
            }
        }
        let names = values("eresname");
        if sets.len() != 1 && sets.len() != names.len() {
            return Err(bad(&format_args!("{} sets of thresholds for {} resources", sets.len(), names.len())));
        }
        let mut watched: Vec<Watched> = Vec::new();
        for (name, set) in names.iter().zip(sets.iter().cycle()) {
            let is_new = |resource: &Resource| watched.iter().all(|known| known.resource != *resource);
            let resource = Resource::ALL.into_iter().find(|resource| name.is(resource.name())).filter(is_new);
            let resource = resource.ok_or_else(|| bad(&format_args!("eresname {name}")))?;
            let mut thresholds = set.clone();
            thresholds.sort_unstable();
            watched.push(Watched { resource, thresholds, level: 0 });
        }
        let interval = Duration::from_secs(request.value("rptint").and_then(Value::as_int).unwrap_or(0));
        // A report may put its own request in force again, so the first sample is not taken at once.
        let sample = shared.now + shared.settings().sampling;
        Ok(Self { watched, interval, periodic: (!interval.is_zero()).then(|| shared.now + interval), sample })
    }

    pub fn deadline(&self) -> Instant {
        self.periodic.map_or(self.sample, |periodic| periodic.min(self.sample))
    }

    /// Reports the resources that have crossed a threshold, or all when the interval is over.
    pub fn poll(&mut self, shared: &Shared, gateway: usize) -> Option<ObservedEvent> {
        if shared.now < self.deadline() {
            return None;
        }
        self.sample = shared.now + shared.settings().sampling;
        let is_periodic = self.periodic.is_some_and(|at| at <= shared.now);
        if is_periodic {
            self.periodic = Some(shared.now + self.interval);
        }
        let (mut names, mut usages) = (Vec::new(), Vec::new());
        for watched in &mut self.watched {
            let usage = watched.resource.usage(shared, gateway);
            let reached = |usage| watched.thresholds.partition_point(|&threshold| threshold <= usage);
            // A resource that is wholly free has left every threshold, however low.
            let margin = if usage == 0 { 0 } else { shared.settings().hysteresis };
            let level = watched.level.clamp(reached(usage), reached(usage.saturating_add(margin)));
            if std::mem::replace(&mut watched.level, level) != level || is_periodic {
                names.push(watched.resource.name());
                usages.push(usage);
            }
        }
        let report = ObservedEvent::new("dcr/conrep");
        (!names.is_empty())
            .then(|| report.with("oeresname", ParameterValue::list(names)).with("resuse", ParameterValue::list(usages)))
    }
}
