//! The tables of ITU-T H.248.34, and the translations that run on them.
//!
//! ```
//! use v5gw::mapping::Mapping;
//!
//! let national = "extends: h248.34\ntypes: {ringing: {values: {1: 200}}}";
//! let mapping = Mapping::from_yaml("national.yaml", national.as_bytes())?;
//! assert_eq!(mapping.name(), "national.yaml");
//! # Ok::<(), v5gw::mapping::Error>(())
//! ```

use std::fmt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::yaml;

internal!(answer, controller, effects, gateway, line_event, line_signal, primitive, service, tables);

use tables::Tables;
use tables::load::BUILT_IN;

/// A compiled mapping file. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Mapping {
    name: Arc<str>,
    pub(crate) tables: Arc<Tables>,
}

impl Mapping {
    /// The mapping used when none is named.
    pub const DEFAULT: &str = "h248.34";

    /// Loads a built-in mapping (`h248.34`, `analog-line`), or else the file of that name.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = name_or_path.as_ref();
        let load = || Self::compile(&path.to_string_lossy(), tables::load::named(path)?);
        // Those built in are compiled once.
        static COMPILED: [OnceLock<Result<Mapping, Error>>; BUILT_IN.len()] = [const { OnceLock::new() }; _];
        match BUILT_IN.iter().position(|(name, _)| path.as_os_str() == *name) {
            Some(index) => COMPILED[index].get_or_init(load).clone(),
            None => load(),
        }
    }

    /// Compiles the bytes of a mapping file. `name` is its name in errors, and a file that it
    /// `extends` is looked for beside that.
    pub fn from_yaml(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let source = yaml::Source::new(name, bytes)?;
        Self::compile(name, tables::load::source(source, Path::new(name))?)
    }

    /// The name or path that it was loaded by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its compiled rows.
    #[cfg(feature = "internals")]
    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    fn compile(name: &str, rows: tables::load::Merged) -> Result<Self, Error> {
        Ok(Self { name: name.into(), tables: Arc::new(tables::compile::compile(&rows)?) })
    }
}

/// The stable name of a mapping's row, such as `steady.off-hook`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Rule(Arc<str>);

impl Rule {
    /// The name, as `section.row`.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// A fault in a mapping file. It shows as `file:line:column: cause`, and then the line.
#[derive(Clone, Debug)]
pub struct Error(pub(crate) yaml::Error);

impl From<yaml::Error> for Error {
    fn from(error: yaml::Error) -> Self {
        Self(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}
