//! The totals of a run.

use serde::Serialize;

use super::{Direction, Report};

/// Failures whose causes are kept, and pieces of audio.
const KEPT: usize = 20;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Tally {
    pub calls: usize,
    pub passed: usize,
    pub failed: usize,
    pub outgoing: usize,
    pub incoming: usize,
    pub meter_pulses: usize,
    /// Calls in which each party heard the other.
    pub heard_both_ways: usize,
    /// The causes of the first failures.
    pub failures: Vec<String>,
    /// What the parties of the first calls heard, in A-law.
    #[serde(skip)]
    pub audio: Vec<Vec<u8>>,
}

impl Tally {
    pub(super) fn add(&mut self, report: &Report) {
        self.calls += 1;
        *(if report.failure.is_none() { &mut self.passed } else { &mut self.failed }) += 1;
        *(if report.direction == Direction::Outgoing { &mut self.outgoing } else { &mut self.incoming }) += 1;
        self.meter_pulses += report.meter_pulses;
        self.heard_both_ways += usize::from(report.heard.len() == 2);
        self.failures.extend(report.failure.iter().map(|cause| format!("call {}: {cause}", self.calls)));
        self.audio.extend(report.heard.iter().cloned());
        self.failures.truncate(KEPT);
        self.audio.truncate(KEPT);
    }
}
