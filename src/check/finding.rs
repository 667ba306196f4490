//! One thing that a check found wrong.

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use crate::capture::Record;
use crate::yaml::{self, Position};
use crate::{h248, v5};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    /// It rests on a doubtful fact, or may lie with the capture. It does not fail the check.
    Warning,
}

/// A kind of fault. Its name is stable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    pub name: &'static str,
    pub severity: Severity,
}

/// Declares a constant for each rule, and `RULES` with them all.
macro_rules! rules {
    ($($constant:ident = $severity:ident $name:literal),+ $(,)?) => {
        $(pub const $constant: $crate::check::Rule =
            $crate::check::Rule { name: $name, severity: $crate::check::Severity::$severity };)+
        pub const RULES: &[$crate::check::Rule] = &[$($constant),+];
    };
}
pub(crate) use rules;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Blame {
    An,
    Le,
    Mg,
    Mgc,
    /// Whatever translates between V5 and H.248.
    Gateway,
}

impl From<v5::Side> for Blame {
    fn from(side: v5::Side) -> Self {
        if side == v5::Side::An { Self::An } else { Self::Le }
    }
}

impl From<h248::Side> for Blame {
    fn from(side: h248::Side) -> Self {
        if side == h248::Side::Mg { Self::Mg } else { Self::Mgc }
    }
}

impl fmt::Display for Blame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::An => "AN",
            Self::Le => "LE",
            Self::Mg => "MG",
            Self::Mgc => "MGC",
            Self::Gateway => "gateway",
        })
    }
}

/// A place in a trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    /// Which of the files, from 0.
    pub input: u16,
    pub number: u64,
    pub time: Duration,
}

impl From<&Record> for Frame {
    fn from(record: &Record) -> Self {
        Self { input: record.input, number: record.frame, time: record.time }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub rule: &'static str,
    pub severity: Severity,
    pub message: String,
    pub expected: Option<String>,
    pub seen: Option<String>,
    pub blame: Option<Blame>,
    pub frame: Option<Frame>,
    /// The other frame concerned, such as the cause of a translation.
    pub related: Option<Frame>,
    pub port: Option<u16>,
    pub termination: Option<String>,
    /// A file that people write, and the place in it.
    pub place: Option<(String, Position)>,
    /// The table of H.248.34 concerned.
    pub table: Option<u8>,
    /// The mapping's row.
    pub row: Option<String>,
}

impl Finding {
    pub fn new(rule: Rule, message: impl fmt::Display) -> Self {
        Self {
            rule: rule.name,
            severity: rule.severity,
            message: message.to_string(),
            expected: None,
            seen: None,
            blame: None,
            frame: None,
            related: None,
            port: None,
            termination: None,
            place: None,
            table: None,
            row: None,
        }
    }

    /// A file that does not load.
    pub fn of_file(rule: Rule, error: &yaml::Error) -> Self {
        Self::new(rule, &error.message).in_file(&error.file, error.at)
    }

    pub fn in_file(self, file: &str, at: Position) -> Self {
        Self { place: Some((file.into(), at.max(Position { line: 1, column: 1 }))), ..self }
    }

    pub fn at(self, frame: Frame) -> Self {
        Self { frame: Some(frame), ..self }
    }

    pub fn blaming(self, side: impl Into<Blame>) -> Self {
        Self { blame: Some(side.into()), ..self }
    }

    pub fn contrast(self, expected: impl fmt::Display, seen: impl fmt::Display) -> Self {
        Self { expected: Some(expected.to_string()), seen: Some(seen.to_string()), ..self }
    }

    /// Makes it a warning if there is `doubt`.
    pub fn unless(self, doubt: bool) -> Self {
        Self { severity: if doubt { Severity::Warning } else { self.severity }, ..self }
    }
}
