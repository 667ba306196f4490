//! What a translation leaves for its caller to send, count and log.

use std::fmt;

use super::Rule;
use super::primitive::Primitive;
use crate::h248::{ErrorCode, ErrorDescriptor};

/// Reused from one translation to the next.
#[derive(Debug, Default)]
pub struct Effects {
    /// For the V5 side, in order.
    pub v5: Vec<(Primitive, Option<Rule>)>,
    /// What could not be carried over.
    pub unmapped: Vec<Unmapped>,
}

impl Effects {
    pub fn clear(&mut self) {
        self.v5.clear();
        self.unmapped.clear();
    }
}

/// Something that the other protocol cannot be told.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unmapped {
    /// The signal, event or message, in the words of its own protocol.
    pub what: String,
    /// The row that is missing, or why the one that exists does not serve.
    pub why: String,
    /// The answer where H.248 asked for it.
    pub code: ErrorCode,
}

impl Unmapped {
    pub fn new(what: impl fmt::Display, why: impl fmt::Display, code: ErrorCode) -> Self {
        Self { what: what.to_string(), why: why.to_string(), code }
    }

    /// `place` is a section of the mapping, or the name of a row.
    pub fn no_row(what: impl fmt::Display, place: impl fmt::Display) -> Self {
        Self::new(what, format_args!("the mapping has no row for it ({place})"), ErrorCode::CANNOT_GENERATE_SIGNAL)
    }

    pub fn bad_value(what: impl fmt::Display, why: impl fmt::Display) -> Self {
        Self::new(what, why, ErrorCode::UNKNOWN_VALUE)
    }

    pub fn no_layout(what: impl fmt::Display, which: &str) -> Self {
        let why = format_args!("the mapping states no layout for it (metering.{which})");
        Self::new(what, why, ErrorCode::CANNOT_GENERATE_SIGNAL)
    }
}

impl fmt::Display for Unmapped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.what, self.why)
    }
}

impl From<&Unmapped> for ErrorDescriptor {
    fn from(unmapped: &Unmapped) -> Self {
        Self::new(unmapped.code, unmapped.to_string())
    }
}
