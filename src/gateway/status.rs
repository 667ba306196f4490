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

/// Blanks what was dialled out of a text that quotes V5 messages, except at debug level.
pub fn without_digits(text: &str) -> String {
    let blank = |rest: &str| match rest.trim_start_matches(|c: char| c.is_ascii_digit()) {
        shorter if shorter.len() < rest.len() && !tracing::enabled!(tracing::Level::DEBUG) => {
            format!("digit ?{shorter}")
        }
        _ => format!("digit {rest}"),
    };
    let mut pieces = text.split("digit ");
    pieces.next().map(String::from).into_iter().chain(pieces.map(blank)).collect()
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

#[cfg(test)]
mod tests {
    use crate::v5::wire::pstn::{Digit, Element};

    #[test]
    fn a_fault_does_not_quote_a_dialled_digit() {
        let element = Element::Digit { digit: Digit::new(7).unwrap(), acknowledge: false };
        let shown = super::without_digits(&format!("M(S)=3 {element}: no digit fits"));
        assert_eq!(shown, "M(S)=3 digit ?: no digit fits");
    }
}
