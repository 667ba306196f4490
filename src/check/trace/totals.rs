//! What a checked trace held.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde::{Serialize, Serializer};

use crate::check::report::counted;

#[derive(Debug, Default, Serialize)]
pub struct Totals {
    /// Captured layer 3 messages.
    pub v5: u64,
    pub h248: u64,
    /// Signals that crossed a gateway.
    pub translated: u64,
    /// Ports that were paired with a termination.
    pub lines: u64,
    #[serde(skip_serializing_if = "Delays::is_empty")]
    pub to_h248: Delays,
    #[serde(skip_serializing_if = "Delays::is_empty")]
    pub to_v5: Delays,
}

/// How many translations took each number of microseconds, kept to three digits.
#[derive(Debug, Default)]
pub struct Delays(BTreeMap<u64, u64>);

/// In seconds.
#[derive(Serialize)]
struct Spread {
    count: u64,
    min: f64,
    median: f64,
    max: f64,
}

impl Delays {
    pub(super) fn add(&mut self, delay: Duration) {
        let micros = u64::try_from(delay.as_micros()).unwrap_or(u64::MAX);
        let unit = 10u64.pow(micros.max(1).ilog10().saturating_sub(2));
        *self.0.entry(micros / unit * unit).or_default() += 1;
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn spread(&self) -> Option<Spread> {
        let count: u64 = self.0.values().sum();
        let at_rank = |rank| {
            let mut passed = 0;
            let (micros, _) = self.0.iter().find(|(_, times)| {
                passed += **times;
                passed >= rank
            })?;
            Some(*micros as f64 / 1e6)
        };
        Some(Spread { count, min: at_rank(1)?, median: at_rank(count.div_ceil(2))?, max: at_rank(count)? })
    }
}

impl Serialize for Delays {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.spread().serialize(serializer)
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}, {}", counted(self.v5, "V5 message"), counted(self.h248, "H.248 message"))?;
        if self.v5 > 0 && self.h248 > 0 {
            writeln!(f, "{} on {}", counted(self.translated, "translation"), counted(self.lines, "line"))?;
        }
        for (way, delays) in [("V5 to H.248", &self.to_h248), ("H.248 to V5", &self.to_v5)] {
            if let Some(Spread { count, min, median, max }) = delays.spread() {
                let [min, median, max] = [min, median, max].map(|seconds| seconds * 1e3);
                writeln!(f, "  {way}: {count}, in {min:.1} to {max:.1} ms, median {median:.1}")?;
            }
        }
        Ok(())
    }
}
