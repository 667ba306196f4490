//! A gateway's reports on its resources (H.248.32).

use std::time::Instant;

use crate::config::MgcSettings;
use crate::h248::{ItemName, ObservedEvent, ParameterValue, RequestedEvent};

pub const REPORT: ItemName = ItemName::from_static("dcr", "conrep");
/// Those that a call needs. Every gateway has the first.
pub const RESOURCES: [&str; 3] = ["gen", "dsp", "ip"];
/// Congestion that is not confirmed within this many periodic reports is taken to be over.
const PATIENCE: u32 = 3;

#[derive(Debug, Default)]
pub struct Congestion {
    /// For each resource that is short, until when that is believed.
    short: [Option<Instant>; RESOURCES.len()],
}

impl Congestion {
    pub fn request(settings: &MgcSettings, resources: &[&str]) -> RequestedEvent {
        let mut thresholds = vec![0, resume(settings), settings.hold_back];
        thresholds.dedup();
        RequestedEvent::new(REPORT)
            .with("eresname", ParameterValue::list(resources.iter().copied()))
            .with("rptthresh", ParameterValue::list(thresholds))
            .with("rptint", settings.congestion_report.as_secs().max(1))
    }

    pub fn note(&mut self, settings: &MgcSettings, report: &ObservedEvent, now: Instant) {
        let list = |name| report.parameter(name).map_or(&[][..], ParameterValue::values);
        for (name, usage) in list("oeresname").iter().zip(list("resuse")) {
            let place = RESOURCES.iter().position(|resource| name.is(resource));
            let (Some(place), Some(usage)) = (place, usage.as_int::<u32>()) else { continue };
            let was_short = self.short[place].is_some_and(|until| now < until);
            let limit = if was_short { resume(settings) } else { settings.hold_back };
            self.short[place] = (usage >= limit.into()).then(|| now + settings.congestion_report * PATIENCE);
        }
    }

    pub fn holds_back(&self, now: Instant) -> bool {
        self.short.iter().flatten().any(|&until| now < until)
    }
}

fn resume(settings: &MgcSettings) -> u16 {
    settings.hold_back.saturating_sub(settings.hysteresis).max(1)
}
