//! How a replay went.

use std::fmt;

use serde::Serialize;

use super::LEFT_OUT;
use crate::check::{Finding, Frame};

const MAX_FINDINGS: usize = 100_000;

#[derive(Default, Serialize)]
pub struct Outcome {
    #[serde(skip)]
    pub findings: Vec<Finding>,
    pub side: String,
    pub sent: u64,
    /// Answers that were as recorded.
    pub matched: u64,
    /// Messages of the trace that were neither sent nor awaited.
    pub skipped: u64,
    /// Lines that were played under another name.
    pub renamed: Vec<Renamed>,
}

#[derive(Serialize)]
pub struct Renamed {
    pub recorded: String,
    pub played: String,
}

impl Outcome {
    pub fn add(&mut self, finding: Finding) {
        if self.findings.len() < MAX_FINDINGS {
            self.findings.push(finding);
        }
    }

    pub fn rename(&mut self, recorded: impl ToString, played: impl ToString) {
        let (recorded, played) = (recorded.to_string(), played.to_string());
        if !recorded.eq_ignore_ascii_case(&played) {
            self.renamed.push(Renamed { recorded, played });
        }
    }

    /// Says why a part of the trace is not played.
    pub fn leave_out(&mut self, frames: &[Frame], why: &str) {
        self.skipped += frames.len() as u64;
        if let Some(&first) = frames.first() {
            self.add(
                Finding::new(
                    LEFT_OUT,
                    format_args!("{} of the trace's messages, from this one on, {why}", frames.len()),
                )
                .at(first),
            );
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Renamed { recorded, played } in &self.renamed {
            writeln!(f, "{recorded} was played as {played}")?;
        }
        let Self { side, sent, matched, skipped, .. } = self;
        writeln!(f, "Played the {side}: {sent} sent, {matched} answers as recorded, {skipped} skipped")
    }
}
