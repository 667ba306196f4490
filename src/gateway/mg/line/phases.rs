//! Phased metering, `amet/phsm` (H.248.26): a burst of pulses at the start of each charge interval.

use std::time::Duration;

use super::SHORTEST_INTERVAL;
use crate::gateway::mg::shared::{Outcome, refusal};
use crate::h248::{ErrorCode, ParameterValue, Signal, Value};
use crate::mapping::line_signal::MAX_PULSES;

const MAX_PHASES: usize = 32;

#[derive(Clone, Debug)]
struct Phase {
    /// Between the pulses of a burst.
    spacing: Duration,
    /// The larger count and for how many intervals it holds, then the smaller. They alternate.
    counts: [(u32, u64); 2],
    interval: Duration,
    /// None for a phase without end.
    length: Option<Duration>,
}

#[derive(Clone, Debug)]
pub struct Phases {
    phases: Vec<Phase>,
    /// The phase that runs, when it began, and the intervals of it that have been charged.
    current: usize,
    began: Duration,
    charged: u32,
}

impl Phases {
    pub fn new(signal: &Signal) -> Outcome<Self> {
        let list = |name| signal.parameter(name).map_or(&[][..], ParameterValue::values);
        let bad = |why: &str| refusal(ErrorCode::UNKNOWN_VALUE, format_args!("{why} in {}", signal.name));
        let count = list("ci").len();
        if count == 0 || list("pcx").is_empty() {
            return Err(refusal(ErrorCode::MISSING_PARAMETER, format_args!("ci or pcx of {}", signal.name)));
        }
        if count > MAX_PHASES || signal.parameters.iter().any(|parameter| parameter.value.values().len() != count) {
            return Err(bad("lists of unequal length, or too many phases"));
        }
        let phase = |index: usize| {
            let value = |name, usual: u32| list(name).get(index).and_then(Value::as_int).unwrap_or(usual);
            let counts = [(value("pcx", 0), value("repx", 1).into()), (value("pcn", 0), value("repn", 0).into())];
            let (spacing, interval) =
                (Duration::from_millis(value("pri", 0).into()), Duration::from_secs(value("ci", 0).into()));
            let most = counts[0].0.max(counts[1].0);
            if interval.is_zero()
                || counts[0].1 + counts[1].1 == 0
                || most > MAX_PULSES
                || spacing.max(SHORTEST_INTERVAL) * most > interval
            {
                return Err(bad("pulses that do not fit their charge interval"));
            }
            let length = Some(Duration::from_secs(value("pd", 0).into())).filter(|length| !length.is_zero());
            Ok(Phase { spacing, counts, interval, length })
        };
        Ok(Self {
            phases: (0..count).map(phase).collect::<Outcome<_>>()?,
            current: 0,
            began: Duration::ZERO,
            charged: 0,
        })
    }

    /// Of all phases together, if they end.
    pub fn length(&self) -> Option<Duration> {
        self.phases.iter().map(|phase| phase.length).sum()
    }

    /// When the next burst is due, from the start of the signal.
    pub fn next(&self) -> Option<Duration> {
        self.began.checked_add(self.phases.get(self.current)?.interval.checked_mul(self.charged)?)
    }

    /// The burst that is due at `elapsed`, and the time between its pulses if one is stated.
    pub fn charge(&mut self, elapsed: Duration) -> Option<(Signal, Option<Duration>)> {
        self.next().filter(|&due| due <= elapsed)?;
        let Phase { spacing, counts: [(larger, first), (smaller, second)], interval, length } =
            self.phases[self.current];
        let count = if u64::from(self.charged) % (first + second) < first { larger } else { smaller };
        self.charged += 1;
        if let Some(length) = length.filter(|&length| interval.saturating_mul(self.charged) >= length) {
            (self.current, self.began, self.charged) = (self.current + 1, self.began + length, 0);
        }
        (count > 0).then(|| {
            (Signal::new("amet/mpb").with("bpc", count), Some(spacing).filter(|&spacing| spacing >= SHORTEST_INTERVAL))
        })
    }
}
