//! The statistics of `nt`, `rtp` and `amet`, and conditional reports of them (H.248.47).

use std::cmp::Ordering;
use std::time::{Duration, Instant};

use super::events::Occurrence;
use super::packages::covered;
use super::{Kind, Termination};
use crate::gateway::mg::shared::{Outcome, Shared, refusal};
use crate::h248::{ErrorCode, ItemName, ObservedEvent, RequestedEvent, Statistic, Value, packages};
use crate::media;

/// Keeps every deadline within what an `Instant` can hold.
const LONGEST: f64 = 1e9;

/// Since a termination left the NULL context.
#[derive(Debug)]
pub struct Usage {
    since: Instant,
    /// The voice path's last account of the present endpoint.
    pub latest: media::Statistics,
    /// Octets sent and received that it lacks: those of earlier timeslots, less those that passed
    /// before the Add.
    carried: (i64, i64),
}

impl Usage {
    pub fn change_endpoint(&mut self) {
        self.carried =
            (self.carried.0 + self.latest.octets_sent as i64, self.carried.1 + self.latest.octets_received as i64);
        self.latest = media::Statistics::default();
    }
}

/// One request for `scr/cr`.
#[derive(Debug)]
pub struct Watch {
    pub statistic: ItemName,
    until: Option<Instant>,
    /// The period, and when it next ends.
    period: Option<(Duration, Instant)>,
    max: Option<f64>,
    min: Option<f64>,
    reports_normal: bool,
    /// Where the value was, against the normal range.
    zone: Ordering,
    sample: Option<Instant>,
    is_over: bool,
}

fn number(value: &Value) -> Option<f64> {
    value.as_int::<i64>().map(|whole| whole as f64).or_else(|| value.as_str().parse().ok())
}

impl Watch {
    pub fn new(request: &RequestedEvent, now: Instant) -> Outcome<Self> {
        let lacks = |what| refusal(ErrorCode::MISSING_PARAMETER, format_args!("{what} of scr/cr"));
        let bad = |what| refusal(ErrorCode::UNKNOWN_VALUE, format_args!("{what} of scr/cr"));
        let time = |name| match request.value(name).and_then(number) {
            Some(seconds) if (1.0..=LONGEST).contains(&seconds) => Ok(Some(Duration::from_secs_f64(seconds))),
            Some(_) => Err(bad(name)),
            None => Ok(None),
        };
        let (duration, period) = (time("dur")?, time("per")?);
        let (max, min) = (request.value("max").and_then(number), request.value("min").and_then(number));
        let normal = request.value("nor").and_then(Value::as_bool);
        let has_limit = max.or(min).is_some();
        if !has_limit && (normal == Some(true) || duration.or(period).is_none()) {
            return Err(lacks(if normal.is_some() { "max or min" } else { "dur, per, max or min" }));
        }
        if min.zip(max).is_some_and(|(min, max)| min > max) {
            return Err(bad("min above max"));
        }
        Ok(Self {
            statistic: request.value("si").and_then(|name| name.as_str().parse().ok()).ok_or_else(|| lacks("si"))?,
            until: duration.map(|duration| now + duration),
            period: period.map(|period| (period, now + period)),
            max,
            min,
            reports_normal: normal == Some(true),
            zone: Ordering::Equal,
            sample: has_limit.then_some(now),
            is_over: false,
        })
    }

    pub fn deadline(&self) -> Option<Instant> {
        [self.until, self.period.map(|(_, next)| next), self.sample].into_iter().flatten().min()
    }

    fn zone_of(&self, value: f64) -> Ordering {
        match (self.min, self.max) {
            (Some(min), _) if value < min => Ordering::Less,
            (_, Some(max)) if value > max => Ordering::Greater,
            _ => Ordering::Equal,
        }
    }

    /// Whether a condition of clause 6.6.1 is met.
    fn is_met(&mut self, value: f64, now: Instant, sampling: Duration) -> bool {
        let until = self.until;
        self.is_over = until.is_some_and(|until| until <= now);
        let zone = self.zone_of(value);
        let has_crossed =
            std::mem::replace(&mut self.zone, zone) != zone && (zone != Ordering::Equal || self.reports_normal);
        self.sample = self.sample.map(|_| now + sampling);
        let mut is_due = false;
        if let Some((period, next)) = self.period.as_mut().filter(|(_, next)| *next <= now) {
            is_due = until.is_none_or(|until| *next <= until);
            *next = Some(*next + *period).filter(|next| *next > now).unwrap_or(now + *period);
        }
        has_crossed || is_due || self.is_over && self.period.is_none() && self.sample.is_none()
    }
}

impl Termination {
    pub(super) fn start_statistics(&mut self, now: Instant) {
        let latest = self.voice.as_ref().map(|voice| voice.statistics).unwrap_or_default();
        let carried = (-(latest.octets_sent as i64), -(latest.octets_received as i64));
        self.usage = Some(Box::new(Usage { since: now, latest, carried }));
    }

    pub(super) fn statistics(&self, now: Instant) -> Vec<Statistic> {
        let idle = Usage { since: now, latest: media::Statistics::default(), carried: (0, 0) };
        let Usage { since, latest, carried } = self.usage.as_deref().unwrap_or(&idle);
        let mut statistics = vec![
            Statistic::new("nt/dur", (now - *since).as_millis() as u64),
            Statistic::new("nt/os", latest.octets_sent.saturating_add_signed(carried.0)),
            Statistic::new("nt/or", latest.octets_received.saturating_add_signed(carried.1)),
        ];
        match &self.kind {
            Kind::Root => statistics.clear(),
            Kind::Line(line) => {
                let unmetered = || vec![Statistic::new("amet/cpc", 0), Statistic::new("amet/pcslr", 0)];
                statistics.extend(line.translator.meter_statistics().unwrap_or_else(unmetered));
            }
            Kind::Rtp(_) => statistics.extend([
                Statistic::new("rtp/ps", latest.packets_sent),
                Statistic::new("rtp/pr", latest.packets_received),
                Statistic::new("rtp/pl", Value::token(((latest.loss_percent() * 1e3).round() / 1e3).to_string())),
                Statistic::new("rtp/jit", latest.jitter),
                Statistic::new("rtp/delay", latest.delay),
            ]),
        }
        statistics
    }

    /// The statistics that `name` covers, under the package by which it names them.
    pub(super) fn statistics_named(&self, name: &ItemName, now: Instant) -> Vec<Statistic> {
        let all = self.statistics(now).into_iter();
        all.filter_map(|statistic| Some(Statistic { name: covered(name, &statistic.name)?, ..statistic })).collect()
    }

    pub(super) fn check_statistic(&self, name: &ItemName) -> Outcome {
        self.check_package(&name.package)?;
        packages::check_statistic(name).map(drop)
    }

    fn measure(&self, name: &ItemName, now: Instant) -> Option<(Value, f64)> {
        let value = self.statistics_named(name, now).pop()?.value?.single()?.clone();
        number(&value).map(|number| (value, number))
    }

    /// The watches that the Events descriptor asks for. A limit is crossed only by a change.
    pub(super) fn watches(&self, shared: &Shared) -> Vec<Watch> {
        let requests = self.requests().filter(|request| request.name.is("scr/cr"));
        let watch = |request| {
            let watch = Watch::new(request, shared.now).ok()?;
            Some(Watch { zone: watch.zone_of(self.measure(&watch.statistic, shared.now)?.1), ..watch })
        };
        requests.filter_map(watch).collect()
    }

    pub(super) fn watch_statistics(&mut self, shared: &mut Shared) {
        let Some(mut watches) = self.detector.as_mut().map(|detector| std::mem::take(&mut detector.watches)) else {
            return;
        };
        let mut reports = Vec::new();
        watches.retain_mut(|watch| {
            let Some((value, number)) = self.measure(&watch.statistic, shared.now) else { return false };
            if watch.is_met(number, shared.now, shared.settings().sampling) {
                reports.push(
                    ObservedEvent::new("scr/cr")
                        .with("si", Value::quoted(watch.statistic.to_string()))
                        .with("val", value),
                );
            }
            !watch.is_over
        });
        self.detector.get_or_insert_default().watches = watches;
        for report in reports {
            self.occur(shared, Occurrence::event(report));
        }
    }
}
