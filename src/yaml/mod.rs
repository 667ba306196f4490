//! Reads the YAML files that people write, and points at the place of each fault.

mod error;
mod fold;
pub mod schema;
#[cfg(test)]
mod tests;

use std::ops::Deref;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

pub use error::{Error, nearest};
pub use fold::Folding;

/// The largest file read. It holds 100,000 lines listed one by one.
pub const MAX_BYTES: usize = 32 << 20;
const MAX_NODES: usize = 2_000_000;
const MAX_ALIASED_EVENTS: usize = 250_000;
const MAX_DEPTH: usize = 64;
/// Text copied from a web page or a manual has these where spaces were meant.
const NO_BREAK_SPACE: char = '\u{a0}';

/// A place in a file, counted from 1. The default, line 0, is the file as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl From<serde_saphyr::Location> for Position {
    fn from(location: serde_saphyr::Location) -> Self {
        Self { line: location.line() as u32, column: location.column() as u32 }
    }
}

/// A value, and where the file states it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Spanned<T> {
    pub value: T,
    pub at: Position,
}

impl<T> Spanned<T> {
    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Spanned<U> {
        Spanned { value: change(self.value), at: self.at }
    }
}

impl<T> Deref for Spanned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> From<T> for Spanned<T> {
    fn from(value: T) -> Self {
        Self { value, at: Position::default() }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Spanned<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let spanned = serde_saphyr::Spanned::deserialize(deserializer)?;
        Ok(Self { value: spanned.value, at: spanned.referenced.into() })
    }
}

/// The text of a file, kept so that later checks can quote it. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
}

impl Source {
    /// Decodes `bytes`, which the user knows as `name`.
    pub fn new(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() > MAX_BYTES {
            return Err(Error::in_file(name, format!("larger than {} MiB", MAX_BYTES >> 20)));
        }
        Ok(Self { name: name.into(), text: crate::text::decode(bytes).replace(NO_BREAK_SPACE, " ").into() })
    }

    /// Reads a file, but no more of it than could be accepted.
    pub fn read(path: &std::path::Path) -> Result<Self, Error> {
        use std::io::Read;
        let (name, mut bytes) = (path.display().to_string(), Vec::new());
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| Error::in_file(&name, format!("cannot be read: {error}")))?;
        Self::new(&name, &bytes)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Keys of structures and names of variants match in any letter case, and `-` matches `_`.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let mut budget = serde_saphyr::Budget::default();
        budget.max_nodes = MAX_NODES;
        budget.max_events = 2 * MAX_NODES;
        budget.max_depth = MAX_DEPTH;
        budget.max_aliases = MAX_ALIASED_EVENTS;
        budget.max_merge_keys = MAX_ALIASED_EVENTS;
        // The limit on replayed events stops alias bombs; the ratio would refuse honest reuse.
        budget.enforce_alias_anchor_ratio = false;
        let mut options = serde_saphyr::Options::default();
        options.budget = Some(budget);
        options.alias_limits.max_total_replayed_events = MAX_ALIASED_EVENTS;
        options.with_snippet = false;
        options.emit_comments = false;
        serde_saphyr::with_deserializer_from_str_with_options(&self.text, options, |yaml| {
            T::deserialize(fold::Folding::new(yaml))
        })
        .map_err(|error| Error::from_parser(self, &error))
    }

    /// A fault that a later check found at `at`.
    pub fn error(&self, at: Position, message: impl std::fmt::Display) -> Error {
        Error::new(self, at, &message.to_string())
    }
}
