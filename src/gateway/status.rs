//! What both roles count, log and show.

use serde::Serialize;
use tracing::{Span, warn};

use super::node::Status;
use crate::config::Config;
use crate::mapping::effects::Unmapped;
use crate::text::printable;

/// Totals since the start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Counters {
    /// Calls that a subscriber began.
    pub outgoing_calls: u64,
    pub incoming_calls: u64,
    /// Calls turned away for congestion or for want of a resource.
    pub refused_calls: u64,
    /// Calls that a fault ended.
    pub dropped_calls: u64,
    /// Signals and events that the mapping cannot carry.
    pub unmapped: u64,
    /// Line signals that were refused, or may not have arrived.
    pub signals_lost: u64,
    pub meter_pulses: u64,
    /// Meter pulses that were refused, or may not have arrived.
    pub meter_pulses_lost: u64,
}

impl Counters {
    pub fn unmapped(&mut self, config: &Config, line: usize, unmapped: &Unmapped) {
        self.unmapped += 1;
        let _line = line_span(config, line).entered();
        // What is dialled appears only at debug level.
        let is_private = unmapped.why.contains("digit") && !tracing::enabled!(tracing::Level::DEBUG);
        let what = if is_private { "a digit" } else { &unmapped.what };
        warn!("not translated: {}: {}", printable(what), printable(&unmapped.why));
    }
}

/// Puts a line's names on all that is logged within it, at whatever level.
pub fn line_span(config: &Config, line: usize) -> Span {
    let line = &config.lines[line];
    let interface = &config.interfaces[line.interface].name;
    tracing::error_span!("line", %interface, port = line.port.value(), termination = %line.termination)
}

/// Adds a part to `/api/status`.
pub fn section(status: &mut Status, key: &str, value: impl Serialize) {
    status.details.insert(key.into(), serde_json::to_value(value).unwrap_or_default());
}
