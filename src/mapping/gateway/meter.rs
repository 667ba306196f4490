//! Automatic metering (H.248.26). The AN does it if the mapping has a layout for Enable-metering;
//! otherwise we time the pulses and send them as ordinary ones.

use std::time::Duration;

use super::GatewayLine;
use crate::h248::{Signal, Statistic, Value};
use crate::mapping::Rule;
use crate::mapping::effects::{Effects, Unmapped};
use crate::mapping::line_signal::{MAX_PULSES, Pulses, no_index};
use crate::mapping::tables::metering::Instruction;
use crate::mapping::tables::{ElementKind, Tables};
use crate::v5::wire::pstn::{AcknowledgeRequest, Element, PulseType};

#[derive(Clone, Debug, Default)]
pub struct Meter {
    run: Option<Run>,
    /// Pulses since metering was enabled, if it ever was.
    total: Option<u64>,
    since_report: u64,
}

#[derive(Clone, Debug)]
enum Run {
    InAn,
    Timed { next: Duration, interval: Duration, left: Option<u32> },
}

impl Meter {
    pub(super) fn check(
        tables: &Tables,
        signal: &Signal,
        count: Option<u32>,
        interval: Duration,
    ) -> Result<(), Unmapped> {
        let Some(layout) = &tables.enable_metering else {
            let is_possible = interval >= Duration::from_millis(1);
            return is_possible
                .then_some(())
                .ok_or_else(|| Unmapped::bad_value(signal, "the pulses are too close together"));
        };
        let rate = rate(tables, interval).ok_or_else(|| no_index(signal, "rate"))?;
        let start = Instruction::Start { fixed: count.is_some(), rate, count: count.unwrap_or(0), suppressible: false };
        let misfit = || Unmapped::bad_value(signal, "it does not fit the layout (metering.enable)");
        layout.write(start).map(drop).ok_or_else(misfit)
    }

    pub(super) fn forget(&mut self) {
        self.run = None;
    }

    pub(super) fn count(&mut self, pulses: u32) {
        self.total = Some(self.total.unwrap_or(0) + u64::from(pulses));
        self.since_report += u64::from(pulses);
    }

    pub(super) fn reported(&mut self) {
        self.since_report = 0;
    }
}

/// A rate is money, so only the very interval will do.
fn rate(tables: &Tables, interval: Duration) -> Option<u8> {
    tables.rate.exact(interval.as_millis().try_into().ok()?)
}

impl GatewayLine {
    /// `amet/cpc` and `amet/pcslr`, if the line has metered.
    pub fn meter_statistics(&self) -> Option<Vec<Statistic>> {
        let total = self.meter.total?;
        Some(vec![Statistic::new("amet/cpc", total), Statistic::new("amet/pcslr", self.meter.since_report)])
    }

    pub fn is_metering(&self) -> bool {
        self.meter.run.is_some()
    }

    /// Tells whether `period` pulses that we time have gone since the last report, and if so
    /// counts from 0 again.
    pub fn take_meter_report(&mut self, period: u64) -> bool {
        let is_due = !matches!(self.meter.run, Some(Run::InAn)) && self.meter.since_report >= period.max(1);
        if is_due {
            self.meter.reported();
        }
        is_due
    }

    /// Adds pulses of automatic metering that the caller has timed.
    pub fn count_pulses(&mut self, pulses: u32) {
        self.meter.count(pulses);
    }

    pub fn reset_meter_statistics(&mut self) {
        (self.meter.total, self.meter.since_report) = (None, 0);
    }

    /// When the next pulse that we time is due.
    pub fn next_pulse(&self) -> Option<Duration> {
        match self.meter.run {
            Some(Run::Timed { next, .. }) => Some(next),
            _ => None,
        }
    }

    /// When the last pulse of a fixed count that we time is due.
    pub fn last_pulse(&self) -> Option<Duration> {
        match self.meter.run {
            Some(Run::Timed { next, interval, left: Some(left) }) => Some(next + interval * (left - 1)),
            _ => None,
        }
    }

    /// Sends the pulses that have fallen due by `now`.
    pub fn pulse_meter(&mut self, tables: &Tables, now: Duration, effects: &mut Effects) {
        let Some(Run::Timed { next, interval, left }) = self.meter.run else { return };
        let Some(late) = now.checked_sub(next) else { return };
        let due = u32::try_from(late.as_nanos() / interval.as_nanos() + 1).unwrap_or(u32::MAX);
        let due = due.min(left.unwrap_or(u32::MAX));
        let left = left.map(|left| left - due);
        let run = Run::Timed { next: next + interval * due, interval, left };
        self.meter.run = (left != Some(0)).then_some(run);
        if due > MAX_PULSES {
            let what = format_args!("{} meter pulses", due - MAX_PULSES);
            effects.unmapped.push(Unmapped::bad_value(what, format_args!("over {MAX_PULSES} fell due at once")));
        }
        let count = due.min(MAX_PULSES);
        let pulses = Pulses {
            kind: PulseType::METER_PULSE,
            duration: None,
            count: Some(count).filter(|&count| count > 1),
            acknowledge: AcknowledgeRequest::NONE,
        };
        self.meter.count(count);
        self.send_pulses(tables, pulses, tables.element(ElementKind::EnableMetering).map(|row| &row.rule), effects);
    }

    pub(super) fn start_meter(
        &mut self,
        tables: &Tables,
        now: Duration,
        count: Option<u32>,
        interval: Duration,
        rule: Option<&Rule>,
        effects: &mut Effects,
    ) {
        self.meter = Meter { run: None, total: Some(0), since_report: 0 };
        let Some(layout) = &tables.enable_metering else {
            self.meter.run = Some(Run::Timed { next: now, interval, left: count });
            return self.pulse_meter(tables, now, effects);
        };
        let report_every = tables.event(ElementKind::MeteringReport).and_then(|(item, _)| {
            let requested = self.events.as_ref()?.find(item.name())?;
            item.value(&requested.parameters).and_then(Value::as_int)
        });
        let start = |rate| Instruction::Start {
            fixed: count.is_some(),
            rate,
            count: count.or(report_every).unwrap_or(0),
            suppressible: self.terminal_stops_signals(tables),
        };
        match rate(tables, interval).and_then(|rate| layout.write(start(rate))) {
            Some(contents) => {
                self.meter.run = Some(Run::InAn);
                self.send(tables, Element::EnableMetering(contents), rule, effects);
            }
            None => effects
                .unmapped
                .push(Unmapped::bad_value("the report period", "it does not fit the layout (metering.enable)")),
        }
    }

    pub(super) fn stop_meter(&mut self, tables: &Tables, effects: &mut Effects) {
        let Some(Run::InAn) = self.meter.run.take() else { return };
        match tables.enable_metering.as_ref().and_then(|layout| layout.write(Instruction::Stop)) {
            Some(contents) => {
                let rule = tables.element(ElementKind::EnableMetering).map(|row| &row.rule);
                self.send(tables, Element::EnableMetering(contents), rule, effects);
            }
            None => effects.unmapped.push(Unmapped::no_layout("the end of metering", "enable.stop")),
        }
    }
}
